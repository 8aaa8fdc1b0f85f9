"""Times a tour under side constraints: forwards from a leaving time, and backwards from deadlines.

A tour is a route's places, its depots included. The driver's break has a position: 2k - 1 is on
arriving at place k of the tour, and 2k after the service there. At the first and the last position
the break is taken at a depot, before or after the route, and adds no time.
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
    return 2 * len(tour) - 3


@helper
def write_tour(solution: Solution, route: int, position: int, stop: int, out: Ints) -> int:
    """The route's tour, with a stop before `position` unless that is 0. Returns its length."""
    count = 0
    for k in range(solution.routes[route].stops + 2):
        if k == position > 0:
            out[count], count = stop, count + 1
        out[count], count = solution.visits[route, k].location, count + 1
    return count


@inline
def gap_of(model: Model, route: int, stop: int) -> int:
    return int(model.vehicles[route].arc_table * len(model.locations) + stop)


@helper
def time_soonest(
    model: Model, constraints: SideConstraints, route: int, tour: Ints, soonest: Floats
) -> bool:
    """Fill in the soonest departures without a break. False if even those are late."""
    vehicle, gaps = model.vehicles[route], constraints.gaps
    soonest[0] = time = vehicle.earliest
    for k in range(1, len(tour)):
        stop, location = tour[k], model.locations[tour[k]]
        time = max(time + leg_time(model, route, tour[k - 1], stop, time), location.opens)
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
    """The first and last leaving time that keep all deadlines. If none does, the last is less."""
    vehicle, gaps = model.vehicles[route], constraints.gaps
    break_rule, on_road = (
        constraints.breaks[vehicle.kind],
        0 < break_position < last_break_position(tour),
    )
    first = (
        max(vehicle.earliest, break_rule.rested_from) if break_position == 0 else vehicle.earliest
    )
    deadline = (
        min(vehicle.latest, break_rule.back_by)
        if break_position == last_break_position(tour)
        else vehicle.latest
    )
    if on_road and soonest[break_position // 2] > break_rule.closes + TOLERANCE:
        return first, -np.inf
    for k in range(len(tour) - 2, -1, -1):
        stop = tour[k]
        deadline = leave_by(model, route, stop, tour[k + 1], deadline)
        deadline = (
            _before_break(break_rule, deadline) if on_road and break_position == 2 * k else deadline
        )
        if deadline + 2 * TOLERANCE < soonest[k]:
            return first, -np.inf
        start = min(
            deadline - model.locations[stop].service, constraints.last_start[vehicle.kind, stop]
        )
        deadline = latest_departure(gaps.offsets, gaps.points, gap_of(model, route, stop), start)
        deadline = (
            _before_break(break_rule, deadline)
            if on_road and break_position == 2 * k - 1
            else deadline
        )
    return first, min(deadline, constraints.kinds[vehicle.kind].last_leave)


@inline
def _before_break(break_rule: Record, deadline: float) -> float:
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
    """The departure from a position and the leg to it. A late stop is served on arrival."""
    break_rule, location, gaps = (
        constraints.breaks[model.vehicles[route].kind],
        model.locations[tour[k]],
        constraints.gaps,
    )
    leg = leg_time(model, route, tour[k - 1], tour[k], time)
    time += leg
    if break_position == 2 * k - 1 < last_break_position(tour):
        time = max(time, break_rule.opens) + break_rule.service
    time = max(time, location.opens)
    time += (
        travel_time(gaps.offsets, gaps.points, gap_of(model, route, tour[k]), time)
        + location.service
    )
    return max(
        time, break_rule.opens
    ) + break_rule.service if break_position == 2 * k else time, leg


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
    """The return and the travel, for a vehicle that sets off to this position at this time."""
    travel = 0.0
    for k in range(first, len(tour)):
        time, leg = drive_leg(model, constraints, route, tour, break_position, k, time)
        travel += leg
    return time, travel
