"""Drives a vehicle through its stops, edge by edge. These are the times that the user sees."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import chain, takewhile
from typing import NamedTuple

from netroute.common.activities import (
    BREAK,
    BREAK_BEFORE_ROUTE,
    END,
    RELOAD,
    STOP,
    Activity,
    group_by_visit,
    stop_ids,
    without_break,
)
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

    def release_of(self, activities: list[Activity]) -> float:
        """Return when the goods are at the depot for the first trip of these activities."""
        trip = takewhile(lambda activity: activity.kind == STOP, without_break(activities))
        return max((self.day.orders[stop.id].release for stop in trip), default=-math.inf)

    def first_departure(self, activities: list[Activity]) -> float:
        """Return the earliest time at which the vehicle can leave with its first trip's goods."""
        return max(self.vehicle.earliest, self.release_of(activities) + self.vehicle.loading_s)

    def without(self, activities: list[Activity], stops: Collection[str]) -> list[Activity]:
        """Take out stops with their partners, any break at them, and any needless reload."""
        gone = {*stops, *(self.day.orders[i].partner for i in stops if i in self.day.orders)}
        kept: list[list[Activity]] = []
        trip_is_empty = not self.vehicle.is_out
        for visit in group_by_visit(activities):
            if stop_ids(visit):
                if visit[0].id not in gone:
                    kept, trip_is_empty = [*kept, visit], False
            elif visit == [BREAK_BEFORE_ROUTE] or not trip_is_empty:
                kept, trip_is_empty = [*kept, visit], True
        while kept and not stop_ids(kept[-1]):
            kept.pop()
        return list(chain(*kept))


class NoWayError(InputError):
    """No path joins two consecutive locations of a route. `ends` holds their ids."""

    def __init__(self, origin: str, target: str) -> None:
        super().__init__(f"There is no way from {origin!r} to {target!r}.")
        self.ends = origin, target


def drive(driver: Driver, activities: list[Activity], leave: float) -> Route:
    """Do the activities in order from `leave`, and return the route with all its times.

    A late stop is served on arrival. The route is named for its kind of vehicle. Raises
    `NoWayError` if a leg has no path.
    """
    vehicle, break_rule = driver.vehicle, driver.vehicle.break_rule
    if break_rule and vehicle.has_worked and BREAK_BEFORE_ROUTE in activities:
        leave = max(leave, break_rule.break_done_from)
    visits, legs, breaks = [Visit(vehicle.start, "depot", leave, leave, leave)], list[Leg](), []
    ahead = _activities_on_the_road(vehicle, activities)
    for here in group_by_visit(ahead):
        origin, ahead = visits[-1].id, ahead[len(here) :]
        arrival = _drive_leg(driver, visits, legs, here[0].id) if origin else leave
        visit, taken = _stay(driver, here, ahead, arrival, driver.day.parking_s(origin, here[0].id))
        visits.append(visit)
        breaks += taken
    loading_start = visits[0].departure_s - vehicle.loading_s
    visits[0] = replace(visits[0], arrival_s=loading_start, start_s=loading_start, wait_s=0.0)
    route = Route(vehicle.label, driver.day.capacity_of(vehicle), visits, legs, breaks)
    if break_rule and not breaks and len(visits) > 1:
        add_break = _with_break_before if BREAK_BEFORE_ROUTE in activities else _with_break_after
        route = add_break(route, break_rule)
    return _finish_route(
        driver, route if vehicle.start else replace(route, visits=route.visits[1:])
    )


def _activities_on_the_road(vehicle: VehicleType, activities: list[Activity]) -> list[Activity]:
    """Add the route's end, and leave out a break that is not due or lies outside the route."""
    ahead = [activity for activity in activities if activity != BREAK_BEFORE_ROUTE]
    ahead += [Activity(END, vehicle.end)] if vehicle.end else []
    is_due = vehicle.break_rule and ahead and ahead[-1].kind != BREAK
    return ahead if is_due else without_break(ahead)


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


def _stay(
    driver: Driver, here: list[Activity], ahead: list[Activity], arrival: float, parking_s: float
) -> tuple[Visit, list[Break]]:
    """Park, and do the activities of one visit. `ahead` has those of the later visits."""
    start = time = arrival + parking_s
    wait, breaks = 0.0, []
    for activity in here:
        begin, seconds = _time_activity(driver, activity, ahead, time)
        wait, time = wait + begin - time, begin + seconds
        if activity.kind == BREAK:
            breaks.append(Break(begin, time))
        else:
            start = begin
    kind = "stop" if here[0].id in driver.day.orders else "depot"
    return Visit(here[0].id, kind, arrival, start, time, wait, parking_s=parking_s or None), breaks


def _time_activity(
    driver: Driver, activity: Activity, ahead: list[Activity], ready: float
) -> tuple[float, float]:
    """Return when an activity starts if the driver is free at `ready`, and how long it takes."""
    day, vehicle, name = driver.day, driver.vehicle, activity.id
    if activity.kind == STOP:
        return first_start(driver.windows(name), ready, _GRACE_S) or ready, day.orders[
            name
        ].service_s
    if activity.kind == RELOAD:
        return max(ready, driver.release_of(ahead)), day.reload_s(vehicle, name)
    if activity.kind == BREAK and vehicle.break_rule:
        return max(ready, vehicle.break_rule.opens), vehicle.break_rule.seconds
    return max(ready, vehicle.end_opens), vehicle.unloading_s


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
    cost = driver.vehicle.cost(route.duration_s, route.travel_s, route.distance_m or 0.0)
    return replace(route, cost=round(cost, 4) if driver.day.has_costs else None)
