"""Inserts a stop or a pair under side constraints.

Estimates rank the candidates, and only the winner is checked in full. If it fails or is late, a
second pass checks each candidate in full before accepting it as the best.
"""

import numpy as np

from netroute.common.jit import helper, inline
from netroute.solver.insertion.candidates import Candidate, Host, Request, penalty_with
from netroute.solver.insertion.insertion_cost import InsertionPolicy
from netroute.solver.insertion.new_trip import try_new_trip
from netroute.solver.insertion.pair import try_pair
from netroute.solver.insertion.single_stop import try_stop
from netroute.solver.insertion.vehicle_choice import find_cheapest_vehicle, find_idle, move_route
from netroute.solver.model import Model, SideConstraints
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import penalty_of
from netroute.solver.route.homes import move_cost
from netroute.solver.route.load import fill_loads, has_room_in_other_units, within_capacity
from netroute.solver.solution import SKIPPED, UNASSIGNED, Solution
from netroute.solver.workspace import Workspace

# A `nearby` insertion looks in the routes of so many nearest stops, and with skills twice as many.
_NEIGHBOURS_FOR_ROUTES = 30
_ANY_PENALTY = 1e18  # Stands for that of a route which its ruin has made infeasible.


@helper
def insert_checked(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    stop: int,
    route_limit: int,
    policy: InsertionPolicy,
) -> float:
    """Insert or skip the stop. Return the estimated cost, or infinity if it stays unassigned.

    The drop of a pair is inserted with its pickup, so by itself it does nothing.
    """
    order = constraints.orders[stop]
    if order.is_drop or solution.position_of[stop].route != UNASSIGNED:
        return 0.0
    prize = order.prize + (constraints.orders[order.partner].prize if order.partner >= 0 else 0.0)
    none = Candidate(
        policy.prize_weight * prize if order.is_optional else np.inf,
        Host(-1, -1, 0.0, 0.0),
        -1,
        0,
        -1,
        0,
    )
    best = none
    for nearby in range(int(policy.nearby), -1, -1):
        count = _list_routes(model, solution, workspace, stop, nearby > 0)
        for checks_each in range(2):
            request = Request(stop, policy, route_limit, checks_each > 0)
            best = _find_cheapest(model, constraints, solution, workspace, request, count, none)
            if (
                best.host.route < 0
                or checks_each
                or penalty_with(model, constraints, solution, workspace, best) == 0
            ):
                break
        if best.host.route >= 0 or order.is_optional:
            break
    if best.host.route >= 0:
        _apply(model, solution, workspace, best)
    elif order.is_optional:
        solution.position_of[stop].route = SKIPPED
        if order.partner >= 0:
            solution.position_of[order.partner].route = SKIPPED
    return best.cost


@inline
def _list_routes(
    model: Model, solution: Solution, workspace: Workspace, stop: int, nearby: bool
) -> int:
    """Write to `workspace.order` the routes in use, or only those nearby. Return their count."""
    routes, count = workspace.order, 0
    for route in range(0 if nearby else len(solution.routes)):
        routes[count] = route
        count += solution.routes[route].stops > 0
    neighbours = _NEIGHBOURS_FOR_ROUTES * (2 if model.flags.has_skills else 1)
    for neighbour in model.nearest[stop, : neighbours if nearby else 0]:
        route, k = solution.position_of[neighbour].route, 0
        while k < count and routes[k] != route:
            k += 1
        if k == count and route >= 0:
            routes[count], count = route, count + 1
    return count


@helper
def _find_cheapest(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: Request,
    count: int,
    best: Candidate,
) -> Candidate:
    """Improve on `best` in the `count` listed routes, and in an idle vehicle of each kind."""
    kinds = len(constraints.kinds) if solution.totals.used < request.route_limit else 0
    for k in range(count + kinds):
        route = (
            workspace.order[k]
            if k < count
            else find_idle(model, constraints, solution, workspace, k - count)
        )
        if route < 0 or solution.routes[route].frozen:
            continue
        host = _make_host(model, constraints, solution, workspace, request, route)
        if host.route < 0 or host.cost > max(best.cost, 0.0):
            continue
        best = _try_host(model, constraints, solution, workspace, request, host, best)
    return best


@inline
def _try_host(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: Request,
    host: Host,
    best: Candidate,
) -> Candidate:
    """Improve on `best` in one route. This fills `workspace.loads` for the functions it calls."""
    terms, trips = constraints.kinds[model.vehicles[host.vehicle].kind], 1
    if model.flags.loads_vary:
        trips = fill_loads(model, constraints, solution, host.route, workspace.loads)
    if constraints.orders[request.stop].partner >= 0:
        return try_pair(model, constraints, solution, workspace, request, host, best)
    best = try_stop(model, constraints, solution, workspace, request, host, best)
    if trips < terms.max_trips and (solution.routes[host.route].stops or terms.is_out):
        return try_new_trip(model, constraints, solution, workspace, request, host, best)
    return best


@inline
def _make_host(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: Request,
    route: int,
) -> Host:
    """Choose the vehicle with which a route could take the stop: its own, or one with more room."""
    summary, vehicle, stop = solution.routes[route], route, request.stop
    load = summary.load + model.locations[stop].demand
    cost = 0.0 if summary.stops else constraints.kinds[model.vehicles[route].kind].fixed_cost
    if not within_capacity(model, route, load):
        if not (model.flags.changes_vehicles and summary.stops):
            return Host(-1, -1, 0.0, 0.0)
        vehicle, cost = find_cheapest_vehicle(model, constraints, solution, workspace, route, load)
        if vehicle < 0:
            return Host(-1, -1, 0.0, 0.0)
    kind = model.vehicles[vehicle].kind
    terms = constraints.kinds[kind]
    is_open = (
        constraints.last_start[kind, stop] > -np.inf
        and summary.stops < terms.max_stops + terms.max_trips - 1
        and has_room_in_other_units(constraints, solution, route, kind, stop)
    )
    penalty = 0.0
    if is_open and request.checks_each and model.flags.has_soft_limits:
        penalty = min(
            penalty_of(model, constraints, solution, workspace, route, route), _ANY_PENALTY
        )
    cost = cost * request.policy.fixed_weight + move_cost(constraints.orders[stop], kind)
    return Host(route if is_open else -1, vehicle, cost, penalty)


@inline
def _apply(model: Model, solution: Solution, workspace: Workspace, found: Candidate) -> None:
    route, location = found.host.vehicle, workspace.stops[0][:1]
    if route != found.host.route:
        move_route(model, solution, workspace, found.host.route, route)
    # The second goes first, as it would otherwise have moved.
    for stop, position in (
        (found.second, found.second_position),
        (found.first, found.first_position),
    ):
        if stop >= 0:
            location[0] = stop
            splice(model, solution, route, position, position, location)
