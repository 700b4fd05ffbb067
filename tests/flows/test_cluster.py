"""A Dask cluster on loopback gives what one process gives."""

import os
import pickle
import shutil
import socket
from contextlib import closing
from functools import partial
from pathlib import Path

import brute_force
import numpy as np
import pandas as pd
import psutil
import pytest
from pandas.testing import assert_frame_equal
from support import CASES, NETWORKS, log, monthly

from relreport import RefusedFiles, RelreportError, Workspace, plan, predict, read_network, simulate
from relreport.base import errors
from relreport.calibration import sensitivity
from relreport.database import Database
from relreport.flows import cluster
from relreport.network import districts, evaluate, simulation
from relreport.network.effects import Threshold
from relreport.warehouse import ingest, merging

pytestmark = pytest.mark.slow
same = partial(assert_frame_equal, check_exact=True)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    from distributed import Client, LocalCluster

    from relreport.flows.dask_cluster import LOCAL

    folder = str(tmp_path_factory.mktemp("dask"))
    with (
        LocalCluster(n_workers=2, local_directory=folder, **LOCAL) as workers,
        Client(workers, set_as_default=False) as connected,
    ):
        yield connected


@pytest.fixture
def address(client):
    return client.scheduler.address


@pytest.fixture
def killing_mapper(client, address):
    """The cluster's map. After its first result, the worker that holds the most work is killed."""
    killed = []

    def mapper(work, *columns):
        for result in on_cluster(work, *columns):
            if not killed:
                loads = client.run(lambda dask_worker: (len(dask_worker.state.tasks), os.getpid()))
                tasks, pid = max(loads.values())
                psutil.Process(pid).kill()
                killed.append(tasks)
            yield result

    with cluster.mapping(address) as on_cluster:
        yield mapper
    assert killed[0] > 0


def copying(function, *columns):
    """Map as a cluster would, but in this process."""
    for arguments in zip(*columns, strict=True):
        work, given = pickle.loads(pickle.dumps((function, arguments)))
        yield pickle.loads(pickle.dumps(work(*given)))


@pytest.fixture
def staged_here(monkeypatch):
    """The kind of each file that the writer stages itself."""
    kinds, stage = [], ingest.stage

    def noting(db, sheet, reading, *more, **named):
        kinds.append(reading.kind)
        return stage(db, sheet, reading, *more, **named)

    monkeypatch.setattr(ingest, "stage", noting)
    return kinds


def stored(ws):
    """Return every stored row, without the time at which its file arrived."""
    with closing(Database(ws.path / "warehouse.duckdb", ws.path, read_only=True)) as db:
        tables = {name: db.frame(f"from {name} order by all") for name in merging.TABLES}
    tables["files"] = tables["files"].drop(columns=["arrived_at", "delivery"])
    return tables


def require_same_rows(one, other):
    for ours, theirs in zip(stored(one).values(), stored(other).values(), strict=True):
        same(ours, theirs)
    assert (one.path / "relreport.toml").read_bytes() == (
        other.path / "relreport.toml"
    ).read_bytes()


def backfill():
    """Files whose reading depends on those before them: a date order, a correction, a repeat."""
    return [
        CASES / "correction/customers.csv",
        log("a.csv", "1,F1,13/01/2025 10:00,13/01/2025 11:00,100", "2,F1,14/01/2025 10:00,,5"),
        log("b.csv", *["3,F1,01/02/2025 10:00,01/02/2025 12:00,100"] * 2),
        log("c.csv", "3,F1,01/02/2025 10:00,01/02/2025 13:00,100"),
        shutil.copy("b.csv", "b-again.csv"),
        log("refused.csv", "4,F1,yesterday,today,100"),
        CASES / "bad-rows/outages.csv",
        CASES / "clock-change/outages.csv",
        "missing.csv",
    ]


