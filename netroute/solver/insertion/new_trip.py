"""Under side constraints: the places for a stop beside a new reload."""

import numpy as np

from netroute.common.arrays import Record
from netroute.common.jit import helper, inline
from netroute.solver.insertion.candidates import (
    Candidate,
    Host,
    Request,
    arc_cost,
    better_of,
    rates_of,
    serve,
)
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.load import ON_LEAVING
from netroute.solver.route.order_rules import has_goods
from netroute.solver.solution import Solution
from netroute.solver.workspace import Workspace


@helper
def try_new_trip(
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
        rates_of(model, terms, solution, route, stop),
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
        held = hold_for_release(model, terms, solution, route, position - 1, release, held)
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
            cost += arc_cost(model, constraints, vehicle, rates, before.location, first)
            cost += arc_cost(model, constraints, vehicle, rates, first, second)
            cost += arc_cost(model, constraints, vehicle, rates, second, after.location)
            cost -= (solution.routes[route].stops > 0) * arc_cost(
                model, constraints, vehicle, rates, before.location, after.location
            )
            if cost >= best.cost:
                continue
            depart = serve(
                model, route, before.location, first, depart, release if second == stop else -np.inf
            )
            depart = serve(model, route, first, second, depart, -np.inf)
            found = Candidate(cost, host, first, position, second, position)
            if depart + model.least[second, after.location] <= after.latest + TOLERANCE:
                best = better_of(model, constraints, solution, workspace, request, found, best)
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
def hold_for_release(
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
