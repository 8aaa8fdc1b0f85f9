"""The step that holds every rule of time: from a driver's state, do the next activity.

By default a driver does everything as early as possible, and pauses only when a rule forces it. At
constant speeds, an earlier pause can only help where it fills a wait or serves two rules at once
(Goel 2009). So the step has a few choices. It returns those that it met, and `route.walk` tries
them.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records
from netroute.common.jit import helper, inline
from netroute.solver.model import TOLERANCE
from netroute.solver.route.margin import INNER_SHARE, margin_charge
from netroute.timefunctions import latest_departure, travel_time

# The choices, as bits. A break is due by the clock, and a rest after so much driving or work.
BREAK_FIRST = 1  # Take the next break before setting off.
REST_FIRST = 2  # Rest before setting off, and not on the road.
BREAK_IN_WAIT = 4
BREAKS_IN_WAIT = 8  # After that break, take all further ones that can start during the wait.
REST_IN_WAIT = 16
JOIN = 32  # Make a forced pause both a break and a rest.
THIS_WINDOW = 64  # Take the next break in its coming window, and not in its last.
SERVE_LATE = 128  # Serve just after a window, and do not wait for the next one.

BEFORE_LEG, ON_LEG, ON_ARRIVAL = range(3)  # Where a pause is taken.

_TIE_BREAK = 1e-3  # The charge for any pause, and again for one on the road.
# Where comfort counts, in seconds of travel: a pause on the road, and each second between a break's
# start and the middle of its window.
_ON_ROAD_CHARGE, _OFF_CENTRE_RATE = 120.0, 0.01
_NO_WAY = 1e6  # A leg of more seconds than this has no path.


class TimeRules(NamedTuple):
    """What `advance` reads, for one kind of vehicle."""

    terms: Record
    breaks: Records
    windows: Records
    offsets: Ints  # The travel-time functions.
    points: Floats
    log: Records  # Gets each pause, by its number in the route, as far as there is room.


@helper
def advance(rules: TimeRules, state: Record, activity: Record, choices: int) -> int:
    """Drive to an activity, park and do it. Return the choices that were met.

    A broken rule sets `state.is_faulty`, and a late activity starts on arrival.
    """
    met = _drive(rules, state, activity, choices)
    if activity.parking:
        while _is_overdue(rules, state, state.time + activity.parking, 0.0, choices):
            met |= _pause_as_forced(rules, state, state.time + activity.parking, choices)
        state.time, state.travel = state.time + activity.parking, state.travel + activity.parking
    if _may_pause(rules, state):
        met |= _pause_on_arrival(rules, state, activity, choices)
    return met | _serve(rules, state, activity, choices)


@inline
def _may_pause(rules: TimeRules, state: Record) -> bool:
    return bool(state.next_break < rules.terms.end_break or rules.terms.rest)


@inline
def _drive(rules: TimeRules, state: Record, activity: Record, choices: int) -> int:
    """Drive the leg. What is left after a pause takes its share of a leg that starts later."""
    state.time, state.travel = state.time + activity.delay, state.travel + activity.delay
    leg, met = _leg_time(rules, activity, state.time), 0
    if _may_pause(rules, state) and leg < _NO_WAY:
        state.place = BEFORE_LEG
        met = _pause_before_leg(rules, state, activity, leg, choices)
        state.place, depart, share = ON_LEG, state.time, 1.0
        leg = _leg_time(rules, activity, depart)
        while leg < _NO_WAY and _is_overdue(rules, state, state.time + leg, leg, choices):
            room = min(_break_due(rules, state, choices), _rest_due(rules, state)) - state.time
            room = max(min(room, rules.terms.max_stint - state.driven), 0.0)
            _drive_for(state, room)
            depart, share = depart - state.time, share * (1 - room / leg)
            met |= _pause_as_forced(rules, state, state.time + 2 * TOLERANCE, choices)
            depart += state.time
            leg = share * _leg_time(rules, activity, depart)
    _drive_for(state, leg)
    state.place = ON_ARRIVAL
    return met


@inline
def _leg_time(rules: TimeRules, activity: Record, depart: float) -> float:
    """Return the time to drive a leg. Its arc also holds the parking."""
    seconds = activity.scale * travel_time(rules.offsets, rules.points, activity.arc, depart)
    return float(max(seconds - activity.parking, 0.0))


@inline
def _drive_for(state: Record, seconds: float) -> None:
    state.time += seconds
    state.travel += seconds
    state.driven += seconds
    state.driven_today += seconds


@inline
def _pause_before_leg(
    rules: TimeRules, state: Record, activity: Record, leg: float, choices: int
) -> int:
    """Offer to pause where the vehicle stands, unless that is before or after all the work."""
    met, terms = 0, rules.terms
    if state.next_break < terms.end_break:
        window = _break_window(rules, state)
        is_last = window.closes == rules.breaks[state.next_break].closes
        met |= THIS_WINDOW * (not is_last and window.closes < activity.closes + activity.service)
        met |= BREAK_FIRST * (window.opens <= state.time)
    if terms.rest:
        is_due = state.time + leg + activity.parking + activity.service > _rest_due(rules, state)
        met |= REST_FIRST * (is_due or state.driven + leg > terms.max_stint)
    if not state.has_worked or (activity.is_end and leg == 0):
        met &= THIS_WINDOW
    chosen = choices & met & (BREAK_FIRST | REST_FIRST)
    if chosen:
        _pause(rules, state, chosen & BREAK_FIRST > 0, chosen & REST_FIRST > 0)
    return met


@helper
def _pause_on_arrival(rules: TimeRules, state: Record, activity: Record, choices: int) -> int:
    """Take the chosen pauses in a wait, and then those that cannot wait until after the work."""
    met, terms = 0, rules.terms
    start = _find_start(rules, activity, state.time, choices)[0]
    if start > state.time:
        met = REST_IN_WAIT * (terms.rest > 0) | BREAK_IN_WAIT * _can_break_by(rules, state, start)
        chosen = choices & met
        if chosen:
            _pause(rules, state, chosen & BREAK_IN_WAIT > 0, chosen & REST_IN_WAIT > 0)
        met |= BREAKS_IN_WAIT * (chosen & BREAK_IN_WAIT > 0 and _can_break_by(rules, state, start))
        while choices & met & BREAKS_IN_WAIT and _can_break_by(rules, state, start):
            _pause(rules, state, True, False)
    while True:
        start = _find_start(rules, activity, state.time, choices)[0]
        is_rested = state.rested_at == state.time
        end = start + activity.service
        if activity.is_end and state.next_break < terms.end_break:
            end = np.inf if rules.breaks[state.next_break].is_required else end
        if end > _break_due(rules, state, choices) + TOLERANCE:
            met |= _pause_as_forced(rules, state, end, choices)
        elif is_rested:  # The wait that follows a rest is part of it.
            state.rested_at = start
            state.is_faulty |= activity.service > terms.max_unrested + TOLERANCE
            return met
        elif end + activity.is_end * terms.unloading > _rest_due(rules, state) + TOLERANCE:
            met |= _pause_as_forced(rules, state, -np.inf, choices)
        else:
            return met


@inline
def _can_break_by(rules: TimeRules, state: Record, time: float) -> bool:
    if state.next_break == rules.terms.end_break:
        return False
    return bool(max(state.time, _break_window(rules, state).opens) < time)


@inline
def _break_window(rules: TimeRules, state: Record) -> Record:
    """Return the next break's first window that has not closed, or else its last."""
    rule = rules.breaks[state.next_break]
    window = rule.first_window
    while window + 1 < rule.end_window and rules.windows[window].closes + TOLERANCE < state.time:
        window += 1
    return rules.windows[window]


