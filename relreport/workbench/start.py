"""The first visit: naming the utility, or trying the demo."""

from fastapi.responses import RedirectResponse, Response

from relreport.base.languages import Language
from relreport.service import publication
from relreport.warehouse.archive import Archive
from relreport.workbench.declarations import Done, Given, action, page
from relreport.workbench.forms import Whole
from relreport.workbench.settings_page import BuiltIn, rulebooks, time_zones
from relreport.workbench.visit import Visit


@page("", "viewer")
def home(visit: Visit) -> Response:
    """Lead on to what there is to do."""
    if _has_files(visit) or not visit.visitor.may("analyst"):
        is_published = publication.current(visit.root, publication.SITE) is not None
        return RedirectResponse(visit.dashboard() if is_published else "review", 303)
    return RedirectResponse("files" if visit.settings.name else "start", 303)


def _has_files(visit: Visit) -> bool:
    archive = Archive(visit.root)
    return any(archive.read_entry(n)["action"] == "ingest" for n in archive.journal_numbers())


@page("start", "analyst")
def first_visit(visit: Visit) -> Response:
    return visit.page(
        "start", is_empty=not _has_files(visit), time_zones=time_zones(), rulebooks=rulebooks()
    )


class Utility(Given):
    name: str
    timezone: str | None = None
    rules: BuiltIn = "ieee-1366"
    customers: Whole | None = None
    language: Language = "en"


@action("init")
def init(visit: Visit, given: Utility) -> Done:
    """Name the utility, with its time zone, rulebook, customers and language."""
    rows = visit.workspace.configure(given.model_dump(exclude_unset=True), user=visit.user)
    return Done(rows, [visit.words("done.started")], "files")


class Demo(Given):
    leave: bool = False


@action("demo")
def demo(visit: Visit, given: Demo) -> Done:
    """Fill an empty workspace with a generated utility; or with `leave`, set that aside."""
    visit.workspace.demo(leave=given.leave)
    return Done(next="start" if given.leave else visit.dashboard())
