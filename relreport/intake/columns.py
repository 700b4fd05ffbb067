"""Which column holds each field: as the user says, else by its name, if its values fit too."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from relreport.base.names import fold
from relreport.domain.fields import DURATION, FIELDS, Kind, field_names, needed_names
from relreport.domain.reading import Figure, parts_of
from relreport.intake import headers
from relreport.intake.column_profile import ColumnProfile

Profiles = Mapping[str, ColumnProfile]
# The fields whose column the file's other columns can bear out.
CHECKED_FIELDS = (
    "start",
    "end",
    "customers_affected",
    "customer_minutes",
    "customer_hours",
    *DURATION.units,
)
_ADDED_UP = ("customers_affected", "customer_minutes", "customer_hours", "customers_served", "kva")
# The ranks of sums, after any column that holds the whole.
_NAMED_PARTS, _NUMBERED_PARTS = 3.5, 4.5
_ON_EVERY_ROW = ("start", "customers_affected", "customers_served", "feeder")


@dataclass
class Match:
    """A header read as one kind of table."""

    kind: Kind
    columns: dict[str, str] = field(default_factory=dict)  # field -> column, or several as A+B
    ambiguous: dict[str, list[str]] = field(default_factory=dict)
    settled: set[str] = field(default_factory=set)  # the fields that the user has decided
    guessed: list[str] = field(default_factory=list)  # those read from a name that fits loosely
    rivals: dict[str, list[str]] = field(default_factory=dict)  # the unread columns that fit too
    figures: list[Figure] = field(default_factory=list)  # of a table of predictions

    @property
    def missing(self) -> list[str]:
        found = self.columns.keys() | self.ambiguous.keys()
        return [group[0] for group in needed_names(self.kind) if found.isdisjoint(group)]

    def unread(self, profiles: Profiles) -> dict[str, ColumnProfile]:
        read = {p for column in self.columns.values() for p in parts_of(column, list(profiles))}
        return {name: profile for name, profile in profiles.items() if name not in read}


class _Candidate(NamedTuple):
    rank: float
    field: str
    column: str


def match_columns(kind: Kind, profiles: Profiles, chosen: Mapping[str, str]) -> Match:
    """Match columns, given with their profiles, to the fields that the user has not `chosen`."""
    match = Match(
        kind, {f: column for f, column in chosen.items() if column and f in field_names(kind)}
    )
    # A field's names say one thing, so the user's choice of one settles the others. A month and a
    # year are the exception, since they are read together.
    alternatives = [set(each.header_names) for each in FIELDS[kind] if "year" not in each.names]
    match.settled = set(chosen).union(*(g for g in alternatives if g & match.columns.keys()))
    match.settled |= {"duration"} if DURATION.units.keys() & set(chosen) else set()
    match.settled |= {"saidi"} if {"saidi_minutes", "saidi_hours"} & set(chosen) else set()
    free = match.unread(profiles)
    strict = sorted([*_candidates(kind, free, 0), *_sums(kind, free)], key=lambda each: each.rank)
    _assign(match, strict, match.settled)
    _pair_codes_with_names(match, profiles)
    if kind == "customers":
        _settle_parts_of_counts(match, profiles)

    # A name with one unknown word ("Customers Affected Net") serves only for what is needed.
    loose = list(_candidates(kind, match.unread(profiles), 1))
    found = (match.columns.keys() | match.ambiguous.keys()) - {"kva", "kva_served"}
    needed = {f for group in needed_names(kind) if found.isdisjoint(group) for f in group}
    needed |= {f"{side}_time" for side in ("start", "end") if f"{side}_date" in match.columns}
    needed -= {"kva", "customer_id"} if kind == "customers" else {"kva"}
    sure = set(match.columns)
    _assign(match, sorted(c for c in loose if c.field in needed), match.settled | sure)
    match.guessed = sorted(match.columns.keys() - sure)
    match.guessed += [
        c.field
        for c in strict
        if c.rank == _NUMBERED_PARTS and match.columns.get(c.field) == c.column
    ]
    match.columns.pop("caidi", None)  # with no unit it is left out, since SAIDI and SAIFI give it
    if kind == "outages":
        _join_dates_and_times(match, profiles, chosen)
        unread = match.unread(profiles)
        for _, name, column in [*strict, *loose]:
            is_open = name in CHECKED_FIELDS and name not in match.settled
            if is_open and set(parts_of(column, list(profiles))) <= unread.keys():
                match.rivals[name] = list(dict.fromkeys([*match.rivals.get(name, []), column]))
    for each in FIELDS[kind]:
        for name in each.header_names if each.is_descriptive else ():
            match.ambiguous.pop(name, None)
    return match


def _candidates(kind: Kind, profiles: Profiles, unknown_words: int) -> Iterator[_Candidate]:
    for column, profile in profiles.items():
        own = headers.own_field(column, kind)
        named: list[tuple[float, str]] = [
            (rule.rank, rule.field)
            for rule in headers.rules_for(column, kind, unknown_words)
            if profile.fits(rule.look) and not (rule.unless and profile.fits(rule.unless))
        ]
        if own and own != "feeder_name":  # by itself, that is the feeder
            named = [(0 if column == own else 1, own)]
        for rank, name in dict.fromkeys(named):
            if not profile.values and name in _ON_EVERY_ROW:
                rank += 10 * any(each.values for each in profiles.values())
            side = name.partition("_")[0]
            if side in ("start", "end"):
                by_name = "time" if own and own.endswith("_time") else "date"
                when = profile.when or ("stamp" if own == side or not own else by_name)
                name = side if when == "stamp" else f"{side}_{when}"
                rank = max(rank, 1) if own != side else rank
                # It may be the zone EST, but beside a column without it, it is an estimate.
                rank += 0.5 * bool(re.search(r"(?<![a-z])est(?![a-z])", fold(column)))
            yield _Candidate(rank, name, column)


def _sums(kind: Kind, profiles: Profiles) -> Iterator[_Candidate]:
    """Offer the sum of columns that divide the customers: urban and rural, or by class or voltage."""
    families: dict[str, dict[frozenset[str], list[str]]] = defaultdict(lambda: defaultdict(list))
    for column, profile in profiles.items():
        stem, ways = headers.as_part(column)
        if ways and profile.fits("number"):
            families[stem][ways].append(column)
    for stem, by_ways in families.items():
        rest = by_ways.pop(frozenset({"by_rest"}), [])
        # A table may divide the same customers in two ways, of which one is enough.
        ways, columns = max(
            by_ways.items(), key=lambda each: len(each[1]), default=(frozenset(), [])
        )
        rules = [r for r in headers.rules_for(stem or "customers", kind) if r.field in _ADDED_UP]
        if len(columns + rest) > 1 and rules:
            best = min(rules, key=lambda rule: rule.rank)
            rank = _NUMBERED_PARTS if "by_number" in ways else _NAMED_PARTS
            yield _Candidate(rank, best.field, "+".join(c for c in profiles if c in columns + rest))
            for total in (name for name in profiles if not stem and headers.is_only(name, "total")):
                yield _Candidate(3, best.field, total)


def _assign(match: Match, candidates: list[_Candidate], settled: set[str]) -> None:
    """Give each field its best-ranked column. Two columns of equal rank make it ambiguous."""
    ranks: dict[str, float] = {}
    taken: set[str] = set()
    for rank, name, column in candidates:
        if name in settled or column in taken or ranks.setdefault(name, rank) < rank:
            continue
        side = name.partition("_")[0]
        if name in (f"{side}_date", f"{side}_time") and ranks.get(side, rank) + 0.5 < rank:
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


def _pair_codes_with_names(match: Match, profiles: Profiles) -> None:
    """Read a place's code and its name together, where each has a column."""
    names = field_names(match.kind)
    for place, code_as, name_as in (
        ("feeder", "feeder", "feeder_name"),
        ("zone", "zone_code", "zone"),
        ("substation", "", "substation"),
    ):
        columns = [column for column in match.ambiguous.get(place, []) if profiles[column].values]
        if len(columns) != 2:
            continue
        code, name = sorted(columns, key=lambda column: _likeness_to_a_name(column, profiles))
        codes, called = profiles[code].cells, profiles[name].cells
        pairs = {pair for pair in zip(codes, called, strict=True) if all(pair)}
        is_pair = _likeness_to_a_name(code, profiles) < _likeness_to_a_name(name, profiles)
        if is_pair and len(pairs) <= 1.2 * len(dict(pairs)):
            del match.ambiguous[place]
            if place == "substation" and len({name for _, name in pairs}) < len(dict(pairs)):
                name = code  # two substations have one name
            found = {code_as: code, name_as: name}
            match.columns |= {
                f: c for f, c in found.items() if f in names and f not in match.settled
            }
    # Of a region, a district and an area, the zone is the one so called, else the first.
    if match.kind == "outages" and (columns := match.ambiguous.pop("zone", [])):
        called_so = [c for c in columns if re.search("zon[ae]|conj", fold(c))]
        match.columns["zone"] = (called_so or columns)[0]


