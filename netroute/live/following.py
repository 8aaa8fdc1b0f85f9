"""Drives a planned order of stops after things have changed."""

from netroute.common.activities import Activity, stop_ids, without_breaks
from netroute.common.errors import InputError
from netroute.planning.best_drive import Attempt, find_best_drive
from netroute.planning.drive import drive
from netroute.planning.driver import Driver, NoWayError
from netroute.planning.records import Route


def follow_order(driver: Driver, planned: list[Activity], leave: float = 0.0) -> Route:
    """Do the planned activities in order, dropping stops until the route breaks no rule.

    A route without stops may still break a rule.
    """
    while True:
        route, faults = drive_as_told(driver, planned, leave, keeps_leave=False)
        if not (faults and (stops := stop_ids(route.activities))):
            return route
        suspects = [fault.id for fault in faults]
        culprit = next((name for name in stops if name in suspects), stops[-1])
        planned = driver.without(route.activities, [culprit])


def drive_as_told(
    driver: Driver, planned: list[Activity], leave: float, *, keeps_leave: bool = True
) -> Attempt:
    """Do the planned activities that are still wanted and can be reached, whatever they break."""
    vehicle, orders, stops = driver.vehicle, driver.day.orders, stop_ids(planned)
    void = [
        name for name in stops if name not in orders or orders[name].partner not in ("", *stops)
    ]
    activities = driver.without(planned, [*void, *driver.legs.unreachable])
    while True:
        stops, earliest = stop_ids(activities), driver.first_departure(activities)
        after_break = (rule.closes for rule in vehicle.breaks[: not vehicle.has_worked])
        times = [max(min(t, vehicle.last_leave), earliest) for t in (leave, earliest, *after_break)]
        try:
            return _drive_with_needed_breaks(
                driver, activities, times[:1] if keeps_leave else times
            )
        except NoWayError as error:
            if not stops:
                raise InputError(f"No road leads {vehicle.name} back to its depot.") from error
            cut_off = error.ends[error.ends[1] in stops]
            activities = driver.without(activities, [cut_off if cut_off in stops else stops[-1]])


def _drive_with_needed_breaks(
    driver: Driver, activities: list[Activity], times: list[float]
) -> Attempt:
    """Keep the planned breaks, unless the day now needs fewer or they cause a fault."""
    planned, work = find_best_drive(driver, activities, times), without_breaks(activities)
    if work == activities:
        return planned
    needed = drive(driver, work, planned.route.leave_s).breaks
    if not planned.faults and len(needed) >= len(planned.route.breaks):
        return planned
    return min(find_best_drive(driver, work, times), planned, key=lambda own: len(own.faults))
