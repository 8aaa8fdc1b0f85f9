"""What nobody carries a parcel across: water, railways and motorways."""

from typing import Any, NamedTuple

import numpy as np
import shapely

from netroute.common.arrays import Flags, Floats, Ints, offsets_of
from netroute.network.osm import OsmData, Tags
from netroute.network.packed_lines import unpack_lines

# The values of each key that make a line that cannot be crossed, and those that make a shore.
LINES = {"waterway": ("river", "canal"), "railway": ("rail",), "highway": ("motorway",)}
SHORES = {"natural": ("water", "coastline"), "waterway": ("riverbank", "dock")}


class Obstacles(NamedTuple):
    """Lines, packed like the shapes of edges."""

    offsets: Ints
    points: Floats  # (lon, lat)
    # By line: how much of an obstacle one crossing is. A shore is half, so that a stop that a
    # geocoder put just into the water is still served.
    weights: Floats


def obstacle_weight(tags: Tags) -> float:
    """Return a way's `Obstacles.weights`, which is 0 if it can be crossed, over or under."""
    if any(tags.get(key, "no") != "no" for key in ("tunnel", "bridge", "covered")):
        return 0.0
    for weight, kinds in ((1.0, LINES), (0.5, SHORES)):
        if any(tags.get(key) in values for key, values in kinds.items()):
            return weight
    return 0.0


def find_obstacles(data: OsmData) -> Obstacles:
    """Collect the obstacles, which are cut where a clipped extract lacks their nodes."""
    lines, weights = [], []
    for way in data.ways:
        if weight := obstacle_weight(way.tags):
            lines += (runs := data.mapped_lines(way.nodes))
            weights += [weight] * len(runs)
    points = np.array([point for line in lines for point in line]).reshape(-1, 2)
    return Obstacles(offsets_of([len(line) for line in lines]), points, np.array(weights))


class ObstacleIndex:
    """A map's obstacles, ready to be asked."""

    def __init__(self, obstacles: Obstacles) -> None:
        self._weights = obstacles.weights
        lines: Any = unpack_lines(obstacles.offsets, obstacles.points) if len(self._weights) else []
        self._tree = shapely.STRtree(lines)

    def are_blocked(self, starts: Floats, ends: Floats) -> Flags:
        """Tell for each pair of (lon, lat) whether the line between them crosses an obstacle."""
        if not (len(starts) and len(self._weights)):
            return np.zeros(len(starts), np.bool_)
        walks: Any = shapely.linestrings(np.stack([starts, ends], axis=1))
        walk, line = self._tree.query(walks, "crosses")
        met = shapely.intersection(walks[walk], self._tree.geometries[line])
        crossings = shapely.get_num_geometries(met) * self._weights[line]
        return np.bincount(walk, crossings, len(starts)) >= 1
