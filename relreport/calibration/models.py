"""The planning models stored in a workspace: its network, and its tables of predictions."""

import hashlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from relreport.base.errors import InputError, quoted
from relreport.network import predictions
from relreport.network.effects import Threshold
from relreport.network.model import Network
from relreport.warehouse import networks
from relreport.warehouse.store import Warehouse

COMPARED = ["saifi", "saidi_minutes", "maifi"]
UNWEIGHTED = ["outages", "outage_minutes", "momentaries"]  # these are not per customer
NETWORK, UNNAMED = "network", "predictions"
HOW_TO_ADD = (
    "there are no predictions. To enable it, give --network DIR, or ingest a table with the columns"
    " feeder, saifi and saidi_minutes (per year) from your planning tool."
)


@dataclass(frozen=True)
class Model:
    """A model's yearly predictions.

    `rows` has feeder, index and per_year. For a network it also has customers, and the columns
    of `network.sizes.outage_sizes`.

    If the predictions are for particular years or months, `dated` has feeder, index, month (its
    first day) and per_year: the yearly rate from that month until the feeder's next row. The first
    row also serves for earlier months. `rows` then holds for the history's latest month.

    `notes` are for the user to read. No calibration of a doubtful model is adopted unasked.
    """

    name: str
    fingerprint: str
    rows: pd.DataFrame
    network: Network | None = None
    dated: pd.DataFrame | None = None
    notes: tuple[str, ...] = ()
    is_doubtful: bool = False


def names(warehouse: Warehouse) -> list[str]:
    """List the models, the most recently stored first."""
    entries = {e["delivery"]["file_id"]: e["entry"] for e in warehouse.entries("ingest")}
    stored = warehouse.db.run(
        "select model, list(distinct file_id) from current_predictions group by 1"
    )
    found = {
        name or UNNAMED: max(entries[each] for each in files) for name, files in stored.fetchall()
    }
    if versions := networks.versions(warehouse):
        found[NETWORK] = versions[-1]["entry"]
    return sorted(found, key=lambda name: (-found[name], name))


def load(warehouse: Warehouse, name: str | None = None) -> Model | None:
    """Return the model of that name, by default the latest; or None if none is stored."""
    known = names(warehouse)
    if name is not None and name not in known:
        raise InputError(f'There is no model "{name}". Stored: {quoted(known) or "none"}.')
    if not known:
        return None
    name = name or known[0]
    if name == NETWORK and (versions := networks.versions(warehouse)):
        sha256 = versions[-1]["archived"]["tables"]
        return of_network(warehouse, networks.load(warehouse, sha256), sha256)
    table = warehouse.db.frame(
        """select feeder, saifi, saidi_minutes, maifi from current_predictions
        where coalesce(nullif(model, ''), $unnamed) = $name order by feeder_key""",
        name=name,
        unnamed=UNNAMED,
    )
    rows = table.melt("feeder", COMPARED, "index", "per_year").dropna()
    rows["feeder"] = as_known(warehouse, rows["feeder"])
    rows = rows.assign(customers=np.nan, events=np.nan, dispersion=np.nan)
    return Model(name, hashlib.sha256(table.to_csv().encode()).hexdigest(), rows)


def of_network(warehouse: Warehouse, network: Network, fingerprint: str) -> Model:
    rows = _predicted(network, Threshold(*warehouse.rules.threshold)).copy()
    rows["feeder"] = as_known(warehouse, rows["feeder"])
    if len(joined := rows.loc[rows.duplicated(["feeder", "index"]), "feeder"].unique()):
        raise InputError(
            f"[feeder_aliases] makes several of the network's feeders into {quoted(joined)}. In"
            " sections, give them that name and one source, or else remove the alias."
        )
    return Model(NETWORK, fingerprint, rows, network)


@lru_cache(maxsize=1)
def _predicted(network: Network, threshold: Threshold) -> pd.DataFrame:
    from relreport.network.sizes import PARTS, outage_sizes  # SciPy is slow to import

    table = predictions.predict(network, "feeder", threshold)
    table = table.rename(columns={"customers_served": "customers"})
    sizes = outage_sizes(network, threshold).astype({"feeder": str})
    sizes["total"] = sizes[PARTS].sum(axis="columns")
    totals = by_feeder(sizes, "total", UNWEIGHTED)
    table = table.join(totals, on="feeder").fillna(dict.fromkeys(UNWEIGHTED, 0))
    rows = table[table["customers"] > 0].melt(
        ["feeder", "customers"], [*COMPARED, *UNWEIGHTED], "index", "per_year"
    )
    return rows.merge(sizes.drop(columns="total"), how="left", on=["feeder", "index"])


def by_feeder(rows: pd.DataFrame, values: str, indices: list[str] = COMPARED) -> pd.DataFrame:
    """Pivot one column of `rows` into a row for each feeder and a column for each index."""
    table = rows.pivot(index="feeder", columns="index", values=values)
    return table.reindex(columns=indices).astype(float)


def as_known(warehouse: Warehouse, feeders: "pd.Series[str]") -> "pd.Series[str]":
    """Return a model's feeder names as the outage log spells them."""
    known = dict(warehouse.db.run("select feeder_key, feeder from feeders").fetchall())
    return feeders.map(
        {name: known.get(warehouse.feeders.key(name), name) for name in feeders.unique()}
    )
