"""Min-max-regret paths by branch and bound.

Each vertex's time lies in [low, high], and each link's delay is certain. A path's regret is its
time at `high`, less that of its rival: the shortest path when the path's vertices are at `high` and
all others at `low`.

A node of the branch-and-bound tree fixes the end of the path, from the sink back to a vertex called
the tip. The node's candidate path gets from the source to the tip along the shortest-path tree of
the midpoint times. Each child follows the candidate further back, and then turns off it.

The bound is that of Chassein and Goerigk (2015) in dual form. A path's regret is at least its mean
loss against any two rivals. That loss adds up over vertices, so one shortest path minimises it.

All inner searches run backwards from the sink, so that the distances from the source guide the
searches for every sink.
"""

import math
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record, Records, records, sparse_room
from netroute.common.jit import helper, inline
from netroute.common.scalars import unsigned
from netroute.paths.dijkstra import Heap, new_heap, pop_least, push
from netroute.paths.interval_graph import (
    IntervalGraph,
    link_at,
    link_delay,
    load_vertex,
    midpoint_parent,
    midpoint_time,
)

_STEPS_PER_CALL = 2_000_000  # After this many, the kernel returns so Python can handle Ctrl-C.

EPSILON = 1e-9  # Times that differ by less count as equal.

# `position` is the index of the tip in the path, counted from the sink. `bound` is a lower bound on
# the regret of all paths that have the node's fixed end.
NODE_FIELDS = [("parent", np.int32), ("position", np.int32), ("tip", np.int32), ("bound", float)]
STATE_FIELDS = [
    ("searches", np.int64),  # The number of the current inner search.
    ("nodes", np.int64),  # How many nodes have been made.
    ("open", np.int64),  # The size of the frontier.
    ("length", np.int64),  # The number of vertices in the best path.
    ("regret", np.float64),  # Of the best path.
    ("examined", np.int64),  # How many nodes have been examined.
    ("steps", np.int64),  # How many vertices the inner searches have taken off the heap.
    ("wanted", np.int64),  # The room for nodes that is needed to branch on the latest node.
    ("budget", np.float64),  # `Budget.steps`.
    ("is_spent", np.bool_),
    ("may_abort", np.bool_),  # Whether inner searches end as soon as the budget is spent.
]

CANDIDATE, RIVAL, SECOND_RIVAL, BEST = range(4)  # The rows of `RegretSearch.paths`.
# The scenarios of an inner search. A vertex takes its `cost`; or its mean time against the two
# rivals; or `low` on the marked path and `high` off it, which is that path's best case.
AT_COST, AGAINST_RIVALS, AT_BEST_CASE = range(3)


class RegretSearch(NamedTuple):
    """The arrays that branch and bound works on."""

    graph: IntervalGraph
    heap: Heap  # For the inner searches.
    nodes: Records  # With `NODE_FIELDS`.
    frontier: Heap  # The open nodes, by their candidate's midpoint time.
    paths: Ints  # One path a row. CANDIDATE and BEST start at the sink, the rivals at the source.
    state: Record  # With `STATE_FIELDS`.


class Budget(NamedTuple):
    """The limits of a branch and bound. Both are counts, so every machine gets the same result."""

    nodes: float = math.inf  # Nodes examined. The first node always is.
    # Vertices taken off the heap by all inner searches. One search that takes half of them spends
    # the budget too, as its node's other searches would take the rest.
    steps: float = math.inf
    # Whether the last node is examined to its end. That may raise the bound, but changes no path.
    ends_node: bool = True


def new_regret_search(graph: IntervalGraph, nodes: int) -> RegretSearch:
    """Allocate a search with room for so many nodes. It serves any graph on the same vertices."""
    links = len(graph.predecessors.others) + len(graph.added_links)
    return RegretSearch(
        graph,
        new_heap(2 * links),
        sparse_room(nodes, NODE_FIELDS),
        new_heap(nodes),
        sparse_room(4 * (2 * len(graph.vertices) + 1), np.int32).reshape(4, -1),
        records(1, STATE_FIELDS)[0],
    )


def with_room_for_nodes(search: RegretSearch) -> RegretSearch:
    """Enlarge the node array and the frontier if branch and bound has asked for more room."""
    if search.state.wanted <= len(search.nodes):
        return search
    size, (keys, items) = 2 * int(search.state.wanted), search.frontier
    frontier = Heap(np.resize(keys, size + 2), np.resize(items, size + 2))
    return search._replace(nodes=np.resize(search.nodes, size).view(np.recarray), frontier=frontier)