def test_a_backfill_is_the_same_when_a_worker_is_killed(killing_mapper, staged_here):
    files, alone, shared = backfill(), Workspace("alone"), Workspace("shared")
    with pytest.raises(RefusedFiles) as there:
        shared.ingest(files, timezone="America/New_York", cluster=killing_mapper)
    assert staged_here == ["customers"]
    with pytest.raises(RefusedFiles) as here:
        alone.ingest(files, timezone="America/New_York")
    assert str(there.value) == str(here.value)
    same(there.value.stored, here.value.stored)
    require_same_rows(shared, alone)
    assert monthly(shared, "customer_minutes")["2025-02"] == 100 * 180  # day first, and corrected
    assert shared.check()["passed"].all()


def test_a_file_that_changed_after_a_worker_read_it_is_read_again(ws):
    def stale(work, paths):
        parcels = list(copying(work, paths))
        log("a.csv", "1,F1,2025-01-13 10:00,2025-01-13 11:00,7")
        return parcels

    ws.ingest(log("a.csv", "1,F1,2025-01-13 10:00,2025-01-13 11:00,100"), cluster=stale)
    assert monthly(ws, "customer_minutes") == {"2025-01": 7 * 60}


def test_a_file_that_the_workers_cannot_see_is_read_by_the_writer(ws, caplog):
    def elsewhere(work, paths):
        return copying(work, [path.with_name("unshared") for path in paths])

    ws.ingest(log("a.csv", "1,F1,2025-01-13 10:00,2025-01-13 11:00,7"), cluster=elsewhere)
    assert monthly(ws, "customer_minutes") == {"2025-01": 7 * 60}
    assert "Share the folder" in caplog.text


def test_a_simulation_and_its_log_are_the_same_when_a_worker_is_killed(killing_mapper, monkeypatch):
    monkeypatch.setattr(simulation, "_BATCH_EVENTS", 40)  # so that 400 years are many blocks
    study = partial(simulate, read_network(NETWORKS / "rbts-bus6"), 400, 3, limits={"saidi": 200})
    same(study(log_file="there.csv", cluster=killing_mapper), study(log_file="here.csv"))
    assert Path("there.csv").read_bytes() == Path("here.csv").read_bytes()


def test_blocks_of_years_add_up_to_the_years_of_their_log(monkeypatch):
    monkeypatch.setattr(simulation, "_BATCH_EVENTS", 40)
    network = read_network(NETWORKS / "rbts-bus6")
    drawn = simulate(network, 200, log_file="log.csv").set_index(["feeder", "index"])
    rows = pd.read_csv("log.csv", parse_dates=["start"]).query("not momentary")
    yearly = rows.groupby(rows["start"].dt.year)["customers_affected"].sum()
    saifi = yearly.reindex(range(1900, 2100), fill_value=0) / network.loads.customers.sum()
    expected = [saifi.mean(), *np.quantile(saifi, [0.05, 0.5, 0.95], method="inverted_cdf")]
    found = drawn.loc[("system", "saifi"), ["mean", "p05", "p50", "p95"]].tolist()
    assert found == pytest.approx(expected)
    assert saifi.nunique() > 150  # no block repeats another


def test_the_commands_print_the_same(cli, address):
    network = NETWORKS / "rbts-bus4-a"
    for command in (
        ["simulate", network, "--years", 100_000, "--by", "section"],
        ["plan", network, "--add", "recloser=9000", "--cost-per-kwh", 5, "--budget", 30_000],
        ["calibrate", "--network", network, "--saifi", 0.4],
    ):
        here = cli(*command, "--format", "json")
        assert here.json
        assert cli(*command, "--format", "json", "--cluster", address).out == here.out


def test_a_plans_frontier_is_the_same(address):
    study = partial(plan, read_network(NETWORKS / "rbts-bus2-b"), {"fuse": 500}, 5, budget=2000)
    same(study(frontier=True, cluster=address), study(frontier=True))


def test_a_saved_plan_is_made_on_the_cluster(ws):
    mapped = []

    def noting(work, *columns):
        mapped.append(work)
        return copying(work, *columns)

    ws.ingest(network=NETWORKS / "rbts-bus2-b")
    study = partial(ws.plan, add={"fuse": 500}, cost_per_kwh=5, budget=2000)
    same(study(cluster=noting), study())
    assert mapped


