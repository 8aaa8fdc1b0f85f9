"""The cost of a tour when travel times vary from day to day, or when a leg may be delayed.

The risk of a plan is beta times the standard deviation of its total travel time (Lecluyse et al.,
equation 1). The variance is the square of the sum of the citywide deviations, plus the sum of the
local variances. That is not a sum over routes, so each route is priced with a linear approximation:
the tangent at the first solution.
"""

from netroute.common.arrays import Floats, Records
from netroute.common.clock import DAY
from netroute.common.jit import helper, inline
from netroute.solver.model import Model, RiskModel, SideConstraints
from netroute.solver.route.walk import Outcome, rules_of, walk
from netroute.solver.workspace import Workspace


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
def risk_of(
    model: Model,
    constraints: SideConstraints,
    workspace: Workspace,
    route: int,
    activities: Records,
    outcome: Outcome,
) -> tuple[float, float, float]:
    """Return what risk adds to the last walk's cost, its citywide deviation and local variance.

    That is the mean cost of the delay scenarios, plus the linear approximation of the risk. The
    scenarios overwrite the walk's states.
    """
    risk, states, table = constraints.risk, workspace.states, model.vehicles[route].arc_table
    number, leave, citywide_sd, local_variance = outcome.last, states[0, 0].time, 0.0, 0.0
    for k in range(len(activities) - 1 if risk.terms.beta else 0, 0, -1):
        number, ends = (
            states[k, number].parent,
            (activities[k - 1].location, activities[k].location),
        )
        leg_sds = _deviations(risk, table, *ends, states[k - 1, number].time)
        citywide_sd, local_variance = citywide_sd + leg_sds[0], local_variance + leg_sds[1] ** 2
    rules, added = rules_of(model, constraints, route, workspace.pauses[:0]), 0.0
    for activity in activities[1:]:
        first, end = risk.first_delay[activity.location], risk.first_delay[activity.location + 1]
        for delay in risk.delays[first:end]:
            activity.delay = delay
            delayed = walk(rules, activities, states, leave, False)
            added += (delayed.cost - delayed.penalty - outcome.cost + outcome.penalty) / len(
                risk.delays
            )
        activity.delay = 0.0
    return added + tangent(risk, citywide_sd, local_variance), citywide_sd, local_variance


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
