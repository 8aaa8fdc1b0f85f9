"""The cost of a tour when days differ, or when a leg may be delayed.

The risk of a plan is beta times the deviation of its total travel time (Lecluyse et al., equation
1), whose variance is that of the shared parts added up, plus the local variances. That does not
split by route, so each route picks its leaving time by a tangent to it.
"""

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records
from netroute.common.clock import DAY
from netroute.common.jit import helper, inline
from netroute.solver.model import TOLERANCE, Model, RiskModel, SideConstraints
from netroute.solver.route.timing import drive_leg, drive_to_end

_LEAVES_TRIED = 7


@inline
def tangent(risk: RiskModel, citywide_sd: float, local_variance: float) -> float:
    return float(
        risk.terms.per_citywide_sd * citywide_sd + risk.terms.per_local_variance * local_variance
    )


@helper
def added_risk(
    risk: RiskModel, arc_table: int, before: int, stop: int, after: int, time: float
) -> float:
    """About what it adds to go through a stop at this time."""
    added = 0.0
    for origin, target, sign in ((before, stop, 1), (stop, after, 1), (before, after, -1)):
        citywide_sd, local_sd = _deviations(risk, arc_table, origin, target, time)
        added += sign * tangent(risk, citywide_sd, local_sd**2)
    return added


@helper
def price_with_risk(
    model: Model,
    constraints: SideConstraints,
    route: int,
    tour: Ints,
    break_position: int,
    leaving: tuple[float, float],
    summary: Record,
) -> float:
    """The least cost of the tour's times, over its present leaving time and a few others.

    Writes the best leaving time and its deviations to the summary.
    """
    best, present = np.inf, summary.leave
    max_duration = constraints.kinds[model.vehicles[route].kind].max_duration + 2 * TOLERANCE
    for k in range(-1, _LEAVES_TRIED):
        leave = present if k < 0 else _spread_over(leaving, k, _LEAVES_TRIED)
        end, cost, citywide_sd, local_variance = _outcome(
            model, constraints, route, tour, break_position, leave
        )
        if cost < best and (k < 0 or end - leave <= max_duration):
            best, summary.leave, summary.citywide_sd, summary.local_variance = (
                cost,
                leave,
                citywide_sd,
                local_variance,
            )
    return best


@helper
def sample_with_risk(
    model: Model,
    constraints: SideConstraints,
    route: int,
    tour: Ints,
    break_position: int,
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
        point.time, point.travel, _, _ = _outcome(
            model, constraints, route, tour, break_position, point.leave
        )


@inline
def _spread_over(leaving: tuple[float, float], step: int, steps: int) -> float:
    return leaving[0] + max(leaving[1] - leaving[0], 0.0) * step / (steps - 1)


@helper
def _outcome(
    model: Model,
    constraints: SideConstraints,
    route: int,
    tour: Ints,
    break_position: int,
    leave: float,
) -> tuple[float, float, float, float]:
    """The return, the cost, the shared deviation and the local variance."""
    risk, vehicle = constraints.risk, model.vehicles[route]
    terms, time = constraints.kinds[vehicle.kind], leave
    travel = citywide_sd = local_variance = delayed_costs = 0.0
    scenarios = 0
    for k in range(1, len(tour)):
        for delay in risk.delays[risk.first_delay[tour[k]] : risk.first_delay[tour[k] + 1]]:
            end, further = drive_to_end(
                model, constraints, route, tour, break_position, k, time + delay
            )
            delayed_costs += _cost(terms, end - leave, travel + delay + further)
            scenarios += 1
        if risk.terms.beta:
            both = _deviations(risk, vehicle.arc_table, tour[k - 1], tour[k], time)
            citywide_sd, local_variance = citywide_sd + both[0], local_variance + both[1] ** 2
        time, leg = drive_leg(model, constraints, route, tour, break_position, k, time)
        travel += leg
    cost = _cost(terms, time - leave, travel)
    cost += (delayed_costs - scenarios * cost) / max(len(risk.delays), 1)
    return time, cost + tangent(risk, citywide_sd, local_variance), citywide_sd, local_variance


@inline
def _cost(terms: Record, duration: float, travel: float) -> float:
    return float(terms.per_duration * duration + terms.per_travel * travel)


@inline
def _deviations(
    risk: RiskModel, arc_table: int, origin: int, target: int, time: float
) -> tuple[float, float]:
    minute = int(time % DAY / 60) % risk.period.shape[1]
    own: Floats = risk.deviation[arc_table, origin, target, risk.period[arc_table, minute]]
    return own[0] * risk.shape[arc_table, minute, 0], own[1] * risk.shape[arc_table, minute, 1]
