"""Messages name the command line's options and commands. On a page they name its controls instead."""

import re
from collections.abc import Callable

from relreport.domain.language import Words

# Each option or command that has a control, with the key of that control's label.
LABELS = {
    **{
        f"--{name.replace('_', '-')}": f"fields.{name}"
        for name in (
            *("kind", "sheet", "encoding", "decimal", "source_timezone", "exported_at", "as_of"),
            *("drop_duplicates", "accept_rejects", "customers", "timezone"),
        )
    },
    **{f"--{order}-first": f"orders.{order}-first" for order in ("day", "month", "year")},
    "--covers": "file.first_day",
    "--style": "file.exports",
    "--reason": "terms.reason",
    "--yes": "close.accept_partial",
    "relreport calibrate": "tuning.calibrate",
    "relreport indices": "pages.feeders",
    "relreport outages": "workbench.outages",
    "relreport parameters": "tuning.versions",
    "relreport quality": "workbench.review",
    "relreport restatements": "workbench.close",
    "relreport retract": "files.retract",
    "relreport review": "workbench.review",
    "relreport run": "workbench.files",
    "relreport status": "files.stored",
    "relreport void": "outage.void_it",
}
_NAMED = re.compile(
    r"`(?P<command>relreport \w+)[^`]*`"
    r"|--map (?P<quote>[\"']?)(?P<field>\w+)=(?P<column>.*?)(?P=quote)(?=[.,;]?(?:\s|$))"
    r"|--set (?P<set>\w+)="
    r"|(?<![\w\"-])--[a-z-]+"
)


def named_in(text: str, words: Words, field_name: Callable[[str], str]) -> str:
    """Put the labels of controls in place of the options and commands that have one."""

    def control(found: re.Match[str]) -> str:
        if found["set"]:
            return f"{field_name(found['set'])} = "
        if found["column"]:
            return words("file.in_menu", use=field_name(found["field"]))
        if found["field"]:
            return words("file.in_menu", use=words("file.unread"))
        key = LABELS.get(found["command"] or found[0])
        return words("frame.control", label=words(key)) if key else found[0]

    return _NAMED.sub(control, text)
