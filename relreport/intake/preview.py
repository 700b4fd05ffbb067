"""How a file would be read, without storing it."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError, as_warning, counted, quoted
from relreport.base.messages import said
from relreport.database import Database
from relreport.domain.fields import FIELDS, FIX_FIELDS
from relreport.domain.reading import Layout, Reading, ReadOptions
from relreport.intake import acceptance, limits
from relreport.intake.context import Context
from relreport.intake.reading_plan import Plan, plan_reading
from relreport.intake.staging import Staged, row_count, stage

# The values that are shown otherwise than they are stored.
_CUSTOMERS = "if(lacks_customers, null, customers_affected)"
_SHOWN_AS = {
    ("outages", "customers_affected"): _CUSTOMERS,
    (
        "outages",
        "customer_minutes",
    ): f"coalesce(stated_customer_minutes, {_CUSTOMERS} * duration_minutes)",
    ("predictions", "model"): "nullif(model, '')",
    (
        "predictions",
        "period",
    ): """case grain when 'quarter' then year(first_day) || '-Q' || quarter(first_day)
        when 'semester' then year(first_day) || '-S' || (month(first_day) + 5) // 6
        else left(first_day::varchar, if(grain = 'year', 4, 7)) end""",
}


@dataclass(frozen=True)
class Preview:
    rows: pd.DataFrame  # the first usable rows, as they would be stored
    understood: list[str]
    reading: Reading


@contextmanager
def staged_apart(
    path: Path, given: ReadOptions, layouts: Sequence[Layout], context: Context, shared: bool
) -> Iterator[tuple[Database, Plan, Staged]]:
    """Stage a file in a database of its own."""
    if not path.is_file():
        raise InputError(said("there is no such file. Check the path."))
    limits.require_file_size(path)
    with tempfile.TemporaryDirectory() as folder, closing(Database(None, Path(folder))) as db:
        plan = plan_reading(
            db, path, given, layouts, shared, context.known.kept_readings, path.name
        )
        yield db, plan, stage(db, plan.sheet, plan.reading, context, plan.options, plan.notes)


def preview(
    path: Path, name: str, given: ReadOptions, layouts: list[Layout], context: Context, rows: int
) -> Preview:
    with staged_apart(path, given, layouts, context, shared=False) as (db, plan, staged):
        reading, kind = staged.reading, staged.reading.kind
        count = row_count(kind)
        seen = db.row(
            f"""select coalesce({count}, 0) as rows, coalesce({count} filter (rule is null), 0) as usable
            from staged_{kind}"""
        )
        lines = _described(name, plan, staged)
        lines.append(f"{counted(seen['rows'], 'row')}, {seen['usable']:,} usable.")
        try:
            acceptance.require_usable(
                db, reading, acceptance.MOST_REJECTED, bool(context.covers), {}
            )
        except InputError as error:
            lines.append(f"`ingest` would refuse it: {str(error).splitlines()[0]}")
        lines += acceptance.describe(acceptance.set_aside(db))
        shown = ", ".join(
            f'{_SHOWN_AS.get((kind, field.name), field.columns[0])} as "{field.names[0]}"'
            for field in FIELDS[kind]
            if field.columns and field.name not in FIX_FIELDS and "lines" not in field.columns
        )
        sample = db.frame(
            f"""select (line % {reading.lines_a_month})::integer as line, {shown} from staged_{kind} as staged
            where rule is null order by 1, staged.line limit $n""",
            n=rows,
        )
    return Preview(
        sample.dropna(axis="columns", how="all") if len(sample) else sample, lines, reading
    )


def _described(name: str, plan: Plan, staged: Staged) -> list[str]:
    reading = staged.reading
    sheet = f', sheet "{reading.sheet}"' if reading.sheet else ""
    header = f", header on line {reading.header_line}" if reading.header_line else ""
    lines = [f"{name}: {reading.kind}, read as {plan.sheet.description}{sheet}{header}."]
    lines += [f'  {field} <- "{column}"' for field, column in reading.columns.items()]
    if reading.month_columns:
        lines.append(f"  A column a month: {quoted(reading.month_columns, 14)}.")
    lines += [
        f'  "{each.column}" is the {each.index} of {" in ".join(filter(None, [each.model, each.period]))}.'
        for each in reading.figures
        if each.model or each.period
    ]
    if reading.scenario:
        lines.append(f'  Its scenario is "{reading.scenario}".')
    if reading.nesting:
        lines.append(f"  Its labels are nested: {', then '.join(reading.nesting)}.")
    if reading.counts_of and "customers_served" in reading.columns:
        lines.append(f"  The customers served are those of the {reading.counts_of}.")
    if reading.attributes:
        lines.append(f"  Kept as attributes: {quoted(reading.attributes)}.")
    used = {*reading.read_columns, *reading.attributes, *reading.month_columns}
    used |= {figure.column for figure in reading.figures}
    if unused := [column for column in reading.header if column not in used]:
        lines.append(f"  Not read: {quoted(unused)}.")
    if reading.date_order:
        lines.append(f"  Dates are {reading.date_order}.")
    lines += ["  " + as_warning(note.text()) for note in staged.notes if note.has_text]
    return lines + ["  " + each for each in idle_notes(plan.idle_options())]


def idle_notes(idle: dict[str, str]) -> list[str]:
    return [
        said("note: {option} had no effect, since {reason}.", option=option, reason=reason)
        for option, reason in idle.items()
    ]
