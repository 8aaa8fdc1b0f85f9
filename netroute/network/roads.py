"""The road network as flat arrays, and its form in the cache."""

import json
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from netroute.common.array_cache import Arrays
from netroute.common.arrays import Flags, Floats, Ints, Records, offsets_of, ranks_within
from netroute.common.cache import digest
from netroute.common.geo import great_circle, plane_scale
from netroute.common.memo import Memo
from netroute.network.landscape.obstacles import Obstacles
from netroute.network.landscape.scenery import Scenery
from netroute.network.origins import Origins
from netroute.network.packed_lines import unpack_lines
from netroute.network.rules.access import Rules, TagPairs, rules_from_json
from netroute.network.rules.tags import ROAD_CLASSES

# Fingerprints start with this. Raise it when a map's tags come to be read in another way, so that
# what users have stored is not taken to be of another map.
_EDITION = "3:"
_MOST_DERIVED = 30  # Enough for the hierarchy, and a few vehicles in a few kinds of traffic.
_AS_JSON = ("names", "rules", "turn_rules", "report")
_ARRAY_GROUPS: dict[str, Any] = {"origins": Origins, "obstacles": Obstacles, "scenery": Scenery}

JUNCTION_FIELDS = [("osm_id", np.int64), ("lon", np.float64), ("lat", np.float64)]

# An edge is one direction of a road between two junctions.
EDGE_FIELDS = [
    ("tail", np.int32),  # The junction at its start.
    ("head", np.int32),  # The junction at its end.
    ("twin", np.int32),  # The opposite direction, or -1.
    ("way", np.int64),  # The OSM id of its first way. `Roads.origins` has all.
    ("name", np.int32),  # An index in `Roads.names`.
    ("rules", np.int32),  # An index in `Roads.rules`.
    ("length", np.float64),
    ("limit_kph", np.float64),
    ("road_class", np.int8),  # An index in ROAD_CLASSES.
    ("lanes", np.int8),  # In this direction.
    ("signals", np.int16),  # The number of traffic lights.
    ("ramp", np.bool_),
    ("local", np.bool_),  # Private or destination-only.
    ("standable", np.bool_),  # A vehicle may stop here: see `tags.Road`.
    ("backward", np.bool_),  # Runs against its OSM way.
]

# A state is an edge, plus as many of the edges driven before it as turn restrictions depend on.
# State k is edge k with no history. Further states exist only for restrictions via ways. The core
# is the largest strongly connected component of the public roads, or that of a day's depot.
STATE_FIELDS = [
    ("edge", np.int32),
    ("from_core", np.bool_),  # The state can be reached from the core.
    ("to_core", np.bool_),  # The core can be reached from the state.
    ("public_from_core", np.bool_),  # As `from_core`, on public roads alone.
    ("public_to_core", np.bool_),  # As `to_core`, on public roads alone.
]


# What makes a vehicle slow down on an edge, apart from traffic lights.
CONTROL_FIELDS = [("stop_signs", np.int8), ("give_way_signs", np.int8), ("roundabout", np.bool_)]


