"""Saving the settings while a person edits them, and the names of time zones."""

import zoneinfo
from pathlib import Path

import pytest
import pytz
from support import ROW, log, one, write

from relreport import InputError
from relreport.base import validation
from relreport.domain import settings
from relreport.domain.reading import Layout
from relreport.pipeline import storing
from relreport.warehouse import store

SETTINGS = '''# Our utility
name = "North"  # as filed

[sources.oms]
url_env = "OMS_URL"  # set by IT
query = """
select *
from steps"""

[[layouts]]
header = ["a"]
decimal = ","
'''


def saved_beside(ws, edit, change):
    """Change and save the settings in an open workspace, while its file is edited."""
    path = write(ws.path / "relreport.toml", SETTINGS)
    with store.opened(ws.path, create=True) as warehouse:
        write(path, edit(SETTINGS))
        warehouse.use(change(warehouse.settings))
        warehouse.save_settings()
        warehouse.save_settings()
    return path.read_text(encoding="utf-8")


def test_a_command_writes_only_what_it_changed(ws):
    def edit(text):
        text = text.replace('name = "North"  # as filed', 'customers = 900\nlanguage = "es"')
        return text.replace("steps", "tickets") + '\n[[layouts]]\nheader = ["b"]\ndecimal = "."\n'

    def change(loaded):
        layouts = [*loaded.layouts, Layout(header=["c"], date_order="day-first")]
        changed = loaded.changed(language="pt", timezone="America/Lima", layouts=layouts)
        return changed.with_source("oms", "changes", None)

    text = saved_beside(ws, edit, change)
    found = settings.load(ws.path)
    assert (found.name, found.customers, found.language) == ("", 900, "es")  # the edit's
    assert (found.timezone, found.sources["oms"].style) == ("America/Lima", "changes")
    assert [each.header for each in found.layouts] == [["a"], ["b"], ["c"]]
    assert text.startswith("# Our utility")
    assert '"OMS_URL"  # set by IT\nquery = """\nselect *\nfrom tickets"""' in text


@pytest.mark.parametrize("typo", ["nmae = 'South'\n", "name = South\n"])
def test_a_typo_made_meanwhile_is_left_to_its_author(ws, caplog, typo):
    assert saved_beside(ws, lambda _: typo, lambda loaded: loaded) == typo
    assert not caplog.text
    assert saved_beside(ws, lambda _: typo, lambda loaded: loaded.changed(customers=5)) == typo
    assert "not remembered" in caplog.text


def test_an_edit_during_an_ingest_stands(ws, monkeypatch):
    def ingesting(*given):
        write(ws.path / "relreport.toml", "name = 'Edited'\n")
        return ingest_file(*given)

    ingest_file = storing.ingest_file
    monkeypatch.setattr(storing, "ingest_file", ingesting)
    assert one(ws.ingest(log("log.csv", ROW), customers=100))["accepted"] == 1
    assert settings.load(ws.path) == settings.Settings(name="Edited", customers=100)


@pytest.mark.parametrize(
    ("source", "problem"),
    [
        ('[sources.oms]\nurl = "postgresql://me:hunter2@db/oms"', 'Did you mean "url_env"|takes'),
        ('[sources.oms]\nurl_env = "postgresql://me:hunter2@db/oms"', "name of an environment"),
        ('[sources]\noms = "postgresql://me:hunter2@db/oms"', "sources.oms"),
        ('[sources.oms]\nurl_env = "OMS_URL"', "both `url_env` and `query`"),
        ("[sources.oms]\nevery_minutes = 0", "every_minutes"),
    ],
)
def test_a_wrong_source_is_refused_without_its_password(source, problem):
    write("relreport.toml", source)
    with pytest.raises(InputError, match=problem) as refused:
        settings.load(Path())
    assert "hunter2" not in str(refused.value)


def test_a_zone_is_spelt_as_prefect_wants_it_on_any_disk(monkeypatch):
    monkeypatch.setattr(zoneinfo, "ZoneInfo", lambda key: pytest.fail("the disk was asked"))
    for name in ("America/Mexico_city", "AMERICA/MEXICO_CITY", "America/Mexico_City"):
        assert settings.Settings().changed(timezone=name).timezone == "America/Mexico_City"
    for name in ("America/Mexico_City.", "posix/America/Lima", "America", "EST"):
        with pytest.raises(InputError, match="is not a time zone"):
            settings.Settings().changed(timezone=name)
    assert set(validation._zones().values()) - pytz.all_timezones_set == set()
