"""A fine grid over the map, in which each cell knows the nearest point of a usable road.

It is made tile by tile as isochrones need it. A cell does not depend on which tiles are asked for.
"""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy import ndimage

from netroute.common.arrays import Flags, Floats, Ints, ranks_within
from netroute.common.memo import Memo
from netroute.network.landscape.scenery import KINDS
from netroute.network.packed_lines import unpack_lines
from netroute.network.roads import Roads, distances_along

CELL_M = 32.0
TILE = 64  # Cells along a side.
AWAY_M = 200.0  # An area extends so far from its roads.
FAR_M = 1e6  # The gap of a cell in the water, beyond it, or without a road.

_MARGIN = int(AWAY_M // CELL_M) + 4  # Cells beyond a tile whose roads count.
_SAMPLE_M = 8.0
_TILES_KEPT = 4000  # Of 50 kB each.


class Tile(NamedTuple):
    """Arrays by [north, east]."""

    edge: NDArray[np.int32]  # One of `Roads.streets`.
    offset: NDArray[np.float32]
    gap: NDArray[np.float32]


class RoadGrid:
    """Cell (j, i) has its middle at (i, j) times `CELL_M`, on the map's plane."""

    def __init__(self, roads: Roads, streets: Ints) -> None:
        self._roads, self._streets, self._tiles = roads, streets, Memo(_TILES_KEPT)
        self._street_tree = shapely.STRtree(lines := roads.lines(streets, roads.scale))
        bounds = shapely.bounds(lines) + _MARGIN * CELL_M * np.array([-1, -1, 1, 1])
        corners = np.floor(bounds / (CELL_M * TILE)).astype(np.int64)
        self._boxes, box = np.unique(corners, axis=0, return_inverse=True)
        # By edge, the box of tiles that it has cells in. The last entry takes the missing twins.
        self._box_of = np.full(len(roads.edges) + 1, len(self._boxes))
        self._box_of[streets] = self._box_of[roads.edges.twin[streets]] = box.ravel()
        scenery = roads.scenery
        drawn = (
            unpack_lines(scenery.offsets, scenery.points * roads.scale)
            if len(scenery.kinds)
            else np.empty(0, object)
        )
        is_water = np.isin(scenery.kinds, [KINDS.index("sea"), KINDS.index("water")])
        rings = drawn[is_water & (shapely.get_num_coordinates(drawn) > 3)]
        self._waters = shapely.STRtree([shapely.Polygon(ring.coords) for ring in rings])
        self._windings = np.where(shapely.is_ccw(rings), 1, -1).astype(np.int8)
        self._rivers = shapely.STRtree(drawn[scenery.kinds == KINDS.index("river")])
        shapely.prepare(self._waters.geometries)

    def tiles_near(self, edges: Ints) -> Ints:
        """List the (north, east) of the tiles with cells that may belong to these edges."""
        is_used = np.bincount(self._box_of[edges], minlength=len(self._boxes) + 1)[:-1] > 0
        found = {
            (north, east)
            for west, south, last_east, last_north in self._boxes[is_used].tolist()
            for north in range(south, last_north + 1)
            for east in range(west, last_east + 1)
        }
        return np.array(sorted(found), np.int64).reshape(-1, 2)

    def tile(self, north: int, east: int) -> Tile:
        return self._tiles.get((north, east), lambda: self._make_tile(north, east))

    def _make_tile(self, north: int, east: int) -> Tile:
        first, size = TILE * np.array([east, north]) - _MARGIN, TILE + 2 * _MARGIN
        frame = shapely.box(*(first * CELL_M), *((first + size) * CELL_M))
        edges, offsets, points = self._sample(
            self._streets[np.sort(self._street_tree.query(frame))]
        )
        cells, inside = _cells_of(points, first, size)
        if not len(inside):
            return Tile(
                *(np.full((TILE, TILE), v, t) for v, t in ((0, "i4"), (0, "f4"), (FAR_M, "f4")))
            )
        # Of the samples in one cell, the one nearest to its middle is written last.
        off_centre = np.hypot(*(points[inside] / CELL_M - first - cells).T)
        order, owner = np.argsort(-off_centre, kind="stable"), np.full((size, size), -1)
        owner[cells[order, 1], cells[order, 0]] = inside[order]
        nearest = tuple(ndimage.distance_transform_edt(owner < 0, None, False, True))
        x, y = np.meshgrid(*((start + np.arange(size)) * CELL_M for start in first))
        sample = owner[nearest]
        gap = np.hypot(x - points[sample, 0], y - points[sample, 1])
        water = self._find_water(frame, first, x, y)
        gap[_is_across(water, nearest, (gap > CELL_M) & (gap < _MARGIN * CELL_M))] = FAR_M
        core = (slice(_MARGIN, -_MARGIN),) * 2
        return Tile(
            edges[sample[core]].astype("i4"),
            offsets[sample[core]].astype("f4"),
            gap[core].astype("f4"),
        )

    def _sample(self, streets: Ints) -> tuple[Ints, Floats, Floats]:
        """Return the edge, the offset and the place on the plane of points along some streets."""
        if not len(streets):
            return streets, np.empty(0), np.empty((0, 2))
        roads, (starts, shapes) = self._roads, self._roads.packed_shapes(streets)
        lengths, along = roads.edges.length[streets], distances_along(shapes)
        counts = (lengths // _SAMPLE_M).astype(np.int64) + 1
        offsets = (ranks_within(counts) + 0.5) * np.repeat(lengths / counts, counts)
        metres = np.repeat(along[starts[:-1]], counts) + offsets
        points = np.column_stack([np.interp(metres, along, axis) for axis in shapes.T])
        return np.repeat(streets, counts), offsets, points * roads.scale

    def _find_water(self, frame: shapely.Polygon, first: Ints, x: Floats, y: Floats) -> Flags:
        """Flag the cells in a lake, the sea or a river."""
        winding = np.zeros(x.shape, np.int8)
        for number in self._waters.query(frame):
            west, south, east, north = (water := self._waters.geometries[number]).bounds
            near = (west <= x) & (x <= east) & (south <= y) & (y <= north)
            winding[near] += self._windings[number] * shapely.contains_xy(water, x[near], y[near])
        rivers = shapely.clip_by_rect(
            self._rivers.geometries[self._rivers.query(frame)], *frame.buffer(CELL_M).bounds
        )
        cells, _ = _cells_of(
            shapely.get_coordinates(shapely.segmentize(rivers, _SAMPLE_M)), first, len(x)
        )
        winding[cells[:, 1], cells[:, 0]] = 1
        # Corners are filled, so that no straight line slips through a river.
        winding[cells[1:, 1], cells[:-1, 0]] |= np.abs(np.diff(cells, axis=0)).max(axis=1) == 1
        return np.asarray(winding > 0)


def _is_across(water: Flags, nearest: tuple[Ints, ...], among: Flags) -> Flags:
    """Flag the cells in the water, and those that water parts from their nearest road's cell.

    A road that is in the water itself, on a bridge or a quay, counts for both banks.
    """
    is_across = water & among
    if water.any():
        cells = np.nonzero(among & ~water & ~water[nearest])
        way = [road[cells] - own for road, own in zip(nearest, cells, strict=True)]
        for share in np.linspace(0, 1, 2 * _MARGIN):
            north, east = np.rint(np.add(cells, share * np.array(way))).astype(int)
            is_across[cells] |= water[north, east]
    return is_across


def _cells_of(points: Floats, first: Ints, size: int) -> tuple[Ints, Ints]:
    """Return the (east, north) cells of the points within a square, and those points' indices."""
    cells = np.rint(points / CELL_M).astype(np.int64) - first
    inside = np.flatnonzero(((cells >= 0) & (cells < size)).all(axis=1))
    return cells[inside], inside
