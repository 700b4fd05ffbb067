"""The Python API for block diagrams and ageing. These need no workspace."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from datetime import date

import pandas as pd

from relreport.assets.diagnostics import fit_warnings
from relreport.assets.diagram import LOAD, checked_diagram
from relreport.assets.diagram_results import DiagramResults
from relreport.assets.fleet import Fleet
from relreport.assets.outages import outages
from relreport.assets.register import STATES, checked_register, latest_date
from relreport.assets.schema import DIAGRAM, HOURS_A_YEAR, REGISTER
from relreport.base.errors import InputError, counted, option_of, require_choice, warn
from relreport.base.exports import noted
from relreport.base.table_schemas import Findings
from relreport.base.validation import checked
from relreport.domain.reading import ReadOptions
from relreport.intake.tables import TableLike, read_table
from relreport.warehouse.saved_studies import Keeper, Record

_USUAL_MAX_RATE = 0.05
_FLEET_TABLES = {
    "years": Fleet.years,
    "fit": Fleet.summary,
    "units": Fleet.by_unit,
    "actions": Fleet.actions,
    "ages": Fleet.ages,
}


def blocks(
    diagram: TableLike,
    show: str = "summary",
    scope: str = "unplanned",
    mission_hours: float = HOURS_A_YEAR,
    over_hours: float = 24,
    max_order: int | None = None,
    load: str | None = None,
    *,
    map: Mapping[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    keep: Keeper | None = None,
) -> pd.DataFrame:
    """Return a block diagram's "summary", its ranked "cuts", or its "components".

    Args:
        scope: "all" adds the outages that maintenance itself causes.
        mission_hours: Reliability is the chance of lasting this long.
        over_hours: Give the chance that an outage lasts longer than this.
        max_order: Count only cut sets of up to this many components.
        load: The node to be fed, if it is not named `load`.
        keep: A callback that receives the whole study. `Workspace` uses it to save the study.
    """
    require_choice("--show", show, ("summary", "cuts", "components"))
    require_choice("--scope", scope, ("unplanned", "all"))
    _require_positive(mission_hours=mission_hours, over_hours=over_hours, max_order=max_order)
    options = _options(map, sheet=sheet, decimal=decimal, encoding=encoding)
    findings = Findings("The diagram")
    table = read_table(diagram, "diagram", DIAGRAM, "assets", findings, options)
    ready = checked_diagram("diagram", table, findings, [load or LOAD], load not in (None, LOAD))
    _warn_or_raise(findings)
    assert ready is not None
    found = outages(ready, ready.loads[load or LOAD], max_order or math.inf)
    results = DiagramResults(ready, found, scope == "all", mission_hours)
    frame = results.summary(over_hours) if show == "summary" else getattr(results, show)()
    notes = results.notes()
    if keep:
        about = {"load": load, "warnings": findings.warnings + notes}
        tables = {"summary": results.summary(over_hours), "cuts": results.cuts()}
        keep(Record("blocks", about, tables))
    if ready.has_rates and show != "cuts":
        hours = f"{mission_hours:,g} hours"
        note = f"Reliability is the chance of lasting {hours} with nothing repaired."
        notes.append(f"{note} mtbf_years is without repair too." if show == "summary" else note)
    return noted(frame, notes)


def ageing(
    register: TableLike,
    show: str = "years",
    as_of: str | int | date | None = None,
    records_from: str | int | date | None = None,
    years: int = 20,
    repair_hours: float | None = None,
    max_rate: float | None = None,
    min_availability: float | None = None,
    shape: float | None = None,
    confidence: float = 0.9,
    *,
    map: Mapping[str, str] | None = None,
    sheet: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    keep: Keeper | None = None,
) -> pd.DataFrame:
    """Fit a Weibull life to an asset register, and project its failures.

    Args:
        show: "years" ahead, the "fit", its "units", their "actions" by year, or failures by "ages".
        as_of: The day, month or year to whose end the register is complete; by default its latest.
        records_from: The day, month or year in which failure records begin; by default, all count.
        repair_hours: How long a failed unit is out, for availability.
        max_rate: A unit needs action once its failures a year pass this; by default 0.05.
        min_availability: A unit also needs action once its availability falls below this.
        shape: Take this shape as known, and fit only the scale.
        keep: A callback that receives the whole study. `Workspace` uses it to save the study.
    """
    require_choice("--show", show, _FLEET_TABLES)
    _require_positive(repair_hours=repair_hours, max_rate=max_rate)
    _require_between("--years", years, 1, 100)
    _require_between("--shape", shape, 0.2, 20)
    _require_between("--confidence", confidence, 0.5, 0.999)
    limit = _action_rate(max_rate, min_availability, repair_hours)
    last, first = _period("--as-of", as_of), _period("--records-from", records_from)
    today = date.today()
    if last and last.start_time.date() > today:
        raise InputError(f"--as-of {last} is in the future. Give the date of the register.")
    options = _options(map, sheet=sheet, date_order=date_order, decimal=decimal, encoding=encoding)
    findings = Findings("The register")
    table = read_table(register, "register", REGISTER, "assets", findings, options)
    units = checked_register("register", table, findings, today)
    _warn_or_raise(findings)
    end = min(last.asfreq("D", "end"), pd.Period(today, "D")) if last else latest_date(units, today)
    if first and first.start_time >= end.start_time:
        raise InputError(f"--records-from {first} must come before the register's date, {end}.")
    fleet = Fleet(units, end, first, years, limit, repair_hours or math.nan, shape, confidence)
    diagnosed = fit_warnings(fleet)
    if keep:
        serving = fleet.by_unit().query("state == 'in_service'")
        tables = {"fit": fleet.summary(), "years": fleet.years(), "units": serving}
        overdue = int(serving["is_overdue"].sum())
        about = {"overdue": overdue, "warnings": findings.warnings + diagnosed}
        keep(Record("ageing", about, tables))
    warnings = [f"warning: {text}" for text in diagnosed]
    return noted(_FLEET_TABLES[show](fleet), _fleet_notes(fleet, show, last is not None) + warnings)


def _action_rate(
    max_rate: float | None, min_availability: float | None, repair_hours: float | None
) -> float:
    """Return the failure rate above which a unit needs action: the stricter of the two limits."""
    if min_availability is None:
        return max_rate or _USUAL_MAX_RATE
    if not 0 < min_availability < 1:
        raise InputError("--min-availability must lie between 0 and 1, such as 0.9995.")
    if repair_hours is None:
        raise InputError("--min-availability needs --repair-hours: how long a failed unit is out.")
    return min((1 / min_availability - 1) * HOURS_A_YEAR / repair_hours, max_rate or math.inf)


def _period(option: str, given: str | int | date | None) -> pd.Period | None:
    if given is None:
        return None
    text = str(given)[:10] if isinstance(given, date) else str(given)
    if re.fullmatch(r"(1[89]|2\d)\d\d(-\d\d){0,2}", text):
        with suppress(ValueError):
            return pd.Period(text)
    raise InputError(f'{option} cannot be "{given}". Write 2024, 2024-06 or 2024-06-30.')


def _fleet_notes(fleet: Fleet, show: str, is_dated: bool) -> list[str]:
    row = fleet.summary().iloc[0]
    states = [f"{row[state]:,} {state.replace('_', ' ')}" for state in STATES if row[state]]
    origin = "" if is_dated else " (the latest date in the register; --as-of sets another)"
    notes = [f"{counted(row['units'], 'unit')} as of {fleet.as_of}{origin}: {', '.join(states)}."]
    if not fleet.records_from:
        notes.append(
            "Every failure since installation is taken to be listed; if not, give --records-from."
        )

    def figure(name: str) -> str:
        low, high = row[f"{name}_low"], row[f"{name}_high"]
        return f"{row[name]:.3g}" + (f" ({low:.3g} to {high:.3g})" if low < high else "")

    if fleet.fit.best:
        notes.append(
            f"Weibull shape {figure('shape')}, scale {figure('scale_years')} years;"
            f" intervals are {fleet.confidence * 100:g}%."
        )
    if show in ("fit", "units", "actions") and pd.notna(row["action_age_years"]):
        notes.append(
            f"A unit needs action past {fleet.max_rate:.3g} failures a year (--max-rate,"
            f" --min-availability), which is at {figure('action_age_years')} years of age."
        )
    if show in ("years", "units") and math.isnan(fleet.repair_hours):
        notes.append("Give --repair-hours for availability.")
    return notes


def _require_between(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{option} must be from {least:g} to {most:g}.")


def _options(columns: Mapping[str, str] | None, **given: object) -> ReadOptions:
    return checked(ReadOptions, {"map": dict(columns or {}), **given}, "The options")


def _warn_or_raise(findings: Findings) -> None:
    warn(findings.warnings)
    findings.raise_any()


def _require_positive(**options: float | None) -> None:
    for name, value in options.items():
        if value is not None and not 0 < value < 1e9:
            raise InputError(f"{option_of(name)} must be above 0, and under a billion.")
