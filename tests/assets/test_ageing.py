"""Ageing, against known parameters, SciPy's own fit, closed forms and simulated fleets."""

import io
import math
from datetime import date

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import integrate, optimize, stats
from support import ROOT, by, one, write

from relreport import InputError, ageing
from relreport.assets import renewal, weibull

END = np.datetime64("2025-01-01")
YEAR = 365.25


def fleet(seed, count=400, shape=3, scale=40, since="1900", precision="D"):
    """Return a register as of 2024, from which units that left before `since` are missing."""
    random = np.random.default_rng(seed)
    born = END - random.integers(1, 55 * YEAR, count)
    failed = born + (scale * random.weibull(shape, count) * YEAR).astype(int)
    retired = born + (random.exponential(200, count) * YEAR).astype(int)
    ended = np.minimum(failed, retired)

    def texts(days, is_known):
        return np.where(is_known, days.astype(f"datetime64[{precision}]").astype(str), None)

    table = {
        "unit": np.arange(count),
        "installed": texts(born, True),
        "failed": texts(failed, (failed == ended) & (ended < END)),
        "retired": texts(retired, (retired < failed) & (ended < END)),
    }
    return pd.DataFrame(table)[ended >= np.datetime64(since)]


def lives(ages, is_failure, entry=0.0):
    at = np.where(is_failure, ages, np.nan)
    return pd.DataFrame({"entry": entry, "age": ages, "earliest": at, "latest": at + 1e-6})


def register(*rows):
    return pd.read_csv(io.StringIO("\n".join(["unit,installed,failed,retired,status", *rows])))


def test_the_fit_matches_scipy():
    table = fleet(1)
    ended = pd.to_datetime(table["failed"].fillna(table["retired"]).fillna("2025-01-01"))
    ages = (ended - pd.to_datetime(table["installed"])).dt.days / YEAR
    data = stats.CensoredData.right_censored(ages, table["failed"].isna())
    shape, _, scale = stats.weibull_min.fit(data, 2, floc=0, scale=30)
    row = one(ageing(table, "fit", as_of=2024))
    assert (row["shape"], row["scale_years"]) == approx((shape, scale), rel=3e-4)
    assert row["mean_life_years"] == approx(stats.weibull_min(shape, 0, scale).mean(), rel=3e-4)
    assert row["observed_rate"] == approx(table["failed"].count() / ages.sum(), rel=3e-4)


@pytest.mark.parametrize(
    ("shape", "since", "precision"),
    [(3, None, "D"), (3, "2010", "M"), (2, "2010", "Y"), (0.7, None, "Y")],
)
def test_known_parameters_are_recovered(shape, since, precision):
    table = fleet(2, 4000, shape, since=since or "1900", precision=precision)
    row = one(ageing(table, "fit", 2024, since, confidence=0.99))
    assert row["shape_low"] < shape < row["shape_high"] < 1.4 * row["shape_low"]
    assert row["scale_years_low"] < 40 < row["scale_years_high"] < 1.4 * row["scale_years_low"]


def test_the_intervals_end_where_the_profile_likelihood_has_fallen_enough():
    random = np.random.default_rng(3)
    entry = random.uniform(0, 20, 60)
    life = 40 * ((entry / 40) ** 3 + random.exponential(size=60)) ** (1 / 3)
    ages, is_failure = np.minimum(life, entry + 20), life < entry + 20

    def likelihood(shape, scale):
        curve = stats.weibull_min(shape, 0, scale)
        own = np.where(is_failure, curve.logpdf(ages), curve.logsf(ages))
        return (own - curve.logsf(entry)).sum()

    def fall(function, bounds):
        least = optimize.minimize_scalar(lambda x: -function(x), bounds=bounds).fun
        return 2 * (likelihood(fit.best.shape, fit.best.scale) + least)

    fit = weibull.fit(lives(ages, is_failure, entry), 0.9)
    for shape in fit.interval(lambda curve: curve.shape)[1:]:
        assert fall(lambda x, s=shape: likelihood(s, x), (10, 200)) == approx(2.7055, abs=0.001)
    for scale in fit.interval(lambda curve: curve.scale)[1:]:
        assert fall(lambda x, s=scale: likelihood(x, s), (0.5, 9)) == approx(2.7055, abs=0.02)


def test_late_records_are_refused_until_their_start_is_given():
    table = fleet(4, since="2010")
    with pytest.raises(InputError, match="--records-from 2010"):
        ageing(table)
    whole = one(ageing(fleet(4), "fit", 2024, 2010))
    assert whole["before_records"] == 400 - len(table)
    assert whole["shape"] == approx(one(ageing(table, "fit", 2024, 2010))["shape"])


