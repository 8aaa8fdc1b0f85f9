"""Numbers a large problem's stops so that near ones follow each other.

The search reads the times between near stops, which then share the lines of the CPU's cache.
"""

from collections.abc import Callable

import numpy as np

from netroute.common.arrays import Floats, Ints

_FEW_STOPS = 300  # Their matrix fits into the cache in any order.
_CLUSTER = 8


def near_ones_together(stops: Ints, times_from: Callable[[int, Ints], Floats]) -> Ints:
    """Reorder stops by halving them again and again, between two that lie far apart."""

    def times(origin: int, some: Ints) -> Floats:
        return np.nan_to_num(times_from(origin, some), posinf=0)

    def order(some: Ints) -> Ints:
        if len(some) <= _CLUSTER:
            return some
        from_one_end = times(some[times(some[0], some).argmax()], some)
        from_other = times(some[from_one_end.argmax()], some)
        halves = np.array_split(some[np.argsort(from_one_end - from_other, kind="stable")], 2)
        return np.concatenate(list(map(order, halves)))

    return order(stops) if len(stops) > _FEW_STOPS else stops
