"""Drives a vehicle through its stops, edge by edge. These are the times that the user sees."""

from dataclasses import replace
from typing import NamedTuple

from netroute.common.clock import Window
from netroute.common.errors import InputError
from netroute.planning.legs import Legs
from netroute.planning.records import Break, Leg, Route, Visit
from netroute.problem.orders import Day
from netroute.problem.vehicles import BreakRule, VehicleType
from netroute.problem.windows import exclude_closed_hours, first_start

# How late a vehicle may be and still catch a window. It vanishes when times are rounded to
# hundredths of a second.
_GRACE_S = 0.004


class Driver(NamedTuple):
    """One kind of vehicle, with the day's orders and the legs that it can drive."""

    day: Day
    vehicle: VehicleType
    legs: Legs

    def windows(self, name: str) -> list[Window]:
        """Return when a stop's service may start, outside the closed hours of its zone or road."""
        order = self.day.orders[name]
        return exclude_closed_hours(order.windows, self.legs.closed.get(name, []), order.service_s)

    def first_departure(self, calls: list[str]) -> float:
        """Return the earliest time at which the vehicle can leave with its first trip's goods."""
        return max(self.vehicle.earliest, self.day.release_of(calls) + self.vehicle.loading_s)


class NoWayError(InputError):
    """No path joins two consecutive locations of a route. `ends` holds their ids."""

    def __init__(self, origin: str, target: str) -> None:
        super().__init__(f"There is no way from {origin!r} to {target!r}.")
        self.ends = origin, target


def drive(driver: Driver, stops: list[str], leave: float, break_position: int) -> Route:
    """Drive the stops and reloads in order from `leave`, and return the route with all its times.

    A late stop is served on arrival. The route is named for its kind of vehicle. Raises
    `NoWayError` if a leg has no path.

    `break_position` says where the break is taken, if the vehicle has one: 0 is before the route,
    2k - 1 on arriving at the k-th stop, 2k after its service, and any higher number after the
    route.
    """
    vehicle, break_rule = driver.vehicle, driver.vehicle.break_rule
    visits, legs, breaks = [Visit(vehicle.start, "depot", leave, leave, leave)], list[Leg](), []

    def take_break(time: float, current_position: int) -> float:
        """Take the break if it is due at this position, and return when the driver is ready."""
        if break_rule and current_position == break_position < 2 * len(stops) + bool(vehicle.end):
            break_start = max(time, break_rule.opens)
            breaks.append(Break(break_start, break_start + break_rule.seconds))
            return breaks[-1].end_s
        return time

    for position, name in enumerate([*stops, *filter(None, [vehicle.end])], start=1):
        parking_s, earlier_breaks = driver.day.parking_s(visits[-1].id, name), len(breaks)
        arrival = _drive_leg(driver, visits, legs, name) if visits[-1].id else leave
        parked = take_break(arrival + parking_s, 2 * position - 1)
        kind, start, service_s = _time_service(driver, stops[position - 1 :], parked)
        ready = take_break(start + service_s, 2 * position)
        busy_s = parking_s + service_s + sum(b.end_s - b.start_s for b in breaks[earlier_breaks:])
        visits.append(
            Visit(
                name,
                kind,
                arrival,
                start,
                ready,
                ready - arrival - busy_s,
                parking_s=parking_s or None,
            )
        )
    loading_start = visits[0].departure_s - vehicle.loading_s
    visits[0] = replace(visits[0], arrival_s=loading_start, start_s=loading_start, wait_s=0.0)
    route = Route(vehicle.label, driver.day.capacity_of(vehicle), visits, legs, breaks)
    if break_rule and not breaks and len(visits) > 1:
        add_break = _with_break_before if break_position == 0 else _with_break_after
        route = add_break(route, break_rule)
    return _finish_route(
        driver, route if vehicle.start else replace(route, visits=route.visits[1:])
    )


def _drive_leg(driver: Driver, visits: list[Visit], legs: list[Leg], target: str) -> float:
    """Append the leg to the target, and return the arrival. The last visit may be left later."""
    previous = visits[-1]
    if not (travel := driver.legs.travel(previous.id, target, previous.departure_s)):
        raise NoWayError(previous.id, target)
    (departure, arrival, _), leg = travel
    wait = previous.wait_s + departure - previous.departure_s
    visits[-1] = replace(previous, departure_s=departure, wait_s=wait)
    legs.append(leg)
    return arrival


def _time_service(driver: Driver, ahead: list[str], ready: float) -> tuple[str, float, float]:
    """Return the kind, the start and the length of the service at the first of the calls ahead."""
    day, vehicle = driver.day, driver.vehicle
    if not ahead:
        return "depot", max(ready, vehicle.end_opens), vehicle.unloading_s
    if (name := ahead[0]) not in day.orders:
        return "depot", max(ready, day.release_of(ahead[1:])), day.reload_s(vehicle, name)
    return (
        "stop",
        first_start(driver.windows(name), ready, _GRACE_S) or ready,
        day.orders[name].service_s,
    )


def _with_break_before(route: Route, break_rule: BreakRule) -> Route:
    """Add a break just before loading, unless the route starts too late for the break's window."""
    first = route.visits[0]
    if first.start_s > break_rule.closes + break_rule.seconds:
        return route
    taken_break = Break(first.start_s - break_rule.seconds, first.start_s)
    visits = [replace(first, arrival_s=taken_break.start_s), *route.visits[1:]]
    return replace(route, visits=visits, breaks=[taken_break])


def _with_break_after(route: Route, break_rule: BreakRule) -> Route:
    """Add a break after the last visit, unless the route ends before the break's window opens."""
    last = route.visits[-1]
    if last.departure_s <= break_rule.opens:
        return route
    taken_break = Break(last.departure_s, last.departure_s + break_rule.seconds)
    if last.kind == "depot":
        last = replace(last, departure_s=taken_break.end_s)
    return replace(route, visits=[*route.visits[:-1], last], breaks=[taken_break])


def _finish_route(driver: Driver, route: Route) -> Route:
    """Round the route's times, and add its snap distances and cost."""
    visits = [
        replace(
            visit,
            arrival_s=round(visit.arrival_s, 2),
            start_s=round(visit.start_s, 2),
            departure_s=round(visit.departure_s, 2),
            snap_m=driver.legs.snap_m(visit.id),
            wait_s=abs(round(visit.wait_s, 2)),
        )
        for visit in route.visits
    ]
    breaks = [
        Break(round(taken_break.start_s, 2), round(taken_break.end_s, 2))
        for taken_break in route.breaks
    ]
    route = replace(route, visits=visits, breaks=breaks)
    cost = driver.vehicle.cost(route.duration_s, route.distance_m or 0.0)
    return replace(route, cost=round(cost, 4) if driver.day.has_costs else None)
