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
from netroute.solver.insertion.insert import post_insert
from netroute.solver.model import TOLERANCE, Model, route_limit_of
from netroute.solver.objective import LEAST_GAIN, is_better
from netroute.solver.operators.exchange import Move, apply, local_gain, undo
from netroute.solver.operators.local_search import gain_bound, optimise_route
from netroute.solver.route.cost import price
from netroute.solver.route.lists import build_solution
from netroute.solver.solution import UNASSIGNED, Solution, clone_solution, copy_solution, stops_of
from netroute.solver.workspace import Workspace, new_workspace, random_below, uniform

# These three follow Cordeau, Gendreau and Laporte (1997), as the paper gives no values.
_TENURE_FACTOR = 7.5  # The mean tabu tenure is about this times log10 of the number of stops.
_FREQUENCY_WEIGHT = 0.015  # Scales the penalty on moves that were made often.
_MOST_PENALTY_STEP = 1.0  # The overload penalty changes by a random factor of up to 1 plus this.
_PENALTY_RANGE = (1e-3, 1e4)  # Of the overload penalty, relative to the cost of a unit of load.
# After this many iterations per stop without a better solution, the search returns to the best.
_PATIENCE_PER_STOP = 60
_SPARE_POSITIONS = 4  # How many stops an overloaded route may have beyond `max_stops`.


_LAMBDA = 2  # The most stops that a move takes from each route.
_NEIGHBOURS = 16  # The nearest stops beside which a stop may be moved.
# In traffic, or where waiting counts, a local gain is only an estimate. This many of the best moves
# are then priced exactly.
_SHORTLIST = 6

_STATE_FIELDS = [
    ("iteration", np.int64),  # The iterations so far.
    ("stalled", np.int64),  # Iterations since the best solution last improved.
    ("capacity", float),  # The true capacity of a vehicle.
    ("penalty", float),  # For each unit of load above the capacity: the paper's gamma.
    ("vehicle_cost", float),  # The penalty for one more vehicle, or 0 unless vehicles count.
    ("frequency_cost", float),  # The penalty for a move that was made in every iteration so far.
    ("aspiration", float),  # The change in cost that would beat the best solution.
]
# A move on the shortlist. `surcharge` is the sum of its penalties, and `value` is that less its
# local gain. Less is better.
_CHOICE_FIELDS = [("value", float), ("surcharge", float), *((f, np.int64) for f in Move._fields)]


class Memory(NamedTuple):
    """The tabu list, the move frequencies, and the other state of a tabu search."""

    tabu_until: Ints  # [stop, route]: the iteration from which the stop may return to the route.
    entries: Floats  # [stop, route]: how often the stop was moved there.
    shortlist: Records  # The best moves found, best first.
    state: Record  # With `_STATE_FIELDS`.


class TabuSearch:
    """One thread's tabu search. An iteration makes one move between two routes."""

    has_reached_goal = False

    def __init__(self, model: Model, first: Solution, seed: int, stream: int) -> None:
        self._soft_model = _relax_capacity(model)
        self._hard_model = model._replace(flags=self._soft_model.flags)
        self._workspace, self._memory = (
            new_workspace(self._soft_model, seed, stream),
            new_memory(model),
        )
        self.best = build_solution(self._soft_model, stops_of(first)[: len(model.vehicles)])
        self._current = clone_solution(self._soft_model, self.best)
        self._demand = float(model.locations.demand.sum())
        self._unit = (float(first.totals.cost) + 1e-9) / (self._demand or 1)
        state = self._memory.state
        state.capacity, state.penalty = model.vehicles.capacity[0], self._unit
        state.vehicle_cost = first.totals.cost * model.flags.fewest_vehicles
        size = len(first.unassigned) * max(first.totals.used, 1)
        state.frequency_cost = _FREQUENCY_WEIGHT * first.totals.cost * math.sqrt(size)

    def work(self, iterations: int, progress: float) -> None:
        if self._current.totals.unassigned or not progress:
            self._assign_all()
        tenure = max(2, round(_TENURE_FACTOR * math.log10(len(self.best.unassigned))))
        state = (self._soft_model, self._current, self.best, self._workspace, self._memory)
        _iterate(*state, iterations, tenure, self._unit)

    def _assign_all(self) -> None:
        """Insert the unassigned stops.

        If the fleet can carry the total demand, capacity is ignored, and the search removes
        overloads later.
        """
        limit, trial = (
            route_limit_of(self._hard_model),
            clone_solution(self._soft_model, self._current),
        )
        could_fit = self._demand <= limit * self._memory.state.capacity
        post_insert(
            self._soft_model if could_fit else self._hard_model, trial, self._workspace, limit, True
        )
        if price(self._soft_model, trial, self._workspace) < np.inf:
            self._current = trial


