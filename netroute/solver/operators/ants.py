"""Ants that build routes, and their pheromone (Donati et al., sections 5.1, 5.2 and 5.6).

Pheromone is held in units of tau_0, which changes no choice.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Model
from netroute.solver.route.bounds import splice
from netroute.solver.route.load import within_capacity
from netroute.solver.solution import ABSENT, Solution, drop_seated
from netroute.solver.travel import leg_time
from netroute.solver.workspace import Scratch, below, uniform

EXPLOITATION = 0.9  # q0
EVAPORATION = 0.1  # rho
PERIODS = 4

# Equation 8 subtracts a count from a product of two times, so it depends on the unit of time. These
# give any problem the proportions of Solomon's, for which it was made.
_NEAR_LEG_UNITS = 10.0
_HORIZON_UNITS = 500.0

_SCALE_FIELDS = [("dawn", float), ("period", float), ("leg_unit", float), ("urgency_unit", float)]


class Trails(NamedTuple):
    # [stop, k, period]: on the arc to the stop's k-th neighbour. The last k is from the depot.
    pheromone: Floats
    left_out: Floats  # IN: how often each stop was absent.
    scale: Record


class Ant(NamedTuple):
    route: int
    place: int
    time: float
    load: float


def new_trails(model: Model) -> Trails:
    count, neighbours = model.successors.shape
    periods = PERIODS if model.rules.timed else 1
    dawn = model.vehicles.earliest.min()
    horizon = max(model.vehicles.latest.max() - dawn, 1.0)
    legs = np.take_along_axis(model.least, model.nearest[:, :6], 1)
    near_leg = np.mean(legs[np.isfinite(legs)]) or 1.0
    scale = records(1, _SCALE_FIELDS)
    scale[0] = (dawn, horizon / periods, near_leg / _NEAR_LEG_UNITS, horizon / _HORIZON_UNITS)
    return Trails(np.ones((count, neighbours + 1, periods)), np.zeros(count), scale[0])


@kernel
def build_routes(
    model: Model,
    solution: Solution,
    scratch: Scratch,
    trails: Trails,
    route_limit: int,
    greedy: bool,
) -> None:
    """Send one ant through the absent stops, with idle vehicles until `route_limit` are in use.

    A greedy ant on fresh trails gives the nearest-neighbour solution.
    """
    for route in range(len(solution.routes)):
        if solution.tally.absent == 0 or solution.tally.used >= route_limit:
            return
        if solution.routes[route].stops or solution.routes[route].frozen:
            continue
        ant = Ant(route, model.vehicles[route].start, model.vehicles[route].earliest, 0.0)
        tour, size = scratch.stops[1], 0
        starts = 1 if greedy else route_limit - solution.tally.used
        while size < model.rules.longest:
            count = _weigh_options(model, solution, scratch, trails, ant)
            if count == 0:
                break
            if size == 0 or greedy:
                stop = _one_of_best(scratch, count, starts)
            else:
                stop = _pseudo_random(scratch, count)
            _deposit(model, trails, ant.place, stop, ant.time, 1.0)  # The local update, equation 5.
            ant = step(model, ant, stop)
            tour[size], solution.seats[stop].route = stop, route
            size += 1
        splice(model, solution, route, 1, 1, tour[:size])
        drop_seated(solution)


@kernel
def reinforce(model: Model, solution: Solution, trails: Trails, amount: float) -> None:
    """The global update, equation 6."""
    for route in range(len(solution.routes)):
        for position in range(solution.routes[route].stops):
            visit, after = solution.visits[route, position], solution.visits[route, position + 1]
            _deposit(model, trails, visit.place, after.place, visit.depart, amount)


@inline
def _period(trails: Trails, time: float) -> int:
    return min(int((time - trails.scale.dawn) / trails.scale.period), trails.pheromone.shape[2] - 1)


@helper
def _deposit(
    model: Model, trails: Trails, origin: int, stop: int, time: float, amount: float
) -> None:
    row, column = column_of(model, origin, stop)
    if column >= 0:
        level, period = trails.pheromone[row, column], _period(trails, time)
        level[period] += EVAPORATION * (amount - level[period])


@helper
def column_of(model: Model, origin: int, stop: int) -> tuple[int, int]:
    """Where an arc's pheromone is. The column is -1 for an arc that has none."""
    if origin < model.rules.depots:
        return stop, model.successors.shape[1]
    for column in range(model.successors.shape[1]):
        if model.successors[origin, column] == stop:
            return origin, column
    return origin, -1


