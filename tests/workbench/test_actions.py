"""What the workbench's actions do, through their API routes and their forms."""

import io
import re
import shutil
from concurrent.futures import ThreadPoolExecutor

import pypdf
import pytest
from browsing import NONSENSE
from reading_back import pdf_text, text_of
from service_parts import client, stored
from support import ROOT, log, one, write

from relreport.domain import settings
from relreport.domain.fields import FIELDS, FIX_FIELDS, field_names
from relreport.domain.rulebook import load_rulebook
from relreport.warehouse import store
from relreport.workbench import controls
from relreport.workbench.wording import WorkbenchWords

ROWS = ["1,A,2025-03-02 10:00,2025-03-02 11:00,100", "2,B,2025-03-29 10:00,2025-03-29 10:30,200"]


class Bench:
    def __init__(self, ws):
        self.ws, self.http = ws, client(ws)

    def do(self, action, status=200, **given):
        reply = self.http.post(f"/api/{action}", json=given)
        assert reply.status_code == status, reply.text
        return reply.json()

    def send(self, action, *paths, **given):
        files = [("files", (str(path), path.read_bytes())) for path in paths]
        reply = self.http.post(f"/api/{action}", files=files, data=given)
        return reply.json().get("rows") if reply.is_success else reply.json()["error"]

    def form(self, action, values):
        token = re.search(r'name="form_token" value="(\w+)"', self.page("files"))[1]
        headers = {"Accept": "application/json"}
        return self.http.post(
            f"/work/{action}", data=values | {"form_token": token}, headers=headers
        ).json()

    def page(self, address):
        reply = self.http.get(f"/work/{address}")
        text = " ".join(re.sub(r"<[^>]*>", " ", reply.text).split())
        assert reply.status_code == 200 and not NONSENSE.search(text), text
        return reply.text

    def preview(self, upload):
        return self.http.get("/api/preview", params={"upload": upload}).json()


@pytest.fixture
def bench(ws):
    ws.ingest(log("log.csv", *ROWS), customers=1000, covers="2025-03")
    return Bench(ws)


def saidi(ws, month="2025-03"):
    return one(ws.indices("system", from_=month, to=month))["saidi_minutes"]


def test_a_refused_inbox_file_is_settled_by_its_remedy(bench):
    doubtful = "outage_id,start,minutes,customers\n9,04/05/2025 10:00,10,100\n"
    bench.http.post("/api/files?name=may.csv&source=east", content=doubtful)
    stored(bench.ws)
    (waiting,) = bench.http.get("/api/uploads").json()
    assert waiting["reason"] and "Settle it" in bench.page("files")
    (problem,) = bench.preview(waiting["upload"])["problems"]
    remedies = [each["options"] for each in problem["remedies"]]
    assert {"date_order": "day-first"} in remedies
    assert "Primero el día" in bench.page(f"file?upload={waiting['upload']}&lang=es")
    bench.form("read", {"upload": waiting["upload"], "remedy": '{"date_order": "day-first"}'})
    bench.do("store", upload=waiting["upload"])
    row = one(bench.ws.outages(from_="2025-04"))
    assert (row["source"], str(row["start"])[:10]) == ("east", "2025-05-04")
    assert bench.http.get("/api/uploads").json() == []
    assert len(list((bench.ws.path / "inbox/rejected/settled").rglob("*may.csv"))) == 1
    bench.do("store", 422, upload=waiting["upload"])


