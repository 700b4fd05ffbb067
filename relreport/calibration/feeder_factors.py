"""Fit each feeder's frequency, momentary and duration factors to its individual events.

A few large outages dominate an index, but every event is evidence about rates and repair times.
So the fit uses four statistics: the number of outages, the number of momentaries, and the outages'
mean size and mean duration. The logarithms of the factors have a normal prior, whose variance is
estimated from all feeders, and are found by Fisher scoring.
"""

import numpy as np
import pandas as pd

from relreport.calibration.evidence import FEEDER_SPREAD, FEEDER_SPREAD_WEIGHT, LEAST_VARIANCE
from relreport.network.sizes import PARTS
from relreport.network.trees import Floats

_ROUNDS = 40
_COLUMNS = [*PARTS, "observed", "prior", "level", "squares", "dispersion", "size"]
Table = dict[str, Floats]  # plain arrays, because pandas would take most of the time


def fitted(by_index: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the expected factor on each index, and `credibility`, by feeder.

    Args:
        by_index: Each statistic's rows by feeder. `level` is the whole system's factor on it.
    """
    feeders = by_index["outages"].index
    tables = {}
    for name, rows in by_index.items():
        filled = rows.reindex(feeders).fillna(dict.fromkeys(PARTS, 0.0))
        tables[name] = {column: filled[column].to_numpy(float) for column in _COLUMNS}
    logs, variance = np.zeros((len(feeders), 3)), np.full(3, FEEDER_SPREAD**2)
    for _ in range(_ROUNDS):
        score = -(logs + variance / 2) / variance  # so that factors average 1
        information = np.tile(np.diag(1 / variance), (len(feeders), 1, 1))
        for weight, ratio, slope in _terms(tables, logs):
            score += (weight * (ratio - 1))[:, None] * slope
            information += weight[:, None, None] * slope[:, :, None] * slope[:, None, :]
        covariance = np.linalg.inv(information)
        logs += np.clip(np.einsum("fij,fj->fi", covariance, score), -0.5, 0.5)
        posterior = np.einsum("fii->fi", covariance)  # the variance of each logarithm
        squares = ((logs + variance / 2) ** 2 + posterior).sum(axis=0)
        prior = FEEDER_SPREAD_WEIGHT * FEEDER_SPREAD**2
        variance = np.clip(
            (squares + prior) / (len(feeders) + FEEDER_SPREAD_WEIGHT), LEAST_VARIANCE, 1
        )

    found = {"credibility": np.clip(1 - posterior[:, 0] / variance[0], 0, 1)}
    for name, table in tables.items():
        factor, slope = _factor(table, logs)
        found[name] = factor * np.exp(np.einsum("fi,fij,fj->f", slope, covariance, slope) / 2)
    return pd.DataFrame(found, feeders)


def _factor(table: Table, logs: Floats) -> tuple[Floats, Floats]:
    """Return the factor on a statistic's mean, and its logarithm's slope in each log factor."""
    by_rate, by_repair, by_temporary, unaffected = (table[part] for part in PARTS)
    frequency, momentary, duration = np.exp(logs).T
    repairs = frequency * duration * by_repair
    parts = np.column_stack([frequency * by_rate + repairs, momentary * by_temporary, repairs])
    total = parts[:, 0] + parts[:, 1] + unaffected + 1e-300
    unscaled = by_rate + by_repair + by_temporary + unaffected + 1e-300
    return total / unscaled, parts / total[:, None]


@np.errstate(divide="ignore", invalid="ignore", over="ignore")
def _terms(tables: dict[str, Table], logs: Floats) -> list[tuple[Floats, Floats, Floats]]:
    """Return each statistic's weight, its ratio of observed to expected, and its slopes."""
    found = {}
    for name, table in tables.items():
        factor, slope = _factor(table, logs)
        found[name] = table["observed"], table["prior"] * table["level"] * factor, slope
    terms = []
    for name in sorted(found.keys() & {"outages", "momentaries"}):
        observed, expected, slope = found[name]
        clustering = tables[name]["squares"] / observed
        clustering[np.isnan(clustering)] = 1
        terms.append((expected / clustering, observed / expected, slope))
    count, expected_count, count_slope = found["outages"]
    for name in ("saifi", "outage_minutes"):  # mean size and mean duration, per observed outage
        observed, expected, slope = found[name]
        variation = (tables[name]["dispersion"] / tables[name]["size"] - 1).clip(min=0.1)
        ratio = observed / count / (expected / expected_count)
        terms.append((count / variation, ratio, slope - count_slope))
    return [
        (np.where(np.isfinite(ratio * weight), weight, 0), np.nan_to_num(ratio, posinf=0), slope)
        for weight, ratio, slope in terms
    ]
