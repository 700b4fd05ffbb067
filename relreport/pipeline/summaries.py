"""What the stages tell the user."""

import math
from collections.abc import Collection, Iterable
from datetime import date
from typing import TYPE_CHECKING, NamedTuple

from relreport.base.errors import as_warning, counted
from relreport.base.exports import records
from relreport.base.messages import said
from relreport.base.months import describe_months
from relreport.database import Row
from relreport.domain.language import Words
from relreport.domain.sentences import Note
from relreport.domain.settings import Settings
from relreport.history import closing, indices, recorded
from relreport.intake import acceptance
from relreport.network.model import Network
from relreport.review import answers
from relreport.review.questions import message
from relreport.warehouse import facts, findings, networks
from relreport.warehouse.store import Warehouse

if TYPE_CHECKING:
    import pandas as pd

Figures = tuple[float | None, float | None]  # SAIDI and customer-minutes
MonthlySaidi = dict[str, Figures]
_QUESTIONS_SHOWN = 3
_ZONES_SHOWN = 20


class Before(NamedTuple):
    """What an ingest is compared with, so that it tells only what is new."""

    saidi: MonthlySaidi
    notes: list[Note]

    @classmethod
    def of(cls, warehouse: Warehouse) -> "Before":
        saidi = monthly_saidi(warehouse)
        return cls(saidi, findings.workspace_notes(warehouse) if saidi else [])


def monthly_saidi(warehouse: Warehouse) -> MonthlySaidi:
    """Return each covered month's SAIDI and customer-minutes, for the system."""
    if not warehouse.last_entry:
        return {}
    facts.refresh(warehouse)
    months = records(indices.indices(warehouse, "system"))
    return {
        m["period"]: (m["saidi_minutes"], m["customer_minutes"])
        for m in months
        if m["months_covered"]
    }


def after_ingest(
    warehouse: Warehouse, stored: list[Row], earlier: Settings, was: Before, moved: list[Row]
) -> list[str]:
    """Describe each stored file, the figures that moved, and the workspace's new warnings."""
    lines, before = [], was.saidi
    notes = findings.file_notes(warehouse)
    for result in stored:
        lines.append(_accounting(result))
        if not result["is_repeat"]:
            groups = findings.grouped(warehouse, [result["file_id"]])
            lines += acceptance.describe(groups, result["file"])
            own = [each.note for each in notes if each.file_id == result["file_id"]]
            lines += ["  " + as_warning(note.text()) for note in own if note.is_remark]
            lines += _place(warehouse, result["file_id"])
    if not stored and earlier.sources != warehouse.settings.sources and before:
        lines.append(
            said(
                "The style holds for files from now on. `relreport rebuild --reread` shows what it"
                " would move if it held for the stored ones too."
            )
        )
    for name, source in earlier.sources.items():
        if source.style not in (None, style := warehouse.settings.source(name).style):
            lines.append(
                as_warning(
                    said(
                        "The style of source {name} was {before}, and is now {style} for later files too.",
                        name=name,
                        before=source.style,
                        style=style,
                    )
                )
            )
    if any(result["kind"] == "customers" and not result["is_repeat"] for result in stored):
        described = [result["file_id"] for result in stored]
        groups = [g for g in findings.grouped(warehouse) if g["raised_by"] not in described]
        counts = [g for g in groups if g["rule"] == "unknown_feeder"]
        lines += acceptance.describe(counts, stored[-1]["file"])
    if before and earlier.timezone != warehouse.settings.timezone:
        moved_out = [g for g in findings.grouped(warehouse) if g["rule"] == "outside_covers"]
        lines += acceptance.describe(moved_out, said("the workspace"))
    lines += movement(moved)
    warnings = [n.text() for n in findings.workspace_notes(warehouse) if n not in was.notes]
    if before and earlier.customers not in (None, warehouse.settings.customers):
        warnings.append(
            said(
                "--customers has no date, so going from {customers:,} to {other_customers:,} moves"
                " past figures too. For a count that changes, ingest a table of month and"
                " customers_served.",
                customers=earlier.customers,
                other_customers=warehouse.settings.customers,
            )
        )
    if before and stored and earlier.generated:
        warnings.append(
            said("This workspace holds generated data. Use another --workspace for real data.")
        )
    return lines + [as_warning(warning) for warning in warnings]


def _place(warehouse: Warehouse, file_id: int) -> list[str]:
    files = {each.file_id: each for each in warehouse.files()}
    newer = files.get(files[file_id].older_than or 0)
    return (
        [
            "  "
            + said(
                "It is taken for older than {name}, whose rows stand where they differ.",
                name=newer.name,
            )
        ]
        if newer
        else []
    )


