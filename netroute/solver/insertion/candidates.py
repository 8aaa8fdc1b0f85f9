"""Under side constraints: a way to put a stop or a pair into a route, and how it is judged."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Record
from netroute.common.jit import helper, inline
from netroute.solver.insertion.insertion_cost import (
    InsertionPolicy,
)
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.cost import PENALTY, tour_cost
from netroute.solver.route.rates import balance_rate, distance_of
from netroute.solver.solution import Solution
from netroute.solver.travel import leg_time
from netroute.solver.workspace import Workspace, uniform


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
    cost: float  # Of starting or changing the vehicle, and of taking the stop from its home.
    penalty: float  # What it pays for lateness and overtime now, if each check is in full.


class Candidate(NamedTuple):
    """One or two locations to insert, each before the visit that is now at its position."""

    cost: float
    host: Host
    first: int
    first_position: int
    second: int  # The drop of a pair, or a reload or the stop after one. -1 for none.
    second_position: int


@helper
def penalty_with(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    found: Candidate,
) -> float:
    """Return what the route would pay for lateness and overtime, or infinity for a broken rule."""
    tour, count = workspace.stops[1], 0
    for position in range(solution.routes[found.host.route].stops + 2):
        if position == found.first_position:
            tour[count], count = found.first, count + 1
        if position == found.second_position and found.second >= 0:
            tour[count], count = found.second, count + 1
        tour[count], count = solution.visits[found.host.route, position].location, count + 1
    if count - 2 > model.flags.max_stops:
        return np.inf
    return tour_cost(model, constraints, workspace, found.host.vehicle, tour[:count], PENALTY)[0]


@inline
def better_of(
    model: Model,
    constraints: SideConstraints,
    solution: Solution,
    workspace: Workspace,
    request: Request,
    found: Candidate,
    best: Candidate,
) -> Candidate:
    """Judge a candidate whose estimate is below the best so far. A full check adds any penalty."""
    if uniform(workspace.random) < request.policy.skip_probability:
        return best
    if not request.checks_each:
        return found
    added = penalty_with(model, constraints, solution, workspace, found) - found.host.penalty
    cost, host, first, first_position, second, second_position = found
    if (cost := cost + max(added, 0.0)) < best.cost:
        return Candidate(cost, host, first, first_position, second, second_position)
    return best


@inline
def rates_of(
    model: Model, terms: Record, solution: Solution, route: int, stop: int
) -> tuple[float, float]:
    """Return what another second of duration and of travel costs on this route."""
    if terms.balanced_day == 0:
        return terms.per_duration, terms.per_travel
    visits, summary = solution.visits[route], solution.routes[route]
    duration = max(summary.work, visits[summary.stops + 1].depart - visits[0].latest)
    steepness = balance_rate(terms, duration + model.locations[stop].service / 2)
    return terms.per_duration + steepness, terms.per_travel


@inline
def serve(
    model: Model, route: int, origin: int, target: int, depart: float, release: float
) -> float:
    """Drive to the target and serve it. Return the departure, or infinity if that is too late."""
    location = model.locations[target]
    if depart + model.least[origin, target] > location.closes + TOLERANCE:
        return np.inf
    start = max(depart + leg_time(model, route, origin, target, depart), location.opens, release)
    return float(start + location.service) if start <= location.closes + TOLERANCE else np.inf


@inline
def arc_cost(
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
