"""The outages of a diagram's load: from forced outages, active failures and maintenance."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from relreport.assets import overlaps
from relreport.assets.block import Block
from relreport.assets.conditioning import WORKS, Arc, Cut, Structure, conditioned
from relreport.assets.diagram import SOURCE, Diagram, Link, reachable
from relreport.assets.schema import HOURS_A_YEAR
from relreport.base.errors import InputError
from relreport.base.messages import said, said_of

FORCED, ACTIVE, OVERLAP, PLANNED = "forced", "active", "during_maintenance", "planned"
_MOST_CHAIN_WORK = 10**10
_MOST_ACTIVE_WORK = 250_000  # components with active failures, times all components
_NOTED_GAP = 0.01  # note a larger relative gap between the exact and the cut sets' rates


class Event(NamedTuple):
    name: str
    kind: str
    cut: Cut
    rate: float  # a year
    hours: float


@dataclass(frozen=True)
class Outages:
    structure: Structure
    events: list[Event]
    order: float  # no cut set of up to this order is missing; inf if none is at all
    exact_rate: float  # of forced outages at constant rates
    notes: list[str]


def outages(
    diagram: Diagram, load: str, most_order: float = math.inf, effort: float = 1
) -> Outages:
    """Find a load's minimal cut sets, and the rate and length of the outages that each gives.

    Args:
        effort: Multiplies the limits on work.
    """
    near = reachable(diagram.links, [load], both_ways=True)
    links = [link for link in diagram.links if {link.tail, link.head} <= near | {SOURCE}]
    structure = _structure(diagram, links, load, effort)
    cuts, order = structure.minimal_cuts(most_order, effort)
    if diagram.weather:
        order = _solvable_order(diagram, cuts, order, effort)
        cuts = [cut for cut in cuts if len(cut) <= order]
    if order < 1:
        raise InputError(
            said(
                "The diagram is too meshed to find even its single points of failure. Study its"
                " parts apart, and put each in as one row."
            )
        )
    notes: list[str] = []
    if order < math.inf:
        reason = said("as asked") if order == most_order else said("since the diagram is large")
        size = int(order)
        notes.append(
            said_of(
                "Only cut sets of up to {count:,} component are counted, {reason}.",
                "Only cut sets of up to {count:,} components are counted, {reason}.",
                size,
                reason=reason,
            )
        )
    events = [
        event for cut in cuts for event in _events(diagram, cut, [diagram.blocks[c] for c in cut])
    ]
    events += _active_events(diagram, links, load, set(cuts), min(order, 2), effort, notes)
    exact = _exact_rate(diagram, structure)
    summed = sum(overlaps.forced([diagram.blocks[c] for c in cut], None).rate for cut in cuts)
    if cuts and abs(summed - exact) > _NOTED_GAP * exact:
        notes.append(
            said(
                "The cut sets add up to {summed:.4g} forced outages a year at constant rates, where"
                " the exact figure is {exact:.4g}, so what rests on them is rough.",
                summed=summed,
                exact=exact,
            )
        )
    return Outages(structure, events, order, exact, notes)


def _structure(
    diagram: Diagram, links: list[Link], load: str, effort: float, most_order: float = math.inf
) -> Structure:
    """Build the structure function. A node's busbars are in series, from its entry to its exit."""
    arcs: dict[int, list[Arc]] = defaultdict(list)
    busbars: dict[str, int] = defaultdict(int)
    for block, node, other, _ in links:
        if node == other:
            arcs[block].append(((node, busbars[node]), (node, busbars[node] + 1)))
            busbars[node] += 1
    for block, tail, head, is_one_way in links:
        if tail != head:
            ways = [(tail, head)] if is_one_way else [(tail, head), (head, tail)]
            arcs[block] += [((start, busbars[start]), (end, 0)) for start, end in ways]
    perfect = {block for block in arcs if not diagram.blocks[block].can_go_out}
    return conditioned(arcs, perfect, ((SOURCE, 0), (load, busbars[load])), effort, most_order)


