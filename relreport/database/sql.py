"""The SQL models: one file, one table, one name."""

from functools import cache
from importlib.resources import files


@cache
def read(name: str) -> str:
    """Return a model's text, given its folder and name: "marts/indices"."""
    return files("relreport.sql").joinpath(f"{name}.sql").read_text(encoding="utf-8")


def names(folder: str) -> list[str]:
    """List a folder's models in alphabetical order, as `read` takes them."""
    entries = files("relreport.sql").joinpath(folder).iterdir()
    return sorted(f"{folder}/{e.name[:-4]}" for e in entries if e.name.endswith(".sql"))
