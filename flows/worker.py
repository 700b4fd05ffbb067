"""The service's worker: one process that stays up, and runs every stage as a run of its deployment.

It runs what the ledger says is due, and what Prefect has scheduled or an event has asked for. Runs
take turns, except that one pull at a time goes on beside them, since a database may be slow.
"""

import asyncio
import logging
import queue
import threading
import time
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient
from prefect.client.schemas import FlowRun, StateType, filters
from prefect.context import SyncClientContext
from prefect.events import Event, emit_event
from prefect.events.clients import get_events_subscriber
from prefect.events.filters import EventFilter, EventNameFilter
from prefect.exceptions import Abort, ObjectNotFound, Pause
from prefect.flow_engine import run_flow
from prefect.states import Cancelled, Crashed, Pending

from relreport.base.errors import RelreportError
from relreport.domain import settings
from relreport.flows import deployments, server
from relreport.flows.deployments import event_of, resource_of, service_stage
from relreport.service.children import worker_report
from relreport.service.dispatch import Dispatcher
from relreport.service.health import public_reason
from relreport.service.progress import KINDS, MONTHLY, PULL, kind_of, write_state

log = logging.getLogger("relreport.worker")
_GLANCE_SECONDS = 0.05  # between looks at the times of the queue, the journal and the settings
_LOOK_SECONDS = 1  # between looks at all that can make a stage due
_UNFINISHED: dict[str, object] = {"state": {"type": {"any_": ["PENDING", "RUNNING", "CANCELLING"]}}}
_HEARD = {event_of(kind): kind for kind in KINDS if kind != MONTHLY}
_OWN = {"announced_by": "relreport"}  # the payload of the worker's own events


def work(root: Path, sweep_seconds: float) -> None:
    """Work until the process is ended. Whenever Prefect is lost, say so, and connect again."""
    logging.getLogger("relreport").disabled = True  # the stages' warnings can quote cells
    Worker(root, sweep_seconds).run()


