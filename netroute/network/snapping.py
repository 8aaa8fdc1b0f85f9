"""Snaps each stop to a point on a road where a vehicle can arrive, stand and leave."""

from typing import Any

import numpy as np
import shapely

from netroute.common.arrays import Flags, Floats, Ints, Record, Records, records
from netroute.common.errors import InputError
from netroute.common.geo import great_circle
from netroute.network.landscape.obstacles import ObstacleIndex
from netroute.network.roads import Roads, distances_along, is_of_earlier_edition

MAX_SNAP_M = 500.0  # The greatest distance between a stop and its road.
_SEARCH_RADII_M = (100.0, 250.0, MAX_SNAP_M)
_AT_THE_KERB_M = 5.0  # A stop this near its road is not cut off from it, whatever the map shows.
_MEDIAN_M = 50.0  # How far to look for a second carriageway or track, which may run askew.
_SHARE_ON_SAME_MAP = 0.8  # Some points may lie on roads that are now read as closed.
_ON_EDGE_M = 0.5  # A vehicle this close to an edge is on it.
_MOST_DEGREES_OFF = 60.0  # The greatest angle between a bearing and a matching edge.
_TANGENT_M = 0.3  # An edge's heading at a point is measured from this far behind to this far ahead.

CUT_OFF = (
    "unreachable: the vehicle cannot arrive, stand and leave on the roads near it, or water, a "
    "railway or a motorway lies in between"
)
SNAP_FIELDS = [
    ("edge", np.int64),  # -1 where no usable road is within MAX_SNAP_M.
    ("offset", np.float64),  # Metres from the edge's tail.
    ("gap", np.float64),  # Metres from the stop to the nearest usable road.
    ("lon", np.float64),
    ("lat", np.float64),
    ("vehicle", np.bool_),  # The position of a vehicle during the day, rather than a stop.
    ("directed", np.bool_),  # It is reached and left only along its edge, with no turning round.
]


def _either_direction(roads: Roads, of_states: Flags, *, fresh: bool = False) -> Flags:
    """Flag each edge that has, or whose twin has, a state flagged in `of_states`.

    `fresh` considers only the states without history, in which a vehicle sets off.
    """
    count = len(roads.edges)
    flagged = np.flatnonzero(of_states[:count] if fresh else of_states)
    of_edges = np.bincount(roads.states.edge[flagged], minlength=count) > 0
    return np.asarray(of_edges | (of_edges[roads.edges.twin] & (roads.edges.twin >= 0)))


def usable_edges(roads: Roads) -> Flags:
    """Flag the edges where a vehicle can arrive, stand and leave."""
    return np.asarray(roads.edges.standable & _connected_edges(roads))


def _connected_edges(roads: Roads) -> Flags:
    arrives = _either_direction(roads, roads.states.from_core)
    return arrives & _either_direction(roads, roads.states.to_core, fresh=True)


class Snapper:
    """Snaps positions to a vehicle's usable roads, or to those that `among` flags."""

    def __init__(self, roads: Roads, among: Flags | bool = True) -> None:
        self._roads = roads
        self.streets = roads.streets[(usable_edges(roads) & among)[roads.streets]]
        if not len(self.streets):
            raise InputError(
                "The map has no road on which the vehicle can arrive, stand and leave."
            )
        self._tree = shapely.STRtree(roads.lines(self.streets, roads.scale))
        self._obstacles = roads.memo.get("obstacles", lambda: ObstacleIndex(roads.obstacles))

    def snap(self, positions: Floats) -> Records:
        """Snap each (lon, lat) to the nearest point that no obstacle cuts it off from."""
        points = shapely.points(positions * self._roads.scale)
        snaps = self._project(self._tree.query_nearest(points, all_matches=False)[1], positions)
        gaps = snaps["gap"]
        walks = np.flatnonzero((gaps > _AT_THE_KERB_M) & (gaps <= MAX_SNAP_M))
        blocked = walks[self._obstacles.are_blocked(positions[walks], points_of(snaps)[walks])]
        if len(blocked):
            snaps[blocked] = self._snap_on_own_side(positions[blocked], snaps[blocked])
        snaps["edge"][gaps > MAX_SNAP_M] = -1
        return snaps

    def _project(self, found: Ints, positions: Floats) -> Records:
        return _project(self._roads, self.streets[found], positions, self._tree.geometries[found])

    def _snap_on_own_side(self, positions: Floats, nearest: Records) -> Records:
        """Replace each of the `nearest` snaps by the best that crosses no obstacle, or by no edge.

        A position between two carriageways or tracks has no side, and may keep its nearest road.
        """
        are_blocked = self._obstacles.are_blocked
        behind = positions + (positions - points_of(nearest)) * (_MEDIAN_M / nearest.gap[:, None])
        fallback = np.where(are_blocked(positions, behind), nearest.edge, -1)
        nearest.edge = -1
        for radius in _SEARCH_RADII_M:  # Most find a road nearby, and spare the wider search.
            left = np.flatnonzero(nearest.edge < 0)
            points = shapely.points(positions[left] * self._roads.scale)
            point, street = self._tree.query(points, "dwithin", radius)
            options = self._project(street, positions[owner := left[point]])
            free = np.flatnonzero(~are_blocked(positions[owner], points_of(options)))
            best = free[_best_of_each(owner[free], options.gap[free])]
            nearest[owner[best]] = options[best]
        nearest.edge = np.where(nearest.edge < 0, fallback, nearest.edge)
        return nearest


