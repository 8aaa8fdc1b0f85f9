"""The cost of a route at its best leaving time, and whether it keeps the side constraints."""

import numpy as np

from netroute.common.arrays import Ints, Record, Records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.activities import (
    WITH_BREAK,
    WITHOUT_BREAK,
    add_break,
    last_break_option,
    write_tour,
)
from netroute.solver.route.curves import (
    KEEP_ALL,
    ONLY_DURATION,
    leave_worth,
    trace_activities,
    trace_curve,
)
from netroute.solver.route.load import carries_load
from netroute.solver.route.order_rules import keeps_order_rules
from netroute.solver.route.rates import time_cost
from netroute.solver.route.risk import price_with_risk, tangent
from netroute.solver.route.timing import last_departure, list_activities, time_at_constant_speeds
from netroute.solver.solution import Solution
from netroute.solver.workspace import Workspace

# A tour with over twice this many options for its break has about this many priced, and more only
# if none of them is feasible.
_BREAK_OPTIONS_PRICED = 7

# What `tour_cost` is asked for. QUICK_FEASIBILITY gives up once a few options for the break have
# made the route last too long, so it may reject a feasible tour.
COST, FEASIBILITY, QUICK_FEASIBILITY = range(3)
_MOSTLY_DURATION = 100.0  # From this `leave_worth` on, travel time only breaks ties.
_QUICK_CHECK_RETRIES = 3  # The options that QUICK_FEASIBILITY tries after the first.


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
    cost, other_costs, summary.leave, break_option = tour_cost(
        model, constraints, workspace, route, tour, COST
    )
    if model.flags.has_risk and cost < np.inf:
        count, leaving = take_break(model, constraints, workspace, route, len(tour), break_option)
        activities = workspace.activities[WITH_BREAK][:count]
        cost = price_with_risk(model, constraints, route, activities, leaving, summary)
    for stop in tour[: len(tour) if model.flags.has_optional else 0]:
        cost -= constraints.orders[stop].prize
    return cost + other_costs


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
) -> tuple[float, float, float, int]:
    """Check a tour against all constraints, and price it without risk.

    Returns the cost of duration and travel, the fixed and distance cost, the best leaving time and
    the best option for the break. The first is infinite if the tour is infeasible. Unless
    `question` is COST, that is all the result tells.
    """
    vehicle = model.vehicles[route]
    terms = constraints.kinds[vehicle.kind]
    distance = tour_distance(constraints, vehicle.arc_table, tour)
    other_costs = terms.fixed_cost + terms.per_distance * distance
    if (
        distance > terms.max_distance + TOLERANCE
        or not carries_load(model, constraints, vehicle.kind, tour)
        or (
            model.flags.has_order_rules
            and not keeps_order_rules(model, constraints, vehicle.kind, tour)
        )
    ):
        return np.inf, 0.0, 0.0, 0
    if model.flags.constant_timing:
        duration, travel, leave = time_at_constant_speeds(model, constraints, route, tour)
        if duration == np.inf or duration > terms.max_duration + TOLERANCE:
            return np.inf, 0.0, 0.0, 0
        return time_cost(terms, duration, travel), other_costs, leave, 0
    if not list_activities(model, constraints, route, tour, workspace.activities[WITHOUT_BREAK]):
        return np.inf, 0.0, 0.0, 0
    cost, leave, option = _choose_break(model, constraints, workspace, route, len(tour), question)
    return cost, other_costs, leave, option


@helper
def is_feasible(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    route: int,
    vehicle: int,
) -> bool:
    """Tell whether `vehicle` could drive a route's tour. It may be the route's own vehicle."""
    tour = workspace.stops[1][: write_tour(solution, route, workspace.stops[1])]
    return (
        len(tour) == 2
        or tour_cost(model, constraints, workspace, vehicle, tour, QUICK_FEASIBILITY)[0] < np.inf
    )


@helper
def take_break(
    model: Model,
    constraints: SideConstraints,
    workspace: Workspace,
    route: int,
    length: int,
    option: int,
) -> tuple[int, tuple[float, float]]:
    """Add a break to the listed activities of a tour. Return their count, and when it can leave.

    The count is 0 if no leaving time meets all deadlines.
    """
    kind, activities = model.vehicles[route].kind, workspace.activities[WITH_BREAK]
    count = add_break(constraints, kind, workspace.activities, length, option)
    if count == 0:
        return 0, (0.0, 0.0)
    # Leaving over `max_duration` before the earliest return makes the route too long.
    first = activities[count - 1].soonest - constraints.kinds[kind].max_duration
    first = max(first, activities[0].opens)
    last = last_departure(model, constraints, route, activities[:count])
    return count * (first <= last + 2 * TOLERANCE), (first, last)


@inline
def _choose_break(
    model: Model,
    constraints: SideConstraints,
    workspace: Workspace,
    route: int,
    length: int,
    question: int,
) -> tuple[float, float, int]:
    """Return the least time cost found, with its leaving time and its option for the break.

    Options are tried in passes, each of which takes every `stride`-th along the whole tour. The
    first pass that finds a feasible option is the last.
    """
    last = last_break_option(length)
    first = 0 if constraints.breaks[model.vehicles[route].kind].service else last
    stride = (
        last - first
    ) // _BREAK_OPTIONS_PRICED | 1  # Odd, for breaks before and after service.
    best, tries = (np.inf, 0.0, 0), 0
    for offset in range(stride):
        for option in range(last, first - 1, -1):
            if offset != (0 if option == last else option % stride):
                continue
            count, leaving = take_break(model, constraints, workspace, route, length, option)
            if count == 0:
                continue
            cost, leave = _price_activities(
                model, constraints, workspace, route, count, leaving, question
            )
            if cost < best[0]:
                best = (cost, leave, option)
            tries += 1
            gives_up = question == QUICK_FEASIBILITY and tries > _QUICK_CHECK_RETRIES
            if question != COST and (best[0] < np.inf or gives_up):
                return best
        if best[0] < np.inf:
            break
    return best


@inline
def tour_distance(constraints: SideConstraints, arc_table: int, tour: Ints) -> float:
    """Return the tour's length, or 0 if the model holds no distances."""
    distance = 0.0
    for k in range(len(tour) - 1 if constraints.distance.shape[1] else 0):
        distance += constraints.distance[arc_table, tour[k], tour[k + 1]]
    return distance


@inline
def _price_activities(
    model: Model,
    constraints: SideConstraints,
    workspace: Workspace,
    route: int,
    count: int,
    leaving: tuple[float, float],
    question: int,
) -> tuple[float, float]:
    """Return the least time cost of the first `count` activities WITH_BREAK, and its leaving time.

    `leaving` is the range of leaving times that meet all deadlines.
    """
    terms, curves = constraints.kinds[model.vehicles[route].kind], workspace.curves
    if question != COST and terms.max_duration == np.inf:
        return 0.0, leaving[0]
    worth = leave_worth(terms.per_duration + (terms.balanced_day > 0), terms.per_travel)
    if question != COST:
        worth = ONLY_DURATION
    elif terms.max_duration < np.inf and worth < _MOSTLY_DURATION:
        worth = KEEP_ALL  # Pruning by travel time might drop all points within `max_duration`.
    activities = workspace.activities[WITH_BREAK][:count]
    points = trace_activities(model, constraints, curves, route, activities, leaving, worth)
    return _cheapest_point(terms, curves[0, :points])


@helper
def _cheapest_point(terms: Record, curve: Records) -> tuple[float, float]:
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
