"""The periods of the day, each with paths of its own, and what a vertex costs in each."""

from itertools import pairwise

import numpy as np

from netroute.arcs.roads_and_speeds import VehicleRoadsAndSpeeds
from netroute.arcs.stop_graph import StopGraph
from netroute.arcs.traversal import VertexCosts
from netroute.common.arrays import Flags, Floats, Records
from netroute.common.clock import DAY, HOUR
from netroute.network.access import Access
from netroute.traffic.closures import Closures, spans_in
from netroute.traffic.demand import SLOT_S
from netroute.traffic.speeds import Speeds

# Night, morning peak, midday, evening peak, evening.
USUAL_STARTS = HOUR * np.array([0.0, 6.0, 10.0, 15.0, 19.0])
_MOST_PERIODS = 16
# Each period costs another search from every stop. A large job spends none on a short street.
_NOTABLE_M = 2000.0
# A path takes a closed road only for want of any other, and then as little of it as it can.
_CLOSED_S_PER_M = 200.0
_PENALISED_M = (50.0, 500.0)


def period_of(time: float, starts: Floats) -> int:
    return int(np.searchsorted(starts, time % DAY, side="right")) - 1


def choose_period_starts(
    roads_and_speeds: VehicleRoadsAndSpeeds,
    graph: StopGraph,
    closures: Closures,
    snaps: Records,
    is_small: bool,
) -> Floats:
    """The usual ones, and when roads close and open. A road that gets none is avoided longer."""
    metres = np.bincount(closures.number, graph.lengths).astype(float)
    metres[closures.number[np.isin(graph.pieces.edge, snaps.edge)]] += _NOTABLE_M
    notable = [row for row in np.argsort(-metres) if is_small or metres[row] >= _NOTABLE_M]
    restricted = [zone.closed_minutes for zone in roads_and_speeds.zones]
    restricted += [closures.timetables[row] != Access.OPEN for row in notable]
    starts: Floats = USUAL_STARTS
    for minutes in restricted:
        more = np.union1d(starts, np.ravel(spans_in(minutes)) % DAY)
        starts = more if len(more) <= _MOST_PERIODS else starts
    return starts


def build_vertex_costs(graph: StopGraph, speeds: Speeds, closures: Closures) -> VertexCosts:
    closed = closures.timetables == Access.CLOSED
    closes = closed.any(axis=1)
    rows = np.where(closes, np.cumsum(closes) - 1, -1).astype(np.int32)
    next_closed = np.array([_next_closed(minutes) for minutes in closed[closes]])
    profiles, table = speeds.profile[graph.pieces.edge], next_closed.reshape(-1, closed.shape[1])
    return VertexCosts(graph.lengths, profiles, speeds.mean, rows[closures.number], table)


def _next_closed(minutes: Flags) -> Floats:
    closed = np.flatnonzero(np.tile(minutes, 2))
    return np.asarray(60.0 * closed[np.searchsorted(closed, np.arange(len(minutes)))])


def search_times(
    costs: VertexCosts, pace: Floats, closures: Closures, bounds: Floats
) -> list[Floats]:
    """For each period, the seconds that each vertex counts for in the search for paths."""
    penalty, times = _CLOSED_S_PER_M * np.clip(costs.length, *_PENALISED_M), []
    for start, end in pairwise(bounds.astype(int)):
        mean = pace[:, _slots(start, end)].mean(axis=1)
        avoided = _ever(closures.timetables != Access.OPEN, start, end)
        times.append(costs.length * mean[costs.profile] + penalty * avoided[closures.number])
    return times


def spreads_by_period(speeds: Speeds, bounds: Floats) -> tuple[list[Floats], Floats]:
    """For each period, each profile's mean shared and local deviation of the pace.

    Also how these two vary within their period, by slot, for the city as a whole.
    """
    both, spreads = np.stack([speeds.citywide_sd, speeds.local_sd], axis=2), []
    shape = np.tensordot(speeds.use, both, 1)
    city = shape.copy()
    for slots in (_slots(*span) for span in pairwise(bounds.astype(int))):
        spreads.append(both[:, slots].mean(axis=1))
        shape[slots] = city[slots] / np.maximum(city[slots].mean(axis=0), 1e-300)
    return spreads, shape


def _slots(start: int, end: int) -> slice:
    return slice(start // SLOT_S, -(-end // SLOT_S))


def find_reusable_paths(closures: Closures, bounds: Floats) -> Flags:
    """[p, q]: whether p's paths may be driven in q. They must shun all that is local then."""
    spans = list(pairwise(bounds.astype(int)))
    shunned = np.array([_ever(closures.timetables != Access.OPEN, *span) for span in spans])
    local_only = np.array([_ever(closures.timetables == Access.LOCAL, *span) for span in spans])
    return np.asarray((shunned[:, None] >= local_only).all(axis=2))


def _ever(minutes: Flags, start: int, end: int) -> Flags:
    return np.asarray(minutes[:, start // 60 : end // 60].any(axis=1))
