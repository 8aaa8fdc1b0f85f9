"""The graph that path searches run on, and the heap that they share.

Times belong to vertices: a vertex is a piece of road, and a link between two is an allowed turn.
A path's time is the sum over all its vertices.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.common.jit import inline, kernel

_BUCKETS = 1 << 16
_BUCKETS_A_VERTEX = 400


class Links(NamedTuple):
    """Vertex v is linked to `others[first[v] : first[v + 1]]`."""

    first: Ints
    others: Ints


class Graph(NamedTuple):
    forward: Links
    backward: Links


class Heap(NamedTuple):
    """A binary heap. Its size is kept by the caller."""

    keys: Floats
    items: Ints


class Tree(NamedTuple):
    """Shortest paths from one source: the time to the end of each vertex, and the one before."""

    time: Floats
    parent: Ints
    order: Ints  # The vertices that were reached, by time, and then -1s. Empty in a regrown tree.


class _Buckets(NamedTuple):
    """A ring of linked lists of vertices."""

    per_second: float
    first: Ints
    next: Ints


def build_graph(pairs: Ints, size: int) -> Graph:
    """The graph with the links (from, to)."""

    def links(tails: Ints, heads: Ints) -> Links:
        first = offsets_of(np.bincount(tails, minlength=size))
        return Links(first.astype(np.int32), heads[np.lexsort((heads, tails))].astype(np.int32))

    return Graph(links(*pairs.T), links(*pairs.T[::-1]))


def new_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity + 2), np.empty(capacity + 2, np.int32))


def shortest_tree(graph: Graph, times: Floats, source: int) -> Tree:
    size = len(times)
    tree = Tree(np.full(size, np.inf), np.full(size, -1, np.int32), np.full(size, -1, np.int32))
    # Narrow enough to hold a few vertices, and wide enough that no one vertex laps the ring.
    width = max(times.mean() / _BUCKETS_A_VERTEX, times.max() / (_BUCKETS - 2), 1e-300)
    buckets = _Buckets(1 / width, np.full(_BUCKETS, -1, np.int32), np.empty(size, np.int32))
    _grow(graph.forward, times, source, tree, new_heap(size), buckets)
    return tree


def trace_path(tree: Tree, sink: int) -> Ints:
    """The vertices from the tree's source to the sink."""
    path = [sink]
    while (before := tree.parent[path[-1]]) >= 0:
        path.append(before)
    return np.array(path[::-1], np.int32)


@inline
def push(heap: Heap, size: int, key: float, item: int) -> int:
    hole = size
    while hole > 0 and heap.keys[(hole - 1) >> 1] > key:
        above = (hole - 1) >> 1
        heap.keys[hole], heap.items[hole] = heap.keys[above], heap.items[above]
        hole = above
    heap.keys[hole], heap.items[hole] = key, item
    return size + 1


@inline
def pop_least(heap: Heap, size: int) -> int:
    size -= 1
    key, item = heap.keys[size], heap.items[size]
    hole = 0
    while 2 * hole + 1 < size:
        # Entry `size` still holds `key`, so a missing right child needs no test of its own.
        child = 2 * hole + 1 + (heap.keys[2 * hole + 2] < heap.keys[2 * hole + 1])
        if heap.keys[child] >= key:
            break
        heap.keys[hole], heap.items[hole] = heap.keys[child], heap.items[child]
        hole = child
    heap.keys[hole], heap.items[hole] = key, item
    return size


@kernel
def _grow(
    links: Links, times: Floats, source: int, tree: Tree, heap: Heap, buckets: _Buckets
) -> None:
    """Dijkstra. All links into a vertex cost the same, so the first to reach it is the best.

    Vertices wait in buckets by their time. Only the present bucket's are in the heap, which
    therefore stays tiny.
    """
    tree.time[source] = times[source]
    size = push(heap, 0, times[source], source)
    present, waiting, settled = int(times[source] * buckets.per_second), 0, 0
    while size or waiting:
        if size == 0:
            present += 1
            size = _empty_bucket(buckets, present & (_BUCKETS - 1), tree, heap)
            waiting -= size
            continue
        # Unsigned indices spare numba its test for negative ones.
        now, vertex = heap.keys[0], np.uint32(heap.items[0])
        size = pop_least(heap, size)
        tree.order[settled], settled = vertex, settled + 1
        for link in range(
            np.uint32(links.first[vertex]), np.uint32(links.first[vertex + np.uint32(1)])
        ):
            other = np.uint32(links.others[link])
            if tree.time[other] < np.inf:
                continue
            time = tree.time[other] = now + times[other]
            tree.parent[other], bucket = vertex, int(time * buckets.per_second)
            if bucket == present:
                size = push(heap, size, time, links.others[link])
            else:
                ring = bucket & (_BUCKETS - 1)
                buckets.next[other], buckets.first[ring] = buckets.first[ring], other
                waiting += 1


@inline
def _empty_bucket(buckets: _Buckets, ring: int, tree: Tree, heap: Heap) -> int:
    size, vertex = 0, buckets.first[ring]
    buckets.first[ring] = -1
    while vertex >= 0:
        size = push(heap, size, tree.time[vertex], vertex)
        vertex = buckets.next[vertex]
    return size
