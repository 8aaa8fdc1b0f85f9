"""The step that holds every rule of time as a route is driven: do the next activity.

The solver has a step of its own, which chooses where to pause. This one takes the breaks that a
route states, and adds or brings forward a break where a rule leaves no choice.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from netroute.common.activities import BREAK, END, RELOAD, STOP, Activity
from netroute.common.clock import ROUNDING_S
from netroute.planning.driver import Driver, NoWayError
from netroute.planning.duty import Duty
from netroute.planning.records import Break, Leg, Visit
from netroute.problem.windows import span_for
from netroute.routing.router import Traversal

_STATED_SLACK_S = 59.0  # A schedule states breaks to the minute.


class DriverState:
    """A route as far as it has been driven, and the activities that lie ahead.

    `holds` has the earliest start of each pickup that is put off, to shorten its ride.
    """

    def __init__(
        self, driver: Driver, activities: list[Activity], leave: float, holds: dict[str, float]
    ) -> None:
        vehicle, loads_at = driver.vehicle, leave - driver.vehicle.loading_s
        self.time, self.holds, self.duty = leave, holds, Duty.on_leaving(vehicle, leave)
        self.ahead = [*activities, *([Activity(END, vehicle.end)] if vehicle.end else [])]
        self.visits = [Visit(vehicle.start, "depot", loads_at, loads_at, leave)]
        self.legs, self.breaks = list[Leg](), list[Break]()
        self.is_served = True  # Whether the work of the last visit is done.
        if vehicle.state and vehicle.has_worked:
            _pause_while_idle(self, vehicle.state.free_since, loads_at)
        while not vehicle.has_worked and self.ahead and self.ahead[0][:2] == (BREAK, vehicle.start):
            del self.ahead[0]  # A break before the day's work is none.

    def stay(self, start: float, seconds: float) -> None:
        """Wait at the last visit until `start`, and then be busy there."""
        visit = self.visits[-1]
        wait, self.time = visit.wait_s + start - self.time, start + seconds
        self.visits[-1] = replace(visit, departure_s=self.time, wait_s=wait)


def advance(driver: Driver, state: DriverState) -> None:
    """Drive to the next activity, or do it, or take the break that must come first.

    A late stop is served on arrival. Raises `NoWayError` if a leg has no path.
    """
    activity = state.ahead[0]
    if activity.id != state.visits[-1].id or (state.is_served and activity.kind != BREAK):
        _drive_to(driver, state, activity.id)
    elif activity.kind == BREAK:
        _pause_at_visit(state, _time_stated_break(state, state.ahead.pop(0)))
    else:
        _work(driver, state, activity)


def finish(state: DriverState) -> None:
    """Take the breaks that every route must have."""
    while state.duty.due and state.duty.due[0].is_required:
        _pause_at_visit(state, _time_forced_break(state, True))


def _drive_to(driver: Driver, state: DriverState, target: str) -> None:
    origin, parking = state.visits[-1].id, driver.day.parking_s(state.visits[-1].id, target)
    if origin:
        traversal, leg = _travel(driver, origin, target, state.time)
        if traversal.departure > max(_break_due(state), state.time) + ROUNDING_S:
            _pause_at_visit(state, _time_forced_break(state, True))
            return
        state.stay(traversal.departure, 0.0)
        state.legs.append(_drive_leg(driver, state, target, (traversal, leg), parking))
    kind, arrival = "stop" if target in driver.day.orders else "depot", state.time
    state.time, state.is_served = arrival + parking, False
    state.visits.append(
        Visit(target, kind, arrival, arrival, state.time, parking_s=parking or None)
    )


def _travel(driver: Driver, origin: str, target: str, ready: float) -> tuple[Traversal, Leg]:
    if not (travel := driver.legs.travel(origin, target, ready)):
        raise NoWayError(origin, target)
    return travel


def _drive_leg(
    driver: Driver, state: DriverState, target: str, travel: tuple[Traversal, Leg], parking: float
) -> Leg:
    """Drive a leg. What is left after a pause takes its share of a leg that starts later."""
    (departure, arrival, _), leg = travel
    duty, left, share, knots = state.duty, arrival - departure, 1.0, [(0.0, departure)]
    while (room := _room_to_drive(state, left, parking)) is not None:
        share, state.time = share * (1 - room / left if left else 1), state.time + room
        is_break = _break_due(state) <= min(duty.work_until, state.time - room + duty.driving_left)
        duty.driven_s += room
        start, seconds = _time_forced_break(state, is_break)
        spans = [(state.time, start)] * (start > state.time) + [(start, start + seconds)]
        state.breaks += [Break(*span, leg=len(state.legs)) for span in spans]
        duty.note(start, seconds)
        knots += [(1 - share, state.time), (1 - share, start + seconds)]
        departure, state.time = departure + start + seconds - state.time, start + seconds
        later, leg = _travel(driver, state.visits[-1].id, target, departure)
        left = share * (later.arrival - departure)
        if later.departure > departure + 1:  # The way is closed until then.
            left = max(left, later.arrival - state.time)
    duty.driven_s, state.time = duty.driven_s + left, state.time + left
    return _with_pauses(leg, [*knots, (1.0, state.time)]) if len(knots) > 1 else leg


def _room_to_drive(state: DriverState, left: float, parking: float) -> float | None:
    """Return how long the driver may go on before a pause, or None if arriving needs none."""
    duty, parked = state.duty, state.time + left + parking
    is_tired = left > duty.driving_left + ROUNDING_S or parked > duty.work_until + ROUNDING_S
    if parked > _break_due(state) + ROUNDING_S or (
        is_tired and (left > 0 or duty.rested_at < state.time)
    ):
        until = min(_break_due(state), duty.work_until)
        return max(min(until - state.time, duty.driving_left, left), 0.0)
    return None


def _with_pauses(leg: Leg, knots: list[tuple[float, float]]) -> Leg:
    """Retime a leg's progress. `knots` has when each share of the leg is reached or left."""
    if not leg.progress:
        return leg
    (seconds, metres), (reached, times) = np.transpose(leg.progress), np.transpose(knots)
    shares = seconds / (seconds[-1] or 1)
    inner = np.column_stack([np.interp(shares, reached, times), metres])[1:-1]
    marks = np.vstack([inner, np.column_stack([times, np.interp(reached, shares, metres)])])
    return replace(leg, progress=sorted((marks - [times[0], 0]).round(1).tolist()))


