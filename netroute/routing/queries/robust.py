"""Paths of least regret between places: branch and bound, guided by the hierarchy."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Records
from netroute.common.jit import helper, inline, kernel
from netroute.common.scalars import signed
from netroute.paths.interval_graph import add_link, add_vertex, begin_query, link_at, load_vertex
from netroute.paths.minmax_regret import (
    BEST,
    Budget,
    RegretSearch,
    begin_branching,
    branch_and_bound,
    lower_bound,
    regret_of,
)
from netroute.paths.search import add_seed, begin_search, climb
from netroute.routing.graph.prices import Prices, piece_price, turn_price
from netroute.routing.graph.turns import Turns
from netroute.routing.queries.seeds import Query, root_before, seed_price, start_from
from netroute.routing.queries.steps import write_steps

BUDGET = Budget(nodes=32.0, steps=4000.0)  # For the branch and bound of one path.
# `first_step` and `end_step` are equal if there is no path.
FOUND_FIELDS = [
    ("first_step", np.int64),
    ("end_step", np.int64),
    ("regret", float),
    ("bound", float),
]


class RobustQuery(NamedTuple):
    """A query on the midpoint times, and what branch and bound needs besides."""

    query: Query
    low: Prices
    high: Prices
    search: RegretSearch


@kernel
def find_robust_paths(
    robust: RobustQuery,
    source: int,
    targets: Ints,
    budget: Budget,
    vertices: Ints,
    steps: Records,
    found: Records,
) -> int:
    """Write the best path to each target that the budget finds, with its `FOUND_FIELDS`.

    Returns how many targets are done. It stops early if `steps` might not hold the next path.
    """
    seeds, used, state = _add_source(robust, source), 0, robust.search.graph.state
    source_vertices, source_links = state.vertices, state.links
    for number in range(len(targets)):
        if used + 2 * len(vertices) + 2 > len(steps):
            return number
        state.vertices, state.links = source_vertices, source_links
        sink, result = _add_target(robust, seeds, targets[number]), found[number]
        result.first_step = used
        if robust.search.graph.vertices[sink].midpoint < np.inf:
            begin_branching(robust.search, sink)
            branch_and_bound(robust.search, budget)
            result.regret, result.bound = robust.search.state.regret, lower_bound(robust.search)
            used += _write_best(
                robust, seeds, targets[number], source_vertices, vertices, steps[used:]
            )
        result.end_step = used
    return len(targets)


@inline
def _add_source(robust: RobustQuery, place: int) -> int:
    """Start both searches at a place, and add its tree of seeds. Returns the number of seeds."""
    query, graph = robust.query, robust.search.graph
    count, source, size = start_from(query, place)[0], begin_query(graph), 0
    seeds = query.seeds[:count]
    begin_search(graph.least)
    for number, seed in enumerate(seeds):
        if seed.price == np.inf:
            continue
        before = source if seed.parent < 0 else seeds[seed.parent].added
        delay = turn_price(query.prices, seed.delay, seed.ban)
        if seed.is_inner:
            low = seed_price(query.streets, robust.low, seed)
            seed.added = add_vertex(graph, low, seed_price(query.streets, robust.high, seed))
            add_link(graph, before, seed.added, delay)
        if seed.parent >= 0:
            least = graph.vertices[before].least_before + graph.vertices[before].low + delay
            size = add_seed(graph.least, query.heap, size, seed.vertex, least, number)
    climb(graph.least, query.heap, size)
    for seed in seeds:
        if seed.parent >= 0 and seed.price < np.inf:
            delay = turn_price(query.prices, seed.delay, seed.ban)
            add_link(graph, seeds[seed.parent].added, seed.vertex, delay)
    return count


@helper
def _add_target(robust: RobustQuery, seeds: int, place: int) -> int:
    """Add the last piece of road to each of a place's sides, in order, and return the sink."""
    query, graph = robust.query, robust.search.graph
    row, first = query.places.rows[place], graph.state.vertices
    sides = query.places.sides[row.first_side : row.end_side]
    for side in sides:
        root = root_before(query, seeds, side)
        start = query.seeds[root].start if root >= 0 else 0.0
        low = piece_price(query.streets, robust.low, side.edge, start, side.offset)
        high = piece_price(query.streets, robust.high, side.edge, start, side.offset)
        piece = add_vertex(graph, low, high)
        if root >= 0:
            add_link(graph, graph.state.source, piece, query.seeds[root].delay)
        elif side.arrives:
            whole = load_vertex(graph, side.vertex)
            for link in range(whole.first_link, whole.end_link):
                tail, delay = link_at(graph, link)
                add_link(graph, signed(tail), piece, delay)
    sink = add_vertex(graph, 0.0, 0.0)
    for number in range(len(sides)):
        add_link(graph, first + number, sink, sides[number].delay)
    return sink


@inline
def _write_best(
    robust: RobustQuery, seeds: int, place: int, first_piece: int, vertices: Ints, steps: Records
) -> int:
    """Write the steps of the best path of the last search, and return how many there are."""
    query, search = robust.query, robust.search
    if not search.state.length:
        return 0
    path, length = search.paths[BEST, : search.state.length], 0
    side = query.places.rows[place].first_side + path[1] - first_piece
    seed = root_before(query, seeds, query.places.sides[side])
    if seed < 0:
        for vertex in path[::-1]:
            if vertex < len(query.seed_of):
                vertices[length] = vertex
                length += 1
        vertices[length] = query.places.sides[side].vertex
        seed, length = query.seed_of[vertices[0]], length + 1
    return write_steps(query, seed, vertices[:length], side, steps)


@kernel
def rate_path(robust: RobustQuery, source: int, target: int, steps: Records) -> float:
    """Return the regret of any path between two places."""
    query, graph, path = robust.query, robust.search.graph, robust.search.paths[BEST]
    seeds, row = _add_source(robust, source), query.places.rows[target]
    first_piece = graph.state.vertices
    path[0], path[len(steps)] = _add_target(robust, seeds, target), graph.state.source
    seed = int(query.seeds[0].edge != steps[0].edge)
    vertex = query.seeds[seed].vertex
    for k in range(1, len(steps) - 1):  # The path is listed from the sink back.
        path[len(steps) - k] = query.seeds[seed].added if seed >= 0 else vertex
        vertex = _vertex_after(query.graph, vertex, steps[k + 1].edge)
        child = query.seeds[query.seed_of[vertex]]
        seed = (
            query.seed_of[vertex] if seed >= 0 and child.parent == seed and child.is_inner else -1
        )
    for side in range(row.first_side, row.end_side):
        if query.places.sides[side].vertex == vertex:
            path[1] = first_piece + side - row.first_side
    return regret_of(robust.search, path[: len(steps) + 1])


@inline
def _vertex_after(graph: Turns, vertex: int, edge: int) -> int:
    for turn in graph.turns[graph.vertices[vertex].first_turn : graph.vertices[vertex].end_turn]:
        if graph.vertices[turn.head].edge == edge:
            return int(turn.head)
    return vertex
