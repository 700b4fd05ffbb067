"""Checking the options of `Workspace.figure`, and selecting the rows that the figure plots."""

from dataclasses import dataclass
from datetime import date

import pandas as pd

from relreport.base.errors import InputError, require_choice, suggestion
from relreport.base.months import add_months, year_start
from relreport.calibration import compare, evidence, models
from relreport.dashboards.wording import SiteWords
from relreport.database import sql
from relreport.domain.indices import GROUPS, INDICES, INDICES_OF_MOMENTARIES, index_named
from relreport.domain.settings import Settings
from relreport.history import indices, limits, recorded
from relreport.warehouse.store import Warehouse

_EARLIER_YEARS = 5  # that `year-to-date` shows by default, as the Overview does
# The values of `by`, `period` and `scope` that suit each figure. The first is the default.
_CHOICES: dict[str, tuple[tuple[str, ...], ...]] = {
    "monthly": (GROUPS, ("month", "quarter", "semester", "year", "rolling12"), indices.SCOPES),
    "year-to-date": (("system", "feeder"), ("ytd",), indices.SCOPES),
    "feeders": (("feeder", "zone", "substation"), ("all",), indices.SCOPES),
    "causes": (("cause",), ("all",), indices.SCOPES),
    "major-days": (("system",), (), ()),
    "validation": (("feeder",), ("all",), ("normalized", "all", "unplanned", "reportable")),
}


@dataclass(frozen=True)
class Selection:
    """A figure's rows, and what its title and subtitle must say about them."""

    rows: pd.DataFrame
    index: str
    by: str
    period: str
    scope: str  # empty where no scope applies
    first_month: date
    last_month: date
    feeder: str | None
    words: SiteWords
    settings: Settings
    limit: float | None  # on the last year, for `year-to-date`


def select(
    warehouse: Warehouse,
    name: str,
    index: str | None,
    by: str | None,
    period: str | None,
    scope: str | None,
    start: str | None,
    end: str | None,
    feeder: str | None,
) -> Selection:
    """Return the rows of the named figure, or raise an InputError that says what to change."""
    by, period, scope = _choices(name, by, period, scope, feeder)
    if index is not None and not (index == "outages" and name in ("major-days", "validation")):
        index = index_named(index)
    indices.require_outages(warehouse)
    first, last = _covered_span(warehouse, start, end)
    limit, words = None, SiteWords(warehouse.settings.language, warehouse.rules)
    if feeder is not None:
        key = warehouse.known_feeder(feeder)
        feeder = warehouse.db.value("select feeder from feeders where feeder_key = $key", key=key)

    if name == "major-days":
        rows, index = _days(warehouse, index, first, last)
    elif name == "validation":
        index = index or "saidi_minutes"
        rows, first, last = _comparison(warehouse, index, scope, first, last)
    else:
        if name == "year-to-date":
            starts_in = warehouse.rules.year_starts_in_month
            earliest = add_months(year_start(last, starts_in), -12 * _EARLIER_YEARS)
            first = year_start(first, starts_in) if start else max(first, earliest)
            start, end = f"{first:%Y-%m}", f"{last:%Y-%m}"
        rows = indices.indices(warehouse, by, period, scope, start, end, feeder)
        if by in ("feeder", "zone", "substation") and rows[by].isna().all():
            raise InputError(_no_groups(by))
        if by == "cause" and rows[by].isna().all():
            raise InputError("No interruption is stored, so there are no causes. Ingest a log.")
        index = index or _usual_index(name, rows.rename(columns={by: "feeder"}))
        if index in INDICES_OF_MOMENTARIES:
            rows = _as_recorded(
                warehouse, rows, index, indices.windows(warehouse, period, start, end)
            )
        if rows[index].isna().all():
            raise InputError(
                f"{index} is undefined here, as it needs {INDICES[index].needs}."
                " Choose another --index, or ingest what it needs."
            )
        if name == "year-to-date":
            # A month without data repeats the total of the month before, so it is blanked.
            months = indices.indices(warehouse, by, "month", scope, start, end, feeder)
            covered = months.loc[months["months_covered"] > 0, "period"]
            rows[index] = rows[index].where(rows["period"].isin(covered))
            limit = _limit(warehouse, index, feeder, last) if scope == "reportable" else None

    return Selection(
        rows=rows,
        index=index,
        by=by,
        period=period,
        scope=scope,
        first_month=first,
        last_month=last,
        feeder=feeder,
        words=words,
        settings=warehouse.settings,
        limit=limit,
    )


