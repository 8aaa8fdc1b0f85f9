"""Finds idle vehicles, and moves a route to the vehicle that drives it for the least."""

import numpy as np

from netroute.common.jit import helper, inline
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.activities import write_tour
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import penalty_of
from netroute.solver.route.rates import distance_of
from netroute.solver.solution import Solution
from netroute.solver.workspace import Workspace


@inline
def find_idle(
    model: Model, constraints: SideConstraints, solution: Solution, workspace: Workspace, kind: int
) -> int:
    """Return an idle vehicle of a kind that is not frozen, or -1."""
    vehicle, routes = int(workspace.idle[kind]), solution.routes
    if (
        vehicle >= len(routes)
        or model.vehicles[vehicle].kind != kind
        or routes[vehicle].stops
        or routes[vehicle].frozen
    ):
        vehicle = constraints.kinds[kind].first_vehicle
        while 0 <= vehicle < len(routes) and (routes[vehicle].stops or routes[vehicle].frozen):
            vehicle = model.vehicles[vehicle].next_of_kind
        if not 0 <= vehicle < len(routes):
            return -1
        workspace.idle[kind] = vehicle
    return vehicle


@helper
def find_cheapest_vehicle(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    route: int,
    load: float,
) -> tuple[int, float]:
    """Find the idle vehicle of another kind in the route's group that carries `load` for the least.

    Returns the vehicle, or -1, and about what it would cost more than the route's own.
    """
    own_kind, visits = model.vehicles[route].kind, solution.visits[route]
    own, travel, service, metres = constraints.kinds[own_kind], 0.0, 0.0, 0.0
    best, least = -1, np.inf
    for kind in range(len(constraints.kinds)):
        terms = constraints.kinds[kind]
        if (
            kind == own_kind
            or terms.group != own.group
            or load > model.vehicles[terms.first_vehicle].capacity + TOLERANCE
        ):
            continue
        vehicle = find_idle(model, constraints, solution, workspace, kind)
        if vehicle < 0:
            continue
        for position in range(1, solution.routes[route].stops + 2 if best < 0 else 0):
            before, visit = visits[position - 1].location, visits[position]
            travel, service = travel + visit.leg, service + model.locations[visit.location].service
            metres += distance_of(
                constraints, model.vehicles[route].arc_table, before, visit.location
            )
        more = terms.fixed_cost - own.fixed_cost + (terms.per_travel - own.per_travel) * travel
        more += (terms.per_duration - own.per_duration) * (travel + service)
        more += (terms.per_distance - own.per_distance) * metres
        if more < least:
            best, least = vehicle, more
    return best, least


@helper
def move_route(
    model: Model, solution: Solution, workspace: Workspace, route: int, vehicle: int
) -> None:
    """Hand all of a route's stops to an idle vehicle."""
    tour = workspace.stops[1][: write_tour(solution, route, workspace.stops[1])]
    splice(model, solution, route, 1, len(tour) - 1, tour[:0])
    splice(model, solution, vehicle, 1, 1, tour[1:-1])


@inline
def take_cheaper_vehicles(
    constraints: SideConstraints | None, model: Model, solution: Solution, workspace: Workspace
) -> None:
    """Move each changed route to an idle vehicle, if one can drive it for less."""
    if constraints is None:
        return
    for route in range(len(solution.routes) if model.flags.changes_vehicles else 0):
        summary = solution.routes[route]
        if summary.changed and summary.stops:
            vehicle, more = find_cheapest_vehicle(
                model, constraints, solution, workspace, route, summary.load
            )
            if (
                more < 0
                and penalty_of(model, constraints, solution, workspace, route, vehicle) < -more
            ):
                move_route(model, solution, workspace, route, vehicle)
