"""Conversions from plain lists of stops to solutions and their travel times."""

from collections.abc import Sequence

import numpy as np

from netroute.common.arrays import Ints
from netroute.common.jit import kernel
from netroute.solver.model import Model, SideConstraints
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import price
from netroute.solver.solution import SKIPPED, Solution, drop_assigned, empty_solution
from netroute.solver.workspace import new_workspace


def build_solution(model: Model, routes: Sequence[Sequence[int]]) -> Solution:
    """Build the solution in which vehicle k serves `routes[k]`, and price it.

    The cost is infinite if a route misses a time window or breaks a side constraint. Without side
    constraints, capacity is not checked. Raises ValueError if a route has more than `max_stops`.
    """
    solution = empty_solution(model)
    for route, stops in enumerate(routes):
        if len(stops) > model.flags.max_stops:
            raise ValueError(f"No vehicle has room for the {len(stops)} stops of route {route}.")
        _fill_route(model, solution, route, np.array(stops, np.int32))
    if model.constraints is not None and solution.may_skip:
        _skip_optional(model.constraints, solution)
    price(model, solution, new_workspace(model, 0))
    return solution


def _skip_optional(constraints: SideConstraints, solution: Solution) -> None:
    left = solution.unassigned[: solution.totals.unassigned]
    is_optional = constraints.orders.is_optional[left]
    solution.position_of.route[left[is_optional]] = SKIPPED
    solution.totals.unassigned = len(required := left[~is_optional])
    solution.unassigned[: len(required)] = required


@kernel
def _fill_route(model: Model, solution: Solution, route: int, stops: Ints) -> None:
    """Put unassigned stops into an empty route."""
    splice(model, solution, route, 1, 1, stops)
    drop_assigned(solution)


def travel_by_route(model: Model, routes: list[list[int]]) -> list[float]:
    """Return each route's travel time, if its vehicle leaves as early as it may."""
    legs = build_solution(model, routes).visits.leg
    return [float(np.sum(legs[k, 1 : len(stops) + 2])) for k, stops in enumerate(routes)]