def _best_of_each(owners: Ints, misfits: Floats) -> Ints:
    """Return the index of each owner's lowest misfit."""
    order = np.lexsort((misfits, owners))
    return np.asarray(order[np.unique(owners[order], return_index=True)[1]])


def snap_anywhere(roads: Roads, positions: Floats) -> Records:
    """Snap each position to the nearest road that a vehicle can reach and leave, of any kind."""
    streets = roads.streets[(_connected_edges(roads) & ~roads.is_ferry)[roads.streets]]
    snaps = nearest_points(roads, streets, positions)
    snaps.edge[snaps.gap > MAX_SNAP_M] = -1
    return snaps


def points_of(snaps: Records) -> Floats:
    return np.column_stack([snaps["lon"], snaps["lat"]])


def is_same_map(roads: Roads, fingerprint: str, points: Floats) -> bool:
    """Tell whether the roads are those with a stored fingerprint, on which these points lay.

    An earlier release read the same map to other roads, so there the points decide.
    """
    if not is_of_earlier_edition(fingerprint) or not len(points):
        return fingerprint == roads.fingerprint or is_of_earlier_edition(fingerprint)
    gaps = nearest_points(roads, roads.streets, points).gap
    return bool(np.mean(gaps <= _ON_EDGE_M) >= _SHARE_ON_SAME_MAP)


def snap_moving(
    roads: Roads, positions: Floats, bearings: Floats, metres: float, *, anywhere: bool = False
) -> Records:
    """Snap GPS fixes to the edge that fits each one's position and bearing best, if any does.

    Unless `anywhere`, that is an edge of the main network.
    """
    scale, states = roads.scale, roads.states[: len(roads.edges)]
    edges = np.flatnonzero(states.from_core & states.to_core | anywhere)
    lines, points = roads.lines(edges, scale), shapely.points(positions * scale)
    fix, near = shapely.STRtree(lines).query(points, "dwithin", metres)
    misfit = _misfit(lines[near], points[fix], bearings[fix], metres)
    best = _best_of_each(fix, misfit)
    best = best[np.isfinite(misfit[best])]
    snaps = records(len(positions), SNAP_FIELDS)
    snaps.edge = -1
    snaps[fix[best]] = _project(roads, edges[near[best]], positions[fix[best]], lines[near[best]])
    snaps.vehicle = snaps.directed = True
    return snaps


def snap_vehicle(roads: Roads, position: Floats, bearing: float | None, usual: Record) -> Record:
    """Snap a vehicle to the edge that it is driving along, even a motorway or a tunnel.

    Without a bearing, or if no edge matches it, the vehicle keeps its ordinary snap, `usual`.
    """
    edges = roads.edges_near(position, position, _ON_EDGE_M)
    edges = edges[roads.states.to_core[edges]]
    edge = None if bearing is None else edge_along(roads, edges, position, bearing, _ON_EDGE_M)
    found = (
        usual.copy() if edge is None else nearest_points(roads, np.array([edge]), position[None])[0]
    )
    found["vehicle"], found["directed"] = True, edge is not None
    return found


def edge_along(
    roads: Roads, edges: Ints, position: Floats, bearing: float | None, metres: float
) -> int | None:
    """Find the edge that best fits a position and a bearing, or None if none is within `metres`.

    An edge more than 60 degrees off the bearing does not fit.
    """
    scale = roads.scale
    lines, point = roads.lines(edges, scale), shapely.Point(position * scale)
    misfit = _misfit(lines, point, bearing, metres)
    return int(edges[misfit.argmin()]) if np.isfinite(misfit).any() else None


