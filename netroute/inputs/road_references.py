"""How a table names roads: by their OpenStreetMap ids, or by shapes."""

import re
from typing import Any

import numpy as np
import shapely

from netroute.common.errors import InputError
from netroute.inputs.cells import is_gap, text_of
from netroute.inputs.table import Table, header_key

WAY_HEADERS = ("osm_id", "osm_way_id", "way_id", "way")
SHAPE_HEADERS = ("geometry", "wkt", "geom", "the_geom", "line")

_ID = re.compile(r"(?:(?:way|node)/|[wn])?(-?\d{1,18})(?:[.,]0+)?")


def osm_ids_of(cell: Any) -> tuple[int, ...]:
    """Parse an id such as `123` or `way/123`, or a list such as `[12, 34]` or `12; 34`."""
    if isinstance(cell, list | tuple | set | np.ndarray):
        return tuple(number for part in cell for number in osm_ids_of(part))
    text = "" if is_gap(cell) else text_of(cell)
    parts = [text] if _ID.fullmatch(text) else re.split(r"[\s;,|]+", text.strip("[]() "))
    matches = [_ID.fullmatch(part) for part in parts if part]
    if not all(matches):
        raise InputError(f"{text!r} is not an OpenStreetMap id, which is a whole number.")
    return tuple(int(match[1]) for match in matches if match)


def take_shapes(table: Table) -> list[shapely.Geometry | None]:
    """Return each row's shape in degrees, and remove the columns that held or came from it."""
    if table.geometry is not None:
        table.columns = {k: v for k, v in table.columns.items() if k not in ("lat", "lon")}
        table.columns[name := "geometry"], table.faults = list(table.geometry), []
    else:
        name = next((own for own in table.columns if header_key(own) in SHAPE_HEADERS), "geometry")
    shapes = table.parsed(name, _shape_of)
    table.columns.pop(name, None)
    return shapes


def _shape_of(cell: Any) -> shapely.Geometry | None:
    if not isinstance(cell, shapely.Geometry):
        if not (text := text_of(cell)):
            return None
        if (cell := shapely.from_wkt(text, on_invalid="ignore")) is None:
            raise InputError(f"{text[:40]!r} is not WKT, such as LINESTRING (lon lat, lon lat).")
    if not np.all(np.abs(shapely.get_coordinates(cell)) <= (180, 90)):
        raise InputError("is not in degrees of lon and lat. Set its CRS.")
    return None if cell.is_empty else shapely.force_2d(cell)


def single_line(shape: shapely.Geometry) -> shapely.LineString | None:
    """Return a shape as one line with its direction, or None if it is no such thing."""
    if isinstance(shape, shapely.MultiLineString):
        shape = shapely.line_merge(shape, directed=True)
    return shape if isinstance(shape, shapely.LineString) and shape.length else None
