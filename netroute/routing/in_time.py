"""Exact searches in time from a router's stops: the fastest path, and all that is within reach."""

import math
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, offsets_of, records
from netroute.common.clock import DAY, HOUR, Window
from netroute.network.rules.access import Access
from netroute.paths.customization import Customization
from netroute.routing.graph.driving import drive_path
from netroute.routing.graph.prices import Metric, Prices
from netroute.routing.queries.seeds import Query
from netroute.routing.queries.timed import (
    ARRIVAL_FIELDS,
    TimedSearch,
    search_backwards,
    search_forwards,
)
from netroute.routing.queries.workspace import Workspace
from netroute.routing.road_model import RoadModel
from netroute.routing.router import Router
from netroute.traffic.demand import SLOT_S, SLOTS

# Trips that start within one block share a lower bound, which holds until so long after the block.
_BLOCK_S, _AHEAD_S = 2 * HOUR, 1.5 * HOUR
_ALL_DAY = (0.0, float(DAY))


class Reach(NamedTuple):
    """By edge, the seconds between a stop and the edge's start, and for each metre along it.

    Towards the stop, the pace is negative. The stop's own edges have further rows, at the end.
    """

    edges: Ints
    seconds: Floats
    pace: Floats
    first_m: Floats  # The part of the edge for which the row holds.
    last_m: Floats


def fastest_path(router: Router, source: int, target: int, leave: float) -> Records | None:
    """Return the steps of the path that arrives first, or None if no way is open at that time."""
    start = leave % DAY // _BLOCK_S * _BLOCK_S
    for hours in ((start, start + _BLOCK_S + _AHEAD_S), _ALL_DAY):
        with router.model.workspaces.borrow() as space:
            ends = router.place_of[source], router.place_of[target]
            search = _timed_search(router, space, hours, leave)
            count = search_forwards(search, *ends, float(leave % DAY), math.inf)
            steps = space.steps[:count].copy()
        if not count:
            return None
        if drive_path(router.model.streets, steps, np.array([leave % DAY]))[0] <= hours[1]:
            break
    return steps


def _timed_search(router: Router, space: Workspace, hours: Window, time: float) -> TimedSearch:
    model, metric = router.model, Metric("least", hours, (0.0, 0.0))

    def reverse() -> Customization:
        first, hops = model.customization(metric)
        return Customization(first[::-1].copy(), hops)

    prices, search = model.prices(metric), space.search.on(model.derived(("back", hours), reverse))
    memory = space.seeds, space.seed_of, space.heap
    query = Query(model.streets, model.turns, router.places, prices, search, *memory)
    is_local = model.closures.timetables[:, int(time % DAY // 60)] == Access.LOCAL
    local = Prices(np.zeros_like(prices.pace), is_local)
    return TimedSearch(
        query, local, space.timed, space.steps, np.empty(1), records(1, ARRIVAL_FIELDS)
    )


def reach_of(router: Router, stop: int, time: float, limit_s: float, *, towards: bool) -> Reach:
    """Find the edges within `limit_s` of leaving a stop at a time, or of arriving there by it."""
    model, place, clock = router.model, router.place_of[stop], float(time % DAY + DAY)
    with model.workspaces.borrow() as space:
        search = _timed_search(router, space, _ALL_DAY, time)
        if towards:
            search_backwards(
                search,
                *model.derived("turns into", lambda: _turns_into(model)),
                place,
                clock,
                limit_s,
            )
        else:
            search_forwards(search, place, -1, clock, limit_s)
        labels = np.asarray(space.timed)
        vertices = np.flatnonzero(labels["stamp"][:-1] == labels["stamp"][-1])
        clocks = labels["clock"][vertices]
    row = router.places.rows[place]
    sides = router.places.sides[row.first_side : row.end_side]
    sides = sides[sides.leaves]
    edges = np.append(model.turns.vertices["edge"][vertices], sides.edge)
    clocks = np.append(clocks, np.full(len(sides), clock))
    streets, own = model.streets.edges.take(edges), slice(len(vertices), None)
    pace = model.streets.pace[streets.profile, (clocks // SLOT_S).astype(int) % SLOTS]
    pace *= -streets.factor if towards else streets.factor
    reach = Reach(edges, np.abs(clocks - clock), pace, np.zeros(len(edges)), streets.length.copy())
    reach.seconds[own] = sides.delay - pace[own] * sides.offset
    if towards:  # A label on the stop's own edge holds only up to the stop.
        for side in sides:
            reach.last_m[edges == side.edge] = side.offset
    else:
        reach.first_m[own] = sides.offset
    _cut_at_closures(model, reach, clocks, towards=towards)
    return reach


def _turns_into(model: RoadModel) -> tuple[Ints, Ints]:
    heads = model.turns.turns["head"]
    return np.argsort(heads), offsets_of(np.bincount(heads, minlength=len(model.turns.vertices)))


def _cut_at_closures(model: RoadModel, reach: Reach, clocks: Floats, *, towards: bool) -> None:
    """End each row where its edge is closed."""
    spans, timetables, edges = model.closures.spans, model.closures.timetables, model.streets.edges
    for row in np.flatnonzero(edges["first_span"][reach.edges] < edges["end_span"][reach.edges]):
        edge, minute = edges[reach.edges[row]], int(clocks[row] % DAY // 60)
        for _, start, end, timetable in spans[edge.first_span : edge.end_span].tolist():
            is_met = start <= reach.last_m[row] and reach.first_m[row] <= end
            if is_met and timetables[timetable, minute] == Access.CLOSED:
                if towards:
                    reach.first_m[row] = end
                else:
                    reach.last_m[row] = start
