"""Under side constraints: the positions for one stop within the trips of a route."""

import numpy as np

from netroute.common.arrays import Record
from netroute.common.jit import helper, inline
from netroute.solver.insertion.candidates import (
    Candidate,
    Host,
    Request,
    better_of,
    rates_of,
)
from netroute.solver.insertion.insertion_cost import (
    arrival_at_next,
    estimate_durations,
    insertion_cost,
)
from netroute.solver.insertion.new_trip import hold_for_release
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.load import PEAK_AFTER, PEAK_BEFORE
from netroute.solver.route.order_rules import has_goods
from netroute.solver.route.rates import distance_of
from netroute.solver.route.risk import added_risk
from netroute.solver.solution import Solution
from netroute.solver.workspace import Workspace

# The share of a leg's delay beyond its least time that is assumed to remain at any leaving time.
_PERSISTENT_DELAY_SHARE = 0.7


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
    """Improve on `best` at any position of one route. Its loads must be in the workspace."""
    route, stop, location = host.route, request.stop, model.locations[request.stop]
    visits, size, vehicle = (
        solution.visits[route],
        solution.routes[route].stops,
        model.vehicles[host.vehicle],
    )
    terms, loads = constraints.kinds[vehicle.kind], workspace.loads
    rates, release = (
        rates_of(model, terms, solution, route, stop),
        constraints.orders[stop].release,
    )
    spare = _spare_work_and_distance(
        model, constraints, solution, route, terms, request.policy.thorough
    )
    room = constraints.capacity[vehicle.kind, 0] + TOLERANCE
    held = -np.inf  # The departure from the visit before, if its trip waits for the stop's goods.
    reloads = -1
    for position in range(1, size + 2):
        before, after = visits[position - 1], visits[position]
        reloads += before.location < model.flags.depot_count
        if terms.is_out and not has_goods(terms, constraints.orders[stop], reloads):
            continue
        if release > -np.inf:
            held = hold_for_release(model, terms, solution, route, position - 1, release, held)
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
        if cost < best.cost and not _lasts_too_long(model, terms, solution, found):
            best = better_of(model, constraints, solution, workspace, request, found, best)
    return best


@inline
def _lasts_too_long(model: Model, terms: Record, solution: Solution, found: Candidate) -> bool:
    """Tell whether the route is sure to exceed its duration, waiting included."""
    route, position, location = found.host.route, found.first_position, model.locations[found.first]
    if not (model.flags.limits_duration and solution.routes[route].stops):
        return False
    before, after = solution.visits[route, position - 1], solution.visits[route, position]
    leg_in, leg_out = (
        model.least[before.location, found.first],
        model.least[found.first, after.location],
    )
    arrival, legs = (
        arrival_at_next(before.depart, after, location, leg_in, leg_out),
        (leg_in, leg_out, after.leg),
    )
    _, duration = estimate_durations(model, solution, route, position, location, arrival, legs)
    return bool(duration > terms.max_duration + 1e-6)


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
