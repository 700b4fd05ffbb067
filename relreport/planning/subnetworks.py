"""A network cut into independent pieces, in which sets of actions are evaluated.

Faults come one at a time, so what lies below one topmost protective device, a *tree*, is untouched
by the devices of any other: to it, a tie to another tree is an outside supply. Only an action on
two trees, such as automating that tie, joins them. A piece is small, pure data and picklable.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np

from relreport.base.parallel import Mapper
from relreport.network.model import Network
from relreport.network.supply import Supply
from relreport.network.trees import Floats, Ints
from relreport.planning import placements
from relreport.planning.actions import Actions, Columns, first_protection, taken
from relreport.planning.interruption_cost import MEASURES, Valuation, Worth, summed

Chosen = tuple[int, ...]  # a set of actions
_BATCH = 30_000  # vertices evaluated together, so that the arrays stay in the cache
_NOISE = 1e-10  # of a piece's measures: what adding and taking back leaves of no change


@dataclass(frozen=True)
class Piece:
    network: Network  # without its tables or its supply
    valuation: Valuation
    tie_rows: Ints  # of each of the network's ties, in the table
    numbers: Ints  # of its actions, among all of them
    actions: Actions


class Evaluator:
    """Evaluates many sets at once, as one network of as many changed copies of the piece."""

    def __init__(self, piece: Piece) -> None:
        self.piece, self.network, self.actions = piece, piece.network, piece.actions
        self.worth = Worth(piece.network, piece.valuation)
        self.size = len(piece.network.ends) - 1
        self.base = self.worth.of_components(piece.network).sum(axis=1)
        self.noise = _NOISE * (np.abs(self.base) + 1)
        self.devices = np.flatnonzero(self.actions.devices.vertex)
        self.ties = np.flatnonzero(self.actions.tie >= 0)
        self.trims = np.flatnonzero((self.actions.devices.vertex == 0) & (self.actions.tie < 0))

    def changes(self, sets: Sequence[Chosen]) -> Floats:
        """Return the change that each set makes, by measure and set."""
        found = [np.zeros((len(MEASURES), 0))]
        for batch in self._batches(sets, self.size):
            found.append(self._evaluated(batch)[1])
        return self._clean(np.concatenate(found, axis=1))

    def extensions(
        self, sets: Sequence[Chosen]
    ) -> Iterator[tuple[Sequence[Chosen], Floats, Floats]]:
        """Yield batches of the sets, their changes, and those of each with each further action.

        The last has the axes measure, set and action. It is NaN where the set has taken the slot.
        """
        actions, count = self.actions, len(self.network.components.vertex)
        for batch in self._batches(sets, self.size + len(actions.slot)):
            network, changes, parts = self._evaluated(batch)
            more = np.zeros((len(MEASURES), len(batch), len(actions.slot)))
            is_free = np.array([~np.isin(actions.slot, actions.slot[list(s)]) for s in batch])
            copy, at = np.nonzero(is_free[:, self.devices])
            if len(copy):
                new = taken(actions, self.devices[at])
                devices = new.devices._replace(vertex=new.devices.vertex + copy * self.size)
                more[:, copy, self.devices[at]] = placements.changes(
                    network, self.worth, devices, new.faults
                )
            parts = parts[:, : len(batch) * count].reshape(len(MEASURES), len(batch), count)
            for trim in self.trims:  # every measure is linear in each rate
                avoided = parts[:, :, actions.trimmed[trim]].sum(axis=2)
                more[:, :, trim] = -actions.reduction[trim] * avoided
            copy, at = np.nonzero(is_free[:, self.ties])
            tied = [(*batch[int(c)], int(tie)) for c, tie in zip(copy, self.ties[at], strict=True)]
            more[:, copy, self.ties[at]] = self.changes(tied) - changes[:, copy]
            more = np.where(is_free, more + changes[:, :, None], np.nan)
            yield batch, self._clean(changes), self._clean(more)

    def _clean(self, changes: Floats) -> Floats:
        cleaned: Floats = np.where(np.abs(changes.T) < self.noise, 0, changes.T).T
        return cleaned

    def _batches(self, sets: Sequence[Chosen], size: int) -> Iterator[Sequence[Chosen]]:
        step = max(1, _BATCH // size)
        return (sets[first : first + step] for first in range(0, len(sets), step))

    def _evaluated(self, sets: Sequence[Chosen]) -> tuple[Network, Floats, Floats]:
        network = self._copies(sets)
        parts = self.worth.of_components(network)
        totals = summed((network.components.vertex - 1) // self.size, parts, len(sets))
        return network, totals - self.base[:, None], parts

    def _copies(self, sets: Sequence[Chosen]) -> Network:
        """Return one network with a copy of the piece for each set, changed by its actions."""
        old, count, actions = self.network, len(sets), self.actions
        shift = np.arange(count)[:, None] * self.size
        copy = np.repeat(np.arange(count), [len(each) for each in sets])
        action = np.fromiter(chain.from_iterable(sets), np.intp)

        def moved(vertex: Ints) -> Ints:
            return np.where(vertex > 0, vertex + shift, 0).ravel()

        def tiled(columns: Columns, *places: str) -> Columns:
            return type(columns)(
                *(
                    moved(column) if name in places else np.tile(column, count)
                    for name, column in zip(columns._fields, columns, strict=True)  # type: ignore[attr-defined]
                )
            )

        is_device = actions.devices.vertex[action] > 0
        new = taken(actions, action[is_device])
        vertex = new.devices.vertex + copy[is_device] * self.size
        devices = _joined(new.devices._replace(vertex=vertex), tiled(old.devices, "vertex"))
        devices = taken(devices, np.unique(devices.vertex, return_index=True)[1])  # the new first

        ties, rows = tiled(old.ties, "near", "far"), self.piece.tie_rows
        kept = np.ones((count, len(old.components.vertex)))
        for each in np.unique(action[~is_device]):
            copies = copy[action == each, None]
            if actions.tie[each] < 0:
                kept[copies, actions.trimmed[each]] *= 1 - actions.reduction[each]
            else:
                ends = copies * len(rows) + np.flatnonzero(rows == actions.tie[each])
                ties.switch_hours[ends] = actions.devices.switch_hours[each]
                ties.success[ends] = actions.devices.success[each]
        parts = tiled(old.components, "vertex")
        for rates in (parts.permanent_rate, parts.temporary_rate, parts.open_rate):
            rates *= kept.ravel()
        return replace(
            old,
            parents=np.append(0, moved(old.parents[1:])),
            ends=np.append(count * self.size + 1, moved(old.ends[1:])),
            devices=devices,
            components=_joined(parts, new.faults._replace(vertex=vertex)),
            loads=tiled(old.loads, "vertex"),
            ties=taken(ties, np.lexsort((np.tile(rows, count), ties.switch_hours))),
        )


def _joined(first: Columns, second: Columns) -> Columns:
    return type(first)(*map(np.concatenate, zip(first, second, strict=True)))


def split(
    network: Network,
    valuation: Valuation,
    actions: Actions,
    numbers: Iterable[int],
    most_trees: int = 1,
) -> list[Piece]:
    """Return the pieces that these actions touch, each with its actions in the order given.

    Trees that share an action are joined, up to `most_trees`. Beyond that the action stands in
    several pieces, and its change is the sum of theirs.
    """
    top = first_protection(network)
    hours = network.tables["ties"]["switch_hours"].to_numpy(float)
    tie_rows = np.argsort(hours, kind="stable").repeat(2)
    tie_trees, part_trees = top[network.ties.near], top[network.components.vertex]
    ends_of_tie, device_trees = _grouped(tie_rows), top[actions.devices.vertex].tolist()

    def trees_of(number: int) -> set[int]:
        if device_trees[number]:
            return {device_trees[number]}
        if actions.tie[number] >= 0:
            return set(tie_trees[ends_of_tie[actions.tie[number]]].tolist()) - {0}
        return set(part_trees[actions.trimmed[number]].tolist()) - {0}

    touched = {number: trees_of(number) for number in numbers}
    group_of: dict[int, Chosen] = {tree: (tree,) for each in touched.values() for tree in each}
    for each in (each for each in touched.values() if len(each) > 1):
        joined = tuple(sorted({other for tree in each for other in group_of[tree]}))
        if len(joined) <= most_trees:
            group_of |= dict.fromkeys(joined, joined)
    groups = defaultdict(list)
    for number, each in touched.items():
        for group in {group_of[tree] for tree in each}:
            groups[group].append(number)

    places = (network.devices.vertex, network.components.vertex, network.loads.vertex)
    rows_by_tree = [_grouped(top[vertex]) for vertex in (*places, network.ties.near)]

    def piece(group: Chosen, chosen: Ints) -> Piece:
        vertices = np.concatenate([[0], *(np.arange(tree, network.ends[tree]) for tree in group)])
        devices, parts, loads, ties = (
            np.sort(np.concatenate([rows[tree] for tree in group])) for rows in rows_by_tree
        )

        def local(vertex: Ints) -> Ints:
            return np.searchsorted(vertices, vertex) * np.isin(top[vertex], group)

        def within(columns: Columns, rows: Ints | slice, *places: str) -> Columns:
            part: Any = taken(columns, rows)
            found: Columns = part._replace(**{name: local(getattr(part, name)) for name in places})
            return found

        own = taken(actions, chosen)
        for at in np.flatnonzero((own.devices.vertex == 0) & (own.tie < 0)):
            own.trimmed[at] = np.flatnonzero(np.isin(parts, own.trimmed[at]))
        return Piece(
            replace(
                bare,
                parents=local(network.parents[vertices]),
                ends=np.searchsorted(vertices, network.ends[vertices]),
                devices=within(network.devices, devices, "vertex"),
                components=within(network.components, parts, "vertex"),
                loads=within(network.loads, loads, "vertex"),
                ties=within(network.ties, ties, "near", "far"),
            ),
            valuation._replace(weights=valuation.weights[:, loads]),
            tie_rows[ties],
            chosen,
            own._replace(devices=within(own.devices, slice(None), "vertex")),
        )

    none = np.zeros(0, np.intp)
    supply = Supply([], np.zeros(0), np.zeros(0), none > 0, np.zeros((0, 0), bool), none)
    bare = replace(network, tables={}, warnings=[], feeders=[], section_feeders=none, supply=supply)
    return [piece(group, np.array(chosen)) for group, chosen in sorted(groups.items())]


def _grouped(keys: Ints) -> dict[int, Ints]:
    """Return the rows that have each key; none for any other."""
    order = np.argsort(keys, kind="stable")
    distinct, firsts = np.unique(keys[order], return_index=True)
    rows = zip(distinct.tolist(), np.split(order, firsts[1:]), strict=False)
    return defaultdict(lambda: order[:0], rows)


def each_alone(piece: Piece) -> Floats:
    """Return the change that each of a piece's actions makes alone."""
    return next(Evaluator(piece).extensions([()]))[2][:, 0]


