"""The exact cost of a route at its best leaving time."""

import numpy as np

from netroute.common.jit import helper, inline, kernel
from netroute.solvers.checking import (
    COST,
    leaving_range,
    time_soonest,
    tour_cost,
    trace_tour,
    write_tour,
)
from netroute.solvers.curves import serve, start_curve, through
from netroute.solvers.extras import Extras
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.risk import price_with_risk, sample_with_risk, tangent
from netroute.solvers.schedule import arc_of
from netroute.solvers.scratch import RISK_SAMPLES, Scratch
from netroute.solvers.solution import Solution


@kernel
def price(model: Model, solution: Solution, scratch: Scratch) -> float:
    """Bring the cost of each route up to date, and return the total."""
    for route in range(len(solution.routes)):
        summary = solution.routes[route]
        if summary.unpriced:
            summary.cost = summary.shared = summary.variance = 0.0
            if summary.stops:
                summary.cost = _route_cost(model.extras, model, solution, scratch, route)
            summary.unpriced = False
    return total_cost(model.extras, solution)


@kernel
def total_cost(extras: Extras | None, solution: Solution) -> float:
    """Add up the routes' costs into the tally, with the true risk in place of their tangents."""
    total = shared = variance = 0.0
    for route in range(len(solution.routes)):
        total += solution.routes[route].cost
    if extras is not None:
        for summary in solution.routes:
            shared, variance = shared + summary.shared, variance + summary.variance
        total += extras.risk.terms.beta * np.sqrt(shared**2 + variance)
        total -= tangent(extras.risk, shared, variance)
    solution.tally.cost = total
    return total


@inline
def _route_cost(
    extras: Extras | None, model: Model, solution: Solution, scratch: Scratch, route: int
) -> float:
    if extras is None:
        return _plain_cost(model, solution, scratch, route)
    tour = scratch.stops[1][: write_tour(solution, route, 0, 0, scratch.stops[1])]
    summary = solution.routes[route]
    cost, other_costs, summary.leave, slot = tour_cost(model, extras, scratch, route, tour, COST)
    if model.rules.risky and cost < np.inf:
        leaving = leaving_range(model, extras, route, tour, slot, scratch.keys)
        cost = price_with_risk(model, extras, route, tour, slot, leaving, summary)
    return cost + other_costs


@helper
def _plain_cost(model: Model, solution: Solution, scratch: Scratch, route: int) -> float:
    visits, travel = solution.visits[route], 0.0
    for position in range(1, solution.routes[route].stops + 2):
        visit = visits[position]
        travel += visit.leg
        # Taking a stop out can make a route late: a direct arc may be slower than two.
        if visits[position - 1].depart + visit.leg > visit.latest + 2 * TOLERANCE:
            return np.inf
    if not (model.rules.timed or model.rules.by_duration):
        return travel
    cost = np.inf
    for k in range(trace_curve(model, solution, scratch, route, False)):
        point = scratch.curves[0, k]
        value = point.time - point.leave if model.rules.by_duration else point.travel
        if value < cost:
            cost, solution.routes[route].leave = value, point.leave
    return cost


@kernel
def trace_curve(model: Model, solution: Solution, scratch: Scratch, route: int, whole: bool) -> int:
    """Write the route's return and travel time by leaving time to `scratch.curves[0]`.

    Returns the number of points. Unless `whole`, leaving times that cannot be the best are dropped.
    """
    visits, curve, arrivals = solution.visits[route], scratch.curves[0], scratch.curves[1]
    count = start_curve(curve, visits[0].depart, visits[0].latest)
    for position in range(1, solution.routes[route].stops + 2):
        place = visits[position].place
        arc = arc_of(model, route, visits[position - 1].place, place)
        count = through(model.offsets, model.points, arc, curve[:count], arrivals, 1.0)
        count = serve(model.places[place], arrivals[:count], curve, model.rules.by_duration, whole)
    return count


@kernel
def trace_slot(
    model: Model, extras: Extras, solution: Solution, scratch: Scratch, route: int, slot: int
) -> int:
    """The whole curve under the extra rules, with the break in one slot. It may have no points."""
    tour = scratch.stops[1][: write_tour(solution, route, 0, 0, scratch.stops[1])]
    if not time_soonest(model, extras, route, tour, scratch.keys):
        return 0
    leaving = leaving_range(model, extras, route, tour, slot, scratch.keys)
    if leaving[0] > leaving[1] + 2 * TOLERANCE:
        return 0
    if model.rules.risky:
        samples, present = scratch.curves[0, :RISK_SAMPLES], solution.routes[route].leave
        sample_with_risk(model, extras, route, tour, slot, leaving, present, samples)
        return RISK_SAMPLES
    return trace_tour(model, extras, scratch.curves, route, tour, slot, leaving, False, True)
