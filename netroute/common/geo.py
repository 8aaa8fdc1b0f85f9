"""Distances on the globe. Positions are arrays whose last axis is (lon, lat)."""

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.errors import InputError

EARTH_RADIUS_M = 6_371_009.0
METRES_PER_DEGREE = EARTH_RADIUS_M * np.pi / 180


def great_circle(start: Floats, end: Floats) -> Floats:
    """Return the metres between positions, by the haversine formula."""
    start, end = np.radians(start), np.radians(end)
    half = np.sin((end - start) / 2) ** 2
    chord = half[..., 1] + np.cos(start[..., 1]) * np.cos(end[..., 1]) * half[..., 0]
    return np.asarray(2 * EARTH_RADIUS_M * np.arcsin(np.sqrt(np.minimum(chord, 1))))


def plane_scale(positions: Floats) -> Floats:
    """Return the metres per degree east and north near the positions. Good across a city region."""
    latitude = np.radians(np.median(positions[:, 1]))
    return np.array([METRES_PER_DEGREE * np.cos(latitude), METRES_PER_DEGREE])


def check_position(name: str, position: tuple[float, float]) -> tuple[float, float]:
    """Return a (lat, lon) argument as two floats. Refuses anything that is not on the globe."""
    try:
        lat, lon = map(float, position)
    except (TypeError, ValueError):
        lat = lon = np.nan
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{name} must be a latitude and a longitude in degrees, not {position!r}.")
    return lat, lon
