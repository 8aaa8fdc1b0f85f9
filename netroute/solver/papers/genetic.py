"""The genetic algorithm of Okhrin and Richter (2009), section 6.

The paper gives no values for its parameters. A population that has converged is started afresh.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record, Records, records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.insertion.insert import insert
from netroute.solver.insertion.insertion_cost import InsertionPolicy
from netroute.solver.model import Model
from netroute.solver.objective import LEAST_GAIN, is_better, priority_offset
from netroute.solver.operators.exchange import Move, apply, local_gain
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

_TOURNAMENT_SIZE = 4  # The individuals drawn to select one parent.
_SELECTION_PRESSURE = 0.8  # The chance that the fittest of a tournament is selected.
_CROSSOVER_RATE = 0.9  # The chance that a child has a second parent.
_MUTATION_RATE = 0.1  # The chance that a child has two stops swapped.
_ELITE_SIZE = 2  # The fittest individuals, which pass unchanged to the next generation.
_APPEND_ATTEMPTS = 100  # A random route ends after this many stops in a row did not fit.
_SWAP_ATTEMPTS = 10  # The tries to find a feasible mutation.
_PATIENCE = 60  # The population restarts after this many generations without a fitter individual.


_POPULATION_SIZE = 200  # The individuals of a generation.
# Compared in this order, and less is better. `missed` counts unassigned stops, weighted by
# priority, and is infinite for an infeasible individual. `used` is 0 unless vehicles count.
_FITNESS_FIELDS = [("missed", float), ("used", np.int64), ("cost", float)]
_POPULATION_FIELDS = [
    ("members", np.int64),  # The individuals of a full generation.
    ("generation", np.int64),  # Counted from the last restart.
    ("filled", np.int64),  # The individuals of this generation so far.
    ("stalled", np.int64),  # Generations since the fittest individual last improved.
    ("founded", np.int64),  # How often the population was started afresh.
]


class Population(NamedTuple):
    """Two generations, with a row for each individual. Old and new swap halves every generation."""

    stops: Ints  # All of an individual's stops, route after route.
    sizes: Ints  # The number of stops in each vehicle's route.
    fitness: Records  # With `_FITNESS_FIELDS`.
    state: Record  # With `_POPULATION_FIELDS`.


class Genetic:
    """One thread's genetic algorithm. An iteration makes one individual."""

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
    """Make `count` individuals, and keep the best in `best`. `child` is a working copy."""
    state = population.state
    for _ in range(count):
        if state.generation == state.founded == state.filled == 0:
            copy_solution(child, best, False)  # When re-planning, these are the present routes.
        else:
            _make_individual(model, population, child, workspace)
        store(model, population, child, (state.generation % 2) * state.members + state.filled)
        if is_better(model, child, best, workspace, -LEAST_GAIN):
            copy_solution(best, child, False)
        state.filled += 1
        if state.filled == state.members:
            _end_generation(population)


@helper
def _end_generation(population: Population) -> None:
    """Replace the least fit of the new generation with the elite of the old, and advance.

    Restarts the population if it has stalled for too long.
    """
    state = population.state
    new, old = (state.generation % 2) * state.members, (1 - state.generation % 2) * state.members
    fittest, old_fittest = (
        _find_extreme(population, new, True),
        _find_extreme(population, old, True),
    )
    improved = state.generation == 0 or is_fitter(population, fittest, old_fittest)
    for _ in range(_ELITE_SIZE if state.generation else 0):
        elite, worst = _find_extreme(population, old, True), _find_extreme(population, new, False)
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
def _find_extreme(population: Population, first: int, fittest: bool) -> int:
    """Return the row of the fittest, or the least fit, in the generation starting at `first`."""
    chosen = first
    for row in range(first + 1, first + population.state.members):
        if is_fitter(population, row, chosen) == fittest:
            chosen = row
    return chosen


