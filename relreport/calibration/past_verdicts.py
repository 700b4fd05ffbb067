"""The verdicts of each validation, kept in `validations/` so that a model's drift can be seen.

They are results, not decisions, so they stay out of the journal. A run is a Parquet file, named by
its number, by what was asked, and by what was found.
"""

import hashlib
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd

from relreport.base.errors import warn
from relreport.base.messages import said
from relreport.calibration.compare import ADDED_COLUMNS, COLUMNS
from relreport.calibration.evidence import KEYS, SYSTEM
from relreport.database import literal, literal_path
from relreport.warehouse.store import Warehouse

_OF_RUN = ["run", "at", "model", "scope", "first_month", "last_month"]


def paths(root: Path) -> list[Path]:
    return sorted((root / "validations").glob("[0-9]" * 6 + "-*-*.parquet"))


def keep(warehouse: Warehouse, rows: pd.DataFrame, months: list[date], asked: object) -> None:
    """Keep a validation's rows, unless the last one that `asked` the same also found the same."""
    rows = rows.assign(first_month=f"{months[0]:%Y-%m}", last_month=f"{months[-1]:%Y-%m}")
    figures = rows[[*KEYS, "predicted", "observed", "verdict", "first_month", "last_month"]]
    question, answer = _digest(repr(asked)), _digest(figures.to_csv(float_format="%.7g"))
    earlier = [path.stem.split("-") for path in paths(warehouse.root)]
    if [name[2] for name in earlier if name[1] == question][-1:] == [answer]:
        return
    number = int(earlier[-1][0]) + 1 if earlier else 1
    rows = rows.assign(run=number, at=warehouse.now().isoformat(" ", "seconds"))
    draft = warehouse.db.scratch / "validation.parquet"
    with warehouse.db.viewing("verdicts", rows.astype({"through": "string"})):
        warehouse.db.run(f"copy verdicts to {literal(str(draft))} (format parquet)")
    folder = warehouse.root / "validations"
    folder.mkdir(exist_ok=True)
    draft.replace(folder / f"{number:06}-{question}-{answer}.parquet")


def of_feeder(warehouse: Warehouse, feeder: str = SYSTEM) -> pd.DataFrame:
    """Return each run's rows for one feeder or the system, with how many feeders contradicted it."""
    columns = [*_OF_RUN, *COLUMNS, *ADDED_COLUMNS, "feeders", "feeders_contradicted"]
    found = []
    for path in paths(warehouse.root):
        query = f"""with verdicts as (from read_parquet({literal_path(path)}, hive_partitioning = false))
            from verdicts, (
                select count(distinct feeder) as feeders,
                    count(distinct feeder) filter (verdict in ('too_low', 'too_high')) as feeders_contradicted
                from verdicts where feeder != $system
            ) where feeder = $feeder"""
        try:
            found.append(warehouse.db.frame(query, system=SYSTEM, feeder=feeder))
        except duckdb.Error:
            warn([said("{path} is damaged, and was left out. Restore it or delete it.", path=path)])
    rows = pd.concat(found, ignore_index=True) if found else pd.DataFrame()
    return rows.reindex(columns=columns)


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:10]
