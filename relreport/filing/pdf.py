"""A filing as a PDF. Text reaches the template as JSON strings, so none of it is markup."""

import json
import math
import re
from dataclasses import replace
from datetime import date
from importlib.resources import files
from pathlib import Path

import typst

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.database import Row
from relreport.domain.language import DASH, Words
from relreport.domain.settings import SECTIONS
from relreport.filing import first_page
from relreport.filing.layout import Layout
from relreport.filing.release_layout import ReleaseLayout
from relreport.filing.tables import Cell, Number, Table, Unrecorded

_LOGO_BYTES = 2_000_000
_LONGEST_CELL = 2000  # letters
_CHANGES = ("restated", "earlier_filed")
_RECORD = ("marks", "decisions", "answers", "renamings", "questions")
_ANNEX = ("quality", "inputs")


def pdf(layout: Layout, logo: Path | None) -> bytes:
    words, chosen = layout.words, layout.content["presentation"]
    sections = SECTIONS if chosen["sections"] is None else dict.fromkeys(chosen["sections"])
    tables, signed = _beyond_first_page(layout), layout.content.get("signed", {})

    def printed(*keys: str) -> list[Row]:
        kept = (_without_blanks(tables[key]) for key in dict.fromkeys(keys) if key in tables)
        scopes = layout.reportable, words("front.scope")  # the first page has spelt it out
        return [
            _table(replace(table, note=table.note.replace(*scopes)), words, _LONGEST_CELL)
            for table in kept
            if len(table.rows) > (table.key == "trend")
        ]

    optional = [name for name in sections if name not in (*_ANNEX, *_RECORD)]
    document = {
        **{name: getattr(layout, name) for name in ("title", "subtitle", "status", "cautions")},
        "language": words.language,
        "paper": {"letter": "us-letter", "a4": "a4"}[chosen["paper"]],
        "logo": logo and list(logo.read_bytes()),
        "footer": " · ".join([layout.subtitle, _short_status(layout)]),
        "words": {
            name: words(f"front.{name}") for name in ("commentary", "signature", "date", "name")
        }
        | {
            "page": words("filing.page"),
            "annex": words("annex.title"),
            "method": words("annex.method"),
        },
        "parts": [part_in_words(part, words) for part in layout.parts],
        "commentary": [_breakable(line) for line in layout.commentary],
        "signers": [
            {
                "role": words(f"front.{role}"),
                "lines": (chosen[role] or signed.get(role) or "").strip().splitlines(),
            }
            for role in ("prepared_by", "approved_by")
        ],
        "tables": printed("summary", "targets", "customer_limits", *_CHANGES, *optional, *_RECORD),
        "definitions": layout.definitions,
        "annex": printed("zone_thresholds", *(name for name in sections if name in _ANNEX)),
    }
    return _compiled("report.typ", document)


def release_pdf(layout: ReleaseLayout) -> bytes:
    words = layout.words
    texts = ("title", "subtitle", "status", "cautions", "answer")
    document = {
        **{name: getattr(layout, name) for name in texts},
        "language": words.language,
        "page": words("filing.page"),
        "empty": words("filing.empty"),
        "tables": [_table(table, words, 300) for table in layout.tables()],
        "method": words("filing.method"),
        "definitions": layout.definitions,
    }
    return _compiled("release.typ", document)


def require_logo(path: Path) -> None:
    """Refuse a logo that cannot be printed."""
    if path.stat().st_size > _LOGO_BYTES:
        raise InputError(
            said(
                "The logo {path} is over 2 MB. Save it smaller: 600 pixels across is enough.",
                path=path,
            )
        )
    try:
        data = json.dumps(list(path.read_bytes()))
        typst.compile(b"#image(bytes(json(bytes(sys.inputs.logo))))", sys_inputs={"logo": data})
    except typst.TypstError:
        raise InputError(
            said(
                "The logo {path} is not a picture that can be printed. Save it as PNG, JPEG or SVG.",
                path=path,
            )
        ) from None


def _compiled(template: str, document: Row) -> bytes:
    source = files("relreport.filing").joinpath(template).read_bytes()
    return bytes(typst.compile(source, sys_inputs={"document": json.dumps(document)}))


