"""What the site is made from, without a browser."""

from itertools import combinations

import duckdb
import numpy as np
import pandas as pd
import pytest

from relreport.dashboards import schematic
from relreport.domain.language import catalogue


def test_the_demo_is_believable_and_marked(demo):
    years = demo.indices("system", "year")
    assert len(years) == 6
    assert years["saifi"].between(1, 4).all()
    assert years["saidi_minutes"].between(80, 700).all()
    assert len(demo.indices(period="all")) == 30
    assert len(demo.major_days()) >= 6
    assert "too_low" in set(demo.validate()["verdict"])
    for page in (demo.path / "site").glob("*.html"):
        assert "Generated data" in page.read_text(encoding="utf-8")


def test_the_marts_match_the_indices(demo):
    expected, marts = demo.indices(), demo.path / "site/marts"
    as_parquet = duckdb.read_parquet(str(marts / "feeders_by_month.parquet")).df()
    for found in (pd.read_csv(marts / "feeders_by_month.csv"), as_parquet):
        pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_the_sites_texts_replace_none_of_the_filings():
    own, shared = catalogue("en", "relreport.dashboards"), catalogue("en")
    for section in own.keys() & shared.keys():
        assert not own[section].keys() & shared[section].keys(), section


@pytest.mark.parametrize("seed", range(10))
def test_a_schematic_joins_up_and_no_lines_cross(seed):
    random = np.random.default_rng(seed)
    parents = {n: int(random.integers(max(0, n - 8), n)) for n in range(1, 60)}
    sections = pd.DataFrame(
        [(n, p, n) for n, p in parents.items()], columns=["section", "from_node", "to_node"]
    )
    placed = {row.section: row for row in schematic.layout(sections).itertuples()}
    assert placed.keys() == parents.keys()
    for section, parent in parents.items():
        start = (placed[parent].x1, placed[parent].lane) if parent else (0, 0)
        assert (placed[section].x0, placed[section].from_lane) == start
    for pair in combinations(placed.values(), 2):
        for one, other in (pair, pair[::-1]):
            assert one.lane != other.lane or one.x1 <= other.x0 or other.x1 <= one.x0
            low, high = sorted((one.from_lane, one.lane))
            assert not (low < other.lane < high and other.x0 < one.x0 <= other.x1)