def _work(driver: Driver, state: DriverState, activity: Activity) -> None:
    """Serve, reload or unload, unless a pause cannot wait until that is done."""
    duty, visit = state.duty, state.visits[-1]
    start, seconds, facts = _time_work(driver, state, activity)
    end = state.time if activity.kind == END else start + seconds
    is_owed = activity.kind == END and bool(duty.due) and duty.due[0].is_required
    is_by_clock, is_rested = (
        end > _break_due(state) + ROUNDING_S or is_owed,
        duty.rested_at == state.time,
    )
    is_tired = end + seconds * (activity.kind == END) > duty.work_until + ROUNDING_S
    if is_by_clock or (is_tired and not is_rested):
        _pause_at_visit(state, _time_forced_break(state, is_by_clock))
        return
    if is_rested:  # The wait that follows a rest is part of it.
        duty.rested_at = start
    state.visits[-1], state.is_served = replace(visit, start_s=start, **facts), True
    state.stay(start, seconds)
    del state.ahead[0]


def _time_work(
    driver: Driver, state: DriverState, activity: Activity
) -> tuple[float, float, dict[str, Any]]:
    """Return when an activity starts, how long it takes, and what its visit notes of it."""
    day, vehicle, name = driver.day, driver.vehicle, activity.id
    if activity.kind == RELOAD:
        return max(state.time, driver.release_of(state.ahead[1:])), day.reload_s(vehicle, name), {}
    if activity.kind != STOP:
        return max(state.time, vehicle.end_opens), vehicle.unloading_s, {}
    start, late = max(state.time, state.holds.get(name, -math.inf)), 0.0
    if span := span_for(driver.spans(name), start, is_late=activity.is_late):
        start = max(start, span.opens)
        late = start - span.due
    setup = day.setup_s(state.visits[-2].id, name)
    facts = {"setup_s": setup or None, "late_s": round(late, 2) if late > ROUNDING_S else None}
    return start, setup + day.orders[name].service_s, facts


