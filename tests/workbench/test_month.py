"""From an empty workspace to an approved and then a restated filing, by clicks alone."""

import io
from contextlib import ExitStack

import openpyxl
import pypdf
import pytest
from reading_back import text_of
from service_parts import settle
from support import log, one
from working import PASSWORD, Person, served

NAME = "Luz <b>&</b> Co"
FEEDER = "<img src=x onerror=alert(1)>"
CAUSE = '=1+1"><script>alert(2)</script>'
HEADER = "Ticket,Feeder,Start,End,Zq,Cause,Town"
MARCH = [
    "1,North,2025-03-02 10:00,2025-03-02 11:00,100,Tree,Oak",  # 6,000 customer-minutes
    f'2,{FEEDER},2025-03-10 10:00,2025-03-10 10:30,200,"{CAUSE.replace(chr(34), chr(34) * 2)}",Elm',  # 6,000
    "3,North,2025-03-15 10:00,2025-03-15 09:00,50,Tree,Oak",  # rejected, until it ends at 12:00: 6,000
    "4,North,2025-03-20 10:00,2025-03-20 10:20,300,Lightning,Elm",  # 6,000
    "5,North,2025-03-21 10:00,2025-03-30 10:00,1,Tree,Oak",  # nine days: 12,960
    "6,North,2025-03-30 10:00,2025-03-30 10:10,100,Tree,Elm",  # 1,000
]


@pytest.fixture
def people(browser, ws):
    """Opens a browser of their own for each person. A console error fails the test."""
    opened = []
    with served(ws) as address, ExitStack() as stack:

        def arrive(width=1280):
            context = stack.enter_context(
                browser.new_context(viewport={"width": width, "height": 900})
            )
            opened.append(Person(context.new_page(), address))
            return opened[-1].arrive()

        yield arrive
    assert [each.problems for each in opened] == [[]] * len(opened)


def saidi(ws):
    return one(ws.indices("system", scope="reportable"))["saidi_minutes"]


def test_a_month_by_clicks_alone(people, ws):
    def is_sound(person):
        return person.flaws() == []

    ana = people()
    assert is_sound(ana)
    ana.fill({"name": NAME, "Time zone": "America/Lima", "Customers served": 1000}).press(
        "Save and go on"
    )

    ana.drop(log("march.csv", *MARCH, header=HEADER))
    assert "cannot be stored" in ana.answer
    ana.fill({"Zq": "Customers affected", "Whole months": True}).press("Apply")
    assert ana.cells("outcome")[0][1:] == ["–", "31.96"]  # 31,960 customer-minutes
    assert is_sound(ana) and ws.status().empty
    ana.press("Store this file")

    assert ana.answer == "To settle: 1 question, 1 row, 1 cause with no class."
    assert FEEDER not in ana.text("#causes") and CAUSE in ana.text("#causes") and is_sound(ana)
    ana.press("None of them happened")
    assert "went from 31.96 to 19.00" in ana.text("#done")
    ana.fill({"End": "2025-03-15 12:00"}, "#rows").press("Save the correction")
    ana.page.select_option("#causes select", label="Animals")
    assert ana.press("Save the classes").answer == "Nothing needs your review."
    assert saidi(ws) == 25

    ana.go("Settings").fill({"Name": "Ana", "Password": PASSWORD}, "#user-add").press(
        "Add the account"
    )
    for name, role in (("Bo <i>", "Analyst"), ("Vi", "Viewer")):
        ana.fill({"Name": name, "Role": role, "Password": PASSWORD}, "#user-add").press(
            "Add the account"
        )
    assert is_sound(ana)

    bo = people(390).sign_in("bo <I>").arrive("work/outages")
    bo.fill({"Search": "elm LIGHT", "Indices by": "Town"}).press("Show")
    assert [row[:2] for row in bo.cells("groups")] == [["Oak", "12.00"], ["Elm", "13.00"]][::-1]
    assert bo.answer == "One row" and is_sound(bo)
    bo.go("4").unfold("Void it").fill({"Reason": "A meter's fault"}, "#void")
    ana.go("Outages").go("4").unfold("Amend it").fill({"Customers affected": 30, "Reason": "Less"})
    bo.press("Void this outage")
    assert "has been changed since you opened it" in ana.press("Save the amendment").refusal
    assert bo.answer == "It is void, and counts in nothing." and is_sound(bo)
    assert saidi(ws) == 19

    bo.go("Close the month").page.fill("textarea", "A <calm> month.")
    bo.press("Save the commentary").press("Submit for approval")
    assert "SAIDI was 19.00 min" in bo.text("#draft") and "Approve and close" not in bo.text()
    assert is_sound(bo)
    ana.go("Close the month").press("Approve and close")
    assert ana.answer == "March 2025: closed, as revision 1."
    text = text_of(*pypdf.PdfReader(ana.download("#revisions a")).pages)
    assert all(
        each in text for each in (NAME, "SAIDI was 19.00 min", "A <calm> month.", "Bo <i> Ana")
    )
    assert "Voided Bo <i> A meter's fault" in text

    # A later export shortens outage 1 by half, and lacks outage 6.
    later = [MARCH[0].replace("11:00", "10:30"), *MARCH[1:5]]
    bo.go("Bring data in").drop(log("again.csv", *later, header=HEADER))
    counts = [bo.text(f"[data-count={name}] dd") for name in ("added", "replaced", "removed")]
    assert (counts, bo.cells("outcome")[0][1:]) == (["0", "1", "1"], ["19.00", "15.00"])
    bo.press("Store this file").go("Close the month")
    assert "filed 19.00, now 15.00" in bo.text("#restatements")
    bo.fill({"Why it is filed again": "A later export"}).press("Submit for approval")
    ana.go("Close the month")
    bo.go("Outages").unfold("Add an outage")
    added = {"Start": "2025-03-25T10:00", "End": "2025-03-25T10:10", "Customers affected": 100}
    bo.fill(added | {"Reason": "From the radio log"}, "#add").press("Add it")
    assert "have changed since it was submitted" in ana.press("Approve and close").refusal
    ana.go("Close the month").press("Submit for approval").press("Approve and close")
    assert ana.answer == "March 2025: closed, as revision 2." and saidi(ws) == 16
    assert "SAIDI was 16.00 min" in text_of(pypdf.PdfReader(ana.download("#revisions a")).pages[0])

    settle(ws)
    vi = people().sign_in("Vi").settled()
    assert vi.tiles()["saidi_minutes"] == "16.00" and NAME in vi.text("header")
    vi.go("Outages").then(lambda: vi.page.select_option("#lang", "es"))
    assert [vi.cells("list")[-2][at] for at in (1, 6, 7)] == [FEEDER, CAUSE, "Animales"]
    assert vi.page.locator("form[method=post]").count() == 0
    sheet = openpyxl.load_workbook(io.BytesIO(vi.download("#list .download").read_bytes())).active
    cells = [cell for row in sheet for cell in row]
    assert CAUSE in [cell.value for cell in cells] and all(cell.data_type != "f" for cell in cells)
    ana.go("Settings").unfold("Vi · Viewer").press("Remove this account", "details[open]")
    assert vi.go("Cerrar el mes").answer == "Iniciar sesión" and is_sound(vi)
