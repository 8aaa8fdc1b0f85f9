"""The daemon step: remove strings of nearby stops, put them back greedily, accept or undo."""

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.common.jit import helper, inline, kernel
from netroute.solvers.insertion import insert
from netroute.solvers.model import Model
from netroute.solvers.pricing import price
from netroute.solvers.ruin import random_stop, remove_strings
from netroute.solvers.schedule import drop_seated
from netroute.solvers.scratch import Scratch, shuffle, sort_by, uniform
from netroute.solvers.solution import LEAST_GAIN, Solution, beats, copy_solution

_BLINK = 0.01
_MOST_RETRIED = 15


@kernel
def run_daemon(
    model: Model,
    current: Solution,
    trial: Solution,
    best: Solution,
    scratch: Scratch,
    steps: int,
    route_limit: int,
    temperature: float,
    left_out: Floats,
) -> None:
    """Take steps from `current`, of which `trial` is a copy, and keep the best in `best`.

    With an empty `left_out`, steps are accepted by annealing. Otherwise the aim is to seat all
    stops: a step is accepted if fewer are absent, or ones that were left out less often.
    """
    seating = len(left_out) > 0
    for _ in range(steps):
        if seating and current.tally.absent == 0:
            return
        limit = route_limit
        if model.rules.fewest_vehicles and current.tally.absent == 0:
            limit = current.tally.used
        remove_strings(model, trial, scratch, random_stop(model, scratch))
        allowed = len(trial.absent) if seating else current.tally.absent
        accepted = _recreate(model, trial, scratch, current.tally.absent, limit, allowed)
        accepted = accepted and price(model, trial, scratch) < np.inf
        if accepted and seating:
            accepted = _seats_better(trial, current, left_out)
        elif accepted:
            margin = -temperature * np.log(uniform(scratch.random))
            accepted = beats(model, trial.tally, current.tally, margin)
        copy_solution(current if accepted else trial, trial if accepted else current, True)
        if accepted and beats(model, current.tally, best.tally, -LEAST_GAIN):
            copy_solution(best, current, False)
        for stop in current.absent[: current.tally.absent if seating else 0]:
            left_out[stop] += 1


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
    model: Model, solution: Solution, scratch: Scratch, old: int, route_limit: int, allowed: int
) -> bool:
    """Reinsert the removed stops, and some of the `old` absent ones before them in the list.

    Gives up as soon as more than `allowed` must stay absent.
    """
    failed = max(0, old - _MOST_RETRIED)
    if failed:
        shuffle(scratch.random, solution.absent[:old])
    stops = solution.absent[failed : solution.tally.absent]
    _sort_at_random(model, scratch, stops)
    for k in range(len(stops)):
        failed += not insert(model, solution, scratch, stops[k : k + 1], route_limit, _BLINK)
        if failed > allowed:
            return False
    drop_seated(solution)
    return True


@helper
def _sort_at_random(model: Model, scratch: Scratch, stops: Ints) -> None:
    """Sort by one of seven keys, drawn with the weights 4, 4, 2, 1, 2, 2, 2."""
    draw = 17 * uniform(scratch.random)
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
    sort_by(stops, scratch.keys)
