"""The colours, font and chart layout that the site and the figures share."""

import tomllib
from importlib.resources import files

THEME = tomllib.loads(files("relreport.dashboards").joinpath("theme.toml").read_text("utf-8"))


def cause_colour(name: str) -> str:
    """Return a class's colour, which for a class of the user's own follows from its letters."""
    spare = THEME["own_causes"]
    return str(THEME["causes"].get(name) or spare[sum(map(ord, name)) % len(spare)])
