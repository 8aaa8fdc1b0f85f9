"""The individuals of the genetic algorithm, packed tighter than solutions."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record, Records, records
from netroute.common.jit import helper, inline
from netroute.solvers.model import Model
from netroute.solvers.schedule import mark_absent, splice
from netroute.solvers.scratch import Scratch
from netroute.solvers.solution import ABSENT, LEAST_GAIN, Solution, head_start

_SIZE = 200
_FITNESS_FIELDS = [("missed", float), ("used", np.int64), ("cost", float)]
_STATE_FIELDS = [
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


def new_population(model: Model) -> Population:
    state = records(1, _STATE_FIELDS)[0]
    state.members = _SIZE
    stops, sizes = (
        np.zeros((2 * _SIZE, len(of)), np.int32) for of in (model.places, model.vehicles)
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
            population.stops[row, count], count = solution.visits[route, position].place, count + 1
    fitness.missed = np.inf if solution.tally.cost == np.inf else 0.0
    for stop in solution.absent[: solution.tally.absent]:
        fitness.missed += 1 + head_start(model.extras, stop)
    fitness.used, fitness.cost = (
        solution.tally.used * model.rules.fewest_vehicles,
        solution.tally.cost,
    )


@helper
def load(
    model: Model,
    population: Population,
    row: int,
    removed: Ints,
    solution: Solution,
    scratch: Scratch,
) -> None:
    """Make the solution an individual without some of its stops. Row -1 has no stops at all."""
    is_removed, tour, start = scratch.stops[2], scratch.stops[0], 0
    for stop in range(len(model.places)):
        is_removed[stop], solution.seats[stop].route = 0, ABSENT
    for stop in removed:
        is_removed[stop] = 1
    for route in range(len(solution.routes)):
        size, count = population.sizes[row, route] if row >= 0 else 0, 0
        for stop in population.stops[row, start : start + size]:
            tour[count], count = stop, count + 1 - is_removed[stop]
        if count or solution.routes[route].stops:
            splice(model, solution, route, 1, solution.routes[route].stops + 1, tour[:count])
        start += size
    solution.tally.absent = 0
    for stop in range(model.rules.depots, len(model.places)):
        if solution.seats[stop].route == ABSENT:
            mark_absent(solution, stop)
