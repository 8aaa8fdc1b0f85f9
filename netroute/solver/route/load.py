"""The capacity checks: whether a vehicle can carry a load, one more stop, or a whole tour."""

from netroute.common.arrays import Floats, Ints
from netroute.common.jit import inline
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.solution import Solution

# The rows of `Workspace.loads`: the load on leaving a position, and the highest load in its trip up
# to there and from there on.
ON_LEAVING, PEAK_BEFORE, PEAK_AFTER = range(3)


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
def fill_loads(
    model: Model, constraints: SideConstraints, solution: Solution, route: int, loads: Floats
) -> int:
    """Write a route's loads in the first unit to the three rows of `loads`. Return its trips."""
    visits, end = solution.visits[route], solution.routes[route].stops + 1
    start, trips = 0, 0
    while start < end:
        last, load = start, 0.0
        while visits[last + 1].location >= model.flags.depot_count:
            last += 1
            load += constraints.delivery[visits[last].location, 0]
        before = after = 0.0
        if start == 0:
            before = load + constraints.start_peak[model.vehicles[route].kind, 0]
            load += constraints.start_load[model.vehicles[route].kind, 0]
        for position in range(start, last + 1):
            stop = visits[position].location
            load += constraints.pickup[stop, 0] - constraints.delivery[stop, 0]
            loads[ON_LEAVING, position] = load
            loads[PEAK_BEFORE, position] = before = max(before, load)
        for position in range(last, start - 1, -1):
            loads[PEAK_AFTER, position] = after = max(after, loads[ON_LEAVING, position])
        start, trips = last + 1, trips + 1
    return trips


@inline
def has_room_in_other_units(
    constraints: SideConstraints, solution: Solution, route: int, kind: int, stop: int
) -> bool:
    """Tell whether the kind could take all of the route's goods and the stop's in those units."""
    for unit in range(1, constraints.capacity.shape[1]):
        deliveries, pickups = constraints.delivery[stop, unit], constraints.pickup[stop, unit]
        for position in range(1, solution.routes[route].stops + 1):
            deliveries += constraints.delivery[solution.visits[route, position].location, unit]
            pickups += constraints.pickup[solution.visits[route, position].location, unit]
        room = constraints.capacity[kind, unit] * constraints.kinds[kind].max_trips
        if max(deliveries, pickups) > room + TOLERANCE:
            return False
    return True


@inline
def carries_load(model: Model, constraints: SideConstraints, kind: int, tour: Ints) -> bool:
    """Tell whether the load stays within capacity along every trip, in every unit."""
    for unit in range(constraints.capacity.shape[1]):
        delivered = 0.0
        change, peak = constraints.start_load[kind, unit], constraints.start_peak[kind, unit]
        for stop in tour[1:]:
            delivered += constraints.delivery[stop, unit]
            change += constraints.pickup[stop, unit] - constraints.delivery[stop, unit]
            peak = max(peak, change)
            if stop < model.flags.depot_count:
                if delivered + peak > constraints.capacity[kind, unit] + TOLERANCE:
                    return False
                delivered = change = peak = 0.0
    return True
