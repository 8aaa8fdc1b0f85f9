"""A speed profile over the day for every edge."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from netroute.common.arrays import Floats, Ints, Records
from netroute.common.cache import digest
from netroute.network.roads import Roads
from netroute.network.tags import ROAD_CLASSES
from netroute.traffic.demand import SLOT_S, demand_curve
from netroute.traffic.queueing import Queue, backlog, slowdown, whitt_wait
from netroute.traffic.settings import Traffic
from netroute.traffic.surroundings import built_up_share, find_centre, inbound_sign


class _ClassModel(NamedTuple):
    free_share: float  # Of the limit, on an empty road: less where one must give way and turn.
    top_kph: float  # Whatever the sign allows.
    peak_load: float  # Flow over capacity in the city's busiest hour.
    usual_lanes: int
    arrival: float  # Squared coefficients of variation of the queue.
    service: float
    green_share: float


_CLASS_MODELS = {
    "motorway": _ClassModel(0.92, 115, 0.88, 2, 0.6, 0.6, 0.6),
    "trunk": _ClassModel(0.92, 100, 0.86, 2, 0.8, 0.7, 0.6),
    "primary": _ClassModel(0.95, 80, 0.86, 2, 1.0, 1.0, 0.55),
    "secondary": _ClassModel(0.95, 70, 0.80, 1, 1.0, 1.0, 0.5),
    "tertiary": _ClassModel(0.92, 60, 0.74, 1, 1.0, 1.0, 0.45),
    "unclassified": _ClassModel(0.88, 45, 0.62, 1, 1.0, 1.2, 0.4),
    "residential": _ClassModel(0.90, 30, 0.55, 1, 1.0, 1.4, 0.35),
    "living_street": _ClassModel(0.90, 14, 0.30, 1, 1.0, 1.4, 0.35),
    "service": _ClassModel(0.75, 18, 0.25, 1, 1.0, 1.4, 0.35),
}
_RAMP_SHARE = 0.8
# A wider road than usual draws more traffic, but less than its lanes could take.
_LANE_RELIEF = 0.15

_CYCLE_S = 80.0
_HEADWAY_S = 2.0
_SIGNAL_CAPACITY_SHARE = 0.9  # Approaches widen at the stop line, so less is lost than the red.
_PROGRESSION = 0.7  # Linked lights spare some vans the wait.
_STABLE_LOAD = (
    0.85  # Beyond it a stop line has no steady state within a slot; `backlog` takes over.
)
_BOTTLENECK_SPACING_M = 10_000.0  # A backlog is met once in this distance, not on every edge.

_DEMAND_SD = 0.08
_DAY_QUANTILES = ndtri((np.arange(9) + 0.5) / 9)
_INTERVAL_QUANTILE = ndtri(0.9)
_BAD_WEATHER_SHARE = 0.15
_BAD_WEATHER_SPEED = 0.93
_BAD_WEATHER_CAPACITY = 0.92


@dataclass(frozen=True)
class Speeds:
    """Paces in seconds a metre, by profile and slot. Edges share profiles to stay in CPU cache."""

    profile: Ints
    mean: Floats  # Over all days.
    low: Floats  # On a quiet day.
    high: Floats  # On a busy day.

    @property
    def fingerprint(self) -> str:
        # Rounded, so that the last bit of another machine's exp() does not count as other traffic.
        paces = (np.round(pace, 6).tobytes() for pace in (self.mean, self.low, self.high))
        return digest(self.profile.tobytes(), *paces)


def edge_speeds(roads: Roads, traffic: Traffic, top_kph: Floats | float = np.inf) -> Speeds:
    """`top_kph` is what the vehicle can and may do, on all edges or on each."""
    of_edges = _edge_kinds(roads, traffic, top_kph)
    _, examples, profile = np.unique(of_edges, return_index=True, return_inverse=True)
    kinds = of_edges[examples]
    load = demand_curve(traffic.day, kinds.inbound) * _peak_load(kinds)[:, None]
    bad_share = {"good": 0.0, "bad": 1.0, None: _BAD_WEATHER_SHARE}[traffic.weather]

    def pace_on(quantiles: Floats, bad_weather: bool) -> Floats:
        days = (1 + _DEMAND_SD * quantiles)[:, None, None] * load
        return np.asarray(_pace(kinds, days, bad_weather).mean(axis=0))

    good, bad = pace_on(_DAY_QUANTILES, False), pace_on(_DAY_QUANTILES, True)
    return Speeds(
        profile.astype(np.int32),
        mean=(1 - bad_share) * good + bad_share * bad,
        low=pace_on(np.array([-_INTERVAL_QUANTILE]), bad_share == 1),
        high=pace_on(np.array([_INTERVAL_QUANTILE]), bad_share > 0),
    )


def _edge_kinds(roads: Roads, traffic: Traffic, top_kph: Floats | float) -> Records:
    """All that an edge's profile depends on, coarse enough for many edges to share one."""
    edges = roads.edges
    spacing = np.maximum(edges.length, 1) / np.maximum(edges.signals, 1)
    columns = {
        "road_class": edges.road_class,
        "ramp": edges.ramp,
        "lanes": edges.lanes,
        "limit_kph": edges.limit_kph,
        "vehicle_kph": np.where(top_kph < edges.limit_kph, top_kph, np.inf),
        "signals_per_m": (edges.signals > 0) / 2 ** (np.round(4 * np.log2(spacing)) / 4),
        "inbound": inbound_sign(roads, traffic.centre or find_centre(roads)) + 0.0,
        "built_up": built_up_share(roads),
    }
    return np.rec.fromarrays(columns.values(), [(name, c.dtype) for name, c in columns.items()])


