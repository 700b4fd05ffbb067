"""The service's flow, and its deployments: one for each kind of stage, with an event of its own."""

import textwrap
from functools import cache
from pathlib import Path
from typing import Any
from uuid import UUID

from prefect import flow, tags
from prefect.artifacts import create_markdown_artifact
from prefect.events import DeploymentEventTrigger
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from relreport.flows import pipeline
from relreport.service.progress import KINDS, MONTHLY, PULL, Progress, kind_of, workspace_key
from relreport.service.stage_runner import Work, run_stage

SCHEDULE = "0 6 2 * *"  # at six on the second, by the utility's clock
progress_of = cache(Progress)  # it remembers the journal


def event_of(kind: str) -> str:
    return f"relreport.{kind}.due"


def resource_of(root: Path) -> dict[str, str]:
    return {"prefect.resource.id": f"relreport.workspace.{workspace_key(root)}"}


def tag_of(root: Path) -> str:
    return f"relreport-{workspace_key(root)}"


@flow(name="relreport-service", flow_run_name="{stage}", persist_result=False)
def service_stage(root: str, stage: str) -> None:
    """Run one of the service's stages, each step as a subflow, and leave its summary as an artifact."""
    progress = progress_of(Path(root))
    summary: list[str] = []
    failures = []
    for each in progress.pulls() if stage == PULL else [stage]:

        def as_flow(name: str, work: Work, source: str = each.partition(":")[2]) -> list[str]:
            with pipeline.doing(work), tags(tag_of(progress.root)):
                if name == PULL:
                    return list(pipeline.pull(root, source)["notes"])
                own_flow = pipeline.FLOWS.get(name)
                return list(
                    (own_flow(root) if own_flow else pipeline.run_stage(name, root))["notes"]
                )

        try:
            summary += run_stage(progress, each, as_flow)
        except Exception as error:  # one database that is down does not hold up the others
            failures.append(error)
    if failures:
        raise failures[0]
    # Markdown shows an indented block as it is, so users' text stays text.
    text = textwrap.indent("\n".join(summary).replace("\r", " "), "    ")
    create_markdown_artifact(text, key=f"relreport-{kind_of(stage)}-{workspace_key(progress.root)}")


def register(root: Path, timezone: str | None) -> dict[str, UUID]:
    """Make or update a workspace's deployments, and return their ids by kind of stage.

    The worker itself hears the events of the stages that it announces: a trigger would run them twice.
    """
    ids = {}
    for kind in KINDS:
        trigger = DeploymentEventTrigger(expect={event_of(kind)}, match=resource_of(root))  # type: ignore[arg-type]
        deployment: Any = service_stage.to_deployment(
            f"{kind}-{workspace_key(root)}",
            parameters={"root": str(root), "stage": kind},
            triggers=[trigger] if kind == MONTHLY else [],
            schedules=[Cron(SCHEDULE, timezone=timezone)] if kind == MONTHLY else None,
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        ids[kind] = deployment.apply()
    return ids
