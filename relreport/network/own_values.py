"""Sections' own failure rates and repair times, which take the place of their class's."""

import pandas as pd

from relreport.base.messages import said
from relreport.base.table_schemas import Findings
from relreport.network.schema import FAULTS_OF_RATE, OWN_VALUES
from relreport.network.trees import Floats

OWN_CLASS = "line"  # of the sections that need no class, and have neither one nor phases


def stated(sections: pd.DataFrame, column: str) -> Floats:
    """Return the sections' own repair hours, or for a rate their faults a year. NaN is unstated."""
    own = sections.reindex(columns=[*OWN_VALUES, "length_km"]).astype(float)
    if column not in FAULTS_OF_RATE:
        return own[column].to_numpy()
    return own[FAULTS_OF_RATE[column]].fillna(own[column] * own["length_km"]).to_numpy()


def is_self_sufficient(sections: pd.DataFrame) -> "pd.Series[bool]":
    """Mark the sections that state both their permanent faults and their repair time."""
    both = stated(sections, "permanent_rate") + stated(sections, "repair_hours")
    return pd.Series(both, sections.index).notna()


def average_class(name: str, sections: pd.DataFrame) -> dict[str, object]:
    """Return a class with the averages of its sections, which all have values of their own."""
    faults, km = stated(sections, "permanent_rate").sum(), sections["length_km"].sum()
    return {
        "class": name,
        "permanent_rate": faults / km if km else 0.0,
        "repair_hours": stated(sections, "repair_hours").mean(),
        **dict.fromkeys(("temporary_rate", "open_rate", "maintenance_rate"), 0.0),
    }


def check(sections: pd.DataFrame, findings: Findings) -> None:
    """Refuse a section whose rate per km and whose faults a year disagree."""
    for rate, faults in FAULTS_OF_RATE.items():
        if rate in sections and faults in sections:
            gap = (sections[rate] * sections["length_km"] - sections[faults]).abs()
            message = said(
                "{rate} times the length is not {faults}. Keep one of them.",
                rate=rate,
                faults=faults,
            )
            findings.add("sections", sections[gap > 0.02 * sections[faults] + 1e-3], message)


def scaled(sections: pd.DataFrame, factors: pd.DataFrame) -> pd.DataFrame:
    """Return the sections with their own values multiplied by their classes' factors.

    `factors` has `feeder` (or "system"), `class`, and a column for each parameter of a class.
    """
    is_system = (factors["feeder"] == "system").all()
    keys = ["class"] if is_system else ["feeder", "class"]
    own = sections[keys].merge(factors.astype(dict.fromkeys(keys, object)), "left", keys)
    parameters = {column: column for column in OWN_VALUES}
    parameters |= {faults: rate for rate, faults in FAULTS_OF_RATE.items()}
    return sections.assign(
        **{
            column: sections[column] * own[parameter].astype(float).fillna(1).to_numpy()
            for column, parameter in parameters.items()
            if column in sections
        }
    )


def moved(sections: pd.DataFrame, factors: pd.DataFrame) -> list[pd.DataFrame]:
    """List each own value before and after `scaled`, in a table for each of their columns."""
    after = scaled(sections, factors)
    return [
        sections[["feeder", "class", "section"]]
        .assign(parameter=column, before=sections[column], after=after[column])
        .assign(factor=after[column] / sections[column])
        .dropna(subset="before")
        for column in OWN_VALUES
        if column in sections
    ]
