"""A column that could change a figure is read or asked about; the others are attributes, or stay private."""

import zipfile
from pathlib import Path

import pytest
from support import ROOT, answer, asked, by, edited, log, minutes, monthly, one, total, write

from relreport import InputError
from relreport.base.exports import csv_text, records

BASE = "id,start,minutes,customers"


def beside(name, columns, *cells, month=3):
    """A log of one-hour outages of 10, 20, 40... customers, with further columns."""
    rows = (
        f"T{month}{n},2025-{month:02}-{n + 1:02} 10:00,60,{10 * 2**n},{cell}"
        for n, cell in enumerate(cells)
    )
    return log(name, *rows, header=f"{BASE},{columns}")


def notes(ws, path, **options):
    return "\n".join(ws.inspect(path, **options).attrs["notes"])


@pytest.mark.parametrize(
    ("column", "cells", "field"),
    [
        ("Include in SAIDI", ("Y", "N"), "reportable"),
        ("Counts toward indices", ("Yes", "No"), "reportable"),
        ("Computa indicador", ("Sí", "No"), "reportable"),
        ("Non-Reportable", ("N", "Y"), "not_reportable"),
        ("Excluded", ("N", "Y"), "exclusion"),
        ("Non-MED", ("Y", "N"), "not_major_event"),
        ("Pre-arranged?", ("Y", "N"), "planned"),
        ("Deleted", ("0", "1"), "status"),
        ("Omit", ("", "X"), "exclusion"),
        ("MED", ("0", "1"), "major_event"),
        ("IsMajorEventDay", ("false", "true"), "major_event"),
        ("Dia Crítico", ("Não", "Sim"), "major_event"),
        ("Re-interruption Stage", ("N", "Y"), "reinterruption"),
        ("Naturaleza xyz", ("Programada", "No programada"), "planned"),
    ],
)
def test_usual_flags_are_read(ws, column, cells, field):
    assert f'{field} <- "{column}"' in notes(ws, beside("a.csv", column, *cells))


@pytest.mark.parametrize(
    ("column", "cells", "doubt"),
    [
        ("PUC Reportable Under Docket", ("Y", "N"), "reportable"),
        ("Disposition", ("Closed", "Cancelled"), "status"),
        ("Dictamen", ("Ninguno", "Fuerza mayor"), "exclusion"),
        ("Day Type", ("Normal", "Major Event"), "major_event"),
        ("Non-MED per state rule", ("Y", "N"), "not_major_event"),
        ("STPIS Exclusion Clause", ("", "3.3(a)(5)"), "exclusion"),
        ("Customers Notified", ("15", "25"), None),
        ("Origen", ("Interna", "Externa"), "exclusion"),
        ("Peak Customers Out Storm", ("15", "25"), "customers_affected"),
        ("PUC Reportable Under Docket", ("Y", "Y"), None),
        ("Peak Customers Out Storm", ("10", "20"), None),
        ("Crew dispatched", ("Y", "N"), None),
        ("Critical Customers", ("1", "2"), None),
    ],
)
def test_what_could_change_a_figure_is_in_doubt(ws, column, cells, doubt):
    warnings = [
        line
        for line in notes(ws, beside("a.csv", column, *cells)).splitlines()
        if "warning" in line
    ]
    assert [f"{doubt}={column}" in line for line in warnings] == ([True] if doubt else [])


def test_one_answer_about_a_column_holds_for_all_files_with_its_header(ws):
    column = "PUC Reportable Under Docket"
    ws.ingest(beside("a.csv", column, "Y", "N"), beside("b.csv", column, "N", "Y", month=4))
    assert one(ws.review())["customer_minutes"] == (20 + 10) * 60
    question = answer(ws, "unread_column", "read")
    ws.ingest(beside("c.csv", column, "N", "N", month=5))
    assert (total(ws, "reportable")["aci"], asked(ws)) == (10 + 20, [])
    ws.review(question, "unread")
    assert total(ws, "reportable")["aci"] == 90


def test_an_unusual_status_and_unknown_exclusions_are_questions(ws):
    ws.ingest(beside("a.csv", "Status,Exclusion", "Z9,", "Z9,3.3(a)", "Verified,3.3(b)", "Merged,"))
    answer(ws, "unknown_status", "void")
    answer(ws, "unknown_exclusion", "not_reportable")
    assert (total(ws)["aci"], total(ws, "reportable")["aci"], asked(ws)) == (70, 10, [])


def test_a_second_count_can_be_added(ws):
    ws.ingest(beside("a.csv", "Clientes afectados otra empresa", "5", "0"))
    answer(ws, "second_count", "added")
    ws.ingest(beside("b.csv", "Clientes afectados otra empresa", "1.000", month=4))
    assert total(ws)["aci"] == 15 + 20 + 1010


