"""Closed periods: their filings, figures and rows, frozen in the archive."""

import json
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from relreport.base.errors import InputError
from relreport.base.exports import records
from relreport.base.messages import said
from relreport.base.months import Period, add_months, parse_span, year_start
from relreport.base.names import name_key
from relreport.database import Row, literal
from relreport.domain.indices import COLUMNS, HEADLINE_INDICES, INDICES
from relreport.history import indices
from relreport.review import answers
from relreport.warehouse import runner
from relreport.warehouse.store import Warehouse

_LONGEST_COMMENTARY = 20_000  # letters
# The order of the bare lists that release 0.1 froze. These never change.
_UNNAMED_HEADLINE = ("saifi", "saidi_minutes", "caidi_minutes", "maifi", "tiu_minutes", "asai")
_UNNAMED_FURTHER = (
    *("maifi_e", "asui", "asifi", "asidi_minutes", "aci", "cid_minutes", "caifi", "ctaidi_minutes"),
    *("cemi_n", "celid_s", "celid_t", "saifi_contribution", "saidi_contribution_minutes"),
)


def closings(warehouse: Warehouse, label: str | None = None) -> list[Row]:
    return [entry for entry in warehouse.entries("close") if label in (None, entry["period"])]


def commentary(warehouse: Warehouse, label: str) -> Row:
    """Return the ledger's latest entry that comments on a period, or an empty one."""
    entries = [entry for entry in warehouse.entries("comment") if entry["period"] == label]
    return entries[-1] if entries else {}


def comment(warehouse: Warehouse, label: str, text: str, reason: str) -> None:
    """Record a period's commentary in place of any earlier one. An empty text removes it."""
    lines = (" ".join(line.split()) for line in text.strip().splitlines())
    text = "\n".join("".join(filter(str.isprintable, line)) for line in lines)
    if len(text) > _LONGEST_COMMENTARY:
        raise InputError(
            said(
                "The commentary has {count:,} characters. Shorten it to {most:,}.",
                count=len(text),
                most=_LONGEST_COMMENTARY,
            )
        )
    if text != commentary(warehouse, label).get("text", ""):
        with warehouse.deciding():
            warehouse.record("comment", period=label, text=text, reason=reason)


def draft_basis(warehouse: Warehouse, period: Period) -> str:
    """Return a text that changes whenever a draft filing of the period might."""
    months = sorted(each for each in runner.versions(warehouse).items() if each[0] <= period.last)
    asked = sorted(each.id for each in answers.open_questions(warehouse, period.first, period.last))
    filed = [
        each["entry"]
        for each in closings(warehouse)
        if each["period"] != period.label and each["months"][:7] <= f"{period.last:%Y-%m}"
    ]
    settings, text = warehouse.settings, commentary(warehouse, period.label).get("text", "")
    return runner.version_of(months, settings.targets, asked, filed, settings.filing, text)


def frozen(warehouse: Warehouse, closing: Row, part: str) -> Any:
    path = warehouse.archive.fetch(
        closing["archived"][part], said("the filing of {period}", period=closing["period"])
    )
    return json.loads(path.read_text(encoding="utf-8"))


def freeze(
    warehouse: Warehouse,
    period: Period,
    filing: Row,
    attached: Mapping[str, Path],
    thresholds: list[Row],
) -> None:
    """Archive a filing with the files that go with it, and the figures, rows and thresholds behind it."""
    db = warehouse.db
    span = indices.window(period.label, period.first, period.last)
    parts = {
        "filing": filing,
        "figures": period_figures(warehouse, span),
        "context": context_figures(warehouse, span),
    }
    for part, content in parts.items():
        (db.scratch / part).write_text(json.dumps(content), encoding="utf-8")
    kept = archived(warehouse, {part: db.scratch / part for part in parts} | dict(attached))
    db.build("marts/rows_to_file", scope="reportable", **span.months)
    rows = db.scratch / "rows"
    db.run(
        f"copy (from rows_to_file order by file_id, line) to {literal(str(rows))} (format parquet)"
    )
    kept["rows"] = warehouse.archive.keep(rows)
    with warehouse.deciding():
        warehouse.record(
            "close",
            period=period.label,
            months=f"{period.first:%Y-%m}..{period.last:%Y-%m}",
            revision=filing["revision"],
            reason=filing["reason"],
            archived=kept,
            rules=warehouse.rules.model_dump(mode="json"),
            timezone=warehouse.settings.timezone,
            threshold_basis=warehouse.rules.threshold_basis,
            thresholds=thresholds,
        )


