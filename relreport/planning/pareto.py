"""Searching one piece for its *front*: the sets that no other beats in both spend and harm.

Work is counted and not timed, so the same input gives the same plan on any machine. A unit is
about half a microsecond.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from relreport.network import trees
from relreport.network.trees import Floats, Ints
from relreport.planning import placements
from relreport.planning.subnetworks import Chosen, Evaluator, Piece

_MOST_SEEDS = 4


class Terms(NamedTuple):
    """Spend is cost + `upkeep_spent` × yearly cost. Harm is a measure's change, and maybe upkeep."""

    measure: int
    upkeep_spent: float
    upkeep_harms: bool
    most_spend: float


class Front(NamedTuple):
    """Sets by rising spend and falling harm."""

    spend: Floats
    harm: Floats
    sets: list[Chosen]
    whole_harm: float  # the measure itself, with nothing done
    noise: float  # a smaller difference in harm is none
    tip: Chosen | None = None  # the set from which to grow larger ones, if they may gain more
    unknown_from: float = 0  # every set that spends less than this was evaluated


def allowing(spend: float) -> float:
    """Return a limit that a sum of costs does not pass by rounding alone."""
    return spend * (1 + 1e-12) + 1e-9


def unbeaten(spend: Floats, harm: Floats, noise: float) -> Ints:
    """Return the points of the front. Of those that are alike, the first listed stands."""
    order = np.lexsort((np.round(harm / noise), np.round(spend, 5)))
    best_before = np.minimum.accumulate(np.append(np.inf, harm[order][:-1]))
    return order[harm[order] < best_before - noise]


def grown(piece: Piece, front: Front | None, steps: int, terms: Terms, allowance: float) -> Front:
    """Add the action that gains most for its spend, so many times, to the front's `tip`."""
    search = _Search(piece, terms, front)
    chains: list[Chosen] = [search.front.tip or ()]
    if (
        front is None
    ):  # an automated tie may gain nothing without a quick device, nor that without it
        ties = [tie for tie in search.evaluator.ties.tolist() if search.spend[tie] <= search.most]
        chains += [(tie,) for tie in ties[:_MOST_SEEDS]]
    for _ in range(steps):
        gains = search.extend(chains)
        best = (gains / np.maximum(search.spend, 1e-9)).argmax(axis=1).tolist()
        longer = [
            tuple(sorted((*chain, action)))
            for chain, action, gain in zip(chains, best, gains, strict=True)
            if gain[action] > 0
        ]
        chains = list(dict.fromkeys(longer))
        if not chains or search.work > allowance:
            return search.front._replace(tip=None)
    return search.front._replace(tip=chains[0])


def refined(
    piece: Piece, front: Front, focus: float, proof: float, terms: Terms, allowance: float
) -> Front:
    """Try every set that spends up to `proof`. If they are too many, swap actions near `focus`."""
    search = _Search(piece, terms, front)
    unknown_from = search.try_all(min(allowing(proof), search.most), allowance)
    if unknown_from > proof:  # proven, so the rest of the front may be too
        if unknown_from < search.most:
            unknown_from = max(unknown_from, search.try_all(search.most, allowance / 4))
    else:
        search.swap(focus, allowance / 4)
    return search.front._replace(unknown_from=unknown_from)


