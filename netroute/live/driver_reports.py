"""Rebuilds a vehicle's past from its driver's report, where that differs from the plan."""

from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from netroute.arcs.build import Conditions
from netroute.arcs.placement import place_stops
from netroute.common.errors import InputError, some_of, warn
from netroute.common.geo import great_circle
from netroute.inputs.events import Event
from netroute.live.vehicle_state import (
    VehicleState,
    cut_leg,
    end_of,
    metres_to,
    point_visit,
    rescale_leg,
    still_to_do,
    with_points,
)
from netroute.planning.legs import RoadLegs
from netroute.planning.records import Leg, Route, Visit

_USUAL_SPEED = 8.0  # Metres a second, to estimate the driving times that a report does not give.
_TOP_SPEED = 40.0  # Metres a second. A report that implies a higher speed gets a warning.
_NEAR_M = 50.0  # A reported position this near to a visit counts as at the visit.


def apply_report(
    state: VehicleState, report: Event, now: float, since: float, conditions: Conditions
) -> VehicleState:
    """Return the vehicle's state according to a position report.

    `since` is the time of the last re-planning. What happened before then stays as it is.

    A report gives no times. So the stops that were served out of plan, and the drive to the
    reported position, are spread over the time from the last confirmed visit until now.
    """
    route, served = state.planned, report.served
    if _agrees_with_plan(state, report, now):
        return state
    if served is None:
        served = [v.id for v in route.stops if v.departure_s <= now]
    if not served and since <= route.leave_s and _is_at(state, 0, report.position):
        stops = [visit.id for visit in route.stops]
        return VehicleState(state.day, state.vehicle, route, None, now, None, [], stops, True)
    last_confirmed = _find_last_confirmed_visit(route, set(served), now, since)
    if denied := [
        v.id for v in route.visits[: last_confirmed + 1] if v.kind == "stop" and v.id not in served
    ]:
        warn(
            f"{report.origin}: an earlier re-planning fixed {some_of(denied)} as served. To undo "
            "that, re-plan from the plan before it."
        )
    visits, legs = route.visits[: last_confirmed + 1], route.legs[:last_confirmed]
    further = [name for name in served if name not in {visit.id for visit in visits}]
    if unknown := [name for name in further if name not in state.day.orders]:
        raise InputError(f"{report.origin}: the plan has no stop {some_of(unknown)}.")
    metres_along = (
        metres_to(route.legs[last_confirmed], report.position)
        if last_confirmed < len(route.legs) and not further
        else None
    )
    if metres_along is None:
        onward, bearing = (
            _find_reported_legs(state, visits[-1], legs, further, report, conditions),
            None,
        )
    else:
        part, bearing = cut_leg(route.legs[last_confirmed], metres_along, 1.0)
        onward = [part]
    past = _extend_past(state, replace(route, visits=visits, legs=legs), further, onward, now)
    if (onward[-1].distance_m or 0) > _TOP_SPEED * (now - past.visits[-2].departure_s) + _NEAR_M:
        warn(f"{report.origin}: {state.name} can hardly have got there in that time.")
    return VehicleState(
        state.day, state.vehicle, route, past, now, bearing, *still_to_do(route, past), True
    )


def _agrees_with_plan(state: VehicleState, report: Event, now: float) -> bool:
    """Tell whether the vehicle is reported standing where the plan has it.

    Its service, wait or break then goes on as planned.
    """
    past = state.past
    if past is None:
        return not report.served and _is_at(state, 0, report.position)
    begun = {visit.id for visit in past.stops}
    done = begun - {past.visits[-1].id}
    stands = state.bearing is None
    agrees = report.served is None or {*report.served} in (done, begun)
    is_early = past.visits[-1].id in (report.served or ()) and now < past.visits[-1].start_s
    return stands and agrees and not is_early and _is_at(state, len(past.legs), report.position)


