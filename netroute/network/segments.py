"""The straight pieces of the edges, which tell the same road in two versions of a map."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from netroute.common.arrays import Floats, Ints
from netroute.common.geo import great_circle
from netroute.network.roads import Roads

_SAME_DEGREES = 3e-6  # About 30 cm, which allows for rounding.


class Segments(NamedTuple):
    """Each runs from one of an edge's shape points to the next. They are in the edges' order."""

    edge: Ints
    point: Ints  # The index of its start in `Roads.shape_points`.
    ends: Floats  # Rows of (lon, lat, lon, lat).
    metres: Floats


def segments_of(roads: Roads) -> Segments:
    def build() -> Segments:
        points, offsets = roads.shape_points, roads.shape_offsets
        first = np.delete(np.arange(len(points)), offsets[1:] - 1)
        edges = np.repeat(np.arange(len(roads.edges)), np.diff(offsets) - 1)
        starts, ends = points[first], points[first + 1]
        return Segments(edges, first, np.hstack([starts, ends]), great_circle(starts, ends))

    return roads.memo.get("segments", build)


def find_segments(sought: Floats, among: Floats) -> Ints:
    """Return the index of each segment among others with the same ends, or else -1."""
    if not (len(sought) and len(among)):
        return np.full(len(sought), -1)
    tree = KDTree(among, balanced_tree=False, compact_nodes=False)
    found = tree.query(sought, distance_upper_bound=_SAME_DEGREES)[1]
    return np.where(found < len(among), found, -1)
