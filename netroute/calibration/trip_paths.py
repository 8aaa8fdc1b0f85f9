"""Measured trips as what their paths consist of: metres on each edge, and delays of each kind."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from netroute.common.arrays import Floats, Ints, Records, records
from netroute.network.roads import Roads
from netroute.routing.graph.driving import STEP_FIELDS
from netroute.routing.path_facts import count_delays, metres_of
from netroute.routing.periods import period_of
from netroute.routing.router import Router
from netroute.routing.trips import SnappedTrips, route_trips
from netroute.traffic.demand import DAY_TYPES, SLOT_S, SLOTS
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import edge_speeds

_MIDDLE_S = 240.0  # A trip is taken to meet the traffic of this long after its start.


class TripPaths(NamedTuple):
    """A trip's time is its metres times the edges' paces, plus its counts times the delays."""

    rows: Ints  # Each trip's index in its table.
    metres: csr_array  # [trip, edge]
    delay_counts: Floats  # [trip, field of `Delays`]
    slot: Ints
    day: Ints  # An index in DAY_TYPES.


def find_trip_paths(roads: Roads, traffic: Traffic, trips: SnappedTrips) -> TripPaths:
    """Find each trip's path at the midpoint times, which is close to the robust one and quicker.

    A trip that has no path gets no metres.
    """
    order, metres, counts = [], [], []
    for batch, router, paths in route_trips(roads, traffic, trips, "robust", _find_path):
        steps = np.concatenate(paths)
        trip = np.repeat(np.arange(len(paths), dtype=np.int32), list(map(len, paths)))
        cells, shape = (trip, steps["edge"].astype(np.int32)), (len(paths), len(roads.edges))
        order.append(batch)
        metres.append(csr_array((metres_of(steps).astype(np.float32), cells), shape))
        counts.append(
            count_delays(router.model, paths, trips.origins[batch], trips.destinations[batch])
        )
    as_given = np.argsort(np.concatenate(order))
    slot = ((trips.start_s + _MIDDLE_S) // SLOT_S).astype(np.int64) % SLOTS
    by_edge, by_delay = vstack(metres, "csr")[as_given], np.vstack(counts, dtype=float)[as_given]
    return TripPaths(trips.rows, by_edge, by_delay, slot, trips.day)


def _find_path(router: Router, origin: int, destination: int, start_s: float) -> Records:
    period = period_of(start_s, router.period_starts)
    steps = router.path(origin, destination, period, examine=False).steps
    return records(0, STEP_FIELDS) if steps is None else steps


def seconds_by_edge(roads: Roads, traffic: Traffic, paths: TripPaths) -> csr_array:
    """Return the mean seconds that each trip spends on each edge."""
    seconds, edge = paths.metres.astype(np.float64), paths.metres.indices
    trip = np.repeat(np.arange(len(paths.day)), np.diff(paths.metres.indptr))
    for day in np.unique(paths.day).tolist():
        speeds, today = (
            edge_speeds(roads, replace(traffic, day=DAY_TYPES[day])),
            paths.day[trip] == day,
        )
        paces = speeds.mean[speeds.profile[edge[today]], paths.slot[trip[today]]]
        seconds.data[today] *= paces * speeds.factor[edge[today]]
    return seconds
