"""Changes a route's stops, and updates the time bounds that make checks take constant time.

Departures are carried forwards and latest arrivals backwards. Latest arrivals replace the slack
times of Donati's equation 9, which forgets that waiting absorbs a delay. Arcs are FIFO, so
comparing one arrival with one latest arrival checks all the rest of a route.
"""

import numpy as np

from netroute.common.arrays import Ints
from netroute.common.jit import helper, inline
from netroute.solver.model import Model, SideConstraints
from netroute.solver.solution import Solution, record_positions
from netroute.solver.travel import leave_by, leg_time


@helper
def splice(model: Model, solution: Solution, route: int, first: int, end: int, stops: Ints) -> None:
    """Replace positions first..end-1 of a route with `stops`, and update its load and times.

    Feasibility is not checked, and the cost and the unassigned list are not updated.
    """
    visits, summary = solution.visits[route], solution.routes[route]
    size, shift = summary.stops, len(stops) - (end - first)
    for position in range(first, end):
        summary.load -= model.locations[visits[position].location].demand
    for k in range(size + 2 - end):
        position = size + 1 - k if shift > 0 else end + k
        visits[position + shift] = visits[position]
    for k in range(len(stops)):
        visits[first + k].location = stops[k]
        summary.load += model.locations[stops[k]].demand
    solution.totals.used += int(size + shift > 0) - int(size > 0)
    summary.stops = size + shift
    summary.changed = summary.needs_pricing = summary.needs_local_search = True
    record_positions(solution, route, first, size + shift + 1)
    _retime(model, solution, route, first, first + len(stops))
    _wait_for_releases(model.constraints, model, solution, route)
    if model.flags.by_duration or model.flags.time_dependent or model.flags.limits_duration:
        _update_estimates(model, solution, route)


@inline
def _retime(model: Model, solution: Solution, route: int, first: int, end: int) -> None:
    """Update departures forwards and latest arrivals backwards from positions first..end-1.

    Each pass ends at the first visit outside those positions whose time stays the same.
    """
    visits = solution.visits[route]
    # Each time depends on the last, and reading that back from `visits` would stall the loop.
    origin, depart = visits[first - 1].location, visits[first - 1].depart
    for position in range(first, solution.routes[route].stops + 2):
        visit = visits[position]
        location = model.locations[visit.location]
        visit.leg = leg = leg_time(model, route, origin, visit.location, depart)
        origin, depart = visit.location, max(depart + leg, location.opens) + location.service
        if position >= end and depart == visit.depart:
            break
        visit.depart = depart
    target, latest = visits[end].location, visits[end].latest
    for position in range(end - 1, -1, -1):
        visit = visits[position]
        location = model.locations[visit.location]
        start_by = leave_by(model, route, visit.location, target, latest) - location.service
        target, latest = visit.location, min(location.closes, start_by)
        visit.cut = start_by - latest
        if position < first and latest == visit.latest:
            break
        visit.latest = latest


@inline
def _wait_for_releases(
    constraints: SideConstraints | None, model: Model, solution: Solution, route: int
) -> None:
    """Compute all departures anew, with each trip waiting for the release of its goods."""
    if constraints is None:
        return
    visits, vehicle = solution.visits[route], model.vehicles[route]
    end = solution.routes[route].stops + 1 if model.flags.has_releases else -1
    release = -np.inf
    for position in range(end, -1, -1):  # Leaves each trip's release in its first `depart`.
        is_stop = visits[position].location >= model.flags.depot_count
        visits[position].depart = -np.inf if is_stop else release
        release = (
            max(release, constraints.orders[visits[position].location].release)
            if is_stop
            else -np.inf
        )
    if end > 0:
        loaded = visits[0].depart + constraints.kinds[vehicle.kind].loading
        visits[0].depart = max(vehicle.earliest, loaded)
    for position in range(1, end + 1):
        before, visit = visits[position - 1], visits[position]
        location = model.locations[visit.location]
        visit.leg = leg_time(model, route, before.location, visit.location, before.depart)
        visit.depart = (
            max(before.depart + visit.leg, location.opens, visit.depart) + location.service
        )


@inline
def _update_estimates(model: Model, solution: Solution, route: int) -> None:
    """Update the fields that rank insertions in traffic and under the duration objective."""
    visits, last = solution.visits[route], solution.routes[route].stops + 1
    waits = cuts = 0.0
    for position in range(last, 0, -1):
        visit = visits[position]
        waits += max(
            0.0, model.locations[visit.location].opens - visits[position - 1].depart - visit.leg
        )
        visit.give_after = waits
    planned = min(solution.routes[route].leave, visits[0].latest)
    for position in range(last):
        visit = visits[position]
        cuts += visit.cut
        planned = max(visit.depart, planned + visit.leg + model.locations[visit.location].service)
        visit.give_before, visit.planned = cuts, planned
    solution.routes[route].work = visits[last].depart - visits[0].depart - waits
