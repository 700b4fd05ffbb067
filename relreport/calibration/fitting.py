"""Calibrate a model to history: each feeder's factors, and its corrected predictions."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.base.parallel import Mapper
from relreport.base.validation import Model
from relreport.calibration import credibility, models, sensitivity
from relreport.calibration.evidence import KEYS, Evidence
from relreport.calibration.sensitivity import FACTORS
from relreport.network.effects import Threshold
from relreport.warehouse.store import Warehouse

COLUMNS = ["feeder", *FACTORS, "credibility", *models.COMPARED]


class Choices(Model):
    exact: bool = False
    move: tuple[str, ...] = ()
    max_factor: float = 10


@dataclass(frozen=True)
class Calibration:
    feeders: pd.DataFrame  # factors, and corrected yearly predictions
    fit: sensitivity.Fit | None  # for a network
    missed: list[str]  # feeders whose expected indices no allowed factor reaches


def calibrate(
    warehouse: Warehouse,
    model: models.Model,
    evidence: Evidence,
    choices: Choices,
    mapper: Mapper = map,
) -> Calibration:
    if not choices.max_factor > 1:
        raise InputError(said("--max-factor must be above 1."))
    found = credibility.expected(evidence, choices.exact)
    before = models.by_feeder(model.rows, "per_year")
    wanted = models.by_feeder(found, "expected").reindex(before.index)
    sustained = found[found["index"].isin(["saifi", "saidi_minutes"])]
    weight = sustained.groupby("feeder")["credibility"].max()
    if model.network is None:
        if choices.move:
            raise InputError(
                said("--move names a network's classes, and this model is a table of predictions.")
            )
        factors, after = _fit_table(before, wanted, choices.max_factor)
        fit = None
    else:
        own_names = pd.Series(model.network.feeders)
        spelling = dict(zip(models.as_known(warehouse, own_names), own_names, strict=True))
        threshold = Threshold(*warehouse.rules.threshold)
        targets, move, most = wanted.rename(spelling), choices.move, choices.max_factor
        fit = sensitivity.fit(model.network, targets, threshold, move, most, mapper)
        after = fit.reached.set_axis(before.index)[models.COMPARED]
        first = fit.factors.drop_duplicates("feeder").set_index("feeder")[FACTORS]
        factors = first.reindex(fit.reached.index).set_axis(before.index).astype(float).fillna(1)
    missed = wanted.index[((after - wanted).abs() > 1e-6 * (1 + wanted)).any(axis="columns")]
    rows = factors.join(after).assign(credibility=weight).fillna({"credibility": 0})
    rows = rows.rename_axis(index="feeder", columns=None).reset_index()
    return Calibration(rows[COLUMNS], fit, list(missed))


def corrected(model: models.Model, feeders: pd.DataFrame) -> models.Model:
    """Return the model as a table of predictions, with a calibration's in place of its own."""
    after = feeders.melt("feeder", models.COMPARED, "index", "per_year").dropna()
    after = after.astype({"per_year": float})
    rows = model.rows.drop(columns="per_year").merge(after, on=["feeder", "index"])
    dated = model.dated
    if dated is not None:  # each month's prediction moves as the present one does
        both = after.merge(model.rows, on=KEYS, suffixes=("", "_before")).set_index(KEYS)
        factor = (both["per_year"] / both["per_year_before"]).rename("factor")
        factor = dated.join(factor.where(np.isfinite(factor)), on=KEYS)["factor"].fillna(1)
        dated = dated.assign(per_year=dated["per_year"] * factor)
    return replace(model, rows=rows, network=None, dated=dated)


def _fit_table(
    before: pd.DataFrame, wanted: pd.DataFrame, most: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the factors, from 1 / `most` to `most`, and the predictions that they give."""
    ratios = (wanted / before).replace(np.inf, np.nan).fillna(1).where(before.notna())
    frequency, momentary = (ratios[index].clip(1 / most, most) for index in ("saifi", "maifi"))
    duration = (ratios["saidi_minutes"] / frequency.fillna(1)).clip(1 / most, most)
    duration = duration.mask(ratios["saifi"] == 0, 1)
    factors = pd.DataFrame(dict(zip(FACTORS, (frequency, momentary, duration), strict=True)))
    saidi = frequency.fillna(1) * duration
    scales = pd.DataFrame({"saifi": frequency, "saidi_minutes": saidi, "maifi": momentary})
    return factors, before * scales
