"""The number and sizes of the outages that a network should give each feeder."""

import numpy as np
import pandas as pd

from relreport.network import columns, trees
from relreport.network.effects import PERMANENT, TEMPORARY, Cases, Threshold
from relreport.network.model import Network
from relreport.network.simulation import Simulation

# The parts of an index's mean, by what they are proportional to: the permanent rates, those rates
# times the repair times, the temporary rates, and none of these.
PARTS = ["by_rate", "by_repair", "by_temporary", "unaffected"]


def outage_sizes(network: Network, threshold: Threshold) -> pd.DataFrame:
    """Return, by feeder and index, `events` a year, `dispersion` and the PARTS of the mean.

    Dispersion is the variance-to-mean ratio of a year's index: the mean squared size of an event
    over its mean size. Besides SAIFI, SAIDI and MAIFI, the indices include three statistics that
    are not weighted by customers: sustained `outages`, their `outage_minutes`, and `momentaries`.
    """
    simulation = Simulation(network, threshold)
    cases, steps = _by_transfers_that_work(simulation)
    sustained = steps["customers"] * steps["is_sustained"] / simulation.customers[steps["feeder"]]
    each = pd.DataFrame(
        {
            "saifi": sustained,
            "maifi": steps["customers"] / simulation.customers[steps["feeder"]] - sustained,
            "fixed": sustained * steps["minutes"],
            "waiting": sustained * steps["awaits_repair"],
            "longest": steps["minutes"] * steps["is_sustained"],
        }
    ).groupby([steps["outcome"], steps["feeder"]])
    sums, longest = each.sum(), each["longest"].max()
    case, feeder = (sums.index.get_level_values(level).to_numpy() for level in (0, 1))
    repair, rate, kind = np.nan_to_num(cases.hours[case]) * 60, cases.rate[case], cases.kind[case]
    is_awaited, zeros = sums["waiting"] > 0, 0 * longest
    sizes = {  # the fixed part of each size, and the mean of its exponential part
        "saifi": (sums["saifi"], zeros),
        "maifi": (sums["maifi"], zeros),
        "saidi_minutes": (sums["fixed"], sums["waiting"] * repair),
        "outages": (zeros + (sums["saifi"] > 0), zeros),
        "momentaries": (zeros + (sums["maifi"] > 0), zeros),
        "outage_minutes": (longest.mask(is_awaited, 0), zeros.mask(is_awaited, repair)),
    }
    frames = []
    for index, (fixed, exponential) in sizes.items():
        mean = fixed + exponential
        moments = {
            "events": mean > 0,
            "squares": mean**2 + exponential**2,
            "by_rate": fixed.where(kind == PERMANENT, 0),
            "by_repair": exponential.where(kind == PERMANENT, 0),
            "by_temporary": mean.where(kind == TEMPORARY, 0),
            "unaffected": mean.mask(np.isin(kind, [PERMANENT, TEMPORARY]), 0),
        }
        yearly = pd.DataFrame(moments).astype(float).mul(rate, axis="index")
        totals = yearly.groupby(np.array(network.feeders, object)[feeder]).sum()
        dispersion = totals["squares"] / totals[PARTS].sum(axis="columns")
        frames.append(totals.assign(index=index, dispersion=dispersion))
    rows = pd.concat(frames).rename_axis("feeder").reset_index()
    return rows[["feeder", "index", "events", "dispersion", *PARTS]]


def _by_transfers_that_work(simulation: Simulation) -> tuple[Cases, pd.DataFrame]:
    """Split each case by which of its transfers happen. Return the new cases and their steps.

    All the islands of a case are taken to draw the same number. That keeps the means of the
    indices, and errs toward a wider spread.
    """
    cases, transfers, count = simulation.cases, simulation.transfers, len(simulation.cases.rate)
    ends = np.unique(np.append(np.arange(count) + 1j, transfers.case + 1j * transfers.high))
    case, high = ends.real.astype(np.intp), ends.imag  # by case, then by the number drawn
    chance = high - np.where(np.diff(case, prepend=-1), 0, np.roll(high, 1))
    new, transfer = trees.matches(transfers.case, case)
    works = (transfers.low[transfer] < high[new]) & (high[new] <= transfers.high[transfer])
    new = np.append(np.arange(len(case)), new[works])
    outcome = np.append(case, count + transfer[works])
    steps = pd.DataFrame({"new": new, "outcome": outcome}).merge(simulation.steps)
    steps = steps.assign(outcome=steps["new"])[simulation.steps.columns]
    steps = steps.groupby(list(steps.columns.drop("customers")), as_index=False).sum()
    split = columns.take(cases, case)._replace(rate=cases.rate[case] * chance)
    return split, steps[steps["customers"] > 1e-7]
