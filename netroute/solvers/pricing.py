"""The exact cost of a route at its best leaving time.

The arrival and the travel time so far are piecewise-linear in the leaving time. We carry their
breakpoints along the route (Visser and Spliet 2020); the best leaving time is one of them.
"""

import numpy as np

from netroute.arcs.functions import first_point_from, travel_before
from netroute.common.arrays import Record, Records
from netroute.common.jit import helper, inline, kernel
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.scratch import Scratch
from netroute.solvers.solution import Solution


@kernel
def price(model: Model, solution: Solution, scratch: Scratch) -> float:
    """Bring the cost of each route up to date, and return the total."""
    total = 0.0
    for route in range(len(solution.routes)):
        summary = solution.routes[route]
        if summary.unpriced:
            summary.cost, summary.unpriced = _route_cost(model, solution, scratch, route), False
        total += summary.cost
    solution.tally.cost = total
    return total


@helper
def _route_cost(model: Model, solution: Solution, scratch: Scratch, route: int) -> float:
    visits, size = solution.visits[route], solution.routes[route].stops
    if size == 0:
        return 0.0
    travel = 0.0
    for position in range(1, size + 2):
        visit = visits[position]
        travel += visit.leg
        # Taking a stop out can make a route late: a direct arc may be slower than two.
        if visits[position - 1].depart + visit.leg > visit.latest + 2 * TOLERANCE:
            return np.inf
    if not (model.rules.timed or model.rules.by_duration):
        return travel
    cost = np.inf
    for k in range(trace_curve(model, solution, scratch, route, False)):
        point = scratch.curves[0, k]
        value = point.time - point.leave if model.rules.by_duration else point.travel
        if value < cost:
            cost, solution.routes[route].leave = value, point.leave
    return cost


@kernel
def trace_curve(model: Model, solution: Solution, scratch: Scratch, route: int, whole: bool) -> int:
    """Write the route's return and travel time by leaving time to `scratch.curves[0]`.

    Returns the number of points. Unless `whole`, leaving times that cannot be the best are dropped.
    """
    visits, curve, arrivals = solution.visits[route], scratch.curves[0], scratch.curves[1]
    count = _put(curve, 0, visits[0].depart, visits[0].depart, 0.0)
    if visits[0].latest > visits[0].depart:
        count = _put(curve, count, visits[0].latest, visits[0].latest, 0.0)
    for position in range(1, solution.routes[route].stops + 2):
        place = visits[position].place
        arc = visits[position - 1].place * len(model.places) + place
        count = _drive(model, arc, curve[:count], arrivals)
        count = _serve(model, model.places[place], arrivals[:count], curve, whole)
    return count


@inline
def _put(curve: Records, count: int, leave: float, time: float, travel: float) -> int:
    point = curve[count]
    point.leave, point.time, point.travel = leave, time, travel
    return count + 1


@inline
def _between(before: Record, after: Record, time: float) -> tuple[float, float]:
    """The leaving time and the travel time at which the curve passes `time`."""
    share = max(0.0, time - before.time) / (after.time - before.time)
    leave = before.leave + share * (after.leave - before.leave)
    return leave, before.travel + share * (after.travel - before.travel)


@inline
def _drive(model: Model, arc: int, curve: Records, out: Records) -> int:
    """Merge the curve's points with the arc's."""
    points, low, high = model.points, model.offsets[arc], model.offsets[arc + 1]
    ahead, count = first_point_from(points, low, high, curve[0].time), 0
    for k in range(len(curve)):
        point = curve[k]
        passed, ahead = ahead, first_point_from(points, ahead, high, point.time)
        # Where the curve jumps, no leaving time falls between its two points.
        if k > 0 and point.leave > curve[k - 1].leave and high - low > 1:
            for corner in range(passed, ahead):
                time, leg = points[corner, 0], points[corner, 1]
                leave, travel = _between(curve[k - 1], point, time)
                count = _put(out, count, leave, time + leg, travel + leg)
        leg = travel_before(points, low, high, ahead, point.time)
        count = _put(out, count, point.leave, point.time + leg, point.travel + leg)
    return count


@inline
def _serve(model: Model, place: Record, arrivals: Records, out: Records, whole: bool) -> int:
    """Wait for the window and do the work. All who wait go on together, so the best will do."""
    count = 0
    for k in range(len(arrivals)):
        point = arrivals[k]
        if point.time < place.opens and count > 0 and not whole:
            if not model.rules.by_duration and point.travel > out[0].travel:
                continue
            count = 0
        elif k > 0 and arrivals[k - 1].time < place.opens < point.time:
            leave, travel = _between(arrivals[k - 1], point, place.opens)
            if point.leave > arrivals[k - 1].leave:
                count = _put(out, count, leave, place.opens + place.service, travel)
        ready = max(point.time, place.opens) + place.service
        count = _put(out, count, point.leave, ready, point.travel)
    return count
