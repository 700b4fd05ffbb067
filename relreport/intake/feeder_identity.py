"""Which feeder a row names: within its substation, among several in one cell, or by a code."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import pairwise

from relreport.base.names import name_key
from relreport.domain.feeder_names import BETWEEN_FEEDERS, parts_of_list
from relreport.domain.reading import Reading
from relreport.domain.sentences import Note
from relreport.intake.cells import Cells
from relreport.intake.context import Known


def settle_substations(cells: Cells[Reading], known: Known) -> list[Note]:
    """Name feeders SUBSTATION/NAME if their source does, or if this is its first file and shows the need."""
    if cells.reading.by_substation is not None:
        return []
    is_readable = bool(cells.name_of("feeder") and cells.name_of("substation"))
    is_needed, example = bool(known.by_substation), None
    if is_readable and known.by_substation is None:
        is_log = cells.reading.kind == "outages"
        when = next((name for name in ("month", "period") if name in cells.fields), "null")
        example = _repeated_name(
            cells.db.run(
                f"""select feeder, substation, {when}, min(line), max(line)
                from fields where feeder is not null and substation is not null group by all order by 4"""
            ).fetchall(),
            is_log,
        )
        is_needed = example is not None
    cells.reading = cells.reading.model_copy(update={"by_substation": False})
    if is_needed and is_readable:
        cells.change(by_substation=True)
    if (
        is_needed
        and not is_readable
        and cells.db.value("select bool_and(not contains(feeder, '/')) from fields")
    ):
        return [Note("feeders_by_substation", {"form": "no_substation"})]
    return [Note("feeders_by_substation", {"feeder": example})] if example else []


def _repeated_name(rows: Iterable[tuple[str, str, object, int, int]], is_log: bool) -> str | None:
    """Return a name that several substations have, unless a feeder that moved, or a slip, may explain it.

    Args:
        rows: A feeder and its substation, the month of a count, and the first and last line with those.
    """
    found: dict[tuple[str, object], dict[str, tuple[int, int]]] = defaultdict(dict)
    spelt = {}
    for feeder, substation, month, first, last in rows:
        found[name_key(feeder), month].setdefault(name_key(substation), (first, last))
        spelt[name_key(feeder)] = feeder
    repeated = {name: list(spans.values()) for (name, _), spans in found.items() if len(spans) > 1}
    is_usual = 5 * len(repeated) >= len(spelt)
    is_clear = len(repeated) > 1 or any(
        len(spans) > 2 or all(max(a[0], b[0]) < min(a[1], b[1]) for a, b in pairwise(spans))
        for spans in repeated.values()
    )
    return (
        spelt[next(iter(repeated))]
        if repeated and (not is_log or (is_usual and is_clear))
        else None
    )


def settle_lists(cells: Cells[Reading], known: Known) -> bool:
    """Find the cells that name several feeders. Returns whether the stored feeders had a say in that."""
    names = cells.db.column("select feeder from feeder_names")
    doubtful = [
        name for name in names if parts_of_list(name) and name not in cells.reading.feeder_lists
    ]
    if doubtful:
        stored = known.feeders()
        single = dict.fromkeys(map(name_key, set(names) - set(doubtful)), True) | stored
        lists = [
            name for name in doubtful if not stored.get(name_key(name), not _is_list(name, single))
        ]
        cells.change(feeder_lists=cells.reading.feeder_lists | dict.fromkeys(sorted(lists), ""))
    return bool(doubtful)


def _is_list(text: str, single: Mapping[str, bool]) -> bool:
    """Whether a cell's parts are all feeders, or look like those that are."""
    parts = parts_of_list(text)
    if text in parts:  # "various"
        return True
    are_known = [single.get(name_key(part), False) for part in parts]
    if all(are_known) or not BETWEEN_FEEDERS.search(text):  # many names hold a slash
        return all(are_known)
    forms = {re.sub(r"\d+", "1", re.sub(r"[^\W\d]+", "a", part)) for part in parts}
    are_codes = all("1" in form for form in forms)
    return are_codes and (
        any(are_known) or (len(forms) == 1 and not re.fullmatch(r"\d+,\d+", text))
    )


def names_of_codes(cells: Cells[Reading]) -> dict[str, str]:
    """Return the name that goes with each feeder's code, where no other feeder has that name."""
    if not cells.name_of("feeder_name"):
        return {}
    pairs = cells.db.run(
        """select feeder, arg_max(feeder_name, line) from all_fields
        semi join (from feeder_names where feeder_key is not null and not is_system) using (feeder)
        where feeder_name is not null group by feeder order by feeder"""
    ).fetchall()
    holders = defaultdict(set)
    for code, name in pairs:
        holders[name_key(name)].add(name_key(code))
        holders[name_key(code)].add(name_key(code))
    return {code: name for code, name in pairs if len(holders[name_key(name)]) == 1}
