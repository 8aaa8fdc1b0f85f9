"""Finds small changes to the rules that would serve a stop, or save a vehicle."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, permutations

import numpy as np

from netroute.common.activities import RELOAD, STOP, Activity, without_breaks
from netroute.common.clock import HOUR, whole_minutes
from netroute.planning.best_drive import Attempt, find_best_drive
from netroute.planning.driver import Driver, NoWayError
from netroute.planning.legs import StoredLegs
from netroute.planning.records import Route
from netroute.planning.unserved import NO_ROOM
from netroute.problem.problem import Problem
from netroute.timefunctions import arc_index

_MOST_HINTS = 30
_NEAREST = 4  # An unserved stop is tried before and after so many served ones.
_SHORTEST = 5  # So many routes are tried as each other's second trip.
_HOUR_OF_LOAD = 0.5  # An hour of delay counts as much as this share of a vehicle's capacity.


def with_hints(problem: Problem, routes: list[Route], unserved: dict[str, str]) -> dict[str, str]:
    """Add to the reasons of stops without room the smallest change found that would make some."""
    crowded = [name for name, reason in unserved.items() if reason == NO_ROOM]
    hints = {
        name: min(_find_changes(problem, routes, name), default=(0.0, "one more vehicle"))[1]
        for name in islice(crowded, _MOST_HINTS)
    }
    return unserved | {name: f"{NO_ROOM}; {hint} would serve it" for name, hint in hints.items()}


def _find_changes(problem: Problem, routes: list[Route], name: str) -> Iterator[tuple[float, str]]:
    """Yield the size and the words of each single change with which a route takes the stop."""
    order = problem.day.orders[name]
    added = [Activity(STOP, own) for own in (name, order.partner) if own]
    for route, near in _nearest_stops(problem, routes, name):
        driver, work = _driver_of(problem, route), without_breaks(route.activities)
        index = [activity.id for activity in work].index(near)
        for k in (index, index + 1):
            option = [*work[:k], *added[:: -1 if order.is_drop else 1], *work[k:]]
            for leave in {route.leave_s, driver.first_departure(option)}:
                if (attempt := _try(driver, option, leave)) and attempt.faults:
                    yield from _change_for(driver, route.vehicle, attempt)


def _nearest_stops(problem: Problem, routes: list[Route], name: str) -> list[tuple[Route, str]]:
    arcs, served = problem.arcs, [(route, visit.id) for route in routes for visit in route.stops]
    targets = np.array([arcs.number_of(own) for _, own in served], np.int64)
    between = arc_index(len(arcs.ids), arcs.number_of(name), targets)
    times = arcs.arc_tables[0].travel_times(between, problem.day.hours[0])
    return [served[k] for k in np.argsort(times, kind="stable")[:_NEAREST]]


def _change_for(driver: Driver, vehicle: str, attempt: Attempt) -> Iterator[tuple[float, str]]:
    """Yield the change that mends all of an attempt's faults, if they are of one sort."""
    kinds, amounts = {fault.kind for fault in attempt.faults}, [f.amount for f in attempt.faults]
    excess = max(amount or math.inf for amount in amounts)
    if excess == math.inf:
        return
    if kinds == {"late"}:
        yield excess / HOUR, f"--late-minutes {whole_minutes(excess)}, on {vehicle},"
    elif kinds <= {"shift", "max_hours"}:
        yield excess / HOUR, f"{whole_minutes(excess)} min more in the day of {vehicle}"
    elif kinds == {"capacity"} and len(limits := driver.day.capacity_of(driver.vehicle)) == 1:
        ((column, capacity),) = limits.items()
        share = excess / (capacity or excess) / _HOUR_OF_LOAD
        yield share, f"{excess:g} more {column.replace('demand', 'capacity')} on {vehicle}"


def advise_reloading(problem: Problem, routes: list[Route]) -> str | None:
    """Name two routes that one vehicle could drive, if its fleet row says nothing of trips."""
    for first, second in permutations(sorted(routes, key=lambda r: r.duration_s)[:_SHORTEST], 2):
        driver = _driver_of(problem, first)
        vehicle = driver.vehicle
        if vehicle.max_trips is not None or not vehicle.reload_depot or not first.capacity:
            continue
        both = [*first.activities, Activity(RELOAD, vehicle.reload_depot), *second.activities]
        driver = driver._replace(vehicle=replace(vehicle, max_trips=2))
        attempt = _try(driver, without_breaks(both), driver.first_departure(both))
        if attempt and not attempt.faults:
            return (
                f"{first.vehicle} could also do the work of {second.vehicle} by reloading. "
                "To allow that, give max_trips 2 in a fleet table."
            )
    return None


def _driver_of(problem: Problem, route: Route) -> Driver:
    kind = problem.day.kind_of(route.vehicle, route.visits[0].id)
    arc_table = problem.arcs.arc_tables[problem.table_of_kind[kind]]
    return Driver(problem.day, problem.day.vehicles[kind], StoredLegs(problem.arcs.ids, arc_table))


def _try(driver: Driver, activities: list[Activity], leave: float) -> Attempt | None:
    try:
        return find_best_drive(driver, activities, [leave], moves_breaks=False)
    except NoWayError:
        return None
