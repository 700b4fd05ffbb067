"""The warehouse's format. Each file of `sql/schema` takes it up one version."""

import duckdb

from relreport.base.errors import RelreportError
from relreport.base.messages import said
from relreport.database import Database, sql


def latest_format() -> int:
    return len(sql.names("schema"))


def stored_format(db: Database) -> int:
    try:
        return int(db.value("select value from meta where key = 'format'"))
    except duckdb.CatalogException:  # a new database
        return 0


def require_known_format(found: int) -> None:
    if found > latest_format():
        raise RelreportError(
            said(
                "This workspace has format {found}, and this relreport knows formats up to"
                " {latest_format}. Upgrade relreport; nothing was changed.",
                found=found,
                latest_format=latest_format(),
            )
        )


def migrate(db: Database) -> None:
    """Apply the missing steps, all of them or none."""
    found = stored_format(db)
    require_known_format(found)
    if steps := sql.names("schema")[found:]:
        with db.transaction():
            for step in steps:
                db.run(step)
            db.run("insert or replace into meta values ('format', $n)", n=latest_format())
