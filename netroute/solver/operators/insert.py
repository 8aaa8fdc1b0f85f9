"""Puts unassigned stops at their cheapest feasible positions.

Constant-time tests rank the positions. Under side constraints only the winner is then checked in
full. If it fails, a second pass checks each position in full before accepting it as the best.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.objective import priority_offset
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import FEASIBILITY, QUICK_FEASIBILITY, tour_cost
from netroute.solver.route.load import has_room, may_take_stop
from netroute.solver.route.risk import added_risk
from netroute.solver.route.timing import write_tour
from netroute.solver.solution import UNASSIGNED, Solution, drop_assigned
from netroute.solver.travel import leg_time
from netroute.solver.workspace import Workspace, sort_by, uniform

# A `nearby` insertion looks beside this many successors and predecessors each.
_NEIGHBOURS_TRIED = 20
# Under side constraints, it looks in the routes of this many nearest stops instead.
_NEIGHBOURS_FOR_ROUTES = 30
# The share of a leg's delay beyond its least time that is assumed to remain at any leaving time.
_PERSISTENT_DELAY_SHARE = 0.7


class InsertionPolicy(NamedTuple):
    """The settings by which a position is chosen for a stop."""

    # Whether to look near the stop's neighbours. Without side constraints, all routes are tried
    # only if that fails.
    nearby: bool
    skip_probability: float  # The chance of skipping each position.
    travel_weight: float  # Where duration counts, the weight of the detour on top of it.
    as_planned: bool  # Whether to time the detour by the best leaving time, not the earliest.
    fixed_weight: float  # How much of a vehicle's fixed cost its first stop bears.
    # Whether to rule out a position only if it is sure not to fit, never by estimate.
    thorough: bool


class Insertion(NamedTuple):
    """A position for a stop, and the estimated cost of inserting it there."""

    cost: float
    route: int  # -1 if no position was found.
    position: int  # The stop goes before the visit that is now at this position.


class _InsertionRequest(NamedTuple):
    """A stop to insert under side constraints, and how to look for its position."""

    stop: int
    policy: InsertionPolicy
    route_limit: int  # The most vehicles that may be in use.
    checks_each: bool  # Whether to check a position in full before accepting it as the best.


@kernel
def post_insert(
    model: Model, solution: Solution, workspace: Workspace, route_limit: int, thorough: bool
) -> None:
    """Try to insert every unassigned stop (Donati's procedure 6).

    Stops go by priority, and then in a random order that favours high demand.
    """
    stops = solution.unassigned[: solution.totals.unassigned]
    for k in range(len(stops)):
        # Sorting by exponential variates draws without replacement, in proportion to demand.
        variate = -np.log(uniform(workspace.random)) / (model.locations[stops[k]].demand + 1e-4)
        workspace.keys[k] = variate - priority_offset(model.constraints, stops[k])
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
    single_stop: Ints,
    route_limit: int,
    policy: InsertionPolicy,
) -> float:
    """Insert the stop `single_stop[0]` at its cheapest position.

    Returns the estimated cost, or infinity if no position was found. The stop comes in an array
    because kernels cannot allocate the one that `splice` needs.
    """
    best = _find_insertion(
        model.constraints, model, solution, workspace, single_stop[0], route_limit, policy
    )
    if best.route >= 0:
        splice(model, solution, best.route, best.position, best.position, single_stop)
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
    """Find the cheapest position for the stop, in an idle vehicle too if `route_limit` allows."""
    if constraints is not None:
        return _find_checked_insertion(
            model, constraints, solution, workspace, stop, route_limit, policy
        )
    best = Insertion(np.inf, -1, -1)
    if policy.nearby:
        best = _try_beside_neighbours(model, solution, workspace, stop, policy, best)
    if best.route < 0:
        best = _try_used_routes(model, solution, workspace, stop, policy, best)
    if solution.totals.used < route_limit:
        best = _try_idle_vehicle(model, solution, workspace, stop, policy, best)
    return best


@inline
def _try_beside_neighbours(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    stop: int,
    policy: InsertionPolicy,
    best: Insertion,
) -> Insertion:
    """Improve on `best` just before the stop's successors and just after its predecessors."""
    for k in range(2 * min(_NEIGHBOURS_TRIED, model.successors.shape[1])):
        behind = k & 1
        neighbour = model.predecessors[stop, k >> 1] if behind else model.successors[stop, k >> 1]
        entry = solution.position_of[neighbour]
        if (
            neighbour >= 0
            and entry.route != UNASSIGNED
            and has_room(model, solution, entry.route, stop)
        ):
            position = entry.position + behind
            cost = _insertion_cost(model, solution, policy, entry.route, position, stop, best.cost)
            if cost < best.cost and uniform(workspace.random) >= policy.skip_probability:
                best = Insertion(cost, entry.route, position)
    return best


@inline
def _try_used_routes(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    stop: int,
    policy: InsertionPolicy,
    best: Insertion,
) -> Insertion:
    """Improve on `best` at any position of the routes that have stops."""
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
def _try_idle_vehicle(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    stop: int,
    policy: InsertionPolicy,
    best: Insertion,
) -> Insertion:
    """Improve on `best` with the first idle vehicle that has room."""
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
    """Find the cheapest position for the stop that passes the full check of side constraints."""
    for route in range(len(solution.routes)):
        workspace.order[route] = not policy.nearby  # Whether to try this route.
    for neighbour in model.nearest[stop, : _NEIGHBOURS_FOR_ROUTES if policy.nearby else 0]:
        if solution.position_of[neighbour].route != UNASSIGNED:
            workspace.order[solution.position_of[neighbour].route] = 1
    request = _InsertionRequest(stop, policy, route_limit, False)
    best = _find_cheapest_position(model, constraints, solution, workspace, request)
    if best.route < 0 or _fits(model, constraints, solution, workspace, request, best):
        return best
    return _find_cheapest_position(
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
    """Tell whether the route keeps all constraints with the stop inserted."""
    count = write_tour(
        solution, insertion.route, insertion.position, request.stop, workspace.stops[1]
    )
    tour, question = (
        workspace.stops[1][:count],
        FEASIBILITY if request.policy.thorough else QUICK_FEASIBILITY,
    )
    return tour_cost(model, constraints, workspace, insertion.route, tour, question)[0] < np.inf


@helper
def _find_cheapest_position(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: _InsertionRequest,
) -> Insertion:
    """Find the cheapest position in the routes flagged in `workspace.order`, or in an idle one.

    Of consecutive idle vehicles of one kind, only the first is tried.
    """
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
        if is_option and may_take_stop(model, constraints, solution, route, request.stop):
            best = _try_route(model, constraints, solution, workspace, request, route, best)
    return best


@inline
def _try_route(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: _InsertionRequest,
    route: int,
    best: Insertion,
) -> Insertion:
    """Improve on `best` at any position of one route, at the cost rates of its vehicle."""
    visits, size, stop = solution.visits[route], solution.routes[route].stops, request.stop
    vehicle, location = model.vehicles[route], model.locations[stop]
    terms = constraints.kinds[vehicle.kind]
    spare_time, spare_distance = _spare_work_and_distance(
        model, constraints, solution, route, request.policy.thorough
    )
    per_second = terms.per_duration + terms.per_travel
    for position in range(1, size + 2):
        before, after = visits[position - 1].location, visits[position].location
        if visits[position - 1].depart > location.closes + TOLERANCE:
            break
        added_work = model.least_to[stop, before] + location.service + model.least[stop, after]
        added_distance = _distance(constraints, vehicle.arc_table, before, stop)
        added_distance += _distance(constraints, vehicle.arc_table, stop, after)
        if size:
            added_work -= model.least[before, after]
            added_distance -= _distance(constraints, vehicle.arc_table, before, after)
        if added_work > spare_time or added_distance > spare_distance:
            continue
        cost = terms.per_distance * added_distance
        if not size:  # The detour is net of the direct leg, which an idle vehicle does not drive.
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
    """Return an arc's length, or 0 if the model holds no distances."""
    return (
        float(constraints.distance[arc_table, origin, target])
        if constraints.distance.shape[1]
        else 0.0
    )


@inline
def _spare_work_and_distance(
    model: Model, constraints: SideConstraints, solution: Solution, route: int, thorough: bool
) -> tuple[float, float]:
    """Return the working time and the distance that the route could still take on.

    The time is an upper bound if `thorough`, and otherwise an estimate that allows for traffic.
    """
    visits = solution.visits[route]
    size = solution.routes[route].stops
    vehicle = model.vehicles[route]
    time = constraints.kinds[vehicle.kind].max_work
    distance = constraints.kinds[vehicle.kind].max_distance
    for position in range(1, size + 2 if size else 0):
        before, visit = visits[position - 1].location, visits[position]
        least = model.least[before, visit.location]
        delay = 0.0 if thorough else _PERSISTENT_DELAY_SHARE * min(visit.leg - least, least)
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
    """Estimate in constant time what inserting the stop before a position costs.

    Infinite if a window would be missed, and maybe also if the cost is `limit` or more. The least
    travel times are tried first, as most positions fail on them and reading the functions is slow.
    """
    before, after = solution.visits[route, position - 1], solution.visits[route, position]
    location = model.locations[stop]
    leg_in, leg_out = model.least_to[stop, before.location], model.least[stop, after.location]
    if not model.flags.by_duration and leg_in + leg_out - after.leg >= limit:
        return np.inf
    arrival = _arrival_at_next(before, after, location, leg_in, leg_out)
    if arrival == np.inf:
        return np.inf
    cost = _added_cost(
        model, solution, policy, route, position, location, arrival, (leg_in, leg_out, after.leg)
    )
    if not model.flags.time_dependent or cost >= limit:
        return cost
    leg_in, leg_out = _legs_via(model, route, before, after, stop, before.depart)
    arrival, direct = _arrival_at_next(before, after, location, leg_in, leg_out), after.leg
    if arrival == np.inf:
        return np.inf
    planned = min(before.planned, _latest_departure_via(after, location, leg_in, leg_out))
    if planned > before.depart and policy.as_planned:
        leg_in, leg_out = _legs_via(model, route, before, after, stop, planned)
        direct = leg_time(model, route, before.location, after.location, before.planned)
    return _added_cost(
        model, solution, policy, route, position, location, arrival, (leg_in, leg_out, direct)
    )


@inline
def _legs_via(
    model: Model, route: int, before: Record, after: Record, stop: int, depart: float
) -> tuple[float, float]:
    """Return the travel times to the stop and on to `after`, on leaving `before` at `depart`."""
    leg_in = leg_time(model, route, before.location, stop, depart)
    ready = max(depart + leg_in, model.locations[stop].opens) + model.locations[stop].service
    return leg_in, leg_time(model, route, stop, after.location, ready)


@inline
def _arrival_at_next(
    before: Record, after: Record, location: Record, leg_in: float, leg_out: float
) -> float:
    """Return the arrival at `after` by way of the location, or infinity if either is late."""
    start = max(before.depart + leg_in, location.opens)
    arrival = start + location.service + leg_out
    in_time = start <= location.closes + TOLERANCE and arrival <= after.latest + TOLERANCE
    return float(arrival) if in_time else np.inf


@inline
def _latest_departure_via(after: Record, location: Record, leg_in: float, leg_out: float) -> float:
    """Return the latest departure for the location that is in time there and at `after`."""
    return float(min(location.closes, after.latest - leg_out - location.service) - leg_in)


@inline
def _added_cost(
    model: Model,
    solution: Solution,
    policy: InsertionPolicy,
    route: int,
    position: int,
    location: Record,
    arrival: float,
    legs: tuple[float, float, float],
) -> float:
    """Return the detour or, if duration counts, the added duration plus a share of the detour.

    `legs` are the travel times to the stop, from the stop, and of the direct leg that they replace.
    """
    leg_in, leg_out, direct = legs
    detour = leg_in + leg_out - direct
    if not model.flags.by_duration:
        return detour
    # A route lasts as long as its work, or from its latest start to its earliest return if that is
    # longer. This is exact at constant speeds. In traffic it is an estimate, used only to rank.
    visits, summary = solution.visits[route], solution.routes[route]
    before, after = visits[position - 1], visits[position]
    span = visits[summary.stops + 1].depart - visits[0].latest
    return_delay = arrival - (before.depart + after.leg) - after.give_after
    latest_depart = before.latest + before.cut + model.locations[before.location].service
    start_advance = (
        latest_depart - _latest_departure_via(after, location, leg_in, leg_out) - before.give_before
    )
    new_duration = max(
        summary.work + detour + location.service,
        span + max(return_delay, 0.0) + max(start_advance, 0.0),
    )
    return float(new_duration - max(summary.work, span) + policy.travel_weight * detour)
