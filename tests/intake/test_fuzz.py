"""Damaged files are stored or refused: never a traceback, and the counts always add up."""

import random
from pathlib import Path

import pytest
from support import CASES, sampled
from test_count_shapes import write_counts
from test_dialects import WRITERS, as_web_page, as_xml_of_2003

from relreport import InputError

PIECES = [
    *(
        b"",
        b",",
        b";",
        b'"',
        b"\n",
        b"\r",
        b"\0",
        b"\xff",
        b"-",
        b"9" * 25,
        b"1e308",
        b"nan",
        b"inf",
    ),
    *(
        b"<",
        b">",
        b"<td rowspan=9 colspan=9>",
        b"#N/A",
        b"+",
        b"{",
        b"[]",
        b"'",
        b"\\",
        b"$x",
        b"0000",
        b":",
        b"/",
        b".",
        b"\xef\xbb\xbf",
        b"+99:99",
        "٣".encode(),
    ),
]
SAMPLES = sorted([*CASES.glob("*/*.csv"), *CASES.parent.glob("reading/*/*.csv")])
MAKERS = [*WRITERS, *[as_web_page, as_xml_of_2003, write_counts, write_counts] * 2]


def damaged(chance, data):
    data = bytearray(data)
    for _ in range(chance.choice([1, 1, 2, 6])):
        at = chance.randrange(len(data) + 1)
        data[at : at + chance.choice([0, 1, 1, 4, 40])] = chance.choice(
            [*PIECES, chance.randbytes(2)]
        )
    return bytes(data[: chance.randrange(len(data) + 1)] if chance.random() < 0.1 else data)


@pytest.mark.slow
@pytest.mark.parametrize("seed", sampled(range(6), range(3)))
def test_damaged_files(ws, seed):
    chance, path = random.Random(seed), Path("damaged")
    for _ in range(12):
        if chance.random() < 0.6:
            chance.choice(MAKERS)(chance, path)
        else:
            path.write_bytes(chance.choice(SAMPLES).read_bytes())
        path.write_bytes(damaged(chance, path.read_bytes()))
        try:
            counts = ws.ingest(path, timezone=chance.choice([None, "America/Santiago"])).iloc[0]
        except InputError as refusal:
            assert "damaged was refused" in str(refusal)
        else:
            assert (
                counts["rows"]
                == counts[["accepted", "open", "rejected", "already_stored", "skipped"]].sum()
            )
    assert ws.check()["passed"].all()
