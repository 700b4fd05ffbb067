"""The Plotly figures of `Workspace.figure`. Each is a function of its rows, and computes no index."""

import html
import textwrap
from datetime import date
from itertools import groupby
from typing import Any, TypeAlias

import plotly.graph_objects as go

from relreport.base.exports import records
from relreport.base.months import add_months, parse_period, year_start
from relreport.dashboards.figure_rows import Selection
from relreport.dashboards.theme import THEME, cause_colour
from relreport.database import Row
from relreport.domain.indices import INDICES

Figure: TypeAlias = go.Figure
_MOST_BARS, _MOST_TICKS, _LONGEST_NAME, _SUBTITLE_WIDTH = 30, 12, 40, 105
_COLOURS = THEME["colours"]
_BLUE, _ORANGE, _GREY = _COLOURS["blue"], _COLOURS["orange"], _COLOURS["grey"]
_PAGE = {name: light for name, (light, _) in THEME["page"].items()}
_AXIS = THEME["axis"] | {"gridcolor": _PAGE["grid"]}
_TEMPLATE = go.layout.Template(
    layout=THEME["layout"]
    | {
        "font": {"family": THEME["font"], "size": 12, "color": _PAGE["quiet"]},
        "title": {"x": 0, "y": 1, "yanchor": "top", "pad": {"l": 16, "t": 28}},
        "title_font": {"size": 16, "weight": 600, "color": _PAGE["text"]},
        "title_subtitle_font": {"size": 12, "weight": 400, "color": _PAGE["quiet"]},
        "legend_yref": "container",  # at the foot, where it cannot run into the subtitle
        "legend_y": 0.01,
        "paper_bgcolor": _PAGE["card"],
        "plot_bgcolor": _PAGE["card"],
        "colorway": list(_COLOURS.values()),
        "xaxis": _AXIS | {"showgrid": False},
        "yaxis": _AXIS,
        "modebar_remove": ["sendChartToCloud"],  # the button that uploads the data
    }
)


def monthly(chart: Selection) -> Figure:
    """Draw an index over time: as bars for one group, and as lines for the worst of several."""
    rows = records(chart.rows)
    groups = {name: list(own) for name, own in groupby(rows, lambda row: row[chart.by])}
    periods = sorted({row["period"] for row in rows})
    minutes = chart.rows.groupby(chart.by)["customer_minutes"].sum()
    most = len(groups if chart.by == "cause" else _COLOURS)
    worst = sorted(groups, key=lambda name: -minutes.get(name, 0))[:most]
    has_bars = len(groups) == 1 and not _is_higher_better(chart)  # bars of ASAI all look alike
    traces = []
    for name in worst:
        own, label = groups[name], _group_name(chart, name)
        colour = cause_colour(name) if chart.by == "cause" else None
        points = {
            "x": [row["period"] for row in own],
            "y": _values(chart, own),
            "name": _escaped(label),
            "showlegend": len(groups) > 1,
            "hovertext": [
                _hover(chart, row, label, chart.words.period(row["period"])) for row in own
            ],
        }
        if has_bars:
            traces.append(go.Bar(points, marker=_bar_marker(own, [colour or _BLUE] * len(own))))
        else:
            traces.append(_line(points, own, color=colour))

    notes = [_notes_on_marks(chart, rows, has_bars)]
    if len(groups) > most:
        notes.append(chart.words("charts.most_minutes", shown=most, count=len(groups)))
    place = None if len(groups) > 1 or chart.by == "system" else _group_name(chart, worst[0])
    figure = _figure(chart, traces, f"charts.{chart.period}", notes, place=place)
    known = {row["period"] for row in rows if row[chart.index] is not None}
    _mark_gaps(figure, chart, [at for at, period in enumerate(periods) if period not in known])
    return figure.update_xaxes(
        type="category",
        categoryarray=periods,
        range=[-0.6, max(len(periods), 6) - 0.4],
        dtick=_tick_step(len(periods)),
        labelalias={period: _tick_label(chart, period) for period in periods},
    )


