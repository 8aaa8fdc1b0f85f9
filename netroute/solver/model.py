"""A routing problem as kernels see it: numbered places, vehicles and travel-time functions.

Side constraints are the rules beyond one kind of vehicle, one capacity and one window. A model
without them has `constraints = None`, and numba then compiles none of their code. In a model with
them,
the constant-time checks see a looser problem, and `route.cost` has the last word.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.timefunctions import TimeFunctions, constant_functions

_KIND_FIELDS = [
    ("last_leave", float),
    ("max_duration", float),
    ("max_distance", float),
    ("most_work", float),  # No route has more travel and service.
    ("fixed_cost", float),
    ("per_duration", float),
    ("per_distance", float),
    ("per_travel", float),
]
_BREAK_FIELDS = [
    ("opens", float),
    ("closes", float),
    ("service", float),  # Its length, so that it can be served like a place. 0 if there is none.
    ("rested_from", float),  # A driver who leaves this late has had it before.
    ("back_by", float),  # One who is back this soon has it afterwards.
]
_RISK_FIELDS = [("beta", float), ("per_citywide_sd", float), ("per_local_variance", float)]


# Service may start from `opens` to `closes`. Depots come first, then the stops.
LOCATION_FIELDS = [("opens", float), ("closes", float), ("service", float), ("demand", float)]
VEHICLE_FIELDS = [
    ("start", np.int64),
    ("end", np.int64),
    ("earliest", float),
    ("latest", float),
    ("capacity", float),
    ("arc_table", np.int64),  # Which set of arcs it drives.
    ("kind", np.int64),  # Equal for vehicles that are alike. Several kinds need extras.
    ("previous_of_kind", np.int64),  # The one of its kind before it, or -1. Set by `build_model`.
]
FLAG_FIELDS = [
    ("depot_count", np.int64),
    ("max_stops", np.int64),  # No route can hold more stops.
    ("max_routes", np.int64),
    ("time_dependent", np.bool_),  # Whether travel times must be read from the functions.
    ("by_duration", np.bool_),
    ("fewest_vehicles", np.bool_),
    ("mixed_fleet", np.bool_),  # Whether there are several kinds of vehicle.
    ("has_priorities", np.bool_),  # Whether some stops matter more than others.
    ("has_risk", np.bool_),  # Whether deviations or delays count.
]

# Tenths do not add exactly in floating point, and good routes touch their deadlines and capacity.
TOLERANCE = 1e-7


class RiskModel(NamedTuple):
    terms: Record
    deviation: NDArray[np.float32]  # [layer, from, to, period, shared or local]
    period: Ints  # [layer, minute]
    shape: Floats  # [layer, minute, shared or local]: the deviation relative to its period's.
    first_delay: Ints  # The leg to place k meets `delays[first_delay[k] : first_delay[k + 1]]`.
    delays: Floats  # One for each scenario.


class SideConstraints(NamedTuple):
    kinds: Records  # For each kind of vehicle.
    breaks: Records  # Likewise.
    capacity: Floats  # [kind, unit]
    delivery: Floats  # [place, unit]
    pickup: Floats
    last_start: Floats  # [kind, place]. Minus infinity where that kind cannot serve.
    gaps: TimeFunctions  # Number layer * places + place: the wait between windows, by arrival time.
    distance: Floats  # [layer, from, to], or empty where no rule needs it.
    rank: Ints  # By place. To leave one out is worse than any number of a lower rank.
    risk: RiskModel


def blank_constraints(locations: int, kinds: int, units: int) -> SideConstraints:
    """Rules that forbid nothing, for one layer, with travel time as the cost."""
    terms, breaks = records(kinds, _KIND_FIELDS), records(kinds, _BREAK_FIELDS)
    terms.last_leave = terms.max_duration = terms.max_distance = terms.most_work = np.inf
    terms.per_travel, breaks.back_by = 1.0, np.inf
    return SideConstraints(
        terms,
        breaks,
        np.full((kinds, units), np.inf),
        np.zeros((locations, units)),
        np.zeros((locations, units)),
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
    locations: Records
    vehicles: Records
    offsets: Ints  # The packed travel-time functions, by layer, origin and target.
    points: Floats
    least: Floats  # [i, j]: the least travel time from i to j in any layer, for pruning.
    least_to: Floats  # Its transpose, so that both directions read along a row.
    successors: Ints  # Each place's neighbour set, best first, padded with -1.
    predecessors: Ints  # Likewise, the stops that it may follow.
    nearest: Ints  # The stops around each place, whatever their windows.
    flags: Record
    constraints: SideConstraints | None


def route_limit_of(model: Model) -> int:
    return min(len(model.vehicles), int(model.flags.max_routes))


def least_routes_needed(model: Model) -> int:
    """A lower bound on the vehicles that serve all stops, from their load and from their work."""
    depot_count, vehicles = model.flags.depot_count, model.vehicles
    stops = model.locations[depot_count:]
    others = ~np.eye(len(model.locations), dtype=np.bool_)
    approach = model.least_to.min(axis=1, where=others, initial=np.inf)[depot_count:]
    by_work = (stops.service + approach).sum() / max((vehicles.latest - vehicles.earliest).max(), 1)
    by_load = stops.demand.sum() / max(vehicles.capacity.max(), TOLERANCE)
    return int(np.ceil(min(max(by_work, by_load, 1), len(stops)) - 1e-6))
