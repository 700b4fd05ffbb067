"""The Python API for block diagrams and ageing. These need no workspace."""

import logging
import math
from collections.abc import Mapping

import pandas as pd

from relreport.assets.diagram import LOAD, checked_diagram
from relreport.assets.diagram_results import DiagramResults
from relreport.assets.outages import outages
from relreport.assets.schema import DIAGRAM, HOURS_A_YEAR
from relreport.assets.tables import Findings
from relreport.errors import InputError, require_choice
from relreport.exports import noted
from relreport.intake.options import ReadOptions
from relreport.intake.tables import TableLike, read_table
from relreport.validation import checked

log = logging.getLogger("relreport")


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
) -> pd.DataFrame:
    """Return a block diagram's "summary", its ranked "cuts", or its "components".

    Args:
        scope: "all" adds the outages that maintenance itself causes.
        mission_hours: The time over which failure rates give a reliability.
        over_hours: Give the chance that an outage lasts longer than this.
        max_order: Count only cut sets of up to so many components.
        load: The node to be fed, where it is not `load`.
    """
    require_choice("--show", show, ("summary", "cuts", "components"))
    require_choice("--scope", scope, ("unplanned", "all"))
    _require_positive(mission_hours=mission_hours, over_hours=over_hours, max_order=max_order)
    options = _options(map=dict(map or {}), sheet=sheet, decimal=decimal, encoding=encoding)
    findings = Findings("The diagram")
    table = read_table(diagram, "diagram", DIAGRAM, "assets", findings, options)
    ready = checked_diagram("diagram", table, findings, [load or LOAD], load not in (None, LOAD))
    _tell(findings)
    assert ready is not None
    found = outages(ready, ready.loads[load or LOAD], max_order or math.inf)
    results = DiagramResults(ready, found, scope == "all", mission_hours)
    frame = results.summary(over_hours) if show == "summary" else getattr(results, show)()
    return noted(frame, results.notes())


def _options(**given: object) -> ReadOptions:
    return checked(ReadOptions, given, "The options")


def _tell(findings: Findings) -> None:
    for warning in findings.warnings:
        log.warning("warning: %s", warning)
    findings.raise_any()


def _require_positive(**options: float | None) -> None:
    for name, value in options.items():
        if value is not None and not 0 < value < 1e9:
            raise InputError(f"--{name.replace('_', '-')} must be above 0, and under a billion.")
