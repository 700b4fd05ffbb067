"""Scale a network's failure rates and repair times until it gives the target indices.

Sensitivities come from perturbing each parameter by 1%. Each step solves the permanent and
temporary rates together for SAIFI and MAIFI, and then the repair time for SAIDI. All feeders of a
district are solved at once.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from relreport.base.errors import InputError, quoted
from relreport.base.messages import said
from relreport.base.names import name_key
from relreport.base.parallel import Mapper
from relreport.network import districts, evaluate, own_values
from relreport.network.effects import Threshold
from relreport.network.model import Network
from relreport.network.trees import Bools, Floats

INDICES = ["saifi", "maifi", "saidi_minutes"]
FACTORS = ["frequency_factor", "momentary_factor", "duration_factor"]
PARAMETERS = ["permanent_rate", "temporary_rate", "repair_hours"]
_PERTURBATION, _TOLERANCE, _MOST_STEPS = 0.01, 1e-10, 40
_SECTIONS_A_DISTRICT = 2500
_SLOPES = [
    *("saifi_per_frequency", "maifi_per_frequency"),
    *("saifi_per_momentary", "maifi_per_momentary", "saidi_per_duration"),
]


@dataclass(frozen=True)
class Fit:
    factors: pd.DataFrame  # for each group and class that moved
    steps: pd.DataFrame
    reached: pd.DataFrame  # the indices of each group
    is_missed: pd.DataFrame


def fit(
    network: Network,
    targets: pd.DataFrame,
    threshold: Threshold,
    move: Iterable[str] = (),
    most: float = 10,
    mapper: Mapper = map,
) -> Fit:
    """Fit a network to targets, whose rows are "system" or the feeders. NaN is no target.

    Args:
        move: The classes that may move. By default the lines, then the equipment if needed.
        most: No parameter grows or shrinks by more than this factor.
    """
    if not 1 < most < np.inf:
        raise InputError(said("--max-factor must be above 1."))
    targets, stages = targets.reindex(columns=INDICES), _stages(network, list(move))
    classes = network.tables["classes"]["class"].to_numpy()
    solver = partial(_Solver, classes, threshold, most)
    if list(targets.index) == ["system"]:
        whole: Fit = next(iter(mapper(_Solver.fit, [solver(network, targets)], [stages])))
        return whole
    parts, names = districts.split(network, _SECTIONS_A_DISTRICT), np.array(network.feeders, object)
    solvers = [solver(p.network, targets[targets.index.isin(names[p.feeders])]) for p in parts]
    own_stages = [[stage[part.components] for stage in stages] for part in parts]
    fits = list(mapper(_Solver.fit, solvers, own_stages))
    return Fit(
        pd.concat([each.factors for each in fits], ignore_index=True).infer_objects(),
        pd.concat([each.steps for each in fits], ignore_index=True),
        pd.concat([each.reached for each in fits]).reindex(targets.index),
        pd.concat([each.is_missed for each in fits]).reindex(targets.index),
    )


def applied(network: Network, factors: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Return a network's tables with the factors applied.

    A feeder's factors go into its own copy of each class, such as "overhead on North".
    """
    tables = {name: table.copy() for name, table in network.tables.items()}
    tables["sections"] = own_values.scaled(tables["sections"], _by_parameter(factors))
    classes = factors.merge(tables["classes"], on="class")
    classes[PARAMETERS] *= classes[FACTORS].to_numpy(float)
    is_own = classes["feeder"] != "system"
    renamed = {(f, c): f"{c} on {f}" for f, c in classes.loc[is_own, ["feeder", "class"]].values}
    classes.loc[is_own, "class"] = list(renamed.values())
    feeder_of = tables["sections"].set_index("section")["feeder"]
    for table in (tables[name] for name in ("sections", "equipment", "opendss") if name in tables):
        table["class"] = [
            renamed.get(pair, pair[1])
            for pair in zip(table["section"].map(feeder_of), table["class"], strict=True)
        ]
    kept = tables["classes"][~tables["classes"]["class"].isin(classes["class"])]
    tables["classes"] = pd.concat([classes[kept.columns], kept], ignore_index=True)
    return tables


def parameters(network: Network, factors: pd.DataFrame) -> pd.DataFrame:
    """List each parameter that moved, before and after. A section's own value names its `section`."""
    rows = factors.merge(network.tables["classes"], on="class")
    parts = [
        rows[["feeder", "class"]].assign(
            parameter=name, before=rows[name], after=rows[name] * rows[factor], factor=rows[factor]
        )
        for name, factor in zip(PARAMETERS, FACTORS, strict=True)
    ]
    own = own_values.moved(network.tables["sections"], _by_parameter(factors))
    listed = pd.concat([pd.concat(parts).sort_index(kind="stable"), *own])
    return listed[listed["before"] != listed["after"]].reset_index(drop=True)


def _by_parameter(factors: pd.DataFrame) -> pd.DataFrame:
    return factors.rename(columns=dict(zip(FACTORS, PARAMETERS, strict=True)))


def _stages(network: Network, move: list[str]) -> list[Bools]:
    """Return the sets of components to scale, in the order in which they are tried."""
    parts, names = network.components, network.tables["classes"]["class"].tolist()
    if move:
        keys = [name_key(name) for name in names]
        if unknown := [name for name in move if name_key(name) not in keys]:
            raise InputError(
                said(
                    "--move: there is no class {unknown}. Choose from: {names}.",
                    unknown=quoted(unknown),
                    names=quoted(names),
                )
            )
        return [np.isin(parts.class_, [keys.index(name_key(name)) for name in move])]
    is_line = np.isin(parts.class_, parts.class_[~parts.is_equipment])
    return [stage for stage in (is_line, ~is_line) if stage.any()]


