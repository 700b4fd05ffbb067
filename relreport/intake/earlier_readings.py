"""A header that format 1 stored keeps its columns in later files, until an answer or a rereading."""

from relreport.domain.fields import field_called, field_names
from relreport.domain.reading import Reading, parts_of
from relreport.domain.sentences import Note
from relreport.intake.columns import Match
from relreport.intake.table_finding import Table

_MOVING_NO_FIGURE = ("saidi", "modified")  # in a log
_OF_THE_END = ("duration", "end")  # staging drops those of these that add nothing


def kept_match(table: Table, earlier: Reading) -> Match | None:
    """Match a table as before, but for the user's options. Returns None if today's rules do the same."""
    today, kind = table.match, earlier.kind
    if table.options.kind not in (None, kind):
        return None
    asked = {
        name: column for name, column in table.options.map.items() if name in field_names(kind)
    }
    told = {field_called(kind, name).name for name in asked}
    columns = {
        name: "+".join(parts_of(column, table.header)) or column
        for name, column in earlier.columns.items()
        if field_called(kind, name).name not in told and column not in asked.values()
    }
    columns |= {name: column for name, column in asked.items() if column}
    if today.kind == kind == "outages":
        columns |= {n: c for n, c in today.columns.items() if n.startswith(_MOVING_NO_FIGURE)}
    kept = Match(kind, columns)
    is_same = today.kind == kind and not (
        today.missing or today.ambiguous or _differences(today, kept)
    )
    return None if is_same else kept


def notes(table: Table, kept: Match) -> list[Note]:
    """Say how today's rules would read the table, if that could change a figure."""

    def matters(name: str, column: str) -> bool:
        look = "cancelled-words" if name == "status" else "any-value"
        return column not in table.profiles or table.profiles[column].fits(look)

    differences = _differences(table.match, kept) if table.match.kind == kept.kind else {}
    pairs = [f"{name}={column}" for name, column in differences.items() if matters(name, column)]
    return [Note("earlier_columns", {"pairs": pairs})] if pairs else []


def _differences(today: Match, kept: Match) -> dict[str, str]:
    """Return the fields that today's rules read otherwise, as --map would name them."""
    has_end = any(name.startswith(_OF_THE_END) for name in kept.columns)
    dropped = {
        name: "" for name, column in kept.columns.items() if column not in today.columns.values()
    }
    return dropped | {
        name: column
        for name, column in today.columns.items()
        if column not in kept.columns.values()
        and not (has_end and name.startswith(_OF_THE_END) and name not in kept.columns)
    }
