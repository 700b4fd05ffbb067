"""Running the models of `sql/facts` in order, and only where what they read has changed.

Every table and view has a version for each month. How a model is `-- kept:` decides the rest:

    view        is never stale. A month's version follows from that month of its inputs.
    monthly     is versioned like a view, and only its months whose version changed are made again.
    temp table  is versioned like a view, and is made for each span of a monthly model that reads it.
    lookup      is versioned like a view, and is made again whole when any input changed.
    table       is made again whole when any input changed. A month's version is then a digest of
                that month's rows, so the months that came out the same make nothing else stale.

So only a `table` may let one month's rows depend on another month's. It is digested by its `month`
column; rows with no month belong to all months. A query in `sql/versions` can stand in for it, and
for an input that no model makes. What that query reads counts among what the model reads.
"""

import hashlib
import json
from collections.abc import Callable, Iterable, Mapping
from datetime import date
from typing import Any, NamedTuple

from relreport.base.months import add_months
from relreport.database import sql
from relreport.warehouse.store import Warehouse

ROWS_AT_ONCE = 1_000_000  # larger groupings are slower by the row, and spill to disk
_STATE = "months_made_from"
_ALL_MONTHS = ""
# What release 0.1 left in a warehouse, where its state does not list it.
_OF_FIRST_RELEASE = ("cause_sums", "file_rows", "kept_history", "suspects")
# Makes a model's table in Python, given the model and its parameters.
Builder = Callable[..., int | None]


class Version(NamedTuple):
    whole: str
    months: dict[str, str]  # by the month's first day, or _ALL_MONTHS


