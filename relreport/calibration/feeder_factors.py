"""A feeder's frequency, momentary and duration factors, from statistics sharper than its indices.

A few large outages decide an index, but every event says something of the rates and repair times
behind it. The three log factors have a normal prior, whose spread is learnt from all feeders. Each
feeder's are found by Fisher scoring on four statistics: its number of outages, its number of
momentaries, and its outages' mean size and mean length.
"""

import numpy as np
import pandas as pd

from relreport.calibration.evidence import FEEDER_SPREAD, FEEDER_SPREAD_WEIGHT
from relreport.network.sizes import PARTS
from relreport.network.trees import Floats

_ROUNDS = 40
_COLUMNS = [*PARTS, "observed", "prior", "level", "squares", "dispersion", "size"]
Table = dict[str, Floats]  # arrays, since pandas would take most of each round


def fitted(of: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Return the expected factor on each index, and `credibility`, by feeder.

    Args:
        of: Each statistic's evidence by feeder, with `level`, the whole system's factor on it.
    """
    feeders = of["outages"].index
    tables = {}
    for name, rows in of.items():
        filled = rows.reindex(feeders).fillna(dict.fromkeys(PARTS, 0.0))
        tables[name] = {column: filled[column].to_numpy(float) for column in _COLUMNS}
    logs, spread = np.zeros((len(feeders), 3)), np.full(3, FEEDER_SPREAD**2)
    for _ in range(_ROUNDS):
        score = -(logs + spread / 2) / spread  # so that factors average 1
        information = np.tile(np.diag(1 / spread), (len(feeders), 1, 1))
        for weight, ratio, slope in _terms(tables, logs):
            score += (weight * (ratio - 1))[:, None] * slope
            information += weight[:, None, None] * slope[:, :, None] * slope[:, None, :]
        covariance = np.linalg.inv(information)
        logs += np.clip(np.einsum("fij,fj->fi", covariance, score), -0.5, 0.5)
        doubt = np.einsum("fii->fi", covariance)
        seen = ((logs + spread / 2) ** 2 + doubt).sum(axis=0)
        spread = np.clip(
            (seen + FEEDER_SPREAD_WEIGHT * FEEDER_SPREAD**2)
            / (len(feeders) + FEEDER_SPREAD_WEIGHT),
            0.05**2,
            1,
        )

    found = {"credibility": np.clip(1 - doubt[:, 0] / spread[0], 0, 1)}
    for name, table in tables.items():
        factor, slope = _factor(table, logs)
        found[name] = factor * np.exp(np.einsum("fi,fij,fj->f", slope, covariance, slope) / 2)
    return pd.DataFrame(found, feeders)


def _factor(table: Table, logs: Floats) -> tuple[Floats, Floats]:
    """Return how the factors scale a statistic's mean, and the slopes of its logarithm."""
    by_rate, by_repair, by_temporary, by_nothing = (table[part] for part in PARTS)
    frequency, momentary, duration = np.exp(logs).T
    repairs = frequency * duration * by_repair
    parts = np.column_stack([frequency * by_rate + repairs, momentary * by_temporary, repairs])
    total = parts[:, 0] + parts[:, 1] + by_nothing + 1e-300
    unscaled = by_rate + by_repair + by_temporary + by_nothing + 1e-300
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
    for name in ("saifi", "outage_minutes"):  # as means over the outages that there were
        observed, expected, slope = found[name]
        variation = (tables[name]["dispersion"] / tables[name]["size"] - 1).clip(min=0.1)
        terms.append(
            (count / variation, observed / count / (expected / expected_count), slope - count_slope)
        )
    return [
        (np.where(np.isfinite(ratio * weight), weight, 0), np.nan_to_num(ratio, posinf=0), slope)
        for weight, ratio, slope in terms
    ]
