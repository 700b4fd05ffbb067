"""The columns that no field reads: which are kept as attributes, and which could move a figure."""

import re
from collections.abc import Iterator

from relreport.domain.fields import field_called
from relreport.domain.sentences import Note
from relreport.intake import headers, prediction_shapes, wordings
from relreport.intake.column_profile import ColumnProfile
from relreport.intake.columns import Match, Profiles
from relreport.intake.refusals import map_option

_FLAGS = ("planned", "momentary", "reportable", "major_event", "reinterruption")
_OPPOSITES = {
    "reportable": "not_reportable",
    "major_event": "not_major_event",
    "planned": "unplanned",
}
_MOVE_FIGURES = (
    *(*_OPPOSITES.values(), *_FLAGS, "exclusion", "status", "feeder", "cause", "month"),
    *("customer_minutes", "customer_hours", "saifi", "maifi", "saidi_minutes"),
)
_AMOUNTS = (
    *("customers", "customers_out", "customer_minutes", "customer_hours", "zone_count", "subset"),
    *("minutes", "hours", "seconds", "days", "duration", "count", "total", "kva", "value"),
    *("saidi", "saifi", "caidi", "maifi", "dec", "tiu"),
)
_PERSONAL_VALUE = re.compile(
    r".*\w@\w.*|\+?\(?\d{2,4}\)?[ .-]\d{3,5}[ .-]\d{4}|\d{3}\.\d{3}\.\d{3}-\d\d|-?\d+\.\d{4,}\W+-?\d+\.\d{4,}"
    r"|\d+\w? .*\b(st|street|rd|road|ave|avenue|ln|lane|dr|drive|way|blvd|ct|court|pl|place)\b.*"
    r"|(calle|av|avenida|carrera|rua|travessa)\b.*\d.*"
)


def column_doubt(form: str, name: str, column: str, **more: object) -> Note:
    values = {"form": form, "field": name, "column": column, "option": map_option(name, column)}
    return Note("column_doubt", values | more)


def doubts(match: Match, profiles: Profiles) -> list[Note]:
    """Name the columns that were read on a guess, and the unread ones that would change the figures."""
    notes = [
        column_doubt("guessed_column", name, match.columns[name])
        for name in match.guessed
        if name in match.columns
    ]
    taken = match.settled | match.columns.keys() | match.ambiguous.keys()
    counts = match.columns.get("customers_affected")
    if match.kind == "predictions":
        return [*notes, *prediction_shapes.notes(match, profiles)]
    for column, profile in match.unread(profiles).items():
        likely = _likely_fields(match, column, profile) if profile.values else set()
        for name in (name for name in _MOVE_FIGURES if name in likely):
            if taken.isdisjoint(field_called(match.kind, name).header_names):
                telling = sorted(set(_telling_values(name, column, profile)))[:20]
                notes.append(column_doubt("unread_column", name, column, telling=telling))
                break
        else:
            is_open = match.kind == "outages" and "customers_affected" not in match.settled
            if is_open and _is_another_count(
                column, profile, counts, "customers_affected" in match.guessed
            ):
                form = "second_count" if counts else "unread_column"
                notes.append(column_doubt(form, "customers_affected", column, read=counts))
        if match.kind == "outages" and headers.mentions(column, "end", "duration"):
            marks = [value for value in profile.values if wordings.says(value, "estimate_only")]
            notes += (
                [Note("column_doubt", {"form": "marked_estimates", "column": column})]
                if marks
                else []
            )
    if match.kind == "customers":
        notes += _doubts_on_counts(match, profiles)
    notes += [
        column_doubt("estimated_end", name, column)
        for name, column in match.columns.items()
        if name.startswith("end") and headers.mentions(column, "estimate")
    ]
    return notes


def _doubts_on_counts(match: Match, profiles: Profiles) -> Iterator[Note]:
    summed = match.columns.get("customers_served", "")
    if summed and summed not in profiles and "customers_served" not in match.settled:
        for column, profile in match.unread(profiles).items():
            is_other = headers.mentions(
                column, "id", "number", "total", "subset", "kva", "year", "attribute"
            )
            if (
                profile.values
                and profile.fits("count")
                and not is_other
                and not headers.as_part(column)[1]
            ):
                yield column_doubt(
                    "unread_part", "customers_served", f"{summed}+{column}", part=column
                )
    statuses = profiles.get(match.columns.get("status", ""), ColumnProfile([])).values
    odd = sorted(
        {
            v
            for v in statuses
            if not wordings.says(v, "inactive") and not wordings.says(v, "usual_status")
        }
    )
    if odd and len(set(statuses)) > 1:
        yield Note(
            "column_doubt",
            {"form": "unknown_statuses", "column": match.columns["status"], "statuses": odd},
        )


