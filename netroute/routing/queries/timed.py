"""Dijkstra's algorithm in time: each edge is driven at the moment at which the search gets there.

Towards a target it is A*, with the hierarchy's distances at the least paces as its potentials
(Strasser and Zeitz 2021). No vehicle waits by the roadside, so a closed road is left out.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Records
from netroute.common.jit import helper, inline, kernel
from netroute.paths.dijkstra import pop_least, push
from netroute.paths.search import add_seed, begin_search, climb, distance_to
from netroute.routing.graph.driving import BLOCKED_S, drive_step
from netroute.routing.graph.prices import Prices, piece_price
from netroute.routing.graph.turns import IN_CORE
from netroute.routing.queries.seeds import Query, ending_price, grow_seeds
from netroute.routing.queries.steps import set_last_step, set_step, set_turn_step
from netroute.traffic.demand import SLOT_S, SLOTS

# A label holds for the start of its vertex's edge.
LABEL_FIELDS = [
    ("clock", float),
    ("cost", float),  # The seconds driven, plus the penalties for roads that are local for now.
    ("parent", np.int32),  # A vertex, or ~root. Backwards: 1 on the way out of local roads.
    ("is_done", np.bool_),
    ("stamp", np.int64),  # The search's number. The last label has the current one.
]
# The best arrival so far, at a side of the target. `root` is -1 unless it is on the source's edge.
ARRIVAL_FIELDS = [("cost", float), ("side", np.int64), ("root", np.int64)]


class TimedSearch(NamedTuple):
    """`query` is on the least paces, and its search runs against the direction of driving."""

    query: Query
    local: Prices  # No paces, and the timetables that admit only local traffic.
    labels: Records  # With `LABEL_FIELDS`.
    steps: Records
    clock: Floats  # Room for one.
    best: Records  # One, with `ARRIVAL_FIELDS`.
    # The potentials' weight: just under 1, as they have single precision. 0 is plain Dijkstra.
    aim: float = 0.9999


class _Visit(NamedTuple):
    """A vehicle on a vertex's edge, so many metres from its start."""

    vertex: int
    parent: int  # For the labels that follow: the vertex itself, or ~root at the source.
    start: float
    clock: float
    cost: float


@kernel
def search_forwards(
    search: TimedSearch, source: int, target: int, leave: float, limit: float
) -> int:
    """Label what a vehicle reaches within `limit` seconds, or with a target, search for that.

    Returns the number of steps of the fastest path to the target, or 0 if there is none.
    """
    query, labels, best = search.query, search.labels, search.best[0]
    labels[-1].stamp += 1
    best.cost = np.inf
    if target >= 0:
        _aim_at(query, target)
    seeds, size = grow_seeds(query, source), 0
    for root, seed in enumerate(query.seeds[:seeds]):
        if seed.parent < 0:
            vertex, delay = int(np.int64(seed.vertex)), float(np.float64(seed.delay))
            start = _Visit(vertex, ~root, float(seed.start), leave + delay, delay)
            size = _go_on(search, start, target, seeds, size)
    while size and query.heap.keys[0] < best.cost:
        vertex = int(np.int64(query.heap.items[0]))
        size, label = pop_least(query.heap, size), labels[vertex]
        if not label.is_done and label.clock <= leave + limit:
            label.is_done = True
            visit = _Visit(vertex, vertex, 0.0, label.clock, label.cost)
            size = _go_on(search, visit, target, seeds, size)
    return _write_path(search, best.side, best.root) if best.cost < np.inf else 0


@inline
def _aim_at(query: Query, target: int) -> None:
    """Start the search whose distances are the least times to the target."""
    row, size = query.places.rows[target], 0
    begin_search(query.search)
    for side in query.places.sides[row.first_side : row.end_side]:
        if side.arrives:
            price = ending_price(query, side, -1, 0.0)
            size = add_seed(query.search, query.heap, size, side.vertex, price, 0)
    climb(query.search, query.heap, size)


@helper
def _go_on(search: TimedSearch, visit: _Visit, target: int, seeds: int, size: int) -> int:
    """Drive on along a vertex's edge, and label what follows. Returns the heap's new size."""
    query, own = search.query, search.query.graph.vertices[visit.vertex]
    if target >= 0:
        _try_to_arrive(search, visit, target)
    may_exit = visit.parent < 0 or _is_on_way_out(query, seeds, visit.vertex)
    length = query.streets.edges[own.edge].length
    for turn in query.graph.turns[own.first_turn : own.end_turn]:
        if turn.shortcut < 0 and not may_exit:
            continue
        set_step(search.steps[0], own.edge, visit.start, length, turn.delay, turn.ban)
        arrival, price = _drive(search, visit.clock)
        if _improves(search.labels, turn.head, arrival, visit.cost + price, visit.parent):
            is_bounded = target >= 0 and not _is_on_way_out(query, seeds, turn.head)
            ahead = search.aim * distance_to(query.search, turn.head) if is_bounded else 0.0
            if ahead < np.inf and size < len(query.heap.keys) - 2:
                size = push(query.heap, size, visit.cost + price + ahead, turn.head)
    return size