def year_to_date(chart: Selection) -> Figure:
    """Draw each reporting year's running figure as a line, with the last year's limit."""
    words, rows = chart.words, records(chart.rows)
    starts_in = words.rules.year_starts_in_month
    names = words.texts["formats"]["short_months"]
    last_year = year_start(chart.last_month, starts_in).year
    traces = []  # by `age`: the last year, the one before, and paler, all earlier ones
    for year, group in groupby(rows, lambda row: year_start(_month(row), starts_in).year):
        own, age = list(group), min(last_year - year, 2)
        points: Row = {
            "x": [names[_month(row).month - 1] for row in own],
            "y": _values(chart, own),
            "name": str(year) if starts_in == 1 else f"{year}/{(year + 1) % 100:02}",
            "opacity": (1, 1, 0.45)[age],
            "hovertext": [_hover(chart, row, words.month(_month(row))) for row in own],
        }
        traces.append(_line(points, own, color=_GREY if age else _BLUE, width=(3.5, 2.2, 1.3)[age]))
    months = names[starts_in - 1 :] + names[: starts_in - 1]
    if chart.limit is not None:
        limit = [chart.limit * words.scale(chart.index)] * 2
        line = {"color": _ORANGE, "dash": "dot", "width": 2}
        traces.append(_guide([months[0], months[-1]], limit, line, words("terms.limit")))
    notes = [_notes_on_marks(chart, rows, has_bars=False)]
    figure = _figure(chart, traces, "charts.ytd", notes, place=chart.feeder)
    latest = zip(points["x"], points["y"], strict=True)  # the last year's
    _mark_gaps(figure, chart, [month for month, value in latest if value is None])
    return figure.update_xaxes(type="category", categoryarray=months, range=[-0.3, 11.3])


def feeders(chart: Selection) -> Figure:
    """Draw the worst feeders, zones or substations as bars, the worst on top."""
    rows = chart.rows.dropna(subset=chart.index)
    ranked = records(
        rows.sort_values(chart.index, ascending=_is_higher_better(chart), kind="stable")
    )
    notes = []
    if len(ranked) > _MOST_BARS:
        notes.append(chart.words("charts.worst", shown=_MOST_BARS, count=len(ranked)))
    if undefined := len(chart.rows) - len(ranked):
        notes.append(chart.words("charts.undefined", count=undefined))
    shown = ranked[:_MOST_BARS]
    return _ranked_bars(chart, shown, [_BLUE] * len(shown), notes)


def causes(chart: Selection) -> Figure:
    """Draw the causes as bars in their own colours, ranked by customer-minutes."""
    rows = records(chart.rows.sort_values("customer_minutes", ascending=False, kind="stable"))
    colours = [cause_colour(row["cause"]) for row in rows]
    return _ranked_bars(chart, rows, colours, [chart.words("charts.by_minutes")])


def major_days(chart: Selection) -> Figure:
    """Draw each day as a bar against the threshold, with a point on each major event day."""
    words, days = chart.words, records(chart.rows.assign(**{chart.index: chart.rows["measure"]}))
    major = [day for day in days if day["is_major"]]

    def points(own: list[Row]) -> Row:
        texts = [_hover(chart, day, words.day(date.fromisoformat(day["day"]))) for day in own]
        return {"x": [day["day"] for day in own], "y": _values(chart, own), "hovertext": texts}

    colours = [_ORANGE if day["is_major"] else _BLUE for day in days]
    outlined = {"color": colours, "line": {"color": colours, "width": 1}}  # however thin the bar
    traces = [
        go.Bar(points(days), marker=outlined, showlegend=False),
        go.Scatter(
            points(major),
            mode="markers",
            name=words.rule("major_event_day"),
            marker={"color": _ORANGE, "size": 9},
        ),
    ]
    months = [chart.first_month]
    while months[-1] < chart.last_month:
        months.append(add_months(months[-1], 1))
    by_month = {day["day"][:7]: day for day in days}  # a month has one threshold
    steps = [by_month.get(f"{month:%Y-%m}", {"threshold": None}) for month in months]
    thresholds = _values(chart, steps, "threshold")
    notes = [words("events.basis")]
    if any(value is not None for value in thresholds):
        x = [add_months(month, end).isoformat() for month in months for end in (0, 1)]
        y = [value for value in thresholds for _ in (0, 1)]
        line = {"color": _GREY, "dash": "dash", "width": 1.8}
        traces.append(_guide(x, y, line, words("terms.threshold")))
        if any(day["is_provisional"] and day["threshold"] is not None for day in days):
            notes.append(words("charts.provisional"))
    else:
        why = {
            "none": "no_method",
            "given-days": "given_days",
            "given-threshold": "none_given",
            "by-zone": "by_zone",
        }
        notes.append(words(f"events.{why.get(days[-1]['method'], 'no_threshold')}"))
    figure = _figure(chart, traces, "titles.days", notes)
    gaps = [f"{month:%Y-%m}-15" for month in months if f"{month:%Y-%m}" not in by_month]
    _mark_gaps(figure, chart, gaps)
    ticks = months[:: _tick_step(len(months))]
    labels = [_tick_label(chart, f"{month:%Y-%m}") for month in ticks]
    return figure.update_xaxes(type="date", tickvals=ticks, ticktext=labels)


