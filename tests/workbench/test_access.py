"""Every route against every role; sessions, forged requests and wrong passwords."""

import io
import json
import re
import time

import pytest
from argon2 import PasswordHasher
from fastapi.testclient import TestClient
from service_parts import ROW, client, stored
from support import log
from working import PASSWORD

from relreport import InputError, Workspace
from relreport.service import accounts, sessions
from relreport.service.guard import Guard
from relreport.service.health import Health
from relreport.service.routes import create_app
from relreport.workbench.routes import install

ROLES = ["viewer", "analyst", "approver"]
CHANGES = """init demo upload read store discard reread retract review fix classify void amend exclude
    add comment quiet submit configure target source pull count rename attach network calibrate adopt"""
OF_APPROVERS = "close user-add user-change user-remove"
# The least role of each route, written out apart from the product's own declarations.
LEAST = {
    None: "GET /healthz /work/login /work/site.css /work/theme.css /work/workbench.css /work/workbench.js"
    " POST /work/login",
    "viewer": "GET /index.html /metrics /api/failures /api/status /api/indices /api/openapi.json /api/outages"
    " /api/steps /api/history /api/review /api/restatements /work /work/ /work/account /work/review"
    " /work/outages /work/outages.xlsx /work/outage /work/close /work/filing"
    " POST /work/logout /work/password /api/password",
    "analyst": "GET /api/receipts/0 /api/quality /api/uploads /api/preview /work/start /work/files /work/file"
    " /work/settings /work/model POST /api/outages /api/files "
    + " ".join(f"/work/{name} /api/{name}" for name in CHANGES.split()),
    "approver": "GET /api/users POST "
    + " ".join(f"/work/{n} /api/{n}" for n in OF_APPROVERS.split()),
}
HEADER = "outage_id,feeder,start,minutes,customer_id,Customer Name,Town"
SECRETS = ("C-778899", "Quiroga", "sometime")


def routes_of(text):
    for method, paths in re.findall(r"(GET|POST)((?: /\S*)+)", text):
        yield from ((method, path) for path in paths.split())


@pytest.fixture(scope="module", autouse=True)
def _cheap_hashes():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(accounts, "_HASHER", PasswordHasher(1, 64, 1))
        yield


@pytest.fixture(scope="module")
def team(tmp_path_factory):
    """A workspace with an account named after each role. No test may change its outages."""
    folder = tmp_path_factory.mktemp("team")
    ws = Workspace(folder / "workspace")
    rows = [f"{n},A,2025-03-0{n} 10:00,60,C-778899,Quiroga,Oak" for n in range(1, 7)]
    path = log(folder / "log.csv", *rows, "7,A,sometime,60,C-778899,Quiroga,Oak", header=HEADER)
    ws.ingest(path, customers=10, keep="Customer Name", covers="2025-03")
    ws.amend("2", {"customer_id": "C-778899b"}, reason="Another meter")
    for role in ROLES:
        ws.user("add", role, role, PASSWORD)
    return ws


def token_of(http, page="/work/account"):
    return re.search(r'name="form_token" value="(\w+)"', http.get(page).text)[1]


def post(http, action, page="/work/account", **values):
    values["form_token"] = token_of(http, page)
    return http.post(f"/work/{action}", data=values, headers={"Accept": "application/json"})


def signed_in(app, name, password=PASSWORD):
    http = TestClient(app, base_url="http://127.0.0.1:8000", follow_redirects=False)
    http.reply = post(http, "login", "/work/login", name=name, password=password)
    return http


