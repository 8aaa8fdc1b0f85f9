"""The OpenStreetMap objects behind the edges: every node, every way, and their tags."""

import json
import zlib
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Ints
from netroute.network.osm import OsmData, Tags


class Origins(NamedTuple):
    """The ids run parallel to `Roads.shape_points`. Those that netroute added are negative."""

    nodes: Ints
    ways: Ints  # Of the segment that starts at the point, or at an edge's last point ends there.
    packed_tags: NDArray[np.uint8]  # Compressed JSON, as few calls need the tags.

    def tags(self) -> tuple[dict[int, Tags], dict[int, Tags]]:
        """Return the tags of the nodes that have any, and those of the ways, by OSM id."""
        of_nodes, of_ways = json.loads(zlib.decompress(self.packed_tags.tobytes()))
        return dict(of_nodes), dict(of_ways)


def find_origins(data: OsmData, nodes: list[int], ways: list[int]) -> Origins:
    """Pack the ids of all shape points, with the tags of those nodes and ways."""
    used_nodes, used_ways = set(nodes), set(ways)
    of_nodes = [
        (node, tags) for node, tags in data.node_tags.items() if tags and node in used_nodes
    ]
    of_ways = [(way.id, way.tags) for way in data.ways if way.id in used_ways]
    packed = zlib.compress(json.dumps([of_nodes, of_ways]).encode(), level=1)
    return Origins(np.array(nodes), np.array(ways), np.frombuffer(packed, np.uint8))
