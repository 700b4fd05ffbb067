"""Tables of predictions as planning tools write them. The existing system has SAIFI 1.8 and 180 minutes."""

from datetime import date
from pathlib import Path

import pytest
from support import asked, log, one, write

from relreport import InputError
from relreport.calibration import models
from relreport.intake.prediction_words import heading, standing
from relreport.pipeline.results import computed

CASES = Path(__file__).parents[1] / "cases" / "planner"


def model(ws, name=None):
    with computed(ws.path) as warehouse:
        return models.load(warehouse, name)


def saifi(ws, name=None):
    rows = model(ws, name).rows
    return dict(rows.loc[rows["index"] == "saifi", ["feeder", "per_year"]].round(9).to_numpy())


def answer(ws, choice):
    ws.review(one(ws.review())["question"], answer=choice)


@pytest.mark.parametrize(
    ("header", "index", "minutes", "customers", "times", "period", "label"),
    [
        ("SAIDI (hr/cust-yr)", "saidi", 60, 1, 1, "", ""),
        ("SAIFI 1/Ca", "saifi", None, 1, 1, "", ""),
        ("MAIFI (interr. Momen/año)", "maifi", None, 1, 1, "", ""),
        ("SAIFI per 100 customers", "saifi", None, 100, None, "", ""),
        ("SAIDI mensual (min)", "saidi", 1, 1, 12, "", ""),
        ("DEC Proposta 2027", "saidi", 60, 1, None, "2027", "Proposta"),
        ("SAIFI ene-25", "saifi", None, 1, None, "2025-01", ""),
        ("saidi_do_nothing_hours", "saidi", 60, 1, None, "", "do nothing"),
        ("SAIFI Plan A", "saifi", None, 1, None, "", "Plan A"),
        ("λ (falhas/ano)", "saifi", None, 1, 1, "", ""),
    ],
)
def test_a_header_is_taken_apart(header, index, minutes, customers, times, period, label):
    found = heading(header)
    assert (found.field, *found[2:7]) == (index, minutes, customers, times, period, label)


def test_a_scenario_is_told_by_its_name():
    for expected, names in {
        "existing": ["Base Case", "Sin proyecto", "Situação atual", "w/o reclosers", "CYME 2020"],
        "proposal": ["Base + reclosers", "Con proyecto", "Alternativa 2", "PROPOSED"],
        "unknown": ["Case 2", "Base 2099", "Current plan"],
    }.items():
        assert {standing(name) for name in names} == {expected}


@pytest.mark.parametrize(
    "text",
    [
        *((CASES / f"{name}.csv").read_text("utf-8") for name in ("units", "sections", "wide")),
        # (800 x 1.5 + 200 x 3) / 1000 interruptions, and (800 x 1.5 x 2 + 200 x 3 x 1) / 1000 hours
        "Alimentador;Ponto de carga;Consumidores;λ (1/ano);r (h)\nF1;1;800;1,5;2\nF1;2;200;3;1\nF1;3;0;;",
        "Circuito;Año;Mes;SAIFI previsto;SAIDI (min)\nF1;2024;enero;0,15;15",
        "Feeder,SAIFI,SAIDI\n,(int/month),(h/month)\nF1,0.15,0.25",
        ",Base,,Option 1,\nNetwork Id,SAIFI,SAIDI (h),SAIFI,SAIDI (h)\nF1,1.8,3,0.9,1.5",
        "Feeder,Actual SAIFI,Predicted SAIFI,SAIFI Target,CAIDI (min)\nF1,2.5,1.8,1,100",
    ],
    ids=lambda text: text[:30],
)
def test_every_form_gives_the_same_figures(ws, text):
    first = ws.inspect(write("p.csv", text)).iloc[0]
    assert (first["saifi"], first["saidi_minutes"]) == pytest.approx((1.8, 180))


def test_the_existing_system_is_validated_whatever_comes_later(ws):
    ws.ingest(*(CASES / f"{name}.csv" for name in ("outages", "customers", "scenarios")))
    ws.ingest(write("proposal.csv", "feeder,saifi\nF1,0.5"), CASES / "wide.csv")
    assert (model(ws).name, model(ws).is_doubtful, asked(ws)) == ("Base", False, [])
    assert ws.calibrate()["frequency_factor"].tolist() == pytest.approx([1, 1], abs=0.03)
    assert saifi(ws, "Add reclosers") == saifi(ws, "Proposed") == {"F1": 0.9, "F2": 0.9}
    assert saifi(ws, "proposal") == {"F1": 0.5}


