"""The cases of tests/cases/record, whose README gives their right figures."""

import pandas as pd
import pytest
from support import ROOT, answer, asked, lines, monthly, one, real, sampled, total

from relreport import InputError


def take(ws, case, *names, **options):
    paths = [ROOT / f"tests/cases/record/{case}/{name}.csv" for name in names]
    if not list(paths[0].parent.glob("customers*")):
        options = {"customers": 1000} | options
    return ws.ingest(paths, **options)


def saidi(ws):
    return {
        month: pytest.approx(value) for month, value in monthly(ws).items() if value is not None
    }


@pytest.mark.parametrize("order", [("jan", "feb"), ("feb", "jan")])
def test_cut_by_restoration(ws, order):
    take(ws, "cut-by-restoration", *order, style="months", cut_by="end")
    assert (saidi(ws), asked(ws)) == ({"2025-01": 192.6, "2025-02": 0.6}, [])
    assert monthly(ws, "partial") == {"2025-01": False, "2025-02": False}


def test_cut_by_restoration_with_no_style(ws):
    take(ws, "cut-by-restoration", "jan", "feb")
    question = one(ws.review())
    assert (question["rule"], question["customer_minutes"]) == ("another_step", 900 * 180)
    assert "--style months --cut-by end" in question["message"]
    assert saidi(ws)["2025-01"] == 30.6
    answer(ws, "another_step", "both")
    assert (saidi(ws)["2025-01"], asked(ws)) == (192.6, [])


def test_false_alarm(ws):
    counts = take(ws, "false-alarm", "march", "march-v2", style="months")
    assert counts[["already_stored", "replaced", "removed"]].values.tolist()[1] == [3, 0, 1]
    assert (saidi(ws), asked(ws)) == ({"2025-03": 18}, [])


def test_false_alarm_with_no_style(ws):
    take(ws, "false-alarm", "march", "march-v2")
    question = one(ws.review())
    assert (question["rule"], question["customer_minutes"]) == ("omitted", 900 * 240)
    assert (question["assumed"], saidi(ws)) == ("keep", {"2025-03": 234})
    answer(ws, "omitted", "remove")
    assert (saidi(ws), asked(ws)) == ({"2025-03": 18}, [])


@pytest.mark.parametrize("order", [("night1", "night2"), ("night2", "night1")])
def test_rolling_window(ws, order):
    take(ws, "rolling-window", *order, style="window")
    assert (saidi(ws), asked(ws)) == ({"2025-03": 18.6, "2025-04": 6.6}, [])
    assert monthly(ws, "partial") == {"2025-03": False, "2025-04": True}


def test_a_rolling_window_is_never_wiped_in_silence(ws, caplog):
    take(ws, "rolling-window", "night1", "night2")
    assert (asked(ws), one(ws.review())["customer_minutes"]) == (["omitted"], 600)
    assert "--replace" not in caplog.text
    take(ws, "rolling-window", "night2", style="months")
    assert (saidi(ws)["2025-03"], asked(ws)) == (11.4, ["large_removal"])
    take(ws, "rolling-window", "night2", style="window")
    assert (saidi(ws)["2025-03"], asked(ws)) == (18.6, [])


def test_start_corrected(ws):
    take(ws, "start-corrected", "march", "fix", style="changes")
    assert (saidi(ws), asked(ws)) == ({"2025-03": 23}, [])


def test_start_corrected_with_no_style(ws):
    take(ws, "start-corrected", "march", "fix")
    assert saidi(ws) == {"2025-03": 41}
    assert "--style changes" in one(ws.review())["message"]
    answer(ws, "id_under_two_dates", "corrects")
    assert (saidi(ws), asked(ws)) == ({"2025-03": 23}, [])


def test_same_minute_no_id(ws):
    take(ws, "same-minute-no-id", "jan", "late-ticket")
    assert saidi(ws) == {"2025-01": 6.06}
    answer(ws, "another_step", "both")
    assert (saidi(ws), asked(ws)) == ({"2025-01": 126.06}, [])


def test_feeder_mapped_later(ws):
    take(ws, "feeder-mapped-later", "ytd-jan")
    take(ws, "feeder-mapped-later", "ytd-feb", map={"feeder": "Town"})
    assert (saidi(ws), asked(ws)) == ({"2025-01": 12, "2025-02": 12}, [])


def test_cancelled_tickets(ws):
    assert one(take(ws, "cancelled-tickets", "march"))["skipped"] == 2
    assert (saidi(ws), asked(ws), lines(ws, "cancelled", "skipped")) == ({"2025-03": 6}, [], [3, 4])


def test_zone_changed(ws):
    take(ws, "zone-changed", "local", "utc", timezone="America/Los_Angeles")
    assert (saidi(ws), asked(ws)) == ({"2025-03": 6, "2025-04": 30}, ["moved_hours"])
    answer(ws, "moved_hours", "utc")
    assert saidi(ws) == {"2025-03": 30, "2025-04": 6}


