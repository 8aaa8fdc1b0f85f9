"""Joins a vehicle's past and its future into one route."""

from dataclasses import replace
from itertools import count

from netroute.live.remaining_problem import Role
from netroute.live.situation import Situation
from netroute.live.vehicle_state import Progress
from netroute.planning.records import Route


def whole_days(
    situation: Situation, futures: dict[Role, Route], left_alone: set[str]
) -> list[Route]:
    """Spare vehicles take the first names that are free."""
    routes = [
        progress.planned if name in left_alone else _whole_day(situation, progress, futures)
        for name, progress in situation.vehicles.items()
    ]
    taken = {*situation.vehicles, *situation.broken}
    alone = {row.id for row in situation.day.fleet.table if row.count == 1}
    for role in (role for role in futures if role.part == "spare"):
        numbered = (name for k in count(1) if (name := f"{role.vehicle}-{k}") not in taken)
        taken.add(name := role.vehicle if role.vehicle in alone else next(numbered))
        routes.append(_as_its_own(situation, futures[role], name))
    return [route for route in routes if route is not None]


def _whole_day(
    situation: Situation, progress: Progress, futures: dict[Role, Route]
) -> Route | None:
    parts = [futures.get(Role(progress.name, part)) for part in ("fresh", "onward", "next")]
    ahead = [part for part in parts if part is not None]
    orders = [[visit.id for visit in route.stops] for route in ahead if route.stops]
    planned = [stops for stops in (progress.on_board, progress.later) if stops]
    if orders == planned and not situation.touches(progress.name):
        return progress.planned  # With its paths and its times.
    if progress.past is None:
        return _as_its_own(situation, ahead[0], progress.name) if ahead else None
    route = priced(progress, progress.past)
    for future in ahead:
        route = joined(progress, route, future)
    return route


def _as_its_own(situation: Situation, route: Route, name: str) -> Route:
    day = situation.day
    kind = day.vehicles[day.kind_of(name, route.visits[0].id)]
    return replace(route, vehicle=name, capacity=day.capacity_of(kind))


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
