"""Puts absent stops at their cheapest feasible places."""

import numpy as np

from netroute.common.arrays import Ints, Record
from netroute.common.jit import helper, inline, kernel
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.schedule import drop_seated, leg_time, splice
from netroute.solvers.scratch import Scratch, sort_by, uniform
from netroute.solvers.solution import Solution


@kernel
def post_insert(model: Model, solution: Solution, scratch: Scratch, route_limit: int) -> None:
    """Donati's procedure 6: try every absent stop, those of higher demand more likely first."""
    stops = solution.absent[: solution.tally.absent]
    for k in range(len(stops)):
        # Exponential clocks: sorting them draws without replacement, in proportion to demand.
        scratch.keys[k] = -np.log(uniform(scratch.random)) / (model.places[stops[k]].demand + 1e-9)
    sort_by(stops, scratch.keys)
    for k in range(len(stops)):
        insert(model, solution, scratch, stops[k : k + 1], route_limit, 0.0)
    drop_seated(solution)


@helper
def insert(
    model: Model, solution: Solution, scratch: Scratch, one: Ints, route_limit: int, blink: float
) -> bool:
    """Insert the stop `one[0]`, overlooking each place with the chance `blink`."""
    stop, demand = one[0], model.places[one[0]].demand
    least, best_route, best_position = np.inf, -1, -1
    tried_kind = -1
    for route in range(len(solution.routes)):
        summary, vehicle = solution.routes[route], model.vehicles[route]
        if summary.load + demand > vehicle.capacity + TOLERANCE:
            continue
        if summary.stops == 0:
            if solution.tally.used >= route_limit or vehicle.kind == tried_kind:
                continue
            tried_kind = vehicle.kind
        least, position = _cheapest_in(model, solution, scratch, route, stop, least, blink)
        if position > 0:
            best_route, best_position = route, position
    if best_route >= 0:
        splice(model, solution, best_route, best_position, best_position, one)
    return best_route >= 0


@inline
def _cheapest_in(
    model: Model,
    solution: Solution,
    scratch: Scratch,
    route: int,
    stop: int,
    least: float,
    blink: float,
) -> tuple[float, int]:
    """The extra travel and the position of the route's best place, if that beats `least`."""
    visits, size, best = solution.visits[route], solution.routes[route].stops, -1
    for position in range(1, size + 2 if size < model.rules.longest else 0):
        before, after = visits[position - 1], visits[position]
        if before.depart > model.places[stop].closes + TOLERANCE:
            break
        saved = after.leg if size else 0.0
        extra = detour(model, before, after, stop, least + saved) - saved
        if extra < least and uniform(scratch.random) >= blink:
            least, best = extra, position
    return least, best


@inline
def detour(model: Model, before: Record, after: Record, stop: int, limit: float) -> float:
    """The travel time between two visits by way of the stop, checked in constant time.

    Infinite if a window would be missed, and maybe also if it is `limit` or more.
    """
    there, back = model.least_to[stop, before.place], model.least[stop, after.place]
    if there + back >= limit:
        return np.inf
    place = model.places[stop]
    start = max(before.depart + there, place.opens)
    if start > place.closes + TOLERANCE or start + place.service + back > after.latest + TOLERANCE:
        return np.inf
    if model.rules.timed:
        there = leg_time(model, before.place, stop, before.depart)
        start = max(before.depart + there, place.opens)
        if start > place.closes + TOLERANCE or there + back >= limit:
            return np.inf
        back = leg_time(model, stop, after.place, start + place.service)
        if start + place.service + back > after.latest + TOLERANCE:
            return np.inf
    return float(there + back)
