"""The latest result of each kind of study, kept in `studies/` for the site to show."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from relreport.base import disk
from relreport.base.errors import warn
from relreport.base.exports import records
from relreport.base.messages import in_each_language, said
from relreport.database import Row
from relreport.warehouse.store import Warehouse

KINDS = ("plan", "ranking", "alternatives", "transfer", "blocks", "ageing")
_MOST_ROWS = 2000  # of a table; the page says so where it had more


class Record(NamedTuple):
    """All that the site shows of a study: what was asked, in plain values, and its tables."""

    kind: str
    about: Row
    tables: Mapping[str, pd.DataFrame]


Keeper = Callable[[Record], None]


def save(warehouse: Warehouse, record: Record, origin: Row) -> None:
    content = {
        **record.about,
        **origin,
        "warnings": [in_each_language(text) for text in record.about.get("warnings", [])],
        "made_at": warehouse.now().isoformat(sep=" "),
        "counts": {name: len(table) for name, table in record.tables.items()},
        "tables": {name: records(table[:_MOST_ROWS]) for name, table in record.tables.items()},
    }
    disk.write_text(warehouse.root / "studies" / f"{record.kind}.json", json.dumps(content))


def paths(root: Path) -> list[Path]:
    return [path for kind in KINDS if (path := root / "studies" / f"{kind}.json").is_file()]


def load(root: Path) -> dict[str, Row]:
    found = {}
    for path in paths(root):
        try:
            content = json.loads(path.read_bytes())
        except ValueError:
            content = None
        if isinstance(content, dict) and "tables" in content:
            found[path.stem] = content
        else:
            warn([said("{path} is damaged. Run that study again, or delete the file.", path=path)])
    return found
