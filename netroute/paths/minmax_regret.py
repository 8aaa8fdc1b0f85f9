"""Min-max-regret paths by branch and bound.

Each vertex's time lies in [low, high]. A path's regret is its time at `high`, less that of its
rival: the shortest path when the path's own vertices are at `high` and all others at `low`.

A node of the search fixes the end of the path, from the sink back to a tip. Its candidate reaches
the tip along the tree of midpoint times, and its children turn off that candidate at each vertex.

The bound is that of Chassein and Goerigk (2015) in dual form. Regret is at least the mean loss
against any two rivals. That loss adds up over vertices, so one shortest path minimises it.

All inner searches run backwards from the sink, so that two trees from the source guide the
searches for every sink.
"""

import math
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.common.jit import helper, inline, kernel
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

_FIRST_ROOM = 2048
_STEPS_A_SLICE = 2_000_000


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


CANDIDATE, RIVAL, SECOND_RIVAL, BEST = range(4)
# What a search takes a vertex's time to be.
AT_COST, AGAINST_RIVALS, AT_BEST = range(3)


class RegretSearchState(NamedTuple):
    links: Links
    midpoint: Tree
    vertices: Records
    heap: Heap
    nodes: Records
    frontier: Heap
    paths: Ints  # One in each of the rows named below. Candidate and best start at the sink.
    state: Record


class RegretPath(NamedTuple):
    path: Ints
    regret: float
    lower_bound: float
    is_midpoint: bool


class Budget(NamedTuple):
    """When to stop proving. Both are counts, so the result is the same on every machine."""

    nodes: float = math.inf
    steps: float = math.inf  # Vertices settled by all searches. The first node is always examined.


class RegretSearch:
    """Robust paths from one source."""

    def __init__(self, graph: Graph, low: Floats, high: Floats, source: int) -> None:
        self.midpoint = shortest_tree(graph, (low + high) / 2, source)
        vertices = np.empty(len(low), np.dtype(VERTEX_FIELDS, align=True))
        describe(vertices, low, high, shortest_tree(graph, low, source).time)
        self._search = RegretSearchState(
            graph.backward,
            self.midpoint,
            vertices,
            new_heap(len(graph.backward.others) + 1),
            records(_FIRST_ROOM, NODE_FIELDS),
            new_heap(_FIRST_ROOM),
            np.empty((4, 2 * len(low) + 1), np.int32),
            records(1, STATE_FIELDS)[0],
        )

    def to(self, sink: int, budget: Budget) -> RegretPath:
        """The best path found to a sink that the source can reach."""
        limits = (float(budget.nodes), float(budget.steps))
        done, length, regret, bound, is_midpoint = _branch_and_bound(self._search, sink, *limits)
        while not done:
            self._make_room()
            done, length, regret, bound, is_midpoint = _branch_and_bound(self._search, -1, *limits)
        return RegretPath(
            self._search.paths[BEST, :length][::-1].copy(), regret, bound, is_midpoint
        )

    def _make_room(self) -> None:
        nodes, frontier, state = self._search.nodes, self._search.frontier, self._search.state
        if state.wanted > len(nodes):
            size = 2 * int(state.wanted)
            frontier = Heap(np.resize(frontier.keys, size + 2), np.resize(frontier.items, size + 2))
            nodes = np.resize(nodes, size).view(np.recarray)
            self._search = self._search._replace(nodes=nodes, frontier=frontier)


@kernel
def _branch_and_bound(
    search: RegretSearchState, sink: int, most_nodes: float, most_steps: float
) -> tuple[bool, int, float, float, bool]:
    """Start on a sink, or go on with the last if it is -1. Pauses for room and for Ctrl-C."""
    state = search.state
    if sink >= 0:
        state.nodes = state.open = state.examined = state.steps = state.wanted = 0
        state.regret = np.inf
        _add_node(search, -1, 0, sink, 0.0, 0.0)
    pause = state.steps + _STEPS_A_SLICE
    while state.open and state.examined < most_nodes and state.steps < most_steps:
        if state.steps > pause or state.wanted > len(search.nodes):
            return False, 0, 0.0, 0.0, False
        key, node = search.frontier.keys[0], search.frontier.items[0]
        state.open = pop_least(search.frontier, state.open)
        if search.nodes[node].bound < state.regret - EPSILON and not _examine(search, node):
            state.open = push(search.frontier, state.open, key, node)
    bound = state.regret
    for node in search.frontier.items[: state.open]:
        if search.nodes[node].bound < bound - EPSILON:
            bound = search.nodes[node].bound
    return True, state.length, state.regret, bound, state.is_midpoint


@helper
def _add_node(
    search: RegretSearchState, parent: int, position: int, tip: int, bound: float, key: float
) -> None:
    state = search.state
    node = search.nodes[state.nodes]
    node.parent, node.position, node.tip, node.bound = parent, position, tip, bound
    state.open = push(search.frontier, state.open, key, state.nodes)
    state.nodes += 1