@inline
def _try_to_arrive(search: TimedSearch, visit: _Visit, target: int) -> None:
    places, best = search.query.places, search.best[0]
    for number in range(places.rows[target].first_side, places.rows[target].end_side):
        side = places.sides[number]
        is_ahead = visit.start <= side.offset if visit.parent < 0 else side.arrives
        if side.vertex == visit.vertex and is_ahead:
            set_step(search.steps[0], side.edge, visit.start, side.offset, side.delay, -1)
            cost = visit.cost + _drive(search, visit.clock)[1]
            if cost < best.cost:
                best.cost, best.side, best.root = cost, number, max(~visit.parent, -1)


@inline
def _is_on_way_out(query: Query, seeds: int, vertex: int) -> bool:
    """Tell whether a vertex lies among the local roads that the source has to leave by."""
    seed = query.seeds[query.seed_of[vertex]]
    return bool(query.seed_of[vertex] < seeds and seed.vertex == vertex and seed.is_inner)


@helper
def _drive(search: TimedSearch, clock: float) -> tuple[float, float]:
    """Return the clock after the first of `steps`, and its cost, which is inf if it is closed."""
    streets, step, search.clock[0] = search.query.streets, search.steps[0], clock
    drive_step(streets, step, search.clock, True)
    penalty = piece_price(streets, search.local, step.edge, step.start, step.end)
    arrival = search.clock[0]
    return arrival, arrival - clock + penalty if arrival < BLOCKED_S else np.inf


@inline
def _improves(labels: Records, vertex: int, clock: float, cost: float, parent: int) -> bool:
    label = labels[vertex]
    if cost >= (label.cost if label.stamp == labels[-1].stamp else np.inf):
        return False
    label.stamp, label.clock, label.cost = labels[-1].stamp, clock, cost
    label.parent, label.is_done = parent, False
    return True


@inline
def _write_path(search: TimedSearch, side: int, direct: int) -> int:
    """Write the steps to a side, which lies ahead of the root `direct`, unless that is -1."""
    query, steps = search.query, search.steps
    last = vertex = int(np.int64(query.places.sides[side].vertex))
    count, root = 2, direct
    while root < 0:
        count, vertex = count + 1, int(np.int64(search.labels[vertex].parent))
        root = ~vertex
    seed = query.seeds[root]
    set_step(steps[0], seed.edge, seed.start, seed.start, seed.delay, -1)
    set_last_step(steps[count - 1], query, direct, side)
    for number in range(count - 2, 0, -1):
        tail = int(np.int64(search.labels[last].parent if number > 1 else seed.vertex))
        set_turn_step(steps[number], query.streets, query.graph, tail, last)
        steps[number].start, last = 0.0 if number > 1 else seed.start, tail
    return count


@kernel
def search_backwards(
    search: TimedSearch, into: Ints, first_into: Ints, target: int, arrive: float, limit: float
) -> None:
    """Label the last moments from which a target is reached in time, up to `limit` seconds back.

    The turns onto vertex v are `into[first_into[v] : first_into[v + 1]]`.
    """
    query, labels, row, size = search.query, search.labels, search.query.places.rows[target], 0
    labels[-1].stamp += 1
    for side in query.places.sides[row.first_side : row.end_side]:
        set_step(search.steps[0], side.edge, 0.0, side.offset, side.delay, -1)
        clock, cost = _drive_back(search, arrive)
        if side.arrives and _improves(labels, side.vertex, clock, cost, 0):
            size = push(query.heap, size, cost, side.vertex)
    while size:
        head = query.heap.items[0]
        size, label = pop_least(query.heap, size), labels[head]
        if label.is_done or label.clock < arrive - limit:
            continue
        label.is_done = True
        for number in into[first_into[head] : first_into[head + 1]]:
            turn = query.graph.turns[number]
            tail = query.graph.vertices[turn.tail]
            if label.parent and tail.way_out == IN_CORE:
                continue  # Local roads are no short cut.
            length = query.streets.edges[tail.edge].length
            set_step(search.steps[0], tail.edge, 0.0, length, turn.delay, turn.ban)
            clock, price = _drive_back(search, label.clock)
            is_leaving = label.parent > 0 or turn.shortcut < 0
            if _improves(labels, turn.tail, clock, label.cost + price, int(is_leaving)):
                size = push(query.heap, size, label.cost + price, turn.tail)


@helper
def _drive_back(search: TimedSearch, arrival: float) -> tuple[float, float]:
    """Return when the first of `steps` must begin in order to end in time, and its cost."""
    streets, step = search.query.streets, search.steps[0]
    edge, clock = streets.edges[step.edge], arrival - step.delay
    metres, slot = (step.end - step.start) * edge.factor, int(clock // SLOT_S)
    while clock - metres * streets.pace[edge.profile, slot % SLOTS] < slot * SLOT_S:
        metres -= (clock - slot * SLOT_S) / streets.pace[edge.profile, slot % SLOTS]
        clock, slot = float(slot * SLOT_S), slot - 1
    clock -= metres * streets.pace[edge.profile, slot % SLOTS]
    return clock, _drive(search, clock)[1]
