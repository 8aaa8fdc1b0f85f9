"""Turns a tour into activities: its start, its stops and reloads, the driver's break, and its end.

A tour is a route's list of locations. Every activity has a window and a length, so the code that
times a route need not tell one sort from another. The rules on time are all written in here.
"""

import numpy as np

from netroute.common.arrays import Ints, Record, Records
from netroute.common.jit import anywhere, helper, inline
from netroute.solver.model import TOLERANCE, Model, SideConstraints
from netroute.solver.route.margin import margin_of
from netroute.solver.solution import Solution

WITHOUT_BREAK, WITH_BREAK = range(2)  # The rows of `Workspace.activities`.
BEFORE_ROUTE = 0  # The first of the options for the break. The last is after the route.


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


@inline
def write_activity(
    model: Model, constraints: SideConstraints, route: int, tour: Ints, k: int, out: Record
) -> None:
    """Describe what is done at `tour[k]`. `soonest` is left to the caller."""
    vehicle, location, gaps = model.vehicles[route], tour[k], constraints.gaps
    out.location, out.service = location, model.locations[location].service
    out.closes, out.margin, out.is_break = (
        constraints.last_start[vehicle.kind, location],
        0.0,
        False,
    )
    if k == 0:
        out.opens = first_departure(model, constraints, route, tour)
        out.closes = constraints.kinds[vehicle.kind].last_leave
    else:
        out.opens = opening_of(model, constraints, tour, k)
        out.margin = margin_of(model, tour[k - 1], location)
    if k == len(tour) - 1:
        out.closes = vehicle.latest
    gap = vehicle.arc_table * len(model.locations) + location
    out.gap = gap if gaps.offsets[gap + 1] > gaps.offsets[gap] + 1 else -1


@anywhere
def last_break_option(length: int) -> int:
    """Return the option of a break after a tour of this length. It also stands for no break."""
    return 2 * length - 3


@helper
def add_break(
    constraints: SideConstraints, kind: int, activities: Records, length: int, option: int
) -> int:
    """Write the row WITH_BREAK from the other. Return its length, or 0 if the break is late.

    Between the first and the last option lie two for each location: on arriving, and on leaving.
    A break outside the driver's day is no activity, but a limit on the start or the end.
    """
    work, out, rule = activities[WITHOUT_BREAK], activities[WITH_BREAK], constraints.breaks[kind]
    is_before = option == BEFORE_ROUTE
    on_duty = (
        constraints.kinds[kind].worked > 0 if is_before else option < last_break_option(length)
    )
    index = option // 2 + 1 if on_duty else length
    if on_duty and not is_before and work[index - 1].soonest > rule.closes + TOLERANCE:
        return 0
    for k in range(length):
        out[k + (k >= index)] = work[k]
    if on_duty:
        rest = out[index]
        rest.location, rest.is_break = work[(option + 1) // 2].location, True
        rest.opens, rest.closes, rest.service = rule.opens, rule.closes, rule.service
        if is_before:  # It may have begun while the vehicle stood there.
            rest.opens, rest.closes, rest.service = rule.break_done_from, np.inf, 0.0
        rest.gap, rest.margin = -1, 0.0
        rest.soonest = max(work[index - 1].soonest, rest.opens) + rest.service
    elif is_before:
        out[0].opens = max(out[0].opens, rule.break_done_from)
    else:
        out[length - 1].closes = min(out[length - 1].closes, rule.back_by)
    return length + on_duty