def _relax_capacity(model: Model) -> Model:
    """Return a copy of the model with unlimited capacity, and room for a few more stops a route."""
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
    """Run tabu iterations on `current`, and keep the best solution without overload in `best`.

    `unit` is the cost of a unit of load, which scales the overload penalty.
    """
    state = memory.state
    for _ in range(iterations):
        state.aspiration = best.totals.cost - current.totals.cost - LEAST_GAIN
        draw_up_shortlist(model, current, workspace, memory)
        chosen = _choose_from_shortlist(model, current, workspace, memory)
        if chosen >= 0:
            _make_move(model, current, workspace, memory, move_of(memory.shortlist[chosen]), tenure)
        for route in range(len(current.routes)):
            if current.routes[route].needs_local_search:
                optimise_route(model, current, workspace, route, True)
        state.iteration, state.stalled = state.iteration + 1, state.stalled + 1
        if _adapt_penalty(current, workspace, memory, unit) and is_better(
            model, current, best, workspace, -LEAST_GAIN
        ):
            copy_solution(best, current, False)
            state.stalled = 0
        elif state.stalled > _PATIENCE_PER_STOP * len(current.unassigned):
            copy_solution(current, best, False)
            state.stalled = 0


@helper
def _choose_from_shortlist(
    model: Model, current: Solution, workspace: Workspace, memory: Memory
) -> int:
    """Return the index of the shortlist's best move once whole routes are priced, or -1."""
    chosen, least_value = -1, np.inf
    for k in range(len(memory.shortlist)):
        choice = memory.shortlist[k]
        if choice.value == np.inf:
            break
        if len(memory.shortlist) == 1:
            return 0
        sides = apply(model, current, workspace, move_of(choice))
        value = price(model, current, workspace) + choice.surcharge
        undo(model, current, workspace, move_of(choice), sides)
        if value < least_value:
            chosen, least_value = k, value
    for summary in current.routes:
        summary.needs_local_search = summary.needs_local_search and not memory.state.iteration
    price(model, current, workspace)
    return chosen


@inline
def _make_move(
    model: Model, current: Solution, workspace: Workspace, memory: Memory, move: Move, tenure: int
) -> None:
    """Apply a move, and make it tabu for its stops to return for about `tenure` iterations."""
    route, first, end, other, other_first, other_end = move
    until = memory.state.iteration + tenure // 2 + 1 + random_below(workspace.random, tenure)
    for origin, low, high, target in (
        (route, first, end, other),
        (other, other_first, other_end, route),
    ):
        for position in range(low, high):
            stop = current.visits[origin, position].location
            memory.tabu_until[stop, origin] = until
            memory.entries[stop, target] += 1
    apply(model, current, workspace, move)
    price(model, current, workspace)


@inline
def _adapt_penalty(current: Solution, workspace: Workspace, memory: Memory, unit: float) -> bool:
    """Raise the overload penalty if a vehicle is overloaded, or else lower it. True if none is."""
    excess = 0.0
    for summary in current.routes:
        excess += excess_of(summary.load, memory)
    step = 1 + _MOST_PENALTY_STEP * uniform(workspace.random)
    penalty = memory.state.penalty * (step if excess else 1 / step)
    memory.state.penalty = min(max(penalty, _PENALTY_RANGE[0] * unit), _PENALTY_RANGE[1] * unit)
    return excess == 0


def new_memory(model: Model) -> Memory:
    """Allocate an empty memory. Where local gains are exact, the shortlist holds one move."""
    shape = len(model.locations), len(model.vehicles)
    exact = not (model.flags.time_dependent or model.flags.by_duration)
    shortlist = records(1 if exact else _SHORTLIST, _CHOICE_FIELDS)
    return Memory(
        np.zeros(shape, np.int64), np.zeros(shape), shortlist, records(1, _STATE_FIELDS)[0]
    )


@inline
def move_of(choice: Record) -> Move:
    """Return the move that an entry of the shortlist holds."""
    return Move(
        choice.route, choice.first, choice.end, choice.other, choice.other_first, choice.other_end
    )


@inline
def excess_of(load: float, memory: Memory) -> float:
    """Return by how much a load exceeds the capacity, or 0."""
    return float(load - memory.state.capacity) if load > memory.state.capacity + TOLERANCE else 0.0


