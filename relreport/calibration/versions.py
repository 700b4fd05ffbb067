"""Parameter versions: each calibration, with its data, its settings and whether it was adopted.

Version 0 is the model as it was given.
"""

import hashlib
import json
from datetime import date

import numpy as np
import pandas as pd

from relreport.base.errors import InputError
from relreport.base.exports import records
from relreport.base.messages import said
from relreport.base.months import add_months, describe_months
from relreport.base.parallel import Mapper
from relreport.calibration import evidence, fitting, models, sensitivity
from relreport.calibration.evidence import KEYS, Evidence
from relreport.calibration.fitting import Calibration, Choices
from relreport.calibration.sensitivity import FACTORS
from relreport.database import Row
from relreport.network.model import Network, build
from relreport.warehouse import networks
from relreport.warehouse.store import Warehouse

_FEWEST_MONTHS = 6
_DOUBTFUL = (
    "Not adopted: these may not be the predictions for the system as it was. If they are, calibrate"
    " again with --model."
)
_LISTED = [
    *("version", "model", "in_force", "adopted", "months", "exact"),
    *("held_out", "loss", "rival_loss", "reason", "at"),
]


def store(
    warehouse: Warehouse,
    model: models.Model,
    history: Evidence,
    choices: Choices,
    calibration: Calibration,
    mapper: Mapper = map,
) -> tuple[Row, bool]:
    """Record a calibration, unless one has the same inputs. Return its entry, and if it is new."""
    settings = choices.model_dump(mode="json")
    made_from = _input_digest(model, settings, history)
    earlier = warehouse.entries("calibrate")
    same = [entry for entry in earlier if entry["made_from"] == made_from]
    if same and (model.is_doubtful or same[-1]["reason"] != _DOUBTFUL):
        return same[-1], False
    holdout = _holdout_test(warehouse, model, history.months, choices, mapper)
    if model.is_doubtful:
        holdout |= {"adopted": False, "reason": _DOUBTFUL}
    with warehouse.deciding():
        warehouse.record(
            "calibrate",
            parameters=len(earlier) + 1,
            model=model.name,
            fingerprint=model.fingerprint,
            made_from=made_from,
            months=[str(month) for month in history.months],
            inputs=warehouse.db.rows("select name as file, sha256 from files order by position"),
            rules=warehouse.rules.model_dump(mode="json"),
            timezone=warehouse.settings.timezone,
            settings=settings,
            feeders=records(calibration.feeders),
            classes=calibration.fit and records(calibration.fit.factors),
            **holdout,
        )
    return warehouse.entries("calibrate")[-1], True


def _input_digest(model: models.Model, settings: Row, history: Evidence) -> str:
    """Hash a calibration's model, settings and history.

    Journals already hold these hashes, so the hashed text cannot change: it calls momentaries
    "blinks", and lists each feeder's year in the order of those names.
    """
    years = history.years.replace({"index": {"momentaries": "blinks"}})
    years["position"] = years.groupby(["feeder", "year"], sort=False).ngroup()
    years = years.sort_values(["position", "index"], ignore_index=True)
    text = years[[*KEYS, "year", "months", "observed"]].round(9).to_csv()
    return hashlib.sha256(json.dumps([model.fingerprint, settings, text]).encode()).hexdigest()


def in_force(warehouse: Warehouse, model: models.Model) -> Row | None:
    """Return the version last adopted for this model, or None if the model stands as given."""
    return adopted_for(warehouse, model.fingerprint)


def adopted_for(warehouse: Warehouse, fingerprint: str) -> Row | None:
    versions = {entry["parameters"]: entry for entry in warehouse.entries("calibrate")}
    for entry in reversed(warehouse.entries("calibrate", "adopt")):
        if entry["fingerprint"] == fingerprint and entry.get("adopted", True):
            return versions.get(entry["parameters"])
    return None


def numbered(warehouse: Warehouse, number: int) -> Row:
    entries = warehouse.entries("calibrate")
    if not 1 <= number <= len(entries):
        raise InputError(
            said(
                "There is no parameter version {number}. `relreport parameters` lists them.",
                number=number,
            )
        )
    return entries[number - 1]


def adopt(warehouse: Warehouse, model: models.Model, number: int, reason: str) -> None:
    if number and numbered(warehouse, number)["fingerprint"] != model.fingerprint:
        raise InputError(
            said(
                "Version {number} was fitted to another model than the present one. Calibrate again.",
                number=number,
            )
        )
    with warehouse.deciding():
        warehouse.record("adopt", parameters=number, fingerprint=model.fingerprint, reason=reason)


def listed(warehouse: Warehouse, model: models.Model) -> pd.DataFrame:
    current = in_force(warehouse, model)
    given = "The model as it was given."
    rows = [{"version": 0, "model": model.name, "in_force": current is None, "reason": given}]
    for entry in warehouse.entries("calibrate"):
        own = {"version": entry["parameters"], "months": describe_months(months_of(entry))}
        rows.append(entry | entry["settings"] | own | {"in_force": entry == current})
    return pd.DataFrame(rows, columns=_LISTED)


