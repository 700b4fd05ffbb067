"""The indices by name, with the two sums that `marts/indices` divides to give each."""

from typing import NamedTuple

from relreport.base.errors import InputError, suggestion


class Index(NamedTuple):
    numerator: str
    denominator: str | None
    needs: str = "a customer count for every month of the period"
    is_complement: bool = False  # one minus the ratio


_AN_OUTAGE = "a sustained interruption"
_KVA = "kva on every sustained row, and kva_served"
_NAMES = "customer_id on every sustained row, and a customer count"
INDICES = {
    "saifi": Index("customers_interrupted", "customers_served"),
    "saidi_minutes": Index("customer_minutes", "customers_served"),
    "caidi_minutes": Index("customer_minutes", "customers_interrupted", _AN_OUTAGE),
    "maifi": Index("momentary_interruptions", "customers_served"),
    "tiu_minutes": Index("tiu_customer_minutes", "customers_served"),
    "asai": Index("customer_minutes", "demanded_minutes", is_complement=True),
    "maifi_e": Index("momentary_event_customers", "customers_served"),
    "asui": Index("customer_minutes", "demanded_minutes"),
    "asifi": Index("kva_interrupted", "kva_served", _KVA),
    "asidi_minutes": Index("kva_minutes", "kva_served", _KVA),
    "aci": Index("customers_interrupted", None),
    "cid_minutes": Index("customer_minutes", None),
    "caifi": Index("customers_interrupted", "distinct_customers", _NAMES),
    "ctaidi_minutes": Index("customer_minutes", "distinct_customers", _NAMES),
    "cemi_n": Index("cemi_customers", "customers_served", _NAMES),
    "celid_s": Index("celid_s_customers", "customers_served", _NAMES),
    "celid_t": Index("celid_t_customers", "customers_served", _NAMES),
    "saifi_contribution": Index("customers_interrupted", "system_customers"),
    "saidi_contribution_minutes": Index("customer_minutes", "system_customers"),
}
COLUMNS = (
    *("period", "months_covered", "partial"),
    *("customers_served", "customers_interrupted", "customer_minutes", *INDICES, "scope"),
)
_OTHER_NAMES = {
    "dec": "saidi_minutes",
    "fec": "saifi",
    "cemi": "cemi_n",
    "cemin": "cemi_n",
    "customers_interrupted": "aci",
    "customer_minutes": "cid_minutes",
}


def index_named(name: str) -> str:
    """Accept an index with or without its unit: SAIDI is saidi_minutes."""
    plain = name.lower().replace("-", "_")
    for candidate in (plain, f"{plain}_minutes", _OTHER_NAMES.get(plain)):
        if candidate in INDICES:
            return candidate
    raise InputError(
        f'There is no index "{name}".{suggestion(plain, INDICES)} Choose from: {", ".join(INDICES)}.'
    )
