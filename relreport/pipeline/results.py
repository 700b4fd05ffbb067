"""What every step shares: an up-to-date workspace going in, and a result coming out."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from relreport.warehouse import facts, store

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Result:
    rows: "pd.DataFrame"
    notes: list[str]
    skipped: bool = False  # then the notes say why
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    reminders: list[str] = field(default_factory=list)  # for when no later step follows


@contextmanager
def computed(root: Path) -> Iterator[store.Warehouse]:
    """Open the workspace with its facts up to date."""
    with store.opened(root) as warehouse:
        facts.refresh(warehouse)
        yield warehouse
