"""Dijkstra's algorithm, and the graph and heap that all path searches use.

A vertex is a piece of road, and a link between two is an allowed turn. A path's time is the sum of
its vertices' times, which differ from search to search, and of its links' fixed delays.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.common.jit import helper, inline, kernel

_BUCKETS = 1 << 16  # The size of the bucket queue's ring. A power of two, so a mask wraps it.
_BUCKETS_PER_MEAN_TIME = 400  # How many buckets the mean time of a vertex spans, at most.


class Links(NamedTuple):
    """Adjacency lists: vertex v is linked to `others[first[v] : first[v + 1]]`."""

    first: Ints
    others: Ints
    delays: Floats  # By link, like `others`: the seconds that it takes.


class Graph(NamedTuple):
    """A directed graph."""

    forward: Links  # Each vertex's successors.
    backward: Links  # Each vertex's predecessors.

    def reverse(self) -> "Graph":
        """Return the graph with every link turned round."""
        return Graph(self.backward, self.forward)


class Heap(NamedTuple):
    """A binary min-heap of items by key. The caller keeps its size."""

    keys: Floats
    items: Ints


class Tree(NamedTuple):
    """The shortest paths from one source."""

    time: Floats  # By vertex: the time from the source to its end, or inf if it is unreachable.
    parent: Ints  # By vertex: the vertex before it, or -1.
    order: Ints  # The vertices reached, by time, and then -1s. After a warm start, the source.


class _Buckets(NamedTuple):
    """A bucket queue: a ring of linked lists, each with the links of a short span of time."""

    per_second: float  # Buckets per second.
    first: Ints  # By bucket: its first link, or -1.
    next: Ints  # By link: the next in its bucket, or -1.
    time: Floats  # By link: the time to the end of the vertex that it leads to.


def build_graph(pairs: Ints, size: int, delays: Floats | None = None) -> Graph:
    """Build a graph of `size` vertices from rows of (from, to), with each row's delay or none."""
    seconds = np.zeros(len(pairs)) if delays is None else delays

    def links(tails: Ints, heads: Ints) -> Links:
        first, order = offsets_of(np.bincount(tails, minlength=size)), np.lexsort((heads, tails))
        return Links(first.astype(np.int32), heads[order].astype(np.int32), seconds[order])

    return Graph(links(*pairs.T), links(*pairs.T[::-1]))


def new_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity + 2), np.empty(capacity + 2, np.int32))


def shortest_tree(
    graph: Graph, times: Floats, source: int, *, sink: int = -1, limit: float = np.inf
) -> Tree:
    """Find the shortest paths from the source, given each vertex's time.

    The search ends early at a `sink`, or beyond a time `limit`. The vertices that it has not
    settled by then count as unreachable.
    """
    size, links = len(times), graph.forward
    tree = Tree(np.full(size, np.inf), np.full(size, -1, np.int32), np.full(size, -1, np.int32))
    # A bucket should hold few vertices, but the ring must span the longest step.
    longest_step = times.max() + links.delays.max(initial=0.0)
    width = max(times.mean() / _BUCKETS_PER_MEAN_TIME, longest_step / (_BUCKETS - 2), 1e-300)
    count = len(links.others)
    ring = np.full(_BUCKETS, -1, np.int32)
    buckets = _Buckets(1 / width, ring, np.empty(count, np.int32), np.empty(count))
    end = _run_dijkstra(links, times, source, sink, float(limit), tree, new_heap(count), buckets)
    if end < np.inf:
        tree.time[tree.time > end] = np.inf
    return tree


def trace_path(tree: Tree, sink: int) -> Ints:
    """Return the vertices from the tree's source to the sink."""
    path = np.empty(len(tree.parent), np.int32)
    return path[_trace_back(tree.parent, sink, path) :].copy()


@kernel
def _trace_back(parent: Ints, sink: int, path: Ints) -> int:
    """Fill the end of `path` with the path to the sink, and return where it starts."""
    start, vertex = len(path), sink
    while vertex >= 0:
        start -= 1
        path[start], vertex = vertex, parent[vertex]
    return start


