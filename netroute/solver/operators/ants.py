"""Ants that build routes, and their pheromone (Donati et al., sections 5.1, 5.2 and 5.6).

Pheromone is held in units of its initial level tau_0. The scale does not affect an ant's choices.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import PENALTY, tour_cost
from netroute.solver.route.load import within_capacity
from netroute.solver.settings import ColonyParameters
from netroute.solver.solution import UNASSIGNED, Solution, drop_assigned
from netroute.solver.travel import leg_time
from netroute.solver.workspace import Workspace, random_below, uniform

PERIODS = 4  # The parts of the working day with separate pheromone, if travel is time-dependent.

# Equation 8 subtracts a count from a product of two times, so it depends on the unit of time. It
# was made for Solomon's instances, so times are scaled to match them: a leg between near stops has
# the first number of units, and the working day the second.
_NEAR_LEG_UNITS = 10.0
_HORIZON_UNITS = 500.0

_SCALE_FIELDS = [
    ("day_start", float),  # The start of the first period.
    ("period", float),  # The length of a period.
    ("leg_unit", float),  # Equation 8's unit for the time until service starts.
    ("urgency_unit", float),  # Its unit for the time until the window closes.
    ("q0", float),  # As in `ColonyParameters`.
    ("rho", float),
]


class Trails(NamedTuple):
    """What a colony's ants have learnt: pheromone, and which stops are hard to assign."""

    # [stop, k, period]: on the arc to the stop's k-th neighbour. The last k is from the depot.
    pheromone: Floats
    times_unassigned: Floats  # The paper's IN: how often each stop was left unassigned.
    scale: Record  # With `_SCALE_FIELDS`.


class Ant(NamedTuple):
    """A vehicle whose route is being built: where it is, when it can leave, and its load so far."""

    route: int
    location: int
    time: float
    load: float


def new_trails(model: Model, parameters: ColonyParameters) -> Trails:
    """Return trails with the initial pheromone on every arc."""
    count, neighbours = model.successors.shape
    periods = PERIODS if model.flags.time_dependent else 1
    day_start = model.vehicles.earliest.min()
    horizon = max(model.vehicles.latest.max() - day_start, 1.0)
    legs = np.take_along_axis(model.least, model.nearest[:, :6], 1)
    near_leg = np.mean(legs[np.isfinite(legs)]) or 1.0
    scale = records(1, _SCALE_FIELDS)
    units = near_leg / _NEAR_LEG_UNITS, horizon / _HORIZON_UNITS
    scale[0] = (day_start, horizon / periods, *units, parameters.q0, parameters.rho)
    return Trails(np.ones((count, neighbours + 1, periods)), np.zeros(count), scale[0])


@kernel
def build_routes(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    trails: Trails,
    route_limit: int,
    greedy: bool,
) -> None:
    """Let one ant put unassigned stops into idle vehicles, until `route_limit` are in use.

    A greedy ant on fresh trails gives the nearest-neighbour solution.
    """
    for route in range(len(solution.routes)):
        if solution.totals.unassigned == 0 or solution.totals.used >= route_limit:
            return
        if solution.routes[route].stops or solution.routes[route].frozen:
            continue
        ant = Ant(route, model.vehicles[route].start, model.vehicles[route].earliest, 0.0)
        tour, size = workspace.stops[1][1:], 0
        starts = 1 if greedy else route_limit - solution.totals.used
        while size < model.flags.max_stops:
            count = _weigh_options(model, solution, workspace, trails, ant)
            if count == 0:
                break
            if size == 0 or greedy:
                stop = _draw_among_best(workspace, count, starts)
            else:
                stop = _draw_pseudo_random(workspace, count, trails.scale.q0)
            tour[size] = stop
            if not _may_end_here(model.constraints, model, workspace, route, size + 1):
                break
            # The local pheromone update, equation 5.
            _deposit(model, trails, ant.location, stop, ant.time, 1.0)
            ant = move_ant(model, ant, stop)
            solution.position_of[stop].route = route
            size += 1
        splice(model, solution, route, 1, 1, tour[:size])
        drop_assigned(solution)


@inline
def _may_end_here(
    constraints: SideConstraints | None, model: Model, workspace: Workspace, route: int, size: int
) -> bool:
    """Tell whether the ant's first `size` stops keep the side constraints as a route.

    Ants weigh only the plain rules, so their route ends before the first stop that breaks another.
    """
    if constraints is None:
        return True
    tour = workspace.stops[1][: size + 2]
    tour[0], tour[-1] = model.vehicles[route].start, model.vehicles[route].end
    return tour_cost(model, constraints, workspace, route, tour, PENALTY)[0] == 0


@kernel
def reinforce(model: Model, solution: Solution, trails: Trails, amount: float) -> None:
    """Move the pheromone on the solution's arcs towards `amount` (global update, equation 6)."""
    for route in range(len(solution.routes)):
        for position in range(solution.routes[route].stops):
            visit, after = solution.visits[route, position], solution.visits[route, position + 1]
            _deposit(model, trails, visit.location, after.location, visit.depart, amount)


@inline
def _period_of(trails: Trails, time: float) -> int:
    """Return the pheromone period that a time lies in."""
    return min(
        int((time - trails.scale.day_start) / trails.scale.period), trails.pheromone.shape[2] - 1
    )


