"""Times a tour under side constraints: forwards from a leaving time, and backwards from deadlines.

A tour is a route's list of locations, its depots and reloads included. The driver's break has a
break position: 2k - 1 is on arriving at `tour[k]`, and 2k is after the service there. At the first
and the last break position the break is taken at a depot, before or after the route, and adds no
time.
"""

import numpy as np

from netroute.common.arrays import Floats, Ints, Record
from netroute.common.jit import helper, inline
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.solution import Solution
from netroute.solver.travel import leave_by, leg_time
from netroute.timefunctions import latest_departure, travel_time


@inline
def last_break_position(tour: Ints) -> int:
    """Return the break position that stands for a break after the route, or for no break."""
    return 2 * len(tour) - 3


@helper
def write_tour(solution: Solution, route: int, out: Ints) -> int:
    """Write the route's tour to `out`, and return its length."""
    count = solution.routes[route].stops + 2
    for k in range(count):
        out[k] = solution.visits[route, k].location
    return int(count)


@helper
def _release_of_trip(model: Model, constraints: SideConstraints, tour: Ints, start: int) -> float:
    """Return when the last goods are released for the trip that starts at `tour[start]`."""
    release = -np.inf
    for stop in tour[start + 1 :]:
        if stop < model.flags.depot_count:
            break
        release = max(release, constraints.orders[stop].release)
    return release


@inline
def opening_of(model: Model, constraints: SideConstraints, tour: Ints, k: int) -> float:
    """Return the earliest start at `tour[k]`. A reload waits for the goods of its trip."""
    opens = float(model.locations[tour[k]].opens)
    if model.flags.has_releases and tour[k] < model.flags.depot_count:
        return max(opens, _release_of_trip(model, constraints, tour, k))
    return opens


@inline
def first_departure(model: Model, constraints: SideConstraints, route: int, tour: Ints) -> float:
    """Return the earliest time at which the vehicle can set off with its first trip's goods."""
    vehicle = model.vehicles[route]
    release = _release_of_trip(model, constraints, tour, 0) if model.flags.has_releases else -np.inf
    return float(max(vehicle.earliest, release + constraints.kinds[vehicle.kind].loading))


@helper
def time_at_constant_speeds(
    model: Model, constraints: SideConstraints, route: int, tour: Ints
) -> tuple[float, float, float]:
    """Return a tour's least duration, or infinity, its travel time and a best leaving time.

    One pass does it where `flags.constant_timing` holds (Savelsbergh 1992).
    """
    vehicle, last_start = model.vehicles[route], constraints.last_start[model.vehicles[route].kind]
    first = time = first_departure(model, constraints, route, tour)
    last, travel, work = constraints.kinds[vehicle.kind].last_leave, 0.0, 0.0
    for k in range(1, len(tour)):
        leg, service = model.least[tour[k - 1], tour[k]], model.locations[tour[k]].service
        time = max(time + leg, opening_of(model, constraints, tour, k))
        deadline = vehicle.latest if k == len(tour) - 1 else last_start[tour[k]]
        if time > deadline + TOLERANCE:
            return np.inf, 0.0, 0.0
        last = min(last, deadline - work - leg)
        time, travel, work = time + service, travel + leg, work + leg + service
    if first > last + 2 * TOLERANCE:
        return np.inf, 0.0, 0.0
    return max(work, time - last), travel, max(first, min(last, time - work))


@inline
def gap_of(model: Model, route: int, stop: int) -> int:
    """Return the number of the function in `constraints.gaps` for this route and stop."""
    return int(model.vehicles[route].arc_table * len(model.locations) + stop)


