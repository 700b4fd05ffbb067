"""The interruptions that reach a network from above, out of its supply table's block diagram."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from relreport.base.errors import quoted
from relreport.base.table_schemas import Findings
from relreport.network.trees import Bools, Floats, Ints


class Supply(NamedTuple):
    """Outages of the sources. Everything below a source waits until it is back."""

    names: list[str]
    rate: Floats
    hours: Floats
    is_planned: Bools
    reaches: Bools  # by outage and source
    load_sources: Ints

    def in_scope(self, with_maintenance: bool) -> Ints:
        return np.flatnonzero(~self.is_planned | with_maintenance)

    def reached(self, weights: Floats) -> Floats:
        """Return, for each outage, the sum of the weights of the loads that it reaches."""
        return np.asarray(
            self.reaches @ np.bincount(self.load_sources, weights, self.reaches.shape[1])
        )


def outages_of(table: pd.DataFrame | None, sources: list[str], findings: Findings) -> pd.DataFrame:
    """Return a row for each outage and source that it reaches. Problems go into `findings`."""
    rows: list[tuple[str, float, float, bool, str]] = []
    columns = ["name", "rate", "hours", "is_planned", "source"]
    if table is None:
        return pd.DataFrame(rows, columns=columns)
    from relreport.assets.diagram import checked_diagram  # SciPy is slow to import
    from relreport.assets.outages import PLANNED, outages

    if table["reliability"].notna().any():
        findings.problems.append("supply needs failure_rate and repair_hours, not reliability.")
    for label, rates in (
        ("repair_hours", ["adverse_rate", "failure_rate"]),
        ("maintenance_hours", ["maintenance_rate"]),
    ):
        if (table[rates] > 0).any(axis=None) and table[label].isna().all():
            findings.problems.append(f"supply needs {rates[-1]} and {label}. Add them.")
    diagram = checked_diagram("supply", table, findings, sources)
    if diagram is None:
        return pd.DataFrame(rows, columns=columns)
    if unfed := [source for source in sources if source not in diagram.loads]:
        findings.warnings.append(
            f"supply has no node {quoted(unfed)}, so the feeders from there never lose supply."
        )
    nodes = list(dict.fromkeys(diagram.loads.values()))
    for node in nodes:
        fed = [source for source, own in diagram.loads.items() if own == node]
        found = outages(diagram, node, effort=max(1 / len(nodes), 0.05))
        findings.warnings += [f"supply to {quoted(fed)}: {note}" for note in found.notes]
        if not found.events and found.order < np.inf:
            findings.problems.append(
                f"supply to {quoted(fed)} is too large for any cut set to be found. Study its parts"
                " with `relreport blocks`, and put each in as one row."
            )
        rows += [
            (f"supply: {event.name}", event.rate, event.hours, event.kind == PLANNED, source)
            for event in found.events
            for source in fed
        ]
    return pd.DataFrame(rows, columns=columns)


def arranged(outages: pd.DataFrame, sources: list[str], load_sources: Ints) -> Supply:
    """A cut set that several sources share is one outage."""
    numbers, names = pd.factorize(outages["name"])
    reaches = np.zeros((len(names), len(sources)), bool)
    reaches[numbers, pd.Index(sources).get_indexer(pd.Index(outages["source"]))] = True
    first = outages.drop_duplicates("name")
    return Supply(
        list(names),
        first["rate"].to_numpy(float),
        first["hours"].to_numpy(float),
        first["is_planned"].to_numpy(bool),
        reaches,
        load_sources,
    )
