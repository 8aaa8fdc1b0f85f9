"""Makes a `Model` from locations, vehicles and travel-time functions."""

from itertools import pairwise

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.solver.model import (
    FLAG_FIELDS,
    LOCATION_FIELDS,
    VEHICLE_FIELDS,
    Model,
    SideConstraints,
    blank_constraints,
)
from netroute.solver.neighbours import find_neighbours
from netroute.solver.scaled_arcs import select_scaled
from netroute.solver.settings import ColonyParameters
from netroute.solver.travel import add_setup, clip_functions, least_matrix
from netroute.timefunctions import (
    Codes,
    ScaledFunctions,
    TimeFunctions,
    concatenate,
    constant_functions,
    pack,
)


def build_model(
    locations: Records,
    vehicles: Records,
    *arc_tables: TimeFunctions | ScaledFunctions,
    objective: str,
    depot_count: int = 1,
    rows: Ints | None = None,
    repeats_daily: bool = False,
    constraints: SideConstraints | None = None,
    max_routes: int | None = None,
    setup: Floats | None = None,
    margin: tuple[float, float] = (0.0, 0.0),
) -> Model:
    """Build a model, with its travel times clipped to the working hours and its neighbour lists.

    The first `depot_count` locations are depots and reloads. `rows` gives each location's number in
    the arc tables, where that differs from its number in `locations`. With `repeats_daily`, the
    functions cover one day and wrap at midnight. `max_routes` limits how many of the vehicles may
    be used. `setup[i, j]` is time to add at the end of an arc. `margin` has the flags `margin` and
    `margin_per_leg`.
    """
    locations, vehicles, count = locations.copy(), vehicles.copy(), len(locations)
    first, last = vehicles.earliest.min(), vehicles.latest.max()
    locations.opens = np.maximum(locations.opens, first)
    locations.closes = np.minimum(locations.closes, last)
    # The vehicles carry the hours of their depots.
    locations[np.setdiff1d(range(depot_count), constraints.kinds.reload if constraints else [])] = (
        first,
        last,
        0,
        0,
    )
    vehicles.next_of_kind = _next_of_kind(vehicles.kind)

    rows = np.arange(count) if rows is None else rows
    leaving = _leaving_hours(locations, constraints)
    clipped, codes, least = _select_arcs(arc_tables, rows, leaving, repeats_daily, setup)

    flags = records(1, FLAG_FIELDS)[0]
    flags.depot_count, flags.max_routes = depot_count, max_routes or len(vehicles)
    flags.time_dependent = len(clipped.points) > least.size or len(codes)
    flags.repeats_daily = repeats_daily
    flags.by_duration = objective in ("workday", "duration", "cost")
    flags.travel_weight = objective == "workday"
    flags.margin, flags.margin_per_leg = margin
    flags.fewest_vehicles = objective in ("workday", "vehicles")
    flags.mixed_fleet = vehicles.kind.any()
    flags.exact_insertion = not (flags.time_dependent or flags.by_duration)
    if constraints is not None:
        constraints = _with_gaps(constraints, locations)
        _index_constraints(constraints, vehicles)
        _flag_constraints(flags, constraints)
    fitting = _max_stops_per_route(locations[depot_count:], vehicles)
    flags.max_stops = fitting + (
        min(constraints.kinds.max_trips.max() - 1, fitting) if constraints else 0
    )
    # A symmetric matrix serves as its own transpose, which saves room in the CPU cache.
    least_to = least if np.array_equal(least, least.T) else least.T.copy()
    neighbours = find_neighbours(
        locations, least, least_to, depot_count, ColonyParameters().neighbours
    )
    return Model(
        locations, vehicles, *clipped, codes, least, least_to, *neighbours, flags, constraints
    )


def _select_arcs(
    arc_tables: tuple[TimeFunctions | ScaledFunctions, ...],
    rows: Ints,
    leaving: Floats,
    repeats_daily: bool,
    setup: Floats | None,
) -> tuple[TimeFunctions, Codes, Floats]:
    """Return the model's functions, its codes and its least travel times."""
    whole = [table for table in arc_tables if isinstance(table, TimeFunctions)]
    if scaled := [table for table in arc_tables if isinstance(table, ScaledFunctions)]:
        return select_scaled(scaled, rows, leaving, setup)
    clipped = concatenate([clip_functions(table, rows, leaving, repeats_daily) for table in whole])
    if setup is not None:
        add_setup(clipped, setup)
    return clipped, np.zeros(0, np.uint32), least_matrix(clipped, len(rows), len(whole))


def _index_constraints(constraints: SideConstraints, vehicles: Records) -> None:
    """Fill in the groups, the first vehicles, the capacities over all trips and all prizes."""
    kinds, (present, first) = constraints.kinds, np.unique(vehicles.kind, return_index=True)
    kinds.first_vehicle[present] = first
    bases = vehicles[["start", "end", "earliest", "latest", "arc_table"]][
        kinds.first_vehicle
    ].tolist()
    kinds.group = [bases.index(base) for base in bases]
    vehicles.capacity *= kinds.max_trips[vehicles.kind]
    constraints.all_prizes[0] = constraints.orders.prize.sum()


