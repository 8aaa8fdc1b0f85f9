"""Exact travel-time functions for arcs whose speed is a step function of the time."""

import numpy as np

from netroute.common.arrays import Floats
from netroute.inputs.instances.instance import SpeedZones
from netroute.timefunctions import TimeFunctions

_ARCS_AT_ONCE = 50_000


def zone_functions(zones: SpeedZones) -> TimeFunctions:
    """A function bends where the departure or the arrival crosses from one zone into the next."""
    distances, classes = zones.distances.ravel(), zones.classes.ravel()
    corners = 2 * len(zones.starts) - 1
    points = np.empty((len(distances), corners, 2))
    for index, speeds in enumerate(zones.speeds):
        arcs = np.flatnonzero(classes == index)
        for some in np.array_split(arcs, len(arcs) // _ARCS_AT_ONCE + 1):
            points[some] = _corners(distances[some, None], zones.starts, speeds)
    return TimeFunctions(np.arange(len(distances) + 1) * corners, points.reshape(-1, 2))


def _corners(distances: Floats, starts: Floats, speeds: Floats) -> Floats:
    # An odometer that runs all day: an arc ends when it has gone on by the arc's length.
    readings = np.append(0, np.cumsum(np.diff(starts) * speeds[:-1]))

    def time_at(reading: Floats) -> Floats:
        zone = np.searchsorted(readings, reading, side="right") - 1
        return np.asarray(starts[zone] + (reading - readings[zone]) / speeds[zone])

    leaving = np.hstack([readings + 0 * distances, np.maximum(readings[1:] - distances, 0)])
    leaving.sort(axis=1)
    departures = time_at(leaving)
    return np.stack([departures, time_at(leaving + distances) - departures], axis=2)
