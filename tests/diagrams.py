"""Block diagrams for tests, and an oracle that solves them by listing every state."""

import itertools
import math
import random

import pandas as pd


def diagram(*rows, **columns):
    """Each row is "component from to"."""
    table = pd.DataFrame(
        [row.split() for row in rows], columns=["component", "from_node", "to_node"]
    )
    return table.assign(**columns)


def is_fed(table, out, load="load"):
    rows = [row for row in table if row["component"] not in out]
    dead = {r["from_node"] for r in table if r["from_node"] == r["to_node"] and r not in rows}
    arcs = [(row["from_node"], row["to_node"]) for row in rows]
    arcs += [(row["to_node"], row["from_node"]) for row in rows if not row.get("one_way")]
    fed = {"source"} - dead
    while more := {head for tail, head in arcs if tail in fed} - fed - dead:
        fed |= more
    return load in fed


def failing_states(table, load="load"):
    rows, names = table.to_dict("records"), table["component"].unique()
    every = (itertools.combinations(names, size) for size in range(len(names) + 1))
    return {frozenset(out) for out in itertools.chain(*every) if not is_fed(rows, out, load)}


def minimal(states):
    return {out for out in states if not any(out - {name} in states for name in out)}


def chance(out, failing):
    return math.prod(q if name in out else 1 - q for name, q in failing.items())


def random_diagram(seed):
    """A chain with random extra links: some one-way, some busbars, some components on two rows."""
    draw = random.Random(seed)
    nodes = ["source", *(f"n{n}" for n in range(draw.randint(0, 4))), "load"]
    ends = list(itertools.pairwise(nodes))
    ends += [draw.choices(nodes, k=2) for _ in range(draw.randint(1, 6))]
    rows = [
        {
            "component": f"c{at}",
            "from_node": tail,
            "to_node": head,
            "one_way": draw.random() < 0.25,
            "failure_rate": draw.uniform(0.05, 2),
            "repair_hours": draw.uniform(1, 2000),
        }
        for at, (tail, head) in enumerate(ends)
    ]
    if seed % 3 == 0:
        tail, head = draw.sample(nodes, 2)
        rows.append({"component": "c0", "from_node": tail, "to_node": head, "one_way": False})
    draw.shuffle(rows)
    return pd.DataFrame(sorted(rows, key=lambda row: "failure_rate" not in row))


def ladder(rungs, **columns):
    rows = ["in1 source a1", "in2 source b1", f"out1 a{rungs} load", f"out2 b{rungs} load"]
    rows += [f"r{n} a{n} b{n}" for n in range(1, rungs + 1)]
    rows += [f"{rail}{n} {rail}{n} {rail}{n + 1}" for rail in "ab" for n in range(1, rungs)]
    return diagram(*rows, **columns)


def grid(side, **columns):
    """A square mesh, with the source and the load at opposite corners."""
    names = {(0, 0): "source", (side - 1, side - 1): "load"}
    pairs = [((x, y), (x + 1, y)) for x in range(side - 1) for y in range(side)]
    pairs += [(tail[::-1], head[::-1]) for tail, head in pairs]
    ends = (" ".join(names.get(node, "{}_{}".format(*node)) for node in pair) for pair in pairs)
    return diagram(*(f"e{at} {text}" for at, text in enumerate(ends)), **columns)
