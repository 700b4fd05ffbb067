"""The exact probability that a source reaches a load, by conditioning on each component in turn.

The result is a binary decision diagram with a layer for each component. The *frontier* is the set
of nodes that touch both decided and undecided components, and each has a numbered *slot*. Outcomes
with the same connections among the frontier's nodes share one *state*, so the work grows with a
diagram's width and hardly with its length. If there are too many states, those that need the most
failures are left unknown.
"""

import heapq
import math
from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence, Set
from typing import NamedTuple

import numpy as np

from relreport.assets.block import Floats

Arc = tuple[Hashable, Hashable]
Cut = tuple[int, ...]
_Reach = tuple[int, ...]  # for the node in each slot, a bit for each slot that it reaches

FAILS, WORKS, UNKNOWN, _START = range(4)  # the first three are states of every layer
MOST_CUTS = 10_000
_MOST_WORK = 12_000_000  # states times frontier nodes; this many take a few seconds
_MOST_STEPS = 1_500_000  # of the search for cuts
_SOURCE, _LOAD = 1, 2  # the bits of the first two slots


class Layer(NamedTuple):
    """A component's layer: each state's next state if it works (`up`) or fails (`down`)."""

    component: int
    up: list[int]
    down: list[int]


class Structure(NamedTuple):
    """A diagram's structure function, as a binary decision diagram."""

    layers: list[Layer]
    order: float  # outcomes with up to this many failures are all known; inf if every one is

    def chance(self, outcome: int, failing: Floats) -> Floats:
        """Return an outcome's probability, for each column of failure probabilities."""
        value = np.zeros((_START + 1, failing.shape[1]))
        value[outcome] = 1
        for component, up, down in reversed(self.layers):
            value = (1 - failing[component]) * value[up] + failing[component] * value[down]
        return np.asarray(value[_START])

    def importance(self, failing: Floats) -> Floats:
        """Return each component's Birnbaum importance: the probability that it is critical."""
        gaps, fails = [], np.eye(_START + 1)[FAILS]
        for component, up, down in reversed(self.layers):
            gaps.append(fails[down] - fails[up])
            fails = fails[up] + failing[component] * gaps[-1]
        found, reached = np.zeros(len(failing)), np.eye(_START + 1)[_START]
        for (component, up, down), gap in zip(self.layers, reversed(gaps), strict=True):
            found[component] = reached @ gap
            weights = np.outer([1 - failing[component], failing[component]], reached)
            reached = np.bincount(up + down, weights.ravel()).astype(float)
        return found.clip(0, 1)

    def minimal_cuts(self, most_order: float, effort: float) -> tuple[list[Cut], float]:
        """Return the minimal cut sets, smallest first, and the order up to which none is missing.

        For each of its components, a partial cut carries the state that it would be in had that
        component worked. Once one of them is shown to make no difference, the cut is not minimal.
        """
        fewest = [[0, math.inf, math.inf, math.inf]]  # further failures that make each state fail
        for _, up, down in reversed(self.layers):
            later = fewest[-1]
            fewest.append([min(later[u], later[d] + 1) for u, d in zip(up, down, strict=True)])
        fewest.reverse()
        waiting: dict[float, list[tuple[int, int, Cut, Set[int]]]] = defaultdict(list)
        waiting[fewest[0][_START]].append((0, _START, (), set()))
        cuts: list[Cut] = []
        steps, most_order = 0, min(most_order, self.order)
        while (order := min(waiting, default=math.inf)) <= most_order and order < math.inf:
            found: list[Cut] = []
            while waiting[order]:
                at, state, cut, others = waiting[order].pop()
                steps += 1 + len(others)
                if steps > _MOST_STEPS * effort or len(cuts) + len(found) > MOST_CUTS:
                    return cuts, order - 1
                if fewest[at][state] == 0:
                    found.append(tuple(sorted(cut)))
                    continue
                (component, up, down), later = self.layers[at], fewest[at + 1]
                for to, taken, alternatives in (
                    (up[state], cut, {up[other] for other in others}),
                    (down[state], (*cut, component), {up[state], *(down[o] for o in others)}),
                ):
                    is_minimal = to not in alternatives and all(later[o] for o in alternatives)
                    if later[to] < math.inf and is_minimal:
                        waiting[len(taken) + later[to]].append((at + 1, to, taken, alternatives))
            del waiting[order]
            cuts += sorted(found)
        return cuts, math.inf if order == self.order == math.inf else most_order


