"""The areas for which roads are downloaded, or read from a large file."""

import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import shapely

from netroute.common.arrays import Floats
from netroute.common.errors import InputError, warn
from netroute.common.files import FilePath, existing_file
from netroute.common.geo import great_circle, plane_scale
from netroute.inputs.formats.gis import in_degrees, read_features

AreaSource: TypeAlias = FilePath | Sequence[float] | shapely.Geometry

# The best path between two stops may leave their hull.
_MARGIN_M = 2000.0
_MOST_POLYGONS = 100_000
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


def read_area(source: AreaSource) -> shapely.Geometry:
    """Return the area of a box, a file of polygons or a shapely polygon, in degrees."""
    if isinstance(source, shapely.Geometry):
        area = source
    elif isinstance(source, str | os.PathLike) and (
        Path(source).expanduser().exists() or "," not in str(source)
    ):
        area = _read_polygons(existing_file(source, "area file"))
    else:
        area = _parse_box(source)
    area = shapely.make_valid(shapely.force_2d(area)).buffer(0)
    if not area.area or not np.all(np.abs(shapely.get_coordinates(area)) <= (180, 90)):
        raise InputError("The area to read must be a polygon, in degrees of lon and lat.")
    return area


def _read_polygons(path: Path) -> shapely.Geometry:
    frame = read_features(path, "Polygon", _MOST_POLYGONS)
    if not hasattr(frame, "geometry"):
        raise InputError(f"{path} holds no polygons.")
    return shapely.union_all(shapely.make_valid(in_degrees(frame.geometry, path).to_numpy()))


def _parse_box(box: Any) -> shapely.Polygon:
    with suppress(ValueError, TypeError):
        west, south, east, north = map(float, box.split(",") if isinstance(box, str) else box)
        if -180 <= west < east <= 180 and -90 <= south < north <= 90:
            return shapely.box(west, south, east, north)
    raise InputError(
        f"The area to read must be WEST,SOUTH,EAST,NORTH in degrees or a polygon, not {box!r}."
    )
