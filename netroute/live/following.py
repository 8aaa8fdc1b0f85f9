"""Drives a planned order of stops after things have changed."""

from netroute.common.errors import InputError
from netroute.planning.drive import Driver, NoWayError, drive
from netroute.planning.records import Route
from netroute.planning.simulation import with_arrival_ranges
from netroute.planning.violations import find_violations


def follow_order(driver: Driver, planned: list[str], leave: float) -> tuple[list[str], Route]:
    """Drive the planned stops in order, dropping stops until the route breaks no rule.

    Returns the stops that are kept, and their route. A route without stops may still break a rule.
    """
    orders = driver.day.orders
    halves = [i for i in planned if i in orders and orders[i].partner not in ("", *planned)]
    stops = driver.day.calls_without(planned, [*halves, *driver.legs.unreachable])
    while True:
        route, culprit = try_order(driver, stops, leave)
        if route is not None and culprit is None:
            return stops, route
        stops = driver.day.calls_without(
            stops, [culprit if culprit and culprit in orders else stops[-1]]
        )


def try_order(driver: Driver, stops: list[str], leave: float) -> tuple[Route | None, str | None]:
    """Drive the stops in order, trying a few leaving times and every break position.

    Returns the route with the fewest violations, or None if a leg has no path, and the stop to
    blame. That is the first stop with a violation, or else the last stop. It is None if the route
    keeps every rule or has no stops.
    """
    vehicle, earliest = driver.vehicle, driver.first_departure(stops)
    leaving_times = dict.fromkeys(
        (
            min(max(leave, earliest), vehicle.last_leave),
            earliest,
            vehicle.last_leave,
        )
    )
    break_positions = range(2 * len(stops) + 1, -1, -1) if vehicle.break_rule else [1]
    attempts = []
    try:
        for time in list(leaving_times)[: 3 if vehicle.break_rule else 2]:
            for break_position in break_positions:
                route = drive(driver, stops, time, break_position)
                if not (faults := find_violations(driver, route)):
                    return with_arrival_ranges(driver, route), None
                attempts.append((len(faults), route, faults))
    except NoWayError as error:
        if not stops:
            raise InputError(f"No road leads {vehicle.name} back to its depot.") from error
        return None, next((name for name in error.ends[::-1] if name in stops), stops[-1])
    _, route, faults = min(attempts, key=lambda attempt: attempt[0])
    culprit = next((f.id for f in faults if f.id in stops), stops[-1]) if stops else None
    return with_arrival_ranges(driver, route), culprit