def delays_along(backward: Links, path: Ints) -> Floats:
    """Return the delay of the link into each vertex of a path. The first vertex has none."""
    delays = np.zeros(len(path))
    _look_up_delays(backward, path, delays)
    return delays


@kernel
def _look_up_delays(backward: Links, path: Ints, delays: Floats) -> None:
    for k in range(1, len(path)):
        delays[k] = link_delay(backward, path[k - 1], path[k])


@helper
def link_delay(backward: Links, tail: int, head: int) -> float:
    """Return the delay of the link from one vertex to another, or 0 if there is none."""
    for link in range(backward.first[head], backward.first[head + 1]):
        if backward.others[link] == tail:
            return float(backward.delays[link])
    return 0.0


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
    links: Links,
    times: Floats,
    source: int,
    sink: int,
    limit: float,
    tree: Tree,
    heap: Heap,
    buckets: _Buckets,
) -> float:
    """Fill `tree` by Dijkstra's algorithm. Returns the time at which it ended early, or inf.

    Vertices wait in buckets by their time, and only the current bucket's are in the heap, which
    therefore stays tiny. A vertex that is reached again sooner waits twice, and its outdated entry
    is skipped.
    """
    tree.time[source] = times[source]
    size = push(heap, 0, times[source], source)
    current_bucket, waiting, settled = int(times[source] * buckets.per_second), 0, 0
    while size or waiting:
        if size == 0:
            current_bucket += 1
            size = _empty_bucket(buckets, current_bucket & (_BUCKETS - 1), links, heap)
            waiting -= size
            continue
        # Unsigned indices spare numba its test for negative ones.
        now, vertex = heap.keys[0], np.uint32(heap.items[0])
        size = pop_least(heap, size)
        if now > tree.time[vertex]:
            continue
        if now > limit:
            return limit
        limit = now if np.int64(vertex) == sink else limit
        tree.order[settled], settled = vertex, settled + 1
        for link in range(
            np.uint32(links.first[vertex]), np.uint32(links.first[vertex + np.uint32(1)])
        ):
            neighbour = np.uint32(links.others[link])
            time = now + links.delays[link] + times[neighbour]
            if time >= tree.time[neighbour]:
                continue
            tree.time[neighbour], tree.parent[neighbour] = time, vertex
            bucket = int(time * buckets.per_second)
            if bucket == current_bucket:
                size = push(heap, size, time, links.others[link])
            else:
                ring = bucket & (_BUCKETS - 1)
                buckets.next[link], buckets.first[ring] = buckets.first[ring], link
                buckets.time[link] = time
                waiting += 1
    return np.inf


@inline
def _empty_bucket(buckets: _Buckets, ring: int, links: Links, heap: Heap) -> int:
    """Move the entries of bucket number `ring` into the empty heap, and return their count."""
    size, link = 0, buckets.first[ring]
    buckets.first[ring] = -1
    while link >= 0:
        size = push(heap, size, buckets.time[link], links.others[link])
        link = buckets.next[link]
    return size


def sum_to_targets(
    tree: Tree, times: Floats, values: Floats, shares: Floats, targets: Ints
) -> Floats:
    """Add up several values of the vertices along the tree's path to each target.

    `times` are those that the tree was grown on. Each column also gets its entry in `shares` times
    the links' delays. The row of a target that the tree does not reach is infinite.
    """
    sums = np.empty_like(values)
    _sum_down(tree, times, values, shares, sums)
    is_reached = tree.time[targets] < np.inf
    return np.asarray(np.where(is_reached[:, None], sums[targets], np.inf))


@kernel
def _sum_down(tree: Tree, times: Floats, values: Floats, shares: Floats, sums: Floats) -> None:
    for vertex in tree.order:
        if vertex < 0:
            break
        parent = tree.parent[vertex]
        delay = tree.time[vertex] - tree.time[parent] - times[vertex] if parent >= 0 else 0.0
        for column in range(len(shares)):
            before = sums[parent, column] if parent >= 0 else 0.0
            sums[vertex, column] = before + shares[column] * delay + values[vertex, column]
