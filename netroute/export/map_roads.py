"""The map's background: the streets, and how congested each is in each hour."""

from collections import defaultdict
from itertools import pairwise
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from netroute.common.arrays import Flags, Floats, Ints, offsets_of
from netroute.network.roads import Roads
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import kept_speeds

# A road's level of congestion is how many of these shares of its best speed it falls below.
SPEED_SHARES = (0.85, 0.7, 0.5)

_STEPS_PER_DEGREE = 100_000  # About a metre.
_MARGIN_DEGREES = 0.05  # Streets are drawn up to this far from the stops' bounding box.
# Roads are drawn in four line weights. Each of these classes is the last one of its weight.
_WEIGHT_ENDS = [ROAD_CLASSES.index(name) for name in ("trunk", "tertiary", "living_street")]


def road_layer(roads: Roads, traffic: Traffic | None, around: Floats) -> list[dict[str, Any]]:
    """Group the streets near the stops by line weight and hourly congestion, minor roads first."""
    lines = shapely.simplify(
        roads.lines(roads.streets), 2 / _STEPS_PER_DEGREE, preserve_topology=False
    )
    near = are_near(lines, around)
    lines, streets = lines[near], roads.streets[near]
    weights = np.searchsorted(_WEIGHT_ENDS, roads.edges.road_class[streets])
    styles = np.column_stack([weights, _congestion_levels(roads, traffic, streets)])
    groups = defaultdict(list)
    for style, line in zip(map(bytes, styles.astype(np.uint8)), encode_lines(lines), strict=True):
        groups[style].append(line)
    return [
        {"weight": style[0], "levels": "".join(map(str, style[1:])), "lines": groups[style]}
        for style in sorted(groups, reverse=True)
    ]


def are_near(lines: NDArray[np.object_], around: Floats) -> Flags:
    """Tell which lines lie near enough to the (lon, lat) points `around` to be drawn."""
    low, high = around.min(axis=0) - _MARGIN_DEGREES, around.max(axis=0) + _MARGIN_DEGREES
    bounds = shapely.bounds(lines)
    return np.asarray(((bounds[:, 2:] >= low) & (bounds[:, :2] <= high)).all(axis=1))


def encode_lines(lines: NDArray[np.object_]) -> list[list[int]]:
    """Do `encode_points` for many shapely lines at once."""
    points = np.round(shapely.get_coordinates(lines)[:, ::-1] * _STEPS_PER_DEGREE).astype(np.int64)
    offsets, steps = (
        offsets_of(shapely.get_num_coordinates(lines)),
        np.diff(points, axis=0, prepend=0),
    )
    steps[offsets[:-1]] = points[offsets[:-1]]
    flat = steps.ravel().tolist()
    return [flat[start:end] for start, end in pairwise((2 * offsets).tolist())]


def _congestion_levels(roads: Roads, traffic: Traffic | None, streets: Ints) -> Ints:
    """Compute the level of congestion by street and hour, in the more congested direction."""
    if traffic is None:
        return np.zeros((len(streets), 24), int)
    speeds = kept_speeds(roads, traffic)
    shares = speeds.mean.min(axis=1, keepdims=True) / speeds.hourly
    levels = (shares[..., None] < SPEED_SHARES).sum(axis=2)
    twins = roads.edges.twin[streets]
    both = speeds.profile[[streets, np.where(twins < 0, streets, twins)]]
    return np.asarray(levels[both].max(axis=0))


def encode_points(points: Floats) -> list[int]:
    """Delta-encode (lon, lat) rows as integers, lat first, which takes a quarter of the room."""
    return differences(points[:, ::-1] * _STEPS_PER_DEGREE)


def differences(values: Floats) -> list[int]:
    """Round the values, and return the first row and each later row's change, as a flat list."""
    steps = np.diff(np.round(values), axis=0, prepend=0).astype(np.int64)
    return list(steps.ravel().tolist())
