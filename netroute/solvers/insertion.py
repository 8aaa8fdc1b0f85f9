"""Puts absent stops at their cheapest feasible places."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record
from netroute.common.jit import helper, inline, kernel
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.schedule import drop_seated, leg_time, splice
from netroute.solvers.scratch import Scratch, sort_by, uniform
from netroute.solvers.solution import ABSENT, Solution

_NEIGHBOURS_TRIED = 20


class Greed(NamedTuple):
    """How to choose a place."""

    nearby: bool  # Whether to look beside the stop's neighbours first, and stop if there is one.
    blink: float  # The chance of overlooking each place.
    travel_weight: float  # Under the duration objective, what a detour counts on top.
    as_planned: bool  # Whether to time the detour by the best leaving time, not the earliest.


class _Place(NamedTuple):
    cost: float
    route: int
    position: int


@kernel
def post_insert(model: Model, solution: Solution, scratch: Scratch, route_limit: int) -> None:
    """Donati's procedure 6: try every absent stop, those of higher demand more likely first."""
    stops = solution.absent[: solution.tally.absent]
    for k in range(len(stops)):
        # Exponential clocks: sorting them draws without replacement, in proportion to demand.
        scratch.keys[k] = -np.log(uniform(scratch.random)) / (model.places[stops[k]].demand + 1e-9)
    sort_by(stops, scratch.keys)
    greed = Greed(False, 0.0, 0.3, True)
    for k in range(len(stops)):
        insert(model, solution, scratch, stops[k : k + 1], route_limit, greed)
    drop_seated(solution)


@helper
def insert(
    model: Model,
    solution: Solution,
    scratch: Scratch,
    one: Ints,
    route_limit: int,
    greed: Greed,
) -> float:
    """Insert the stop `one[0]`.

    Returns the cost by which the place was ranked, or infinity if there is none.
    """
    stop, best = one[0], _Place(np.inf, -1, -1)
    if greed.nearby:
        best = _beside_neighbours(model, solution, scratch, stop, greed, best)
    if best.route < 0:
        best = _in_busy_routes(model, solution, scratch, stop, greed, best)
    if solution.tally.used < route_limit:
        best = _in_idle_vehicles(model, solution, scratch, stop, greed, best)
    if best.route >= 0:
        splice(model, solution, best.route, best.position, best.position, one)
    return best.cost


@inline
def _has_room(model: Model, solution: Solution, route: int, stop: int) -> bool:
    summary = solution.routes[route]
    fits = summary.load + model.places[stop].demand <= model.vehicles[route].capacity + TOLERANCE
    return bool(fits and summary.stops < model.rules.longest and not summary.frozen)


@inline
def _beside_neighbours(
    model: Model, solution: Solution, scratch: Scratch, stop: int, greed: Greed, best: _Place
) -> _Place:
    """Before the stop's best successors, and behind its best predecessors."""
    for k in range(2 * min(_NEIGHBOURS_TRIED, model.successors.shape[1])):
        behind = k & 1
        other = model.predecessors[stop, k >> 1] if behind else model.successors[stop, k >> 1]
        seat = solution.seats[other]
        if other >= 0 and seat.route != ABSENT and _has_room(model, solution, seat.route, stop):
            position = seat.position + behind
            cost = _cost_at(model, solution, greed, seat.route, position, stop, best.cost)
            if cost < best.cost and uniform(scratch.random) >= greed.blink:
                best = _Place(cost, seat.route, position)
    return best


@inline
def _in_busy_routes(
    model: Model, solution: Solution, scratch: Scratch, stop: int, greed: Greed, best: _Place
) -> _Place:
    place = model.places[stop]
    for route in range(len(solution.routes)):
        size = solution.routes[route].stops
        if size == 0 or not _has_room(model, solution, route, stop):
            continue
        for position in range(1, size + 2):
            if solution.visits[route, position].latest < place.opens + place.service - TOLERANCE:
                continue
            if solution.visits[route, position - 1].depart > place.closes + TOLERANCE:
                break
            cost = _cost_at(model, solution, greed, route, position, stop, best.cost)
            if cost < best.cost and uniform(scratch.random) >= greed.blink:
                best = _Place(cost, route, position)
    return best


@inline
def _in_idle_vehicles(
    model: Model, solution: Solution, scratch: Scratch, stop: int, greed: Greed, best: _Place
) -> _Place:
    """One of each kind."""
    kind = -1
    for route in range(len(solution.routes)):
        is_new = solution.routes[route].stops == 0 and model.vehicles[route].kind != kind
        if is_new and _has_room(model, solution, route, stop):
            cost = _cost_at(model, solution, greed, route, 1, stop, best.cost)
            if cost < best.cost and uniform(scratch.random) >= greed.blink:
                best = _Place(cost, route, 1)
            kind = model.vehicles[route].kind
            if kind == model.vehicles[-1].kind:
                break
    return best


@inline
def _cost_at(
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
    there, back = _legs_via(model, before, after, stop, before.depart)
    arrival, direct = _arrival(before, after, place, there, back), after.leg
    if arrival == np.inf:
        return np.inf
    planned = min(before.planned, _leave_by(after, place, there, back))
    if planned > before.depart and greed.as_planned:
        there, back = _legs_via(model, before, after, stop, planned)
        direct = leg_time(model, before.place, after.place, before.planned)
    return _added(model, solution, greed, route, position, place, arrival, (there, back, direct))


@inline
def _legs_via(
    model: Model, before: Record, after: Record, stop: int, depart: float
) -> tuple[float, float]:
    there = leg_time(model, before.place, stop, depart)
    ready = max(depart + there, model.places[stop].opens) + model.places[stop].service
    return there, leg_time(model, stop, after.place, ready)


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
