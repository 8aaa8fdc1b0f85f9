"""Estimates in constant time what it costs to put a stop at one position of a route."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Record
from netroute.common.jit import inline
from netroute.solver.model import TOLERANCE, Model
from netroute.solver.route.margin import margin_charge, margin_of
from netroute.solver.solution import Solution
from netroute.solver.travel import leg_time


class InsertionPolicy(NamedTuple):
    """The settings by which a position is chosen for a stop."""

    # Whether to look near the stop's neighbours. All routes are tried only if that fails.
    nearby: bool
    skip_probability: float  # The chance of skipping each position.
    travel_weight: float  # Where duration counts, the weight of the detour on top of it.
    as_planned: bool  # Whether to time the detour by the best leaving time, not the earliest.
    fixed_weight: float  # How much of a vehicle's fixed cost its first stop bears.
    # Whether to rule out a position only if it is sure not to fit, never by estimate.
    thorough: bool
    prize_weight: float  # An optional stop is skipped if it costs over this times its prize.


@inline
def insertion_cost(
    model: Model,
    solution: Solution,
    policy: InsertionPolicy,
    rates: tuple[float, float],
    route: int,
    position: int,
    stop: int,
    limit: float,
) -> float:
    """Estimate what inserting the stop before a position costs, at rates for duration and travel.

    Infinite if a window would be missed, and maybe also if the cost is `limit` or more. The least
    travel times are tried first, as most positions fail on them and reading the functions is slow.
    """
    before, after = solution.visits[route, position - 1], solution.visits[route, position]
    location = model.locations[stop]
    leg_in, leg_out = model.least_to[stop, before.location], model.least[stop, after.location]
    if not model.flags.by_duration and rates[1] * (leg_in + leg_out - after.leg) >= limit:
        return np.inf
    arrival = arrival_at_next(before.depart, after, location, leg_in, leg_out)
    if arrival == np.inf:
        return np.inf
    legs = (leg_in, leg_out, after.leg)
    cost = _added_cost(model, solution, policy, rates, route, position, location, arrival, legs)
    if cost >= limit:
        return np.inf
    if not model.flags.time_dependent:
        return cost + _added_charges(model, before, after, stop, leg_in, arrival)
    leg_in, leg_out = _legs_via(model, route, before, after, stop, before.depart)
    arrival, direct = arrival_at_next(before.depart, after, location, leg_in, leg_out), after.leg
    if arrival == np.inf:
        return np.inf
    charges = _added_charges(model, before, after, stop, leg_in, arrival)
    planned = min(before.planned, _latest_departure_via(after, location, leg_in, leg_out))
    if planned > before.depart and policy.as_planned:
        leg_in, leg_out = _legs_via(model, route, before, after, stop, planned)
        direct = leg_time(model, route, before.location, after.location, before.planned)
    legs = (leg_in, leg_out, direct)
    return charges + _added_cost(
        model, solution, policy, rates, route, position, location, arrival, legs
    )


@inline
def _added_charges(
    model: Model, before: Record, after: Record, stop: int, leg_in: float, arrival: float
) -> float:
    """Estimate the margins lost even on leaving early: here, and at the tightest later stop."""
    if model.flags.margin == 0:
        return 0.0
    slack = model.locations[stop].closes - before.depart - leg_in
    charges = margin_charge(slack, margin_of(model, before.location, stop))
    margin = margin_of(model, stop, after.location)
    if margin > 0:
        charges += margin_charge(after.latest - arrival, margin)
        charges -= margin_charge(after.latest - before.depart - after.leg, margin)
    return charges


@inline
def _legs_via(
    model: Model, route: int, before: Record, after: Record, stop: int, depart: float
) -> tuple[float, float]:
    """Return the travel times to the stop and on to `after`, on leaving `before` at `depart`."""
    leg_in = leg_time(model, route, before.location, stop, depart)
    ready = max(depart + leg_in, model.locations[stop].opens) + model.locations[stop].service
    return leg_in, leg_time(model, route, stop, after.location, ready)


@inline
def arrival_at_next(
    depart: float, after: Record, location: Record, leg_in: float, leg_out: float
) -> float:
    """Return the arrival at `after` by way of the location, or infinity if either is late."""
    start = max(depart + leg_in, location.opens)
    arrival = start + location.service + leg_out
    in_time = start <= location.closes + TOLERANCE and arrival <= after.latest + TOLERANCE
    return float(arrival) if in_time else np.inf


@inline
def _latest_departure_via(after: Record, location: Record, leg_in: float, leg_out: float) -> float:
    """Return the latest departure for the location that is in time there and at `after`."""
    return float(min(location.closes, after.latest - leg_out - location.service) - leg_in)


@inline
def _added_cost(
    model: Model,
    solution: Solution,
    policy: InsertionPolicy,
    rates: tuple[float, float],
    route: int,
    position: int,
    location: Record,
    arrival: float,
    legs: tuple[float, float, float],
) -> float:
    """Return the cost of the detour and, if duration counts, of the added duration.

    `legs` are the travel times to the stop, from the stop, and of the direct leg that they replace.
    """
    leg_in, leg_out, direct = legs
    detour = leg_in + leg_out - direct
    if not model.flags.by_duration:
        return rates[1] * detour
    before, after = estimate_durations(model, solution, route, position, location, arrival, legs)
    return float(rates[0] * (after - before + policy.travel_weight * detour) + rates[1] * detour)


@inline
def estimate_durations(
    model: Model,
    solution: Solution,
    route: int,
    position: int,
    location: Record,
    arrival: float,
    legs: tuple[float, float, float],
) -> tuple[float, float]:
    """Return the route's duration without the location and with it. `arrival` is at the next visit.

    A route lasts as long as its work, or from its latest start to its earliest return if that is
    longer. This is exact at constant speeds. In traffic it is an estimate, used only to rank.
    """
    visits, summary = solution.visits[route], solution.routes[route]
    before, after, (leg_in, leg_out, direct) = visits[position - 1], visits[position], legs
    span = visits[summary.stops + 1].depart - visits[0].latest
    return_delay = arrival - (before.depart + after.leg) - after.give_after
    latest_depart = before.latest + before.cut + model.locations[before.location].service
    start_advance = (
        latest_depart - _latest_departure_via(after, location, leg_in, leg_out) - before.give_before
    )
    work = summary.work + leg_in + leg_out - direct + location.service
    new_span = span + max(return_delay, 0.0) + max(start_advance, 0.0)
    return max(summary.work, span), max(work, new_span)
