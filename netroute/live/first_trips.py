"""Lets a method that knows no reloads re-plan: it searches each vehicle's first trip."""

from dataclasses import replace
from itertools import takewhile

from netroute.common.activities import STOP, stop_ids
from netroute.live.stability import HEAT
from netroute.planning.legs import Legs
from netroute.planning.planner import Planner, Routes
from netroute.planning.records import SearchReport
from netroute.problem.problem import Problem
from netroute.solver import Result, SearchSettings


def search_first_trips(
    problem: Problem,
    planner: Planner,
    start: Routes,
    search_settings: SearchSettings,
    legs: list[Legs],
) -> tuple[Result, SearchReport]:
    """Improve the first trips of `start`, and keep the later ones. The routes are `planner`'s."""
    day, routes = problem.day, planner.decode_routes(start)
    first = [(k, list(takewhile(lambda a: a.kind == STOP, route))) for k, route in routes]
    later = [(k, route[len(trip) :]) for (k, route), (_, trip) in zip(routes, first, strict=True)]
    fixed = {name for _, trips in later for name in stop_ids(trips)}
    orders = {name: order for name, order in day.orders.items() if name not in fixed}
    one_trip = day.with_only(orders, [replace(vehicle, max_trips=1) for vehicle in day.vehicles])
    search = Planner(Problem.of_day(one_trip, problem.arcs), search_settings, legs)
    result = search.find_routes(search.encode_routes(first), HEAT)
    found = search.decode_routes(result.routes)
    for kind, trips in (entry for entry in later if entry[1]):
        index = next((k for k, entry in enumerate(found) if entry[0] == kind), len(found))
        _, trip = found.pop(index) if index < len(found) else (kind, [])
        found.append((kind, trip + trips))
    return result._replace(routes=planner.complete(planner.encode_routes(found))), search.report(
        result
    )
