"""Shortest paths from one source in a customized hierarchy.

A search first climbs from its seeds. The distance to any vertex then follows from those of its
upper neighbours. `distance_to` works them out as they are asked for, and keeps them: the lazy
RPHAST of Strasser and Zeitz (2021).
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Records, sparse_room
from netroute.common.jit import helper, inline
from netroute.common.scalars import single
from netroute.paths.customization import DOWN, UP, Customization, middle_of, needed_hops
from netroute.paths.dijkstra import Heap, pop_least, push
from netroute.paths.hierarchy import Hierarchy

# `via` is the vertex from which a shortcut leads here, or else ~seed. `stamp` is the search's
# number once the climb has reached the vertex, and that number plus 1 once its distance is final.
_LABEL_FIELDS = [("distance", np.float32), ("via", np.int32), ("stamp", np.int64)]


class Search(NamedTuple):
    """A search on one customization. Its labels need no clearing between searches."""

    customization: Customization
    labels: Records  # By vertex, and then one whose stamp is the current search's number.
    stack: Ints


class SearchSpace:
    """The memory for one search at a time, on any customization of a hierarchy."""

    def __init__(self, vertices: int, pairs: int) -> None:
        self._labels = sparse_room(vertices + 1, _LABEL_FIELDS)
        self._stack = sparse_room(vertices + pairs + 2, np.int32)

    def on(self, customization: Customization) -> Search:
        return Search(customization, self._labels, self._stack)


@inline
def begin_search(search: Search) -> None:
    """Forget the last search. Add the seeds next, and then `climb`."""
    search.labels[-1].stamp += 2


@inline
def add_seed(search: Search, heap: Heap, size: int, vertex: int, distance: float, seed: int) -> int:
    """Let paths start at a vertex with a distance. Returns the heap's new size."""
    return _offer(search, heap, size, vertex, single(distance), ~seed)


@inline
def _offer(search: Search, heap: Heap, size: int, vertex: int, distance: float, via: int) -> int:
    label, number = search.labels[vertex], search.labels[-1].stamp
    if label.stamp != number:
        label.stamp, label.distance, label.via = number, distance, via
        return push(heap, size, float(vertex), vertex)
    if distance < label.distance:
        label.distance, label.via = distance, via
    return size


@helper
def climb(search: Search, heap: Heap, size: int) -> int:
    """Label all that upward shortcuts lead to from the seeds in the heap, from the lowest on.

    Lists those vertices in the search's stack, and returns how many there are.
    """
    count = 0
    while size:
        vertex = search.stack[count] = heap.items[0]
        count += 1
        size, distance = pop_least(heap, size), search.labels[vertex].distance
        for k in needed_hops(search.customization, UP, vertex):
            hop = search.customization.hops[k]
            size = _offer(search, heap, size, hop.upper, distance + hop.weight, vertex)
    return count


@inline
def distance_to(search: Search, vertex: int) -> float:
    """Return the distance from the seeds to a vertex."""
    if search.labels[vertex].stamp <= search.labels[-1].stamp:
        _settle_with_upper_neighbours(search, vertex)
    return float(search.labels[vertex].distance)


@helper
def _settle_with_upper_neighbours(search: Search, vertex: int) -> None:
    """Make a vertex's distance final, after those of all above it that it depends on."""
    labels, stack, number = search.labels, search.stack, search.labels[-1].stamp
    stack[0], size = vertex, 1
    while size:
        label, before = labels[np.uint32(stack[size - 1])], size
        if label.stamp > number:
            size -= 1
            continue
        best, via = label.distance if label.stamp == number else np.float32(np.inf), label.via
        for k in needed_hops(search.customization, DOWN, stack[size - 1]):
            hop = search.customization.hops[k]
            above = labels[hop.upper]
            distance = above.distance + hop.weight
            via = np.int32(hop.upper) if distance < best else via
            best = distance if distance < best else best
            stack[size] = hop.upper
            size += above.stamp <= number
        if size == before:
            label.distance, label.via, label.stamp = best, via, number + 1
            size -= 1


@helper
def unpack_path(search: Search, hierarchy: Hierarchy, vertex: int, path: Ints) -> tuple[int, int]:
    """Write all vertices of the path to a settled vertex. Returns its seed and its length."""
    ahead, size = search.stack, 0
    while search.labels[vertex].via >= 0:
        ahead[size], size, vertex = vertex, size + 1, search.labels[vertex].via
    path[0], length = vertex, 1
    while size:
        middle = middle_of(hierarchy, search.customization, path[length - 1], ahead[size - 1])
        if middle < 0:
            path[length], length, size = ahead[size - 1], length + 1, size - 1
        else:
            ahead[size], size = middle, size + 1
    return int(~search.labels[vertex].via), length
