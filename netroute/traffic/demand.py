"""How much traffic there is over the day, and which way it flows."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from netroute.common.arrays import Floats, Ints
from netroute.common.clock import DAY, HOUR

SLOT_S = 900  # The length of a time slot, within which speeds are constant.
SLOTS = DAY // SLOT_S
SLOT_HOURS = (np.arange(SLOTS) + 0.5) * SLOT_S / HOUR  # The middle of each slot, in hours.

# Flow in each hour as a percentage of the weekday peak. scripts/fit_default_traffic.py fits it to
# measured trips, starting from Berlin's detectors (Berlin traffic detection, CC BY 4.0).
_HOURLY_PERCENT = {
    "weekday":  (14, 10,  7,  7, 11, 24, 41, 60, 78, 90, 90, 84,
                 81, 82, 79, 71, 78, 100, 98, 66, 46, 39, 34, 25),
    "saturday": (23, 18, 14, 12, 12, 15, 18, 21, 31, 43, 53, 59,
                 65, 71, 73, 72, 69, 72, 73, 63, 53, 45, 41, 35),
    "sunday":   (26, 20, 16, 14, 13, 13, 13, 13, 18, 29, 38, 46,
                 52, 57, 59, 59, 57, 58, 56, 47, 37, 32, 26, 19),
}  # fmt: skip
DAY_TYPES = tuple(_HOURLY_PERCENT)

# Those curves are over both directions, which hides the commute. Each peak adds a bell curve to
# the inbound flow and takes it off the outbound flow: (hour, width in hours, share of the flow).
_COMMUTES = ((8.25, 1.2, 0.22), (17.25, 1.5, -0.15))


def usual_demand(day: str) -> Floats:
    """Return the default flow in each hour of a type of day, relative to the weekday peak."""
    return np.array(_HOURLY_PERCENT[day], np.float64) / 100


def by_slot(values: ArrayLike) -> Floats:
    """Interpolate means over equal parts of the day, such as hours, to a value for each slot."""
    means = np.asarray(values, np.float64)
    middles = (np.arange(len(means)) + 0.5) * 24 / len(means)
    return np.asarray(np.interp(SLOT_HOURS, middles, means, period=24))


def demand_curve(day: str, inbound: Floats, curve: ArrayLike | None = None) -> Floats:
    """Compute the flow relative to the weekday peak, by road and slot.

    `inbound` is 1 for a road towards the centre, -1 for one away from it and 0 for one across.
    `curve` replaces the default demand of the day.
    """
    both_ways = by_slot(usual_demand(day) if curve is None else curve)
    commute = np.zeros(SLOTS)
    if day == "weekday":
        for hour, width, extra in _COMMUTES:
            commute += extra * np.exp(-0.5 * ((SLOT_HOURS - hour) / width) ** 2)
    return np.asarray(both_ways * (1 + np.outer(inbound, commute)))


def day_types_of(moments: "pd.Series[Any]") -> Ints:
    """Return the index in DAY_TYPES of each date."""
    return np.asarray(np.maximum(moments.dt.day_of_week.to_numpy() - 4, 0), np.int64)