def _beyond_first_page(layout: Layout) -> dict[str, Table]:
    """Return the tables that add to the first page, by their sections' names."""
    tables = {table.key.replace("critical", "major"): table for table in layout.tables()}
    tables["summary"] = first_page.summary(layout)
    for shown in (part.table for part in layout.parts if part.table):
        if shown.key == "zone_results":
            del tables["zones"]
        if shown.key != "targets" or len(shown.rows) == len(tables["targets"].rows):
            tables.pop(shown.key, None)
    if not layout.rows("left_out"):
        tables.pop("left_out", None)
    if not layout.content["recorded"]["causes"]:
        del tables["causes"]
    if largest := tables.get("largest"):  # files are named in the annex, and lines in the workbook
        rows = [row[:-1] for row in largest.rows]
        tables["largest"] = replace(largest, header=largest.header[:-1], rows=rows)
    if feeders := tables.get("feeders"):
        rows = [row for row in feeders.rows if any(getattr(cell, "value", 0) for cell in row)]
        if quiet := len(feeders.rows) - len(rows):
            note = f"{feeders.note} {layout.words('front.quiet_feeders', count=quiet)}"
            tables["feeders"] = replace(feeders, note=note, rows=rows)
    return tables


def _short_status(layout: Layout) -> str:
    words, revision = layout.words, layout.content["revision"]
    state = words("front.revision", revision=revision) if revision else words("front.draft")
    return f"{state} · {words('terms.generated')}" if layout.content["generated"] else state


def part_in_words(part: first_page.Part, words: Words) -> Row:
    table = part.table and _without_blanks(part.table)
    return {
        "title": part.title,
        "text": _breakable(" ".join(part.sentences)),
        "table": _table(table, words, _LONGEST_CELL) if table and table.rows else None,
    }


def _without_blanks(table: Table) -> Table:
    """Drop the rows and columns that say nothing. Only the summary spells out what is not recorded."""

    def says(cell: Cell) -> bool:
        if isinstance(cell, Unrecorded):
            return table.key in ("summary", "targets")
        return cell.value is not None if isinstance(cell, Number) else bool(cell)

    is_of_figures = table.key not in (*_RECORD, *_ANNEX, "targets", "zone_results")
    rows = [row for row in table.rows if not is_of_figures or any(map(says, row[1:]))]
    kept = [at for at in range(len(table.header)) if any(says(row[at]) for row in rows)]
    return replace(
        table,
        header=[table.header[at] for at in kept],
        rows=[[row[at] for at in kept] for row in rows],
        charted=[kept.index(at) for at in table.charted if at in kept and len(rows) > 2],
    )


def _table(table: Table, words: Words, most_letters: int) -> Row:
    rows = [[_text(cell, words, most_letters) for cell in row] for row in table.rows]
    return {
        "title": table.title,
        "note": table.note,
        "header": table.header,
        "is_number": [
            any(isinstance(cell, Number) for cell in cells)
            for cells in zip(*table.rows, strict=True)
        ],
        "rows": rows,
        "widths": [_width(*column) for column in zip(table.header, *rows, strict=True)],
        "needs": [_needs(*column) for column in zip(table.header, *rows, strict=True)],
        "chart": _chart(table, words) if table.key == "trend" else None,
    }


def _width(label: str, *texts: str) -> float:
    """Return a column's relative width in `release.typ`: its longest word, plus some of its longest text."""
    unbroken = max(
        len(word) for text in (label, *texts) for word in re.split("[ \u200b]|-(?=[a-z])", text)
    )
    longest = min(max(map(len, texts), default=0), 70)
    return 2.5 + unbroken + max(0, longest - unbroken) * 0.4


def _needs(label: str, *texts: str) -> Row:
    """Return the texts by which `report.typ` measures a column: its longest words, and its longest line."""
    words = {word for text in texts for word in re.split("[ \u200b]", text)}
    return {
        "label": re.split(" |(?<=-)", label),
        "words": sorted(sorted(words), key=len)[-5:],
        "line": max(texts, key=len, default="")[:70],
    }


def _text(cell: Cell, words: Words, most_letters: int) -> str:
    if isinstance(cell, Unrecorded):
        return words("terms.not_recorded")
    if isinstance(cell, Number):
        return words.number(*cell)
    if isinstance(cell, date):
        return words.day(cell).replace(" ", "\N{NO-BREAK SPACE}", 2)
    if cell is None:
        return DASH
    text = cell if len(cell) <= most_letters else f"{cell[:most_letters]}…"
    return _breakable(" ".join(text.split()))


def _breakable(text: str) -> str:
    """Let very long words wrap."""
    return re.sub(r"\S{26}(?=\S)", "\\g<0>\N{ZERO WIDTH SPACE}", text)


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
