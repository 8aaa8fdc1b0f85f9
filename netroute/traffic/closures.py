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

# Zones are shrunk by this margin, so that a ring road along the outline stays open.
_OUTLINE_M = 1.0


class Closures(NamedTuple):
    """The daily access timetable of each piece of road."""

    number: Ints  # For each piece, its row of `timetables`. The first row is open all day.
    timetables: Timetable  # The distinct timetables, by row and minute.


def closures_of(vehicle_roads: VehicleRoads, zones: list[Zone], pieces: Records) -> Closures:
    """Combine the roads' access hours with the zones' closed hours, for each piece of road.

    Each of the `pieces` has an `edge` (-1 for none), and a `start` and an `end` in metres along
    that edge.
    """
    on_road = pieces.edge >= 0
    number, timetables = (
        vehicle_roads.roads.edges.rules[pieces.edge] * on_road,
        vehicle_roads.timetables,
    )
    for zone in _closing_zones(zones):
        inside = on_road & _reaches_into(vehicle_roads.roads, zone, pieces)
        old_rows, renumbered = np.unique(number[inside], return_inverse=True)
        number[inside] = len(timetables) + renumbered
        timetables = np.vstack([timetables, timetables[old_rows] * ~zone.closed_minutes])
    # Merge equal timetables: many rules differ only in limits that do not affect this vehicle.
    distinct: dict[bytes, int] = {timetables[0].tobytes(): 0}
    merged = np.zeros(len(timetables), np.int32)
    for row in np.unique(number).tolist():
        merged[row] = distinct.setdefault(timetables[row].tobytes(), len(distinct))
    return Closures(merged[number], np.array([np.frombuffer(row, np.int8) for row in distinct]))


def closed_hours(
    vehicle_roads: VehicleRoads, zones: list[Zone], positions: Floats, snaps: Records
) -> dict[int, list[Window]]:
    """Find the daily hours in which each stop cannot be served, by the stop's index.

    A stop is closed while its road is closed in both directions, or while the stop or its snapped
    point lies in a closed zone. Stops that are never closed are left out.
    """
    edges = vehicle_roads.roads.edges
    twins = np.where(edges.twin[snaps.edge] >= 0, edges.twin[snaps.edge], snaps.edge)
    either_way = np.maximum(
        *(vehicle_roads.timetables[edges.rules[side]] for side in (snaps.edge, twins))
    )
    closed = either_way == Access.CLOSED
    for zone in _closing_zones(zones):
        area, scale = _interior_in_metres(vehicle_roads.roads, zone)
        inside = shapely.contains_xy(area, positions * scale)
        inside |= shapely.contains_xy(area, np.column_stack([snaps.lon, snaps.lat]) * scale)
        closed[inside] |= zone.closed_minutes
    affected = np.flatnonzero(closed.any(axis=1) & (snaps.edge >= 0))
    return {stop: spans_in(closed[stop]) for stop in affected.tolist()}


def check_zones(roads: Roads, zones: list[Zone]) -> list[str]:
    """Refuse a zone with lat and lon swapped, and return the quoted names of zones off the map."""
    off_map = []
    for zone in zones:
        if shapely.intersects_xy(zone.area.envelope, roads.shape_points).any():
            continue
        if shapely.intersects_xy(zone.area.envelope, roads.shape_points[:, ::-1]).any():
            raise InputError(
                f"The zone {zone.name!r} is off the map, and would fit it with lat and lon "
                "swapped. GeoJSON takes [lon, lat]."
            )
        if not shapely.intersects(roads.lines(roads.streets), zone.area.envelope).any():
            off_map.append(repr(zone.name))
    return off_map


def spans_in(minutes: Flags) -> list[Window]:
    """Convert each run of flagged minutes to a (start, end) in seconds from midnight."""
    changes = 60.0 * np.flatnonzero(np.diff(minutes, prepend=False, append=False))
    return [(start, end) for start, end in changes.reshape(-1, 2).tolist()]


def _closing_zones(zones: list[Zone]) -> list[Zone]:
    """Select the zones that close, as opposed to those that only slow traffic."""
    return [zone for zone in zones if not zone.speed_factor]


def _interior_in_metres(roads: Roads, zone: Zone) -> tuple[shapely.Geometry, Floats]:
    """Return the zone's area less its margin, and the scale from degrees to metres."""
    scale = plane_scale(roads.junction_positions)
    area = shapely.make_valid(shapely.transform(zone.area, lambda points: points * scale))
    return area.buffer(-_OUTLINE_M), scale


def edges_in(roads: Roads, zone: Zone) -> Flags:
    """Flag the edges that reach into the zone."""
    area, scale = _interior_in_metres(roads, zone)
    shapely.prepare(area)
    low, high = np.reshape(zone.area.bounds, (2, 2))
    near, inside = roads.edges_near(low, high, 0), np.zeros(len(roads.edges), np.bool_)
    inside[near] = shapely.intersects(area, roads.lines(near, scale))
    return inside


def _reaches_into(roads: Roads, zone: Zone, pieces: Records) -> Flags:
    """Flag the pieces of road that reach into the zone."""
    area, scale = _interior_in_metres(roads, zone)
    inside = edges_in(roads, zone)[pieces.edge]
    # A stop cuts its edge into pieces, and a piece may lie wholly outside the zone.
    is_cut = (pieces.start > 0) | (pieces.end < roads.edges.length[pieces.edge])
    for index in np.flatnonzero(inside & is_cut & (pieces.edge >= 0)).tolist():
        piece = pieces[index]
        line = roads.shape_between(piece.edge, piece.start, piece.end) * scale
        inside[index] = area.intersects(shapely.LineString(line))
    return np.asarray(inside)
