"""Makes a `Model` from locations, vehicles and travel-time functions."""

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
    """Build a model, with its travel times clipped to the working hours and its neighbour lists.

    The first `depot_count` locations are depots. `rows` gives each location's number in the arc
    tables, where that differs from its number in `locations`. With `repeats_daily`, the functions
    cover one day and wrap at midnight. `max_routes` limits how many of the vehicles may be used.
    """
    locations, vehicles, count = locations.copy(), vehicles.copy(), len(locations)
    first, last = vehicles.earliest.min(), vehicles.latest.max()
    locations.opens = np.maximum(locations.opens, first)
    locations.closes = np.minimum(locations.closes, last)
    locations[:depot_count] = (first, last, 0, 0)  # The vehicles carry the depots' hours.
    vehicles.previous_of_kind = _previous_of_kind(vehicles.kind)

    rows = np.arange(count) if rows is None else rows
    leaving = _leaving_hours(locations, constraints)
    clipped = concatenate(
        [clip_functions(arc_table, rows, leaving, repeats_daily) for arc_table in arc_tables]
    )
    least = least_matrix(clipped, count, len(arc_tables))

    flags = records(1, FLAG_FIELDS)[0]
    flags.depot_count, flags.max_routes = depot_count, max_routes or len(vehicles)
    flags.max_stops = _max_stops_per_route(locations[depot_count:], vehicles)
    flags.time_dependent = len(clipped.points) > least.size or constraints is not None
    flags.by_duration = objective in ("duration", "cost")
    flags.fewest_vehicles = objective == "vehicles"
    flags.mixed_fleet = vehicles.kind.any()
    flags.has_priorities = constraints is not None and constraints.rank.any()
    flags.has_risk = constraints is not None and (
        constraints.risk.terms.beta or len(constraints.risk.delays)
    )
    neighbours = *neighbour_sets(locations, least, depot_count), nearest_stops(least, depot_count)
    # A symmetric matrix serves as its own transpose, which saves room in the CPU cache.
    least_to = least if np.array_equal(least, least.T) else least.T.copy()
    return Model(locations, vehicles, *clipped, least, least_to, *neighbours, flags, constraints)


def _previous_of_kind(kinds: Ints) -> list[int]:
    """List for each vehicle the previous vehicle of the same kind, or -1."""
    previous, last_of_kind = [], dict[int, int]()
    for vehicle, kind in enumerate(kinds.tolist()):
        previous.append(last_of_kind.get(kind, -1))
        last_of_kind[kind] = vehicle
    return previous


def _leaving_hours(locations: Records, constraints: SideConstraints | None) -> Floats:
    """Return the first and the last time at which each location may be left.

    The last allows for a break and for the longest delay of a scenario.
    """
    hours = np.column_stack([locations.opens, locations.closes]) + locations.service[:, None]
    if constraints is not None and constraints.breaks.service.any():
        hours[:, 1] = (
            np.maximum(hours[:, 1], constraints.breaks.opens.max())
            + constraints.breaks.service.max()
        )
    if constraints is not None:
        hours[:, 1] += constraints.risk.delays.max(initial=0)
    return np.asarray(hours)


def _max_stops_per_route(stops: Records, vehicles: Records) -> int:
    """Return an upper bound on the stops of a route, from demands and from service times."""

    def count_fitting(needs: Floats, room: float) -> int:
        return int(np.sum(np.cumsum(np.sort(needs)) <= room + 1e-6))

    shift = (vehicles.latest - vehicles.earliest).max()
    return min(
        count_fitting(stops.demand, vehicles.capacity.max()), count_fitting(stops.service, shift)
    )


def toy_model(with_constraints: bool) -> Model:
    """Build a one-stop model with the same types as a real one, to compile kernels on."""
    locations, vehicles = records(2, LOCATION_FIELDS), records(1, VEHICLE_FIELDS)
    locations.closes = vehicles.latest = vehicles.capacity = 10
    arcs = constant_functions(1 - np.eye(2))
    constraints = blank_constraints(2, 1, 1) if with_constraints else None
    return build_model(locations, vehicles, arcs, objective="travel", constraints=constraints)
