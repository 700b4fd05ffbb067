"""The rows of the BI tools' table of outages, a calendar year at a time, without personal data."""

from datetime import date
from typing import NamedTuple

from relreport.database import identifier
from relreport.intake import headers
from relreport.intake.column_profile import ColumnProfile
from relreport.intake.unread_columns import is_category, is_personal
from relreport.warehouse import runner
from relreport.warehouse.listing import Listing
from relreport.warehouse.store import Warehouse

_PRIVATE = ("customer_id",)
_SAMPLE = 500  # the values from which an attribute is judged to be personal


class Year(NamedTuple):
    year: int
    rows: int
    files: list[int]
    made_from: object  # changes whenever the year's rows do


def shown_columns(warehouse: Warehouse) -> dict[str, str]:
    """Return each column's heading, by its name in a `Listing`.

    An attribute that looks personal or like free text is left out, even if the user kept it.
    """
    shown: dict[str, str] = {}
    for name, column in Listing(warehouse).columns.items():
        if name in _PRIVATE or (column.headers and _is_private(warehouse, column.headers)):
            continue
        # Neither CSV nor SQL may take a user's header for more than a name.
        heading = name.replace('"', "'").lstrip("=+-@ \t\r") or "attribute"
        while heading.lower() in map(str.lower, shown.values()):
            heading += " (export)"
        shown[name] = heading
    return shown


def _is_private(warehouse: Warehouse, spellings: tuple[str, ...]) -> bool:
    values = warehouse.db.column(
        f"""from (select distinct value from row_attributes where list_contains($names, name))
        order by md5(value) limit {_SAMPLE}""",
        names=list(spellings),
    )
    profile, header = ColumnProfile(values), spellings[0]
    is_free_text = headers.mentions(header, "free_text") or not is_category(profile)
    return not values or is_free_text or is_personal(header, profile)


def years(warehouse: Warehouse) -> list[Year]:
    """List the years that have rows. There is always one, so that an empty log has a table too."""
    versions = sorted(runner.versions(warehouse).items())
    logs = {each.file_id: each for each in Listing(warehouse).logs}
    repeats = warehouse.db.run("select distinct file_id, old_file_id from repeats").fetchall()
    found = []
    for year, rows, files, digest in warehouse.db.run("site/outage_years").fetchall():
        giving = {*files, *(later for later, earlier in repeats if earlier in files)}
        attributes = [
            (each.file_id, each.sha256, each.reading.attributes)
            for each in logs.values()
            if each.file_id in giving and each.reading.attributes
        ]
        months = [version for month, version in versions if month.year == year]
        found.append(Year(year, rows, files, (digest, months, attributes)))
    return found or [Year(versions[-1][0].year, 0, [0], None)]


def compute(warehouse: Warehouse, year: Year, columns: dict[str, str]) -> None:
    """Create the table `mart`."""
    listing = Listing(warehouse, (date(year.year, 1, 1), date(year.year, 12, 31)))
    rows, parameters = listing.query(list(columns), {})
    cells = (f"{listing.columns[name].alias} as {identifier(h)}" for name, h in columns.items())
    # Naming the files spares gathering the attributes of every other year.
    warehouse.db.run(
        f"""create or replace temp table mart as select {", ".join(cells)} {rows}
        and file_id between {min(year.files)} and {max(year.files)} order by start, file_id, line""",
        **parameters,
    )