def archived(warehouse: Warehouse, paths: Mapping[str, Path]) -> dict[str, str]:
    """Copy files into the archive, and return the hash of each."""
    copy = warehouse.db.scratch / "kept"
    return {
        part: warehouse.archive.keep(shutil.copyfile(path, copy)) for part, path in paths.items()
    }


def thresholds_of(warehouse: Warehouse, period: Period) -> list[Row]:
    query = "from thresholds where month between $first and $last"
    return records(warehouse.db.frame(query, first=period.first, last=period.last))


def period_figures(warehouse: Warehouse, span: indices.Window) -> list[Row]:
    return [
        {"level": level, "feeder": row[level]} | {column: row[column] for column in COLUMNS}
        for level in ("system", "feeder")
        for scope in ("reportable", "all")
        for row in records(indices.sums(warehouse, level, [span], scope))
    ]


def zone_figures(warehouse: Warehouse, closing: Row) -> list[tuple[str, Row, Row]]:
    """Give each zone's name, and its reportable figures as filed and as they are now.

    There are none unless the rulebook judges by zone.
    """
    if warehouse.rules.judged_by != "zone":
        return []
    span = indices.window(closing["period"], *parse_span(closing["months"]))
    filed, current = (
        {name_key(row["zone"]): row for row in rows if row["zone"]}
        for rows in (
            frozen(warehouse, closing, "filing")["tables"]["zones"]["rows"],
            records(indices.sums(warehouse, "zone", [span], "reportable")),
        )
    )
    return [
        (row["zone"], filed.get(key, {}), current.get(key, {}))
        for key, row in (filed | current).items()
        if key in filed or not is_quiet(row)
    ]


def is_quiet(figures: Row) -> bool:
    """Whether a place had no interruption, as one that only a later month's file names."""
    return not figures.get("tiu_minutes") and not figures.get("customers_interrupted")


def context_figures(warehouse: Warehouse, span: indices.Window) -> dict[str, list[Row]]:
    """Return the figures that a filing shows beside its period's own, as named rows for each part."""
    last = span.last_month
    opening = year_start(last, warehouse.rules.year_starts_in_month)
    spans = [
        indices.window("the year to date", opening, last),
        indices.window("the last twelve months", add_months(last, -11), last),
        span._replace(period="the further indices"),
    ]
    system = records(indices.sums(warehouse, "system", spans, "reportable"))
    parts = {row["period"]: [row] for row in system}
    parts["the zones"] = records(indices.sums(warehouse, "zone", [span], "reportable"))
    further = [index for index in INDICES if index not in HEADLINE_INDICES]
    return {
        part: [
            {i: row[i] for i in (further if part == "the further indices" else HEADLINE_INDICES)}
            for row in rows
        ]
        for part, rows in parts.items()
    }


def filed_context(warehouse: Warehouse, closing: Row) -> dict[str, list[Row]]:
    """Return a closed period's context. Release 0.1 froze bare lists, whose names are put back."""
    parts = frozen(warehouse, closing, "context")
    for part, values in parts.items():
        if values and not isinstance(values[0], dict):
            names = _UNNAMED_FURTHER if part == "the further indices" else _UNNAMED_HEADLINE
            parts[part] = [
                dict(zip(names, values[at : at + len(names)], strict=True))
                for at in range(0, len(values), len(names))
            ]
    return dict(parts)