@helper
def fill_earliest_departures(
    model: Model, constraints: SideConstraints, route: int, tour: Ints, soonest: Floats
) -> bool:
    """Fill `soonest` with the earliest departures without a break. Tell if all are in time."""
    vehicle, gaps = model.vehicles[route], constraints.gaps
    soonest[0] = time = first_departure(model, constraints, route, tour)
    for k in range(1, len(tour)):
        stop, location = tour[k], model.locations[tour[k]]
        time += leg_time(model, route, tour[k - 1], stop, time)
        time = max(time, opening_of(model, constraints, tour, k))
        if time > constraints.last_start[vehicle.kind, stop] + TOLERANCE:
            return False
        time += travel_time(gaps.offsets, gaps.points, gap_of(model, route, stop), time)
        soonest[k] = time = time + location.service
    return bool(time <= vehicle.latest + TOLERANCE)


@helper
def leaving_range(
    model: Model,
    constraints: SideConstraints,
    route: int,
    tour: Ints,
    break_position: int,
    soonest: Floats,
) -> tuple[float, float]:
    """Return the first and the last leaving time that meet all deadlines with this break.

    If none does, the last is less than the first. `soonest` comes from `fill_earliest_departures`.
    """
    vehicle, gaps = model.vehicles[route], constraints.gaps
    break_rule = constraints.breaks[vehicle.kind]
    on_road = 0 < break_position < last_break_position(tour)
    first, deadline = soonest[0], vehicle.latest
    if break_position == 0:
        first = max(first, break_rule.break_done_from)
    if break_position == last_break_position(tour):
        deadline = min(vehicle.latest, break_rule.back_by)
    if on_road and soonest[break_position // 2] > break_rule.closes + TOLERANCE:
        return first, -np.inf
    for k in range(len(tour) - 2, -1, -1):
        stop = tour[k]
        deadline = leave_by(model, route, stop, tour[k + 1], deadline)
        if on_road and break_position == 2 * k:
            deadline = _latest_break_start(break_rule, deadline)
        if deadline + 2 * TOLERANCE < soonest[k]:
            return first, -np.inf
        start = min(
            deadline - model.locations[stop].service, constraints.last_start[vehicle.kind, stop]
        )
        deadline = latest_departure(gaps.offsets, gaps.points, gap_of(model, route, stop), start)
        if on_road and break_position == 2 * k - 1:
            deadline = _latest_break_start(break_rule, deadline)
    return first, min(deadline, constraints.kinds[vehicle.kind].last_leave)


@inline
def _latest_break_start(break_rule: Record, deadline: float) -> float:
    """Return the latest start of a break that ends by the deadline, or minus infinity."""
    start = min(deadline - break_rule.service, break_rule.closes)
    return float(start) if start + 2 * TOLERANCE >= break_rule.opens else -np.inf


@helper
def drive_leg(
    model: Model,
    constraints: SideConstraints,
    route: int,
    tour: Ints,
    break_position: int,
    k: int,
    time: float,
) -> tuple[float, float]:
    """Drive to `tour[k]` from `time` and serve it. Return the departure and the travel time.

    A break at this location is included. A stop that is reached late is served on arrival.
    """
    break_rule = constraints.breaks[model.vehicles[route].kind]
    location = model.locations[tour[k]]
    gaps = constraints.gaps
    leg = leg_time(model, route, tour[k - 1], tour[k], time)
    time += leg
    if break_position == 2 * k - 1 < last_break_position(tour):
        time = max(time, break_rule.opens) + break_rule.service
    time = max(time, opening_of(model, constraints, tour, k))
    time += (
        travel_time(gaps.offsets, gaps.points, gap_of(model, route, tour[k]), time)
        + location.service
    )
    if break_position == 2 * k:
        time = max(time, break_rule.opens) + break_rule.service
    return time, leg


@helper
def drive_to_end(
    model: Model,
    constraints: SideConstraints,
    route: int,
    tour: Ints,
    break_position: int,
    first: int,
    time: float,
) -> tuple[float, float]:
    """Set off for `tour[first]` at `time` and finish the tour. Return its end and travel time."""
    travel = 0.0
    for k in range(first, len(tour)):
        time, leg = drive_leg(model, constraints, route, tour, break_position, k, time)
        travel += leg
    return time, travel