def _choices(
    name: str, by: str | None, period: str | None, scope: str | None, feeder: str | None
) -> list[str]:
    """Return `by`, `period` and `scope`, with the figure's defaults for those not given."""
    if name not in _CHOICES:
        raise InputError(
            f'There is no figure "{name}".{suggestion(name, _CHOICES)} Choose from: {", ".join(_CHOICES)}.'
        )
    if feeder is not None and name in ("feeders", "major-days", "validation"):
        raise InputError(f"--feeder does not apply to the figure {name}. Leave it out.")
    if feeder is not None and name != "causes":
        by = by or "feeder"
    if feeder is None and (name, by) == ("year-to-date", "feeder"):
        raise InputError("The figure year-to-date shows one feeder. Name it with --feeder.")
    given = {"--by": by, "--period": period, "--scope": scope}
    chosen = []
    for (option, value), allowed in zip(given.items(), _CHOICES[name], strict=True):
        if value is not None and not allowed:
            raise InputError(f"{option} does not apply to the figure {name}. Leave it out.")
        if value is not None:
            require_choice(f"For the figure {name}, {option}", value, allowed)
        chosen.append(value or next(iter(allowed), ""))
    return chosen


def _covered_span(warehouse: Warehouse, start: str | None, end: str | None) -> tuple[date, date]:
    """Return the first and the last month with data, from `start` to `end`."""
    asked = {window.first_month for window in indices.windows(warehouse, "month", start, end)}
    covered = asked.intersection(
        warehouse.db.column("select month from calendar where is_covered or has_totals")
    )
    if not covered:
        raise InputError(f"{indices.why_none(warehouse)} Change --from or --to.")
    return min(covered), max(covered)


def _as_recorded(
    warehouse: Warehouse, rows: pd.DataFrame, index: str, spans: list[indices.Window]
) -> pd.DataFrame:
    """Blank an index of momentary interruptions in the periods for which the log records none."""
    since = recorded.momentaries_from(warehouse) or date.max
    is_recorded = rows["period"].isin([each.period for each in spans if each.last_month >= since])
    is_given = is_recorded | (rows[index] > 0)  # by earlier totals
    if not is_given.any():
        raise InputError(
            f"The log records no momentary interruptions then, so there is no {index}. Choose another --index."
        )
    return rows.assign(**{index: rows[index].where(is_given)})


def _no_groups(by: str) -> str:
    if by == "feeder":
        return "The log names no feeders. If a column holds them, ingest it again with --map feeder=COLUMN."
    return f"No feeder has a {by}. Ingest customer counts that have the column {by}."


def _usual_index(name: str, rows: pd.DataFrame) -> str:
    """Return SAIDI, or what the site shows in its place where customer counts are missing."""
    if name == "feeders":
        return indices.ranking_index(rows)
    if name == "causes" or rows["saidi_minutes"].isna().all():
        return "customer_minutes"
    return "saidi_minutes"


def _limit(warehouse: Warehouse, index: str, feeder: str | None, through: date) -> float | None:
    year = year_start(through, warehouse.rules.year_starts_in_month).year
    place = ("system", "system") if feeder is None else ("feeder", warehouse.feeders.key(feeder))
    for each in limits.in_force(warehouse, year):
        if (each.level, each.key, each.index_name) == (*place, index):
            return each.limit
    return None


def _days(
    warehouse: Warehouse, index: str | None, first: date, last: date
) -> tuple[pd.DataFrame, str]:
    """Return each covered day against its threshold, and the quantity that both are in."""
    days = warehouse.db.frame(
        f"""select day, measured_in, measure, threshold, is_provisional, method, is_major
        from ({sql.read("marts/charted_days")})
        where zone is null and month between $first and $last order by day""",
        first=first,
        last=last,
    )
    measured_in = days["measured_in"].iloc[0]
    if index and {"cid_minutes": "customer_minutes"}.get(index, index) != measured_in:
        raise InputError(f"Days are measured in {measured_in} here. Leave out --index.")
    return days, measured_in


def _comparison(
    warehouse: Warehouse, index: str, scope: str, first: date, last: date
) -> tuple[pd.DataFrame, date, date]:
    """Return the feeders' rows of `validate` for one index, and the first and last month in them."""
    if (model := models.load(warehouse)) is None:
        raise InputError(f"Cannot draw the validation: {models.HOW_TO_ADD}")
    found = evidence.gather(warehouse, model, scope, first, last)
    if found.rows.empty:
        raise InputError(
            "The model has no complete month to be compared with. `relreport validate` says why."
        )
    rows = compare.with_latest(warehouse, model, scope, found, last)
    rows = rows[rows["feeder"] != evidence.SYSTEM]
    require_choice("For this model, --index", index, rows["index"].unique())
    return rows[rows["index"] == index], found.months[0], found.months[-1]
