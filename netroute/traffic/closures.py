"""When each piece of road is closed, by its own tags and by the zones around it."""

from typing import NamedTuple

import numpy as np
import shapely

from netroute.common.arrays import Flags, Floats, Ints, Records
from netroute.common.clock import Window
from netroute.common.errors import InputError
from netroute.common.geo import plane_scale
from netroute.network.access import Access, Timetable
from netroute.network.roads import Roads
from netroute.network.vehicle_roads import VehicleRoads
from netroute.traffic.zones import Zone

# An outline is drawn along a ring road, or up to it. That road stays open.
_OUTLINE_M = 1.0


class Closures(NamedTuple):
    number: Ints  # For each piece, its row of `timetables`. The first row is open all day.
    timetables: Timetable


def closures_of(view: VehicleRoads, zones: list[Zone], pieces: Records) -> Closures:
    """`pieces` have an edge, or -1 for none, and a start and an end along it."""
    on_road = pieces.edge >= 0
    number, timetables = view.roads.edges.rules[pieces.edge] * on_road, view.timetables
    for zone in _closing(zones):
        inside = on_road & _reaches_into(view.roads, zone, pieces)
        before, renumbered = np.unique(number[inside], return_inverse=True)
        number[inside] = len(timetables) + renumbered
        timetables = np.vstack([timetables, timetables[before] * ~zone.closed_minutes])
    # Many rules differ only in what this vehicle need not mind.
    distinct: dict[bytes, int] = {timetables[0].tobytes(): 0}
    merged = np.zeros(len(timetables), np.int32)
    for row in np.unique(number).tolist():
        merged[row] = distinct.setdefault(timetables[row].tobytes(), len(distinct))
    return Closures(merged[number], np.array([np.frombuffer(row, np.int8) for row in distinct]))


def closed_hours(
    view: VehicleRoads, zones: list[Zone], positions: Floats, snaps: Records
) -> dict[int, list[Window]]:
    """The daily hours in which a stop cannot be served, for those that have any."""
    edges = view.roads.edges
    twins = np.where(edges.twin[snaps.edge] >= 0, edges.twin[snaps.edge], snaps.edge)
    either_way = np.maximum(*(view.timetables[edges.rules[side]] for side in (snaps.edge, twins)))
    closed = either_way == Access.CLOSED
    for zone in _closing(zones):
        area, scale = _interior(view.roads, zone)
        inside = shapely.contains_xy(area, positions * scale)
        inside |= shapely.contains_xy(area, np.column_stack([snaps.lon, snaps.lat]) * scale)
        closed[inside] |= zone.closed_minutes
    affected = np.flatnonzero(closed.any(axis=1) & (snaps.edge >= 0))
    return {stop: spans_in(closed[stop]) for stop in affected.tolist()}


def check_zones(roads: Roads, zones: list[Zone]) -> list[str]:
    """Refuse a zone with swapped coordinates. Returns the names of those that hold no road."""
    idle = []
    for zone in zones:
        if shapely.intersects_xy(zone.area.envelope, roads.shape_points).any():
            continue
        if shapely.intersects_xy(zone.area.envelope, roads.shape_points[:, ::-1]).any():
            raise InputError(
                f"The zone {zone.name!r} is off the map, and would fit it with lat and lon "
                "swapped. GeoJSON takes [lon, lat]."
            )
        if not shapely.intersects(roads.lines(roads.streets), zone.area.envelope).any():
            idle.append(repr(zone.name))
    return idle


def spans_in(minutes: Flags) -> list[Window]:
    """The runs of flagged minutes, in seconds."""
    changes = 60.0 * np.flatnonzero(np.diff(minutes, prepend=False, append=False))
    return [(start, end) for start, end in changes.reshape(-1, 2).tolist()]


def _closing(zones: list[Zone]) -> list[Zone]:
    return [zone for zone in zones if not zone.speed_factor]


def _interior(roads: Roads, zone: Zone) -> tuple[shapely.Geometry, Floats]:
    """In metres, and the scale that leads there."""
    scale = plane_scale(roads.junction_positions)
    area = shapely.make_valid(shapely.transform(zone.area, lambda points: points * scale))
    return area.buffer(-_OUTLINE_M), scale


def edges_in(roads: Roads, zone: Zone) -> Flags:
    area, scale = _interior(roads, zone)
    shapely.prepare(area)
    low, high = np.reshape(zone.area.bounds, (2, 2))
    near, inside = roads.edges_near(low, high, 0), np.zeros(len(roads.edges), np.bool_)
    inside[near] = shapely.intersects(area, roads.lines(near, scale))
    return inside


def _reaches_into(roads: Roads, zone: Zone, pieces: Records) -> Flags:
    area, scale = _interior(roads, zone)
    inside = edges_in(roads, zone)[pieces.edge]
    # A stop cuts its edge, and may lie on the part that is outside.
    is_cut = (pieces.start > 0) | (pieces.end < roads.edges.length[pieces.edge])
    for index in np.flatnonzero(inside & is_cut & (pieces.edge >= 0)).tolist():
        piece = pieces[index]
        line = roads.shape_between(piece.edge, piece.start, piece.end) * scale
        inside[index] = area.intersects(shapely.LineString(line))
    return np.asarray(inside)
