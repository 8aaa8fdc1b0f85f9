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
_MARGIN_DEGREES = 0.05  # Streets are drawn up to this far from the stops' bounding box.
# Roads are drawn in four line weights. Each of these classes is the last one of its weight.
_WEIGHT_ENDS = [ROAD_CLASSES.index(name) for name in ("trunk", "tertiary", "living_street")]


def road_layer(roads: Roads, traffic: Traffic | None, around: Floats) -> list[dict[str, Any]]:
    """Group the streets near the stops by line weight and hourly congestion, minor roads first."""
    lines = shapely.simplify(roads.lines(roads.streets), 2 / _STEPS_PER_DEGREE)
    area = shapely.multipoints(around).envelope
    near = shapely.dwithin(shapely.envelope(lines), area, _MARGIN_DEGREES)
    lines, streets = lines[near], roads.streets[near]
    weights = np.searchsorted(_WEIGHT_ENDS, roads.edges.road_class[streets])
    styles = np.column_stack([weights, _congestion_levels(roads, traffic, streets)])
    distinct_styles, group = np.unique(styles, axis=0, return_inverse=True)
    return [
        {
            "weight": weight,
            "levels": "".join(map(str, levels)),
            "lines": [
                encode_points(shapely.get_coordinates(line)) for line in lines[group.ravel() == k]
            ],
        }
        for k, (weight, *levels) in enumerate(distinct_styles.tolist())
    ][::-1]


def _congestion_levels(roads: Roads, traffic: Traffic | None, streets: Ints) -> Ints:
    """Compute the level of congestion by street and hour, in the more congested direction."""
    if traffic is None:
        return np.zeros((len(streets), 24), int)
    speeds = edge_speeds(roads, traffic)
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