def differences(warehouse: Warehouse, model: models.Model, first: int, second: int) -> pd.DataFrame:
    """Return the factors and predictions of two versions, side by side."""

    def values(number: int) -> "pd.Series[float]":
        if number:
            table = feeders_of(numbered(warehouse, number))
        else:
            table = models.by_feeder(model.rows, "per_year").reset_index()
            table[FACTORS] = 1.0
        long = table.melt("feeder", [*FACTORS, *models.COMPARED], "parameter")
        return long.set_index(["feeder", "parameter"])["value"].astype(float)

    rows = pd.DataFrame({"first": values(first), "second": values(second)})
    rows = rows.dropna(how="all").sort_index()
    return rows.assign(ratio=rows["second"] / rows["first"].where(rows["first"] != 0)).reset_index()


def exported(warehouse: Warehouse, entry: Row) -> dict[str, pd.DataFrame]:
    """Return a version's tables: factors, corrected predictions, and its network if it has one."""
    feeders = feeders_of(entry)
    tables = {
        "factors": feeders[["feeder", *FACTORS, "credibility"]],
        "predictions": feeders[["feeder", *models.COMPARED]].dropna(axis="columns", how="all"),
    }
    if entry["classes"] is None:
        return tables
    network = networks.load(warehouse, entry["fingerprint"])
    factors = _class_factors(entry)
    tables |= sensitivity.applied(network, factors)
    return tables | {"parameters": sensitivity.parameters(network, factors)}


def calibrated(warehouse: Warehouse, model: models.Model, entry: Row) -> models.Model:
    """Return the model with a version's corrections applied."""
    if model.network is None:
        return fitting.corrected(model, feeders_of(entry))
    return models.of_network(warehouse, applied(model.network, entry), model.fingerprint)


def applied(network: Network, entry: Row) -> Network:
    """Return the network to which a version was fitted, under that version's factors."""
    tables = sensitivity.applied(network, _class_factors(entry))
    return build({name: table.reset_index(drop=True) for name, table in tables.items()})


def _class_factors(entry: Row) -> pd.DataFrame:
    return pd.DataFrame(entry["classes"], columns=["feeder", "class", *FACTORS])


def feeders_of(entry: Row) -> pd.DataFrame:
    return pd.DataFrame(entry["feeders"], columns=fitting.COLUMNS)


def months_of(entry: Row) -> list[date]:
    return [date.fromisoformat(month) for month in entry["months"]]


def _holdout_test(
    warehouse: Warehouse, model: models.Model, months: list[date], choices: Choices, mapper: Mapper
) -> Row:
    """Decide whether to adopt a calibration, and return the journal's fields for that.

    The new settings and those in force (the rival) are both fitted without the latest months, and
    scored on those months.
    """
    if len(months) < _FEWEST_MONTHS:
        reason = (
            f"Not adopted: it takes {_FEWEST_MONTHS} complete months to hold some out and judge it."
        )
        unscored = {"held_out": None, "loss": None, "rival_loss": None}
        return {"adopted": False, **unscored, "reason": reason}
    held_out = months[-min(12, len(months) // 3) :]
    held = evidence.gather(warehouse, model, first=held_out[0])
    before = add_months(held_out[0], -1)

    def loss(settings: Choices | None, last: date) -> float:
        past = evidence.gather(warehouse, model, last=min(last, before))
        if settings is None or past.rows.empty:
            return _deviance(held, model)
        calibration = fitting.calibrate(warehouse, model, past, settings, mapper)
        return _deviance(held, fitting.corrected(model, calibration.feeders))

    rival = in_force(warehouse, model)
    new_loss = loss(choices, before)
    rival_loss = (
        loss(Choices(**rival["settings"]), months_of(rival)[-1]) if rival else loss(None, before)
    )
    is_adopted = new_loss <= rival_loss * (1 + 1e-9)
    reason = (
        f"{'Adopted' if is_adopted else 'Not adopted'}: fitted without {describe_months(held_out)}, its"
        f" error on those months is {new_loss:.4g}, against {rival_loss:.4g} for"
        f" {'version ' + str(rival['parameters']) if rival else 'the uncalibrated model'}."
    )
    return {
        "adopted": is_adopted,
        "held_out": describe_months(held_out),
        "loss": new_loss,
        "rival_loss": rival_loss,
        "reason": reason,
    }


def _deviance(held: Evidence, model: models.Model) -> float:
    """Return the mean Poisson deviance, a loss that is least at the true mean.

    Each index is divided by its dispersion, which turns it into an equivalent count of events.
    """
    corrected = model.rows.set_index(KEYS)["per_year"].rename("corrected")
    rows = held.feeders.join(corrected, on=KEYS, how="inner")
    predicted = (rows["predicted"] * rows["corrected"] / rows["per_year"]).fillna(0)
    rows = rows[rows["index"].isin(models.COMPARED) & (rows["dispersion"] > 0)]
    seen = rows["observed"] / rows["dispersion"]
    mean = (predicted[rows.index] / rows["dispersion"]).clip(lower=1e-3)
    deviance = 2 * (seen * np.log(seen.clip(lower=1e-300) / mean) - seen + mean)
    return float(np.nan_to_num(deviance.mean()))
