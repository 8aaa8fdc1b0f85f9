"""Chooses each finished route's leaving time, and lists the pauses that go with it."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints
from netroute.common.jit import kernel
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.activities import list_activities
from netroute.solver.route.advance import BEFORE_LEG, advance, set_out
from netroute.solver.route.curves import KEEP_ALL, trace_activities, trace_curve
from netroute.solver.route.proposals import last_departure
from netroute.solver.route.risk import risk_of
from netroute.solver.route.walk import ancestor, rules_of, walk
from netroute.solver.solution import Solution, stops_of
from netroute.solver.workspace import Workspace, new_workspace

# The columns of a route's options. The cost is without the penalty.
_LEAVE, _DURATION, _COST, _PENALTY = range(4)
_SAME_END = 1.0  # Returns that differ by less count as equally early.


class Leeway(NamedTuple):
    """What a route may spend on a more convenient leaving time."""

    travel_share: float = 0.0  # Where waiting is free: of its cost, for a shorter day.
    # Where both times count, of its duration, for an earlier day. The greater of the two holds.
    working_share: float = 0.0
    working_time: float = 0.0
    step: float = 0.0  # Between the times that are tried besides a curve's corners. 0 for none.


class Pause(NamedTuple):
    """A break or a rest in a tour."""

    position: int  # Of the stop before whose service it comes, or the number of stops for the end.
    is_before_leg: bool  # Whether it is taken at the stop before that one.
    start: float
    seconds: float


class Tour(NamedTuple):
    """What the solver decided for one vehicle."""

    vehicle: int  # An index into the model's vehicles.
    stops: list[int]  # Location numbers in order, with any reloads but not the two ends.
    leave: float  # The departure from the start depot.
    pauses: list[Pause]
    late: list[int]  # The stops that are served after a window.


def choose_leaving_times(model: Model, solution: Solution, leeway: Leeway) -> list[Tour]:
    """Return a `Tour` for each vehicle in use."""
    workspace, tours = new_workspace(model, 0), []
    for route, stops in enumerate(stops_of(solution)):
        if stops and model.constraints is None:
            options = _plain_options(model, solution, workspace, route, leeway)
            leave = _choose(model, options, leeway, not model.flags.by_duration)
            tours.append(Tour(route, stops, leave, [], []))
        elif stops:
            tours.append(_choose_under_constraints(model, solution, workspace, route, leeway))
    return tours


def _choose(model: Model, options: Floats, leeway: Leeway, waiting_is_free: bool) -> float:
    """Return the leaving time of the shortest of the cheapest options, or an earlier one."""
    totals = options[:, _COST] + options[:, _PENALTY]
    spare = leeway.travel_share * waiting_is_free * options[totals.argmin(), _COST]
    cheap = options[totals <= totals.min() + spare + TOLERANCE]
    short = cheap[cheap[:, _DURATION] <= cheap[:, _DURATION].min() + TOLERANCE]
    best = short[short[:, _LEAVE].argmin()]
    if model.flags.travel_weight and leeway.working_time:
        best = _earlier_day(options, best, leeway)
    return float(best[_LEAVE])


def _earlier_day(options: Floats, best: Floats, leeway: Leeway) -> Floats:
    """Return the option that is back first within the leeway, and does not leave early to wait.

    The cost may grow as it does if all the extra time is driving, so no margin is given up.
    """
    longer, dearer, later = (options - best)[:, _DURATION:].T
    spare = max(leeway.working_share * best[_DURATION], leeway.working_time)
    allowed = options[(longer <= spare) & (dearer + later <= 2 * np.maximum(longer, 0) + _SAME_END)]
    ends = allowed[:, _LEAVE] + allowed[:, _DURATION]
    first = allowed[ends <= ends.min() + _SAME_END]
    return np.asarray(first[first[:, _COST].argmin()])


def _corners(workspace: Workspace, count: int) -> Floats:
    """Return a traced curve as rows of leaving time, duration and travel time."""
    curve = workspace.curves[0, :count]
    corners = np.column_stack([curve.leave, curve.time - curve.leave, curve.travel])
    steps = np.diff(corners, axis=0)
    # The far side of a jump is reached only by leaving just after it.
    corners[1:, _LEAVE] += 1e-8 * ((steps[:, _LEAVE] <= 0) & (steps[:, _DURATION] > 1e-6))
    return corners


def _times_between(corners: Floats, leeway: Leeway) -> Floats:
    """Return evenly spaced leaving times, and those at which the travel uses up the leeway."""
    (leave, _, travel), step = corners.T, leeway.step
    if not len(leave):
        return np.empty(0)
    excess = travel - (1 + leeway.travel_share) * travel.min()
    k = np.flatnonzero(excess[:-1] * excess[1:] < 0)
    crossings = leave[k] + (leave[k + 1] - leave[k]) * excess[k] / (excess[k] - excess[k + 1])
    even = step * np.arange(np.ceil(leave[0] / step), leave[-1] // step + 1) if step else leave[:0]
    return np.concatenate([crossings, even])


def _plain_options(
    model: Model, solution: Solution, workspace: Workspace, route: int, leeway: Leeway
) -> Floats:
    corners = _corners(workspace, trace_curve(model, solution, workspace, route, True))
    times = _times_between(corners, leeway)
    between = np.column_stack([np.interp(times, corners[:, _LEAVE], own) for own in corners.T])
    leave, duration, cost = np.vstack([corners, between]).T
    if model.flags.by_duration:
        cost = duration + model.flags.travel_weight * cost
    return np.column_stack([leave, duration, cost, np.zeros_like(cost)])


def _choose_under_constraints(
    model: Model, solution: Solution, workspace: Workspace, route: int, leeway: Leeway
) -> Tour:
    """Walk the route from the search's own time, a curve's corners, and times between them."""
    constraints, summary = model.constraints, solution.routes[route]
    assert constraints is not None
    tour = solution.visits.location[route, : summary.stops + 2].astype(np.int32)
    corners = _corners(workspace, _trace(model, constraints, workspace, route, tour))
    first = workspace.activities[0].opens
    times = np.concatenate([[summary.leave], corners[:, _LEAVE], _times_between(corners, leeway)])
    options = np.column_stack([times, np.zeros((len(times), 3))])
    later = np.zeros(len(times))
    _walk_each(model, constraints, workspace, route, len(tour), options, later)
    moved = options[later > 0] + np.outer(later[later > 0], np.eye(4)[_LEAVE])
    _walk_each(model, constraints, workspace, route, len(tour), moved, later)
    options = np.vstack([options, moved])
    options = options[np.isfinite(options[:, _COST])]
    is_free = not constraints.kinds.per_duration[model.vehicles.kind[route]]
    leave = _choose(model, options, leeway, is_free) if len(options) else first
    _log_pauses(model, constraints, workspace, route, len(tour), leave)
    states, stops = workspace.states[1 : len(tour), 0], tour[1:-1].tolist()
    log = workspace.pauses[: states.pauses[-1]]
    indices = np.searchsorted(states.pauses, np.arange(len(log)), side="right").tolist()
    pauses = [
        Pause(index, place == BEFORE_LEG, start, seconds)
        for index, (start, seconds, place) in zip(indices, log.tolist(), strict=True)
    ]
    return Tour(route, stops, leave, pauses, tour[1:-1][states.is_late[:-1]].tolist())


@kernel
def _trace(
    model: Model, constraints: SideConstraints, workspace: Workspace, route: int, tour: Ints
) -> int:
    """List a tour's activities, and trace their curve. Return its count of points, or 0."""
    activities = workspace.activities[: len(tour)]
    list_activities(model, constraints, route, tour, activities)
    rules = rules_of(model, constraints, route, workspace.pauses)
    leaving = activities[0].opens, last_departure(rules, constraints, activities)
    if leaving[0] > leaving[1] + 2 * TOLERANCE:
        return 0
    return trace_activities(model, constraints, workspace.curves, activities, leaving, KEEP_ALL)


