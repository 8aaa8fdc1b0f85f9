"""Which path an arc stands for at a time, where that is not the path of the time's period.

A vehicle may wait for a later period's path, or under `fastest` take another one that is quicker. A
switch says from which second of the day on an arc takes which path. Most arcs have none or few.
Each is one integer, so that a sorted array of them can be searched: the arc's `arc_index`, the
second, and the path's number plus 1, or 0 for the period's own path again.
"""

import numpy as np
from numpy.typing import NDArray

from netroute.common.arrays import Floats, Ints, ranks_within
from netroute.common.clock import DAY
from netroute.common.jit import inline, kernel

_PATH_BITS = 6
_ARC_SHIFT = 17 + _PATH_BITS
_PATH_MASK, _OWN_MASK = (1 << _PATH_BITS) - 1, (1 << _ARC_SHIFT) - 1

SAME_LENGTH_M = 0.05  # Two paths of an arc that differ by less count as the same.
NO_SWITCHES = np.empty(0, np.int64)


def find_switches(
    times: Floats,
    periods: Ints,
    travel: NDArray[np.float32],
    chosen: NDArray[np.uint8],
    metres: NDArray[np.float32],
) -> Ints:
    """List the switches of sampled arcs, which are numbered from 0.

    `periods` has the period of each time, and `metres` is by path and arc.
    """
    switches = np.empty(2 * travel.size + len(travel), np.int64)
    return switches[: _find_switches(times, periods, travel, chosen, metres, switches)][::-1].copy()


@kernel
def _find_switches(
    times: Floats,
    periods: Ints,
    travel: NDArray[np.float32],
    chosen: NDArray[np.uint8],
    metres: NDArray[np.float32],
    switches: Ints,
) -> int:
    """Write the switches from the last to the first, and return how many there are."""
    count = 0
    for arc in range(len(travel) - 1, -1, -1):
        own, label, soonest, path, since = travel[arc], 0, np.inf, 0, DAY
        for k in range(len(times)):  # At the day's end, a vehicle may wait for the next day.
            if DAY + times[k] >= soonest:
                break
            if DAY + times[k] + own[k] < soonest:
                soonest, path = DAY + times[k] + own[k], chosen[arc, k]
        later_time, later_arrival = float(DAY), soonest
        for k in range(len(times) - 1, -1, -1):
            arrival = times[k] + own[k]
            is_as_later = k + 1 < len(times) and periods[k] == periods[k + 1]
            if is_as_later and chosen[arc, k] == path and arrival <= soonest == later_arrival:
                soonest, later_time, later_arrival = arrival, times[k], arrival
                since = int(times[k])
                continue
            if arrival <= soonest < later_arrival:  # Waiting starts to pay between the two samples.
                share = (soonest - arrival) / (later_arrival - arrival)
                start = int(times[k] + share * (later_time - times[k])) + 1
                waits = _label(metres, arc, path, periods[k])
                count, label, since = _switch(switches, count, arc, label, since, waits, start)
            path = chosen[arc, k] if arrival <= soonest else path
            now = _label(metres, arc, path, periods[k])
            count, label, since = _switch(switches, count, arc, label, since, now, int(times[k]))
            soonest, later_time, later_arrival = min(soonest, arrival), times[k], arrival
        count = _switch(switches, count, arc, label, since, 0, -1)[0]
    return count


@inline
def _label(metres: NDArray[np.float32], arc: int, path: int, period: int) -> int:
    is_own = path == period or metres[path, arc] == metres[period, arc]
    return 0 if is_own or abs(metres[path, arc] - metres[period, arc]) < SAME_LENGTH_M else path + 1


@inline
def _switch(
    switches: Ints, count: int, arc: int, label: int, since: int, earlier: int, start: int
) -> tuple[int, int, int]:
    """Note that another label holds from `start` until `since`, when the current one takes over.

    Returns the new number of switches, the current label, and since when it holds.
    """
    if start >= since:
        return count, label, since
    if earlier != label and since < DAY:
        switches[count] = arc << _ARC_SHIFT | since << _PATH_BITS | label
        count += 1
    return count, earlier, start


def paths_at(switches: Ints, arcs: Ints, time: float, period: int) -> Ints:
    """Return the number of the path that each arc takes at a time in a period."""
    if not len(switches):
        return np.full(np.shape(arcs), period)
    now = arcs << _ARC_SHIFT | int(time % DAY) << _PATH_BITS | _PATH_MASK
    last = switches[np.maximum(np.searchsorted(switches, now, side="right") - 1, 0)]
    label = (last & _PATH_MASK) * (last >> _ARC_SHIFT == arcs) * (last <= now)
    return np.where(label > 0, label - 1, period)


def select_switches(switches: Ints, arcs: Ints) -> Ints:
    """Return the switches of some arcs, which are numbered from 0 in that order."""
    starts, ends = (np.searchsorted(switches, own << _ARC_SHIFT) for own in (arcs, arcs + 1))
    selected = switches[np.repeat(starts, ends - starts) + ranks_within(ends - starts)]
    return np.asarray(
        selected & _OWN_MASK | np.repeat(np.arange(len(arcs)), ends - starts) << _ARC_SHIFT
    )


def renumbered(switches: Ints, first_arc: int) -> Ints:
    """Return the switches of arcs that are numbered from 0, with the arcs from `first_arc` on."""
    return switches + (first_arc << _ARC_SHIFT)


def are_valid(switches: Ints, paths: int) -> bool:
    """Tell whether stored switches are in order, and name only so many paths."""
    return bool(
        switches.ndim == 1
        and (np.diff(switches) >= 0).all()
        and (switches & _PATH_MASK <= paths).all()
    )