def questions(warehouse: Warehouse, known: Collection[str] = ()) -> list[str]:
    """Name the largest open questions, but for those whose ids are known, and say how to answer."""
    asked = [each.as_data() for each in answers.open_questions(warehouse) if each.id not in known]
    if not asked:
        return []
    lines = [
        f"{counted(len(asked), 'new question' if known else 'open question')}; `relreport review` lists the choices."
    ]
    everything = warehouse.db.value("select sum(tiu_customer_minutes) from day_sums") or 0
    for each in asked[:_QUESTIONS_SHOWN]:
        minutes = each["customer_minutes"]
        share = f", {minutes / everything:.1%} of all" if minutes and minutes <= everything else ""
        stake = f" ({minutes:,.0f} customer-minutes{share})" if minutes else ""
        lines.append(
            f"  {each['question']}{stake}: {message(each, 'en')} Assumed: {each['assumed']}."
        )
    return lines


def has_moved(before: Iterable[float | None], after: Iterable[float | None]) -> bool:
    return any(
        (was is None) != (now is None) or not math.isclose(was or 0, now or 0, abs_tol=1e-9)
        for was, now in zip(before, after, strict=True)
    )


def moves(warehouse: Warehouse, before: MonthlySaidi, with_new: bool = False) -> list[Row]:
    """List the months whose figures have moved, each figure before and after, and the closed periods of each."""
    after = monthly_saidi(warehouse) if before or with_new else {}
    moved = [
        month
        for month in sorted(before.keys() | after.keys() if with_new else before)
        if (month in before) != (month in after) or _differs(before[month], after[month], with_new)
    ]
    query = "select strftime(month, '%Y-%m') from calendar where is_partial"
    partial = warehouse.db.column(query) if moved else []
    closings = closing.closings(warehouse) if moved else []
    found = []
    for month in moved:
        saidi, minutes = zip(
            *(side.get(month, (None, None)) for side in (before, after)), strict=True
        )
        closed = {e["period"] for e in closings if e["months"][:7] <= month <= e["months"][-7:]}
        found.append(
            {"month": month, "saidi_minutes": saidi, "customer_minutes": minutes}
            | {
                "is_covered": month in after,
                "is_partial": month in partial,
                "closed": sorted(closed),
            }
        )
    return found


def _differs(before: Figures, after: Figures, with_new: bool) -> bool:
    """Whether a figure has moved, or `with_new`, has come or gone."""
    for was, now, least in zip(before, after, (1e-9, 1e-6), strict=True):
        if was is None or now is None:
            if with_new and was != now:
                return True
        elif not math.isclose(was, now, rel_tol=1e-12, abs_tol=least):
            return True
    return False


def movement(moved: list[Row], verb: str = "moved") -> list[str]:
    """Say how months have moved, and which closed periods that restates."""

    def one(move: Row) -> str:
        month, saidi, minutes = (move[k] for k in ("month", "saidi_minutes", "customer_minutes"))
        if not move["is_covered"]:
            return f"{month} is no longer covered"
        if None not in saidi and abs(saidi[0] - saidi[1]) > 1e-9:
            return f"{month} from {_brief(saidi[0])} to {_brief(saidi[1])} minutes"
        return f"{month} from {minutes[0]:,.0f} to {minutes[1]:,.0f} customer-minutes"

    if not moved:
        return []
    more = f"; and {counted(len(moved) - 6, 'more month')}" if moved[6:] else ""
    lines = [f"System SAIDI (scope all) {verb}: {'; '.join(map(one, moved[:6]))}{more}."]
    if closed := {period for move in moved for period in move["closed"]}:
        lines.append(
            as_warning(
                said(
                    "{periods} stays as it was closed. `relreport restatements` shows filed against current.",
                    periods=", ".join(sorted(closed)),
                )
            )
        )
    return lines


def _brief(minutes: float) -> str:
    return f"{minutes:,.4g}" if minutes < 1000 else f"{minutes:,.1f}"


def headline(warehouse: Warehouse) -> list[str]:
    """Summarize the latest twelve months: the system's indices and the worst feeders."""
    if (latest := indices.latest_twelve(warehouse)) is None:
        return ["No outage log is stored yet, so there are no indices. Ingest one."]
    span, first, last = [latest], latest.first_month, latest.last_month
    words = Words("en", warehouse.rules)
    lines = [f"The system, {words.months(first, last)}, under {warehouse.rules.name}:"]
    for scope in ("all", "reportable"):
        system = records(indices.sums(warehouse, "system", span, scope))[0]
        is_in_kva = system["saifi"] is None and system["asifi"] is not None
        shown: list[str] = [] if is_in_kva else list(words.rules.headline)
        if is_in_kva or (system["asifi"] is not None and "asifi" in words.rules.labels):
            shown = ["asifi", "asidi_minutes", *shown]
        if not system["maifi"] and (recorded.momentaries_from(warehouse) or date.max) > last:
            shown = [index for index in shown if index != "maifi"]
        values = [
            f"{words.name(i)} {words.value(i, system[i])} {words.unit(i)}".strip() for i in shown
        ]
        label = f"{scope} (partial)" if system["partial"] else scope
        lines.append(f"  {label}: {', '.join(values)}")
    if warehouse.rules.judged_by == "zone":
        lines += _zones(warehouse, words, latest)
    feeders = indices.sums(warehouse, "feeder", span, "all")
    index = indices.ranking_index(feeders)
    if worst := records(indices.worst_first(feeders, index).head(5)):
        lines.append(f"Worst feeders, scope all. {words.heading(index)}:")
        lines += [f"  {words.value(index, row[index]):>10}  {row['feeder']}" for row in worst]
    return lines