def test_the_menus_add_up_swap_keep_and_drop_columns(bench):
    header = ["start", "minutes", "customers", "Zq", "Town", "feeder"]
    path = write("april.csv", f"{','.join(header)}\n2025-04-02 10:00,2,30,70,Oak,A\n")
    (sent,) = bench.send("upload", path)
    used = [each["use"] for each in bench.preview(sent["upload"])["columns"]]
    use = ["start", "duration_hours", "customers_affected", "customers_affected", "", "keep"]
    menus = {"column[]": header, "used[]": used, "use[]": use}
    days = {"first_day": "2025-04-01", "last_day": "2025-04-30"}
    assert "next" in bench.form("read", {"upload": sent["upload"]} | menus | days)
    seen = bench.preview(sent["upload"])
    assert [each["use"] for each in seen["columns"]] == use
    assert [move["saidi_minutes"] for move in seen["outcome"]["months"]] == [
        [None, 100 * 120 / 1000]
    ]
    bench.do("read", 422, upload=sent["upload"], options={"covers": "April"})
    bench.do("read", 422, upload=sent["upload"], options={"supersedes": "log.csv"})
    bench.do("store", upload=sent["upload"])
    assert saidi(bench.ws, "2025-04") == 12

    (again,) = bench.do("reread", file_id=2)["rows"]
    bench.do("read", upload=again["upload"], options={"map": {"customers_affected": "Zq"}})
    bench.do("store", upload=again["upload"])
    assert saidi(bench.ws, "2025-04") == 70 * 120 / 1000
    bench.do("retract", file_id=2, reason="A test")
    assert bench.ws.indices("system")["period"].tolist() == ["2025-03"]


@pytest.mark.parametrize("content", [b"", b"\x00\x01\x02" * 50, b"PK\x03\x04 not a zip"])
def test_a_file_that_is_no_table_is_explained_and_stays_in_its_folder(ws, content, tmp_path):
    bench = Bench(ws)
    reply = bench.http.post("/api/upload", files={"files": ("..\\../<con>.csv", content)})
    (sent,) = reply.json()["rows"]
    assert sent["file"] == "_con_.csv" and "cannot be stored" in bench.page(
        f"file?upload={sent['upload']}"
    )
    bench.do("discard", upload=sent["upload"])
    assert not list(tmp_path.rglob("*.csv"))


def test_the_second_of_two_people_overwrites_nothing(bench):
    def version():
        return bench.http.get("/api/steps?outage_id=1").json()[0]["version"]

    changes = [
        ("amend", {"set": {"cause": "Tree"}}),
        ("exclude", {"exclusion": "not_reportable"}),
        ("void", {}),
    ]
    for action, given in changes:
        seen = {"outage_id": "1", "reason": "Checked", "version": version()}
        bench.do(action, **seen, **given)
        bench.do("amend", 409, **seen, set={"customers_affected": 1})
    bench.do("void", 422, outage_id="2", reason=" ")
    bench.do("comment", period="2025-03", text="Mine", replaces=0)
    assert "Mine" in bench.do("comment", 409, period="2025-03", text="Yours", replaces=0)["error"]

    bench.ws.ingest(log("long.csv", "3,A,2025-03-03 10:00,2025-03-13 10:00,1"))
    (asked,) = [
        each for each in bench.http.get("/api/review").json() if each["rule"] == "long_duration"
    ]
    bench.do("review", question=asked["question"], answer="void")
    bench.do("review", 409, question=asked["question"], answer="right")
    assert saidi(bench.ws) == 6
    bench.do("review", question=asked["question"], answer="right", replaces="void")
    assert saidi(bench.ws) == 6 + 14.4


def test_approval_closes_what_was_submitted_whatever_came_for_later_months(bench):
    ws = bench.ws
    first = one(ws.submit("2025-03", user="Bo"))["submission"]
    ws.exclude("2", exclusion="not_reportable", reason="A drill", user="Cy")
    assert (
        "changed since it was submitted"
        in bench.do("close", 409, period="2025-03", submission=first)["error"]
    )
    second = one(ws.submit("2025-03", user="Bo"))["submission"]
    bench.do("close", 409, period="2025-03", submission=first)
    ws.ingest(log("april.csv", "5,A,2025-04-02 10:00,2025-04-02 11:00,100"))
    seen = bench.http.get(f"/work/filing?period=2025-03&submission={second}").content
    ws.close("2025-03", submission=second, user="Ana")
    text = pdf_text(ws.path / "reports/2025-03/revision-1")
    assert "Bo Ana" in text and "Cy A drill" in text and "april.csv" not in text
    drafted = text_of(*pypdf.PdfReader(io.BytesIO(seen)).pages)
    assert re.findall(r"\d+\.\d+", drafted) == re.findall(r"\d+\.\d+", text)
    bench.do("close", 409, period="2025-03", submission=second)
    assert "nothing has changed" in bench.do("submit", 422, period="2025-03")["error"]
    assert set(ws.close("2025-03")["revision"]) == {1}
    assert ws.check()["passed"].all()


