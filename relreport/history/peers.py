"""The utility's place among those that file form EIA-861, by IEEE 1366 and the calendar year."""

import json
import math
import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TypeVar

import pandas as pd

from relreport.base.errors import InputError, counted, quoted, suggestion
from relreport.base.exports import noted, records
from relreport.base.messages import said
from relreport.base.names import phrase
from relreport.database import Row
from relreport.history import indices, peer_filings
from relreport.warehouse import archive, facts, runner
from relreport.warehouse.store import Warehouse, bulk

COLUMNS = (
    *("group", "index", "major_events", "utilities", "p25", "median", "p75", "ours", "percentile"),
    *("group_name", "year", "months_covered", "partial", "has_threshold"),
    *("peers_year", "screened_out"),
)
SIZES = (0, 20_000, 100_000, 1_000_000)  # the customers at which each class of size begins
FEW = 10  # utilities, under which a group's quartiles say little
_SCOPES = {True: "all", False: "without_major_days"}  # by whether major events are in
T = TypeVar("T")


def compare(
    warehouse: Warehouse,
    file: Path | None,
    year: int | None,
    state: str | None,
    ownership: str | None,
    unscreened: bool,
) -> pd.DataFrame:
    """Store a workbook and the utility's state and ownership, and compare one of its years."""
    if year is not None and not 1900 <= year <= 9000:
        raise InputError(said("--year takes a calendar year, such as 2024."))
    if file is not None:
        filings = _read(warehouse, file)
    elif (stored := _stored(warehouse, year or date.max.year)) is not None:
        filings = stored
    else:
        raise InputError(
            said(
                "No peers are stored yet. Name the EIA-861 workbook: relreport peers"
                " Reliability_2023.xlsx"
            )
        )
    who = _remembered(warehouse)
    for name, given in (("state", state), ("ownership", ownership)):
        if given is not None:
            who[name] = _one_of(filings, name, given)
    _store(warehouse, filings, who, file)
    year = year or _usual_year(warehouse, int(filings["year"].max()))
    filings = filings[filings["year"] == _nearest(set(filings["year"]), year)]
    ours = _own_figures(warehouse, [year])[year]
    frame = _placed(filings, ours, who, unscreened)
    return noted(frame, [*_notes(frame, who), *_screening_notes(filings, unscreened)])


def for_year(warehouse: Warehouse, year: int) -> pd.DataFrame:
    """Compare a calendar year, as it stands today, with the stored peers of the nearest year.

    The frame has COLUMNS, and no rows if no peers are stored. `percentile` is the share of the
    group, from 0 to 100, with a lower and so better figure. A part of a year has none.
    """
    if (filings := _stored(warehouse, year)) is None:
        return pd.DataFrame(columns=COLUMNS)
    ours = _own_figures(warehouse, [year])[year]
    return _placed(filings, ours, _remembered(warehouse), unscreened=False)


def for_site(warehouse: Warehouse) -> list[Row]:
    """Compare every whole calendar year, or the latest one if none is whole."""
    if not warehouse.entries("peers"):
        return []
    years = _whole_years(warehouse) or [_usual_year(warehouse, date.today().year)]
    _own_figures(warehouse, years)  # all at once, since other rules make that slow
    return [row for year in years for row in records(for_year(warehouse, year))]


def _read(warehouse: Warehouse, file: Path) -> pd.DataFrame:
    with tempfile.TemporaryDirectory(dir=warehouse.db.scratch) as folder:
        copy = Path(folder) / f"peers{file.suffix}"
        try:
            archive.copy_in(file, copy)
            return peer_filings.read(copy, Path(folder))
        except InputError as error:
            raise InputError(f"{file}: " + str(error)) from None


def _one_of(filings: pd.DataFrame, name: str, given: str) -> str | None:
    """Return a state or an ownership as the workbook spells it. Its beginning is enough."""
    if phrase(given) in ("", "none"):
        return None
    known = sorted(set(filings[name]) - {""})
    found = [each for each in known if phrase(each).startswith(phrase(given))]
    if len(found) != 1:
        raise InputError(
            said(
                '--{name} cannot be "{given}".{hint} The utilities that file under the IEEE'
                " standard have: {choices}.",
                name=name,
                given=given,
                hint=suggestion(given, known),
                choices=", ".join(known),
            )
        )
    return str(found[0])


