"""Leaving the demo, so that its workspace can take real data."""

from datetime import datetime
from pathlib import Path

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.domain import settings
from relreport.warehouse import store

# The warehouse goes first and the settings last, so that a crash never leaves generated data unmarked.
_OF_THE_DEMO = (
    *(store.DATABASE, "archive", "reports", "studies", "validations", "site", settings.FILE_NAME),
)


def leave(root: Path) -> Path:
    """Move the demo into a folder of its own inside the workspace, and return that."""
    with store.opened(root) as warehouse:
        if not warehouse.settings.generated:
            raise InputError(said("This workspace is not the demo, so nothing was moved."))
        warehouse.db.close()
        aside = root / f"demo-{datetime.now():%Y%m%d-%H%M%S}"
        aside.mkdir()
        for name in _OF_THE_DEMO:
            if (root / name).exists():
                (root / name).rename(aside / name)
        (root / "archive").mkdir()
    return aside
