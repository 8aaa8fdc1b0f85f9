"""The capacity checks: whether a vehicle can carry a load, a stop more, or a whole tour."""

import numpy as np

from netroute.common.arrays import Ints
from netroute.common.jit import inline
from netroute.solver.model import TOLERANCE, Extras, Model
from netroute.solver.solution import Solution


@inline
def within_capacity(model: Model, route: int, load: float) -> bool:
    """Whether the route's vehicle can carry this load, in the first unit."""
    return bool(load <= model.vehicles[route].capacity + TOLERANCE)


@inline
def has_room(model: Model, solution: Solution, route: int, stop: int) -> bool:
    summary = solution.routes[route]
    fits = within_capacity(model, route, summary.load + model.places[stop].demand)
    return bool(fits and summary.stops < model.rules.longest and not summary.frozen)


@inline
def has_room_in_every_unit(
    model: Model, extras: Extras, solution: Solution, route: int, stop: int
) -> bool:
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
def carries_load(extras: Extras, kind: int, tour: Ints) -> bool:
    for unit in range(extras.capacity.shape[1]):
        delivered = change = peak = 0.0
        for stop in tour:
            delivered += extras.delivery[stop, unit]
            change += extras.pickup[stop, unit] - extras.delivery[stop, unit]
            peak = max(peak, change)
        if delivered + peak > extras.capacity[kind, unit] + TOLERANCE:
            return False
    return True
