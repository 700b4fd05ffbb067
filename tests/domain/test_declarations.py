"""Whatever is declared of a field, a rule or an index holds on every path that a row can take."""

import json

import pytest
from support import by, log, one, write

from relreport import InputError
from relreport.base.exports import records
from relreport.domain.fields import FIELDS, OUTAGE_FIELDS, stored_columns
from relreport.domain.indices import INDICES
from relreport.domain.language import catalogue
from relreport.intake import outages, posted
from relreport.warehouse import store

ROW = {
    "outage_id": "1",
    "feeder": "F1",
    "start": "2025-03-04 10:00",
    "duration_minutes": 60,
    "customers_affected": 1,
}
# Two different values for a field, by what it holds.
VALUES = {
    "text": ("one", "other"),
    "id": ("A1", "B2"),
    "flag": ("yes", "no"),
    "count": (2, 3),
    "number": (50, 55),
    "when": ("2025-03-04 10:30", "2025-03-04 10:40"),
}
NUMBERS = [field for field in OUTAGE_FIELDS if field.is_number]


def file_of(name, *rows):
    return log(name, *(",".join(map(str, row.values())) for row in rows), header=",".join(rows[0]))


@pytest.mark.parametrize("kind", FIELDS)
def test_the_stored_columns_are_the_declared_ones(ws, kind):
    ws.init()
    with store.opened(ws.path) as warehouse:
        stored = warehouse.db.column(f"describe {kind.removesuffix('s')}_rows")
    assert set(stored) - {"file_id", "line", "source"} == set(stored_columns(kind))


@pytest.mark.parametrize(
    "field", [f for f in OUTAGE_FIELDS if f.name != "status"], ids=lambda field: field.name
)
def test_a_change_in_any_field_is_a_correction(ws, field):
    name = field.names[0]
    for value in VALUES[field.content]:
        path = file_of("log.csv", ROW | {name: value})
        counts = one(ws.ingest(path, map={name: name}, covers="2025-03", replace=True))
    assert (counts["accepted"], counts["already_stored"], counts["replaced"]) == (1, 0, 1)


@pytest.mark.parametrize("is_large", [False, True], ids=["in full", "quickly"])
def test_a_file_and_a_post_have_the_same_limits(ws, monkeypatch, is_large):
    """For each number there is a row at its limit, then one past it."""
    if is_large:
        monkeypatch.setattr(outages, "_PLAIN_FROM_ROWS", 0)
    blank = dict.fromkeys([field.names[0] for field in NUMBERS], "") | ROW
    rows = [
        blank | {"outage_id": f"{field.name}{step}", field.names[0]: int(field.most) + step}
        for field in NUMBERS
        for step in (0, 1)
    ]
    quiet = [blank | {"outage_id": f"x{n}", "customers_affected": n} for n in range(30)]
    ws.ingest(file_of("log.csv", *rows, *quiet), map={"customer_minutes": "customer_minutes"})
    found = ws.quality().dropna(subset="line")
    past = list(range(1, len(rows), 2))
    assert sorted(found.loc[found["rule"].str.startswith("bad_"), "line"] - 2) == past
    with pytest.raises(posted.MalformedRows) as refusal:
        posted.checked_rows(json.dumps(rows).encode(), [], False)
    assert [(each["row"], each["field"]) for each in refusal.value.problems] == [
        (row, field.names[0]) for row, field in zip(past, NUMBERS, strict=True)
    ]


def test_a_post_is_refused_by_the_rules_that_say_so():
    rows = [ROW | {"customers_affected": None}, ROW, ROW | {"end": "2025-03-04 09:59"}]
    with pytest.raises(posted.MalformedRows) as refusal:
        posted.checked_rows(json.dumps(rows).encode(), [], False)
    assert [(each["row"], each["problem"]) for each in refusal.value.problems] == [
        (0, "the number of customers is empty."),
        (2, "the end is before the start."),
    ]


def test_indices_can_be_grouped_by_a_field(ws):
    rows = [
        "1,A,2025-03-04 10:00,60,10,fuse",
        "2,B,2025-03-05 10:00,30,20,fuse",
        "3,A,2025-03-06 10:00,90,10,pole",
        "4,A,2025-04-07 10:00,10,50,",
    ]
    path = log("log.csv", *rows, header="outage_id,feeder,start,minutes,customers,equipment")
    ws.ingest(path, write("counts.csv", "feeder,customers_served\nA,100\nB,200"))
    assert by(ws.indices("equipment", "all"), "equipment", "saidi_minutes") == pytest.approx(
        {"fuse": (600 + 600) / 300, "pole": 900 / 300, None: 500 / 300}
    )
    april = ws.indices("equipment", from_="2025-04", feeder="A")
    assert by(april, "equipment", "saifi") == {"fuse": 0, "pole": 0, None: 50 / 100}
    fuses = [row for row in records(ws.explain("saidi")) if row["equipment"] == "fuse"]
    assert sum(row["contribution"] for row in fuses) == pytest.approx(4)
    with pytest.raises(InputError, match="equipment, phases"):
        ws.indices("colour")


def test_every_index_has_a_name():
    assert INDICES.keys() <= catalogue("en")["indices"].keys()
