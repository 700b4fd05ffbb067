"""What a header leaves unsettled, and the columns that could settle it."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from relreport.base.errors import either, quoted
from relreport.base.messages import said
from relreport.base.names import phrase
from relreport.intake import headers
from relreport.intake.columns import Match, Profiles
from relreport.intake.refusals import IN_UNIT, Problem, Remedy, map_option, mapping

_MOST_OFFERED = 3
_NEEDS = {
    "start": said("when each outage started"),
    "customers_affected": said("how many customers were affected"),
    "end": said("when each outage ended, or how long it lasted"),
    "customers_served": said("how many customers are served"),
    "feeder": said("the feeder"),
    "saifi": said("a SAIFI, SAIDI or MAIFI"),
    "period": said("the day, month or year"),
    "cause": said("the code"),
    "cause_class": said("what each code means"),
}
_HOLDS = {"customer_class": said("parts that add up"), "model": said("scenarios")}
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
        ways = [
            mapping(name, column, said('"{column}" is the one', column=column))
            for column in columns
        ]
        if is_sum:
            ways.insert(0, mapping(name, "+".join(columns), said("they are to be added up")))
        found.append(
            Problem(
                said(
                    "{columns} could each be {name}. Choose with --map {name}=COLUMN.",
                    columns=quoted(columns),
                    name=name,
                ),
                tuple(ways),
            )
        )
    for name in [] if has_month_columns else match.missing:
        fields = [name, "duration_minutes"] if name == "end" else [name]
        options = either(said("--map {field}=COLUMN", field=field) for field in fields)
        text = said(
            "no column says {what}. Name it with {options}.", what=_NEEDS[name], options=options
        )
        estimates = [c for c in unread if headers.mentions(c, "estimate") and unread[c].when]
        if name == "end" and estimates:
            text += " " + said("An estimated time is no end.")
        if name == "start" and {"ci", "cml"} <= set(map(phrase, profiles)):
            text += " " + said(
                'If CI and CML are Ofgem\'s indices, call the first "CI per 100 customers".'
            )
        found.append(Problem(text, tuple(for_field(name, unread))))
    for name, column in match.columns.items():
        if name in ("saidi", "tiu") and match.kind != "outages":
            units = [(f"{name}_{unit}", column, IN_UNIT[unit]) for unit in ("minutes", "hours")]
            options = either(map_option(*each[:2]) for each in units)
            found.append(
                Problem(
                    said(
                        '"{column}" names no unit. Give {options}.', column=column, options=options
                    ),
                    tuple(mapping(*u) for u in units),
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
    meaning = _HOLDS.get(name, name)
    for column in columns[:_MOST_OFFERED]:
        yield mapping(
            name, column, said('"{column}" holds {meaning}', column=column, meaning=meaning)
        )