def conditioned(
    arcs: Mapping[int, Sequence[Arc]],
    perfect: Set[int],
    ends: Arc,
    effort: float = 1,
    most_order: float = math.inf,
) -> Structure:
    """Build the structure function, by conditioning on every component in turn.

    Args:
        arcs: The directed arcs that each component provides while it works; at least one.
        perfect: The components that never fail.
        ends: The source and the load.
        effort: Multiplies the limit on work.
        most_order: Outcomes with more failures than this are left unknown.
    """
    states: dict[_Reach, int] = {(_SOURCE, _LOAD): 0}  # each with its fewest failures
    layers, work, order = [], _MOST_WORK * effort, math.inf
    for at, step in enumerate(_steps(arcs, ends)):
        can_fail = step.component not in perfect
        outcomes = [(step.after(state, True), step.after(state, not can_fail)) for state in states]
        following: dict[_Reach, int] = {}
        for (up, down), failures in zip(outcomes, states.values(), strict=True):
            for state, count in ((up, failures), (down, failures + can_fail)):
                if isinstance(state, tuple):
                    following[state] = min(count, following.get(state, count))
        work -= len(states) * (step.width + 8)
        # A layer may take a few times its share of the work left, since most layers are narrow.
        room = max(int(work / (step.width + 8) / max((len(arcs) - at) / 3, 2)), 1)
        bound = min(order, most_order)
        if len(following) > room:
            bound = min(bound, sorted(following.values())[room] - 1)
        states = {state: count for state, count in following.items() if count <= bound}
        order = bound if len(states) < len(following) else order
        numbers: dict[_Reach | int, int] = {FAILS: FAILS, WORKS: WORKS}
        numbers.update((state, number) for number, state in enumerate(states, _START))
        ups, downs = (
            [FAILS, WORKS, UNKNOWN, *(numbers.get(pair[side], UNKNOWN) for pair in outcomes)]
            for side in (0, 1)
        )
        layers.append(Layer(step.component, ups, downs))
    return Structure(layers, order)


class _Step(NamedTuple):
    component: int
    arcs: list[tuple[int, int]]  # between slots
    width: int
    closed: int  # a bit for each slot whose node leaves the frontier after this component
    spent: int  # the same for the source and the load, which never give up their slots

    def after(self, state: _Reach, works: bool) -> _Reach | int:
        rows = [*state, *(1 << slot for slot in range(len(state), self.width))]
        for tail, head in self.arcs if works else ():
            bit, beyond = 1 << tail, rows[head]
            rows = [row | beyond if row & bit else row for row in rows]
        if rows[0] & _LOAD:
            return WORKS
        # Forget the other connections of a node that is fed or reaches the load, to merge states.
        fed, settled = rows[0] & ~self.closed, rows[0] | self.closed
        for slot, row in enumerate(rows):
            if settled >> slot & 1:
                rows[slot] = 1 << slot
            else:
                rows[slot] = 1 << slot | _LOAD if row & _LOAD else row & ~settled
        rows[0] = fed
        if self.spent & _SOURCE and fed == _SOURCE:
            return FAILS
        if self.spent & _LOAD and not any(row & _LOAD for row in rows[2:]):
            return FAILS
        return tuple(rows)


def _steps(arcs: Mapping[int, Sequence[Arc]], ends: Arc) -> Iterator[_Step]:
    """Order the components to keep the frontier small. Ties go to the one longest on it."""
    nodes = {c: list(dict.fromkeys(node for arc in own for node in arc)) for c, own in arcs.items()}
    touching = defaultdict(list)
    for component, own in nodes.items():
        for node in own:
            touching[node].append(component)
    left = Counter({node: len(components) for node, components in touching.items()})
    slots, width = {ends[0]: 0, ends[1]: 1}, 2
    free: list[int] = []
    since = dict.fromkeys(arcs, math.inf) | dict.fromkeys(touching[ends[0]], 0)

    def rank(component: int) -> tuple[bool, int, float, int]:
        inner = [node for node in nodes[component] if node not in ends]
        opened = sum((node not in slots) - (left[node] == 1) for node in inner)
        return since[component] == math.inf, opened, since[component], component

    queue = sorted(map(rank, arcs))
    while queue:
        if (component := heapq.heappop(queue)[-1]) not in since:
            continue
        del since[component]
        new = [node for node in nodes[component] if node not in slots]
        for node in new:
            slots[node] = heapq.heappop(free) if free else width
            width = max(width, slots[node] + 1)
        joined = [(slots[tail], slots[head]) for tail, head in arcs[component]]
        left.subtract(nodes[component])
        closed = [slots.pop(n) for n in nodes[component] if not left[n] and n not in ends]
        for slot in closed:
            heapq.heappush(free, slot)
        for node in (n for n in nodes[component] if n in new or left[n] == 1):
            for other in (each for each in touching[node] if each in since):
                since[other] = min(since[other], len(arcs) - len(since))
                heapq.heappush(queue, rank(other))
        spent = (0 if left[ends[0]] else _SOURCE) | (0 if left[ends[1]] else _LOAD)
        yield _Step(component, joined, width, sum(1 << slot for slot in closed), spent)
