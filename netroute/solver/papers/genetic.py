"""The genetic algorithm of Okhrin and Richter (2009), section 6.

The paper gives no values for its parameters. A population that has converged is started afresh.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record, Records, records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model
from netroute.solver.objective import LEAST_GAIN, is_better, priority_offset
from netroute.solver.operators.exchange import Move, apply, local_gain
from netroute.solver.operators.insert import InsertionPolicy, insert
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import price
from netroute.solver.route.load import within_capacity
from netroute.solver.solution import (
    UNASSIGNED,
    Solution,
    clone_solution,
    copy_solution,
    drop_assigned,
    mark_unassigned,
)
from netroute.solver.workspace import Workspace, new_workspace, random_below, shuffle, uniform

_TOURNAMENT = 4
_SELECTION_PRESSURE = 0.8
_CROSSOVER_RATE = 0.9
_MUTATION_RATE = 0.1
_ELITE = 2
_APPEND_ATTEMPTS = 100
_SWAP_ATTEMPTS = 10
_PATIENCE = 60  # Generations without a fitter individual.


_SIZE = 200
_FITNESS_FIELDS = [("missed", float), ("used", np.int64), ("cost", float)]
_POPULATION_FIELDS = [
    ("members", np.int64),
    ("generation", np.int64),
    ("filled", np.int64),  # The individuals of this generation so far.
    ("stalled", np.int64),
    ("founded", np.int64),  # How often the population was started afresh.
]


class Population(NamedTuple):
    """A row for each individual. Generations take the two halves in turn."""

    stops: Ints  # Route after route.
    sizes: Ints  # Of each vehicle's route.
    fitness: Records
    state: Record


class Genetic:
    """An iteration makes one individual."""

    has_reached_goal = False

    def __init__(self, model: Model, first: Solution, seed: int, stream: int) -> None:
        self._model, self._workspace = model, new_workspace(model, seed, stream)
        self.best, self._child = clone_solution(model, first), clone_solution(model, first)
        self._population = new_population(model)

    def work(self, iterations: int, progress: float) -> None:
        _breed(self._model, self._population, self._child, self.best, self._workspace, iterations)


@kernel
def _breed(
    model: Model,
    population: Population,
    child: Solution,
    best: Solution,
    workspace: Workspace,
    count: int,
) -> None:
    state = population.state
    for _ in range(count):
        if state.generation > 0:
            _offspring(model, population, child, workspace)
        elif state.founded == state.filled == 0:
            copy_solution(child, best, False)  # When re-planning, these are the present routes.
        else:
            _found(model, population, child, workspace)
        store(model, population, child, (state.generation % 2) * state.members + state.filled)
        if is_better(model, child, best, workspace, -LEAST_GAIN):
            copy_solution(best, child, False)
        state.filled += 1
        if state.filled == state.members:
            _end_generation(population)


@helper
def _end_generation(population: Population) -> None:
    """The fittest of the old generation replace the least fit of the new."""
    state = population.state
    new, old = (state.generation % 2) * state.members, (1 - state.generation % 2) * state.members
    fittest, before = _extreme(population, new, True), _extreme(population, old, True)
    improved = state.generation == 0 or is_fitter(population, fittest, before)
    for _ in range(_ELITE if state.generation else 0):
        elite, worst = _extreme(population, old, True), _extreme(population, new, False)
        for k in range(population.stops.shape[1]):
            population.stops[worst, k] = population.stops[elite, k]
        for k in range(population.sizes.shape[1]):
            population.sizes[worst, k] = population.sizes[elite, k]
        population.fitness[worst] = population.fitness[elite]
        population.fitness[elite].missed = np.inf
    state.generation, state.filled = state.generation + 1, 0
    state.stalled = 0 if improved else state.stalled + 1
    if state.stalled > _PATIENCE:
        state.generation, state.stalled, state.founded = 0, 0, state.founded + 1


@inline
def _extreme(population: Population, first: int, fittest: bool) -> int:
    chosen = first
    for row in range(first + 1, first + population.state.members):
        if is_fitter(population, row, chosen) == fittest:
            chosen = row
    return chosen


@helper
def _tournament(population: Population, workspace: Workspace) -> int:
    """Mostly the fittest of a few, and otherwise one of the rest of them (Figure 2)."""
    state = population.state
    first = (1 - state.generation % 2) * state.members
    winner = loser = first + random_below(workspace.random, state.members)
    for losers in range(1, _TOURNAMENT):
        rival = first + random_below(workspace.random, state.members)
        if is_fitter(population, rival, winner):
            winner, rival = rival, winner
        loser = rival if random_below(workspace.random, losers) == 0 else loser
    return int(winner if uniform(workspace.random) < _SELECTION_PRESSURE else loser)


@inline
def _offspring(model: Model, population: Population, child: Solution, workspace: Workspace) -> None:
    """Best-cost route crossover (Figure 3), and then maybe a mutation."""
    parent, removed = _tournament(population, workspace), population.stops[0, :0]
    if uniform(workspace.random) < _CROSSOVER_RATE:
        mate = _tournament(population, workspace)
        first, end = _random_route(population, mate, workspace)
        removed = population.stops[mate, first:end]
    load(model, population, parent, removed, child, workspace)
    _reinsert(model, child, workspace)
    if uniform(workspace.random) < _MUTATION_RATE:
        _swap_similar(model, child, workspace)
    if price(model, child, workspace) == np.inf:
        load(model, population, parent, removed[:0], child, workspace)
        price(model, child, workspace)


@inline
def _random_route(population: Population, row: int, workspace: Workspace) -> tuple[int, int]:
    chosen, start, seen = (0, 0), 0, 0
    for size in population.sizes[row]:
        seen += size > 0
        if size > 0 and random_below(workspace.random, seen) == 0:
            chosen = start, start + size
        start += size
    return chosen


@helper
def _reinsert(model: Model, child: Solution, workspace: Workspace) -> None:
    """In random order, each at its cheapest place. Where vehicles count, a new one comes last."""
    stops, policy = (
        child.unassigned[: child.totals.unassigned],
        InsertionPolicy(False, 0.0, 0.3, True, 1.0, False),
    )
    shuffle(workspace.random, stops)
    most = min(len(child.routes), model.flags.max_routes)
    for k in range(len(stops)):
        limit = child.totals.used if model.flags.fewest_vehicles else most
        if (
            insert(model, child, workspace, stops[k : k + 1], limit, policy) == np.inf
            and limit < most
        ):
            insert(model, child, workspace, stops[k : k + 1], most, policy)
    drop_assigned(child)


@inline
def _swap_similar(model: Model, child: Solution, workspace: Workspace) -> None:
    """Swap a stop with the one of another route whose window opens closest (Figure 4)."""
    locations, position_of, depot_count = (
        model.locations,
        child.position_of,
        model.flags.depot_count,
    )
    for _ in range(_SWAP_ATTEMPTS):
        stop, mate, least = (
            depot_count + random_below(workspace.random, len(child.unassigned)),
            -1,
            np.inf,
        )
        for other in range(
            depot_count, len(locations) if position_of[stop].route != UNASSIGNED else 0
        ):
            gap = abs(locations[other].opens - locations[stop].opens) + 1e-3 * uniform(
                workspace.random
            )
            if gap < least and position_of[other].route not in (
                UNASSIGNED,
                position_of[stop].route,
            ):
                mate, least = other, gap
        one, two = position_of[stop], position_of[max(mate, depot_count)]
        move = Move(
            one.route, one.position, one.position + 1, two.route, two.position, two.position + 1
        )
        if mate >= 0 and local_gain(model, child, workspace, move) > -np.inf:
            apply(model, child, workspace, move)
            return


@inline
def _found(model: Model, population: Population, child: Solution, workspace: Workspace) -> None:
    """Each route starts with the stop that opens first, and takes random ones while any fits."""
    load(model, population, -1, population.stops[0, :0], child, workspace)
    for route in range(min(len(child.routes), model.flags.max_routes)):
        failures = 0
        while child.totals.unassigned and failures < _APPEND_ATTEMPTS:
            k = random_below(workspace.random, child.totals.unassigned)
            if child.routes[route].stops == failures == 0:
                k = _first_to_open(model, child.unassigned[: child.totals.unassigned])
            failures = (
                0
                if _appended(model, child, workspace, route, child.unassigned[k : k + 1])
                else failures + 1
            )
    _reinsert(model, child, workspace)
    price(model, child, workspace)


@inline
def _first_to_open(model: Model, stops: Ints) -> int:
    first = 0
    for k in range(len(stops)):
        first = (
            k if model.locations[stops[k]].opens < model.locations[stops[first]].opens else first
        )
    return first


@helper
def _appended(model: Model, child: Solution, workspace: Workspace, route: int, one: Ints) -> bool:
    summary, location = child.routes[route], model.locations[one[0]]
    end = summary.stops + 1
    too_heavy = not within_capacity(model, route, summary.load + location.demand)
    if (
        too_heavy
        or end > model.flags.max_stops
        or child.visits[route, end - 1].depart > location.closes
    ):
        return False
    splice(model, child, route, end, end, one)
    if price(model, child, workspace) < np.inf:
        drop_assigned(child)
        return True
    splice(model, child, route, end, end + 1, one[:0])
    child.position_of[one[0]].route = UNASSIGNED
    return False


def new_population(model: Model) -> Population:
    state = records(1, _POPULATION_FIELDS)[0]
    state.members = _SIZE
    stops, sizes = (
        np.zeros((2 * _SIZE, len(of)), np.int32) for of in (model.locations, model.vehicles)
    )
    return Population(stops, sizes, records(2 * _SIZE, _FITNESS_FIELDS), state)


@inline
def is_fitter(population: Population, row: int, other: int) -> bool:
    ours, theirs = population.fitness[row], population.fitness[other]
    if ours.missed != theirs.missed:
        return bool(ours.missed < theirs.missed)
    if ours.used != theirs.used:
        return bool(ours.used < theirs.used)
    return bool(ours.cost < theirs.cost - LEAST_GAIN)


@helper
def store(model: Model, population: Population, solution: Solution, row: int) -> None:
    count, fitness = 0, population.fitness[row]
    for route in range(len(solution.routes)):
        size = population.sizes[row, route] = solution.routes[route].stops
        for position in range(1, size + 1):
            population.stops[row, count], count = (
                solution.visits[route, position].location,
                count + 1,
            )
    fitness.missed = np.inf if solution.totals.cost == np.inf else 0.0
    for stop in solution.unassigned[: solution.totals.unassigned]:
        fitness.missed += 1 + priority_offset(model.constraints, stop)
    fitness.used, fitness.cost = (
        solution.totals.used * model.flags.fewest_vehicles,
        solution.totals.cost,
    )


@helper
def load(
    model: Model,
    population: Population,
    row: int,
    removed: Ints,
    solution: Solution,
    workspace: Workspace,
) -> None:
    """Make the solution an individual without some of its stops. Row -1 has no stops at all."""
    is_removed, tour, start = workspace.stops[2], workspace.stops[0], 0
    for stop in range(len(model.locations)):
        is_removed[stop], solution.position_of[stop].route = 0, UNASSIGNED
    for stop in removed:
        is_removed[stop] = 1
    for route in range(len(solution.routes)):
        size, count = population.sizes[row, route] if row >= 0 else 0, 0
        for stop in population.stops[row, start : start + size]:
            tour[count], count = stop, count + 1 - is_removed[stop]
        if count or solution.routes[route].stops:
            splice(model, solution, route, 1, solution.routes[route].stops + 1, tour[:count])
        start += size
    solution.totals.unassigned = 0
    for stop in range(model.flags.depot_count, len(model.locations)):
        if solution.position_of[stop].route == UNASSIGNED:
            mark_unassigned(solution, stop)
