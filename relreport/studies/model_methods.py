"""The methods of `Workspace` that test and calibrate the model, and look ahead with it."""

import logging
from collections.abc import Iterable
from datetime import date
from pathlib import Path

import pandas as pd

from relreport.base.disk import PathLike
from relreport.base.errors import InputError, quoted, require_choice
from relreport.base.exports import noted, writing
from relreport.base.messages import said
from relreport.base.months import parse_period
from relreport.base.validation import checked
from relreport.calibration import backtest, models, outlook, past_verdicts, rates, targets, versions
from relreport.calibration.evidence import has_storms
from relreport.calibration.fitting import Choices
from relreport.calibration.forecast import WITH_STORMS
from relreport.calibration.junit import junit_xml
from relreport.flows.cluster import Cluster, mapping
from relreport.history import (
    indices,
)
from relreport.pipeline import model_stages
from relreport.pipeline.results import Result, computed
from relreport.studies import networks
from relreport.studies.calibration import write_calibration
from relreport.warehouse import store

log = logging.getLogger("relreport")


class ModelMethods:
    path: Path

    def validate(
        self,
        model: str | None = None,
        scope: str = "normalized",
        from_: str | None = None,
        to: str | None = None,
        calibrated: bool = False,
        junit: PathLike | None = None,
    ) -> pd.DataFrame:
        """Compare each feeder and the system with the model, and give verdicts."""
        require_choice("--scope", scope, indices.SCOPES)
        frame = _unless_skipped(
            model_stages.compare(self.path, model, scope, from_, to, calibrated), "validate"
        )
        if junit:
            with writing(Path(junit)) as stream:
                stream.write(junit_xml(frame))
        return frame

    def validations(self, feeder: str | None = None) -> pd.DataFrame:
        """List the verdicts of earlier validations, for the system or for one feeder."""
        with computed(self.path) as warehouse:
            name = "system"
            if feeder is not None:
                warehouse.known_feeder(feeder)
                name = models.as_known(warehouse, pd.Series([feeder])).iloc[0]
            rows = past_verdicts.of_feeder(warehouse, name)
        return noted(rows, ["None is kept yet. Run `relreport validate`."] if rows.empty else [])

    def calibrate(
        self,
        model: str | None = None,
        exact: bool = False,
        move: Iterable[str] = (),
        max_factor: float = 10,
        out: PathLike | None = None,
        show: str = "factors",
        cluster: Cluster = None,
        user: str | None = None,
    ) -> pd.DataFrame:
        """Fit the model to history as a parameter version, which is adopted if it does no worse."""
        networks.require_new_folder(out)
        choices = checked(
            Choices,
            {"exact": exact, "move": tuple(move), "max_factor": max_factor},
            said("The options"),
        )
        with mapping(cluster) as mapper:
            result = model_stages.calibrate(self.path, model, choices, mapper, user)
        frame = _unless_skipped(result, "calibrate")
        if out is not None:
            write_calibration(result.tables, out)
        if show != "factors" and show not in result.tables:
            raise InputError(
                said(
                    "--show {show} is for a network. A table of predictions has only factors.",
                    show=show,
                )
            )
        hint = said("`relreport rates` estimates rates and repair times straight from the log.")
        return noted(frame if show == "factors" else result.tables[show], [*result.notes, hint])

    def parameters(
        self,
        compare: tuple[int, int] | None = None,
        export: int | None = None,
        out: PathLike | None = None,
        adopt: int | None = None,
        reason: str = "",
        model: str | None = None,
        user: str | None = None,
    ) -> pd.DataFrame:
        """List the parameter versions, after adopting or exporting one; or compare two."""
        if (export is None) != (out is None):
            raise InputError(said("--export N and --out DIR go together."))
        with computed(self.path) as warehouse:
            if (chosen := models.load(warehouse, model)) is None:
                raise InputError(
                    said("There are no parameters: {reason}", reason=models.HOW_TO_ADD)
                )
            if export is not None and out is not None:
                networks.require_new_folder(out)
                entry = versions.numbered(warehouse, export)
                write_calibration(versions.exported(warehouse, entry), out)
                log.warning("Wrote version %s into %s.", export, out)
            if adopt is not None:
                warehouse.user = user
                versions.adopt(warehouse, chosen, adopt, reason)
            if compare:
                return versions.differences(warehouse, chosen, *compare)
            return versions.listed(warehouse, chosen)

    def backtest(
        self,
        holdout: int,
        scope: str = "normalized",
        min_outages: int = 0,
        summary: bool = False,
        model: str | None = None,
    ) -> pd.DataFrame:
        """Forecast a past year from earlier years by each method. `summary` gives only their scores."""
        require_choice("--scope", scope, indices.SCOPES)
        with computed(self.path) as warehouse:
            rows = backtest.backtest(warehouse, models.load(warehouse, model), int(holdout), scope)
            notes = [WITH_STORMS] if has_storms(warehouse, scope) else []
        rows = rows[rows["earlier_outages"] >= min_outages].reset_index(drop=True)
        return noted((backtest.scores(rows) if summary else rows).assign(scope=scope), notes)

    def outlook(self, month: str | None = None, model: str | None = None) -> pd.DataFrame:
        """Forecast the end of the year, by default from its last complete month."""
        with computed(self.path) as warehouse:
            return outlook.outlook(
                warehouse, models.load(warehouse, model), _last_month(warehouse, month)
            )

    def rates(self, by: str | None = None) -> pd.DataFrame:
        """Estimate failure rates and repair times by class, section, equipment, cause or season."""
        require_choice("--by", by or "class", rates.GROUPS)
        with computed(self.path) as warehouse:
            has_network = models.NETWORK in models.names(warehouse)
            model = models.load(warehouse, models.NETWORK) if has_network else None
            return rates.rates(warehouse, model, by or ("class" if has_network else "cause"))

    def targets(self, month: str | None = None) -> pd.DataFrame:
        """Compare the year to date with its limits, by default through the last complete month."""
        with computed(self.path) as warehouse:
            through = _last_month(warehouse, month)
            frame = targets.targets(warehouse, through)
            is_uncovered = not targets.months_so_far(warehouse, through).covered
        notes = ["No limit is set. Add [[targets]] to relreport.toml."] if frame.empty else []
        if is_uncovered and len(frame):
            notes.append(
                "No file covers that part of the year. `relreport status` shows what is covered."
            )
        elif absent := set(frame.loc[frame["months_covered"] == 0, "name"]):
            notes.append(
                f"No figures for {quoted(sorted(absent))}. Check the names under [[targets]]."
            )
        return noted(frame, notes)


def _unless_skipped(result: Result, command: str) -> pd.DataFrame:
    if result.skipped:
        raise InputError(
            said("Cannot {command}: {reason}", command=command, reason=result.notes[0])
        )
    return noted(result.rows, result.notes)


def _last_month(warehouse: store.Warehouse, month: str | None) -> date:
    latest = indices.require_outages(warehouse)
    return parse_period(month, warehouse.rules.year_starts_in_month).last if month else latest
