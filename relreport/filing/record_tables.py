"""A filing's supporting tables: outages, major event days, data quality and input files."""

from datetime import date, datetime

from relreport.base.messages import translated
from relreport.database import Row
from relreport.domain.language import DASH
from relreport.domain.row_rules import RULES
from relreport.filing.tables import Cell, Filing, Number, Table
from relreport.review.questions import asked, meaning


def marks(filing: Filing) -> Table:
    """List the outages whose exclusion was set or lifted with `relreport exclude`."""
    told = ["user", "reason"] if "layout" in filing.content else ["reason"]
    rows: list[list[Cell]] = [
        [*_outage(row), filing.words.rule(row["exclusion"]), *map(row.get, told)]
        for row in filing.rows("marks")
    ]
    return filing.table("marks", "", ["outage", "feeder", "start", "left_out", *told], rows)


def decisions(filing: Filing) -> Table:
    """List the outages that an analyst has voided, amended or added."""
    rows: list[list[Cell]] = [
        [
            *_outage(row),
            f"{filing.words('decisions.' + row['decision'])} {_changes(filing, row['values'])}".strip(),
            row["user"],
            row["reason"],
        ]
        for row in filing.rows("decisions")
    ]
    header = ["outage", "feeder", "start", "decision", "user", "reason"]
    return filing.table("decisions", "", header, rows)


def _changes(filing: Filing, values: Row) -> str:
    """Word an amendment's new values, under the headings of the sheet of outages."""
    words = filing.words

    def written(value: object) -> str:
        if isinstance(value, bool):
            return words("outages.yes" if value else "outages.no")
        if isinstance(value, int | float):
            return words.number(value, 0 if value == round(value) else 2)
        return DASH if value is None else str(value)

    headings = words.texts["outages"]
    return "; ".join(f"{headings.get(name, name)} = {written(new)}" for name, new in values.items())


def answers(filing: Filing) -> Table:
    language = filing.words.language
    rows: list[list[Cell]] = [
        [
            asked(each, language),
            meaning(each, each["choice"], language),
            each["user"],
            each["reason"],
        ]
        for each in filing.content["answered"]
    ]
    return filing.table("answers", "", ["question", "answer", "user", "reason"], rows)


def renamings(filing: Filing) -> Table:
    rows: list[list[Cell]] = [
        [
            row["old"],
            row["new"],
            filing.words.month(date.fromisoformat(row["from"])) if row["from"] else "",
            row["user"],
            row["reason"],
        ]
        for row in filing.rows("renamings")
    ]
    return filing.table("renamings", "", ["feeder", "new_name", "since", "user", "reason"], rows)


def questions(filing: Filing) -> Table:
    language = filing.words.language
    rows: list[list[Cell]] = [
        [
            each["question"],
            asked(each, language),
            meaning(each, each["assumed"], language),
            Number(each["customer_minutes"]),
        ]
        for each in filing.content.get("questions", [])
    ]
    return filing.table("questions", "", ["id", "question", "assumed", "at_stake"], rows)


def largest(filing: Filing) -> Table:
    names = ["customers_interrupted", "saidi_minutes"]
    if filing.summary["period"]["saifi"] is None:
        names[1] = "customer_minutes"
    rows: list[list[Cell]] = [
        [
            *_outage(row),
            Number(row["duration_minutes"]),
            *filing.numbers(row, names),
            row["cause"],
            filing.words.rule(row["left_out_by"]) if row["left_out_by"] else "",
            f"{row['file']}, {row['line']}",
        ]
        for row in filing.rows("largest")
    ]
    header = ["outage", "feeder", "start", "duration", *names, "cause", "left_out", "origin"]
    return filing.table("largest", filing.words.scope("all"), header, rows)


