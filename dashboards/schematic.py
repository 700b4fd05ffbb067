"""Laying a feeder out as a one-line diagram, in which no two lines cross."""

from collections import defaultdict

import pandas as pd


def layout(sections: pd.DataFrame) -> pd.DataFrame:
    """Return where to draw each section of one feeder: from `x0` to `x1`, on a horizontal `lane`.

    `from_lane` is the lane of the section that feeds it. The longest path is the trunk, on lane 0,
    and branches alternate above and below it. They are placed from the far end back, each one
    lane further out than any branch that is already placed along its length.
    """
    ends = dict(zip(sections["section"], sections["to_node"], strict=True))
    below: dict[str, list[str]] = defaultdict(list)
    for section, node in zip(sections["section"], sections["from_node"], strict=True):
        below[node].append(section)
    fed = set(ends.values())
    roots = [section for node, own in below.items() if node not in fed for section in own]
    downward = list(roots)
    for section in downward:
        downward += below[ends[section]]
    reach: dict[str, int] = {}  # the number of sections on the longest path that starts with each
    for section in reversed(downward):
        below[ends[section]].sort(key=lambda child: -reach[child])
        reach[section] = 1 + max((reach[child] for child in below[ends[section]]), default=0)

    trunk, *others = sorted(roots, key=lambda root: -reach[root])
    outermost: dict[int, dict[int, int]] = {side: defaultdict(int) for side in (1, -1)}
    waiting = [(root, 0, 0, 1) for root in others] + [(trunk, 0, 0, 0)]
    rows, turn = [], 1
    while waiting:
        first, x, from_lane, side = waiting.pop()
        span, lane = range(x, x + reach[first] + 1), 0
        if side:
            height = 1 + max(outermost[side][at] for at in span)
            outermost[side] |= dict.fromkeys(span, height)
            lane = side * height
        path = [first]
        for section in path:
            step = 1 if side else 2  # on the trunk, room for a short branch before the next
            rows.append((section, x, x + step, lane, from_lane))
            x, from_lane, children = x + step, lane, below[ends[section]]
            path += children[:1]
            for branch in children[1:]:
                turn = side or -turn
                waiting.append((branch, x, lane, turn))
    return pd.DataFrame(rows, columns=["section", "x0", "x1", "lane", "from_lane"])
