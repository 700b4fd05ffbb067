"""The planning models stored in a workspace: its network, and its tables of predictions."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date
from functools import lru_cache

import numpy as np
import pandas as pd

from relreport.base.errors import InputError, quoted
from relreport.base.messages import said
from relreport.calibration import dated
from relreport.network import predictions
from relreport.network.effects import Threshold
from relreport.network.model import Network
from relreport.warehouse import networks, scenarios
from relreport.warehouse.store import Warehouse

COMPARED = ["saifi", "saidi_minutes", "maifi"]
UNWEIGHTED = ["outages", "outage_minutes", "momentaries"]  # these are not per customer
NETWORK, UNNAMED = scenarios.NETWORK, scenarios.UNNAMED
HOW_TO_ADD = said(
    "there are no predictions. To enable it, give --network DIR, or ingest a table with the"
    " columns feeder, saifi and saidi_minutes (per year) from your planning tool."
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
    return [each.name for each in scenarios.stored(warehouse)]


def load(warehouse: Warehouse, name: str | None = None) -> Model | None:
    """Return the model of that name, by default the existing system; or None if none is stored."""
    stored = scenarios.stored(warehouse)
    known = [each.name for each in stored]
    if name is not None and name not in known:
        listed = quoted(known) or said("none")
        raise InputError(
            said('There is no model "{name}". Stored: {stored}.', name=name, stored=listed)
        )
    if not known:
        return None
    taken, rivals, displaced = (
        (stored[known.index(name)], [], []) if name else scenarios.choice(warehouse, stored)
    )
    if taken.name == NETWORK and (versions := networks.versions(warehouse)):
        sha256 = versions[-1]["archived"]["tables"]
        model = of_network(warehouse, networks.load(warehouse, sha256), sha256)
    else:
        model = _of_table(warehouse, taken.name)
    notes, is_doubtful = [], False
    if displaced:
        notes.append(
            said(
                '"{name}" was taken for the existing system, though it has clearly fewer feeders or'
                " lower indices than {names}. Answer `relreport review`, or give --model.",
                name=taken.name,
                names=quoted([each.name for each in displaced], 6),
            )
        )
        is_doubtful = True
    elif rivals:
        notes.append(
            said(
                '"{name}" was taken for the existing system, but that could also be {names}. Answer'
                " `relreport review`, or give --model.",
                name=taken.name,
                names=quoted([each.name for each in rivals], 6),
            )
        )
        is_doubtful = taken.standing != "existing" or any(r.standing == "existing" for r in rivals)
    elif taken.standing == "proposal":
        notes.append(
            said(
                '"{name}" seems to be a proposal, and history tests only the existing system.',
                name=taken.name,
            )
            + (
                ""
                if name
                else " "
                + said("Ingest the predictions for that, or if it is built, name it with --model.")
            )
        )
        is_doubtful = not name
    if taken.name == UNNAMED and (files := scenarios.possible_proposals(warehouse)):
        notes.append(
            said(
                "{names} lowered the predictions by over a fifth, so it could be a proposal. Answer"
                " `relreport review`.",
                names=quoted([each["file"] for each in files], 6),
            )
        )
        is_doubtful = True
    # A model that the user names is calibrated as asked.
    is_doubtful = not name and (is_doubtful or model.is_doubtful)
    return replace(model, notes=(*notes, *model.notes), is_doubtful=is_doubtful)


def _of_table(warehouse: Warehouse, name: str) -> Model:
    table = warehouse.db.frame(
        """select feeder, saifi, saidi_minutes, maifi, first_day, grain, customers_served, feeder_key
        from current_predictions where coalesce(nullif(model, ''), $unnamed) = $name
        order by feeder_key, first_day, grain""",
        name=name,
        unnamed=UNNAMED,
    )
    periods = ["first_day", "grain"] if table["grain"].notna().any() else []
    fingerprint = hashlib.sha256(table[["feeder", *COMPARED, *periods]].to_csv().encode())
    table["feeder"] = as_known(warehouse, table.groupby("feeder_key")["feeder"].transform("first"))
    rows = table.melt(["feeder", *periods], COMPARED, "index", "per_year").dropna(subset="per_year")
    notes = _notes_on_sections(warehouse, table)
    by_month, is_doubtful = None, bool(notes)
    if periods:
        history = warehouse.db.column("select month from calendar where is_covered order by 1")
        rows = dated.with_spans(rows, warehouse.rules.year_starts_in_month)
        stand_ins, has_no_own = dated.stand_ins(rows, history)
        notes, is_doubtful = notes + stand_ins, is_doubtful or has_no_own
        by_month = dated.rates(rows)
        rows = dated.holding(by_month, max(history, default=date.min))
    rows = rows.assign(customers=np.nan, events=np.nan, dispersion=np.nan)
    return Model(name, fingerprint.hexdigest(), rows, None, by_month, tuple(notes), is_doubtful)


def _notes_on_sections(warehouse: Warehouse, table: pd.DataFrame) -> list[str]:
    """Warn of feeders whose sections have far fewer or more customers than were ever counted."""
    weighted = table.dropna(subset="customers_served")
    if weighted.empty:
        return []
    counted = warehouse.db.frame(
        """select feeder_key, min(customers_served) as least, max(customers_served) as most
        from feeder_months where customers_served > 0 group by 1"""
    )
    both = weighted.merge(counted, on="feeder_key")
    is_near = both["customers_served"].between(both["least"] / 1.5, both["most"] * 1.5)
    if is_near.all():
        return []
    return [
        said(
            "The sections of {names} have far fewer or more customers than are served. A table must"
            " have all of a feeder's sections, each with only its own customers.",
            names=quoted(both["feeder"][~is_near].unique(), 6),
        )
    ]


def of_network(warehouse: Warehouse, network: Network, fingerprint: str) -> Model:
    rows = _predicted(network, Threshold(*warehouse.rules.threshold)).copy()
    rows["feeder"] = as_known(warehouse, rows["feeder"])
    if len(joined := rows.loc[rows.duplicated(["feeder", "index"]), "feeder"].unique()):
        raise InputError(
            said(
                "[feeder_aliases] makes several of the network's feeders into {joined}. In"
                " sections, give them that name and one source, or else remove the alias.",
                joined=quoted(joined),
            )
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
