"""The colours, font and chart layout that the site and the figures share."""

import tomllib
from importlib.resources import files

THEME = tomllib.loads(files("relreport.dashboards").joinpath("theme.toml").read_text("utf-8"))


def stylesheet() -> str:
    """Return theme.css, which sets the variables that site.css uses."""
    variables = {"font": THEME["font"], "blue": THEME["colours"]["blue"]} | {
        name: f"light-dark({light}, {dark})" for name, (light, dark) in THEME["page"].items()
    }
    lines = "".join(f"  --{name}: {value};\n" for name, value in variables.items())
    return f":root {{\n{lines}}}\n"


def cause_colour(name: str) -> str:
    """Return a class's colour, which for a class of the user's own follows from its letters."""
    spare = THEME["own_causes"]
    return str(THEME["causes"].get(name) or spare[sum(map(ord, name)) % len(spare)])