def major_days(filing: Filing) -> Table:
    is_critical = filing.words.rules.major_events.method == "critical-days"
    zones = ["zone"] if any(row.get("zone") for row in filing.rows("major_days")) else []
    rows: list[list[Cell]] = [
        [
            date.fromisoformat(row["date"]),
            *(row[name] or filing.words("terms.unnamed") for name in zones),
            *filing.numbers(row, ["saidi_minutes", "customer_minutes"]),
            *([Number(row["measure"])] if is_critical else []),
            Number(row["threshold"], 3),
        ]
        for row in filing.rows("major_days")
    ]
    key, measure = ("critical_days", ["unplanned_outages"]) if is_critical else ("major_days", [])
    header = ["date", *zones, "saidi_minutes", "customer_minutes", *measure, "threshold"]
    return filing.table(key, thresholds(filing), header, rows)


def thresholds(filing: Filing) -> str:
    """Say how the period's major event days are told from the others."""
    rows, notes = filing.rows("thresholds"), []
    if any(row.get("zone") for row in rows):
        return filing.words("annex.by_zone")
    for row in rows:
        if len(rows) > 1:
            first, last = (date.fromisoformat(row[name]) for name in ("first_month", "last_month"))
            notes.append(f"{filing.words.months(first, last)}:")
        notes.append(_threshold(filing, row))
    return " ".join(notes)


def zone_thresholds(filing: Filing) -> Table:
    """List each zone's threshold with its working, where zones are judged apart."""
    words, found = filing.words, filing.rows("thresholds")
    rows: list[list[Cell]] = [
        [
            row["zone"] or words("terms.unnamed"),
            words.months(*(date.fromisoformat(row[end]) for end in ("first_month", "last_month"))),
            _threshold(filing, row),
        ]
        for row in (found if any(each.get("zone") for each in found) else [])
    ]
    return filing.table("zone_thresholds", "", ["zone", "months", "threshold"], rows)


def quality(filing: Filing) -> Table:
    def finding(rule: str) -> str:
        text = translated(RULES[rule].finding, filing.words.language)
        return text[0].upper() + text[1:]

    rows: list[list[Cell]] = [
        [
            filing.words(f"statuses.{row['state']}"),
            finding(row["rule"]),
            Number(row["rows"]),
            filing.number("saidi_minutes", row["saidi_minutes"]),
        ]
        for row in filing.rows("quality")
    ]
    header = ["status", "finding", "rows", "saidi_minutes"]
    return filing.table("quality", filing.words.scope("all"), header, rows)


def inputs(filing: Filing) -> Table:
    rows: list[list[Cell]] = [
        [
            row["file"],
            filing.words(f"kinds.{row['kind']}"),
            Number(row["rows"]),
            datetime.fromisoformat(row["arrived_at"]),
            row["sha256"][:16],
        ]
        for row in filing.rows("inputs")
    ]
    return filing.table("inputs", "", ["file", "kind", "rows", "arrived", "SHA-256"], rows)


def _outage(row: Row) -> list[Cell]:
    return [
        row["outage_id"],
        row["feeder"],
        datetime.fromisoformat(row["start"]).replace(tzinfo=None),
    ]


def _threshold(filing: Filing, row: Row) -> str:
    words = filing.words
    if row["threshold"] is None:
        states = {"given-days": "given", "given-threshold": "none_given", "none": "no_method"}
        state = states.get(row["method"], "no_threshold")
        return words(f"filing.{state}")
    unit = words(f"units.{row['measured_in']}")
    opening = words("filing.threshold", threshold=words.number(row["threshold"], 3), unit=unit)
    if row["method"] == "given-threshold":
        return f"{opening} {words('filing.given')}"
    working = words(
        "filing.beta" if row["method"] == "2.5-beta" else "filing.critical",
        mean=words.number(row["mean"], 4),
        beta=f"{words.rules.major_events.deviations:g}".replace(".", words.decimal_mark),
        deviation=words.number(row["deviation"], 4),
        days=words.number(row["days_used"]),
        first=words.day(date.fromisoformat(row["first_day"])),
        last=words.day(date.fromisoformat(row["last_day"])),
    )
    text = f"{opening} {working}"
    return f"{text} {words('filing.provisional')}" if row["is_provisional"] else text
