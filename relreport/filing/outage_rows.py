"""Every outage row of a period with how it counted, as a Parquet file that a closing can freeze."""

from pathlib import Path

from relreport.base.months import Period, last_day
from relreport.database import Database, literal, literal_path, sql
from relreport.warehouse.listing import Listing, is_public
from relreport.warehouse.store import Warehouse, bulk

_SAMPLE = 500  # the values from which a column is judged to be personal


@bulk
def write_outages(
    warehouse: Warehouse, period: Period, served: float | None, path: Path
) -> dict[str, str]:
    """Write the rows, and return the header of each attribute by its column in the file.

    A filing leaves the utility, so it has no customer ids, personal data or free text, even if kept.
    """
    db = warehouse.db
    db.build(
        "marts/scoped_rows", scope="reportable", first_month=period.first, last_month=period.last
    )
    earliest = db.value("select min(start_local)::date from scoped_rows") or period.first
    listing = Listing(warehouse, (min(earliest, period.first), last_day(period.last)))
    attributes = {name: each.alias for name, each in listing.columns.items() if each.headers}
    rows, parameters = listing.query(list(attributes), {})
    db.run(f"create or replace temp table period_outages as select * {rows}", **parameters)
    shown = {alias: name for name, alias in attributes.items() if _is_shown(db, name, alias)}
    hidden = "".join(f", {alias}" for alias in attributes.values() if alias not in shown)
    db.run(
        f"""copy (select * exclude (file_id{hidden}) from ({sql.read("marts/filed_outages")})
        order by start, outage_id, duration_minutes, file, line) to {literal(str(path))} (format parquet)""",
        first_month=period.first,
        customers_served=served,
    )
    db.run("drop table period_outages")
    return shown


def reading(path: Path) -> str:
    """Return the SQL that reads such a file."""
    return f"read_parquet({literal_path(path)}, hive_partitioning = false)"


def are_same(db: Database, one: Path, other: Path) -> bool:
    """Whether two such files have the same rows, in the columns that both have."""
    first, second = (
        db.column(f"select column_name from (describe from {reading(path)})")
        for path in (one, other)
    )
    shared = ", ".join(f'"{name}"' for name in first if name in second)
    digests = {
        db.value(f"select (count(*), sum(hash({shared})))::varchar from {reading(path)}")
        for path in (one, other)
    }
    return len(digests) == 1


def _is_shown(db: Database, header: str, alias: str) -> bool:
    values = db.column(
        f"""select distinct {alias} from period_outages where {alias} is not null
        order by md5({alias}) limit {_SAMPLE}"""
    )
    return bool(values) and is_public(header, values)