def validation(chart: Selection) -> Figure:
    """Draw each feeder's observed figure against its prediction, marked by its verdict."""
    words, rows = chart.words, records(chart.rows.sort_values("predicted"))
    traces = []
    for verdict, mark in THEME["verdicts"].items():
        if own := [row for row in rows if row["verdict"] == verdict]:
            texts = [
                _hover(chart, row, row["feeder"], keys=("predicted", "observed")) for row in own
            ]
            points = go.Scatter(
                x=_values(chart, own, "predicted"),
                y=_values(chart, own, "observed"),
                mode="markers+text",
                name=words(f"statuses.{verdict}"),
                marker={"color": _COLOURS[mark["colour"]], "symbol": mark["symbol"], "size": 9},
                hovertext=texts,
                cliponaxis=False,
            )
            if verdict.startswith("too") and len(own) <= 5:  # more names would overlap
                names = [_escaped(_shortened(row["feeder"])) for row in own]
                sides = ["top right" if at % 2 else "top left" for at in range(len(own))]
                points.update(text=names, textposition=sides)
            traces.append(points)
    predicted, low, high = (_values(chart, rows, key) for key in ("predicted", "low", "high"))
    x = [value for each in predicted for value in (each, each, None)]
    y = [value for ends in zip(low, high, strict=True) for value in (*ends, None)]
    ranges = _guide(x, y, {"color": _GREY, "width": 4}, words("model.range"))
    diagonal = [0, 1.08 * max(value or 0 for value in predicted)]
    equal = _guide(diagonal, diagonal, {"color": _GREY, "dash": "dash", "width": 1})
    traces += [ranges.update(opacity=0.35, zorder=-1), equal.update(zorder=-1)]
    figure = _figure(chart, traces, "titles.verdicts", [words("charts.validation")], height=420)
    heading = words.heading(chart.index)
    return figure.update_layout(
        xaxis_title=_escaped(words("model.predicted_axis", index=heading)),
        yaxis_title=_escaped(words("model.observed_axis", index=heading)),
    )


FIGURES = {
    "monthly": monthly,
    "year-to-date": year_to_date,
    "feeders": feeders,
    "causes": causes,
    "major-days": major_days,
    "validation": validation,
}


def _figure(
    chart: Selection,
    traces: list[Any],
    title_key: str,
    notes: list[str],
    place: str | None = None,
    height: int = 350,
    value_axis: str = "yaxis",
) -> Figure:
    """Return traces under a title, and a subtitle that gives their period, scope and notes."""
    words = chart.words
    title = words(title_key, index=words.name(chart.index))
    span = words.months(chart.first_month, chart.last_month)
    sentences = [
        f"{chart.settings.name}, {span}."
        if chart.settings.name
        else f"{span[0].upper()}{span[1:]}.",
        words.scope(chart.scope) if chart.scope else "",
        words("charts.higher" if _is_higher_better(chart) else "page.lower_is_better_plain"),
        *notes,
        words("terms.generated") if chart.settings.generated else "",
    ]
    lines = textwrap.wrap(" ".join(filter(None, sentences)), _SUBTITLE_WIDTH)
    top = 64 + 16 * len(lines)
    axis: Row = {"title": _escaped(words.heading(chart.index)), "rangemode": "tozero"}
    if words.style(chart.index)[1]:
        axis["tickformat"] = ".4~%"
    if _is_higher_better(chart) and traces[0].type != "bar":
        axis["rangemode"] = "normal"
    layout = {
        "template": _TEMPLATE,
        "title_text": _escaped(f"{title}: {place}" if place else title),
        "title_subtitle_text": "<br>".join(map(_escaped, lines)),
        "height": top + height,
        "margin": {"l": 16, "r": 24, "t": top, "b": 16},
        "separators": ",." if words.decimal_mark == "," else ".,",
        "showlegend": len(traces) > 1 or traces[0].type != "bar",
        value_axis: axis,
    }
    return go.Figure(traces, layout).update_traces(
        hoverinfo="text", selector=lambda trace: trace.hovertext is not None
    )


def _ranked_bars(chart: Selection, rows: list[Row], colours: list[str], notes: list[str]) -> Figure:
    """Return a horizontal bar for each row, in the order given, with its value written beside it."""
    names = [_group_name(chart, row[chart.by]) for row in rows]
    values = _values(chart, rows)
    bars = go.Bar(
        orientation="h",
        x=values,
        y=[_escaped(name) for name in names],
        marker=_bar_marker(rows, colours),
        text=[chart.words.value(chart.index, row[chart.index]) for row in rows],
        textposition="outside",
        cliponaxis=False,
        hovertext=[_hover(chart, row, name) for row, name in zip(rows, names, strict=True)],
    )
    notes = [*notes, _notes_on_marks(chart, rows, has_bars=True)]
    height = 70 + 27 * len(rows)
    figure = _figure(chart, [bars], f"charts.{chart.by}", notes, chart.feeder, height, "xaxis")
    longest = max(value or 0 for value in values) or 1
    return figure.update_xaxes(range=[0, 1.15 * longest], showticklabels=False).update_yaxes(
        type="category",  # or Plotly would take the feeder "4010" for a number
        range=[len(rows) - 0.5, -0.5],
        dtick=1,
        showgrid=False,
        labelalias={_escaped(name): _escaped(_shortened(name)) for name in names},
    )


