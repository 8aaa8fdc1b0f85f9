"""The cost of a route at its best leaving time, and whether it keeps the side constraints."""

import numpy as np

from netroute.common.arrays import Ints
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.activities import list_activities, write_tour
from netroute.solver.route.curves import trace_curve
from netroute.solver.route.homes import cost_of_changes
from netroute.solver.route.load import carries_load
from netroute.solver.route.order_rules import keeps_order_rules
from netroute.solver.route.proposals import find_leaving_time
from netroute.solver.route.rates import time_cost
from netroute.solver.route.risk import risk_of, tangent
from netroute.solver.route.timing import time_at_constant_speeds
from netroute.solver.route.walk import rules_of, walk
from netroute.solver.solution import Solution
from netroute.solver.workspace import Workspace

COST, PENALTY = range(2)  # What `tour_cost` is asked for.


@kernel
def price(model: Model, solution: Solution, workspace: Workspace) -> float:
    """Bring the cost of each route up to date, and return the total."""
    for route in range(len(solution.routes)):
        summary = solution.routes[route]
        if summary.needs_pricing:
            summary.cost = summary.citywide_sd = summary.local_variance = 0.0
            if summary.stops:
                summary.cost = _route_cost(model.constraints, model, solution, workspace, route)
            summary.needs_pricing = False
    return total_cost(model.constraints, solution)


@kernel
def total_cost(constraints: SideConstraints | None, solution: Solution) -> float:
    """Add up the routes' costs into `solution.totals`, and return the sum.

    The routes' costs include a linear approximation of the risk. The sum has the true risk instead.
    """
    total = citywide_sd = local_variance = 0.0
    for route in range(len(solution.routes)):
        total += solution.routes[route].cost
    if constraints is not None:
        total += constraints.all_prizes[0]
        for summary in solution.routes[
            : len(solution.routes) if constraints.risk.terms.beta else 0
        ]:
            citywide_sd = citywide_sd + summary.citywide_sd
            local_variance = local_variance + summary.local_variance
        total += constraints.risk.terms.beta * np.sqrt(citywide_sd**2 + local_variance)
        total -= tangent(constraints.risk, citywide_sd, local_variance)
    solution.totals.cost = total
    return total


@inline
def _route_cost(
    constraints: SideConstraints | None,
    model: Model,
    solution: Solution,
    workspace: Workspace,
    route: int,
) -> float:
    """Return a route's cost, or infinity, and record its best leaving time and its deviations."""
    if constraints is None:
        return _cost_without_constraints(model, solution, workspace, route)
    tour = workspace.stops[1][: write_tour(solution, route, workspace.stops[1])]
    summary = solution.routes[route]
    cost, summary.leave = tour_cost(model, constraints, workspace, route, tour, COST)
    if model.flags.has_risk and cost < np.inf:
        rules = rules_of(model, constraints, route, workspace.pauses[:0])
        activities = workspace.activities[: len(tour)]
        outcome = walk(rules, activities, workspace.states, summary.leave, True)
        _, summary.citywide_sd, summary.local_variance = risk_of(
            model, constraints, workspace, route, activities, outcome
        )
    for stop in tour[: len(tour) if model.flags.has_optional else 0]:
        cost -= constraints.orders[stop].prize
    return cost


@helper
def _cost_without_constraints(
    model: Model, solution: Solution, workspace: Workspace, route: int
) -> float:
    """Return a route's least cost, or infinity if it misses a time window.

    Records the best leaving time, where the cost depends on it.
    """
    visits, travel = solution.visits[route], 0.0
    for position in range(1, solution.routes[route].stops + 2):
        visit = visits[position]
        travel += visit.leg
        # Taking a stop out can make a route late: a direct arc may be slower than two.
        if visits[position - 1].depart + visit.leg > visit.latest + 2 * TOLERANCE:
            return np.inf
    if not (model.flags.time_dependent or model.flags.by_duration):
        return travel
    cost = np.inf
    for k in range(trace_curve(model, solution, workspace, route, False)):
        point = workspace.curves[0, k]
        value = point.travel
        if model.flags.by_duration:
            value = point.time - point.leave + model.flags.travel_weight * point.travel
        if value < cost:
            cost, solution.routes[route].leave = value, point.leave
    return cost


@helper
def tour_cost(
    model: Model,
    constraints: SideConstraints,
    workspace: Workspace,
    route: int,
    tour: Ints,
    question: int,
) -> tuple[float, float]:
    """Check a tour against all constraints. Return its cost, or infinity, and its leaving time.

    Asked for the PENALTY, it counts only the price of lateness and overtime, which is quicker.
    """
    vehicle = model.vehicles[route]
    terms = constraints.kinds[vehicle.kind]
    distance = tour_distance(constraints, vehicle.arc_table, tour)
    if (
        distance > terms.max_distance + TOLERANCE
        or not carries_load(model, constraints, vehicle.kind, tour)
        or (
            model.flags.has_order_rules
            and not keeps_order_rules(model, constraints, vehicle.kind, tour)
        )
    ):
        return np.inf, 0.0
    if model.flags.constant_timing:
        duration, travel, leave = time_at_constant_speeds(model, constraints, route, tour)
        if duration == np.inf or duration > terms.max_duration + TOLERANCE:
            return np.inf, 0.0
        cost = time_cost(terms, duration, travel) if question == COST else 0.0
    else:
        activities = workspace.activities[: len(tour)]
        list_activities(model, constraints, route, tour, activities)
        cost, leave = find_leaving_time(
            model, constraints, workspace, route, activities, question == PENALTY
        )
    if model.flags.has_homes and question == COST:
        cost += cost_of_changes(constraints, vehicle.kind, tour)
    return cost + (question == COST) * (terms.fixed_cost + terms.per_distance * distance), leave


@helper
def penalty_of(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    route: int,
    vehicle: int,
) -> float:
    """Return the PENALTY of a route's tour on `vehicle`, which may be the route's own."""
    tour = workspace.stops[1][: write_tour(solution, route, workspace.stops[1])]
    if len(tour) == 2:
        return 0.0
    return tour_cost(model, constraints, workspace, vehicle, tour, PENALTY)[0]


@inline
def is_feasible(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    route: int,
    vehicle: int,
) -> bool:
    """Tell whether `vehicle` could drive a route's tour."""
    return penalty_of(model, constraints, solution, workspace, route, vehicle) < np.inf


@inline
def tour_distance(constraints: SideConstraints, arc_table: int, tour: Ints) -> float:
    """Return the tour's length, or 0 if the model holds no distances."""
    distance = 0.0
    for k in range(len(tour) - 1 if constraints.distance.shape[1] else 0):
        distance += constraints.distance[arc_table, tour[k], tour[k + 1]]
    return distance
