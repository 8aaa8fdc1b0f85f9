"""Lays measured speeds by road on the edges, and lets the other edges follow their neighbours."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.spatial import KDTree

from netroute.common.arrays import Flags, Floats, Ints
from netroute.network.roads import Roads
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.network.segments import find_segments, segments_of
from netroute.traffic.demand import DAY_TYPES, SLOTS, by_slot
from netroute.traffic.road_speeds import SpeedTables

_TO_SLOTS = np.array([by_slot(hour) for hour in np.eye(24)])  # Interpolates between the hours.

_NEIGHBOURS = 40
_REACH_M = 300.0  # A neighbour's weight falls by e over this distance.
_HALF_WEIGHT_M = 800.0  # With so much weighted road nearby, an edge follows it half way.
_OTHER_KIND = 0.3  # The weight of an expressway for a street, and the reverse.
_SHAPE_STEPS = 4  # How far an edge follows the city's day is rounded, so that edges share profiles.


class LinkPaces(NamedTuple):
    """The edges that have speeds on some part."""

    edges: Ints
    share: Floats  # Of each one's length that is measured.
    paces: Floats  # [edge, slot]: the mean over that part.
    to_the_end: Flags  # Whether the part reaches the edge's head, and so holds its junction.


class Following(NamedTuple):
    """How the measured edges change the others: by a factor for the day, and one for each slot."""

    level: Floats  # By edge.
    row: Ints  # By edge. 0 follows nothing of the city's day.
    shapes: Floats  # [row, slot]


def link_paces(
    roads: Roads, tables: SpeedTables, day: str, profile: Ints, modelled: Floats
) -> LinkPaces:
    """Find each edge's measured paces. `modelled`, by profile and slot, shapes the gaps."""
    segments, kph = segments_of(roads), tables.kph[:, DAY_TYPES.index(day)]
    stored = np.flatnonzero(np.isfinite(kph).sum(axis=1)[tables.row])
    found = find_segments(segments.ends, tables.ends[stored])
    own = np.flatnonzero((found >= 0) & (segments.metres > 0))
    stored, metres = stored[found[own]], segments.metres[own]
    edges, edge_of = np.unique(segments.edge[own], return_inverse=True)
    rows, first, row_of = np.unique(tables.row[stored], return_index=True, return_inverse=True)
    hourly = modelled[profile[edges[edge_of[first]]]].reshape(-1, 24, SLOTS // 24).mean(axis=2)
    by_row = _with_gaps_filled(3.6 / kph[rows], hourly) @ _TO_SLOTS
    covered = np.bincount(edge_of, metres, len(edges))
    weights = coo_array((metres / covered[edge_of], (edge_of, row_of)), (len(edges), len(rows)))
    # A limit that was lowered since, as by an edit, holds against what was measured.
    limits, fastest = roads.edges.limit_kph[edges], np.zeros(len(edges))
    lowered = edge_of[limits[edge_of] < tables.limit_kph[stored] - 1]
    fastest[lowered] = 3.6 / limits[lowered]
    return LinkPaces(
        edges,
        np.minimum(covered / roads.edges.length[edges], 1),
        np.maximum(weights @ by_row, fastest[:, None]),
        np.isin(roads.shape_offsets[edges + 1] - 2, segments.point[own]),
    )


def _with_gaps_filled(paces: Floats, modelled: Floats) -> Floats:
    """Fill missing hours with the modelled pace, times its ratio to the measured around the gap."""
    logs, hours = np.log(paces / modelled), np.arange(24)
    for row in np.flatnonzero(np.isnan(logs).any(axis=1)):
        known = np.isfinite(logs[row])
        logs[row] = np.interp(hours, hours[known], logs[row, known], period=24)
    return np.asarray(modelled * np.exp(logs))


def following(roads: Roads, measured: LinkPaces, modelled: Floats) -> Following:
    """Carry the measured edges' ratios to their `modelled` paces over to the edges near them."""
    edges, junctions = roads.edges, roads.junction_positions * roads.scale
    middles, metres = (
        (junctions[edges.tail] + junctions[edges.head]) / 2,
        edges.length[measured.edges],
    )
    metres = metres * measured.share
    count = min(_NEIGHBOURS, len(metres))
    gaps, near = KDTree(middles[measured.edges]).query(
        middles, range(1, count + 1), distance_upper_bound=5 * _REACH_M
    )
    near = np.minimum(near, len(metres) - 1)  # Where there is none, the gap is infinite.
    is_express = edges.road_class <= ROAD_CLASSES.index("trunk")
    weights = np.minimum(metres, _REACH_M)[near] * np.exp(-gaps / _REACH_M)
    weights[is_express[:, None] != is_express[measured.edges][near]] *= _OTHER_KIND
    pull = 1 - 1 / (1 + (weights.sum(axis=1) / _HALF_WEIGHT_M) ** 2)
    ours, theirs = (
        (weights * own.mean(axis=1)[near]).sum(axis=1) for own in (measured.paces, modelled)
    )
    level = np.divide(ours, theirs, out=np.ones(len(edges)), where=theirs > 0) ** pull
    shape = (metres @ measured.paces) / (metres @ modelled)
    shapes = (shape / shape.mean()) ** np.linspace(0, 1, _SHAPE_STEPS + 1)[:, None]
    return Following(level, np.round(pull * _SHAPE_STEPS).astype(int), shapes)
