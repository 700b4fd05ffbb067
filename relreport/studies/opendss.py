"""Importing an OpenDSS circuit as a network."""

from pathlib import Path

from relreport.base.disk import PathLike
from relreport.base.errors import require_amounts, warn
from relreport.network import model
from relreport.network.model import Network
from relreport.network.opendss import circuits
from relreport.studies.networks import require_new_folder, write_tables


def import_opendss(
    script: PathLike,
    out: PathLike | None = None,
    switch_hours: float = 1,
    default_rates: bool = False,
) -> Network:
    """Run an OpenDSS script, and return its circuit as a network. `out` is a new folder for its tables."""
    require_amounts(switch_hours=switch_hours)
    require_new_folder(out)
    circuit = circuits.Circuit(Path(script), switch_hours, default_rates)
    warn(circuit.notes.values())
    if out is not None:
        write_tables(circuit.tables, out)
    return model.build(circuit.tables)
