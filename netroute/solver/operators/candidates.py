"""Under side constraints: the ways to put a stop or a pair into one route, ranked by estimate."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Record
from netroute.common.jit import helper, inline
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.operators.insertion_cost import (
    InsertionPolicy,
    arrival_at_next,
    insertion_cost,
)
from netroute.solver.route.cost import FEASIBILITY, QUICK_FEASIBILITY, tour_cost
from netroute.solver.route.load import ON_LEAVING, PEAK_AFTER, PEAK_BEFORE, fill_loads
from netroute.solver.route.order_rules import has_goods
from netroute.solver.route.rates import balance_rate, distance_of
from netroute.solver.route.risk import added_risk
from netroute.solver.solution import Solution
from netroute.solver.travel import leg_time
from netroute.solver.workspace import Workspace, uniform

# The share of a leg's delay beyond its least time that is assumed to remain at any leaving time.
_PERSISTENT_DELAY_SHARE = 0.7


class Request(NamedTuple):
    """A stop to insert, which is the first of its pair if it has one, and how to look."""

    stop: int
    policy: InsertionPolicy
    route_limit: int  # The most vehicles that may be in use.
    checks_each: bool  # Whether to check a candidate in full before accepting it as the best.


class Host(NamedTuple):
    """A route that might take the stop."""

    route: int  # -1 for none.
    vehicle: int  # The one to drive it then: its own, or an idle one with more room.
    cost: float  # Of starting or changing the vehicle.


class Candidate(NamedTuple):
    """One or two locations to insert, each before the visit that is now at its position."""

    cost: float
    host: Host
    first: int
    first_position: int
    second: int  # The drop of a pair, or a reload or the stop after one. -1 for none.
    second_position: int


@helper
def fits(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    policy: InsertionPolicy,
    found: Candidate,
) -> bool:
    """Tell whether the route would keep all constraints."""
    tour, count = workspace.stops[1], 0
    for position in range(solution.routes[found.host.route].stops + 2):
        if position == found.first_position:
            tour[count], count = found.first, count + 1
        if position == found.second_position and found.second >= 0:
            tour[count], count = found.second, count + 1
        tour[count], count = solution.visits[found.host.route, position].location, count + 1
    question = FEASIBILITY if policy.thorough else QUICK_FEASIBILITY
    return (
        count - 2 <= model.flags.max_stops
        and tour_cost(model, constraints, workspace, found.host.vehicle, tour[:count], question)[0]
        < np.inf
    )


@inline
def _wins(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: Request,
    found: Candidate,
) -> bool:
    """Tell whether a candidate that is cheaper than the best so far replaces it."""
    return uniform(workspace.random) >= request.policy.skip_probability and (
        not request.checks_each
        or fits(model, constraints, solution, workspace, request.policy, found)
    )


@inline
def _rates_of(
    model: Model, terms: Record, solution: Solution, route: int, stop: int
) -> tuple[float, float]:
    """Return what another second of duration and of travel costs on this route."""
    if terms.balanced_day == 0:
        return terms.per_duration, terms.per_travel
    visits, summary = solution.visits[route], solution.routes[route]
    duration = max(summary.work, visits[summary.stops + 1].depart - visits[0].latest)
    steepness = balance_rate(terms, duration + model.locations[stop].service / 2)
    return terms.per_duration + steepness, terms.per_travel


@helper
def try_stop(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: Request,
    host: Host,
    best: Candidate,
) -> Candidate:
    """Improve on `best` at any position of one route, also with a reload beside the stop."""
    route, stop, location = host.route, request.stop, model.locations[request.stop]
    visits, size, vehicle = (
        solution.visits[route],
        solution.routes[route].stops,
        model.vehicles[host.vehicle],
    )
    terms, loads = constraints.kinds[vehicle.kind], workspace.loads
    rates, release = (
        _rates_of(model, terms, solution, route, stop),
        constraints.orders[stop].release,
    )
    spare = _spare_work_and_distance(
        model, constraints, solution, route, terms, request.policy.thorough
    )
    room = constraints.capacity[vehicle.kind, 0] + TOLERANCE
    trips = fill_loads(model, constraints, solution, route, loads) if model.flags.loads_vary else 1
    held = -np.inf  # The departure from the visit before, if its trip waits for the stop's goods.
    reloads = -1
    for position in range(1, size + 2):
        before, after = visits[position - 1], visits[position]
        reloads += before.location < model.flags.depot_count
        if terms.is_out and not has_goods(terms, constraints.orders[stop], reloads):
            continue
        if release > -np.inf:
            held = _hold_for_release(model, terms, solution, route, position - 1, release, held)
        if after.latest < location.opens + location.service - TOLERANCE:
            continue
        if before.depart > location.closes + TOLERANCE:
            break
        leg_in, leg_out = model.least_to[stop, before.location], model.least[stop, after.location]
        if model.flags.loads_vary and (
            loads[PEAK_BEFORE, position - 1] + constraints.delivery[stop, 0] > room
            or loads[PEAK_AFTER, position - 1] + constraints.pickup[stop, 0] > room
        ):
            continue
        if (
            held > before.depart
            and arrival_at_next(held, after, location, leg_in, leg_out) == np.inf
        ):
            continue
        metres = _detour_distance(
            constraints, vehicle.arc_table, before.location, stop, after.location, size
        )
        work = leg_in + location.service + leg_out
        if metres > spare[1] or (
            work > spare[0]
            and work - (size > 0) * model.least[before.location, after.location] > spare[0]
        ):
            continue
        cost = host.cost + terms.per_distance * metres
        if not size:  # The detour is net of the direct leg, which an idle vehicle does not drive.
            cost += (rates[0] + rates[1]) * after.leg
        if constraints.risk.terms.beta:
            ends = before.location, stop, after.location
            cost += added_risk(constraints.risk, vehicle.arc_table, *ends, before.planned)
        cost += insertion_cost(
            model, solution, request.policy, rates, route, position, stop, best.cost - cost
        )
        found = Candidate(cost, host, stop, position, -1, position)
        if cost < best.cost and _wins(model, constraints, solution, workspace, request, found):
            best = found
    if (size or terms.is_out) and trips < terms.max_trips:
        best = _try_new_trip(model, constraints, solution, workspace, request, host, best)
    return best


@inline
def _detour_distance(
    constraints: SideConstraints, arc_table: int, before: int, stop: int, after: int, size: int
) -> float:
    if constraints.distance.shape[1] == 0:
        return 0.0
    distance = constraints.distance[arc_table]
    return float(
        distance[before, stop] + distance[stop, after] - (size > 0) * distance[before, after]
    )


@inline
def _hold_for_release(
    model: Model,
    terms: Record,
    solution: Solution,
    route: int,
    position: int,
    release: float,
    held: float,
) -> float:
    """Return the departure from a position if its trip waits for `release`, or else infinity.

    `held` is the same for the position before.
    """
    visit = solution.visits[route, position]
    location = model.locations[visit.location]
    if position == 0:
        start = release + terms.loading
    elif visit.location < model.flags.depot_count:
        start = release
    else:
        start = held + model.least[solution.visits[route, position - 1].location, visit.location]
    return (
        max(start + location.service, visit.depart) if start <= visit.latest + TOLERANCE else np.inf
    )


@helper
def _try_new_trip(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: Request,
    host: Host,
    best: Candidate,
) -> Candidate:
    """Improve on `best` with the stop just before or just after a new reload."""
    route, stop, vehicle = host.route, request.stop, model.vehicles[host.vehicle]
    visits, terms, loads = solution.visits[route], constraints.kinds[vehicle.kind], workspace.loads
    rates, release = (
        _rates_of(model, terms, solution, route, stop),
        constraints.orders[stop].release,
    )
    room = constraints.capacity[vehicle.kind, 0] + TOLERANCE - constraints.delivery[stop, 0]
    services = model.locations[stop].service + model.locations[terms.reload].service
    held, reloads, delivered = -np.inf, -1, 0.0  # The last since the trip's start.
    for position in range(1, solution.routes[route].stops + 2):
        before, after = visits[position - 1], visits[position]
        starts_trip = before.location < model.flags.depot_count
        reloads += starts_trip
        delivered = 0.0 if starts_trip else delivered + constraints.delivery[before.location, 0]
        held = _hold_for_release(model, terms, solution, route, position - 1, release, held)
        for first, second in ((stop, terms.reload), (terms.reload, stop)):
            if first == stop:
                is_option = after.location >= model.flags.depot_count and delivered <= room
                depart = (
                    _loaded_at(model, terms, solution, route, position - 1, release)
                    if starts_trip
                    else held
                )
            else:
                ends_trip = not starts_trip or (position == 1 and terms.is_out)
                is_option = ends_trip and (starts_trip or loads[ON_LEAVING, position - 1] <= room)
                depart = before.depart
            if not (
                is_option and has_goods(terms, constraints.orders[stop], reloads + (second == stop))
            ):
                continue
            cost = host.cost + rates[0] * services
            cost += _arc_cost(model, constraints, vehicle, rates, before.location, first)
            cost += _arc_cost(model, constraints, vehicle, rates, first, second)
            cost += _arc_cost(model, constraints, vehicle, rates, second, after.location)
            cost -= (solution.routes[route].stops > 0) * _arc_cost(
                model, constraints, vehicle, rates, before.location, after.location
            )
            if cost >= best.cost:
                continue
            depart = _serve(
                model, route, before.location, first, depart, release if second == stop else -np.inf
            )
            depart = _serve(model, route, first, second, depart, -np.inf)
            found = Candidate(cost, host, first, position, second, position)
            if depart + model.least[second, after.location] <= after.latest + TOLERANCE and _wins(
                model, constraints, solution, workspace, request, found
            ):
                best = found
    return best


@inline
def _loaded_at(
    model: Model, terms: Record, solution: Solution, route: int, position: int, release: float
) -> float:
    """Return the departure from the start of a trip, if it waits for no goods but these."""
    if position == 0:
        return float(max(model.vehicles[route].earliest, release + terms.loading))
    before, visit = solution.visits[route, position - 1], solution.visits[route, position]
    return float(max(before.depart + visit.leg, release) + model.locations[visit.location].service)


@inline
def _serve(
    model: Model, route: int, origin: int, target: int, depart: float, release: float
) -> float:
    """Drive to the target and serve it. Return the departure, or infinity if that is too late."""
    location = model.locations[target]
    if depart + model.least[origin, target] > location.closes + TOLERANCE:
        return np.inf
    start = max(depart + leg_time(model, route, origin, target, depart), location.opens, release)
    return float(start + location.service) if start <= location.closes + TOLERANCE else np.inf


@inline
def _arc_cost(
    model: Model,
    constraints: SideConstraints,
    vehicle: Record,
    rates: tuple[float, float],
    origin: int,
    target: int,
) -> float:
    """Return what an arc costs at its least travel time."""
    metres = distance_of(constraints, vehicle.arc_table, origin, target)
    by_distance = constraints.kinds[vehicle.kind].per_distance * metres
    return float((rates[0] + rates[1]) * model.least[origin, target] + by_distance)


@helper
def try_pair(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: Request,
    host: Host,
    best: Candidate,
) -> Candidate:
    """Improve on `best` with a pickup and its drop at any two positions of one trip."""
    route, pickup, drop = host.route, request.stop, constraints.orders[request.stop].partner
    visits, size, vehicle = (
        solution.visits[route],
        solution.routes[route].stops,
        model.vehicles[host.vehicle],
    )
    rates = _rates_of(model, constraints.kinds[vehicle.kind], solution, route, pickup)
    room = constraints.capacity[vehicle.kind, 0] + TOLERANCE - constraints.pickup[pickup, 0]
    services = model.locations[pickup].service + model.locations[drop].service
    fill_loads(model, constraints, solution, route, workspace.loads)
    for first in range(1, size + 2):
        before, here = visits[first - 1], pickup
        if before.depart > model.locations[pickup].closes + TOLERANCE:
            break
        if visits[first].latest < model.locations[pickup].opens:
            continue
        base = host.cost + rates[0] * services
        base += _arc_cost(model, constraints, vehicle, rates, before.location, pickup)
        base += _arc_cost(model, constraints, vehicle, rates, pickup, visits[first].location)
        base -= (size > 0) * _arc_cost(
            model, constraints, vehicle, rates, before.location, visits[first].location
        )
        time = (
            _serve(model, route, before.location, pickup, before.depart, -np.inf)
            if base < best.cost
            else np.inf
        )
        for second in range(first, size + 2):
            after = visits[second]
            if (
                time > model.locations[drop].closes + TOLERANCE
                or workspace.loads[ON_LEAVING, second - 1] > room
            ):
                break
            cost = base + _arc_cost(model, constraints, vehicle, rates, here, drop)
            cost += _arc_cost(model, constraints, vehicle, rates, drop, after.location)
            cost -= _arc_cost(model, constraints, vehicle, rates, here, after.location)
            if cost < best.cost:
                arrival = (
                    _serve(model, route, here, drop, time, -np.inf)
                    + model.least[drop, after.location]
                )
                found = Candidate(cost, host, pickup, first, drop, second)
                if arrival <= after.latest + TOLERANCE and _wins(
                    model, constraints, solution, workspace, request, found
                ):
                    best = found
            if (
                after.location < model.flags.depot_count
                or time + model.least[here, after.location] > after.latest + TOLERANCE
            ):
                break
            here, time = after.location, _serve(model, route, here, after.location, time, -np.inf)
    return best


@inline
def _spare_work_and_distance(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    route: int,
    terms: Record,
    thorough: bool,
) -> tuple[float, float]:
    """Return the working time and the distance that the route could still take on.

    The time is an upper bound if `thorough`, and otherwise an estimate that allows for traffic.
    """
    visits, size = solution.visits[route], solution.routes[route].stops
    time, distance = terms.max_work, terms.max_distance
    for position in range(1, size + 2 if size and min(time, distance) < np.inf else 0):
        before, visit = visits[position - 1].location, visits[position]
        least = model.least[before, visit.location]
        delay = 0.0 if thorough else _PERSISTENT_DELAY_SHARE * min(visit.leg - least, least)
        time -= least + delay + model.locations[visit.location].service
        distance -= distance_of(
            constraints, model.vehicles[route].arc_table, before, visit.location
        )
    return time + 1e-6, distance + 1e-6
