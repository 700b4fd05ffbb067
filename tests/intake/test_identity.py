"""Which feeder and zone a row belongs to, over a sequence of files."""

import pytest
from support import answer, asked, by, log, one, printed, real, total, write

from relreport.base.exports import records
from relreport.domain.feeder_names import feeder_names

PLACED = "Substation,Feeder,start,minutes,customers"


def placed(name, month, *rows, header=PLACED):
    return log(
        name,
        *(f"{row},2025-{month:02}-{n + 1:02} 10:00,60,10" for n, row in enumerate(rows)),
        header=header,
    )


def of(ws, group="feeder", index="customers_interrupted"):
    return by(ws.indices(group, "all"), group, index)


def test_a_source_keeps_its_way_of_naming_feeders(ws):
    ws.ingest(placed("jan.csv", 1, "A,1", "B,1", "C,1"), placed("feb.csv", 2, "A,1", "A,2"))
    ws.ingest(write("model.csv", "Substation,Feeder,SAIFI\nA,1,2"))
    assert of(ws) == {"A/1": 20, "A/2": 10, "B/1": 10, "C/1": 10}
    assert one(ws.inspect(write("m.csv", "Substation,Feeder,SAIFI\nA,2,2")))["feeder"] == "A/2"
    assert asked(ws) == []
    assert "--map substation=COLUMN" in " ".join(
        ws.inspect(write("n.csv", "Feeder,Customers\n1,5")).attrs["notes"]
    )


def test_evidence_that_comes_later_is_a_question_whose_answer_can_be_changed(ws):
    ws.ingest(placed("jan.csv", 1, "A,1", "A,2"), placed("feb.csv", 2, "B,1"))
    assert of(ws) == {"1": 20, "2": 10}
    question = answer(ws, "shared_names", "apart")
    ws.ingest(placed("mar.csv", 3, "B,2"))
    assert of(ws) == {"A/1": 10, "A/2": 10, "B/1": 10, "B/2": 10}
    ws.review(question, "same")
    ws.rebuild()
    assert (of(ws), asked(ws)) == ({"1": 20, "2": 20}, [])


def test_one_feeder_under_two_substations_in_turn_may_have_moved(ws):
    ws.ingest(placed("jan.csv", 1, "A,Oak", "A,Oak", "A,Elm", "B,Oak"))
    assert (of(ws), asked(ws)) == ({"Elm": 10, "Oak": 30}, ["shared_names"])


@pytest.mark.parametrize("order", [1, -1])
def test_a_code_beside_a_name_joins_files_that_have_either(ws, order):
    header = "Feeder ID,Feeder Name,start,minutes,customers"
    files = [
        placed("jan.csv", 1, "101,Oak", "102,Elm", "103,Main", "104,Main", header=header),
        write("counts.csv", "Feeder,Customers\n101,100\nElm,200\n103,50\n104,20"),
    ]
    ws.ingest(files[::order])
    ws.ingest(placed("feb.csv", 2, "101,Oak Ridge", header=header))
    assert of(ws, index="saifi") == {"103": 0.2, "104": 0.5, "Elm": 0.05, "Oak Ridge": 0.2}
    assert one(ws.indices(period="all", feeder="101"))["feeder"] == "Oak Ridge"


def test_a_users_alias_outranks_a_code():
    names = feeder_names({"101": "Pine", "Elm": "102"}, codes=[("101", "Oak"), ("102", "Elm")])
    assert [names.key(each) for each in ("101", "Oak", "102", "Elm")] == [
        "pine",
        "oak",
        "102",
        "102",
    ]


@pytest.mark.parametrize(
    ("cell", "is_list"),
    [
        ("F1 & F2", True),
        ("F1/F2", True),
        ("F7; F8", True),
        ("F1 y F9", True),
        ("Various", True),
        ("F1/2", False),
        ("Oak and Elm", False),
        ("Main St, East", False),
    ],
)
def test_a_cell_that_may_name_several_feeders(ws, cell, is_list):
    ws.ingest(placed("a.csv", 1, "F1", "F2", f'"{cell}"', header="Feeder,start,minutes,customers"))
    assert (cell not in of(ws)) == is_list


def test_a_name_that_the_counts_have_is_one_feeder(ws):
    ws.ingest(write("n.csv", "feeder,customers\nF1,100\nF2,100\nF1/F2,50"))
    ws.ingest(placed("a.csv", 1, "F1/F2", '"F1,F2"', header="Feeder,start,minutes,customers"))
    assert of(ws) == {"F1": 0, "F2": 0, "F1/F2": 10, None: 10}


