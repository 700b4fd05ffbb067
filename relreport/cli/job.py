"""The main job: running it once, on generated data or as a service; and publishing."""

from typing import Any

from relreport.base.disk import workspace_folder
from relreport.cli.app import INGEST, Folder, Format, Option, command, named_folder, workspace
from relreport.cli.output import say, show

_SECTION = "The main job"
_PREFECT = Option(
    "prefect", bool, "Run it as Prefect flows, on PREFECT_API_URL or a temporary server."
)


@command(_SECTION, _PREFECT, *INGEST)
def run(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Ingest, compute, compare, calibrate and publish.

    With no file, it works from what is stored.

    relreport run outages.csv --customers 33924
    relreport run outages.xlsx customers.csv --timezone America/Mexico_City
    """
    ran = workspace(folder).run(options.pop("files"), with_rows=form != "table", **options)
    show(ran, form, columns=())


@command(
    _SECTION,
    Option("seed", int, "Another seed gives another utility.", 1, min=0),
    _PREFECT,
    Option("leave", bool, "Move the demo aside, so that its workspace can take real data."),
)
def demo(folder: Folder = None, **options: Any) -> None:
    """Run the main job on a generated utility, by default in ./demo-workspace.

    relreport demo
    """
    chosen = workspace_folder(named_folder(folder), "demo-workspace")
    show(workspace(chosen).demo(**options), "table", columns=())
    if options["leave"]:
        return
    say(
        f'\nThis data is generated. Try next: relreport report 2025-09 -w "{chosen}"',
        is_result=True,
    )


@command(_SECTION, Option("port", int, "The port; by default any free one.", 0, min=0, max=65535))
def open(folder: Folder = None, **options: Any) -> None:
    """Open the workbench in your browser, where a whole month can be done without a terminal.

    It runs the service for this machine alone, until you stop it.

    relreport open
    """
    workspace(folder).open(**options)


@command(
    _SECTION,
    Option("port", int, "The port of the dashboards and the API.", 8000, min=0, max=65535),
    Option(
        "host",
        str,
        "The address to listen on. Unless loopback, it needs an account or RELREPORT_TOKEN.",
        "127.0.0.1",
    ),
    Option(
        "prefect_port", int, "The embedded Prefect server's port; by default any.", min=1, max=65535
    ),
    Option(
        "sweep_seconds",
        float,
        "Seconds between looks for runs whose event was lost, and before a failure counts as lasting.",
        30,
        min=1,
    ),
    Option("silent_days", float, "Days without data before a source counts as silent.", 35, min=0),
    Option(
        "question_minutes",
        float,
        "Customer-minutes at stake from which a new question sends a notice.",
        10_000,
        min=0,
    ),
)
def serve(folder: Folder = None, **options: Any) -> None:
    """Serve the dashboards and the workbench, and run the main job on each file in inbox/ and each POST.

    relreport serve --port 8000
    """
    workspace(folder).serve(**options)


@command(_SECTION)
def publish(folder: Folder = None, form: Format = "table") -> None:
    """Write the dashboards into site/.

    relreport publish
    """
    show(workspace(folder).publish(), form)
