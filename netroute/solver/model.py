"""A routing problem as kernels see it: numbered locations, vehicles and travel-time functions.

Side constraints are the rules beyond one kind of vehicle, one capacity and one time window. A model
without them has `constraints = None`, and numba then compiles none of their code. In a model with
them, the constant-time checks see a relaxed problem, and `route.cost` makes the exact check.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.timefunctions import Codes, TimeFunctions, constant_functions

# The limits and cost rates of one kind of vehicle.
_KIND_FIELDS = [
    ("last_leave", float),  # The latest time at which it may leave its start depot.
    ("max_duration", float),  # From leaving to return.
    ("max_distance", float),  # Of a whole route.
    ("max_work", float),  # An upper bound on a route's travel plus service time.
    ("max_driving", float),  # Of a whole route.
    ("shift_end", float),  # A later return is overtime,
    ("overtime", float),  # and so is this last part of `max_duration`.
    ("overtime_rate", float),
    ("first_break", np.int64),  # Its rows of `SideConstraints.breaks`, in order.
    ("end_break", np.int64),
    ("rest", float),  # The length of a rest, or 0 if it needs none.
    ("max_stint", float),  # The most driving between two rests.
    ("max_unrested", float),  # The most time between two rests.
    ("comfort", float),  # 1 if awkward pauses are charged for, and else 0.
    ("fixed_cost", float),  # For using the vehicle at all.
    ("per_duration", float),  # The cost of a second between leaving and return.
    ("per_distance", float),  # The cost of a metre.
    ("per_travel", float),  # The cost of a second of driving.
    ("balanced_day", float),  # If not 0, a route pays steeply for lasting longer than about this.
    ("max_stops", np.int64),  # Reloads do not count.
    ("max_trips", np.int64),
    ("reload", np.int64),  # The location at which it reloads, or -1.
    ("loading", float),  # The time from the release of the first trip's goods to leaving.
    ("unloading", float),  # The work after its return.
    ("is_out", np.bool_),  # Whether it starts on the road. Its first trip may then be empty.
    ("worked", float),  # How long its day has lasted when the route starts.
    ("free_since", float),  # If it has worked: since when it has had nothing to do,
    ("rested_at", float),  # when its last rest ended,
    ("driven", float),  # and how long it has driven since.
    # The last two are set by `build_model`. Kinds of one group have the same depots, hours and
    # roads, so a route can change between them and keep its times.
    ("group", np.int64),
    ("first_vehicle", np.int64),
]
# What a stop asks for, beyond its window and its amounts.
_ORDER_FIELDS = [
    ("partner", np.int64),  # The other stop of its pair, or -1.
    ("is_drop", np.bool_),  # Whether it is the second of its pair, and gets the first one's goods.
    ("pin", np.int64),  # ANYWHERE, FIRST or LAST in its route.
    ("trip", np.int64),  # ANY_TRIP, or for a vehicle that is out FIRST_TRIP or LATER_TRIP.
    ("release", float),  # The loading for its trip starts no earlier.
    ("prize", float),  # What it costs to skip the stop, or 0 if `is_optional` is False.
    ("is_optional", np.bool_),
    ("address", np.int64),  # Equal for the locations at one place.
    ("parking", float),  # On coming from another address: the last part of the arc,
    ("setup", float),  # and the first part of the service.
    ("late_rate", float),  # The cost of a second of lateness.
    ("max_ride", float),  # At a drop: the most time from the end of its pickup to its start.
    ("weight", float),  # What the stop counts for when unassigned, within its rank.
    ("home", np.int64),  # The kind of vehicle that it should stay with, or -1,
    ("move_cost", float),  # and the price of any other.
    ("home_position", np.int64),  # Its number in the order that it should keep there,
    ("reorder_cost", float),  # and the price of coming right after a later one.
]
ANYWHERE, FIRST, LAST = range(3)
ANY_TRIP, FIRST_TRIP, LATER_TRIP = range(3)
# A break by the clock. It is due in a route that is under way when its last window closes.
BREAK_FIELDS = [
    ("seconds", float),
    ("closes", float),  # The latest start.
    ("first_window", np.int64),  # Its rows of `SideConstraints.windows`.
    ("end_window", np.int64),
    ("is_required", np.bool_),  # Whether it is due in any route.
]
# A span in which a service or a break may start. After `due`, a service is late.
WINDOW_FIELDS = [("opens", float), ("due", float), ("closes", float)]
# `beta` weighs the standard deviation of the plan's travel time. The other two are the slopes of
# the linear approximation by which a single route is charged for risk (see `route.risk`).
_RISK_FIELDS = [("beta", float), ("per_citywide_sd", float), ("per_local_variance", float)]


# Service may start from `opens` to `closes` and lasts `service`. `demand` is the delivery in the
# first capacity unit. Depots come first, then reloads, then the stops. A reload is a visit to a
# depot between two trips, and may stand in any number of routes.
LOCATION_FIELDS = [("opens", float), ("closes", float), ("service", float), ("demand", float)]
VEHICLE_FIELDS = [
    ("start", np.int64),  # The location of the start depot.
    ("end", np.int64),  # The location of the end depot.
    ("earliest", float),  # The earliest departure.
    ("latest", float),  # The latest return.
    ("capacity", float),  # In the first capacity unit, over all its trips.
    ("arc_table", np.int64),  # The number of the arc table that the vehicle drives by.
    ("kind", np.int64),  # Equal for identical vehicles. Several kinds need side constraints.
    ("next_of_kind", np.int64),  # The next vehicle of the same kind, or -1. Set by `build_model`.
]
FLAG_FIELDS = [
    ("depot_count", np.int64),  # Reloads included. Also the number of the first stop.
    ("max_stops", np.int64),  # No route can hold more stops and reloads.
    ("max_routes", np.int64),  # The most vehicles that may be used.
    ("time_dependent", np.bool_),  # Whether travel times must be read from the functions.
    ("repeats_daily", np.bool_),  # Whether times are the seconds of a real day.
    ("by_duration", np.bool_),  # Whether the cost counts a route's duration, waiting included.
    ("travel_weight", float),  # Without side constraints, what travel costs on top of duration.
    # A stop pays for being reached within `margin` of its deadline, plus a share of its leg.
    ("margin", float),
    ("margin_per_leg", float),
    ("fewest_vehicles", np.bool_),  # Whether the number of vehicles ranks before the cost.
    ("mixed_fleet", np.bool_),  # Whether there are several kinds of vehicle.
    ("has_priorities", np.bool_),  # Whether some stops matter more than others.
    ("has_risk", np.bool_),  # Whether the cost counts standard deviations or delay scenarios.
    # The rest tell which side constraints are present, so that the others cost no time.
    ("has_skills", np.bool_),  # Whether many stops are barred to some kinds of vehicle.
    ("has_pairs", np.bool_),
    ("has_reloads", np.bool_),
    ("has_releases", np.bool_),
    ("has_optional", np.bool_),
    ("has_homes", np.bool_),
    ("has_order_rules", np.bool_),  # Pairs, reloads, pins, goods on board or a limit on stops.
    ("loads_vary", np.bool_),  # Whether a load can rise along a route.
    ("changes_vehicles", np.bool_),  # Whether a group has kinds with different costs.
    ("limits_duration", np.bool_),  # Whether `constant_timing` holds, and a duration may bind.
    ("pauses", np.bool_),  # Whether any vehicle has breaks or rests.
    ("has_rides", np.bool_),  # Whether any ride is limited.
    ("has_soft_limits", np.bool_),  # Whether lateness or overtime is allowed.
    ("curves_are_exact", np.bool_),  # Whether curves know all the rules of time that are present.
    ("constant_timing", np.bool_),  # Likewise, and no traffic, gaps, setups or margins.
    ("exact_insertion", np.bool_),  # Whether an insertion costs about its estimate, or more.
]

# By how much a deadline or a capacity may be exceeded. Tenths do not add exactly in floating point,
# and good routes touch their limits.
TOLERANCE = 1e-7


class RiskModel(NamedTuple):
    """The uncertainty of travel times: standard deviations by arc, and delay scenarios."""

    terms: Record  # The weights of `_RISK_FIELDS`.
    deviation: NDArray[np.float32]  # [arc table, from, to, period, citywide or local]
    period: Ints  # [arc table, minute of the day]: the period that the minute lies in.
    shape: Floats  # [arc table, minute, citywide or local]: a factor on the period's deviation.
    first_delay: Ints  # The leg to location k meets `delays[first_delay[k] : first_delay[k + 1]]`.
    delays: Floats  # One for each scenario, which delays a single leg.


class SideConstraints(NamedTuple):
    """The rules beyond one kind of vehicle, one capacity and one time window."""

    kinds: Records  # The limits and cost rates of each kind of vehicle.
    breaks: Records  # With `BREAK_FIELDS`.
    windows: Records  # With `WINDOW_FIELDS`: those of the stops, and then those of the breaks.
    first_window: Ints  # Where the windows of each arc table and location start.
    capacity: Floats  # [kind, unit]
    # [kind, unit]: what a vehicle starts with besides its deliveries, and the room that its first
    # trip must leave besides them.
    start_load: Floats
    start_peak: Floats
    delivery: Floats  # [location, unit]: the goods that come from the depot.
    pickup: Floats  # [location, unit]: the goods collected. Negative at the drop of a pair.
    orders: Records  # By location.
    all_prizes: Floats  # Holds their sum. A route's cost is net of the prizes of its stops.
    # [kind, location]: the latest start of service, or minus infinity where the kind cannot serve.
    last_start: Floats
    # The wait for a stop's next time window, by arrival time. Made from the windows.
    gaps: TimeFunctions
    distance: Floats  # [arc table, from, to], or empty where no rule needs distances.
    # Each location's priority, from 0. One unassigned stop is worse than any number of a lower
    # rank.
    rank: Ints
    risk: RiskModel


def blank_constraints(locations: int, kinds: int, units: int) -> SideConstraints:
    """Return side constraints that forbid nothing, for one arc table. The cost is travel time."""
    terms = records(kinds, _KIND_FIELDS)
    terms.last_leave = terms.max_duration = terms.max_distance = terms.max_work = np.inf
    terms.max_driving = terms.max_stint = terms.max_unrested = terms.shift_end = np.inf
    terms.per_travel, terms.max_stops, terms.max_trips, terms.reload = 1.0, locations, 1, -1
    orders = records(locations, _ORDER_FIELDS)
    orders.partner, orders.release, orders.max_ride, orders.weight = -1, -np.inf, np.inf, 1.0
    orders.home = -1
    return SideConstraints(
        terms,
        records(0, BREAK_FIELDS),
        records(0, WINDOW_FIELDS),
        np.zeros(locations + 1, np.int64),
        np.full((kinds, units), np.inf),
        np.zeros((kinds, units)),
        np.zeros((kinds, units)),
        np.zeros((locations, units)),
        np.zeros((locations, units)),
        orders,
        np.zeros(1),
        np.full((kinds, locations), np.inf),
        constant_functions(np.zeros(locations)),
        np.zeros((1, 0, 0)),
        np.zeros(locations, np.int64),
        RiskModel(
            records(1, _RISK_FIELDS)[0],
            np.zeros((1, 0, 0, 1, 2), np.float32),
            np.zeros((1, 1), np.int64),
            np.ones((1, 1, 2)),
            np.zeros(locations + 1, np.int64),
            np.zeros(0),
        ),
    )


class Model(NamedTuple):
    """Everything that the search knows about a problem. `build_model` makes one."""

    locations: Records  # With `LOCATION_FIELDS`.
    vehicles: Records  # With `VEHICLE_FIELDS`. Vehicle k drives route k.
    offsets: Ints  # Where each travel-time function starts in `points`, in `arc_index` order.
    points: Floats  # The functions' breakpoints: departure time and travel time.
    # If not empty, the codes of `ScaledFunctions`. The functions above are then their shapes.
    codes: Codes
    least: Floats  # [i, j]: the least travel time from i to j in any arc table, for pruning.
    least_to: Floats  # The transpose of `least`, so that both directions read along a row.
    successors: Ints  # The stops that may follow each location, best first, padded with -1.
    predecessors: Ints  # Likewise, the stops that may precede each location.
    nearest: Ints  # The stops nearest to each location, whatever their time windows.
    flags: Record  # With `FLAG_FIELDS`.
    constraints: SideConstraints | None


def route_limit_of(model: Model) -> int:
    """Return the most routes that a solution may have."""
    return min(len(model.vehicles), int(model.flags.max_routes))


def least_routes_needed(model: Model) -> int:
    """Return a lower bound on the vehicles for all required stops, by load and by working time."""
    depot_count, vehicles = model.flags.depot_count, model.vehicles
    stops = model.locations[depot_count:]
    counts = ~model.constraints.orders.is_optional[depot_count:] if model.constraints else 1
    off_diagonal = ~np.eye(len(model.locations), dtype=np.bool_)
    approach = model.least_to.min(axis=1, where=off_diagonal, initial=np.inf)[depot_count:]
    by_work = np.where(counts, stops.service + approach, 0).sum() / max(
        (vehicles.latest - vehicles.earliest).max(), 1
    )
    by_load = (counts * stops.demand).sum() / max(vehicles.capacity.max(), TOLERANCE)
    return int(np.ceil(min(max(by_work, by_load, 1), len(stops)) - 1e-6))
