"""The cheapest place for a stop under the extra rules.

Quick tests rank the places, and only the winner is checked in full. If it fails, a second look
checks each place before believing it.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.jit import helper, inline
from netroute.solvers.checking import FEASIBILITY, GLANCE, tour_cost, write_tour
from netroute.solvers.extras import Extras
from netroute.solvers.insertion_cost import Greed, Place, cost_at
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.risk import added_risk
from netroute.solvers.scratch import Scratch, uniform
from netroute.solvers.solution import ABSENT, Solution

_NEIGHBOURS_TRIED = 30
# Of what a leg now takes beyond its least time, this much is taken to remain at any leaving time.
_LASTING_DELAY = 0.7


class _Wish(NamedTuple):
    stop: int
    greed: Greed
    route_limit: int
    checks_each: bool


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
    for other in model.nearest[stop, : _NEIGHBOURS_TRIED if greed.nearby else 0]:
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
        if is_option and _has_room(model, extras, solution, route, wish.stop):
            best = _in_route(model, extras, solution, scratch, wish, route, best)
    return best


@inline
def _has_room(model: Model, extras: Extras, solution: Solution, route: int, stop: int) -> bool:
    """Whether the vehicle may serve the stop, and has room on leaving and on coming back."""
    summary, kind = solution.routes[route], model.vehicles[route].kind
    if summary.frozen or summary.stops >= model.rules.longest:
        return False
    for unit in range(extras.capacity.shape[1]):
        out, back = extras.delivery[stop, unit], extras.pickup[stop, unit]
        for position in range(1, summary.stops + 1):
            out += extras.delivery[solution.visits[route, position].place, unit]
            back += extras.pickup[solution.visits[route, position].place, unit]
        if max(out, back) > extras.capacity[kind, unit] + TOLERANCE:
            return False
    return bool(extras.last_start[kind, stop] > -np.inf)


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