class Runner:
    def __init__(self, warehouse: Warehouse, method: str, builders: Mapping[str, Builder]) -> None:
        """`method` digests all that the models depend on but do not read, such as their parameters."""
        self.warehouse, self.db = warehouse, warehouse.db
        self.method, self.builders = method, builders
        self.models = sql.in_order(*sql.kept_in("facts").values())
        stand_ins = {name.partition("/")[2] for name in sql.names("versions")}
        self.digested_whole = {
            each.table for each in self.models if each.kept == "table"
        } - stand_ins
        self.parameters: dict[str, object] = {}
        self.versions: dict[str, Version] = {}
        self.rows: dict[date, int] = {}  # the outage rows of each month

    def run(self, **parameters: object) -> None:
        sql.require_known(parameters, self.models)
        self.parameters = parameters
        earlier = self._earlier_versions()
        made = {model.table for model in self.models}
        inputs = sorted({table for model in self.models for table in model.reads} - made)
        for table, months in self._digests(inputs).items():
            self.versions[table] = Version(version_of(months), months)
        for model in self.models:
            self.versions[model.table] = self._update(model, earlier.get(model.table))
        state = {"method": self.method, "models": {table: self.versions[table] for table in made}}
        self.warehouse.set_meta(_STATE, json.dumps(state))

    def _earlier_versions(self) -> dict[str, Version]:
        """Return the versions that the last run left. Under another method, drop what it made."""
        state = _state(self.warehouse)
        if state.get("method") == self.method:
            return {table: Version(*version) for table, version in state["models"].items()}
        found = self.db.run(
            """from (
                select 'table', table_name as name from duckdb_tables()
                union all select 'view', view_name from duckdb_views()
            ) where list_contains($names, name)""",
            names=[*sql.kept_in("facts"), *state.get("models", _OF_FIRST_RELEASE)],
        )
        if drops := [f"drop {kind} {table}" for kind, table in found.fetchall()]:
            self.db.run("; ".join(drops))
        return {}

    def _update(self, model: sql.Model, before: Version | None) -> Version:
        now = self._inherited(model)
        if before and before.whole == now.whole:
            return before
        if model.kept == "table":
            if self._create(model) == 0 and model.table in self.digested_whole:
                return now._replace(months={})
            return now._replace(months=self._digests([model.table])[model.table])
        if model.kept == "monthly":
            self._update_months(model, before, now)
        elif model.kept == "lookup" or (model.kept == "view" and not before):
            self._create(model)
        return now

    def _inherited(self, model: sql.Model) -> Version:
        """Return the version that follows from those of a model's inputs."""
        inputs = [self.versions[table] for table in model.reads]
        steps = range(-model.months_around, model.months_around + 1)
        shared = version_of(self.method, [each.months.get(_ALL_MONTHS) for each in inputs])
        months = {_ALL_MONTHS: shared}
        for month in sorted({month for each in inputs for month in each.months} - {_ALL_MONTHS}):
            near = [str(add_months(date.fromisoformat(month), step)) for step in steps]
            months[month] = version_of(
                shared, [each.months.get(m) for each in inputs for m in near]
            )
        return Version(version_of(self.method, list(map(self._content, model.reads))), months)

    def _content(self, table: str) -> str:
        """Return a text that changes whenever a table's rows do. One that came out the same makes nothing stale."""
        version = self.versions[table]
        return version_of(version.months) if table in self.digested_whole else version.whole

    def _update_months(self, model: sql.Model, before: Version | None, now: Version) -> None:
        was = before.months if before else {}
        changed = {month for month in was | now.months if was.get(month) != now.months.get(month)}
        spans = self._spans(sorted(map(date.fromisoformat, changed - {_ALL_MONTHS})))
        exists = before is not None
        # A new table with no months is made all the same, from a span that selects nothing.
        for span in spans if spans or exists else [{"first_month": None, "last_month": None}]:
            for each in self.models:
                if each.kept == "temp table" and each.table in model.reads:
                    self._create(each, **span)
            if exists:
                self.db.run(
                    f"delete from {model.table} where month between $first_month and $last_month",
                    **span,
                )
                self.db.insert(model.table, model.name, **model.own(self.parameters | span))
            else:
                self._create(model, **span)
                exists = True

    def _create(self, model: sql.Model, **span: object) -> int | None:
        create = self.builders.get(model.table, self.db.create)
        return create(model, **model.own(self.parameters | span))

    def _spans(self, months: list[date]) -> list[dict[str, Any]]:
        """Gather months into spans. Making a few more months again is quicker than many queries."""
        spans: list[dict[str, Any]] = []
        for month in months:
            first = spans[-1]["first_month"] if spans else date.min
            rows = sum(count for each, count in self.rows.items() if first <= each <= month)
            if spans and rows <= ROWS_AT_ONCE:
                spans[-1]["last_month"] = month
            else:
                spans.append({"first_month": month, "last_month": month})
        return spans

    def _digests(self, tables: Iterable[str]) -> dict[str, dict[str, str]]:
        """Digest each table's rows by month, and note how many outage rows each month has."""
        queries, stand_ins = [], sql.names("versions")
        found: dict[str, dict[str, str]] = {}
        for table in tables:
            found[table] = {}
            source = (
                sql.read(f"versions/{table}")
                if f"versions/{table}" in stand_ins
                else f"from {table}"
            )
            rows = "sum(rows)" if table == "current_outages" else "null"
            queries.append(
                f"""select '{table}', month, sum(hash(input)), {rows}
                from (select null::date as month where false union all by name ({source})) as input group by month"""
            )
        for table, month, digest, count in self.db.run(" union all ".join(queries)).fetchall():
            found[table][str(month or _ALL_MONTHS)] = f"{digest:x}"
            if count:
                self.rows[month] = count
        return {table: dict(sorted(months.items())) for table, months in found.items()}


def versions(warehouse: Warehouse) -> dict[date, str]:
    """Return, for each month, a text that changes whenever its facts do, as the marts and the site
    read them."""
    read = {
        table for name in sql.names("marts") + sql.names("site") for table in sql.model(name).reads
    }
    facts = [
        months
        for table, (_, months) in sorted(_state(warehouse)["models"].items())
        if table in read
    ]
    return {
        date.fromisoformat(month): version_of([months.get(month) for months in facts])
        for month in sorted(set().union(*facts) - {_ALL_MONTHS})
    }


def version_of(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _state(warehouse: Warehouse) -> dict[str, Any]:
    return dict(json.loads(warehouse.meta(_STATE) or "{}"))
