"""Under side constraints: the positions for a pickup and its drop."""

import numpy as np

from netroute.common.jit import helper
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
from netroute.solver.solution import Solution
from netroute.solver.workspace import Workspace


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
    rates = rates_of(model, constraints.kinds[vehicle.kind], solution, route, pickup)
    room = constraints.capacity[vehicle.kind, 0] + TOLERANCE - constraints.pickup[pickup, 0]
    services = model.locations[pickup].service + model.locations[drop].service
    for first in range(1, size + 2):
        before, here = visits[first - 1], pickup
        if before.depart > model.locations[pickup].closes + TOLERANCE:
            break
        if visits[first].latest < model.locations[pickup].opens:
            continue
        base = host.cost + rates[0] * services
        base += arc_cost(model, constraints, vehicle, rates, before.location, pickup)
        base += arc_cost(model, constraints, vehicle, rates, pickup, visits[first].location)
        base -= (size > 0) * arc_cost(
            model, constraints, vehicle, rates, before.location, visits[first].location
        )
        time = (
            serve(model, route, before.location, pickup, before.depart, -np.inf)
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
            cost = base + arc_cost(model, constraints, vehicle, rates, here, drop)
            cost += arc_cost(model, constraints, vehicle, rates, drop, after.location)
            cost -= arc_cost(model, constraints, vehicle, rates, here, after.location)
            if cost < best.cost:
                arrival = (
                    serve(model, route, here, drop, time, -np.inf)
                    + model.least[drop, after.location]
                )
                found = Candidate(cost, host, pickup, first, drop, second)
                if arrival <= after.latest + TOLERANCE:
                    best = better_of(model, constraints, solution, workspace, request, found, best)
            if (
                after.location < model.flags.depot_count
                or time + model.least[here, after.location] > after.latest + TOLERANCE
            ):
                break
            here, time = after.location, serve(model, route, here, after.location, time, -np.inf)
    return best
