"""The capacity checks: whether a vehicle can carry a load, one more stop, or a whole tour."""

import numpy as np

from netroute.common.arrays import Ints
from netroute.common.jit import inline
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.solution import Solution


@inline
def within_capacity(model: Model, route: int, load: float) -> bool:
    """Tell whether the route's vehicle can carry this load, in the first capacity unit."""
    return bool(load <= model.vehicles[route].capacity + TOLERANCE)


@inline
def has_room(model: Model, solution: Solution, route: int, stop: int) -> bool:
    """Tell whether the route is not frozen, and can take the stop in the first capacity unit."""
    summary = solution.routes[route]
    fits = within_capacity(model, route, summary.load + model.locations[stop].demand)
    return bool(fits and summary.stops < model.flags.max_stops and not summary.frozen)


@inline
def may_take_stop(
    model: Model, constraints: SideConstraints, solution: Solution, route: int, stop: int
) -> bool:
    """Tell whether the route is open to the stop, whatever its position.

    The route must not be frozen or at its most stops, its vehicle must be eligible, and each unit
    needs room on leaving and on returning. `carries_load` checks the loads in between.
    """
    summary, kind = solution.routes[route], model.vehicles[route].kind
    if summary.frozen or summary.stops >= model.flags.max_stops:
        return False
    for unit in range(constraints.capacity.shape[1]):
        deliveries, pickups = constraints.delivery[stop, unit], constraints.pickup[stop, unit]
        for position in range(1, summary.stops + 1):
            deliveries += constraints.delivery[solution.visits[route, position].location, unit]
            pickups += constraints.pickup[solution.visits[route, position].location, unit]
        if max(deliveries, pickups) > constraints.capacity[kind, unit] + TOLERANCE:
            return False
    return bool(constraints.last_start[kind, stop] > -np.inf)


@inline
def carries_load(constraints: SideConstraints, kind: int, tour: Ints) -> bool:
    """Tell whether the load stays within capacity along the whole tour, in every unit."""
    for unit in range(constraints.capacity.shape[1]):
        delivered = change = peak = 0.0
        for stop in tour:
            delivered += constraints.delivery[stop, unit]
            change += constraints.pickup[stop, unit] - constraints.delivery[stop, unit]
            peak = max(peak, change)
        if delivered + peak > constraints.capacity[kind, unit] + TOLERANCE:
            return False
    return True
