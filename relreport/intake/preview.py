"""How a file would be read, without storing it."""

import tempfile
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError, counted, quoted
from relreport.database import Database
from relreport.domain.fields import FIELDS, FIX_FIELDS
from relreport.domain.reading import Layout, ReadOptions
from relreport.intake import acceptance, limits
from relreport.intake.context import Context
from relreport.intake.reading_plan import plan_reading
from relreport.intake.staging import stage

# The values that are shown otherwise than they are stored.
_SHOWN_AS = {
    "customer_minutes": "coalesce(stated_customer_minutes, customers_affected * duration_minutes)",
    "model": "nullif(model, '')",
}


@dataclass(frozen=True)
class Preview:
    rows: pd.DataFrame  # the first usable rows, as they would be stored
    understood: list[str]


def preview(
    path: Path, given: ReadOptions, layouts: list[Layout], context: Context, rows: int
) -> Preview:
    if not path.is_file():
        raise InputError("there is no such file. Check the path.")
    limits.require_file_size(path)
    with tempfile.TemporaryDirectory() as folder, closing(Database(None, Path(folder))) as db:
        plan = plan_reading(db, path, given, layouts)
        staged = stage(db, plan.sheet, plan.reading, context, plan.options)
        reading, kind = staged.reading, staged.reading.kind
        seen = db.row(f"select count(*) as rows, count(rule) as aside from staged_{kind}")
        sheet = f', sheet "{reading.sheet}"' if reading.sheet else ""
        header = f", header on line {reading.header_line}" if reading.header_line else ""
        lines = [f"{path.name}: {kind}, read as {plan.sheet.description}{sheet}{header}."]
        lines += [f'  {field} <- "{column}"' for field, column in reading.columns.items()]
        if unused := [name for name in reading.header if name not in reading.columns.values()]:
            lines.append(f"  Not read: {quoted(unused)}.")
        if reading.date_order:
            lines.append(f"  Dates are {reading.date_order}.")
        lines += [f"  warning: {note.text()}" for note in plan.notes + staged.notes]
        lines.append(f"{counted(seen['rows'], 'row')}, {seen['rows'] - seen['aside']:,} usable.")
        try:
            is_fix = "origin" in reading.columns
            acceptance.require_usable(db, kind, False, is_fix, bool(context.covers))
        except InputError as error:
            lines.append(f"`ingest` would refuse it: {str(error).splitlines()[0]}")
        lines += acceptance.describe(acceptance.set_aside(db))
        shown = ", ".join(
            f'{_SHOWN_AS.get(field.name, field.columns[0])} as "{field.names[0]}"'
            for field in FIELDS[kind]
            if field.columns and field.name not in FIX_FIELDS
        )
        sample = db.frame(
            f"select line, {shown} from staged_{kind} where rule is null order by line limit $n",
            n=rows,
        )
    return Preview(sample.dropna(axis="columns", how="all") if len(sample) else sample, lines)