@helper
def begin_branching(search: RegretSearch, sink: int) -> None:
    """Start the search for a sink, which must be reachable."""
    state = search.state
    state.nodes = state.open = state.examined = state.steps = state.wanted = state.length = 0
    state.regret, state.is_spent = np.inf, False
    load_vertex(search.graph, sink)
    _add_node(search, -1, 0, sink, 0.0, 0.0)


@helper
def branch_and_bound(search: RegretSearch, budget: Budget) -> bool:
    """Go on with the search, and tell whether it is over. The row BEST has the best path so far.

    It returns early when it needs more room for nodes, and every `_STEPS_PER_CALL` steps.
    """
    state = search.state
    step_limit = state.steps + _STEPS_PER_CALL
    state.budget, state.may_abort = budget.steps, not budget.ends_node
    while state.open and state.examined < budget.nodes and not state.is_spent:
        if state.steps > step_limit or state.wanted > len(search.nodes):
            return False
        key, node = search.frontier.keys[0], search.frontier.items[0]
        state.open = pop_least(search.frontier, state.open)
        if search.nodes[node].bound < state.regret - EPSILON and not _examine(search, node):
            state.open = push(search.frontier, state.open, key, node)
    state.may_abort = False
    return True


@helper
def lower_bound(search: RegretSearch) -> float:
    """Return the regret below which the search has shown that no path lies."""
    bound = search.state.regret
    for node in search.frontier.items[: search.state.open]:
        if search.nodes[node].bound < bound - EPSILON:
            bound = search.nodes[node].bound
    return float(bound)


@helper
def regret_of(search: RegretSearch, path: Ints) -> float:
    """Return the regret of a path from the sink back. Its rival stays labelled in the graph."""
    graph = search.graph
    for vertex in path:
        load_vertex(graph, vertex)
    slowest = _total_delay(graph, path)
    for vertex in path:
        graph.vertices[vertex].cost = graph.vertices[vertex].high
        slowest += graph.vertices[vertex].high
    source = _search_backwards(search, path[0], np.inf, AT_COST)
    _reset_vertices(graph.vertices, path)
    regret = slowest - graph.vertices[source].label if source >= 0 else np.inf
    return float(regret) if regret > EPSILON else 0.0


@helper
def _add_node(
    search: RegretSearch, parent: int, position: int, tip: int, bound: float, key: float
) -> None:
    """Create a node, and put it on the frontier with the priority `key`."""
    state = search.state
    node = search.nodes[state.nodes]
    node.parent, node.position, node.tip, node.bound = parent, position, tip, bound
    state.open = push(search.frontier, state.open, key, state.nodes)
    state.nodes += 1


@helper
def _examine(search: RegretSearch, node: int) -> bool:
    """Try the node's candidate, tighten the node's bound, and branch if it may beat the best path.

    Returns False, and the node stays open, if there may be no room for its children or a search
    was aborted.
    """
    path, state = search.paths[CANDIDATE][: _write_candidate(search, node)], search.state
    graph, state.wanted = search.graph, state.nodes
    for vertex in path:
        state.wanted += graph.vertices[vertex].end_link - graph.vertices[vertex].first_link
    if state.wanted > len(search.nodes):
        return False
    state.examined += 1
    fixed = path[: search.nodes[node].position + 1]
    rival = search.paths[RIVAL][: _try_candidate(search, path)]
    if search.nodes[node].bound >= state.regret - EPSILON:
        return True
    if _is_aborted(state):
        return False
    second = search.paths[SECOND_RIVAL][: _find_second_rival(search, fixed, rival)]
    if _is_aborted(state):
        return False
    rival_time = _mark_rival(graph.vertices, rival, 1) + _mark_rival(graph.vertices, second, 1)
    rival_time += _total_delay(graph, rival[::-1]) + _total_delay(graph, second[::-1])
    bound = max(search.nodes[node].bound, _find_least_loss(search, fixed, rival_time / 2))
    if bound < state.regret - EPSILON and not _is_aborted(state):
        search.nodes[node].bound = bound
        undominated = path[: _length_to_dominated_detour(search, path)]
        _branch(search, node, undominated, rival, rival_time / 2)
    _mark_rival(graph.vertices, rival, -1)
    _mark_rival(graph.vertices, second, -1)
    return not _is_aborted(state)


@inline
def _is_aborted(state: Record) -> bool:
    return bool(state.is_spent and state.may_abort)


@helper
def _write_candidate(search: RegretSearch, node: int) -> int:
    """Write the node's candidate path to the row CANDIDATE, and return its length.

    The node gives the midpoint tree's path from its tip to the source. Each ancestor gives the part
    from its tip to where its child turned off.
    """
    length, end = -1, search.paths.shape[1]
    while node >= 0:
        position, vertex = search.nodes[node].position, search.nodes[node].tip
        while vertex >= 0 and position < end:
            search.paths[CANDIDATE, position] = vertex
            position, vertex = position + 1, midpoint_parent(search.graph, vertex)
        length = max(length, position)
        node, end = search.nodes[node].parent, search.nodes[node].position
    return length


