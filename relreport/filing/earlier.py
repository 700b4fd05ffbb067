"""A filing beside what was filed before it: earlier months, and its own last revision."""

import math
from typing import Any, NamedTuple

import pandas as pd

from relreport.base.months import Period, add_months
from relreport.database import Row
from relreport.domain.rulebook import Rulebook
from relreport.domain.settings import FilingSettings
from relreport.history import closing
from relreport.warehouse.store import Warehouse

# What may differ between two closings without making a revision.
_OF_THE_CLOSING = (
    "prepared_at",
    "revision",
    "follows_revision",
    "reason",
    "language",
    "version",
    "signed",
)
_OF_OTHER_PERIODS = ("inputs", "restated", "thresholds", "recorded", "follows_filings")
# These move with later months, though no figure of the period does.
_ESTIMATES = ("threshold", "predicted", "low", "high", "chance_past_limit")
_BY_GROUP = ("causes", "feeders", "feeders_to_date", "zones", "zones_to_date")
# What a filing of release 0.1 is taken to say.
_UNSIGNED = {"commentary": "", "presentation": FilingSettings().presentation}


class Filed(NamedTuple):
    closed: Row  # the ledger's entry
    figures: Row  # the system's reportable indices


def filed_months(warehouse: Warehouse, period: Period) -> dict[str, Filed]:
    """Return what other filings said of the 24 months that this one shows.

    A month's own filing outranks that of a longer period, and a later revision an earlier one.
    """
    first, last = f"{add_months(period.last, -23):%Y-%m}", f"{period.last:%Y-%m}"
    latest = {each["period"]: each for each in closing.closings(warehouse)}
    latest.pop(period.label, None)
    found = {}
    for closed in sorted(latest.values(), key=_rank):
        start, end = closed["months"].split("..")
        if start <= last and end >= first:
            for row in closing.frozen(warehouse, closed, "filing")["tables"]["trend"]["rows"]:
                is_its_own = max(start, first) <= row["period"] <= min(end, last)
                if is_its_own and row["scope"] == "reportable":
                    found[row["period"]] = Filed(closed, row)
    return found


def _rank(closed: Row) -> tuple[bool, int]:
    return closed["months"].startswith(f"{closed['period']}.."), closed["entry"]


def differences(warehouse: Warehouse, filed: dict[str, Filed], trend: list[Row]) -> pd.DataFrame:
    """List each headline index of a filed month that the data no longer gives.

    Zones that the rulebook judges are compared too, for the months that were filed by themselves.
    """
    current = {row["period"]: row for row in trend if row["scope"] == "reportable"}
    names: list[str] = [*warehouse.rules.headline, "saidi_minutes", "saifi"]
    rows = []
    for month, (closed, was) in sorted(filed.items()):
        places: list[tuple[str | None, Row, Row]] = [(None, was, current.get(month, {}))]
        if closed["period"] == month:
            places += closing.zone_figures(warehouse, closed)
        sums = ["customer_minutes", "asidi_minutes", "asifi"] if was["saifi"] is None else []
        origin = closed["period"], closed["revision"], "reportable"
        rows += [
            (month, index, then.get(index), now.get(index), *origin, zone)
            for zone, then, now in places
            for index in dict.fromkeys([*names, *sums])
            if not is_same(then.get(index), now.get(index))
        ]
    columns = ["month", "index", "filed", "current", "filed_in", "revision", "scope", "zone"]
    return pd.DataFrame(rows, columns=columns)


def says_the_same(filed: Row, draft: Row) -> bool:
    """Whether a draft says what a closed filing did. Files that came for other months do not count."""

    was, now = _substance(filed), _substance(draft)
    if "layout" in filed:
        return ("peers" in was["tables"]) == ("peers" in now["tables"]) and is_same(was, now)
    # Release 0.1 judged limits and data quality in its own way.
    del was["tables"]["quality"]
    for row in was["tables"]["targets"]:
        del row["status"], row["projected"]
    return is_same(was, now)


def is_presented_anew(warehouse: Warehouse, closed: Row) -> bool:
    """Whether the commentary, or the look that the settings ask for, has changed since a closing."""
    filed, chosen = (
        _UNSIGNED | closing.frozen(warehouse, closed, "filing"),
        warehouse.settings.filing,
    )
    return bool(
        filed["commentary"] != closing.commentary(warehouse, closed["period"]).get("text", "")
        or filed["presentation"] != chosen.presentation
        or any(
            getattr(chosen, part) and part not in closed["archived"]
            for part in ("logo", "template")
        )
    )


def _substance(content: Row) -> Row:
    ignored = (*_OF_THE_CLOSING, *_OF_OTHER_PERIODS)
    tables = {name: each["rows"] for name, each in content["tables"].items() if name not in ignored}
    for name in (
        tables.keys() & _BY_GROUP
    ):  # a group that a later month brings is listed, with zeros
        amounts = ("customers_interrupted", "tiu_minutes", "maifi", "asifi")
        tables[name] = [row for row in tables[name] if any(map(row.get, amounts))]
    for name in ("major_days", "targets"):
        tables[name] = [row | dict.fromkeys(_ESTIMATES) for row in tables[name]]
    kept: Row = {key: value for key, value in (_UNSIGNED | content).items() if key not in ignored}
    if "questions" in kept:  # their wording counts the rows of all months
        kept["questions"] = sorted(each["question"] for each in kept["questions"])
    return kept | {"tables": tables, "rules": Rulebook(**content["rules"])}


def is_same(was: Any, now: Any) -> bool:
    """Compare plain data, but for rounding errors and for keys that only one side has."""
    if isinstance(was, dict) and isinstance(now, dict):
        return all(is_same(was[key], now[key]) for key in was.keys() & now.keys())
    if isinstance(was, list) and isinstance(now, list):
        return len(was) == len(now) and all(map(is_same, was, now))
    if isinstance(was, int | float) and isinstance(now, int | float):
        return math.isclose(was, now, rel_tol=1e-11, abs_tol=1e-12)
    return bool(was == now)