def _stated_break(state: DriverState) -> Activity | None:
    """Return the break ahead that the route states for the next one by the clock, if any."""
    stated = (activity for activity in state.ahead if activity.kind == BREAK)
    return next(
        (a for a in stated if state.duty.window_of(a.start, a.seconds, _STATED_SLACK_S)), None
    )


def _break_due(state: DriverState) -> float:
    """Return by when the next break must start: in its stated window, or else in its last."""
    if not state.duty.due:
        return math.inf
    rule = state.duty.due[0]
    stated = _stated_break(state) if len(rule.windows) > 1 else None
    return rule.window_at(stated.start - _STATED_SLACK_S)[1] if stated else rule.closes


def _time_stated_break(state: DriverState, stated: Activity) -> tuple[float, float]:
    """Return a stated break's start and length, to the second of any rule that it is for."""
    duty, start, seconds = state.duty, state.time, stated.seconds
    if duty.window_of(stated.start, seconds, _STATED_SLACK_S) or (duty.due and seconds is None):
        rule = duty.due[0]
        start = max(start, rule.window_at(start - ROUNDING_S)[0])
        seconds = max(seconds or 0.0, rule.seconds)
    if seconds is None or seconds < duty.rests.seconds <= seconds + _STATED_SLACK_S:
        seconds = duty.rests.seconds
    return start, seconds


def _time_forced_break(state: DriverState, is_by_clock: bool) -> tuple[float, float]:
    """Return the start and length of the next break by the clock, or else of a rest.

    It takes the place of the one that the route states for later.
    """
    duty, stated = state.duty, _stated_break(state)
    if not is_by_clock:
        long = (a for a in state.ahead if (a.seconds or 0) + _STATED_SLACK_S >= duty.rests.seconds)
        is_near = stated is not None and stated.id == state.ahead[0].id
        stated = next((a for a in long if a.kind == BREAK and (a != stated or is_near)), None)
    if stated:
        state.ahead.remove(stated)
    start, seconds = _time_stated_break(state, stated) if stated else (state.time, 0.0)
    if stated and start > state.time:  # On the road, the wait for its window is listed too.
        state.ahead = [a for a in state.ahead if not _ends_at(a, stated.start) or a.id != stated.id]
    if not is_by_clock:
        return start, max(seconds, duty.rests.seconds)
    rule = duty.due[0]
    if (
        start := max(state.time, rule.window_at(state.time - ROUNDING_S)[0])
    ) > rule.closes + 2 * ROUNDING_S:
        duty.due.pop(0)  # It is missed, which `violations` will find.
    return start, max(seconds, rule.seconds)


def _ends_at(activity: Activity, time: float) -> bool:
    return activity.kind == BREAK and abs(activity.start + (activity.seconds or 0) - time) < 1


def _pause_at_visit(state: DriverState, pause: tuple[float, float]) -> None:
    state.stay(*pause)
    state.breaks.append(Break(pause[0], state.time, visit=len(state.visits) - 1))
    state.duty.note(*pause)


def _pause_while_idle(state: DriverState, since: float, until: float) -> None:
    """Take the breaks that fit into the time for which a driver stands before going on."""
    duty, time = state.duty, since
    while duty.due:
        rule, stated = duty.due[0], _stated_break(state)
        start = max(time, rule.window_at(time)[0])
        if start > rule.closes or start + rule.seconds > until + ROUNDING_S:
            break
        state.ahead, time = [own for own in state.ahead if own is not stated], start + rule.seconds
        state.breaks.append(Break(start, time, visit=0))
        duty.note(start, rule.seconds)
    if 0 < duty.rests.seconds <= until - since:
        if not state.breaks:
            state.breaks.append(Break(until - duty.rests.seconds, until, visit=0))
        duty.rested_at, duty.driven_s = until, 0.0
    state.ahead = [a for a in state.ahead if a.kind != BREAK or a.start + (a.seconds or 0) > until]
