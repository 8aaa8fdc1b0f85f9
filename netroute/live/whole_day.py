"""Joins a vehicle's past and its future into one route."""

from dataclasses import replace
from itertools import count

from netroute.live.remaining_problem import Role
from netroute.live.situation import Situation
from netroute.live.vehicle_state import VehicleState, without_open_start
from netroute.planning.records import Route


def build_whole_days(
    situation: Situation, futures: dict[Role, Route], left_alone: set[str]
) -> list[Route]:
    """Build each vehicle's route for the whole day from its past and its future routes.

    The vehicles in `left_alone` keep their planned routes. Spare vehicles take the first free
    names.
    """
    routes = [
        state.planned if name in left_alone else _build_whole_day(situation, state, futures)
        for name, state in situation.vehicles.items()
    ]
    pinned = {vehicle.label for vehicle in situation.day.vehicles if vehicle.number}
    taken = {*situation.vehicles, *situation.broken, *pinned}
    single_ids = pinned | {row.id for row in situation.day.fleet.table if row.count == 1}
    for role in (role for role in futures if role.part == "spare"):
        numbered = (name for k in count(1) if (name := f"{role.vehicle}-{k}") not in taken)
        taken.add(name := role.vehicle if role.vehicle in single_ids else next(numbered))
        routes.append(_assign_to_vehicle(situation, futures[role], name))
    return [without_open_start(route) for route in routes if route is not None]


def _build_whole_day(
    situation: Situation, state: VehicleState, futures: dict[Role, Route]
) -> Route | None:
    """Join one vehicle's past and futures. Return None if the vehicle stays unused."""
    parts = [futures.get(Role(state.name, part)) for part in ("fresh", "onward", "next")]
    ahead = [part for part in parts if part is not None]
    orders = [[visit.id for visit in route.stops] for route in ahead if route.stops]
    planned = [stops for stops in (state.on_board, state.later) if stops]
    if orders == planned and not situation.is_affected(state.name):
        return state.planned  # Nothing changed, so it keeps its planned paths and times.
    if state.past is None:
        return _assign_to_vehicle(situation, ahead[0], state.name) if ahead else None
    route = price_route(state, state.past)
    for future in ahead:
        route = join_past_and_future(state, route, future)
    return route


def _assign_to_vehicle(situation: Situation, route: Route, name: str) -> Route:
    """Give a route of the remaining problem its real vehicle's name and capacity."""
    day = situation.day
    kind = day.vehicles[day.kind_of(name, route.visits[0].id)]
    return replace(route, vehicle=name, capacity=day.capacity_of(kind))


def join_past_and_future(state: VehicleState, past: Route, future: Route) -> Route:
    """Append a future route to the past. The visit at which they meet appears once."""
    last_visit, leave = past.visits[-1], future.leave_s
    breaks = [taken_break for taken_break in past.breaks if taken_break.start_s < leave]
    break_s = sum(b.end_s - b.start_s for b in future.breaks if b.start_s < leave)
    loading_s = leave - future.visits[0].start_s
    wait = max(0.0, last_visit.wait_s + leave - last_visit.departure_s - break_s - loading_s)
    visit = replace(last_visit, departure_s=leave, wait_s=round(wait, 2))
    route = replace(
        past,
        visits=[*past.visits[:-1], visit, *future.visits[1:]],
        legs=past.legs + future.legs,
        breaks=breaks + future.breaks,
    )
    return price_route(state, route)


def price_route(state: VehicleState, route: Route) -> Route:
    """Return the route with its cost computed at the vehicle's rates."""
    cost = state.vehicle.cost(route.duration_s, route.distance_m or 0.0)
    return replace(route, cost=round(cost, 4) if state.day.has_costs else None)


def with_undelivered(route: Route, old: Route, now: float) -> Route:
    """Record, on each trip that has begun, the stops that were loaded but are no longer visited.

    Their goods stay on board for that trip. `old` is the vehicle's route before the re-planning.
    """
    trips = route.trips
    for trip, planned in zip(trips, old.trips, strict=False):
        if planned[0].departure_s < now and trip[0].departure_s < now:
            loaded = [*(planned[0].undelivered or ()), *(v.id for v in planned if v.kind == "stop")]
            undelivered = [name for name in loaded if name not in {visit.id for visit in trip}]
            trip[0] = replace(trip[0], undelivered=undelivered or None)
    return replace(route, visits=[visit for trip in trips for visit in trip])