def _misfit(lines: Any, points: Any, bearings: Floats | float | None, metres: float) -> Floats:
    """Rate how badly lines fit points and bearings. Too far or too askew is infinitely bad."""
    gaps = shapely.distance(lines, points)
    off = 0.0 * gaps if bearings is None else _degrees_off(lines, points, bearings)
    fits = (gaps <= metres) & (off <= _MOST_DEGREES_OFF)
    return np.where(fits, gaps / metres + off / _MOST_DEGREES_OFF / 3, np.inf)


def _degrees_off(lines: Any, point: Any, bearing: Floats | float) -> Floats:
    """Compute the angle between the bearing and each line, where the line passes the point."""
    along = shapely.line_locate_point(lines, point)
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + step, 0)))
        for step in (-_TANGENT_M, _TANGENT_M)
    )
    heading = np.degrees(np.arctan2(*(ahead - behind).T))
    return np.asarray(np.abs((heading - bearing + 180) % 360 - 180))


def why_unsnapped(roads: Roads, positions: Floats, snaps: Records) -> dict[int, str]:
    """Explain, by index, why each position without an edge could not be snapped."""
    unsnapped = np.flatnonzero(snaps.edge < 0)
    if not len(unsnapped):
        return {}
    gaps = nearest_points(roads, roads.streets, positions[unsnapped]).gap
    reasons = {}
    for index, nearest in zip(unsnapped.tolist(), gaps, strict=True):
        away = f"{nearest:.0f} m" if nearest < 2000 else f"{nearest / 1000:.0f} km"
        reasons[index] = (
            CUT_OFF
            if nearest <= MAX_SNAP_M
            else f"too far from a road: {away} from the nearest, the limit is {MAX_SNAP_M:.0f} m"
        )
    return reasons


def swapped_positions(roads: Roads, positions: Floats) -> Ints:
    """Find the positions that are off the map, and would be on it with lat and lon swapped."""
    low, high = roads.shape_points.min(axis=0), roads.shape_points.max(axis=0)
    flipped = positions[:, ::-1]
    near = np.flatnonzero(((flipped > low - 0.02) & (flipped < high + 0.02)).all(axis=1))
    if not len(near):
        return near
    given, swapped = (
        nearest_points(roads, roads.streets, points[near]).gap for points in (positions, flipped)
    )
    return np.asarray(near[(given > MAX_SNAP_M) & (swapped <= MAX_SNAP_M)])


def nearest_points(roads: Roads, edges: Ints, positions: Floats) -> Records:
    """Snap each position to the nearest point on any of the edges."""
    scale = roads.scale
    lines, points = roads.lines(edges, scale), shapely.points(positions * scale)
    nearest = shapely.STRtree(lines).query_nearest(points, all_matches=False)[1]
    return _project(roads, edges[nearest], positions, lines[nearest])


def _project(roads: Roads, edges: Ints, positions: Floats, lines: Any) -> Records:
    """Snap each position to the nearest point on its own edge, whose line on the plane is given."""
    snaps, scale = records(len(positions), SNAP_FIELDS), roads.scale
    if not len(positions):
        return snaps
    on_plane = shapely.line_locate_point(lines, shapely.points(positions * scale))
    offsets, points = roads.packed_shapes(edges)
    # The segment that holds each point, found in one list of all the shapes' lengths on the plane.
    flat = np.append(0, np.cumsum(np.hypot(*np.diff(points * scale, axis=0).T)))
    reached = flat[offsets[:-1]] + on_plane
    first = np.clip(np.searchsorted(flat, reached) - 1, offsets[:-1], offsets[1:] - 2)
    share = np.clip((reached - flat[first]) / np.maximum(flat[first + 1] - flat[first], 1e-9), 0, 1)
    along = distances_along(points)
    metres = along[first] - along[offsets[:-1]] + share * (along[first + 1] - along[first])
    snapped = points[first] + share[:, None] * (points[first + 1] - points[first])
    # Rounded, so that two stops at one address get one point wherever they stand in the list.
    snaps.edge, snaps.offset = edges, np.minimum(metres.round(3), roads.edges.length[edges])
    snaps.lon, snaps.lat = snapped.round(9).T
    snaps.gap = great_circle(positions, snapped)
    return snaps
