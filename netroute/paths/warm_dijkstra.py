"""Warm-started shortest paths: from a tree of the same source under similar times.

Vertices are scanned in the order in which the old tree reached them, with no queue. If a scanned
vertex later gets a better time, the improvement is passed on at once, so the result is exact.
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

# A scan mostly waits for memory, so it handles this many sets of times, or lanes, at once.
_LANES = 4


class _Lanes(NamedTuple):
    """The state of the searches that run together. Each array is [vertex, lane]."""

    times: Floats  # The time to drive the vertex.
    start: Floats  # When the vertex is entered.
    parent: Ints  # The vertex before it, or -1.


class SimilarTrees:
    """Grows a source's tree for each of several similar sets of times.

    `central` is the number of the set that is most like all others. They start from its tree.
    """

    def __init__(self, graph: Graph, times: list[Floats], central: int) -> None:
        self._graph, self._times, self._central = graph, times, central
        self._packs = pack_in_lanes(times[:central] + times[central + 1 :])

    def grow(self, source: int) -> list[Tree]:
        model = shortest_tree(self._graph, self._times[self._central], source)
        trees = [tree for pack in self._packs for tree in regrow_trees(self._graph, pack, model)]
        trees.insert(self._central, model)
        return trees[: len(self._times)]


def pack_in_lanes(times: list[Floats]) -> list[Floats]:
    """Group sets of vertex times into packs for `regrow_trees`, padded with the last set."""
    filled = times + times[-1:] * (-len(times) % _LANES)
    return [np.column_stack(filled[k : k + _LANES]) for k in range(0, len(filled), _LANES)]


def regrow_trees(graph: Graph, times: Floats, model: Tree) -> list[Tree]:
    """Return the shortest-path tree for each lane of a pack, warm-started from the tree `model`."""
    lanes = _Lanes(times, np.full(times.shape, np.inf), np.full(times.shape, -1, np.int32))
    scanned, heap = np.zeros(len(times), np.bool_), new_heap(len(graph.forward.others))
    if not _scan_in_order(graph.forward, model.order, lanes, scanned, heap):
        return [
            shortest_tree(graph, lane_times.copy(), int(model.order[0])) for lane_times in times.T
        ]
    ends = np.add(lanes.start, times, out=lanes.start)
    return [
        Tree(ends[:, k].copy(), lanes.parent[:, k].copy(), model.order[:1]) for k in range(_LANES)
    ]


@kernel
def _scan_in_order(links: Links, order: Ints, lanes: _Lanes, scanned: Flags, heap: Heap) -> bool:
    """Scan the vertices in the given order, in all lanes, and return whether that succeeded.

    Gives up once corrections have cost as much as fresh searches would, as when a zone has opened.
    """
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
            neighbour, improved_lanes = np.uint32(links.others[link]), 0
            for lane in range(_LANES):
                now = start[vertex, lane] + times[vertex, lane] + links.delays[link]
                known = start[neighbour, lane]
                start[neighbour, lane] = min(now, known)
                parent[neighbour, lane] = next_in_order if now < known else parent[neighbour, lane]
                improved_lanes |= (now < known) << lane
            if improved_lanes * scanned[neighbour]:
                effort += _correct_labels(
                    links, lanes, scanned, heap, links.others[link], improved_lanes
                )
    return effort <= _LANES * len(order)


@helper
def _correct_labels(
    links: Links, lanes: _Lanes, scanned: Flags, heap: Heap, first: int, improved_lanes: int
) -> int:
    """Pass a better time at vertex `first` on through the scanned vertices, by Dijkstra.

    `improved_lanes` has a bit set for each lane to correct. Returns the number of steps taken.
    """
    times, start, parent = lanes
    steps = 0
    for lane in range(_LANES):
        size = push(heap, 0, 0.0, first) if improved_lanes >> lane & 1 else 0
        while size:
            vertex = heap.items[0]
            size, steps = pop_least(heap, size), steps + 1
            end = start[vertex, lane] + times[vertex, lane]
            for link in range(links.first[vertex], links.first[vertex + 1]):
                neighbour, now = links.others[link], end + links.delays[link]
                if now < start[neighbour, lane]:
                    start[neighbour, lane], parent[neighbour, lane] = now, vertex
                    if scanned[neighbour]:
                        size = push(heap, size, now + times[neighbour, lane], neighbour)
    return steps
