"""Puts unassigned stops at their cheapest feasible positions.

Constant-time tests rank the positions. Under side constraints only the winner is then checked in
full. If it fails, a second pass checks each position before believing it.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.objective import priority_offset
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import FEASIBILITY, GLANCE, tour_cost
from netroute.solver.route.load import has_room, has_room_in_every_unit
from netroute.solver.route.risk import added_risk
from netroute.solver.route.timing import write_tour
from netroute.solver.solution import UNASSIGNED, Solution, drop_assigned
from netroute.solver.travel import leg_time
from netroute.solver.workspace import Workspace, sort_by, uniform

_NEIGHBOURS_TRIED = 20


_NEIGHBOURS_FOR_ROUTES = 30
# Of what a leg now takes beyond its least time, this much is taken to remain at any leaving time.
_LASTING_DELAY = 0.7


class InsertionPolicy(NamedTuple):
    """How to choose a place."""

    nearby: bool  # Whether to look beside the stop's neighbours first, and stop if there is one.
    skip_probability: float  # The chance of overlooking each place.
    travel_weight: float  # Under the duration objective, what a detour counts on top.
    as_planned: bool  # Whether to time the detour by the best leaving time, not the earliest.
    fixed_weight: float  # How much of a vehicle's fixed cost its first stop bears.
    thorough: bool  # Whether to rule a place out only where it is sure not to fit.


class Insertion(NamedTuple):
    cost: float
    route: int  # -1 if there is none.
    position: int


class _InsertionRequest(NamedTuple):
    stop: int
    policy: InsertionPolicy
    route_limit: int
    checks_each: bool


@kernel
def post_insert(
    model: Model, solution: Solution, workspace: Workspace, route_limit: int, thorough: bool
) -> None:
    """Donati's procedure 6: try every absent stop, those of higher demand more likely first."""
    stops = solution.unassigned[: solution.totals.unassigned]
    for k in range(len(stops)):
        # Exponential clocks: sorting them draws without replacement, in proportion to demand.
        clock = -np.log(uniform(workspace.random)) / (model.locations[stops[k]].demand + 1e-4)
        workspace.keys[k] = clock - priority_offset(model.constraints, stops[k])
    sort_by(stops, workspace.keys)
    policy = InsertionPolicy(False, 0.0, 0.3, True, 1.0, thorough)
    for k in range(len(stops)):
        insert(model, solution, workspace, stops[k : k + 1], route_limit, policy)
    drop_assigned(solution)


@helper
def insert(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    one: Ints,
    route_limit: int,
    policy: InsertionPolicy,
) -> float:
    """Insert the stop `one[0]`.

    Returns the cost by which the place was ranked, or infinity if there is none.
    """
    best = _find_insertion(
        model.constraints, model, solution, workspace, one[0], route_limit, policy
    )
    if best.route >= 0:
        splice(model, solution, best.route, best.position, best.position, one)
    return best.cost


@inline
def _find_insertion(
    constraints: SideConstraints | None,
    model: Model,
    solution: Solution,
    workspace: Workspace,
    stop: int,
    route_limit: int,
    policy: InsertionPolicy,
) -> Insertion:
    if constraints is not None:
        return _find_checked_insertion(
            model, constraints, solution, workspace, stop, route_limit, policy
        )
    best = Insertion(np.inf, -1, -1)
    if policy.nearby:
        best = _beside_neighbours(model, solution, workspace, stop, policy, best)
    if best.route < 0:
        best = _in_busy_routes(model, solution, workspace, stop, policy, best)
    if solution.totals.used < route_limit:
        best = _in_idle_vehicle(model, solution, workspace, stop, policy, best)
    return best


@inline
def _beside_neighbours(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    stop: int,
    policy: InsertionPolicy,
    best: Insertion,
) -> Insertion:
    """Before the stop's best successors, and behind its best predecessors."""
    for k in range(2 * min(_NEIGHBOURS_TRIED, model.successors.shape[1])):
        behind = k & 1
        other = model.predecessors[stop, k >> 1] if behind else model.successors[stop, k >> 1]
        where = solution.position_of[other]
        if (
            other >= 0
            and where.route != UNASSIGNED
            and has_room(model, solution, where.route, stop)
        ):
            position = where.position + behind
            cost = _insertion_cost(model, solution, policy, where.route, position, stop, best.cost)
            if cost < best.cost and uniform(workspace.random) >= policy.skip_probability:
                best = Insertion(cost, where.route, position)
    return best


