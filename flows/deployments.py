"""The service's Prefect side: a deployment for each stage, set off by its event, and the server."""

import relreport.flows.telemetry  # noqa: F401  # isort: skip

import textwrap
from pathlib import Path

from prefect import flow, serve
from prefect.artifacts import create_markdown_artifact
from prefect.events import DeploymentEventTrigger
from prefect.schedules import Cron
from prefect.types.entrypoint import EntrypointType

from relreport.domain import settings
from relreport.flows.pipeline import retrying
from relreport.service.progress import STAGES, workspace_key
from relreport.service.unattended import run_stage

MONTHLY = "0 6 2 * *"  # at six on the second, by the utility's clock


@flow(name="relreport-service", flow_run_name="{stage}", persist_result=False)
def service_stage(root: str, stage: str) -> None:
    summary = retrying(run_stage)(Path(root), stage)
    # Indented, Markdown shows users' text as it is.
    text = textwrap.indent(
        "\n".join(summary or ["Nothing was waiting."]).replace("\r", " "), "    "
    )
    create_markdown_artifact(text, key=f"relreport-{stage}")


def serve_deployments(root: Path) -> None:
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
