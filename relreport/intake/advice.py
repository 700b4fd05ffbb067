"""A refusal with every problem of the file, and the commands that were tried and found to work."""

from collections.abc import Callable, Iterator, Sequence
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

from relreport.base.errors import InputError, each_of
from relreport.base.messages import joined, said
from relreport.domain.reading import Layout, ReadOptions
from relreport.intake import acceptance
from relreport.intake.context import Context
from relreport.intake.preview import staged_apart
from relreport.intake.refusals import Problem, Remedy, Unreadable

_MOST_TRIES = 12
_MOST_TRIED_BYTES = 2 * 10**9  # in all


class _Way(NamedTuple):
    problems: tuple[Problem, ...]
    remedies: tuple[Remedy, ...]

    @property
    def options(self) -> dict[str, Any]:
        found: dict[str, Any] = {}
        for remedy in self.remedies:
            found = laid_over(found, remedy.options)
        return found


def laid_over(options: dict[str, Any], more: dict[str, Any]) -> dict[str, Any]:
    """Add options to others. A column that is mapped anew leaves the field that it had."""
    added = more.get("map", {})
    mapped = {
        n: c for n, c in options.get("map", {}).items() if not c or c not in added.values()
    } | added
    return options | more | ({"map": mapped} if mapped else {})


def explained(
    refusal: Unreadable,
    path: Path,
    given: ReadOptions,
    layouts: Sequence[Layout],
    context: Context,
    command: Callable[[dict[str, Any]], str],
) -> str:
    """Try a refusal's remedies, and those of the problems that then come to light.

    Args:
        command: Writes the user's command with further options.
    """

    def attempt(options: dict[str, Any]) -> None:
        most_rejected = 1 if options.pop("accept_rejects", False) else acceptance.MOST_REJECTED
        chosen = ReadOptions(**laid_over(given.model_dump(), options))
        with staged_apart(path, chosen, layouts, context, shared=True) as (db, _, staged):
            acceptance.require_usable(db, staged.reading, most_rejected, bool(context.covers), {})

    waiting = list(_ways(_Way((), ()), refusal))
    working, furthest = [], refusal.problems
    for _ in range(min(_MOST_TRIES, max(1, _MOST_TRIED_BYTES // (path.stat().st_size + 1)))):
        if not waiting:
            break
        way = waiting.pop(0)
        try:
            attempt(way.options)
            working.append(way)
        except Unreadable as further:
            # Bad rows are no problem of their own while another choice of columns may avoid them.
            is_of_rows = isinstance(further, acceptance.TooManyRejected)
            if not is_of_rows or not any(remedy.condition for remedy in way.remedies):
                waiting += _ways(way, further)
                furthest = max(furthest, way.problems + further.problems, key=len)
        except InputError:
            continue
    problems = dict.fromkeys(p.text for way in working for p in way.problems) or [
        p.text for p in furthest
    ]
    lines = [refusal.opening, *problems, refusal.ending]
    for way in working:
        varying = [r.condition for r in way.remedies if r.condition]
        lines.append(
            said("If {condition}, this reads it:", condition=each_of(varying))
            if varying
            else said("This reads it:")
        )
        lines.append(f"  {command(way.options)}")
    return joined("\n  ", lines)


def _ways(way: _Way, refusal: Unreadable) -> Iterator[_Way]:
    """Yield each way to remedy all of a refusal's problems that gives no column two uses."""
    if any(problem in way.problems for problem in refusal.problems):
        return
    for remedies in product(*(problem.remedies for problem in refusal.problems)):
        columns = [c for remedy in remedies for c in remedy.options.get("map", {}).values() if c]
        if len(set(columns)) == len(columns):
            yield _Way(way.problems + refusal.problems, way.remedies + remedies)
