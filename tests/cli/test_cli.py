import json
import shutil
import subprocess

import pytest
from support import CASES, COMMAND, case, log, write

from relreport import Workspace
from relreport.base.exports import csv_text, records

FILES = [CASES / "growing-feeder" / name for name in ("outages.csv", "customers.csv", "later.csv")]
SLOW = {"dask", "fastapi", "openpyxl", "plotly", "prefect", "scipy", "typst", "xlsxwriter"}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    ws = Workspace(tmp_path_factory.mktemp("original"))
    case(ws, "correction")
    return ws.path


@pytest.fixture
def filled(ws, original):
    shutil.copytree(original, ws.path)


def test_json_is_unrounded_with_nulls_and_the_fixed_columns(cli):
    ingested = cli("ingest", *FILES, "--format", "json").json
    assert list(ingested[0])[:8] == [
        "file",
        "rows",
        "accepted",
        "open",
        "rejected",
        "already_stored",
        "skipped",
        "replaced",
    ]
    rows = cli(
        "indices", "--feeder", "F1", "--from", "2024-03", "--to", "2024-04", "--format", "json"
    ).json
    assert list(rows[0])[:13] == [
        *(
            "feeder",
            "period",
            "months_covered",
            "partial",
            "customers_served",
            "customers_interrupted",
        ),
        *(
            "customer_minutes",
            "saifi",
            "saidi_minutes",
            "caidi_minutes",
            "maifi",
            "tiu_minutes",
            "asai",
        ),
    ]
    assert [row["asai"] for row in rows] == [pytest.approx(1 - 4.5 / (31 * 1440), abs=1e-15), None]


def test_the_command_and_the_method_give_the_same_indices(cli, ws):
    ws.ingest(FILES)
    for by in ("system", "zone", "feeder", "cause"):
        frame = ws.indices(by)
        assert cli("indices", "--by", by, "--format", "json").json == records(frame)
        assert cli("indices", "--by", by, "--format", "csv").out == csv_text(frame)


def test_the_workspace_is_named_before_or_after_the_command_or_by_the_environment(cli, monkeypatch):
    cli("-w", "here", "ingest", *FILES)
    assert cli("status", "-w", "here").status == 0
    assert "There is no workspace" in cli("status").err
    monkeypatch.setenv("RELREPORT_WORKSPACE", "here")
    assert cli("status").status == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["ingest", "nowhere.csv"], "no such file"),
        (["ingest", "."], "folder"),
        (["ingest", FILES[0], "--map", "feder=x"], 'Did you mean "feeder"'),
        (["ingest", FILES[0], "--map", "feeder=circuit"], 'no column "circuit"'),
        (["ingest", FILES[0], "--map", "feeder"], "FIELD=COLUMN"),
        (["ingest", FILES[0], "--covers", "March"], "2025-03"),
        (["ingest", FILES[0], "--day-first", "--month-first"], "only one"),
        (["init", "--timezone", "America/Mexico"], "America/Mexico_City"),
        (["init", "--customers", "0"], "greater than 0"),
        (["indices", "--feeder", "F11"], 'Did you mean "F1"'),
        (["indices", "--from", "2025", "--to", "2024"], "Swap"),
        (["major-days", "--year", "1999"], "2025"),
        (["explain", "sadi"], "saidi_minutes"),
        (["validate"], "no predictions"),
        (["restatements", "2025-03"], "not closed"),
        (["exclude", "999", "--lift", "--reason", "x"], "No stored outage"),
        (["demo", "-w", "workspace"], "real data"),
    ],
)
def test_wrong_usage_says_what_to_do(cli, filled, arguments, message):
    outcome = cli(*arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


@pytest.mark.parametrize("text", ["33.000", "33,000", "33 000"])
def test_a_count_with_a_mark_for_thousands_is_not_cut_short(cli, ws, text):
    refused = cli("init", "--customers", text)
    assert (refused.status, "Write it as 33000" in refused.err) == (2, True)
    assert "1250.5" in cli("predict", "network", "--cost-per-kwh", "40,25").err
    cli("init")
    (ws.path / "relreport.toml").write_text("customers = 33.000", encoding="utf-8")
    assert "as 33000" in cli("status").err


def test_a_terminal_is_sent_no_control_characters(cli):
    cli("ingest", log("log.csv", "1,\x1b[2J[red]F,2025-03-01 10:00,2025-03-01 11:00,5"))
    assert "\\x1b[2J[red]F" in cli("indices").out


def test_settings_keep_their_comments(cli, ws):
    path = write(ws.path / "relreport.toml", '# Ours\nname = "Luz"  # for now\n')
    cli("init", "--language", "es")
    assert path.read_text(encoding="utf-8") == '# Ours\nname = "Luz"  # for now\nlanguage = "es"\n'


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [
        (["--help"], {*SLOW, "babel", "duckdb", "numpy", "pandas", "jinja2"}),
        (["indices"], {*SLOW, "babel", "numpy", "pandas", "jinja2"}),
        (["run", str(FILES[2])], {*SLOW - {"scipy"}, "scipy.stats"}),
    ],
)
def test_commands_import_only_what_they_need(filled, arguments, absent):
    script = (
        "import atexit, json, sys; atexit.register(lambda: print(json.dumps(list(sys.modules))))"
    )
    script += "; import relreport.__main__"
    ran = subprocess.run(
        [*COMMAND[:2], "-c", script, *arguments], capture_output=True, encoding="utf-8", check=True
    )
    assert not absent & set(json.loads(ran.stdout.splitlines()[-1]))
