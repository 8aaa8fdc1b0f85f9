"""Piecewise-linear travel-time functions, packed into flat arrays.

Function k has the points `points[offsets[k] : offsets[k + 1]]`, each (leaving time, travel time).
It is constant outside them, so a static arc has one point. Two points at one time make an upward
jump, at which the lower value holds. Every function is FIFO: leaving later never arrives earlier.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, offsets_of, ranks_within
from netroute.common.jit import helper, inline, kernel

# A time that rounding has put this little beyond a jump is still at the jump.
_AT_JUMP = 1e-9


class Functions(NamedTuple):
    offsets: Ints
    points: Floats


def pack(functions: Iterable[Floats]) -> Functions:
    """Pack functions that are each given as rows of (leaving time, travel time)."""
    parts = [np.asarray(points, np.float64).reshape(-1, 2) for points in functions]
    return Functions(offsets_of([len(part) for part in parts]), np.concatenate(parts))


def joined(parts: list[Functions]) -> Functions:
    if len(parts) == 1:
        return parts[0]
    counts = np.concatenate([np.diff(part.offsets) for part in parts])
    return Functions(offsets_of(counts), np.concatenate([part.points for part in parts]))


def taken(functions: Functions, numbers: Ints) -> Functions:
    """Some of the functions, in a new order."""
    counts = np.diff(functions.offsets)[numbers]
    rows = np.repeat(functions.offsets[numbers], counts) + ranks_within(counts)
    return Functions(offsets_of(counts), functions.points[rows])


def constant_functions(matrix: Floats) -> Functions:
    points = np.column_stack([np.zeros(matrix.size), matrix.ravel()])
    return Functions(np.arange(matrix.size + 1), points)


def least_travel(functions: Functions) -> Floats:
    """The minimum of each function."""
    return np.minimum.reduceat(functions.points[:, 1], functions.offsets[:-1])


@inline
def first_point_from(points: Floats, low: int, high: int, time: float) -> int:
    """The first of the points low..high-1 that is not before `time`, or `high`."""
    time -= _AT_JUMP
    while high - low > 8:
        middle = (low + high) >> 1
        if points[middle, 0] < time:
            low = middle + 1
        else:
            high = middle
    while low < high and points[low, 0] < time:
        low += 1
    return low


@inline
def travel_before(points: Floats, low: int, high: int, after: int, time: float) -> float:
    """The travel time at `time`, given that `after` is the first point not before it."""
    if after == low:
        return float(points[low, 1])
    if after == high:
        return float(points[high - 1, 1])
    share = (time - points[after - 1, 0]) / (points[after, 0] - points[after - 1, 0])
    return float(points[after - 1, 1] + share * (points[after, 1] - points[after - 1, 1]))


@helper
def travel_time(offsets: Ints, points: Floats, arc: int, time: float) -> float:
    low, high = offsets[arc], offsets[arc + 1]
    return travel_before(points, low, high, first_point_from(points, low, high, time), time)


@helper
def latest_departure(offsets: Ints, points: Floats, arc: int, deadline: float) -> float:
    """The last leaving time that arrives by the deadline."""
    first, end = offsets[arc], offsets[arc + 1]
    late, high = first, end
    while late < high:
        middle = (late + high) >> 1
        if points[middle, 0] + points[middle, 1] <= deadline + _AT_JUMP:
            late = middle + 1
        else:
            high = middle
    if late in (first, end):
        return float(deadline - points[min(late, end - 1), 1])
    before = points[late - 1, 0] + points[late - 1, 1]
    share = (deadline - before) / (points[late, 0] + points[late, 1] - before)
    return float(points[late - 1, 0] + share * (points[late, 0] - points[late - 1, 0]))


@kernel
def evaluate(functions: Functions, arcs: Ints, time: float, travel: Floats) -> None:
    """Fill `travel` with the travel time of each of the arcs."""
    for k in range(len(arcs)):
        travel[k] = travel_time(functions.offsets, functions.points, arcs[k], time)
