"""The tabu search of Lecluyse, Van Woensel and Peremans (2009), section 4.2.

Capacity is soft, at a penalty that adapts. Windows stay hard. Every changed route is shifted to its
best start time.
"""

import math

import numpy as np

from netroute.common.jit import helper, inline, kernel
from netroute.solvers.insertion import post_insert
from netroute.solvers.interchange import Memory, draw_up_shortlist, excess_of, move_of, new_memory
from netroute.solvers.local_search import untangle
from netroute.solvers.model import Model, most_routes
from netroute.solvers.moves import Move, apply, undo
from netroute.solvers.pricing import price
from netroute.solvers.routes import solution_of
from netroute.solvers.scratch import Scratch, below, new_scratch, uniform
from netroute.solvers.solution import LEAST_GAIN, Solution, beats, cloned, copy_solution, stops_of

# These three follow Cordeau, Gendreau and Laporte (1997), as the paper gives none.
_TENURE_A_DECADE = 7.5
_HABIT_WEIGHT = 0.015
_MOST_PENALTY_STEP = 1.0
_PENALTY_RANGE = (1e-3, 1e4)  # Relative to the cost of a unit of load.
# After so many iterations a stop without a better solution, it goes back to the best.
_PATIENCE = 60
_SPARE_SEATS = 4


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
        elif state.stalled > _PATIENCE * len(current.absent):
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
