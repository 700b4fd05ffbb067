"""The indices, and the sums that they divide, each declared once.

The facts, `marts/indices`, `explain`, the filings and the printing of numbers all follow from these
declarations. An index's name in each language is in `locale/`.
"""

from typing import Literal, NamedTuple, get_args

from relreport.base.errors import InputError, suggestion
from relreport.base.messages import said
from relreport.domain.fields import GROUP_FIELDS


class Sum(NamedTuple):
    """An amount that is added up over interruptions."""

    name: str
    per_row: str  # what one interruption adds, as SQL in facts/amounts
    # A numeric field that every sustained row must have, or else the sum is undefined.
    needs_field: str = ""
    is_of_momentaries: bool = False
    # SQL for the part that a `scope` counts, before its weight, if that is not the whole amount.
    in_scope: str = ""
    is_reported: bool = False  # earlier totals can give it, in facts/total_sums
    is_of_minutes: bool = False  # a rulebook can split it among months

    @property
    def month_share(self) -> str:
        """SQL for how much of it a month has, in facts/split_amounts."""
        return "share" if self.is_of_minutes else "(not is_carried)::integer"

    @property
    def counted(self) -> str:
        return self.in_scope or self.name


class CustomerCount(NamedTuple):
    """The number of customers whose sustained interruptions in a period meet a condition."""

    name: str
    condition: str  # SQL over the customer's `interruptions`, `longest_minutes` and `total_minutes`


class Index(NamedTuple):
    """A sum or a count of customers, divided by another or by what is served."""

    name: str
    numerator: str
    denominator: str | None
    decimals: int
    unit: Literal["", "minutes", "share"] = ""  # a share is printed as a percentage
    needs: str = "a customer count for every month of the period"  # to say why it is undefined
    is_complement: bool = False  # the index is one minus the ratio
    other_names: tuple[str, ...] = ()
    from_saidi: str = ""  # SQL for the ratio where SAIDI and SAIFI are sums of monthly ratios

    @property
    def adds_up(self) -> bool:
        """Whether a period's figure can be the sum of its months'."""
        is_per_served = self.denominator in ("customers_served", "kva_served", "system_customers")
        return is_per_served and any(each.name == self.numerator for each in SUMS)

    @property
    def formula(self) -> str:
        if self.denominator is None:
            return self.numerator
        ratio = f"ratio({self.numerator}, {self.denominator})"
        return f"1 - {ratio}" if self.is_complement else ratio

    @property
    def of_months(self) -> str:
        """SQL for the index in marts/summed_ratios. It is empty for one that months do not give."""
        if self.adds_up:
            return self.name
        return f"1 - {self.from_saidi}" if self.is_complement else self.from_saidi

    @property
    def expression(self) -> str:
        return (
            f"coalesce({self.name}_of_months, {self.formula})" if self.of_months else self.formula
        )


SUMS = (
    Sum(
        "customers_interrupted",
        "if(is_sustained, customers, 0)",
        in_scope="customers_counted(scope, customers_interrupted, customers_again)",
        is_reported=True,
    ),
    Sum(
        "customer_minutes", "if(is_sustained, all_minutes, 0)", is_reported=True, is_of_minutes=True
    ),
    Sum(
        "tiu_customer_minutes",
        "if(is_sustained or not rules.tiu_sustained_only, all_minutes, 0)",
        is_reported=True,
        is_of_minutes=True,
    ),
    Sum(
        "momentary_interruptions",
        "if(is_sustained, 0, customers * operations)",
        is_of_momentaries=True,
        is_reported=True,
    ),
    Sum(
        "momentary_event_customers",
        "if(is_sustained or is_within_sequence, 0, customers)",
        is_of_momentaries=True,
    ),
    Sum("kva_interrupted", "if(is_sustained, kva, 0)", needs_field="kva"),
    # Stated customer-minutes mean a staged restoration, which the load is taken to follow.
    Sum(
        "kva_minutes",
        "if(is_sustained, kva * coalesce(ratio(all_minutes, customers), duration_minutes), 0)",
        needs_field="kva",
        is_of_minutes=True,
    ),
)
CUSTOMER_COUNTS = (
    CustomerCount("distinct_customers", "true"),
    CustomerCount("cemi_customers", "interruptions >= rules.cemi_interruptions"),
    CustomerCount("celid_s_customers", "longest_minutes >= rules.celid_single_hours * 60"),
    CustomerCount("celid_t_customers", "total_minutes >= rules.celid_total_hours * 60"),
)

