"""The site's rows about the model: verdicts, calibration, the backtest, simulations and diagrams."""

from datetime import date

import numpy as np
import pandas as pd

from relreport.base.errors import as_warning
from relreport.base.languages import LANGUAGES
from relreport.base.messages import translated
from relreport.calibration import backtest, compare, evidence, models, past_verdicts, versions
from relreport.calibration.evidence import KEYS, SYSTEM, Evidence
from relreport.dashboards import marts, schematic
from relreport.dashboards.shards import Shards, bucket_count
from relreport.database import Row
from relreport.network import predictions
from relreport.network.effects import Threshold
from relreport.network.model import Network
from relreport.warehouse.store import Warehouse

_SECTIONS_PER_BUCKET = 5000
# Simulate as many years as have about this many faults, within these bounds.
_SIMULATED_FAULTS, _FEWEST_YEARS, _MOST_YEARS = 3e6, 200, 2000
_BINS = 30


def write(warehouse: Warehouse, shards: Shards, buckets: int) -> bool:
    """Write the rows of the Model page, and return whether a model is stored."""
    if not models.names(warehouse):
        return False
    if shards.is_stale("model", warehouse.state(), buckets):
        model = models.load(warehouse)
        assert model is not None
        entry = versions.in_force(warehouse, model)
        found = evidence.gather(warehouse, model)
        if not found.rows.empty:
            remarks = evidence.remarks(warehouse, model, found)
            _write_verdicts(warehouse, shards, model, found, entry)
            remarks += model.network.warnings if model.network else []
            shards.write_frame("remarks", "model", _in_each_language(remarks))
            _write_backtest(warehouse, shards, model, found.months)
        model = versions.calibrated(warehouse, model, entry) if entry else model
        if model.network is not None:
            _write_network(warehouse, shards, model.network)
    runs = [path.name for path in past_verdicts.paths(warehouse.root)]
    if shards.is_stale("drift", warehouse.state(), runs):
        _write_drift(warehouse, shards)
    return True


def _in_each_language(remarks: list[str]) -> pd.DataFrame:
    """Say the remarks without the word for a warning, which their card has as its title."""
    openings = {language: translated(as_warning(""), language) for language in LANGUAGES}
    return pd.DataFrame(
        {
            language: [translated(text, language).removeprefix(opening) for text in remarks]
            for language, opening in openings.items()
        }
    )


def _write_drift(warehouse: Warehouse, shards: Shards) -> None:
    """Write the system's verdicts on the model, from the last validation through each month."""
    model = models.load(warehouse)
    assert model is not None
    rows = past_verdicts.of_feeder(warehouse)
    rows = rows[(rows["model"] == model.name) & (rows["scope"] == "normalized")]
    rows = rows.drop_duplicates(["last_month", "index"], keep="last").sort_values("last_month")
    shown = ["last_month", "index", "verdict", "ratio", "latest_ratio", "feeders_contradicted"]
    shards.write_frame("drift", "drift", rows[shown])


def _write_verdicts(
    warehouse: Warehouse, shards: Shards, model: models.Model, found: Evidence, in_force: Row | None
) -> None:
    own = [e for e in warehouse.entries("calibrate") if e["fingerprint"] == model.fingerprint]
    entry = in_force or (own[-1] if own else None)
    factors = versions.feeders_of(entry or {"feeders": []})
    comparison = compare.with_latest(warehouse, model, "normalized", found).assign(model=model.name)
    marts.keep_frames(warehouse, shards, "model", {"comparison": comparison, "factors": factors})

    after = factors.melt("feeder", models.COMPARED, "index", "calibrated")
    ratios = ["ratio", "latest_ratio", "ratio_low", "ratio_high"]
    rows = comparison[[*KEYS, "verdict", "whole_verdict", "months", *ratios]].copy()
    for column in ("predicted", "observed", "low", "high"):
        rows[column] = comparison[column] * 12 / comparison["months"]
    rows = rows.merge(after.astype({"feeder": str, "calibrated": float}), how="left", on=KEYS)
    shards.write_frame("comparison", "model", rows, "bucket_of(feeder)")
    shards.write_frame("factors", "model", factors)
    years = found.years[(found.years["months"] == 12) & found.years["index"].isin(models.COMPARED)]
    shards.write_frame("years", "model", years[[*KEYS, "year", "observed"]], "bucket_of(feeder)")
    if model.dated is None:
        system = found.years[(found.years["feeder"] == SYSTEM) & (found.years["months"] == 12)]
        per_year = system.join(found.rows.set_index(KEYS)["per_year"], on=KEYS)["per_year"]
        ratio = system["observed"] / per_year.where(per_year > 0)
        shards.write_frame("yearly_ratios", "model", system[["index", "year"]].assign(ratio=ratio))
    about = {
        "first_month": f"{found.months[0]:%Y-%m}",
        "last_month": f"{found.months[-1]:%Y-%m}",
        "version": entry and entry["parameters"],
        "is_in_force": in_force is not None,
        **{key: entry and entry[key] for key in ("held_out", "loss", "rival_loss")},
    }
    with warehouse.db.viewing("about", pd.DataFrame([about])):
        shards.write(
            "about",
            f"select null as shard, 'model' as part, *, bucket_of('{SYSTEM}') as system_bucket from about",
        )


