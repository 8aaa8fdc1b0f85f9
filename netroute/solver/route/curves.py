"""Curves: a route's clock time and travel time as piecewise-linear functions of its leaving time.

The breakpoints are carried along the route (Visser and Spliet 2020), and the best leaving time is
at one of them. The travel time includes any charge for margins. A function that writes a curve
returns its number of points.
"""

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.margin import INNER_RATE, INNER_SHARE, OUTER_RATE, margin_of
from netroute.solver.route.rates import time_cost
from netroute.solver.solution import Solution
from netroute.solver.travel import arc_of
from netroute.solver.workspace import Workspace
from netroute.timefunctions import first_point_from, interpolate_travel

KEEP_ALL = -1.0  # As a `leave_worth`: drop no leaving time.
ONLY_DURATION = 1e9  # As a `leave_worth`: of those that wait, the last to leave is the best.


@inline
def start_curve(curve: Records, first: float, last: float) -> int:
    """Write the curve at the depot, for leaving times from `first` to `last`."""
    count = _append_point(curve, 0, first, first, 0.0)
    return _append_point(curve, count, last, last, 0.0) if last > first else count


@inline
def _append_point(curve: Records, count: int, leave: float, time: float, travel: float) -> int:
    """Write a point at index `count`, and return the new count."""
    point = curve[count]
    point.leave, point.time, point.travel = leave, time, travel
    return count + 1


@inline
def _interpolate(before: Record, after: Record, time: float) -> tuple[float, float]:
    """Return the leaving time and the travel time at which a segment of a curve passes `time`."""
    share = max(0.0, time - before.time) / (after.time - before.time)
    leave = before.leave + share * (after.leave - before.leave)
    return leave, before.travel + share * (after.travel - before.travel)


@inline
def compose_with(
    offsets: Ints,
    points: Floats,
    function: tuple[int, float],
    curve: Records,
    out: Records,
    driven: float,
) -> int:
    """Write to `out` the curve after one more arc or wait, given as a function of time.

    `function` is its number and the factor on it. `driven` is 1 for an arc, whose time counts as
    travel, and 0 for a wait.
    """
    number, scale = function
    low, high = offsets[number], offsets[number + 1]
    ahead, count = first_point_from(points, low, high, curve[0].time), 0
    for k in range(len(curve)):
        point = curve[k]
        passed, ahead = ahead, first_point_from(points, ahead, high, point.time)
        # Where the curve jumps, no leaving time falls between its two points.
        if k > 0 and point.leave > curve[k - 1].leave and high - low > 1:
            for corner in range(passed, ahead):
                time, leg = points[corner, 0], scale * points[corner, 1]
                leave, travel = _interpolate(curve[k - 1], point, time)
                count = _append_point(out, count, leave, time + leg, travel + driven * leg)
        leg = scale * interpolate_travel(points, low, high, ahead, point.time)
        count = _append_point(
            out, count, point.leave, point.time + leg, point.travel + driven * leg
        )
    return count


@inline
def wait_and_serve(
    opens: float, service: float, arrivals: Records, out: Records, leave_worth: float
) -> int:
    """Write to `out` the curve after waiting for a window to open and then serving.

    All leaving times that wait here go on at the same time, so only the best is kept. `leave_worth`
    is the travel time that leaving a second later is worth, or KEEP_ALL.
    """
    count = 0
    for k in range(len(arrivals)):
        point = arrivals[k]
        if point.time < opens and count > 0 and leave_worth != KEEP_ALL:
            if point.travel - out[0].travel > leave_worth * (point.leave - out[0].leave):
                continue
            count = 0
        elif k > 0 and arrivals[k - 1].time < opens < point.time:
            leave, travel = _interpolate(arrivals[k - 1], point, opens)
            if point.leave > arrivals[k - 1].leave:
                count = _append_point(out, count, leave, opens + service, travel)
        ready = max(point.time, opens) + service
        count = _append_point(out, count, point.leave, ready, point.travel)
    return count


@helper
def _charge_margin(curve: Records, count: int, deadline: float, margin: float) -> int:
    """Add `route.margin`'s charge to the travel time of a curve of arrivals, in place."""
    for start, rate in (
        (deadline - margin, OUTER_RATE),
        (deadline - INNER_SHARE * margin, INNER_RATE),
    ):
        first = count
        while first > 0 and curve[first - 1].time > start:
            first -= 1
        if 0 < first < count and curve[first].leave > curve[first - 1].leave:
            leave, travel = _interpolate(curve[first - 1], curve[first], start)
            for k in range(count, first, -1):
                curve[k] = curve[k - 1]
            _append_point(curve, first, leave, start, travel)
            count += 1
        for k in range(first, count):
            curve[k].travel += rate * (curve[k].time - start)
    return count


