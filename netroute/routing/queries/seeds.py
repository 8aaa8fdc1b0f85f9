"""How a path enters the hierarchy from a place, and how it leaves the hierarchy to another.

The seeds of a search form a tree. Its roots are the rest of the place's edge in each direction, and
the edges that follow a root are seeds of the hierarchy. Usually that is all. From a local road the
tree grows on by Dijkstra's algorithm, until it is out on the public roads. So it does for a vehicle
on a road that closes, which may drive out.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record, Records
from netroute.common.jit import helper, inline
from netroute.common.scalars import signed
from netroute.paths.dijkstra import Heap, pop_least, push
from netroute.paths.search import Search, add_seed, begin_search, climb, distance_to
from netroute.routing.graph.driving import Streets, overlaps
from netroute.routing.graph.prices import Prices, piece_price, turn_price
from netroute.routing.graph.turns import IN_CORE, Turns
from netroute.routing.queries.places import Places

SEED_FIELDS = [
    ("vertex", np.int32),
    ("edge", np.int32),
    ("start", float),  # Metres from the edge's tail: 0, except for a root.
    ("parent", np.int32),  # An earlier seed, or -1 for a root.
    ("ban", np.int32),  # Of the turn from the parent.
    ("delay", float),  # Of that turn, or of setting off.
    ("price", float),  # From the place to the start. Infinite once a cheaper seed has replaced it.
    ("is_exempt", np.bool_),  # From closures.
    ("is_inner", np.bool_),  # Whether the tree has grown on from it.
    ("added", np.int32),  # For branch and bound: the vertex that stands for an inner seed.
]
# Makes the way out of a closure cheaper than the same roads in the hierarchy, which are closed.
_EXEMPT_SHARE = 0.999


class Query(NamedTuple):
    """All that the search from a place reads, and its memory."""

    streets: Streets
    graph: Turns
    places: Places
    prices: Prices
    search: Search
    seeds: Records  # With `SEED_FIELDS`.
    seed_of: Ints  # By vertex: its seed, if that seed is current and has this vertex.
    heap: Heap


@helper
def start_from(query: Query, place: int) -> tuple[int, int]:
    """Grow the place's seeds and climb from them. Returns their number, and what `climb` does."""
    count = grow_seeds(query, place)
    begin_search(query.search)
    size = 0
    for number in range(count):
        seed = query.seeds[number]
        if seed.parent >= 0 and seed.price < np.inf:
            size = add_seed(query.search, query.heap, size, seed.vertex, seed.price, number)
    return count, climb(query.search, query.heap, size)


@helper
def grow_seeds(query: Query, place: int) -> int:
    """Grow the tree of seeds from a place, and return how many it has."""
    seeds, row, count, size = query.seeds, query.places.rows[place], 0, 0
    for side in query.places.sides[row.first_side : row.end_side]:
        if side.leaves:
            root = seeds[count]
            root.vertex, root.edge, root.start = side.vertex, side.edge, side.offset
            root.parent, root.ban, root.delay, root.price = -1, -1, side.delay, side.delay
            root.is_exempt = row.is_vehicle and _ever_closes(query.streets, root)
            size, count = push(query.heap, size, root.price, count), count + 1
    while size:
        number = query.heap.items[0]
        size, seed = pop_least(query.heap, size), seeds[number]
        if seed.price == np.inf:
            continue
        seed.is_inner, vertex = True, query.graph.vertices[seed.vertex]
        price = seed.price + seed_price(query.streets, query.prices, seed)
        for turn in query.graph.turns[vertex.first_turn : vertex.end_turn]:
            if _add_child(query, count, number, turn, price):
                way_out = query.graph.vertices[turn.head].way_out
                if way_out <= row.way_out and (way_out != IN_CORE or seeds[count].is_exempt):
                    size = push(query.heap, size, seeds[count].price, count)
                count += 1
    return count


@inline
def _add_child(query: Query, count: int, parent: int, turn: Record, price: float) -> bool:
    """Write the seed after a turn at index `count`, unless its vertex has one that is as cheap."""
    price += turn_price(query.prices, turn.delay, turn.ban)
    if query.seed_of[turn.head] < count:
        rival = query.seeds[query.seed_of[turn.head]]
        if rival.vertex == turn.head and rival.parent >= 0:
            if rival.price <= price:
                return False
            rival.price = np.inf
    seed, query.seed_of[turn.head] = query.seeds[count], count
    seed.vertex, seed.edge, seed.start = turn.head, query.graph.vertices[turn.head].edge, 0.0
    seed.parent, seed.ban, seed.delay, seed.price = parent, turn.ban, turn.delay, price
    seed.is_exempt = query.seeds[parent].is_exempt and _ever_closes(query.streets, seed)
    seed.is_inner = False
    return True


@inline
def _ever_closes(streets: Streets, seed: Record) -> bool:
    edge = streets.edges[seed.edge]
    for span in streets.spans[edge.first_span : edge.end_span]:
        if streets.next_closed[span.timetable, 0] < np.inf and overlaps(span, seed.start, np.inf):
            return True
    return False


@inline
def seed_price(streets: Streets, prices: Prices, seed: Record) -> float:
    """Return the price of a seed's piece of road."""
    price = piece_price(streets, prices, seed.edge, seed.start, streets.edges[seed.edge].length)
    return price * _EXEMPT_SHARE if seed.is_exempt else price


@inline
def root_before(query: Query, count: int, side: Record) -> int:
    """Return the root from which a side lies straight ahead on the same edge, or -1."""
    for number in range(min(count, 2)):
        root = query.seeds[number]
        if root.parent < 0 and root.vertex == side.vertex and root.start <= side.offset:
            return number
    return -1


@inline
def cheapest_ending(query: Query, count: int, place: int) -> tuple[float, int, int]:
    """Return the price of the path to a place, its last side, and its root if it has no turn.

    The side is -1 if there is no path, and the root -1 if the path goes through the hierarchy.
    """
    row, best, best_side, best_root = query.places.rows[place], np.inf, -1, -1
    for number in range(row.first_side, row.end_side):
        side = query.places.sides[number]
        root = root_before(query, count, side)
        price = ending_price(query, side, root, distance_to(query.search, side.vertex))
        if price < best:
            best, best_side, best_root = price, signed(number), root
    return best, best_side, best_root


@inline
def ending_price(query: Query, side: Record, root: int, distance: float) -> float:
    """Return the price of ending on a side: from a root if any, else from its vertex's distance."""
    before, start = distance if side.arrives else np.inf, 0.0
    if root >= 0:
        before, start = query.seeds[root].price, query.seeds[root].start
    return float(
        before
        + piece_price(query.streets, query.prices, side.edge, start, side.offset)
        + side.delay
    )
