"""The list of outages: searching, filtering, grouping the indices, and the export for Excel."""

import io
from datetime import datetime
from typing import Any

import pandas as pd
import xlsxwriter
from fastapi.responses import Response

from relreport.base.errors import InputError
from relreport.base.exports import records
from relreport.base.messages import said
from relreport.base.months import parse_days
from relreport.database import Row
from relreport.domain.indices import GROUPS, SCOPES
from relreport.history import indices
from relreport.review import outages
from relreport.warehouse.listing import Listing
from relreport.warehouse.store import Warehouse
from relreport.workbench.declarations import page
from relreport.workbench.visit import Visit

ROWS_A_PAGE, MOST_EXPORTED, _MOST_GROUPS = 50, 200_000, 500
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
_SHOWN = (
    *("outage_id", "feeder", "start", "duration_minutes", "customers_affected"),
    *("customer_minutes", "cause", "cause_class", "state", "left_out_by"),
)


def conditions(texts: list[str]) -> dict[str, str]:
    """Read each COLUMN=VALUE."""
    pairs = [text.partition("=") for text in texts]
    for text, sign, _ in pairs:
        if not sign:
            raise InputError(said('"{text}" is no condition. Write it as COLUMN=VALUE.', text=text))
    return {column: value for column, _, value in pairs}


def _chosen(visit: Visit) -> Row:
    """Return the filters in the address, with the condition that the form has just added."""
    query, words = visit.query, visit.words
    where = conditions(query.getlist("where"))
    if column := query.get("column"):
        where[column] = words.code_of(column, query.get("value", ""))
    starts_in = words.rules.year_starts_in_month
    days = {
        name: parse_days(query[name], starts_in)[at].isoformat() if query.get(name) else None
        for at, name in enumerate(("from", "to"))
    }
    texts = {name: query.get(name) or None for name in ("feeder", "search", "order", "by")}
    return days | texts | {"scope": query.get("scope") or "all", "where": where}


def _listed(warehouse: Warehouse, chosen: Row, limit: int, number: int) -> pd.DataFrame:
    filters = chosen["from"], chosen["to"], chosen["feeder"], chosen["scope"], chosen["where"]
    order = chosen["order"] or "-start"
    return outages.outages(warehouse, *filters, chosen["search"], order, limit, number)


@page("outages", "viewer")
def outages_page(visit: Visit) -> Response:
    chosen, wanted = _chosen(visit), visit.query.get("page", "1")
    number = max(1, int(wanted)) if wanted.isdecimal() and len(wanted) < 10 else 1
    with visit.reading() as warehouse:
        frame = _listed(warehouse, chosen, ROWS_A_PAGE, number)
        feeders = warehouse.db.column(
            "select feeder from feeders where feeder is not null order by 1"
        )
        attributes = [name for name, each in Listing(warehouse).columns.items() if each.headers]
        groups = _groups(warehouse, chosen) if chosen["by"] else None
    asked_for = [name for name in chosen["where"] if name in frame]
    return visit.page(
        "outages",
        chosen=chosen,
        query=chosen | {"where": [f"{name}={value}" for name, value in chosen["where"].items()]},
        rows=records(frame),
        total=frame.attrs["total"],
        number=number,
        page_count=-(-frame.attrs["total"] // ROWS_A_PAGE),
        columns=list(frame.columns),
        shown=list(dict.fromkeys([*_SHOWN, *asked_for, *attributes])),
        feeders=feeders,
        scopes=SCOPES,
        groupings=[*GROUPS, *attributes],
        groups=groups,
    )


def _groups(warehouse: Warehouse, chosen: Row) -> Row:
    """Return the indices of the filtered rows by one column. They are of whole months."""
    first, last = (day and day[:7] for day in (chosen["from"], chosen["to"]))
    where = chosen["where"] | ({"feeder": chosen["feeder"]} if chosen["feeder"] else {})
    frame = indices.indices(
        warehouse, chosen["by"], "all", chosen["scope"], first, last, None, where
    )
    named = frame.columns[0]
    frame = frame[frame["customer_minutes"].notna() & (frame["tiu_minutes"].fillna(1) > 0)]
    frame = frame.sort_values("customer_minutes", ascending=False, kind="stable")
    figures = ["saidi_contribution_minutes", "saidi_minutes", "saifi", "caidi_minutes"]
    if named not in ("feeder", "zone", "substation"):  # their SAIDI is over the system's customers
        del figures[0]
    sums = ["customers_interrupted", "customer_minutes"]
    return {
        "rows": records(frame.head(_MOST_GROUPS)),
        "count": len(frame),
        "name": named,
        "figures": [name for name in (*figures, *sums) if frame[name].notna().any()],
        "span": next(iter(indices.windows(warehouse, "all", first, last)), None),
    }


@page("outages.xlsx", "viewer")
def workbook(visit: Visit) -> Response:
    """Export the filtered rows, with real dates and numbers. No text becomes a formula or a link."""
    words = visit.words
    with visit.reading() as warehouse:
        frame = _listed(warehouse, _chosen(visit), MOST_EXPORTED, 1)
    if frame.attrs["total"] > MOST_EXPORTED:
        raise InputError(words.say("list.too_many", count=MOST_EXPORTED))
    data = io.BytesIO()
    with xlsxwriter.Workbook(data, {"constant_memory": True}) as book:
        sheet, bold = book.add_worksheet(words("outages.sheet")), book.add_format({"bold": True})
        moment = book.add_format({"num_format": f"{words('formats.excel_date')} hh:mm"})
        sheet.set_column(0, len(frame.columns) - 1, 18)
        sheet.freeze_panes(1, 0)
        sheet.autofilter(0, 0, len(frame), len(frame.columns) - 1)
        for at, name in enumerate(frame.columns):
            sheet.write_string(0, at, words.column(name), bold)
        cells: Any = frame.astype(object).where(frame.notna(), None)
        for line, row in enumerate(cells.itertuples(index=False, name=None), 1):
            for at, (name, value) in enumerate(zip(frame.columns, row, strict=True)):
                if isinstance(value, datetime):
                    sheet.write_datetime(line, at, value, moment)
                elif isinstance(value, str | bool):
                    sheet.write_string(line, at, words.cell(name, value))
                elif value is not None:
                    sheet.write_number(line, at, value)
    headers = {"Content-Disposition": 'attachment; filename="outages.xlsx"'}
    return Response(data.getvalue(), headers=headers, media_type=XLSX)