@helper
def _try_candidate(search: RegretSearch, path: Ints) -> int:
    """Compute the path's regret, and keep the path if it is the best so far and has no loop.

    Writes the path's rival to the row RIVAL, and returns the rival's length.
    """
    vertices, state, loops = search.graph.vertices, search.state, False
    for vertex in path:
        loops |= vertices[vertex].on_path > 0
        vertices[vertex].on_path = 1
    regret = regret_of(search, path)
    if not loops and (regret < state.regret - EPSILON or not state.length):
        state.regret, state.length = regret, len(path)
        for k in range(len(path)):
            search.paths[BEST, k] = path[k]
    return 0 if regret == np.inf else _write_found_path(search, search.graph.state.source, RIVAL)


@helper
def _branch(search: RegretSearch, node: int, path: Ints, rival: Ints, rival_time: float) -> None:
    """Add a child for each way of turning off the path beyond the tip, unless it is pruned."""
    graph, vertices = search.graph, search.graph.vertices
    # Against the rivals a vertex costs at least its midpoint time, unless both rivals use it.
    discount = 0.0
    for vertex in rival:
        discount += _discount_of(vertices[vertex])
    loss, at_midpoint = -rival_time, 0.0
    for position in range(len(path) - 1):
        vertex = vertices[path[position]]
        if vertex.on_path:
            break
        vertex.on_path = 1
        loss += _time_against_rivals(vertex)
        at_midpoint += (vertex.low + vertex.high) / 2
        discount -= _discount_of(vertex)
        if position:
            delay = link_delay(graph, path[position], path[position - 1])
            loss, at_midpoint = loss + delay, at_midpoint + delay
        if position < search.nodes[node].position:
            continue
        for link in range(vertex.first_link, vertex.end_link):
            predecessor, delay = link_at(graph, link)
            to_predecessor = midpoint_time(graph, predecessor)
            remaining = max(
                to_predecessor - discount,
                vertices[predecessor].least_before + _time_against_rivals(vertices[predecessor]),
            )
            bound = max(search.nodes[node].bound, loss + delay + remaining)
            is_new = predecessor != path[position + 1] and not vertices[predecessor].on_path
            if is_new and bound < search.state.regret - EPSILON:
                key = at_midpoint + delay + to_predecessor
                _add_node(search, node, position + 1, predecessor, bound, key)
    _reset_vertices(vertices, path)


@helper
def _find_second_rival(search: RegretSearch, fixed: Ints, rival: Ints) -> int:
    """Write a second rival for the bound to the row SECOND_RIVAL, and return its length.

    A path could lose little against the first rival by following it as far as the tip. The second
    rival is the rival of such a path.
    """
    vertices, tip_time = search.graph.vertices, midpoint_time(search.graph, fixed[-1])
    for vertex in fixed:
        vertices[vertex].cost = vertices[vertex].high
    for vertex in rival:
        if midpoint_time(search.graph, vertex) <= tip_time:
            vertices[vertex].cost = vertices[vertex].high
    source = _search_backwards(search, fixed[0], np.inf, AT_COST)
    _reset_vertices(vertices, fixed)
    _reset_vertices(vertices, rival)
    return _write_found_path(search, source, SECOND_RIVAL)


@helper
def _find_least_loss(search: RegretSearch, fixed: Ints, rival_time: float) -> float:
    """Return the least mean loss against the two rivals, over all paths that end in `fixed`.

    Returns inf if that loss is no less than the best regret so far.
    """
    loss = _total_delay(search.graph, fixed) - rival_time
    for vertex in fixed[:-1]:
        loss += _time_against_rivals(search.graph.vertices[vertex])
        search.graph.vertices[vertex].on_path = 1
    source = _search_backwards(search, fixed[-1], search.state.regret - loss, AGAINST_RIVALS)
    _reset_vertices(search.graph.vertices, fixed)
    return float(loss + search.graph.vertices[source].label) if source >= 0 else np.inf


