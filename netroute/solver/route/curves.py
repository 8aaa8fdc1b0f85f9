"""Curves: a route's clock time and travel time as piecewise-linear functions of its leaving time.

The breakpoints are carried along the route (Visser and Spliet 2020), and the best leaving time is
at one of them. A function that writes a curve returns its number of points.
"""

from netroute.common.arrays import Floats, Ints, Record, Records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model, SideConstraints
from netroute.solver.route.timing import gap_of, last_break_position
from netroute.solver.solution import Solution
from netroute.solver.travel import arc_of
from netroute.solver.workspace import Workspace
from netroute.timefunctions import first_point_from, interpolate_travel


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
    offsets: Ints, points: Floats, function: int, curve: Records, out: Records, driven: float
) -> int:
    """Write to `out` the curve after one more arc or wait, given as a function of time.

    `driven` is 1 for an arc, whose time counts as travel, and 0 for a wait.
    """
    low, high = offsets[function], offsets[function + 1]
    ahead, count = first_point_from(points, low, high, curve[0].time), 0
    for k in range(len(curve)):
        point = curve[k]
        passed, ahead = ahead, first_point_from(points, ahead, high, point.time)
        # Where the curve jumps, no leaving time falls between its two points.
        if k > 0 and point.leave > curve[k - 1].leave and high - low > 1:
            for corner in range(passed, ahead):
                time, leg = points[corner, 0], points[corner, 1]
                leave, travel = _interpolate(curve[k - 1], point, time)
                count = _append_point(out, count, leave, time + leg, travel + driven * leg)
        leg = interpolate_travel(points, low, high, ahead, point.time)
        count = _append_point(
            out, count, point.leave, point.time + leg, point.travel + driven * leg
        )
    return count


@inline
def serve_location(
    location: Record, arrivals: Records, out: Records, by_duration: bool, keep_all: bool
) -> int:
    """Write to `out` the curve after waiting for the location's window and serving it.

    All leaving times that wait here go on at the same time. Unless `keep_all`, only the best is
    kept: the latest if `by_duration`, and otherwise the one with the least travel.
    """
    count = 0
    for k in range(len(arrivals)):
        point = arrivals[k]
        if point.time < location.opens and count > 0 and not keep_all:
            if not by_duration and point.travel > out[0].travel:
                continue
            count = 0
        elif k > 0 and arrivals[k - 1].time < location.opens < point.time:
            leave, travel = _interpolate(arrivals[k - 1], point, location.opens)
            if point.leave > arrivals[k - 1].leave:
                count = _append_point(out, count, leave, location.opens + location.service, travel)
        ready = max(point.time, location.opens) + location.service
        count = _append_point(out, count, point.leave, ready, point.travel)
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
    for position in range(1, solution.routes[route].stops + 2):
        location = visits[position].location
        arc = arc_of(model, route, visits[position - 1].location, location)
        count = compose_with(model.offsets, model.points, arc, curve[:count], arrivals, 1.0)
        count = serve_location(
            model.locations[location], arrivals[:count], curve, model.flags.by_duration, keep_all
        )
    return count


@helper
def trace_tour(
    model: Model,
    constraints: SideConstraints,
    curves: Records,
    route: int,
    tour: Ints,
    break_position: int,
    leaving: tuple[float, float],
    by_duration: bool,
    keep_all: bool,
) -> int:
    """Write a tour's curve under side constraints to `curves[0]`, and return its point count.

    `leaving` is the range of leaving times. `by_duration` and `keep_all` are as in
    `serve_location`.
    """
    gaps, break_rule = constraints.gaps, constraints.breaks[model.vehicles[route].kind]
    break_position = break_position if break_position < last_break_position(tour) else 0
    # Each step reads one of the two rows, and writes the other.
    row, count = 0, start_curve(curves[0], leaving[0], leaving[1])
    for k in range(1, len(tour)):
        arc, gap = arc_of(model, route, tour[k - 1], tour[k]), gap_of(model, route, tour[k])
        row, count = _compose_row(model.offsets, model.points, arc, curves, row, count, 1.0)
        if break_position == 2 * k - 1:
            row, count = _serve_row(break_rule, curves, row, count, by_duration, keep_all)
        if gaps.offsets[gap + 1] > gaps.offsets[gap] + 1:
            row, count = _compose_row(gaps.offsets, gaps.points, gap, curves, row, count, 0.0)
        row, count = _serve_row(model.locations[tour[k]], curves, row, count, by_duration, keep_all)
        if break_position == 2 * k:
            row, count = _serve_row(break_rule, curves, row, count, by_duration, keep_all)
    for k in range(count if row else 0):
        curves[0, k] = curves[1, k]
    return count


@helper
def _compose_row(
    offsets: Ints,
    points: Floats,
    function: int,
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
def _serve_row(
    location: Record, curves: Records, row: int, count: int, by_duration: bool, keep_all: bool
) -> tuple[int, int]:
    """Apply `serve_location` from one row of `curves` to the other. Return that row and count."""
    return 1 - row, serve_location(
        location, curves[row][:count], curves[1 - row], by_duration, keep_all
    )
