"""One calibration against history: factors for each feeder, and the predictions that they give."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from relreport.base.errors import InputError
from relreport.base.parallel import Mapper
from relreport.base.validation import Model
from relreport.calibration import credibility, models, sensitivity
from relreport.calibration.evidence import Evidence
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
    missed: list[str]  # feeders whose history is out of reach


def calibrate(
    warehouse: Warehouse,
    model: models.Model,
    evidence: Evidence,
    choices: Choices,
    mapper: Mapper = map,
) -> Calibration:
    if not choices.max_factor > 1:
        raise InputError("--max-factor must be above 1.")
    found = credibility.expected(evidence, choices.exact)
    before = _wide(model.rows, "per_year")
    wanted = _wide(found, "expected").reindex(before.index)
    weight = (
        found[found["index"].isin(["saifi", "saidi_minutes"])]
        .groupby("feeder")["credibility"]
        .max()
    )
    if model.network is None:
        if choices.move:
            raise InputError(
                "--move names a network's classes, and this model is a table of predictions."
            )
        factors, after = _of_table(before, wanted, choices.max_factor)
        fit = None
    else:
        own_names = pd.Series(model.network.feeders)
        spelling = dict(zip(models.as_known(warehouse, own_names), own_names, strict=True))
        threshold = Threshold(*warehouse.rules.threshold)
        fit = sensitivity.fit(
            model.network,
            wanted.rename(spelling),
            threshold,
            choices.move,
            choices.max_factor,
            mapper,
        )
        after = fit.reached.set_axis(before.index)[models.COMPARED]
        first = fit.factors.drop_duplicates("feeder").set_index("feeder")[FACTORS]
        factors = first.reindex(fit.reached.index).set_axis(before.index).astype(float).fillna(1)
    missed = wanted.index[((after - wanted).abs() > 1e-6 * (1 + wanted)).any(axis="columns")]
    rows = factors.join(after).assign(credibility=weight).fillna({"credibility": 0})
    return Calibration(
        rows.rename_axis(index="feeder", columns=None).reset_index()[COLUMNS], fit, list(missed)
    )


def corrected(model: models.Model, feeders: pd.DataFrame) -> models.Model:
    """Return a table's model with corrected predictions in place of its own."""
    after = feeders.melt("feeder", models.COMPARED, "index", "per_year").dropna()
    rows = model.rows.drop(columns="per_year").merge(after, on=["feeder", "index"])
    return models.Model(model.name, model.fingerprint, rows.astype({"per_year": float}))


def _wide(rows: pd.DataFrame, values: str) -> pd.DataFrame:
    return (
        rows.pivot(index="feeder", columns="index", values=values)
        .reindex(columns=models.COMPARED)
        .astype(float)
    )


def _of_table(
    before: pd.DataFrame, wanted: pd.DataFrame, most: float
) -> tuple[pd.DataFrame, pd.DataFrame]:
    ratios = (wanted / before).replace(np.inf, np.nan).fillna(1).where(before.notna())
    frequency, momentary = (ratios[index].clip(1 / most, most) for index in ("saifi", "maifi"))
    duration = (
        (ratios["saidi_minutes"] / frequency.fillna(1))
        .clip(1 / most, most)
        .mask(ratios["saifi"] == 0, 1)
    )
    scales = {
        "saifi": frequency,
        "saidi_minutes": frequency.fillna(1) * duration,
        "maifi": momentary,
    }
    return pd.DataFrame(
        dict(zip(FACTORS, (frequency, momentary, duration), strict=True))
    ), before * pd.DataFrame(scales)
