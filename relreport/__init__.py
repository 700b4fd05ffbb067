"""Reliability indices, filings and model validation from a utility's outage log."""

from importlib import import_module
from typing import TYPE_CHECKING

from relreport.base.errors import InputError, RefusedFiles, RelreportError, SourceUnreachable

if TYPE_CHECKING:
    from relreport.network.model import Network
    from relreport.studies.assets import ageing, blocks
    from relreport.studies.calibration import calibrate
    from relreport.studies.networks import (
        predict,
        read_network,
        simulate,
    )
    from relreport.studies.opendss import import_opendss
    from relreport.studies.planning import plan
    from relreport.studies.transfers import transfer
    from relreport.workspace import Workspace

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Network",
    "RefusedFiles",
    "RelreportError",
    "SourceUnreachable",
    "Workspace",
    "ageing",
    "blocks",
    "calibrate",
    "import_opendss",
    "plan",
    "predict",
    "read_network",
    "simulate",
    "transfer",
]
_MODULES = {
    "Workspace": "workspace",
    "Network": "network.model",
    **dict.fromkeys(("ageing", "blocks"), "studies.assets"),
    "calibrate": "studies.calibration",
    "import_opendss": "studies.opendss",
    "plan": "studies.planning",
    "transfer": "studies.transfers",
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def __getattr__(name: str) -> object:
    """Import a public name on first use, so that `relreport --help` loads no library."""
    if name not in __all__:
        raise AttributeError(f"module 'relreport' has no attribute {name!r}")
    module = _MODULES.get(name, "studies.networks")
    return getattr(import_module(f"relreport.{module}"), name)
