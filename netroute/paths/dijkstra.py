"""Dijkstra's algorithm, and the graph and heap that all path searches use.

Times belong to vertices: a vertex is a piece of road, and a link between two is an allowed turn. A
path's time is the sum over all its vertices.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.common.jit import inline, kernel

_BUCKETS = 1 << 16  # The size of the bucket queue's ring. A power of two, so a mask wraps it.
_BUCKETS_PER_MEAN_TIME = 400  # How many buckets the mean time of a vertex spans, at most.


class Links(NamedTuple):
    """Adjacency lists: vertex v is linked to `others[first[v] : first[v + 1]]`."""

    first: Ints
    others: Ints


class Graph(NamedTuple):
    """A directed graph."""

    forward: Links  # Each vertex's successors.
    backward: Links  # Each vertex's predecessors.


class Heap(NamedTuple):
    """A binary min-heap of items by key. The caller keeps its size."""

    keys: Floats
    items: Ints


class Tree(NamedTuple):
    """The shortest paths from one source."""

    time: Floats  # By vertex: the time from the source to its end, or inf if it is unreachable.
    parent: Ints  # By vertex: the vertex before it, or -1.
    order: Ints  # The vertices reached, by time, and then -1s. Empty after a warm start.


class _Buckets(NamedTuple):
    """A bucket queue: a ring of linked lists, each with the vertices of a short span of time."""

    per_second: float  # Buckets per second.
    first: Ints  # By bucket: its first vertex, or -1.
    next: Ints  # By vertex: the next in its bucket, or -1.


def build_graph(pairs: Ints, size: int) -> Graph:
    """Build a graph of `size` vertices from rows of (from, to)."""

    def links(tails: Ints, heads: Ints) -> Links:
        first = offsets_of(np.bincount(tails, minlength=size))
        return Links(first.astype(np.int32), heads[np.lexsort((heads, tails))].astype(np.int32))

    return Graph(links(*pairs.T), links(*pairs.T[::-1]))


def new_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity + 2), np.empty(capacity + 2, np.int32))


def shortest_tree(graph: Graph, times: Floats, source: int) -> Tree:
    """Find the shortest paths from the source to all vertices, given each vertex's time."""
    size = len(times)
    tree = Tree(np.full(size, np.inf), np.full(size, -1, np.int32), np.full(size, -1, np.int32))
    # A bucket should hold few vertices, but the ring must span the longest time of a vertex.
    width = max(times.mean() / _BUCKETS_PER_MEAN_TIME, times.max() / (_BUCKETS - 2), 1e-300)
    buckets = _Buckets(1 / width, np.full(_BUCKETS, -1, np.int32), np.empty(size, np.int32))
    _run_dijkstra(graph.forward, times, source, tree, new_heap(size), buckets)
    return tree


def trace_path(tree: Tree, sink: int) -> Ints:
    """Return the vertices from the tree's source to the sink."""
    path = [sink]
    while (before := tree.parent[path[-1]]) >= 0:
        path.append(before)
    return np.array(path[::-1], np.int32)


@inline
def push(heap: Heap, size: int, key: float, item: int) -> int:
    """Add an item to a heap of `size` items, and return the new size."""
    hole = size
    while hole > 0 and heap.keys[(hole - 1) >> 1] > key:
        above = (hole - 1) >> 1
        heap.keys[hole], heap.items[hole] = heap.keys[above], heap.items[above]
        hole = above
    heap.keys[hole], heap.items[hole] = key, item
    return size + 1


@inline
def pop_least(heap: Heap, size: int) -> int:
    """Remove the item at index 0, which has the least key, and return the new size."""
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
def _run_dijkstra(
    links: Links, times: Floats, source: int, tree: Tree, heap: Heap, buckets: _Buckets
) -> None:
    """Fill `tree` by Dijkstra's algorithm.

    All links into a vertex cost the same, so the first to reach it is the best. Vertices wait in
    buckets by their time, and only the current bucket's are in the heap, which therefore stays
    tiny.
    """
    tree.time[source] = times[source]
    size = push(heap, 0, times[source], source)
    current_bucket, waiting, settled = int(times[source] * buckets.per_second), 0, 0
    while size or waiting:
        if size == 0:
            current_bucket += 1
            size = _empty_bucket(buckets, current_bucket & (_BUCKETS - 1), tree, heap)
            waiting -= size
            continue
        # Unsigned indices spare numba its test for negative ones.
        now, vertex = heap.keys[0], np.uint32(heap.items[0])
        size = pop_least(heap, size)
        tree.order[settled], settled = vertex, settled + 1
        for link in range(
            np.uint32(links.first[vertex]), np.uint32(links.first[vertex + np.uint32(1)])
        ):
            neighbour = np.uint32(links.others[link])
            if tree.time[neighbour] < np.inf:
                continue
            time = tree.time[neighbour] = now + times[neighbour]
            tree.parent[neighbour], bucket = vertex, int(time * buckets.per_second)
            if bucket == current_bucket:
                size = push(heap, size, time, links.others[link])
            else:
                ring = bucket & (_BUCKETS - 1)
                buckets.next[neighbour], buckets.first[ring] = buckets.first[ring], neighbour
                waiting += 1


@inline
def _empty_bucket(buckets: _Buckets, ring: int, tree: Tree, heap: Heap) -> int:
    """Move the vertices of bucket number `ring` into the empty heap, and return their count."""
    size, vertex = 0, buckets.first[ring]
    buckets.first[ring] = -1
    while vertex >= 0:
        size = push(heap, size, tree.time[vertex], vertex)
        vertex = buckets.next[vertex]
    return size
