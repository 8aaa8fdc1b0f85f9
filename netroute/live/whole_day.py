"""Joins a vehicle's past and its future into one route."""

from dataclasses import replace
from itertools import count

from netroute.live.remaining_problem import Role
from netroute.live.situation import Situation
from netroute.live.vehicle_state import VehicleState
from netroute.planning.records import Route


def build_whole_days(
    situation: Situation, futures: dict[Role, Route], left_alone: set[str]
) -> list[Route]:
    """Spare vehicles take the first names that are free."""
    routes = [
        state.planned if name in left_alone else _whole_day(situation, state, futures)
        for name, state in situation.vehicles.items()
    ]
    taken = {*situation.vehicles, *situation.broken}
    alone = {row.id for row in situation.day.fleet.table if row.count == 1}
    for role in (role for role in futures if role.part == "spare"):
        numbered = (name for k in count(1) if (name := f"{role.vehicle}-{k}") not in taken)
        taken.add(name := role.vehicle if role.vehicle in alone else next(numbered))
        routes.append(_as_its_own(situation, futures[role], name))
    return [route for route in routes if route is not None]


def _whole_day(
    situation: Situation, state: VehicleState, futures: dict[Role, Route]
) -> Route | None:
    parts = [futures.get(Role(state.name, part)) for part in ("fresh", "onward", "next")]
    ahead = [part for part in parts if part is not None]
    orders = [[visit.id for visit in route.stops] for route in ahead if route.stops]
    planned = [stops for stops in (state.on_board, state.later) if stops]
    if orders == planned and not situation.touches(state.name):
        return state.planned  # With its paths and its times.
    if state.past is None:
        return _as_its_own(situation, ahead[0], state.name) if ahead else None
    route = price_route(state, state.past)
    for future in ahead:
        route = join_past_and_future(state, route, future)
    return route


def _as_its_own(situation: Situation, route: Route, name: str) -> Route:
    day = situation.day
    kind = day.vehicles[day.kind_of(name, route.visits[0].id)]
    return replace(route, vehicle=name, capacity=day.capacity_of(kind))


def join_past_and_future(state: VehicleState, past: Route, future: Route) -> Route:
    """The future starts with a visit at the place where the past ends."""
    here, leave = past.visits[-1], future.leave_s
    breaks = [taken_break for taken_break in past.breaks if taken_break.start_s < leave]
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
    return price_route(state, route)


def price_route(state: VehicleState, route: Route) -> Route:
    cost = state.vehicle.cost(route.duration_s, route.distance_m or 0.0)
    return replace(route, cost=round(cost, 4) if state.day.has_costs else None)


def with_undelivered(route: Route, old: Route, now: float) -> Route:
    """What it has loaded stays on board for that trip, whether or not it is delivered."""
    trips = route.trips
    for trip, planned in zip(trips, old.trips, strict=False):
        if planned[0].departure_s < now and trip[0].departure_s < now:
            loaded = [*(planned[0].undelivered or ()), *(v.id for v in planned if v.kind == "stop")]
            left = [name for name in loaded if name not in {visit.id for visit in trip}]
            trip[0] = replace(trip[0], undelivered=left or None)
    return replace(route, visits=[visit for trip in trips for visit in trip])
