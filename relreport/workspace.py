"""The Python API: one method for each command."""

import logging
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from relreport.base.disk import PathLike, workspace_folder
from relreport.base.errors import InputError, quoted, require_choice
from relreport.base.exports import noted, writing
from relreport.base.languages import LANGUAGES
from relreport.base.messages import said
from relreport.base.months import parse_period
from relreport.base.validation import checked
from relreport.calibration import backtest, models, outlook, past_verdicts, rates, targets, versions
from relreport.calibration.evidence import has_storms
from relreport.calibration.fitting import Choices
from relreport.calibration.forecast import WITH_STORMS
from relreport.calibration.junit import junit_xml
from relreport.dashboards import extras
from relreport.domain import settings
from relreport.flows import telemetry
from relreport.flows.cluster import Cluster, mapping, sharing
from relreport.history import (
    closing,
    explain,
    indices,
    major_days,
    restatements,
)
from relreport.pipeline import frames, inspection, model_stages, rereading, stages, summaries
from relreport.pipeline.frames import Table
from relreport.pipeline.in_workspace import RecordMethods
from relreport.pipeline.request import (
    InitOptions,
    Options,
    PullOptions,
    Request,
    SettingsOptions,
    plain_options,
    request_for,
)
from relreport.pipeline.results import Result, computed
from relreport.review import answers
from relreport.studies import networks
from relreport.studies.calibration import write_calibration
from relreport.studies.in_workspace import StudyMethods
from relreport.warehouse import ingest, store, upkeep

if TYPE_CHECKING:
    from relreport.dashboards.figures import Figure

log = logging.getLogger("relreport")