@helper
def _select_parent(population: Population, workspace: Workspace) -> int:
    """Select by tournament: mostly the fittest of a few, otherwise one of the rest (Figure 2)."""
    state = population.state
    first = (1 - state.generation % 2) * state.members
    winner = loser = first + random_below(workspace.random, state.members)
    for losers in range(1, _TOURNAMENT_SIZE):
        rival = first + random_below(workspace.random, state.members)
        if is_fitter(population, rival, winner):
            winner, rival = rival, winner
        loser = rival if random_below(workspace.random, losers) == 0 else loser
    return int(winner if uniform(workspace.random) < _SELECTION_PRESSURE else loser)


@inline
def _make_individual(
    model: Model, population: Population, child: Solution, workspace: Workspace
) -> None:
    """Make `child` at random in a first generation, and later by crossover and maybe mutation.

    An infeasible child is replaced with a copy of its first parent. `insert` is called in one place
    only, as LLVM may copy its huge body to each.
    """
    parent = -1
    if population.state.generation > 0:
        parent = _cross_over(model, population, child, workspace)
    else:
        _draw_routes(model, population, child, workspace)
    _reinsert(model, child, workspace)
    if parent >= 0 and uniform(workspace.random) < _MUTATION_RATE:
        _swap_similar(model, child, workspace)
    if price(model, child, workspace) == np.inf and parent >= 0:
        load(model, population, parent, population.stops[0, :0], child, workspace)
        price(model, child, workspace)


@inline
def _cross_over(model: Model, population: Population, child: Solution, workspace: Workspace) -> int:
    """Copy a parent without the stops of a mate's route (Figure 3), and return the parent's row."""
    parent, removed = _select_parent(population, workspace), population.stops[0, :0]
    if uniform(workspace.random) < _CROSSOVER_RATE:
        mate = _select_parent(population, workspace)
        first, end = _draw_route(population, mate, workspace)
        removed = population.stops[mate, first:end]
    load(model, population, parent, removed, child, workspace)
    return parent


@inline
def _draw_route(population: Population, row: int, workspace: Workspace) -> tuple[int, int]:
    """Draw one of an individual's routes, and return its range in the row of `stops`."""
    chosen, start, seen = (0, 0), 0, 0
    for size in population.sizes[row]:
        seen += size > 0
        if size > 0 and random_below(workspace.random, seen) == 0:
            chosen = start, start + size
        start += size
    return chosen


@helper
def _reinsert(model: Model, child: Solution, workspace: Workspace) -> None:
    """Insert the unassigned stops in random order, each at its cheapest position.

    If vehicles count, an idle vehicle is used only for a stop that fits nowhere else.
    """
    stops = child.unassigned[: child.totals.unassigned]
    policy = InsertionPolicy(False, 0.0, 0.3, True, 1.0, False, 1.0)
    shuffle(workspace.random, stops)
    max_routes = min(len(child.routes), model.flags.max_routes)
    for k in range(len(stops)):
        limit = child.totals.used if model.flags.fewest_vehicles else max_routes
        while insert(model, child, workspace, stops[k : k + 1], limit, policy) == np.inf:
            if limit >= max_routes:
                break
            limit = max_routes
    drop_assigned(child)


@inline
def _swap_similar(model: Model, child: Solution, workspace: Workspace) -> None:
    """Swap a random stop with the stop of another route whose window opens closest (Figure 4)."""
    locations = model.locations
    position_of = child.position_of
    depot_count = model.flags.depot_count
    for _ in range(_SWAP_ATTEMPTS):
        stop = depot_count + random_below(workspace.random, len(child.unassigned))
        mate = -1
        least_gap = np.inf
        for candidate in range(
            depot_count, len(locations) if position_of[stop].route != UNASSIGNED else 0
        ):
            tie_break = 1e-3 * uniform(workspace.random)
            gap = abs(locations[candidate].opens - locations[stop].opens) + tie_break
            if gap < least_gap and position_of[candidate].route not in (
                UNASSIGNED,
                position_of[stop].route,
            ):
                mate, least_gap = candidate, gap
        entry, mate_entry = position_of[stop], position_of[max(mate, depot_count)]
        move = Move(
            entry.route,
            entry.position,
            entry.position + 1,
            mate_entry.route,
            mate_entry.position,
            mate_entry.position + 1,
        )
        if mate >= 0 and local_gain(model, child, workspace, move) > -np.inf:
            apply(model, child, workspace, move)
            return


