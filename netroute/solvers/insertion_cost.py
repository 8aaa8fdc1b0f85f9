"""Whether a stop fits between two visits, and what it costs there, in constant time."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Record
from netroute.common.jit import inline
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.schedule import leg_time
from netroute.solvers.solution import Solution


class Greed(NamedTuple):
    """How to choose a place."""

    nearby: bool  # Whether to look beside the stop's neighbours first, and stop if there is one.
    blink: float  # The chance of overlooking each place.
    travel_weight: float  # Under the duration objective, what a detour counts on top.
    as_planned: bool  # Whether to time the detour by the best leaving time, not the earliest.
    fixed_weight: float  # How much of a vehicle's fixed cost its first stop bears.
    thorough: bool  # Whether to rule a place out only where it is sure not to fit.


class Place(NamedTuple):
    cost: float
    route: int  # -1 if there is none.
    position: int


@inline
def cost_at(
    model: Model,
    solution: Solution,
    greed: Greed,
    route: int,
    position: int,
    stop: int,
    limit: float,
) -> float:
    """What the stop adds before a position, in constant time.

    Infinite if a window would be missed, and maybe also if it is `limit` or more. The least travel
    times come first, as most places fail on those and reading the functions is slow.
    """
    before, after = solution.visits[route, position - 1], solution.visits[route, position]
    place = model.places[stop]
    there, back = model.least_to[stop, before.place], model.least[stop, after.place]
    if not model.rules.by_duration and there + back - after.leg >= limit:
        return np.inf
    arrival = _arrival(before, after, place, there, back)
    if arrival == np.inf:
        return np.inf
    cost = _added(model, solution, greed, route, position, place, arrival, (there, back, after.leg))
    if not model.rules.timed or cost >= limit:
        return cost
    there, back = _legs_via(model, route, before, after, stop, before.depart)
    arrival, direct = _arrival(before, after, place, there, back), after.leg
    if arrival == np.inf:
        return np.inf
    planned = min(before.planned, _leave_by(after, place, there, back))
    if planned > before.depart and greed.as_planned:
        there, back = _legs_via(model, route, before, after, stop, planned)
        direct = leg_time(model, route, before.place, after.place, before.planned)
    return _added(model, solution, greed, route, position, place, arrival, (there, back, direct))


@inline
def _legs_via(
    model: Model, route: int, before: Record, after: Record, stop: int, depart: float
) -> tuple[float, float]:
    there = leg_time(model, route, before.place, stop, depart)
    ready = max(depart + there, model.places[stop].opens) + model.places[stop].service
    return there, leg_time(model, route, stop, after.place, ready)


@inline
def _arrival(before: Record, after: Record, place: Record, there: float, back: float) -> float:
    """At the visit after the place; infinite if that or the place itself would be late."""
    start = max(before.depart + there, place.opens)
    arrival = start + place.service + back
    in_time = start <= place.closes + TOLERANCE and arrival <= after.latest + TOLERANCE
    return float(arrival) if in_time else np.inf


@inline
def _leave_by(after: Record, place: Record, there: float, back: float) -> float:
    return float(min(place.closes, after.latest - back - place.service) - there)


@inline
def _added(
    model: Model,
    solution: Solution,
    greed: Greed,
    route: int,
    position: int,
    place: Record,
    arrival: float,
    legs: tuple[float, float, float],
) -> float:
    """The detour, or what the route's duration grows by. `legs` are there, back and direct."""
    there, back, direct = legs
    detour = there + back - direct
    if not model.rules.by_duration:
        return detour
    # A route lasts as long as its work, or from its latest start to its earliest return if that is
    # longer. This is exact at constant speeds. Otherwise it only ranks; `price` has the last word.
    visits, summary = solution.visits[route], solution.routes[route]
    before, after = visits[position - 1], visits[position]
    span = visits[summary.stops + 1].depart - visits[0].latest
    later = arrival - (before.depart + after.leg) - after.give_after
    could_leave = before.latest + before.cut + model.places[before.place].service
    sooner = could_leave - _leave_by(after, place, there, back) - before.give_before
    longer = max(summary.work + detour + place.service, span + max(later, 0.0) + max(sooner, 0.0))
    return float(longer - max(summary.work, span) + greed.travel_weight * detour)
