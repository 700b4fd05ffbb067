"""What a header leaves unsettled, and the columns that could settle it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from relreport.base.errors import quoted
from relreport.base.names import phrase
from relreport.intake import headers
from relreport.intake.columns import Match, Profiles
from relreport.intake.refusals import Problem, Remedy, map_option, mapping

_MOST_OFFERED = 3
_NEEDS = {
    "start": "when each outage started",
    "customers_affected": "how many customers were affected",
    "end": "when each outage ended, or how long it lasted",
    "customers_served": "how many customers are served",
    "feeder": "the feeder",
    "saifi": "a SAIFI, SAIDI or MAIFI",
    "period": "the day, month or year",
    "cause": "the code",
    "cause_class": "what each code means",
}
# A column whose name says any of these is something else.
_NO_TIME = ("estimate", "planned", "modified")
_NO_COUNT = (
    *(
        "id",
        "ticket",
        "row",
        "feeder",
        "substation",
        "zone",
        "cause",
        "type",
        "kva",
        "load",
        "subset",
    ),
    *(
        "transformers",
        "duration",
        "minutes",
        "hours",
        "seconds",
        "days",
        "date",
        "time",
        "year",
        "month",
    ),
    *(
        "attribute",
        "personal",
        "phases",
        "operations",
        "stage",
        "saidi",
        "saifi",
        "customer_minutes",
    ),
    "customer_hours",
)


def problems(match: Match, profiles: Profiles, has_month_columns: bool) -> list[Problem]:
    unread = match.unread(profiles)
    found = []
    for name, columns in match.ambiguous.items():
        is_sum = name in ("customers_affected", "customers_served") and _are_parts(
            columns, profiles
        )
        ways = [mapping(name, column, f'"{column}" is the one') for column in columns]
        if is_sum:
            ways.insert(0, mapping(name, "+".join(columns), "they are to be added up"))
        found.append(
            Problem(
                f"{quoted(columns)} could each be {name}. Choose with --map {name}=COLUMN.",
                tuple(ways),
            )
        )
    for name in [] if has_month_columns else match.missing:
        text = f"no column says {_NEEDS[name]}. Name it with --map {name}=COLUMN"
        text += " or --map duration_minutes=COLUMN." if name == "end" else "."
        estimates = [c for c in unread if headers.mentions(c, "estimate") and unread[c].when]
        if name == "end" and estimates:
            text += " An estimated time is no end."
        if name == "start" and {"ci", "cml"} <= set(map(phrase, profiles)):
            text += ' If CI and CML are Ofgem\'s indices, call the first "CI per 100 customers".'
        found.append(Problem(text, tuple(for_field(name, unread))))
    for name, column in match.columns.items():
        if name in ("saidi", "tiu") and match.kind != "outages":
            units = [
                (f"{name}_{unit}", column, f"it is in {unit}") for unit in ("minutes", "hours")
            ]
            options = " or ".join(map_option(*each[:2]) for each in units)
            found.append(
                Problem(
                    f'"{column}" names no unit. Give {options}.', tuple(mapping(*u) for u in units)
                )
            )
    return found


def _are_parts(columns: list[str], profiles: Profiles) -> bool:
    """Whether counts could be parts of a whole: none of them is always the largest."""
    numbers = [
        [int(c) if c.isdecimal() else 0 for c in profiles[each].cells]
        for each in columns
        if each in profiles
    ]
    largest = [max(row) for row in zip(*numbers, strict=True)]
    return len(numbers) == len(columns) and largest not in numbers


def for_field(name: str, unread: Profiles) -> Iterator[Remedy]:
    """Offer the unread columns whose values would do for a field, and whose names say nothing else."""
    filled = {column: profile for column, profile in unread.items() if profile.values}
    columns: list[str] = []
    if name in ("start", "end"):
        other = "end" if name == "start" else "start"
        times = {
            c: p.when for c, p in filled.items() if p.when and not headers.mentions(c, *_NO_TIME)
        }
        times = {
            c: when
            for c, when in times.items()
            if headers.mentions(c, name) or not headers.mentions(c, other)
        }
        columns = [column for column, when in times.items() if when == "stamp"]
        columns += [
            f"{a}+{b}" for a, b in pairwise(times) if (times[a], times[b]) == ("date", "time")
        ]
    elif name in ("customers_affected", "customers_served"):
        families = defaultdict(list)
        for column, profile in filled.items():
            is_whole = all(
                value.replace(".", "").replace(",", "").isdecimal() for value in profile.values
            )
            is_bare = headers.is_only(column, "number|event|outage", "number event outage")
            is_other = headers.mentions(
                column, *_NO_COUNT, *(["served"] if name == "customers_affected" else [])
            )
            if is_whole and profile.fits("count") and not is_bare and not is_other:
                families[headers.as_part(column)[0]].append(column)
        columns = ["+".join(family) for family in families.values()]
        parts = [
            c
            for family in families.values()
            for c in family
            if headers.mentions(c, "customers", "affected")
        ]
        columns = list(dict.fromkeys(["+".join(parts), *columns] if parts[1:] else columns))
        columns.sort(
            key=lambda column: not headers.mentions(column, "customer", "customers", "affected")
        )
    elif name in ("feeder", "customer_class", "model", "section"):
        columns = [
            c for c, p in filled.items() if p.fits("text") and not p.when and len(set(p.values)) > 1
        ]
    meaning = {"customer_class": "parts that add up", "model": "scenarios"}.get(name, name)
    for column in columns[:_MOST_OFFERED]:
        yield mapping(name, column, f'"{column}" holds {meaning}')
