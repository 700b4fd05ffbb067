"""A log's attributes: the other columns that have few enough values to group by."""

from relreport.base.names import phrase
from relreport.database import literal
from relreport.domain.reading import Reading, ReadOptions
from relreport.intake import limits
from relreport.intake.cells import Cells
from relreport.intake.context import Known
from relreport.intake.unread_columns import is_usual_attribute

_FEW_VALUES = 50  # so many are a limited set, however short the file


def settle(cells: Cells[Reading], options: ReadOptions, known: Known) -> None:
    """Of the columns that could be attributes, leave out those in which most rows have a value of their own."""
    reading = cells.reading
    names = reading.attributes
    sure = [n for n in names if n in options.keep or phrase(n) in known.attributes]
    counts = [f"approx_count_distinct(c{reading.header.index(name)})" for name in names]
    rows, *values = cells.db.run(
        f"select {', '.join(['count(*)', *counts])} from all_cells"
    ).fetchall()[0]
    kept = [
        name
        for name, count in zip(names, values, strict=True)
        if 0 < count <= limits.ATTRIBUTE_VALUES
        and (count <= max(_FEW_VALUES, rows / 2) or is_usual_attribute(name))
    ]
    chosen = {*sure, *kept[: limits.ATTRIBUTES]}
    cells.reading = reading.model_copy(update={"attributes": [n for n in names if n in chosen]})


def stage(cells: Cells[Reading]) -> None:
    """Create `staged_attributes`: a row for each line and attribute that it has."""
    parts = ["select 0 as line, '' as name, '' as value where false"]
    for name in cells.reading.attributes:
        cell = f"c{cells.reading.header.index(name)}"
        parts.append(
            f"""select line, {literal(name)}, attribute_value({cell}) from all_cells
            where {cell} is not null and not is_error({cell}) and lower({cell}) not in ('null', 'nan', '\\n')"""
        )
    cells.db.run(f"create or replace temp view staged_attributes as {' union all '.join(parts)}")
