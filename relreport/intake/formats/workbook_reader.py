"""The child process of `spreadsheets`. It writes each sheet's rows to a file, with pickle."""

import pickle
import sys
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path
from typing import Any

from python_calamine import CalamineSheet, CalamineWorkbook, SheetTypeEnum


def read(path: Path, folder: Path, most_cells: int, most_sheets: int) -> None:
    with path.open("rb") as source:
        workbook = CalamineWorkbook.from_filelike(source)
    names = [s.name for s in workbook.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    if len(names) > most_sheets:
        raise ValueError(f"it has over {most_sheets} sheets")
    for index, name in enumerate(names):
        sheet = workbook.get_sheet_by_name(name)
        if sheet.height * sheet.width > most_cells:
            raise ValueError(f"sheet {name} spans over {most_cells:,} cells")
        numbered = enumerate(sheet.iter_rows() if sheet.height else [], start=1)
        rows = _with_merges(numbered, sheet)
        with (folder / str(index)).open("wb") as stream:
            while batch := list(islice(rows, 1000)):
                pickle.dump(batch, stream)
            pickle.dump([], stream)
    (folder / "names").write_bytes(pickle.dumps(names))


def _with_merges(numbered: Iterable[tuple[int, list[Any]]], sheet: CalamineSheet) -> Iterator[Any]:
    """Yield each non-empty row: its line, its cells, and the cells merged down into it."""
    offset = sheet.start[1] if sheet.start else 0
    starting = defaultdict(list)
    for (top, column), (bottom, _) in sheet.merged_cell_ranges or []:
        starting[top + 1].append((column - offset, bottom + 1))
    reaching: dict[int, tuple[int, Any]] = {}
    for line, row in numbered:
        reaching = {column: held for column, held in reaching.items() if held[0] >= line}
        if any(cell != "" for cell in row):
            yield line, row, {column: value for column, (_, value) in reaching.items()}
        reaching |= {c: (last, row[c]) for c, last in starting.get(line, ()) if 0 <= c < len(row)}


def main() -> None:
    path, folder, memory, most_cells, most_sheets = sys.argv[1:]
    if sys.platform != "win32":
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        with suppress(ValueError, OSError):  # macOS may refuse; the limit on cells still holds
            resource.setrlimit(resource.RLIMIT_AS, (int(memory), int(memory)))
    try:
        read(Path(path), Path(folder), int(most_cells), int(most_sheets))
    except BaseException as error:  # a Rust panic is not an Exception
        prefix = "disk: " if isinstance(error, OSError) and error.errno is not None else ""
        sys.stdout.buffer.write(f"{prefix}{error}"[:200].encode(errors="replace"))
        sys.exit(1)


if __name__ == "__main__":
    main()
