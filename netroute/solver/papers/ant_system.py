"""The elitist ant system of Van Woensel, Kerbache, Peremans and Vandaele.

An ant goes on only to stops with a positive saving, and prefers those that are near and that fill
its vehicle. Each route is then made 2-optimal, and shifted to its best start time.
"""

import math
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Record, records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.insertion.insert import post_insert
from netroute.solver.model import Model
from netroute.solver.objective import LEAST_GAIN, is_better
from netroute.solver.operators.ants import (
    Ant,
    add_option,
    arrival_at,
    column_of,
    draw_by_weight,
    move_ant,
)
from netroute.solver.operators.local_search import optimise_route
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import price
from netroute.solver.solution import (
    UNASSIGNED,
    Solution,
    clone_solution,
    copy_solution,
    drop_assigned,
    empty_solution,
)
from netroute.solver.travel import leg_time
from netroute.solver.workspace import Workspace, new_workspace, random_below

# The paper's parameters. A pair has the value for constant speeds, then the one for traffic.
_POWER = 5  # The exponent of pheromone, nearness and capacity use alike.
_PERSISTENCE = (0.75, 0.45)  # The share of the pheromone that outlasts a generation.
_GENERATIONS_PER_STOP = (1, 2)  # The length of a run.
_SPREAD = 0.3  # The share of a deposit that the next period gets: gamma.
_PERIOD_S = 1800.0  # The length of a period with separate pheromone.
# Parameters that the paper leaves open.
_SPREAD_PERIODS = 2  # How many periods to either side a deposit reaches.
_MOST_PERIODS = 48  # A day that would have more gets longer periods.
_MOST_ANTS = 50  # In a generation.
_LEAST_PHEROMONE = 1e-30  # Added at each update, so that no level decays to 0.

_STATE_FIELDS = [
    ("sent", np.int64),  # The ants so far.
    ("ants", np.int64),  # In a generation. There are as many elitist ants.
    ("run", np.int64),  # The ants of a run. The next run starts on fresh trails.
    ("persistence", float),  # The value of `_PERSISTENCE` that applies.
    ("start", float),  # The pheromone of fresh trails.
    ("day_start", float),  # The start of the first period.
    ("period", float),  # The length of a period.
]


class Pheromone(NamedTuple):
    """The pheromone by stop, neighbour and period, indexed like `operators.ants.Trails`."""

    levels: Floats  # What the ants of this generation follow.
    laid: Floats  # This generation's deposits, which are added to `levels` when it ends.
    state: Record  # With `_STATE_FIELDS`.


class AntSystem:
    """One thread's ant system. An iteration sends one ant."""

    has_reached_goal = False

    def __init__(self, model: Model, first: Solution, seed: int, stream: int) -> None:
        self._model, self._workspace = model, new_workspace(model, seed, stream)
        self.best, self._elite, self._trial = (clone_solution(model, first) for _ in range(3))
        self._empty, self._pheromone = empty_solution(model), new_pheromone(model, first)

    def work(self, iterations: int, progress: float) -> None:
        solutions = (self._empty, self._trial, self._elite, self.best)
        _send_ants(self._model, *solutions, self._workspace, self._pheromone, iterations)


def new_pheromone(model: Model, first: Solution) -> Pheromone:
    """Allocate the pheromone, and scale its parameters to the problem and the first solution."""
    time_dependent = int(model.flags.time_dependent)
    stops = len(first.unassigned)
    state = records(1, _STATE_FIELDS)[0]
    state.day_start = model.vehicles.earliest.min()
    horizon = max(model.vehicles.latest.max() - state.day_start, 1.0)
    periods = min(math.ceil(horizon / _PERIOD_S), _MOST_PERIODS) if time_dependent else 1
    state.period = _PERIOD_S if time_dependent and periods < _MOST_PERIODS else horizon / periods
    state.ants, state.persistence = min(stops, _MOST_ANTS), _PERSISTENCE[time_dependent]
    state.run = state.ants * stops * _GENERATIONS_PER_STOP[time_dependent]
    state.start = state.ants / (first.totals.cost + 1e-9)
    shape = (len(model.locations), model.successors.shape[1] + 1, periods)
    return Pheromone(np.zeros(shape), np.zeros(shape), state)


@kernel
def _send_ants(
    model: Model,
    empty: Solution,
    trial: Solution,
    elite: Solution,
    best: Solution,
    workspace: Workspace,
    pheromone: Pheromone,
    count: int,
) -> None:
    """Let `count` ants each build a solution in `trial`, and update the pheromone.

    `elite` is the best solution of the present run, and `best` that of all runs.
    """
    state = pheromone.state
    for _ in range(count):
        if state.sent % state.run == 0:
            _update_levels(pheromone, 0.0, state.start)
            elite.totals.cost, elite.totals.unassigned = np.inf, len(elite.unassigned)
        copy_solution(trial, empty, False)
        _build_ant_solution(model, trial, workspace, pheromone)
        if is_better(model, trial, elite, workspace, -LEAST_GAIN):
            copy_solution(elite, trial, False)
        if is_better(model, trial, best, workspace, -LEAST_GAIN):
            copy_solution(best, trial, False)
        deposit_pheromone(model, trial, pheromone, 1.0)
        state.sent += 1
        if state.sent % state.ants == 0:
            deposit_pheromone(model, elite, pheromone, float(state.ants))
            _update_levels(pheromone, state.persistence, _LEAST_PHEROMONE)