def _zones(warehouse: Warehouse, words: Words, span: indices.Window) -> list[str]:
    """List the zones by the rulebook's first two indices, the worst first."""
    shown = words.rules.headline[:2]
    zones = indices.sums(warehouse, "zone", [span], "reportable").dropna(subset=["zone", shown[0]])
    if not (
        rows := records(zones.sort_values(shown[0], ascending=shown[0] == "asai", kind="stable"))
    ):
        return []
    lines = [f"Zones, scope reportable. {', '.join(map(words.heading, shown))}:"]
    for row in rows[:_ZONES_SHOWN]:
        figures = "".join(f"{words.value(index, row[index]):>10}" for index in shown)
        lines.append(f"  {figures}  {row['zone']}")
    if rest := rows[_ZONES_SHOWN:]:
        lines.append(f"  and {len(rest):,} more: `relreport indices --by zone --scope reportable`")
    return lines


def network(warehouse: Warehouse, stored: Network, is_new: bool) -> str:
    size = f"{counted(len(stored.feeders), 'feeder')}, {counted(len(stored.section_feeders), 'section')}"
    version = len(networks.versions(warehouse))
    return f"The network ({size}) is {'now' if is_new else 'already'} stored as version {version}."


def accounting(stored: "pd.DataFrame") -> list[str]:
    """Give each file's counts. Unlike the whole summary of an ingest, that quotes no cell."""
    return [_accounting(result) for result in records(stored)]


def _accounting(result: Row) -> str:
    states = ("accepted", "open", "rejected", "already_stored", "skipped")
    parts = [f"{result[s]:,} {s.replace('_', ' ')}" for s in states if result[s] or s == "accepted"]
    text = f"{result['file']}: {counted(result['rows'], 'row')} of {result['kind']}; {', '.join(parts)}."
    if result["replaced"]:
        text += f" It replaced {counted(result['replaced'], 'stored row')}."
    if result["removed"]:
        text += f" It removed {counted(result['removed'], 'stored row')}."
    return text


def status(warehouse: Warehouse) -> list[str]:
    """Describe the coverage, the networks, the closed periods and what is left to do."""
    db = warehouse.db
    lines = [
        f"Source {row['source']} covers {describe_months(row['months'])}.{_style(warehouse, row['source'])}"
        for row in db.rows(
            "select source, list(distinct month order by month) as months from coverage group by 1 order by 1"
        )
    ]
    lines += [
        f"Network version {entry['network']}: {entry['name']}, stored {entry['at'][:10]}."
        for entry in networks.versions(warehouse)
    ]
    revisions = {entry["period"]: entry["revision"] for entry in closing.closings(warehouse)}
    if revisions:
        lines.append(
            f"Closed: {', '.join(f'{p} (revision {n})' for p, n in sorted(revisions.items()))}."
        )
    lines += [
        f"To do: {counted(row['rows'], row['state'] + ' row')}; `relreport quality` lists them."
        for row in db.rows(
            "select state, count(*) as rows from current_set_aside where state != 'skipped' group by 1 order by 1"
        )
    ]
    if asked := answers.open_questions(warehouse):
        lines.append(
            f"To do: {counted(len(asked), 'open question')}; `relreport review` lists them."
        )
    lines += _site_to_do(warehouse)
    if old := [
        each for each in warehouse.files() if each.format == 1 and each.reading.kind == "outages"
    ]:
        lines.append(
            f"The rules of release 0.1 still hold for {counted(len(old), 'log')}."
            " `relreport rebuild --reread` shows what today's would move."
        )
    return lines + [as_warning(note.text()) for note in findings.workspace_notes(warehouse)]


def _style(warehouse: Warehouse, name: str) -> str:
    source = warehouse.settings.source(name)
    cut = ", cut by end" if source.cut_by == "end" else ""
    return f" Its export style is {source.style}{cut}." if source.style else ""


def site_reminder(warehouse: Warehouse) -> list[str]:
    """Say that the dashboards are out of date, but only if any were ever published."""
    return _site_to_do(warehouse) if (warehouse.root / "site").is_dir() else []


def _site_to_do(warehouse: Warehouse) -> list[str]:
    if warehouse.meta("site_made_from") == warehouse.state():
        return []
    return ["To do: the dashboards are behind the data; run `relreport publish`."]
