"""Drives a planned order of stops after things have changed."""

from netroute.common.errors import InputError
from netroute.planning.drive import Driver, NoWayError, drive
from netroute.planning.records import Route
from netroute.planning.violations import find_violations


def follow_order(driver: Driver, planned: list[str], leave: float) -> tuple[list[str], Route]:
    """As many of the stops as still work in this order, and their route."""
    stops = [i for i in planned if i in driver.day.orders and i not in driver.legs.unreachable]
    while True:
        route, culprit = try_order(driver, stops, leave)
        if route is not None and culprit is None:
            return stops, route
        stops = [name for name in stops if name != culprit]


def try_order(driver: Driver, stops: list[str], leave: float) -> tuple[Route | None, str | None]:
    """The route with the fewest faults, and the first stop that is to blame for any."""
    vehicle = driver.vehicle
    leaves = dict.fromkeys(
        (
            min(max(leave, vehicle.earliest), vehicle.last_leave),
            vehicle.earliest,
            vehicle.last_leave,
        )
    )
    break_positions = range(2 * len(stops) + 1, -1, -1) if vehicle.break_rule else [1]
    attempts = []
    try:
        for time in list(leaves)[: 3 if vehicle.break_rule else 2]:
            for break_position in break_positions:
                route = drive(driver, stops, time, break_position)
                if not (faults := find_violations(driver, route)):
                    return route, None
                attempts.append((len(faults), route, faults))
    except NoWayError as error:
        if not stops:
            raise InputError(f"No road leads {vehicle.name} back to its depot.") from error
        return None, next((name for name in error.ends[::-1] if name in stops), stops[-1])
    _, route, faults = min(attempts, key=lambda attempt: attempt[0])
    return route, next((f.id for f in faults if f.id in stops), stops[-1]) if stops else None