def test_a_constant_rate_projects_by_its_closed_forms():
    """Two failures in 100 unit-years: 0.02 a year, for each of the 8 units in service."""
    rows = [f"u{n},2015-01-01" for n in range(8)]
    table = register(*rows, "a,2000-01-01,2012-01-01", "b,2000-01-01,2008-01-01")
    options = {"shape": 1, "repair_hours": 438, "years": 5, "records_from": 2000}
    years = ageing(table, as_of=2024, **options)
    assert years["year"].tolist() == [2025, 2026, 2027, 2028, 2029]
    assert years["expected_failures"].tolist() == approx([0.16] * 5, rel=1e-3)
    assert years["survivors"].tolist() == approx(8 * np.exp(-0.02 * np.arange(1, 6)), rel=1e-4)
    assert years["availability"].tolist() == approx([1 / 1.001] * 5)
    assert (years["availability_low"] < years["availability"]).all()
    half = ageing(table, as_of="2024-07-01", **options).iloc[0]
    assert (half["year"], half["months_covered"]) == (2024, approx(6))
    assert half["expected_failures"] == approx(8 * 2 / 96 / 2, rel=1e-3)


def test_renewals_match_a_simulated_fleet():
    ages, curve = np.array([0.3, 7.77, 19.0]), weibull.Weibull(2.5, 0, 12)
    first, every = renewal.failures_by(curve, ages, np.array([1, 10, 30.0]))
    life = stats.weibull_min(2.5, 0, 12)
    assert first == approx(
        [(1 - life.sf(ages + t) / life.sf(ages)).sum() for t in (1, 10, 30)], 1e-4
    )
    draws = np.random.default_rng(5).exponential(size=(10, 50_000, 3))
    draws[0] += (ages / 12) ** 2.5
    times = (12 * draws**0.4).cumsum(axis=0) - ages
    assert every == approx([(times < t).sum() / 50_000 for t in (1, 10, 30)], abs=0.02)


def test_each_unit_needs_action_when_its_availability_falls_below_the_target():
    table, options = fleet(6), {"as_of": 2024, "repair_hours": 200, "min_availability": 0.999}
    fit, units = one(ageing(table, "fit", **options)), ageing(table, "units", **options)
    life = stats.weibull_min(fit["shape"], 0, fit["scale_years"])

    def availability(age):
        return 1 / (1 + life.pdf(age) / life.sf(age) * 200 / 8760)

    assert len(units) == 400
    units = units.query("state == 'in_service'")
    ages, due = units["age_years"].to_numpy(), units["action_year"].to_numpy(float)
    assert units["availability"].tolist() == approx(availability(ages))
    assert (availability(ages + due + 1 - 2025) < 0.999).all()
    assert ((availability(ages + due - 2025) < 0.999) == units["is_overdue"]).all()
    assert units["chance_in_a_year"].iloc[0] == approx(
        integrate.quad(life.pdf, ages[0], ages[0] + 1)[0] / life.sf(ages[0])
    )
    counted = by(ageing(table, "actions", **options), "action_year", "units")
    assert counted == units["action_year"].value_counts().to_dict()


def test_no_failure_or_one_gives_no_curve_unless_the_shape_is_given():
    rows = [f"u{n},2015-01-01" for n in range(10)]
    for table in (register(*rows), register(*rows, "a,2015,2020")):
        years = ageing(table, as_of=2024)
        assert years[["expected_failures", "expected_failures_high", "shape"]].isna().all(axis=None)
        assert "Give --shape" in years.attrs["notes"][-1]
    assert ageing(table, "actions").to_dict("list")["units"] == [10]
    # No failure in ten units of ten years: 10 (10 / scale)³ is at most -ln 0.05.
    row = one(ageing(register(*rows), "fit", 2024, shape=3))
    assert (row["scale_years"], row["scale_years_high"], row["observed_rate"]) == (None, None, 0)
    assert row["scale_years_low"] == approx(10 * (10 / -math.log(0.05)) ** (1 / 3), rel=1e-3)
    assert row["observed_rate_high"] == approx(-math.log(0.05) / 100, rel=1e-3)
    # With one, at 5 years, the scale's cube is the sum of the ages' cubes.
    row = one(ageing(register(*rows, "a,2015-01-01,2020-01-01"), "fit", 2024, shape=3))
    assert row["scale_years"] == approx(10_125 ** (1 / 3), rel=1e-3)


def test_the_shape_is_undetermined_if_all_failures_are_at_the_greatest_age():
    table = register("a,1990-01-01,2020-01-01", "b,1990-01-01,2020-01-01", "c,2010")
    assert one(ageing(table, "fit"))["shape"] is None


