"""Dijkstra's algorithm, and the adjacency lists and heap that path searches use.

A vertex is a piece of road, and a link between two is an allowed turn. A path's time is the sum of
its vertices' times, which differ from search to search, and of its links' fixed delays.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, offsets_of, sparse_room
from netroute.common.jit import inline, kernel


class Links(NamedTuple):
    """Adjacency lists: vertex v is linked to `others[first[v] : first[v + 1]]`."""

    first: Ints
    others: Ints
    delays: Floats  # By link, like `others`: the seconds that it takes.


class Heap(NamedTuple):
    """A binary min-heap of items by key. The caller keeps its size."""

    keys: Floats
    items: Ints


class Tree(NamedTuple):
    """The shortest paths from one source."""

    time: Floats  # By vertex: the time from the source to its end, or inf if it is unreachable.
    parent: Ints  # By vertex: the vertex before it, or -1.


def build_links(pairs: Ints, size: int, delays: Floats | None = None) -> Links:
    """List the second of each row under its first, with any delays, for `size` vertices."""
    seconds, order = np.zeros(len(pairs)) if delays is None else delays, np.lexsort(pairs.T[::-1])
    first = offsets_of(np.bincount(pairs[:, 0], minlength=size))
    return Links(first.astype(np.int32), pairs[order, 1].astype(np.int32), seconds[order])


def new_heap(capacity: int) -> Heap:
    return Heap(sparse_room(capacity + 2, float), sparse_room(capacity + 2, np.int32))


def shortest_tree(successors: Links, times: Floats, source: int) -> Tree:
    """Find the shortest paths from the source, given each vertex's time."""
    tree = Tree(np.full(len(times), np.inf), np.full(len(times), -1, np.int32))
    _run_dijkstra(successors, times, source, tree, new_heap(len(successors.others)))
    return tree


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
def _run_dijkstra(links: Links, times: Floats, source: int, tree: Tree, heap: Heap) -> None:
    """Fill `tree`. A vertex that is reached again sooner waits twice, and is settled once."""
    tree.time[source] = times[source]
    size = push(heap, 0, times[source], source)
    while size:
        now, vertex = heap.keys[0], heap.items[0]
        size = pop_least(heap, size)
        if now > tree.time[vertex]:
            continue
        for link in range(links.first[vertex], links.first[vertex + 1]):
            neighbour = links.others[link]
            time = now + links.delays[link] + times[neighbour]
            if time < tree.time[neighbour]:
                tree.time[neighbour], tree.parent[neighbour] = time, vertex
                size = push(heap, size, time, neighbour)
