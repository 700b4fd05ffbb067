"""The columns, defaults and limits of a network's tables, and the default component classes."""

import pandas as pd

from relreport.assets.schema import DIAGRAM
from relreport.base.table_schemas import Column
from relreport.network.opendss.schema import ELEMENTS

_NAME, _NEEDED_NAME = Column("name"), Column("name", True)
_PROBABILITY = Column("number", default=1.0, most=1, unit="share")
_SWITCH_HOURS = Column("number", True, most=720, doubtful=24)
_RATE = Column("number", default=0.0, most=5000, doubtful=25)
_AMOUNT = Column("number", most=1e8)
SCHEMA: dict[str, dict[str, Column]] = {
    "sections": {
        **dict.fromkeys(("section", "feeder", "from_node", "to_node"), _NEEDED_NAME),
        "length_km": Column("number", True, most=1000, doubtful=100),
        "class": _NAME,
        "phases": _NAME,
    },
    "classes": {
        "class": _NEEDED_NAME,
        "permanent_rate": Column("number", True, most=1000, doubtful=5),
        "temporary_rate": _RATE,
        "repair_hours": Column("number", True, most=8760, doubtful=2000),
        "open_rate": _RATE,
        "maintenance_rate": _RATE,
        "maintenance_hours": Column("number", most=8760, doubtful=2000),
        "cause": _NAME,
    },
    "devices": {
        "section": _NEEDED_NAME,
        "end": Column("word", default="from", words=("from", "to")),
        "kind": Column("word", True, words=("breaker", "recloser", "fuse", "switch")),
        "switch_hours": _SWITCH_HOURS,
        "success_probability": _PROBABILITY,
        "recloses": Column("flag", default=True),
        "fuse_saving": Column("flag", default=False),
    },
    "loads": {
        "load_point": _NEEDED_NAME,
        "node": _NEEDED_NAME,
        "customers": Column("count", True, most=1e8),
        **dict.fromkeys(("average_kw", "peak_kw", "kva"), _AMOUNT),
        "sector": _NAME,
    },
    "equipment": {
        "section": _NEEDED_NAME,
        "class": _NEEDED_NAME,
        "count": Column("count", True, most=1e6),
    },
    "ties": {
        "tie": _NEEDED_NAME,
        "node_a": _NEEDED_NAME,
        "node_b": _NAME,
        "switch_hours": _SWITCH_HOURS,
        "success_probability": _PROBABILITY,
        "capacity_kw": _AMOUNT,
        "phases": _NAME,
    },
}
# What a section may state in place of its class. The tables keep only the columns that are filled.
FAULTS_OF_RATE = {"permanent_rate": "permanent_faults", "temporary_rate": "temporary_faults"}
OWN_VALUES = {
    "permanent_rate": Column("number", most=1000, doubtful=5),  # a year, per km
    "temporary_rate": Column("number", most=5000, doubtful=25),
    "permanent_faults": Column("number", most=1000, doubtful=50),  # a year, on the whole section
    "temporary_faults": Column("number", most=5000, doubtful=250),
    "repair_hours": Column("number", most=8760, doubtful=100),
}
SOURCES = {"node": _NAME}  # it only orients the sections, and is not kept
# A stored network is known by the hash of its tables, and its calibrations hang on that. So these
# tables are left out where they are empty, and so are these columns when the hash is taken.
OPTIONAL_TABLES = {"supply": DIAGRAM, "opendss": ELEMENTS}
UNHASHED_IF_EMPTY = {"classes": ["cause"], "ties": ["phases"]}
READ_TABLES = SCHEMA | OPTIONAL_TABLES | {"sources": SOURCES}
NEEDED_TABLES = ("sections", "devices", "loads")
KEYS = {
    "sections": ["section"],
    "classes": ["class"],
    "devices": ["section", "end"],
    "loads": ["load_point"],
    "ties": ["tie"],
}

LINE_CLASSES = ("one_phase", "two_phase", "three_phase")
# Permanent faults a year, for a kilometre of overhead line or a unit of equipment; repair hours.
_DEFAULTS = {
    "one_phase": (0.0186, 3.0),
    "two_phase": (0.03728, 3.5),
    "three_phase": (0.0559, 4.0),
    "transformer": (0.012, 6.5),
    "breaker": (0.001, 32.0),
    "recloser": (0.015, 7.5),
    "fuse": (0.003, 2.0),
    "cutout": (0.003, 3.0),
    "switch": (0.001, 5.5),
    "arrester": (0.0005, 2.5),
}
_TEMPORARY_PER_PERMANENT = 2  # on lines; from 1 to 4 is usual


def default_classes() -> pd.DataFrame:
    rows = [(name, *values) for name, values in _DEFAULTS.items()]
    table = pd.DataFrame(rows, columns=["class", "permanent_rate", "repair_hours"])
    line_rates = table["permanent_rate"].where(table["class"].isin(LINE_CLASSES), 0)
    table["temporary_rate"] = line_rates * _TEMPORARY_PER_PERMANENT
    return table.assign(open_rate=0.0, maintenance_rate=0.0).reindex(columns=[*SCHEMA["classes"]])
