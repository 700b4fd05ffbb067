"""Fitting a network to given targets, and writing a calibration out."""

import logging
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from relreport.base.disk import PathLike
from relreport.base.errors import InputError, require_amounts, require_choice, warn
from relreport.base.exports import noted, records, writing
from relreport.calibration import sensitivity
from relreport.flows.cluster import Cluster, mapping
from relreport.network import model
from relreport.network.opendss import edits
from relreport.studies.networks import (
    NetworkLike,
    read_network,
    require_new_folder,
    threshold_of,
    write_tables,
)

log = logging.getLogger("relreport")
_SCRIPT = "calibration.dss"


def calibrate(
    network: NetworkLike,
    saifi: float | None = None,
    maifi: float | None = None,
    saidi_minutes: float | None = None,
    out: PathLike | None = None,
    move: Iterable[str] = (),
    max_factor: float = 10,
    show: str = "parameters",
    sustained_minutes: float | None = None,
    cluster: Cluster = None,
) -> pd.DataFrame:
    """Fit a network to the system's yearly targets, and write it into the new folder `out`.

    `show` chooses the result: the "parameters" before and after, the "factors", or the fit's
    "steps" with their sensitivities. `attrs["missed"]` lists the targets that are out of reach.
    """
    require_choice("--show", show, ("parameters", "factors", "steps"))
    wanted = {"saifi": saifi, "maifi": maifi, "saidi_minutes": saidi_minutes}
    require_amounts(**wanted)
    require_new_folder(out)
    network, targets = read_network(network), pd.DataFrame([wanted], ["system"], dtype=float)
    threshold = threshold_of(sustained_minutes, None)
    with mapping(cluster) as mapper:
        fit = sensitivity.fit(network, targets, threshold, move, max_factor, mapper)
    tables = {
        "parameters": sensitivity.parameters(network, fit.factors),
        "factors": fit.factors,
        "steps": fit.steps,
    }
    notes = [
        f"Step {step['step']}, moving {step['moves']}: "
        + ", ".join(
            f"{name} {step[name]:.6g}" for name in (*sensitivity.FACTORS, *sensitivity.INDICES)
        )
        + ".\n  Sensitivities: "
        + ", ".join(f"{name} {value:.4g}" for name, value in step.items() if "_per_" in name)
        for step in records(fit.steps)
    ]
    missed = [index for index in wanted if fit.is_missed[index].iloc[0]]
    notes += [
        f"{index} {wanted[index]:g} is out of reach: the closest is {fit.reached[index].iloc[0]:.6g}. Let other"
        " classes move, raise --max-factor, or check that the classes have such faults."
        for index in missed
    ] or ["The targets are met."]
    if out is not None:
        write_calibration(sensitivity.applied(network, fit.factors) | tables, out)
        notes.append(f"Wrote the calibrated network into {out}.")
    frame = noted(tables[show], notes)
    frame.attrs["missed"] = missed
    return frame


def write_calibration(tables: Mapping[str, pd.DataFrame], folder: PathLike) -> None:
    """Write a calibration's tables and, if its network came from OpenDSS, a script for that."""
    write_tables(tables, folder)
    remedy = (
        "Import the circuit again, copy its opendss.csv beside your tables, and calibrate those."
    )
    if "opendss" not in tables:
        if edits.looks_imported(tables):
            warn([f"No OpenDSS script was written: the network has no table opendss. {remedy}"])
        return
    try:
        script = edits.script_of(
            model.build({n: t.reset_index(drop=True) for n, t in tables.items()})
        )
    except InputError as error:
        warn([f"No OpenDSS script was written: {error} {remedy}"])
        return
    with writing(Path(folder, _SCRIPT)) as stream:
        stream.write(script.content)
    warn(script.warnings)
    log.warning(
        "Wrote %s. Redirect it after the circuit's master file. It sets only fault rates and repair"
        " times, not changes to devices, ties or loads.",
        Path(folder, _SCRIPT),
    )
