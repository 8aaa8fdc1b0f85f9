"""Splits the day into periods, each with separate paths, and gives the vertices' costs in each.

`bounds` holds the start of each period and then the end of the day, in seconds.
"""

from itertools import pairwise

import numpy as np

from netroute.arcs.roads_and_speeds import VehicleRoadsAndSpeeds
from netroute.arcs.stop_graph import StopGraph
from netroute.arcs.traversal import VertexCosts
from netroute.common.arrays import Flags, Floats, Records
from netroute.common.clock import DAY, HOUR, Window
from netroute.network.access import Access
from netroute.traffic.closures import Closures, spans_in
from netroute.traffic.demand import SLOT_S
from netroute.traffic.speeds import Speeds

# Night, morning peak, midday, evening peak, evening.
USUAL_STARTS = HOUR * np.array([0.0, 6.0, 10.0, 15.0, 19.0])
_MAX_PERIODS = 16  # Each period costs another path search from every stop.
# In a large job, roads without a stop start periods only if this much road has the same hours.
_MIN_CLOSED_M = 2000.0
# The penalty on a closed road in the path search. It is finite, so that a path takes such a road
# only if there is no other, and then as little of it as possible.
_CLOSED_S_PER_M = 200.0
_PENALTY_LENGTH_RANGE_M = (50.0, 500.0)  # For the penalty, a vertex's length is clipped to this.


def period_of(time: float, starts: Floats) -> int:
    """Return the number of the period in which a time lies, on any day."""
    return int(np.searchsorted(starts, time % DAY, side="right")) - 1


def choose_period_starts(
    roads_and_speeds: VehicleRoadsAndSpeeds,
    graph: StopGraph,
    closures: Closures,
    snaps: Records,
    is_small: bool,
) -> Floats:
    """Return the usual period starts, and the times at which zones and roads close and open.

    Zones come first, then roads by their total length, up to `_MAX_PERIODS`. Unless the job is
    small, a timed closure starts a period only if a stop lies on its roads or they total
    `_MIN_CLOSED_M`. A road that starts no period is avoided throughout each period in which it
    closes.
    """
    metres = np.bincount(closures.number, graph.lengths).astype(float)
    metres[closures.number[np.isin(graph.pieces.edge, snaps.edge)]] += _MIN_CLOSED_M
    long_enough = [row for row in np.argsort(-metres) if is_small or metres[row] >= _MIN_CLOSED_M]
    restricted = [zone.closed_minutes for zone in roads_and_speeds.zones]
    restricted += [closures.timetables[row] != Access.OPEN for row in long_enough]
    starts: Floats = USUAL_STARTS
    for minutes in restricted:
        extended = np.union1d(starts, np.ravel(spans_in(minutes)) % DAY)
        starts = extended if len(extended) <= _MAX_PERIODS else starts
    return starts


def build_vertex_costs(graph: StopGraph, speeds: Speeds, closures: Closures) -> VertexCosts:
    """Look up the length, speed profile and closed hours of each vertex."""
    closed = closures.timetables == Access.CLOSED
    closes = closed.any(axis=1)
    rows = np.where(closes, np.cumsum(closes) - 1, -1).astype(np.int32)
    next_closed = np.array([_next_closed(minutes) for minutes in closed[closes]])
    profiles, table = speeds.profile[graph.pieces.edge], next_closed.reshape(-1, closed.shape[1])
    weighted = graph.lengths * speeds.factor[graph.pieces.edge]
    return VertexCosts(
        graph.lengths,
        weighted,
        graph.graph.backward,
        profiles,
        speeds.mean,
        rows[closures.number],
        table,
    )


def _next_closed(minutes: Flags) -> Floats:
    """Return for each minute when the first closed minute from it on starts, today or tomorrow."""
    closed = np.flatnonzero(np.tile(minutes, 2))
    return np.asarray(60.0 * closed[np.searchsorted(closed, np.arange(len(minutes)))])


def search_times(
    costs: VertexCosts, pace: Floats, closures: Closures, bounds: Floats
) -> list[Floats]:
    """Return for each period the seconds that each vertex costs in the path search.

    That is its time at the period's mean pace, plus a penalty if its road is closed or local-access
    at any time in the period.
    """
    penalty, times = _CLOSED_S_PER_M * np.clip(costs.length, *_PENALTY_LENGTH_RANGE_M), []
    for start, end in pairwise(bounds.astype(int)):
        mean = pace[:, slots_between(start, end)].mean(axis=1)
        avoided = _any_minute_between(closures.timetables != Access.OPEN, start, end)
        times.append(
            costs.weighted_length * mean[costs.profile] + penalty * avoided[closures.number]
        )
    return times


def spreads_by_period(speeds: Speeds, bounds: Floats) -> tuple[list[Floats], Floats]:
    """Split the standard deviations of the pace into a mean by period and a factor by slot.

    Returns for each period the means as [profile, citywide sd or local sd or the pace itself], and
    for the city as a whole the factors as [slot, citywide or local].
    """
    by_slot, spreads = np.stack([speeds.citywide_sd, speeds.local_sd, speeds.mean], axis=2), []
    # Most of a leg's local deviation is its own, which grows about with the root of the pace.
    city = np.column_stack([speeds.use @ speeds.citywide_sd, np.sqrt(speeds.use @ speeds.mean)])
    shape = np.empty_like(city)
    for slots in (slots_between(*span) for span in pairwise(bounds.astype(int))):
        spreads.append(by_slot[:, slots].mean(axis=1))
        shape[slots] = city[slots] / np.maximum(city[slots].mean(axis=0), 1e-300)
    return spreads, shape


def slots_between(start: int, end: int) -> slice:
    """Return the slots that overlap a span of seconds."""
    return slice(start // SLOT_S, -(-end // SLOT_S))


def find_reusable_paths(closures: Closures, bounds: Floats) -> Flags:
    """Return at [p, q] whether the paths of period p may be driven in period q.

    They may if the path search in p avoids every road that is local-access at any time in q.
    """
    spans = list(pairwise(bounds.astype(int)))
    avoided = np.array(
        [_any_minute_between(closures.timetables != Access.OPEN, *span) for span in spans]
    )
    local_only = np.array(
        [_any_minute_between(closures.timetables == Access.LOCAL, *span) for span in spans]
    )
    return np.asarray((avoided[:, None] >= local_only).all(axis=2))


def _any_minute_between(minutes: Flags, start: int, end: int) -> Flags:
    """Return for each row whether any minute from `start` to `end`, in seconds, is flagged."""
    return np.asarray(minutes[:, start // 60 : end // 60].any(axis=1))


def periods_within(bounds: Floats, hours: Window) -> list[int]:
    """Return the periods that overlap these hours, which may run into the next days."""
    days = DAY * np.arange(3)[:, None]
    overlaps = (bounds[:-1] + days <= hours[1]) & (bounds[1:] + days > hours[0])
    return list(np.flatnonzero(overlaps.any(axis=0)).tolist())
