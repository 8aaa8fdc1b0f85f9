"""The sea as an area. OSM maps only the coastline, which has the water on its right."""

from typing import Any

import numpy as np
import shapely
from shapely.affinity import scale

from netroute.common.arrays import Flags, Floats

_BESIDE_DEGREES = 1e-6  # A point this far beside the coast tells what lies on that side.
# A face with more of the roads is land. Piers, bridges and ferries stay well below it.
_MOST_ROADS_AT_SEA = 0.1


def sea_within(frame: Any, coast: list[Any], road_points: Floats) -> Any:
    """Cut a rectangle along the coast, and return the faces that lie on the water's side.

    A coast that an extract ends within the rectangle is continued to the nearest edge. On
    that side nothing more is known, so the sea ends with the coast and the roads.
    """
    if not coast:
        return shapely.MultiPolygon()
    lines = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(coast), directed=True))
    ends = [shapely.get_point(line, k) for line in lines if not line.is_closed for k in (0, -1)]
    ties = [shapely.shortest_line(end, frame.exterior) for end in ends if frame.contains(end)]
    # Each tie overshoots the edge a little, so that rounding cannot leave a gap.
    ties = [scale(tie, 1.01, 1.01, origin=tie.coords[0]) for tie in ties]
    cuts = shapely.union_all([frame.exterior, *lines, *ties])
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(cuts)))
    faces = faces[shapely.contains(frame, shapely.point_on_surface(faces))]
    roads = _count_within(faces, road_points[:: 1 + len(road_points) // 1000])
    is_sea = _lie_to_the_right(faces, lines) & (roads <= _MOST_ROADS_AT_SEA * roads.sum())
    known = _known_part(frame, ties, road_points)
    return shapely.clip_by_rect(shapely.union_all(faces[is_sea]), *known)


def _known_part(frame: Any, ties: list[Any], road_points: Floats) -> Floats:
    """Return the frame's bounds, with each side that a tie crosses drawn in to the map's data."""
    bounds = np.array(frame.bounds)
    if not ties:
        return bounds
    mapped = np.vstack([road_points, [tie.coords[0] for tie in ties]])
    reach = shapely.total_bounds(ties)
    is_crossed = np.append(reach[:2] < bounds[:2], reach[2:] > bounds[2:])
    return np.where(is_crossed, np.append(mapped.min(axis=0), mapped.max(axis=0)), bounds)


def _lie_to_the_right(faces: Any, lines: Any) -> Flags:
    """Tell for each face whether more of the lines' segments have it on their right than left."""
    points, owners = shapely.get_coordinates(lines, return_index=True)
    is_segment = (owners[1:] == owners[:-1]) & (points[1:] != points[:-1]).any(axis=1)
    middles, steps = (points[1:] + points[:-1])[is_segment] / 2, np.diff(points, axis=0)[is_segment]
    right = _BESIDE_DEGREES * steps[:, ::-1] * [1, -1] / np.hypot(*steps.T)[:, None]
    return np.asarray(_count_within(faces, middles + right) > _count_within(faces, middles - right))


def _count_within(faces: Any, points: Floats) -> Any:
    """Count the points in each face."""
    found = shapely.STRtree(shapely.points(points)).query(faces, "contains")[0]
    return np.bincount(found, minlength=len(faces))