def test_an_unknown_existing_system_is_a_question(ws):
    ws.ingest(write("a.csv", "Case,Feeder,SAIFI\nWith reclosers,F1,0.5"))
    assert model(ws).is_doubtful
    assert not model(ws, "With reclosers").is_doubtful
    ws.ingest(write("b.csv", "Case,Feeder,SAIFI\nCase B,F1,0.9\n,F2,0.9\nCase A,F1,1.8\n,F2,1.8"))
    assert (model(ws).is_doubtful, asked(ws)) == (True, ["existing_system"])
    answer(ws, "Case A")
    assert (model(ws).is_doubtful, saifi(ws)) == (False, {"F1": 1.8, "F2": 1.8})
    ws.ingest(write("c.csv", "Case,Feeder,SAIFI\nCase C,F1,0.7"))
    assert (model(ws).name, asked(ws)) == ("Case A", ["existing_system"])


def test_each_month_has_the_prediction_that_holds_for_it(ws):
    outages = log("log.csv", "2024-03-14 10:00,60,100", header="start,minutes,customers")
    ws.ingest(outages, write("a.csv", "Feeder,SAIFI 2098,SAIFI 2099\nF1,2,1"))
    assert model(ws).is_doubtful
    assert "no prediction for 2024-03" in model(ws).notes[0]
    years = write("b.csv", "Feeder,Year,SAIFI\nF1,2024,3\nF1,2099,0.5")
    ws.ingest(years, write("c.csv", "Feeder,Month,Predicted SAIFI\nF1,2024-06,0.5"))
    found = model(ws)
    assert (found.is_doubtful, found.notes, saifi(ws)) == (False, (), {"F1": 3})
    assert found.dated[["month", "per_year"]].to_numpy().tolist()[1:] == [
        [date(2024, 6, 1), 0.5 * 12],
        [date(2024, 7, 1), 3],
        [date(2098, 1, 1), 2],
        [date(2099, 1, 1), 0.5],
    ]
    ws.ingest(write("d.csv", "Feeder,SAIFI\nF1,4"))
    assert (model(ws).dated, saifi(ws)) == (None, {"F1": 4})


def test_years_that_the_log_covers_may_be_a_model(ws):
    rows = ("2023-03-14 10:00,60,100", "2024-03-14 10:00,60,100")
    table = write("a.csv", "Feeder,Year,SAIFI\nF1,2023,2\nF1,2024,3")
    assert (one(ws.ingest(table))["kind"], asked(ws)) == ("totals", [])
    ws.ingest(log("log.csv", *rows, header="start,minutes,customers"), covers="2023-03..2024-03")
    ws.review(one(ws.review().query("rule == 'model_or_totals'"))["question"], answer="model")
    assert model(ws).dated["per_year"].tolist() == [2, 3]


def test_sections_keep_a_state_each_and_are_replaced_by_feeder(ws):
    ws.ingest(CASES / "outages.csv", CASES / "customers.csv", CASES / "sections.csv")
    header = "Feeder,Section,Customers,SAIFI\n"
    text = header + "F1,a,100,1\nF1,b,100,2\nF1,b,100,2\nF1,Total,200,1.5\nF2,c,,1\nF2,d,5,1"
    counts = one(ws.ingest(write("a.csv", text), accept_rejects=True))
    assert [counts[state] for state in ("rows", "accepted", "skipped", "rejected")] == [6, 2, 2, 2]
    before = model(ws)
    assert saifi(ws) == {"F1": 1.5, "F2": 1.8}
    assert before.is_doubtful  # F1's sections have 200 of its 1,000 customers
    ws.rebuild()
    ws.check()
    assert model(ws).fingerprint == before.fingerprint


def test_customers_downstream_are_no_weights(ws):
    text = "Feeder,Section,Downstream Customers,SAIFI\nF1,a,1000,1.5\nF1,b,200,3"
    with pytest.raises(InputError, match="its own customers"):
        ws.ingest(write("a.csv", text))


def test_one_unit_serves_all_scenarios(ws):
    table = write("a.csv", "Feeder,SAIDI Base,SAIDI Proposed\nF1,3,1.5")
    rows = ws.inspect(table, map={"saidi_hours": "SAIDI Base"})
    assert rows[["model", "saidi_minutes"]].to_numpy().tolist() == [["Base", 180], ["Proposed", 90]]