def test_every_row_has_one_state_as_of_an_earlier_date():
    table = register(
        "old,1980,1995",
        "old,1995,2012",
        "later,1990,2021",
        "gone,1990,,2010",
        "burnt,1991,,2014,Quemado",
        "new,2018",
        "fine,2000,En servicio",
    )
    units = ageing(table, "units", as_of=date(2015, 12, 31), records_from=2000)
    assert by(units, "line", "state") == {
        **{2: "before_records", 3: "failed", 4: "in_service", 5: "retired"},
        **{6: "failed", 7: "not_yet_installed", 8: "in_service"},
    }
    assert by(units, "line", "age_years")[4] == 25.5
    assert "(the latest date in the register" in ageing(table, records_from=1980).attrs["notes"][0]


def test_a_bathtub_curve_gets_a_warning_and_the_age_bands_add_up():
    early = fleet(7, 600, shape=1, scale=2).assign(unit=lambda rows: rows["unit"] + 5000)
    table = pd.concat([fleet(8, 2000, shape=5), early])
    ages = ageing(table, "ages")
    assert ages["failures"].sum() == table["failed"].count()
    assert "fits these failures badly" in ages.attrs["notes"][-1]


def test_every_problem_is_reported_at_once(cli):
    write(
        "r.csv",
        """
        unit,installed,failed,retired,status
        A,1990,1985,,
        B,,,,
        C,25/03/65,,,
        D,1990,yes,,
        E,1990,,,failed
        F,1990,2001,,in service
        G,1990,,,
        g,1995,,,
        H,1900-01-01,,,
        I,1990,9999-12-31,,
        J,1990,2010,2005,
        """,
    )
    outcome = cli("ageing", "r.csv", "--day-first")
    assert outcome.status == 2
    for expected in (
        "line 2: it left service before it was installed",
        "line 3: installed is empty",
        "line 4: it is installed in the future (2065-03-25)",
        'line 5: failed is "yes", which is not a date',
        "line 6: status is failed, but there is no date",
        "line 7: it is in service, yet has failed",
        'line 9: "g" is on another line too',
        "line 10: installed is 1900-01-01, which cannot be right",
        "line 11: it leaves service in the future",
        "line 12: it was retired (2005) before it failed (2010)",
    ):
        assert expected in outcome.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"as_of": "01/02/2020"}, "Write 2024"),
        ({"as_of": 2999}, "in the future"),
        ({"as_of": 1970}, "No unit was in service"),
        ({"records_from": 2020}, "must come before"),
        ({"min_availability": 0.999}, "needs --repair-hours"),
        ({"min_availability": 99.9, "repair_hours": 5}, "between 0 and 1"),
        ({"confidence": 90}, "--confidence must be"),
    ],
)
def test_a_wrong_option_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        ageing(register("a,1990", "b,1990,2000"), **options)


def test_a_future_failure_is_not_reported_as_a_bad_installation_date():
    with pytest.raises(InputError, match=r"1 problem:\s.*leaves service in the future"):
        ageing(write("a.csv", "unit,installed,failed\nD,2002,2202"))


def test_a_spanish_workbook_and_file_give_the_same(cli):
    path = ROOT / "examples/assets/transformers.csv"
    table = pd.read_csv(path, dtype=str)
    table.columns = ["Número de serie", "Fecha de instalación", "Fecha de falla", "Fecha de baja"]
    local = table.replace(r"(\d{4})-(\d\d)-(\d\d)", r"\3/\2/\1", regex=True)
    write("r.csv", local.to_csv(sep=";", index=False), "cp1252")
    cells = table.map(
        lambda t: t if t[0] == "T" else pd.Timestamp(t) if "-" in t else int(t), "ignore"
    )
    cells.to_excel("r.xlsx", index=False)
    first, *others = (
        cli("ageing", each, "--records-from", 2005, "--show", "fit", "--format", "json").json
        for each in (path, "r.csv", "r.xlsx")
    )
    assert others == [first, first]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%d 00:00:00.000", "%Y-%m-%dT00:00:00Z", "%d/%m/%Y 0:00", "%m/%d/%Y 12:00:00 AM"]
)
def test_a_registers_dates_may_carry_a_time(form):
    table = fleet(1, 60)
    dated = {c: pd.to_datetime(table[c]).dt.strftime(form) for c in table.columns.drop("unit")}
    found = ageing(table.assign(**dated), "fit", as_of=2024)
    pd.testing.assert_frame_equal(found, ageing(table, "fit", as_of=2024))