def test_a_flag_outranks_the_cause_and_the_computed_day(ws):
    path = beside(
        "a.csv",
        "cause,Reportable,Major Event",
        "Force majeure,Y,N",
        "Tree,N,N",
        "Force majeure,,N",
        "Tree,Y,Y",
    )
    write(
        "own.toml",
        'extends = "ieee-1366"\nexclusions = ["force_majeure"]\n[major_events]\ndays = [2025-03-01]',
    )
    ws.ingest(path, rules="own.toml")
    assert ws.outages()["left_out_by"].fillna("").tolist() == [
        "",
        "not_reportable",
        "force_majeure",
        "major_event_day",
    ]
    assert total(ws, "reportable")["aci"] == 10


@pytest.mark.parametrize(
    ("header", "rows", "expected"),
    [
        ("start,Restored,Closed,Duration (min),customers", ["{0} 11:00,{0} 15:00,60,10"], 600),
        ("start,Closed,Restored,CMI,customers", ["{0} 15:00,{0} 11:00,600,10"], 600),
        ("start,minutes,Customers Out,Customers Affected,CMI", ["60,99,10,600"], 600),
        ("start,minutes,Customers Out,Customers Affected", ["60,10,10"], 600),
        ("start,minutes,customers,Customer Minutes", ["120,30,60", "90,40,60"], 3600),
        ("start,Duration,customers,CMI", ["1.5,10,900"], 900),
        ("start,ETR,Restored,customers", ["{0} 15:00,{0} 11:00,10"], 600),
        ("start,time_on_est,time_fixed,customers", ["{0} 15:00,{0} 11:00,10"], 600),
        ("start,minutes,Res Out,Comm Out,Ind Out", ["60,7,2,1"], 600),
        ("start,minutes,Residential Affected,Non-Residential Affected", ["60,7,3"], 600),
        ("start,minutes,Customers Affected,\n,,Urban,Rural", ["60,7,3"], 600),
        ("start,minutes,Customers Affected,,\n,,Residential,Commercial,Total", ["60,7,3,10"], 600),
        ("start,minutes,Residential,Commercial,Other,Medical", ["60,7,2,1,1"], 600),
        (
            "start,minutes,Urban Customers,Rural Customers,Res Customers,Com Customers",
            ["60,7,3,6,4"],
            600,
        ),
    ],
)
def test_the_other_columns_choose(ws, header, rows, expected):
    lines = (f"2025-03-14 10:00,{row.format('2025-03-14')}" for row in rows)
    seen = records(ws.inspect(log("a.csv", *lines, header=header)))[0]
    assert (
        seen["customer_minutes"]
        == seen["customers_affected"] * seen["duration_minutes"]
        == expected
    )


def test_shares_of_saidi_that_imply_another_count(ws):
    ws.ingest(
        beside("a.csv", "SAIDI", "0.3", "0.6", "1.2"),
        beside("b.csv", "x", "y", month=2),
        customers=1000,
    )
    answer(ws, "own_count", "theirs")
    assert monthly(ws) == pytest.approx({"2025-02": 0.6, "2025-03": 2.1})


@pytest.mark.parametrize("cells", [("A,0.01", "A,0.02", "B,0.04"), ("A,6", "A,12", "B,12", "B,24")])
def test_shares_in_hours_or_of_each_feeder_raise_no_question(ws, cells):
    ws.ingest(beside("a.csv", "feeder,SAIDI", *cells), customers=1000)
    assert asked(ws) == []


def test_columns_are_added_or_joined_unless_one_has_that_name(ws):
    path = log("a.csv", "14/03/2025;10:00;1,5;1.200;;7;N;3", header="D;T;H;a;b;a+b;S;F")
    chosen = {"start": "D+T", "duration_hours": "H", "feeder": "S+F"}
    row = one(ws.inspect(path, map=chosen | {"customers_affected": "a + b + F"}))
    assert (row["feeder"], row["customers_affected"], row["start"]) == (
        "N/3",
        1203,
        "2025-03-14T10:00:00",
    )
    assert (
        one(ws.inspect(path, map=chosen | {"customers_affected": "a+b"}))["customers_affected"] == 7
    )


def test_attributes_group_and_filter_over_the_systems_customers(ws, cli):
    columns = 'Town,Weather,"x""; drop table files; --",period'
    ws.ingest(
        beside(
            "a.csv", columns, "Ávila,Storm,a,p", "AVILA,Fair,a,p", "Ávila,Storm,b,p", ",Storm,b,p"
        ),
        customers=100,
    )
    assert by(ws.indices("town", "all"), "Town", "saifi") == {"Ávila": 0.7, None: 0.8}
    assert by(ws.indices("Town", "all", where={"weather": "storm"}), "Town", "saifi") == {
        "Ávila": 0.5,
        None: 0.8,
    }
    assert total(ws, where={"Town": "avila", "customers_affected": 20})["saifi"] == 0.2
    assert ws.outages(where={"Weather": "Fair"})["Town"].tolist() == ["AVILA"]
    odd = 'x"; drop table files; --'
    assert [row[odd] for row in cli("indices", "--by", odd, "--format", "json").json] == ["a", "b"]
    assert one(ws.indices("period (export)", "all"))["period (export)"] == "p"


