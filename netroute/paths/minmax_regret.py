"""Min-max-regret paths by branch and bound.

Each vertex's time lies in [low, high], and each link's delay is certain. A path's regret is its
time at `high`, less that of its rival: the shortest path when the path's vertices are at `high` and
all others at `low`.

A node of the branch-and-bound tree fixes the end of the path, from the sink back to a vertex called
the tip. The node's candidate path gets from the source to the tip along the shortest-path tree of
the midpoint times. Each child follows the candidate further back, and then turns off it.

The bound is that of Chassein and Goerigk (2015) in dual form. A path's regret is at least its mean
loss against any two rivals. That loss adds up over vertices, so one shortest path minimises it.

All inner searches run backwards from the sink, so that two trees from the source guide the searches
for every sink.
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
    delays_along,
    link_delay,
    new_heap,
    pop_least,
    push,
    shortest_tree,
)

_INITIAL_NODES = 2048  # The room for nodes at first. It grows as needed.
_STEPS_PER_CALL = 2_000_000  # After this many, the kernel returns so Python can handle Ctrl-C.

EPSILON = 1e-9  # Times that differ by less count as equal.

VERTEX_FIELDS = [
    ("low", np.float64),
    ("high", np.float64),
    ("least_before", np.float64),  # From the source to the vertex's start, all at `low`.
    ("cost", np.float64),  # The time in the current inner search. Between searches, `low`.
    ("label", np.float64),  # The best time found from the vertex to where the inner search began.
    ("search", np.int64),  # The number of the inner search for which `label` and `next` are valid.
    ("next", np.int32),  # The next vertex towards the sink, or -1.
    ("rivals", np.int32),  # How many of the two rivals use it.
    ("on_path", np.int32),  # Above 0 while the vertex is on the path being examined.
]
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
    ("is_midpoint", np.bool_),  # Whether the best path is the shortest on the midpoint times.
]


CANDIDATE, RIVAL, SECOND_RIVAL, BEST = range(4)  # The rows of `RegretSearchState.paths`.
# The scenarios of an inner search. A vertex takes its `cost`; or its mean time against the two
# rivals; or `low` on the marked path and `high` off it, which is that path's best case.
AT_COST, AGAINST_RIVALS, AT_BEST_CASE = range(3)


class RegretSearchState(NamedTuple):
    """The arrays that the branch-and-bound kernel works on."""

    links: Links  # Each vertex's predecessors.
    midpoint: Tree  # The shortest paths from the source on the midpoint times.
    vertices: Records  # With `VERTEX_FIELDS`.
    heap: Heap  # For the inner searches.
    nodes: Records  # With `NODE_FIELDS`.
    frontier: Heap  # The open nodes, by their candidate's midpoint time.
    paths: Ints  # One path a row. CANDIDATE and BEST start at the sink, the rivals at the source.
    state: Record  # With `STATE_FIELDS`.


class RegretPath(NamedTuple):
    """A path with its regret."""

    path: Ints  # The vertices from the source to the sink.
    regret: float
    lower_bound: float  # No path has less regret.
    is_midpoint: bool  # Whether the path is the shortest on the midpoint times.


class Budget(NamedTuple):
    """The limits of a branch and bound. Both are counts, so every machine gets the same result."""

    nodes: float = math.inf  # Nodes examined. The first node always is.
    steps: float = math.inf  # Vertices taken off the heap by all inner searches.


class Guides(NamedTuple):
    """The two trees from the source that guide a search. Growing them further changes no result."""

    midpoint: Tree  # On the midpoint times.
    least: Tree  # At `low`.


class RegretSearch:
    """The search for min-max-regret paths from the source of its guides."""

    def __init__(self, graph: Graph, low: Floats, high: Floats, guides: Guides) -> None:
        self.midpoint, least = guides
        vertices = np.empty(len(low), np.dtype(VERTEX_FIELDS, align=True)).view(np.recarray)
        _init_vertices(vertices, low, high, least.time)
        self._search = RegretSearchState(
            graph.backward,
            self.midpoint,
            vertices,
            new_heap(len(graph.backward.others) + 1),
            records(_INITIAL_NODES, NODE_FIELDS),
            new_heap(_INITIAL_NODES),
            np.empty((4, 2 * len(low) + 1), np.int32),
            records(1, STATE_FIELDS)[0],
        )

    def to(self, sink: int, budget: Budget) -> RegretPath:
        """Return the path of least regret found within the budget. The sink must be reachable."""
        limits = (float(budget.nodes), float(budget.steps))
        done, length, regret, bound, is_midpoint = _branch_and_bound(self._search, sink, *limits)
        while not done:
            self._grow_node_storage()
            done, length, regret, bound, is_midpoint = _branch_and_bound(self._search, -1, *limits)
        return RegretPath(
            self._search.paths[BEST, :length][::-1].copy(), regret, bound, is_midpoint
        )

    def _grow_node_storage(self) -> None:
        """Enlarge the node array and the frontier if the kernel has asked for more room."""
        nodes, frontier, state = self._search.nodes, self._search.frontier, self._search.state
        if state.wanted > len(nodes):
            size = 2 * int(state.wanted)
            frontier = Heap(np.resize(frontier.keys, size + 2), np.resize(frontier.items, size + 2))
            nodes = np.resize(nodes, size).view(np.recarray)
            self._search = self._search._replace(nodes=nodes, frontier=frontier)


def grow_guides(graph: Graph, low: Floats, high: Floats, source: int) -> Guides:
    """Grow the whole trees, which serve every sink."""
    return Guides(shortest_tree(graph, (low + high) / 2, source), shortest_tree(graph, low, source))


def grow_least_tree(
    graph: Graph, low: Floats, high: Floats, paths: list[Ints]
) -> tuple[Tree, float]:
    """Grow the tree at `low` as far as the sinks of these paths, which share a source, need it.

    Also returns how far that is.
    """
    # No rival takes longer than any one path does at `high`.
    limit = max(high[path].sum() + delays_along(graph.backward, path).sum() for path in paths) + 1.0
    return shortest_tree(graph, low, int(paths[0][0]), limit=limit), limit


def grow_guides_to(graph: Graph, low: Floats, high: Floats, midpoint_path: Ints) -> Guides:
    """Grow both trees only as far as the sink of this shortest path on the midpoint times needs."""
    least, slowest = grow_least_tree(graph, low, high, [midpoint_path])
    middle = (low + high) / 2
    time = middle[midpoint_path].sum() + delays_along(graph.backward, midpoint_path).sum()
    # A path's regret is at least what it loses against the midpoint path at the midpoint times.
    limit = time + slowest - least.time[midpoint_path[-1]]
    return Guides(shortest_tree(graph, middle, int(midpoint_path[0]), limit=limit), least)


@kernel
def _branch_and_bound(
    search: RegretSearchState, sink: int, most_nodes: float, most_steps: float
) -> tuple[bool, int, float, float, bool]:
    """Start the search for a sink, or resume the last search if `sink` is -1.

    Returns (done, the best path's length, its regret, the lower bound, is_midpoint). It returns
    before it is done when it needs more room for nodes, and every `_STEPS_PER_CALL` steps.
    """
    state = search.state
    if sink >= 0:
        state.nodes = state.open = state.examined = state.steps = state.wanted = 0
        state.regret = np.inf
        _add_node(search, -1, 0, sink, 0.0, 0.0)
    step_limit = state.steps + _STEPS_PER_CALL
    while state.open and state.examined < most_nodes and state.steps < most_steps:
        if state.steps > step_limit or state.wanted > len(search.nodes):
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
    """Create a node, and put it on the frontier with the priority `key`."""
    state = search.state
    node = search.nodes[state.nodes]
    node.parent, node.position, node.tip, node.bound = parent, position, tip, bound
    state.open = push(search.frontier, state.open, key, state.nodes)
    state.nodes += 1


@helper
def _examine(search: RegretSearchState, node: int) -> bool:
    """Try the node's candidate, tighten the node's bound, and branch if it may beat the best path.

    Returns False without examining the node if there may be no room for its children.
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
    second = search.paths[SECOND_RIVAL][: _find_second_rival(search, fixed, rival)]
    rival_time = _mark_rival(search.vertices, rival, 1) + _mark_rival(search.vertices, second, 1)
    rival_time += _total_delay(search.links, rival[::-1]) + _total_delay(search.links, second[::-1])
    bound = max(search.nodes[node].bound, _find_least_loss(search, fixed, rival_time / 2))
    if bound < search.state.regret - EPSILON:
        search.nodes[node].bound = bound
        _branch(
            search, node, path[: _length_to_dominated_detour(search, path)], rival, rival_time / 2
        )
    _mark_rival(search.vertices, rival, -1)
    _mark_rival(search.vertices, second, -1)
    return True


@helper
def _write_candidate(search: RegretSearchState, node: int) -> int:
    """Write the node's candidate path to the row CANDIDATE, and return its length.

    The node gives the midpoint tree's path from its tip to the source. Each ancestor gives the part
    from its tip to where its child turned off.
    """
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
    """Compute the path's regret, and keep the path if it is the best so far and has no loop.

    Writes the path's rival to the row RIVAL, and returns the rival's length.
    """
    vertices, state = search.vertices, search.state
    slowest, loops = _total_delay(search.links, path), False
    for vertex in path:
        loops |= vertices[vertex].on_path > 0
        vertices[vertex].on_path, vertices[vertex].cost = 1, vertices[vertex].high
        slowest += vertices[vertex].high
    source = _search_backwards(search, path[0], np.inf, AT_COST)
    regret = slowest - vertices[source].label
    _reset_vertices(vertices, path)
    if not loops and regret < state.regret - EPSILON:
        state.regret = regret if regret > EPSILON else 0.0
        state.length, state.is_midpoint = len(path), node == 0
        for k in range(len(path)):
            search.paths[BEST, k] = path[k]
    return _write_found_path(search, source, RIVAL)


@helper
def _branch(
    search: RegretSearchState, node: int, path: Ints, rival: Ints, rival_time: float
) -> None:
    """Add a child for each way of turning off the path beyond the tip, unless it is pruned."""
    vertices, links = search.vertices, search.links
    # Against the rivals a vertex costs at least its midpoint time, unless both rivals use it.
    discount = 0.0
    for vertex in rival:
        discount += _discount_of(vertices[vertex])
    loss, midpoint_time = -rival_time, 0.0
    for position in range(len(path) - 1):
        vertex = vertices[path[position]]
        if vertex.on_path:
            break
        vertex.on_path = 1
        loss += _time_against_rivals(vertex)
        midpoint_time += (vertex.low + vertex.high) / 2
        discount -= _discount_of(vertex)
        if position:
            delay = link_delay(links, path[position], path[position - 1])
            loss, midpoint_time = loss + delay, midpoint_time + delay
        if position < search.nodes[node].position:
            continue
        for link in range(links.first[path[position]], links.first[path[position] + 1]):
            predecessor, delay = links.others[link], links.delays[link]
            to_predecessor = search.midpoint.time[predecessor]
            remaining = max(
                to_predecessor - discount,
                vertices[predecessor].least_before + _time_against_rivals(vertices[predecessor]),
            )
            bound = max(search.nodes[node].bound, loss + delay + remaining)
            is_new = predecessor != path[position + 1] and not vertices[predecessor].on_path
            if is_new and bound < search.state.regret - EPSILON:
                key = midpoint_time + delay + to_predecessor
                _add_node(search, node, position + 1, predecessor, bound, key)
    _reset_vertices(vertices, path)


@kernel
def _init_vertices(vertices: Records, low: Floats, high: Floats, least: Floats) -> None:
    """Fill in the vertex records. `least` is the shortest time to each vertex's end at `low`."""
    for k in range(len(vertices)):
        vertex = vertices[k]
        vertex.low, vertex.high, vertex.cost = low[k], high[k], low[k]
        vertex.least_before = least[k] - low[k]
        vertex.search = vertex.rivals = vertex.on_path = 0


@helper
def _find_second_rival(search: RegretSearchState, fixed: Ints, rival: Ints) -> int:
    """Write a second rival for the bound to the row SECOND_RIVAL, and return its length.

    A path could lose little against the first rival by following it as far as the tip. The second
    rival is the rival of such a path.
    """
    vertices, tip_time = search.vertices, search.midpoint.time[fixed[-1]]
    for vertex in fixed:
        vertices[vertex].cost = vertices[vertex].high
    for vertex in rival:
        if search.midpoint.time[vertex] <= tip_time:
            vertices[vertex].cost = vertices[vertex].high
    source = _search_backwards(search, fixed[0], np.inf, AT_COST)
    _reset_vertices(vertices, fixed)
    _reset_vertices(vertices, rival)
    return _write_found_path(search, source, SECOND_RIVAL)


@helper
def _find_least_loss(search: RegretSearchState, fixed: Ints, rival_time: float) -> float:
    """Return the least mean loss against the two rivals, over all paths that end in `fixed`.

    Returns inf if that loss is no less than the best regret so far.
    """
    loss = _total_delay(search.links, fixed) - rival_time
    for vertex in fixed[:-1]:
        loss += _time_against_rivals(search.vertices[vertex])
        search.vertices[vertex].on_path = 1
    source = _search_backwards(search, fixed[-1], search.state.regret - loss, AGAINST_RIVALS)
    _reset_vertices(search.vertices, fixed)
    return float(loss + search.vertices[source].label) if source >= 0 else np.inf


@helper
def _length_to_dominated_detour(search: RegretSearchState, path: Ints) -> int:
    """Count the path's vertices from the sink through its first dominated detour, or else all.

    A detour is dominated if a short cut at `high` beats the detour at `low`. No child needs to keep
    the whole of such a detour.
    """
    vertices = search.vertices
    for position in range(len(path)):
        vertices[path[position]].on_path = position + 1
    vertex, length = _search_backwards(search, path[0], np.inf, AT_BEST_CASE), len(path)
    while vertices[vertex].next >= 0:
        rejoins, short_cut = vertices[vertex].on_path - 1, 0.0
        while True:
            short_cut += link_delay(search.links, vertex, vertices[vertex].next)
            vertex = vertices[vertex].next
            if vertices[vertex].on_path:
                break
            short_cut += vertices[vertex].high
        for skipped in path[vertices[vertex].on_path : rejoins]:
            short_cut -= vertices[skipped].low
        short_cut -= _total_delay(search.links, path[vertices[vertex].on_path - 1 : rejoins + 1])
        length = min(length, rejoins + 1) if short_cut < -EPSILON else length
    _reset_vertices(vertices, path)
    return int(length)


@helper
def _total_delay(backward: Links, from_sink: Ints) -> float:
    """Return the sum of the link delays along a path that is given from its end to its start."""
    total = 0.0
    for k in range(1, len(from_sink)):
        total += link_delay(backward, from_sink[k], from_sink[k - 1])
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
def _search_backwards(search: RegretSearchState, start: int, limit: float, scenario: int) -> int:
    """Run A* from `start` back to the source.

    Returns the source's vertex, or -1 if every path takes `limit` or longer.
    """
    vertices, links, heap = search.vertices, search.links, search.heap
    search.state.searches += 1
    number, first = search.state.searches, vertices[start]
    first.label = _time_of(first, scenario)
    first.search, first.next = number, -1
    size = push(heap, 0, first.label + first.least_before, start)
    while size:
        key, vertex = heap.keys[0], heap.items[0]
        size = pop_least(heap, size)
        label = vertices[vertex].label
        search.state.steps += 1
        if vertex == search.midpoint.order[0]:
            return int(vertex)
        if key > label + vertices[vertex].least_before:
            continue
        for link in range(links.first[vertex], links.first[vertex + 1]):
            size = _relax(search, vertex, link, scenario, limit, size)
    return -1


@inline
def _relax(
    search: RegretSearchState, ahead: int, link: int, scenario: int, limit: float, size: int
) -> int:
    """Label the vertex that a link leads back to from `ahead`, and return the heap's new size.

    A chain of vertices with one predecessor each is labelled at once, and only its end is pushed.
    """
    vertices, links, time = search.vertices, search.links, search.vertices[ahead].label
    while True:
        vertex = links.others[link]
        record = vertices[vertex]
        time += links.delays[link] + _time_of(record, scenario)
        improves = record.search != search.state.searches or time < record.label - EPSILON
        barred = scenario == AGAINST_RIVALS and record.on_path
        if barred or not improves or time + record.least_before >= limit:
            return size
        record.label, record.search, record.next = time, search.state.searches, ahead
        if links.first[vertex + 1] - links.first[vertex] > 1 or vertex == search.midpoint.order[0]:
            return push(search.heap, size, time + record.least_before, vertex)
        ahead, link = vertex, links.first[vertex]


@helper
def _write_found_path(search: RegretSearchState, source: int, row: int) -> int:
    """Write the last inner search's path to a row of `paths`, and return its length."""
    length, vertex = 0, source
    while vertex >= 0:
        search.paths[row, length] = vertex
        length, vertex = length + 1, search.vertices[vertex].next
    return length
