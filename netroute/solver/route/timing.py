"""Times a route's activities: forwards from a leaving time, and backwards from the deadlines."""

import numpy as np

from netroute.common.arrays import Ints, Record, Records
from netroute.common.jit import helper
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.activities import first_departure, opening_of, write_activity
from netroute.solver.travel import leave_by, leg_time
from netroute.timefunctions import latest_departure, travel_time


@helper
def step_forwards(
    model: Model,
    constraints: SideConstraints,
    route: int,
    origin: int,
    activity: Record,
    time: float,
) -> tuple[float, float]:
    """Set off from `origin` at `time`. Return when the activity starts, and the travel time.

    An activity that is reached late starts on arrival.
    """
    leg = 0.0
    if origin != activity.location:
        leg = leg_time(model, route, origin, activity.location, time)
    start, gaps = max(time + leg, activity.opens), constraints.gaps
    if activity.gap >= 0:
        start += travel_time(gaps.offsets, gaps.points, activity.gap, start)
    return start, leg


@helper
def list_activities(
    model: Model, constraints: SideConstraints, route: int, tour: Ints, out: Records
) -> bool:
    """Write a tour's activities, without a break. Give up and return False at one that is late."""
    for k in range(len(tour)):
        activity = out[k]
        write_activity(model, constraints, route, tour, k, activity)
        start = activity.opens
        if k:
            start, _ = step_forwards(
                model, constraints, route, tour[k - 1], activity, out[k - 1].soonest
            )
        if start > activity.closes + TOLERANCE:
            return False
        activity.soonest = start + activity.service
    return True


@helper
def last_departure(
    model: Model, constraints: SideConstraints, route: int, activities: Records
) -> float:
    """Return the last leaving time that meets all deadlines, or minus infinity."""
    deadline, gaps = activities[-1].closes, constraints.gaps
    for k in range(len(activities) - 2, -1, -1):
        activity, target = activities[k], activities[k + 1].location
        if activity.location != target:
            deadline = leave_by(model, route, activity.location, target, deadline)
        if deadline + 2 * TOLERANCE < activity.soonest:
            return -np.inf
        deadline = min(deadline - activity.service, activity.closes)
        if activity.gap >= 0:
            deadline = latest_departure(gaps.offsets, gaps.points, activity.gap, 1.0, deadline)
    return float(deadline)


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
