"""Everything that the script needs to speak one language under one rulebook."""

from relreport.base.languages import LOCALES
from relreport.base.messages import translated
from relreport.database import Row
from relreport.domain.indices import HEADLINE_INDICES
from relreport.domain.language import Words
from relreport.domain.row_rules import RULES
from relreport.domain.rulebook import Rulebook
from relreport.history.indices import SCOPES
from relreport.warehouse import findings

_QUANTITIES = (
    *(*HEADLINE_INDICES, "saidi_contribution_minutes", "outages"),
    *("customers_served", "customers_interrupted", "customer_minutes"),
)


class SiteWords(Words):
    """The shared words, with the site's own texts added."""

    def __init__(self, language: str, rules: Rulebook) -> None:
        super().__init__(language, rules, "relreport.dashboards")


def leading_index(rules: Rulebook) -> str:
    """Return the rulebook's first index, or SAIDI if the rulebook keeps the usual order."""
    return "saidi_minutes" if tuple(rules.headline) == HEADLINE_INDICES else rules.headline[0]


def wording(language: str, rules: Rulebook) -> Row:
    words = SiteWords(language, rules)
    return {
        **words.texts,
        "locale": LOCALES[language].replace("_", "-"),
        "decimal_mark": words.decimal_mark,
        "scopes": {scope: words.scope(scope) for scope in SCOPES},
        "rules": {name: words.rule(name) for name in words.texts["rules"]},
        "findings": {name: translated(rule.finding, language) for name, rule in RULES.items()},
        "remedies": {name: translated(findings.remedy(name), language) for name in RULES},
        "quantities": {
            name: dict(zip(("decimals", "is_share"), words.style(name), strict=True))
            | {"name": words.name(name), "unit": words.unit(name), "scale": words.scale(name)}
            for name in _QUANTITIES
        },
    }
