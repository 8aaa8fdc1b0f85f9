"""Where a vehicle is along a leg, and the part of the leg up to there."""

from dataclasses import replace

import numpy as np
import shapely

from netroute.common.arrays import Floats
from netroute.common.geo import plane_scale
from netroute.network.roads import distances_along
from netroute.planning.route import Leg

# A vehicle at a junction is still on the edge before it, where its direction is clear.
_CLEAR_OF_VERTEX_M = 0.6
_ON_THE_LINE_M = 25.0


def end_of(leg: Leg, end: int = -1) -> tuple[float, float]:
    lon, lat = (leg.geometry or [])[end]
    return lon, lat


def metres_after(leg: Leg, seconds: float) -> float:
    return float(np.interp(seconds, *np.transpose(leg.progress or [[0, 0]])))


def metres_to(leg: Leg, position: tuple[float, float]) -> float | None:
    """How far along the leg a position is, if it is on it."""
    points = np.array(leg.geometry)
    scale = plane_scale(points)
    line, point = shapely.LineString(points * scale), shapely.Point(position * scale)
    if line.distance(point) > _ON_THE_LINE_M or not line.length:
        return None
    return float(line.project(point, normalized=True) * distances_along(points)[-1])


def cut_at(leg: Leg, metres: float, seconds: float) -> tuple[Leg, float | None]:
    """The leg so far, and the bearing there. One that has not got under way has none."""
    points = np.array(leg.geometry)
    along = distances_along(points)
    ahead = int(np.clip(np.searchsorted(along, metres), 1, len(along) - 1))
    clear = min(_CLEAR_OF_VERTEX_M, (along[ahead] - along[ahead - 1]) / 2)
    under_way = metres > _CLEAR_OF_VERTEX_M and along[-1] > 2 * _CLEAR_OF_VERTEX_M
    metres = np.clip(metres, along[ahead - 1] + clear, along[ahead] - clear) if under_way else 0.0
    point = [round(float(np.interp(metres, along, axis)), 7) for axis in points.T]
    share = float(metres / along[-1]) if under_way else 0.0
    passed = [mark for mark in leg.progress or [] if mark[1] < metres]
    part = replace(
        leg,
        distance_m=round(float(metres), 1),
        geometry=[*points[: ahead if under_way else 1].tolist(), point],
        shared_sd_s=round(share * (leg.shared_sd_s or 0), 2),
        local_sd_s=round(share**0.5 * (leg.local_sd_s or 0), 2),
        measured_m=round(share * (leg.measured_m or 0), 1) or None,
        progress=[*(passed or [[0.0, 0.0]]), [round(seconds, 1), round(float(metres), 1)]],
    )
    return part, _bearing(points[ahead - 1 : ahead + 1]) if under_way else None


def lasting(leg: Leg, seconds: float) -> Leg:
    """The leg as if all of it had been driven that much faster or slower."""
    marks = np.array(leg.progress or [[0.0, 0.0]])
    marks[:, 0] *= seconds / (marks[-1, 0] or 1)
    return replace(leg, progress=marks.round(1).tolist())


def _bearing(segment: Floats) -> float:
    east, north = (segment[1] - segment[0]) * plane_scale(segment)
    return float(np.degrees(np.arctan2(east, north)))
