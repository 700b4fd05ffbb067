"""The rules that set a row aside or warn of it, as described in vocabulary/rules.toml."""

from dataclasses import dataclass, field
from typing import Literal

from relreport.intake.wordings import vocabulary


@dataclass(frozen=True)
class Rule:
    state: Literal["rejected", "skipped", "open", "warning"]
    en: str  # what was found
    es: str
    remedy: str = ""
    remedy_es: str = ""
    cells: list[str] = field(default_factory=list)  # the cells to show; none shows the whole row


RULES = {
    name: Rule(state=state, **rule)  # type: ignore[arg-type]
    for state, rules in vocabulary("rules").items()
    for name, rule in rules.items()
}
