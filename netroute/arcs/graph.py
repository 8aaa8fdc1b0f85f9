"""The graph that path searches run on, and the heap that they share.

Times belong to vertices: a vertex is a piece of road, and a link between two is an allowed turn.
A path's time is the sum over all its vertices.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.common.jit import inline, kernel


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


def graph_of(pairs: Ints, size: int) -> Graph:
    """The graph with the links (from, to)."""

    def links(tails: Ints, heads: Ints) -> Links:
        first = offsets_of(np.bincount(tails, minlength=size))
        return Links(first.astype(np.int32), heads[np.lexsort((heads, tails))].astype(np.int32))

    return Graph(links(*pairs.T), links(*pairs.T[::-1]))


def new_heap(capacity: int) -> Heap:
    return Heap(np.empty(capacity + 2), np.empty(capacity + 2, np.int32))


def shortest_tree(graph: Graph, times: Floats, source: int) -> Tree:
    tree = Tree(np.full(len(times), np.inf), np.full(len(times), -1, np.int32))
    _grow(graph.forward, times, source, tree, new_heap(len(times)))
    return tree


def path_in(tree: Tree, sink: int) -> Ints:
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
def drop_least(heap: Heap, size: int) -> int:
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
def _grow(links: Links, times: Floats, source: int, tree: Tree, heap: Heap) -> None:
    """Dijkstra. All links into a vertex cost the same, so the first to reach it is the best."""
    tree.time[source] = times[source]
    size = push(heap, 0, times[source], source)
    while size:
        now, vertex = heap.keys[0], heap.items[0]
        size = drop_least(heap, size)
        for link in range(links.first[vertex], links.first[vertex + 1]):
            other = links.others[link]
            if tree.time[other] == np.inf:
                tree.time[other], tree.parent[other] = now + times[other], vertex
                size = push(heap, size, now + times[other], other)
