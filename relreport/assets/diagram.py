"""Check a block diagram's table, and turn it into a graph of blocks."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from relreport.assets.block import Block, Weather
from relreport.assets.schema import HOURS_A_YEAR, PARAMETERS, WEATHER
from relreport.base.errors import either, quoted, suggestion
from relreport.base.messages import said
from relreport.base.names import name_key
from relreport.base.table_schemas import Findings, RowText

SOURCE, LOAD = "source", "load"
_TERMINALS = {SOURCE: ("source", "fuente", "fonte"), LOAD: ("load", "carga")}
MOST_ROWS = 5000
_NEED_A_RATE = ["repair_hours", "adverse_rate", "maintenance_rate", "active_rate"]


class Link(NamedTuple):
    """One row of the table. A link from a node to itself is that node's busbar."""

    block: int
    tail: str
    head: str
    is_one_way: bool


@dataclass(frozen=True)
class Diagram:
    blocks: list[Block]
    links: list[Link]
    weather: Weather | None
    has_rates: bool
    loads: dict[str, str]  # the node of each load that was asked for


def checked_diagram(
    name: str,
    table: pd.DataFrame,
    findings: Findings,
    loads: Collection[str] = (LOAD,),
    has_other_loads: bool = False,
) -> Diagram | None:
    """Return the diagram of a typed table, or None if `findings` holds any problem.

    Args:
        loads: The nodes to be fed. Any that the table lacks are fed by its node `load`.
        has_other_loads: Take a dead end for another load, instead of refusing it.
    """
    if table.empty:
        findings.problems.append(
            said("{name} has no rows. Give it one for each component.", name=name)
        )
        return None
    if len(table) > MOST_ROWS:
        findings.problems.append(
            said(
                "{name} has {count:,} rows, and the most is {most_rows:,}. A part that has one way"
                " in and one way out can be studied apart, and put in as one row.",
                name=name,
                count=len(table),
                most_rows=MOST_ROWS,
            )
        )
        return None
    table = table.dropna(subset=["component", "from_node", "to_node"])
    if table.empty:  # the empty cells are reported already
        return None
    table = table.assign(
        key=table["component"].map(name_key),
        tail=table["from_node"].map(name_key),
        head=table["to_node"].map(name_key),
    )
    nodes = {*table["tail"], *table["head"]}
    for terminal, spellings in _TERMINALS.items():
        own = next((each for each in spellings if each in nodes), terminal)
        table[["tail", "head"]] = table[["tail", "head"]].replace(own, terminal)
    first = table.drop_duplicates("key")
    numbers = {key: number for number, key in enumerate(first["key"])}
    links = [
        Link(numbers[key], *rest) for key, *rest in table[["key", "tail", "head", "one_way"]].values
    ]
    _check_parameters(name, table, findings)
    weather = _weather(name, table, findings)
    fed = _check_graph(name, table, links, findings, loads, has_other_loads)
    if findings.problems:
        return None
    blocks = [_block(row, weather) for row in first.to_dict("records")]
    findings.add(
        name,
        first[[block.active_rate > block.rate * (1 + 1e-9) for block in blocks]],
        said("active_rate is above the failure rate, of which it is a part. Correct one."),
    )
    has_rates = bool(table["failure_rate"].notna().any())
    return None if findings.problems else Diagram(blocks, links, weather, has_rates, fed)


def reachable(links: Iterable[Link], starts: Iterable[str], both_ways: bool = False) -> set[str]:
    """Return the nodes that can be reached from `starts` without passing through the source."""
    beyond = defaultdict(list)
    for link in links:
        beyond[link.tail].append(link.head)
        if both_ways or not link.is_one_way:
            beyond[link.head].append(link.tail)
    reached = set(starts)
    waiting = list(reached)
    while waiting:
        new = set(beyond[waiting.pop()]) - reached - {SOURCE}
        reached |= new
        waiting += new
    return reached