def test_every_route_against_every_role(team):
    http = client(team, token="t0ken")
    least = {route: role for role, text in LEAST.items() for route in routes_of(text)}
    guard = Guard(team.path, None)
    described = create_app(guard, Health(team.path, 30, print), install).openapi()["paths"]
    offered = {
        (m.upper(), path.replace("{job}", "0")) for path in described for m in described[path]
    }
    assert offered | guard.roles.keys() <= least.keys()

    visitors = {role: {"auth": (role, PASSWORD)} for role in ROLES}
    visitors |= {None: {}, "token": {"headers": {"Authorization": "Bearer t0ken"}}}
    entries = sorted((team.path / "archive/journal").iterdir())
    for (method, path), needed in least.items():
        for role, credentials in visitors.items():
            rank = [None, *ROLES, "token"].index
            if rank(role) > rank(needed) and method == "GET" and role != "token":
                continue  # the token's turn shows that a higher role gets it too
            # A body that no action takes, and a form with no token of its own, change nothing.
            body = {"json": 0} if method == "POST" and path != "/api/files" else {}
            reply = http.request(method, path, follow_redirects=False, **body, **credentials)
            is_turned_away = reply.status_code == 401 or "role does not allow" in reply.text
            assert is_turned_away == (rank(role) < rank(needed)), (role, method, path)
            assert reply.status_code < 500 or path == "/healthz", (role, method, path)
    assert sorted((team.path / "archive/journal").iterdir()) == entries


def test_a_viewer_sees_no_customer_ids_or_raw_cells(team):
    http = client(team)
    addresses = [
        *("/work/review", "/work/outages", "/work/outage?outage_id=2"),
        *("/api/outages", "/api/steps?outage_id=2", "/api/history?outage_id=2"),
    ]
    for address in addresses:
        shown = {role: http.get(address, auth=(role, PASSWORD)).text for role in ROLES[:2]}
        assert any(each in shown["analyst"] for each in SECRETS), address
        assert not any(each in shown["viewer"] for each in SECRETS), address
    viewer = {"auth": ("viewer", PASSWORD)}
    assert http.get("/api/outages?search=oak", **viewer).headers["x-total-count"] == "6"
    assert http.get("/api/outages?search=quiroga", **viewer).json() == []
    for asked in ("where=customer_id=C-778899", "where=Customer Name=Quiroga", "order=customer_id"):
        assert http.get(f"/api/outages?{asked}", **viewer).status_code == 422
    for by in ("customer", "customer_id", "Customer Name"):
        assert http.get(f"/work/outages?by={by}", **viewer).status_code == 422


def test_a_forged_request_changes_nothing(team):
    app = client(team).app
    ana, vi = signed_in(app, "approver"), signed_in(app, "viewer")
    assert all(each in ana.reply.headers["set-cookie"] for each in ("HttpOnly", "SameSite=lax"))
    form = {"outage_id": "1", "reason": "Forged"}
    own = form | {"form_token": token_of(ana)}
    attempts = [
        ana.post("/work/void", data=form),
        ana.post("/work/void", data=form | {"form_token": token_of(vi)}),
        ana.post("/work/void", data=own, headers={"Origin": "http://elsewhere.example"}),
        ana.post(
            "/work/void",
            data=own,
            headers={"Sec-Fetch-Site": "same-site", "Sec-Fetch-Mode": "navigate"},
        ),
        ana.post("/api/void", json=form),  # a cookie does not open the API's changes
    ]
    assert [each.status_code for each in attempts] == [403, 403, 403, 403, 401]
    assert "void" not in set(team.outages()["state"])
    policy = ana.get("/work/account").headers["content-security-policy"]
    assert "default-src 'none'" in policy and "unsafe" not in policy
    for back in ("//elsewhere.example", "https://elsewhere.example", "/\\elsewhere.example"):
        reply = post(vi, "login", name="viewer", password=PASSWORD, back=back)
        assert reply.json() == {"next": "./"}