def _likely_fields(match: Match, column: str, profile: ColumnProfile) -> set[str]:
    kind = match.kind
    rules = [
        r for r in headers.rules_for(column, kind, 1) if not (r.unless and profile.fits(r.unless))
    ]
    likely = {
        r.field for r in rules if profile.fits(r.look) or (r.rank == 1 and r.field == "planned")
    }
    if kind != "outages":
        return likely - {"status"}
    likely |= {r.field for r in headers.rules_for(column, kind, 3) if r.field == "feeder"}
    likely |= {name for name in _FLAGS if headers.mentions(column, name) and profile.fits(name)}
    if headers.mentions(column, "negation"):
        likely = {_OPPOSITES.get(name, name) for name in likely - {"momentary", "reinterruption"}}
    if headers.mentions(column, "exclusion", "excuse", "fault_origin") and not profile.when:
        likely.add("exclusion")
    if headers.mentions(column, "customers") and profile.fits(
        "number"
    ):  # a count, of which a few may be 0 or 1
        likely -= {*_FLAGS, *_OPPOSITES.values(), "exclusion"}
    said = set(profile.values)
    if is_category(profile):  # whatever its name, its values may say enough
        if any(r.look == "planned-words" for r in rules) or "cause" not in match.columns:
            likely |= {
                "planned" for value in said if wordings.says(value, "planned_only") and value != "p"
            }
        if any(r.look == "planned-words" for r in rules):
            likely |= {"planned" for value in said if wordings.named_flag(value, "planned")}
        likely |= {"major_event" for value in said if wordings.says(value, "major_only")}
        likely |= {"status" for value in said if wordings.says(value, "cancelled_only")}
        likely |= {
            "exclusion" for v in said if wordings.classify(v, "exclusions") == "force_majeure"
        }
    return {
        name
        for name in likely
        if name not in _TELLING or any(_telling_values(name, column, profile))
    }


_TELLING = (
    "status",
    "exclusion",
    "reportable",
    "not_reportable",
    "major_event",
    "not_major_event",
    "reinterruption",
)


def _telling_values(name: str, column: str, profile: ColumnProfile) -> Iterator[str]:
    """Yield the values that would change how their rows count, if the column held this field."""
    for value in profile.values:
        if name == "status":
            is_telling = wordings.named_flag(value, "cancelled")
        elif name == "exclusion":
            code = wordings.exclusion(value, {})
            is_telling = code != "none" and bool(
                code or headers.mentions(column, "exclusion", "excuse")
            )
        elif name in (*_FLAGS, *_OPPOSITES.values()):
            own = field_called("outages", name).name
            is_telling = wordings.flag(value, own, negated=name != own) is (own != "reportable")
        else:
            is_telling = False
        if is_telling:
            yield value


def _is_another_count(
    column: str, profile: ColumnProfile, read: str | None, is_guess: bool
) -> bool:
    """Whether a column may count customers affected, and is no part or subset of those that are read."""
    others = ("subset", "served", "minutes", "hours", "duration", "time", "each", "average", "id")
    # Beside a column that may itself be one part, another part is no subset.
    is_lone = (
        bool(read) and "+" not in str(read) and (is_guess or bool(headers.as_part(str(read))[1]))
    )
    is_part = bool(headers.as_part(column)[1] - {"by_number"}) and not is_lone
    is_of_customers = headers.mentions(column, "customers", "customers_out") or (
        headers.mentions(column, "customer") and headers.mentions(column, "affected", "count")
    )
    is_of_customers |= (
        is_lone
        and headers.mentions(column, "affected")
        and not headers.mentions(column, "kva", "transformers")
    )
    is_served = any(r.field == "customers_served" for r in headers.rules_for(column, "outages", 1))
    is_plain = read and headers.is_only(column, "customers", "number count")
    return (
        is_of_customers
        and bool(profile.values)
        and profile.fits("count")
        and not (is_served or headers.mentions(column, *others) or (is_part and read))
        and not (
            is_plain
            and (headers.mentions(str(read), "affected") or headers.own_field(str(read), "outages"))
        )
    )


def is_personal(column: str, profile: ColumnProfile) -> bool:
    """Whether a column may name or locate a person."""
    if headers.mentions(column, "personal") and not headers.is_only(
        column, "town|attribute", "id name"
    ):
        return True
    about = "id number name description affected reported"
    if headers.is_only(column, "name", "last") or headers.is_only(
        column, "customer|customers", about
    ):
        return True
    if headers.mentions(column, "customer") and not headers.mentions(column, "type", "tariff"):
        return True
    return 5 * sum(bool(_PERSONAL_VALUE.fullmatch(v)) for v in profile.values) > len(profile.values)


def is_category(profile: ColumnProfile) -> bool:
    """Whether values are short, as labels are and free text is not."""
    words = sum(len(value.split()) for value in profile.values)
    return words <= 6 * len(profile.values) and profile.when not in ("stamp", "time")


def could_be_attribute(column: str, profile: ColumnProfile) -> bool:
    """Whether a column is fit to group by, provided that it has few enough values."""
    is_number = bool(profile.values) and profile.fits("number")
    is_fraction = is_number and any(re.search(r"[.,]\d", value) for value in profile.values)
    is_amount = is_number and (is_fraction or headers.mentions(column, *_AMOUNTS))
    return (
        is_category(profile)
        and not profile.shapes["date"] + profile.shapes["stamp"] > len(profile.values) / 2
        and not (is_amount and not is_usual_attribute(column))
        and not (is_personal(column, profile) or headers.mentions(column, "free_text"))
        and not (headers.is_row_counter(column) or headers.is_percentage(column))
    )


def is_usual_attribute(column: str) -> bool:
    return headers.mentions(column, "town", "attribute", "zone", "substation")
