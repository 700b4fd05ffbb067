"""Which column holds each field: as the user says, else by its name, if its values fit too."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field

from relreport.base.errors import quoted
from relreport.base.names import fold
from relreport.domain.fields import DURATION, FIELDS, Kind, field_names, needed_names
from relreport.domain.sentences import Note
from relreport.intake import headers
from relreport.intake.column_profile import ColumnProfile
from relreport.intake.wordings import named_flag

_EVERY_FIELD = [each for fields in FIELDS.values() for each in fields]
# Two likely columns for one of these refuse no file: neither is read.
_DESCRIPTIVE = {each.name for each in _EVERY_FIELD if each.is_descriptive}
# A field's names say one thing, so the user's choice of one settles the others. A month and a year
# are the exception, since they are read together.
_ALTERNATIVES = [set(each.header_names) for each in _EVERY_FIELD if "year" not in each.names]
_FIELDS_THAT_MOVE_FIGURES = (
    "planned",
    "feeder",
    "customer_minutes",
    "exclusion",
    "month",
    "saifi",
    "maifi",
    "saidi_minutes",
    "status",
)
_ADVICE = {
    "end": " or --map duration_minutes=COLUMN.",
    "customers_served": ". The table needs one row for each feeder and month, not a column for each month.",
}
_NEEDS = {
    "start": "when each outage started",
    "customers_affected": "how many customers were affected",
    "end": "when each outage ended, or how long it lasted",
    "customers_served": "how many customers are served",
    "feeder": "the feeder",
    "saifi": "a SAIFI, SAIDI or MAIFI",
    "period": "the day, month or year",
}


@dataclass
class Match:
    """A header read as one kind of table."""

    kind: Kind
    columns: dict[str, str] = field(default_factory=dict)  # field -> column
    ambiguous: dict[str, list[str]] = field(default_factory=dict)
    doubts: list[Note] = field(default_factory=list)

    @property
    def missing(self) -> list[str]:
        found = self.columns.keys() | self.ambiguous.keys()
        return [group[0] for group in needed_names(self.kind) if found.isdisjoint(group)]

    @property
    def problems(self) -> list[str]:
        problems = [
            f"{quoted(names)} could each be {name}. Choose with {map_option(name, names[0])}."
            for name, names in self.ambiguous.items()
        ]
        problems += [
            f"no column says {_NEEDS[name]}. Name it with --map {name}=COLUMN"
            + _ADVICE.get(name, ".")
            for name in self.missing
        ]
        problems += [
            f'"{column}" names no unit. Give {map_option(f"{name}_minutes", column)}'
            f" or {map_option(f'{name}_hours', column)}."
            for name, column in self.columns.items()
            if name in ("saidi", "tiu")
        ]
        return problems


def map_option(name: str, column: str) -> str:
    """Write a --map option that can be pasted into a shell, on Windows too."""
    pair = f"{name}={column}"
    return f"--map {pair}" if shlex.quote(pair) == pair else f'--map "{pair}"'


def column_doubt(form: str, name: str, column: str) -> Note:
    values = {"form": form, "field": name, "column": column, "option": map_option(name, column)}
    return Note("column_doubt", values)


def match_columns(
    kind: Kind, profiles: Mapping[str, ColumnProfile], chosen: Mapping[str, str]
) -> Match:
    """Match columns, given with their profiles, to the fields that the user has not `chosen`."""
    match = Match(
        kind, {f: column for f, column in chosen.items() if column and f in field_names(kind)}
    )
    settled = set(chosen).union(*(g for g in _ALTERNATIVES if g & match.columns.keys()))
    settled |= {"duration"} if DURATION.units.keys() & set(chosen) else set()
    free = {
        name: profile for name, profile in profiles.items() if name not in match.columns.values()
    }
    _assign(match, _candidates(kind, free, 0), settled)

    # A name with one unknown word ("Customers Affected Net") serves only for what is needed.
    unused = {name: profile for name, profile in free.items() if name not in match.columns.values()}
    loose = _candidates(kind, unused, 1)
    needed = {f for group in needed_names(kind) if group[0] in match.missing for f in group}
    needed |= {f"{side}_time" for side in ("start", "end") if f"{side}_date" in match.columns}
    sure = set(match.columns)
    _assign(match, [c for c in loose if c[1] in needed], settled | sure)
    for name in sorted(match.columns.keys() - sure):
        match.doubts.append(column_doubt("guessed_column", name, match.columns[name]))
    match.columns.pop("caidi", None)  # with no unit it is left out, since SAIDI and SAIFI give it
    for name in _DESCRIPTIVE & set(_FIELDS_THAT_MOVE_FIGURES):
        match.ambiguous.pop(name, None)
    _warn_of_unread_columns(match, profiles, settled)
    if kind == "predictions" and match.doubts:
        match.doubts.append(Note("column_doubt", {"form": "prediction_units"}))
    if kind == "outages":
        _join_dates_and_times(match, profiles, chosen)
    for name in _DESCRIPTIVE:
        match.ambiguous.pop(name, None)
    return match


def _warn_of_unread_columns(
    match: Match, profiles: Mapping[str, ColumnProfile], settled: set[str]
) -> None:
    """Name the unread columns that may hold something which would change the figures."""
    for column, profile in profiles.items():
        if column in match.columns.values() or not profile.values:
            continue
        rules = headers.rules_for(column, match.kind, 1)
        likely = {
            r.field for r in rules if profile.fits(r.look) or (r.rank == 1 and r.field == "planned")
        }
        if any(r.look == "planned-words" for r in rules) and any(
            named_flag(v, "planned") for v in profile.values
        ):
            likely.add("planned")
        if not profile.fits("cancelled-words"):
            likely.discard("status")
        if match.kind == "predictions":
            likely |= {name for name in ("saifi", "maifi") if name in fold(column)}
            likely |= (
                {"saidi_minutes"}
                if "saidi" in fold(column) and "saidi_hours" not in match.columns
                else set()
            )
        chosen = match.columns.get("customers_affected", "")
        names = [
            name
            for name in _FIELDS_THAT_MOVE_FIGURES
            if name in likely and name not in match.columns
        ]
        if "customers_affected" in likely and chosen and not headers.mentions(chosen, "affected"):
            names += [] if headers.own_field(chosen, match.kind) else ["customers_affected"]
        match.doubts += [
            column_doubt("unread_column", name, column)
            for name in names
            if name not in settled and name not in match.ambiguous
        ]


def _candidates(
    kind: Kind, profiles: Mapping[str, ColumnProfile], unknown_words: int
) -> list[tuple[int, str, str]]:
    """List (rank, field, column), best first."""
    found = []
    for column, profile in profiles.items():
        own = headers.own_field(column, kind)
        rules = [r for r in headers.rules_for(column, kind, unknown_words) if profile.fits(r.look)]
        named = [(rule.rank, rule.field) for rule in rules]
        if own:
            named = [(0 if column == own else 1, own)]
        for rank, name in named:
            side = name.partition("_")[0]
            if side in ("start", "end"):
                by_name = "time" if own and own.endswith("_time") else "date"
                when = profile.when or ("stamp" if own == side or not own else by_name)
                name = side if when == "stamp" else f"{side}_{when}"
                rank = max(rank, 1) if own != side else rank
            found.append((rank, name, column))
    return sorted(dict.fromkeys(found), key=lambda candidate: candidate[0])


def _assign(match: Match, candidates: list[tuple[int, str, str]], settled: set[str]) -> None:
    """Give each field its best-ranked column. Two columns of equal rank make it ambiguous."""
    ranks: dict[str, int] = {}
    taken: set[str] = set()
    for rank, name, column in candidates:
        if name in settled or column in taken or ranks.setdefault(name, rank) < rank:
            continue
        side = name.partition("_")[0]
        if name in (f"{side}_date", f"{side}_time") and ranks.get(side, rank) < rank:
            continue  # "Start" holds both, so a plain "Date" is something else
        if name == side and ranks.get(f"{side}_date", rank) < rank:
            continue
        taken.add(column)
        if name in match.columns:
            match.ambiguous[name] = [match.columns.pop(name)]
        if name in match.ambiguous:
            match.ambiguous[name].append(column)
        else:
            match.columns[name] = column


def _join_dates_and_times(
    match: Match, profiles: Mapping[str, ColumnProfile], chosen: Mapping[str, str]
) -> None:
    """Leave each side with one dated column: a full timestamp outranks a date beside it."""
    for side in ("start", "end"):
        if side in match.columns and f"{side}_date" in match.columns:
            stamp_is_empty = not profiles[match.columns[side]].values
            if stamp_is_empty and f"{side}_time" not in match.columns:
                match.columns[f"{side}_time"] = match.columns[side]
            del match.columns[side if stamp_is_empty else f"{side}_date"]
        is_chosen = side in chosen and side in match.columns and f"{side}_time" not in chosen
        if is_chosen and profiles[match.columns[side]].when == "stamp":
            match.columns.pop(f"{side}_time", None)