@inline
def _draw_routes(
    model: Model, population: Population, child: Solution, workspace: Workspace
) -> None:
    """Give `child` random routes.

    Each route starts with the unassigned stop that opens first, and takes random stops until many
    in a row do not fit.
    """
    load(model, population, -1, population.stops[0, :0], child, workspace)
    for route in range(min(len(child.routes), model.flags.max_routes)):
        failures = 0
        while child.totals.unassigned and failures < _APPEND_ATTEMPTS:
            k = random_below(workspace.random, child.totals.unassigned)
            if child.routes[route].stops == failures == 0:
                k = _first_to_open(model, child.unassigned[: child.totals.unassigned])
            if _try_append(model, child, workspace, route, child.unassigned[k : k + 1]):
                failures = 0
            else:
                failures += 1


@inline
def _first_to_open(model: Model, stops: Ints) -> int:
    """Return the index in `stops` of the stop whose window opens first."""
    first = 0
    for k in range(len(stops)):
        if model.locations[stops[k]].opens < model.locations[stops[first]].opens:
            first = k
    return first


@helper
def _try_append(
    model: Model, child: Solution, workspace: Workspace, route: int, single_stop: Ints
) -> bool:
    """Append the stop `single_stop[0]` to the route if feasible, and tell whether it was."""
    summary, location = child.routes[route], model.locations[single_stop[0]]
    end = summary.stops + 1
    too_heavy = not within_capacity(model, route, summary.load + location.demand)
    if (
        too_heavy
        or end > model.flags.max_stops
        or child.visits[route, end - 1].depart > location.closes
    ):
        return False
    splice(model, child, route, end, end, single_stop)
    if price(model, child, workspace) < np.inf:
        drop_assigned(child)
        return True
    splice(model, child, route, end, end + 1, single_stop[:0])
    child.position_of[single_stop[0]].route = UNASSIGNED
    return False


def new_population(model: Model) -> Population:
    state = records(1, _POPULATION_FIELDS)[0]
    state.members = _POPULATION_SIZE
    stops = np.zeros((2 * _POPULATION_SIZE, len(model.locations)), np.int32)
    sizes = np.zeros((2 * _POPULATION_SIZE, len(model.vehicles)), np.int32)
    return Population(stops, sizes, records(2 * _POPULATION_SIZE, _FITNESS_FIELDS), state)


@inline
def is_fitter(population: Population, row: int, rival_row: int) -> bool:
    """Tell whether the individual in `row` is strictly fitter than the one in `rival_row`."""
    fitness, rival = population.fitness[row], population.fitness[rival_row]
    if fitness.missed != rival.missed:
        return bool(fitness.missed < rival.missed)
    if fitness.used != rival.used:
        return bool(fitness.used < rival.used)
    return bool(fitness.cost < rival.cost - LEAST_GAIN)


@helper
def store(model: Model, population: Population, solution: Solution, row: int) -> None:
    """Write a solution and its fitness to a row of the population."""
    count, fitness = 0, population.fitness[row]
    for route in range(len(solution.routes)):
        size = population.sizes[row, route] = solution.routes[route].stops
        for position in range(1, size + 1):
            population.stops[row, count] = solution.visits[route, position].location
            count += 1
    fitness.missed = np.inf if solution.totals.cost == np.inf else 0.0
    for stop in solution.unassigned[: solution.totals.unassigned]:
        fitness.missed += 1 + priority_offset(model.constraints, stop)
    fitness.used = solution.totals.used * model.flags.fewest_vehicles
    fitness.cost = solution.totals.cost


@helper
def load(
    model: Model,
    population: Population,
    row: int,
    removed: Ints,
    solution: Solution,
    workspace: Workspace,
) -> None:
    """Set `solution` to the individual in `row`, with the `removed` stops unassigned.

    Row -1 leaves all stops unassigned.
    """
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
