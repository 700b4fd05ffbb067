"""What decides how a file's cells become rows, apart from the file and its reading."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date

from relreport.domain.feeder_names import FeederNames
from relreport.domain.reading import Reading


@dataclass(frozen=True)
class Known:
    """What the stored files say about how a new one is to be read. A stored file needs none of it."""

    # For each header that format 1 stored, and that has not been read again: its latest reading.
    kept_readings: tuple[Reading, ...] = ()
    by_substation: bool | None = (
        None  # whether the source's feeders are named so, once that is decided
    )
    attributes: frozenset[str] = frozenset()  # as `phrase` writes them
    has_logs_in_kva: bool = False
    # Lists the stored feeders by `name_key`: True for a feeder, False for a cell that names several.
    feeders: Callable[[], dict[str, bool]] = field(default=dict, compare=False)


@dataclass(frozen=True)
class Context:
    timezone: str | None = None
    feeders: FeederNames = field(default_factory=FeederNames)
    covers: tuple[date, date] | None = None  # the first and last day; rows outside are rejected
    is_cut_by_end: bool = False  # whether those are the days on which rows end
    as_of: date | None = None  # the month of the customer counts that name none
    known: Known = field(default_factory=Known)
