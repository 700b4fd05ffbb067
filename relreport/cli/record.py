"""Commands that keep the record: questions, and the analyst's word on single outages."""

import shutil
import textwrap
from dataclasses import replace
from typing import Any

from relreport.base.errors import InputError
from relreport.base.exports import records
from relreport.cli.app import (
    LANGUAGE,
    REASON,
    REQUIRED,
    SCOPE,
    USER,
    WHERE,
    Argument,
    Folder,
    Format,
    Option,
    command,
    workspace,
)
from relreport.cli.output import say, show

_SECTION = "The record"
_NAMING = (
    Argument("outage_id", str, "The outage. Without it, --start and --feeder name the rows."),
    Option("feeder", str, "Only its rows on this feeder."),
    Option("start", str, 'Its day, 2025-03-04, or time, "2025-03-04 14:30".'),
    Option("source", str, "Only its rows from this source."),
)
_STEP = Option("step", int, "Only this one of its rows, counted from 1 by start and end.", min=1)
_SET = Option(
    "set",
    list[str],
    "A field and its value; FIELD= alone empties it. Repeatable.",
    metavar="FIELD=VALUE",
)
_ROWS = ("outage_id", "feeder", "start", "end", "duration_minutes", "customers_affected")


@command(
    _SECTION,
    Argument("question", str, "One question, by its id.", metavar="ID"),
    Option("answer", str, "Settle it with one of its choices.", metavar="CHOICE"),
    Option("always", bool, "Also settle its like in that source, now and later."),
    Option("answered", bool, "List the answered questions too. An answer can be changed."),
    LANGUAGE,
    REASON,
    USER,
)
def review(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """List the open questions, the largest first, or answer one.

    A question is a doubt that would move a figure. Until it is answered, one choice is assumed.

    relreport review
    relreport review Q1A2B3C4 --answer remove --reason "A false alarm"
    """
    frame = workspace(folder).review(**options)
    if form != "table":
        return show(frame, form)
    rows = records(frame)
    if options["answer"]:
        say(f"{rows[0]['question']} is answered: {rows[0]['answer']}.", is_result=True)
        return show(frame, form, columns=())
    for row in rows:
        say(_question(row), is_result=True)
    show(frame, form, columns=())
    if rows:
        example = f"{rows[0]['question']} --answer {rows[0]['choices'][-1]}"
        say(f"Answer as in: relreport review {example}", is_result=True)
        say("With --always, its like in that source is settled too, now and later.", is_result=True)


def _question(row: dict[str, Any]) -> str:
    minutes = row["customer_minutes"]
    stake = f", {minutes:,.0f} customer-minutes at stake" if minutes else ""
    width = min(shutil.get_terminal_size().columns, 100)
    lines = [f"{row['question']} ({row['rule']}{stake})"]
    lines += textwrap.wrap(
        row["message"], width, initial_indent="  ", subsequent_indent="  ", break_on_hyphens=False
    )
    for choice, meaning in zip(row["choices"], row["meanings"], strict=True):
        is_assumed = choice == row["assumed"] and not row.get("answer")
        lines.append(f"    {choice}: {meaning}{' (assumed)' if is_assumed else ''}")
    if row.get("answer"):
        always, why = (
            " always" if row["always"] else "",
            f": {row['reason']}" if row["reason"] else "",
        )
        lines.append(
            f"  Answered {row['answer']}{always} by {row['user']} on {row['at'][:10]}{why}"
        )
    return "\n".join([*lines, ""])


@command(
    _SECTION,
    Option("from_", str, "The first month or day.", metavar="MONTH|DAY", flag="--from"),
    Option("to", str, "The last month or day.", metavar="MONTH|DAY"),
    Option("feeder", str, "Only this one.", metavar="NAME"),
    replace(SCOPE, help="Only the rows that this scope counts; all also lists open and void rows."),
    WHERE,
    Option("search", str, "Only the rows that have these words, in any column of text."),
    Option("order", str, "The column to sort by; with - before it, in reverse.", metavar="COLUMN"),
    Option("limit", int, "List this many rows.", min=1),
    Option("page", int, "With --limit, which part to list.", 1, min=1),
)
def outages(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """List outage rows, with their state.

    CSV and JSON have every kept column.

    relreport outages --from 2025-03 --to 2025-03 --feeder North
    relreport outages --where cause_class=vegetation --format csv
    """
    columns = (*_ROWS, "state", "cause", "left_out_by", "file", "line")
    show(workspace(folder).outages(**options), form, columns, most=50)


@command(_SECTION, *_NAMING)
def steps(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """List one outage's rows, numbered as --step takes them.

    relreport steps OT-1093
    """
    show(workspace(folder).steps(**options), form, ("step", *_ROWS, "state", "left_out_by"))


@command(_SECTION, *_NAMING)
def history(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Show every version of an outage and every decision on it, with who, when and why.

    relreport history OT-1093
    """
    columns = ("at", "user", "event", "file", "line", *_ROWS[1:4], _ROWS[-1], "change", "reason")
    show(workspace(folder).history(**options), form, columns)


@command(_SECTION, *_NAMING, _STEP, Option("lift", bool, "Count it again."), REASON, USER)
def void(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Say that an outage did not happen, whatever later exports say.

    relreport void OT-1093 --reason "A false alarm"
    relreport void --start "2025-03-04 14:30" --feeder North --reason "A meter fault"
    """
    show(workspace(folder).void(**options), form, most=20)


@command(
    _SECTION,
    *_NAMING,
    _STEP,
    _SET,
    Option("lift", bool, "Go back to what the source says."),
    REASON,
    USER,
)
def amend(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Change some of an outage's fields, whatever later exports say.

    relreport amend OT-1093 --set "end=2025-03-04 16:10" --reason "From the crew's sheet"
    relreport amend OT-1093 --step 2 --set customers_affected=40
    """
    show(workspace(folder).amend(**options), form, most=20)


@command(_SECTION, _SET, REASON, USER)
def add(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Record an outage that no export has.

    It gets an id unless you set outage_id. To add a step, give its outage's id.

    relreport add --set "start=2025-03-04 14:30" --set duration_minutes=45 --set customers_affected=120
    """
    show(workspace(folder).add(**options), form)


@command(
    _SECTION,
    *_NAMING,
    Option("reason", str, "Why. It is printed in the filing.", REQUIRED),
    Option(
        "exclusion",
        str,
        "The exclusion to set, such as force_majeure, emergency, loss_of_supply or one of the rulebook's own.",
        flag="--as",
    ),
    Option("lift", bool, "Count the outage, whatever the log says."),
    USER,
)
def exclude(
    exclusion: str | None, lift: bool, folder: Folder = None, form: Format = "table", **options: Any
) -> None:
    """Set or lift an outage's exclusion, with a recorded reason.

    relreport exclude OT-1093 --as force_majeure --reason "Hurricane, decree 12/25"
    """
    if bool(exclusion) == lift:
        raise InputError("Give either --as EXCLUSION or --lift.")
    show(workspace(folder).exclude(exclusion=exclusion or "none", **options), form, most=20)


@command(
    _SECTION,
    Argument("old", str, "The former name.", REQUIRED),
    Argument("new", str, "The present name.", REQUIRED),
    Option(
        "from_",
        str,
        "The month of the change, if the old name has since gone to another feeder.",
        metavar="MONTH",
        flag="--from",
    ),
    REASON,
    USER,
)
def rename(folder: Folder = None, form: Format = "table", **options: Any) -> None:
    """Follow a feeder under its new name, with its whole history.

    To undo that, give the old name twice.

    relreport rename South S-12
    """
    show(workspace(folder).rename(**options), form)
