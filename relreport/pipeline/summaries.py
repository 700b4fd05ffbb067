"""What the stages tell the user."""

from relreport.base.errors import counted
from relreport.base.exports import records
from relreport.base.months import describe_months
from relreport.database import Row
from relreport.domain.language import Words
from relreport.domain.settings import Settings
from relreport.history import closing, indices
from relreport.intake import acceptance
from relreport.network.model import Network
from relreport.warehouse import facts, findings, networks
from relreport.warehouse.store import Warehouse

MonthlySaidi = dict[str, tuple[float | None, float]]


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
    warehouse: Warehouse, stored: list[Row], earlier: Settings, before: MonthlySaidi
) -> list[str]:
    """Describe each stored file, the figures that moved, and the workspace's warnings."""
    lines = []
    for result in stored:
        lines.append(_accounting(result))
        if not result["is_repeat"]:
            groups = findings.grouped(warehouse, [result["file_id"]])
            lines += acceptance.describe(groups, result["file"])
            notes = [n for n in findings.file_notes(warehouse) if n["file_id"] == result["file_id"]]
            lines += [f"  warning: {note['message']}" for note in notes]
    if any(result["kind"] == "customers" and not result["is_repeat"] for result in stored):
        described = [result["file_id"] for result in stored]
        groups = [g for g in findings.grouped(warehouse) if g["raised_by"] not in described]
        counts = [g for g in groups if g["rule"] in ("unknown_feeder", "more_than_served")]
        lines += acceptance.describe(counts, stored[-1]["file"])
    if before and earlier.timezone != warehouse.settings.timezone:
        moved_out = [g for g in findings.grouped(warehouse) if g["rule"] == "outside_covers"]
        lines += acceptance.describe(moved_out, "the workspace")
    lines += movement(warehouse, before)
    warnings = [note["message"] for note in findings.workspace_notes(warehouse)]
    if before and earlier.customers not in (None, warehouse.settings.customers):
        warnings.append(
            f"--customers has no date, so going from {earlier.customers:,} to"
            f" {warehouse.settings.customers:,} moves past figures too. For a count that changes,"
            " ingest a table of month and customers_served."
        )
    if before and stored and earlier.generated:
        warnings.append(
            "This workspace holds generated data. Use another --workspace for real data."
        )
    return lines + [f"warning: {warning}" for warning in warnings]


def movement(warehouse: Warehouse, before: MonthlySaidi) -> list[str]:
    """Say how months that already had figures have moved, and which closed periods that restates."""
    after = monthly_saidi(warehouse) if before else {}
    moves = []
    for month, (saidi, minutes) in before.items():
        new_saidi, new_minutes = after.get(month, (None, None))
        if new_minutes is None:
            moves.append(f"{month} is no longer covered")
        elif saidi is not None and new_saidi is not None and abs(saidi - new_saidi) > 1e-9:
            moves.append(f"{month} from {_brief(saidi)} to {_brief(new_saidi)} minutes")
        elif abs(minutes - new_minutes) > 1e-6 * (1 + minutes / 1e6):
            moves.append(f"{month} from {minutes:,.0f} to {new_minutes:,.0f} customer-minutes")
    if not moves:
        return []
    more = f"; and {counted(len(moves) - 6, 'more month')}" if moves[6:] else ""
    lines = [f"System SAIDI (scope all) moved: {'; '.join(moves[:6])}{more}."]
    changed = {move[:7] for move in moves}
    closed = {
        entry["period"]
        for entry in closing.closings(warehouse)
        if any(entry["months"][:7] <= month <= entry["months"][-7:] for month in changed)
    }
    if closed:
        lines.append(
            f"warning: {', '.join(sorted(closed))} stays as it was closed."
            " `relreport restatements` shows filed against current."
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
        values = [
            f"{words.name(i)} {words.value(i, system[i])} {words.unit(i)}".strip()
            for i in words.rules.headline
        ]
        label = f"{scope} (partial)" if system["partial"] else scope
        lines.append(f"  {label}: {', '.join(values)}")
    feeders = indices.sums(warehouse, "feeder", span, "all")
    index = indices.ranking_index(feeders)
    if worst := records(indices.worst_first(feeders, index).head(5)):
        lines.append(f"Worst feeders, scope all. {words.heading(index)}:")
        lines += [f"  {words.value(index, row[index]):>10}  {row['feeder']}" for row in worst]
    return lines


def network(warehouse: Warehouse, stored: Network, is_new: bool) -> str:
    size = f"{counted(len(stored.feeders), 'feeder')}, {counted(len(stored.section_feeders), 'section')}"
    version = len(networks.versions(warehouse))
    return f"The network ({size}) is {'now' if is_new else 'already'} stored as version {version}."


def _accounting(result: Row) -> str:
    states = ("accepted", "open", "rejected", "already_stored", "skipped")
    parts = [f"{result[s]:,} {s.replace('_', ' ')}" for s in states if result[s] or s == "accepted"]
    text = f"{result['file']}: {counted(result['rows'], 'row')} of {result['kind']}; {', '.join(parts)}."
    if result["replaced"]:
        text += f" It replaced {counted(result['replaced'], 'stored row')}."
    return text


def status(warehouse: Warehouse) -> list[str]:
    """Describe the coverage, the networks, the closed periods and what is left to do."""
    db = warehouse.db
    lines = [
        f"Source {row['source']} covers {describe_months(row['months'])}."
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
    lines += _site_to_do(warehouse)
    return lines + [f"warning: {note['message']}" for note in findings.workspace_notes(warehouse)]


def site_reminder(warehouse: Warehouse) -> list[str]:
    """Say that the dashboards are out of date, but only if any were ever published."""
    return _site_to_do(warehouse) if (warehouse.root / "site").is_dir() else []


def _site_to_do(warehouse: Warehouse) -> list[str]:
    if warehouse.meta("site_made_from") == warehouse.state():
        return []
    return ["To do: the dashboards are behind the data; run `relreport publish`."]
