"""The cost of a tour when days differ, or when a leg may be delayed.

The risk of a plan is beta times the deviation of its total travel time (Lecluyse et al., equation
1), whose variance is that of the shared parts added up, plus the local variances. That does not
split by route, so each route picks its leaving time by a tangent to it.
"""

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records
from netroute.common.clock import DAY
from netroute.common.jit import helper, inline
from netroute.solver.model import TOLERANCE, Extras, Model, Risk
from netroute.solver.route.timing import drive_leg, drive_to_end

_LEAVES_TRIED = 7


@inline
def tangent(risk: Risk, shared: float, variance: float) -> float:
    return float(risk.terms.per_shared * shared + risk.terms.per_variance * variance)


@helper
def added_risk(risk: Risk, layer: int, before: int, stop: int, after: int, time: float) -> float:
    """About what it adds to go through a stop at this time."""
    added = 0.0
    for origin, target, sign in ((before, stop, 1), (stop, after, 1), (before, after, -1)):
        shared, local = _deviations(risk, layer, origin, target, time)
        added += sign * tangent(risk, shared, local**2)
    return added


@helper
def price_with_risk(
    model: Model,
    extras: Extras,
    route: int,
    tour: Ints,
    slot: int,
    leaving: tuple[float, float],
    summary: Record,
) -> float:
    """The least cost of the tour's times, over its present leaving time and a few others.

    Writes the best leaving time and its deviations to the summary.
    """
    best, present = np.inf, summary.leave
    longest = extras.kinds[model.vehicles[route].kind].max_duration + 2 * TOLERANCE
    for k in range(-1, _LEAVES_TRIED):
        leave = present if k < 0 else _spread_over(leaving, k, _LEAVES_TRIED)
        end, cost, shared, variance = _outcome(model, extras, route, tour, slot, leave)
        if cost < best and (k < 0 or end - leave <= longest):
            best, summary.leave, summary.shared, summary.variance = cost, leave, shared, variance
    return best


@helper
def sample_with_risk(
    model: Model,
    extras: Extras,
    route: int,
    tour: Ints,
    slot: int,
    leaving: tuple[float, float],
    present: float,
    curve: Records,
) -> None:
    """Fill a curve that has the whole cost of the tour's times in place of the travel."""
    for k in range(len(curve)):
        point = curve[k]
        point.leave = _spread_over(leaving, k - 1, len(curve) - 1)
        if k == 0:
            point.leave = max(leaving[0], min(present, leaving[1]))
        point.time, point.travel, _, _ = _outcome(model, extras, route, tour, slot, point.leave)


@inline
def _spread_over(leaving: tuple[float, float], step: int, steps: int) -> float:
    return leaving[0] + max(leaving[1] - leaving[0], 0.0) * step / (steps - 1)


@helper
def _outcome(
    model: Model, extras: Extras, route: int, tour: Ints, slot: int, leave: float
) -> tuple[float, float, float, float]:
    """The return, the cost, the shared deviation and the local variance."""
    risk, vehicle = extras.risk, model.vehicles[route]
    terms, time = extras.kinds[vehicle.kind], leave
    travel = shared = variance = delayed_costs = 0.0
    scenarios = 0
    for k in range(1, len(tour)):
        for delay in risk.delays[risk.first_delay[tour[k]] : risk.first_delay[tour[k] + 1]]:
            end, further = drive_to_end(model, extras, route, tour, slot, k, time + delay)
            delayed_costs += _cost(terms, end - leave, travel + delay + further)
            scenarios += 1
        if risk.terms.beta:
            both = _deviations(risk, vehicle.layer, tour[k - 1], tour[k], time)
            shared, variance = shared + both[0], variance + both[1] ** 2
        time, leg = drive_leg(model, extras, route, tour, slot, k, time)
        travel += leg
    cost = _cost(terms, time - leave, travel)
    cost += (delayed_costs - scenarios * cost) / max(len(risk.delays), 1)
    return time, cost + tangent(risk, shared, variance), shared, variance


@inline
def _cost(terms: Record, duration: float, travel: float) -> float:
    return float(terms.per_duration * duration + terms.per_travel * travel)


@inline
def _deviations(
    risk: Risk, layer: int, origin: int, target: int, time: float
) -> tuple[float, float]:
    minute = int(time % DAY / 60) % risk.period.shape[1]
    own: Floats = risk.deviation[layer, origin, target, risk.period[layer, minute]]
    return own[0] * risk.shape[layer, minute, 0], own[1] * risk.shape[layer, minute, 1]