@helper
def _update_levels(pheromone: Pheromone, persistence: float, floor: float) -> None:
    """Evaporate all pheromone, add the deposits and `floor`, and clear the deposits."""
    levels, laid = pheromone.levels, pheromone.laid
    for row in range(levels.shape[0]):
        for column in range(levels.shape[1]):
            for period in range(levels.shape[2]):
                cell = row, column, period
                levels[cell], laid[cell] = persistence * levels[cell] + laid[cell] + floor, 0.0


@helper
def deposit_pheromone(model: Model, solution: Solution, pheromone: Pheromone, ants: float) -> None:
    """Deposit `ants` / cost on the solution's arcs: the paper's 1 / L for each ant.

    An arc gets the full amount in the period in which it is driven, and less in the periods around.
    """
    amount, periods = ants / (solution.totals.cost + 1e-9), pheromone.laid.shape[2]
    for route in range(len(solution.routes)):
        for position in range(solution.routes[route].stops):
            visit, after = solution.visits[route, position], solution.visits[route, position + 1]
            row, column = column_of(model, visit.location, after.location)
            now = _period_of(pheromone, visit.depart)
            first, last = max(now - _SPREAD_PERIODS, 0), min(now + _SPREAD_PERIODS, periods - 1)
            for period in range(first, last + 1 if column >= 0 else 0):
                pheromone.laid[row, column, period] += amount * _SPREAD ** abs(period - now)


@inline
def _period_of(pheromone: Pheromone, time: float) -> int:
    """Return the pheromone period that a time lies in."""
    state = pheromone.state
    return min(int((time - state.day_start) / state.period), pheromone.levels.shape[2] - 1)


@inline
def _build_ant_solution(
    model: Model, solution: Solution, workspace: Workspace, pheromone: Pheromone
) -> None:
    """Let one ant fill an empty solution, insert the stops it left, and apply 2-opt."""
    tour = workspace.stops[1]
    for route in range(len(solution.routes)):
        ant, size = Ant(route, model.vehicles[route].start, model.vehicles[route].earliest, 0.0), 0
        while size < model.flags.max_stops:
            count = _weigh_options(model, solution, workspace, pheromone, ant)
            if count == 0:
                break
            at_random = route == size == 0  # Each ant starts at a random stop.
            stop = (
                workspace.stops[0, random_below(workspace.random, count)]
                if at_random
                else draw_by_weight(workspace, count)
            )
            ant = move_ant(model, ant, stop)
            tour[size], solution.position_of[stop].route, size = stop, route, size + 1
        if size == 0:
            break
        splice(model, solution, route, 1, 1, tour[:size])
        drop_assigned(solution)
    post_insert(model, solution, workspace, len(solution.routes), True)
    price(model, solution, workspace)
    for route in range(len(solution.routes)):
        optimise_route(model, solution, workspace, route, False)


@helper
def _weigh_options(
    model: Model, solution: Solution, workspace: Workspace, pheromone: Pheromone, ant: Ant
) -> int:
    """List the stops that may come next, with their weights. Return how many.

    The stops go to `workspace.stops[0]`, and the weights to `workspace.keys`. Stops beyond the
    ant's neighbours are listed only if no neighbour is an option.
    """
    period, count = _period_of(pheromone, ant.time), 0
    at_depot = ant.location < model.flags.depot_count
    for k in range(0 if at_depot else model.successors.shape[1]):
        stop = model.successors[ant.location, k]
        if stop >= 0 and solution.position_of[stop].route == UNASSIGNED:
            weight = pheromone.levels[ant.location, k, period] * _visibility(model, ant, stop)
            count = add_option(workspace.stops[0], workspace.keys, count, stop, weight**_POWER)
    for stop in solution.unassigned[: 0 if count else solution.totals.unassigned]:
        if solution.position_of[stop].route == UNASSIGNED:
            weight = _visibility(model, ant, stop)
            weight *= pheromone.levels[stop, -1, period] if at_depot else 1.0
            count = add_option(workspace.stops[0], workspace.keys, count, stop, weight**_POWER)
    return count


@inline
def _visibility(model: Model, ant: Ant, stop: int) -> float:
    """Return nearness times capacity use, or 0 if the stop is infeasible or its saving negative."""
    leg, vehicle = arrival_at(model, ant, stop) - ant.time, model.vehicles[ant.route]
    if leg == np.inf:
        return 0.0
    if ant.location >= model.flags.depot_count:
        leg_to_depot = leg_time(model, ant.route, ant.location, vehicle.end, ant.time)
        if (
            leg_to_depot + leg_time(model, ant.route, vehicle.start, stop, ant.time)
            < leg - LEAST_GAIN
        ):
            return 0.0
    capacity_use = (ant.load + model.locations[stop].demand) / vehicle.capacity
    return (
        float(max(capacity_use, 1e-3) / max(leg, 1e-3)) if vehicle.capacity else 1 / max(leg, 1e-3)
    )