def test_targets_that_are_set_at_once_are_all_kept(bench):
    with ThreadPoolExecutor() as pool, bench.http:
        with store.opened(bench.ws.path):  # as a stage would, so that both wait
            given = [{"index": "saifi", "shown_limit": 2, "year": year} for year in (2025, 2026)]
            sent = [pool.submit(bench.http.post, "/api/target", json=each) for each in given]
            assert bench.http.get("/healthz").status_code == 200
        assert [each.result().status_code for each in sent] == [200, 200]
    assert {each.year for each in settings.load(bench.ws.path).targets} == {2025, 2026}


def test_a_new_start_leaves_the_end_that_the_form_showed(ws):
    ws.ingest(
        log("log.csv", "1,2025-03-02 10:00,60,10", header="outage_id,start,minutes,customers")
    )
    bench = Bench(ws)
    shown = re.search(r'name="shown_end" value="(.*?)"', bench.page("outage?outage_id=1"))[1]
    moved = {"set.start": "2025-03-02T10:20", "shown_end": shown}
    bench.form("amend", {"outage_id": "1", "reason": "The relay's clock"} | moved)
    assert one(ws.outages())["duration_minutes"] == 40
    assert bench.http.get("/api/steps?start=9999-12-31T12").status_code == 422
    assert (
        bench.http.post(
            "/api/target",
            content='{"index": "saifi", "limit": NaN}',
            headers={"Content-Type": "application/json"},
        ).status_code
        == 422
    )
    assert bench.http.get("/api/users%0A").status_code == 404


def test_a_month_with_no_outages(bench):
    bench.ws.ingest(log("may.csv", "5,A,2025-05-02 10:00,2025-05-02 11:00,100"), style="months")
    assert "There were no outages in April 2025" in bench.page("close?period=2025-04")
    bench.do("quiet", 409, month="2025-03-01")
    bench.do("quiet", month="2025-04-01")
    assert [saidi(bench.ws, f"2025-0{n}") for n in (3, 4, 5)] == [12, 0, 6]
    bench.ws.close("2025-03")
    assert "April 2025: not submitted yet" in bench.page("close")


def test_rows_are_fixed_in_place(bench):
    bad = ["3,A,2025-03-03 10:00,,10", "4,A,2025-03-04 10:00,2025-03-04 10:10,many"]
    bench.ws.ingest(log("bad.csv", *bad), accept_rejects=True)
    origins = {row["outage_id"]: row["origin"] for row in bench.http.get("/api/quality").json()}
    told = bench.do("fix", origin=origins["3"], set={"end": "2025-03-03 09:00"})
    assert "still does not count" in told["notes"][0]
    (origin,) = {
        row["origin"] for row in bench.http.get("/api/quality").json() if row["outage_id"] == "3"
    }
    bench.do("fix", origin=origin, set={"end": "2025-03-03 11:40"})
    bench.do("fix", origin=origins["4"], set={"customers_affected": "0"})
    bench.do("fix", 409, origin=origins["4"], set={"customers_affected": "5"})
    assert (
        saidi(bench.ws) == 13
        and bench.ws.quality("rejected").empty
        and bench.ws.quality("open").empty
    )


