"""Between solutions and plain lists of stops, and the choice of a route's leaving time."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Records
from netroute.common.jit import kernel
from netroute.solvers.model import Model
from netroute.solvers.pricing import price, trace_curve
from netroute.solvers.schedule import drop_seated, splice
from netroute.solvers.scratch import Scratch, new_scratch
from netroute.solvers.solution import Solution, empty_solution, stops_of


class Tour(NamedTuple):
    """What the solver decided for one vehicle."""

    vehicle: int
    stops: list[int]
    leave: float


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
    """The vehicles in use, each with its leaving time.

    Waiting is free unless duration is the objective. So of the leaving times whose travel time is
    within the share `travel_slack` of the least, this takes the one with the shortest day.
    """
    scratch = new_scratch(model, 0)
    return [
        Tour(route, stops, _leaving_time(model, solution, scratch, route, travel_slack))
        for route, stops in enumerate(stops_of(solution))
        if stops
    ]


def _leaving_time(
    model: Model, solution: Solution, scratch: Scratch, route: int, travel_slack: float
) -> float:
    curve = scratch.curves[0, : trace_curve(model, solution, scratch, route, True)]
    leave, back = curve.leave, curve.time
    if not model.rules.by_duration:
        leave, back = _up_to(curve, curve.travel.min() * (1 + travel_slack) + 1e-7).T
    day = back - leave
    return float(leave[day <= day.min() + 1e-7].min())


def _up_to(curve: Records, most_travel: float) -> Records:
    """(leave, return) at the corners of the parts of the curve that travel no more than this."""
    points = np.column_stack([curve.leave, curve.time])
    inside = curve.travel <= most_travel
    edge = np.flatnonzero((inside[:-1] != inside[1:]) & (np.diff(curve.leave) > 0))
    share = (most_travel - curve.travel[edge]) / np.diff(curve.travel)[edge]
    return np.vstack(
        [points[inside], points[edge] + share[:, None] * np.diff(points, axis=0)[edge]]
    )
