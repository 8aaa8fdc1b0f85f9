"""Shortest paths from a tree of the same source under similar times.

Vertices are scanned in the order in which the old tree reached them, with no queue. The few that
turn out to have been scanned too soon are mended on the spot, so the result is exact.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags, Floats, Ints
from netroute.common.jit import helper, kernel
from netroute.paths.dijkstra import (
    Graph,
    Heap,
    Links,
    Tree,
    new_heap,
    pop_least,
    push,
    shortest_tree,
)

# A scan waits for memory most of the time, so this many sets of times go through it together.
_LANES = 4


class _Lanes(NamedTuple):
    """By vertex and lane."""

    times: Floats
    start: Floats  # When the vertex is entered.
    parent: Ints


def pack_in_lanes(times: list[Floats]) -> list[Floats]:
    """Sets of vertex times, packed for `regrow_trees`. The last one fills up the last pack."""
    filled = times + times[-1:] * (-len(times) % _LANES)
    return [np.column_stack(filled[k : k + _LANES]) for k in range(0, len(filled), _LANES)]


def regrow_trees(graph: Graph, times: Floats, model: Tree) -> list[Tree]:
    """A tree for each lane of a pack."""
    lanes = _Lanes(times, np.full(times.shape, np.inf), np.full(times.shape, -1, np.int32))
    scanned, heap = np.zeros(len(times), np.bool_), new_heap(len(graph.forward.others))
    if not _sweep(graph.forward, model.order, lanes, scanned, heap):
        return [shortest_tree(graph, own.copy(), int(model.order[0])) for own in times.T]
    ends = np.add(lanes.start, times, out=lanes.start)
    return [Tree(ends[:, k], lanes.parent[:, k].copy(), model.order[:0]) for k in range(_LANES)]


@kernel
def _sweep(links: Links, order: Ints, lanes: _Lanes, scanned: Flags, heap: Heap) -> bool:
    """Gives up once mending has cost as much as fresh searches would, as when a zone has opened."""
    times, start, parent = lanes
    for lane in range(_LANES):
        start[order[0], lane] = 0.0
    effort = 0
    for next_in_order in order:
        if next_in_order < 0 or effort > _LANES * len(order):
            break
        # Unsigned indices spare numba its test for negative ones.
        vertex = np.uint32(next_in_order)
        scanned[vertex] = True
        for link in range(
            np.uint32(links.first[vertex]), np.uint32(links.first[vertex + np.uint32(1)])
        ):
            other, gains = np.uint32(links.others[link]), 0
            for lane in range(_LANES):
                now, known = start[vertex, lane] + times[vertex, lane], start[other, lane]
                start[other, lane] = min(now, known)
                parent[other, lane] = next_in_order if now < known else parent[other, lane]
                gains |= (now < known) << lane
            if gains * scanned[other]:
                effort += _mend(links, lanes, scanned, heap, links.others[link], gains)
    return effort <= _LANES * len(order)


@helper
def _mend(links: Links, lanes: _Lanes, scanned: Flags, heap: Heap, first: int, gains: int) -> int:
    """Dijkstra among the scanned vertices, in each lane whose bit is set. Returns its steps."""
    times, start, parent = lanes
    steps = 0
    for lane in range(_LANES):
        size = push(heap, 0, 0.0, first) if gains >> lane & 1 else 0
        while size:
            vertex = heap.items[0]
            size, steps = pop_least(heap, size), steps + 1
            now = start[vertex, lane] + times[vertex, lane]
            for other in links.others[links.first[vertex] : links.first[vertex + 1]]:
                if now < start[other, lane]:
                    start[other, lane], parent[other, lane] = now, vertex
                    if scanned[other]:
                        size = push(heap, size, now + times[other, lane], other)
    return steps
