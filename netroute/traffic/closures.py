"""When each part of a road is closed, by its own tags and by the zones around it."""

from typing import NamedTuple

import numpy as np
import shapely

from netroute.common.arrays import Flags, Floats, Ints, Records, records
from netroute.common.clock import DAY, Window
from netroute.common.errors import InputError
from netroute.common.geo import great_circle
from netroute.network.roads import Roads, distances_along
from netroute.network.rules.access import Access, Timetable
from netroute.network.vehicle_roads import VehicleRoads
from netroute.traffic.zones import Zone

# Zones are shrunk by this margin, so that a ring road along the outline stays open.
_OUTLINE_M = 1.0
_ROUNDING_M = (
    0.001  # Widens a part of a road in a zone, so that it reaches the ends of its segment.
)


# A part of an edge, in metres from its tail, and its row of `Closures.timetables`.
SPAN_FIELDS = [("edge", np.int64), ("start", float), ("end", float), ("timetable", np.int64)]


class Closures(NamedTuple):
    """Where and when a vehicle's roads are not open to all its trips."""

    spans: Records  # With `SPAN_FIELDS`, sorted by edge. They may overlap.
    bans: Ints  # For each of the vehicle's timed turns, its row of `timetables`.
    timetables: Timetable  # The distinct timetables, by row and minute.


def closures_of(vehicle_roads: VehicleRoads, zones: list[Zone]) -> Closures:
    """Collect the roads' access hours, the zones' closed hours and the turns' banned hours."""
    roads, distinct = vehicle_roads.roads, dict[bytes, int]()

    def row_of(timetable: Timetable) -> int:
        return distinct.setdefault(timetable.astype(np.int8).tobytes(), len(distinct))

    by_rules = [row_of(own) if own.min() < Access.OPEN else -1 for own in vehicle_roads.timetables]
    rows = np.array(by_rules)[roads.edges.rules]
    timed = np.flatnonzero(rows >= 0)
    parts = [_spans(timed, 0.0, roads.edges.length[timed], rows[timed])]
    for zone in _closing_zones(zones):
        parts.append(_spans(*_parts_in(roads, zone), row_of(Access.OPEN * ~zone.closed_minutes)))
    bans = [row_of(Access.OPEN * ~minutes) for minutes in vehicle_roads.banned_minutes]
    spans = np.concatenate(parts, dtype=parts[0].dtype).view(np.recarray)
    timetables = np.frombuffer(b"".join(distinct), np.int8).reshape(-1, DAY // 60)
    return Closures(spans[np.argsort(spans.edge, kind="stable")], np.array(bans, int), timetables)


def _spans(edges: Ints, starts: Floats | float, ends: Floats, rows: Ints | int) -> Records:
    spans = records(len(edges), SPAN_FIELDS)
    spans.edge, spans.start, spans.end, spans.timetable = edges, starts, ends, rows
    return spans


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
    scale = roads.scale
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


def _parts_in(roads: Roads, zone: Zone) -> tuple[Ints, Floats, Floats]:
    """Return the edge, the start and the end in metres of each part of a road in the zone."""
    area, scale = _interior_in_metres(roads, zone)
    shapely.prepare(area)
    edges = np.flatnonzero(edges_in(roads, zone))
    is_whole = shapely.covers(area, roads.lines(edges, scale)) | (roads.edges.length[edges] == 0)
    whole, crossing = edges[is_whole], edges[~is_whole]
    # Segment by segment, as a point on a loop has no one distance along it.
    offsets, points = roads.packed_shapes(crossing)
    first = np.setdiff1d(np.arange(len(points)), offsets[1:] - 1)
    segments = shapely.linestrings(np.stack([points[first], points[first + 1]], axis=1) * scale)
    parts, segment = shapely.get_parts(shapely.intersection(segments, area), return_index=True)
    corners, part = shapely.get_coordinates(parts, return_index=True)
    point, along = first[segment[part]], distances_along(points)
    line = np.searchsorted(offsets, point, side="right") - 1
    metres = along[point] - along[offsets[line]] + great_circle(points[point], corners / scale)
    runs = np.flatnonzero(np.diff(part, prepend=-1))
    return (
        np.append(whole, crossing[line[runs]]),
        np.append(np.zeros(len(whole)), np.minimum.reduceat(metres, runs) - _ROUNDING_M),
        np.append(roads.edges.length[whole], np.maximum.reduceat(metres, runs) + _ROUNDING_M),
    )
