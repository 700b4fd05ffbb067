"""The Python API for checking transfers by power flow. It needs no workspace."""

import logging
import math
from collections.abc import Iterable, Mapping
from numbers import Real
from pathlib import Path

import pandas as pd

from relreport.base.disk import PathLike
from relreport.base.errors import InputError, require_choice, warn
from relreport.base.exports import noted
from relreport.network.opendss.metering import Metered
from relreport.planning import transfers
from relreport.studies.networks import NetworkLike, read_network, require_new_folder, write_tables
from relreport.warehouse.saved_studies import Keeper, Record

log = logging.getLogger("relreport")


def transfer(
    script: PathLike,
    peak_kw: Metered = None,
    average_kw: Metered = None,
    *,
    by: str = "transfer",
    ties: Iterable[str] = (),
    power_factor: float | None = None,
    normal_volts: tuple[float, float] = (0.975, 1.05),
    transfer_volts: tuple[float, float] = (0.95, 1.06),
    network: NetworkLike | None = None,
    out: PathLike | None = None,
    demand: str = "peak",
    keep: Keeper | None = None,
) -> pd.DataFrame:
    """Run an OpenDSS circuit's power flow, in its normal state and for each transfer through a tie.

    Returns voltages and loadings `by` "transfer" or "phase", or capacities by "tie".

    Args:
        peak_kw: The peak metered at the substation, or a mapping of feeders to their own
            peaks. It is allocated to the loads by connected kVA. Loads that it does not cover keep
            the script's kW as their peak.
        average_kw: The metered average, allocated likewise. Without it, only the peak is checked.
        ties: Check only these.
        power_factor: Replaces every load's own power factor.
        normal_volts: The per-unit voltage limits; `transfer_volts` apply during a transfer.
        out: A new folder for a copy of the tables of `network`, or else of the circuit, with the
            allocated loads and the ties' capacities at this `demand`.
        keep: Called with the whole study; a `Workspace` uses it to save the study.
    """
    require_choice("--by", by, ("transfer", "phase", "tie"))
    require_choice("--demand", demand, ("average", "peak"))
    peaks, averages = _by_feeder("--peak-kw", peak_kw), _by_feeder("--average-kw", average_kw)
    peak_kw, average_kw = peak_kw if peaks else None, average_kw if averages else None
    for feeder in (name for name, kw in averages.items() if kw > peaks.get(name, math.inf)):
        where = f' for "{feeder}"' if feeder else ""
        raise InputError(f"--average-kw is above --peak-kw{where}. Swap them.")
    if power_factor is not None and not 0 < power_factor <= 1:
        raise InputError("--power-factor is above 0 and at most 1, such as 0.9.")
    if not all(0.5 < low < high < 1.5 for low, high in (normal_volts, transfer_volts)):
        raise InputError("Voltage limits are per unit, the lower first, such as 0.95 1.06.")
    if demand == "average" and average_kw is None:
        raise InputError("--demand average needs --average-kw.")
    if network is not None and out is None:
        raise InputError("--network is only copied, with its capacities. Name a folder with --out.")
    if network is not None and None in (average_kw, peak_kw):
        raise InputError(
            "The copy of --network takes the loads' kW. Give --average-kw and --peak-kw."
        )
    require_new_folder(out)
    tables = None if network is None else read_network(network).tables

    metered = ({} if average_kw is None else {"average": average_kw}) | {"peak": peak_kw}
    conditions = transfers.Conditions(metered, power_factor, normal_volts, transfer_volts)
    wanted = [ties] if isinstance(ties, str) else list(ties)
    log.debug("Running the power flows")
    check = transfers.check_transfers(Path(script), conditions, wanted)
    warn(check.warnings)
    notes = list(check.notes)
    if keep:
        about = {"transfer_volts": list(map(float, transfer_volts)), "warnings": check.warnings}
        keep(Record("transfer", about, {"transfers": check.transfers, "ties": check.ties}))
    if out is not None:
        written = transfers.updated_tables(check, tables, demand)
        if tables is None:
            warn(text for text in check.assumptions.warnings() if text not in check.warnings)
            written["assumptions"] = check.assumptions.table().query(
                "topic not in ('capacity', 'demand')"  # the power flow has settled those
            )
        write_tables(written, out)
        notes.append(
            f"Wrote the network into {out}, with these loads and the capacities at {demand}."
        )
    return noted({"transfer": check.transfers, "phase": check.phases, "tie": check.ties}[by], notes)


def _by_feeder(option: str, metered: Metered) -> dict[str, float]:
    """Check a demand, and return it by feeder. The whole circuit's name is empty."""
    if metered is None:
        return {}
    given = metered if isinstance(metered, Mapping) else {"": metered}
    if not all(isinstance(kw, Real) and 0 < kw < math.inf for kw in given.values()):
        raise InputError(f"{option} must be above 0.")
    return {str(name).lower(): kw for name, kw in given.items()}