def each_in_turn(piece: Piece) -> Floats:
    """Return the change that each of a piece's actions adds to those before it."""
    evaluator = Evaluator(piece)
    steps = [tuple(range(count + 1)) for count in range(len(piece.numbers))]
    return np.diff(evaluator.changes(steps), axis=1, prepend=0)


def by_action(
    work: Callable[[Piece], Floats], pieces: list[Piece], count: int, mapper: Mapper
) -> Floats:
    """Add up the pieces' changes, by measure and action."""
    total = np.zeros((len(MEASURES), count))
    for piece, changes in zip(pieces, mapper(work, pieces), strict=True):
        total[:, piece.numbers] += changes
    return total


def by_set(pieces: list[Piece], sets: Sequence[Chosen], mapper: Mapper) -> Floats:
    """Return the change that each set of actions makes to the whole network."""
    places = defaultdict(list)
    for at, piece in enumerate(pieces):
        for own, number in enumerate(piece.numbers.tolist()):
            places[number].append((at, own))
    parts: dict[int, dict[int, Chosen]] = defaultdict(dict)
    for row, chosen in enumerate(sets):
        for at, own in chain.from_iterable(places[number] for number in chosen):
            parts[at][row] = (*parts[at].get(row, ()), own)
    found = mapper(
        _changes, [pieces[at] for at in parts], [list(each.values()) for each in parts.values()]
    )
    total = np.zeros((len(MEASURES), len(sets)))
    for each, changes in zip(parts.values(), found, strict=True):
        total[:, list(each)] += changes
    return total


def _changes(piece: Piece, sets: list[Chosen]) -> Floats:
    distinct = {chosen: at for at, chosen in enumerate(dict.fromkeys(sets))}
    return Evaluator(piece).changes(list(distinct))[:, [distinct[chosen] for chosen in sets]]
