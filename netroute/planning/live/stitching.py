"""Joins a vehicle's past and its future into one route."""

from dataclasses import replace

from netroute.planning.live.progress import Progress
from netroute.planning.route import Route


def joined(progress: Progress, past: Route, future: Route) -> Route:
    """The future starts with a visit at the place where the past ends."""
    here, leave = past.visits[-1], future.leave_s
    breaks = [pause for pause in past.breaks if pause.start_s < leave]
    resting = sum(b.end_s - b.start_s for b in future.breaks if b.start_s < leave)
    loading = leave - future.visits[0].start_s
    wait = max(0.0, here.wait_s + leave - here.departure_s - resting - loading)
    visit = replace(here, departure_s=leave, wait_s=round(wait, 2))
    route = replace(
        past,
        visits=[*past.visits[:-1], visit, *future.visits[1:]],
        legs=past.legs + future.legs,
        breaks=breaks + future.breaks,
    )
    return priced(progress, route)


def priced(progress: Progress, route: Route) -> Route:
    cost = progress.vehicle.cost(route.duration_s, route.distance_m or 0.0)
    return replace(route, cost=round(cost, 4) if progress.day.has_costs else None)


def with_undelivered(route: Route, old: Route, now: float) -> Route:
    """What it has loaded stays on board for that trip, whether or not it is delivered."""
    trips = route.trips
    for trip, planned in zip(trips, old.trips, strict=False):
        if planned[0].departure_s < now and trip[0].departure_s < now:
            loaded = [*(planned[0].undelivered or ()), *(v.id for v in planned if v.kind == "stop")]
            left = [name for name in loaded if name not in {visit.id for visit in trip}]
            trip[0] = replace(trip[0], undelivered=left or None)
    return replace(route, visits=[visit for trip in trips for visit in trip])
