"""The pace (seconds a metre) of a kind of road under a given load."""

import numpy as np

from netroute.common.arrays import Floats, Records
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.traffic.demand import SLOT_S
from netroute.traffic.parameters import BUSTLE, Bustle
from netroute.traffic.queueing import Queue, backlog, mean_wait, slowdown
from netroute.traffic.settings import Traffic

# A kind of road: the attributes that determine an edge's speed profile. They are coarse, so that
# many edges are of one kind and share a profile.
KIND_FIELDS = [
    ("road_class", np.int8),
    ("ramp", np.bool_),
    ("lanes", np.int8),
    ("limit_kph", float),
    ("vehicle_kph", float),  # The vehicle's top speed; infinite where it cannot bind.
    ("signals_per_m", float),
    ("inbound", float),  # 1 towards the centre, -1 away from it, 0 across.
    ("built_up", float),  # The load relative to the same road in the city.
    ("bustle", float),  # The density that side friction grows with.
    ("site", np.int64),  # The row of its detector site in `Measured`, or -1.
]

_RAMP_SHARE = 0.8  # The free speed of a ramp, relative to a road of its class and limit.
# The exponent by which extra lanes lower the load. It is small because a wider road also draws more
# traffic.
_LANE_RELIEF = 0.15

_CYCLE_S = 80.0  # The cycle time of a traffic light.
_HEADWAY_S = 2.0  # The time between cars that leave a green light.
# The capacity that a road keeps if it has lights. Approaches widen at the stop line, so the loss is
# less than the share of red.
_SIGNAL_CAPACITY_SHARE = 0.9
_PROGRESSION = 0.7  # The share of the wait for green that remains when lights are coordinated.
# Above this load, the queue at a stop line reaches no steady state within a slot. Its random part
# is capped there, and `backlog` accounts for overload.
_STABLE_LOAD = 0.85
# A backlog's delay is spread along the road, as if there were one bottleneck in this distance.
_BOTTLENECK_SPACING_M = 10_000.0


def class_values(kinds: Records, traffic: Traffic, name: str) -> Floats:
    """Look up the `RoadClass` parameter `name` for each kind of road."""
    values = np.array(
        [getattr(traffic.road_class(road_class), name) for road_class in ROAD_CLASSES], np.float64
    )
    return np.asarray(values[kinds.road_class])


def peak_load(kinds: Records, traffic: Traffic) -> Floats:
    """Compute each kind's flow over capacity in the busiest hour of a weekday."""
    lane_factor = (class_values(kinds, traffic, "usual_lanes") / kinds.lanes) ** _LANE_RELIEF
    capacity = np.where(kinds.signals_per_m > 0, _SIGNAL_CAPACITY_SHARE, 1.0)
    return np.asarray(
        class_values(kinds, traffic, "peak_load") * kinds.built_up * lane_factor / capacity
    )


def paces_under_load(
    kinds: Records, traffic: Traffic, load: Floats, bad_weather: bool, bustle: Bustle = BUSTLE
) -> Floats:
    """Compute the running pace and the pace that lights add, each by level, kind and slot.

    `load` is demand over the capacity in good weather.
    """
    days = traffic.day_variation
    # Few kinds differ in their queue or their load, so the queues are worked out for those alone.
    keys = np.column_stack([kinds.road_class, kinds.lanes, *load]).astype(float, order="C")
    rows = keys.view(f"V{keys[0].nbytes}").ravel()
    _, firsts, alike = np.unique(rows, return_index=True, return_inverse=True)
    own_load = load[:, firsts] / (days.bad_weather_capacity if bad_weather else 1)
    waits = backlog(own_load, SLOT_S)
    flow = np.minimum(1, own_load + waits / SLOT_S)  # A queue leaves at capacity.
    slowdowns, signal_delays = _queue_at(flow, kinds[firsts], traffic)
    free_kph = kinds.limit_kph * class_values(kinds, traffic, "free_share")
    free_kph = np.minimum(free_kph, class_values(kinds, traffic, "top_kph"))
    weather_factor = days.bad_weather_speed if bad_weather else 1
    free_kph *= np.where(kinds.ramp, _RAMP_SHARE, 1) * weather_factor
    activity = bustle.when_empty + (1 - bustle.when_empty) * flow**bustle.exponent
    friction = kinds.bustle * class_values(kinds, traffic, "friction")
    paces = np.empty((2, *load.shape))
    for level, (running, at_lights) in enumerate(paces.swapaxes(0, 1)):  # A level fits the cache.
        free_pace = 3.6 / free_kph[:, None] * (1 + friction[:, None] * activity[level, alike])
        running[:] = waits[level, alike] / _BOTTLENECK_SPACING_M
        running += slowdowns[level, alike] * free_pace
        at_lights[:] = signal_delays[level, alike] * kinds.signals_per_m[:, None]
    return paces


def _queue_at(flow: Floats, kinds: Records, traffic: Traffic) -> tuple[Floats, Floats]:
    """Compute the slowdown and the seconds lost at one light, by level, kind and slot."""
    slowdowns, delays = np.empty((2, *flow.shape))
    for number, lanes in set(zip(kinds.road_class.tolist(), kinds.lanes.tolist(), strict=True)):
        name, rows = ROAD_CLASSES[number], (kinds.road_class == number) & (kinds.lanes == lanes)
        queue, green_share = traffic.queue(name, lanes), traffic.road_class(name).green_share
        slowdowns[:, rows] = slowdown(flow[:, rows], queue)
        delays[:, rows] = _signal_delay(flow[:, rows], queue, green_share)
    return slowdowns, delays


def _signal_delay(load: Floats, queue: Queue, green_share: float) -> Floats:
    """Compute the seconds lost at one light: Webster's wait for green, plus the random queue."""
    for_green = _CYCLE_S * (1 - green_share) ** 2 / (2 * (1 - green_share * load))
    stop_line = queue._replace(service=0.0)  # Cars leave a green light at an even pace.
    in_queue = mean_wait(np.minimum(load, _STABLE_LOAD), stop_line) * _HEADWAY_S / green_share
    return _PROGRESSION * for_green + in_queue
