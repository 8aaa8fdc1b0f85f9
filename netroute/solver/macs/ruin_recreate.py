"""The daemon step: remove strings of nearby stops, put them back greedily, and accept or undo."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model
from netroute.solver.objective import LEAST_GAIN, is_better, passes_annealing, priority_offset
from netroute.solver.operators.insert import InsertionPolicy, insert
from netroute.solver.operators.remove import remove_strings
from netroute.solver.route.cost import price
from netroute.solver.solution import UNASSIGNED, Solution, copy_solution, drop_assigned
from netroute.solver.workspace import Workspace, random_below, shuffle, sort_by, uniform

_MOST_RETRIED = 15
# So many steps in a row work in one district, whose rows of the matrices then stay in CPU cache.
_STEPS_A_DISTRICT = 30
# Beyond this many stops, most steps look for places only beside a stop's neighbours.
_MANY_STOPS = 150
_FEW_STOPS = 20
_BY_RANK_SHARE = 0.7
_NEARBY_SHARE = 0.9
_SKIP_PROBABILITY = 0.01
_CARELESS_SKIP_PROBABILITY = 0.25
_CARELESS_SHARE = 0.1
_MOST_TRAVEL_WEIGHT = 0.6


class StepSettings(NamedTuple):
    """What a step may do, and how annealing judges it."""

    route_limit: int
    temperature: float = 0.0
    unassigned_cost: float = np.inf  # If finite, annealing may pass through leaving stops out.


@kernel
def ruin_and_recreate(
    model: Model,
    current: Solution,
    trial: Solution,
    best: Solution,
    workspace: Workspace,
    steps: int,
    terms: StepSettings,
    times_unassigned: Floats,
) -> None:
    """Take steps from `current`, of which `trial` is a copy, and keep the best in `best`.

    With an empty `times_unassigned`, steps are accepted by annealing. Otherwise the aim is to seat
    all
    stops: a step is accepted if fewer are absent, or ones that were left out less often.
    """
    assigning, district = len(times_unassigned) > 0, 0
    for step in range(steps):
        unassigned = current.totals.unassigned
        if assigning and unassigned == 0:
            return
        if step % _STEPS_A_DISTRICT == 0:
            district = _free_stop(model, trial, workspace)
        around = model.nearest[district, :_STEPS_A_DISTRICT]
        centre = around[random_below(workspace.random, len(around))]
        remove_strings(model, trial, workspace, centre, terms.route_limit)

        margin = -terms.temperature * np.log(uniform(workspace.random))
        budget = _budget(model, current, trial, workspace, terms, margin)
        may_lose = (
            assigning
            or terms.unassigned_cost < np.inf
            or (model.flags.has_priorities and unassigned > 0)
        )
        allowed = len(trial.unassigned) if may_lose else unassigned
        accepted = _recreate(model, trial, workspace, unassigned, terms, allowed, budget)
        accepted = accepted and price(model, trial, workspace) < np.inf
        if accepted and assigning:
            accepted = _assigns_more(trial, current, times_unassigned)
        elif accepted:
            accepted = passes_annealing(
                model, trial, current, workspace, terms.unassigned_cost, margin
            )

        copy_solution(current if accepted else trial, trial if accepted else current, True)
        if accepted and is_better(model, current, best, workspace, -LEAST_GAIN):
            copy_solution(best, current, False)
        for stop in current.unassigned[: current.totals.unassigned if assigning else 0]:
            times_unassigned[stop] += 1


@inline
def _free_stop(model: Model, solution: Solution, workspace: Workspace) -> int:
    """A random stop of this thread's, or of another's if this one has hardly any."""
    stop = 0
    for _ in range(50):
        stop = model.flags.depot_count + random_below(workspace.random, len(solution.unassigned))
        route = solution.position_of[stop].route
        if route == UNASSIGNED or not solution.routes[route].frozen:
            break
    return stop


@inline
def _budget(
    model: Model,
    current: Solution,
    ruined: Solution,
    workspace: Workspace,
    terms: StepSettings,
    margin: float,
) -> float:
    """What the insertions may cost before the step is sure to be rejected, where that is known."""
    saves_vehicle = model.flags.fewest_vehicles and ruined.totals.used < current.totals.used
    if model.flags.time_dependent or model.flags.by_duration or saves_vehicle:
        return np.inf
    if current.totals.unassigned:
        margin += current.totals.unassigned * terms.unassigned_cost
    return float(current.totals.cost + margin - price(model, ruined, workspace))


@inline
def _assigns_more(trial: Solution, current: Solution, times_unassigned: Floats) -> bool:
    balance = 0.0
    for stop in trial.unassigned[: trial.totals.unassigned]:
        balance += times_unassigned[stop]
    for stop in current.unassigned[: current.totals.unassigned]:
        balance -= times_unassigned[stop]
    return bool(trial.totals.unassigned < current.totals.unassigned or balance < 0)


@inline
def _recreate(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    old: int,
    terms: StepSettings,
    allowed: int,
    budget: float,
) -> bool:
    """Reinsert the removed stops, and some of the `old` absent ones before them in the list.

    Gives up as soon as more than `allowed` must stay absent, or the budget is spent.
    """
    failed = max(0, old - _MOST_RETRIED)
    if failed:
        shuffle(workspace.random, solution.unassigned[:old])
    stops = solution.unassigned[failed : solution.totals.unassigned]
    _sort_at_random(model, workspace, stops)
    policy = _draw_policy(workspace, len(solution.unassigned))
    for k in range(len(stops)):
        cost = insert(model, solution, workspace, stops[k : k + 1], terms.route_limit, policy)
        if cost == np.inf:
            failed += 1
            cost = terms.unassigned_cost if terms.unassigned_cost < np.inf else 0.0
        budget -= cost
        if failed > allowed or budget < 0:
            return False
    drop_assigned(solution)
    return True


@inline
def _draw_policy(workspace: Workspace, stops: int) -> InsertionPolicy:
    """No one ranking of places is right in traffic, so it varies from step to step."""
    random = workspace.random
    return InsertionPolicy(
        stops > _MANY_STOPS and uniform(random) < _NEARBY_SHARE,
        _CARELESS_SKIP_PROBABILITY if uniform(random) < _CARELESS_SHARE else _SKIP_PROBABILITY,
        _MOST_TRAVEL_WEIGHT * uniform(random),
        uniform(random) < 0.5,
        min(max(3 * uniform(random) - 0.5, 0.0), 1.0),
        stops <= _FEW_STOPS,
    )


@helper
def _sort_at_random(model: Model, workspace: Workspace, stops: Ints) -> None:
    """Sort by one of seven keys, drawn with the weights 4, 4, 2, 1, 2, 2, 2."""
    draw = 17 * uniform(workspace.random)
    by_rank = model.flags.has_priorities and uniform(workspace.random) < _BY_RANK_SHARE
    for k in range(len(stops)):
        location, from_depot = model.locations[stops[k]], model.least[0, stops[k]]
        if draw < 4:
            key = uniform(workspace.random)
        elif draw < 8:
            key = -location.demand
        elif draw < 11:
            key = -from_depot if draw < 10 else from_depot
        elif draw < 13:
            key = location.closes - location.opens
        else:
            key = location.opens if draw < 15 else -location.closes
        workspace.keys[k] = key + 1e-6 * uniform(workspace.random)
        workspace.keys[k] -= by_rank * priority_offset(model.constraints, stops[k])
    sort_by(stops, workspace.keys)
