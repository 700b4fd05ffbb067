"""The columns of a block diagram, and of an asset register."""

from relreport.base.table_schemas import Column

HOURS_A_YEAR = 8760

_NAME, _NO = Column("name", True), Column("flag", default=False)
_RATE = Column("number", most=5000, doubtful=50)
_HOURS = Column("number", most=5 * HOURS_A_YEAR, doubtful=HOURS_A_YEAR)
_UNITS = Column("count", most=100)
# A component's parameters, which are given only on its first row.
PARAMETERS = {
    "reliability": Column("number", most=1, unit="share"),
    "failure_rate": _RATE,
    "repair_hours": _HOURS,
    "units": _UNITS,
    "needed": _UNITS,
    "standby": _NO,
    "adverse_rate": Column("number", most=50_000),
    "waits_for_weather": _NO,
    "maintenance_rate": _RATE,
    "maintenance_hours": _HOURS,
    "active_rate": _RATE,
    "switch_hours": Column("number", most=720, doubtful=24),
    "breaker": _NO,
}
# How long the weather lasts. This applies to the whole diagram, and may be on any one row.
WEATHER = {
    "adverse_months": Column("number", most=12),
    "normal_hours": Column("number", most=1e6),
    "adverse_hours": Column("number", most=HOURS_A_YEAR),
}
DIAGRAM = {
    **dict.fromkeys(("component", "from_node", "to_node"), _NAME),
    "one_way": _NO,
    **PARAMETERS,
    **WEATHER,
}
REGISTER = {
    "unit": _NAME,
    "installed": Column("date", True),
    **dict.fromkeys(("failed", "retired"), Column("date", words=("in_service",))),
    "status": Column("word", words=("in_service", "failed", "retired")),
}
