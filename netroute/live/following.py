"""Drives a planned order of stops after things have changed."""

from netroute.common.activities import Activity, stop_ids, without_breaks
from netroute.common.errors import InputError
from netroute.planning.best_drive import Attempt, find_best_drive
from netroute.planning.drive import drive
from netroute.planning.driver import Driver, NoWayError
from netroute.planning.records import Route
from netroute.planning.simulation import with_arrival_ranges


def follow_order(driver: Driver, planned: list[Activity], leave: float = 0.0) -> Route:
    """Do the planned activities in order, dropping stops until the route breaks no rule.

    A route without stops may still break a rule.
    """
    vehicle, orders, stops = driver.vehicle, driver.day.orders, stop_ids(planned)
    void = [
        name for name in stops if name not in orders or orders[name].partner not in ("", *stops)
    ]
    activities = driver.without(planned, [*void, *driver.legs.unreachable])
    while True:
        stops, earliest = stop_ids(activities), driver.first_departure(activities)
        wishes = (
            leave,
            earliest,
            *(rule.closes for rule in vehicle.breaks[: not vehicle.has_worked]),
        )
        times = [max(min(time, vehicle.last_leave), earliest) for time in wishes]
        try:
            route, faults = _drive_with_needed_breaks(driver, activities, times)
        except NoWayError as error:
            if not stops:
                raise InputError(f"No road leads {vehicle.name} back to its depot.") from error
            suspects: list[str | None] = [error.ends[error.ends[1] in stops]]
        else:
            if not (faults and stops):
                return with_arrival_ranges(driver, route)
            suspects = [fault.id for fault in faults]
        activities = driver.without(
            activities, [next((i for i in stops if i in suspects), stops[-1])]
        )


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