@dataclass(frozen=True)
class Roads:
    """A road network: junctions, directed edges with their shapes, and the allowed turns."""

    junctions: Records  # With JUNCTION_FIELDS.
    edges: Records  # With EDGE_FIELDS.
    controls: Records  # By edge. They change times, not ways, so the fingerprint leaves them out.
    shape_offsets: Ints  # Edge k has the points from shape_offsets[k] to shape_offsets[k + 1].
    shape_points: Floats  # (lon, lat)
    states: Records  # With STATE_FIELDS.
    turns: Ints  # Rows of (state, next state).
    restricted_turns: Ints  # Rows of (state, next state, rule): banned for some vehicles or hours.
    turn_rules: list[tuple[TagPairs, bool]]  # For each rule, what `binding_minutes` takes.
    origins: Origins
    obstacles: Obstacles
    scenery: Scenery
    names: list[str]  # The distinct street names.
    rules: list[Rules]  # The distinct rules. The first is NO_RULES.
    # Counts of the tags that were read, imputed and unreadable, and of each unreadable key=value.
    report: dict[str, int]
    # What has been derived from the map. A vehicle's version of the roads shares it.
    memo: Memo = field(default_factory=lambda: Memo(_MOST_DERIVED), compare=False, repr=False)

    @cached_property
    def fingerprint(self) -> str:
        """A digest that tells whether two networks are the same."""
        # Field by field, because the padding inside a record is not part of its value.
        columns = [self.edges[name] for name, _ in EDGE_FIELDS]
        arrays = (*columns, self.shape_points, self.turns, self.restricted_turns)
        rules = json.dumps([self.rules, self.turn_rules])
        return _EDITION + digest(rules, *(array.tobytes() for array in arrays))

    @property
    def is_ferry(self) -> Flags:
        """By edge."""
        return np.asarray(np.array([rules.is_ferry for rules in self.rules])[self.edges.rules])

    @cached_property
    def junction_positions(self) -> Floats:
        """The (lon, lat) of each junction."""
        return np.column_stack([self.junctions.lon, self.junctions.lat])

    @cached_property
    def scale(self) -> Floats:
        """The metres in a degree east and in one north, on the plane that the map is laid on."""
        return plane_scale(self.junction_positions)

    @cached_property
    def place(self) -> tuple[float, float]:
        """The (lat, lon) of the map's middle, which tells its country and its time zone."""
        lon, lat = np.median(self.junction_positions, axis=0).round(3).tolist()
        return lat, lon

    @cached_property
    def streets(self) -> Ints:
        """One edge for each road, so that a two-way road counts once."""
        return np.flatnonzero(self.edges.twin < np.arange(len(self.edges)))

    @cached_property
    def components(self) -> Ints:
        """By edge, the number of its connected piece of the map, from 0 for the longest."""
        edges, size = self.edges, len(self.junctions)
        links = coo_array((np.ones(len(edges)), (edges.tail, edges.head)), shape=(size, size))
        pieces = connected_components(links, directed=False)[1][edges.tail]
        return np.asarray(np.argsort(np.argsort(-np.bincount(pieces, edges.length)))[pieces])

    @cached_property
    def states_by_edge(self) -> tuple[Ints, Ints]:
        """The states in the order of their edges, and where those of each edge start."""
        edges = self.states.edge
        return np.argsort(edges, kind="stable"), offsets_of(np.bincount(edges))

    @cached_property
    def _lengths(self) -> Floats:
        """The edges' lengths as a plain array, which is much quicker to index than the records."""
        return np.array(self.edges.length)

    @cached_property
    def _bounding_boxes(self) -> tuple[Floats, Floats]:
        """The south-west and the north-east corner of each edge."""
        points, starts = self.shape_points, self.shape_offsets[:-1]
        return np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)

    @cached_property
    def branches(self) -> Ints:
        """The number of streets that meet at each junction. Service roads are not counted."""
        streets = self.edges[self.streets]
        streets = streets[streets.road_class < ROAD_CLASSES.index("service")]
        return np.bincount(np.append(streets.tail, streets.head), minlength=len(self.junctions))

    def edges_near(self, low: Floats, high: Floats, metres: float) -> Ints:
        """Find the edges whose bounding box is within `metres` of the box from `low` to `high`."""
        margin = metres / plane_scale(low[None])
        meets = (self._bounding_boxes[1] >= low - margin) & (
            self._bounding_boxes[0] <= high + margin
        )
        return np.flatnonzero(meets.all(axis=1))

    def way_ids(self, edges: Ints) -> list[int | list[int]]:
        """Return each edge's OSM way id, or the list of them where ways were merged."""
        ends = zip(
            self.shape_offsets[edges].tolist(), self.shape_offsets[edges + 1].tolist(), strict=True
        )
        ids = (list(dict.fromkeys(self.origins.ways[first:end].tolist())) for first, end in ends)
        return [own if len(own) > 1 else own[0] for own in ids]

    def ways_at(self, edges: Ints, offsets: Floats) -> Ints:
        """Return the id of the OSM way at so many metres along each edge."""
        along, first = distances_along(self.shape_points), self.shape_offsets[edges]
        point = np.searchsorted(along, along[first] + offsets, side="right") - 1
        return np.asarray(
            self.origins.ways[np.clip(point, first, self.shape_offsets[edges + 1] - 1)]
        )

    def shape(self, edge: int) -> Floats:
        """Return an edge's (lon, lat) points, from tail to head."""
        return self.shape_points[self.shape_offsets[edge] : self.shape_offsets[edge + 1]]

    def shape_between(self, edge: int, start: float, end: float) -> Floats:
        """Return the points of an edge between two distances from its tail."""
        points = self.shape(edge)
        if start == 0 and end == self._lengths[edge]:
            return points
        along = distances_along(points)
        ends = np.column_stack([np.interp([start, end], along, axis) for axis in points.T])
        return np.vstack([ends[0], points[(along > start) & (along < end)], ends[1]])

    def packed_shapes(self, edges: Ints) -> tuple[Ints, Floats]:
        """Return the shapes of some edges, packed like `shape_offsets` and `shape_points`."""
        counts = self.shape_offsets[edges + 1] - self.shape_offsets[edges]
        rows = np.repeat(self.shape_offsets[edges], counts) + ranks_within(counts)
        return offsets_of(counts), self.shape_points[rows]

    def lines(self, edges: Ints, scale: Floats | float = 1.0) -> NDArray[np.object_]:
        """Make a shapely line for each edge, with coordinates multiplied by `scale`."""
        offsets, points = self.packed_shapes(edges)
        return unpack_lines(offsets, points * scale)

    def to_arrays(self) -> Arrays:
        parts = {part.name: getattr(self, part.name) for part in fields(self) if part.compare}
        text = json.dumps({name: parts.pop(name) for name in _AS_JSON})
        for group in _ARRAY_GROUPS:
            parts |= {f"{group}_{name}": a for name, a in parts.pop(group)._asdict().items()}
        return parts | {"text": np.frombuffer(text.encode(), np.uint8)}

    @classmethod
    def from_arrays(cls, parts: Arrays) -> Self:
        for name in ("junctions", "edges", "controls", "states"):
            parts[name] = parts[name].view(np.recarray)
        parts |= json.loads(parts.pop("text").tobytes())
        parts["rules"] = list(map(rules_from_json, parts["rules"]))
        parts["turn_rules"] = [
            (tuple(map(tuple, tags)), only) for tags, only in parts["turn_rules"]
        ]
        for group, kind in _ARRAY_GROUPS.items():
            parts[group] = kind(*(parts.pop(f"{group}_{name}") for name in kind._fields))
        return cls(**parts)


def is_of_earlier_edition(fingerprint: str) -> bool:
    """Tell whether roads with this fingerprint were read by other rules than today's."""
    return not fingerprint.startswith(_EDITION)


def distances_along(points: Floats) -> Floats:
    """Compute the metres from the first point of a line to each of its points."""
    return np.concatenate([[0.0], np.cumsum(great_circle(points[:-1], points[1:]))])
