"""Piecewise-linear travel-time functions, packed into flat arrays.

Function k has the points `points[offsets[k] : offsets[k + 1]]`, each (leaving time, travel time).
It is constant outside them, so a static arc has one point. Two points at one time make an upward
jump, at which the lower value holds. Every function is FIFO: leaving later never arrives earlier.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, offsets_of, ranks_within
from netroute.common.clock import DAY
from netroute.common.jit import anywhere, helper, inline, kernel

# A time that rounding has put this little beyond a jump is still at the jump.
_AT_JUMP = 1e-9


# A switch of path or of matrix is a ramp this steep that ends on the hour, so that a van which
# leaves on the hour gets the new value, and a function of the day needs no jumps.
SWITCH_S = 1e-3


class TimeFunctions(NamedTuple):
    offsets: Ints
    points: Floats


@anywhere
def arc_index(size: int, origin: Any, target: Any, table: int = 0) -> Any:
    """The number of the function from one of `size` locations to another. Arrays broadcast.

    Every lookup of an arc goes through here. `table` counts whole sets of arcs that were packed
    one after the other.
    """
    return (table * size + origin) * size + target


def all_arcs(size: int) -> Ints:
    """The number of the function from each of `size` locations to each, as a square matrix."""
    locations = np.arange(size)
    return np.asarray(arc_index(size, locations[:, None], locations))


def pack(functions: Iterable[Floats]) -> TimeFunctions:
    """Pack functions that are each given as rows of (leaving time, travel time)."""
    parts = [np.asarray(points, np.float64).reshape(-1, 2) for points in functions]
    return TimeFunctions(offsets_of([len(part) for part in parts]), np.concatenate(parts))


def concatenate(parts: list[TimeFunctions]) -> TimeFunctions:
    if len(parts) == 1:
        return parts[0]
    counts = np.concatenate([np.diff(part.offsets) for part in parts])
    return TimeFunctions(offsets_of(counts), np.concatenate([part.points for part in parts]))


def select_functions(functions: TimeFunctions, numbers: Ints) -> TimeFunctions:
    """Some of the functions, in a new order."""
    counts = np.diff(functions.offsets)[numbers]
    rows = np.repeat(functions.offsets[numbers], counts) + ranks_within(counts)
    return TimeFunctions(offsets_of(counts), functions.points[rows])


def constant_functions(matrix: Floats) -> TimeFunctions:
    """A constant function for each value: of a list in its order, or of a square matrix by arc."""
    points = np.zeros((matrix.size, 2))
    points[all_arcs(len(matrix)) if matrix.ndim == 2 else slice(None), 1] = matrix
    return TimeFunctions(np.arange(matrix.size + 1), points)


def least_travel(functions: TimeFunctions) -> Floats:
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
def evaluate_functions(functions: TimeFunctions, arcs: Ints, time: float, travel: Floats) -> None:
    """Fill `travel` with the travel time of each of the arcs."""
    for k in range(len(arcs)):
        travel[k] = travel_time(functions.offsets, functions.points, arcs[k], time)


def fold(times: Floats, travel: Floats, relative: float, absolute: float) -> TimeFunctions:
    """One function for each row of `travel`, sampled at `times` in [0, DAY) and wrapping round.

    Each is within the larger of `relative` times its value and `absolute` seconds of the samples.
    An infinite sample means waiting for the next finite one, from right after the one before.
    """
    room = 2 * len(times) + 2
    offsets, points = np.zeros(len(travel) + 1, np.int64), np.empty((len(travel) * room, 2))
    _fold(times, travel, relative, absolute, np.empty((room, 2)), offsets, points)
    return TimeFunctions(offsets, points[: offsets[-1]].copy())


@kernel
def _fold(
    times: Floats,
    travel: Floats,
    relative: float,
    absolute: float,
    scratch: Floats,
    offsets: Ints,
    points: Floats,
) -> None:
    for row in range(len(travel)):
        start = offsets[row]
        first = _make_fifo(times, travel[row], scratch)
        if first < 0:
            points[start, 0], points[start, 1] = 0.0, np.inf
            offsets[row + 1] = start + 1
        else:
            offsets[row + 1] = _simplify(scratch, first, relative, absolute, points, start)


@helper
def _make_fifo(times: Floats, travel: Floats, out: Floats) -> int:
    """Wait wherever leaving later arrives earlier. Fills `out` from the returned row on.

    Returns -1 if there is no way at any time.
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
    """Append a subset of `dense[anchor:]` to `out`. A subset of a FIFO function is FIFO."""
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
    """The last point that a line from the anchor may go to, missing none on the way by too much."""
    lowest, highest, reach = -np.inf, np.inf, anchor + 1
    for k in range(anchor + 1, len(dense)):
        per_second = 1 / max(dense[k, 0] - dense[anchor, 0], 1e-12)
        slope = (dense[k, 1] - dense[anchor, 1]) * per_second
        if lowest <= slope <= highest:
            reach = k
        room = max(absolute, relative * dense[k, 1]) * per_second
        lowest, highest = max(lowest, slope - room), min(highest, slope + room)
        if lowest > highest:
            break
    return reach
