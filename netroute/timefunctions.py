"""Piecewise-linear travel-time functions, packed into flat arrays.

Function k has the points `points[offsets[k] : offsets[k + 1]]`, each (leaving time, travel time).
It is constant outside them, so a static arc has one point. Two points at one time make an upward
jump, at which the lower value holds. Every function is FIFO: leaving later never arrives earlier.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Floats, Ints, offsets_of, ranks_within
from netroute.common.jit import anywhere, helper, inline, kernel

# A time that rounding has put this little beyond a jump still counts as at the jump.
_JUMP_TOLERANCE_S = 1e-9

# A change of path or matrix is a ramp of this many seconds that ends as the new period starts. So a
# vehicle that leaves at that moment gets the new value, and the function needs no jump.
SWITCH_S = 1e-3

SHAPES = 256
_TICK_S = 1 / 16
Codes = NDArray[np.uint32]


class TimeFunctions(NamedTuple):
    """Many travel-time functions, packed into two arrays."""

    offsets: Ints  # Each function's first row of `points`, and then the number of rows.
    points: Floats  # Rows of (leaving time, travel time), in seconds.


class ScaledFunctions(NamedTuple):
    """Travel-time functions in four bytes each: some seconds, times one of a few shapes of day."""

    shapes: TimeFunctions  # SHAPES of them, with values around 1.
    codes: Codes  # By `arc_index`. See `encode_scaled`.


def encode_scaled(seconds: Floats, shape: Ints | Codes) -> Codes:
    """Pack seconds and the numbers of shapes. Infinity becomes twelve days."""
    ticks = np.minimum(np.rint(seconds / _TICK_S), 2**32 // SHAPES - 1).astype(np.uint32)
    return np.asarray(ticks * np.uint32(SHAPES) + shape.astype(np.uint32))


@anywhere
def decode_scaled(code: Any) -> tuple[Any, Any]:
    """Return the seconds and the number of the shape, for a code or an array of them."""
    return code // SHAPES * _TICK_S, code % SHAPES


@anywhere
def arc_index(size: int, origin: Any, target: Any, table: int = 0) -> Any:
    """Return the number of the function from one of `size` locations to another.

    Every lookup of an arc goes through here, and arrays broadcast. `table` is the number of the arc
    table, where several were packed one after the other.
    """
    return (table * size + origin) * size + target


def all_arcs(size: int) -> Ints:
    """Return the `arc_index` from each of `size` locations to each, as a square matrix."""
    locations = np.arange(size)
    return np.asarray(arc_index(size, locations[:, None], locations))


def pack(functions: Iterable[Floats]) -> TimeFunctions:
    """Pack functions that are each given as rows of (leaving time, travel time)."""
    parts = [np.asarray(points, np.float64).reshape(-1, 2) for points in functions]
    return TimeFunctions(offsets_of([len(part) for part in parts]), np.concatenate(parts))


def concatenate(parts: list[TimeFunctions]) -> TimeFunctions:
    """Join sets of functions into one, in order."""
    if len(parts) == 1:
        return parts[0]
    counts = np.concatenate([np.diff(part.offsets) for part in parts])
    return TimeFunctions(offsets_of(counts), np.concatenate([part.points for part in parts]))


def select_functions(functions: TimeFunctions, numbers: Ints) -> TimeFunctions:
    """Return the functions with the given numbers, in that order."""
    counts = functions.offsets[numbers + 1] - functions.offsets[numbers]
    rows = np.repeat(functions.offsets[numbers], counts) + ranks_within(counts)
    return TimeFunctions(offsets_of(counts), functions.points[rows])


def constant_functions(matrix: Floats) -> TimeFunctions:
    """Build a constant function for each value of a flat array, or each arc of a square matrix."""
    points = np.zeros((matrix.size, 2))
    points[all_arcs(len(matrix)) if matrix.ndim == 2 else slice(None), 1] = matrix
    return TimeFunctions(np.arange(matrix.size + 1), points)


def least_travel(functions: TimeFunctions) -> Floats:
    """Return the shortest travel time of each function."""
    return np.minimum.reduceat(functions.points[:, 1], functions.offsets[:-1])


@inline
def first_point_from(points: Floats, low: int, high: int, time: float) -> int:
    """Return the first of the rows low..high-1 that is not before `time`, or else `high`."""
    time -= _JUMP_TOLERANCE_S
    while high - low > 8:  # Bisect down to a few points, then scan them.
        middle = (low + high) >> 1
        if points[middle, 0] < time:
            low = middle + 1
        else:
            high = middle
    while low < high and points[low, 0] < time:
        low += 1
    return low


@inline
def interpolate_travel(points: Floats, low: int, high: int, after: int, time: float) -> float:
    """Interpolate the travel time at `time` in the function with the rows low..high-1.

    `after` is the first row that is not before `time`, as `first_point_from` returns it.
    """
    if after == low:
        return float(points[low, 1])
    if after == high:
        return float(points[high - 1, 1])
    share = (time - points[after - 1, 0]) / (points[after, 0] - points[after - 1, 0])
    return float(points[after - 1, 1] + share * (points[after, 1] - points[after - 1, 1]))


@helper
def travel_time(offsets: Ints, points: Floats, arc: int, time: float) -> float:
    """Return an arc's travel time at a leaving time."""
    low, high = offsets[arc], offsets[arc + 1]
    return interpolate_travel(points, low, high, first_point_from(points, low, high, time), time)


@helper
def latest_departure(
    offsets: Ints, points: Floats, arc: int, scale: float, deadline: float
) -> float:
    """Return the last leaving time at which `scale` times a function arrives by the deadline."""
    first, end = offsets[arc], offsets[arc + 1]
    late, high = first, end
    while late < high:
        middle = (late + high) >> 1
        if points[middle, 0] + scale * points[middle, 1] <= deadline + _JUMP_TOLERANCE_S:
            late = middle + 1
        else:
            high = middle
    if late in (first, end):
        return float(deadline - scale * points[min(late, end - 1), 1])
    before = points[late - 1, 0] + scale * points[late - 1, 1]
    share = (deadline - before) / (points[late, 0] + scale * points[late, 1] - before)
    return float(points[late - 1, 0] + share * (points[late, 0] - points[late - 1, 0]))


@kernel
def evaluate_functions(functions: TimeFunctions, arcs: Ints, time: float, travel: Floats) -> None:
    """Fill `travel` with the travel time of each of the arcs."""
    for k in range(len(arcs)):
        travel[k] = travel_time(functions.offsets, functions.points, arcs[k], time)
