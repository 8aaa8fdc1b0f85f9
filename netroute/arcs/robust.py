"""Min-max-regret paths by branch and bound.

Each vertex's time lies in [low, high]. A path's regret is its time at `high`, less that of its
rival: the shortest path when the path's own vertices are at `high` and all others at `low`.

A node of the search fixes the end of the path, from the sink back to a tip. Its candidate reaches
the tip along the tree of midpoint times, and its children turn off that candidate at each vertex.
All searches run backwards, so that two trees from the source guide those to every sink.

The bound is that of Chassein and Goerigk (2015) in dual form. Regret is at least the mean loss
against any two rivals. That loss adds up over vertices, so one shortest path minimises it.
"""

from typing import NamedTuple

import numpy as np

from netroute.arcs.graph import Graph, Heap, Links, Tree, drop_least, new_heap, push, shortest_tree
from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.common.jit import helper, inline, kernel

_EPSILON = 1e-9
_CHILDREN_PER_NODE = 64

_VERTEX_FIELDS = [
    ("low", np.float64),
    ("high", np.float64),
    ("least_before", np.float64),  # From the source to the vertex's start, all at `low`.
    ("cost", np.float64),  # In the search at hand. Between searches, `low`.
    ("label", np.float64),  # Valid where `search` is the number of the search at hand.
    ("search", np.int64),
    ("next", np.int32),
    ("rivals", np.int16),  # How many of the two rivals use it.
    ("on_path", np.int16),
]
_NODE_FIELDS = [("parent", np.int32), ("position", np.int32), ("tip", np.int32), ("bound", float)]
_STATE_FIELDS = [
    ("searches", np.int64),
    ("nodes", np.int64),
    ("open", np.int64),
    ("length", np.int64),  # Of the best path.
    ("regret", np.float64),
    ("unexplored", np.float64),  # The least bound of any node that was given up.
    ("is_midpoint", np.bool_),
]


class Outcome(NamedTuple):
    path: Ints
    regret: float
    lower_bound: float
    is_midpoint: bool


class _Search(NamedTuple):
    links: Links
    midpoint: Tree
    vertices: Records
    heap: Heap
    nodes: Records
    frontier: Heap
    paths: Ints  # One in each of the rows named below. Candidate and best start at the sink.
    state: Record


_CANDIDATE, _RIVAL, _SECOND_RIVAL, _BEST = range(4)


class RobustSearch:
    """Robust paths from one source. `budget` is the most nodes to examine for one sink."""

    def __init__(self, graph: Graph, low: Floats, high: Floats, source: int, budget: int) -> None:
        self.midpoint = shortest_tree(graph, (low + high) / 2, source)
        self._budget = budget
        vertices = records(len(low), _VERTEX_FIELDS)
        vertices.low, vertices.high, vertices.cost = low, high, low
        vertices.least_before = shortest_tree(graph, low, source).time - low
        capacity = _CHILDREN_PER_NODE * (budget + 1)
        self._search = _Search(
            graph.backward,
            self.midpoint,
            vertices,
            new_heap(len(graph.backward.others) + 1),
            records(capacity, _NODE_FIELDS),
            new_heap(capacity),
            np.empty((4, 2 * len(low) + 1), np.int32),
            records(1, _STATE_FIELDS)[0],
        )

    def to(self, sink: int) -> Outcome:
        """The best path found to a sink that the source can reach."""
        length, regret, bound, is_midpoint = _branch_and_bound(self._search, sink, self._budget)
        return Outcome(self._search.paths[_BEST, :length][::-1].copy(), regret, bound, is_midpoint)


@kernel
def _branch_and_bound(search: _Search, sink: int, budget: int) -> tuple[int, float, float, bool]:
    state = search.state
    state.nodes = state.open = 0
    state.regret = state.unexplored = np.inf
    _add_node(search, -1, 0, sink, 0.0, 0.0)
    while state.open:
        node = search.frontier.items[0]
        state.open = drop_least(search.frontier, state.open)
        if search.nodes[node].bound >= state.regret - _EPSILON:
            continue
        if budget > 0:
            budget -= 1
            _examine(search, node)
        else:
            state.unexplored = min(state.unexplored, search.nodes[node].bound)
    proven = state.unexplored >= state.regret - _EPSILON
    bound = state.regret if proven else state.unexplored
    return state.length, state.regret, bound, state.is_midpoint


