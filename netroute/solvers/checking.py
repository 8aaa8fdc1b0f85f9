"""Whether a tour keeps all the extra rules, and what it costs at its best leaving time.

A tour is a route's places, its depots included. The driver's break has a slot: 2k - 1 is on
arriving at position k, and 2k after the service there. In the first and the last slot it is taken
at a depot, before or after the route, and adds no time.
"""

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records
from netroute.common.jit import helper, inline
from netroute.solvers.curves import serve, start_curve, through
from netroute.solvers.extras import Extras
from netroute.solvers.model import TOLERANCE, Model
from netroute.solvers.schedule import arc_of, leave_by, leg_time
from netroute.solvers.scratch import Scratch
from netroute.solvers.solution import Solution
from netroute.timefunctions import latest_departure, travel_time

# Beyond twice this many slots, about this many are priced, and more only if none of them will do.
_SLOTS_PRICED = 7

# What is asked of a tour. A glance gives up once a few slots have made the day too long.
COST, FEASIBILITY, GLANCE = range(3)
_GLANCED = 3


@inline
def last_slot(tour: Ints) -> int:
    return 2 * len(tour) - 3


@helper
def write_tour(solution: Solution, route: int, position: int, stop: int, out: Ints) -> int:
    """The route's tour, with a stop before `position` unless that is 0. Returns its length."""
    count = 0
    for k in range(solution.routes[route].stops + 2):
        if k == position > 0:
            out[count], count = stop, count + 1
        out[count], count = solution.visits[route, k].place, count + 1
    return count


@helper
def tour_cost(
    model: Model, extras: Extras, scratch: Scratch, route: int, tour: Ints, question: int
) -> tuple[float, float, float, int]:
    """The cost of the tour's times, its other costs, and the best leaving time and slot.

    The first is infinite if a rule is broken. Unless the question is COST, that is all it tells.
    """
    vehicle = model.vehicles[route]
    terms, distance = extras.kinds[vehicle.kind], tour_distance(extras, vehicle.layer, tour)
    sound = distance <= terms.max_distance + TOLERANCE and _carries(extras, vehicle.kind, tour)
    if not (sound and time_soonest(model, extras, route, tour, scratch.keys)):
        return np.inf, 0.0, 0.0, 0
    cost, leave, slot = _best_slot(model, extras, scratch, route, tour, question)
    return cost, terms.fixed_cost + terms.per_distance * distance, leave, slot


@inline
def _best_slot(
    model: Model, extras: Extras, scratch: Scratch, route: int, tour: Ints, question: int
) -> tuple[float, float, int]:
    """Goes through the slots in rounds that each span the tour, and ends with one that succeeds."""
    kind, last = model.vehicles[route].kind, last_slot(tour)
    stride = last // _SLOTS_PRICED | 1  # Odd, to meet both kinds of slot.
    best, traced = (np.inf, 0.0, 0), 0
    for turn in range(stride):
        for slot in range(last, -1 if extras.breaks[kind].service else last - 1, -1):
            if turn != (0 if slot == last else slot % stride):
                continue
            first, latest = leaving_range(model, extras, route, tour, slot, scratch.keys)
            # No return is sooner than the soonest, so to leave much earlier makes the day too long.
            first = max(first, scratch.keys[len(tour) - 1] - extras.kinds[kind].max_duration)
            if first > latest + 2 * TOLERANCE:
                continue
            priced = _slot_cost(
                model, extras, scratch, route, tour, slot, (first, latest), question
            )
            best, traced = (priced[0], priced[1], slot) if priced[0] < best[0] else best, traced + 1
            if question != COST and (
                best[0] < np.inf or (question == GLANCE and traced > _GLANCED)
            ):
                return best
        if best[0] < np.inf:
            break
    return best


@inline
def tour_distance(extras: Extras, layer: int, tour: Ints) -> float:
    distance = 0.0
    for k in range(len(tour) - 1 if extras.distance.shape[1] else 0):
        distance += extras.distance[layer, tour[k], tour[k + 1]]
    return distance


@inline
def _carries(extras: Extras, kind: int, tour: Ints) -> bool:
    for unit in range(extras.capacity.shape[1]):
        delivered = change = peak = 0.0
        for stop in tour:
            delivered += extras.delivery[stop, unit]
            change += extras.pickup[stop, unit] - extras.delivery[stop, unit]
            peak = max(peak, change)
        if delivered + peak > extras.capacity[kind, unit] + TOLERANCE:
            return False
    return True


@helper
def time_soonest(model: Model, extras: Extras, route: int, tour: Ints, soonest: Floats) -> bool:
    """Fill in the soonest departures without a break. False if even those are late."""
    vehicle, gaps = model.vehicles[route], extras.gaps
    soonest[0] = time = vehicle.earliest
    for k in range(1, len(tour)):
        stop, place = tour[k], model.places[tour[k]]
        time = max(time + leg_time(model, route, tour[k - 1], stop, time), place.opens)
        if time > extras.last_start[vehicle.kind, stop] + TOLERANCE:
            return False
        time += travel_time(gaps.offsets, gaps.points, gap_of(model, route, stop), time)
        soonest[k] = time = time + place.service
    return bool(time <= vehicle.latest + TOLERANCE)


