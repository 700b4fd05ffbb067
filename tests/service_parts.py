"""The service's parts in this process, without Prefect."""

from fastapi.testclient import TestClient

from relreport.service import routes
from relreport.service.guard import Guard
from relreport.service.health import Health
from relreport.service.progress import Progress
from relreport.service.spool import Spool
from relreport.service.stage_runner import run_stage
from relreport.workbench.routes import install

ROW = {
    "outage_id": 1,
    "feeder": "F1",
    "start": "2025-03-04T10:00",
    "end": "2025-03-04T11:00",
    "customers_affected": 10,
}
HEADERLESS = "Ana Ruiz,Elm Street,North,tree\nLuis Paz,Oak Road,South,wind\n"


def client(ws, token=None, health=None):
    ws.init()
    Spool(ws.path).tidy()
    health = health or Health(ws.path, 30, print)
    health.starting.clear()
    app = routes.create_app(Guard(ws.path, token), health, install)
    return TestClient(app, base_url="http://127.0.0.1:8000")


def stored(ws):
    """Store what is queued and publish its figures, but not the site, which takes longer."""
    return run_stage(Progress(ws.path), "ingest")


def settle(ws):
    """Run the stages that are due until none is, and list them."""
    done, progress = [], Progress(ws.path)
    while due := progress.due():
        run_stage(progress, due[0])
        done.append(due[0])
    return done
