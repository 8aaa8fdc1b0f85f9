"""Puts unassigned stops at their cheapest feasible positions.

Constant-time tests rank the positions. Under side constraints only the winner is then checked in
full. If it fails, a second pass checks each position before believing it.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints, Record
from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import TOLERANCE, Extras, Model
from netroute.solver.objective import head_start
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import FEASIBILITY, GLANCE, tour_cost
from netroute.solver.route.load import has_room, has_room_in_every_unit
from netroute.solver.route.risk import added_risk
from netroute.solver.route.timing import write_tour
from netroute.solver.solution import ABSENT, Solution, drop_seated
from netroute.solver.travel import leg_time
from netroute.solver.workspace import Scratch, sort_by, uniform

_NEIGHBOURS_TRIED = 20


_NEIGHBOURS_FOR_ROUTES = 30
# Of what a leg now takes beyond its least time, this much is taken to remain at any leaving time.
_LASTING_DELAY = 0.7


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


class _Wish(NamedTuple):
    stop: int
    greed: Greed
    route_limit: int
    checks_each: bool


@kernel
def post_insert(
    model: Model, solution: Solution, scratch: Scratch, route_limit: int, thorough: bool
) -> None:
    """Donati's procedure 6: try every absent stop, those of higher demand more likely first."""
    stops = solution.absent[: solution.tally.absent]
    for k in range(len(stops)):
        # Exponential clocks: sorting them draws without replacement, in proportion to demand.
        clock = -np.log(uniform(scratch.random)) / (model.places[stops[k]].demand + 1e-4)
        scratch.keys[k] = clock - head_start(model.extras, stops[k])
    sort_by(stops, scratch.keys)
    greed = Greed(False, 0.0, 0.3, True, 1.0, thorough)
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
    best = _best_place(model.extras, model, solution, scratch, one[0], route_limit, greed)
    if best.route >= 0:
        splice(model, solution, best.route, best.position, best.position, one)
    return best.cost


@inline
def _best_place(
    extras: Extras | None,
    model: Model,
    solution: Solution,
    scratch: Scratch,
    stop: int,
    route_limit: int,
    greed: Greed,
) -> Place:
    if extras is not None:
        return checked_place(model, extras, solution, scratch, stop, route_limit, greed)
    best = Place(np.inf, -1, -1)
    if greed.nearby:
        best = _beside_neighbours(model, solution, scratch, stop, greed, best)
    if best.route < 0:
        best = _in_busy_routes(model, solution, scratch, stop, greed, best)
    if solution.tally.used < route_limit:
        best = _in_idle_vehicle(model, solution, scratch, stop, greed, best)
    return best


@inline
def _beside_neighbours(
    model: Model, solution: Solution, scratch: Scratch, stop: int, greed: Greed, best: Place
) -> Place:
    """Before the stop's best successors, and behind its best predecessors."""
    for k in range(2 * min(_NEIGHBOURS_TRIED, model.successors.shape[1])):
        behind = k & 1
        other = model.predecessors[stop, k >> 1] if behind else model.successors[stop, k >> 1]
        seat = solution.seats[other]
        if other >= 0 and seat.route != ABSENT and has_room(model, solution, seat.route, stop):
            position = seat.position + behind
            cost = cost_at(model, solution, greed, seat.route, position, stop, best.cost)
            if cost < best.cost and uniform(scratch.random) >= greed.blink:
                best = Place(cost, seat.route, position)
    return best


@inline
def _in_busy_routes(
    model: Model, solution: Solution, scratch: Scratch, stop: int, greed: Greed, best: Place
) -> Place:
    place = model.places[stop]
    for route in range(len(solution.routes)):
        size = solution.routes[route].stops
        if size == 0 or not has_room(model, solution, route, stop):
            continue
        for position in range(1, size + 2):
            if solution.visits[route, position].latest < place.opens + place.service - TOLERANCE:
                continue
            if solution.visits[route, position - 1].depart > place.closes + TOLERANCE:
                break
            cost = cost_at(model, solution, greed, route, position, stop, best.cost)
            if cost < best.cost and uniform(scratch.random) >= greed.blink:
                best = Place(cost, route, position)
    return best


@inline
def _in_idle_vehicle(
    model: Model, solution: Solution, scratch: Scratch, stop: int, greed: Greed, best: Place
) -> Place:
    for route in range(len(solution.routes)):
        if solution.routes[route].stops == 0 and has_room(model, solution, route, stop):
            cost = cost_at(model, solution, greed, route, 1, stop, best.cost)
            taken = cost < best.cost and uniform(scratch.random) >= greed.blink
            return Place(cost, route, 1) if taken else best
    return best


