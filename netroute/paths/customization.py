"""Gives a hierarchy's shortcuts their weights, and unpacks a shortcut into what it stands for."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Ints, Records, records
from netroute.common.jit import helper, inline, kernel
from netroute.common.scalars import lesser, signed
from netroute.paths.hierarchy import Hierarchy

# Single precision halves what searches read. Weights only choose paths: times come from driving.
Weights = NDArray[np.float32]

UP, DOWN = range(2)
HOP_FIELDS = [("upper", np.uint32), ("weight", np.float32)]  # A shortcut, seen from its lower end.
_VERTICES_PER_CALL = 100_000  # After so many, a kernel returns so that Python can handle Ctrl-C.


class Customization(NamedTuple):
    """The shortcuts that have a path under one metric.

    A shortcut's weight is that of the shortest path between its ends through lower vertices. The
    hops UP from vertex v, or DOWN to it, start at `first[UP, 2 * v]`. First come those that are
    shortest paths in the whole graph, which are all that a search needs. The others start at
    `first[UP, 2 * v + 1]`.
    """

    first: Ints
    hops: Records


def customize(hierarchy: Hierarchy, shortcuts: Ints, link_weights: Weights) -> Customization:
    """Weigh all shortcuts. `shortcuts` has the one along each link, and no two links share one."""
    size, weights = len(hierarchy.first_up) - 1, np.full(2 * len(hierarchy.upper), np.inf, "f4")
    weights[shortcuts[shortcuts >= 0]] = link_weights[shortcuts >= 0]
    best = np.empty((2, size), np.float32)
    slices = [(k, min(k + _VERTICES_PER_CALL, size)) for k in range(0, size, _VERTICES_PER_CALL)]
    for start, end in slices:
        _shorten_from_below(hierarchy, weights, best, start, end)
    shortest = weights.copy()
    for start, end in reversed(slices):
        _shorten_from_above(hierarchy, shortest, start, end)
    hops = records(int(np.count_nonzero(weights < np.inf)), HOP_FIELDS)
    customization = Customization(np.empty((2, 2 * size + 1), np.uint32), hops)
    _list_hops(hierarchy, weights, shortest, customization)
    return customization


@kernel
def _shorten_from_below(
    hierarchy: Hierarchy, weights: Weights, best: Weights, start: int, end: int
) -> None:
    """Shorten the shortcuts of some vertices by the ways through each lower neighbour."""
    first_up, upper, lower, first_down, below = hierarchy
    up, down, best_up, best_down = weights[: len(upper)], weights[len(upper) :], best[0], best[1]
    for vertex in range(start, end):
        for pair in range(first_up[vertex], first_up[vertex + 1]):
            best_up[upper[pair]], best_down[upper[pair]] = up[pair], down[pair]
        for via in below[first_down[vertex] : first_down[vertex + 1]]:
            # The lower neighbour's later pairs lead to upper neighbours of this vertex.
            later = slice(via + 1, first_up[lower[via] + 1])
            if down[via] < np.inf:
                _shorten(best_up, upper[later], up[later], down[via])
            if up[via] < np.inf:
                _shorten(best_down, upper[later], down[later], up[via])
        for pair in range(first_up[vertex], first_up[vertex + 1]):
            up[pair], down[pair] = best_up[upper[pair]], best_down[upper[pair]]


@inline
def _shorten(best: Weights, vertices: Ints, weights: Weights, offset: float) -> None:
    for k in range(len(vertices)):
        best[vertices[k]] = lesser(best[vertices[k]], weights[k] + offset)


@kernel
def _shorten_from_above(hierarchy: Hierarchy, weights: Weights, start: int, end: int) -> None:
    """Shorten the shortcuts of some vertices by the ways through each upper neighbour."""
    first_up, upper = hierarchy.first_up, hierarchy.upper
    up, down, one = weights[: len(upper)], weights[len(upper) :], np.uint64(1)
    for vertex in range(end - 1, start - 1, -1):
        last = np.uint64(first_up[vertex + 1])
        for near in range(np.uint64(first_up[vertex]), last):
            across, near_up, near_down = np.uint64(first_up[upper[near]]), up[near], down[near]
            for far in range(near + one, last):
                while upper[across] != upper[far]:
                    across += one
                near_up = lesser(near_up, up[far] + down[across])
                near_down = lesser(near_down, up[across] + down[far])
                up[far] = lesser(up[far], up[near] + up[across])
                down[far] = lesser(down[far], down[across] + down[near])
            up[near], down[near] = near_up, near_down


@kernel
def _list_hops(
    hierarchy: Hierarchy, weights: Weights, shortest: Weights, out: Customization
) -> None:
    first_up, upper, count = hierarchy.first_up, hierarchy.upper, 0
    for direction in (UP, DOWN):
        own, least = weights[direction * len(upper) :], shortest[direction * len(upper) :]
        for group in range(out.first.shape[1] - 1):
            out.first[direction, group], vertex, is_spare = count, group >> 1, bool(group & 1)
            for pair in range(first_up[vertex], first_up[vertex + 1]):
                if own[pair] < np.inf and (least[pair] < own[pair]) == is_spare:
                    out.hops[count].upper, out.hops[count].weight = upper[pair], own[pair]
                    count += 1
        out.first[direction, -1] = count


@inline
def needed_hops(customization: Customization, direction: int, vertex: int) -> range:
    """Return the numbers of the hops from or to a vertex that a search needs."""
    first, group = customization.first[direction], np.uint64(2) * np.uint64(vertex)
    return range(np.uint64(first[group]), np.uint64(first[group + np.uint64(1)]))


@helper
def middle_of(hierarchy: Hierarchy, customization: Customization, tail: int, head: int) -> int:
    """Return the vertex at which a shortcut's two parts meet, or -1 if it is a link."""
    low = min(tail, head)
    weight = _weight_of(customization, UP if tail < head else DOWN, low, max(tail, head))
    for pair in hierarchy.below[hierarchy.first_down[low] : hierarchy.first_down[low + 1]][::-1]:
        middle = signed(hierarchy.lower[pair])
        first_part = _weight_of(customization, DOWN, middle, tail)
        if (
            first_part <= weight
            and first_part + _weight_of(customization, UP, middle, head) == weight
        ):
            return middle
    return -1


@inline
def _weight_of(customization: Customization, direction: int, lower: int, upper: int) -> np.float32:
    first = customization.first[direction]
    for hop in customization.hops[first[2 * lower] : first[2 * lower + 2]]:
        if hop.upper == upper:
            return np.float32(hop.weight)
    return np.float32(np.inf)
