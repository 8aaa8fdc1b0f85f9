"""Puts each stop on a point of a road where a van can arrive, stand and leave."""

from typing import Any

import numpy as np
import shapely

from netroute.common.arrays import Flags, Floats, Ints, Record, Records, records
from netroute.common.errors import InputError
from netroute.common.geo import great_circle, plane_scale
from netroute.network.roads import Roads, distances_along

MAX_SNAP_M = 500.0
_ON_EDGE_M = 0.5
_MOST_DEGREES_OFF = 60.0
_TANGENT_M = 0.3

SNAP_FIELDS = [
    ("edge", np.int64),  # -1 where no usable road is within MAX_SNAP_M.
    ("offset", np.float64),  # Metres from the edge's tail.
    ("gap", np.float64),  # Metres from the stop to the nearest usable road.
    ("lon", np.float64),
    ("lat", np.float64),
    ("vehicle", np.bool_),  # No stop, but where a vehicle is during the day.
    ("directed", np.bool_),  # It can go on only along its edge, not turn round.
]


def either_direction(roads: Roads, of_states: Flags, *, fresh: bool = False) -> Flags:
    """For each edge, whether it or its twin has a state with this flag.

    A van that sets off has no history, so `fresh` looks only at the states without one.
    """
    count = len(roads.edges)
    flagged = np.flatnonzero(of_states[:count] if fresh else of_states)
    of_edges = np.bincount(roads.states.edge[flagged], minlength=count) > 0
    return np.asarray(of_edges | (of_edges[roads.edges.twin] & (roads.edges.twin >= 0)))


def snap(roads: Roads, positions: Floats) -> Records:
    """The nearest usable point for each (lon, lat)."""
    usable = roads.edges.standable & either_direction(roads, roads.states.from_core)
    usable &= either_direction(roads, roads.states.to_core, fresh=True)
    if not usable.any():
        raise InputError("The map has no road on which the vehicle can arrive, stand and leave.")
    snaps = _nearest(roads, roads.streets[usable[roads.streets]], positions)
    snaps.edge[snaps.gap > MAX_SNAP_M] = -1
    return snaps


def snap_vehicle(roads: Roads, position: Floats, bearing: float | None, usual: Record) -> Record:
    """A vehicle with a bearing is on its edge as it drives, be that a motorway or a tunnel."""
    edges = roads.edges_near(position, position, _ON_EDGE_M)
    edges = edges[roads.states.to_core[edges]]
    edge = None if bearing is None else edge_along(roads, edges, position, bearing, _ON_EDGE_M)
    found = usual.copy() if edge is None else _nearest(roads, np.array([edge]), position[None])[0]
    found["vehicle"], found["directed"] = True, edge is not None
    return found


def edge_along(
    roads: Roads, edges: Ints, position: Floats, bearing: float | None, metres: float
) -> int | None:
    """The edge that passes closest, within so many metres and in about that direction."""
    scale = plane_scale(roads.junction_positions)
    lines, point = roads.lines(edges, scale), shapely.Point(position * scale)
    gaps = shapely.distance(lines, point)
    off = 0.0 * gaps if bearing is None else _degrees_off(lines, point, bearing)
    fitting = np.flatnonzero((gaps <= metres) & (off <= _MOST_DEGREES_OFF))
    misfit = gaps / metres + off / _MOST_DEGREES_OFF / 3
    return int(edges[fitting[misfit[fitting].argmin()]]) if len(fitting) else None


def _degrees_off(lines: Any, point: shapely.Point, bearing: float) -> Floats:
    along = shapely.line_locate_point(lines, point)
    behind, ahead = (
        shapely.get_coordinates(shapely.line_interpolate_point(lines, np.maximum(along + step, 0)))
        for step in (-_TANGENT_M, _TANGENT_M)
    )
    heading = np.degrees(np.arctan2(*(ahead - behind).T))
    return np.asarray(np.abs((heading - bearing + 180) % 360 - 180))


def why_unsnapped(roads: Roads, positions: Floats, snaps: Records) -> dict[int, str]:
    """The reason for each position that found no road."""
    lost = np.flatnonzero(snaps.edge < 0)
    if not len(lost):
        return {}
    any_road = _nearest(roads, roads.streets, positions[lost]).gap
    reasons = {}
    for index, nearest in zip(lost.tolist(), any_road, strict=True):
        away = f"{nearest:.0f} m" if nearest < 2000 else f"{nearest / 1000:.0f} km"
        reasons[index] = (
            "unreachable: the vehicle cannot arrive, stand and leave on the roads near it"
            if nearest <= MAX_SNAP_M
            else f"too far from a road: {away} from the nearest, the limit is {MAX_SNAP_M:.0f} m"
        )
    return reasons


def swapped_positions(roads: Roads, positions: Floats) -> Ints:
    """The positions that are off the map, and would be on it with lat and lon swapped."""
    low, high = roads.shape_points.min(axis=0), roads.shape_points.max(axis=0)
    turned = positions[:, ::-1]
    near = np.flatnonzero(((turned > low - 0.02) & (turned < high + 0.02)).all(axis=1))
    if not len(near):
        return near
    given, swapped = (_nearest(roads, roads.streets, way[near]).gap for way in (positions, turned))
    return np.asarray(near[(given > MAX_SNAP_M) & (swapped <= MAX_SNAP_M)])


def _nearest(roads: Roads, edges: Ints, positions: Floats) -> Records:
    scale = plane_scale(roads.junction_positions)
    lines, points = roads.lines(edges, scale), shapely.points(positions * scale)
    found = shapely.STRtree(lines).query_nearest(points, all_matches=False)[1]
    on_plane = shapely.line_locate_point(lines[found], points)
    snaps = records(len(positions), SNAP_FIELDS)
    for index, edge in enumerate(edges[found]):
        shape = roads.shape(edge)
        flat = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(shape * scale, axis=0).T))])
        offset, lon, lat = (
            np.interp(on_plane[index], flat, values)
            for values in (distances_along(shape), *shape.T)
        )
        gap = great_circle(positions[index], np.array([lon, lat]))
        snaps[index] = (edge, min(offset, roads.edges.length[edge]), gap, lon, lat, False, False)
    return snaps
