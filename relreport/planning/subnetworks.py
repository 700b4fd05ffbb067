"""Splits a network into independent subnetworks, and evaluates sets of actions on each.

A *tree* is everything below one topmost protective device. Faults happen one at a time, so devices
on one tree do not affect another, and a tie between two trees acts as an outside supply for each.
Trees are joined into one subnetwork only by an action on both, such as automating that tie.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from relreport.base.parallel import Mapper
from relreport.base.table_schemas import Findings
from relreport.network import columns
from relreport.network.evaluate import sum_by_group
from relreport.network.model import Network, first_protection, renumber
from relreport.network.supply import supply_of
from relreport.network.trees import Floats, Ints
from relreport.planning.actions import Actions
from relreport.planning.interruption_cost import MEASURES, CostModel, Valuation
from relreport.planning.placements import Placements

ActionSet = tuple[int, ...]  # the actions' numbers
_BATCH = 30_000  # vertices evaluated together, so that the arrays stay in the cache
_TOLERANCE = 1e-10  # a smaller relative change in a measure is rounding error


@dataclass(frozen=True)
class Subnetwork:
    """Some trees and the actions on them. It is small and picklable, to be sent to a worker."""

    network: Network  # without its tables or its supply
    valuation: Valuation
    tie_rows: Ints  # for each entry of `network.ties`, its row in the whole network's table
    numbers: Ints  # for each of `actions`, its number in the whole study
    actions: Actions


def _flatten(sets: Sequence[ActionSet]) -> tuple[Ints, Ints]:
    """List every action of every set, as arrays of the set's index and of the action."""
    index = np.repeat(np.arange(len(sets)), [len(each) for each in sets])
    return index, np.fromiter(chain.from_iterable(sets), np.intp)


def set_totals(sets: Sequence[ActionSet], *values: Floats) -> Floats:
    """Sum each array of `values`, such as the costs, over each set's actions."""
    index, action = _flatten(sets)
    return np.array([np.bincount(index, each[action], len(sets)) for each in values], float)


