"""A damaged warehouse or journal is named for what it is, and `rebuild` mends what can be mended."""

import shutil
import subprocess
import sys
import zipfile
from contextlib import closing

import pytest
from support import ROOT, ROW, log, minutes, rare, row, sampled

from relreport import RelreportError, Workspace
from relreport.database import Database
from relreport.domain.reading import ReadOptions
from relreport.warehouse import store, upkeep
from relreport.warehouse.ingest import FileOptions, ingest_file

BLOCK = 262_144
HEADERS = 12_288


@pytest.fixture(scope="module")
def sound(tmp_path_factory):
    """A workspace of two files and 1,800 customer-minutes, and a write-ahead log that fits it."""
    folder = tmp_path_factory.mktemp("sound")
    root = folder / "workspace"
    Workspace(root).ingest(log(folder / "a.csv", ROW), log(folder / "b.csv", row(2, 20, 120)))
    with closing(Database(shutil.copy(root / store.DATABASE, folder / "copy"), folder)) as db:
        for key in "abcde":
            db.run("insert into meta values ($key, '')", key=key)
        return root, (folder / "copy.wal").read_bytes()


@pytest.fixture
def ws(sound, tmp_path):
    return Workspace(shutil.copytree(sound[0], tmp_path / "block quota permission"))


def flipped(data, *places):
    changed = bytearray(data)
    for place in places:
        changed[place] ^= 255
    return changed


DAMAGE = {
    "empty": lambda data, wal: (b"", None),
    "garbage header": lambda data, wal: (bytes(range(256)) * 16 + data[4096:], None),
    "flipped header": lambda data, wal: (flipped(data, 4200), None),
    "cut to its headers": lambda data, wal: (data[:HEADERS], None),
    "cut in half": lambda data, wal: (data[: len(data) // 2], None),
    "flipped blocks": lambda data, wal: (
        flipped(data, *range(HEADERS + 99, len(data), BLOCK)),
        None,
    ),
    "flipped last blocks": lambda data, wal: (flipped(data, *range(-99, -6 * BLOCK, -BLOCK)), None),
    "flipped log": lambda data, wal: (data, flipped(wal, len(wal) // 2)),
}


def damage(ws, sound, kind):
    path = ws.path / store.DATABASE
    data, wal = DAMAGE[kind](path.read_bytes(), sound[1])
    path.write_bytes(data)
    if wal:
        path.with_suffix(".duckdb.wal").write_bytes(wal)


@pytest.mark.parametrize("kind", DAMAGE)
def test_damage_asks_for_a_rebuild(ws, sound, kind):
    damage(ws, sound, kind)
    with pytest.raises(RelreportError, match=r"is damaged .* Run `relreport rebuild`"):
        ws.check()


def test_damage_is_not_blamed_on_the_file_that_meets_it(ws):
    """The service refuses a file on which ingesting fails in any way that it does not know."""
    path = ws.path / store.DATABASE
    with closing(Database(path, ws.path)) as db:
        blocks = db.column("select block_id from pragma_storage_info('ledger') where block_id >= 0")
    path.write_bytes(flipped(path.read_bytes(), *{HEADERS + n * BLOCK + 99 for n in blocks}))
    with closing(Database(path, ws.path)) as db, pytest.raises(store.NeedsRebuild):
        warehouse = store.Warehouse(ws.path, db)
        ingest_file(warehouse, log("c.csv", ROW), ReadOptions(), FileOptions(), shared=False)


@pytest.mark.parametrize("kind", sampled(DAMAGE, ["flipped log"]))
def test_rebuild_mends_it(ws, sound, kind):
    damage(ws, sound, kind)
    upkeep.rebuild(ws.path)
    assert minutes(ws) == 1800
    assert not list(ws.path.glob("*.wal"))


def test_a_warehouse_that_is_really_open_is_not_rebuilt(ws):
    holding = "import duckdb, sys; db = duckdb.connect(sys.argv[1]); print(flush=True); input()"
    command = [sys.executable, "-c", holding, ws.path / store.DATABASE]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as other:
        other.stdout.readline()
        for attempt in (ws.indices, ws.rebuild):
            with pytest.raises(RelreportError, match="Another program has"):
                attempt()
        other.communicate(b"\n")


def test_a_lost_last_entry_is_written_again_or_noticed(ws, caplog):
    last = ws.path / "archive/journal/000002.json"
    last.unlink()
    with store.opened(ws.path):
        assert last.exists()
    last.unlink()
    (ws.path / store.DATABASE).unlink()
    with pytest.raises(RelreportError, match=r"000002\.json is missing.*delete .*last-entry\.txt"):
        ws.rebuild()

    (ws.path / "archive/last-entry.txt").unlink()  # as in format 1, too
    upkeep.rebuild(ws.path)
    assert minutes(ws) == 600
    (lost,) = [p for p in (ws.path / "archive/files").iterdir() if b"03-20" in p.read_bytes()]
    assert str(lost) in caplog.text


def test_a_lost_journal_does_not_start_an_empty_workspace(ws):
    shutil.rmtree(ws.path / "archive/journal")
    (ws.path / store.DATABASE).unlink()
    with pytest.raises(RelreportError, match="relreport rebuild"):
        ws.ingest(log("c.csv", ROW))


@rare
def test_a_whole_journal_of_format_1_raises_no_doubt(tmp_path, caplog):
    with zipfile.ZipFile(ROOT / "tests/stored/format-1.zip") as archive:
        archive.extractall(tmp_path)
    (tmp_path / store.DATABASE).unlink()
    upkeep.rebuild(tmp_path)
    assert "No journal entry" not in caplog.text
    journal = list((tmp_path / "archive/journal").iterdir())
    assert int((tmp_path / "archive/last-entry.txt").read_bytes()) == len(journal)
