"""The effect of adding one device, for many candidate positions at once.

Candidates are tried by the ordinary rules, on outlines of the network. Like devices in the same
position share one *trial*: they differ only in the loads and the faults that lie below them. Faults
that have the same effects are one *group*, and a trial traces only the groups that it may change.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from relreport.network import columns, trees
from relreport.network.effects import OPEN, PERMANENT, TEMPORARY, Effects, FaultTracer
from relreport.network.evaluate import sum_by_group
from relreport.network.model import ALL_PHASES, Components, Devices, Network
from relreport.network.trees import Bools, Floats, Ints
from relreport.planning.interruption_cost import MEASURES, CostModel
from relreport.planning.outlines import Copies, Outline

_RATES = {PERMANENT: "permanent_rate", TEMPORARY: "temporary_rate", OPEN: "open_rate"}
_BATCH = 100_000  # vertices and groups in the outlines that are made together


class _Traced(NamedTuple):
    """The groups that some trials may change. A device divides those of its own home in two."""

    trial: Ints
    group: Ints
    is_divided: Bools
    is_below: Bools


class Placements:
    def __init__(
        self, network: Network, costs: CostModel, new: Devices, faults: Components
    ) -> None:
        """Each new device is at a section's body, and `faults` has its own failure rates.

        None may replace its feeder's only protective device with a switch.
        """
        self.network, self.costs, self.new, self.faults = network, costs, new, faults
        self.outline = outline = Outline(network)
        self._group_faults()
        own = [*new[1:], *(getattr(faults, name) for name in _RATES.values()), faults.repair_hours]
        position = outline.position(new.vertex)
        self.trial, self.examples = columns.group_rows(*position, faults.phases, *own)
        at = new.vertex[self.examples]
        self.vertices, self.nearby = (
            np.diff(outline.within_reach(each, at), axis=0)[0]
            for each in (outline.kept, self.groups.vertex)
        )

    def _group_faults(self) -> None:
        """Group the faults of one kind, home, phases and repair time. Groups are sorted by home."""
        parts, outline = self.network.components, self.outline
        rates = np.array([getattr(parts, name) for name in _RATES.values()])
        rates[OPEN] *= outline.has_tie[parts.vertex]  # with no tie, no device makes a difference
        kind, part = np.nonzero(rates)
        vertex, phases, rate = parts.vertex[part], parts.phases[part], rates[kind, part]
        key = (outline.home[vertex] * len(_RATES) + kind) * (ALL_PHASES + 1) + phases
        repair = np.where(kind == TEMPORARY, 0, parts.repair_hours[part])
        order = np.lexsort((vertex, repair, key))
        is_first = np.diff([key[order], repair[order]], prepend=-1).any(axis=0)
        group, first = np.cumsum(is_first) - 1, order[is_first]
        self.kind, self.rate = kind[first], np.bincount(group, rate[order]).astype(float)
        self.groups = columns.take(parts, part[first])._replace(vertex=outline.home[vertex[first]])
        self.members = group * len(self.network.ends) + vertex[order]
        self.rate_before = np.append(0, np.cumsum(rate[order]))
        # By group, the highest vertex at which a device matters. A fault goes no further than a
        # device that always clears it, unless a recloser above that one saves fuses.
        tracer = outline.tracer
        sure = outline.sure[tracer.zones.of_vertex[self.groups.vertex]]
        highest = np.choose(self.kind, [sure, tracer.recloser[sure], np.zeros_like(sure)])
        self.highest = tracer.zones.vertex[highest]

    def work(self) -> float:
        """Return about how long it takes to find the changes, in the units of `pareto`."""
        traced = sum(len(self._traced(trials).trial) for trials in self._batches())
        size = len(self.network.ends) + len(self.trial)
        return float(0.4 * size + 0.15 * self.vertices.sum() + 0.4 * traced)

    def changes(self) -> Floats:
        """Return the change in the measures that each new device would make alone."""
        count = len(self.rate)
        today = np.zeros((len(MEASURES), count))  # for one fault of each group
        once = self._components(np.arange(count), self.groups.vertex, np.ones(count))
        for effects in _yearly_effects(self.outline.tracer, once, count):
            today += sum_by_group(effects.case, self._measures(effects), count)
        total = np.zeros((len(MEASURES), len(self.trial)))
        for trials in self._batches():
            chosen = np.flatnonzero((self.trial >= trials[0]) & (self.trial <= trials[-1]))
            total[:, chosen] = self._try(trials, chosen, today)
        return total

    def _batches(self) -> list[Ints]:
        batch = np.cumsum(self.vertices + self.nearby) // _BATCH
        return np.split(np.arange(len(batch)), np.flatnonzero(np.diff(batch)) + 1)

    def _components(self, group: Ints, vertex: Ints, rate: Floats) -> Components:
        kinds = self.kind[group]
        rates: dict[str, Any] = {name: rate * (kinds == kind) for kind, name in _RATES.items()}
        return columns.take(self.groups, group)._replace(vertex=vertex, **rates)

    def _measures(self, effects: Effects) -> Floats:
        each = self.costs.of_interrupting(effects.vertex, effects.reaches, effects.hours)
        return each * effects.share

    def _traced(self, trials: Ints) -> _Traced:
        """List the groups that each of these trials may change. Trials are numbered from 0."""
        outline, ends, homes = self.outline, self.network.ends, self.groups.vertex
        new = columns.take(self.new, self.examples[trials])
        at, home, has_tie = new.vertex, outline.home[new.vertex], outline.has_tie[new.vertex]
        first, stop = outline.within_reach(homes, at)
        trial, group = trees.expand_ranges(  # with no tie below it, only faults below it change
            np.where(has_tie, first, homes.searchsorted(at)),
            np.where(has_tie, stop, homes.searchsorted(ends[at])),
        )
        is_below = trees.in_subtree(ends, homes[group], at[trial])
        whole = _Traced(trial, group, ~is_below & (homes[group] == home[trial]), is_below)
        first, stop = homes.searchsorted(home), homes.searchsorted(home, "right")
        trial, group = trees.expand_ranges(first, np.where(at == home, first, stop))
        yes = np.ones(len(trial), bool)
        traced = columns.concatenate(whole, _Traced(trial, group, yes, yes))
        may_clear = (new.is_protective | (at == home))[traced.trial] & traced.is_below
        matters = trees.in_subtree(ends, at[traced.trial], self.highest[traced.group])
        return columns.take(traced, matters & (may_clear | (self.kind[traced.group] != TEMPORARY)))

    def _try(self, trials: Ints, chosen: Ints, today: Floats) -> Floats:
        """Return the changes of the `chosen` devices, which are all those of these trials.

        A trial's result comes in *terms*: one for all its whole groups and the device's own faults,
        and one for a single fault on each side of each divided group.
        """
        examples, traced, count = self.examples[trials], self._traced(trials), len(trials)
        copies = Copies(self.outline, columns.take(self.new, examples))
        vertex = copies.find(traced.trial, self.groups.vertex[traced.group])
        vertex = np.where(traced.is_divided & traced.is_below, copies.new[traced.trial], vertex)
        rate = np.where(traced.is_divided, 1, self.rate[traced.group])
        own = columns.take(self.faults, examples)._replace(vertex=copies.new)
        parts = columns.concatenate(self._components(traced.group, vertex, rate), own)
        divided = np.flatnonzero(traced.is_divided)
        divided = divided[np.argsort(traced.trial[divided], kind="stable")]
        term, terms = np.append(traced.trial, np.arange(count)), count + len(divided)
        term[divided] = np.arange(count, terms)

        # Effects at the new device reach other loads for each candidate, and the rest do not.
        fixed = -sum_by_group(term[: len(rate)], today.take(traced.group, axis=1) * rate, terms)
        is_new, at_device = np.bincount(copies.new, minlength=len(copies.stands_for)) > 0, []
        tracer = FaultTracer(copies.network, with_maintenance=False)
        for each in _yearly_effects(tracer, parts, len(rate)):
            is_own = is_new[each.vertex]
            effects = each._replace(case=term[each.case], vertex=copies.stands_for[each.vertex])
            at_device.append(columns.take(effects, np.flatnonzero(is_own)))
            effects.share[is_own] = 0
            fixed += sum_by_group(effects.case, self._measures(effects), terms)
        effects = _merged(columns.concatenate(*at_device))

        at, trial = self.new.vertex[chosen], self.trial[chosen] - trials[0]
        device, row = trees.matches(traced.trial[divided], trial)
        rate = self._rate_of_side(columns.take(traced, divided[row]), at[device])
        device, term = np.append(np.arange(len(at)), device), np.append(trial, count + row)
        rate = np.append(np.ones(len(at)), rate)
        total: Floats = sum_by_group(device, fixed.take(term, axis=1) * rate, len(at))
        pair, row = trees.matches(effects.case, term)
        effects = columns.take(effects, row)._replace(vertex=at[device[pair]])
        total += sum_by_group(device[pair], self._measures(effects) * rate[pair], len(at))
        return total

    def _rate_of_side(self, traced: _Traced, at: Ints) -> Floats:
        """Return the rate of each divided group's faults on its side of the device at `at`."""
        ends = self.network.ends
        bounds = self.members.searchsorted(traced.group * len(ends) + np.array([at, ends[at]]))
        below = self.rate_before[bounds[1]] - self.rate_before[bounds[0]]
        rate: Floats = np.where(traced.is_below, below, self.rate[traced.group] - below)
        return rate


def _yearly_effects(tracer: FaultTracer, parts: Components, old: int) -> Iterator[Effects]:
    """Yield the components' effects, with the component as `case` and a yearly rate as `share`.

    The first `old` components' open circuits count only for what ties save; no device changes the rest.
    """
    for rows, cases, effects in tracer.in_blocks(parts):
        part = rows.start + cases.component[effects.case]
        counts = (cases.kind[effects.case] != OPEN) | (effects.tie >= 0) | (part >= old)
        yield effects._replace(case=part, share=effects.rates(cases) * counts)


def _merged(effects: Effects) -> Effects:
    """Add up the effects that differ at most in their vertex or tie, and sort them by case."""
    alike, rows = columns.group_rows(effects.case, effects.reaches, effects.hours)
    share = np.bincount(alike, effects.share).astype(float)
    merged = columns.take(effects, rows)._replace(share=share)
    return columns.take(merged, np.argsort(merged.case, kind="stable"))
