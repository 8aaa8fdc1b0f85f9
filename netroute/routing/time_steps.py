"""How finely the day is sampled: only as finely as the city's speeds change."""

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.clock import Window
from netroute.routing.graph.prices import slots_in
from netroute.traffic.demand import SLOT_S, SLOTS
from netroute.traffic.speeds import Speeds

LEAVING_STEP_S = 180.0  # A vehicle that has to wait for a road tries again after this long.

_STEPS_S = np.array([900.0, 450.0, 300.0, LEAVING_STEP_S, 90.0])
# Interpolating misses a leg's time by up to a quarter of the step, times the change of pace from
# one slot to the next. These are the misses allowed for the city's usual change.
_LEAVING_MISS_S, _GRID_MISS_S = 2.0, 2.2
_LOOK_AHEAD_SLOTS = 2  # A short leg, where such a miss counts, meets the changes of so many slots.


def pace_changes(speeds: Speeds) -> Floats:
    """Return for each slot by what share the usual road's pace changes as the slot ends."""
    logarithms = np.log(speeds.mean)
    return np.asarray(speeds.use @ np.abs(np.roll(logarithms, -1, axis=1) - logarithms))


def leaving_times(changes: Floats, period: Window) -> Floats:
    """Return the leaving times at which arcs are sampled in a period."""
    times = [np.array([period[0]])]
    for slot in slots_in(period):
        ahead = changes[(slot + np.arange(_LOOK_AHEAD_SLOTS)) % SLOTS].max()
        step = max(_step_for(ahead, _LEAVING_MISS_S), LEAVING_STEP_S)
        times.append(SLOT_S * slot + np.arange(0, SLOT_S, step))
    distinct = np.unique(np.concatenate(times))
    return np.asarray(distinct[(distinct >= period[0]) & (distinct < period[1])])


def grid_step(changes: Floats, hours: Window) -> float:
    """Return the step at which shortcuts are sampled in some hours."""
    return _step_for(changes[slots_in(hours)].max(), _GRID_MISS_S)


def _step_for(change: float, miss_s: float) -> float:
    return float(_STEPS_S[_STEPS_S * change / 4 <= miss_s].max(initial=_STEPS_S[-1]))
