"""Tables of predictions as planning tools write them. The existing system has SAIFI 1.8 and 180 minutes."""

from datetime import date
from pathlib import Path

import pandas as pd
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
        ("SAIFI 2º semestre 2027", "saifi", None, 1, None, "2027-S2", ""),
        ("SAIDI Option 1 (h)", "saidi", 60, 1, None, "", "Option 1"),
        ("SAIFI total 2025-2029", "saifi", None, 1, 1 / 5, "2025", ""),
        ("SAIFI promedio de cinco años", "saifi", None, 1, 1, "", ""),
        ("SAIFI with DA", "saifi", None, 1, None, "", "with DA"),
        ("λ (falhas/ano)", "saifi", None, 1, 1, "", ""),
    ],
)
def test_a_header_is_taken_apart(header, index, minutes, customers, times, period, label):
    found = heading(header)
    assert (found.field, *found[2:7]) == (index, minutes, customers, times, period, label)


def test_a_scenario_is_told_by_its_name():
    for expected, names in {
        "existing": ["Base Case", "Sin proyecto", "Situação atual", "w/o reclosers", "CYME 2020"],
        "proposal": [
            "Base + reclosers",
            "Con proyecto",
            "Alternativa 2",
            "PROPOSED",
            "with DA",
            "2027 capital plan",
        ],
        "unknown": ["Case 2", "Base 2099", "Current plan", "with major events"],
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
        "Feeder,SAIFI (5-year total),SAIDI (min over 5 years)\nF1,9,900",
        "Feeder,Month,Predicted SAIFI (rolling),DEC acumulado 12 meses\nF1,2024-01,1.8,3",
        "Alimentador;Ano;Semestre;FEC previsto;DEC previsto\nF1;2024;2º;0,9;1,5",
        "Feeder,CI (per 100 customers),CML\nF1,180,180",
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


def test_a_quarter_holds_for_its_three_months(ws):
    ws.ingest(
        write("a.csv", "Feeder,Period,Predicted SAIFI\nF1,2024,3\nF1,2024-05,1\nF1,2024-08,1")
    )
    ws.ingest(write("b.csv", "Feeder,Year,Quarter,Predicted SAIFI\nF1,2024,1,0.5\nF1,2024,2,0.5"))
    assert model(ws).dated[["month", "per_year"]].to_numpy().tolist()[1:] == [
        [date(2024, 1, 1), 0.5 * 4],
        [date(2024, 7, 1), 3],
        [date(2024, 8, 1), 12],
        [date(2024, 9, 1), 3],
    ]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("Feeder,Month,Predicted SAIFI YTD\nF1,2024-01,0.2\nF1,2024-02,0.4", "cumulative"),
        ("Alimentador;Mês;DEC acumulado\nF1;01/2024;0,3\nF1;02/2024;0,6", "cumulative"),
        ("Feeder,Month,SAIFI rolling\nF1,2024-01,2\nF1,2024-02,2", "more than their row"),
        ("Feeder,5-year SAIFI\nF1,9", "totals or averages"),
        ("Feeder,Season,SAIFI\nF1,Wet,0.9\nF1,Dry,0.9", "column that is not read"),
        ("Year,Quarter,SAIFI\n2023,1,0.9\n2023,2,0.9\n2024,1,0.9", "column that is not read"),
    ],
    ids=lambda text: text[:30],
)
def test_what_would_give_a_wrong_year_is_refused(ws, text, advice):
    with pytest.raises(InputError, match=advice):
        ws.ingest(write("a.csv", text))


def test_a_feeders_figure_may_be_repeated_on_request(ws):
    table = write("a.csv", "Feeder,Town,SAIFI\nF1,a,1.8\nF1,b,1.8")
    assert one(ws.inspect(table, drop_duplicates=True))["saifi"] == 1.8


def test_a_large_unnamed_fall_could_be_a_proposal(ws):
    ws.ingest(write("a.csv", "Feeder,SAIFI\nF1,2\nF2,2"), write("b.csv", "Feeder,SAIFI\nF1,1.8"))
    ws.ingest(write("c.csv", "Feeder,Project,SAIFI\nF1,Add 2 fuses,1\nF2,Underground,1"))
    assert (saifi(ws), asked(ws)) == ({"F1": 1.8, "F2": 2}, [])
    ws.ingest(write("d.csv", "Feeder,SAIFI\nF1,1\nF2,1"))
    assert (model(ws).is_doubtful, saifi(ws)) == (True, {"F1": 1, "F2": 1})
    question = one(ws.review())["question"]
    for choice, expected in ("proposal", {"F1": 1.8, "F2": 2}), ("correction", {"F1": 1, "F2": 1}):
        ws.review(question, answer=choice)
        assert (model(ws).is_doubtful, saifi(ws), asked(ws)) == (False, expected, [])


def test_a_few_rows_do_not_displace_a_model_in_silence(ws):
    ws.ingest(write("a.csv", "Feeder,Scenario,SAIFI\nF1,Existing,2\nF2,Existing,2"))
    ws.ingest(write("b.csv", "Feeder,SAIFI\nF1,3"))
    assert model(ws).is_doubtful
    answer(ws, "correction")
    assert (model(ws).is_doubtful, saifi(ws)) == (False, {"F1": 3, "F2": 2})
    ws.ingest(write("c.csv", "Feeder,SAIFI\nF1,1\nF2,1"))  # all the feeders, but far lower
    answer(ws, "Existing")
    assert (model(ws).is_doubtful, saifi(ws)) == (False, {"F1": 3, "F2": 2})


def test_a_studys_sheets_keep_their_names(ws):
    with pd.ExcelWriter("study.xlsx") as book:
        for name, value in ("Existing", 1.8), ("Case 2", 0.9):
            pd.DataFrame({"Feeder": ["F1"], "SAIFI": [value]}).to_excel(
                book, sheet_name=name, index=False
            )
    for name in ("Existing", "Case 2"):
        ws.ingest("study.xlsx", sheet=name)
    assert (model(ws).name, saifi(ws), asked(ws)) == ("Existing", {"F1": 1.8}, [])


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
