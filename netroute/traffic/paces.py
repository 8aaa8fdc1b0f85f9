"""From a kind of road and its load to the seconds that a metre takes."""

import numpy as np

from netroute.common.arrays import Floats, Records
from netroute.network.tags import ROAD_CLASSES
from netroute.traffic.demand import SLOT_S
from netroute.traffic.queueing import Queue, backlog, mean_wait, slowdown
from netroute.traffic.settings import Traffic

# All that an edge's profile depends on, coarse enough for many edges to share one.
KIND_FIELDS = [
    ("road_class", np.int8),
    ("ramp", np.bool_),
    ("lanes", np.int8),
    ("limit_kph", float),
    ("vehicle_kph", float),
    ("signals_per_m", float),
    ("inbound", float),
    ("built_up", float),
    ("site", np.int64),  # Its row among the measured ones, or -1.
    ("slowed", np.int64),  # Its row of the slowdowns.
]

_RAMP_SHARE = 0.8
# A wider road than usual draws more traffic, but less than its lanes could take.
_LANE_RELIEF = 0.15

_CYCLE_S = 80.0
_HEADWAY_S = 2.0
_SIGNAL_CAPACITY_SHARE = 0.9  # Approaches widen at the stop line, so less is lost than the red.
_PROGRESSION = 0.7  # Linked lights spare some vans the wait.
# Beyond it a stop line has no steady state within a slot, and `backlog` takes over.
_STABLE_LOAD = 0.85
_BOTTLENECK_SPACING_M = 10_000.0  # A backlog is met once in this distance, not on every edge.


def class_values(kinds: Records, traffic: Traffic, name: str) -> Floats:
    values = np.array([getattr(traffic.road_class(one), name) for one in ROAD_CLASSES], np.float64)
    return np.asarray(values[kinds.road_class])


def peak_load(kinds: Records, traffic: Traffic) -> Floats:
    lanes = (class_values(kinds, traffic, "usual_lanes") / kinds.lanes) ** _LANE_RELIEF
    capacity = np.where(kinds.signals_per_m > 0, _SIGNAL_CAPACITY_SHARE, 1.0)
    return np.asarray(class_values(kinds, traffic, "peak_load") * kinds.built_up * lanes / capacity)


def paces_at(kinds: Records, traffic: Traffic, load: Floats, bad_weather: bool) -> Floats:
    """The pace between junctions and that added by lights, each by level, kind and slot.

    `load` is demand over the capacity in good weather.
    """
    days = traffic.days
    load = load / (days.bad_weather_capacity if bad_weather else 1)
    waits = backlog(load, SLOT_S)
    flow = np.minimum(1, load + waits / SLOT_S)  # A queue leaves at capacity.
    free_kph = kinds.limit_kph * class_values(kinds, traffic, "free_share")
    free_kph = np.minimum(free_kph, class_values(kinds, traffic, "top_kph"))
    free_kph *= np.where(kinds.ramp, _RAMP_SHARE, 1) * (
        days.bad_weather_speed if bad_weather else 1
    )
    running, at_lights = paces = np.stack([waits / _BOTTLENECK_SPACING_M, np.zeros_like(load)])
    for number, lanes in set(zip(kinds.road_class.tolist(), kinds.lanes.tolist(), strict=True)):
        rows, name = (kinds.road_class == number) & (kinds.lanes == lanes), ROAD_CLASSES[number]
        queue, lit = traffic.queue(name, lanes), rows & (kinds.signals_per_m > 0)
        running[:, rows] += 3.6 * slowdown(flow[:, rows], queue) / free_kph[rows, None]
        delay = _signal_delay(flow[:, lit], queue, traffic.road_class(name).green_share)
        at_lights[:, lit] = delay * kinds.signals_per_m[lit, None]
    return paces


def _signal_delay(load: Floats, queue: Queue, green_share: float) -> Floats:
    """Seconds at one light: Webster's wait for green, and the random queue at the stop line."""
    for_green = _CYCLE_S * (1 - green_share) ** 2 / (2 * (1 - green_share * load))
    stop_line = queue._replace(service=0.0)  # Cars leave a green light at an even pace.
    in_queue = mean_wait(np.minimum(load, _STABLE_LOAD), stop_line) * _HEADWAY_S / green_share
    return _PROGRESSION * for_green + in_queue
