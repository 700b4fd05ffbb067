"""Importing an OpenDSS circuit as a network."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from relreport.base.disk import PathLike
from relreport.base.errors import counted, require_amounts, warn
from relreport.network import model
from relreport.network.model import Network
from relreport.network.opendss.circuits import Circuit
from relreport.studies.networks import require_new_folder, write_tables


@dataclass(frozen=True, repr=False, eq=False)
class ImportedNetwork(Network):
    assumptions: pd.DataFrame  # all that was left out or assumed, by topic and element


def import_opendss(
    script: PathLike,
    out: PathLike | None = None,
    switch_hours: float = 1,
    default_rates: bool = False,
) -> ImportedNetwork:
    """Run an OpenDSS script, and return its circuit as a network, with the import's `assumptions`.

    `out` is a new folder for its tables.
    """
    require_amounts(switch_hours=switch_hours)
    require_new_folder(out)
    circuit = Circuit(Path(script), switch_hours, default_rates)
    assumptions = circuit.assumptions.table()
    where = "the network's `assumptions`" if out is None else Path(out, "assumptions.csv")
    closing = (
        f"OpenDSS has no switching times or average demand: {switch_hours:g} h and each load's kW"
        " stand in. A load without NumCust is one customer. All that was left out or assumed is"
        f" in {where}, in {counted(len(assumptions), 'row')}."
    )
    warn([*circuit.assumptions.warnings(), closing])
    if out is not None:
        write_tables(circuit.tables | {"assumptions": assumptions}, out)
    return ImportedNetwork(**vars(model.build(circuit.tables)), assumptions=assumptions)
