"""A routing problem as kernels see it: numbered places, vehicles and travel-time functions."""

from typing import NamedTuple

import numpy as np

from netroute.arcs.functions import Functions, least_travel
from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.solvers.clipping import clip_functions
from netroute.solvers.neighbours import nearest_stops, neighbour_sets

# Service may start from `opens` to `closes`. Depots come first, then the stops.
PLACE_FIELDS = [("opens", float), ("closes", float), ("service", float), ("demand", float)]
VEHICLE_FIELDS = [
    ("start", np.int64),
    ("end", np.int64),
    ("earliest", float),
    ("latest", float),
    ("capacity", float),
    ("kind", np.int64),  # Equal for vehicles that are alike. Set by `build_model`.
]
_RULE_FIELDS = [
    ("depots", np.int64),
    ("longest", np.int64),  # No route can hold more stops.
    ("timed", np.bool_),  # Whether any travel time changes over the day.
    ("by_duration", np.bool_),
    ("fewest_vehicles", np.bool_),
]

# Tenths do not add exactly in floating point, and good routes touch their deadlines and capacity.
TOLERANCE = 1e-7


class Model(NamedTuple):
    places: Records
    vehicles: Records
    offsets: Ints  # The packed travel-time functions; that from i to j is number i * places + j.
    points: Floats
    least: Floats  # [i, j]: the least travel time from i to j, for pruning.
    least_to: Floats  # Its transpose, so that both directions read along a row.
    successors: Ints  # Each place's neighbour set, best first, padded with -1.
    predecessors: Ints  # Likewise, the stops that it may follow.
    nearest: Ints  # The stops around each place, whatever their windows.
    rules: Record


def build_model(
    places: Records,
    vehicles: Records,
    functions: Functions,
    *,
    objective: str,
    depots: int = 1,
    rows: Ints | None = None,
    repeats_daily: bool = False,
) -> Model:
    """`rows` gives each place's number in `functions`, where that differs from its own."""
    places, vehicles = places.copy(), vehicles.copy()
    first, last = vehicles.earliest.min(), vehicles.latest.max()
    places.opens, places.closes = np.maximum(places.opens, first), np.minimum(places.closes, last)
    places[:depots] = (first, last, 0, 0)  # The vehicles carry the depots' hours.
    vehicles.kind = 0
    vehicles.kind = np.unique(vehicles, return_inverse=True)[1]

    rows = np.arange(len(places)) if rows is None else rows
    leaving = np.column_stack([places.opens, places.closes]) + places.service[:, None]
    offsets, points = clipped = clip_functions(functions, rows, leaving, repeats_daily)
    least = least_travel(clipped).reshape(len(places), len(places))

    rules = records(1, _RULE_FIELDS)[0]
    rules.depots = depots
    rules.longest = _longest_route(places[depots:], vehicles)
    rules.timed = len(points) > least.size
    rules.by_duration, rules.fewest_vehicles = objective == "duration", objective == "vehicles"
    neighbours = *neighbour_sets(places, least, depots), nearest_stops(least, depots)
    least_to = least if np.array_equal(least, least.T) else least.T.copy()  # One spares the cache.
    return Model(places, vehicles, offsets, points, least, least_to, *neighbours, rules)


def _longest_route(stops: Records, vehicles: Records) -> int:
    def how_many(needs: Floats, room: float) -> int:
        return int(np.sum(np.cumsum(np.sort(needs)) <= room + 1e-6))

    shift = (vehicles.latest - vehicles.earliest).max()
    return min(how_many(stops.demand, vehicles.capacity.max()), how_many(stops.service, shift))


def fewest_routes(model: Model) -> int:
    """A lower bound on the vehicles that serve all stops, from their load and from their work."""
    depots, vehicles = model.rules.depots, model.vehicles
    stops = model.places[depots:]
    others = ~np.eye(len(model.places), dtype=np.bool_)
    approach = model.least_to.min(axis=1, where=others, initial=np.inf)[depots:]
    by_work = (stops.service + approach).sum() / max((vehicles.latest - vehicles.earliest).max(), 1)
    by_load = stops.demand.sum() / vehicles.capacity.max()
    return int(np.ceil(min(max(by_work, by_load, 1), len(stops)) - 1e-6))