def test_settings_change_only_what_was_changed(bench):
    ws = bench.ws
    ws.configure({"name": "Set meanwhile", "rules": "aneel"})
    stale = {"set.name": "", "was.set.name": "", "set.currency": "brl", "was.set.currency": ""}
    bench.form("configure", stale | {"set.customers": "", "was.set.customers": "1000"})
    bench.form("configure", {"filing.sections[]": ["", "causes"], "filing.paper": "a4"})
    bench.form(
        "configure", {"filing.sections[]": ["", "trend"], "was.filing.sections[]": ["", "trend"]}
    )
    for limit in (1, 1.5):
        bench.form("target", {"index": "saidi_minutes", "shown_limit": limit, "year": ""})
    bench.do("target", index="saifi", limit=2, feeder="A")
    bench.do("target", index="saifi", feeder="A")
    bench.do("source", name="main", set={"style": "months", "cut_by": "end"})
    bench.do("source", name="main", is_retired=False)
    for customers in (400, 200, 400):  # the third is no repeat of the first
        bench.do("count", customers=customers, month="2025-03-15", feeder="A")
    bench.do("rename", old="B", new="A", reason="One feeder")
    assert "not a picture" in bench.send("attach", write("logo.png", "text"), part="logo")
    bench.send("attach", ROOT / "examples/form.xlsx", part="template")
    for refused in (
        {"set": {"rules": "../own.toml"}},
        {"filing": {"logo": "../x"}},
        {"set": {"timezone": "Mars"}},
    ):
        bench.do("configure", 422, **refused)

    saved = settings.load(ws.path)
    assert (saved.name, saved.currency, saved.customers) == ("Set meanwhile", "BRL", None)
    assert (saved.filing.paper, saved.filing.sections) == ("a4", ["causes"])
    assert [(each.index, each.limit) for each in saved.targets] == [("saidi_minutes", 90)]
    assert saved.source("main").cut_by == "end"
    assert one(ws.indices())["saidi_minutes"] == 12_000 / 400
    assert "DEC (h) ≤ 1,500" in bench.page("settings?lang=pt")
    assert bench.http.get("/work/filing?period=2025-03&file=form").content.startswith(b"PK")


def test_a_network_is_calibrated_and_rolled_back(ws):
    rows = [f"{n},F,2024-{n:02}-05 10:00,2024-{n:02}-05 12:00,100" for n in range(1, 13)]
    ws.ingest(log("log.csv", *rows), write("counts.csv", "feeder,customers_served\nF,100"))
    bench = Bench(ws)
    assert "no planning model" in bench.page("model")
    tables = sorted((ROOT / "tests/cases/planner/own-rates").iterdir())
    assert isinstance(bench.send("network", tables[0]), str)
    bench.send("network", *tables)
    bench.do("calibrate")

    def in_force():
        return one(ws.parameters().query("in_force"))["version"]

    bench.do("adopt", version=1, reason="Better")
    assert in_force() == 1 and "Roll back" in bench.page("model")
    bench.do("adopt", version=0, reason="Not after all")
    assert in_force() == 0


def test_the_demo_is_left_for_real_data(demo, ws):
    shutil.copytree(demo.path, ws.path)
    bench = Bench(ws)
    for address in ("review", "outages?by=zone", "close?period=2024", "settings", "model"):
        bench.page(f"{address}{'&' if '?' in address else '?'}lang=pt")
    bench.do("demo", leave=True)
    assert bench.http.get("/work/").url.path == "/work/start"
    ws.ingest(log("log.csv", *ROWS), customers=1000)
    assert saidi(ws) == 12 and not settings.load(ws.path).generated
    bench.do("demo", 422, leave=True)
    bench.do("demo", 422)


