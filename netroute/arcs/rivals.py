"""The searches inside the branch and bound of `robust`: for rivals, and for the least loss.

All run backwards from the sink, so that two trees from the source guide those to every sink.
"""

from typing import NamedTuple

import numpy as np

from netroute.arcs.graph import Heap, Links, Tree, drop_least, push
from netroute.common.arrays import Floats, Ints, Record, Records
from netroute.common.jit import helper, inline, kernel

EPSILON = 1e-9

VERTEX_FIELDS = [
    ("low", np.float64),
    ("high", np.float64),
    ("least_before", np.float64),  # From the source to the vertex's start, all at `low`.
    ("cost", np.float64),  # In the search at hand. Between searches, `low`.
    ("label", np.float64),  # Valid where `search` is the number of the search at hand.
    ("search", np.int64),
    ("next", np.int32),
    ("rivals", np.int32),  # How many of the two rivals use it.
    ("on_path", np.int32),
]
NODE_FIELDS = [("parent", np.int32), ("position", np.int32), ("tip", np.int32), ("bound", float)]
STATE_FIELDS = [
    ("searches", np.int64),
    ("nodes", np.int64),
    ("open", np.int64),
    ("length", np.int64),  # Of the best path.
    ("regret", np.float64),
    ("examined", np.int64),
    ("steps", np.int64),
    ("wanted", np.int64),  # The room for nodes that the last node to be examined might need.
    ("is_midpoint", np.bool_),
]


class Search(NamedTuple):
    links: Links
    midpoint: Tree
    vertices: Records
    heap: Heap
    nodes: Records
    frontier: Heap
    paths: Ints  # One in each of the rows named below. Candidate and best start at the sink.
    state: Record


CANDIDATE, RIVAL, SECOND_RIVAL, BEST = range(4)
# What a search takes a vertex's time to be.
AT_COST, AGAINST_RIVALS, AT_BEST = range(3)


@kernel
def describe(vertices: Records, low: Floats, high: Floats, least: Floats) -> None:
    for k in range(len(vertices)):
        vertex = vertices[k]
        vertex.low, vertex.high, vertex.cost = low[k], high[k], low[k]
        vertex.least_before = least[k] - low[k]
        vertex.search = vertex.rivals = vertex.on_path = 0


@helper
def second_rival(search: Search, fixed: Ints, rival: Ints) -> int:
    """The rival of a path that would beat the first by following it as far as the tip."""
    vertices, tip_time = search.vertices, search.midpoint.time[fixed[-1]]
    for vertex in fixed:
        vertices[vertex].cost = vertices[vertex].high
    for vertex in rival:
        if search.midpoint.time[vertex] <= tip_time:
            vertices[vertex].cost = vertices[vertex].high
    source = shortest_back(search, fixed[0], np.inf, AT_COST)
    release(vertices, fixed)
    release(vertices, rival)
    return write_found(search, source, SECOND_RIVAL)


@helper
def least_loss(search: Search, fixed: Ints, rival_time: float) -> float:
    """The least mean loss against the two rivals, over all paths that end in `fixed`."""
    loss = -rival_time
    for vertex in fixed[:-1]:
        loss += own_time(search.vertices[vertex])
        search.vertices[vertex].on_path = 1
    source = shortest_back(search, fixed[-1], search.state.regret - loss, AGAINST_RIVALS)
    release(search.vertices, fixed)
    return float(loss + search.vertices[source].label) if source >= 0 else np.inf


@helper
def sensible_length(search: Search, path: Ints) -> int:
    """How much of the path it takes to complete its first needless detour, or all of it.

    A detour is needless if a short cut beats it even with the detour at `low` and itself at `high`.
    """
    vertices = search.vertices
    for position in range(len(path)):
        vertices[path[position]].on_path = position + 1
    vertex, length = shortest_back(search, path[0], np.inf, AT_BEST), len(path)
    while vertices[vertex].next >= 0:
        rejoins, short_cut = vertices[vertex].on_path - 1, 0.0
        vertex = vertices[vertex].next
        while not vertices[vertex].on_path:
            short_cut, vertex = short_cut + vertices[vertex].high, vertices[vertex].next
        for skipped in path[vertices[vertex].on_path : rejoins]:
            short_cut -= vertices[skipped].low
        length = min(length, rejoins + 1) if short_cut < -EPSILON else length
    release(vertices, path)
    return int(length)


@inline
def _time_of(vertex: Record, times: int) -> float:
    if times == AT_BEST:
        return float(vertex.low if vertex.on_path else vertex.high)
    return own_time(vertex) if times == AGAINST_RIVALS else float(vertex.cost)


@inline
def own_time(vertex: Record) -> float:
    """What a vertex costs against the two rivals: `low` against one that uses it too."""
    return float(vertex.high - 0.5 * vertex.rivals * (vertex.high - vertex.low))


@inline
def shared_discount(vertex: Record) -> float:
    return float(vertex.high - vertex.low) / 2 if vertex.rivals == 2 else 0.0


@helper
def count_rival(vertices: Records, rival: Ints, change: int) -> float:
    """Mark or unmark a rival's vertices. Returns its time at `low`."""
    time = 0.0
    for vertex in rival:
        vertices[vertex].rivals += change
        time += vertices[vertex].low
    return time


@helper
def release(vertices: Records, path: Ints) -> None:
    for vertex in path:
        vertices[vertex].cost, vertices[vertex].on_path = vertices[vertex].low, 0


@helper
def shortest_back(search: Search, start: int, limit: float, times: int) -> int:
    """A* from `start` back to the source, which it returns; -1 if that takes `limit` or longer."""
    vertices, links, heap = search.vertices, search.links, search.heap
    search.state.searches += 1
    number, first = search.state.searches, vertices[start]
    first.label = _time_of(first, times)
    first.search, first.next = number, -1
    size = push(heap, 0, first.label + first.least_before, start)
    while size:
        key, vertex = heap.keys[0], heap.items[0]
        size = drop_least(heap, size)
        label = vertices[vertex].label
        search.state.steps += 1
        if search.midpoint.parent[vertex] < 0:
            return int(vertex)
        if key > label + vertices[vertex].least_before:
            continue
        for link in range(links.first[vertex], links.first[vertex + 1]):
            size = _reach(search, vertex, links.others[link], times, limit, size)
    return -1


@inline
def _reach(search: Search, ahead: int, vertex: int, times: int, limit: float, size: int) -> int:
    """Label a vertex, and go on past the heap for as long as there is only one way to go."""
    vertices, links, time = search.vertices, search.links, search.vertices[ahead].label
    while True:
        record = vertices[vertex]
        time += _time_of(record, times)
        improves = record.search != search.state.searches or time < record.label - EPSILON
        barred = times == AGAINST_RIVALS and record.on_path
        if barred or not improves or time + record.least_before >= limit:
            return size
        record.label, record.search, record.next = time, search.state.searches, ahead
        if links.first[vertex + 1] - links.first[vertex] > 1 or search.midpoint.parent[vertex] < 0:
            return push(search.heap, size, time + record.least_before, vertex)
        ahead, vertex = vertex, links.others[links.first[vertex]]


@helper
def write_found(search: Search, source: int, row: int) -> int:
    """Store the path of the last search in a row of `paths`, and return its length."""
    length, vertex = 0, source
    while vertex >= 0:
        search.paths[row, length] = vertex
        length, vertex = length + 1, search.vertices[vertex].next
    return length