@inline
def step(model: Model, ant: Ant, stop: int) -> Ant:
    place = model.places[stop]
    start = max(ant.time + leg_time(model, ant.route, ant.place, stop, ant.time), place.opens)
    return Ant(ant.route, stop, start + place.service, ant.load + place.demand)


@helper
def _weigh_options(
    model: Model, solution: Solution, scratch: Scratch, trails: Trails, ant: Ant
) -> int:
    """List the stops that may come next in `scratch.stops[0]`, and equation 7 in `scratch.keys`."""
    period, count = _period(trails, ant.time), 0
    at_depot = ant.place < model.rules.depots
    for k in range(0 if at_depot else model.successors.shape[1]):
        stop = model.successors[ant.place, k]
        if stop >= 0 and solution.seats[stop].route == ABSENT:
            weight = trails.pheromone[ant.place, k, period] * _appeal(model, trails, ant, stop)
            count = offer(scratch.stops[0], scratch.keys, count, stop, weight)
    # Rather than go home half empty when no neighbour fits, look at all stops.
    for stop in solution.absent[: 0 if count else solution.tally.absent]:
        if solution.seats[stop].route == ABSENT:
            pheromone = trails.pheromone[stop, -1, period] if at_depot else 1.0
            weight = pheromone * _appeal(model, trails, ant, stop)
            count = offer(scratch.stops[0], scratch.keys, count, stop, weight)
    return count


@inline
def offer(options: Ints, weights: Floats, count: int, stop: int, weight: float) -> int:
    options[count], weights[count] = stop, weight
    return count + (weight > 0)


@inline
def arrival_at(model: Model, ant: Ant, stop: int) -> float:
    """Infinite if going there breaks one of the constraints of section 5.1.1."""
    place, vehicle = model.places[stop], model.vehicles[ant.route]
    too_heavy = not within_capacity(model, ant.route, ant.load + place.demand)
    if too_heavy or ant.time + model.least[ant.place, stop] > place.closes + TOLERANCE:
        return np.inf
    arrival = ant.time + leg_time(model, ant.route, ant.place, stop, ant.time)
    done = max(arrival, place.opens) + place.service
    home = done + leg_time(model, ant.route, stop, vehicle.end, done)
    in_time = (
        max(arrival, place.opens) <= place.closes + TOLERANCE and home <= vehicle.latest + TOLERANCE
    )
    return arrival if in_time else np.inf


@inline
def _appeal(model: Model, trails: Trails, ant: Ant, stop: int) -> float:
    """Equation 8, or 0 if the stop is infeasible."""
    place, arrival = model.places[stop], arrival_at(model, ant, stop)
    if arrival == np.inf:
        return 0.0
    start = max(arrival, place.opens)
    delay = (start - ant.time) / trails.scale.leg_unit
    urgency = (place.closes - arrival) / trails.scale.urgency_unit
    return float(1 / max(1.0, delay * urgency - trails.left_out[stop]))


@helper
def _one_of_best(scratch: Scratch, count: int, among: int) -> int:
    """Any of the few most attractive options: the paper's stand-in for duplicated depots."""
    best = 0
    for _ in range(1 + below(scratch.random, min(among, count))):
        for k in range(count):
            if scratch.keys[k] > scratch.keys[best]:
                best = k
        scratch.keys[best] = 0.0
    return int(scratch.stops[0, best])


@helper
def _pseudo_random(scratch: Scratch, count: int) -> int:
    """Mostly the most attractive option, and otherwise one in proportion to its weight."""
    if uniform(scratch.random) < EXPLOITATION:
        return _one_of_best(scratch, count, 1)
    return drawn_by_weight(scratch, count)


@helper
def drawn_by_weight(scratch: Scratch, count: int) -> int:
    total, chosen = 0.0, 0
    for k in range(count):
        total += scratch.keys[k]
        if uniform(scratch.random) * total < scratch.keys[k]:
            chosen = k
    return int(scratch.stops[0, chosen])
