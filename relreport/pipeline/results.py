"""What the stages share: opening an up-to-date workspace, and the form of their results."""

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
    """A stage's table, and its summary for the user."""

    rows: "pd.DataFrame"
    notes: list[str]
    skipped: bool = False  # then the notes say why
    tables: dict[str, "pd.DataFrame"] = field(default_factory=dict)
    reminders: list[str] = field(default_factory=list)  # shown only if no later stage follows


@contextmanager
def computed(root: Path, personal: bool = True) -> Iterator[store.Warehouse]:
    """Open the workspace with its facts up to date. Without `personal`, listings lack personal data."""
    with store.opened(root) as warehouse:
        warehouse.shows_personal = personal
        facts.refresh(warehouse)
        yield warehouse
