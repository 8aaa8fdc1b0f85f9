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
from netroute.common.clock import DAY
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


def fold(times: Floats, travel: NDArray[Any], relative: float, absolute: float) -> TimeFunctions:
    """Turn each row of sampled travel times into a simplified FIFO function of the day.

    `times` are the leaving times, in [0, DAY), and the day wraps round. Where a later departure
    arrives earlier, the travel time includes the wait for it. The result is then simplified to
    within `relative` times its value or `absolute` seconds, whichever is larger.

    An infinite sample means that the way is closed from right after the sample before it, so the
    vehicle waits for the next finite sample.
    """
    max_points = 2 * len(times) + 2
    offsets, points = np.zeros(len(travel) + 1, np.int64), np.empty((len(travel) * max_points, 2))
    _fold(times, travel, relative, absolute, np.empty((max_points, 2)), offsets, points)
    return TimeFunctions(offsets, points[: offsets[-1]].copy())


@kernel
def _fold(
    times: Floats,
    travel: Floats,
    relative: float,
    absolute: float,
    workspace: Floats,
    offsets: Ints,
    points: Floats,
) -> None:
    """Do the work of `fold`, into `offsets` and `points`. A row with no way is constant at inf."""
    for row in range(len(travel)):
        start = offsets[row]
        first = _make_fifo(times, travel[row], workspace)
        if first < 0:
            points[start, 0], points[start, 1] = 0.0, np.inf
            offsets[row + 1] = start + 1
        else:
            offsets[row + 1] = _simplify(workspace, first, relative, absolute, points, start)


@helper
def _make_fifo(times: Floats, travel: Floats, out: Floats) -> int:
    """Write the samples to the end of `out`, with a wait wherever leaving later arrives earlier.

    Returns the first row written, or -1 if there is no way at any time.
    """
    soonest = np.inf
    for k in range(len(times)):
        soonest = min(soonest, DAY + times[k] + travel[k])
    if soonest == np.inf:
        return -1
    row = len(out) - 1
    out[row, 0], out[row, 1] = DAY, soonest - DAY
    next_time, next_arrival = float(DAY), DAY + travel[0]
    for k in range(len(times) - 1, -1, -1):
        arrival = times[k] + travel[k]
        if arrival < soonest < next_arrival:  # Waiting starts to pay between the two samples.
            row -= 1
            share = (soonest - arrival) / (next_arrival - arrival)
            out[row, 0] = times[k] + share * (next_time - times[k])
            out[row, 1] = soonest - out[row, 0]
        row -= 1
        out[row, 0] = times[k]
        out[row, 1] = travel[k] if arrival <= soonest else soonest - times[k]
        soonest, next_time, next_arrival = min(soonest, arrival), times[k], arrival
    return row


@helper
def _simplify(
    dense: Floats, anchor: int, relative: float, absolute: float, out: Floats, count: int
) -> int:
    """Write the points of `dense[anchor:]` that the tolerances need to `out`, from row `count`.

    Returns the row after the last one written. A subset of a FIFO function's points is FIFO too.
    """
    start = count
    while True:
        out[count, 0], out[count, 1] = dense[anchor, 0], dense[anchor, 1]
        count += 1
        if anchor == len(dense) - 1:
            break
        anchor = _farthest_reach(dense, anchor, relative, absolute)
    is_constant = count == start + 2 and abs(out[start, 1] - out[start + 1, 1]) < 1e-9
    return start + 1 if is_constant else count


@helper
def _farthest_reach(dense: Floats, anchor: int, relative: float, absolute: float) -> int:
    """Return the last point whose line from the anchor passes all points between in tolerance."""
    lowest, highest, reach = -np.inf, np.inf, anchor + 1
    for k in range(anchor + 1, len(dense)):
        per_second = 1 / max(dense[k, 0] - dense[anchor, 0], 1e-12)
        slope = (dense[k, 1] - dense[anchor, 1]) * per_second
        if lowest <= slope <= highest:
            reach = k
        slope_tolerance = max(absolute, relative * dense[k, 1]) * per_second
        lowest, highest = (
            max(lowest, slope - slope_tolerance),
            min(highest, slope + slope_tolerance),
        )
        if lowest > highest:
            break
    return reach
