"""Reading one table against its schema."""

import pandas as pd
import pytest
from support import write

from relreport import InputError
from relreport.base.table_schemas import Column, Findings
from relreport.domain.reading import ReadOptions
from relreport.intake.tables import read_table

SCHEMA = {
    "section": Column("name", True),
    "length_km": Column("number", True, most=100),
    "kind": Column("word", default="fuse", words=("fuse", "switch")),
    "built": Column("date"),
}


def read(source, **options):
    findings = Findings("The list")
    table = read_table(source, "sections", SCHEMA, "networks", findings, ReadOptions(**options))
    findings.raise_any()
    return table


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("share (%)\nA,30\nB,0.5\nC,2%", [0.3, 0.005, 0.02]),
        ("share (%)\nA,1%\nB,0", [0.01, 0]),
        ("share (%)\nA,0.3\nB,1", None),
        ("share ‰\nA,30", None),
        ("rate (%)\nA,2", None),
    ],
)
def test_a_header_in_per_cent_is_believed_or_refused(text, expected):
    schema = {"section": Column("name"), "share": Column("number", unit="share")}
    schema |= {"rate": Column("number")}
    given = (write("a.csv", f"section,{text}"), "sections", schema, "networks", Findings())
    if expected:
        assert read_table(*given)["share"].tolist() == pytest.approx(expected)
    else:
        with pytest.raises(InputError, match="names a percentage"):
            read_table(*given)


def test_a_spanish_file_a_workbook_and_a_frame_give_the_same():
    write(
        "a.csv",
        "Tramo;Longitud (km);Tipo;built\nPeñón;1,5;Cuchilla;25/03/1998\n007;2;;1985\nC;0,125;;mar-2001",
        "cp1252",
    )
    frame = pd.DataFrame(
        {
            "Tramo": ["Peñón", "007", "C"],
            "km": [1.5, 2, 0.125],
            "kind": ["switch", None, None],
            "built": [pd.Timestamp("1998-03-25"), 1985, "2001-03"],
        }
    )
    with pd.ExcelWriter("a.xlsx") as book:
        pd.DataFrame({"notes": ["none"]}).to_excel(book, sheet_name="Cover")
        frame.to_excel(book, sheet_name="Data", index=False)
    for source in ("a.csv", "a.xlsx", frame):
        assert read(source).to_dict("index") == {
            2: dict(zip(SCHEMA, ["Peñón", 1.5, "switch", pd.Period("1998-03-25")], strict=True)),
            3: dict(zip(SCHEMA, ["007", 2, "fuse", pd.Period("1985")], strict=True)),
            4: dict(zip(SCHEMA, ["C", 0.125, "fuse", pd.Period("2001-03")], strict=True)),
        }


def test_every_bad_cell_is_reported_by_line():
    with pytest.raises(InputError, match="The list has 4 problems") as error:
        read(write("a.csv", "section,km,kind,built\nA,,gadget,1990\nB,500,fuse,long ago"))
    assert 'sections, line 3: built is "long ago", which is not a date' in str(error.value)


def test_what_is_ambiguous_is_refused_until_an_option_settles_it():
    path = write("a.csv", "section,largo,built\nA,1,01/02/1990")
    with pytest.raises(InputError, match="--day-first or --month-first"):
        read(path)
    with pytest.raises(InputError, match=r'(?s)no column length_km.*"largo" was not read'):
        read(path, date_order="day-first")
    table = read(path, date_order="day-first", map={"length_km": "Largo"})
    assert table["built"].tolist() == [pd.Period("1990-02-01")]
    with pd.ExcelWriter("a.xlsx") as book:
        for name in ("North", "South"):
            pd.DataFrame({"section": [name], "km": 1}).to_excel(book, sheet_name=name, index=False)
    with pytest.raises(InputError, match="--sheet"):
        read("a.xlsx")
    assert read("a.xlsx", sheet="south")["section"].tolist() == ["South"]
