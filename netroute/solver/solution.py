"""A solution as kernels hold it."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record, Records, records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model

# The times are those of a van that leaves as early as it may, which decide feasibility.
_VISIT_FIELDS = [
    ("location", np.int64),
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
    ("citywide_sd", float),  # The deviations of its travel time, if they count.
    ("local_variance", float),
    ("frozen", np.bool_),  # Another thread is working on it.
    ("changed", np.bool_),  # Since it was last copied, so that undoing need copy only these.
    ("needs_pricing", np.bool_),
    ("needs_local_search", np.bool_),  # Changed since local search last looked at it.
]
_POSITION_FIELDS = [("route", np.int64), ("position", np.int64)]
_TOTAL_FIELDS = [("unassigned", np.int64), ("used", np.int64), ("cost", float)]

UNASSIGNED = -1


class Solution(NamedTuple):
    visits: Records  # [route, position]: the start depot, the stops, then the end depot.
    routes: Records  # One for each vehicle.
    position_of: Records  # Where each stop is. Its route is ABSENT if it is in none.
    unassigned: Ints  # The first `totals.unassigned` are the stops in no route.
    totals: Record


def empty_solution(model: Model) -> Solution:
    """No vehicle leaves, and all stops are absent."""
    vehicles, count, depot_count = model.vehicles, len(model.locations), model.flags.depot_count
    visits = records((len(vehicles), model.flags.max_stops + 2), _VISIT_FIELDS)
    visits.location[:, 0], visits.location[:, 1] = vehicles.start, vehicles.end
    visits.depart[:, :2], visits.latest[:, :2] = (
        vehicles.earliest[:, None],
        vehicles.latest[:, None],
    )
    position_of, totals = records(count, _POSITION_FIELDS), records(1, _TOTAL_FIELDS)[0]
    position_of.route, totals.unassigned = UNASSIGNED, count - depot_count
    unassigned = np.arange(depot_count, count, dtype=np.int32)
    return Solution(visits, records(len(vehicles), _ROUTE_FIELDS), position_of, unassigned, totals)


def clone_solution(model: Model, solution: Solution) -> Solution:
    clone = empty_solution(model)
    copy_solution(clone, solution, False)
    return clone


def stops_of(solution: Solution) -> list[list[int]]:
    """The stops of each vehicle, in order."""
    locations = solution.visits.location
    return [locations[r, 1 : size + 1].tolist() for r, size in enumerate(solution.routes.stops)]


@kernel
def copy_solution(target: Solution, source: Solution, only_changed: bool) -> None:
    """Make the target equal the source. `only_changed` serves two that were equal at last copy."""
    for route in range(min(len(target.routes), len(source.routes))):
        if not only_changed or source.routes[route].changed or target.routes[route].changed:
            copy_route(target, source, route)
            if only_changed:
                source.routes[route].changed = False
    for k in range(source.totals.unassigned):
        target.unassigned[k] = source.unassigned[k]
        target.position_of[source.unassigned[k]].route = UNASSIGNED
    totals = target.totals
    totals.unassigned, totals.used, totals.cost = (
        source.totals.unassigned,
        source.totals.used,
        source.totals.cost,
    )


@kernel
def copy_route(target: Solution, source: Solution, route: int) -> None:
    size = source.routes[route].stops
    for position in range(size + 2):
        target.visits[route, position] = source.visits[route, position]
    record_positions(target, route, 1, size + 1)
    target.routes[route] = source.routes[route]
    target.routes[route].changed = False


@inline
def record_positions(solution: Solution, route: int, first: int, end: int) -> None:
    """Record where the stops at these positions are."""
    for position in range(first, end):
        where = solution.position_of[solution.visits[route, position].location]
        where.route, where.position = route, position


@inline
def mark_unassigned(solution: Solution, stop: int) -> None:
    solution.position_of[stop].route = UNASSIGNED
    solution.unassigned[solution.totals.unassigned] = stop
    solution.totals.unassigned += 1


@helper
def drop_assigned(solution: Solution) -> None:
    """Strike the stops that have found a route from the list of the absent."""
    count = 0
    for stop in solution.unassigned[: solution.totals.unassigned]:
        if solution.position_of[stop].route == UNASSIGNED:
            solution.unassigned[count] = stop
            count += 1
    solution.totals.unassigned = count