@kernel
def _walk_each(
    model: Model,
    constraints: SideConstraints,
    workspace: Workspace,
    route: int,
    count: int,
    options: Floats,
    later: Floats,
) -> None:
    """Fill in each option from its leaving time, and by how much to leave `later`."""
    rules = rules_of(model, constraints, route, workspace.pauses[:0])
    activities = workspace.activities[:count]
    for k, option in enumerate(options):
        outcome = walk(rules, activities, workspace.states, option[_LEAVE], True)
        cost, later[k] = outcome.cost, min(outcome.later, activities[0].closes - option[_LEAVE])
        if cost < np.inf:
            cost -= outcome.penalty
        if model.flags.has_risk and cost < np.inf:
            cost += risk_of(model, constraints, workspace, route, activities, outcome)[0]
        option[_DURATION], option[_COST], option[_PENALTY] = outcome.duration, cost, outcome.penalty


@kernel
def _log_pauses(
    model: Model,
    constraints: SideConstraints,
    workspace: Workspace,
    route: int,
    count: int,
    leave: float,
) -> None:
    """Repeat the best walk's choices in the first column of the states, and log its pauses."""
    rules, states = rules_of(model, constraints, route, workspace.pauses), workspace.states
    activities, choices = workspace.activities[:count], workspace.stops[0]
    last = walk(rules, activities, states, leave, True).last
    for k in range(1, count):
        choices[k] = states[k, ancestor(states, count - 1, last, k)].choices if last >= 0 else 0
    set_out(rules, states[0, 0], leave)
    for k in range(1, count):
        states[k, 0] = states[k - 1, 0]
        advance(rules, states[k, 0], activities[k], choices[k])
