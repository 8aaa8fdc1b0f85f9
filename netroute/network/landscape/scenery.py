"""Water, parks and railways, which make a city recognisable on the map. No plan depends on them."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.polygon import orient

from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.network.landscape.sea import sea_within
from netroute.network.osm import OsmData, Tags

_TagsByKind = dict[str, dict[str, tuple[str, ...]]]

# The values of each key that make an area or a line of each kind.
AREA_TAGS: _TagsByKind = {
    "park": {"leisure": ("park",), "landuse": ("cemetery", "recreation_ground")},
    "water": {"natural": ("water",), "waterway": ("riverbank", "dock"), "landuse": ("reservoir",)},
}
LINE_TAGS: _TagsByKind = {
    "river": {"waterway": ("river", "canal")},
    "railway": {"railway": ("rail", "light_rail", "subway", "narrow_gauge")},
    "coast": {"natural": ("coastline",)},
}
SCENERY_KEYS = {key for keys in (AREA_TAGS | LINE_TAGS).values() for key in keys}
# In drawing order. The coast is not drawn, but the sea that it bounds.
KINDS = ("sea", "park", "water", "river", "railway")

_SEA_MARGIN_DEGREES = 0.02  # The sea is drawn this far beyond the outermost roads.
_TOLERANCE_DEGREES = 2e-5  # About 2 m.


class Scenery(NamedTuple):
    """Lines and the rings of areas, packed like the shapes of edges.

    An area's outline runs counterclockwise, and its holes clockwise.
    """

    offsets: Ints
    points: Floats  # (lon, lat)
    kinds: Ints  # By line: an index in KINDS.


def scenery_kind(tags: Tags) -> str | None:
    """Return the key in AREA_TAGS or LINE_TAGS that the tags match. None for what lies hidden."""
    if tags.get("tunnel", "no") != "no" or tags.get("location") == "underground":
        return None
    for kind, keys in (*AREA_TAGS.items(), *LINE_TAGS.items()):
        if any(tags.get(key) in values for key, values in keys.items()):
            return kind
    return None


def area_kind(tags: Tags) -> str | None:
    """Return the kind of area that a relation outlines, or None if it outlines no scenery."""
    kind = scenery_kind(tags)
    return kind if tags.get("type") == "multipolygon" and kind in AREA_TAGS else None


def find_scenery(data: OsmData, road_points: Floats) -> Scenery:
    """Assemble a map's scenery. An area that a clipped extract has cut open is left out."""
    shapes: dict[str, list[Any]] = {kind: [] for kind in (*KINDS, "coast")}
    for kind, ways in data.scenery:
        lines = [shapely.linestrings(run) for nodes in ways for run in data.mapped_lines(nodes)]
        if kind in AREA_TAGS and lines:
            lines = list(_rings_of(_area_within(lines)))
        shapes[kind] += lines
    low, high = road_points.min(axis=0), road_points.max(axis=0)
    frame = shapely.box(*(low - _SEA_MARGIN_DEGREES), *(high + _SEA_MARGIN_DEGREES))
    shapes["sea"] = list(_rings_of(sea_within(frame, shapes["coast"], road_points)))
    drawn = np.array([line for kind in KINDS for line in shapes[kind]], object)
    drawn = shapely.simplify(drawn, _TOLERANCE_DEGREES)
    return Scenery(
        offsets_of(shapely.get_num_coordinates(drawn)),
        shapely.get_coordinates(drawn),
        np.repeat(np.arange(len(KINDS)), [len(shapes[kind]) for kind in KINDS]),
    )


def _area_within(lines: list[Any]) -> Any:
    """Build the area that lines enclose. Empty if a ring is open, or its holes would fill."""
    outline = shapely.multilinestrings(lines)
    return shapely.build_area(outline) if outline.boundary.is_empty else shapely.Polygon()


def _rings_of(area: Any) -> Iterator[Any]:
    """Yield the outlines and the holes of an area's polygons, in opposite directions."""
    for polygon in shapely.get_parts(area):
        if not polygon.is_empty:
            yield from shapely.get_rings(orient(polygon))
