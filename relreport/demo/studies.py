"""The inputs of the demo's studies: investment actions, a substation and its transformers."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from relreport.base.exports import write_csv
from relreport.demo.utility import LAST_DAY

_UNITS, _SHAPE, _SCALE_YEARS, _RECORDS_FROM = 240, 3.5, 55, 2005


def write_inputs(folder: Path, network: Path, seed: int) -> dict[str, dict[str, Any]]:
    """Write the studies' tables into `folder`, and return each study's options."""
    actions, diagram, register = (
        folder / f"generated-{name}.csv" for name in ("actions", "substation", "transformers")
    )
    write_csv(_actions(pd.read_csv(network / "sections.csv")), actions)
    write_csv(_substation(), diagram)
    write_csv(_register(np.random.default_rng([seed, 1])), register)
    return {
        "plan": {"actions": actions, "cost_per_kwh": 15},
        "blocks": {"diagram": diagram},
        "ageing": {
            "register": register,
            "as_of": int(LAST_DAY[:4]) - 1,
            "records_from": _RECORDS_FROM,
            "repair_hours": 200,
        },
    }


def _actions(sections: pd.DataFrame) -> pd.DataFrame:
    """Offer a recloser in place of each trunk's switches, and trimming along each trunk."""
    places = sections.loc[sections["section"].str.endswith(("/3", "/7")), "section"]
    trim = {"class": "trunk", "cost": 0, "yearly_cost": 1500, "per_km": "yes", "reduction": 0.25}
    rows = [
        {"action": "recloser", "section": at, "cost": 15_000, "yearly_cost": 300} for at in places
    ]
    return pd.DataFrame([*rows, {"action": "trim", **trim}])


def _substation() -> pd.DataFrame:
    """Two lines feed a busbar, from which two transformers feed another."""
    rows = [
        *((f"Line {n}", "source", "high", 0.9, 9, 1, 8) for n in (1, 2)),
        ("115 kV busbar", "high", "high", 0.004, 6, None, None),
        *((f"Transformer {n}", "high", "load", 0.03, 300, 0.5, 48) for n in (1, 2)),
        ("13.8 kV busbar", "load", "load", 0.01, 4, None, None),
    ]
    columns = ["component", "from_node", "to_node", "failure_rate", "repair_hours"]
    return pd.DataFrame(rows, columns=[*columns, "maintenance_rate", "maintenance_hours"])


def _register(random: np.random.Generator) -> pd.DataFrame:
    """Draw Weibull lives, dropping units that failed before records began, as registers do."""
    installed = np.sort(random.integers(1970, 2023, _UNITS))
    failed = np.floor(installed + 0.5 + _SCALE_YEARS * random.weibull(_SHAPE, _UNITS))
    units = pd.DataFrame(
        {
            "unit": [f"T-{n + 1:03}" for n in range(_UNITS)],
            "installed": installed,
            "failed": np.where(failed < int(LAST_DAY[:4]), failed, np.nan),
        }
    )
    return units[failed >= _RECORDS_FROM]
