"""The Python API: one method for each command."""

import logging
import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from relreport.base.disk import PathLike, workspace_folder
from relreport.base.errors import InputError, require_choice
from relreport.base.exports import noted
from relreport.base.messages import said
from relreport.domain import settings
from relreport.flows import telemetry
from relreport.flows.cluster import Cluster, mapping, sharing
from relreport.history import (
    explain,
    indices,
    major_days,
)
from relreport.pipeline import (
    frames,
    inspection,
    rehearsal,
    rereading,
    stages,
    summaries,
)
from relreport.pipeline.filing_methods import FilingMethods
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
from relreport.pipeline.results import computed
from relreport.review import answers
from relreport.studies.in_workspace import StudyMethods
from relreport.studies.model_methods import ModelMethods
from relreport.warehouse import ingest, store, upkeep

if TYPE_CHECKING:
    from relreport.dashboards.figures import Figure

log = logging.getLogger("relreport")


class Workspace(RecordMethods, FilingMethods, ModelMethods, StudyMethods):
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
        store.create(self.path)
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
        dry_run: bool = False,
        **options: Unpack[Options],
    ) -> pd.DataFrame:
        """Store files and frames in the order given, and return a row of counts for each.

        A `dry_run` stores nothing. Its attrs["effects"] has the months that would move, and the
        findings, notes and questions that would come.
        """
        with frames.as_paths(files) as paths:
            request = request_for(self.path, paths, options)
            if dry_run:
                result, effects = rehearsal.rehearse(request)
                _log_notes([*result.notes, "That was a dry run, so nothing was stored."])
                result.rows.attrs["effects"] = effects
                return result.rows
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
        from relreport.workbench.routes import install

        alerts = silent_days, question_minutes
        supervisor.serve(self.path, host, port, prefect_port, sweep_seconds, *alerts, install)

    def open(self, port: int = 0) -> None:
        """Run the service for one person, and open the workbench in their browser. Port 0 is any free one."""
        from relreport.service import supervisor
        from relreport.workbench.routes import install

        supervisor.serve(self.path, "127.0.0.1", port, None, 30, 35, 10_000, install, True)

    def user(
        self,
        action: str = "list",
        name: str | None = None,
        role: str | None = None,
        password: str | None = None,
        user: str | None = None,
    ) -> pd.DataFrame:
        """Add, change or remove an account of the service, or only list them. Returns them all."""
        from relreport.service import accounts

        require_choice("ACTION", action, ("add", "change", "remove", "list"))
        if action == "add":
            store.create(self.path)
            accounts.add(self.path, name or "", role, password, user or store.login_name())
        store.require_workspace(self.path)
        if action == "change":
            accounts.change(self.path, name or "", role, password)
        if action == "remove":
            accounts.remove(self.path, name or "")
        listed = [each.model_dump() for each in accounts.load(self.path).values()]
        return pd.DataFrame(listed, columns=["name", "role", "added_at", "added_by"])

    def demo(self, seed: int = 1, prefect: bool = False, leave: bool = False) -> pd.DataFrame:
        """Fill the workspace with a generated utility, and run the main job.

        With `leave`, move the demo into a folder of its own instead, which empties the workspace.
        """
        from relreport.demo import leaving, studies, utility

        if leave:
            note = f"The demo is now in {leaving.leave(self.path)}, which you may delete."
            store.create(self.path)
            return noted(pd.DataFrame(), [note])
        with store.opened(self.path, create=True) as warehouse:
            if warehouse.entries("ingest", "network", "add") and not warehouse.settings.generated:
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