def _bar_marker(rows: list[Row], colours: list[str]) -> Row:
    """Return a marker that hatches the bars of partial periods."""
    shapes = ["/" if row["partial"] else "." if row.get("earlier_totals") else "" for row in rows]
    return {"color": colours, "pattern": {"shape": shapes, "fgcolor": colours, "solidity": 0.4}}


def _line(points: Row, rows: list[Row], **line: object) -> go.Scatter:
    """Return a line whose points are open where the period is partial."""
    symbols = ["circle-open" if row["partial"] else "circle" for row in rows]
    marker = {"symbol": symbols, "size": 7}
    return go.Scatter(points, mode="lines+markers", line=line, marker=marker, cliponaxis=False)


def _guide(x: list[Any], y: list[Any], line: Row, name: str | None = None) -> go.Scatter:
    """Return a line to compare the data with, such as a limit."""
    return go.Scatter(
        x=x, y=y, mode="lines", line=line, name=name, showlegend=bool(name), hoverinfo="skip"
    )


def _mark_gaps(figure: Figure, chart: Selection, places: list[int] | list[str]) -> None:
    text = chart.words("page.no_data")
    label = {"text": text, "textangle": -90, "y": 0, "yref": "paper", "showarrow": False}
    figure.update_layout(annotations=[label | {"x": x, "yanchor": "bottom"} for x in places])


def _notes_on_marks(chart: Selection, rows: list[Row], has_bars: bool) -> str:
    has_totals = any(row.get("earlier_totals") for row in rows)
    totals = chart.words("page.dotted" if has_bars else "page.with_totals") if has_totals else ""
    return f"{_partial_note(chart, rows, has_bars)} {totals}".strip()


def _partial_note(chart: Selection, rows: list[Row], has_bars: bool) -> str:
    if not any(row["partial"] for row in rows):
        return ""
    return chart.words("charts.hatched" if has_bars else "charts.open_points")


def _values(chart: Selection, rows: list[Row], key: str | None = None) -> list[float | None]:
    """Return a column, by default the index, in the rulebook's unit. None is drawn as a gap."""
    scale, column = chart.words.scale(chart.index), key or chart.index
    return [None if row[column] is None else row[column] * scale for row in rows]


def _hover(chart: Selection, row: Row, *headings: str, keys: tuple[str, ...] = ()) -> str:
    """Return headings, and beneath them the row's index or, for a model, the given columns."""
    words, index = chart.words, chart.index
    labels = {key: words(f"terms.{key}") for key in keys} or {index: words.name(index)}
    lines = list(headings)
    for key, label in labels.items():
        lines.append(f"{label}: {words.value(index, row[key])} {words.unit(index)}".strip())
    if row.get("partial"):
        lines.append(words("terms.partial"))
    if row.get("earlier_totals"):
        lines.append(words("terms.earlier_totals"))
    return "<br>".join(map(_escaped, lines))


def _group_name(chart: Selection, name: str | None) -> str:
    if chart.by == "cause":
        return chart.words.cause(str(name))
    if chart.by == "system":
        return chart.words("terms.system")
    return name or chart.words("terms.unnamed")


def _tick_label(chart: Selection, label: str) -> str:
    period = parse_period(label)
    if period.kind == "month":
        return chart.words.month(period.first, short=True).replace(" ", "<br>")
    return label.replace("-", "<br>")


def _month(row: Row) -> date:
    return parse_period(row["period"]).first


def _tick_step(count: int) -> int:
    """Return how many months lie between ticks: a number that fits evenly into years."""
    return next((step for step in (1, 2, 3, 6, 12, 24) if count <= step * _MOST_TICKS), 60)


def _is_higher_better(chart: Selection) -> bool:
    return chart.index in INDICES and INDICES[chart.index].is_complement


def _escaped(text: str) -> str:
    """Keep text literal. Plotly reads it as HTML, %{...} as a template and $...$ as mathematics."""
    return html.escape(text, quote=False).replace("{", "&#123;").replace("$", "&#36;")


def _shortened(name: str) -> str:
    """Cut the middle out of a long name, since names often differ only at their ends."""
    half = _LONGEST_NAME // 2
    return name if len(name) <= _LONGEST_NAME else f"{name[:half]}…{name[1 - half :]}"
