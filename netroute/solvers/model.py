"""A routing problem as kernels see it: numbered places, vehicles and travel-time functions."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.solvers.clipping import clip_functions
from netroute.solvers.extras import Extras
from netroute.solvers.neighbours import nearest_stops, neighbour_sets
from netroute.timefunctions import Functions, joined, least_travel

# Service may start from `opens` to `closes`. Depots come first, then the stops.
PLACE_FIELDS = [("opens", float), ("closes", float), ("service", float), ("demand", float)]
VEHICLE_FIELDS = [
    ("start", np.int64),
    ("end", np.int64),
    ("earliest", float),
    ("latest", float),
    ("capacity", float),
    ("layer", np.int64),  # Which set of arcs it drives.
    ("kind", np.int64),  # Equal for vehicles that are alike. Several kinds need extras.
    ("twin", np.int64),  # The one of its kind before it, or -1. Set by `build_model`.
]
_RULE_FIELDS = [
    ("depots", np.int64),
    ("longest", np.int64),  # No route can hold more stops.
    ("most_routes", np.int64),
    ("timed", np.bool_),  # Whether travel times must be read from the functions.
    ("by_duration", np.bool_),
    ("fewest_vehicles", np.bool_),
    ("mixed", np.bool_),  # Whether there are several kinds of vehicle.
    ("ranked", np.bool_),  # Whether some stops matter more than others.
    ("risky", np.bool_),  # Whether deviations or delays count.
]

# Tenths do not add exactly in floating point, and good routes touch their deadlines and capacity.
TOLERANCE = 1e-7


class Model(NamedTuple):
    places: Records
    vehicles: Records
    offsets: Ints  # The packed travel-time functions, by layer, origin and target.
    points: Floats
    least: Floats  # [i, j]: the least travel time from i to j in any layer, for pruning.
    least_to: Floats  # Its transpose, so that both directions read along a row.
    successors: Ints  # Each place's neighbour set, best first, padded with -1.
    predecessors: Ints  # Likewise, the stops that it may follow.
    nearest: Ints  # The stops around each place, whatever their windows.
    rules: Record
    extras: Extras | None


def build_model(
    places: Records,
    vehicles: Records,
    *layers: Functions,
    objective: str,
    depots: int = 1,
    rows: Ints | None = None,
    repeats_daily: bool = False,
    extras: Extras | None = None,
    most_routes: int | None = None,
) -> Model:
    """`rows` gives each place's number in the layers, where that differs from its own."""
    places, vehicles, count = places.copy(), vehicles.copy(), len(places)
    first, last = vehicles.earliest.min(), vehicles.latest.max()
    places.opens, places.closes = np.maximum(places.opens, first), np.minimum(places.closes, last)
    places[:depots] = (first, last, 0, 0)  # The vehicles carry the depots' hours.
    vehicles.twin = _twins(vehicles.kind)

    rows, leaving = np.arange(count) if rows is None else rows, _leaving_hours(places, extras)
    clipped = joined([clip_functions(layer, rows, leaving, repeats_daily) for layer in layers])
    least = least_travel(clipped).reshape(-1, count, count).min(axis=0)

    rules = records(1, _RULE_FIELDS)[0]
    rules.depots, rules.most_routes = depots, most_routes or len(vehicles)
    rules.longest = _longest_route(places[depots:], vehicles)
    rules.timed = len(clipped.points) > least.size or extras is not None
    rules.by_duration = objective in ("duration", "cost")
    rules.fewest_vehicles = objective == "vehicles"
    rules.mixed, rules.ranked = vehicles.kind.any(), extras is not None and extras.rank.any()
    rules.risky = extras is not None and (extras.risk.terms.beta or len(extras.risk.delays))
    neighbours = *neighbour_sets(places, least, depots), nearest_stops(least, depots)
    least_to = least if np.array_equal(least, least.T) else least.T.copy()  # One spares the cache.
    return Model(places, vehicles, *clipped, least, least_to, *neighbours, rules, extras)


def _twins(kinds: Ints) -> list[int]:
    twins, last = [], dict[int, int]()
    for vehicle, kind in enumerate(kinds.tolist()):
        twins.append(last.get(kind, -1))
        last[kind] = vehicle
    return twins


def _leaving_hours(places: Records, extras: Extras | None) -> Floats:
    """The first and the last time at which each place may be left."""
    hours = np.column_stack([places.opens, places.closes]) + places.service[:, None]
    if extras is not None and extras.breaks.service.any():
        hours[:, 1] = (
            np.maximum(hours[:, 1], extras.breaks.opens.max()) + extras.breaks.service.max()
        )
    if extras is not None:
        hours[:, 1] += extras.risk.delays.max(initial=0)
    return np.asarray(hours)


def _longest_route(stops: Records, vehicles: Records) -> int:
    def how_many(needs: Floats, room: float) -> int:
        return int(np.sum(np.cumsum(np.sort(needs)) <= room + 1e-6))

    shift = (vehicles.latest - vehicles.earliest).max()
    return min(how_many(stops.demand, vehicles.capacity.max()), how_many(stops.service, shift))


def most_routes(model: Model) -> int:
    return min(len(model.vehicles), int(model.rules.most_routes))


def fewest_routes(model: Model) -> int:
    """A lower bound on the vehicles that serve all stops, from their load and from their work."""
    depots, vehicles = model.rules.depots, model.vehicles
    stops = model.places[depots:]
    others = ~np.eye(len(model.places), dtype=np.bool_)
    approach = model.least_to.min(axis=1, where=others, initial=np.inf)[depots:]
    by_work = (stops.service + approach).sum() / max((vehicles.latest - vehicles.earliest).max(), 1)
    by_load = stops.demand.sum() / max(vehicles.capacity.max(), TOLERANCE)
    return int(np.ceil(min(max(by_work, by_load, 1), len(stops)) - 1e-6))
