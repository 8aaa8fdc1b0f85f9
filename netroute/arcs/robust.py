"""Min-max-regret paths by branch and bound.

Each vertex's time lies in [low, high]. A path's regret is its time at `high`, less that of its
rival: the shortest path when the path's own vertices are at `high` and all others at `low`.

A node of the search fixes the end of the path, from the sink back to a tip. Its candidate reaches
the tip along the tree of midpoint times, and its children turn off that candidate at each vertex.

The bound is that of Chassein and Goerigk (2015) in dual form. Regret is at least the mean loss
against any two rivals. That loss adds up over vertices, so one shortest path minimises it.
"""

import math
from typing import NamedTuple

import numpy as np

from netroute.arcs.graph import Graph, Heap, drop_least, new_heap, push, shortest_tree
from netroute.arcs.rivals import (
    AT_COST,
    BEST,
    CANDIDATE,
    EPSILON,
    NODE_FIELDS,
    RIVAL,
    SECOND_RIVAL,
    STATE_FIELDS,
    VERTEX_FIELDS,
    Search,
    count_rival,
    describe,
    least_loss,
    own_time,
    release,
    second_rival,
    sensible_length,
    shared_discount,
    shortest_back,
    write_found,
)
from netroute.common.arrays import Floats, Ints, records
from netroute.common.jit import helper, kernel

_FIRST_ROOM = 2048
_STEPS_A_SLICE = 2_000_000


class Outcome(NamedTuple):
    path: Ints
    regret: float
    lower_bound: float
    is_midpoint: bool


class Budget(NamedTuple):
    """When to stop proving. Both are counts, so the result is the same on every machine."""

    nodes: float = math.inf
    steps: float = math.inf  # Vertices settled by all searches. The first node is always examined.


class RobustSearch:
    """Robust paths from one source."""

    def __init__(self, graph: Graph, low: Floats, high: Floats, source: int) -> None:
        self.midpoint = shortest_tree(graph, (low + high) / 2, source)
        vertices = np.empty(len(low), np.dtype(VERTEX_FIELDS, align=True))
        describe(vertices, low, high, shortest_tree(graph, low, source).time)
        self._search = Search(
            graph.backward,
            self.midpoint,
            vertices,
            new_heap(len(graph.backward.others) + 1),
            records(_FIRST_ROOM, NODE_FIELDS),
            new_heap(_FIRST_ROOM),
            np.empty((4, 2 * len(low) + 1), np.int32),
            records(1, STATE_FIELDS)[0],
        )

    def to(self, sink: int, budget: Budget) -> Outcome:
        """The best path found to a sink that the source can reach."""
        limits = (float(budget.nodes), float(budget.steps))
        done, length, regret, bound, is_midpoint = _branch_and_bound(self._search, sink, *limits)
        while not done:
            self._make_room()
            done, length, regret, bound, is_midpoint = _branch_and_bound(self._search, -1, *limits)
        return Outcome(self._search.paths[BEST, :length][::-1].copy(), regret, bound, is_midpoint)

    def _make_room(self) -> None:
        nodes, frontier, state = self._search.nodes, self._search.frontier, self._search.state
        if state.wanted > len(nodes):
            size = 2 * int(state.wanted)
            frontier = Heap(np.resize(frontier.keys, size + 2), np.resize(frontier.items, size + 2))
            nodes = np.resize(nodes, size).view(np.recarray)
            self._search = self._search._replace(nodes=nodes, frontier=frontier)


@kernel
def _branch_and_bound(
    search: Search, sink: int, most_nodes: float, most_steps: float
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
        state.open = drop_least(search.frontier, state.open)
        if search.nodes[node].bound < state.regret - EPSILON and not _examine(search, node):
            state.open = push(search.frontier, state.open, key, node)
    bound = state.regret
    for node in search.frontier.items[: state.open]:
        if search.nodes[node].bound < bound - EPSILON:
            bound = search.nodes[node].bound
    return True, state.length, state.regret, bound, state.is_midpoint


@helper
def _add_node(
    search: Search, parent: int, position: int, tip: int, bound: float, key: float
) -> None:
    state = search.state
    node = search.nodes[state.nodes]
    node.parent, node.position, node.tip, node.bound = parent, position, tip, bound
    state.open = push(search.frontier, state.open, key, state.nodes)
    state.nodes += 1


@helper
def _examine(search: Search, node: int) -> bool:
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
def _write_candidate(search: Search, node: int) -> int:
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
def _try_candidate(search: Search, path: Ints, node: int) -> int:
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
def _branch(search: Search, node: int, path: Ints, rival: Ints, rival_time: float) -> None:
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
