"""The areas for which roads are downloaded, or read from a large file."""

import numpy as np
import shapely

from netroute.common.arrays import Floats
from netroute.common.errors import InputError, warn
from netroute.common.geo import great_circle, plane_scale

# The best path between two stops may leave their hull.
_MARGIN_M = 2000.0
_FARTHEST_STOP_M = 150_000.0  # A stop this far from the middle one is taken to be mistyped.


def area_around(positions: Floats) -> shapely.Polygon:
    """Return the area around (lon, lat) positions, leaving out far outliers."""
    if not len(positions):
        raise InputError("There are no stops to get the roads around.")
    middle = positions[great_circle(positions, np.median(positions, axis=0)).argmin()]
    near = great_circle(positions, middle) <= _FARTHEST_STOP_M
    if not near.all():
        warn(
            f"The map leaves out {np.sum(~near)} of the stops, which lie over "
            f"{_FARTHEST_STOP_M / 1000:.0f} km from the rest."
        )
    return hull_with_margin(positions[near])


def hull_with_margin(positions: Floats) -> shapely.Polygon:
    scale = plane_scale(positions)
    hull = shapely.multipoints(positions * scale).convex_hull
    area = hull.buffer(_MARGIN_M, quad_segs=4).simplify(_MARGIN_M / 10)
    return shapely.transform(area, lambda points: points / scale)


def square_km(area: shapely.Geometry) -> float:
    return float(area.area * plane_scale(shapely.get_coordinates(area)).prod() / 1e6)
