"""The rules that set a row aside or warn of it, as row_rules.toml declares them."""

import tomllib
from dataclasses import dataclass, field
from importlib.resources import files
from typing import Literal

from relreport.base.messages import Message
from relreport.domain.sentences import phrased, texts


@dataclass(frozen=True)
class Rule:
    name: str
    state: Literal["rejected", "skipped", "open", "warning"]
    cells: list[str] = field(default_factory=list)
    outages: str = ""
    customers: str = ""
    predictions: str = ""
    totals: str = ""
    causes: str = ""
    refuses_post: bool = False

    @property
    def finding(self) -> Message:
        return phrased("findings", self.name, {})

    @property
    def remedy(self) -> Message:
        """What to do about it. It is empty where nothing needs doing, or where a question asks."""
        has_one = self.name in texts("en")["remedies"]
        return phrased("remedies", self.name, {}) if has_one else Message()


_DECLARED = tomllib.loads(files("relreport.domain").joinpath("row_rules.toml").read_text("utf-8"))
RULES = {
    name: Rule(name, state, **rule)  # type: ignore[arg-type]
    for state, rules in _DECLARED.items()
    for name, rule in rules.items()
}

# The lists that the models of sql/ repeat over.
OUTAGE_RULES = [rule for rule in RULES.values() if rule.outages and rule.state != "warning"]
OUTAGE_WARNINGS = [rule for rule in RULES.values() if rule.outages and rule.state == "warning"]
CUSTOMER_RULES = [rule for rule in RULES.values() if rule.customers]
PREDICTION_RULES = [rule for rule in RULES.values() if rule.predictions]
TOTAL_RULES = [rule for rule in RULES.values() if rule.totals]
CAUSE_RULES = [rule for rule in RULES.values() if rule.causes]
POST_RULES = [rule for rule in RULES.values() if rule.refuses_post]
