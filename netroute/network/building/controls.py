"""Finds the stop signs, give-way signs and roundabouts along the edges."""

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, records
from netroute.network.osm import OsmData, Tags
from netroute.network.roads import CONTROL_FIELDS

_SIGN_FIELDS = {"stop": "stop_signs", "give_way": "give_way_signs"}  # By the node's `highway`.


def find_controls(
    edges: Records, shapes: list[list[int]], offsets: Ints, metres: Floats, data: OsmData
) -> Records:
    """Return each edge's controls, given its OSM nodes (`shapes`).

    `metres`, packed by `offsets`, tells how far along each node lies.
    """
    controls = records(len(edges), CONTROL_FIELDS)
    rings = [way.id for way in data.ways if way.tags.get("junction") in ("roundabout", "circular")]
    controls.roundabout = np.isin(edges.way, rings) & (edges.twin < 0)
    signs = {node: t for node, t in data.node_tags.items() if t.get("highway") in _SIGN_FIELDS}
    greatest = np.full(edges.head.max() + 1, np.iinfo(np.int8).max)
    np.minimum.at(greatest, edges.head, edges.road_class)
    for index, nodes in enumerate(shapes):
        if signs.keys().isdisjoint(nodes):
            continue
        edge, along = edges[index], metres[offsets[index] : offsets[index + 1]]
        for node, position in zip(nodes[1:], along[1:], strict=True):
            if node not in signs:
                continue
            if node == nodes[-1] and "direction" not in signs[node]:
                binds = _binds_all(signs[node]) or edge.road_class > greatest[edge.head]
            else:
                binds = _faces(signs[node], edge, position - along[0] >= along[-1] - position)
            controls[_SIGN_FIELDS[signs[node]["highway"]]][index] += binds
    return controls


def _binds_all(sign: Tags) -> bool:
    """Tell whether a sign on the junction's own node also stops the greatest road there."""
    return sign["highway"] == "stop" and sign.get("stop") != "minor"


def _faces(sign: Tags, edge: Records, is_nearer_to_head: bool) -> bool:
    """Tell whether a sign is meant for this edge. Without a direction, it guards the nearer end."""
    direction = sign.get("direction")
    if direction in ("forward", "backward"):
        return bool((direction == "backward") == edge.backward)
    return bool(direction == "both" or edge.twin < 0 or is_nearer_to_head)
