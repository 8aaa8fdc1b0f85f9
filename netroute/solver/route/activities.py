"""Turns a tour into activities: its start, its stops and reloads, and its end.

A tour is a route's list of locations. Every activity has a leg that leads to it, windows and a
length, so the code that times a route need not tell one sort from another.
"""

import numpy as np

from netroute.common.arrays import Ints, Record, Records
from netroute.common.jit import helper, inline
from netroute.solver.model import Model, SideConstraints
from netroute.solver.route.margin import margin_of
from netroute.solver.solution import Solution
from netroute.solver.travel import arc_of


@helper
def write_tour(solution: Solution, route: int, out: Ints) -> int:
    """Write the route's tour to `out`, and return its length."""
    count = solution.routes[route].stops + 2
    for k in range(count):
        out[k] = solution.visits[route, k].location
    return int(count)


@helper
def _release_of_trip(model: Model, constraints: SideConstraints, tour: Ints, start: int) -> float:
    """Return when the last goods are released for the trip that starts at `tour[start]`."""
    release = -np.inf
    for stop in tour[start + 1 :]:
        if stop < model.flags.depot_count:
            break
        release = max(release, constraints.orders[stop].release)
    return release


@inline
def opening_of(model: Model, constraints: SideConstraints, tour: Ints, k: int) -> float:
    """Return the earliest start at `tour[k]`. A reload waits for the goods of its trip."""
    opens = float(model.locations[tour[k]].opens)
    if model.flags.has_releases and tour[k] < model.flags.depot_count:
        return max(opens, _release_of_trip(model, constraints, tour, k))
    return opens


@inline
def first_departure(model: Model, constraints: SideConstraints, route: int, tour: Ints) -> float:
    """Return the earliest time at which the vehicle can set off with its first trip's goods."""
    vehicle = model.vehicles[route]
    release = _release_of_trip(model, constraints, tour, 0) if model.flags.has_releases else -np.inf
    return float(max(vehicle.earliest, release + constraints.kinds[vehicle.kind].loading))


@helper
def list_activities(
    model: Model, constraints: SideConstraints, route: int, tour: Ints, out: Records
) -> None:
    """Write an activity for each location of a tour. The first one's hours are those of leaving."""
    vehicle = model.vehicles[route]
    terms = constraints.kinds[vehicle.kind]
    for k in range(1, len(tour)):
        _write_leg(model, constraints, route, tour[k - 1], tour[k], out[k])
        _write_hours(model, constraints, route, tour, k, out[k])
        _write_ride(constraints.orders[tour[k]], k, out)
    start, end = out[0], out[len(tour) - 1]
    start.location, start.closes = tour[0], terms.last_leave
    start.opens = first_departure(model, constraints, route, tour)
    end.closes, end.is_end = vehicle.latest, True
    end.due = min(vehicle.latest, terms.shift_end)


@inline
def _write_leg(
    model: Model, constraints: SideConstraints, route: int, origin: int, target: int, out: Record
) -> None:
    """Describe the way to a location, and the work there."""
    order = constraints.orders[target]
    is_new_address = order.address != constraints.orders[origin].address
    out.location, out.delay, out.is_end = target, 0.0, False
    out.arc, out.scale = arc_of(model, route, origin, target)
    out.parking = order.parking * is_new_address
    out.service = model.locations[target].service + order.setup * is_new_address
    out.margin = margin_of(model, origin, target)


@inline
def _write_hours(
    model: Model, constraints: SideConstraints, route: int, tour: Ints, k: int, out: Record
) -> None:
    vehicle, gaps = model.vehicles[route], constraints.gaps
    row = vehicle.arc_table * len(model.locations) + tour[k]
    out.opens, out.hold = opening_of(model, constraints, tour, k), -np.inf
    out.due = out.closes = constraints.last_start[vehicle.kind, tour[k]]
    out.first_window = constraints.first_window[row]
    out.end_window = constraints.first_window[row + 1]
    if out.end_window > out.first_window:
        out.due = min(out.due, constraints.windows[out.end_window - 1].due)
    out.late_rate = constraints.orders[tour[k]].late_rate
    out.gap = row if gaps.offsets[row + 1] > gaps.offsets[row] + 1 else -1


@inline
def _write_ride(order: Record, k: int, activities: Records) -> None:
    """Link a drop whose ride is limited to its pickup. Other activities are their own pickup."""
    drop = activities[k]
    drop.max_ride, drop.pickup, drop.starts_ride = order.max_ride, k, False
    for earlier in range(1, k if order.max_ride < np.inf else 0):
        if activities[earlier].location == order.partner:
            drop.pickup, activities[earlier].starts_ride = earlier, True
