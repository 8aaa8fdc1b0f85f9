"""What an instance file says, whatever its format."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints

ROUNDINGS = ("none", "nearest", "dimacs", "exact")
# Stands in for "no deadline": beyond any route, yet small enough to add to without losing 1e-7.
NO_DEADLINE = 1e8


class SpeedZones(NamedTuple):
    """Each arc's class drives at one speed in each zone of the day (Ichoua et al. 2003)."""

    distances: Floats
    classes: Ints  # [from, to]
    starts: Floats  # Of each zone. The last one has no end.
    speeds: Floats  # [class, zone]


class InstanceVehicle(NamedTuple):
    """One vehicle of an instance that tells them apart. It works in its depot's hours."""

    capacity: float
    depot: int = 0
    fixed_cost: float = 0.0
    distance_cost: float = 1.0
    max_duration: float = np.inf
    max_distance: float = np.inf
    allowed: frozenset[int] | None = None  # The customers that it may serve. None for all.
    reload_depot: int | None = None
    max_reloads: float = np.inf


@dataclass(frozen=True)
class InstanceRules:
    """What an instance asks beyond one depot and equal vehicles. The arrays are by place."""

    depots: int  # They are the first places.
    vehicles: list[InstanceVehicle]
    pickup: Floats  # Negative at the drop of a pair.
    partner: Ints  # The other place of its pair, or -1.
    release: Floats
    prize: Floats  # 0 for a customer that must be served.

    def __post_init__(self) -> None:
        for name in ("release", "prize"):
            _check_amounts(getattr(self, name), name)
        _check_amounts(np.abs(self.pickup), "pickup")
        for vehicle in self.vehicles:
            amounts = vehicle.capacity, vehicle.max_duration, vehicle.max_distance
            _check_amounts(np.array([vehicle.fixed_cost, vehicle.distance_cost]), "cost")
            if not (min(amounts) > 0 and vehicle.max_reloads >= 0):
                raise ValueError("a vehicle's capacity and limits must be above 0")
            if not {vehicle.depot, vehicle.reload_depot or 0} <= set(range(self.depots)):
                raise ValueError("a vehicle names a depot that does not exist")


@dataclass(frozen=True)
class Instance:
    name: str
    demand: Floats
    service: Floats
    windows: Floats  # Rows of (opens, closes).
    capacity: float
    vehicles: int | None
    # A matrix, speed zones, or each arc's (leaving time, travel time) points, row by row.
    travel: Floats | SpeedZones | list[Floats]
    rules: InstanceRules | None = None

    def __post_init__(self) -> None:
        """Kernels check nothing, so all that they rely on is checked here."""
        count = len(self.demand)
        if count < 1 or (self.service.shape, self.windows.shape) != ((count,), (count, 2)):
            raise ValueError("its sections do not list the same places")
        for name in ("demand", "service", "windows"):
            _check_amounts(getattr(self, name), name)
        if len(late := np.flatnonzero(self.windows[:, 0] > self.windows[:, 1])):
            raise ValueError(f"the window of place {late[0]} closes before it opens")
        if not self.capacity > 0 or (self.vehicles is not None and self.vehicles < 1):
            raise ValueError("the capacity and the number of vehicles must be above 0")
        if isinstance(self.travel, SpeedZones):
            _check_zones(self.travel, count)
        elif isinstance(self.travel, list):
            _check_functions(self.travel)
        else:
            _check_matrix(self.travel, count)


def _check_amounts(values: Floats, name: str) -> None:
    if not np.all(np.isfinite(values) & (values >= 0)):
        raise ValueError(f"it has a negative or non-finite number among its {name} values")


def _check_matrix(matrix: Floats, count: int) -> None:
    if matrix.shape != (count, count):
        raise ValueError(f"it has {count} places, but distances of the shape {matrix.shape}")
    _check_amounts(matrix, "distance")


def _check_zones(zones: SpeedZones, count: int) -> None:
    _check_matrix(zones.distances, count)
    known = zones.classes.shape == (count, count) and zones.classes.min() >= 0
    if not known or zones.classes.max() >= len(zones.speeds):
        raise ValueError("not every arc has a known speed class")
    ordered = zones.speeds.shape[1:] == zones.starts.shape and np.all(np.diff(zones.starts) > 0)
    if not ordered or not np.all(zones.speeds > 0):
        raise ValueError("each class needs a speed above 0 for each zone, and zones must ascend")


def _check_functions(functions: list[Floats]) -> None:
    for points in functions:
        _check_amounts(points, "travel time")
        steps = np.diff([points[:, 0], points.sum(axis=1)])
        if not len(points) or np.any(steps < -1e-9):
            raise ValueError("an arrival function is missing or falls, so it is not FIFO")


def euclidean(coordinates: Floats, rounding: str) -> Floats:
    x, y = coordinates.T
    return rounded(np.sqrt((x[:, None] - x) ** 2 + (y[:, None] - y) ** 2), rounding)


def rounded(values: Floats, rounding: str) -> Floats:
    if rounding == "nearest":
        return np.asarray(np.floor(values + 0.5))
    if rounding == "exact":
        return np.asarray(np.round(1000 * values) / 1000)
    return np.asarray(np.floor(10 * values) / 10 if rounding == "dimacs" else values)


def open_windows(count: int, closes: float = NO_DEADLINE) -> Floats:
    return np.tile([0.0, closes], (count, 1))
