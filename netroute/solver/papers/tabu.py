"""The tabu search of Lecluyse, Van Woensel and Peremans (2009), section 4.2.

Capacity is soft, at a penalty that adapts. Windows stay hard. Every changed route is shifted to its
best start time.

Two routes exchange up to two stops each (Osman 1993). Every move makes a stop the neighbour of one
that lies near it, or gives the stop an idle vehicle.
"""

import math
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Model, most_routes
from netroute.solver.objective import LEAST_GAIN, beats
from netroute.solver.operators.exchange import Move, apply, local_gain, undo
from netroute.solver.operators.insert import post_insert
from netroute.solver.operators.local_search import most_gain, untangle
from netroute.solver.route.cost import price
from netroute.solver.route.lists import solution_of
from netroute.solver.solution import ABSENT, Solution, cloned, copy_solution, stops_of
from netroute.solver.workspace import Scratch, below, new_scratch, uniform

# These three follow Cordeau, Gendreau and Laporte (1997), as the paper gives none.
_TENURE_A_DECADE = 7.5
_HABIT_WEIGHT = 0.015
_MOST_PENALTY_STEP = 1.0
_PENALTY_RANGE = (1e-3, 1e4)  # Relative to the cost of a unit of load.
# After so many iterations a stop without a better solution, it goes back to the best.
_PATIENCE_A_STOP = 60
_SPARE_SEATS = 4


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


class TabuSearch:
    has_news = False

    def __init__(self, model: Model, first: Solution, seed: int, stream: int) -> None:
        self._soft = _without_capacity(model)
        self._hard = model._replace(rules=self._soft.rules)
        self._scratch, self._memory = new_scratch(self._soft, seed, stream), new_memory(model)
        self.best = solution_of(self._soft, stops_of(first)[: len(model.vehicles)])
        self._current = cloned(self._soft, self.best)
        self._demand = float(model.places.demand.sum())
        self._unit = (float(first.tally.cost) + 1e-9) / (self._demand or 1)
        state = self._memory.state
        state.capacity, state.penalty = model.vehicles.capacity[0], self._unit
        state.vehicle_cost = first.tally.cost * model.rules.fewest_vehicles
        size = len(first.absent) * max(first.tally.used, 1)
        state.habit_cost = _HABIT_WEIGHT * first.tally.cost * math.sqrt(size)

    def work(self, iterations: int, progress: float) -> None:
        if self._current.tally.absent or not progress:
            self._seat_absent()
        tenure = max(2, round(_TENURE_A_DECADE * math.log10(len(self.best.absent))))
        search = (self._soft, self._current, self.best, self._scratch, self._memory)
        _iterate(*search, iterations, tenure, self._unit)

    def _seat_absent(self) -> None:
        """If the fleet could carry all, they go in whatever the load, for the search to mend."""
        limit, trial = most_routes(self._hard), cloned(self._soft, self._current)
        could_fit = self._demand <= limit * self._memory.state.capacity
        post_insert(self._soft if could_fit else self._hard, trial, self._scratch, limit, True)
        if price(self._soft, trial, self._scratch) < np.inf:
            self._current = trial


def _without_capacity(model: Model) -> Model:
    vehicles, rules, extras = model.vehicles.copy(), model.rules.copy(), model.extras
    vehicles.capacity = np.inf
    rules["longest"] = min(rules["longest"] + _SPARE_SEATS, len(model.places) - rules["depots"])
    if extras is not None:
        extras = extras._replace(capacity=np.full_like(extras.capacity, np.inf))
    return model._replace(vehicles=vehicles, rules=rules, extras=extras)


@kernel
def _iterate(
    model: Model,
    current: Solution,
    best: Solution,
    scratch: Scratch,
    memory: Memory,
    iterations: int,
    tenure: int,
    unit: float,
) -> None:
    state = memory.state
    for _ in range(iterations):
        state.aspiration = best.tally.cost - current.tally.cost - LEAST_GAIN
        draw_up_shortlist(model, current, scratch, memory)
        chosen = _best_in_full(model, current, scratch, memory)
        if chosen >= 0:
            _make(model, current, scratch, memory, move_of(memory.shortlist[chosen]), tenure)
        for route in range(len(current.routes)):
            if current.routes[route].unpolished:
                untangle(model, current, scratch, route, True)
        state.iteration, state.stalled = state.iteration + 1, state.stalled + 1
        if _adapt_penalty(current, scratch, memory, unit) and beats(
            model, current, best, scratch, -LEAST_GAIN
        ):
            copy_solution(best, current, False)
            state.stalled = 0
        elif state.stalled > _PATIENCE_A_STOP * len(current.absent):
            copy_solution(current, best, False)
            state.stalled = 0


@helper
def _best_in_full(model: Model, current: Solution, scratch: Scratch, memory: Memory) -> int:
    """The place on the shortlist of the best move once whole routes are priced, or -1."""
    chosen, least = -1, np.inf
    for k in range(len(memory.shortlist)):
        choice = memory.shortlist[k]
        if choice.value == np.inf:
            break
        if len(memory.shortlist) == 1:
            return 0
        sides = apply(model, current, scratch, move_of(choice))
        value = price(model, current, scratch) + choice.surcharge
        undo(model, current, scratch, move_of(choice), sides)
        if value < least:
            chosen, least = k, value
    for summary in current.routes:
        summary.unpolished = summary.unpolished and not memory.state.iteration
    price(model, current, scratch)
    return chosen


@inline
def _make(
    model: Model, current: Solution, scratch: Scratch, memory: Memory, move: Move, tenure: int
) -> None:
    route, first, end, other, other_first, other_end = move
    until = memory.state.iteration + tenure // 2 + 1 + below(scratch.random, tenure)
    for origin, low, high, target in (
        (route, first, end, other),
        (other, other_first, other_end, route),
    ):
        for position in range(low, high):
            stop = current.visits[origin, position].place
            memory.barred_until[stop, origin] = until
            memory.entries[stop, target] += 1
    apply(model, current, scratch, move)
    price(model, current, scratch)


@inline
def _adapt_penalty(current: Solution, scratch: Scratch, memory: Memory, unit: float) -> bool:
    """Raise it while a vehicle is overloaded, and lower it otherwise. Tells if none is."""
    excess = 0.0
    for summary in current.routes:
        excess += excess_of(summary.load, memory)
    step = 1 + _MOST_PENALTY_STEP * uniform(scratch.random)
    penalty = memory.state.penalty * (step if excess else 1 / step)
    memory.state.penalty = min(max(penalty, _PENALTY_RANGE[0] * unit), _PENALTY_RANGE[1] * unit)
    return excess == 0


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
