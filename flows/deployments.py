"""The service's deployments, each started by its own event, and its embedded Prefect server."""

import textwrap
from pathlib import Path

from prefect import flow, serve, task
from prefect.artifacts import create_markdown_artifact
from prefect.cache_policies import NO_CACHE
from prefect.events import DeploymentEventTrigger
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from relreport.domain import settings
from relreport.flows.pipeline import RETRIES
from relreport.service.progress import STAGES, workspace_key
from relreport.service.stage_runner import run_stage

MONTHLY = "0 6 2 * *"  # at six on the second, by the utility's clock
_run_stage = task(cache_policy=NO_CACHE, persist_result=False, **RETRIES)(run_stage)


@flow(name="relreport-service", flow_run_name="{stage}", persist_result=False)
def service_stage(root: str, stage: str) -> None:
    """Run one of the service's stages, and leave its summary as an artifact."""
    summary = "\n".join(_run_stage(Path(root), stage)).replace("\r", " ")
    # Markdown shows an indented block as it is, so users' text stays text.
    create_markdown_artifact(textwrap.indent(summary, "    "), key=f"relreport-{stage}")


def serve_deployments(root: Path) -> None:
    """Register a workspace's deployments, and run them one at a time until stopped."""
    key, zone = workspace_key(root), settings.load(root).timezone
    deployments = [
        service_stage.to_deployment(
            f"{stage}-{key}",
            parameters={"root": str(root), "stage": stage},
            triggers=[
                DeploymentEventTrigger(
                    expect={f"relreport.{stage}.due"},
                    match={"prefect.resource.id": f"relreport.workspace.{key}"},
                )
            ],
            schedules=[Cron(MONTHLY, timezone=zone)] if stage == "monthly" else [],
            entrypoint_type=EntrypointType.MODULE_PATH,
        )
        for stage in (*STAGES, "monthly")
    ]
    serve(*deployments, limit=1, pause_on_shutdown=False, print_starting_message=False)  # type: ignore[arg-type]


def serve_prefect(port: int) -> None:
    import uvicorn
    from prefect.server.api.server import create_app

    uvicorn.run(create_app(), host="127.0.0.1", port=port, log_level="warning")
