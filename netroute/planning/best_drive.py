"""Finds a leaving time and a place for the break with which a driven route keeps the rules."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from netroute.common.activities import Activity, break_options
from netroute.planning.drive import Driver, drive
from netroute.planning.legs import TimedLegs
from netroute.planning.records import Route
from netroute.planning.violations import Violation, find_violations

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
    moves_break: bool = True,
    counts: Callable[[Violation], bool] = lambda _: True,
) -> Attempt:
    """Drive the activities as they are listed, or else in the way that has the fewest faults.

    The leaving times are in order of preference. A break is moved only if no leaving time works
    without that, and then to where the day is shortest. `counts` tells which violations are faults.
    """

    def attempt(option: list[Activity], leave: float) -> Attempt:
        route = drive(driver, option, leave)
        return Attempt(route, list(filter(counts, find_violations(driver, route))))

    attempts, times = [], list(dict.fromkeys(leaving_times))
    for leave in times:
        attempts.append(attempt(activities, leave))
        if not attempts[-1].faults:
            return attempts[-1]
    for leave in times if moves_break and driver.vehicle.break_rule else ():
        moved = (attempt(option, leave) for option in break_options(activities))
        attempts.append(min(moved, key=lambda one: (len(one.faults), one.route.duration_s)))
        if not attempts[-1].faults:
            break
    return min(attempts, key=lambda one: len(one.faults))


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
