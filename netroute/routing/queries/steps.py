"""Writes down the path that a search has found, as steps that can be driven."""

import numpy as np

from netroute.common.arrays import Ints, Record, Records
from netroute.common.jit import helper, inline, kernel
from netroute.paths.hierarchy import Hierarchy
from netroute.paths.search import unpack_path
from netroute.routing.graph.driving import Streets
from netroute.routing.graph.turns import Turns, turn_between
from netroute.routing.queries.seeds import Query, cheapest_ending, start_from


@inline
def set_step(step: Record, edge: int, start: float, end: float, delay: float, ban: int) -> None:
    step.edge, step.start, step.end, step.delay, step.ban = edge, start, end, delay, ban
    step.is_exempt = False


@inline
def set_turn_step(step: Record, streets: Streets, graph: Turns, tail: int, head: int) -> None:
    """Make a step the whole edge of one vertex, and the turn to another."""
    edge, turn = graph.vertices[tail].edge, graph.turns[turn_between(graph, tail, head)]
    set_step(step, edge, 0.0, streets.edges[edge].length, turn.delay, turn.ban)


@inline
def set_last_step(step: Record, query: Query, root: int, side: int) -> None:
    """Make a step the piece of road up to a side: from a root on its edge, else from the tail."""
    last = query.places.sides[side]
    set_step(
        step, last.edge, query.seeds[root].start if root >= 0 else 0.0, last.offset, last.delay, -1
    )
    step.is_exempt = root >= 0 and query.seeds[root].is_exempt


@helper
def write_way_out(streets: Streets, seeds: Records, seed: int, steps: Records) -> int:
    """Write the steps from the place to the start of a seed, and return how many there are."""
    count, number = 0, seed
    while number >= 0:
        count, number = count + 1, seeds[number].parent
    for k in range(count - 1, -1, -1):
        child = seeds[seed]
        seed = child.parent if k else seed  # Setting off is a step of no length on the root.
        piece = seeds[seed]
        end = streets.edges[piece.edge].length if k else piece.start
        set_step(steps[k], piece.edge, piece.start, end, child.delay, child.ban)
        steps[k].is_exempt = piece.is_exempt
    return count


@helper
def write_steps(query: Query, seed: int, vertices: Ints, side: int, steps: Records) -> int:
    """Write the path through a seed, whose vertex is the first of `vertices`, to a side.

    A path with no turn has a root as its seed, and no vertices. Returns the number of steps.
    """
    count = write_way_out(query.streets, query.seeds, seed, steps)
    for k in range(1, len(vertices)):
        set_turn_step(steps[count], query.streets, query.graph, vertices[k - 1], vertices[k])
        count += 1
    set_last_step(steps[count], query, -1 if len(vertices) else seed, side)
    return count + 1


@kernel
def find_shortest_path(
    query: Query,
    hierarchy: Hierarchy,
    source: int,
    target: int,
    vertices: Ints,
    steps: Records,
) -> int:
    """Write the cheapest path between two places, and return its number of steps: 0 for none."""
    price, side, seed = cheapest_ending(query, start_from(query, source)[0], target)
    if price == np.inf:
        return 0
    length = 0
    if seed < 0:
        last = query.places.sides[side].vertex
        seed, length = unpack_path(query.search, hierarchy, last, vertices)
    return write_steps(query, seed, vertices[:length], side, steps)
