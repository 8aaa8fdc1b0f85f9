"""The graph on which paths between stops are searched: the roads, cut where the stops are.

Private and destination-only roads must not serve as short cuts. So the graph has three phases that
a path passes in order: getting out from a stop on such a road, the public roads, and getting in. A
vertex is a piece of road in one phase.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags, Floats, Ints, Records, offsets_of, ranks_within, records
from netroute.network.reach import reached
from netroute.network.roads import Roads
from netroute.network.snapping import either_direction
from netroute.paths.dijkstra import Graph, build_graph
from netroute.traffic.parameters import Delays
from netroute.traffic.turn_delays import TurnCounter

_OUT, _PUBLIC, _IN = range(3)  # The phases.
_CELL_DEGREES = 0.005  # The side of the map cells by which vertices are ordered: about 500 m.

# A piece is the part of an edge from `start` to `end`, in metres from its tail. `state` is a row of
# `Roads.states`: the edge with the history that turn restrictions depend on.
_PIECE_FIELDS = [
    ("state", np.int64),
    ("edge", np.int64),
    ("start", float),
    ("end", float),
    ("ends_edge", np.bool_),
]
_TURN_ROUND, _START_STOP = map(Delays._fields.index, ("turn_round_s", "start_stop_s"))


class StopGraph(NamedTuple):
    """The graph for one set of stops, and the piece of road behind each vertex.

    Paths leave stop k from vertex k, and reach it at vertex `stops + k`.
    """

    graph: Graph
    pieces: Records  # By vertex. The stops' vertices have no length, and edge -1.
    stops: int  # The number of stops.

    @property
    def lengths(self) -> Floats:
        """The length of each vertex in metres."""
        return np.asarray(self.pieces.end - self.pieces.start)


class _Cuts(NamedTuple):
    """The distinct points at which stops cut edges, sorted, and the cuts of each stop."""

    edge: Ints  # By cut.
    offset: Floats  # By cut: metres from the edge's tail.
    stop: Ints  # One entry for each stop and direction of its road.
    cut: Ints  # The cut that each entry of `stop` makes.


def build_stop_graph(roads: Roads, snaps: Records, turns: TurnCounter, delays: Delays) -> StopGraph:
    """Build the graph for snapped stops, with only the roads on some path between stops."""
    cuts = _find_cuts(roads, snaps)
    pieces, piece_links, ending_cut = _cut_states(roads, cuts)
    count, size = len(snaps), 2 * len(snaps) + 3 * len(pieces)
    road_links = _links_by_phase(roads, pieces, piece_links) + 2 * count
    stop_links = _stop_links(roads, len(snaps), cuts, ending_cut)
    links = np.vstack([road_links, stop_links, _same_point_links(roads, snaps)])

    sources, sinks = np.arange(count), count + np.arange(count)
    useful = reached(links, size, sources) & reached(links[:, ::-1], size, sinks)
    on_roads = np.flatnonzero(useful[2 * count :])
    on_roads = on_roads[_order_by_map_cell(roads, pieces.edge[on_roads // 3])]
    kept = records(2 * count + len(on_roads), _PIECE_FIELDS)
    kept.edge = -1
    kept[2 * count :] = pieces[on_roads // 3]
    numbers = np.full(size, -1)
    numbers[np.append(np.arange(2 * count), 2 * count + on_roads)] = np.arange(len(kept))
    links = numbers[links]
    links = links[links.min(axis=1) >= 0]
    seconds = count_delays(kept, snaps, turns, links) @ np.array(delays)
    return StopGraph(build_graph(links, len(kept), seconds), kept, count)


def count_delays(pieces: Records, snaps: Records, turns: TurnCounter, links: Ints) -> Floats:
    """Count how often each of the `Delays` is met on each link (from, to) of a stop graph.

    A vehicle stands on its stop's side of the street, so arriving or leaving in the other direction
    means turning round. One that is re-planned on the road is under way already.
    """
    tails, heads = links.T
    before, after = pieces.edge[tails], pieces.edge[heads]
    counts = np.zeros((len(links), len(Delays._fields)))
    is_turn = (before >= 0) & (after >= 0) & pieces.ends_edge[tails]
    counts[is_turn] = turns.count(before[is_turn], after[is_turn])
    at_stop = (before < 0) != (after < 0)
    stops = snaps[np.where(before < 0, tails, heads)[at_stop] % len(snaps)]
    counts[at_stop, _START_STOP] = 0.5 * ~(stops.vehicle & stops.directed)
    counts[at_stop, _TURN_ROUND] = np.maximum(before, after)[at_stop] != stops.edge
    return counts


def _order_by_map_cell(roads: Roads, edges: Ints) -> Ints:
    """Return an order of the edges that keeps map neighbours close in memory, for speed."""
    tails = roads.edges.tail[edges]
    east, north = np.floor(roads.junction_positions[tails] / _CELL_DEGREES).T
    return np.lexsort((tails, east, north))


def _find_cuts(roads: Roads, snaps: Records) -> _Cuts:
    """Find where each stop cuts its edge, and the opposite edge unless its direction is fixed."""
    stops = np.flatnonzero(snaps.edge >= 0)
    edges, offsets = snaps.edge[stops], snaps.offset[stops]
    twins = np.where(snaps.directed[stops], -1, roads.edges.twin[edges])
    opposite = np.maximum(roads.edges.length[twins] - offsets, 0)
    points = np.column_stack([np.append(edges, twins), np.append(offsets, opposite)])
    exists = points[:, 0] >= 0
    distinct, cut = np.unique(points[exists], axis=0, return_inverse=True)
    return _Cuts(distinct[:, 0].astype(int), distinct[:, 1], np.tile(stops, 2)[exists], cut.ravel())


def _cut_states(roads: Roads, cuts: _Cuts) -> tuple[Records, Ints, Ints]:
    """Cut every road state into pieces at the stops.

    Returns the pieces, the links between them, and the cut at which each piece ends, or -1.
    """
    cuts_on = np.bincount(cuts.edge, minlength=len(roads.edges))
    counts = cuts_on[roads.states.edge] + 1
    pieces = records(int(counts.sum()), _PIECE_FIELDS)
    pieces.state = np.repeat(np.arange(len(counts)), counts)
    pieces.edge = roads.states.edge[pieces.state]
    rank = ranks_within(counts)
    inner = np.flatnonzero(rank < cuts_on[pieces.edge])
    ending_cut = np.full(len(pieces), -1)
    ending_cut[inner] = offsets_of(cuts_on)[pieces.edge[inner]] + rank[inner]
    pieces.end = roads.edges.length[pieces.edge]
    pieces.end[inner] = pieces.start[inner + 1] = cuts.offset[ending_cut[inner]]
    pieces.ends_edge = ending_cut < 0
    first = offsets_of(counts)
    turns = np.column_stack([first[roads.turns[:, 0] + 1] - 1, first[roads.turns[:, 1]]])
    return pieces, np.vstack([np.column_stack([inner, inner + 1]), turns]), ending_cut


def _links_by_phase(roads: Roads, pieces: Records, links: Ints) -> Ints:
    """Turn links between pieces into the allowed links between vertices `3 * piece + phase`."""
    states, public = roads.states[pieces.state], ~roads.edges.local[pieces.edge]
    steps: dict[tuple[int, int], tuple[Flags, Flags]] = {
        (_OUT, _OUT): (~states.public_to_core, ~states.public_to_core),
        (_OUT, _PUBLIC): (~states.public_to_core, states.public_to_core),
        (_PUBLIC, _PUBLIC): (public, public),
        (_PUBLIC, _IN): (public, ~public),
        (_IN, _IN): (~states.public_from_core, ~states.public_from_core),
    }
    return np.vstack(
        [
            3 * links[before[links[:, 0]] & after[links[:, 1]]] + phases
            for phases, (before, after) in steps.items()
        ]
    )


def _stop_links(roads: Roads, count: int, cuts: _Cuts, ending: Ints) -> Ints:
    """Return the links from each stop onto its road and from the road to it, in both directions."""
    leaves_publicly = either_direction(roads, roads.states.public_to_core, fresh=True)
    arrives_publicly = either_direction(roads, roads.states.public_from_core)
    ending_at: dict[int, list[int]] = {}
    for piece in np.flatnonzero(ending >= 0).tolist():
        ending_at.setdefault(int(ending[piece]), []).append(piece)
    links = []
    for stop, cut in zip(cuts.stop.tolist(), cuts.cut.tolist(), strict=True):
        edge = cuts.edge[cut]
        on_road = _IN if roads.edges.local[edge] else _PUBLIC
        onward = ending_at[cut][0] + 1  # The first state of an edge is the one with no history.
        links.append((stop, 2 * count + 3 * onward + (on_road if leaves_publicly[edge] else _OUT)))
        phases = (_OUT, _PUBLIC) if arrives_publicly[edge] else (_OUT, _PUBLIC, _IN)
        links += [(2 * count + 3 * p + k, count + stop) for p in ending_at[cut] for k in phases]
    return np.array(links, np.int64).reshape(-1, 2)


def _same_point_links(roads: Roads, snaps: Records) -> Ints:
    """Return direct links between stops snapped to one point, and from each stop to itself."""
    twins = roads.edges.twin[snaps.edge]
    has_one_side = (twins < 0) | (snaps.directed & ~snaps.vehicle)
    streets = np.where(has_one_side, snaps.edge, np.minimum(snaps.edge, twins))
    points = zip(streets.tolist(), snaps.lon.tolist(), snaps.lat.tolist(), strict=True)
    stops_at: dict[tuple[float, ...], list[int]] = {}
    for stop, point in enumerate(points):
        stops_at.setdefault(point if snaps.edge[stop] >= 0 else (-1, stop), []).append(stop)
    links = [(a, len(snaps) + b) for stops in stops_at.values() for a in stops for b in stops]
    return np.array(links, np.int64).reshape(-1, 2)