class _Solver:
    """Newton's method on three factors for each group: a feeder, or the whole system."""

    def __init__(
        self,
        classes: Any,
        threshold: Threshold,
        most: float,
        network: Network,
        targets: pd.DataFrame,
    ) -> None:
        self.network, self.threshold, self.most = network, threshold, most
        self.classes = classes[network.components.class_]
        self.names, self.targets = targets.index, targets.to_numpy(float)
        groups = np.zeros(len(network.feeders), np.intp)
        if list(self.names) != ["system"]:
            groups = targets.index.get_indexer(pd.Index(network.feeders))
        groups[groups < 0] = len(self.names)  # feeders without a target form a last group
        self.load_groups = groups[network.loads.feeder]
        self.part_groups = groups[network.section_feeders[network.components.section]]
        self.moved: list[tuple[object, ...]] = []
        self.steps: list[dict[str, object]] = []

    def fit(self, stages: list[Bools]) -> Fit:
        for moving in stages:
            if self.is_missed(self.indices(self.network)).any():
                self.solve(moving)
        reached = self.indices(self.network)
        return Fit(
            pd.DataFrame(self.moved, columns=["feeder", "class", *FACTORS]),
            pd.DataFrame(self.steps),
            pd.DataFrame(reached, self.names, INDICES),
            pd.DataFrame(self.is_missed(reached, 1e-7), self.names, INDICES),
        )

    def indices(self, network: Network) -> Floats:
        yearly = evaluate.load_points(network, self.threshold)
        customers, size = network.loads.customers, len(self.names)
        sums = [
            np.bincount(self.load_groups, customers * each, size)[:size]
            for each in (yearly[0], yearly[2], yearly[1], 1)
        ]
        return np.column_stack(sums[:3]) / np.maximum(sums[3], 1e-300)[:, None]

    def is_missed(self, indices: Floats, tolerance: float = _TOLERANCE) -> Bools:
        gaps: Floats = np.abs(indices - self.targets) / np.maximum(self.targets, 1e-3)
        return gaps > tolerance

    def solve(self, moving: Bools) -> None:
        factors = np.ones(self.targets.shape)
        has_miss = self.is_missed(self.indices(self.network)).any(axis=1, keepdims=True)
        is_free = has_miss & ~np.isnan(self.targets)

        def scaled(chosen: Floats) -> Network:
            each = np.vstack([chosen, np.ones(3)])[self.part_groups]
            return self.network.scaled(*np.where(moving[:, None], each, 1).T)

        def slopes(at: int, now: Floats) -> Floats:
            perturbed = factors.copy()
            perturbed[:, at] *= 1 + _PERTURBATION
            change = self.indices(scaled(perturbed)) - now
            found: Floats = change / (factors[:, [at]] * _PERTURBATION)
            return np.where(np.abs(found) > 1e-11, found, 0)

        for _ in range(_MOST_STEPS):
            before, now = factors.copy(), self.indices(scaled(factors))
            by_permanent, by_temporary = slopes(0, now), slopes(1, now)
            gap = np.nan_to_num(self.targets - now)
            self._move_rates(factors, gap, by_permanent, by_temporary, is_free)
            between = self.indices(scaled(factors))
            by_repair, gap = slopes(2, between)[:, 2], np.nan_to_num(self.targets - between)
            self._move(factors, 2, gap[:, 2], np.where(is_free[:, 2], by_repair, 0))
            if np.abs(factors / before - 1).max() < 1e-13:
                break
            reached = self.indices(scaled(factors))
            sensitivities = [*by_permanent.T[:2], *by_temporary.T[:2], by_repair]
            self._record(moving, factors, reached, sensitivities)
            if not self.is_missed(reached).any():
                break
        self.network = scaled(factors)
        pairs = zip(self.part_groups[moving], self.classes[moving], strict=True)
        for group, name in dict.fromkeys(pairs):
            if group < len(self.names) and (factors[group] != 1).any():
                self.moved.append((self.names[group], name, *factors[group]))

    def _move_rates(
        self, factors: Floats, gap: Floats, permanent: Floats, temporary: Floats, is_free: Bools
    ) -> None:
        """Solve for both rates at once. If a bound stops one of them, SAIFI takes priority."""
        a, b = np.where(is_free[:, 0], permanent[:, 0], 0), temporary[:, 0]  # slopes of SAIFI
        c, d = permanent[:, 1], temporary[:, 1]  # slopes of MAIFI
        coupling = np.divide(c, a, out=np.zeros(len(a)), where=a != 0)
        before = factors[:, 1].copy()
        slope = np.where(is_free[:, 1] & (d != 0), d - coupling * b, 0)
        self._move(factors, 1, gap[:, 1] - coupling * gap[:, 0], slope)
        self._move(factors, 0, gap[:, 0] - b * (factors[:, 1] - before), a)

    def _move(self, factors: Floats, at: int, gap: Floats, slope: Floats) -> None:
        step = np.divide(gap, slope, out=np.zeros(len(gap)), where=np.abs(slope) > 1e-11)
        factors[:, at] = np.clip(factors[:, at] + step, 1 / self.most, self.most)

    def _record(
        self, moving: Bools, factors: Floats, reached: Floats, slopes: list[Floats]
    ) -> None:
        what = "equipment" if self.network.components.is_equipment[moving].all() else "lines"
        number = len(self.steps) // len(self.names) + 1
        for group, name in enumerate(self.names):
            values = [*factors[group], *reached[group], *(slope[group] for slope in slopes)]
            figures = dict(zip([*FACTORS, *INDICES, *_SLOPES], values, strict=True))
            self.steps.append({"feeder": name, "step": number, "moves": what, **figures})
