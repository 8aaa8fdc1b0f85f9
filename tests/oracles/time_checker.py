"""Checks a route of a plan.json against the rules of time, with none of netroute's code.

It takes the driving times as given. Times are minutes.
"""

import math
from itertools import pairwise
from types import SimpleNamespace

ROUNDING = 0.03 / 60


def lateness(stop, start):
    """By how much a start is late, or None if that is not allowed."""
    work = (stop.service + stop.setup) * stop.finishes
    delays = [
        max(start - closes + work, 0)
        for opens, closes in stop.windows or [(0, math.inf)]
        if opens - ROUNDING <= start <= closes - work + stop.late + ROUNDING
    ]
    return min(delays, default=None)


def time_faults(day, kind, route):
    visits = [_timed(day, kind, route, k) for k in range(len(route["visits"]))]
    breaks = [(own["start_s"] / 60, own["end_s"] / 60, own.get("leg")) for own in route["breaks"]]
    drives = list(_drives(visits, breaks))
    first, last = visits[0], visits[-1]
    begin, leave = (first.start, first.go) if kind.start else (first.come, first.come)
    end = last.come if kind.end else last.go
    yield from _stop_faults(day, visits)
    overtime = max(end - kind.latest, end - leave - kind.max_minutes, 0)
    if begin < kind.earliest - ROUNDING or end > kind.latest + kind.overtime + ROUNDING:
        yield "outside the shift"
    elif overtime > kind.overtime + ROUNDING:
        yield "too long a day"
    elif abs(overtime - route.get("overtime_s", 0) / 60) > ROUNDING:
        yield "overtime that is not shown"
    if leave > kind.leave_by + ROUNDING:
        yield "leaves too late"
    if sum(b - a for a, b in drives) > kind.max_driving + len(visits) * ROUNDING:
        yield "drives too long"
    busy = [span for visit in visits for span in visit.busy]
    if any(_overlap(own, span) > ROUNDING for own in breaks for span in busy + drives):
        yield "work during a break"
    if any(a < leave - ROUNDING or b > last.done + ROUNDING for a, b, _ in breaks):
        yield "a break outside the work"
    yield from _break_faults(kind, breaks, leave, end)
    yield from _rest_faults(kind, breaks, drives, busy, begin)


def _timed(day, kind, route, k):
    visit = route["visits"][k]
    come, start, go = (visit[f"{key}_s"] / 60 for key in ("arrival", "start", "departure"))
    parking, length = 0, 0
    if stop := day.stops.get(visit["id"]):
        parking, length = stop.parking, stop.service + stop.setup
    elif visit["kind"] == "depot":
        length = kind.reload if 0 < k < len(route["legs"]) else day.depots[visit["id"]]
    # A re-planned reload may be put off, so all that is known of it is that it fits.
    is_work = stop or k in (0, len(route["legs"]))
    busy = [(come, come + parking)] * bool(parking) + [(start, start + length)] * bool(is_work)
    times = {"come": come, "parked": come + parking, "start": start, "go": go}
    return SimpleNamespace(**visit, **times, done=start + length, busy=busy)


def _drives(visits, breaks):
    for leg, (origin, target) in enumerate(pairwise(visits)):
        times = [origin.go, *(t for own in breaks if own[2] == leg for t in own[:2]), target.come]
        yield from zip(times[::2], times[1::2], strict=True)


def _overlap(one, other):
    return min(one[1], other[1]) - max(one[0], other[0])


def _stop_faults(day, visits):
    left = {visit.id: visit.go for visit in visits}
    for visit in visits:
        if visit.start < visit.parked - ROUNDING or visit.go < visit.done - ROUNDING:
            yield f"times out of order at {visit.id}"
        if stop := day.stops.get(visit.id):
            if (late := lateness(stop, visit.start)) is None:
                yield f"{visit.id} outside its windows"
            elif abs(late - getattr(visit, "late_s", 0) / 60) > ROUNDING:
                yield f"lateness that is not shown at {visit.id}"
            if visit.start - left.get(stop.partner, math.inf) > stop.max_ride + ROUNDING:
                yield f"too long a ride to {visit.id}"


def _break_faults(kind, breaks, leave, end):
    unused = list(breaks)
    for opens, closes, length in kind.breaks:
        fitting = [
            own
            for own in unused
            if opens - ROUNDING <= own[0] <= closes + ROUNDING
            and own[1] - own[0] > length - ROUNDING
        ]
        if fitting:
            unused.remove(fitting[0])
        elif leave + ROUNDING < closes < end - ROUNDING:
            yield "no break"
    starts = {own[0] for own in breaks}  # On the road, the wait for a break's window is listed too.
    if not kind.rest and any(leg is None or last not in starts for _, last, leg in unused):
        yield "a break that is not due"


def _rest_faults(kind, breaks, drives, busy, begin):
    """Between two rests, work lasts from the first thing that is done to the last."""
    if not kind.rest:
        return
    length, most_driving, most_work = kind.rest
    rests = [own[:2] for own in breaks if own[1] - own[0] > length - ROUNDING]
    for (_, first), (last, _) in pairwise([(0, begin), *rests, (math.inf, 0)]):
        if (
            sum(max(_overlap((first, last), own), 0) for own in drives)
            > most_driving + 9 * ROUNDING
        ):
            yield "too much driving without a break"
        work = [t for own in busy + drives if _overlap((first, last), own) > ROUNDING for t in own]
        if work and max(work) - min(work) > most_work + ROUNDING:
            yield "too much work without a break"