@inline
def _in_busy_routes(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    stop: int,
    policy: InsertionPolicy,
    best: Insertion,
) -> Insertion:
    location = model.locations[stop]
    for route in range(len(solution.routes)):
        size = solution.routes[route].stops
        if size == 0 or not has_room(model, solution, route, stop):
            continue
        for position in range(1, size + 2):
            if (
                solution.visits[route, position].latest
                < location.opens + location.service - TOLERANCE
            ):
                continue
            if solution.visits[route, position - 1].depart > location.closes + TOLERANCE:
                break
            cost = _insertion_cost(model, solution, policy, route, position, stop, best.cost)
            if cost < best.cost and uniform(workspace.random) >= policy.skip_probability:
                best = Insertion(cost, route, position)
    return best


@inline
def _in_idle_vehicle(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    stop: int,
    policy: InsertionPolicy,
    best: Insertion,
) -> Insertion:
    for route in range(len(solution.routes)):
        if solution.routes[route].stops == 0 and has_room(model, solution, route, stop):
            cost = _insertion_cost(model, solution, policy, route, 1, stop, best.cost)
            taken = cost < best.cost and uniform(workspace.random) >= policy.skip_probability
            return Insertion(cost, route, 1) if taken else best
    return best


@helper
def _find_checked_insertion(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    stop: int,
    route_limit: int,
    policy: InsertionPolicy,
) -> Insertion:
    for route in range(len(solution.routes)):
        workspace.order[route] = not policy.nearby  # Whether to look at it.
    for other in model.nearest[stop, : _NEIGHBOURS_FOR_ROUTES if policy.nearby else 0]:
        if solution.position_of[other].route != UNASSIGNED:
            workspace.order[solution.position_of[other].route] = 1
    request = _InsertionRequest(stop, policy, route_limit, False)
    best = _cheapest(model, constraints, solution, workspace, request)
    if best.route < 0 or _fits(model, constraints, solution, workspace, request, best):
        return best
    return _cheapest(
        model, constraints, solution, workspace, _InsertionRequest(stop, policy, route_limit, True)
    )


@helper
def _fits(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: _InsertionRequest,
    insertion: Insertion,
) -> bool:
    count = write_tour(
        solution, insertion.route, insertion.position, request.stop, workspace.stops[1]
    )
    tour, question = workspace.stops[1][:count], FEASIBILITY if request.policy.thorough else GLANCE
    return tour_cost(model, constraints, workspace, insertion.route, tour, question)[0] < np.inf


@helper
def _cheapest(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: _InsertionRequest,
) -> Insertion:
    best, routes = Insertion(np.inf, -1, -1), solution.routes
    for route in range(len(routes)):
        previous_of_kind = model.vehicles[route].previous_of_kind
        if routes[route].stops:
            is_option = workspace.order[route] > 0
        else:
            is_repeat = previous_of_kind >= 0 and not (
                routes[previous_of_kind].stops or routes[previous_of_kind].frozen
            )
            is_option = solution.totals.used < request.route_limit and not is_repeat
        if is_option and has_room_in_every_unit(model, constraints, solution, route, request.stop):
            best = _in_route(model, constraints, solution, workspace, request, route, best)
    return best


@inline
def _in_route(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: _InsertionRequest,
    route: int,
    best: Insertion,
) -> Insertion:
    visits, size, stop = solution.visits[route], solution.routes[route].stops, request.stop
    vehicle, location = model.vehicles[route], model.locations[stop]
    terms = constraints.kinds[vehicle.kind]
    spare_time, spare_distance = _spare(
        model, constraints, solution, route, request.policy.thorough
    )
    per_second = terms.per_duration + terms.per_travel
    for position in range(1, size + 2):
        before, after = visits[position - 1].location, visits[position].location
        if visits[position - 1].depart > location.closes + TOLERANCE:
            break
        work = model.least_to[stop, before] + location.service + model.least[stop, after]
        further = _distance(constraints, vehicle.arc_table, before, stop)
        further += _distance(constraints, vehicle.arc_table, stop, after)
        if size:
            work -= model.least[before, after]
            further -= _distance(constraints, vehicle.arc_table, before, after)
        if work > spare_time or further > spare_distance:
            continue
        cost = terms.per_distance * further
        if not size:  # An idle vehicle does not drive from its start to its end.
            cost += terms.fixed_cost * request.policy.fixed_weight + per_second * visits[1].leg
        if constraints.risk.terms.beta:
            cost += added_risk(
                constraints.risk,
                vehicle.arc_table,
                before,
                stop,
                after,
                visits[position - 1].planned,
            )
        limit = (best.cost - cost) / per_second
        cost += per_second * _insertion_cost(
            model, solution, request.policy, route, position, stop, limit
        )
        if cost < best.cost and uniform(workspace.random) >= request.policy.skip_probability:
            found = Insertion(cost, route, position)
            if not request.checks_each or _fits(
                model, constraints, solution, workspace, request, found
            ):
                best = found
    return best