def _flag_constraints(flags: Record, constraints: SideConstraints) -> None:
    kinds, orders, risk = constraints.kinds, constraints.orders, constraints.risk
    is_barred = np.isneginf(constraints.last_start[:, flags.depot_count :]).any(axis=0)
    # Goods on board also bar stops, but such a search is to stay near its routes.
    flags.has_skills = 2 * is_barred.sum() > is_barred.size and not kinds.is_out.any()
    flags.has_priorities = constraints.rank.any() or (orders.weight != 1).any()
    flags.has_risk = risk.terms.beta or len(risk.delays)
    flags.time_dependent |= flags.has_risk  # Deviations follow the hour even if times do not.
    flags.has_pairs, flags.has_reloads = orders.is_drop.any(), kinds.max_trips.max() > 1
    flags.has_releases, flags.has_optional = (
        np.isfinite(orders.release).any(),
        orders.is_optional.any(),
    )
    flags.has_homes = (orders.home >= 0).any()
    has_counts = flags.has_reloads or kinds.max_stops.min() < len(orders)
    flags.has_order_rules = flags.has_pairs or has_counts or orders.pin.any() or orders.trip.any()
    flags.loads_vary = (
        flags.has_reloads
        or flags.has_pairs
        or constraints.pickup.any()
        or constraints.start_peak.any()
    )
    prices = kinds[["group", "fixed_cost", "per_duration", "per_distance", "per_travel"]].tolist()
    flags.changes_vehicles = len(set(prices)) > len(set(kinds.group.tolist()))
    if kinds.balanced_day.any():
        flags.by_duration, flags.fewest_vehicles = True, False
    _flag_rules_of_time(flags, constraints)
    is_limited = np.isfinite(kinds.max_duration).any()
    flags.limits_duration = flags.constant_timing and is_limited and not flags.has_releases
    flags.exact_insertion = flags.constant_timing and not (
        flags.by_duration or flags.has_optional or kinds.fixed_cost.min() < 0
    )


def _flag_rules_of_time(flags: Record, constraints: SideConstraints) -> None:
    """Tell which shortcuts hold. A rule that only `route.advance` knows must switch them off."""
    kinds, orders, windows = constraints.kinds, constraints.orders, constraints.windows
    has_gaps = constraints.gaps.points[:, 1].any()
    flags.pauses = len(constraints.breaks) or kinds.rest.any()
    flags.has_rides = np.isfinite(orders.max_ride).any()
    flags.has_soft_limits = kinds.overtime.any() or (windows.due < windows.closes).any()
    flags.curves_are_exact = not (
        flags.pauses
        or flags.has_rides
        or flags.has_soft_limits
        or (has_gaps and flags.margin)
        or np.isfinite(kinds.max_driving).any()
    )
    flags.constant_timing = flags.curves_are_exact and not (
        flags.time_dependent or flags.margin or has_gaps or orders.setup.any()
    )


def _with_gaps(constraints: SideConstraints, locations: Records) -> SideConstraints:
    """Add each location's wait for its next window, as (arrival, wait) points."""
    gaps, dawn = [], locations.opens.min()
    for row, (first, end) in enumerate(pairwise(constraints.first_window.tolist())):
        spans = [own[:2] for own in constraints.windows[first:end].tolist() if own[0] <= own[1]]
        points = []
        if spans and (opens := spans[0][0]) > locations.opens[row % len(locations)]:
            points = [(dawn, opens - dawn), (opens, 0.0)]
        for (_, closes), (reopens, _) in pairwise(spans):
            points += [(closes, 0.0), (closes, reopens - closes), (reopens, 0.0)]
        gaps.append(np.array(points or [(0.0, 0.0)]))
    return constraints._replace(gaps=pack(gaps))


def _next_of_kind(kinds: Ints) -> list[int]:
    """List for each vehicle the next vehicle of the same kind, or -1."""
    following, first_of_kind = [], dict[int, int]()
    for vehicle, kind in reversed(list(enumerate(kinds.tolist()))):
        following.append(first_of_kind.get(kind, -1))
        first_of_kind[kind] = vehicle
    return following[::-1]


def _leaving_hours(locations: Records, constraints: SideConstraints | None) -> Floats:
    """Return the first and the last time at which each location may be left.

    The last allows for setups, for pauses and for the longest delay of a scenario.
    """
    hours = np.column_stack([locations.opens, locations.closes]) + locations.service[:, None]
    if constraints is not None:
        if len(constraints.breaks) or constraints.kinds.rest.any():
            hours[:, 1] = hours[:, 1].max()
        hours[:, 1] += constraints.orders.setup + constraints.risk.delays.max(initial=0)
    return np.asarray(hours)


def _max_stops_per_route(stops: Records, vehicles: Records) -> int:
    """Return an upper bound on the stops of a route, from demands and from service times."""

    def count_fitting(needs: Floats, room: float) -> int:
        return int(np.sum(np.cumsum(np.sort(needs)) <= room + 1e-6))

    shift = (vehicles.latest - vehicles.earliest).max()
    return min(
        count_fitting(stops.demand, vehicles.capacity.max()), count_fitting(stops.service, shift)
    )


def with_neighbours(model: Model, length: int) -> Model:
    """Return the model with lists of successors and predecessors of another length."""
    if length == ColonyParameters().neighbours:
        return model
    matrices, depot_count = (model.least, model.least_to), model.flags.depot_count
    successors, predecessors, _ = find_neighbours(model.locations, *matrices, depot_count, length)
    return model._replace(successors=successors, predecessors=predecessors)


def toy_model(with_constraints: bool) -> Model:
    """Build a one-stop model with the same types as a real one, to compile kernels on."""
    locations, vehicles = records(2, LOCATION_FIELDS), records(1, VEHICLE_FIELDS)
    locations.closes = vehicles.latest = vehicles.capacity = 10
    arcs = constant_functions(1 - np.eye(2))
    constraints = blank_constraints(2, 1, 1) if with_constraints else None
    return build_model(locations, vehicles, arcs, objective="travel", constraints=constraints)
