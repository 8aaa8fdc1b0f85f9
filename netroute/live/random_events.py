"""Makes up random events for a plan's day."""

from typing import Any

import numpy as np

from netroute.common.clock import HOUR
from netroute.inputs.events import Event, read_events
from netroute.inputs.stops import unit_columns
from netroute.planning.records import PlanRecord, Route

# The probability of each type of event.
_CHANCES = {"slowdown": 0.4, "closure": 0.2, "order": 0.25, "cancel": 0.15}
_SCATTER_DEGREES = 0.001  # The standard deviation of a made-up order's offset from a planned stop.


def random_events(plan: PlanRecord, count: int, seed: int) -> list[Event]:
    """Draw `count` events, each about 10 to 60 minutes before a vehicle reaches a random stop."""
    random = np.random.default_rng([seed, 0xD157])
    routes = [route for route in plan.routes if route.stops]
    kinds = random.choice(list(_CHANCES), count if routes else 0, p=list(_CHANCES.values()))
    return read_events(
        [
            _draw_event(plan, routes[random.integers(len(routes))], str(kind), random)
            for kind in kinds
        ]
    )


def _draw_event(
    plan: PlanRecord, route: Route, kind: str, random: np.random.Generator
) -> dict[str, Any]:
    """Draw an event of this kind for a random stop of the route, as `read_events` takes it.

    An order copies the stop's amounts and lies near it. An incident lies on the leg to the stop.
    """
    visit = route.stops[random.integers(len(route.stops))]
    since = plan.settings.replanning.at_s if plan.settings.replanning else 0.0
    at = max(60 * round((visit.arrival_s - random.uniform(600, HOUR)) / 60), since)
    event = {"type": kind, "at": at}
    if kind == "cancel":
        return event | {"id": visit.id}
    if kind == "order":
        stop_row = plan.stops.set_index("id").loc[visit.id]
        amounts = stop_row[["demand", "pickup", "service", *unit_columns(plan.stops)]].to_dict()
        lat, lon = stop_row[["lat", "lon"]].to_numpy(float) + random.normal(0, _SCATTER_DEGREES, 2)
        return {**event, **amounts, "name": "Made-up order", "lat": lat, "lon": lon}
    line = route.legs[route.visits.index(visit) - 1].geometry or []
    lon, lat = line[len(line) // 2]
    event |= {"lat": lat, "lon": lon, "until": at + 60 * int(random.integers(60, 150))}
    if kind == "closure":
        return event | {"radius_m": random.uniform(50, 200)}
    return event | {"radius_m": random.uniform(300, 1000), "speed_factor": random.uniform(0.2, 0.6)}