def _solvable_order(diagram: Diagram, cuts: list[Cut], order: float, effort: float) -> float:
    """Return the highest order whose weather chains can all be solved within the work limit."""
    work = 0
    for cut in cuts:
        work += overlaps.chain_work([diagram.blocks[block] for block in cut])
        if work > _MOST_CHAIN_WORK * effort and len(cut) > 1:
            return len(cut) - 1
    return order


def _events(
    diagram: Diagram, cut: Cut, blocks: Sequence[Block], kind: str = FORCED
) -> Iterator[Event]:
    names = [block.name for block in blocks]
    if not diagram.has_rates:
        yield Event(" + ".join(names), kind, cut, math.nan, math.nan)
        return
    if all(block.rate for block in blocks):
        yield Event(" + ".join(names), kind, cut, *overlaps.forced(blocks, diagram.weather))
    if len(blocks) > 1 or blocks[0].spares:
        for at, outage in overlaps.during_maintenance(blocks).items():
            marked = [*names[:at], f"{names[at]} (maintenance)", *names[at + 1 :]]
            yield Event(" + ".join(marked), OVERLAP, cut, *outage)
    elif rate := blocks[0].units * blocks[0].maintenance_rate:
        yield Event(f"{names[0]} (maintenance)", PLANNED, cut, rate, blocks[0].maintenance_hours)


def _active_events(
    diagram: Diagram,
    links: list[Link],
    load: str,
    cuts: set[Cut],
    order: float,
    effort: float,
    notes: list[str],
) -> Iterator[Event]:
    """Yield the outages from active failures, alone or while one other component is out.

    An active failure trips the nearest breakers, which de-energizes everything between them. It is
    skipped if the component's own outage already loses the load, for the whole repair time.
    """
    blocks = diagram.blocks
    active = sorted({link.block for link in links if blocks[link.block].active_rate})
    if len(active) * len(links) > _MOST_ACTIVE_WORK:
        raise InputError(
            said(
                "{count:,} components with active failures among {other_count:,} are too many. Give"
                " active_rate only to those near the load, or study the substations apart.",
                count=len(active),
                other_count=len(links),
            )
        )
    unbroken = [link for link in links if not blocks[link.block].breaker]
    is_partial = False
    for number in active:
        block = blocks[number]
        if (number,) in cuts and not block.spares:
            continue
        own = {node for link in links if link.block == number for node in (link.tail, link.head)}
        dead = reachable(unbroken, own - {SOURCE}, both_ways=True)
        left = [link for link in links if not {link.tail, link.head} & dead]
        others: list[Cut] = [()]
        if load in reachable(left, [SOURCE]):
            share = effort / len(active)
            structure = _structure(diagram, left, load, share, most_order=1)
            others, reached = structure.minimal_cuts(order - 1, share)
            is_partial |= reached < order - 1
        for other in others:
            both = tuple(sorted((number, *other)))
            if other not in cuts and (block.spares or both not in cuts):
                out = [_until_isolated(block), *(blocks[each] for each in other)]
                yield from _events(diagram, both, out, ACTIVE)
    if is_partial:
        notes.append(
            said("The diagram is large, so some active failures are counted only on their own.")
        )


def _until_isolated(block: Block) -> Block:
    """Return a block that is down from this one's active failure until it is isolated."""
    share = float(block.running[0]) * block.active_rate / block.rate
    return replace(
        block,
        name=f"{block.name} (active)",
        rate=share * block.rate,
        normal_rate=share * block.normal_rate,
        adverse_rate=share * block.adverse_rate,
        repair_hours=float(np.fmin(block.switch_hours, block.repair_hours)),
        units=1,
        needed=1,
        standby=False,
        waits_for_weather=False,
        maintenance_rate=0,
    )


def _exact_rate(diagram: Diagram, structure: Structure) -> float:
    """Return the exact failure rate: the load recovers whenever a critical component does."""
    if structure.order < math.inf or not diagram.has_rates:
        return math.nan
    chances, recoveries = np.array([block.steady for block in diagram.blocks]).T
    frequency = structure.importance(chances) @ (chances * recoveries) * HOURS_A_YEAR
    return float(frequency / max(structure.chance(WORKS, chances[:, None])[0], 1e-300))