def test_a_row_belongs_to_the_zone_that_it_names(ws):
    counts = "Zone,Feeder,Customers\nNorte,F1,100\nSur,F1,300\nSur,F2,200"
    ws.ingest(
        write("n.csv", counts),
        placed(
            "a.csv", 1, "NORTE,F1", "Sur,F1", ",F2", header="Zone,Feeder,start,minutes,customers"
        ),
    )
    assert of(ws, "zone", "saifi") == {"Norte": 10 / 100, "Sur": 20 / 500}
    assert (of(ws, index="saifi")["F1"], total(ws)["customers_served"]) == (20 / 400, 600)


def test_a_logs_counts_of_feeders_are_not_added_up_for_the_system(ws):
    header = "Feeder,Customers Served,start,minutes,customers"
    ws.ingest(placed("a.csv", 1, "F1,100", "F2,200", "F1,100", header=header))
    assert (of(ws, index="saifi"), total(ws)["saifi"]) == ({"F1": 0.2, "F2": 0.05}, None)
    ws.ingest(write("n.csv", "feeder,customers\nF1,400\nF2,200\nF3,400"))
    assert (of(ws, index="saifi")["F1"], total(ws)["saifi"]) == (0.05, 0.03)


@pytest.mark.parametrize(
    ("rows", "level"),
    [
        (["N,F1,900", "S,F2,900", "S,F3,900"], "system"),
        (["N,F1,900", "S,F2,500", "S,F3,500"], "zone"),
        (["N,F1,900", "S,F2,500"], "feeder"),
        (["N,F1,900", "N,F1,50", "N,F1,300"], None),
    ],
)
def test_whose_customers_a_log_counts(ws, rows, level):
    notes = ws.inspect(
        placed("a.csv", 1, *rows, header="Zone,Feeder,Customers Served,start,minutes,customers")
    ).attrs["notes"]
    assert [note.split()[-1] for note in notes if "are those of" in note] == (
        [f"{level}."] if level else []
    )


def test_counts_on_rows_outlast_decisions_and_follow_later_files(ws):
    header = "id,Zone,Zone Customers,start,minutes,customers"
    first = placed("a.csv", 1, "A1,North,1000", "A2,North,1000", "A3,South,2000", header=header)
    ws.ingest(first)
    ws.amend("A3", {"customers_affected": 11})
    assert total(ws)["customers_served"] == 3000
    ws.ingest(write("b.csv", first.read_text().replace("2000", "5000")))
    assert total(ws)["customers_served"] == 6000
    ws.ingest(write("n.csv", "zone,customers\nNorth,1100"))
    assert total(ws)["customers_served"] == 6100


def test_a_code_keeps_its_name_when_the_first_file_is_retracted(ws):
    header = "Feeder ID,Feeder Name,start,minutes,customers"
    ws.ingest(*(placed(f"{n}.csv", n, "C1,Oak", header=header) for n in (1, 2)))
    ws.retract("1.csv")
    assert of(ws) == {"Oak": 10}


@pytest.mark.slow
def test_aneels_open_data_needs_no_option(ws):
    """The figures are those of a separate pandas script."""
    ws.ingest(real("brazil/energisa-acre-2024-01.csv"))
    feeders = ws.indices(from_="2024-01", to="2024-01").dropna(subset="feeder")
    worst = feeders.loc[feeders["customer_minutes"].idxmax()]
    assert (len(feeders), worst["feeder"]) == (111, "EPI/01C1")
    zones = by(ws.indices("zone", to="2024-01"), "zone", "customers_served")
    assert (len(zones), zones["TAQUARI"], zones["TAQUARI (12590)"]) == (16, 31340, 49626)
    assert total(ws)["customers_served"] == sum(zones.values()) - 49626
    answer(ws, "twin_zones", "both")
    assert total(ws)["customers_served"] == sum(zones.values())

    ws.init(rules="aneel")
    january = {scope: total(ws, scope, to="2024-01") for scope in ("all", "reportable")}
    assert [(row["aci"], row["cid_minutes"]) for row in january.values()] == [
        (228_914, printed("37936361.6")),
        (222_914, printed("37316629.0")),
    ]
    rows = records(ws.indices("zone", scope="reportable", to="2024-01"))
    (own,) = (row for row in rows if row["zone"] == "Cruzeiro do Sul")
    assert (own["saifi"], own["saidi_minutes"] / 60) == (printed("0.98378"), printed("2.27597"))
    assert one(ws.indices(feeder="EPI/01C1", to="2024-01"))["customer_minutes"] == printed(
        "2530747"
    )
