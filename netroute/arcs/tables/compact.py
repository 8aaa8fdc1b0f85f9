"""Travel-time functions of one day in six bytes a point, where `TimeFunctions` take sixteen.

A point has 27 bits for its leaving time in milliseconds, and 21 for its travel time in ticks. What
is rounded to a tick is the arrival, so the functions stay FIFO.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Floats, Ints, offsets_of
from netroute.common.jit import inline, kernel
from netroute.timefunctions import TimeFunctions

_TICKS_PER_S = 16
_TRAVEL_BITS, _LOW_BITS = 21, 16
_TIME_SHIFT = _TRAVEL_BITS - _LOW_BITS
_NO_WAY = 2**_TRAVEL_BITS - 1  # Stands for infinity, and for all from 36 hours on.


class CompactFunctions(NamedTuple):
    """Many functions. Each point's 48 bits are split over two arrays."""

    offsets: Ints  # Each function's first point, and then the number of points.
    high: NDArray[np.uint32]
    low: NDArray[np.uint16]


def compact(functions: TimeFunctions) -> CompactFunctions:
    """Round functions whose leaving times lie within one day. No arrival gets earlier."""
    count = len(functions.points)
    high, low = np.empty(count, np.uint32), np.empty(count, np.uint16)
    _encode(functions.points, high, low)
    return CompactFunctions(functions.offsets, high, low)


@kernel
def _encode(points: Floats, high: Ints, low: Ints) -> None:
    for k in range(len(points)):
        milliseconds = np.int64(np.rint(1000 * points[k, 0]))
        arrival_ticks = np.ceil(_TICKS_PER_S * (points[k, 0] + points[k, 1]) - 1e-6)
        ticks = min(max(arrival_ticks - _TICKS_PER_S * milliseconds // 1000, 0.0), _NO_WAY)
        bits = milliseconds << _TRAVEL_BITS | np.int64(ticks)
        high[k], low[k] = bits >> _LOW_BITS, bits & (2**_LOW_BITS - 1)


@inline
def _decode(high: Any, low: Any) -> tuple[Any, Any, Any]:
    """Return the leaving time, the travel time, and whether there is no way."""
    milliseconds, ticks = high >> _TIME_SHIFT, (high << _LOW_BITS | low) & _NO_WAY
    time = milliseconds / 1000
    arrival = (_TICKS_PER_S * milliseconds // 1000 + ticks) / _TICKS_PER_S
    return time, arrival - time, ticks == _NO_WAY


def select_compact(functions: CompactFunctions, numbers: Ints) -> CompactFunctions:
    """Return the functions with the given numbers, in that order."""
    offsets = offsets_of(functions.offsets[numbers + 1] - functions.offsets[numbers])
    high, low = np.empty(offsets[-1], np.uint32), np.empty(offsets[-1], np.uint16)
    _select(functions, numbers.astype(np.int64), high, low)
    return CompactFunctions(offsets, high, low)


@kernel
def _select(functions: CompactFunctions, numbers: Ints, high: Ints, low: Ints) -> None:
    count = 0
    for number in numbers:
        for k in range(functions.offsets[number], functions.offsets[number + 1]):
            high[count], low[count] = functions.high[k], functions.low[k]
            count += 1


def expand(functions: CompactFunctions, numbers: Ints) -> TimeFunctions:
    """Return the functions with the given numbers, in that order and in full."""
    offsets = offsets_of(functions.offsets[numbers + 1] - functions.offsets[numbers])
    points = np.empty((offsets[-1], 2))
    _expand(functions, numbers.astype(np.int64), points)
    return TimeFunctions(offsets, points)


@kernel
def _expand(functions: CompactFunctions, numbers: Ints, points: Floats) -> None:
    (offsets, high, low), count = functions, 0
    for number in numbers:
        for k in range(offsets[number], offsets[number + 1]):
            time, travel, no_way = _decode(np.int64(high[k]), np.int64(low[k]))
            points[count, 0], points[count, 1] = time, np.inf if no_way else travel
            count += 1


@kernel
def evaluate_compact(functions: CompactFunctions, arcs: Ints, time: float, travel: Floats) -> None:
    """Fill `travel` with the travel time of each of the arcs."""
    offsets, high, low = functions
    for k in range(len(arcs)):
        first = after = offsets[arcs[k]]
        while after < offsets[arcs[k] + 1] - 1 and (high[after] >> _TIME_SHIFT) / 1000 < time:
            after += 1
        before = max(first, after - 1)
        start, at_start, no_way_before = _decode(np.int64(high[before]), np.int64(low[before]))
        end, at_end, no_way = _decode(np.int64(high[after]), np.int64(low[after]))
        share = min((time - start) / (end - start), 1.0) if end > start else 0.0
        travel[k] = np.inf if no_way or no_way_before else at_start + share * (at_end - at_start)
