"""Where the next pull starts, for each kind of `changed` column."""

from datetime import UTC, date, datetime, timedelta
from decimal import Decimal

import pytest

from relreport.warehouse import watermarks
from relreport.warehouse.deliveries import Pulled

NOON = datetime(2025, 3, 14, 12)
OVERLAP = timedelta(hours=2)


def pulled(values, minutes=0, earlier=None):
    highest = watermarks.Highest("modified", NOON, earlier and earlier.watermark)
    for value in values:
        highest.see(value)
    at = NOON.replace(tzinfo=UTC) + timedelta(minutes=minutes)
    return Pulled(at=at, query="", follows=None, watermark=highest.watermark, floor=highest.floor)


def since(*pulls):
    mark = watermarks.next_since(pulls, OVERLAP)
    return mark and watermarks.value_of(mark)


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ([datetime(2025, 3, 1, 1, 30, 5, 999), None], datetime(2025, 2, 28, 23, 30, 5)),
        ([datetime(2025, 3, 1, 9), datetime(2025, 3, 14, 18)], datetime(2025, 3, 1, 7)),
        ([datetime(2025, 3, 1, 9, tzinfo=UTC)], datetime(2025, 3, 1, 7, tzinfo=UTC)),
        ([date(2025, 3, 1), date(9999, 12, 31)], date(2025, 2, 28)),
        (["2025-03-01T09:00:00.5-06:00"], "2025-03-01T07:00:00-06:00"),
        (["2025-03-01 09:00", "0000-00-00 00:00", ""], "2025-03-01 07:00:00"),
        (["2025-03-01"], "2025-02-28"),
        ([datetime.min], datetime.min),
        ([None, datetime.max], None),
    ],
)
def test_times_overlap_and_those_in_the_future_are_passed_over(values, expected):
    assert since(pulled(values)) == expected


def test_the_watermark_never_goes_back():
    first = pulled([datetime(2025, 3, 1, 9)])
    for values in ([datetime(2025, 3, 1, 8)], [None]):
        assert since(first, pulled(values, earlier=first)) == datetime(2025, 3, 1, 7)


def test_versions_go_on_from_the_pull_that_is_an_overlap_older_than_the_last():
    first = pulled(map(Decimal, range(1, 5001)))
    later = [pulled([6000], 60), pulled([7000], 150), pulled([8000], 185)]
    assert since(first) == since(first, later[0]) == 4001  # the last thousand rows
    assert since(first, *later[:2]) == 5000
    assert since(first, *later) == 6000
    assert since(pulled([b"\x01", b"\x02"])) is None
