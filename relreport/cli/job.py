"""The main job: running it once, on generated data or as a service; and publishing."""

from typing import Annotated, Any

import typer

from relreport.base.disk import workspace_folder
from relreport.cli.app import (
    INGEST,
    Cluster,
    Files,
    Folder,
    Format,
    command,
    named_folder,
    with_options,
    workspace,
)
from relreport.cli.output import say, show

_SECTION = "The main job"
Prefect = Annotated[
    bool,
    typer.Option(
        "--prefect", help="Run it as Prefect flows, on PREFECT_API_URL or a temporary server."
    ),
]


@command(_SECTION)
@with_options(*INGEST)
def run(
    files: Files = None,
    prefect: Prefect = False,
    cluster: Cluster = None,
    folder: Folder = None,
    form: Format = "table",
    **options: Any,
) -> None:
    """Ingest, compute, compare, calibrate and publish.

    With no file, it works from what is stored.

    relreport run outages.csv --customers 33924
    relreport run outages.xlsx customers.csv --timezone America/Mexico_City
    """
    ran = workspace(folder).run(
        files or [], prefect=prefect, cluster=cluster, with_rows=form != "table", **options
    )
    show(ran, form, columns=())


@command(_SECTION)
def demo(
    seed: Annotated[int, typer.Option(min=0, help="Another seed gives another utility.")] = 1,
    prefect: Prefect = False,
    folder: Folder = None,
) -> None:
    """Run the main job on a generated utility, by default in ./demo-workspace.

    relreport demo
    """
    chosen = workspace_folder(named_folder(folder), "demo-workspace")
    show(workspace(chosen).demo(seed, prefect), "table", columns=())
    say(
        f'\nThis data is generated. Try next: relreport report 2025-09 -w "{chosen}"',
        is_result=True,
    )


@command(_SECTION)
def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, help="The port of the dashboards and the API.")
    ] = 8000,
    host: Annotated[
        str,
        typer.Option(help="The address to listen on. Unless loopback, it needs RELREPORT_TOKEN."),
    ] = "127.0.0.1",
    prefect_port: Annotated[
        int | None,
        typer.Option(min=1, max=65535, help="The embedded Prefect server's port; by default any."),
    ] = None,
    sweep_seconds: Annotated[
        float, typer.Option(min=1, help="Seconds to wait before an event counts as lost.")
    ] = 30,
    silent_days: Annotated[
        float, typer.Option(min=0, help="Days without data before a source counts as silent.")
    ] = 35,
    folder: Folder = None,
) -> None:
    """Serve the dashboards, and run the main job on each file in inbox/ and each POST.

    relreport serve --port 8000
    """
    workspace(folder).serve(port, host, prefect_port, sweep_seconds, silent_days)


@command(_SECTION)
def publish(folder: Folder = None, form: Format = "table") -> None:
    """Write the dashboards into site/.

    relreport publish
    """
    show(workspace(folder).publish(), form)
