"""From travel times at sample times to FIFO functions with few points."""

import numpy as np

from netroute.arcs.functions import Functions
from netroute.common.arrays import Floats, Ints
from netroute.common.clock import DAY
from netroute.common.jit import helper, kernel

# A switch of path or of matrix is a ramp this steep that ends on the hour, so that a van which
# leaves on the hour gets the new value, and a function of the day needs no jumps.
SWITCH_S = 1e-3


def fold(times: Floats, travel: Floats, relative: float, absolute: float) -> Functions:
    """One function for each row of `travel`, sampled at `times` in [0, DAY) and wrapping round.

    Each is within the larger of `relative` times its value and `absolute` seconds of the samples.
    An infinite sample means waiting for the next finite one, from right after the one before.
    """
    room = 2 * len(times) + 2
    offsets, points = np.zeros(len(travel) + 1, np.int64), np.empty((len(travel) * room, 2))
    _fold(times, travel, relative, absolute, np.empty((room, 2)), offsets, points)
    return Functions(offsets, points[: offsets[-1]].copy())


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
