"""The colours, font and chart layout that the site and the figures share."""

import tomllib
from importlib.resources import files

THEME = tomllib.loads(files("relreport.dashboards").joinpath("theme.toml").read_text("utf-8"))
