"""Puts unassigned stops at their cheapest positions.

This file has the search for plain problems, and `checked_insert` the one under side constraints.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.insertion.checked_insert import insert_checked
from netroute.solver.insertion.insertion_cost import (
    InsertionPolicy,
    arrival_at_next,
    insertion_cost,
)
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.objective import priority_offset
from netroute.solver.route.bounds import splice
from netroute.solver.route.load import has_room
from netroute.solver.solution import UNASSIGNED, Solution, drop_assigned
from netroute.solver.workspace import Workspace, sort_by, uniform

# A `nearby` insertion looks beside this many successors and predecessors each.
_NEIGHBOURS_TRIED = 20
# A first solution takes nearly all optional stops. The search can drop a route that does not pay,
# stop by stop, but it could hardly start one.
_EAGER_PRIZE_WEIGHT = 100.0


class Insertion(NamedTuple):
    """A position for a stop, and the estimated cost of inserting it there."""

    cost: float
    route: int  # -1 if no position was found.
    position: int  # The stop goes before the visit that is now at this position.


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
    policy = InsertionPolicy(False, 0.0, 0.3, True, 1.0, thorough, _EAGER_PRIZE_WEIGHT)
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
    """Insert the stop `single_stop[0]` at its cheapest position, with its partner if it has one.

    An idle vehicle is tried if `route_limit` allows. Returns the estimated cost, or infinity if no
    position was found. The stop comes in an array because kernels cannot allocate one for `splice`.
    """
    return _insert(model.constraints, model, solution, workspace, single_stop, route_limit, policy)


@inline
def _insert(
    constraints: SideConstraints | None,
    model: Model,
    solution: Solution,
    workspace: Workspace,
    single_stop: Ints,
    route_limit: int,
    policy: InsertionPolicy,
) -> float:
    stop, best = single_stop[0], Insertion(np.inf, -1, -1)
    if constraints is not None:
        return insert_checked(model, constraints, solution, workspace, stop, route_limit, policy)
    if policy.nearby:
        best = _try_beside_neighbours(model, solution, workspace, stop, policy, best)
    if best.route < 0:
        best = _try_used_routes(model, solution, workspace, stop, policy, best)
    if solution.totals.used < route_limit:
        best = _try_idle_vehicle(model, solution, workspace, stop, policy, best)
    if best.route >= 0:
        splice(model, solution, best.route, best.position, best.position, single_stop)
    return best.cost


@inline
def _cost_at(
    model: Model,
    solution: Solution,
    policy: InsertionPolicy,
    route: int,
    position: int,
    stop: int,
    limit: float,
) -> float:
    rates = (1.0, model.flags.travel_weight if model.flags.by_duration else 1.0)
    return insertion_cost(model, solution, policy, rates, route, position, stop, limit)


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
            cost = _cost_at(model, solution, policy, entry.route, position, stop, best.cost)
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
    for route in range(len(solution.routes)):
        end = solution.routes[route].stops + 2
        if end == 2 or not has_room(model, solution, route, stop):
            continue
        visits, position = solution.visits[route, :end], 0
        while True:
            position = _next_promising(model, visits, position, stop, best.cost)
            if position == 0:
                break
            cost = _cost_at(model, solution, policy, route, position, stop, best.cost)
            if cost < best.cost and uniform(workspace.random) >= policy.skip_probability:
                best = Insertion(cost, route, position)
    return best


@inline
def _next_promising(model: Model, visits: Records, after: int, stop: int, limit: float) -> int:
    """Return the next position that the stop's window and least detour leave open, or 0.

    Most positions fail here. In a loop of its own, the few values of this test stay in registers.
    """
    location, into, out_of = model.locations[stop], model.least_to[stop], model.least[stop]
    first_done = location.opens + location.service - TOLERANCE
    last_start = location.closes + TOLERANCE
    longest_detour = np.inf if model.flags.by_duration else limit
    for position in range(after + 1, len(visits)):
        # numba tests every signed index for being negative.
        before, visit = visits[np.uint64(position - 1)], visits[np.uint64(position)]
        if visit.latest < first_done:
            continue
        if before.depart > last_start:
            break
        leg_in, leg_out = into[np.uint64(before.location)], out_of[np.uint64(visit.location)]
        if (
            leg_in + leg_out - visit.leg < longest_detour
            and arrival_at_next(before.depart, visit, location, leg_in, leg_out) < np.inf
        ):
            return position
    return 0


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
            cost = _cost_at(model, solution, policy, route, 1, stop, best.cost)
            taken = cost < best.cost and uniform(workspace.random) >= policy.skip_probability
            return Insertion(cost, route, 1) if taken else best
    return best