def test_the_main_job_calibrates_each_district_on_a_worker(cli, address, monkeypatch):
    monkeypatch.setattr(sensitivity, "_SECTIONS_A_DISTRICT", 1)
    network = NETWORKS / "rbts-bus2-a"
    assert len(districts.split(read_network(network), 1)) == 4
    simulate(network, 3, log_file="log.csv")
    given = ["log.csv", "log-customers.csv", "--covers", "2023..2025", "--network", network]
    assert cli("run", *given, "-w", "shared", "--cluster", address).status == 0
    assert cli("ingest", *given, "-w", "alone").status == 0
    alone, shared = Workspace("alone"), Workspace("shared")
    same(shared.calibrate(show="parameters"), alone.calibrate(show="parameters"))
    same(shared.parameters().drop(columns="at"), alone.parameters().drop(columns="at"))
    same(shared.calibrate(exact=True, cluster=address), alone.calibrate(exact=True))


@pytest.mark.parametrize("seed", range(12))
def test_districts_give_what_brute_force_gives_for_the_whole(seed):
    tables = brute_force.random_network(seed)
    network = read_network(tables)
    expected = np.array(list(brute_force.load_points(tables).values()))
    parts = districts.split(network, 1)
    assert sorted(np.concatenate([part.feeders for part in parts])) == [
        *range(len(network.feeders))
    ]
    for part in parts:
        found = np.array(evaluate.load_points(part.network, Threshold())).T
        assert found == pytest.approx(expected[np.isin(network.loads.feeder, part.feeders)])


def test_districts_reach_their_targets_in_the_whole_network(monkeypatch):
    monkeypatch.setattr(sensitivity, "_SECTIONS_A_DISTRICT", 1)
    network = read_network(NETWORKS / "rbts-bus4-a")
    before = predict(network).set_index("feeder")[["saifi", "saidi_minutes"]]
    targets = before.mul(np.linspace(0.8, 1.5, len(before)), axis="index")[::-1]
    fit = sensitivity.fit(network, targets, Threshold(), mapper=copying)
    reached = predict(sensitivity.applied(network, fit.factors)).set_index("feeder")
    assert reached.loc[targets.index, list(targets)].to_numpy() == pytest.approx(targets.to_numpy())
    assert fit.reached[list(targets)].to_numpy() == pytest.approx(targets.to_numpy())


def test_a_worker_with_other_versions_is_refused(address, monkeypatch):
    monkeypatch.setitem(cluster.installation(), "numpy", "1.0")
    with pytest.raises(RelreportError, match=r"numpy .*, not 1\.0.*same versions"):
        simulate(NETWORKS / "four-loads-4", 10, cluster=address)


def test_a_local_cluster_listens_on_loopback_alone_and_ends():
    before, environment = set(psutil.Process().children(recursive=True)), dict(os.environ)
    with cluster.mapping("local") as mapper:
        assert list(mapper(pow, range(200), [2] * 200)) == [n * n for n in range(200)]
        workers = set(psutil.Process().children(recursive=True)) - before
        hosts = {
            each.laddr.ip
            for process in (psutil.Process(), *workers)
            for each in process.net_connections()
            if each.status == psutil.CONN_LISTEN
        }
    assert hosts == {"127.0.0.1"}
    assert dict(os.environ) == environment
    assert not [
        each for each in workers if each.is_running() and "spawn_main" in str(each.cmdline())
    ]


def test_a_cluster_that_cannot_be_used_says_what_to_do(cli, monkeypatch):
    import dask

    command = ["simulate", NETWORKS / "four-loads-4", "--cluster"]
    assert "Give local, or" in cli(*command, "locale").err
    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        deaf.bind(("127.0.0.1", 0))
        outcome = cli(*command, f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert (outcome.status, "cannot be reached" in outcome.err) == (1, True)
    monkeypatch.setattr(errors, "find_spec", lambda module: None)
    assert '-m pip install "prefect-dask' in cli(*command, "local").err