def _is_at(state: VehicleState, number: int, position: tuple[float, float]) -> bool:
    """Tell whether a position is at visit `number`: near the address, or the road beside it."""
    route = state.past or state.planned
    points = [end_of(route.legs[number - 1]) if number else end_of(state.planned.legs[0], 0)]
    if row := state.day.rows.get(route.visits[number].id):
        points.append((row["lon"], row["lat"]))
    return bool(great_circle(np.array(points), np.array([position])).min() <= _NEAR_M)


def _find_last_confirmed_visit(route: Route, served: set[str], now: float, since: float) -> int:
    """Return the index of the last visit up to which the plan was followed."""
    last_confirmed = 0
    for position, visit in enumerate(
        route.visits[1:-1] if route.visits[-1].kind == "depot" else route.visits[1:], start=1
    ):
        is_fixed = visit.arrival_s <= since
        if visit.departure_s > now or not (is_fixed or visit.kind != "stop" or visit.id in served):
            break
        last_confirmed = position
    return last_confirmed


def _find_reported_legs(
    state: VehicleState,
    last: Visit,
    legs: list[Leg],
    further: list[str],
    report: Event,
    conditions: Conditions,
) -> list[Leg]:
    """Find the legs from the last confirmed visit, through the `further` stops, to the position."""
    day, route = state.day, state.planned
    start = end_of(legs[-1]) if legs else end_of(route.legs[0], 0)
    origin, target = f"{state.point_id} before", state.point_id
    table = with_points(day.stops, further, {origin: start, target: report.position})
    profile, points = state.vehicle.profile, dict.fromkeys(range(len(further), len(table)))
    (placement,), _ = place_stops(
        conditions.network.roads,
        table,
        conditions.traffic,
        [profile],
        conditions.paths,
        points,
    )
    if target in placement.unreachable:
        raise InputError(f"{report.origin}: the position is {placement.unreachable[target]}.")
    assert placement.router is not None
    roads = RoadLegs(list(table["id"]), placement, placement.router)
    traversals = [
        roads.travel(*ends, last.departure_s) for ends in pairwise([origin, *further, target])
    ]
    if None in traversals:
        raise InputError(f"{report.origin}: no road leads there from the stops that were served.")
    return [traversal[1] for traversal in traversals if traversal]


def _extend_past(
    state: VehicleState, past: Route, further: list[str], onward: list[Leg], now: float
) -> Route:
    """Extend the past by the `further` stops and the `onward` legs, with times that end now.

    The time is shared out in proportion to the usual driving and service times.
    """
    day, begin = state.day, min(past.visits[-1].departure_s, now)
    last = past.visits[-1]
    if last.departure_s > now:  # The vehicle left earlier than planned.
        begin = max(
            min(state.vehicle.earliest, now),
            now - sum((leg.distance_m or 0) / _USUAL_SPEED for leg in onward),
        )
        last = replace(last, arrival_s=begin, start_s=begin, departure_s=begin)
    drive_times = [(leg.distance_m or 0) / _USUAL_SPEED + 1e-3 for leg in onward]
    steps = [
        s
        for drive, name in zip(drive_times, further, strict=False)
        for s in (drive, day.orders[name].service_s)
    ]
    ends = np.array([0, *accumulate([*steps, drive_times[-1]])])
    times = (begin + (now - begin) * ends / ends[-1]).round(2).tolist()
    visits = [
        Visit(
            name,
            "stop",
            times[2 * k + 1],
            times[2 * k + 1],
            times[2 * k + 2],
            snap_m=_snap_m(state, name),
        )
        for k, name in enumerate(further)
    ]
    visits.append(point_visit(end_of(onward[-1]), now))
    legs = [rescale_leg(leg, times[2 * k + 1] - times[2 * k]) for k, leg in enumerate(onward)]
    breaks = [taken_break for taken_break in past.breaks if taken_break.end_s <= begin]
    return replace(
        past, visits=[*past.visits[:-1], last, *visits], legs=past.legs + legs, breaks=breaks
    )


def _snap_m(state: VehicleState, name: str) -> float | None:
    """Return a stop's snap distance if the vehicle's planned route has the stop, and else None."""
    return next((visit.snap_m for visit in state.planned.stops if visit.id == name), None)