def _remembered(warehouse: Warehouse) -> Row:
    latest = (warehouse.entries("peers") or [{}])[-1]
    return {name: latest.get(name) for name in ("state", "ownership")}


def _archived(warehouse: Warehouse) -> dict[int, str]:
    """Return the hash of each year's latest filings."""
    entries = warehouse.entries("peers")
    return {int(year): sha256 for each in entries for year, sha256 in each["archived"].items()}


def _store(warehouse: Warehouse, filings: pd.DataFrame, who: Row, file: Path | None) -> None:
    """Archive each year's filings, and journal them if anything is new."""
    archived, draft = {}, warehouse.db.scratch / "peers.json"
    for year in sorted(set(filings["year"])):
        draft.write_text(json.dumps(records(filings[filings["year"] == year])), encoding="utf-8")
        archived[int(year)] = warehouse.archive.keep(draft)
    if who != _remembered(warehouse) or not archived.items() <= _archived(warehouse).items():
        with warehouse.deciding():
            warehouse.record("peers", file=file and file.name, archived=archived, **who)


def _stored(warehouse: Warehouse, year: int) -> pd.DataFrame | None:
    if not (archived := _archived(warehouse)):
        return None
    nearest = _nearest(set(archived), year)
    path = warehouse.archive.fetch(
        archived[nearest], said("the peers of {nearest}", nearest=nearest)
    )
    return peer_filings.frame_of(json.loads(path.read_bytes()))


def _nearest(years: set[int], wanted: int) -> int:
    return min(years, key=lambda year: (abs(year - wanted), year))


def _whole_years(warehouse: Warehouse) -> list[int]:
    return warehouse.db.column(
        """select year(month) from calendar where (is_covered or has_totals) and not is_partial
        group by 1 having count(*) = 12 order by 1"""
    )


def _usual_year(warehouse: Warehouse, peers_year: int) -> int:
    """Return the peers' own year if ours is whole, else our latest whole year, else our latest."""
    if whole := _whole_years(warehouse):
        return peers_year if peers_year in whole else whole[-1]
    latest = warehouse.db.value("select year(max(month)) from calendar where is_covered")
    return int(latest or peers_year)


def _own_figures(warehouse: Warehouse, years: list[int]) -> dict[int, Row]:
    """Return each year's figures by IEEE 1366.

    Under another rulebook that takes making the facts again, so they are kept until their data changes.
    """
    versions = sorted(runner.versions(warehouse).items())
    bases = {
        year: runner.version_of([each for each in versions if each[0].year <= year])
        for year in years
    }
    found = {year: json.loads(warehouse.meta(f"ieee_{year}") or "{}") for year in years}
    if stale := [year for year in years if found[year].get("basis") != bases[year]]:
        fresh = under_ieee(warehouse, lambda: [_figures_of(warehouse, each) for each in stale])
        for year, figures in zip(stale, fresh, strict=True):
            found[year] = figures | {"basis": bases[year]}
            warehouse.set_meta(f"ieee_{year}", json.dumps(found[year]))
    return found


class _Undo(Exception):
    """Ends a transaction with a rollback."""


@bulk
def under_ieee(warehouse: Warehouse, work: Callable[[], T]) -> T:
    """Work under IEEE 1366 in a transaction that is undone, which leaves the facts as they were."""
    own = warehouse.settings
    try:
        with suppress(_Undo), warehouse.db.transaction():
            warehouse.use(own.changed(rules="ieee-1366"))
            facts.refresh(warehouse)
            found = work()
            raise _Undo
    finally:
        warehouse.use(own)
    facts.refresh(warehouse)  # needed only inside a caller's transaction, where nothing was undone
    return found


def _figures_of(warehouse: Warehouse, year: int) -> Row:
    span = indices.window(str(year), date(year, 1, 1), date(year, 12, 1))
    figures: Row = {"year": year}
    for scope in _SCOPES.values():
        figures[scope] = next(iter(records(indices.sums(warehouse, "system", [span], scope))), {})
    figures["has_threshold"] = warehouse.db.value(
        """select count(threshold) > 0 or exists (from major_days where year(day) = $year)
        from thresholds where year(month) = $year""",
        year=year,
    )
    return figures


