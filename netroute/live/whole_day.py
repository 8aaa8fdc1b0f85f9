"""Joins a vehicle's past and its future into one route."""

from dataclasses import replace
from itertools import count
from typing import NamedTuple

from netroute.common.activities import without_breaks
from netroute.live.situation import Situation
from netroute.live.vehicle_state import VehicleState, without_open_start
from netroute.planning.drive import priced
from netroute.planning.records import Route


class Futures(NamedTuple):
    """The routes for the rest of the day."""

    by_vehicle: dict[str, Route]  # For the plan's vehicles, by name.
    of_spares: list[Route]  # Each is named for its kind of vehicle.

    @property
    def served(self) -> set[str]:
        return {v.id for route in (*self.by_vehicle.values(), *self.of_spares) for v in route.stops}


def build_whole_days(situation: Situation, futures: Futures, left_alone: set[str]) -> list[Route]:
    """Build each vehicle's route for the whole day from its past and its future routes.

    The vehicles in `left_alone` keep their planned routes. Spare vehicles take the first free
    names.
    """
    routes = [
        state.planned
        if name in left_alone
        else _build_whole_day(situation, state, futures.by_vehicle.get(name))
        for name, state in situation.vehicles.items()
    ]
    pinned = {vehicle.label for vehicle in situation.day.vehicles if vehicle.number}
    taken = {*situation.vehicles, *situation.broken, *pinned}
    single_ids = pinned | {row.id for row in situation.day.fleet.table if row.count == 1}
    for route in futures.of_spares:
        numbered = (name for k in count(1) if (name := f"{route.vehicle}-{k}") not in taken)
        taken.add(name := route.vehicle if route.vehicle in single_ids else next(numbered))
        routes.append(replace(route, vehicle=name))
    return [without_open_start(route) for route in routes if route and (route.legs or route.stops)]


def _build_whole_day(
    situation: Situation, state: VehicleState, future: Route | None
) -> Route | None:
    """Join one vehicle's past and future. Return None if the vehicle stays unused."""
    if state.past is None and not (future and without_breaks(future.activities)):
        return None
    if situation.keeps_plan(state.name, future):
        return state.planned
    if future is None or not (future.stops or state.is_out):
        return state.past and priced(state.day, state.vehicle, state.past)
    if state.past is None:
        return replace(future, vehicle=state.name)
    return _join_past_and_future(state, state.past, future)


def _join_past_and_future(state: VehicleState, past: Route, future: Route) -> Route:
    """Append a future route to the past. The visit at which they meet appears once."""
    last_visit, leave = past.visits[-1], future.leave_s
    breaks = [taken for taken in past.breaks if taken.start_s < leave]
    break_s = sum(taken.seconds for taken in future.breaks if taken.visit == 0)
    loading_s = leave - future.visits[0].start_s
    wait = max(0.0, last_visit.wait_s + leave - last_visit.departure_s - break_s - loading_s)
    visit = replace(last_visit, departure_s=leave, wait_s=round(wait, 2))
    route = replace(
        past,
        visits=[*past.visits[:-1], visit, *future.visits[1:]],
        legs=past.legs + future.legs,
        breaks=breaks + [taken.renumbered(len(past.legs)) for taken in future.breaks],
    )
    return priced(state.day, state.vehicle, route)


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