_AN_OUTAGE = "a sustained interruption"
_LENGTH = "ratio(saidi_minutes, saifi)"
_TIME_OFF = "ratio(saidi_minutes, calendar_minutes)"
_KVA = "kva on every sustained row, and kva_served"
_IDS = "customer_id on every sustained row, and a customer count"
# In the order of the output's columns, so a new index goes last. A denominator may also be
# customers_served, kva_served, system_customers, or demanded_minutes (customers × calendar minutes).
DECLARED = (
    Index("saifi", "customers_interrupted", "customers_served", 3, other_names=("fec",)),
    Index("saidi_minutes", "customer_minutes", "customers_served", 2, "minutes", other_names=("dec",)),
    Index("caidi_minutes", "customer_minutes", "customers_interrupted", 2, "minutes", _AN_OUTAGE, from_saidi=_LENGTH),
    Index("maifi", "momentary_interruptions", "customers_served", 3),
    Index("tiu_minutes", "tiu_customer_minutes", "customers_served", 2, "minutes"),
    Index("asai", "customer_minutes", "demanded_minutes", 4, "share", is_complement=True, from_saidi=_TIME_OFF),
    Index("maifi_e", "momentary_event_customers", "customers_served", 3),
    Index("asui", "customer_minutes", "demanded_minutes", 4, "share", from_saidi=_TIME_OFF),
    Index("asifi", "kva_interrupted", "kva_served", 3, needs=_KVA),
    Index("asidi_minutes", "kva_minutes", "kva_served", 2, "minutes", _KVA),
    Index("aci", "customers_interrupted", None, 0, other_names=("customers_interrupted",)),
    Index("cid_minutes", "customer_minutes", None, 0, other_names=("customer_minutes",)),
    Index("caifi", "customers_interrupted", "distinct_customers", 2, needs=_IDS),
    Index("ctaidi_minutes", "customer_minutes", "distinct_customers", 2, "minutes", _IDS),
    Index("cemi_n", "cemi_customers", "customers_served", 2, "share", _IDS, other_names=("cemi", "cemin")),
    Index("celid_s", "celid_s_customers", "customers_served", 2, "share", _IDS),
    Index("celid_t", "celid_t_customers", "customers_served", 2, "share", _IDS),
    Index("saifi_contribution", "customers_interrupted", "system_customers", 4),
    Index("saidi_contribution_minutes", "customer_minutes", "system_customers", 2, "minutes"),
)  # fmt: skip
INDICES = {index.name: index for index in DECLARED}

# Those that lead pages and filings, and those that can have a yearly limit.
HeadlineIndex = Literal["saifi", "saidi_minutes", "caidi_minutes", "maifi", "tiu_minutes", "asai"]
LimitedIndex = Literal[
    "saifi", "saidi_minutes", "caidi_minutes", "maifi", "tiu_minutes", "asifi", "asidi_minutes"
]
LabelledIndex = Literal[HeadlineIndex, "asifi", "asidi_minutes"]
HEADLINE_INDICES: tuple[HeadlineIndex, ...] = get_args(HeadlineIndex)

# Those that are shown as not recorded, until the log has momentary interruptions.
INDICES_OF_MOMENTARIES = [
    index.name
    for index in DECLARED
    if any(each.is_of_momentaries and each.name == index.numerator for each in SUMS)
]

# What `indices` returns after the group's name, and what it groups by.
COLUMNS = (
    *("period", "months_covered", "partial"),
    *(
        "customers_served",
        "customers_interrupted",
        "customer_minutes",
        *INDICES,
        "scope",
        "earlier_totals",
    ),
)
SCOPES = ("all", "unplanned", "normalized", "reportable")
PLACES = ("system", "zone", "substation", "feeder")
GROUPS = (*PLACES, "cause", *(field.name for field in GROUP_FIELDS))

# The lists that the models of sql/ repeat over. A log records a needed field if the first sum that
# needs it is ever above zero.
INDICES_THAT_ADD_UP = [each for each in DECLARED if each.adds_up]
INDICES_OF_MONTHS = [each for each in DECLARED if each.of_months]
REPORTED_SUMS = [each for each in SUMS if each.is_reported]
OTHER_SUMS_OF_ANY_LOG = [each for each in SUMS if not each.needs_field and not each.is_reported]
SUMS_NEEDING_A_FIELD = [each for each in SUMS if each.needs_field]
FIRST_SUM_OF_EACH_FIELD = list(
    {each.needs_field: each for each in SUMS_NEEDING_A_FIELD[::-1]}.values()
)
# What earlier totals cannot show if they are ratios with no customer count.
AMOUNTS_OF_CUSTOMERS = [
    *("customers_served", "demanded_minutes"),
    *(each.name for each in REPORTED_SUMS),
    *(each.name for each in DECLARED if each.denominator is None),
]
STORED_SUMS = [
    *(each.name for each in SUMS),
    *(f"rows_without_{each.needs_field}" for each in FIRST_SUM_OF_EACH_FIELD),
    *("rows_without_customers", "rows_without_customer_id", "customers_again"),
]


def index_named(name: str) -> str:
    """Return an index's own name, given it with or without its unit: SAIDI is saidi_minutes."""
    plain = name.lower().replace("-", "_")
    for index in DECLARED:
        if index.name in (plain, f"{plain}_minutes") or plain in index.other_names:
            return index.name
    raise InputError(
        said(
            'There is no index "{name}".{hint} Choose from: {choices}.',
            name=name,
            hint=suggestion(plain, INDICES),
            choices=", ".join(INDICES),
        )
    )
