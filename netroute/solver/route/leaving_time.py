"""Chooses each finished route's leaving time, and where its break is taken."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.jit import kernel
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.activities import (
    BEFORE_ROUTE,
    WITH_BREAK,
    WITHOUT_BREAK,
    last_break_option,
    write_tour,
)
from netroute.solver.route.cost import take_break
from netroute.solver.route.curves import KEEP_ALL, trace_activities, trace_curve
from netroute.solver.route.risk import sample_with_risk
from netroute.solver.route.timing import list_activities
from netroute.solver.solution import Solution, stops_of
from netroute.solver.workspace import RISK_SAMPLES, Workspace, new_workspace

# The columns of a curve as an array: leaving time, route duration and travel time. Under risk,
# or if both times count, the last is the whole cost.
_LEAVE, _DURATION, _TRAVEL = range(3)


class Tour(NamedTuple):
    """What the solver decided for one vehicle: its stops, when it leaves, and where it breaks."""

    vehicle: int  # An index into the model's vehicles.
    stops: list[int]  # Location numbers in order, with any reloads but not the two ends.
    leave: float  # The departure from the start depot.
    # The stops and the break in order, as (location, is break). A break at the start depot comes
    # before the route, and a break after the route is not listed.
    activities: list[tuple[int, bool]]


def choose_leaving_times(model: Model, solution: Solution, travel_slack: float = 0.0) -> list[Tour]:
    """Return a `Tour` for each vehicle in use, with its leaving time and break.

    If duration counts in the objective, that is the time of least cost. Otherwise waiting is free,
    so of the times whose travel is within the share `travel_slack` of the least, this takes the one
    with the shortest duration.
    """
    workspace, tours = new_workspace(model, 0), []
    for route, stops in enumerate(stops_of(solution)):
        if stops:
            curves = _trace_break_options(model, solution, workspace, route)
            leave, option = _choose_leave_and_break(model, route, curves, travel_slack)
            activities = _read_activities(model, solution, workspace, route, option)
            tours.append(Tour(route, stops, leave, activities))
    return tours


def _read_activities(
    model: Model, solution: Solution, workspace: Workspace, route: int, option: int
) -> list[tuple[int, bool]]:
    """Return a route's `Tour.activities`, with this option for the break."""
    start, *stops = solution.visits.location[route, : solution.routes.stops[route] + 1].tolist()
    if model.constraints is None or option in (BEFORE_ROUTE, last_break_option(len(stops) + 2)):
        return [(start, True)] * (option == BEFORE_ROUTE) + [(stop, False) for stop in stops]
    trace_with_break(model, model.constraints, solution, workspace, route, option)
    return list(
        workspace.activities[WITH_BREAK, 1 : len(stops) + 2][["location", "is_break"]].tolist()
    )


def _counts_both(model: Model) -> bool:
    return bool(model.flags.by_duration and model.flags.travel_weight)


def _trace_break_options(
    model: Model, solution: Solution, workspace: Workspace, route: int
) -> dict[int, Floats]:
    """Return the route's curve for each option for its break, or just one if it has no break."""

    def read_curve(count: int) -> Floats:
        curve = workspace.curves[0, :count]
        duration = curve.time - curve.leave
        adds_duration = _counts_both(model) and not model.flags.has_risk
        return np.column_stack([curve.leave, duration, curve.travel + adds_duration * duration])

    last, constraints = last_break_option(int(solution.routes.stops[route]) + 2), model.constraints
    if constraints is None:
        return {last: read_curve(trace_curve(model, solution, workspace, route, True))}
    break_options = (
        range(last, -1, -1) if constraints.breaks.service[model.vehicles.kind[route]] else [last]
    )
    return {
        break_option: read_curve(
            trace_with_break(model, constraints, solution, workspace, route, break_option)
        )
        for break_option in break_options
    }


def _choose_leave_and_break(
    model: Model, route: int, curves: dict[int, Floats], travel_slack: float
) -> tuple[float, int]:
    """Return the leaving time and break of the shortest route within the travel limit.

    Of equally short options, the one that leaves first wins.
    """
    most_travel = np.inf
    if model.flags.has_risk or _counts_both(model) or not model.flags.by_duration:
        travel_slack *= not model.flags.by_duration
        kind = model.vehicles.kind[route]
        max_duration = model.constraints.kinds.max_duration[kind] if model.constraints else np.inf
        allowed = np.vstack(
            [
                _points_within(curve_points, _DURATION, max_duration + 2 * TOLERANCE)
                for curve_points in curves.values()
            ]
        )
        most_travel = allowed[:, _TRAVEL].min() * (1 + travel_slack) + 1e-7
    options = [
        (duration, leave, break_option)
        for break_option, curve in curves.items()
        for leave, duration, _ in _points_within(curve, _TRAVEL, most_travel).tolist()
    ]
    shortest = min(options)[0] + 1e-7
    return min(
        (
            (leave, break_option)
            for duration, leave, break_option in options
            if duration <= shortest
        ),
        key=lambda option: option[0],
    )


def _points_within(curve: Floats, column: int, limit: float) -> Floats:
    """Return the breakpoints where `column` is within the limit, and the points that cross it."""
    inside, steps = curve[:, column] <= limit, np.diff(curve, axis=0)
    crossings = np.flatnonzero((inside[:-1] != inside[1:]) & (steps[:, _LEAVE] > 0))
    share = (limit - curve[crossings, column]) / steps[crossings, column]
    # The far side of a jump is reached only by leaving just after it.
    corners = curve.copy()
    corners[1:, _LEAVE] += 1e-8 * ((steps[:, _LEAVE] <= 0) & (steps[:, _DURATION] > 1e-6))
    return np.vstack([corners[inside], curve[crossings] + share[:, None] * steps[crossings]])


@kernel
def trace_with_break(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    route: int,
    option: int,
) -> int:
    """Write the route's curve for one option for the break to `workspace.curves[0]`.

    Returns the number of points, which is 0 if no leaving time meets all deadlines.
    """
    tour = workspace.stops[1][: write_tour(solution, route, workspace.stops[1])]
    if not list_activities(model, constraints, route, tour, workspace.activities[WITHOUT_BREAK]):
        return 0
    count, leaving = take_break(model, constraints, workspace, route, len(tour), option)
    if count == 0:
        return 0
    activities, curves = workspace.activities[WITH_BREAK][:count], workspace.curves
    if model.flags.has_risk:
        samples, present = curves[0, :RISK_SAMPLES], solution.routes[route].leave
        sample_with_risk(model, constraints, route, activities, leaving, present, samples)
        return RISK_SAMPLES
    return trace_activities(model, constraints, curves, route, activities, leaving, KEEP_ALL)