@helper
def _add_node(
    search: _Search, parent: int, position: int, tip: int, bound: float, key: float
) -> None:
    state = search.state
    if state.nodes == len(search.nodes):
        state.unexplored = min(state.unexplored, bound)
        return
    node = search.nodes[state.nodes]
    node.parent, node.position, node.tip, node.bound = parent, position, tip, bound
    state.open = push(search.frontier, state.open, key, state.nodes)
    state.nodes += 1


@helper
def _examine(search: _Search, node: int) -> None:
    """Try the node's candidate, tighten the node's bound, and branch if it still has a chance."""
    path = search.paths[_CANDIDATE][: _write_candidate(search, node)]
    fixed = path[: search.nodes[node].position + 1]
    rival = search.paths[_RIVAL][: _try_candidate(search, path, node)]
    if search.nodes[node].bound >= search.state.regret - _EPSILON:
        return
    second = search.paths[_SECOND_RIVAL][: _second_rival(search, fixed, rival)]
    rival_time = _count_rival(search.vertices, rival, 1) + _count_rival(search.vertices, second, 1)
    bound = max(search.nodes[node].bound, _least_loss(search, fixed, rival_time / 2))
    if bound < search.state.regret - _EPSILON:
        search.nodes[node].bound = bound
        _branch(search, node, path, rival, rival_time / 2)
    _count_rival(search.vertices, rival, -1)
    _count_rival(search.vertices, second, -1)


@helper
def _write_candidate(search: _Search, node: int) -> int:
    """Each ancestor gives the stretch of tree from its tip to where its child turned off."""
    length, end = -1, search.paths.shape[1]
    while node >= 0:
        position, vertex = search.nodes[node].position, search.nodes[node].tip
        while vertex >= 0 and position < end:
            search.paths[_CANDIDATE, position] = vertex
            position, vertex = position + 1, search.midpoint.parent[vertex]
        length = max(length, position)
        node, end = search.nodes[node].parent, search.nodes[node].position
    return length


@helper
def _try_candidate(search: _Search, path: Ints, node: int) -> int:
    """Keep the path if it is the best so far. Writes its rival, and returns its length."""
    vertices, state = search.vertices, search.state
    slowest, loops = 0.0, False
    for vertex in path:
        loops |= vertices[vertex].on_path > 0
        vertices[vertex].on_path, vertices[vertex].cost = 1, vertices[vertex].high
        slowest += vertices[vertex].high
    source = _shortest_back(search, path[0], np.inf, False)
    regret = slowest - vertices[source].label
    _release(vertices, path)
    if not loops and regret < state.regret - _EPSILON:
        state.regret = regret if regret > _EPSILON else 0.0
        state.length, state.is_midpoint = len(path), node == 0
        for k in range(len(path)):
            search.paths[_BEST, k] = path[k]
    return _write_found(search, source, _RIVAL)


@helper
def _second_rival(search: _Search, fixed: Ints, rival: Ints) -> int:
    """The rival of a path that would beat the first by following it as far as the tip."""
    vertices, tip_time = search.vertices, search.midpoint.time[fixed[-1]]
    for vertex in fixed:
        vertices[vertex].cost = vertices[vertex].high
    for vertex in rival:
        if search.midpoint.time[vertex] <= tip_time:
            vertices[vertex].cost = vertices[vertex].high
    source = _shortest_back(search, fixed[0], np.inf, False)
    _release(vertices, fixed)
    _release(vertices, rival)
    return _write_found(search, source, _SECOND_RIVAL)


