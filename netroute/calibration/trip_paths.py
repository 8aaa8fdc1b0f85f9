"""Measured trips as what their paths consist of: metres on each edge, and delays of each kind."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from netroute.arcs.path_choice import LiveRouter
from netroute.arcs.periods import period_of
from netroute.arcs.router import Router
from netroute.arcs.trips import SnappedTrips, route_trips
from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.common.clock import DAY
from netroute.network.roads import Roads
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
    make_router = partial(LiveRouter, paths="robust", hours=(0.0, DAY))
    order, metres, counts = [], [], []
    for batch, router, paths in route_trips(roads, traffic, trips, make_router, _find_path):
        sizes = np.array(list(map(len, paths)))
        vertices, trip = np.concatenate(paths), np.repeat(np.arange(len(paths)), sizes)
        pieces = router.pieces_at(vertices)
        on_road = pieces.edge >= 0
        lengths = (pieces.end - pieces.start)[on_road].astype(np.float32)
        cells = trip[on_road].astype(np.int32), pieces.edge[on_road].astype(np.int32)
        by_link = router.count_delays(vertices[:-1], vertices[1:])
        by_link[offsets_of(sizes)[1:-1] - 1] = 0  # These lead from one trip to the next.
        by_trip = [np.bincount(trip[1:], column, len(paths)) for column in by_link.T]
        order.append(batch)
        metres.append(csr_array((lengths, cells), (len(paths), len(roads.edges))))
        counts.append(np.column_stack(by_trip))
    as_given = np.argsort(np.concatenate(order))
    slot = ((trips.start_s + _MIDDLE_S) // SLOT_S).astype(np.int64) % SLOTS
    by_edge, by_delay = vstack(metres, "csr")[as_given], np.vstack(counts, dtype=float)[as_given]
    return TripPaths(trips.rows, by_edge, by_delay, slot, trips.day)


def _find_path(router: Router, origin: int, destination: int, start_s: float) -> Ints:
    return router.path(origin, destination, period_of(start_s, router.period_starts)).path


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
