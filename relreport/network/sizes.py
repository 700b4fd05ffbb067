"""How many outages a network should give each feeder, and how lumpy its indices are."""

import numpy as np
import pandas as pd

from relreport.network.effects import PERMANENT, TEMPORARY, Threshold
from relreport.network.model import Network
from relreport.network.simulation import Simulation

# What an index's mean is made of: the parts that grow with the permanent rates alone, with those
# and the repair times, with the temporary rates, and with none of them.
PARTS = ["by_rate", "by_repair", "by_temporary", "by_nothing"]


def outage_sizes(network: Network, threshold: Threshold) -> pd.DataFrame:
    """Return, by feeder and index, `events` a year, `dispersion` (mean square size over mean size) and PARTS.

    Beside SAIFI, SAIDI and MAIFI are three statistics in which every event weighs the same: the
    sustained `outages`, their `outage_minutes`, and the momentary `momentaries`. Transfers that may fail
    are taken to fail, which errs toward a wider spread.
    """
    simulation = Simulation(network, threshold)
    cases, steps = simulation.cases, simulation.steps
    steps = steps[steps["outcome"] < len(cases.rate)]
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
    is_awaited, nothing = sums["waiting"] > 0, 0 * longest
    sizes = {  # the fixed part of each size, and the mean of its exponential part
        "saifi": (sums["saifi"], nothing),
        "maifi": (sums["maifi"], nothing),
        "saidi_minutes": (sums["fixed"], sums["waiting"] * repair),
        "outages": (nothing + (sums["saifi"] > 0), nothing),
        "momentaries": (nothing + (sums["maifi"] > 0), nothing),
        "outage_minutes": (longest * ~is_awaited, is_awaited * repair),
    }
    frames = []
    for index, (fixed, drawn) in sizes.items():
        mean = fixed + drawn
        moments = {
            "events": mean > 0,
            "second": mean**2 + drawn**2,
            "by_rate": fixed * (kind == PERMANENT),
            "by_repair": drawn * (kind == PERMANENT),
            "by_temporary": mean * (kind == TEMPORARY),
            "by_nothing": mean * (kind != PERMANENT) * (kind != TEMPORARY),
        }
        yearly = pd.DataFrame(moments).astype(float).mul(rate, axis="index")
        totals = yearly.groupby(np.array(network.feeders, object)[feeder]).sum()
        frames.append(
            totals.assign(
                index=index, dispersion=totals["second"] / totals[PARTS].sum(axis="columns")
            )
        )
    return (
        pd.concat(frames)
        .rename_axis("feeder")
        .reset_index()[["feeder", "index", "events", "dispersion", *PARTS]]
    )
