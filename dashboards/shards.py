"""The site's data: rows in small scripts, because a page opened from a folder cannot fetch.

A file is named table_shard_part.js. A *part*, such as a year, is written again only when its
fingerprint changes; otherwise its files are carried over from the site before.
"""

import hashlib
import json
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pandas as pd

from relreport import __version__
from relreport.base import disk
from relreport.database import Database, sql

FEEDER_YEARS_AT_ONCE = 6000  # more take memory, and are no quicker
_MANIFEST = "parts.json"


class Shards:
    def __init__(self, db: Database, folder: Path, earlier: Path) -> None:
        self.db, self.folder, self.earlier = db, folder, earlier
        self.parts: dict[str, dict[str, Any]] = {}
        self._earlier_parts: dict[str, dict[str, Any]] = {}
        with suppress(OSError, ValueError):
            self._earlier_parts = json.loads((earlier / _MANIFEST).read_bytes())
        sources = sorted(Path(__file__).parent.glob("*.py"))
        self._made_by = [
            *(__version__, version("duckdb"), *(disk.sha256_of(path) for path in sources)),
            sql.fingerprint("site", "marts"),
        ]
        folder.mkdir(exist_ok=True)

    def is_stale(self, part: str, *made_from: object) -> bool:
        """Carry a part over if it was made from the same, else say that it must be written."""
        text = json.dumps([self._made_by, made_from], default=str)
        fingerprint = hashlib.sha256(text.encode()).hexdigest()
        earlier = self._earlier_parts.get(part, {})
        is_whole = earlier.get("fingerprint") == fingerprint and all(
            (self.earlier / name).is_file() and (self.earlier / name).stat().st_size == size
            for name, size in earlier["files"].items()
        )
        self.parts[part] = earlier if is_whole else {"fingerprint": fingerprint, "files": {}}
        for name in self.parts[part]["files"]:
            disk.link_or_copy(self.earlier / name, self.folder / name)
        return not is_whole

    def write(self, table: str, statement: str, /, **parameters: object) -> None:
        """Write a query's rows, into the files that its columns `shard` and `part` name."""
        query = sql.text_of(statement)
        described = self.db.run(f"from ({query}) limit 0", **parameters).description
        columns = [column[0] for column in described if column[0] not in ("shard", "part")]
        cells = ", ".join(f'"{column}"' for column in columns)
        found = self.db.run(
            f"select shard, part, encode(string_agg(json_array({cells}), ',\n')) from ({query}) group by all",
            **parameters,
        )
        while row := found.fetchone():
            shard, part, rows = row
            name = "_".join(str(each) for each in (table, shard, part) if each is not None)
            data = f'receive("{name}", {json.dumps(columns)}, [\n'.encode() + rows + b"]);\n"
            self.keep(part, f"{name}.js", data)

    def write_frame(self, table: str, part: str, frame: pd.DataFrame, shard: str = "null") -> None:
        """Write a frame's rows. `shard` is SQL over its columns."""
        if len(frame):
            with self.db.viewing("shown", frame):
                self.write(
                    table, f"select {shard} as shard, $part as part, * from shown", part=part
                )

    def keep(self, part: str, name: str, data: bytes) -> None:
        (self.folder / name).write_bytes(data)
        self.record(part, self.folder / name)

    def record(self, part: str, *written: Path) -> None:
        self.parts[part]["files"] |= {path.name: path.stat().st_size for path in written}

    def finish(self) -> list[str]:
        """Record the parts for the next time, and list the shards."""
        (self.folder / _MANIFEST).write_text(json.dumps(self.parts), encoding="utf-8")
        names = (name for part in self.parts.values() for name in part["files"])
        return sorted(name.removesuffix(".js") for name in names if name.endswith(".js"))


def bucket_count(items: int, most: int) -> int:
    """Return a power of two, which a few more items seldom change."""
    return 1 << (max(items - 1, 0) // most).bit_length()
