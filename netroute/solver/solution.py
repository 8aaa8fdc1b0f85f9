"""A solution as kernels hold it."""

import math
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records, sparse_room
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model

# One position of a route. The times are those of a vehicle that leaves as early as it may, as these
# decide feasibility.
_VISIT_FIELDS = [
    ("location", np.int64),  # The depot or stop visited.
    ("leg", float),  # The travel time from the previous visit.
    ("depart", float),  # The departure, after any wait and the service.
    ("latest", float),  # The latest arrival that keeps this and all later windows.
    ("cut", float),  # By how much this location's window brings `latest` forward.
    # The remaining fields rank insertions. They are kept up to date only if travel is
    # time-dependent, or duration counts or is limited.
    ("planned", float),  # Roughly the departure if the vehicle leaves its depot at the best time.
    ("give_after", float),  # The longest delay here that does not delay the return.
    # How much earlier `latest` can be before the depot must be left earlier.
    ("give_before", float),
]
_ROUTE_FIELDS = [
    ("stops", np.int64),  # How many the route has, with its reloads.
    ("load", float),  # The sum of the stops' demands.
    ("cost", float),  # Infinite if the route is infeasible.
    ("work", float),  # Travel plus service time, for ranking insertions.
    ("leave", float),  # The best leaving time when the route was last priced.
    ("citywide_sd", float),  # The citywide standard deviation of the travel time, if risk counts.
    ("local_variance", float),  # Likewise, the variance that is independent from leg to leg.
    ("frozen", np.bool_),  # Whether the route belongs to another thread, and must not change.
    ("changed", np.bool_),  # Changed since the last copy, so an undo must copy this route.
    ("needs_pricing", np.bool_),  # Changed since `cost` was computed.
    ("needs_local_search", np.bool_),  # Changed since local search last looked at it.
]
_POSITION_FIELDS = [("route", np.int64), ("position", np.int64)]
# The number of unassigned stops, the number of vehicles in use, and the cost.
_TOTAL_FIELDS = [("unassigned", np.int64), ("used", np.int64), ("cost", float)]

# Where each of many vehicles could take every stop, nearly all of their positions stay unused.
_MOST_DENSE_VISITS = 50_000

UNASSIGNED = -1  # The route number of a stop that is in no route, and should be.
SKIPPED = -2  # That of an optional stop that is left out for its price.


class Solution(NamedTuple):
    """A route for each vehicle, and the stops that are in no route."""

    visits: Records  # [route, position]: the start depot, the stops, then the end depot.
    routes: Records  # One for each vehicle.
    position_of: Records  # Each stop's route, or UNASSIGNED, and its position in that route.
    unassigned: Ints  # Has room for all stops. The first `totals.unassigned` are in no route.
    totals: Record  # With `_TOTAL_FIELDS`.
    may_skip: bool  # Whether any stop is optional.


def empty_solution(model: Model) -> Solution:
    """Return a solution in which no vehicle leaves and all stops are unassigned."""
    vehicles, count, depot_count = model.vehicles, len(model.locations), model.flags.depot_count
    shape = len(vehicles), int(model.flags.max_stops) + 2
    if math.prod(shape) > _MOST_DENSE_VISITS:
        visits = sparse_room(math.prod(shape), _VISIT_FIELDS).reshape(shape)
    else:
        visits = records(shape, _VISIT_FIELDS)
    visits.location[:, 0], visits.location[:, 1] = vehicles.start, vehicles.end
    visits.depart[:, :2] = vehicles.earliest[:, None]
    visits.latest[:, :2] = vehicles.latest[:, None]
    position_of, totals = records(count, _POSITION_FIELDS), records(1, _TOTAL_FIELDS)[0]
    position_of.route, totals.unassigned = UNASSIGNED, count - depot_count
    unassigned = np.arange(depot_count, count, dtype=np.int32)
    routes, may_skip = records(len(vehicles), _ROUTE_FIELDS), bool(model.flags.has_optional)
    return Solution(visits, routes, position_of, unassigned, totals, may_skip)


def clone_solution(model: Model, solution: Solution) -> Solution:
    clone = empty_solution(model)
    copy_solution(clone, solution, False)
    return clone


def stops_of(solution: Solution) -> list[list[int]]:
    """List the stops of each vehicle, in order."""
    locations = solution.visits.location
    return [locations[r, 1 : size + 1].tolist() for r, size in enumerate(solution.routes.stops)]


def driven_legs(solution: Solution) -> Floats:
    """Return the travel time of each leg, if the vehicles leave as early as they may."""
    sizes = solution.routes.stops[:, None]
    legs = solution.visits.leg[:, 1 : sizes.max() + 2]
    return np.asarray(legs[(np.arange(legs.shape[1]) <= sizes) & (sizes > 0)])


@kernel
def copy_solution(target: Solution, source: Solution, only_changed: bool) -> None:
    """Make the target equal the source.

    `only_changed` copies just the routes marked as changed in either solution. That is enough if
    the two were equal after their last copy.
    """
    for k in range(target.totals.unassigned if target.may_skip else 0):
        if target.position_of[target.unassigned[k]].route == UNASSIGNED:
            target.position_of[target.unassigned[k]].route = SKIPPED
    for route in range(min(len(target.routes), len(source.routes))):
        if not only_changed or source.routes[route].changed or target.routes[route].changed:
            if target.may_skip:
                _mark_skipped(target, route)
            copy_route(target, source, route)
            if only_changed:
                source.routes[route].changed = False
    for k in range(source.totals.unassigned):
        target.unassigned[k] = source.unassigned[k]
        target.position_of[source.unassigned[k]].route = UNASSIGNED
    totals = target.totals
    totals.unassigned = source.totals.unassigned
    totals.used = source.totals.used
    totals.cost = source.totals.cost


@inline
def _mark_skipped(solution: Solution, route: int) -> None:
    """Mark a route's stops before it is overwritten, as skipped stops are in no list."""
    for position in range(1, solution.routes[route].stops + 1):
        entry = solution.position_of[solution.visits[route, position].location]
        if entry.route == route:
            entry.route = SKIPPED


@kernel
def copy_route(target: Solution, source: Solution, route: int) -> None:
    """Copy one route and its stops' positions, but not the totals or the unassigned list."""
    size = source.routes[route].stops
    for position in range(size + 2):
        target.visits[route, position] = source.visits[route, position]
    record_positions(target, route, 1, size + 1)
    target.routes[route] = source.routes[route]
    target.routes[route].changed = False


@inline
def record_positions(solution: Solution, route: int, first: int, end: int) -> None:
    """Update `position_of` for the stops at positions first..end-1 of a route."""
    for position in range(first, end):
        entry = solution.position_of[solution.visits[route, position].location]
        entry.route, entry.position = route, position


@inline
def mark_unassigned(solution: Solution, stop: int) -> None:
    """Add a stop to the unassigned list. The caller takes it out of its route."""
    solution.position_of[stop].route = UNASSIGNED
    solution.unassigned[solution.totals.unassigned] = stop
    solution.totals.unassigned += 1


@helper
def drop_assigned(solution: Solution) -> None:
    """Remove from the unassigned list the stops that are now in a route, or skipped."""
    count = 0
    for stop in solution.unassigned[: solution.totals.unassigned]:
        if solution.position_of[stop].route == UNASSIGNED:
            solution.unassigned[count] = stop
            count += 1
    solution.totals.unassigned = count
