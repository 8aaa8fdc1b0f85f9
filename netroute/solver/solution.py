"""A solution as kernels hold it."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record, Records, records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model

# The times are those of a van that leaves as early as it may, which decide feasibility.
_VISIT_FIELDS = [
    ("place", np.int64),
    ("leg", float),  # The travel time to here.
    ("depart", float),
    ("latest", float),  # The latest arrival that keeps this and all later windows.
    ("cut", float),  # By how much its own window brings `latest` forward.
    # The rest is for ranking insertions, and is not kept where travel at constant speed is all.
    ("planned", float),  # Roughly the departure if the van leaves the depot at its best time.
    ("give_after", float),  # How long a delay here leaves the return alone.
    ("give_before", float),  # How much sooner it can leave here with the same latest start.
]
_ROUTE_FIELDS = [
    ("stops", np.int64),
    ("load", float),
    ("cost", float),  # Infinite if the route is infeasible.
    ("work", float),  # Travel and service, for ranking insertions.
    ("leave", float),  # The best leaving time when it was last priced.
    ("shared", float),  # The deviations of its travel time, if they count.
    ("variance", float),
    ("frozen", np.bool_),  # Another thread is working on it.
    ("changed", np.bool_),  # Since it was last copied, so that undoing need copy only these.
    ("unpriced", np.bool_),
    ("unpolished", np.bool_),  # Changed since local search last looked at it.
]
_SEAT_FIELDS = [("route", np.int64), ("position", np.int64)]
_TALLY_FIELDS = [("absent", np.int64), ("used", np.int64), ("cost", float)]

ABSENT = -1


class Solution(NamedTuple):
    visits: Records  # [route, position]: the start depot, the stops, then the end depot.
    routes: Records  # One for each vehicle.
    seats: Records  # Where each stop is. Its route is ABSENT if it is in none.
    absent: Ints  # The first `tally.absent` are the stops in no route.
    tally: Record


def empty_solution(model: Model) -> Solution:
    """No vehicle leaves, and all stops are absent."""
    vehicles, count, depots = model.vehicles, len(model.places), model.rules.depots
    visits = records((len(vehicles), model.rules.longest + 2), _VISIT_FIELDS)
    visits.place[:, 0], visits.place[:, 1] = vehicles.start, vehicles.end
    visits.depart[:, :2], visits.latest[:, :2] = (
        vehicles.earliest[:, None],
        vehicles.latest[:, None],
    )
    seats, tally = records(count, _SEAT_FIELDS), records(1, _TALLY_FIELDS)[0]
    seats.route, tally.absent = ABSENT, count - depots
    absent = np.arange(depots, count, dtype=np.int32)
    return Solution(visits, records(len(vehicles), _ROUTE_FIELDS), seats, absent, tally)


def cloned(model: Model, solution: Solution) -> Solution:
    clone = empty_solution(model)
    copy_solution(clone, solution, False)
    return clone


def stops_of(solution: Solution) -> list[list[int]]:
    """The stops of each vehicle, in order."""
    places = solution.visits.place
    return [places[r, 1 : size + 1].tolist() for r, size in enumerate(solution.routes.stops)]


@kernel
def copy_solution(target: Solution, source: Solution, only_changed: bool) -> None:
    """Make the target equal the source. `only_changed` serves two that were equal at last copy."""
    for route in range(min(len(target.routes), len(source.routes))):
        if not only_changed or source.routes[route].changed or target.routes[route].changed:
            copy_route(target, source, route)
            if only_changed:
                source.routes[route].changed = False
    for k in range(source.tally.absent):
        target.absent[k] = source.absent[k]
        target.seats[source.absent[k]].route = ABSENT
    tally = target.tally
    tally.absent, tally.used, tally.cost = source.tally.absent, source.tally.used, source.tally.cost


@kernel
def copy_route(target: Solution, source: Solution, route: int) -> None:
    size = source.routes[route].stops
    for position in range(size + 2):
        target.visits[route, position] = source.visits[route, position]
    seat_stops(target, route, 1, size + 1)
    target.routes[route] = source.routes[route]
    target.routes[route].changed = False


@inline
def seat_stops(solution: Solution, route: int, first: int, end: int) -> None:
    """Record where the stops at these positions are."""
    for position in range(first, end):
        seat = solution.seats[solution.visits[route, position].place]
        seat.route, seat.position = route, position


@inline
def mark_absent(solution: Solution, stop: int) -> None:
    solution.seats[stop].route = ABSENT
    solution.absent[solution.tally.absent] = stop
    solution.tally.absent += 1


@helper
def drop_seated(solution: Solution) -> None:
    """Strike the stops that have found a route from the list of the absent."""
    count = 0
    for stop in solution.absent[: solution.tally.absent]:
        if solution.seats[stop].route == ABSENT:
            solution.absent[count] = stop
            count += 1
    solution.tally.absent = count
