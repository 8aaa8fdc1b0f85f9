"""Turns sampled travel times into FIFO functions with few points."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Floats, Ints
from netroute.common.clock import DAY
from netroute.common.jit import helper, inline, kernel
from netroute.common.scalars import greater, lesser, signed, unsigned
from netroute.timefunctions import TimeFunctions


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
        if DAY + times[k] >= soonest:
            break
        soonest = min(soonest, DAY + times[k] + travel[k])
    if soonest == np.inf:
        return -1
    row = len(out) - 1
    out[row, 0], out[row, 1] = DAY, soonest - DAY
    next_time, next_arrival = float(DAY), DAY + travel[0]
    for k in range(len(times) - 1, -1, -1):
        time, seconds = times[unsigned(k)], travel[unsigned(k)]
        arrival = time + seconds
        if soonest < next_arrival and arrival < soonest:  # Waiting starts to pay in between.
            row -= 1
            share = (soonest - arrival) / (next_arrival - arrival)
            out[row, 0] = time + share * (next_time - time)
            out[row, 1] = soonest - out[row, 0]
        row -= 1
        out[unsigned(row), 0] = time
        out[unsigned(row), 1] = seconds if arrival <= soonest else soonest - time
        soonest, next_time, next_arrival = lesser(soonest, arrival), time, arrival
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


@inline
def _farthest_reach(dense: Floats, anchor: int, relative: float, absolute: float) -> int:
    """Return the last point whose line from the anchor passes all points between in tolerance."""
    lowest, highest, reach = -np.inf, np.inf, unsigned(anchor + 1)
    start, at_start = dense[anchor, 0], dense[anchor, 1]
    for k in range(reach, unsigned(len(dense))):
        per_second, travel = 1 / greater(dense[k, 0] - start, 1e-12), dense[k, 1]
        slope = (travel - at_start) * per_second
        reach = unsigned(k) if (lowest <= slope) & (slope <= highest) else reach
        slope_tolerance = greater(absolute, relative * travel) * per_second
        lowest = greater(lowest, slope - slope_tolerance)
        highest = lesser(highest, slope + slope_tolerance)
        if lowest > highest:
            break
    return signed(reach)