def _block(row: dict[Any, Any], weather: Weather | None) -> Block:
    given = {label: row[label] for label in PARAMETERS if pd.notna(row[label])}
    given |= {label: int(given[label]) for label in ("units", "needed") if label in given}
    normal = given.pop("failure_rate", 0.0)
    adverse = given.pop("adverse_rate", normal)
    rate = weather.mean(normal, adverse) if weather and adverse != normal else normal
    given["repair_hours"] = row["repair_hours"] if rate else 1  # unused if the block never fails
    return Block(row["component"], rate, normal, adverse, **given)


def _check_parameters(name: str, table: pd.DataFrame, findings: Findings) -> None:
    flags = [label for label, column in PARAMETERS.items() if column.holds == "flag"]
    has_figures = table[[label for label in PARAMETERS if label not in flags]].notna().any(axis=1)
    is_repeat = table.duplicated("key")
    findings.add(
        name,
        table[is_repeat & (has_figures | table[flags].any(axis=1))],
        lambda row: said(
            '"{component}" stands on an earlier line too. Give it a name of its own, or, if it'
            " is the very same component, leave its figures empty here.",
            component=row["component"],
        ),
    )
    rows = table[~is_repeat]

    def report(is_faulty: "pd.Series[bool]", text: str) -> None:
        findings.add(name, rows[is_faulty], text)

    has_chance, has_rate = rows["reliability"].notna(), rows["failure_rate"].notna()
    report(
        ~has_chance & ~has_rate,
        said("there is no reliability or failure_rate. Give one: 1 or 0 for what never fails."),
    )
    if has_rate.any():
        report(
            has_chance,
            said("there is a reliability, and the table has failure rates. Keep one kind."),
        )
    else:
        for label in _NEED_A_RATE:
            report(
                rows[label].notna(),
                said("{label} needs a failure_rate in place of the reliability.", label=label),
            )
    units, needed = rows["units"].fillna(1), rows["needed"]
    for label, counts in (("units", units), ("needed", needed)):
        report(
            (counts % 1 > 0) | (counts == 0),
            said("{label} must be a whole number, 1 or more.", label=label),
        )
    report(needed > units, said("needed is more than units. Correct one."))
    report(
        (units > 1) & needed.isna() & ~rows["standby"],
        said("needed is empty. Say how many of the units it takes to carry the load."),
    )
    report(
        rows["standby"] & (units == needed.fillna(1)),
        said("standby is yes, but no unit is spare. Count the spares in units."),
    )
    fails = (rows["failure_rate"] > 0) | (rows["adverse_rate"] > 0)
    for label, uses in (
        ("repair_hours", fails),
        ("maintenance_hours", rows["maintenance_rate"] > 0),
        ("switch_hours", rows["active_rate"] > 0),
    ):
        report(
            uses & (rows[label] == 0),
            said("{label} is 0. Give a time, such as 0.01 if it is brief.", label=label),
        )
        if label == "switch_hours" or rows[label].notna().any():
            report(uses & rows[label].isna(), said("{label} is empty. Fill it in.", label=label))
        elif uses.any():
            findings.warnings.append(
                said(
                    "{name} has no {label}, so what depends on them is undefined.",
                    name=name,
                    label=label,
                )
            )
    findings.warn(
        name,
        rows[(rows["maintenance_hours"] > 0) & rows["maintenance_rate"].isna()],
        said(
            "maintenance_hours is not used, since maintenance_rate is empty. Fill it in, or give 0."
        ),
    )
    findings.warn(
        name,
        rows[rows["switch_hours"].notna() & rows["active_rate"].isna() & rows["standby"]],
        said("switch_hours is not used: it goes with active_rate, and a spare starts at once."),
    )
    if (rows["active_rate"] > 0).any() and not rows["breaker"].any():
        findings.problems.append(
            said(
                "{name} has active failures, but no breaker to clear them. Put yes under breaker on"
                " the row of each.",
                name=name,
            )
        )


