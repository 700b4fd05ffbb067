"""Diagnostics of a fleet's Weibull fit."""

from scipy import special

from relreport.assets import register, weibull
from relreport.assets.fleet import Fleet
from relreport.assets.register import FAILED, IN_SERVICE
from relreport.base.errors import InputError
from relreport.base.messages import said, said_of

_FEW_FAILURES = 10
# How much the log-likelihood gains if the records are assumed to begin at their first failure.
# For complete records, a gain above g has a probability of about exp(-g).
_WARNING_GAIN, _REFUSED_GAIN = 4, 10


def fit_warnings(fleet: Fleet) -> list[str]:
    """Return the reasons to distrust the fit.

    Raises:
        InputError: No unit can be used, or the records clearly start late and no date is given.
    """
    if fleet.observed.empty:
        raise InputError(
            f"No unit was in service between the start of the records and {fleet.as_of}."
            " Check --records-from and --as-of."
        )
    warnings = [] if fleet.records_from else _check_start_of_records(fleet)
    failures, fit, row = fleet.count(FAILED), fleet.fit, fleet.summary().iloc[0]
    if not fleet.count(IN_SERVICE):
        warnings.append(
            said(
                "No unit is in service. If the register lists only those that failed, add the"
                " rest: without them lives come out far too short."
            )
        )
    if not fit.best:
        if fleet.shape:
            return [*warnings, said("With no failure there is no best curve, only a bound on it.")]
        return [
            *warnings,
            said_of(
                "The register's {count:,} failure cannot settle how the rate grows with"
                " age, so the projection is undefined. Give --shape from a like fleet.",
                "The register's {count:,} failures cannot settle how the rate grows with"
                " age, so the projection is undefined. Give --shape from a like fleet.",
                failures,
            ),
        ]
    if failures < _FEW_FAILURES:
        warnings.append(
            said_of(
                "The fit rests on only {count:,} failure, so it is rough.",
                "The fit rests on only {count:,} failures, so it is rough.",
                failures,
            )
        )
    if any(fit.is_open):
        warnings.append(said("The failures leave the shape open, so the intervals are undefined."))
    if fit.best.shape <= 1:
        warnings.append(said("The rate does not rise with age, so a new unit would do no better."))
    elif not fleet.shape and not row["shape_low"] > 1:
        warnings.append(
            said("The shape may be 1, so the failures do not prove that these units age.")
        )
    return warnings + _check_goodness_of_fit(fleet)


def _check_start_of_records(fleet: Fleet) -> list[str]:
    exits = fleet.observed.loc[fleet.observed["state"] == FAILED, "ended"]
    if not fleet.fit.boundary or exits.empty:
        return []
    first = min(exits, key=lambda period: period.start_time)
    late = register.observed(register.lives(fleet.units, fleet.now, register.span(first).start))
    gain = weibull.fit(late, None, fleet.shape).log_likelihood - fleet.fit.log_likelihood
    oldest = min(period.year for period in fleet.observed["installed"].unique())
    text = said(
        "Units were installed from {oldest}, but none failed before {first}. If failures were"
        " recorded only from some date, give it, as in --records-from {year}. If none is"
        " missing, give --records-from {oldest}.",
        oldest=oldest,
        first=str(first),
        year=first.year,
    )
    if gain > _REFUSED_GAIN:
        raise InputError(text)
    return [text] if gain > _WARNING_GAIN else []


def _check_goodness_of_fit(fleet: Fleet) -> list[str]:
    """Test the Poisson deviance, on the age bands with five expected or observed failures."""
    bands = fleet.ages().loc[lambda b: b[["failures", "expected_failures"]].max(axis=1) >= 5]
    seen, expected = bands["failures"], bands["expected_failures"]
    deviance = 2 * special.kl_div(seen, expected).sum()
    if len(bands) < 3 or special.chdtrc(len(bands) - 1, deviance) > 0.002:
        return []
    return [
        said(
            "One Weibull curve fits these failures badly: see --show ages. Early failures, or units"
            " of different makes, may need a register of their own."
        )
    ]
