import json
import os
import shutil
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
from browsing import Reader
from playwright.sync_api import sync_playwright
from postgres import postgres  # noqa: F401

from relreport import Workspace
from relreport.cli import main
from relreport.database import Database, engines, sql

QUICK_SEEDS = 3
BROWSERS = ("chromium", "chromium-browser", "google-chrome")
CHROMIUM = next(filter(None, map(shutil.which, BROWSERS)), None)
NO_BROWSER = "Chromium is not installed, so the dashboards were not opened"
EVERY_CASE = bool(os.getenv("RELREPORT_EVERY_CASE"))
IN_MEMORY = "/dev/shm"


def pytest_configure():
    """Spare the tests what only costs time: waiting for the disk, compiling, and idle threads."""
    if has_room(IN_MEMORY):
        os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", IN_MEMORY)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # for the commands that they start
    if os.getenv("PYTEST_XDIST_WORKER") and not EVERY_CASE:  # each core has a worker already
        engines.CONFIG["threads"] = 1


def has_room(folder):
    return (
        os.access(folder, os.W_OK)
        and shutil.disk_usage(folder).free > 8e9
        and not os.statvfs(folder).f_flag & os.ST_NOEXEC
    )


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark what only `make test-all` runs, and start the longest test first."""
    for item in items:
        seed = item.callspec.params.get("seed", 0) if hasattr(item, "callspec") else 0
        if "browser" in item.fixturenames and not (
            CHROMIUM or os.getenv("RELREPORT_NEEDS_BROWSER")
        ):
            item.add_marker(pytest.mark.skip(NO_BROWSER))  # not slow, so that `make test` says so
        elif seed >= QUICK_SEEDS or {"browser", "demo"} & set(item.fixturenames):
            item.add_marker("slow")
    items.sort(key=lambda item: item.path.name != "test_service.py")


@pytest.fixture(autouse=True)
def _isolated(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("RELREPORT_WORKSPACE", raising=False)


@pytest.fixture(autouse=EVERY_CASE)
def skipped_models(monkeypatch):
    """Run each model that its header says is empty, to see that it is. Lists their names."""
    skipped, is_surely_empty = set(), Database.is_surely_empty

    def checked(db, name, parameters):
        if is_empty := is_surely_empty(db, name, parameters):
            model = sql.model(name)
            own = dict.fromkeys(model.parameters) | model.own(parameters)
            assert db.value(f"create temp table whole as {model.text}", **own) == 0, name
            db.run(f"create temp table shortcut ({db.columns_of(model, own)})")
            assert db.rows("describe shortcut") == db.rows("describe whole"), name
            db.run("drop table whole; drop table shortcut")
            skipped.add(name)
        return is_empty

    monkeypatch.setattr(Database, "is_surely_empty", checked)
    return skipped


@pytest.fixture
def ws(tmp_path):
    return Workspace(tmp_path / "workspace")


@pytest.fixture
def other_volume(tmp_path):
    """A folder on another volume than `ws`."""
    for place in filter(os.path.isdir, (IN_MEMORY, tempfile.gettempdir())):
        if Path(place).stat().st_dev != tmp_path.stat().st_dev:
            with tempfile.TemporaryDirectory(dir=place) as folder:
                yield Path(folder)
            return
    pytest.skip("there is only one volume for temporary folders")


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The demo, which no test may change."""
    ws = Workspace(tmp_path_factory.mktemp("demo"))
    ws.demo()
    return ws


@pytest.fixture(scope="module")
def browser():
    """The system's Chromium. CI sets RELREPORT_NEEDS_BROWSER, so that its absence fails."""
    assert CHROMIUM, NO_BROWSER
    with sync_playwright() as playwright:
        # Each new window would otherwise spend a second on an address bar that nobody sees.
        unseen = "--disable-features=WebUIOmniboxPopup,WebUIOmniboxAimPopup,InitialWebUI"
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=["--disable-quic", unseen])


@pytest.fixture
def reader(browser):
    """A person at the site. Any console error, or request beyond the site, fails the test."""
    with browser.new_context(viewport={"width": 1280, "height": 900}) as context:
        person = Reader(context.new_page())
        yield person
    assert person.problems == []


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def cli(capsys):
    """Run a command in this process, on the same folder as `ws`."""

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Outcome(ended.value.code or 0, *capsys.readouterr())

    return run
