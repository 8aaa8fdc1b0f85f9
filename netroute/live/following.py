"""Drives a planned order of stops after things have changed."""

from netroute.common.activities import Activity, stop_ids
from netroute.common.errors import InputError
from netroute.planning.best_drive import find_best_drive
from netroute.planning.drive import Driver, NoWayError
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
        after_break = vehicle.break_rule.break_done_from if vehicle.break_rule else earliest
        times = (max(min(t, vehicle.last_leave), earliest) for t in (leave, earliest, after_break))
        try:
            route, faults = find_best_drive(driver, activities, times)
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
