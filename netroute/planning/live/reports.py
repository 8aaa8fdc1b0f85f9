"""A vehicle's past as its driver reports it, where that differs from the plan."""

from dataclasses import replace
from itertools import accumulate, pairwise

import numpy as np

from netroute.arcs.placement import place_stops
from netroute.arcs.update import Outlook, live_routers
from netroute.common.errors import InputError, some_of
from netroute.inputs.events import Event
from netroute.planning.legs import RoadLegs
from netroute.planning.live.cutting import cut_at, end_of, lasting, metres_to
from netroute.planning.live.points import with_points
from netroute.planning.live.progress import Progress, point_visit, still_to_do
from netroute.planning.route import Leg, Route, Visit

_USUAL_SPEED = 8.0  # Metres a second. It only shares the time out between driving and serving.


def as_reported(
    progress: Progress, report: Event, now: float, since: float, outlook: Outlook
) -> Progress:
    """`since` is the time of the last re-planning. What happened before then stays as it is.

    The stops that were served out of plan, and the way to the position, get times that are spread
    over what is left until now.
    """
    route = progress.planned
    served = report.served
    if served is None:
        served = [v.id for v in route.stops if v.departure_s <= now]
    kept = _confirmed(route, set(served), now, since)
    visits, legs = route.visits[: kept + 1], route.legs[:kept]
    further = [name for name in served if name not in {visit.id for visit in visits}]
    if strangers := [name for name in further if name not in progress.day.orders]:
        raise InputError(f"{report.origin}: the plan has no stop {some_of(strangers)}.")
    along = (
        metres_to(route.legs[kept], report.position)
        if kept < len(route.legs) and not further
        else None
    )
    if along is None:
        onward, bearing = _ways(progress, visits[-1], legs, further, report, outlook), None
    else:
        part, bearing = cut_at(route.legs[kept], along, 1.0)
        onward = [part]
    past = _spread(progress, replace(route, visits=visits, legs=legs), further, onward, now)
    return Progress(
        progress.day, progress.vehicle, route, past, now, bearing, *still_to_do(route, past), True
    )


def _confirmed(route: Route, served: set[str], now: float, since: float) -> int:
    """The last visit up to which the plan was followed."""
    kept = 0
    for position, visit in enumerate(
        route.visits[1:-1] if route.visits[-1].kind == "depot" else route.visits[1:], start=1
    ):
        is_fixed = visit.arrival_s <= since
        if visit.departure_s > now or not (is_fixed or visit.kind != "stop" or visit.id in served):
            break
        kept = position
    return kept


def _ways(
    progress: Progress,
    last: Visit,
    legs: list[Leg],
    further: list[str],
    report: Event,
    outlook: Outlook,
) -> list[Leg]:
    """The legs from the last confirmed visit through the further stops to the position."""
    day, route = progress.day, progress.planned
    start = end_of(legs[-1]) if legs else end_of(route.legs[0], 0)
    table, (origin, target) = with_points(day.stops, further, [start, report.position])
    profile, points = progress.vehicle.profile, dict.fromkeys(range(len(further), len(table)))
    (placed,), _ = place_stops(
        outlook.network.roads, table, outlook.traffic, [profile], live_routers(outlook), points
    )
    if target in placed.unreachable:
        raise InputError(f"{report.origin}: the position is {placed.unreachable[target]}.")
    assert placed.router is not None
    roads = RoadLegs(list(table["id"]), placed, placed.router)
    trips = [roads.travel(*ends, last.departure_s) for ends in pairwise([origin, *further, target])]
    if None in trips:
        raise InputError(f"{report.origin}: no road leads there from the stops that were served.")
    return [trip[1] for trip in trips if trip]


def _spread(
    progress: Progress, past: Route, further: list[str], onward: list[Leg], now: float
) -> Route:
    day, begin = progress.day, min(past.visits[-1].departure_s, now)
    last = past.visits[-1]
    if last.departure_s > now:  # It left before it was meant to.
        begin = max(
            min(progress.vehicle.earliest, now),
            now - sum((leg.distance_m or 0) / _USUAL_SPEED for leg in onward),
        )
        last = replace(last, arrival_s=begin, start_s=begin, departure_s=begin)
    usual = [(leg.distance_m or 0) / _USUAL_SPEED + 1e-3 for leg in onward]
    steps = [
        s
        for drive, name in zip(usual, further, strict=False)
        for s in (drive, day.orders[name].service_s)
    ]
    ends = np.array([0, *accumulate([*steps, usual[-1]])])
    times = (begin + (now - begin) * ends / ends[-1]).round(2).tolist()
    visits = [
        Visit(
            name,
            "stop",
            times[2 * k + 1],
            times[2 * k + 1],
            times[2 * k + 2],
            snap_m=_snap_m(progress, name),
        )
        for k, name in enumerate(further)
    ]
    visits.append(point_visit(end_of(onward[-1]), now))
    legs = [lasting(leg, times[2 * k + 1] - times[2 * k]) for k, leg in enumerate(onward)]
    breaks = [pause for pause in past.breaks if pause.end_s <= begin]
    return replace(
        past, visits=[*past.visits[:-1], last, *visits], legs=past.legs + legs, breaks=breaks
    )


def _snap_m(progress: Progress, name: str) -> float | None:
    return next((visit.snap_m for visit in progress.planned.stops if visit.id == name), None)