@helper
def _length_to_dominated_detour(search: RegretSearch, path: Ints) -> int:
    """Count the path's vertices from the sink through its first dominated detour, or else all.

    A detour is dominated if a short cut at `high` beats the detour at `low`. No child needs to keep
    the whole of such a detour.
    """
    vertices = search.graph.vertices
    for position in range(len(path)):
        vertices[path[position]].on_path = position + 1
    vertex, length = _search_backwards(search, path[0], np.inf, AT_BEST_CASE), len(path)
    while vertex >= 0 and vertices[vertex].next >= 0:
        rejoins, short_cut = vertices[vertex].on_path - 1, 0.0
        while True:
            short_cut += link_delay(search.graph, vertex, vertices[vertex].next)
            vertex = vertices[vertex].next
            if vertices[vertex].on_path:
                break
            short_cut += vertices[vertex].high
        for skipped in path[vertices[vertex].on_path : rejoins]:
            short_cut -= vertices[skipped].low
        short_cut -= _total_delay(search.graph, path[vertices[vertex].on_path - 1 : rejoins + 1])
        length = min(length, rejoins + 1) if short_cut < -EPSILON else length
    _reset_vertices(vertices, path)
    return int(length)


@helper
def _total_delay(graph: IntervalGraph, from_sink: Ints) -> float:
    """Return the sum of the link delays along a path that is given from its end to its start."""
    total = 0.0
    for k in range(1, len(from_sink)):
        total += link_delay(graph, from_sink[k], from_sink[k - 1])
    return total


@inline
def _time_of(vertex: Record, scenario: int) -> float:
    """Return a vertex's time in a scenario."""
    if scenario == AT_BEST_CASE:
        return float(vertex.low if vertex.on_path else vertex.high)
    return _time_against_rivals(vertex) if scenario == AGAINST_RIVALS else float(vertex.cost)


@inline
def _time_against_rivals(vertex: Record) -> float:
    """Return a vertex's mean time against two rivals: `low` if the rival uses it, else `high`."""
    return float(vertex.high - 0.5 * vertex.rivals * (vertex.high - vertex.low))


@inline
def _discount_of(vertex: Record) -> float:
    """Return how far a vertex's time against the rivals lies below its midpoint time, or 0."""
    return float(vertex.high - vertex.low) / 2 if vertex.rivals == 2 else 0.0


@helper
def _mark_rival(vertices: Records, rival: Ints, change: int) -> float:
    """Mark (`change` 1) or unmark (-1) a rival's vertices, and return its time at `low`."""
    time = 0.0
    for vertex in rival:
        vertices[vertex].rivals += change
        time += vertices[vertex].low
    return time


@helper
def _reset_vertices(vertices: Records, path: Ints) -> None:
    """Set the path's vertices back to `low`, and clear their `on_path` marks."""
    for vertex in path:
        vertices[vertex].cost, vertices[vertex].on_path = vertices[vertex].low, 0


@helper
def _search_backwards(search: RegretSearch, start: int, limit: float, scenario: int) -> int:
    """Run A* from `start` back to the source.

    Returns the source's vertex, or -1 if every path takes `limit` or longer, or on aborting.
    """
    vertices, heap, source = search.graph.vertices, search.heap, search.graph.state.source
    search.state.searches += 1
    number, first = search.state.searches, vertices[start]
    first.label = _time_of(first, scenario)
    first.search, first.next = number, -1
    size = push(heap, 0, first.label + first.least_before, start)
    spent_at = min(search.state.budget, search.state.steps + search.state.budget / 2)
    while size:
        key, vertex = heap.keys[0], unsigned(heap.items[0])
        size = pop_least(heap, size)
        record = vertices[vertex]
        search.state.steps += 1
        search.state.is_spent |= search.state.steps >= spent_at
        if vertex == source:
            return int(vertex)
        if _is_aborted(search.state):
            break
        if key > record.label + record.least_before:
            continue
        for link in range(record.first_link, record.end_link):
            size = _relax(search, vertex, link, scenario, limit, size)
    return -1


@inline
def _relax(
    search: RegretSearch, ahead: int, link: int, scenario: int, limit: float, size: int
) -> int:
    """Label the vertex that a link leads back to from `ahead`, and return the heap's new size.

    A chain of vertices with one predecessor each is labelled at once, and only its end is pushed.
    """
    graph, time = search.graph, search.graph.vertices[ahead].label
    while True:
        vertex, delay = link_at(graph, link)
        record = load_vertex(graph, vertex)
        time += delay + _time_of(record, scenario)
        improves = record.search != search.state.searches or time < record.label - EPSILON
        barred = scenario == AGAINST_RIVALS and record.on_path
        if barred or not improves or time + record.least_before >= limit:
            return size
        record.label, record.search, record.next = time, search.state.searches, ahead
        if record.end_link - record.first_link != 1 or vertex == graph.state.source:
            return push(search.heap, size, time + record.least_before, vertex)
        ahead, link = vertex, record.first_link


@helper
def _write_found_path(search: RegretSearch, source: int, row: int) -> int:
    """Write the last inner search's path to a row of `paths`, and return its length."""
    length, vertex = 0, source
    while vertex >= 0:
        search.paths[row, length] = vertex
        length, vertex = length + 1, search.graph.vertices[vertex].next
    return length