@inline
def _break_due(rules: TimeRules, state: Record, choices: int) -> float:
    """Return the time by which the next break must start."""
    if state.next_break == rules.terms.end_break:
        return np.inf
    if choices & THIS_WINDOW:
        return float(_break_window(rules, state).closes)
    return float(rules.breaks[state.next_break].closes)


@inline
def _rest_due(rules: TimeRules, state: Record) -> float:
    return float(state.rested_at + rules.terms.max_unrested)


@inline
def _is_overdue(rules: TimeRules, state: Record, end: float, driving: float, choices: int) -> bool:
    """Tell whether work that lasts until `end` needs a pause first, and a pause would help."""
    if end > _break_due(rules, state, choices) + TOLERANCE:
        return True
    is_long = state.driven + driving > rules.terms.max_stint + TOLERANCE
    is_long |= end > _rest_due(rules, state) + TOLERANCE
    return bool(is_long and (driving > 0 or state.rested_at < state.time))


@helper
def _pause_as_forced(rules: TimeRules, state: Record, end: float, choices: int) -> int:
    """Take the next break if it is due before `end`, and otherwise a rest."""
    is_break = end > _break_due(rules, state, choices)
    has_break = state.next_break < rules.terms.end_break
    can_join = has_break and rules.terms.rest > is_break * rules.breaks[state.next_break].seconds
    joins = can_join and choices & JOIN > 0
    _pause(rules, state, is_break or joins, not is_break or joins)
    return int(JOIN * can_join)


