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
    owners = np.repeat(np.arange(len(sizes)), sizes)
    return owners, np.arange(len(owners)) + (firsts - np.cumsum(sizes) + sizes)[owners]
