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
from netroute.solver.model import TOLERANCE, Model, route_limit_of
from netroute.solver.objective import LEAST_GAIN, is_better
from netroute.solver.operators.exchange import Move, apply, local_gain, undo
from netroute.solver.operators.insert import post_insert
from netroute.solver.operators.local_search import gain_bound, optimise_route
from netroute.solver.route.cost import price
from netroute.solver.route.lists import build_solution
from netroute.solver.solution import UNASSIGNED, Solution, clone_solution, copy_solution, stops_of
from netroute.solver.workspace import Workspace, new_workspace, random_below, uniform

# These three follow Cordeau, Gendreau and Laporte (1997), as the paper gives none.
_TENURE_A_DECADE = 7.5
_HABIT_WEIGHT = 0.015
_MOST_PENALTY_STEP = 1.0
_PENALTY_RANGE = (1e-3, 1e4)  # Relative to the cost of a unit of load.
# After so many iterations a stop without a better solution, it goes back to the best.
_PATIENCE_A_STOP = 60
_SPARE_POSITIONS = 4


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
    has_reached_goal = False

    def __init__(self, model: Model, first: Solution, seed: int, stream: int) -> None:
        self._soft = _without_capacity(model)
        self._hard = model._replace(flags=self._soft.flags)
        self._workspace, self._memory = new_workspace(self._soft, seed, stream), new_memory(model)
        self.best = build_solution(self._soft, stops_of(first)[: len(model.vehicles)])
        self._current = clone_solution(self._soft, self.best)
        self._demand = float(model.locations.demand.sum())
        self._unit = (float(first.totals.cost) + 1e-9) / (self._demand or 1)
        state = self._memory.state
        state.capacity, state.penalty = model.vehicles.capacity[0], self._unit
        state.vehicle_cost = first.totals.cost * model.flags.fewest_vehicles
        size = len(first.unassigned) * max(first.totals.used, 1)
        state.habit_cost = _HABIT_WEIGHT * first.totals.cost * math.sqrt(size)

    def work(self, iterations: int, progress: float) -> None:
        if self._current.totals.unassigned or not progress:
            self._assign_all()
        tenure = max(2, round(_TENURE_A_DECADE * math.log10(len(self.best.unassigned))))
        settings = (self._soft, self._current, self.best, self._workspace, self._memory)
        _iterate(*settings, iterations, tenure, self._unit)

    def _assign_all(self) -> None:
        """If the fleet could carry all, they go in whatever the load, for the search to mend."""
        limit, trial = route_limit_of(self._hard), clone_solution(self._soft, self._current)
        could_fit = self._demand <= limit * self._memory.state.capacity
        post_insert(self._soft if could_fit else self._hard, trial, self._workspace, limit, True)
        if price(self._soft, trial, self._workspace) < np.inf:
            self._current = trial


def _without_capacity(model: Model) -> Model:
    vehicles, flags, constraints = model.vehicles.copy(), model.flags.copy(), model.constraints
    vehicles.capacity = np.inf
    flags["max_stops"] = min(
        flags["max_stops"] + _SPARE_POSITIONS, len(model.locations) - flags["depot_count"]
    )
    if constraints is not None:
        constraints = constraints._replace(capacity=np.full_like(constraints.capacity, np.inf))
    return model._replace(vehicles=vehicles, flags=flags, constraints=constraints)


@kernel
def _iterate(
    model: Model,
    current: Solution,
    best: Solution,
    workspace: Workspace,
    memory: Memory,
    iterations: int,
    tenure: int,
    unit: float,
) -> None:
    state = memory.state
    for _ in range(iterations):
        state.aspiration = best.totals.cost - current.totals.cost - LEAST_GAIN
        draw_up_shortlist(model, current, workspace, memory)
        chosen = _best_in_full(model, current, workspace, memory)
        if chosen >= 0:
            _make(model, current, workspace, memory, move_of(memory.shortlist[chosen]), tenure)
        for route in range(len(current.routes)):
            if current.routes[route].needs_local_search:
                optimise_route(model, current, workspace, route, True)
        state.iteration, state.stalled = state.iteration + 1, state.stalled + 1
        if _adapt_penalty(current, workspace, memory, unit) and is_better(
            model, current, best, workspace, -LEAST_GAIN
        ):
            copy_solution(best, current, False)
            state.stalled = 0
        elif state.stalled > _PATIENCE_A_STOP * len(current.unassigned):
            copy_solution(current, best, False)
            state.stalled = 0


