"""How much traffic there is over the day, and which way it flows."""

import numpy as np
from numpy.typing import ArrayLike

from netroute.common.arrays import Floats
from netroute.common.clock import DAY, HOUR

SLOT_S = 900  # The length of a time slot, within which speeds are constant.
SLOTS = DAY // SLOT_S
SLOT_HOURS = (np.arange(SLOTS) + 0.5) * SLOT_S / HOUR  # The middle of each slot, in hours.

# Flow in each hour as a percentage of the weekday peak, rounded from the means of Berlin's traffic
# detectors in March 2023 (Berlin traffic detection, CC BY 4.0).
_HOURLY_PERCENT = {
    "weekday":  (17, 12,  9,  9, 15, 39, 68, 87, 94, 87, 83, 84,
                 86, 90, 95, 100, 99, 94, 88, 71, 54, 45, 40, 30),
    "saturday": (27, 21, 17, 14, 14, 18, 22, 26, 38, 55, 68, 75,
                 81, 86, 87, 84, 79, 80, 79, 67, 56, 48, 45, 39),
    "sunday":   (31, 24, 19, 16, 15, 16, 15, 16, 22, 35, 47, 56,
                 64, 70, 72, 72, 69, 70, 68, 57, 45, 38, 31, 23),
}  # fmt: skip
DAY_TYPES = tuple(_HOURLY_PERCENT)

# Berlin's means are over both directions, which hides the commute. Each peak adds a bell curve to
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
