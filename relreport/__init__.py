"""Reliability indices, filings and model validation from a utility's outage log."""

from importlib import import_module
from typing import TYPE_CHECKING

from relreport.errors import InputError, RefusedFiles, RelreportError

if TYPE_CHECKING:
    from relreport.network.model import Network
    from relreport.studies.networks import (
        calibrate,
        import_opendss,
        predict,
        read_network,
        simulate,
    )
    from relreport.workspace import Workspace

__version__ = "0.1.0"
__all__ = [
    "InputError",
    "Network",
    "RefusedFiles",
    "RelreportError",
    "Workspace",
    "calibrate",
    "import_opendss",
    "predict",
    "read_network",
    "simulate",
]


def __getattr__(name: str) -> object:
    """Import the rest on first use, so that `relreport --help` loads no library."""
    if name not in __all__:
        raise AttributeError(f"module 'relreport' has no attribute {name!r}")
    module = {"Workspace": "workspace", "Network": "network.model"}.get(name, "studies.networks")
    return getattr(import_module(f"relreport.{module}"), name)