class Workspace(RecordMethods, StudyMethods):
    """One utility's folder.

    Results are pandas frames, and what a command would print beside one is in its
    `attrs["notes"]`. Warnings go to the logger "relreport".
    """

    def __init__(self, path: PathLike | None = None) -> None:
        self.path = workspace_folder(path)

    def __repr__(self) -> str:
        return f"Workspace({str(self.path)!r})"

    def init(self, **options: Unpack[InitOptions]) -> pd.DataFrame:
        """Write or change the settings, and return them."""
        request_for(self.path, [], options)  # a wrong option must not leave a new workspace
        with store.opened(self.path, create=True):
            pass
        self.ingest(**options)
        saved = settings.load(self.path)
        values = saved.model_dump(include=set(SettingsOptions.__annotations__))
        if saved.sources:
            name = options.get("source") or settings.DEFAULT_SOURCE
            values |= {"source": name, **saved.source(name).model_dump()}
        return pd.DataFrame([values])

    def inspect(self, file: Table, rows: int = 10, **options: Unpack[Options]) -> pd.DataFrame:
        """Return the first rows of a file or a frame as they would be stored, and change nothing."""
        with frames.as_paths([file]) as paths:
            if len(paths) != 1:
                raise InputError(said("Inspect one file or frame at a time."))
            return inspection.inspect(
                replace(request_for(self.path, paths, options), command="inspect"), rows
            )

    def ingest(
        self,
        *files: Table | Iterable[Table],
        cluster: Cluster = None,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """Store files and frames in the order given, and return a row of counts for each."""
        with frames.as_paths(files) as paths:
            request = request_for(self.path, paths, options)
            with mapping(cluster) as mapper:
                result = stages.ingest(replace(request, mapper=mapper))
        _log_notes(result.notes + result.reminders)
        return result.rows

    def pull(
        self, source: str | None = None, full: bool = False, **options: Unpack[PullOptions]
    ) -> pd.DataFrame:
        """Read a database source once, or each of them, and return a row of counts for what was new.

        `full` fetches everything, as the first pull did.
        """
        from relreport.pipeline import pulling  # SQLAlchemy is slow to import

        for name in options.keys() - PullOptions.__annotations__.keys():
            raise TypeError(f"`pull` has no option {name!r}.")
        result = pulling.pull_each(self.path, source, full, options)
        _log_notes(result.notes + result.reminders)
        return result.rows

    def run(
        self,
        *files: Table | Iterable[Table],
        prefect: bool = False,
        cluster: Cluster = None,
        with_rows: bool = True,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """Ingest, compute, compare, calibrate and publish.

        Returns the indices of each feeder and month. With thousands of feeders, `with_rows=False`
        saves that work and returns only the notes.
        """
        with frames.as_paths(files) as paths:
            request = request_for(self.path, paths, options)  # before any server is started
            if prefect:
                notes = _run_as_flows(self.path, paths, options, cluster)
            else:
                with mapping(cluster) as mapper:
                    request = replace(request, mapper=mapper, command="run")
                    notes = [stage.run(request).notes for stage in stages.STAGES.values()]
        rows = pd.DataFrame()
        if with_rows:
            with computed(self.path) as warehouse:
                rows = indices.indices(warehouse)
        return noted(rows, ["\n\n".join("\n".join(lines) for lines in notes if lines)])

    def serve(
        self,
        port: int = 8000,
        host: str = "127.0.0.1",
        prefect_port: int | None = None,
        sweep_seconds: float = 30,
        silent_days: float = 35,
        question_minutes: float = 10_000,
    ) -> None:
        """Run the service until it is interrupted."""
        from relreport.service import supervisor

        supervisor.serve(
            self.path, host, port, prefect_port, sweep_seconds, silent_days, question_minutes
        )

    def demo(self, seed: int = 1, prefect: bool = False) -> pd.DataFrame:
        """Fill the workspace with a generated utility, and run the main job."""
        from relreport.demo import studies, utility

        with store.opened(self.path, create=True) as warehouse:
            if warehouse.last_entry and not warehouse.settings.generated:
                raise InputError(
                    said(
                        "{path} holds real data. Name another folder with --workspace.",
                        path=self.path,
                    )
                )
            warehouse.use(warehouse.settings.changed(**utility.SETTINGS))
            warehouse.save_settings()
        with tempfile.TemporaryDirectory() as folder:
            files, network = utility.write_inputs(Path(folder), seed)
            frame = self.run(files, network=network, prefect=prefect, replace=True)
            log.debug("Running the planning studies")
            for study, options in studies.write_inputs(Path(folder), network, seed).items():
                getattr(self, study)(**options)
        return frame

    def indices(
        self,
        by: str = "feeder",
        period: str = "month",
        scope: str = "all",
        from_: str | None = None,
        to: str | None = None,
        feeder: str | None = None,
        where: Mapping[str, object] | None = None,
    ) -> pd.DataFrame:
        """Return every index of each group and period. `from_` and `to` are months.

        `by` and `where` take any column that `outages` lists.
        """
        with computed(self.path) as warehouse:
            frame = indices.indices(warehouse, by, period, scope, from_, to, feeder, where)
            if frame.empty:
                log.warning(indices.why_none(warehouse))
            return frame

    def figure(
        self,
        name: str,
        index: str | None = None,
        by: str | None = None,
        period: str | None = None,
        scope: str | None = None,
        from_: str | None = None,
        to: str | None = None,
        feeder: str | None = None,
    ) -> "Figure":
        """Return a Plotly figure: monthly, year-to-date, feeders, causes, major-days or validation.

        The options are those of `indices`, with defaults that suit the figure.
        """
        from relreport.dashboards import figure_rows, figures  # Plotly is slow to import

        options = index, by, period, scope, from_, to, feeder
        with computed(self.path) as warehouse:
            selection = figure_rows.select(warehouse, name, *options)
        return figures.FIGURES[name](selection)

    def major_days(self, year: int | None = None, worksheet: bool = False) -> pd.DataFrame:
        """List the major event days, or the days that their threshold is drawn from."""
        with computed(self.path) as warehouse:
            frame = (major_days.worksheet if worksheet else major_days.major_days)(warehouse, year)
            notes = major_days.describe_thresholds(warehouse, year)
        if frame.empty and not worksheet:
            notes.append("No major event days.")
        return noted(frame, notes)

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

    def explain(
        self,
        index: str = "saidi",
        period: str = "all",
        scope: str = "all",
        feeder: str | None = None,
        zone: str | None = None,
        substation: str | None = None,
        cause: str | None = None,
    ) -> pd.DataFrame:
        """List the rows behind a figure. Their `contribution` adds up to it."""
        groups = {"feeder": feeder, "zone": zone, "substation": substation, "cause": cause}
        with computed(self.path) as warehouse:
            return noted(*explain.explain(warehouse, index, period, scope, groups))

    def quality(self, state: str | None = None) -> pd.DataFrame:
        """List rejected rows, open rows and warnings, or the rows in one state."""
        states = ["rejected", "open", "warning"]
        if state:
            require_choice("--state", state, [*states, "skipped"])
        with computed(self.path) as warehouse:
            return answers.quality(warehouse, [state] if state else states)

    def status(self) -> pd.DataFrame:
        """List the files. The notes give the coverage and what is left to do."""
        with computed(self.path) as warehouse:
            return noted(upkeep.file_list(warehouse), summaries.status(warehouse))

    def retract(self, file: Table | int, reason: str = "", user: str | None = None) -> pd.DataFrame:
        """Take back a file, given its name, path, number, hash or frame. It stays in the archive."""
        given = file if isinstance(file, pd.DataFrame) else str(file)
        with frames.as_paths([given]) as (wanted,):
            return self._decided(
                user, lambda opened: pd.DataFrame([ingest.retract(opened, wanted, reason)])
            )

    def report(
        self,
        period: str,
        language: str | None = None,
        current: bool = False,
        template: PathLike | None = None,
        csv: str | None = None,
    ) -> pd.DataFrame:
        """Write the filing of a month, a quarter, a semester or a year, and list its files.

        `template` is a workbook to fill. `csv` is "plain", or "excel" for the language's own form.
        """
        from relreport.filing import reports

        with computed(self.path) as warehouse:
            span = parse_period(str(period), warehouse.rules.year_starts_in_month)
            chosen = _language(warehouse, language)
            paths = reports.report(warehouse, span, chosen, current, template, csv)
            extras.refresh(warehouse)
        return pd.DataFrame({"file": map(str, paths)})

    def comment(
        self, period: str, text: str | None = None, reason: str = "", user: str | None = None
    ) -> pd.DataFrame:
        """Return the commentary of a period's filing, after recording `text`. "" removes it."""
        with computed(self.path) as warehouse:
            label = parse_period(str(period)).label
            if text is not None:
                warehouse.user = user
                closing.comment(warehouse, label, text, reason)
                extras.refresh(warehouse)
            entry, closings = (
                closing.commentary(warehouse, label),
                closing.closings(warehouse, label),
            )
        notes = [] if entry.get("text") else [f"{label} has no commentary."]
        if closings and entry.get("entry", 0) > closings[-1]["entry"]:
            notes.append(f"{label} is closed. To file this change, run `relreport close {label}`.")
        rows = [entry] if entry.get("text") else []
        return noted(pd.DataFrame(rows, columns=["period", "text", "user", "at", "reason"]), notes)

    def close(
        self,
        period: str,
        language: str | None = None,
        yes: bool = False,
        reason: str = "",
        strict: bool = False,
        user: str | None = None,
        template: PathLike | None = None,
        csv: str | None = None,
    ) -> pd.DataFrame:
        """Freeze a period's filing as its next revision, unless nothing has changed since the last.

        `yes` accepts a partial period. `strict` refuses while an open question bears on it.
        """
        from relreport.filing import reports

        with computed(self.path) as warehouse:
            span = parse_period(str(period), warehouse.rules.year_starts_in_month)
            warehouse.user = user
            chosen = _language(warehouse, language)
            revision, is_new, paths = reports.close(
                warehouse, span, chosen, yes, reason, strict, template, csv
            )
            extras.refresh(warehouse)
        frame = pd.DataFrame({"period": span.label, "revision": revision, "file": map(str, paths)})
        note = f"{span.label} is closed, as revision {revision}."
        return noted(
            frame, [note if is_new else f"{note} Nothing has changed, so there is no new one."]
        )

    def restatements(
        self, period: str | None = None, revision: int | None = None, rows: bool = False
    ) -> pd.DataFrame:
        """List filed figures that the data no longer gives, or with `rows`, the rows that moved."""
        label = parse_period(str(period)).label if period else None
        with computed(self.path) as warehouse:
            frame = (restatements.moved_rows if rows else restatements.restatements)(
                warehouse, label, revision
            )
            closed = bool(closing.closings(warehouse))
            notes = restatements.context_notes(warehouse, label, revision, set(frame["period"]))
        if frame.empty and not notes:
            notes = [
                "Nothing has changed since it was filed." if closed else "No period is closed yet."
            ]
        return noted(frame, notes)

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
    ) -> pd.DataFrame:
        """Fit the model to history as a parameter version, which is adopted if it does no worse."""
        networks.require_new_folder(out)
        choices = checked(
            Choices,
            {"exact": exact, "move": tuple(move), "max_factor": max_factor},
            said("The options"),
        )
        with mapping(cluster) as mapper:
            result = model_stages.calibrate(self.path, model, choices, mapper)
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

    def publish(self) -> pd.DataFrame:
        """Write the site, and return the page to open."""
        return stages.publish(Request(self.path)).rows

    def check(self) -> pd.DataFrame:
        """Check the warehouse and the archive. Look at the column `passed`."""
        with computed(self.path) as warehouse:
            return upkeep.check(warehouse)

    def backup(self, folder: PathLike) -> pd.DataFrame:
        """Copy the workspace into a new folder, which is itself a workspace."""
        return pd.DataFrame({"backup": [str(upkeep.backup(self.path, Path(folder)))]})

    def rebuild(
        self, reread: bool = False, yes: bool = False, user: str | None = None
    ) -> pd.DataFrame:
        """Make the warehouse again from the archive, and list its files.

        `reread` lists instead the months that today's rules for reading and matching would move,
        and with `yes` applies those rules.
        """
        if reread:
            with computed(self.path) as warehouse:
                warehouse.user = user
                return rereading.reread(warehouse, yes)
        upkeep.rebuild(self.path)
        return self.status()


def _run_as_flows(
    root: Path, paths: list[str], options: Options, cluster: Cluster
) -> list[list[str]]:
    """Run the flow `relreport-run`, and return each stage's notes."""
    with telemetry.turned_off():
        from relreport.flows import pipeline, server

        try:
            with server.connected(), sharing(cluster):
                results = pipeline.run(str(root), paths, plain_options(options))
        except pipeline.RefusedInFlow as error:
            raise error.refusal from None
    return [result["notes"] for result in results.values()]


def _log_notes(notes: list[str]) -> None:
    for note in notes:
        log.warning(note)


def _unless_skipped(result: Result, command: str) -> pd.DataFrame:
    if result.skipped:
        raise InputError(
            said("Cannot {command}: {reason}", command=command, reason=result.notes[0])
        )
    return noted(result.rows, result.notes)


def _last_month(warehouse: store.Warehouse, month: str | None) -> date:
    latest = indices.require_outages(warehouse)
    return parse_period(month, warehouse.rules.year_starts_in_month).last if month else latest


def _language(warehouse: store.Warehouse, language: str | None) -> str:
    require_choice("--language", language or "en", LANGUAGES)
    return language or warehouse.settings.language
