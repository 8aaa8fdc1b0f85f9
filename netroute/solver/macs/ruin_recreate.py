"""The daemon step: remove strings of nearby stops, put them back greedily, and accept or undo."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model
from netroute.solver.objective import LEAST_GAIN, beats, head_start, passes_annealing
from netroute.solver.operators.insert import Greed, insert
from netroute.solver.operators.remove import remove_strings
from netroute.solver.route.cost import price
from netroute.solver.solution import ABSENT, Solution, copy_solution, drop_seated
from netroute.solver.workspace import Scratch, below, shuffle, sort_by, uniform

_MOST_RETRIED = 15
# So many steps in a row work in one district, whose rows of the matrices then stay in CPU cache.
_STEPS_A_DISTRICT = 30
# Beyond this many stops, most steps look for places only beside a stop's neighbours.
_MANY_STOPS = 150
_FEW_STOPS = 20
_BY_RANK_SHARE = 0.7
_NEARBY_SHARE = 0.9
_BLINK = 0.01
_CARELESS_BLINK = 0.25
_CARELESS_SHARE = 0.1
_MOST_TRAVEL_WEIGHT = 0.6


class Terms(NamedTuple):
    """What a step may do, and how annealing judges it."""

    route_limit: int
    temperature: float = 0.0
    absence_cost: float = np.inf  # If finite, annealing may pass through leaving stops out.


@kernel
def run_daemon(
    model: Model,
    current: Solution,
    trial: Solution,
    best: Solution,
    scratch: Scratch,
    steps: int,
    terms: Terms,
    left_out: Floats,
) -> None:
    """Take steps from `current`, of which `trial` is a copy, and keep the best in `best`.

    With an empty `left_out`, steps are accepted by annealing. Otherwise the aim is to seat all
    stops: a step is accepted if fewer are absent, or ones that were left out less often.
    """
    seating, district = len(left_out) > 0, 0
    for step in range(steps):
        absent = current.tally.absent
        if seating and absent == 0:
            return
        if step % _STEPS_A_DISTRICT == 0:
            district = _free_stop(model, trial, scratch)
        around = model.nearest[district, :_STEPS_A_DISTRICT]
        centre = around[below(scratch.random, len(around))]
        remove_strings(model, trial, scratch, centre, terms.route_limit)

        margin = -terms.temperature * np.log(uniform(scratch.random))
        budget = _budget(model, current, trial, scratch, terms, margin)
        may_lose = seating or terms.absence_cost < np.inf or (model.rules.ranked and absent > 0)
        allowed = len(trial.absent) if may_lose else absent
        accepted = _recreate(model, trial, scratch, absent, terms, allowed, budget)
        accepted = accepted and price(model, trial, scratch) < np.inf
        if accepted and seating:
            accepted = _seats_better(trial, current, left_out)
        elif accepted:
            accepted = passes_annealing(model, trial, current, scratch, terms.absence_cost, margin)

        copy_solution(current if accepted else trial, trial if accepted else current, True)
        if accepted and beats(model, current, best, scratch, -LEAST_GAIN):
            copy_solution(best, current, False)
        for stop in current.absent[: current.tally.absent if seating else 0]:
            left_out[stop] += 1


@inline
def _free_stop(model: Model, solution: Solution, scratch: Scratch) -> int:
    """A random stop of this thread's, or of another's if this one has hardly any."""
    stop = 0
    for _ in range(50):
        stop = model.rules.depots + below(scratch.random, len(solution.absent))
        route = solution.seats[stop].route
        if route == ABSENT or not solution.routes[route].frozen:
            break
    return stop


@inline
def _budget(
    model: Model, current: Solution, ruined: Solution, scratch: Scratch, terms: Terms, margin: float
) -> float:
    """What the insertions may cost before the step is sure to be rejected, where that is known."""
    saves_vehicle = model.rules.fewest_vehicles and ruined.tally.used < current.tally.used
    if model.rules.timed or model.rules.by_duration or saves_vehicle:
        return np.inf
    if current.tally.absent:
        margin += current.tally.absent * terms.absence_cost
    return float(current.tally.cost + margin - price(model, ruined, scratch))


@inline
def _seats_better(trial: Solution, current: Solution, left_out: Floats) -> bool:
    balance = 0.0
    for stop in trial.absent[: trial.tally.absent]:
        balance += left_out[stop]
    for stop in current.absent[: current.tally.absent]:
        balance -= left_out[stop]
    return bool(trial.tally.absent < current.tally.absent or balance < 0)


@inline
def _recreate(
    model: Model,
    solution: Solution,
    scratch: Scratch,
    old: int,
    terms: Terms,
    allowed: int,
    budget: float,
) -> bool:
    """Reinsert the removed stops, and some of the `old` absent ones before them in the list.

    Gives up as soon as more than `allowed` must stay absent, or the budget is spent.
    """
    failed = max(0, old - _MOST_RETRIED)
    if failed:
        shuffle(scratch.random, solution.absent[:old])
    stops = solution.absent[failed : solution.tally.absent]
    _sort_at_random(model, scratch, stops)
    greed = _random_greed(scratch, len(solution.absent))
    for k in range(len(stops)):
        cost = insert(model, solution, scratch, stops[k : k + 1], terms.route_limit, greed)
        if cost == np.inf:
            failed += 1
            cost = terms.absence_cost if terms.absence_cost < np.inf else 0.0
        budget -= cost
        if failed > allowed or budget < 0:
            return False
    drop_seated(solution)
    return True


@inline
def _random_greed(scratch: Scratch, stops: int) -> Greed:
    """No one ranking of places is right in traffic, so it varies from step to step."""
    random = scratch.random
    return Greed(
        stops > _MANY_STOPS and uniform(random) < _NEARBY_SHARE,
        _CARELESS_BLINK if uniform(random) < _CARELESS_SHARE else _BLINK,
        _MOST_TRAVEL_WEIGHT * uniform(random),
        uniform(random) < 0.5,
        min(max(3 * uniform(random) - 0.5, 0.0), 1.0),
        stops <= _FEW_STOPS,
    )


@helper
def _sort_at_random(model: Model, scratch: Scratch, stops: Ints) -> None:
    """Sort by one of seven keys, drawn with the weights 4, 4, 2, 1, 2, 2, 2."""
    draw = 17 * uniform(scratch.random)
    by_rank = model.rules.ranked and uniform(scratch.random) < _BY_RANK_SHARE
    for k in range(len(stops)):
        place, from_depot = model.places[stops[k]], model.least[0, stops[k]]
        if draw < 4:
            key = uniform(scratch.random)
        elif draw < 8:
            key = -place.demand
        elif draw < 11:
            key = -from_depot if draw < 10 else from_depot
        elif draw < 13:
            key = place.closes - place.opens
        else:
            key = place.opens if draw < 15 else -place.closes
        scratch.keys[k] = key + 1e-6 * uniform(scratch.random)
        scratch.keys[k] -= by_rank * head_start(model.extras, stops[k])
    sort_by(stops, scratch.keys)
