"""The area within some minutes of a place.

A point counts as reached when the nearest point of a road is, as a vehicle would stand there
for it. The area is a contour of those times on a grid.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from contourpy import contour_generator
from numpy.typing import NDArray
from scipy.optimize import brentq

from netroute.common.arrays import Floats, Ints, Records, offsets_of, records
from netroute.common.clock import DAY
from netroute.common.jit import inline, kernel
from netroute.common.workers import Workers
from netroute.network.snapping import points_of
from netroute.questions.road_grid import AWAY_M, CELL_M, TILE, RoadGrid, Tile
from netroute.routing.in_time import Reach, reach_of
from netroute.routing.road_model import RoadModel
from netroute.routing.router import Router
from netroute.routing.standing import kerbs_of
from netroute.traffic.days import own_variance
from netroute.traffic.demand import SLOT_S
from netroute.traffic.ranges import leg_quantile

Field = NDArray[np.float32]

_BLEND_S = 30.0  # Times within this of the limit place the outline between two cells.
_SPOT_M = 10.0  # Every area holds this much round its place, and the way to its road.


_ROW_FIELDS = [(name, np.float32) for name in ("seconds", "pace", "first_m", "last_m")]
_EDGE_FIELDS = [
    ("first_row", np.int32),
    ("end_row", np.int32),
    ("twin", np.int32),
    ("length", "f4"),
]


class _Times(NamedTuple):
    """A `Reach` as the kernel reads it, with the delays of stopping."""

    rows: Records  # With `_ROW_FIELDS`, sorted by edge.
    edges: Records  # With `_EDGE_FIELDS`.
    stop_s: float
    turn_round_s: float


def _times_of(model: RoadModel, reach: Reach) -> _Times:
    def blank_edges() -> Records:
        edges = records(len(model.roads.edges), _EDGE_FIELDS)
        edges.twin, edges.length = model.roads.edges.twin, model.roads.edges.length
        return edges

    edges, delays = model.derived("blank edges", blank_edges).copy(), model.traffic.all_delays
    order, rows = np.argsort(reach.edges), records(len(reach.edges), _ROW_FIELDS)
    for name, _ in _ROW_FIELDS:
        rows[name] = getattr(reach, name)[order]
    first = offsets_of(np.bincount(reach.edges, minlength=len(edges)))
    edges.first_row, edges.end_row = first[:-1], first[1:]
    return _Times(rows, edges, delays.start_stop_s / 2, delays.turn_round_s)


def mean_seconds(model: RoadModel, seconds: float, time: float, chance: float | None) -> float:
    """Return the mean time of the city's usual trip that takes so many seconds with a chance."""
    if chance is None:
        return seconds
    speeds, slot = model.speeds, int(time % DAY // SLOT_S)
    share = (speeds.use @ speeds.citywide_sd[:, slot]) / (speeds.use @ speeds.mean[:, slot])

    def excess(mean_s: float) -> float:
        mean = np.array([mean_s])
        local_sd = np.sqrt(own_variance(model.variation, mean))
        return float(
            leg_quantile(speeds.quantiles, mean, share * mean, local_sd, chance)[0] - seconds
        )

    return float(brentq(excess, 1e-6, DAY, xtol=0.01)) if excess(DAY) > 0 else float(DAY)


def areas_around(
    router: Router, stop: int, position: Floats, time: float, limits: list[float], *, towards: bool
) -> list[Any]:
    """Return the area in (lon, lat) within each limit in seconds, from a stop or towards it."""
    model, roads = router.model, router.model.roads
    grid = model.derived("grid", lambda: RoadGrid(roads, kerbs_of(model).snapper.streets))
    reach = reach_of(router, stop, time, max(limits) + _BLEND_S, towards=towards)
    times = _times_of(model, reach)
    soonest = reach.seconds + np.minimum(reach.pace * reach.first_m, reach.pace * reach.last_m)
    ends = np.array([position, points_of(router.snaps)[stop]]) * roads.scale
    spot = shapely.LineString(ends).buffer(_SPOT_M, quad_segs=3)

    def area_within(limit: float) -> Any:
        tiles = grid.tiles_near(reach.edges[soonest <= limit + _BLEND_S])
        area = _with_spot(_outline(grid, tiles, times, limit), spot)
        return shapely.transform(area, lambda points: points / roads.scale)

    # The largest takes the longest, and so starts first.
    return list(Workers().map(lambda k: area_within(limits[~k]), len(limits)))[::-1]


def _outline(grid: RoadGrid, tiles: Ints, times: _Times, limit: float) -> NDArray[np.object_]:
    """Return the polygons within a limit, on the map's plane."""
    if not len(tiles):
        return np.empty(0, object)
    low = tiles.min(axis=0)
    shape = (tiles.max(axis=0) - low + 1) * TILE + 4  # With a border that lies outside.
    margins = np.full(shape, -1, np.float32)
    for (north, east), (row, column) in zip(tiles.tolist(), (tiles - low) * TILE + 2, strict=True):
        _rate_cells(
            grid.tile(north, east), times, limit, margins[row : row + TILE, column : column + TILE]
        )
    rows, columns = (np.flatnonzero(margins.max(axis=axis) > 0) for axis in (1, 0))
    if not len(rows):
        return np.empty(0, object)
    corner = np.array([columns[0], rows[0]]) - 2
    margins = margins[corner[1] : rows[-1] + 3, corner[0] : columns[-1] + 3]
    smooth = np.full(margins.shape, -1.0)
    _blur(margins, smooth)
    # "threaded" lets other threads run meanwhile.
    # The level is no value that a cell can have, which would make outlines touch.
    contours = contour_generator(
        z=smooth, name="threaded", fill_type="ChunkCombinedOffsetOffset"
    ).filled(1e-4 / 3, 2)
    points, rings, polygons = (parts[0] for parts in contours)
    if points is None:
        return np.empty(0, object)
    metres = np.round(points + (low[::-1] * TILE - 2 + corner), 5) * CELL_M
    offsets = rings.astype(np.int64), polygons.astype(np.int64)  # type: ignore[union-attr]
    return np.asarray(shapely.from_ragged_array(shapely.GeometryType.POLYGON, metres, offsets))


def _with_spot(polygons: NDArray[np.object_], spot: shapely.Polygon) -> Any:
    meets = shapely.intersects(spot, polygons)
    if not shapely.covers(polygons[meets], spot).any():
        joined = shapely.get_parts(shapely.union_all([spot, *polygons[meets]]))
        polygons = np.append(joined, polygons[~meets])
    return polygons[0] if len(polygons) == 1 else shapely.multipolygons(polygons)


@kernel
def _rate_cells(tile: Tile, times: _Times, limit: float, margins: Field) -> None:
    """Rate each cell from -1 to 1. It lies inside if that is above 0."""
    for north in range(TILE):
        for east in range(TILE):
            gap, edge, offset = (
                tile.gap[north, east],
                tile.edge[north, east],
                tile.offset[north, east],
            )
            if gap < AWAY_M + 2 * CELL_M:
                seconds = _seconds_to(times, edge, offset)
                twin = times.edges[edge].twin
                if twin >= 0:
                    across = _seconds_to(times, twin, times.edges[edge].length - offset)
                    seconds = min(seconds, across + times.turn_round_s)
                in_time = (limit - seconds - times.stop_s) / _BLEND_S
                margins[north, east] = max(min(in_time, (AWAY_M - gap) / (2 * CELL_M), 1.0), -1.0)


@inline
def _seconds_to(times: _Times, edge: int, offset: float) -> float:
    least = np.inf
    for number in range(times.edges[edge].first_row, times.edges[edge].end_row):
        row = times.rows[number]
        if row.first_m <= offset <= row.last_m:
            least = min(least, row.seconds + row.pace * offset)
    return least


@kernel
def _blur(values: Field, out: Floats) -> None:
    """Mix each inner cell with its neighbours, which rounds off the grid's steps."""
    for row in range(1, len(values) - 1):
        above, own, below, result = values[row - 1], values[row], values[row + 1], out[row]
        for k in range(1, len(own) - 1):
            sides = above[k] + below[k] + own[k - 1] + own[k + 1]
            corners = above[k - 1] + above[k + 1] + below[k - 1] + below[k + 1]
            result[k] = (4 * own[k] + 2 * sides + corners) / 16