def _write_backtest(
    warehouse: Warehouse, shards: Shards, model: models.Model, months: list[date]
) -> None:
    """Write the backtest of the latest whole year that has a year of history before it."""
    year = warehouse.db.value(
        """select year from calendar where list_contains($months, month) group by year
        qualify count(*) = 12 and sum(count(*)) over (order by year) >= 24 order by year desc""",
        months=months,
    )
    if year is not None:
        rows = backtest.backtest(warehouse, model, year, "normalized")
        shards.write_frame("backtest", "model", backtest.scores(rows).assign(year=year))


def _write_network(warehouse: Warehouse, shards: Shards, network: Network) -> None:
    threshold, sections = Threshold(*warehouse.rules.threshold), network.tables["sections"]
    own_names = pd.Series(network.feeders)
    known = dict(zip(own_names, models.as_known(warehouse, own_names), strict=True))
    buckets = bucket_count(len(sections), _SECTIONS_PER_BUCKET)
    bucket = {name: at % buckets for at, name in enumerate([SYSTEM, *known.values()])}
    listed = pd.DataFrame({"feeder": list(bucket), "bucket": bucket.values()})
    shards.write_frame("modelled", "model", listed)

    parts = predictions.predict(network, "section", threshold)
    devices = network.tables["devices"].groupby("section")["kind"].first().rename("device")
    served = network.tables["loads"].groupby("node")["customers"].sum()
    drawn = (
        pd.concat([schematic.layout(rows) for _, rows in sections.groupby("feeder")])
        .merge(sections[["section", "feeder", "to_node", "length_km"]])
        .merge(parts[["section", "permanent_faults", "customer_minutes"]], how="left")
        .join(devices, on="section")
        .join(served, on="to_node")
    )
    for table, rows in (("sections", drawn), ("simulated", _simulated(network, threshold))):
        rows["feeder"] = rows["feeder"].map(lambda name: known.get(name, name))
        shards.write_frame(table, "model", rows.assign(bucket=rows["feeder"].map(bucket)), "bucket")


def _simulated(network: Network, threshold: Threshold) -> pd.DataFrame:
    """Return each feeder's percentiles and histogram. The last bin includes the top 0.5%."""
    from relreport.network.distributions import IndexTally  # SciPy is slow to import
    from relreport.network.evaluate import SUMMED
    from relreport.network.simulation import Simulation

    simulation = Simulation(network, threshold)
    affordable = _SIMULATED_FAULTS / (simulation.cases.rate.sum() + 1)
    years = int(np.clip(affordable, _FEWEST_YEARS, _MOST_YEARS))
    tally = IndexTally(simulation, years, {})
    for batch in simulation.batches(years, 1):
        tally.add(batch)
    rows = []
    for index in ("saifi", "saidi_minutes"):
        for feeder, values in zip(tally.names, tally.kept[SUMMED.index(index)], strict=True):
            if values.max() > 0:
                low, high = np.quantile(values, [0, 0.995])
                counts, edges = np.histogram(
                    values.clip(max=high), _BINS, (low, max(high, low + 1e-9))
                )
                shares = (counts / len(values)).tolist()
                rows.append((feeder, index, len(values), low, edges[1] - edges[0], shares))
    histograms = pd.DataFrame(rows, columns=[*KEYS, "years", "first_edge", "width", "shares"])
    return histograms.merge(tally.table()[[*KEYS, "mean", "p05", "p95"]])