def test_sessions_end(ws, monkeypatch):
    for name in ("ana", "bo", "cy"):
        ws.user("add", name, "approver", PASSWORD)
    app = client(ws).app
    ana, other, bo, cy = (signed_in(app, name) for name in ("ana", "ana", "bo", "cy"))

    def are_in(*people):
        return [each.get("/api/users").status_code == 200 for each in people]

    post(ana, "password", password=PASSWORD, new_password="another one")
    ws.user("remove", "bo")
    ws.user("add", "bo", "approver", PASSWORD)
    stolen = dict(cy.cookies)
    post(cy, "logout")
    cy.cookies.update(stolen)
    assert are_in(ana, other, bo, cy) == [True, False, False, False]
    asked = bo.get("/work/close?period=2025-03", headers={"Accept": "text/html"})
    assert asked.headers["location"] == "../work/login?next=close%3Fperiod%3D2025-03"

    now = time.time()
    for hours, is_in in [*((n, True) for n in range(1, 12)), (12.5, False)]:
        monkeypatch.setattr(sessions.time, "time", lambda hours=hours: now + hours * 3600)
        assert are_in(ana) == [is_in]
    idle = signed_in(app, "cy")
    monkeypatch.setattr(sessions.time, "time", lambda: now + 15 * 3600)
    assert are_in(idle) == [False]


def test_wrong_passwords_are_limited(team, monkeypatch):
    http = client(team)
    tries = [http.get("/api/users", auth=("approver", f"guess {n}")).status_code for n in range(4)]
    tries += [signed_in(http.app, "Approver", each).reply.status_code for each in ("no", PASSWORD)]
    assert tries == [401] * 5 + [429]
    assert signed_in(http.app, "viewer").reply.status_code == 200
    later = time.time() + sessions.FAILURE_SECONDS
    monkeypatch.setattr(sessions.time, "time", lambda: later)
    assert http.get("/api/users", auth=("approver", PASSWORD)).status_code == 200


def test_the_last_approver_stays_and_without_accounts_only_this_machine_gets_in(ws):
    http = client(ws)
    added = {"name": "Zoë", "role": "viewer", "password": "contraseña"}
    assert "must be an approver's" in http.post("/api/user-add", json=added).json()["error"]
    http.post("/api/user-add", json=added | {"role": "approver"})
    http.auth = ("zoë", "contraseña")
    for action, more in (("remove", {}), ("change", {"role": "analyst"})):
        assert "only approver" in http.post(f"/api/user-{action}", json={"name": "Zoë"} | more).text
    http.post("/api/outages", json=[ROW])
    stored(ws)
    assert ws.history("1")["user"].tolist() == ["Zoë"]
    assert http.get("/api/users", headers={"Host": "utility.example"}).status_code == 200

    exposed = create_app(Guard(ws.path, None, is_exposed=True), Health(ws.path, 30, print), install)
    (ws.path / "accounts.json").write_text("[{", encoding="utf-8")
    assert http.get("/api/users").status_code == 503
    (ws.path / "accounts.json").unlink()
    assert http.get("/api/users", headers={"Host": "utility.example"}).status_code == 403
    assert TestClient(exposed, base_url="http://127.0.0.1").get("/api/users").status_code == 403


def test_the_command_keeps_only_a_hash(ws, cli, monkeypatch):
    monkeypatch.setattr(accounts, "_HASHER", PasswordHasher())
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{PASSWORD}\r\n"))
    assert cli("user", "add", "ana", "--role", "analyst", "--password-stdin").status == 0
    (kept,) = json.loads((ws.path / "accounts.json").read_text(encoding="utf-8"))
    assert kept["password_hash"].startswith("$argon2id$")
    assert PasswordHasher().verify(kept["password_hash"], PASSWORD)
    assert [(r["name"], r["role"]) for r in cli("user", "list", "--format", "json").json] == [
        ("ana", "analyst")
    ]
    for arguments, problem in [
        (("ANA", "viewer", PASSWORD), "already"),
        (("bo", "viewer", "short"), "from 8"),
    ]:
        with pytest.raises(InputError, match=problem):
            ws.user("add", *arguments)
    assert cli("user", "remove", "ana", "--format", "json").json == []
