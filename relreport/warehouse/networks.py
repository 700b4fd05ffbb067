"""Stored networks. Each is archived as it came, and as the tables that were read from it."""

import hashlib
import json
from collections.abc import Mapping
from functools import lru_cache
from pathlib import Path

import pandas as pd

from relreport.base.errors import InputError, warn
from relreport.base.exports import records
from relreport.base.messages import said
from relreport.database import Row
from relreport.network.model import Network, build
from relreport.network.schema import UNHASHED_IF_EMPTY
from relreport.warehouse import archive
from relreport.warehouse.store import Warehouse

NEARLY_ALL = 0.8  # a model under this share of an earlier one's feeders or indices is in doubt


def versions(warehouse: Warehouse) -> list[Row]:
    return warehouse.entries("network")


def fingerprint(tables: Mapping[str, pd.DataFrame]) -> str:
    """Return the hash under which these tables are, or would be, archived."""
    return hashlib.sha256(_archived(tables)).hexdigest()


def _archived(tables: Mapping[str, pd.DataFrame]) -> bytes:
    archived = {}
    for name, table in tables.items():
        empty = [each for each in UNHASHED_IF_EMPTY.get(name, ()) if table[each].isna().all()]
        archived[name] = records(table.drop(columns=empty))
    return json.dumps(archived).encode()


def store(
    warehouse: Warehouse, name: str, files: list[Path], tables: Mapping[str, pd.DataFrame]
) -> bool:
    """Store a network as the next version, unless it equals the latest. Returns whether it did."""
    if not tables["loads"]["customers"].sum():
        raise InputError(
            said("The network has no customers, so it predicts no index. Fill them in under loads.")
        )
    copy = warehouse.db.scratch / "network"
    copy.write_bytes(_archived(tables))
    archived = {"tables": warehouse.archive.keep(copy)}
    earlier = versions(warehouse)
    if earlier and earlier[-1]["archived"]["tables"] == archived["tables"]:
        return False
    now, before = tables["sections"]["feeder"].nunique(), feeder_count(warehouse)
    if now < NEARLY_ALL * before:
        warn(
            [
                said(
                    "This network has {now} of the {before} feeders of the one that it replaces. A"
                    " network is stored whole, so give all its feeders, also to correct one.",
                    now=now,
                    before=before,
                )
            ]
        )
    for file in files:
        archived[f"files/{file.name}"] = warehouse.archive.keep(copy, archive.copy_in(file, copy))
    with warehouse.deciding():
        warehouse.record("network", network=len(earlier) + 1, name=name, archived=archived)
    return True


def feeder_count(warehouse: Warehouse) -> int:
    """Count the latest network's feeders, without building it."""
    if not (stored := versions(warehouse)):
        return 0
    archived = warehouse.archive.fetch(stored[-1]["archived"]["tables"], said("the network"))
    return len({row["feeder"] for row in json.loads(archived.read_bytes())["sections"]})


def load(warehouse: Warehouse, sha256: str) -> Network:
    return _built(warehouse.archive.fetch(sha256, said("the network")))


@lru_cache(maxsize=1)
def _built(archived: Path) -> Network:
    """Build an archived network once for all stages. The file is named by its hash, so it never changes."""
    stored = json.loads(archived.read_bytes())
    return build({name: pd.DataFrame(rows) for name, rows in stored.items() if rows})