@helper
def _pause(rules: TimeRules, state: Record, is_break: bool, is_rest: bool) -> None:
    """Take the next break, a rest, or both in one. A break that is long enough is a rest too."""
    terms, start, seconds = rules.terms, state.time, rules.terms.rest * is_rest
    if is_break:
        window = _break_window(rules, state)
        start = max(start, window.opens)
        seconds = max(seconds, rules.breaks[state.next_break].seconds)
        _note_deadline(state, window.closes, False)
        state.is_faulty |= start > window.closes + 3 * TOLERANCE
        state.next_break += 1
        state.charge += (
            terms.comfort * _OFF_CENTRE_RATE * abs(start - (window.opens + window.closes) / 2)
        )
    if state.pauses < len(rules.log):
        entry = rules.log[state.pauses]
        entry.start, entry.seconds, entry.place = start, seconds, state.place
    state.charge += _TIE_BREAK
    state.charge += (state.place == ON_LEG) * (_TIE_BREAK + terms.comfort * _ON_ROAD_CHARGE)
    state.waited, state.pauses = state.waited + start - state.time, state.pauses + 1
    state.time = start + seconds
    if 0 < terms.rest <= seconds:
        state.driven, state.rested_at = 0.0, state.time


@inline
def _find_start(
    rules: TimeRules, activity: Record, arrival: float, choices: int
) -> tuple[float, float, int]:
    """Return when an activity starts, when it is due in that window, and the choices met."""
    ready = max(arrival, activity.opens, activity.hold)
    late_start, late_due = np.inf, activity.due
    for window in rules.windows[activity.first_window : activity.end_window]:
        start = max(ready, window.opens)
        if start <= window.due + TOLERANCE:
            if choices & SERVE_LATE and late_start < np.inf:
                return late_start, late_due, SERVE_LATE
            return start, window.due, SERVE_LATE * (late_start < np.inf)
        if start <= window.closes + TOLERANCE and late_start == np.inf:
            late_start, late_due = start, window.due
    return late_start if late_start < np.inf else ready, late_due, 0


@inline
def _serve(rules: TimeRules, state: Record, activity: Record, choices: int) -> int:
    """Wait for the activity's window, charge for margin and lateness, and do the work."""
    start, due, met = _find_start(rules, activity, state.time, choices)
    state.is_faulty |= start > activity.closes + TOLERANCE
    state.is_faulty |= state.driven_today > rules.terms.max_driving + TOLERANCE
    state.is_late = start > due + TOLERANCE
    state.penalty += activity.late_rate * (start - due) if state.is_late else 0.0
    if activity.margin > 0:
        state.charge += margin_charge(max(due - state.time, 0.0), activity.margin)
        _note_deadline(state, due - activity.margin, True)
        _note_deadline(state, due - INNER_SHARE * activity.margin, True)
    _note_deadline(state, due, due < activity.closes)
    _note_deadline(state, activity.closes, False)
    state.overrun += max(start - activity.ride_until - TOLERANCE, 0.0)
    state.waited, state.start = state.waited + start - state.time, start
    state.time, state.has_worked = start + activity.service, True
    return met


@inline
def _note_deadline(state: Record, deadline: float, is_soft: bool) -> None:
    """Note how far the leaving time can move until the vehicle gets here just at the deadline."""
    room = deadline - state.time
    shift = state.waited + max(room, 0.0)
    if shift > TOLERANCE:
        state.slack = min(state.slack, shift)
    elif is_soft:
        state.lack = max(state.lack, -room)


@inline
def set_out(rules: TimeRules, state: Record, leave: float) -> None:
    """Write the state of a driver who leaves at this time.

    A break that closes by then is not due. A driver whose day has begun has instead taken the
    pauses that fit in before loading.
    """
    terms, loads_at = rules.terms, leave - rules.terms.loading
    state.is_faulty = state.is_late = False
    state.has_worked, state.next_break, state.pauses = terms.worked > 0, terms.first_break, 0
    state.driven = state.driven_today = state.travel = state.charge = state.penalty = 0.0
    state.overrun = state.rides = state.lack = state.waited = 0.0
    state.rested_at, state.slack = loads_at, np.inf
    state.time = terms.free_since if state.has_worked else leave
    if state.has_worked and loads_at - state.time < terms.rest:
        state.driven, state.rested_at = terms.driven, terms.rested_at
    while state.next_break < terms.end_break:
        rule = rules.breaks[state.next_break]
        if state.has_worked:
            state.time = max(state.time, _break_window(rules, state).opens) + rule.seconds
        if state.time > loads_at if state.has_worked else rule.is_required or rule.closes > leave:
            break
        state.next_break += 1
    state.time = state.start = leave


@inline
def retreat(rules: TimeRules, activity: Record, gaps: tuple[Ints, Floats], end_by: float) -> float:
    """Return the last time to set off for an activity so as to be on time and done by `end_by`.

    This is the backward twin of `advance`. It knows no pauses, so it gives a bound.
    """
    arrival = min(end_by - activity.service, activity.due)
    if arrival + 2 * TOLERANCE < activity.opens:
        return -np.inf
    if activity.gap >= 0:
        arrival = latest_departure(gaps[0], gaps[1], activity.gap, 1.0, arrival)
    return latest_departure(rules.offsets, rules.points, activity.arc, activity.scale, arrival)
