"""Finds where a stop fits best into a given route, even if it breaks a rule everywhere."""

from collections.abc import Iterator

from netroute.common.activities import RELOAD, STOP, Activity, stop_ids, without_breaks
from netroute.planning.best_drive import Attempt, find_best_drive
from netroute.planning.driver import Driver, NoWayError
from netroute.planning.legs import TimedLegs

_SHIFTS_S = (0, -900, -3600, -7200, -14_400, -86_400, 900, 3600, 7200)  # Of a leaving time.
_OVER_WORK_S = 1e4  # What a broken rule without an amount of time counts for.


def with_stop(
    driver: Driver,
    activities: list[Activity],
    name: str,
    leave: float | None,
    after: str | None = None,
) -> list[Activity]:
    """Return the activities with the stop added, right `after` another one if that is given.

    The breaks are left to be placed again. `leave` is the leaving time, if the route has one.
    """
    timed, work = driver._replace(legs=TimedLegs(driver.legs)), without_breaks(activities)

    def harm(option: list[Activity]) -> tuple[float, float]:
        try:
            found = _drive_near(timed, option, leave or 0.0, _SHIFTS_S[:3])
        except NoWayError:
            return float("inf"), 0.0
        return _weight_of_faults(found), found.route.duration_s + found.route.travel_s

    return min(_options(driver, work, name, after), key=harm)


def best_leave(driver: Driver, activities: list[Activity], leave: float) -> float:
    """Return the leaving time nearest to the given one that breaks the fewest rules."""
    timed = driver._replace(legs=TimedLegs(driver.legs))
    gone = [name for name in stop_ids(activities) if name not in driver.day.orders]
    try:
        return _drive_near(timed, timed.without(activities, gone), leave, _SHIFTS_S).route.leave_s
    except NoWayError:
        return leave


def _drive_near(
    driver: Driver, activities: list[Activity], leave: float, shifts: tuple[int, ...]
) -> Attempt:
    first, last = driver.first_departure(activities), driver.vehicle.last_leave
    times = (
        max(min(leave + shift, last), first)
        for shift in shifts * (not driver.vehicle.is_out) or (0,)
    )
    attempts = []
    for time in dict.fromkeys(times):
        attempts.append(find_best_drive(driver, activities, [time], moves_breaks=False))
        if not attempts[-1].faults:
            break
    return min(attempts, key=lambda own: len(own.faults))


def _options(
    driver: Driver, work: list[Activity], name: str, after: str | None
) -> Iterator[list[Activity]]:
    vehicle, stop, first = driver.vehicle, Activity(STOP, name), 0
    if vehicle.is_out and driver.day.orders[name].needs_loading:
        first = next((k + 1 for k, own in enumerate(work) if own.kind == RELOAD), len(work) + 1)
    if after is not None:
        index = (
            work.index(next(own for own in work if own.id == after)) + 1
            if after in stop_ids(work)
            else 0
        )
        places = range(max(index, first), min(max(index, first), len(work)) + 1)
    else:
        places = range(first, len(work) + 1)
    yield from ([*work[:k], stop, *work[k:]] for k in places)
    if not places:
        yield [*work, Activity(RELOAD, vehicle.reload_depot), stop]


def _weight_of_faults(attempt: Attempt) -> float:
    return sum(
        _OVER_WORK_S + (fault.amount or 0) * (fault.kind != "capacity") for fault in attempt.faults
    ) + sum(visit.late_s or 0 for visit in attempt.route.stops)
