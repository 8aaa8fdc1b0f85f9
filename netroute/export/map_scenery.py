"""What makes the city recognisable on the map: water, parks, railways and street names."""

from typing import Any

import numpy as np
import shapely

from netroute.common.arrays import Floats
from netroute.common.geo import plane_scale
from netroute.export.map_roads import are_near, encode_lines, encode_points
from netroute.network.landscape.scenery import AREA_TAGS, KINDS, Scenery
from netroute.network.packed_lines import unpack_lines
from netroute.network.roads import Roads
from netroute.network.rules.tags import ROAD_CLASSES

_LEAST_NAMED_CLASS = ROAD_CLASSES.index("tertiary")
# A name stands on a stretch that strays no more than this from a straight line.
_STRAIGHT_M = 12.0
_SHORTEST_STRETCH_M, _LONGEST_STRETCH_M = 60.0, 700.0  # A longer one is cut, to repeat the name.


def scenery_layer(scenery: Scenery, around: Floats) -> list[dict[str, Any]]:
    """Group the scenery near the stops by kind, in drawing order."""
    if not len(scenery.kinds):
        return []
    lines = unpack_lines(scenery.offsets, scenery.points)
    near = are_near(lines, around)
    return [
        {"kind": kind, "isArea": kind in ("sea", *AREA_TAGS), "lines": encode_lines(lines[chosen])}
        for k, kind in enumerate(KINDS)
        if (chosen := near & (scenery.kinds == k)).any()
    ]


def street_names(roads: Roads, around: Floats) -> list[dict[str, Any]]:
    """List the named main streets near the stops, the greatest first.

    `stretches` holds the two ends of each of a street's straight stretches, encoded as one line.
    """
    edges = roads.edges[roads.streets]
    is_named = np.array([bool(name) for name in roads.names])[edges.name]
    streets = roads.streets[is_named & (edges.road_class <= _LEAST_NAMED_CLASS) & ~edges.ramp]
    if len(streets):
        streets = streets[are_near(roads.lines(streets), around)]
    if not len(streets):
        return []
    streets, scale = streets[np.argsort(roads.edges.name[streets])], plane_scale(around)
    names, starts, owners = np.unique(roads.edges.name[streets], True, True)
    whole = shapely.multilinestrings(roads.lines(streets, scale), indices=owners)
    whole = shapely.simplify(shapely.line_merge(whole), _STRAIGHT_M, preserve_topology=False)
    classes = np.minimum.reduceat(roads.edges.road_class[streets], starts)
    return [
        {"name": roads.names[names[k]], "stretches": encode_points(ends / scale)}
        for k in np.argsort(classes, kind="stable")
        if len(ends := _stretch_ends(whole[k]))
    ]


def _stretch_ends(street: Any) -> Floats:
    """Return the start and the end of each segment that is long enough, the longest first."""
    parts = shapely.get_parts(street)
    parts = parts[shapely.length(parts) >= _SHORTEST_STRETCH_M]  # A roundabout may be a point now.
    parts = shapely.segmentize(parts, _LONGEST_STRETCH_M)
    points, owners = shapely.get_coordinates(parts, return_index=True)
    metres = np.hypot(*np.diff(points, axis=0).T) * (owners[1:] == owners[:-1])
    longest = np.argsort(-metres)[: np.count_nonzero(metres >= _SHORTEST_STRETCH_M)]
    return np.asarray(points[np.column_stack([longest, longest + 1]).ravel()])
