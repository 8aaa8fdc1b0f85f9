"""The road network as flat arrays, and its form in the cache."""

import json
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import shapely
from numpy.typing import NDArray

from netroute.common.arrays import Floats, Ints, Records, offsets_of, ranks_within
from netroute.common.cache import digest
from netroute.common.files import atomic
from netroute.common.geo import great_circle, plane_scale
from netroute.network.access import Rules

JUNCTION_FIELDS = [("osm_id", np.int64), ("lon", np.float64), ("lat", np.float64)]

# An edge is one direction of a road between two junctions.
EDGE_FIELDS = [
    ("tail", np.int32),
    ("head", np.int32),
    ("twin", np.int32),  # The opposite direction, or -1.
    ("way", np.int64),
    ("name", np.int32),
    ("rules", np.int32),
    ("length", np.float64),
    ("limit_kph", np.float64),
    ("road_class", np.int8),
    ("lanes", np.int8),
    ("signals", np.int16),
    ("ramp", np.bool_),
    ("local", np.bool_),  # Private or destination-only.
    ("standable", np.bool_),  # Neither motorway, ramp nor tunnel.
    ("backward", np.bool_),  # Runs against its OSM way.
]

# A state is an edge together with as much of the way there as turn restrictions depend on. State k
# is edge k with no history; the states after those exist for restrictions via ways. The flags
# relate a state to the core: the largest part in which public roads lead everywhere.
STATE_FIELDS = [
    ("edge", np.int32),
    ("from_core", np.bool_),
    ("to_core", np.bool_),
    ("public_from_core", np.bool_),
    ("public_to_core", np.bool_),
]


@dataclass(frozen=True)
class Roads:
    junctions: Records
    edges: Records
    shape_offsets: Ints  # Edge k has the points from shape_offsets[k] to shape_offsets[k + 1].
    shape_points: Floats  # (lon, lat)
    states: Records
    turns: Ints  # Rows of (state, next state).
    heavy_banned_turns: Ints  # Rows of (edge, next edge) that only lorries may not drive.
    names: list[str]
    rules: list[Rules]
    report: dict[str, int]  # What the tags gave, and what had to be assumed.

    @cached_property
    def fingerprint(self) -> str:
        # Field by field, because the padding inside a record is not part of its value.
        columns = [self.edges[name] for name, _ in EDGE_FIELDS]
        arrays = (*columns, self.shape_points, self.turns, self.heavy_banned_turns)
        return digest(json.dumps(self.rules), *(array.tobytes() for array in arrays))

    @cached_property
    def junction_positions(self) -> Floats:
        return np.column_stack([self.junctions.lon, self.junctions.lat])

    @cached_property
    def streets(self) -> Ints:
        """One edge for each road, whichever ways it may be driven."""
        return np.flatnonzero(self.edges.twin < np.arange(len(self.edges)))

    @cached_property
    def _corners(self) -> tuple[Floats, Floats]:
        points, starts = self.shape_points, self.shape_offsets[:-1]
        return np.minimum.reduceat(points, starts), np.maximum.reduceat(points, starts)

    def edges_near(self, low: Floats, high: Floats, metres: float) -> Ints:
        """Those whose bounding box comes this close to the one between two corners."""
        margin = metres / plane_scale(low[None])
        meets = (self._corners[1] >= low - margin) & (self._corners[0] <= high + margin)
        return np.flatnonzero(meets.all(axis=1))

    def shape(self, edge: int) -> Floats:
        return self.shape_points[self.shape_offsets[edge] : self.shape_offsets[edge + 1]]

    def shape_between(self, edge: int, start: float, end: float) -> Floats:
        """The part of an edge between two distances from its tail."""
        points = self.shape(edge)
        along = distances_along(points)
        ends = np.column_stack([np.interp([start, end], along, axis) for axis in points.T])
        return np.vstack([ends[0], points[(along > start) & (along < end)], ends[1]])

    def packed_shapes(self, edges: Ints) -> tuple[Ints, Floats]:
        """Offsets and points of the shapes of some edges."""
        counts = np.diff(self.shape_offsets)[edges]
        rows = np.repeat(self.shape_offsets[edges], counts) + ranks_within(counts)
        return offsets_of(counts), self.shape_points[rows]

    def lines(self, edges: Ints, scale: Floats | float = 1.0) -> NDArray[np.object_]:
        """Shapely lines, with coordinates multiplied by `scale`."""
        offsets, points = self.packed_shapes(edges)
        owners = np.repeat(np.arange(len(edges)), np.diff(offsets))
        return np.asarray(shapely.linestrings(points * scale, indices=owners))

    def save(self, path: Path) -> None:
        parts = {field.name: getattr(self, field.name) for field in fields(self)}
        text = json.dumps({name: parts.pop(name) for name in ("names", "rules", "report")})
        with atomic(path) as scratch:
            np.savez(scratch, text=np.frombuffer(text.encode(), np.uint8), **parts)

    @classmethod
    def load(cls, path: Path) -> Self:
        with np.load(path) as file:
            parts = {name: file[name] for name in file.files}
        for name in ("junctions", "edges", "states"):
            parts[name] = parts[name].view(np.recarray)
        parts |= json.loads(parts.pop("text").tobytes())
        parts["rules"] = [Rules(*values) for values in parts["rules"]]
        return cls(**parts)


def distances_along(points: Floats) -> Floats:
    """Metres from the first point of a line to each of its points."""
    return np.concatenate([[0.0], np.cumsum(great_circle(points[:-1], points[1:]))])