@helper
def draw_up_shortlist(
    model: Model, solution: Solution, workspace: Workspace, memory: Memory
) -> None:
    """Fill the shortlist with the best allowed moves, by penalties less local gain."""
    for choice in memory.shortlist:
        choice.value = np.inf
    idle_route, excess = -1, 0.0
    for route in range(len(solution.routes) - 1, -1, -1):
        idle_route = idle_route if solution.routes[route].stops else route
        excess += excess_of(solution.routes[route].load, memory)
    for stop in range(model.flags.depot_count, len(model.locations)):
        route, position = solution.position_of[stop].route, solution.position_of[stop].position
        if route == UNASSIGNED:
            continue
        for neighbour in model.nearest[stop, 1 : _NEIGHBOURS + 1]:
            other_route = solution.position_of[neighbour].route
            other_position = solution.position_of[neighbour].position
            if other_route not in (UNASSIGNED, route):
                _try_beside_neighbour(
                    model,
                    solution,
                    workspace,
                    memory,
                    Move(route, position, position, other_route, other_position, other_position),
                    excess,
                )
        for given in range(1, _LAMBDA + 1 if idle_route >= 0 else 0):
            _screen_move(
                model,
                solution,
                workspace,
                memory,
                Move(route, position, position + given, idle_route, 1, 1),
                excess,
            )


@inline
def _try_beside_neighbour(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    memory: Memory,
    link: Move,
    excess: float,
) -> None:
    """Screen each move that puts the stop just after or just before its neighbour."""
    route, position, _, other_route, other_position, _ = link
    for given in range(1, _LAMBDA + 1):
        for taken in range(_LAMBDA + 1):
            behind = Move(
                route,
                position,
                position + given,
                other_route,
                other_position + 1,
                other_position + 1 + taken,
            )
            ahead = Move(
                route,
                position + 1 - given,
                position + 1,
                other_route,
                other_position - taken,
                other_position,
            )
            for move in (behind, ahead):
                _screen_move(model, solution, workspace, memory, move, excess)


@inline
def _screen_move(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    memory: Memory,
    move: Move,
    excess: float,
) -> None:
    """Compute a move's overload and vehicle penalties, and offer it if it might be shortlisted.

    `excess` is the solution's total overload. A move that reaches beyond its routes is ignored.
    """
    summary, other_summary, state = (
        solution.routes[move.route],
        solution.routes[move.other],
        memory.state,
    )
    if (
        min(move.first, move.other_first) < 1
        or move.end > summary.stops + 1
        or move.other_end > other_summary.stops + 1
    ):
        return
    shifted_load = _branch_load(model, solution, move.route, move.first, move.end)
    shifted_load -= _branch_load(model, solution, move.other, move.other_first, move.other_end)
    added_excess = excess_of(summary.load - shifted_load, memory) + excess_of(
        other_summary.load + shifted_load, memory
    )
    added_excess -= excess_of(summary.load, memory) + excess_of(other_summary.load, memory)
    empties_route = move.end - move.first == summary.stops and move.other_end == move.other_first
    surcharge = state.penalty * added_excess + state.vehicle_cost * (
        (other_summary.stops == 0) - empties_route
    )
    if surcharge - gain_bound(model, solution, move) < memory.shortlist[-1].value and not (
        empties_route and other_summary.stops == 0
    ):
        _offer_to_shortlist(
            model, solution, workspace, memory, move, surcharge, excess + added_excess < TOLERANCE
        )


@inline
def _branch_load(model: Model, solution: Solution, route: int, first: int, end: int) -> float:
    """Return the total demand at positions first..end-1 of a route."""
    load = 0.0
    for position in range(first, end):
        load += model.locations[solution.visits[route, position].location].demand
    return load


@helper
def _offer_to_shortlist(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    memory: Memory,
    move: Move,
    surcharge: float,
    is_feasible: bool,
) -> None:
    """Add the move to the shortlist if it is among the best.

    A tabu move is added only if it leaves no overload and would beat the best solution
    (aspiration).
    """
    state, shortlist = memory.state, memory.shortlist
    is_tabu, frequency = _tabu_status(
        solution, memory, move.route, move.first, move.end, move.other
    )
    other_is_tabu, other_frequency = _tabu_status(
        solution, memory, move.other, move.other_first, move.other_end, move.route
    )
    if (is_tabu or other_is_tabu) and not is_feasible:
        return
    gain = local_gain(model, solution, workspace, move)
    if (is_tabu or other_is_tabu) and -gain >= state.aspiration:
        return
    if surcharge >= gain:  # Where nothing improves, steer away from what was tried often.
        surcharge += state.frequency_cost * (frequency + other_frequency) / (state.iteration + 1)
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
    choice.route, choice.first, choice.end = move.route, move.first, move.end
    choice.other, choice.other_first = move.other, move.other_first
    choice.other_end = move.other_end


@inline
def _tabu_status(
    solution: Solution, memory: Memory, route: int, first: int, end: int, target: int
) -> tuple[bool, float]:
    """Tell whether a stop of the branch is tabu in the target route, and count past moves there."""
    is_tabu, entries = False, 0.0
    for position in range(first, end):
        stop = solution.visits[route, position].location
        is_tabu |= memory.tabu_until[stop, target] > memory.state.iteration
        entries += memory.entries[stop, target]
    return is_tabu, entries
