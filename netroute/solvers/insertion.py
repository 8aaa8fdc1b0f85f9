"""Puts absent stops at their cheapest feasible places."""

import numpy as np

from netroute.common.arrays import Ints
from netroute.common.jit import helper, inline, kernel
from netroute.solvers.checked_insertion import checked_place
from netroute.solvers.extras import Extras
from netroute.solvers.insertion_cost import Greed, Place, cost_at
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.schedule import drop_seated, splice
from netroute.solvers.scratch import Scratch, sort_by, uniform
from netroute.solvers.solution import ABSENT, Solution, head_start

_NEIGHBOURS_TRIED = 20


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
def _has_room(model: Model, solution: Solution, route: int, stop: int) -> bool:
    summary = solution.routes[route]
    fits = summary.load + model.places[stop].demand <= model.vehicles[route].capacity + TOLERANCE
    return bool(fits and summary.stops < model.rules.longest and not summary.frozen)


@inline
def _beside_neighbours(
    model: Model, solution: Solution, scratch: Scratch, stop: int, greed: Greed, best: Place
) -> Place:
    """Before the stop's best successors, and behind its best predecessors."""
    for k in range(2 * min(_NEIGHBOURS_TRIED, model.successors.shape[1])):
        behind = k & 1
        other = model.predecessors[stop, k >> 1] if behind else model.successors[stop, k >> 1]
        seat = solution.seats[other]
        if other >= 0 and seat.route != ABSENT and _has_room(model, solution, seat.route, stop):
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
        if size == 0 or not _has_room(model, solution, route, stop):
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
        if solution.routes[route].stops == 0 and _has_room(model, solution, route, stop):
            cost = cost_at(model, solution, greed, route, 1, stop, best.cost)
            taken = cost < best.cost and uniform(scratch.random) >= greed.blink
            return Place(cost, route, 1) if taken else best
    return best
