"""The stored outage rows with their attributes, and the choosing of rows by any of those columns."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from relreport.base.errors import InputError, quoted, suggestion
from relreport.base.messages import said
from relreport.base.names import phrase
from relreport.database import Row, sql
from relreport.domain.indices import COLUMNS
from relreport.warehouse import deliveries
from relreport.warehouse.store import Warehouse

_MOST_WORDS = 8


@dataclass(frozen=True)
class _Column:
    alias: str  # as SQL; a user's header never stands in a query
    type: str = "VARCHAR"
    headers: tuple[str, ...] = ()  # of an attribute, as the files spell it


class Listing:
    """The rows of marts/outages that start on some days, with a column for each attribute."""

    def __init__(
        self,
        warehouse: Warehouse,
        days: tuple[date | None, date | None] = (None, None),
        feeder_key: str | None = None,
        scope: str = "all",
    ) -> None:
        self.parameters: Row = {
            "first_day": days[0] or date(1900, 1, 1),
            "last_day": days[1] or date(9000, 1, 1),
            "feeder_key": feeder_key,
            "scope": scope,
            "timezone": warehouse.settings.timezone,
        }
        warehouse.db.run("staging/macros")
        own = warehouse.db.run(
            f"from ({sql.read('marts/outages')}) limit 0", **self.parameters
        ).description
        self.columns = {
            name: _Column(f'"{name}"', str(kind)) for name, kind, *_ in own if name != "file_id"
        }
        self.logs = [
            each
            for each in deliveries.in_effect(warehouse.files())
            if each.reading.kind == "outages"
        ]
        spellings: dict[str, dict[str, None]] = {}
        for header in (header for each in self.logs for header in each.reading.attributes):
            spellings.setdefault(phrase(header) or header, {})[header] = None
        for number, (first, *others) in enumerate(spellings.values()):
            name = (
                f"{first} (export)" if first in self.columns or first.lower() in COLUMNS else first
            )
            self.columns[name] = _Column(f"attribute_{number}", headers=(first, *others))
        if not warehouse.shows_personal:
            self.columns = {
                name: each
                for name, each in self.columns.items()
                if name != "customer_id" and not (each.headers and _is_private(warehouse, each))
            }

    @property
    def days(self) -> Row:
        return {name: self.parameters[name] for name in ("first_day", "last_day")}

    def narrow(self, days: list[date]) -> None:
        """From now on, list only the rows from the first to the last of these days."""
        never = date(9000, 1, 1)
        self.parameters |= {
            "first_day": min(days, default=never),
            "last_day": max(days, default=never),
        }

    def named(self, wanted: str, option: str) -> str:
        """Return the column that a user means: by its name, else as an attribute or one of ours is spelt."""
        fields = {
            phrase(c): n
            for each in self.logs
            for n, c in each.reading.columns.items()
            if n in self.columns
        }
        alike = fields | {phrase(name): name for name in self.columns}
        alike |= {
            phrase(header): name for name, each in self.columns.items() for header in each.headers
        }
        if found := wanted if wanted in self.columns else alike.get(phrase(wanted)):
            return found
        if any(
            phrase(wanted) == phrase(name) for each in self.logs for name in each.reading.header
        ):
            raise InputError(
                said(
                    '{option}: the column "{wanted}" was not kept. Ingest its files again with'
                    ' --keep "{wanted}".',
                    option=option,
                    wanted=wanted,
                )
            )
        raise InputError(
            said(
                '{option}: there is no column "{wanted}".{hint} Choose from: {choices}.',
                option=option,
                wanted=wanted,
                hint=suggestion(wanted, self.columns),
                choices=", ".join(self.columns),
            )
        )

    def query(
        self,
        shown: list[str],
        where: Mapping[str, object],
        search: str | None = None,
        among: str = "",
    ) -> tuple[str, Row]:
        """Return SQL from its `from` onward, and its parameters. Case and accents are ignored.

        Args:
            search: Words, each of which must stand in some column of text, or in the start.
            among: A table of `file_id` and `line`, whose rows alone are wanted.
        """
        parameters, conditions = dict(self.parameters), ["true"]
        used = {name: self.columns[name] for name in shown}
        for number, (wanted, value) in enumerate(where.items()):
            name = self.named(wanted, "--where")
            used[name] = self.columns[name]
            conditions.append(_matching(used[name], f"$value_{number}"))
            parameters[f"value_{number}"] = "" if value is None else str(value).strip()
        if words := (search or "").split():
            searched = {
                n: c for n, c in self.columns.items() if c.type == "VARCHAR" or n == "start"
            }
            used |= searched
            cells = ", ".join(f"{each.alias}::varchar" for each in searched.values())
            for number, word in enumerate(words[:_MOST_WORDS]):
                parameters[f"word_{number}"] = word
                conditions.append(
                    f"contains(lower(strip_accents(concat_ws(' ', {cells}))), lower(strip_accents($word_{number})))"
                )
        only = f" semi join {among} using (file_id, line)" if among else ""
        text = f"from ({sql.read('marts/outages')}) as listed{only}"
        if attributes := [each for each in used.values() if each.headers]:
            parameters |= {each.alias: list(each.headers) for each in attributes}
            parameters["names"] = [header for each in attributes for header in each.headers]
            latest = ", ".join(
                f"arg_max(value, position) filter (list_contains(${each.alias}, name)) as {each.alias}"
                for each in attributes
            )
            values = sql.read("marts/outage_attributes")
            own = f"select file_id, line, {latest} from ({values}){only} group by all"
            text += f" left join ({own}) using (file_id, line)"
        return f"{text} where {' and '.join(conditions)}", parameters

    def gaps(self, names: list[str]) -> list[str]:
        """Say which logs lack an attribute that rows are chosen or grouped by."""
        notes: list[str] = []
        for name in (name for name in names if self.columns[name].headers):
            headers = set(self.columns[name].headers)
            if lacking := [
                each.name
                for each in self.logs
                if each.rows
                and not each.is_of_single_rows
                and headers.isdisjoint(each.reading.attributes)
            ]:
                notes.append(
                    said(
                        '"{name}" is empty for rows that only these files have: {lacking}.',
                        name=name,
                        lacking=quoted(lacking, 5),
                    )
                )
        return notes


def is_public(header: str, values: list[str]) -> bool:
    """Whether an attribute is neither personal nor free text, by its header and a sample of its values."""
    from relreport.intake import headers  # the readers are slow to import
    from relreport.intake.column_profile import ColumnProfile
    from relreport.intake.unread_columns import is_category, is_personal

    profile = ColumnProfile(values)
    is_private = is_personal(header, profile) or headers.mentions(header, "free_text")
    return is_category(profile) and not is_private


def _is_private(warehouse: Warehouse, column: _Column) -> bool:
    query = """select distinct value from (
        select value from row_attributes where list_contains($names, name) and value is not null limit 5000
    ) order by md5(value) limit 300"""
    values = warehouse.db.column(query, names=list(column.headers))
    return not all(is_public(header, values) for header in column.headers)


def _matching(column: _Column, value: str) -> str:
    name = column.alias
    same = {
        "VARCHAR": f"lower(strip_accents({name})) = lower(strip_accents({value}))",
        "TIMESTAMP": f"starts_with({name}::varchar, replace({value}, 'T', ' '))",
    }.get(column.type, f"{name} = try_cast({value} as {column.type})")
    return f"if({value} = '', {name} is null, {same})"
