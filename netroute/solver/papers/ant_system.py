"""The elitist ant system of Van Woensel, Kerbache, Peremans and Vandaele.

An ant goes on only to stops with a positive saving, and prefers those that are near and that fill
its vehicle. Each route is then made 2-optimal, and shifted to its best start time.
"""

import math
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Record, records
from netroute.common.jit import helper, inline, kernel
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
from netroute.solver.operators.insert import post_insert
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

# The paper's parameters. Those in pairs are for constant speeds, and for traffic.
_POWER = 5  # Of pheromone, nearness and capacity use alike.
_PERSISTENCE = (0.75, 0.45)
_GENERATIONS_A_STOP = (1, 2)
_SPREAD = 0.3  # The share of a deposit that the next period gets: gamma.
_PERIOD_S = 1800.0
# These it leaves open.
_SPREAD_PERIODS = 2
_MOST_PERIODS = 48
_MOST_ANTS = 50
_LEAST_PHEROMONE = 1e-30

_STATE_FIELDS = [
    ("sent", np.int64),
    ("ants", np.int64),  # In a generation. There are as many elitist ones.
    ("run", np.int64),  # The ants of a run. The next one starts on fresh trails.
    ("persistence", float),
    ("start", float),  # The pheromone of fresh trails.
    ("day_start", float),
    ("period", float),
]


class Pheromone(NamedTuple):
    """By stop, neighbour and period, as in `ants`."""

    levels: Floats
    laid: Floats  # By this generation so far.
    state: Record


class AntSystem:
    has_reached_goal = False

    def __init__(self, model: Model, first: Solution, seed: int, stream: int) -> None:
        self._model, self._workspace = model, new_workspace(model, seed, stream)
        self.best, self._elite, self._trial = (clone_solution(model, first) for _ in range(3))
        self._nothing, self._pheromone = empty_solution(model), new_pheromone(model, first)

    def work(self, iterations: int, progress: float) -> None:
        solutions = (self._nothing, self._trial, self._elite, self.best)
        _send_ants(self._model, *solutions, self._workspace, self._pheromone, iterations)


def new_pheromone(model: Model, first: Solution) -> Pheromone:
    time_dependent, stops, state = (
        int(model.flags.time_dependent),
        len(first.unassigned),
        records(1, _STATE_FIELDS)[0],
    )
    state.day_start = model.vehicles.earliest.min()
    horizon = max(model.vehicles.latest.max() - state.day_start, 1.0)
    periods = min(math.ceil(horizon / _PERIOD_S), _MOST_PERIODS) if time_dependent else 1
    state.period = _PERIOD_S if time_dependent and periods < _MOST_PERIODS else horizon / periods
    state.ants, state.persistence = min(stops, _MOST_ANTS), _PERSISTENCE[time_dependent]
    state.run = state.ants * stops * _GENERATIONS_A_STOP[time_dependent]
    state.start = state.ants / (first.totals.cost + 1e-9)
    shape = (len(model.locations), model.successors.shape[1] + 1, periods)
    return Pheromone(np.zeros(shape), np.zeros(shape), state)


@kernel
def _send_ants(
    model: Model,
    nothing: Solution,
    trial: Solution,
    elite: Solution,
    best: Solution,
    workspace: Workspace,
    pheromone: Pheromone,
    count: int,
) -> None:
    """`elite` is the best solution of the present run, and `best` that of all."""
    state = pheromone.state
    for _ in range(count):
        if state.sent % state.run == 0:
            _update(pheromone, 0.0, state.start)
            elite.totals.cost, elite.totals.unassigned = np.inf, len(elite.unassigned)
        copy_solution(trial, nothing, False)
        _build(model, trial, workspace, pheromone)
        if is_better(model, trial, elite, workspace, -LEAST_GAIN):
            copy_solution(elite, trial, False)
        if is_better(model, trial, best, workspace, -LEAST_GAIN):
            copy_solution(best, trial, False)
        lay(model, trial, pheromone, 1.0)
        state.sent += 1
        if state.sent % state.ants == 0:
            lay(model, elite, pheromone, float(state.ants))
            _update(pheromone, state.persistence, _LEAST_PHEROMONE)


@helper
def _update(pheromone: Pheromone, persistence: float, floor: float) -> None:
    levels, laid = pheromone.levels, pheromone.laid
    for row in range(levels.shape[0]):
        for column in range(levels.shape[1]):
            for period in range(levels.shape[2]):
                at = row, column, period
                levels[at], laid[at] = persistence * levels[at] + laid[at] + floor, 0.0


@kernel
def lay(model: Model, solution: Solution, pheromone: Pheromone, ants: float) -> None:
    """1 / L on each arc in the period in which it is driven, and less in the periods around."""
    amount, periods = ants / (solution.totals.cost + 1e-9), pheromone.laid.shape[2]
    for route in range(len(solution.routes)):
        for position in range(solution.routes[route].stops):
            visit, after = solution.visits[route, position], solution.visits[route, position + 1]
            row, column = column_of(model, visit.location, after.location)
            now = _period(pheromone, visit.depart)
            first, last = max(now - _SPREAD_PERIODS, 0), min(now + _SPREAD_PERIODS, periods - 1)
            for period in range(first, last + 1 if column >= 0 else 0):
                pheromone.laid[row, column, period] += amount * _SPREAD ** abs(period - now)


@inline
def _period(pheromone: Pheromone, time: float) -> int:
    state = pheromone.state
    return min(int((time - state.day_start) / state.period), pheromone.levels.shape[2] - 1)


@inline
def _build(model: Model, solution: Solution, workspace: Workspace, pheromone: Pheromone) -> None:
    tour = workspace.stops[1]
    for route in range(len(solution.routes)):
        ant, size = Ant(route, model.vehicles[route].start, model.vehicles[route].earliest, 0.0), 0
        while size < model.flags.max_stops:
            count = _weigh_options(model, solution, workspace, pheromone, ant)
            if count == 0:
                break
            at_random = route == size == 0  # Each ant starts at a stop of its own.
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
    """List the stops that may come next in `workspace.stops[0]`, and their weights in its keys."""
    period, count = _period(pheromone, ant.time), 0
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
    """Nearness times capacity use. 0 if the stop is infeasible, or saves nothing."""
    leg, vehicle = arrival_at(model, ant, stop) - ant.time, model.vehicles[ant.route]
    if leg == np.inf:
        return 0.0
    if ant.location >= model.flags.depot_count:
        home = leg_time(model, ant.route, ant.location, vehicle.end, ant.time)
        if home + leg_time(model, ant.route, vehicle.start, stop, ant.time) < leg - LEAST_GAIN:
            return 0.0
    use = (ant.load + model.locations[stop].demand) / vehicle.capacity
    return float(max(use, 1e-3) / max(leg, 1e-3)) if vehicle.capacity else 1 / max(leg, 1e-3)
