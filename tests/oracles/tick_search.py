"""Times a route by trying everything that a driver could do at each tick of a clock.

It is for days `on_a_grid`, and uses none of netroute's code. Times are minutes.
"""

import math
from itertools import pairwise
from typing import NamedTuple

from tests.oracles.day_checker import fits, keeps_order, km_of, places_of, releases_of
from tests.oracles.time_checker import lateness

TICK = 10
IMPOSSIBLE = math.inf, math.inf, math.inf


class State(NamedTuple):
    step: int  # The number of the next piece of work.
    time: int
    breaks: int  # How many by the clock are behind.
    driven: int  # Since the last rest.
    worked: int
    rides: tuple = ()  # The pickups on board, and when each was left.
    late: int = 0
    late_cost: float = 0


def best_timing(day, kind, calls):
    """Return the least (lateness, overtime, cost)."""
    if not (keeps_order(day, kind, calls) and fits(day, kind, calls)):
        return IMPOSSIBLE
    driving = sum(day.minutes[ends] for ends in pairwise(places_of(kind, calls)))
    if driving > kind.max_driving:
        return IMPOSSIBLE
    steps, loading = list(_steps(day, kind, calls)), day.depots.get(kind.start, 0)
    first = int(max(kind.earliest, releases_of(day, calls)[0]) + loading)
    latest_leave, outcomes = {}, [IMPOSSIBLE]
    for leave in reversed(range(first, min(kind.leave_by, kind.latest + kind.overtime) + 1, TICK)):
        behind = sum(closes <= leave for _, closes, _ in kind.breaks)
        ahead = [State(0, leave, behind, 0, loading * bool(kind.rest))]
        while ahead:
            if (state := ahead.pop()) in latest_leave or not _is_legal(kind, state, leave):
                continue
            latest_leave[state] = leave
            if state.step == len(steps):
                outcomes.append(_price(day, kind, calls, driving, state, leave))
            else:
                ahead += _successors(day, kind, steps[state.step], state)
    return min(outcomes)


def _steps(day, kind, calls):
    releases = iter(releases_of(day, calls)[1:])
    for origin, target in pairwise([kind.start, *calls, kind.end]):
        yield from [("drive", TICK)] * (day.minutes.get((origin, target), 0) // TICK)
        if target in day.stops:
            yield from [("park", day.stops[target].parking), ("serve", target)]
        elif (release := next(releases, None)) is not None:
            yield "reload", release
    yield "end", day.depots.get(kind.end, 0)


def _is_legal(kind, state, leave):
    _, most_driving, most_work = kind.rest or (0, math.inf, math.inf)
    last = min(kind.latest, leave + kind.max_minutes) + kind.overtime
    closes = [*(own[1] for own in kind.breaks), math.inf][state.breaks]
    return (
        state.time <= min(last, closes)
        and state.driven <= most_driving
        and state.worked <= most_work
    )


def _successors(day, kind, step, state):
    what, detail = step

    def after(minutes, **changes):
        worked = (state.worked + minutes) * bool(kind.rest)
        return state._replace(
            **{"step": state.step + 1, "time": state.time + minutes, "worked": worked} | changes
        )

    if what == "drive":
        yield after(TICK, driven=(state.driven + TICK) * bool(kind.rest))
    elif what == "park":
        yield after(detail)
    elif what == "end":
        yield after(detail, time=state.time)
    elif what == "reload" and state.time >= detail:
        yield after(kind.reload)
    elif what == "serve":
        yield from _serve(day, detail, state, after)
    if what in ("serve", "reload"):  # Waiting is work, unless it follows a rest.
        is_resting = state.worked == 0 and state.step > 1
        yield after(TICK, step=state.step, **{"worked": 0} if is_resting else {})
    if state.step or what != "drive":
        yield from _pauses(kind, state)


def _serve(day, name, state, after):
    stop, rides = day.stops[name], dict(state.rides)
    late, work = lateness(stop, state.time), stop.service + stop.setup
    if late is None or state.time - rides.pop(stop.partner, state.time) > stop.max_ride:
        return
    if stop.partner and day.stops[stop.partner].max_ride < math.inf:
        rides[name] = state.time + work
    if day.objective == "cost" and stop.late_cost is not None:
        yield after(
            work, rides=(*rides.items(),), late_cost=state.late_cost + late * stop.late_cost / 60
        )
    else:
        yield after(work, rides=(*rides.items(),), late=state.late + late)


def _pauses(kind, state):
    rest = kind.rest[0] if kind.rest else math.inf
    if kind.rest and (state.driven or state.worked):
        yield state._replace(time=state.time + rest, driven=0, worked=0)
    for opens, _, length in kind.breaks[state.breaks :][:1]:
        start, taken = max(state.time, opens), state._replace(breaks=state.breaks + 1)
        if length < rest:
            worked = (state.worked + start + length - state.time) * bool(kind.rest)
            yield taken._replace(time=start + length, worked=worked)
        if kind.rest:
            yield taken._replace(time=start + max(length, rest), driven=0, worked=0)


def _price(day, kind, calls, driving, state, leave):
    duration = state.time - leave
    overtime = max(state.time - kind.latest, duration - kind.max_minutes, 0)
    if day.objective == "cost":
        by_time = (kind.hourly_cost * duration + kind.overtime_cost * overtime) / 60
        return (
            state.late,
            0,
            kind.fixed_cost + kind.km_cost * km_of(day, kind, calls) + by_time + state.late_cost,
        )
    parking = sum(day.stops[name].parking for name in calls if name in day.stops)
    return state.late, overtime, duration if day.objective == "duration" else driving + parking