@helper
def _best_in_full(model: Model, current: Solution, workspace: Workspace, memory: Memory) -> int:
    """The place on the shortlist of the best move once whole routes are priced, or -1."""
    chosen, least = -1, np.inf
    for k in range(len(memory.shortlist)):
        choice = memory.shortlist[k]
        if choice.value == np.inf:
            break
        if len(memory.shortlist) == 1:
            return 0
        sides = apply(model, current, workspace, move_of(choice))
        value = price(model, current, workspace) + choice.surcharge
        undo(model, current, workspace, move_of(choice), sides)
        if value < least:
            chosen, least = k, value
    for summary in current.routes:
        summary.needs_local_search = summary.needs_local_search and not memory.state.iteration
    price(model, current, workspace)
    return chosen


@inline
def _make(
    model: Model, current: Solution, workspace: Workspace, memory: Memory, move: Move, tenure: int
) -> None:
    route, first, end, other, other_first, other_end = move
    until = memory.state.iteration + tenure // 2 + 1 + random_below(workspace.random, tenure)
    for origin, low, high, target in (
        (route, first, end, other),
        (other, other_first, other_end, route),
    ):
        for position in range(low, high):
            stop = current.visits[origin, position].location
            memory.barred_until[stop, origin] = until
            memory.entries[stop, target] += 1
    apply(model, current, workspace, move)
    price(model, current, workspace)


@inline
def _adapt_penalty(current: Solution, workspace: Workspace, memory: Memory, unit: float) -> bool:
    """Raise it while a vehicle is overloaded, and lower it otherwise. Tells if none is."""
    excess = 0.0
    for summary in current.routes:
        excess += excess_of(summary.load, memory)
    step = 1 + _MOST_PENALTY_STEP * uniform(workspace.random)
    penalty = memory.state.penalty * (step if excess else 1 / step)
    memory.state.penalty = min(max(penalty, _PENALTY_RANGE[0] * unit), _PENALTY_RANGE[1] * unit)
    return excess == 0


def new_memory(model: Model) -> Memory:
    shape = len(model.locations), len(model.vehicles)
    exact = not (model.flags.time_dependent or model.flags.by_duration)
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
def draw_up_shortlist(
    model: Model, solution: Solution, workspace: Workspace, memory: Memory
) -> None:
    for choice in memory.shortlist:
        choice.value = np.inf
    idle, excess = -1, 0.0
    for route in range(len(solution.routes) - 1, -1, -1):
        idle = idle if solution.routes[route].stops else route
        excess += excess_of(solution.routes[route].load, memory)
    for stop in range(model.flags.depot_count, len(model.locations)):
        route, at = solution.position_of[stop].route, solution.position_of[stop].position
        if route == UNASSIGNED:
            continue
        for neighbour in model.nearest[stop, 1 : _NEIGHBOURS + 1]:
            other, to = (
                solution.position_of[neighbour].route,
                solution.position_of[neighbour].position,
            )
            if other not in (UNASSIGNED, route):
                _beside(
                    model, solution, workspace, memory, Move(route, at, at, other, to, to), excess
                )
        for given in range(1, _LAMBDA + 1 if idle >= 0 else 0):
            _weigh(
                model, solution, workspace, memory, Move(route, at, at + given, idle, 1, 1), excess
            )


@inline
def _beside(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    memory: Memory,
    link: Move,
    excess: float,
) -> None:
    route, at, _, other, to, _ = link
    for given in range(1, _LAMBDA + 1):
        for taken in range(_LAMBDA + 1):
            behind = Move(route, at, at + given, other, to + 1, to + 1 + taken)
            ahead = Move(route, at + 1 - given, at + 1, other, to - taken, to)
            for move in (behind, ahead):
                _weigh(model, solution, workspace, memory, move, excess)


@inline
def _weigh(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    memory: Memory,
    move: Move,
    excess: float,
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
    if surcharge - gain_bound(model, solution, move) < memory.shortlist[-1].value and not (
        emptied and theirs.stops == 0
    ):
        _enlist(model, solution, workspace, memory, move, surcharge, excess + more < TOLERANCE)


@inline
def _load(model: Model, solution: Solution, route: int, first: int, end: int) -> float:
    load = 0.0
    for position in range(first, end):
        load += model.locations[solution.visits[route, position].location].demand
    return load


@helper
def _enlist(
    model: Model,
    solution: Solution,
    workspace: Workspace,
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
    gain = local_gain(model, solution, workspace, move)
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
        stop = solution.visits[route, position].location
        barred |= memory.barred_until[stop, target] > memory.state.iteration
        entries += memory.entries[stop, target]
    return barred, entries
