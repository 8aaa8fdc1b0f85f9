"""The cost of a route at its best leaving time, and whether it keeps the side constraints."""

import numpy as np

from netroute.common.arrays import Ints, Record, Records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Extras, Model
from netroute.solver.route.curves import trace_curve, trace_tour
from netroute.solver.route.load import carries_load
from netroute.solver.route.risk import price_with_risk, tangent
from netroute.solver.route.timing import last_slot, leaving_range, time_soonest, write_tour
from netroute.solver.solution import Solution
from netroute.solver.workspace import Scratch

# Beyond twice this many slots, about this many are priced, and more only if none of them will do.
_SLOTS_PRICED = 7

# What is asked of a tour. A glance gives up once a few slots have made the day too long.
COST, FEASIBILITY, GLANCE = range(3)
_GLANCED = 3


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


@helper
def tour_cost(
    model: Model, extras: Extras, scratch: Scratch, route: int, tour: Ints, question: int
) -> tuple[float, float, float, int]:
    """The cost of the tour's times, its other costs, and the best leaving time and slot.

    The first is infinite if a rule is broken. Unless the question is COST, that is all it tells.
    """
    vehicle = model.vehicles[route]
    terms, distance = extras.kinds[vehicle.kind], tour_distance(extras, vehicle.layer, tour)
    sound = distance <= terms.max_distance + TOLERANCE and carries_load(extras, vehicle.kind, tour)
    if not (sound and time_soonest(model, extras, route, tour, scratch.keys)):
        return np.inf, 0.0, 0.0, 0
    cost, leave, slot = _best_slot(model, extras, scratch, route, tour, question)
    return cost, terms.fixed_cost + terms.per_distance * distance, leave, slot


@inline
def _best_slot(
    model: Model, extras: Extras, scratch: Scratch, route: int, tour: Ints, question: int
) -> tuple[float, float, int]:
    """Goes through the slots in rounds that each span the tour, and ends with one that succeeds."""
    kind, last = model.vehicles[route].kind, last_slot(tour)
    stride = last // _SLOTS_PRICED | 1  # Odd, to meet both kinds of slot.
    best, traced = (np.inf, 0.0, 0), 0
    for turn in range(stride):
        for slot in range(last, -1 if extras.breaks[kind].service else last - 1, -1):
            if turn != (0 if slot == last else slot % stride):
                continue
            first, latest = leaving_range(model, extras, route, tour, slot, scratch.keys)
            # No return is sooner than the soonest, so to leave much earlier makes the day too long.
            first = max(first, scratch.keys[len(tour) - 1] - extras.kinds[kind].max_duration)
            if first > latest + 2 * TOLERANCE:
                continue
            priced = _slot_cost(
                model, extras, scratch, route, tour, slot, (first, latest), question
            )
            best, traced = (priced[0], priced[1], slot) if priced[0] < best[0] else best, traced + 1
            if question != COST and (
                best[0] < np.inf or (question == GLANCE and traced > _GLANCED)
            ):
                return best
        if best[0] < np.inf:
            break
    return best


@inline
def tour_distance(extras: Extras, layer: int, tour: Ints) -> float:
    distance = 0.0
    for k in range(len(tour) - 1 if extras.distance.shape[1] else 0):
        distance += extras.distance[layer, tour[k], tour[k + 1]]
    return distance


@inline
def _slot_cost(
    model: Model,
    extras: Extras,
    scratch: Scratch,
    route: int,
    tour: Ints,
    slot: int,
    leaving: tuple[float, float],
    question: int,
) -> tuple[float, float]:
    terms, curves = extras.kinds[model.vehicles[route].kind], scratch.curves
    if question != COST and terms.max_duration == np.inf:
        return 0.0, leaving[0]
    by_duration = model.rules.by_duration or question != COST
    # To drop points for their travel time might drop all those whose day is short enough.
    whole = not by_duration and terms.max_duration < np.inf
    count = trace_tour(model, extras, curves, route, tour, slot, leaving, by_duration, whole)
    return _cheapest_point(terms, curves[0, :count])


@helper
def _cheapest_point(terms: Record, curve: Records) -> tuple[float, float]:
    best, best_leave, excess = np.inf, 0.0, 0.0
    for k in range(len(curve)):
        point, before = curve[k], curve[max(k - 1, 0)]
        excess_before, excess = excess, point.time - point.leave - terms.max_duration - TOLERANCE
        cost = terms.per_duration * (point.time - point.leave) + terms.per_travel * point.travel
        if excess <= 0 and cost < best:
            best, best_leave = cost, point.leave
        if point.leave > before.leave and (excess > 0) != (excess_before > 0):
            share = excess_before / (excess_before - excess)
            travel = before.travel + share * (point.travel - before.travel)
            cost = terms.per_duration * terms.max_duration + terms.per_travel * travel
            if cost < best:
                best, best_leave = cost, before.leave + share * (point.leave - before.leave)
    return best, best_leave
