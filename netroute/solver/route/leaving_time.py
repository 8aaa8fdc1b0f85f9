"""Chooses each finished route's leaving time, and the position of its break."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.jit import kernel
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.curves import trace_curve, trace_tour
from netroute.solver.route.risk import sample_with_risk
from netroute.solver.route.timing import leaving_range, time_soonest, write_tour
from netroute.solver.solution import Solution, stops_of
from netroute.solver.workspace import RISK_SAMPLES, Workspace, new_workspace

# The columns of a curve.
_LEAVE, _DAY, _TRAVEL = range(3)


class Tour(NamedTuple):
    """What the solver decided for one vehicle."""

    vehicle: int
    stops: list[int]
    leave: float
    break_position: int  # Of the break, as `checking` numbers them.


def choose_leaving_times(model: Model, solution: Solution, travel_slack: float = 0.0) -> list[Tour]:
    """The vehicles in use, each with its leaving time and its break.

    Waiting is free unless duration counts. So of the leaving times whose travel time is within the
    share `travel_slack` of the least, this takes the one with the shortest day.
    """
    workspace, tours = new_workspace(model, 0), []
    for route, stops in enumerate(stops_of(solution)):
        if stops:
            curves = _curves_by_slot(model, solution, workspace, route)
            tours.append(Tour(route, stops, *_best_option(model, route, curves, travel_slack)))
    return tours


def _curves_by_slot(
    model: Model, solution: Solution, workspace: Workspace, route: int
) -> dict[int, Floats]:
    def written(count: int) -> Floats:
        curve = workspace.curves[0, :count]
        return np.column_stack([curve.leave, curve.time - curve.leave, curve.travel])

    last, constraints = 2 * int(solution.routes.stops[route]) + 1, model.constraints
    if constraints is None:
        return {last: written(trace_curve(model, solution, workspace, route, True))}
    break_positions = (
        range(last, -1, -1) if constraints.breaks.service[model.vehicles.kind[route]] else [last]
    )
    return {
        s: written(trace_with_break(model, constraints, solution, workspace, route, s))
        for s in break_positions
    }


def _best_option(
    model: Model, route: int, curves: dict[int, Floats], travel_slack: float
) -> tuple[float, int]:
    """The leaving time and the slot."""
    most_travel = np.inf
    if model.flags.has_risk or not model.flags.by_duration:
        travel_slack *= not model.flags.by_duration
        kind = model.vehicles.kind[route]
        max_duration = model.constraints.kinds.max_duration[kind] if model.constraints else np.inf
        allowed = np.vstack(
            [_up_to(c, _DAY, max_duration + 2 * TOLERANCE) for c in curves.values()]
        )
        most_travel = allowed[:, _TRAVEL].min() * (1 + travel_slack) + 1e-7
    options = [
        (day, leave, break_position)
        for break_position, curve in curves.items()
        for leave, day, _ in _up_to(curve, _TRAVEL, most_travel).tolist()
    ]
    shortest = min(options)[0] + 1e-7
    return min(
        ((leave, break_position) for day, leave, break_position in options if day <= shortest),
        key=lambda o: o[0],
    )


def _up_to(curve: Floats, column: int, limit: float) -> Floats:
    """The corners of the parts of the curve that do not exceed the limit."""
    inside, steps = curve[:, column] <= limit, np.diff(curve, axis=0)
    edge = np.flatnonzero((inside[:-1] != inside[1:]) & (steps[:, _LEAVE] > 0))
    share = (limit - curve[edge, column]) / steps[edge, column]
    # The far side of a jump is reached only by leaving just after it.
    corners = curve.copy()
    corners[1:, _LEAVE] += 1e-8 * ((steps[:, _LEAVE] <= 0) & (steps[:, _DAY] > 1e-6))
    return np.vstack([corners[inside], curve[edge] + share[:, None] * steps[edge]])


@kernel
def trace_with_break(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    route: int,
    break_position: int,
) -> int:
    """The whole curve under the extra rules, with the break in one slot. It may have no points."""
    tour = workspace.stops[1][: write_tour(solution, route, 0, 0, workspace.stops[1])]
    if not time_soonest(model, constraints, route, tour, workspace.keys):
        return 0
    leaving = leaving_range(model, constraints, route, tour, break_position, workspace.keys)
    if leaving[0] > leaving[1] + 2 * TOLERANCE:
        return 0
    if model.flags.has_risk:
        samples, present = workspace.curves[0, :RISK_SAMPLES], solution.routes[route].leave
        sample_with_risk(model, constraints, route, tour, break_position, leaving, present, samples)
        return RISK_SAMPLES
    return trace_tour(
        model, constraints, workspace.curves, route, tour, break_position, leaving, False, True
    )
