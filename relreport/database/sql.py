"""Reading the models of `sql/`. A model is named by its folder and file: "marts/indices".

Its header says what it `-- reads:` and, if it is stored, how it is `-- kept:`. It may say that it is
`-- empty unless:` a condition holds, which saves planning it. Its text may hold:

    {{ marts/findings }}                        another model's text
    {{ fields.DURATION.most }}                  a value declared in relreport.domain
    {{ for sum in indices.SUMS: {sum.name}, }}  a text repeated for each item of such a value

Only these files are filled in, never a statement that holds a user's text.
"""

import hashlib
import pkgutil
import re
from collections.abc import Iterable, Mapping
from functools import cache
from graphlib import TopologicalSorter
from importlib.resources import files
from typing import Any, NamedTuple

from relreport.database import row_macros

_MACROS = ("staging/macros", "merge/macros", "facts/macros")
_MODEL_NAME = re.compile(r"\w+/\w+")
_LOOP = re.compile(r"for (\w+) in ([\w.]+):\s+(.*)", re.DOTALL)


class Model(NamedTuple):
    name: str
    text: str
    kept: str | None  # None for a query, which leaves no table
    reads: tuple[str, ...]  # tables and views, with those that its included models read
    parameters: frozenset[str]
    months_around: int  # how far beyond its own month a row may look
    condition: str  # without which it has no rows, if its header gives one

    @property
    def table(self) -> str:
        return self.name.partition("/")[2]

    def own(self, parameters: Mapping[str, object]) -> dict[str, object]:
        """Pick this model's parameters from those that are given for several models."""
        return {name: value for name, value in parameters.items() if name in self.parameters}


@cache
def model(name: str) -> Model:
    source = files("relreport.sql").joinpath(f"{name}.sql").read_text(encoding="utf-8")
    text = re.sub(r"\{\{ (.*?)\s\}\}", lambda found: _filled(found[1]), source, flags=re.DOTALL)
    if name not in _MACROS:
        text = row_macros.written_out(text, _row_macros())
    reads = re.findall(r"\w+", " ".join(_header("reads", text)))
    return Model(
        name,
        text,
        kept=next(iter(_header("kept", source)), None),
        reads=tuple(dict.fromkeys(reads)),
        parameters=parameters_of(text),
        months_around=sum(map(int, _header("months around", source))),
        condition=" ".join(_header("empty unless", source)).replace("\n--", ""),
    )


@cache
def _row_macros() -> dict[str, row_macros.Macro]:
    return row_macros.defined_in(map(read, _MACROS))


def parameters_of(text: str) -> frozenset[str]:
    return frozenset(re.findall(r"\$([a-z_][a-z_0-9]*)", re.sub(r"(?m)^\s*-- .*", "", text)))


def is_model(statement: str) -> bool:
    return bool(_MODEL_NAME.fullmatch(statement))


def read(name: str) -> str:
    return model(name).text


def text_of(statement: str) -> str:
    """Return the SQL of a statement, which is a model's name or SQL already."""
    return read(statement) if is_model(statement) else statement


def names(folder: str) -> list[str]:
    """List a folder's models in alphabetical order."""
    entries = files("relreport.sql").joinpath(folder).iterdir()
    return sorted(f"{folder}/{e.name[:-4]}" for e in entries if e.name.endswith(".sql"))


@cache
def in_order(*wanted: str) -> tuple[Model, ...]:
    """Return the models, with the kept models of their own folder that they need, inputs first."""
    needs: dict[str, list[str]] = {}
    waiting = list(wanted)
    while waiting:
        if (name := waiting.pop()) not in needs:
            kept = kept_in(name.partition("/")[0])
            needs[name] = [kept[table] for table in model(name).reads if table in kept]
            waiting += needs[name]
    return tuple(map(model, TopologicalSorter(needs).static_order()))


@cache
def kept_in(folder: str) -> dict[str, str]:
    """Map each table or view that a folder's models make to its model's name."""
    return {model(name).table: name for name in names(folder) if model(name).kept}


def fingerprint(*folders: str) -> str:
    """Return a digest that changes with the folders' models, and the declarations that they use."""
    texts = (read(name) for folder in folders for name in names(folder))
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def require_known(parameters: Iterable[str], models: Iterable[Model]) -> None:
    """Fail on a parameter that none of the models uses, since a misspelt one would do nothing."""
    if unknown := set(parameters).difference(*(each.parameters for each in models)):
        raise TypeError(f"No model here takes the parameter {', '.join(sorted(unknown))}.")


def _header(key: str, text: str) -> list[str]:
    """Return the values of a key. A value goes on in the lines below it that are indented."""
    return re.findall(rf"-- {key}: (.*(?:\n--   .*)*)", text)


def _filled(placeholder: str) -> str:
    if is_model(placeholder):
        return read(placeholder)
    if loop := _LOOP.fullmatch(placeholder):
        variable, items, text = loop.groups()
        return "\n".join(text.format(**{variable: item}) for item in _declared(items))
    return str(_declared(placeholder))


def _declared(path: str) -> Any:
    module, _, name = path.partition(".")
    return pkgutil.resolve_name(f"relreport.domain.{module}:{name}")