@pytest.mark.parametrize(("case", "doubled"), [("resent-with-seconds", 0.7), ("two-extracts", 0.8)])
@pytest.mark.parametrize("by_answer", [False, True])
def test_rows_that_look_doubled(ws, case, doubled, by_answer):
    take(ws, case, "log")
    assert (total(ws)["saifi"], asked(ws)) == (doubled, ["identical_rows"])
    if by_answer:
        answer(ws, "identical_rows", "drop")
    else:
        take(ws, case, "log", drop_duplicates=True)
    assert (total(ws)["saifi"], asked(ws)) == (0.4, [])


def test_two_switchings(ws):
    take(ws, "two-switchings", "log")
    assert (saidi(ws), asked(ws), len(ws.quality())) == ({"2025-03": 6.532}, [], 0)


def test_thin_months(ws):
    take(ws, "thin-months", "log")
    assert monthly(ws, "partial") == {"2025-03": False, "2025-04": True, "2025-05": True}


def test_feeder_renamed(ws):
    take(ws, "feeder-renamed", "march", "customers-march", "customers-april")
    assert (total(ws)["customers_served"], saidi(ws)) == (5000, {"2025-03": 7.2})
    answer(ws, "vanished_feeders", "renamed")
    assert (total(ws)["customers_served"], saidi(ws), asked(ws)) == (3000, {"2025-03": 12}, [])
    assert ws.indices()["feeder"].tolist() == ["North", "S-12"]


@pytest.mark.parametrize("by_answer", [False, True])
def test_counts_grow(ws, by_answer):
    take(ws, "counts-grow", "march", "customers-march", "customers-april")
    assert (saidi(ws), asked(ws)) == ({"2025-03": 11.25}, ["undated_counts"])
    if by_answer:
        answer(ws, "undated_counts", "from-2025-04")
    else:
        take(ws, "counts-grow", "customers-april", as_of="2025-04")
    assert (saidi(ws), asked(ws)) == ({"2025-03": 12}, [])


def test_count_dips(ws):
    take(ws, "count-dips", "log", "customers")
    assert all(part in one(ws.review())["message"] for part in ("2025-11", "600", "line 3"))
    assert monthly(ws, "saifi")["2025-11"] == 500 / 600
    answer(ws, "count_dip", "mistake")
    assert (monthly(ws, "saifi")["2025-11"], asked(ws)) == (0.1, [])


def test_earlier_totals(ws):
    with pytest.raises(InputError, match="--map saidi_minutes=SAIDI"):
        take(ws, "earlier-totals", "filed-2024")
    counts = take(ws, "earlier-totals", "filed-2024", map={"saidi_minutes": "SAIDI"})
    february = one(ws.indices("system", from_="2024-02", to="2024-02"))
    assert (one(counts)["kind"], february["saidi_minutes"]) == ("totals", pytest.approx(8))
    assert (february["earlier_totals"], february["maifi"]) == (True, None)


def test_totals_or_a_model(ws):
    assert one(take(ws, "earlier-totals", "last-year-actuals"))["kind"] == "predictions"
    answer(ws, "totals_or_model", "totals")
    years = ws.indices(period="year")[["feeder", "saidi_minutes", "saifi", "earlier_totals"]]
    assert years.round(9).values.tolist() == [["North", 190, 2.4, True], ["South", 70, 0.9, True]]
    assert asked(ws) == []


def split(path, month_of):
    """Write a real log as one file a month, with every cell as it is."""
    rows = pd.read_csv(path, dtype=str, keep_default_na=False)
    for month, own in rows.groupby(month_of(rows).dt.strftime("%Y-%m")):
        own.to_csv(f"{month}.csv", index=False)
        yield f"{month}.csv"


@pytest.mark.slow
@pytest.mark.parametrize("declared", sampled([True, False], [True]))
def test_national_grid_split_by_restoration(ws, declared):
    path = real("massachusetts/national-grid-2015-2018.csv")
    files = list(split(path, lambda rows: pd.to_datetime(rows["Date.In"])))
    style = {"style": "months", "cut_by": "end"} if declared else {}
    files = [name for name in files if "2017-08" < name < "2018-05"]  # all that bear on October
    ws.ingest(files, customers=1_300_000, month_first=True, **style)
    if not declared:
        answer(ws, "another_step", "both", always=True)
    assert monthly(ws)["2017-10"] == pytest.approx(253.76, abs=0.005)


@pytest.mark.slow
@pytest.mark.parametrize("style", sampled([None, "months"], [None]))
def test_alpines_monthly_exports_raise_no_question(ws, style):
    path = real("new-zealand/alpine-energy.csv")
    files = list(split(path, lambda rows: pd.to_datetime(rows["start_datetime"])))
    ws.ingest(files, customers=33_924, style=style)
    assert total(ws)["saidi_minutes"] == pytest.approx(237.0721, abs=5e-5)
    assert set(asked(ws)) <= {"identical_rows", "long_duration"}  # which the whole log raises too


@pytest.mark.parametrize("style", sampled([None, "months"], ["months"]))
def test_the_demos_monthly_exports_raise_no_question(ws, demo, style):
    assert asked(demo) == []
    log = demo.status().query("kind == 'outages'")["sha256"].iloc[0]
    files = list(
        split(demo.path / "archive/files" / log, lambda rows: pd.to_datetime(rows["start"]))
    )
    ws.ingest(files[-8:], style=style)
    assert asked(ws) == []