class Worker:
    def __init__(self, root: Path, sweep_seconds: float) -> None:
        self.root, self.sweep_seconds = root, sweep_seconds
        self.progress = deployments.progress_of(root)
        self.events: queue.SimpleQueue[Event | None] = queue.SimpleQueue()  # None: some may be lost
        self.pulling = threading.Thread()
        self.ids: dict[str, UUID] = {}
        self.reported: dict[str, str | None] = {}
        self.has_strays = True  # whether Prefect may show a run as going on that is not

    def run(self) -> None:
        with suppress(OSError):
            self.progress.record_crashes()
        threading.Thread(target=asyncio.run, args=[self._listen()], daemon=True).start()
        while True:
            try:
                with SyncClientContext() as context:  # the flows share its connections
                    self._serve(context.client)
            except httpx.HTTPError as error:
                self._report(server.problem(error))
            except ObjectNotFound:  # someone deleted a deployment or a run
                pass
            except Exception as error:
                self._report(public_reason(error) if isinstance(error, OSError) else repr(error))
            time.sleep(_LOOK_SECONDS)

    def _report(self, problem: str | None) -> None:
        path = worker_report(self.root)
        if self.reported != {"problem": problem} or not path.exists():
            with suppress(OSError):  # a full disk shows by itself
                write_state(path, {"problem": problem})
                self.reported = {"problem": problem}

    async def _listen(self) -> None:
        """Pass on the events that may ask for a run. They only save time, since Prefect is also polled."""
        names = EventNameFilter(name=[*_HEARD, "prefect.flow-run.Scheduled"])
        while True:
            with suppress(Exception):
                async with get_events_subscriber(EventFilter(event=names), 0) as subscriber:
                    async for event in subscriber:
                        self.events.put(event)
            self.events.put(None)
            await asyncio.sleep(2 * _LOOK_SECONDS)

    def _timezone(self) -> str | None:
        with suppress(RelreportError):  # the supervisor reports it
            return settings.load(self.root).timezone
        return None

    def _serve(self, client: SyncPrefectClient) -> None:
        """Run stages until Prefect is lost, or the time zone of the schedule changes."""
        timezone, dispatcher = self._timezone(), Dispatcher(self.progress, self.sweep_seconds)
        self.ids, self.has_strays = deployments.register(self.root, timezone), True
        scheduled: dict[UUID, UUID | None] = {}  # each run's deployment
        polled_at = -float("inf")
        while True:
            change = self.progress.last_change()
            if self.has_strays and not self.pulling.is_alive():
                self._end_strays(client)
            if self._take_events(client) or time.monotonic() - polled_at > self.sweep_seconds:
                polled_at = time.monotonic()
                runs = client.get_scheduled_flow_runs_for_deployments(
                    list(self.ids.values()), scheduled_before=datetime.now(UTC)
                )
                scheduled = {each.id: each.deployment_id for each in runs}
            self._report(None)
            try:
                due = self.progress.due()
                if settings.load(self.root).timezone != timezone:
                    return
            except RelreportError:  # the supervisor reports it
                due, scheduled = [], {}
            if not self.pulling.is_alive():
                run = self._claimed(client, scheduled, is_pull=True)
                if run := run or self._announced(client, dispatcher.next_pull(due)):
                    self.pulling = threading.Thread(target=self._run, args=[run], daemon=True)
                    self.pulling.start()
            run = self._claimed(client, scheduled, is_pull=False)
            if run := run or self._announced(client, dispatcher.next_stage(due)):
                self._run(run)
            else:
                self._wait(change)

    def _wait(self, change: list[int]) -> None:
        until = time.monotonic() + _LOOK_SECONDS
        while time.monotonic() < until and self.events.empty():
            if self.progress.last_change() != change:
                return
            time.sleep(_GLANCE_SECONDS)

    def _take_events(self, client: SyncPrefectClient) -> bool:
        """Schedule the runs that others' events ask for, and tell whether any run may be new."""
        own_resources = {f"prefect.deployment.{each}" for each in self.ids.values()}
        (own_id,), is_news = resource_of(self.root).values(), False
        while not self.events.empty():
            event = self.events.get()
            if event is None or own_resources & {each.id for each in event.related}:
                is_news = True
            elif event.resource.id == own_id and event.event in _HEARD and event.payload != _OWN:
                deployment, key = self.ids[_HEARD[event.event]], str(event.id)
                client.create_flow_run_from_deployment(deployment, idempotency_key=key)
                is_news = True
        return is_news

    def _claimed(
        self, client: SyncPrefectClient, scheduled: dict[UUID, UUID | None], is_pull: bool
    ) -> FlowRun | None:
        """Take the first scheduled run of one sort that Prefect still lets us have."""
        for run_id in [run for run, of in scheduled.items() if (of == self.ids[PULL]) == is_pull]:
            del scheduled[run_id]
            if (run := client.read_flow_run(run_id)).state_type == StateType.SCHEDULED:
                run.state = client.set_flow_run_state(run.id, Pending()).state
                if run.state and run.state.is_pending():
                    return run
        return None

    def _announced(self, client: SyncPrefectClient, stage: str | None) -> FlowRun | None:
        """Emit a due stage's event, for users' automations, and make its run without waiting for that."""
        if stage is None:
            return None
        emit_event(event_of(kind_of(stage)), resource_of(self.root), payload=_OWN)
        return client.create_flow_run_from_deployment(
            self.ids[kind_of(stage)], parameters={"stage": stage}, state=Pending(), name=stage
        )

    def _run(self, run: FlowRun) -> None:
        """Run a flow in this process. A stage records its own failure, and Prefect logs it."""
        with suppress(Exception, Abort, Pause):
            run_flow(service_stage, run, run.parameters, return_type="state")
        self.has_strays |= not (run.state and run.state.is_completed())

    def _end_strays(self, client: SyncPrefectClient) -> None:
        """Give their true state to the runs that a kill, a lost server or a cancellation left open."""
        self.has_strays = False
        runs_where = filters.FlowRunFilter.model_validate
        tagged = runs_where(_UNFINISHED | {"tags": {"all_": [deployments.tag_of(self.root)]}})
        deployed = runs_where(_UNFINISHED | {"deployment_id": {"any_": list(self.ids.values())}})
        strays = [
            run
            for each in (tagged, deployed)
            for run in client.read_flow_runs(flow_run_filter=each)
        ]
        for run in strays:
            is_cancelled = run.state_type == StateType.CANCELLING
            ended = Cancelled if is_cancelled else Crashed
            message = (
                None if is_cancelled else "The worker ended, or lost Prefect, during this run."
            )
            client.set_flow_run_state(run.id, ended(message=message), force=True)
            for task_run in client.read_task_runs(
                flow_run_filter=runs_where({"id": {"any_": [run.id]}}),
                task_run_filter=filters.TaskRunFilter.model_validate(_UNFINISHED),
            ):
                client.set_task_run_state(task_run.id, ended(message=message), force=True)
