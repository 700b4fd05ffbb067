"""Refusing predictions and earlier totals whose values do not cover the time that their rows name."""

import re
from collections import defaultdict
from collections.abc import Iterator

from relreport.base.errors import quoted
from relreport.base.messages import said
from relreport.domain.fields import field_called
from relreport.intake import headers
from relreport.intake.columns import Match, Profiles
from relreport.intake.prediction_words import described, heading
from relreport.intake.refusals import Problem


def _doubt(kind: str, columns: str) -> str:
    if kind == "cumulative":
        return said(
            "the values of {columns} are cumulative. Give each period its own value, by"
            " subtracting the one before, or keep only each year's last, in a row for that"
            " year. Then take the word for cumulative out of the header or title.",
            columns=columns,
        )
    if kind == "span":
        return said(
            "the values of {columns} could be totals or averages. Say which in the header, as"
            ' in "5-year total" or "per year".',
            columns=columns,
        )
    return said(
        "the values of {columns} cover more than their row's period. Give each month or year"
        " its own value, or if they are a model's, give --kind predictions.",
        columns=columns,
    )


def problems(match: Match, profiles: Profiles, titles: list[str]) -> Iterator[Problem]:
    label = match.columns.get("month") or match.columns.get("period", "")
    periods = profiles[label].values if label in profiles else []
    has_parts = not all(re.fullmatch(r"(fy ?)?\d{4}|total", each) for each in periods)
    columns = [
        (each.column, each.index, has_parts or not re.fullmatch(r"\d*", each.period))
        for each in match.figures
    ]
    if match.kind == "totals":
        fields = {column: field_called("totals", name) for name, column in match.columns.items()}
        columns = [(c, field.name, has_parts) for c, field in fields.items() if field.is_number]
    is_titled = any(described(title, "").doubt == "cumulative" for title in titles)
    doubted = defaultdict(list)
    for column, name, is_part in columns:
        meant = heading(column) or described(column, name)
        doubt: str | None = meant.doubt
        if is_titled and is_part and not meant.times_a_year:
            doubt = "cumulative"
        elif match.kind == "totals" and not doubt and meant.times_a_year:
            rows_a_year = 12 if is_part and headers.mentions(label, "month") else 1
            doubt = "longer" if meant.times_a_year < rows_a_year else None
        # A column that the user names is a year's, unless its rows are for parts of one.
        is_named = not match.settled.isdisjoint(field_called(match.kind, name).names)
        if doubt and name != "customers_served" and (is_part or not is_named):
            doubted[doubt].append(column)
    for kind, named in doubted.items():
        yield Problem(_doubt(kind, quoted(named, 4)))