def test_a_column_that_is_read_as_a_field_is_grouped_by_its_header_too(ws):
    ws.ingest(beside("a.csv", "District,Status", "Hill,Closed", "Vale,Verified"), customers=100)
    assert by(ws.indices("District", "all"), "District", "saifi") == {"Hill": 0.1, "Vale": 0.2}
    assert total(ws, where={"Status": "verified"})["saifi"] == 0.2


def test_attributes_follow_a_later_export_and_a_fix(ws, caplog):
    first = beside("a.csv", "Crew", "A", "A", "A", "A", "A")
    first.write_text(first.read_text().replace(",60,160,", ",60,,"))
    ws.ingest(first)
    ws.ingest(
        write(
            "fix.csv",
            edited(csv_text(ws.quality("rejected")), lambda row: {"customers_affected": 160}),
        )
    )
    assert by(ws.indices("Crew", "all"), "Crew", "aci") == {"A": 310}
    again = one(ws.ingest(write("b.csv", first.read_text().replace(",10,A", ",10,B"))))
    assert (again["already_stored"], again["replaced"]) == (4, 0)
    assert by(ws.indices("Crew", "all"), "Crew", "aci") == {"A": 300, "B": 10}
    ws.ingest(beside("c.csv", "Other", "x", month=4))
    ws.indices("Crew")
    assert '"Crew" is empty for rows that only these files have: "c.csv"' in caplog.text


def test_personal_data_and_free_text_stay_in_the_archive(ws):
    columns = "Customer Name,Dirección,Extra,Contact,Info,Notes,Town"
    cells = "Ana Quiroga,Calle Olmo 4,ana@example.org,555-123-4567,12 Olmo St,olmo fell,Leeds"
    path = beside("a.csv", columns, cells)
    ws.run(path, customers=100)
    ws.report("2025-03")
    assert ws.outages().columns[-2:].tolist() == ["line", "Town"]
    with pytest.raises(InputError, match='--keep "Notes"'):
        ws.indices("Notes")
    ws.run(path, keep=["Customer Name"], drop="Town")
    assert one(ws.outages())["Customer Name"] == "Ana Quiroga"
    assert "Town" not in ws.outages()
    ws.report("2025-03")
    published = [each for folder in ("site", "reports") for each in (ws.path / folder).rglob("*.*")]
    for each in published:
        data = each.read_bytes()
        if each.suffix == ".xlsx":
            with zipfile.ZipFile(each) as book:
                data = b"".join(map(book.read, book.namelist()))
        assert not any(text in data for text in (b"Quiroga", b"Olmo", b"ana@", b"555-123")), each
    assert len(published) > 10


def test_a_column_with_a_value_for_each_row_is_no_attribute(ws):
    rows = (f"2025-03-14 10:{n % 60:02},60,{n},K{n},B{n % 7}" for n in range(200))
    assert 'attributes: "Bay".' in notes(
        ws, log("a.csv", *rows, header="start,minutes,customers,Tag,Bay")
    )


def test_a_header_that_the_release_stored_keeps_its_reading_until_an_answer(ws):
    with zipfile.ZipFile(ROOT / "tests/stored/format-1-columns.zip") as archive:
        archive.extractall()
    march = Path("inputs/substations.csv").read_text(encoding="utf-8")

    def feeders():
        return by(ws.indices(period="all"), "feeder", "aci")

    assert (feeders(), asked(ws)) == ({"01C1": 300, "01C2": 250, "A1": 370}, [])
    ws.ingest(write("april.csv", march.replace("/03/", "/04/")))
    assert feeders() == {"01C1": 600, "01C2": 500, "A1": 370}
    question = answer(ws, "earlier_columns", "today")
    ws.ingest(write("may.csv", march.replace("/03/", "/05/")))
    assert feeders() == {
        "A1": 370,
        "ALFA/01C1": 300,
        "ALFA/01C2": 750,
        "BETA/01C1": 300,
        "GAMA/01C1": 300,
    }
    assert (asked(ws), one(ws.review(question))["answer"]) == ([], "today")


def test_rereading_corrects_columns_and_restatements_give_the_reason(ws):
    with zipfile.ZipFile(ROOT / "tests/stored/format-1-columns.zip") as archive:
        archive.extractall()
    # Under this rulebook planned work is left out, and the release knew none in "PROG. - TROCA".
    restated = next(
        row
        for row in records(ws.restatements())
        if (row["feeder"], row["index"]) == ("system", "customers_interrupted")
    )
    assert (restated["filed"], restated["current"]) == (550 + 370, 550 + 70)
    assert "cause or exclusion of 2 rows is now classed differently" in restated["reason"]
    before = minutes(ws)
    ws.rebuild(reread=True, yes=True)
    assert (minutes(ws), len(ws.indices(period="all"))) == (before, 5)
