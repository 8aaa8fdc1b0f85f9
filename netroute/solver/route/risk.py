"""The cost of a tour when travel times vary from day to day, or when a leg may be delayed.

The risk of a plan is beta times the standard deviation of its total travel time (Lecluyse et al.,
equation 1). The variance is the square of the sum of the citywide deviations, plus the sum of the
local variances. That is not a sum over routes, so each route is priced with a linear approximation:
the tangent at the first solution.
"""

import numpy as np

from netroute.common.arrays import Floats, Record, Records
from netroute.common.clock import DAY
from netroute.common.jit import helper, inline
from netroute.solver.model import TOLERANCE, Model, RiskModel, SideConstraints
from netroute.solver.route.margin import margin_charge
from netroute.solver.route.rates import time_cost
from netroute.solver.route.timing import step_forwards

_LEAVING_TIMES_TRIED = 7  # Evenly spaced, besides the route's present leaving time.


@inline
def tangent(risk: RiskModel, citywide_sd: float, local_variance: float) -> float:
    """Return the linear approximation of the risk that these deviations add to a plan."""
    return float(
        risk.terms.per_citywide_sd * citywide_sd + risk.terms.per_local_variance * local_variance
    )


@helper
def added_risk(
    risk: RiskModel, arc_table: int, before: int, stop: int, after: int, time: float
) -> float:
    """Estimate the risk added by visiting `stop` between `before` and `after` at this time."""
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
    activities: Records,
    leaving: tuple[float, float],
    summary: Record,
) -> float:
    """Return the tour's least time cost with risk, over its present leaving time and a few others.

    Writes the best leaving time and its deviations to the route's `summary`.
    """
    best, present = np.inf, summary.leave
    max_duration = constraints.kinds[model.vehicles[route].kind].max_duration + 2 * TOLERANCE
    for k in range(-1, _LEAVING_TIMES_TRIED):
        leave = present if k < 0 else _sampled_leaving_time(leaving, k, _LEAVING_TIMES_TRIED)
        end, cost, citywide_sd, local_variance = _drive_with_risk(
            model, constraints, route, activities, leave
        )
        if cost < best and (k < 0 or end - leave <= max_duration):
            best = cost
            summary.leave = leave
            summary.citywide_sd = citywide_sd
            summary.local_variance = local_variance
    return best


@helper
def sample_with_risk(
    model: Model,
    constraints: SideConstraints,
    route: int,
    activities: Records,
    leaving: tuple[float, float],
    present: float,
    curve: Records,
) -> None:
    """Fill `curve` with sampled leaving times. Its `travel` holds the time cost with risk.

    The first sample is the `present` leaving time, and the others are evenly spaced over `leaving`.
    """
    for k in range(len(curve)):
        point = curve[k]
        point.leave = _sampled_leaving_time(leaving, k - 1, len(curve) - 1)
        if k == 0:
            point.leave = max(leaving[0], min(present, leaving[1]))
        point.time, point.travel, _, _ = _drive_with_risk(
            model, constraints, route, activities, point.leave
        )


@inline
def _sampled_leaving_time(leaving: tuple[float, float], step: int, steps: int) -> float:
    """Return number `step` of `steps` evenly spaced times in the range `leaving`."""
    return leaving[0] + max(leaving[1] - leaving[0], 0.0) * step / (steps - 1)


@helper
def _drive_with_risk(
    model: Model,
    constraints: SideConstraints,
    route: int,
    activities: Records,
    leave: float,
) -> tuple[float, float, float, float]:
    """Drive the tour from one leaving time.

    Returns the return time, the time cost, the citywide deviation and the local variance. The cost
    is the mean over the delay scenarios, plus the linear approximation of the risk.
    """
    risk, vehicle = constraints.risk, model.vehicles[route]
    terms, time = constraints.kinds[vehicle.kind], leave
    travel = citywide_sd = local_variance = delayed_costs = 0.0
    scenarios = 0
    for k in range(1, len(activities)):
        origin, activity = activities[k - 1].location, activities[k]
        target = activity.location
        first, end = risk.first_delay[target], risk.first_delay[target + (origin != target)]
        for delay in risk.delays[first:end]:
            back, more = _drive_to_end(model, constraints, route, activities[k - 1 :], time + delay)
            delayed_costs += time_cost(terms, back - leave, travel + delay + more)
            scenarios += 1
        if risk.terms.beta and origin != target:
            leg_sds = _deviations(risk, vehicle.arc_table, origin, target, time)
            citywide_sd, local_variance = citywide_sd + leg_sds[0], local_variance + leg_sds[1] ** 2
        start, leg = step_forwards(model, constraints, route, origin, activity, time)
        if activity.margin > 0:
            travel += margin_charge(model.locations[target].closes - time - leg, activity.margin)
        time, travel = start + activity.service, travel + leg
    cost = time_cost(terms, time - leave, travel)
    cost += (delayed_costs - scenarios * cost) / max(len(risk.delays), 1)
    return time, cost + tangent(risk, citywide_sd, local_variance), citywide_sd, local_variance


@inline
def _drive_to_end(
    model: Model, constraints: SideConstraints, route: int, activities: Records, time: float
) -> tuple[float, float]:
    """Set off from the first activity at `time`. Return the end and the travel time."""
    travel = 0.0
    for k in range(1, len(activities)):
        origin, activity = activities[k - 1].location, activities[k]
        start, leg = step_forwards(model, constraints, route, origin, activity, time)
        time, travel = start + activity.service, travel + leg
    return time, travel


@inline
def _deviations(
    risk: RiskModel, arc_table: int, origin: int, target: int, time: float
) -> tuple[float, float]:
    """Return the citywide and the local standard deviation of a leg that starts at `time`."""
    minute = int(time % DAY / 60) % risk.period.shape[1]
    period_sds: Floats = risk.deviation[arc_table, origin, target, risk.period[arc_table, minute]]
    return period_sds[0] * risk.shape[arc_table, minute, 0], period_sds[1] * risk.shape[
        arc_table, minute, 1
    ]
