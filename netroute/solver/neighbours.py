"""Neighbour lists. Good routes seldom link stops that are far apart (Donati et al., section 6.1).

Operators look at a stop's neighbours first, or only at them.
"""

import numpy as np

from netroute.common.arrays import Floats, Ints, Records, map_row_blocks

_NEAREST = 100  # The length of a list of nearest stops.
_SORTED_WHOLE = 2000  # Of longer rows, only the best are sorted.
_WAIT_WEIGHT = 0.2  # What a second of unavoidable waiting counts, relative to a second of travel.


def find_neighbours(
    locations: Records, least: Floats, least_to: Floats, depot_count: int, length: int
) -> tuple[Ints, Ints, Ints]:
    """List each location's successors, its predecessors, and its nearest stops by round trip.

    A stop is the first of its own nearest. The other two lists are padded with -1 to `length`.
    """

    def list_block(block: slice) -> tuple[Ints, Ints, Ints]:
        here, rows = locations[block, None], np.arange(block.start, block.stop)
        after = _closeness(here, locations, least[block])
        before = _closeness(locations, here, least_to[block])
        round_trip, own = least[block] + least_to[block], (rows - block.start, rows)
        after[own], before[own], round_trip[own] = np.inf, np.inf, -1
        nearest = _best_columns(round_trip, depot_count, _NEAREST)
        return (
            _best_feasible(after, depot_count, length),
            _best_feasible(before, depot_count, length),
            nearest,
        )

    lists = zip(*map_row_blocks(list_block, len(least)), strict=True)
    successors, predecessors, nearest = (np.vstack(found).astype(np.int32) for found in lists)
    return successors, predecessors, nearest


def _best_feasible(closeness: Floats, depot_count: int, length: int) -> Ints:
    order = _best_columns(closeness, depot_count, length)
    return np.where(np.take_along_axis(closeness, order, 1) < np.inf, order, -1)


def _closeness(origins: Records, targets: Records, least: Floats) -> Floats:
    """Return travel plus waiting for arcs, or infinity where the target cannot follow in time.

    The paper admits a stop only if it is in time even after the latest start, and the wait is under
    a quarter of the day. Both rules drop arcs of known optima, so here a wait only lowers the rank.
    """
    soonest = origins.opens + origins.service + least
    wait = np.maximum(0, targets.opens - (origins.closes + origins.service) - least)
    return np.where(soonest <= targets.closes + 1e-6, least + _WAIT_WEIGHT * wait, np.inf)


def _best_columns(values: Floats, skipped: int, count: int) -> Ints:
    """Return the `count` columns of least value in each row, ignoring the first `skipped`."""
    values = values[:, skipped:]
    if values.shape[1] <= max(_SORTED_WHOLE, count):
        return skipped + np.argsort(values, axis=1, kind="stable")[:, :count]
    best = np.sort(np.argpartition(values, count, axis=1)[:, :count], axis=1)
    order = np.argsort(np.take_along_axis(values, best, 1), axis=1, kind="stable")
    return skipped + np.take_along_axis(best, order, 1)