@helper
def _least_loss(search: _Search, fixed: Ints, rival_time: float) -> float:
    """The least mean loss against the two rivals, over all paths that end in `fixed`."""
    loss = -rival_time
    for vertex in fixed[:-1]:
        loss += _own_time(search.vertices[vertex])
        search.vertices[vertex].on_path = 1
    source = _shortest_back(search, fixed[-1], search.state.regret - loss, True)
    _release(search.vertices, fixed)
    return float(loss + search.vertices[source].label) if source >= 0 else np.inf


@helper
def _branch(search: _Search, node: int, path: Ints, rival: Ints, rival_time: float) -> None:
    vertices, links = search.vertices, search.links
    # Against the rivals a vertex costs at least its midpoint, but for those that both of them use.
    discount = 0.0
    for vertex in rival:
        discount += _shared_discount(vertices[vertex])
    loss, midpoint_time = -rival_time, 0.0
    for position in range(len(path) - 1):
        vertex = vertices[path[position]]
        if vertex.on_path:
            break
        vertex.on_path = 1
        loss += _own_time(vertex)
        midpoint_time += (vertex.low + vertex.high) / 2
        discount -= _shared_discount(vertex)
        if position < search.nodes[node].position:
            continue
        for other in links.others[links.first[path[position]] : links.first[path[position] + 1]]:
            to_other = search.midpoint.time[other]
            rest = max(
                to_other - discount, vertices[other].least_before + _own_time(vertices[other])
            )
            bound = max(search.nodes[node].bound, loss + rest)
            is_new = other != path[position + 1] and not vertices[other].on_path
            if is_new and bound < search.state.regret - _EPSILON:
                _add_node(search, node, position + 1, other, bound, midpoint_time + to_other)
    _release(vertices, path)


@inline
def _own_time(vertex: Record) -> float:
    """What a vertex costs against the two rivals: `low` against one that uses it too."""
    return float(vertex.high - 0.5 * vertex.rivals * (vertex.high - vertex.low))


@inline
def _shared_discount(vertex: Record) -> float:
    return float(vertex.high - vertex.low) / 2 if vertex.rivals == 2 else 0.0


@helper
def _count_rival(vertices: Records, rival: Ints, change: int) -> float:
    """Mark or unmark a rival's vertices. Returns its time at `low`."""
    time = 0.0
    for vertex in rival:
        vertices[vertex].rivals += change
        time += vertices[vertex].low
    return time


@helper
def _release(vertices: Records, path: Ints) -> None:
    for vertex in path:
        vertices[vertex].cost, vertices[vertex].on_path = vertices[vertex].low, 0


@helper
def _shortest_back(search: _Search, start: int, limit: float, against_rivals: bool) -> int:
    """A* from `start` back to the source, which it returns; -1 if that takes `limit` or longer."""
    vertices, links, heap = search.vertices, search.links, search.heap
    search.state.searches += 1
    number, first = search.state.searches, vertices[start]
    first.label = _own_time(first) if against_rivals else first.cost
    first.search, first.next = number, -1
    size = push(heap, 0, first.label + first.least_before, start)
    while size and heap.keys[0] < limit:
        key, vertex = heap.keys[0], heap.items[0]
        size = drop_least(heap, size)
        label = vertices[vertex].label
        if search.midpoint.parent[vertex] < 0:
            return int(vertex)
        if key > label + vertices[vertex].least_before:
            continue
        for link in range(links.first[vertex], links.first[vertex + 1]):
            other = vertices[links.others[link]]
            time = label + (_own_time(other) if against_rivals else other.cost)
            improves = other.search != number or time < other.label - _EPSILON
            if improves and not (against_rivals and other.on_path):
                other.label, other.search, other.next = time, number, vertex
                size = push(heap, size, time + other.least_before, links.others[link])
    return -1


@helper
def _write_found(search: _Search, source: int, row: int) -> int:
    """Store the path of the last search in a row of `paths`, and return its length."""
    length, vertex = 0, source
    while vertex >= 0:
        search.paths[row, length] = vertex
        length, vertex = length + 1, search.vertices[vertex].next
    return length
