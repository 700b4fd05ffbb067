"""The Jinja environment of the workbench's pages, and the small functions that they use."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any
from urllib.parse import urlencode

import jinja2

from relreport.base.languages import LANGUAGES
from relreport.dashboards.site import PAGES
from relreport.database import Row
from relreport.domain.language import catalogue


def address(page: str, query: Mapping[str, Any] | None = None, /, **more: Any) -> str:
    """Return a page's address from another page's. Empty values are left out."""
    kept = {name: value for name, value in {**(query or {}), **more}.items() if value}
    return f"{page}?{urlencode(kept, doseq=True)}" if kept else page


@cache
def templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("relreport.workbench"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    names = {
        each: catalogue(each, "relreport.dashboards")["page"]["language"] for each in LANGUAGES
    }
    functions = (address, filled_columns, is_figure, moment_value, has_seconds, number_value)
    environment.globals |= {"dashboards": PAGES, "languages": names}
    environment.globals |= {each.__name__: each for each in functions}
    environment.filters |= {"pairs": pairs, "merged": lambda values, **more: values | more}
    environment.tests["dated"] = lambda choice: choice.startswith("from-")
    return environment


def pairs(
    values: Iterable[Any], names: Mapping[Any, str] | Callable[[Any], str] = str
) -> list[tuple[Any, str]]:
    """Pair each value with its name, as a menu takes them."""
    return [(each, names(each) if callable(names) else names[each]) for each in values]


def filled_columns(columns: Iterable[str], rows: list[Row]) -> list[str]:
    return [name for name in columns if any(row[name] not in (None, "") for row in rows)]


def is_figure(column: str, rows: list[Row]) -> bool:
    return any(type(row[column]) in (int, float) for row in rows)


def has_seconds(moment: str | None) -> bool:
    return (moment or "")[16:19] not in ("", ":00")


def moment_value(moment: str | None) -> str:
    """Write a time as a browser's field sends it back, so that an unchanged one compares equal."""
    return (moment or "")[: 19 if has_seconds(moment) else 16]


def number_value(value: float | None) -> str:
    return "" if value is None else f"{value:.15g}"
