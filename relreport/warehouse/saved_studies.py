"""The latest result of each planning study, kept in `studies/` for the site to show."""

import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import pandas as pd

from relreport import disk
from relreport.database import Row
from relreport.exports import records
from relreport.warehouse.store import Warehouse


def save(warehouse: Warehouse, study: str, about: Row, tables: Mapping[str, pd.DataFrame]) -> None:
    content = about | {
        "made_at": warehouse.now().isoformat(sep=" "),
        "tables": {name: records(table) for name, table in tables.items()},
    }
    disk.write_text(warehouse.root / "studies" / f"{study}.json", json.dumps(content))


def paths(root: Path) -> list[Path]:
    return sorted((root / "studies").glob("*.json"))


def load(root: Path) -> dict[str, Row]:
    found = {}
    for path in paths(root):
        with suppress(ValueError):  # running the study again mends a damaged file
            found[path.stem] = json.loads(path.read_bytes())
    return found
