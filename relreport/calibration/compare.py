"""Validation: test whether each observed index is consistent with its prediction.

See docs/validation.md.
"""

from datetime import date

import numpy as np
import pandas as pd

from relreport.calibration import evidence, true_means
from relreport.calibration.evidence import KEYS, SYSTEM, Evidence
from relreport.calibration.gamma import FEWEST_DAYS, Gamma
from relreport.calibration.models import COMPARED, Model, by_feeder
from relreport.calibration.true_means import TrueMeans, WorstDays
from relreport.network.trees import Floats
from relreport.warehouse.store import Warehouse

FALSE_DISCOVERY_RATE = 0.05  # for the system's tests, and again for all the feeders' together
LATEST_MONTHS = 12
_OF_LATEST = ["verdict", "predicted", "observed", "ratio", "p_value", "months"]
COLUMNS = [
    *("feeder", "index", "predicted", "observed", "low", "high", "verdict", "p_value"),
    *("ratio", "through", "frequency_ratio", "duration_ratio", "months"),
]
ADDED_COLUMNS = [
    *("ratio_low", "ratio_high", "detectable_factor", "whole_verdict"),
    *(f"latest_{name}" for name in _OF_LATEST),
]


def with_latest(
    warehouse: Warehouse, model: Model, scope: str, whole: Evidence, last: date = date.max
) -> pd.DataFrame:
    """Return `compare` for the evidence up to `last`, after gathering its latest twelve months."""
    if len(whole.months) <= LATEST_MONTHS:
        return compare(whole)
    first = whole.months[-LATEST_MONTHS]
    return compare(whole, evidence.gather(warehouse, model, scope, first, last))


def compare(whole: Evidence, latest: Evidence | None = None) -> pd.DataFrame:
    """Test the model for each feeder and index, over the whole span and over its latest months.

    `verdict` is against the model if either test is. With no `latest`, the whole span is both.
    """
    rows = whole.rows[whole.rows["index"].isin([*COMPARED, "outages"])].reset_index(drop=True)
    worst = true_means.worst_days(rows)
    drift = true_means.drift_between_years(rows, whole.years)
    means = TrueMeans(rows, drift, worst)
    spans = [_tested(rows, means)]
    if latest is not None:
        recent = rows[KEYS].join(latest.rows.set_index(KEYS), on=KEYS, how="inner")
        # The months under test have no say in how much the years vary, or they would excuse themselves.
        earlier = whole.years[whole.years["year"] < latest.years["year"].min()]
        own_drift = true_means.drift_between_years(recent, earlier)
        own_worst = WorstDays(*(each[recent.index] for each in worst))
        spans.append(_tested(recent, TrueMeans(recent, own_drift, own_worst)))

    tests = pd.concat(spans)
    levels = tests["p_value"].groupby(tests["feeder"].to_numpy() == SYSTEM).agg(rejection_level)
    spans = [_judged(span, (span["feeder"] == SYSTEM).map(levels)) for span in spans]
    rows, recent = spans[0], spans[-1].reindex(rows.index)
    rows["whole_verdict"] = rows["verdict"]
    is_decided_lately = _is_against(recent) & (recent["p_value"] < rows["p_value"])
    for name in ("verdict", "through"):
        rows[name] = rows[name].mask(is_decided_lately, recent[name])

    rows["low"], rows["high"] = _usual_range(rows, drift)
    least, most = means.bounds(np.asarray((rows["feeder"] == SYSTEM).map(levels), float))
    predicted, observed = (rows[name].where(rows[name] > 0) for name in ("predicted", "observed"))
    rows["ratio_low"], rows["ratio_high"] = least / predicted, most / predicted
    rows["detectable_factor"] = np.maximum(most / observed, observed / least)
    return rows.join(recent[_OF_LATEST].add_prefix("latest_"))[[*COLUMNS, *ADDED_COLUMNS]]


def contradicted(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of a comparison whose verdict is against the model."""
    return rows[_is_against(rows)]


def rejection_level(p_values: "Floats | pd.Series[float]") -> float:
    """Return the p-value up to which tests reject the model, by the Benjamini-Hochberg procedure.

    One more test at that level would be rejected too, so it also bounds what the others could show.
    """
    ordered = np.sort(p_values)
    allowed = FALSE_DISCOVERY_RATE * np.arange(1, len(ordered) + 1) / len(ordered)
    rejected = np.flatnonzero(ordered <= allowed).max(initial=-1) + 1
    return float(allowed[min(rejected, len(ordered) - 1)])


def _is_against(rows: pd.DataFrame) -> "pd.Series[bool]":
    return rows["verdict"].isin(["too_low", "too_high"])


def _tested(rows: pd.DataFrame, means: TrueMeans) -> pd.DataFrame:
    predicted = rows["predicted"]
    is_excused = (predicted == 0) & (rows["days"] < 2)  # it takes two days to disprove a zero
    return rows.assign(
        p_value=np.where(is_excused, 1, means.p_values(predicted.to_numpy(float))),
        ratio=rows["observed"] / predicted.where(predicted > 0),
    )


def _judged(rows: pd.DataFrame, levels: "pd.Series[float]") -> pd.DataFrame:
    is_rejected, days_expected = rows["p_value"] <= levels, rows["predicted"] / rows["size"]
    verdict = np.select(
        [
            is_rejected & (rows["observed"] > rows["predicted"]),
            is_rejected,
            days_expected >= FEWEST_DAYS,
        ],
        ["too_low", "too_high", "consistent"],
        "not_enough_history",
    )
    return _with_direction(rows.assign(verdict=verdict))


def _usual_range(rows: pd.DataFrame, drift: Floats) -> tuple[Floats, Floats]:
    """Return where the observed value falls nine times in ten, if the model is right."""
    mean = rows["predicted"]
    # Use the feeder's own dispersion if it is larger, so that one storm day does not count as many.
    dispersion = np.fmax(rows["dispersion"], rows["squares"] / rows["observed"])
    # A feeder that has been spared large outages looks too steady, so all feeders set a floor.
    days = rows["days"].clip(lower=mean / rows["size"] / 2)
    dispersion = np.fmax(dispersion, rows["pooled_dispersion_ratio"] * mean / days)
    between_years = drift**2 / (rows["months"] / 12).clip(lower=1)
    return Gamma(mean, mean * dispersion + between_years * mean**2).interval(rows["size"])


def _with_direction(rows: pd.DataFrame) -> pd.DataFrame:
    """Split each feeder's error in SAIDI into a frequency ratio and a duration ratio."""
    ratios = by_feeder(rows, "ratio")
    is_saidi = rows["index"] == "saidi_minutes"
    frequency = rows["feeder"].map(ratios["saifi"]).where(is_saidi)
    duration = rows["ratio"] / frequency.where(frequency > 0)
    frequency_error, duration_error = (
        np.abs(np.log(each.clip(lower=1e-9))).fillna(0) for each in (frequency, duration)
    )
    through = np.select(
        [~is_saidi | (frequency_error > 2 * duration_error), duration_error > 2 * frequency_error],
        ["frequency", "duration"],
        "both",
    )
    has_direction = _is_against(rows) & (frequency.notna() | ~is_saidi)
    return rows.assign(
        frequency_ratio=frequency,
        duration_ratio=duration,
        through=pd.Series(through, rows.index).where(has_direction),
    )