def _class_values(kinds: Records, name: str) -> Floats:
    values = np.array([getattr(_CLASS_MODELS[road_class], name) for road_class in ROAD_CLASSES])
    return np.asarray(values[kinds.road_class], dtype=np.float64)


def _peak_load(kinds: Records) -> Floats:
    lanes = (_class_values(kinds, "usual_lanes") / kinds.lanes) ** _LANE_RELIEF
    capacity = np.where(kinds.signals_per_m > 0, _SIGNAL_CAPACITY_SHARE, 1.0)
    return np.asarray(_class_values(kinds, "peak_load") * kinds.built_up * lanes / capacity)


def _pace(kinds: Records, demand: Floats, bad_weather: bool) -> Floats:
    """Seconds a metre by day, kind and slot, from demand relative to dry capacity."""
    load = demand / (_BAD_WEATHER_CAPACITY if bad_weather else 1)
    waits = backlog(load, SLOT_S)
    flow = np.minimum(1, load + waits / SLOT_S)  # A queue leaves at capacity.
    free_kph = kinds.limit_kph * _class_values(kinds, "free_share")
    free_kph = np.minimum(free_kph, _class_values(kinds, "top_kph"))
    free_kph *= np.where(kinds.ramp, _RAMP_SHARE, 1) * (_BAD_WEATHER_SPEED if bad_weather else 1)
    pace = waits / _BOTTLENECK_SPACING_M
    for road_class, lanes in set(zip(kinds.road_class.tolist(), kinds.lanes.tolist(), strict=True)):
        rows = (kinds.road_class == road_class) & (kinds.lanes == lanes)
        model = _CLASS_MODELS[ROAD_CLASSES[road_class]]
        queue = Queue(model.arrival, model.service, lanes)
        delay = _signal_delay(flow[:, rows], queue, model.green_share)
        traffic_kph = free_kph[rows, None] / slowdown(flow[:, rows], queue)
        pace[:, rows] += 3.6 / np.minimum(traffic_kph, kinds.vehicle_kph[rows, None])
        pace[:, rows] += delay * kinds.signals_per_m[rows, None]
    return pace


def _signal_delay(load: Floats, queue: Queue, green_share: float) -> Floats:
    """Seconds at one light: Webster's wait for green, and the random queue at the stop line."""
    for_green = _CYCLE_S * (1 - green_share) ** 2 / (2 * (1 - green_share * load))
    stop_line = queue._replace(service=0.0)  # Cars leave a green light at an even pace.
    in_queue = whitt_wait(np.minimum(load, _STABLE_LOAD), stop_line) * _HEADWAY_S / green_share
    return _PROGRESSION * for_green + in_queue
