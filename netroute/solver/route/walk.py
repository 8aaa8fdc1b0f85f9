"""Times a route from one leaving time, by `advance`, with the best of the choices that it offers.

Each activity keeps the states that no other state there beats in every respect.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Record, Records
from netroute.common.jit import expanded, helper, inline
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.advance import TimeRules, advance, set_out
from netroute.solver.route.rates import time_cost

_MOST_HOLDS = 6  # How often pickups are put off, to shorten their rides.


class Outcome(NamedTuple):
    """How a route does from one leaving time."""

    cost: float  # With any penalty. Infinite if a rule is broken.
    penalty: float  # The price of lateness and overtime.
    duration: float
    # By how much to leave later for less waiting, and earlier for less lateness or lost margin.
    later: float
    earlier: float
    last: int  # The number of the best state at the route's end, or -1.


@expanded
def rules_of(model: Model, constraints: SideConstraints, route: int, log: Records) -> TimeRules:
    terms = constraints.kinds[model.vehicles[route].kind]
    return TimeRules(
        terms, constraints.breaks, constraints.windows, model.offsets, model.points, log
    )


@helper
def walk(
    rules: TimeRules, activities: Records, states: Records, leave: float, is_strict: bool
) -> Outcome:
    """Fill `states`, by activity, and return the best outcome.

    Unless `is_strict`, rules may be broken. A ride that is too long starts later in the next try.
    """
    for activity in activities:
        activity.hold = -np.inf
    for _ in range(_MOST_HOLDS):
        count = _label(rules, activities, states, leave, is_strict)
        outcome = _best_end(rules, activities[-1], states[len(activities) - 1][:count], leave)
        if outcome.last < 0 or not is_strict:
            return outcome
        if states[len(activities) - 1, outcome.last].overrun == 0:
            is_long = outcome.duration > rules.terms.max_duration + TOLERANCE
            return _without_cost(outcome) if is_long else outcome
        if not _hold_pickups(activities, states, outcome.last):
            break
    return Outcome(np.inf, np.inf, np.inf, 0.0, 0.0, -1)


@inline
def _without_cost(outcome: Outcome) -> Outcome:
    return Outcome(np.inf, np.inf, outcome.duration, outcome.later, outcome.earlier, outcome.last)


@inline
def _label(
    rules: TimeRules, activities: Records, states: Records, leave: float, is_strict: bool
) -> int:
    """Carry the states from activity to activity. Return how many reach the end."""
    count = 1
    set_out(rules, states[0, 0], leave)
    for k in range(1, len(activities)):
        parents, count, activity = count, 0, activities[k]
        for parent in range(parents):
            _limit_ride(activities, states, k, parent)
            choices = met = 0
            while True:
                states[k, count] = states[k - 1, parent]
                state = states[k, count]
                state.parent, state.choices = parent, choices
                met |= advance(rules, state, activity, choices)
                state.rides += activity.starts_ride * state.time
                if not (is_strict and state.is_faulty):
                    count = _keep_if_needed(states[k], count)
                choices = _next_choices(choices, met)
                if not choices:
                    break
        if count == 0:
            break
    return count


@inline
def _next_choices(choices: int, met: int) -> int:
    """Return the next greater subset of the bits of `met`, or 0 after the last."""
    return (choices - met) & met


@inline
def _limit_ride(activities: Records, states: Records, k: int, parent: int) -> None:
    """Set the time by which a drop must start, if it comes after this state."""
    activity = activities[k]
    activity.ride_until = np.inf
    if activity.pickup < k:
        pickup = states[activity.pickup, ancestor(states, k - 1, parent, activity.pickup)]
        activity.ride_until = pickup.time + activity.max_ride


@inline
def ancestor(states: Records, k: int, number: int, earlier: int) -> int:
    """Return which state at an earlier activity `states[k, number]` comes from."""
    for step in range(k, earlier, -1):
        number = states[step, number].parent
    return number


@inline
def _keep_if_needed(states: Records, count: int) -> int:
    """Add `states[count]` to those before it, and drop the beaten ones. Return the new count."""
    new, kept = states[count], 0
    for old in states[:count]:
        if _beats(old, new) and not (new.slack > old.slack and _beats(new, old)):
            return count
    for k in range(count):
        if not _beats(new, states[k]):
            states[kept], kept = states[k], kept + 1
    if kept == len(states) - 1:  # With no room left, the latest state gives way.
        latest = 0
        for k in range(kept):
            latest = k if states[k].time > states[latest].time else latest
        if new.time < states[latest].time:
            states[latest] = new
        return kept
    states[kept] = new
    return kept + 1


@inline
def _beats(state: Record, other: Record) -> bool:
    """Tell whether a state is at least as good as another for all that may follow."""
    return bool(
        state.time <= other.time + TOLERANCE
        and state.next_break >= other.next_break
        and state.time - state.waited <= other.time - other.waited + TOLERANCE
        and state.travel + state.charge <= other.travel + other.charge + TOLERANCE
        and state.penalty <= other.penalty + TOLERANCE
        and state.driven <= other.driven + TOLERANCE
        and state.rested_at >= other.rested_at - TOLERANCE
        and state.overrun <= other.overrun
        and state.rides >= other.rides - TOLERANCE
    )


@inline
def _best_end(rules: TimeRules, end: Record, states: Records, leave: float) -> Outcome:
    """Price the states at the route's end. The advice to leave later is the most hopeful one's."""
    terms, best, later, shortest = rules.terms, (np.inf, np.inf, np.inf), 0.0, np.inf
    outcome = Outcome(np.inf, np.inf, np.inf, 0.0, 0.0, -1)
    for number, state in enumerate(states):
        duration, shift = state.time - leave, min(state.slack, state.waited)
        if duration - shift < shortest - TOLERANCE:
            shortest, later = duration - shift, shift
        excess = duration - terms.max_duration
        overtime = max(state.time - end.due, excess + terms.overtime)
        penalty = state.penalty + (terms.overtime_rate * overtime if overtime > TOLERANCE else 0.0)
        cost = time_cost(terms, duration, state.travel) + state.charge + penalty
        rank = state.overrun, max(excess - TOLERANCE, 0.0), cost
        if rank < best:
            best, outcome = rank, Outcome(cost, penalty, duration, 0.0, state.lack, number)
    cost, penalty, duration, _, earlier, last = outcome
    return Outcome(cost, penalty, duration, later, earlier, last)


@inline
def _hold_pickups(activities: Records, states: Records, last: int) -> bool:
    """Put off the pickup of each ride that is too long. Tell whether that could be enough."""
    for k in range(len(activities) - 1, 0, -1):
        activity, drop = activities[k], states[k, last]
        pickup = states[activity.pickup, ancestor(states, k, last, activity.pickup)]
        excess = drop.start - pickup.time - activity.max_ride
        if excess > TOLERANCE:
            if drop.pauses == pickup.pauses and drop.waited - pickup.waited < excess - TOLERANCE:
                return False
            activities[activity.pickup].hold = pickup.start + excess
        last = drop.parent
    return True
