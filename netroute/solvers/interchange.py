"""The neighbourhood of the tabu search: two routes exchange up to two stops each (Osman 1993).

Every move makes a stop the neighbour of one that lies near it, or gives it an idle vehicle.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.common.jit import helper, inline
from netroute.solvers.local_search import most_gain
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.moves import Move, local_gain
from netroute.solvers.scratch import Scratch
from netroute.solvers.solution import ABSENT, Solution

_LAMBDA = 2
_NEIGHBOURS = 16
# In traffic, or where waiting counts, a local gain is an estimate. So many are tried in full.
_SHORTLIST = 6

_STATE_FIELDS = [
    ("iteration", np.int64),
    ("stalled", np.int64),  # Iterations since the best solution last improved.
    ("capacity", float),
    ("penalty", float),  # For each unit of load above the capacity: the paper's gamma.
    ("vehicle_cost", float),
    ("habit_cost", float),  # For a move that was made in every iteration so far.
    ("aspiration", float),  # The change in cost that would beat the best solution.
]
_CHOICE_FIELDS = [("value", float), ("surcharge", float), *((f, np.int64) for f in Move._fields)]


class Memory(NamedTuple):
    barred_until: Ints  # [stop, route]
    entries: Floats  # [stop, route]: how often the stop was moved there.
    shortlist: Records  # The best moves found, best first.
    state: Record


def new_memory(model: Model) -> Memory:
    shape = len(model.places), len(model.vehicles)
    exact = not (model.rules.timed or model.rules.by_duration)
    shortlist = records(1 if exact else _SHORTLIST, _CHOICE_FIELDS)
    return Memory(
        np.zeros(shape, np.int64), np.zeros(shape), shortlist, records(1, _STATE_FIELDS)[0]
    )


@inline
def move_of(choice: Record) -> Move:
    return Move(
        choice.route, choice.first, choice.end, choice.other, choice.other_first, choice.other_end
    )


@inline
def excess_of(load: float, memory: Memory) -> float:
    return float(load - memory.state.capacity) if load > memory.state.capacity + TOLERANCE else 0.0


@helper
def draw_up_shortlist(model: Model, solution: Solution, scratch: Scratch, memory: Memory) -> None:
    for choice in memory.shortlist:
        choice.value = np.inf
    idle, excess = -1, 0.0
    for route in range(len(solution.routes) - 1, -1, -1):
        idle = idle if solution.routes[route].stops else route
        excess += excess_of(solution.routes[route].load, memory)
    for stop in range(model.rules.depots, len(model.places)):
        route, at = solution.seats[stop].route, solution.seats[stop].position
        if route == ABSENT:
            continue
        for neighbour in model.nearest[stop, 1 : _NEIGHBOURS + 1]:
            other, to = solution.seats[neighbour].route, solution.seats[neighbour].position
            if other not in (ABSENT, route):
                _beside(
                    model, solution, scratch, memory, Move(route, at, at, other, to, to), excess
                )
        for given in range(1, _LAMBDA + 1 if idle >= 0 else 0):
            _weigh(
                model, solution, scratch, memory, Move(route, at, at + given, idle, 1, 1), excess
            )


@inline
def _beside(
    model: Model, solution: Solution, scratch: Scratch, memory: Memory, link: Move, excess: float
) -> None:
    route, at, _, other, to, _ = link
    for given in range(1, _LAMBDA + 1):
        for taken in range(_LAMBDA + 1):
            behind = Move(route, at, at + given, other, to + 1, to + 1 + taken)
            ahead = Move(route, at + 1 - given, at + 1, other, to - taken, to)
            for move in (behind, ahead):
                _weigh(model, solution, scratch, memory, move, excess)


@inline
def _weigh(
    model: Model, solution: Solution, scratch: Scratch, memory: Memory, move: Move, excess: float
) -> None:
    ours, theirs, state = solution.routes[move.route], solution.routes[move.other], memory.state
    if (
        min(move.first, move.other_first) < 1
        or move.end > ours.stops + 1
        or move.other_end > theirs.stops + 1
    ):
        return
    shifted = _load(model, solution, move.route, move.first, move.end)
    shifted -= _load(model, solution, move.other, move.other_first, move.other_end)
    more = excess_of(ours.load - shifted, memory) + excess_of(theirs.load + shifted, memory)
    more -= excess_of(ours.load, memory) + excess_of(theirs.load, memory)
    emptied = move.end - move.first == ours.stops and move.other_end == move.other_first
    surcharge = state.penalty * more + state.vehicle_cost * ((theirs.stops == 0) - emptied)
    if surcharge - most_gain(model, solution, move) < memory.shortlist[-1].value and not (
        emptied and theirs.stops == 0
    ):
        _enlist(model, solution, scratch, memory, move, surcharge, excess + more < TOLERANCE)


@inline
def _load(model: Model, solution: Solution, route: int, first: int, end: int) -> float:
    load = 0.0
    for position in range(first, end):
        load += model.places[solution.visits[route, position].place].demand
    return load


@helper
def _enlist(
    model: Model,
    solution: Solution,
    scratch: Scratch,
    memory: Memory,
    move: Move,
    surcharge: float,
    is_feasible: bool,
) -> None:
    """Keep the move if it is among the best, and either allowed or better than any solution yet."""
    state, shortlist = memory.state, memory.shortlist
    barred, habit = _history(solution, memory, move.route, move.first, move.end, move.other)
    also = _history(solution, memory, move.other, move.other_first, move.other_end, move.route)
    if (barred or also[0]) and not is_feasible:
        return
    gain = local_gain(model, solution, scratch, move)
    if (barred or also[0]) and -gain >= state.aspiration:
        return
    if surcharge >= gain:  # Where nothing improves, steer away from what was tried often.
        surcharge += state.habit_cost * (habit + also[1]) / (state.iteration + 1)
    hole = len(shortlist) - 1
    for known in shortlist:
        if known.value == surcharge - gain:  # Most moves are found from two of their stops.
            return
    if surcharge - gain >= shortlist[hole].value:
        return
    while hole > 0 and shortlist[hole - 1].value > surcharge - gain:
        shortlist[hole] = shortlist[hole - 1]
        hole -= 1
    choice = shortlist[hole]
    choice.value, choice.surcharge = surcharge - gain, surcharge
    choice.route, choice.first, choice.end, choice.other, choice.other_first, choice.other_end = (
        move
    )


@inline
def _history(
    solution: Solution, memory: Memory, route: int, first: int, end: int, target: int
) -> tuple[bool, float]:
    """Whether one of the stops may not go to the target route, and how often they have."""
    barred, entries = False, 0.0
    for position in range(first, end):
        stop = solution.visits[route, position].place
        barred |= memory.barred_until[stop, target] > memory.state.iteration
        entries += memory.entries[stop, target]
    return barred, entries
