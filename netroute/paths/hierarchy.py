"""The shape of a customizable contraction hierarchy (Dibbelt, Strasser and Wagner 2016).

Vertices are numbered by rank. Contracting them in that order joins each vertex to its upper
neighbours. Those pairs are the hierarchy's shape, which depends on no weight. A pair has two
shortcuts: number p leads up pair p, and number `pairs + p` leads down it. Any two upper neighbours
of a vertex form a pair too.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from netroute.common.arrays import Ints
from netroute.common.jit import kernel

_PAIRS_PER_LINK = 8  # The room for pairs at first. It grows as needed.


class Hierarchy(NamedTuple):
    """The pairs of vertices that shortcuts join. All is unsigned, which numba indexes faster."""

    first_up: Ints  # Vertex v is the lower end of the pairs from first_up[v] to first_up[v + 1].
    upper: Ints  # By pair: its upper end. Ascending within each vertex's pairs.
    lower: Ints  # By pair: its lower end.
    first_down: Ints  # Vertex v is the upper end of `below[first_down[v] : first_down[v + 1]]`.
    below: Ints


def contract(links: Ints, size: int) -> Hierarchy:
    """Build the hierarchy of `size` vertices, which rows of (from, to) join."""
    low, high = np.sort(links[links[:, 0] != links[:, 1]], axis=1).T
    given = csr_array((np.ones(len(low), np.bool_), (low, high)), shape=(size, size))
    first, others = given.indptr.astype(np.int64), given.indices.astype(np.int64)
    first_up, room = np.zeros(size + 1, np.int64), _PAIRS_PER_LINK * len(low) + size
    while not _contract(
        first, others, np.full((3, size), -1), first_up, upper := np.empty(room, np.int32)
    ):
        room *= 2
    pairs = csr_array((np.ones(first_up[-1]), upper[: first_up[-1]], first_up), shape=(size, size))
    pairs.sort_indices()
    pairs.data = np.arange(pairs.nnz)
    lower, by_upper = np.repeat(np.arange(size), np.diff(first_up)), pairs.tocsc()
    arrays = first_up, pairs.indices, lower, by_upper.indptr, by_upper.data
    return Hierarchy._make(array.astype(np.uint32) for array in arrays)


@kernel
def _contract(first: Ints, others: Ints, scratch: Ints, first_up: Ints, upper: Ints) -> bool:
    """Give each vertex its own upper neighbours and its children's. False if `upper` is full."""
    seen_by, first_child, next_sibling = scratch[0], scratch[1], scratch[2]
    count = 0
    for vertex in range(len(seen_by)):
        if count + len(seen_by) - vertex > len(upper):
            return False
        seen_by[vertex] = vertex
        for other in others[first[vertex] : first[vertex + 1]]:
            seen_by[other], upper[count] = vertex, other
            count += 1
        child = first_child[vertex]
        while child >= 0:
            for other in upper[first_up[child] : first_up[child + 1]]:
                if seen_by[other] != vertex:
                    seen_by[other], upper[count] = vertex, other
                    count += 1
            child = next_sibling[child]
        first_up[vertex + 1], parent = count, len(seen_by)
        for other in upper[first_up[vertex] : count]:
            parent = min(parent, other)
        if parent < len(seen_by):
            next_sibling[vertex], first_child[parent] = first_child[parent], vertex
    return True


def shortcuts_of(hierarchy: Hierarchy, links: Ints) -> Ints:
    """Return the shortcut along each row of (from, to), or -1 for a link to the same vertex."""
    tails, heads = links.astype(np.int64).T
    size = len(hierarchy.first_up)
    keys = hierarchy.lower.astype(np.int64) * size + hierarchy.upper
    pairs = np.searchsorted(keys, np.minimum(tails, heads) * size + np.maximum(tails, heads))
    return np.where(tails == heads, -1, pairs + len(keys) * (tails > heads)).astype(np.int32)