class _Search:
    def __init__(self, piece: Piece, terms: Terms, front: Front | None = None) -> None:
        self.evaluator = evaluator = Evaluator(piece)
        self.measure, self.most, self.slot = (
            terms.measure,
            allowing(terms.most_spend),
            piece.actions.slot,
        )
        self.spend = piece.actions.cost + terms.upkeep_spent * piece.actions.yearly_cost
        self.upkeep = piece.actions.yearly_cost * terms.upkeep_harms
        self.noise = float(evaluator.noise[terms.measure])
        whole = float(evaluator.base[terms.measure])
        self.front = front or Front(np.zeros(1), np.zeros(1), [()], whole, self.noise)
        self.work = 0.0
        passes = placements.passes(piece.network.components) * bool(len(evaluator.devices))
        self.work_of_call = 1000 + 600 * passes
        self.work_of_set = 4 + 0.6 * evaluator.size
        self.work_of_extending = (
            30
            + self.work_of_set * (1 + len(evaluator.ties))
            + 0.25 * passes * (evaluator.size + len(evaluator.devices))
        )

    def extend(self, sets: Sequence[Chosen]) -> Floats:
        """Evaluate each set with each further action, and return what that action gains, or 0."""
        gains = []
        for batch, changes, further in self.evaluator.extensions(sets):
            self.work += self.work_of_call + len(batch) * self.work_of_extending
            spend, harm = self._keep(batch, changes)
            spends, harms = spend[:, None] + self.spend, further[self.measure] + self.upkeep
            harms += (harm - changes[self.measure])[:, None]
            gain = harm[:, None] - harms
            row, action = np.nonzero((gain > self.noise) & (spends <= self.most))
            best = unbeaten(spends[row, action], harms[row, action], self.noise)
            longer = [tuple(sorted((*batch[row[at]], int(action[at])))) for at in best]
            self._merge(spends[row, action][best], harms[row, action][best], longer)
            gains.append(np.where((gain > self.noise) & (spends <= self.most), gain, 0))
        return np.concatenate(gains)

    def _keep(self, sets: Sequence[Chosen], changes: Floats) -> tuple[Floats, Floats]:
        rows = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
        actions = np.array([action for each in sets for action in each], np.intp)
        spend = np.bincount(rows, self.spend[actions], len(sets)).astype(float)
        harm = changes[self.measure] + np.bincount(rows, self.upkeep[actions], len(sets))
        self._merge(spend, harm, sets)
        return spend, harm

    def _merge(self, spend: Floats, harm: Floats, sets: Sequence[Chosen]) -> None:
        every = [*self.front.sets, *sets]
        spend, harm = np.append(self.front.spend, spend), np.append(self.front.harm, harm)
        order = np.argsort([len(each) for each in every], kind="stable")
        kept = order[unbeaten(spend[order], harm[order], self.noise)]
        self.front = self.front._replace(
            spend=spend[kept], harm=harm[kept], sets=[every[at] for at in kept]
        )

    def try_all(self, most: float, allowance: float) -> float:
        """Evaluate all sets of one action, then of two, and so on while the allowance lasts.

        Returns a spend below which none is left.
        """
        order = np.argsort(self.spend, kind="stable")
        prices, slots = np.append(self.spend[order], np.inf), self.slot[order]
        level, spend, firsts = np.zeros((1, 0), np.intp), np.zeros(1), np.zeros(1, np.intp)
        unknown_from, allowance = np.inf, self.work + allowance
        while len(level):
            stops = np.maximum(np.searchsorted(prices[:-1], most - spend, "right"), firsts)
            unknown_from = min(unknown_from, (spend + prices[stops]).min())
            parents, count = np.flatnonzero(stops > firsts), int((stops - firsts).sum())
            if not count:
                break
            cheapest = float((spend + prices[firsts]).min())
            plain, by_extending = count * self.work_of_set, len(parents) * self.work_of_extending
            if level.size and self.work + min(plain, by_extending) > allowance:
                return min(unknown_from, cheapest)
            if by_extending < plain:
                self.extend(list(map(tuple, np.sort(order[level[parents]]).tolist())))
                if self.work + count > allowance and level.size:  # too many even to list
                    return min(unknown_from, cheapest + float(prices[0]))
            parent, last = trees.spread(firsts, stops)
            is_free = (slots[level[parent]] != slots[last, None]).all(axis=1)
            parent, last = parent[is_free], last[is_free]
            level = np.column_stack([level[parent], last])
            spend, firsts = spend[parent] + prices[last], last + 1
            if by_extending >= plain:
                sets = list(map(tuple, np.sort(order[level]).tolist()))
                self.work += self.work_of_call + plain
                self._keep(sets, self.evaluator.changes(sets))
        return float(unknown_from)

    def swap(self, focus: float, allowance: float) -> None:
        """Add, drop or exchange one action in each set of the front, until none improves it."""
        allowance, done = self.work + allowance, set[Chosen]()
        while (affordable := int((allowance - self.work) / self.work_of_extending)) > 0:
            waiting: dict[Chosen, None] = {}
            for at in np.argsort(np.abs(self.front.spend - focus), kind="stable"):
                whole = self.front.sets[at]
                near = [whole, *(whole[:n] + whole[n + 1 :] for n in range(len(whole)))]
                waiting |= {each: None for each in near if each not in done}
                if len(waiting) * self.work_of_extending > 4 * self.work_of_call:
                    break
            if not waiting:
                return
            sets = list(waiting)[:affordable]
            done.update(sets)
            self.extend(sets)
