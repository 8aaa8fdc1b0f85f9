"""Makes a `Model` from places, vehicles and travel-time functions."""

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, records
from netroute.solver.model import (
    PLACE_FIELDS,
    RULE_FIELDS,
    VEHICLE_FIELDS,
    Extras,
    Model,
    blank_extras,
)
from netroute.solver.neighbours import nearest_stops, neighbour_sets
from netroute.solver.travel import clip_functions, least_matrix
from netroute.timefunctions import Functions, constant_functions, joined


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
    least = least_matrix(clipped, count, len(layers))

    rules = records(1, RULE_FIELDS)[0]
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


def toy_model(with_extras: bool) -> Model:
    """One stop, and the same types as any model, which is all that compiling goes by."""
    places, vehicles = records(2, PLACE_FIELDS), records(1, VEHICLE_FIELDS)
    places.closes = vehicles.latest = vehicles.capacity = 10
    arcs, extras = constant_functions(1 - np.eye(2)), blank_extras(2, 1, 1) if with_extras else None
    return build_model(places, vehicles, arcs, objective="travel", extras=extras)
