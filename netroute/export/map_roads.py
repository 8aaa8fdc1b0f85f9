"""The map's background: the streets, and how congested each is in each hour."""

from typing import Any

import numpy as np
import shapely

from netroute.common.arrays import Floats, Ints
from netroute.network.roads import Roads
from netroute.network.tags import ROAD_CLASSES
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import edge_speeds

# A road's level of congestion is how many of these shares of its best speed it falls below.
SPEED_SHARES = (0.85, 0.7, 0.5)

_STEPS_PER_DEGREE = 100_000  # About a metre.
_MARGIN_DEGREES = 0.05
# Roads are drawn in four weights. These classes are the last of the first three.
_WEIGHT_ENDS = [ROAD_CLASSES.index(name) for name in ("trunk", "tertiary", "living_street")]


def road_layer(roads: Roads, traffic: Traffic | None, around: Floats) -> list[dict[str, Any]]:
    """The streets near the stops, in groups that look alike all day. The lightest come first."""
    lines = shapely.simplify(roads.lines(roads.streets), 2 / _STEPS_PER_DEGREE)
    area = shapely.multipoints(around).envelope
    near = shapely.dwithin(shapely.envelope(lines), area, _MARGIN_DEGREES)
    lines, streets = lines[near], roads.streets[near]
    weights = np.searchsorted(_WEIGHT_ENDS, roads.edges.road_class[streets])
    looks = np.column_stack([weights, _levels(roads, traffic, streets)])
    kinds, group = np.unique(looks, axis=0, return_inverse=True)
    return [
        {
            "weight": weight,
            "levels": "".join(map(str, levels)),
            "lines": [
                encode_points(shapely.get_coordinates(line)) for line in lines[group.ravel() == k]
            ],
        }
        for k, (weight, *levels) in enumerate(kinds.tolist())
    ][::-1]


def _levels(roads: Roads, traffic: Traffic | None, streets: Ints) -> Ints:
    """By street and hour, in its slower direction."""
    if traffic is None:
        return np.zeros((len(streets), 24), int)
    speeds = edge_speeds(roads, traffic)
    shares = speeds.mean.min(axis=1, keepdims=True) / speeds.hourly
    levels = (shares[..., None] < SPEED_SHARES).sum(axis=2)
    twins = roads.edges.twin[streets]
    both = speeds.profile[[streets, np.where(twins < 0, streets, twins)]]
    return np.asarray(levels[both].max(axis=0))


def encode_points(points: Floats) -> list[int]:
    """(lon, lat) rows as whole steps, lat first, each from the point before: a quarter the size."""
    return differences(points[:, ::-1] * _STEPS_PER_DEGREE)


def differences(values: Floats) -> list[int]:
    steps = np.diff(np.round(values), axis=0, prepend=0).astype(np.int64)
    return list(steps.ravel().tolist())
