"""A filing as a PDF. Text reaches the template as JSON strings, so none of it is markup."""

import json
import math
import re
from datetime import date
from importlib.resources import files

import typst

from relreport.database import Row
from relreport.domain.language import DASH, Words
from relreport.filing.layout import Layout
from relreport.filing.tables import Cell, Number, Table


def pdf(layout: Layout) -> bytes:
    words = layout.words
    texts = ("title", "subtitle", "status", "cautions", "answer")
    document = {
        **{name: getattr(layout, name) for name in texts},
        "language": words.language,
        "page": words("filing.page"),
        "empty": words("filing.empty"),
        "tables": [_table(table, words) for table in layout.tables()],
        "method": words("filing.method"),
        "definitions": layout.definitions,
    }
    template = files("relreport.filing").joinpath("report.typ").read_bytes()
    return bytes(typst.compile(template, sys_inputs={"document": json.dumps(document)}))


def _table(table: Table, words: Words) -> Row:
    first = table.rows[0] if table.rows else []
    rows = [[_text(cell, words) for cell in row] for row in table.rows]
    return {
        "title": table.title,
        "note": table.note,
        "header": table.header,
        "is_number": [isinstance(cell, Number) for cell in first],
        "rows": rows,
        "widths": [_width(*column) for column in zip(table.header, *rows, strict=True)],
        "chart": _chart(table, words) if table.key == "trend" else None,
    }


def _width(label: str, *texts: str) -> float:
    """Return a column's relative width: its longest word, plus some of its longest text."""
    unbroken = max(
        len(word) for text in (label, *texts) for word in re.split("[ \u200b]|-(?=[a-z])", text)
    )
    longest = min(max(map(len, texts), default=0), 70)
    return 2.5 + unbroken + max(0, longest - unbroken) * 0.4


def _text(cell: Cell, words: Words) -> str:
    if isinstance(cell, Number):
        return words.number(*cell)
    if isinstance(cell, date):
        return words.day(cell).replace(" ", "\N{NO-BREAK SPACE}", 2)
    if cell is None:
        return DASH
    text = cell if len(cell) <= 300 else f"{cell[:300]}…"
    one_line = " ".join(text.split())
    return re.sub(r"\S{26}(?=\S)", "\\g<0>\N{ZERO WIDTH SPACE}", one_line)  # lets long words wrap


def _chart(table: Table, words: Words) -> Row | None:
    """Return the data of a grouped bar chart. Heights are fractions of the axis's top tick."""
    series = [[row[c].value for row in table.rows] for c in table.charted]  # type: ignore[union-attr]
    tallest = max((value or 0 for values in series for value in values), default=0)
    if not tallest:
        return None
    power = math.floor(math.log10(tallest / 4))
    step = next(m * 10.0**power for m in (1, 2, 5, 10) if 4 * m * 10.0**power >= tallest)
    steps = math.ceil(tallest / step)
    return {
        "labels": [re.sub(r" \(.*", "*", str(row[0])) for row in table.rows],  # * marks partial
        "ticks": [
            words.number(n * step, max(0, -math.floor(math.log10(step)))) for n in range(steps + 1)
        ],
        "series": [
            {"name": table.header[column], "heights": [v and v / (step * steps) for v in values]}
            for column, values in zip(table.charted, series, strict=True)
            if any(value is not None for value in values)
        ],
    }
