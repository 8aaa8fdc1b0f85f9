"""Looks for a route's best leaving time. Curves and slack propose times, and `walk` decides."""

import numpy as np

from netroute.common.arrays import Floats, Records
from netroute.common.jit import helper, inline
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.advance import TimeRules, retreat
from netroute.solver.route.curves import (
    KEEP_ALL,
    ONLY_DURATION,
    cheapest_point,
    leave_worth,
    trace_activities,
)
from netroute.solver.route.risk import risk_of
from netroute.solver.route.walk import rules_of, walk
from netroute.solver.workspace import Workspace

# How often a proposed time is moved on by its slack. A short route is cheap to walk.
_MOVES, _MOVES_IF_SHORT, _SHORT = 3, 12, 8
# How many evenly spaced times are tried where curves miss much of the cost.
_SAMPLES_WITH_RISK, _SAMPLES_IF_SHORT = 7, 16
_MOSTLY_DURATION = 100.0  # From this `leave_worth` on, travel time only breaks ties.


@helper
def find_leaving_time(
    model: Model,
    constraints: SideConstraints,
    workspace: Workspace,
    route: int,
    activities: Records,
    only_penalty: bool,
) -> tuple[float, float]:
    """Return the least time cost found, or infinity, and its leaving time.

    With `only_penalty`, all that counts is the price of lateness and overtime.
    """
    rules, first = rules_of(model, constraints, route, workspace.pauses[:0]), activities[0].opens
    if first > activities[0].closes + TOLERANCE:
        return np.inf, first
    if only_penalty:
        outcome = walk(rules, activities, workspace.states, first, True)
        is_final = not model.flags.pauses and outcome.last < 0
        if outcome.penalty == 0 or (is_final and not model.flags.has_rides):
            return outcome.penalty, first
    times, best = workspace.leaving_times, (np.inf, first)
    count = _propose(model, constraints, workspace, rules, route, activities, only_penalty)
    moves = _MOVES_IF_SHORT if len(activities) <= _SHORT else _MOVES
    for leave in times[:count]:
        for move in range(1 if model.flags.curves_are_exact else 1 + moves):
            outcome = walk(rules, activities, workspace.states, leave, True)
            cost = outcome.penalty if only_penalty else outcome.cost
            if model.flags.has_risk and not only_penalty and cost < np.inf:
                cost += risk_of(model, constraints, workspace, route, activities, outcome)[0]
            if cost < best[0]:
                best = cost, leave
            if only_penalty and cost == 0:
                return best
            goes_back = move == 0 and outcome.earlier > 0 and leave > first
            shift = -outcome.earlier if goes_back else outcome.later
            before, leave = leave, max(min(leave + shift, activities[0].closes), first)
            if abs(leave - before) <= TOLERANCE:
                break
    return best


@inline
def _propose(
    model: Model,
    constraints: SideConstraints,
    workspace: Workspace,
    rules: TimeRules,
    route: int,
    activities: Records,
    only_penalty: bool,
) -> int:
    """Write leaving times to `workspace.leaving_times`, and return their count."""
    times, terms, flags = workspace.leaving_times, rules.terms, model.flags
    first, last = activities[0].opens, last_departure(rules, constraints, activities)
    if first > last + 2 * TOLERANCE:
        times[0] = first
        return int(flags.has_soft_limits)
    worth = leave_worth(terms.per_duration + (terms.balanced_day > 0), terms.per_travel)
    if only_penalty:
        worth = ONLY_DURATION
    elif terms.max_duration < np.inf and worth < _MOSTLY_DURATION:
        worth = KEEP_ALL  # Pruning by travel time might drop all points within `max_duration`.
    curves = workspace.curves
    points = trace_activities(model, constraints, curves, activities, (first, last), worth)
    cost, best = cheapest_point(terms, curves[0, :points])
    count = _add(times, 0, best, activities) if cost < np.inf else 0
    samples = _SAMPLES_WITH_RISK * (flags.has_risk and not only_penalty)
    if not flags.curves_are_exact and (cost < np.inf or flags.has_soft_limits):
        count, paused = _add(times, count, first, activities), terms.rest
        for rule in rules.breaks[terms.first_break : terms.end_break]:
            paused += rule.seconds
            if not rule.is_required and rule.closes <= last:
                count = _add(times, count, rule.closes, activities)
        count = _add(times, count, best - paused, activities)
        if len(activities) <= _SHORT and not only_penalty:
            samples = _SAMPLES_IF_SHORT * (flags.time_dependent or flags.by_duration)
    for step in range(samples):
        count = _add(times, count, first + (last - first) * step / (samples - 1), activities)
    return count


@inline
def _add(times: Floats, count: int, leave: float, activities: Records) -> int:
    """Append the nearest allowed leaving time, unless it is listed. Return the new count."""
    leave = max(min(leave, activities[0].closes), activities[0].opens)
    for known in times[:count]:
        if known == leave:
            return count
    times[count] = leave
    return count + 1


@helper
def last_departure(rules: TimeRules, constraints: SideConstraints, activities: Records) -> float:
    """Return the last time to leave and be nowhere late without a pause, or minus infinity."""
    deadline = np.inf
    for k in range(len(activities) - 1, 0, -1):
        gaps = constraints.gaps.offsets, constraints.gaps.points
        deadline = retreat(rules, activities[k], gaps, deadline)
        if deadline + 2 * TOLERANCE < activities[0].opens:
            return -np.inf
    return float(min(deadline, activities[0].closes))
