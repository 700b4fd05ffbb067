"""An asset register as survival data: the ages between which each unit was observed."""

from datetime import date
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from relreport.base.messages import said
from relreport.base.names import name_key
from relreport.base.table_schemas import Findings

IN_SERVICE, FAILED, RETIRED = "in_service", "failed", "retired"
NOT_YET, BEFORE_RECORDS = "not_yet_installed", "before_records"  # neither is in the fit
STATES = (IN_SERVICE, FAILED, RETIRED, NOT_YET, BEFORE_RECORDS)
DAY = 1 / 365.25
_MOST_YEARS_AHEAD, _DOUBTFUL_AGE, _MOST_AGE = 5, 90, 110


class Span(NamedTuple):
    """The start of a date's first day and the end of its last, in years since the year 0."""

    start: Any
    end: Any


def span(period: pd.Period) -> Span:
    def years(day: pd.Period) -> float:
        return day.year + (day.day_of_year - 1) / (365 + day.is_leap_year)

    return Span(years(period.asfreq("D", "start")), years(period.asfreq("D", "end") + 1))


def _spans(periods: "pd.Series[Any]") -> Span:
    known = {str(period): span(period) for period in periods.dropna().unique()}
    texts = periods.map(str, na_action="ignore")
    return Span(
        *(texts.map({k: v[side] for k, v in known.items()}).astype(float) for side in (0, 1))
    )


def checked_register(
    name: str, table: pd.DataFrame, findings: Findings, today: date
) -> pd.DataFrame:
    """Return each unit's `installed`, `ended` and `state`. Problems go into `findings`."""

    def report(is_faulty: "pd.Series[bool]", text: str) -> None:
        findings.add(name, table[is_faulty], text)

    if table.empty:
        findings.problems.append(f"{name} has no rows. Give it one for each unit.")
    status, has_failed = table["status"], table["failed"].notna()
    ended = table["failed"].where(has_failed, table["retired"])
    state = pd.Series(RETIRED, table.index).mask(has_failed | (status == FAILED), FAILED)
    installed, left = _spans(table["installed"]), _spans(ended)
    now = span(pd.Period(today, "D")).end
    report(
        status.isin([FAILED, RETIRED]) & ended.isna(),
        "status is {status}, but there is no date for that. Fill it in; the year will do.",
    )
    report(
        (status == IN_SERVICE) & ended.notna(),
        "it is in service, yet has failed or been retired. Correct one; a unit that was rebuilt"
        " takes a second row, installed when it came back.",
    )
    hint = "Correct it, with all four digits of the year."
    report(
        left.end <= installed.start,
        f"it left service before it was installed ({{installed}}). {hint}",
    )
    report(
        left.start > now, f"it leaves service in the future. {hint} Leave out what is only planned."
    )
    report(
        _spans(table["retired"]).end <= _spans(table["failed"]).start,
        "it was retired ({retired}) before it failed ({failed}). Correct one.",
    )
    report(
        installed.start > now + _MOST_YEARS_AHEAD,
        f"it is installed in the future ({{installed}}). {hint}",
    )
    age = left.start.fillna(now).clip(upper=now) - installed.end
    report(age > _MOST_AGE, f"installed is {{installed}}, which cannot be right. {hint}")
    findings.warn(
        name,
        table[(age > _DOUBTFUL_AGE) & (age <= _MOST_AGE)],
        lambda row: said(
            "installed is {installed}, which is very long ago. Check that it does not mean unknown.",
            installed=str(row["installed"]),
        ),
    )
    # Successive units at one site may share a name, but their lives must not overlap.
    ordered = pd.DataFrame({"born": installed.end, "died": left.start.fillna(np.inf)})
    ordered = ordered.assign(unit=table["unit"].map(name_key, na_action="ignore"))
    ordered = ordered.dropna().sort_values(["born", "died"], kind="stable")
    is_overlap = ordered.groupby("unit")["died"].shift() >= ordered["born"]
    report(
        (is_overlap | ordered.duplicated()).reindex(table.index, fill_value=False),
        '"{unit}" is on another line too, in service at the same time. Keep one, or name them apart.',
    )
    return table[["unit", "installed"]].assign(
        ended=ended, state=state.mask(ended.isna(), IN_SERVICE)
    )


def latest_date(register: pd.DataFrame, today: date) -> pd.Period:
    """Return the latest date in the register, but no later than today."""
    last = pd.Period(today, "D")
    dates = pd.concat([register["installed"], register["ended"]]).dropna().unique()
    past = [each.asfreq("D", "end") for each in dates if each.asfreq("D", "start") <= last]
    return min(max(past, default=last), last)


def lives(register: pd.DataFrame, as_of: float, records_from: float) -> pd.DataFrame:
    """Return the register as it stood at `as_of`, with ages in years.

    A unit is observed from the age `entry` (left truncation) to `age`. A failure is censored to the
    interval from `earliest` to `latest`, which is as long as the less precise of its two dates.
    """
    installed, left = _spans(register["installed"]), _spans(register["ended"])
    has_ended = left.start < as_of
    state = register["state"].where(has_ended, IN_SERVICE)
    state = state.mask(has_ended & (left.end <= records_from), BEFORE_RECORDS)
    state = state.mask(installed.start >= as_of, NOT_YET)
    installed = Span(installed.start, installed.end.clip(upper=as_of))
    left = Span(left.start.clip(lower=records_from), left.end.clip(upper=as_of))
    birth = (installed.start + installed.end) / 2
    age = ((left.start + left.end) / 2).where(has_ended, as_of) - birth
    half_width = np.maximum(installed.end - installed.start, left.end - left.start) / 2
    entry = (records_from - birth).clip(lower=0)
    earliest = (age - half_width).clip(lower=entry)
    latest = (age + half_width).clip(lower=earliest + DAY / 2)
    is_failure = state == FAILED
    return register.assign(
        state=state,
        entry=entry,
        age=age.where(~is_failure, (earliest + latest) / 2).clip(lower=0).mask(state == NOT_YET),
        earliest=earliest.where(is_failure),
        latest=latest.where(is_failure),
    )


def observed(lives: pd.DataFrame) -> pd.DataFrame:
    """Return the units that were in service at some time that the records cover."""
    return lives[~lives["state"].isin([NOT_YET, BEFORE_RECORDS])]