@kernel
def trace_curve(
    model: Model, solution: Solution, workspace: Workspace, route: int, keep_all: bool
) -> int:
    """Write the route's return and travel time by leaving time to `workspace.curves[0]`.

    Returns the number of points. Unless `keep_all`, leaving times that cannot be the best are
    dropped.
    """
    visits, curve, arrivals = solution.visits[route], workspace.curves[0], workspace.curves[1]
    count = start_curve(curve, visits[0].depart, visits[0].latest)
    worth = leave_worth(1.0 * model.flags.by_duration, model.flags.travel_weight)
    worth = KEEP_ALL if keep_all else worth
    for position in range(1, solution.routes[route].stops + 2):
        origin, stop = visits[position - 1].location, visits[position].location
        location, arc = model.locations[stop], arc_of(model, route, origin, stop)
        count = compose_with(model.offsets, model.points, arc, curve[:count], arrivals, 1.0)
        margin = margin_of(model, origin, stop)
        if margin > 0:
            count = _charge_margin(arrivals, count, location.closes, margin)
        count = wait_and_serve(location.opens, location.service, arrivals[:count], curve, worth)
    return count


@inline
def leave_worth(per_duration: float, per_travel: float) -> float:
    """Return the seconds of travel that cost as much as a second of waiting."""
    return per_duration / max(per_travel, 1 / ONLY_DURATION)


@helper
def trace_activities(
    model: Model,
    constraints: SideConstraints,
    curves: Records,
    activities: Records,
    leaving: tuple[float, float],
    worth: float,
) -> int:
    """Write a route's curve under side constraints to `curves[0]`, and return its point count.

    It knows no pauses, and only the margin of a last window.
    `leaving` is the range of leaving times. `worth` is the `leave_worth` of `wait_and_serve`.
    """
    gaps = constraints.gaps
    # Each step reads one of the two rows, and writes the other.
    row, count = 0, start_curve(curves[0], leaving[0], leaving[1])
    for activity in activities[1:]:
        arc = activity.arc, activity.scale
        row, count = _compose_row(model.offsets, model.points, arc, curves, row, count, 1.0)
        if activity.margin > 0:
            count = _charge_margin(curves[row], count, activity.due, activity.margin)
        if activity.gap >= 0:
            row, count = _compose_row(
                gaps.offsets, gaps.points, (activity.gap, 1.0), curves, row, count, 0.0
            )
        count = wait_and_serve(
            activity.opens, activity.service, curves[row][:count], curves[1 - row], worth
        )
        row = 1 - row
    for k in range(count if row else 0):
        curves[0, k] = curves[1, k]
    return count


@helper
def _compose_row(
    offsets: Ints,
    points: Floats,
    function: tuple[int, float],
    curves: Records,
    row: int,
    count: int,
    driven: float,
) -> tuple[int, int]:
    """Apply `compose_with` from one row of `curves` to the other. Return that row and its count."""
    return 1 - row, compose_with(
        offsets, points, function, curves[row][:count], curves[1 - row], driven
    )


@helper
def cheapest_point(terms: Record, curve: Records) -> tuple[float, float]:
    """Return the least cost on a curve within `max_duration`, and its leaving time.

    The best point is a breakpoint, or lies where the duration crosses the limit.
    """
    best, best_leave, excess = np.inf, 0.0, 0.0
    for k in range(len(curve)):
        point, before = curve[k], curve[max(k - 1, 0)]
        excess_before, excess = excess, point.time - point.leave - terms.max_duration - TOLERANCE
        cost = time_cost(terms, point.time - point.leave, point.travel)
        if excess <= 0 and cost < best:
            best, best_leave = cost, point.leave
        if point.leave > before.leave and (excess > 0) != (excess_before > 0):
            share = excess_before / (excess_before - excess)
            travel = before.travel + share * (point.travel - before.travel)
            cost = time_cost(terms, terms.max_duration, travel)
            if cost < best:
                best, best_leave = cost, before.leave + share * (point.leave - before.leave)
    return best, best_leave
