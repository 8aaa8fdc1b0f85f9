"""Drives a vehicle through its stops, edge by edge. These are the times that the user sees."""

from dataclasses import replace

from netroute.common.activities import Activity
from netroute.common.clock import ROUNDING_S
from netroute.planning.advance import DriverState, advance, finish
from netroute.planning.driver import Driver
from netroute.planning.records import Break, Route, Visit
from netroute.problem.orders import Day
from netroute.problem.vehicles import VehicleType

_MOST_HOLDS = 6  # How often pickups are put off, to shorten their rides.


def drive(driver: Driver, activities: list[Activity], leave: float) -> Route:
    """Do the activities in order from `leave`, and return the route with all its times.

    The route is named for its kind of vehicle. Raises `NoWayError` if a leg has no path.
    """
    holds: dict[str, float] = {}
    state = first = _walk(driver, activities, leave, holds)
    for tries_left in range(_MOST_HOLDS, -1, -1):
        if not (later := _later_pickups(driver.day, state.visits)):
            break
        holds |= later
        state = _walk(driver, activities, leave, holds) if tries_left else first
    return _route_of(driver, state)


def _walk(
    driver: Driver, activities: list[Activity], leave: float, holds: dict[str, float]
) -> DriverState:
    state = DriverState(driver, activities, leave, holds)
    while state.ahead:
        advance(driver, state)
    finish(state)
    return state


def _later_pickups(day: Day, visits: list[Visit]) -> dict[str, float]:
    """Return a later start for the pickup of each ride that is too long."""
    by_id, starts = {visit.id: visit for visit in visits}, {}
    for drop in (visit for visit in visits if visit.kind == "stop"):
        order = day.orders[drop.id]
        if pickup := by_id.get(order.partner) if order.partner else None:
            loaded = pickup.start_s + day.work_s(pickup.id, pickup.setup_s)
            if (excess := drop.start_s - loaded - order.max_ride_s) > ROUNDING_S:
                starts[pickup.id] = pickup.start_s + excess
    return starts


def _route_of(driver: Driver, state: DriverState) -> Route:
    """Round the times, and add the snap distances, the overtime and the cost."""
    day, vehicle, skipped = driver.day, driver.vehicle, not driver.vehicle.start
    visits = [
        replace(
            visit,
            arrival_s=round(visit.arrival_s, 2),
            start_s=round(visit.start_s, 2),
            departure_s=round(visit.departure_s, 2),
            snap_m=driver.legs.snap_m(visit.id),
            wait_s=abs(round(visit.wait_s, 2)),
            order=day.rows.get(visit.id, {}).get("split_from") or None,
        )
        for visit in state.visits[skipped:]
    ]
    breaks = [
        Break(
            round(own.start_s, 2), round(own.end_s, 2), own.visit and own.visit - skipped, own.leg
        )
        for own in state.breaks
    ]
    route = Route(vehicle.label, day.capacity_of(vehicle), visits, state.legs, breaks)
    return priced(day, vehicle, route) if visits else route


def priced(day: Day, vehicle: VehicleType, route: Route) -> Route:
    """Return the route with its overtime, and its cost at the vehicle's and the orders' rates."""
    overtime = round(vehicle.overtime(route.leave_s, route.finish_s), 2)
    if not day.has_costs:
        return replace(route, cost=None, overtime_s=overtime or None)
    cost = vehicle.cost(route.duration_s, route.travel_s, route.distance_m or 0.0)
    cost += overtime * (vehicle.overtime_cost_per_s or 0.0)
    cost += sum(v.late_s * (day.orders[v.id].late_cost_per_s or 0) for v in route.stops if v.late_s)
    return replace(route, cost=round(cost, 4), overtime_s=overtime or None)