@helper
def _deposit(
    model: Model, trails: Trails, origin: int, stop: int, time: float, amount: float
) -> None:
    """Move an arc's pheromone at this time towards `amount`, by the share rho."""
    row, column = column_of(model, origin, stop)
    if column >= 0:
        level, period = trails.pheromone[row, column], _period_of(trails, time)
        level[period] += trails.scale.rho * (amount - level[period])


@helper
def column_of(model: Model, origin: int, stop: int) -> tuple[int, int]:
    """Return the row and column of an arc's pheromone. The column is -1 if the arc has none."""
    if origin < model.flags.depot_count:
        return stop, model.successors.shape[1]
    for column in range(model.successors.shape[1]):
        if model.successors[origin, column] == stop:
            return origin, column
    return origin, -1


@inline
def move_ant(model: Model, ant: Ant, stop: int) -> Ant:
    """Return the ant after it has driven to the stop and served it."""
    location = model.locations[stop]
    start = max(ant.time + leg_time(model, ant.route, ant.location, stop, ant.time), location.opens)
    return Ant(ant.route, stop, start + location.service, ant.load + location.demand)


@helper
def _weigh_options(
    model: Model, solution: Solution, workspace: Workspace, trails: Trails, ant: Ant
) -> int:
    """List the stops that may come next, with their weights by equation 7. Return how many.

    The stops go to `workspace.stops[0]`, and the weights to `workspace.keys`.
    """
    period, count = _period_of(trails, ant.time), 0
    at_depot = ant.location < model.flags.depot_count
    for k in range(0 if at_depot else model.successors.shape[1]):
        stop = model.successors[ant.location, k]
        if stop >= 0 and solution.position_of[stop].route == UNASSIGNED:
            weight = trails.pheromone[ant.location, k, period] * _attractiveness(
                model, trails, ant, stop
            )
            count = add_option(workspace.stops[0], workspace.keys, count, stop, weight)
    # Rather than go home half empty when no neighbour fits, look at all stops.
    for stop in solution.unassigned[: 0 if count else solution.totals.unassigned]:
        if solution.position_of[stop].route == UNASSIGNED:
            pheromone = trails.pheromone[stop, -1, period] if at_depot else 1.0
            weight = pheromone * _attractiveness(model, trails, ant, stop)
            count = add_option(workspace.stops[0], workspace.keys, count, stop, weight)
    return count


@inline
def add_option(options: Ints, weights: Floats, count: int, stop: int, weight: float) -> int:
    """Append the stop and its weight if the weight is positive. Return the new count."""
    options[count], weights[count] = stop, weight
    return count + (weight > 0)


@inline
def arrival_at(model: Model, ant: Ant, stop: int) -> float:
    """Return the ant's arrival at the stop, or infinity if that breaks a rule of section 5.1.1.

    The rules are the capacity, the stop's time window, and a return to the depot in time.
    """
    location, vehicle = model.locations[stop], model.vehicles[ant.route]
    too_heavy = not within_capacity(model, ant.route, ant.load + location.demand)
    if too_heavy or ant.time + model.least[ant.location, stop] > location.closes + TOLERANCE:
        return np.inf
    arrival = ant.time + leg_time(model, ant.route, ant.location, stop, ant.time)
    depart = max(arrival, location.opens) + location.service
    return_time = depart + leg_time(model, ant.route, stop, vehicle.end, depart)
    in_time = (
        max(arrival, location.opens) <= location.closes + TOLERANCE
        and return_time <= vehicle.latest + TOLERANCE
    )
    return arrival if in_time else np.inf


@inline
def _attractiveness(model: Model, trails: Trails, ant: Ant, stop: int) -> float:
    """Return the stop's heuristic value by equation 8, or 0 if the stop is infeasible."""
    location, arrival = model.locations[stop], arrival_at(model, ant, stop)
    if arrival == np.inf:
        return 0.0
    start = max(arrival, location.opens)
    delay = (start - ant.time) / trails.scale.leg_unit
    urgency = (location.closes - arrival) / trails.scale.urgency_unit
    return float(1 / max(1.0, delay * urgency - trails.times_unassigned[stop]))


@helper
def _draw_among_best(workspace: Workspace, count: int, among: int) -> int:
    """Draw one of the `among` most attractive stops: the paper's stand-in for duplicated depots."""
    best = 0
    for _ in range(1 + random_below(workspace.random, min(among, count))):
        for k in range(count):
            if workspace.keys[k] > workspace.keys[best]:
                best = k
        workspace.keys[best] = 0.0
    return int(workspace.stops[0, best])


@helper
def _draw_pseudo_random(workspace: Workspace, count: int, q0: float) -> int:
    """Take the most attractive stop with the chance q0, and otherwise draw by weight."""
    if uniform(workspace.random) < q0:
        return _draw_among_best(workspace, count, 1)
    return draw_by_weight(workspace, count)


@helper
def draw_by_weight(workspace: Workspace, count: int) -> int:
    """Draw one of the first `count` listed stops, in proportion to its weight."""
    total, chosen = 0.0, 0
    for k in range(count):
        total += workspace.keys[k]
        if uniform(workspace.random) * total < workspace.keys[k]:
            chosen = k
    return int(workspace.stops[0, chosen])
