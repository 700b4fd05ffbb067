"""The fuller workspace of format 1, which tests/stored/README.md describes, under today's code and
under code to which an index, a rule or a column has been added."""

import io
import os
import shutil
import subprocess
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from support import COMMAND, ROOT, asked, log, monthly, one

from relreport import Workspace
from relreport.base.exports import csv_text


@pytest.fixture(autouse=True)
def _unpacked(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/stored/format-1-full.zip") as archive:
        archive.extractall(tmp_path)


def require_answer(name, text):
    """Compare CSV text with what the release gave. Columns may have been added."""
    expected = pd.read_csv(f"answers/{name}.csv")
    pd.testing.assert_frame_equal(
        pd.read_csv(io.StringIO(text))[expected.columns], expected, rtol=1e-12
    )


def filed():
    return {
        path.name: path.read_bytes()
        for path in Path("workspace/reports/2025-03/revision-1").iterdir()
    }


@pytest.mark.parametrize("rebuilt", [False, True])
def test_it_gives_the_answers_that_the_release_gave(ws, rebuilt):
    before = filed()
    if rebuilt:
        (ws.path / "warehouse.duckdb").unlink()
        ws.rebuild()
    for by in ("system", "zone", "feeder", "cause"):
        for scope in ("all", "reportable"):
            require_answer(f"indices-{by}-{scope}", csv_text(ws.indices(by, scope=scope)))
    for name in ("major-days", "quality", "status", "targets"):
        require_answer(name, csv_text(getattr(ws, name.replace("-", "_"))()))
    assert ws.restatements().attrs["notes"] == ["Nothing has changed since it was filed."]
    shutil.rmtree(ws.path / "reports")
    ws.report("2025-03")
    assert filed() == before
    ws.publish()
    assert '"ranking"' in (ws.path / "site/data/studies.js").read_text(encoding="utf-8")
    assert ws.check()["passed"].all()


def test_its_closed_month_prints_in_spanish_and_is_revised_only_by_a_change(ws):
    before = filed()
    assert set(ws.close("2025-03", language="es")["revision"]) == {1}
    book = "workspace/reports/2025-03/report-2025-03-es.xlsx"
    summary = pd.read_excel(book, "Resumen", engine="calamine")
    assert "Stored Light & Power · Marzo de 2025" in summary.to_csv()
    ws.comment("2025-03", "A storm")
    assert set(ws.close("2025-03")["revision"]) == {2}
    assert filed() == before


def test_a_row_that_it_rejected_is_known_when_it_comes_again(ws):
    """The row keeps its origin, so that a fix which was prepared under the release still fits."""
    rows = pd.read_excel("inputs/north-q1.xlsx", header=1, engine="calamine")
    rows.to_csv("again.csv", index=False)
    counts = one(ws.ingest("again.csv", source="north"))
    assert (counts["already_stored"], counts["accepted"], counts["rejected"]) == (62, 0, 1)
    origins = pd.read_csv("answers/quality.csv")["origin"]
    assert ws.quality()["origin"].tolist() == origins.tolist()


def test_a_change_beside_the_closed_month_is_still_noticed(ws):
    ws.ingest(log("late.csv", "L1,East,2025-01-30 10:00,2025-01-30 10:30,7"), source="north")
    (note,) = ws.restatements().attrs["notes"]
    assert "the last twelve months and the year to date would now differ" in note


def changed_code(*edits):
    """Return a function that runs a command under a copy of the source with (file, old, new) edits."""
    package = Path("changed/relreport").absolute()
    shutil.copytree(ROOT / "relreport", package)
    for folder in ("dashboards", "flows", "sql"):
        shutil.copytree(ROOT / folder, package / folder)
    for name, old, new in edits:
        path = package / name
        text = path.read_text(encoding="utf-8") if old else ""
        assert old in text, f"{name} no longer has {old!r}"
        path.write_text(text.replace(old, new, 1), encoding="utf-8")

    def run(*arguments):
        environment = os.environ | {"PYTHONPATH": str(package.parent)}
        ran = subprocess.run(
            [*COMMAND, *arguments], env=environment, capture_output=True, encoding="utf-8"
        )
        assert ran.returncode == 0, ran.stderr
        return ran.stdout + ran.stderr if "csv" not in arguments else ran.stdout

    return run


@pytest.mark.slow
def test_a_new_index_and_a_new_rule_leave_the_closed_filing_alone():
    """The index is added as docs/architecture.md says, but first, where it disturbs the most."""
    run = changed_code(
        (
            "domain/indices.py",
            "SUMS = (\n",
            'SUMS = (\nSum("long_customers", "if(duration_minutes > 240, customers, 0)"),\n',
        ),
        (
            "domain/indices.py",
            "DECLARED = (\n",
            'DECLARED = (\nIndex("saifi_long", "long_customers", "customers_served", 3),\n',
        ),
        ("domain/locale/en.toml", "[indices]\n", '[indices]\nsaifi_long = "SAIFI over 4 h"\n'),
        (
            "domain/rulebook.py",
            "    excluded: bool",
            "    multiplier: float = 2.5\n    excluded: bool",
        ),
    )
    before = filed()
    shutil.rmtree("workspace/reports")
    assert "has changed" not in run("report", "2025-03")
    assert filed() == before
    assert "Nothing has changed" in run("restatements")
    require_answer("major-days", run("major-days", "--format", "csv"))  # with the filed threshold

    months = pd.read_csv(io.StringIO(run("indices", "--by", "system", "--format", "csv")))
    assert months["saifi_long"].tolist() == pytest.approx([0, 0, 900 / 3500, 0, 0, 0])  # the storm
    assert "900 / 3,500" in run("explain", "saifi_long", "2025-03")
    run("close", "2025-04")
    assert "saifi_long" in pd.read_csv("workspace/reports/2025-04/summary.csv")


@pytest.mark.slow
def test_a_new_column_is_read_corrected_and_grouped_by():
    """The column is added as docs/architecture.md says."""
    migration = f"sql/schema/{len(list((ROOT / 'sql/schema').iterdir())) + 1:03}_crew.sql"
    run = changed_code(
        (
            "domain/fields.py",
            '    Field("row_id", "id"),\n',
            '    Field("row_id", "id"),\n    Field("crew", "text", is_group=True),\n',
        ),
        (migration, "", "alter table outage_rows add column crew varchar;"),
    )
    header = "outage_id,feeder,start,end,customers_affected,Crew"
    for crew in ("Red", "Blue"):
        log("july.csv", f"J1,East,2025-07-01 10:00,2025-07-01 11:00,36,{crew}", header=header)
        said = run("run", "july.csv", "--source", "north")
    assert "It replaced 1 stored row" in said
    july = pd.read_csv(
        io.StringIO(run("indices", "--by", "crew", "--from", "2025-07", "--format", "csv"))
    )
    assert july[["crew", "saidi_minutes"]].fillna("").values.tolist() == [
        ["Blue", 36 * 60 / 3600],
        ["", 0],
    ]
    assert "Nothing has changed" in run("restatements")


def test_what_the_old_rules_got_wrong_stays_and_is_asked_until_it_is_read_again(tmp_path):
    with zipfile.ZipFile(ROOT / "tests/stored/format-1-exports.zip") as archive:
        archive.extractall(tmp_path / "old")
    ws = Workspace(tmp_path / "old")

    def saidi():
        return [monthly(ws)[month] for month in ("2025-01", "2025-03", "2026-03")]

    for _ in range(2):
        assert saidi() == pytest.approx([30.6, 234 + 342, 42.1])
        assert {"omitted", "another_step", "identical_rows"} <= set(asked(ws))
        assert ws.restatements().empty
        ws.rebuild()
    ws.init(source="cut", style="months", cut_by="end")
    ws.init(source="alarm", style="months")
    assert ws.rebuild(reread=True)["period"].tolist() == ["2025-01", "2025-03", "2026-03"]
    assert saidi() == pytest.approx([30.6, 234 + 342, 42.1])
    ws.rebuild(reread=True, yes=True)
    assert saidi() == pytest.approx([192.6, 18 + 6, 24])
    restated = ws.restatements().query("feeder == 'system' and index == 'saidi_minutes'")
    assert restated["filed"].tolist() == pytest.approx([30.6])
