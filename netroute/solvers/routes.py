"""Between solutions and plain lists of stops, and the choice of a route's leaving time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.common.jit import kernel
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.pricing import price, trace_curve, trace_slot
from netroute.solvers.schedule import drop_seated, splice
from netroute.solvers.scratch import Scratch, new_scratch
from netroute.solvers.solution import Solution, empty_solution, stops_of

# The columns of a curve.
_LEAVE, _DAY, _TRAVEL = range(3)


class Tour(NamedTuple):
    """What the solver decided for one vehicle."""

    vehicle: int
    stops: list[int]
    leave: float
    slot: int  # Of the break, as `checking` numbers them.


def solution_of(model: Model, routes: Sequence[Sequence[int]]) -> Solution:
    """The solution in which vehicle k serves `routes[k]`. Its cost is infinite if any is late."""
    solution = empty_solution(model)
    for route, stops in enumerate(routes):
        if len(stops) > model.rules.longest:
            raise ValueError(f"No vehicle has room for the {len(stops)} stops of route {route}.")
        _fill(model, solution, route, np.array(stops, np.int32))
    price(model, solution, new_scratch(model, 0))
    return solution


@kernel
def _fill(model: Model, solution: Solution, route: int, stops: Ints) -> None:
    splice(model, solution, route, 1, 1, stops)
    drop_seated(solution)


def tours_of(model: Model, solution: Solution, travel_slack: float = 0.0) -> list[Tour]:
    """The vehicles in use, each with its leaving time and its break.

    Waiting is free unless duration counts. So of the leaving times whose travel time is within the
    share `travel_slack` of the least, this takes the one with the shortest day.
    """
    scratch, tours = new_scratch(model, 0), []
    for route, stops in enumerate(stops_of(solution)):
        if stops:
            curves = _curves_by_slot(model, solution, scratch, route)
            tours.append(Tour(route, stops, *_best_option(model, route, curves, travel_slack)))
    return tours


def _curves_by_slot(
    model: Model, solution: Solution, scratch: Scratch, route: int
) -> dict[int, Floats]:
    def written(count: int) -> Floats:
        curve = scratch.curves[0, :count]
        return np.column_stack([curve.leave, curve.time - curve.leave, curve.travel])

    last, extras = 2 * int(solution.routes.stops[route]) + 1, model.extras
    if extras is None:
        return {last: written(trace_curve(model, solution, scratch, route, True))}
    slots = range(last, -1, -1) if extras.breaks.service[model.vehicles.kind[route]] else [last]
    return {s: written(trace_slot(model, extras, solution, scratch, route, s)) for s in slots}


def _best_option(
    model: Model, route: int, curves: dict[int, Floats], travel_slack: float
) -> tuple[float, int]:
    """The leaving time and the slot."""
    most_travel = np.inf
    if model.rules.risky or not model.rules.by_duration:
        travel_slack *= not model.rules.by_duration
        kind = model.vehicles.kind[route]
        longest = model.extras.kinds.max_duration[kind] if model.extras else np.inf
        allowed = np.vstack([_up_to(c, _DAY, longest + 2 * TOLERANCE) for c in curves.values()])
        most_travel = allowed[:, _TRAVEL].min() * (1 + travel_slack) + 1e-7
    options = [
        (day, leave, slot)
        for slot, curve in curves.items()
        for leave, day, _ in _up_to(curve, _TRAVEL, most_travel).tolist()
    ]
    shortest = min(options)[0] + 1e-7
    return min(
        ((leave, slot) for day, leave, slot in options if day <= shortest), key=lambda o: o[0]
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
