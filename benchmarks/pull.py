"""A large pull from PostgreSQL, against ingesting the same rows as CSV: python benchmarks/pull.py [rows]"""

import os
import shutil
import sys
import tempfile
from pathlib import Path

from scale import PYTHON, RELREPORT, measured

sys.path.append(str(Path(__file__).parents[1] / "tests"))
from postgres import Postgres

TABLE = """create table steps as
    select 'OT-' || n as outage_id, 'F' || n % 500 as feeder, started,
        started + (6 + n % 240) * interval '1 minute' as restored, 1 + n % 400 as customers_affected,
        (array['Tree', 'Lightning', 'Animal'])[1 + n % 3] as cause, started + interval '5 hours' as modified
    from generate_series(1, {rows}) as n,
        date_trunc('second', timestamp '2020-01-01' + n * interval '1826 days' / {rows}) as started"""
SETTINGS = """[sources.oms]
style = "changes"
url_env = "OMS_URL"
query = "select * from steps where outage_id in (select outage_id from steps where modified >= :since)"
changed = "modified"
"""
FETCH_ONLY = """import os, relreport
from relreport.pipeline import stages
stages.ingest = lambda request: os._exit(0)
relreport.Workspace().pull()"""


def measure(folder: Path, server: Postgres, rows: int) -> dict[str, tuple[float, float]]:
    def anew(command: list[str]) -> tuple[float, float]:
        shutil.rmtree(folder / "workspace", ignore_errors=True)
        (folder / "workspace").mkdir()
        (folder / "workspace/relreport.toml").write_text(SETTINGS, encoding="utf-8")
        return measured(folder, command)

    server.run(TABLE.format(rows=rows // 10))
    found = {"fetching a tenth": anew([*PYTHON, FETCH_ONLY])}
    server.run(f"drop table steps; {TABLE.format(rows=rows)}")
    server.run(f"copy steps to '{(folder / 'log.csv').as_posix()}' csv header")
    return found | {
        "fetching": anew([*PYTHON, FETCH_ONLY]),
        "ingesting the CSV": anew([*RELREPORT, "ingest", "log.csv", "--source", "oms"]),
        "the first pull": anew([*RELREPORT, "pull"]),
        "nothing new": measured(folder, [*RELREPORT, "pull"]),
    }


def main(rows: int = 1_000_000) -> None:
    with tempfile.TemporaryDirectory() as name:
        server = Postgres(Path(name))
        os.environ["OMS_URL"] = server.url
        try:
            server.start()
            found = measure(Path(name), server, rows)
        finally:
            server.stop()
    for work, (seconds, megabytes) in found.items():
        ratio = seconds / found["ingesting the CSV"][0]
        print(f"{work:20} {seconds:6.1f} s {ratio:5.2f} × the CSV {megabytes:6.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
