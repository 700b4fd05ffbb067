"""Array operations on a tree whose vertices are numbered in depth-first order.

Vertex 0 is the root, and its own parent. The subtree of vertex v is `range(v, ends[v])`.
"""

import numpy as np
from numpy.typing import NDArray

Ints = NDArray[np.intp]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]


def nearest_marked(parents: Ints, is_marked: Bools) -> Ints:
    """Return each vertex's nearest marked ancestor, itself included, else the root."""
    nearest = np.where(is_marked, np.arange(len(parents)), parents)
    while True:  # each round doubles the distance covered
        further = nearest[nearest]
        if (further == nearest).all():
            return nearest
        nearest = further


def in_subtree(ends: Ints, vertex: Ints, top: Ints) -> Bools:
    """Return whether each vertex is `top` or one of its descendants."""
    return (vertex >= top) & (vertex < ends[top])


def subtree_sums(ends: Ints, vertices: Ints, amounts: Floats) -> Floats:
    """Return, for every vertex, the sum of the amounts placed on it and on its descendants."""
    running = np.concatenate([[0.0], np.cumsum(np.bincount(vertices, amounts, len(ends)))])
    below: Floats = running[ends] - running[:-1]
    return below


def expand_ranges(firsts: Ints, stops: Ints) -> tuple[Ints, Ints]:
    """List the numbers of every `range(first, stop)`, as arrays of range index and of number."""
    sizes = stops - firsts
    owners = np.arange(len(sizes)).repeat(sizes)
    return owners, np.arange(len(owners)) + (stops - sizes.cumsum())[owners]


def nearest_lower(parents: Ints, values: Floats) -> Ints:
    """Return each vertex's nearest ancestor that has a lower value, else the root."""
    nearest, seeking = parents.copy(), np.arange(len(parents))
    while len(seeking):  # what an ancestor has passed over is no lower than that ancestor
        found = nearest[seeking]
        seeking = seeking[(values[found] >= values[seeking]) & (found > 0)]
        nearest[seeking] = nearest[nearest[seeking]]
    return nearest


def enclosing(firsts: Ints, stops: Ints) -> Ints:
    """Return the parents in a tree of nested ranges, given in depth-first order from the root."""
    count = len(firsts)
    numbers = np.arange(count)
    depths = numbers - np.sort(stops).searchsorted(firsts, "right")
    keys = depths * count + numbers
    by_depth = np.sort(keys)
    parents: Ints = by_depth[by_depth.searchsorted(keys - count) - 1] % count
    parents[0] = 0
    return parents


def matches(keys: Ints, wanted: Ints) -> tuple[Ints, Ints]:
    """List each of `wanted`, by its index, with each position that it has in the sorted `keys`."""
    return expand_ranges(keys.searchsorted(wanted), keys.searchsorted(wanted, "right"))
