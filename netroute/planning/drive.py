"""Drives the solver's tours edge by edge. These are the times that the user sees."""

import math
from itertools import pairwise
from typing import NamedTuple

from netroute.arcs.router import Trip, period_of
from netroute.planning.route import Leg, Route, Visit
from netroute.solvers.problem import Problem
from netroute.solvers.routes import Tour

_ON_TIME_S = 1e-4


class Drive(NamedTuple):
    """A tour as driven. Trip k leads from `places[k]` to `places[k + 1]`."""

    places: list[int]
    trips: list[Trip]
    late_s: dict[int, float]  # By place; the depot's is that of the return.


def drive(problem: Problem, tour: Tour) -> Drive:
    """The arcs are a second or so off the roads, so leave earlier if that keeps the windows."""
    earliest = problem.hours[0] + problem.loading_s
    leave, step = tour.leave, 0.0
    while True:
        driven = drive_from(problem, tour.stops, leave)
        if not driven.late_s or leave <= earliest:
            return driven
        step = max(2 * step, *driven.late_s.values(), 1.0)
        leave = max(earliest, leave - step)


def drive_from(problem: Problem, stops: list[int], leave: float) -> Drive:
    places, trips, late_s = [0, *stops, 0], [], {}
    for origin, target in pairwise(places):
        trips.append(_trip(problem, origin, target, leave))
        arrival, place = trips[-1].arrival, problem.places[target]
        if arrival > place.closes + _ON_TIME_S:
            late_s[target] = arrival - place.closes
        leave = max(arrival, place.opens) + place.service
    return Drive(places, trips, late_s)


def _trip(problem: Problem, origin: int, target: int, ready: float) -> Trip:
    arcs, names = problem.arcs, (problem.ids[origin], problem.ids[target])
    if arcs.router is not None:
        return arcs.router.drive(arcs.number_of(names[0]), arcs.number_of(names[1]), ready)
    return Trip(
        ready, ready + arcs.travel_time(*names, ready), period_of(ready, arcs.period_starts)
    )


def route_of(problem: Problem, driven: Drive, vehicle: str) -> Route:
    rows = [problem.arcs.number_of(problem.ids[place]) for place in driven.places]
    legs = [_leg(problem, rows[k], rows[k + 1], trip) for k, trip in enumerate(driven.trips)]
    arrivals = [driven.trips[0].departure - problem.loading_s]
    arrivals += [trip.arrival for trip in driven.trips]
    departures = [trip.departure for trip in driven.trips] + [arrivals[-1] + problem.loading_s]
    site, visits = problem.arcs.site, []
    for place, row, arrival, departure in zip(
        driven.places, rows, arrivals, departures, strict=True
    ):
        start = max(arrival, float(problem.places[place].opens))
        visits.append(
            Visit(
                id=problem.ids[place],
                kind="stop" if place else "depot",
                arrival_s=round(arrival, 2),
                start_s=round(start, 2),
                departure_s=round(float(departure), 2),
                snap_m=round(float(site.snaps.gap[row]), 1) if site else None,
            )
        )
    capacity = {"demand": problem.fleet.capacity} if problem.fleet.capacity else {}
    return Route(vehicle, capacity, visits, legs)


def _leg(problem: Problem, origin: int, target: int, trip: Trip) -> Leg:
    router = problem.arcs.router
    if router is None:
        metres = float(problem.arcs.facts.distance[origin, target, trip.period])
        return Leg(None if math.isnan(metres) else round(metres, 1))
    path, regret, bound, _ = router.path(origin, target, trip.period)
    proven = bool(bound >= regret) if router.is_robust else None
    return Leg(round(router.length_of(path), 1), router.geometry_of(path).tolist(), proven)
