"""Losses of supply upstream of a network, worked out from its `supply` table's block diagram."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from relreport.base.errors import quoted
from relreport.base.messages import said
from relreport.base.table_schemas import Findings
from relreport.network.trees import Bools, Floats, Ints


class Supply(NamedTuple):
    """Outages of the sources. Every load below a source stays off until the source is restored."""

    names: list[str]
    rate: Floats
    hours: Floats
    is_planned: Bools
    reaches: Bools  # by outage and source
    load_sources: Ints  # each load's source

    def in_scope(self, with_maintenance: bool) -> Ints:
        return np.flatnonzero(~self.is_planned | with_maintenance)

    def sum_over_loads(self, weights: Floats) -> Floats:
        """Return, for each outage, the sum of the weights of the loads that it reaches."""
        by_source = np.bincount(self.load_sources, weights, self.reaches.shape[1])
        return np.asarray(self.reaches @ by_source)


def supply_of(table: pd.DataFrame | None, sources: list[str], findings: Findings) -> Supply:
    """Return the sources' outages, with `load_sources` still empty. Problems go into `findings`."""
    outages: dict[str, tuple[float, float, bool]] = {}
    reached: dict[str, set[str]] = defaultdict(set)
    if table is not None:
        for name, outage, fed in _cut_sets(table, sources, findings):
            outages.setdefault(name, outage)  # a cut set that several sources share is one outage
            reached[name].update(fed)
    rate, hours, is_planned = np.array(list(outages.values()), float).reshape(-1, 3).T
    reaches = np.array([[source in reached[name] for source in sources] for name in outages], bool)
    reaches = reaches.reshape(len(outages), len(sources))
    return Supply(list(outages), rate, hours, is_planned > 0, reaches, np.zeros(0, np.intp))


def _cut_sets(
    table: pd.DataFrame, sources: list[str], findings: Findings
) -> Iterator[tuple[str, tuple[float, float, bool], list[str]]]:
    """Yield each cut set's name, its rate, hours and whether it is planned, and its sources."""
    from relreport.assets.diagram import checked_diagram  # SciPy is slow to import
    from relreport.assets.outages import PLANNED, outages

    if table["reliability"].notna().any():
        findings.problems.append(
            said("supply needs failure_rate and repair_hours, not reliability.")
        )
    for label, rates in (
        ("repair_hours", ["adverse_rate", "failure_rate"]),
        ("maintenance_hours", ["maintenance_rate"]),
    ):
        if (table[rates] > 0).any(axis=None) and table[label].isna().all():
            findings.problems.append(
                said("supply needs {rate} and {label}. Add them.", rate=rates[-1], label=label)
            )
    diagram = checked_diagram("supply", table, findings, sources)
    if diagram is None:
        return
    if unfed := [source for source in sources if source not in diagram.loads]:
        findings.warnings.append(
            said(
                "supply has no node {unfed}, so the feeders from there never lose supply.",
                unfed=quoted(unfed),
            )
        )
    nodes = list(dict.fromkeys(diagram.loads.values()))
    for node in nodes:
        fed = [source for source, own in diagram.loads.items() if own == node]
        found = outages(diagram, node, effort=max(1 / len(nodes), 0.05))
        findings.warnings += [
            said("supply to {fed}: {note}", fed=quoted(fed), note=note) for note in found.notes
        ]
        if not found.events and found.order < np.inf:
            findings.problems.append(
                said(
                    "supply to {fed} is too large for any cut set to be found. Study its parts with"
                    " `relreport blocks`, and put each in as one row.",
                    fed=quoted(fed),
                )
            )
        for event in found.events:
            yield f"supply: {event.name}", (event.rate, event.hours, event.kind == PLANNED), fed