@inline
def _distance(constraints: SideConstraints, arc_table: int, origin: int, target: int) -> float:
    return (
        float(constraints.distance[arc_table, origin, target])
        if constraints.distance.shape[1]
        else 0.0
    )


@inline
def _spare(
    model: Model, constraints: SideConstraints, solution: Solution, route: int, thorough: bool
) -> tuple[float, float]:
    """The work and the distance that the route could take on. Unless `thorough`, by estimate."""
    visits, size, vehicle = (
        solution.visits[route],
        solution.routes[route].stops,
        model.vehicles[route],
    )
    time, distance = (
        constraints.kinds[vehicle.kind].most_work,
        constraints.kinds[vehicle.kind].max_distance,
    )
    for position in range(1, size + 2 if size else 0):
        before, visit = visits[position - 1].location, visits[position]
        least = model.least[before, visit.location]
        delay = 0.0 if thorough else _LASTING_DELAY * min(visit.leg - least, least)
        time -= least + delay + model.locations[visit.location].service
        distance -= _distance(constraints, vehicle.arc_table, before, visit.location)
    return time + 1e-6, distance + 1e-6


@inline
def _insertion_cost(
    model: Model,
    solution: Solution,
    policy: InsertionPolicy,
    route: int,
    position: int,
    stop: int,
    limit: float,
) -> float:
    """What the stop adds before a position, in constant time.

    Infinite if a window would be missed, and maybe also if it is `limit` or more. The least travel
    times come first, as most places fail on those and reading the functions is slow.
    """
    before, after = solution.visits[route, position - 1], solution.visits[route, position]
    location = model.locations[stop]
    there, back = model.least_to[stop, before.location], model.least[stop, after.location]
    if not model.flags.by_duration and there + back - after.leg >= limit:
        return np.inf
    arrival = _arrival(before, after, location, there, back)
    if arrival == np.inf:
        return np.inf
    cost = _added(
        model, solution, policy, route, position, location, arrival, (there, back, after.leg)
    )
    if not model.flags.time_dependent or cost >= limit:
        return cost
    there, back = _legs_via(model, route, before, after, stop, before.depart)
    arrival, direct = _arrival(before, after, location, there, back), after.leg
    if arrival == np.inf:
        return np.inf
    planned = min(before.planned, _leave_by(after, location, there, back))
    if planned > before.depart and policy.as_planned:
        there, back = _legs_via(model, route, before, after, stop, planned)
        direct = leg_time(model, route, before.location, after.location, before.planned)
    return _added(
        model, solution, policy, route, position, location, arrival, (there, back, direct)
    )


@inline
def _legs_via(
    model: Model, route: int, before: Record, after: Record, stop: int, depart: float
) -> tuple[float, float]:
    there = leg_time(model, route, before.location, stop, depart)
    ready = max(depart + there, model.locations[stop].opens) + model.locations[stop].service
    return there, leg_time(model, route, stop, after.location, ready)


@inline
def _arrival(before: Record, after: Record, location: Record, there: float, back: float) -> float:
    """At the visit after the place; infinite if that or the place itself would be late."""
    start = max(before.depart + there, location.opens)
    arrival = start + location.service + back
    in_time = start <= location.closes + TOLERANCE and arrival <= after.latest + TOLERANCE
    return float(arrival) if in_time else np.inf


@inline
def _leave_by(after: Record, location: Record, there: float, back: float) -> float:
    return float(min(location.closes, after.latest - back - location.service) - there)


@inline
def _added(
    model: Model,
    solution: Solution,
    policy: InsertionPolicy,
    route: int,
    position: int,
    location: Record,
    arrival: float,
    legs: tuple[float, float, float],
) -> float:
    """The detour, or what the route's duration grows by. `legs` are there, back and direct."""
    there, back, direct = legs
    detour = there + back - direct
    if not model.flags.by_duration:
        return detour
    # A route lasts as long as its work, or from its latest start to its earliest return if that is
    # longer. This is exact at constant speeds. Otherwise it only ranks; `price` has the last word.
    visits, summary = solution.visits[route], solution.routes[route]
    before, after = visits[position - 1], visits[position]
    span = visits[summary.stops + 1].depart - visits[0].latest
    later = arrival - (before.depart + after.leg) - after.give_after
    could_leave = before.latest + before.cut + model.locations[before.location].service
    sooner = could_leave - _leave_by(after, location, there, back) - before.give_before
    longer = max(
        summary.work + detour + location.service, span + max(later, 0.0) + max(sooner, 0.0)
    )
    return float(longer - max(summary.work, span) + policy.travel_weight * detour)