def _weather(name: str, table: pd.DataFrame, findings: Findings) -> Weather | None:
    durations = {}
    for label in WEATHER:
        if len(given := table[label].dropna()):
            durations[label] = float(given.iloc[0])
            others = table.loc[given.index[given != durations[label]]]
            message = said(
                "{label} differs from an earlier line's. A diagram has only one.", label=label
            )
            findings.add(name, others, message)
    if not (table["adverse_rate"].notna() | table["waits_for_weather"]).any():
        if durations:
            findings.warnings.append(
                said("{name}: no row has an adverse_rate, so weather plays no part.", name=name)
            )
        return None
    weather = Weather(math.nan, math.nan)
    if durations.keys() == {"adverse_months"}:
        hours = durations["adverse_months"] * HOURS_A_YEAR / 12
        weather = Weather(HOURS_A_YEAR - hours, hours)
    elif durations.keys() == set(Weather._fields):
        weather = Weather(**durations)
    if not min(weather) > 0:
        findings.problems.append(
            said(
                "{name} does not say how long adverse weather lasts. On any one row give either"
                " adverse_months (over 0, under 12), or normal_hours and adverse_hours (over 0).",
                name=name,
            )
        )
    return weather


def _check_graph(
    name: str,
    table: pd.DataFrame,
    links: list[Link],
    findings: Findings,
    loads: Collection[str],
    has_other_loads: bool,
) -> dict[str, str]:
    """Return the node that feeds each load, where one does."""
    spellings = [*table["from_node"], *table["to_node"]]
    spelt = dict(zip([*table["tail"], *table["head"]], spellings, strict=True))
    named = {load: key for load in loads if (key := name_key(load)) in spelt and key != SOURCE}
    has_stand_in = LOAD in spelt and not has_other_loads
    fed = (dict.fromkeys(loads, LOAD) if has_stand_in else {}) | named
    if SOURCE not in spelt or not fed:
        names = [load for load in loads if load != SOURCE] + ([] if has_other_loads else [LOAD])
        if SOURCE not in spelt:
            names, remedy = [SOURCE], said("Give its first node that name.")
        elif name == "supply":
            remedy = said("Give its last node that name.")
        else:
            remedy = said("Give its last node that name, or name it with --load.")
        wanted = either(quoted([each]) for each in list(dict.fromkeys(names))[:30])
        findings.problems.append(
            said(
                "{name} has no node {wanted}. {remedy} Its nodes are {names}.",
                name=name,
                wanted=wanted,
                remedy=remedy,
                names=quoted(spelt.values()),
            )
        )
        return fed

    def touching(nodes: set[str], text: Callable[[str], str]) -> tuple[pd.DataFrame, RowText]:
        """Return the rows that end at one of these nodes, and the message that names it."""

        def message(row: Any) -> str:
            node = row["tail"] if row["tail"] in nodes else row["head"]
            hint = suggestion(spelt[node], (spelt[each] for each in spelt if each != node))
            return text(spelt[node]) + hint

        return table[table["tail"].isin(nodes) | table["head"].isin(nodes)], message

    reached = reachable(links, [SOURCE])
    findings.add(name, *touching(set(spelt) - reached, _unreached))
    ends = Counter(n for link in links if link.tail != link.head for n in (link.tail, link.head))
    dead = {node for node in reached if ends[node] == 1} - {SOURCE, *fed.values()}
    # An outgoing feeder matters through its active failures. Any other dead end is a misspelling.
    exits = set(table["head"][table["one_way"] & (table["active_rate"] > 0)])
    meant = dead if has_other_loads else dead & exits
    findings.add(name, *touching(dead - meant, _dead_end))
    findings.warn(name, *touching(meant, _other_load))
    return fed


def _unreached(node: str) -> str:
    return said(
        'no path leads from the source to "{node}". Check the nodes, and one_way.', node=node
    )


def _dead_end(node: str) -> str:
    return said(
        '"{node}" is a dead end. Correct the name, or remove the row. A way out to a feeder'
        " takes one_way and an active_rate.",
        node=node,
    )


def _other_load(node: str) -> str:
    return said('"{node}" is a dead end, taken for another load.', node=node)
