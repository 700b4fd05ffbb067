"""Pandas frames as inputs: read by their types, and archived like files."""

import io
import tempfile
from datetime import date, time
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from support import CASES, by, monthly, real, total

from relreport import InputError, RefusedFiles, Workspace

CORRECTION = CASES / "correction"


def outages(**columns):
    """Two outages: 10 customers for 60 minutes, and 20 for 30. None drops a column."""
    usual = {
        "outage_id": [1, 2],
        "feeder": ["F1", "F2"],
        "start": pd.to_datetime(["2025-03-04 10:00", "2025-03-05 00:00"]),
        "duration_minutes": [60, 30],
        "customers_affected": [10, 20],
    }
    return pd.DataFrame({n: cells for n, cells in (usual | columns).items() if cells is not None})


def test_frames_and_paths_mix_and_a_frame_is_kept_like_a_file(ws, tmp_path, monkeypatch):
    (temporary := tmp_path / "temporary").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(temporary))
    first, later = (pd.read_csv(CORRECTION / name) for name in ("outages.csv", "later.csv"))
    assert ws.run([CORRECTION / "customers.csv", first])["saidi_minutes"].tolist() == [36]
    name = ws.ingest(later)["file"].item()
    assert (name[:6], ws.status()["file"].iloc[-1]) == ("frame-", name)
    assert ws.ingest(first.copy())["already_stored"].item() == len(first)
    assert (len(ws.rebuild()), monthly(ws)) == (3, {"2025-03": 24, "2025-04": 1})
    ws.retract(name)
    assert monthly(ws) == {"2025-03": 36}
    ws.retract(first)
    assert (monthly(ws), ws.check()["passed"].all()) == ({}, True)
    assert not list(temporary.iterdir())


SAME_OUTAGES = {
    "nullable": outages().convert_dtypes(),
    "categories": outages().astype("category"),
    "objects": outages().astype(object),
    "whole floats": outages(outage_id=[1.0, 2.0], customers_affected=[10.0, 20.0]),
    "mixed": outages(customers_affected=pd.Series([np.int8(10), "20"], dtype=object)),
    "decimals": outages(duration_minutes=[Decimal("60.000"), Decimal("30.000")]),
    "timedeltas": outages(duration_minutes=pd.to_timedelta([60, 30], unit="min")),
    "numpy's own": outages(duration_minutes=pd.Series([np.timedelta64(1, "h"), 30], dtype=object)),
    "nanoseconds": outages().astype({"start": "datetime64[ns]"}),
    "dates and times": outages(
        start=None, start_date=[date(2025, 3, 4), date(2025, 3, 5)], start_time=[time(10), time()]
    ),
    "midnights and times": outages(
        start=None,
        start_date=pd.to_datetime(["2025-03-04", "2025-03-05"]),
        start_time=["10:00", "00:00"],
    ),
    "named index": outages().set_index(["feeder", "start"]),
    "index and column": outages().set_index("feeder", drop=False),
    "row labels": outages().set_axis([7, 7]),
    "odd other columns": outages(notes=[[{"a": 1}], {"feeder": "F9"}], blob=[b"\xff", "\ud800"]),
    "two header rows": outages().set_axis(
        pd.MultiIndex.from_tuples([(*n.split("_"), "")[:2] for n in outages()]), axis="columns"
    ),
}


@pytest.mark.parametrize("name", SAME_OUTAGES)
def test_types_and_indexes_do_not_change_the_rows(ws, name):
    rows = ws.inspect(SAME_OUTAGES[name])
    assert rows[["line", "outage_id", "feeder", "start", "customer_minutes"]].values.tolist() == [
        [1, "1", "F1", pd.Timestamp("2025-03-04 10:00"), 10 * 60],
        [2, "2", "F2", pd.Timestamp("2025-03-05 00:00"), 20 * 30],
    ]


@pytest.mark.parametrize("dtype", ["float64", "float32", "Float32", object])
@pytest.mark.parametrize("decimal", [None, ","])
def test_a_number_is_never_read_as_thousands_nor_text_as_a_number(ws, dtype, decimal):
    hours = pd.Series([1.234, 3.0], dtype=dtype)
    frame = outages(outage_id=["007", "1E5"], duration_minutes=None, duration_hours=hours)
    found = by(ws.inspect(frame, decimal=decimal), "outage_id", "duration_minutes")
    assert found == pytest.approx({"007": 1.234 * 60, "1E5": 180}, abs=1e-9)


