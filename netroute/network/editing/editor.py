"""Applies edits to a map's source: tags on its ways, and new ways."""

from collections import Counter
from collections.abc import Callable, Mapping
from functools import cached_property
from itertools import count

import numpy as np
import shapely

from netroute.common.arrays import Floats
from netroute.common.documents import naming
from netroute.common.errors import InputError, some_of, warn
from netroute.inputs.edits import REMOVED, Edit
from netroute.network.editing.tag_checks import check_tags, overridden
from netroute.network.osm import OsmData, Tags, Way
from netroute.network.rules.ferries import is_ferry
from netroute.network.rules.tags import is_off_the_ground, is_road, read_road

_JOIN_M = 30.0  # A new road's end joins a road within this distance.
_AT_NODE_M = 3.0  # Within this distance, it joins at a node that is there already.
_OFF_THE_GROUND_M = 3.0  # A bridge counts as so much farther away than the street beneath it.


class Editor:
    """Changes `data` in place. `read_more` adds the ways with some ids, if the source has them."""

    def __init__(self, data: OsmData, scale: Floats, read_more: Callable[[set[int]], None]) -> None:
        self._data, self._scale, self._read_more = data, scale, read_more
        lowest = min(0, min(data.positions), *(way.id for way in data.ways))
        self._new_ids, self._overridden = count(lowest - 1, -1), Counter[str]()

    def apply(self, edits: Mapping[str, Edit]) -> None:
        """Apply the edits in order. Each is keyed by its name for messages."""
        named = {way for edit in edits.values() for way in edit.get("osmid", ())}
        if named and (lacking := named - self._by_id.keys()):
            self._read_more(lacking)
            del self._by_id
        mapped, drawn = len(self._data.ways), {}
        for place, edit in edits.items():
            with naming(place):
                check_tags(edit["tags"])
                if "line" in edit:
                    drawn[place] = self._draw(_shape(edit["line"], 1), edit["tags"])
                else:
                    self._set_tags(self._find(edit), edit["tags"])
        for place, index in drawn.items():
            self._join_ends(place, index, mapped)
        if self._overridden:
            cases = some_of([f"{case} on {n}" for case, n in self._overridden.most_common()])
            warn(f"On some edited roads, {cases}. Set that tag too, or remove it with {REMOVED!r}.")

    @cached_property
    def _by_id(self) -> dict[int, list[int]]:
        """The indices of the ways with each id. A graph's edge has all ids that it merged."""
        indices: dict[int, list[int]] = {}
        for index, way in enumerate(self._data.ways):
            merged = (int(own) for own in way.tags.get("osmid", "").split(";") if own.isdecimal())
            for number in {way.id, *merged}:
                indices.setdefault(number, []).append(index)
        return indices

    @cached_property
    def _lines(self) -> list[shapely.Geometry | None]:
        """Each way in metres, without the nodes that the map lacks. None unless it is a street."""
        positions, lines = self._data.positions, np.full(len(self._data.ways), None)
        owners, points = [], []
        for index, way in enumerate(self._data.ways):
            own = [positions[node] for node in way.nodes if node in positions]
            if len(own) > 1 and is_road(way.tags) and not is_ferry(way.tags):
                points += own
                owners += [index] * len(own)
        return list(shapely.linestrings(points * self._scale, indices=owners, out=lines))

    def _find(self, edit: Edit) -> list[int]:
        """Return the indices of the ways that an edit names, or that reach into its area."""
        if "osmid" in edit:
            if unknown := [str(way) for way in edit["osmid"] if way not in self._by_id]:
                raise InputError(f"the map has no road with the osmid {some_of(unknown)}.")
            return [index for way in edit["osmid"] for index in self._by_id[way]]
        area = shapely.transform(_shape(edit.get("area", ""), 2), lambda own: own * self._scale)
        shapely.prepare(area := shapely.make_valid(area))
        if not len(inside := np.flatnonzero(shapely.intersects(area, self._lines))):
            raise InputError("no road of the map lies in the polygon. Its points are (lon, lat).")
        return list(inside.tolist())

    def _set_tags(self, indices: list[int], tags: Tags) -> None:
        ways = self._data.ways
        for index in indices:
            edited = {k: v for k, v in {**ways[index].tags, **tags}.items() if v != REMOVED}
            ways[index] = ways[index]._replace(tags=edited)
            self._overridden.update(overridden(tags, edited))

    def _draw(self, line: shapely.Geometry, tags: Tags) -> int:
        """Add a way that joins no other yet, and return its index."""
        points = shapely.get_coordinates(line)
        self._lines.append(shapely.LineString(points * self._scale))
        way = Way(
            next(self._new_ids), list(map(self._add_node, points)), {"highway": "residential"}
        )
        self._data.ways.append(way)
        self._set_tags([index := len(self._data.ways) - 1], tags)
        return index

    def _add_node(self, position: Floats) -> int:
        self._data.positions[node := next(self._new_ids)] = (position[0], position[1])
        return node

    def _join_ends(self, place: str, index: int, mapped: int) -> None:
        """Join a new way's ends to the `mapped` ways of the map, or else to other new ones."""
        nodes, free = self._data.ways[index].nodes, 0
        for end in (0, -1):
            point = shapely.Point(self._data.positions[nodes[end]] * self._scale)
            gaps = shapely.distance(point, self._lines)
            near = [k for k in np.flatnonzero(gaps <= _JOIN_M).tolist() if k != index]
            choices = [
                (k >= mapped, gaps[k] + _OFF_THE_GROUND_M * is_off_the_ground(tags), k)
                for k in near
                if read_road(tags := self._data.ways[k].tags, Counter())
            ]
            if choices:
                nodes[end] = self._node_at(self._data.ways[min(choices)[2]], point)
            free += not choices
        if free == 2:
            raise InputError(
                f"{place}: the new road ends over {_JOIN_M:.0f} m from any road, at both ends. "
                "Its points are (lon, lat)."
            )
        if free:
            warn(f"{place}: the new road is a dead end, as one end is far from any road.")

    def _node_at(self, way: Way, point: shapely.Point) -> int:
        """Return the way's node nearest to a point in metres. It is added if none is near."""
        known = [node for node in way.nodes if node in self._data.positions]
        corners = [self._data.positions[node] for node in known] * self._scale
        along = np.append(0, np.cumsum(np.hypot(*np.diff(corners, axis=0).T)))
        metres = (line := shapely.LineString(corners)).project(point)
        if abs(along[nearest := np.abs(along - metres).argmin()] - metres) <= _AT_NODE_M:
            return known[int(nearest)]
        node = self._add_node(shapely.get_coordinates(line.interpolate(metres))[0] / self._scale)
        way.nodes.insert(way.nodes.index(known[np.searchsorted(along, metres) - 1]) + 1, node)
        return node


def _shape(text: str, dimensions: int) -> shapely.Geometry:
    """Parse an edit's line or area. One from a stored plan may be damaged."""
    shape = shapely.from_wkt(text, on_invalid="ignore")
    is_whole = shapely.get_dimensions(shape) == dimensions and not shape.is_empty
    if not (is_whole and np.all(np.abs(shapely.get_coordinates(shape)) <= (180, 90))):
        raise InputError("its shape is damaged.")
    return shape