class Evaluator:
    """Evaluates many sets of actions at once, on a network with one changed copy for each set."""

    def __init__(self, subnetwork: Subnetwork) -> None:
        self.network, self.actions = subnetwork.network, subnetwork.actions
        self.tie_rows, self.size = subnetwork.tie_rows, len(self.network.ends) - 1
        self.costs = CostModel(self.network, subnetwork.valuation)
        self.baseline = self.costs.by_component(self.network).sum(axis=1)
        self.tolerance = _TOLERANCE * (np.abs(self.baseline) + 1)
        self.devices = np.flatnonzero(self.actions.devices.vertex)
        self.ties = np.flatnonzero(self.actions.tie >= 0)

    def changes(self, sets: Sequence[ActionSet]) -> Floats:
        """Return the change that each set makes, by measure and set."""
        found = [self._evaluate(batch)[1] for batch in self._batches(sets, self.size)]
        return self._drop_rounding_error(np.hstack([np.zeros((len(MEASURES), 0)), *found]))

    def extensions(
        self, sets: Sequence[ActionSet]
    ) -> Iterator[tuple[Sequence[ActionSet], Floats, Floats]]:
        """Yield batches of the sets, with their changes and their changes with one more action.

        The last array is by measure, set and added action. It is NaN where the set already has an
        action at that location.
        """
        actions, count = self.actions, len(self.network.components.vertex)
        location = actions.location
        for batch in self._batches(sets, self.size + len(location)):
            network, changes, parts = self._evaluate(batch)
            more = np.zeros((len(MEASURES), len(batch), len(location)))
            is_free = np.array([~np.isin(location, location[list(each)]) for each in batch])
            copy, at = np.nonzero(is_free[:, self.devices])
            if len(copy):
                new = columns.take(actions, self.devices[at])
                devices = new.devices._replace(vertex=new.devices.vertex + copy * self.size)
                placements = Placements(network, self.costs, devices, new.faults)
                more[:, copy, self.devices[at]] = placements.changes()
            parts = parts[:, : len(batch) * count].reshape(len(MEASURES), len(batch), count)
            for trim in actions.trims:  # every measure is linear in each rate
                avoided = parts[:, :, actions.trimmed[trim]].sum(axis=2)
                more[:, :, trim] = -actions.reduction[trim] * avoided
            copy, at = np.nonzero(is_free[:, self.ties])
            tied = [(*batch[int(c)], int(tie)) for c, tie in zip(copy, self.ties[at], strict=True)]
            more[:, copy, self.ties[at]] = self.changes(tied) - changes[:, copy]
            more = np.where(is_free, more + changes[:, :, None], np.nan)
            yield batch, self._drop_rounding_error(changes), self._drop_rounding_error(more)

    def _drop_rounding_error(self, changes: Floats) -> Floats:
        return np.where(np.abs(changes.T) < self.tolerance, 0, changes.T).T

    def _batches(self, sets: Sequence[ActionSet], size: int) -> Iterator[Sequence[ActionSet]]:
        step = max(1, _BATCH // size)
        return (sets[first : first + step] for first in range(0, len(sets), step))

    def _evaluate(self, sets: Sequence[ActionSet]) -> tuple[Network, Floats, Floats]:
        """Return the network of changed copies, each set's change, and each component's measures."""
        network = self._copies(sets)
        parts = self.costs.by_component(network)
        totals = sum_by_group((network.components.vertex - 1) // self.size, parts, len(sets))
        return network, totals - self.baseline[:, None], parts

    def _copies(self, sets: Sequence[ActionSet]) -> Network:
        """Return one network with a copy of the subnetwork for each set, changed by its actions."""
        old, count, actions = self.network, len(sets), self.actions
        shift = np.arange(count)[:, None] * self.size
        copy, action = _flatten(sets)

        def moved(vertex: Ints) -> Ints:
            return np.where(vertex > 0, vertex + shift, 0).ravel()

        def tiled(table: Any, *vertex_columns: str) -> Any:
            return table._make(
                moved(column) if name in vertex_columns else np.tile(column, count)
                for name, column in table._asdict().items()
            )

        is_device = actions.devices.vertex[action] > 0
        new = columns.take(actions, action[is_device])
        vertex = new.devices.vertex + copy[is_device] * self.size
        added = new.devices._replace(vertex=vertex)
        devices = columns.concatenate(added, tiled(old.devices, "vertex"))
        _, firsts = np.unique(devices.vertex, return_index=True)  # a new device replaces an old one

        ties, rows = tiled(old.ties, "near", "far"), self.tie_rows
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
            devices=columns.take(devices, firsts),
            components=columns.concatenate(parts, new.faults._replace(vertex=vertex)),
            loads=tiled(old.loads, "vertex"),
            ties=ties,
        )


def split(
    network: Network,
    valuation: Valuation,
    actions: Actions,
    numbers: Iterable[int],
    max_trees: int = 1,
) -> list[Subnetwork]:
    """Return the subnetworks that these actions affect, each with its actions in the order given.

    Trees that share an action are joined, up to `max_trees`. Beyond that, the action is in several
    subnetworks, and its change is the sum of its changes in each.
    """
    top = first_protection(network.parents, network.devices)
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
    group_of: dict[int, ActionSet] = {tree: (tree,) for each in touched.values() for tree in each}
    for each in (each for each in touched.values() if len(each) > 1):
        joined = tuple(sorted({other for tree in each for other in group_of[tree]}))
        if len(joined) <= max_trees:
            group_of |= dict.fromkeys(joined, joined)
    groups = defaultdict(list)
    for number, each in touched.items():
        for group in {group_of[tree] for tree in each}:
            groups[group].append(number)

    places = (network.devices.vertex, network.components.vertex, network.loads.vertex)
    rows_by_tree = [_grouped(top[vertex]) for vertex in (*places, network.ties.near)]

    def subnetwork(group: ActionSet, chosen: Ints) -> Subnetwork:
        vertices = np.concatenate([[0], *(np.arange(tree, network.ends[tree]) for tree in group)])
        devices, parts, loads, ties = (
            np.sort(np.concatenate([rows[tree] for tree in group])) for rows in rows_by_tree
        )
        own = columns.take(actions, chosen)
        for at in own.trims:
            own.trimmed[at] = np.flatnonzero(np.isin(parts, own.trimmed[at]))
        added = own.devices._replace(vertex=renumber(vertices, own.devices.vertex))
        part = bare.extract(vertices, devices, parts, loads, ties)
        values = valuation._replace(weights=valuation.weights[:, loads])
        return Subnetwork(part, values, tie_rows[ties], chosen, own._replace(devices=added))

    no_supply = supply_of(None, [], Findings())
    bare = replace(network, feeders=[], section_feeders=np.zeros(0, np.intp), supply=no_supply)
    return [subnetwork(group, np.array(chosen)) for group, chosen in sorted(groups.items())]


def _grouped(keys: Ints) -> dict[Any, Any]:
    """Return the positions of each key. An absent key gives an empty array."""
    return defaultdict(lambda: np.zeros(0, np.intp), pd.Series(keys).groupby(keys).indices)


def each_alone(subnetwork: Subnetwork) -> Floats:
    """Return the change that each of a subnetwork's actions makes alone."""
    return next(Evaluator(subnetwork).extensions([()]))[2][:, 0]


def each_in_turn(subnetwork: Subnetwork) -> Floats:
    """Return the change that each of a subnetwork's actions adds to those before it."""
    evaluator = Evaluator(subnetwork)
    steps = [tuple(range(count + 1)) for count in range(len(subnetwork.numbers))]
    return np.diff(evaluator.changes(steps), axis=1, prepend=0)


def by_set(subnetworks: list[Subnetwork], sets: Sequence[ActionSet], mapper: Mapper) -> Floats:
    """Return the change that each set of actions makes to the whole network."""
    places = defaultdict(list)
    for at, subnetwork in enumerate(subnetworks):
        for own, number in enumerate(subnetwork.numbers.tolist()):
            places[number].append((at, own))
    parts: dict[int, dict[int, ActionSet]] = defaultdict(dict)
    for row, chosen in enumerate(sets):
        for at, own in chain.from_iterable(places[number] for number in chosen):
            parts[at][row] = (*parts[at].get(row, ()), own)
    found = mapper(
        _changes,
        [subnetworks[at] for at in parts],
        [list(each.values()) for each in parts.values()],
    )
    total = np.zeros((len(MEASURES), len(sets)))
    for each, changes in zip(parts.values(), found, strict=True):
        total[:, list(each)] += changes
    return total


def _changes(subnetwork: Subnetwork, sets: list[ActionSet]) -> Floats:
    distinct = {chosen: at for at, chosen in enumerate(dict.fromkeys(sets))}
    return Evaluator(subnetwork).changes(list(distinct))[:, [distinct[chosen] for chosen in sets]]
