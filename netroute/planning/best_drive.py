"""Finds a leaving time and a place for the break with which a driven route keeps the rules."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from netroute.common.activities import Activity, break_options
from netroute.planning.drive import Driver, drive
from netroute.planning.records import Route
from netroute.planning.violations import Violation, find_violations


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
