"""Finds a leaving time and places for the breaks with which a driven route keeps the rules."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from netroute.common.activities import BREAK, Activity, without_breaks
from netroute.planning.drive import drive
from netroute.planning.driver import Driver
from netroute.planning.legs import TimedLegs
from netroute.planning.records import Route, Violation
from netroute.planning.violations import find_violations

_FIRST_STEP_S, _LAST_STEP_S, _MINIMA_KEPT = 256.0, 0.1, 3


class Attempt(NamedTuple):
    """A driven route, and the rules that it breaks."""

    route: Route
    faults: list[Violation]


def find_best_drive(
    driver: Driver,
    activities: list[Activity],
    leaving_times: Iterable[float],
    *,
    moves_breaks: bool = True,
    counts: Callable[[Violation], bool] = lambda _: True,
) -> Attempt:
    """Drive the activities as they are listed, or else in the way that has the fewest faults.

    The leaving times are in order of preference. Breaks are placed anew only if each leaving time
    has a fault, or none is stated, and no stated break is lost. `counts` tells which violations are
    faults.
    """

    def attempt(option: list[Activity], leave: float, own: Driver = driver) -> Attempt:
        route = drive(own, option, leave)
        return Attempt(route, list(filter(counts, find_violations(own, route))))

    def rank(one: Attempt) -> tuple[int, int]:
        return len(one.faults), _count_surprises(activities, one.route)

    attempts, times = [], list(dict.fromkeys(leaving_times))
    for leave in times:
        attempts.append(attempt(activities, leave))
        if not any(rank(attempts[-1])):
            return attempts[-1]
    best = min(attempts, key=rank)
    stated = len(activities) - len(without_breaks(activities))
    if moves_breaks and driver.vehicle.pauses and (best.faults or not stated):
        for leave in times:
            timed = partial(attempt, own=driver._replace(legs=TimedLegs(driver.legs)))
            placed = attempt(_place_breaks(without_breaks(activities), leave, timed), leave)
            is_better = len(placed.faults) < len(best.faults) + (not stated and leave == times[0])
            best = placed if is_better and len(placed.route.breaks) >= stated else best
            if not best.faults:
                break
    return best


def _count_surprises(activities: list[Activity], route: Route) -> int:
    """Count the breaks and the late stops that the activities do not foresee."""
    added = len(route.breaks) - sum(activity.kind == BREAK for activity in activities)
    foreseen = {activity.id for activity in activities if activity.is_late}
    return max(added, 0) + sum(bool(v.late_s) and v.id not in foreseen for v in route.stops)


def _place_breaks(
    work: list[Activity],
    leave: float,
    attempt: Callable[[list[Activity], float], Attempt],
) -> list[Activity]:
    """Move each break in turn from its last moment to the visit that suits it best."""

    def rank(one: Attempt) -> tuple[float, ...]:
        late = sum(visit.late_s or 0 for visit in one.route.stops)
        on_road = sum(taken.leg is not None for taken in one.route.breaks)
        return (
            len(one.faults),
            late,
            len(one.route.breaks),
            round(one.route.duration_s / 120 + on_road, 3),
        )

    best, number = attempt(work, leave), 0
    while number < len(best.route.breaks):
        tried = (attempt(option, leave) for option in _moves_of(best.route.activities, number))
        best, number = min([best, *tried], key=rank), number + 1
    return best.route.activities


def _moves_of(activities: list[Activity], number: int) -> Iterator[list[Activity]]:
    """Yield the activities with one break moved to each possible visit, and no later breaks."""
    indices = [k for k, activity in enumerate(activities) if activity.kind == BREAK]
    first = indices[number - 1] + 1 if 0 < number <= len(indices) else 0
    done, work = activities[:first], without_breaks(activities[first:])
    for moved in (activities[k] for k in indices[number : number + 1]):
        for k, activity in reversed(list(enumerate(work))):
            for index in (k + 1, k):
                yield [*done, *work[:index], moved._replace(id=activity.id), *work[index:]]


def best_departure(driver: Driver, activities: list[Activity]) -> float:
    """Return the leaving time with the least fault, and then the shortest day.

    A day's length has many local minima, so this tries a grid, and finer ones round the best.
    """
    timed = driver._replace(legs=TimedLegs(driver.legs))
    first = driver.first_departure(activities)
    last = max(first, driver.vehicle.last_leave)

    def rank(leave: float) -> tuple[float, float]:
        route, faults = find_best_drive(timed, activities, [leave])
        return round(sum(1 + (fault.amount or 0) for fault in faults), 2), round(
            route.duration_s, 2
        )

    step, times = _FIRST_STEP_S, np.arange(first, last + 1, _FIRST_STEP_S)
    while step > _LAST_STEP_S:
        best, step = sorted(times.tolist(), key=rank)[:_MINIMA_KEPT], step / 4
        times = np.unique(np.add.outer(best, step * np.arange(-3, 4)).clip(first, last))
    return float(min(times, key=rank))
