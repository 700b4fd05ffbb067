"""`configure`: changing settings by their names, with the change in the journal."""

import json
from collections.abc import Mapping
from typing import Any

import pandas as pd

from relreport.base.errors import InputError
from relreport.base.messages import said
from relreport.base.validation import checked
from relreport.domain import settings
from relreport.warehouse import facts
from relreport.warehouse.store import Warehouse


def configure(warehouse: Warehouse, changes: Mapping[str, Any], reason: str) -> pd.DataFrame:
    """Set each key, such as `filing.paper`. None or "" puts it back to its default."""
    values = warehouse.settings.model_dump(exclude_defaults=True)
    for key, value in changes.items():
        *tables, name = key.split(".")
        table = values
        for each in tables:
            if not isinstance(table := table.setdefault(each, {}), dict):
                raise InputError(said('There is no setting "{key}".', key=key))
        if value in (None, ""):
            table.pop(name, None)
        else:
            table[name] = value
    changed = checked(settings.Settings, values, said("The settings"))
    if changes.get("rules"):
        changed = settings.with_changes(warehouse.root, changed, {"rules": changed.rules}, True)
    if changed != warehouse.settings:
        warehouse.use(changed)
        with warehouse.deciding():
            written = json.loads(json.dumps(changes, default=str))
            warehouse.record("configure", set=written, reason=reason)
            facts.refresh(warehouse)
        warehouse.save_settings()
    return pd.DataFrame(
        {"setting": list(changes), "value": pd.Series([*changes.values()], dtype=object)}
    )
