"""Makes a `Model` from places, vehicles and travel-time functions."""

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, records
from netroute.solver.model import (
    FLAG_FIELDS,
    LOCATION_FIELDS,
    VEHICLE_FIELDS,
    Model,
    SideConstraints,
    blank_constraints,
)
from netroute.solver.neighbours import nearest_stops, neighbour_sets
from netroute.solver.travel import clip_functions, least_matrix
from netroute.timefunctions import TimeFunctions, concatenate, constant_functions


def build_model(
    locations: Records,
    vehicles: Records,
    *arc_tables: TimeFunctions,
    objective: str,
    depot_count: int = 1,
    rows: Ints | None = None,
    repeats_daily: bool = False,
    constraints: SideConstraints | None = None,
    max_routes: int | None = None,
) -> Model:
    """`rows` gives each place's number in the layers, where that differs from its own."""
    locations, vehicles, count = locations.copy(), vehicles.copy(), len(locations)
    first, last = vehicles.earliest.min(), vehicles.latest.max()
    locations.opens, locations.closes = (
        np.maximum(locations.opens, first),
        np.minimum(locations.closes, last),
    )
    locations[:depot_count] = (first, last, 0, 0)  # The vehicles carry the depots' hours.
    vehicles.previous_of_kind = _twins(vehicles.kind)

    rows, leaving = (
        np.arange(count) if rows is None else rows,
        _leaving_hours(locations, constraints),
    )
    clipped = concatenate(
        [clip_functions(arc_table, rows, leaving, repeats_daily) for arc_table in arc_tables]
    )
    least = least_matrix(clipped, count, len(arc_tables))

    flags = records(1, FLAG_FIELDS)[0]
    flags.depot_count, flags.max_routes = depot_count, max_routes or len(vehicles)
    flags.max_stops = _longest_route(locations[depot_count:], vehicles)
    flags.time_dependent = len(clipped.points) > least.size or constraints is not None
    flags.by_duration = objective in ("duration", "cost")
    flags.fewest_vehicles = objective == "vehicles"
    flags.mixed_fleet, flags.has_priorities = (
        vehicles.kind.any(),
        constraints is not None and constraints.rank.any(),
    )
    flags.has_risk = constraints is not None and (
        constraints.risk.terms.beta or len(constraints.risk.delays)
    )
    neighbours = *neighbour_sets(locations, least, depot_count), nearest_stops(least, depot_count)
    least_to = least if np.array_equal(least, least.T) else least.T.copy()  # One spares the cache.
    return Model(locations, vehicles, *clipped, least, least_to, *neighbours, flags, constraints)


def _twins(kinds: Ints) -> list[int]:
    twins, last = [], dict[int, int]()
    for vehicle, kind in enumerate(kinds.tolist()):
        twins.append(last.get(kind, -1))
        last[kind] = vehicle
    return twins


def _leaving_hours(locations: Records, constraints: SideConstraints | None) -> Floats:
    """The first and the last time at which each place may be left."""
    hours = np.column_stack([locations.opens, locations.closes]) + locations.service[:, None]
    if constraints is not None and constraints.breaks.service.any():
        hours[:, 1] = (
            np.maximum(hours[:, 1], constraints.breaks.opens.max())
            + constraints.breaks.service.max()
        )
    if constraints is not None:
        hours[:, 1] += constraints.risk.delays.max(initial=0)
    return np.asarray(hours)


def _longest_route(stops: Records, vehicles: Records) -> int:
    def how_many(needs: Floats, room: float) -> int:
        return int(np.sum(np.cumsum(np.sort(needs)) <= room + 1e-6))

    shift = (vehicles.latest - vehicles.earliest).max()
    return min(how_many(stops.demand, vehicles.capacity.max()), how_many(stops.service, shift))


def toy_model(with_constraints: bool) -> Model:
    """One stop, and the same types as any model, which is all that compiling goes by."""
    locations, vehicles = records(2, LOCATION_FIELDS), records(1, VEHICLE_FIELDS)
    locations.closes = vehicles.latest = vehicles.capacity = 10
    arcs, constraints = (
        constant_functions(1 - np.eye(2)),
        blank_constraints(2, 1, 1) if with_constraints else None,
    )
    return build_model(locations, vehicles, arcs, objective="travel", constraints=constraints)
