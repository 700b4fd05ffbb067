"""A validation's verdicts, in sentences."""

from datetime import date

import pandas as pd

from relreport.base.errors import counted
from relreport.base.exports import records
from relreport.base.months import describe_months
from relreport.calibration.compare import contradicted
from relreport.calibration.evidence import SYSTEM
from relreport.database import Row

_SHOWN = 5
_INDEX_NAMES = {
    "saidi_minutes": "SAIDI",
    "saifi": "SAIFI",
    "maifi": "MAIFI",
    "outages": "the number of outages",
}


def notes(rows: pd.DataFrame, months: list[date]) -> list[str]:
    feeders = counted(rows.loc[rows["feeder"] != SYSTEM, "feeder"].nunique(), "feeder")
    opening = f"Compared {feeders} over {describe_months(months)}, scope {rows['scope'].iloc[0]}."
    off = contradicted(rows)
    if off.empty:
        own = rows[rows["feeder"] != SYSTEM]
        unjudged = (own["verdict"] == "not_enough_history").groupby(own["feeder"]).all().sum()
        caveat = (
            f" There is too little of it to judge {counted(unjudged, 'feeder')}."
            if unjudged
            else ""
        )
        return [f"{opening} History does not contradict the model.{caveat}", *_not_ruled_out(rows)]
    order = off[["p_value", "latest_p_value"]].min(axis="columns") - (off["feeder"] == SYSTEM)
    worst = off.loc[order.sort_values(kind="stable").index].drop_duplicates("feeder")
    lines = [f"{opening} History contradicts the model:", *map(_line, records(worst[:_SHOWN]))]
    if len(worst) > _SHOWN:
        lines.append(f"  and {len(worst) - _SHOWN} more, which `relreport validate` lists")
    return lines


def _line(row: Row) -> str:
    is_of_whole = row["whole_verdict"] == row["verdict"]
    ratio = row["ratio"] if is_of_whole else row["latest_ratio"]
    size = "not predicted at all" if ratio is None else f"{ratio:.2f} times the prediction"
    if not is_of_whole:
        size += " in the latest twelve months"
    if row["index"] == "saidi_minutes" and row["through"]:
        size += f", through {row['through']}"
    verdict = row["verdict"].replace("_", " ")
    return f"  {row['feeder']}: {verdict}; {_INDEX_NAMES[row['index']]} was {size}"


def _not_ruled_out(rows: pd.DataFrame) -> list[str]:
    """Say how large an error the verdicts could hide, in the first index that has a prediction."""
    bounded = rows.dropna(subset="ratio_high")
    for index, name in _INDEX_NAMES.items():
        own = bounded[bounded["index"] == index]
        is_system = own["feeder"] == SYSTEM
        if is_system.any() and not is_system.all():
            system, feeder = (
                "{:.2f} to {:.2f}".format(*each[["ratio_low", "ratio_high"]].median())
                for each in (own[is_system], own[~is_system])
            )
            return [
                f"  The true {name.removeprefix('the ')} could still be {system} times the prediction"
                f" for the system, and {feeder} times for a typical feeder."
            ]
    return []
