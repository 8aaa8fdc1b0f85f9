"""The ruin-and-recreate step: remove strings of stops, reinsert them greedily, accept or undo."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.common.jit import helper, inline, kernel
from netroute.solver.insertion.insert import insert
from netroute.solver.insertion.insertion_cost import InsertionPolicy
from netroute.solver.insertion.vehicle_choice import take_cheaper_vehicles
from netroute.solver.model import Model, SideConstraints
from netroute.solver.objective import LEAST_GAIN, is_better, passes_annealing, priority_offset
from netroute.solver.operators.remove import remove_strings
from netroute.solver.route.cost import price
from netroute.solver.solution import Solution, copy_solution, drop_assigned
from netroute.solver.workspace import Workspace, random_below, shuffle, sort_by, uniform

_MOST_RETRIED = 15  # The most stops that a step retries of those that were unassigned before it.
# This many steps in a row work in one district, so that its rows of the matrices stay in the CPU
# cache. A district also has this many stops.
_STEPS_PER_DISTRICT = 30
# Beyond this many stops, most steps look for positions only near a stop's neighbours.
_MANY_STOPS = 150
_FEW_STOPS = 20  # Up to this many stops, insertion is thorough.
_BY_RANK_SHARE = 0.7  # The share of steps that reinsert stops of higher priority first.
_NEARBY_SHARE = 0.9  # With many stops, the share of steps that look only near neighbours.
_SKIP_PROBABILITY = 0.01  # The usual chance that insertion skips a position.
_HIGH_SKIP_PROBABILITY = 0.25  # The chance in a few steps, for diversity.
_HIGH_SKIP_SHARE = 0.1  # The share of steps with the high chance.
_PRIZE_TAIL = (
    0.5  # `InsertionPolicy.prize_weight` has a Pareto law. The larger, the longer its tail.
)
_DOWNSIZE_FIRST_CHANCE = 0.5  # That ruined routes take cheaper vehicles before they are refilled.
_MOST_TRAVEL_WEIGHT = 0.6  # The upper end of the random `InsertionPolicy.travel_weight`.


class StepSettings(NamedTuple):
    """What a step may do, and how annealing judges it."""

    route_limit: int  # The most vehicles that may be in use.
    temperature: float = 0.0  # In units of cost.
    unassigned_cost: float = np.inf  # If finite, annealing may unassign stops at this cost each.


@kernel
def ruin_and_recreate(
    model: Model,
    current: Solution,
    trial: Solution,
    best: Solution,
    workspace: Workspace,
    steps: int,
    step_settings: StepSettings,
    times_unassigned: Floats,
) -> None:
    """Take steps from `current`, of which `trial` is a copy, and keep the best solution in `best`.

    With an empty `times_unassigned`, steps are accepted by annealing. Otherwise the aim is to
    assign all stops: a step is accepted if it leaves fewer stops unassigned, or stops that have
    been unassigned less often.
    """
    assigning, district = len(times_unassigned) > 0, 0
    for step in range(steps):
        unassigned = current.totals.unassigned
        if assigning and unassigned == 0:
            return
        if step % _STEPS_PER_DISTRICT == 0:
            district = _draw_unfrozen_stop(model, trial, workspace)
        district_stops = model.nearest[district, :_STEPS_PER_DISTRICT]
        centre = district_stops[random_below(workspace.random, len(district_stops))]
        remove_strings(model, trial, workspace, centre, step_settings.route_limit)

        if model.flags.changes_vehicles and uniform(workspace.random) < _DOWNSIZE_FIRST_CHANCE:
            take_cheaper_vehicles(model.constraints, model, trial, workspace)

        margin = -step_settings.temperature * np.log(uniform(workspace.random))
        budget = _insertion_budget(model, current, trial, workspace, step_settings, margin)
        may_unassign = (
            assigning
            or step_settings.unassigned_cost < np.inf
            or (model.flags.has_priorities and unassigned > 0)
        )
        max_unassigned = len(trial.unassigned) if may_unassign else unassigned
        accepted = _recreate(
            model, trial, workspace, unassigned, step_settings, max_unassigned, budget
        )
        accepted = accepted and price(model, trial, workspace) < np.inf
        if accepted and assigning:
            accepted = _assigns_more(trial, current, times_unassigned)
        elif accepted:
            accepted = passes_annealing(
                model, trial, current, workspace, step_settings.unassigned_cost, margin
            )

        copy_solution(current if accepted else trial, trial if accepted else current, True)
        if accepted and is_better(model, current, best, workspace, -LEAST_GAIN):
            copy_solution(best, current, False)
        for stop in current.unassigned[: current.totals.unassigned if assigning else 0]:
            times_unassigned[stop] += 1


@inline
def _draw_unfrozen_stop(model: Model, solution: Solution, workspace: Workspace) -> int:
    """Draw a stop that is in no frozen route. After 50 failed draws, return the last one."""
    stop = 0
    for _ in range(50):
        stop = model.flags.depot_count + random_below(workspace.random, len(solution.unassigned))
        route = solution.position_of[stop].route
        if route < 0 or not solution.routes[route].frozen:
            break
    return stop


@inline
def _insertion_budget(
    model: Model,
    current: Solution,
    ruined: Solution,
    workspace: Workspace,
    step_settings: StepSettings,
    margin: float,
) -> float:
    """Return what the insertions may cost before the step is sure to be rejected.

    Infinite where insertion costs are only estimates, or where the step may save a vehicle. A
    cheaper vehicle might still rescue a step that is over its budget, but too seldom to wait for.
    """
    saves_vehicle = model.flags.fewest_vehicles and ruined.totals.used < current.totals.used
    if not model.flags.exact_insertion or saves_vehicle:
        return np.inf
    if current.totals.unassigned:
        margin += current.totals.unassigned * step_settings.unassigned_cost
    return float(current.totals.cost + margin - price(model, ruined, workspace))


@inline
def _assigns_more(trial: Solution, current: Solution, times_unassigned: Floats) -> bool:
    """Tell whether `trial` has fewer unassigned stops, or ones that were unassigned less often."""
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
    old_unassigned: int,
    step_settings: StepSettings,
    max_unassigned: int,
    budget: float,
) -> bool:
    """Reinsert the removed stops, and retry some of the stops that were unassigned before.

    The latter are the first `old_unassigned` of the unassigned list. Returns False as soon as more
    than `max_unassigned` stops must stay unassigned, or the budget is spent.
    """
    failed = max(0, old_unassigned - _MOST_RETRIED)
    if failed:
        shuffle(workspace.random, solution.unassigned[:old_unassigned])
    stops = solution.unassigned[failed : solution.totals.unassigned]
    _sort_at_random(model, workspace, stops)
    policy = _draw_policy(model, workspace, len(solution.unassigned))
    for k in range(len(stops)):
        cost = insert(
            model, solution, workspace, stops[k : k + 1], step_settings.route_limit, policy
        )
        if cost == np.inf:
            failed += 1 + _has_partner(model.constraints, stops[k])
            cost = step_settings.unassigned_cost if step_settings.unassigned_cost < np.inf else 0.0
        budget -= cost
        if failed > max_unassigned or budget < 0:
            return False
    drop_assigned(solution)
    take_cheaper_vehicles(model.constraints, model, solution, workspace)
    return True


@inline
def _has_partner(constraints: SideConstraints | None, stop: int) -> bool:
    if constraints is None:
        return False
    return bool(constraints.orders[stop].partner >= 0)


@inline
def _draw_policy(model: Model, workspace: Workspace, stops: int) -> InsertionPolicy:
    """Draw an insertion policy for one step, as no single ranking is right in traffic."""
    random = workspace.random
    return InsertionPolicy(
        stops > _MANY_STOPS and uniform(random) < _NEARBY_SHARE,
        _HIGH_SKIP_PROBABILITY if uniform(random) < _HIGH_SKIP_SHARE else _SKIP_PROBABILITY,
        _MOST_TRAVEL_WEIGHT * uniform(random),
        uniform(random) < 0.5,
        min(max(3 * uniform(random) - 0.5, 0.0), 1.0),
        stops <= _FEW_STOPS,
        # Stops that do not pay alone may pay together.
        uniform(random) ** -_PRIZE_TAIL if model.flags.has_optional else 1.0,
    )


@helper
def _sort_at_random(model: Model, workspace: Workspace, stops: Ints) -> None:
    """Sort the stops for reinsertion by a randomly chosen key.

    The keys and their weights are: random 4, largest demand 4, farthest from the first depot 2,
    nearest to it 1, narrowest window 2, earliest opening 2, and latest closing 2.
    """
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
