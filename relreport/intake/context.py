"""What decides how a file's cells become rows, apart from the file and its reading."""

from dataclasses import dataclass, field
from datetime import date

from relreport.domain.feeder_names import FeederNames


@dataclass(frozen=True)
class Context:
    timezone: str | None = None
    feeders: FeederNames = field(default_factory=FeederNames)
    covers: tuple[date, date] | None = None  # the first and last day; rows outside are rejected
    is_cut_by_end: bool = False  # whether those are the days on which rows end
    as_of: date | None = None  # the month of the customer counts that name none