def _placed(filings: pd.DataFrame, ours: Row, who: Row, unscreened: bool) -> pd.DataFrame:
    sound = filings if unscreened else filings[peer_filings.faults(filings) == ""]
    months = ours["all"].get("months_covered", 0)
    about = {
        **{"year": ours["year"], "months_covered": months, "has_threshold": ours["has_threshold"]},
        "partial": months < 12 or ours["all"]["partial"],
        "peers_year": int(filings["year"].max()),
        "screened_out": len(filings) - len(sound),
    }
    rows = []
    for group, name, members in _groups(sound, who, ours["all"].get("customers_served")):
        for has_events, scope in _SCOPES.items():
            suffix = "with" if has_events else "without"
            saidi, saifi = members[f"saidi_{suffix}"], members[f"saifi_{suffix}"]
            caidi = saidi / saifi.where(saifi > 0)
            for index, values in (
                ("saidi_minutes", saidi),
                ("saifi", saifi),
                ("caidi_minutes", caidi),
            ):
                own = ours[scope].get(index)
                row = {"group": group, "group_name": name, "index": index, "ours": own}
                place = _among(values.dropna(), None if about["partial"] else own)
                rows.append(row | {"major_events": has_events} | place | about)
    numbers = ("p25", "median", "p75", "ours", "percentile")
    return pd.DataFrame(rows, columns=COLUMNS).astype(dict.fromkeys(numbers, float))


def _groups(
    filings: pd.DataFrame, who: Row, customers: float | None
) -> Iterator[tuple[str, str | None, pd.DataFrame]]:
    """Yield each group that the utility is known to belong to, with its name and its members."""
    yield "all", None, filings
    if customers:
        at = bisect_right(SIZES, customers)
        least, most = SIZES[at - 1], (*SIZES, math.inf)[at]
        name = f"{least}+" if most == math.inf else f"{least}-{most - 1}"
        yield "size", name, filings[filings["customers"].between(least, most, inclusive="left")]
    for group, wanted in who.items():
        if wanted:
            yield group, wanted, filings[filings[group] == wanted]


def _among(values: "pd.Series[float]", own: float | None) -> Row:
    """Return a group's quartiles, as Excel's QUARTILE gives them, and our percentile; ties count half."""
    quartiles = dict(zip(("p25", "median", "p75"), values.quantile([0.25, 0.5, 0.75]), strict=True))
    if own is None or values.empty:
        return quartiles | {"utilities": len(values)}
    share = ((values < own).mean() + (values <= own).mean()) / 2
    return quartiles | {"utilities": len(values), "percentile": 100 * share}


def _notes(frame: pd.DataFrame, who: Row) -> list[str]:
    first = records(frame)[0]
    year, months = first["year"], first["months_covered"]
    notes = [
        f"Our {year}, by IEEE 1366, against the filings for {first['peers_year']} under that standard."
        " The percentile is the share of the group with a lower figure, so lower is better."
    ]
    if not months:
        notes.append(
            f"No file covers {year}, so we have no figures. Name another year with --year."
        )
    elif first["partial"]:
        notes.append(
            f"Our {year} is partial (data for {counted(months, 'month')}) and theirs are whole"
            " years, so no percentile is given."
        )
    elif year != first["peers_year"]:
        notes.append(
            "The years differ, and so did their storms: go by the figures without major events."
        )
    if months and first["ours"] is None:
        notes.append(
            "Our SAIDI and SAIFI need a count of customers. Give it with --customers to `relreport init`."
        )
    elif months and not first["has_threshold"]:
        notes.append(
            f"There is too little history to find {year}'s major event days, so our figures"
            " without them are the same as with them."
        )
    sizes = frame.groupby("group", sort=False)["utilities"].min()
    if few := list(sizes.index[sizes < FEW]):
        notes.append(f"With under {FEW} utilities, these groups say little: {', '.join(few)}.")
    if missing := [f"--{name}" for name, value in who.items() if not value]:
        notes.append(f"For closer peers, add {' and '.join(missing)}.")
    return notes


def _screening_notes(filings: pd.DataFrame, unscreened: bool) -> list[str]:
    faults = peer_filings.faults(filings)
    faulty = filings[faults != ""]
    if faulty.empty:
        return [f"All {len(filings):,} filings pass the screening."]
    done = (
        "Kept, though they cannot be right"
        if unscreened
        else "Screened out (--unscreened keeps them)"
    )
    lines = [
        f"  {len(own)}, since {reason}: {quoted(own['utility'], 3)}"
        for reason, own in faulty.groupby(faults)
    ]
    return [f"{done}: {len(faulty):,} of {len(filings):,} filings.", *lines]