def _likeness_to_a_name(column: str, profiles: Profiles) -> tuple[int, bool]:
    by_header = headers.mentions(column, "name", "description") - headers.mentions(
        column, "id", "number"
    )
    return by_header, by_header == 0 and not profiles[column].fits("number")


def _settle_parts_of_counts(match: Match, profiles: Profiles) -> None:
    """Read all the columns that divide a place's customers, and tell a list of meters from counts."""
    if columns := match.ambiguous.pop("customer_class", []):
        match.columns["customer_class"] = "+".join(columns)
    if "customer_id" in match.settled:
        return
    ids = match.ambiguous.pop("customer_id", None) or [match.columns.pop("customer_id", "")]
    if ids == [""] or "customers_served" in match.columns.keys() | match.ambiguous.keys():
        return
    meter = max(ids, key=lambda column: len(set(profiles[column].values)))
    month = match.columns.get("month", "")
    is_monthly = headers.mentions(month, "month")  # and not the day on which a meter was fitted
    keys = [match.columns.get(name) for name in ("feeder", "substation", "zone", "year")]
    keys.append(month if is_monthly or profiles[meter].fits("count") else None)
    places = list(
        zip(*(profiles[key].cells for key in keys if key and key in profiles), strict=True)
    )
    if len(set(places)) < len(places) or not profiles[meter].fits("count") or ids[1:]:
        match.columns["customer_id"] = meter
        if not is_monthly and "month" not in match.settled:
            match.columns.pop("month", None)
            match.ambiguous.pop("month", None)
            match.settled.add("month")
    elif "customers_served" not in match.settled:
        match.columns["customers_served"] = meter


def _join_dates_and_times(match: Match, profiles: Profiles, chosen: Mapping[str, str]) -> None:
    """Leave each side with one dated column: a full timestamp outranks a date beside it."""
    for side in ("start", "end"):
        parts = parts_of(match.columns.get(side, ""), list(profiles))
        if len(parts) == 2:
            day, time = sorted(parts, key=lambda part: profiles[part].when == "time")
            del match.columns[side]
            match.columns |= {f"{side}_date": day, f"{side}_time": time}
        if len(parts) != 1:
            continue
        if f"{side}_date" in match.columns:
            stamp_is_empty = not profiles[parts[0]].values
            if stamp_is_empty and f"{side}_time" not in match.columns:
                match.columns[f"{side}_time"] = parts[0]
            del match.columns[side if stamp_is_empty else f"{side}_date"]
        is_chosen = side in chosen and side in match.columns and f"{side}_time" not in chosen
        if is_chosen and profiles[parts[0]].when == "stamp":
            match.columns.pop(f"{side}_time", None)