def test_a_duration_may_pass_a_day(ws):
    frame = outages(duration_minutes=None, duration=pd.to_timedelta(["2 days 01:30:00", "45s"]))
    assert ws.inspect(frame)["duration_minutes"].tolist() == [49.5 * 60, 0.75]


@pytest.mark.parametrize("zone", ["America/Chicago", "UTC"])
def test_times_with_a_zone_keep_their_instant(ws, zone):
    # Chicago's clocks go back at 07:00 UTC on 2 November, and are five hours behind before that.
    start = pd.to_datetime(["2025-11-01 03:00", "2025-11-02 06:30"], utc=True).tz_convert(zone)
    frame = outages(start=start, end=start + pd.Timedelta(hours=1), duration_minutes=None)
    ws.ingest(frame, timezone="America/Chicago")
    assert monthly(ws, "customer_minutes") == {"2025-10": 10 * 60, "2025-11": 20 * 60}


def test_without_a_workspace_zone_a_time_keeps_its_own_clock(ws):
    start = pd.to_datetime(["2025-03-31 23:00", "2025-04-01 00:00"]).tz_localize("America/Chicago")
    assert ws.inspect(outages(start=start))["start"].tolist() == start.tz_localize(None).tolist()


def test_missing_cells_are_blank_and_lines_are_positions_from_1(ws):
    frame = pd.concat([outages(outage_id=[n, n + 1]) for n in range(0, 12, 2)], ignore_index=True)
    frame = frame.astype({"customers_affected": "Int64", "duration_minutes": float})
    frame.loc[2, "start"], frame.loc[4, "customers_affected"] = pd.NaT, pd.NA
    frame.loc[6, "duration_minutes"] = np.nan
    ws.ingest(frame.set_axis(range(100, 112)))
    assert by(ws.quality("rejected"), "line", "outage_id") == {3: "2", 5: "4"}
    assert by(ws.quality("open"), "line", "outage_id") == {7: "6"}
    assert total(ws)["customer_minutes"] == 9 * 600


def test_columns_without_names_can_be_mapped(ws):
    frame = (
        outages(start=None).set_axis(range(4), axis="columns").set_axis(outages()["start"].array)
    )
    ws.ingest(frame, map={"start": "index", "duration_minutes": "2", "customers_affected": "3"})
    assert total(ws)["customer_minutes"] == 1200


def test_a_repeated_column_name_is_ambiguous_as_in_a_file(ws):
    counts = pd.DataFrame([[10, 1], [20, 2]], columns=["Customers Out"] * 2)
    frame = pd.concat([outages(customers_affected=None), counts], axis="columns")
    with pytest.raises(RefusedFiles, match=r"(?s)^frame-\w+\.jsonl was refused.*could each be"):
        ws.ingest(frame)


def test_a_frame_without_rows_covers_a_quiet_month(ws):
    ws.ingest(outages(), customers=100)
    ws.ingest(outages().iloc[:0], covers="2025-04")
    assert monthly(ws) == {"2025-03": 12, "2025-04": 0}


def test_counts_may_have_periods_for_months(ws):
    months = pd.period_range("2025-03", periods=1, freq="M", name="month")
    ws.ingest(outages(), pd.DataFrame({"customers_served": [200]}, months))
    assert monthly(ws) == {"2025-03": 6}


@pytest.mark.parametrize(
    "wrong",
    [
        outages()["feeder"],
        {"start": []},
        [{"start": 1}],
        np.ones((2, 2)),
        io.StringIO("a"),
        7,
        None,
    ],
    ids=lambda wrong: type(wrong).__name__,
)
def test_other_types_are_refused_before_anything_is_stored(ws, wrong):
    with pytest.raises(InputError, match="Give a path, a pandas DataFrame"):
        ws.ingest(outages(), wrong)
    assert not ws.path.exists()


def test_a_frame_needs_columns_and_inspect_takes_one(ws):
    with pytest.raises(InputError, match="no columns"):
        ws.ingest(pd.DataFrame())
    with pytest.raises(InputError, match="one file or frame"):
        ws.inspect([outages(), outages()])


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["new-zealand/alpine-energy.csv", "massachusetts/fitchburg-2013-2018.csv"]
)
def test_a_public_log_read_by_pandas_gives_the_files_figures(ws, name):
    path, from_file = real(name), Workspace("from-file")
    from_file.ingest(path, customers=30_000)
    ws.ingest(pd.read_csv(path), customers=30_000)
    for scope in ("all", "normalized"):
        assert_frame_equal(ws.indices(scope=scope), from_file.indices(scope=scope))