@inline
def gap_of(model: Model, route: int, stop: int) -> int:
    return int(model.vehicles[route].layer * len(model.places) + stop)


@helper
def leaving_range(
    model: Model, extras: Extras, route: int, tour: Ints, slot: int, soonest: Floats
) -> tuple[float, float]:
    """The first and last leaving time that keep all deadlines. If none does, the last is less."""
    vehicle, gaps = model.vehicles[route], extras.gaps
    rest, on_road = extras.breaks[vehicle.kind], 0 < slot < last_slot(tour)
    first = max(vehicle.earliest, rest.rested_from) if slot == 0 else vehicle.earliest
    deadline = min(vehicle.latest, rest.back_by) if slot == last_slot(tour) else vehicle.latest
    if on_road and soonest[slot // 2] > rest.closes + TOLERANCE:
        return first, -np.inf
    for k in range(len(tour) - 2, -1, -1):
        stop = tour[k]
        deadline = leave_by(model, route, stop, tour[k + 1], deadline)
        deadline = _before_break(rest, deadline) if on_road and slot == 2 * k else deadline
        if deadline + 2 * TOLERANCE < soonest[k]:
            return first, -np.inf
        start = min(deadline - model.places[stop].service, extras.last_start[vehicle.kind, stop])
        deadline = latest_departure(gaps.offsets, gaps.points, gap_of(model, route, stop), start)
        deadline = _before_break(rest, deadline) if on_road and slot == 2 * k - 1 else deadline
    return first, min(deadline, extras.kinds[vehicle.kind].last_leave)


@inline
def _before_break(rest: Record, deadline: float) -> float:
    start = min(deadline - rest.service, rest.closes)
    return float(start) if start + 2 * TOLERANCE >= rest.opens else -np.inf


@helper
def trace_tour(
    model: Model,
    extras: Extras,
    curves: Records,
    route: int,
    tour: Ints,
    slot: int,
    leaving: tuple[float, float],
    by_duration: bool,
    whole: bool,
) -> int:
    """Write the return and the travel by leaving time to `curves[0]`, and count the points."""
    gaps, rest = extras.gaps, extras.breaks[model.vehicles[route].kind]
    slot = slot if slot < last_slot(tour) else 0
    # Each step reads one of the two rows, and writes the other.
    row, count = 0, start_curve(curves[0], leaving[0], leaving[1])
    for k in range(1, len(tour)):
        arc, gap = arc_of(model, route, tour[k - 1], tour[k]), gap_of(model, route, tour[k])
        row, count = _through(model.offsets, model.points, arc, curves, row, count, 1.0)
        if slot == 2 * k - 1:
            row, count = _serve(rest, curves, row, count, by_duration, whole)
        if gaps.offsets[gap + 1] > gaps.offsets[gap] + 1:
            row, count = _through(gaps.offsets, gaps.points, gap, curves, row, count, 0.0)
        row, count = _serve(model.places[tour[k]], curves, row, count, by_duration, whole)
        if slot == 2 * k:
            row, count = _serve(rest, curves, row, count, by_duration, whole)
    for k in range(count if row else 0):
        curves[0, k] = curves[1, k]
    return count


@helper
def _through(
    offsets: Ints,
    points: Floats,
    function: int,
    curves: Records,
    row: int,
    count: int,
    driven: float,
) -> tuple[int, int]:
    return 1 - row, through(offsets, points, function, curves[row][:count], curves[1 - row], driven)


@helper
def _serve(
    place: Record, curves: Records, row: int, count: int, by_duration: bool, whole: bool
) -> tuple[int, int]:
    return 1 - row, serve(place, curves[row][:count], curves[1 - row], by_duration, whole)


@inline
def _slot_cost(
    model: Model,
    extras: Extras,
    scratch: Scratch,
    route: int,
    tour: Ints,
    slot: int,
    leaving: tuple[float, float],
    question: int,
) -> tuple[float, float]:
    terms, curves = extras.kinds[model.vehicles[route].kind], scratch.curves
    if question != COST and terms.max_duration == np.inf:
        return 0.0, leaving[0]
    by_duration = model.rules.by_duration or question != COST
    # To drop points for their travel time might drop all those whose day is short enough.
    whole = not by_duration and terms.max_duration < np.inf
    count = trace_tour(model, extras, curves, route, tour, slot, leaving, by_duration, whole)
    return _cheapest_point(terms, curves[0, :count])


@helper
def _cheapest_point(terms: Record, curve: Records) -> tuple[float, float]:
    best, best_leave, excess = np.inf, 0.0, 0.0
    for k in range(len(curve)):
        point, before = curve[k], curve[max(k - 1, 0)]
        excess_before, excess = excess, point.time - point.leave - terms.max_duration - TOLERANCE
        cost = terms.per_duration * (point.time - point.leave) + terms.per_travel * point.travel
        if excess <= 0 and cost < best:
            best, best_leave = cost, point.leave
        if point.leave > before.leave and (excess > 0) != (excess_before > 0):
            share = excess_before / (excess_before - excess)
            travel = before.travel + share * (point.travel - before.travel)
            cost = terms.per_duration * terms.max_duration + terms.per_travel * travel
            if cost < best:
                best, best_leave = cost, before.leave + share * (point.leave - before.leave)
    return best, best_leave
