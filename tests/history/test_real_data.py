"""Public logs. Expected figures are the publishers' own, or from a separate pandas script."""

import pandas as pd
import pytest
from support import by, lines, one, printed, real, total

from relreport import InputError

pytestmark = pytest.mark.slow


def test_alpine_energy_needs_only_a_customer_count(cli, ws):
    ran = cli("run", real("new-zealand/alpine-energy.csv"), "--customers", 33924)
    assert ran.status == 0
    assert all(
        part in ran.out for part in ("1,557 accepted", "SAIDI 237.07", "skipped", "index.html")
    )
    expected = {
        "saidi_minutes": "237.0721",
        "saifi": "1.44732",
        "maifi": "0.09592",
        "tiu_minutes": "237.3217",
    }
    assert {index: total(ws)[index] for index in expected} == {
        i: printed(v) for i, v in expected.items()
    }
    assert total(ws, "unplanned")["saidi_minutes"] == printed("107.5142")

    sums = pd.read_csv(real("new-zealand/alpine-energy.expected.csv"), dtype={"feeder": str})
    ours = ws.indices().merge(
        sums, how="outer", on=["feeder", "period"], suffixes=("", "_expected")
    )
    assert len(sums) == 321
    for column in ("customers_interrupted", "customer_minutes"):
        assert ours[column].tolist() == pytest.approx(
            ours[f"{column}_expected"].fillna(0).tolist(), abs=0.01
        )
    assert ours["saifi"].isna().all()

    ws.init(rules=real("new-zealand/every-interruption.toml"))
    assert (total(ws)["saidi_minutes"], total(ws)["saifi"]) == (
        printed("237.322"),
        printed("1.5432"),
    )


def test_otagonet_minutes_are_only_the_duration(ws, caplog):
    ws.ingest(real("new-zealand/otagonet.parquet"), customers=20759)
    assert "only repeats the duration" in caplog.text
    assert 'customer_minutes = ""' in (ws.path / "relreport.toml").read_text(encoding="utf-8")
    assert total(ws)["saidi_minutes"] == printed("499.1390")
    ws.init(rules=real("new-zealand/every-interruption.toml"))
    assert (total(ws)["saidi_minutes"], total(ws)["saifi"]) == (
        printed("499.353"),
        printed("2.7670"),
    )


def test_westpower_is_doubled(ws, caplog):
    path = real("new-zealand/westpower.csv")
    counts = one(ws.ingest(path, customers=14417))
    assert total(ws)["saidi_minutes"] == printed("369.5")
    assert len(lines(ws, "identical_rows")) == counts["rows"] // 2
    assert "50.0% of all" in caplog.text
    assert one(ws.ingest(path, drop_duplicates=True))["skipped"] == counts["rows"] // 2
    assert 2 * total(ws)["saidi_minutes"] == printed("369.5")


def test_mainpower_has_swapped_days_and_months(ws):
    path = real("new-zealand/mainpower.csv")
    assert one(ws.ingest(path, customers=49813))["rejected"] == 4
    assert total(ws)["saidi_minutes"] == printed("2975.06")
    starts = pd.read_csv(path)["start_datetime"]
    outside = {index + 2 for index in starts.index[(starts < "2024-04") | (starts >= "2025-04")]}
    assert len(outside) == 164
    assert outside <= set(lines(ws, "day_month_swap"))


def test_pge_states_its_customer_minutes(ws):
    path = real("california/pge-fast-trip-2023.xlsx")
    with pytest.raises(InputError, match=r"2 sheets look like outages.*--sheet"):
        ws.ingest(path)
    assert one(ws.ingest(path, sheet="YTD Outages 010123_123123"))["accepted"] == 2263
    ws.init(rules=real("new-zealand/every-interruption.toml"))
    row = total(ws)
    assert (row["aci"], row["cid_minutes"]) == (1_972_285, 381_592_167)
    assert (row["caidi_minutes"], row["saidi_minutes"]) == (printed("193.477194"), None)


def test_cpuc_shutoffs(ws):
    counts = one(ws.ingest(real("california/cpuc-shutoffs.xlsx")))
    assert (counts["rows"], counts["accepted"]) == (5493, 4893)
    assert total(ws)["aci"] == 3_659_221


def test_ausgrid_has_no_feeder_and_no_end(ws):
    assert one(ws.ingest(real("ausgrid/past-outages.csv")))["accepted"] == 1504
    assert (total(ws)["aci"], total(ws)["caidi_minutes"]) == (749_932, printed("122.5182"))


def test_fitchburg_major_event_days(ws):
    ws.ingest(real("massachusetts/fitchburg-2013-2018.csv"), customers=29232)
    first = total(ws, from_="2013", to="2013")
    assert (first["saifi"], first["saidi_minutes"]) == (printed("1.0666"), printed("112.72"))
    threshold = printed("11.00868")
    assert by(ws.major_days(2018), "date", "threshold_minutes") == dict.fromkeys(
        ["2018-01-23", "2018-09-27", "2018-10-16", "2018-11-03"], threshold
    )
    assert total(ws, from_="2018")["saidi_minutes"] == printed("168.6518")
    assert total(ws, "reportable", from_="2018")["saidi_minutes"] == printed("106.5722")


def test_national_grid_towns_stand_in_for_feeders(ws):
    files = [real(f"massachusetts/national-grid-{name}.csv") for name in ("2015-2018", "towns")]
    counts = ws.ingest(files, map={"feeder": "actual_city_town"})
    assert counts["rows"].iloc[0] == 48_994
    rows = pd.read_csv(files[0]).query("actual_city_town == 'Abington'")
    start, end = (
        pd.to_datetime(rows[f"Date.{side}"] + " " + rows[f"Time.{side}"]) for side in ("Out", "In")
    )
    minutes = (end - start).dt.total_seconds() / 60
    expected = (minutes * rows["Original.Number.Customers.Affected"])[minutes > 5].sum() / 6413
    assert one(ws.indices(period="all", feeder="Abington"))["saidi_minutes"] == pytest.approx(
        expected
    )