@helper
def _examine(search: RegretSearchState, node: int) -> bool:
    """Try the node's candidate, tighten the node's bound, and branch if it still has a chance.

    Does nothing, and says so, if there may be no room for its children.
    """
    path, state = search.paths[CANDIDATE][: _write_candidate(search, node)], search.state
    state.wanted = state.nodes
    for vertex in path:
        state.wanted += search.links.first[vertex + 1] - search.links.first[vertex]
    if state.wanted > len(search.nodes):
        return False
    state.examined += 1
    fixed = path[: search.nodes[node].position + 1]
    rival = search.paths[RIVAL][: _try_candidate(search, path, node)]
    if search.nodes[node].bound >= state.regret - EPSILON:
        return True
    second = search.paths[SECOND_RIVAL][: second_rival(search, fixed, rival)]
    rival_time = count_rival(search.vertices, rival, 1) + count_rival(search.vertices, second, 1)
    bound = max(search.nodes[node].bound, least_loss(search, fixed, rival_time / 2))
    if bound < search.state.regret - EPSILON:
        search.nodes[node].bound = bound
        _branch(search, node, path[: sensible_length(search, path)], rival, rival_time / 2)
    count_rival(search.vertices, rival, -1)
    count_rival(search.vertices, second, -1)
    return True


@helper
def _write_candidate(search: RegretSearchState, node: int) -> int:
    """Each ancestor gives the stretch of tree from its tip to where its child turned off."""
    length, end = -1, search.paths.shape[1]
    while node >= 0:
        position, vertex = search.nodes[node].position, search.nodes[node].tip
        while vertex >= 0 and position < end:
            search.paths[CANDIDATE, position] = vertex
            position, vertex = position + 1, search.midpoint.parent[vertex]
        length = max(length, position)
        node, end = search.nodes[node].parent, search.nodes[node].position
    return length


@helper
def _try_candidate(search: RegretSearchState, path: Ints, node: int) -> int:
    """Keep the path if it is the best so far. Writes its rival, and returns its length."""
    vertices, state = search.vertices, search.state
    slowest, loops = 0.0, False
    for vertex in path:
        loops |= vertices[vertex].on_path > 0
        vertices[vertex].on_path, vertices[vertex].cost = 1, vertices[vertex].high
        slowest += vertices[vertex].high
    source = shortest_back(search, path[0], np.inf, AT_COST)
    regret = slowest - vertices[source].label
    release(vertices, path)
    if not loops and regret < state.regret - EPSILON:
        state.regret = regret if regret > EPSILON else 0.0
        state.length, state.is_midpoint = len(path), node == 0
        for k in range(len(path)):
            search.paths[BEST, k] = path[k]
    return write_found(search, source, RIVAL)


@helper
def _branch(
    search: RegretSearchState, node: int, path: Ints, rival: Ints, rival_time: float
) -> None:
    vertices, links = search.vertices, search.links
    # Against the rivals a vertex costs at least its midpoint, but for those that both of them use.
    discount = 0.0
    for vertex in rival:
        discount += shared_discount(vertices[vertex])
    loss, midpoint_time = -rival_time, 0.0
    for position in range(len(path) - 1):
        vertex = vertices[path[position]]
        if vertex.on_path:
            break
        vertex.on_path = 1
        loss += own_time(vertex)
        midpoint_time += (vertex.low + vertex.high) / 2
        discount -= shared_discount(vertex)
        if position < search.nodes[node].position:
            continue
        for other in links.others[links.first[path[position]] : links.first[path[position] + 1]]:
            to_other = search.midpoint.time[other]
            rest = max(
                to_other - discount, vertices[other].least_before + own_time(vertices[other])
            )
            bound = max(search.nodes[node].bound, loss + rest)
            is_new = other != path[position + 1] and not vertices[other].on_path
            if is_new and bound < search.state.regret - EPSILON:
                _add_node(search, node, position + 1, other, bound, midpoint_time + to_other)
    release(vertices, path)


@kernel
def describe(vertices: Records, low: Floats, high: Floats, least: Floats) -> None:
    for k in range(len(vertices)):
        vertex = vertices[k]
        vertex.low, vertex.high, vertex.cost = low[k], high[k], low[k]
        vertex.least_before = least[k] - low[k]
        vertex.search = vertex.rivals = vertex.on_path = 0


@helper
def second_rival(search: RegretSearchState, fixed: Ints, rival: Ints) -> int:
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
def least_loss(search: RegretSearchState, fixed: Ints, rival_time: float) -> float:
    """The least mean loss against the two rivals, over all paths that end in `fixed`."""
    loss = -rival_time
    for vertex in fixed[:-1]:
        loss += own_time(search.vertices[vertex])
        search.vertices[vertex].on_path = 1
    source = shortest_back(search, fixed[-1], search.state.regret - loss, AGAINST_RIVALS)
    release(search.vertices, fixed)
    return float(loss + search.vertices[source].label) if source >= 0 else np.inf


@helper
def sensible_length(search: RegretSearchState, path: Ints) -> int:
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
def shortest_back(search: RegretSearchState, start: int, limit: float, times: int) -> int:
    """A* from `start` back to the source, which it returns; -1 if that takes `limit` or longer."""
    vertices, links, heap = search.vertices, search.links, search.heap
    search.state.searches += 1
    number, first = search.state.searches, vertices[start]
    first.label = _time_of(first, times)
    first.search, first.next = number, -1
    size = push(heap, 0, first.label + first.least_before, start)
    while size:
        key, vertex = heap.keys[0], heap.items[0]
        size = pop_least(heap, size)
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
def _reach(
    search: RegretSearchState, ahead: int, vertex: int, times: int, limit: float, size: int
) -> int:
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
def write_found(search: RegretSearchState, source: int, row: int) -> int:
    """Store the path of the last search in a row of `paths`, and return its length."""
    length, vertex = 0, source
    while vertex >= 0:
        search.paths[row, length] = vertex
        length, vertex = length + 1, search.vertices[vertex].next
    return length