def test_outages_come_in_pages_that_leave_none_out(ws):
    rows = [
        f"{n},Año {n % 3},2025-03-{n % 9 + 1:02} 10:00,2025-03-10 10:00,{n}" for n in range(1, 24)
    ]
    ws.ingest(log("log.csv", *rows))
    http, address, found = client(ws), "outages?limit=5&search=ANO&order=-customers_affected", []
    while address:
        reply = http.get(f"/api/{address}")
        assert reply.headers["x-total-count"] == "23"
        found += [row["customers_affected"] for row in reply.json()]
        address = reply.links.get("next", {}).get("url")
    assert found == list(range(23, 0, -1))
    for order, is_reversed in (("start", False), ("-start", True)):
        pages = [ws.outages(order=order, limit=7, page=n)["outage_id"] for n in range(1, 6)]
        by_day = sorted(
            sorted(map(str, range(1, 24))), key=lambda n: int(n) % 9, reverse=is_reversed
        )
        assert [each for page in pages for each in page] == by_day
    assert (
        len(http.get("/api/outages?where=feeder=año 0&from=2025-03-04").json()) == 5
    )  # 3, 6, 12, 15, 21
    assert http.get("/api/outages?form=2025-03").status_code == 422


def test_a_dry_run_changes_nothing(ws, cli):
    path = log("log.csv", *ROWS)
    assert "nothing was stored" in cli("ingest", path, "--dry-run").err and not ws.path.exists()
    ws.ingest(path, customers=1000, rules=write("own.toml", 'extends = "aneel"'))
    before = {
        p: p.read_bytes() for p in ws.path.rglob("*") if p.is_file() and p.suffix != ".duckdb"
    }
    counts = ws.ingest(log("again.csv", ROWS[0]), style="months", dry_run=True)
    assert (one(counts)["removed"], counts.attrs["effects"]["months"][0]["saidi_minutes"]) == (
        1,
        (12, 6),
    )
    assert before == {
        p: p.read_bytes() for p in ws.path.rglob("*") if p in before or p.suffix == ".json"
    }
    assert saidi(ws) == 12


@pytest.mark.parametrize("language", ["en", "es", "pt"])
def test_every_field_has_a_name_in_the_menus(language):
    words = WorkbenchWords(language, load_rulebook("ieee-1366", ROOT))
    for kind in FIELDS:
        names = [words.field(name) for name in field_names(kind) if name not in FIX_FIELDS]
        assert len(set(names)) == len(names) and not any(
            "_" in name or name.islower() for name in names
        ), names


def test_typed_numbers_are_read_with_either_mark_or_refused(bench):
    for typed in ("33.000", "33,000", "33 000"):
        assert "next" in bench.form("init", {"name": "Hills", "customers": typed})
        assert settings.load(bench.ws.path).customers == 33_000
    assert "Customers served" in bench.form("configure", {"set.customers": "33.5"})["error"]
    limit = {"index": "saifi", "shown_limit": "1,5"}
    assert "next" in bench.form("target", limit)
    assert "Yearly limit" in bench.form("target", limit | {"shown_limit": "1.200"})["error"]
    assert [each.limit for each in settings.load(bench.ws.path).targets] == [1.5]


def test_a_correction_with_a_doubtful_date_says_how_to_write_it(bench):
    bench.ws.ingest(log("april.csv", "3,A,2025-04-02 10:00,,100"))
    origin = one(bench.ws.quality(state="open"))["origin"]
    refusal = bench.do("fix", 422, origin=origin, set={"end": "02/04/2025 11:00"})["error"]
    assert "Write a time as" in refusal and "relreport" not in refusal


@pytest.mark.parametrize("language", ["en", "es", "pt"])
def test_messages_name_controls_in_place_of_options(language):
    words = WorkbenchWords(language, settings.Settings().rulebook(ROOT))
    for name, key in controls.LABELS.items():
        assert words(key) in words.message(f"`{name} FILE`" if " " in name else name)
    for option in ("--map start=COLUMN", '--map "start=Hora de inicio"', '--set start="x"'):
        text = words.message(f"Give {option}.")
        assert words.column("start") in text and text.endswith(".")
        assert "--" not in text and "Hora de" not in text
    assert words.message('"A--kind" or --holdout') == '"A--kind" or --holdout'