@helper
def checked_place(
    model: Model,
    extras: Extras,
    solution: Solution,
    scratch: Scratch,
    stop: int,
    route_limit: int,
    greed: Greed,
) -> Place:
    for route in range(len(solution.routes)):
        scratch.order[route] = not greed.nearby  # Whether to look at it.
    for other in model.nearest[stop, : _NEIGHBOURS_FOR_ROUTES if greed.nearby else 0]:
        if solution.seats[other].route != ABSENT:
            scratch.order[solution.seats[other].route] = 1
    wish = _Wish(stop, greed, route_limit, False)
    best = _cheapest(model, extras, solution, scratch, wish)
    if best.route < 0 or _fits(model, extras, solution, scratch, wish, best):
        return best
    return _cheapest(model, extras, solution, scratch, _Wish(stop, greed, route_limit, True))


@helper
def _fits(
    model: Model, extras: Extras, solution: Solution, scratch: Scratch, wish: _Wish, place: Place
) -> bool:
    count = write_tour(solution, place.route, place.position, wish.stop, scratch.stops[1])
    tour, question = scratch.stops[1][:count], FEASIBILITY if wish.greed.thorough else GLANCE
    return tour_cost(model, extras, scratch, place.route, tour, question)[0] < np.inf


@helper
def _cheapest(
    model: Model, extras: Extras, solution: Solution, scratch: Scratch, wish: _Wish
) -> Place:
    best, routes = Place(np.inf, -1, -1), solution.routes
    for route in range(len(routes)):
        twin = model.vehicles[route].twin
        if routes[route].stops:
            is_option = scratch.order[route] > 0
        else:
            is_repeat = twin >= 0 and not (routes[twin].stops or routes[twin].frozen)
            is_option = solution.tally.used < wish.route_limit and not is_repeat
        if is_option and has_room_in_every_unit(model, extras, solution, route, wish.stop):
            best = _in_route(model, extras, solution, scratch, wish, route, best)
    return best


@inline
def _in_route(
    model: Model,
    extras: Extras,
    solution: Solution,
    scratch: Scratch,
    wish: _Wish,
    route: int,
    best: Place,
) -> Place:
    visits, size, stop = solution.visits[route], solution.routes[route].stops, wish.stop
    vehicle, place = model.vehicles[route], model.places[stop]
    terms = extras.kinds[vehicle.kind]
    spare_time, spare_distance = _spare(model, extras, solution, route, wish.greed.thorough)
    per_second = terms.per_duration + terms.per_travel
    for position in range(1, size + 2):
        before, after = visits[position - 1].place, visits[position].place
        if visits[position - 1].depart > place.closes + TOLERANCE:
            break
        work = model.least_to[stop, before] + place.service + model.least[stop, after]
        further = _distance(extras, vehicle.layer, before, stop)
        further += _distance(extras, vehicle.layer, stop, after)
        if size:
            work -= model.least[before, after]
            further -= _distance(extras, vehicle.layer, before, after)
        if work > spare_time or further > spare_distance:
            continue
        cost = terms.per_distance * further
        if not size:  # An idle vehicle does not drive from its start to its end.
            cost += terms.fixed_cost * wish.greed.fixed_weight + per_second * visits[1].leg
        if extras.risk.terms.beta:
            cost += added_risk(
                extras.risk, vehicle.layer, before, stop, after, visits[position - 1].planned
            )
        limit = (best.cost - cost) / per_second
        cost += per_second * cost_at(model, solution, wish.greed, route, position, stop, limit)
        if cost < best.cost and uniform(scratch.random) >= wish.greed.blink:
            found = Place(cost, route, position)
            if not wish.checks_each or _fits(model, extras, solution, scratch, wish, found):
                best = found
    return best


@inline
def _distance(extras: Extras, layer: int, origin: int, target: int) -> float:
    return float(extras.distance[layer, origin, target]) if extras.distance.shape[1] else 0.0


@inline
def _spare(
    model: Model, extras: Extras, solution: Solution, route: int, thorough: bool
) -> tuple[float, float]:
    """The work and the distance that the route could take on. Unless `thorough`, by estimate."""
    visits, size, vehicle = (
        solution.visits[route],
        solution.routes[route].stops,
        model.vehicles[route],
    )
    time, distance = extras.kinds[vehicle.kind].most_work, extras.kinds[vehicle.kind].max_distance
    for position in range(1, size + 2 if size else 0):
        before, visit = visits[position - 1].place, visits[position]
        least = model.least[before, visit.place]
        delay = 0.0 if thorough else _LASTING_DELAY * min(visit.leg - least, least)
        time -= least + delay + model.places[visit.place].service
        distance -= _distance(extras, vehicle.layer, before, visit.place)
    return time + 1e-6, distance + 1e-6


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
