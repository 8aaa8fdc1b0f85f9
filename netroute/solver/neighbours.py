"""Neighbour lists. Good routes seldom link stops that are far apart (Donati et al., section 6.1).

Operators look at a stop's neighbours first, or only at them.
"""

import numpy as np

from netroute.common.arrays import Floats, Ints, Records

SUCCESSORS = 40  # The length of a list of successors or predecessors.
_NEAREST = 100  # The length of a list of nearest stops.
_WAIT_WEIGHT = 0.2  # What a second of unavoidable waiting counts, relative to a second of travel.


def neighbour_sets(locations: Records, least: Floats, depot_count: int) -> tuple[Ints, Ints]:
    """List the stops that can follow and precede each location, ranked by travel plus waiting.

    The paper admits a stop only if it is in time even after the latest start, and the wait is under
    a quarter of the day. Both rules drop arcs of known optima, so here a wait only lowers the rank.
    """
    soonest = (locations.opens + locations.service)[:, None] + least
    wait = np.maximum(0, locations.opens - (locations.closes + locations.service)[:, None] - least)
    closeness = np.where(soonest <= locations.closes + 1e-6, least + _WAIT_WEIGHT * wait, np.inf)
    np.fill_diagonal(closeness, np.inf)
    return _closest_feasible_stops(closeness, depot_count), _closest_feasible_stops(
        closeness.T, depot_count
    )


def _closest_feasible_stops(closeness: Floats, depot_count: int) -> Ints:
    """List each row's closest stops, with -1 in place of those whose closeness is infinite."""
    order = _best_columns(closeness, depot_count, SUCCESSORS)
    return np.where(np.take_along_axis(closeness, order, 1) < np.inf, order, -1).astype(np.int32)


def nearest_stops(least: Floats, depot_count: int) -> Ints:
    """List each location's nearest stops by round-trip time. A stop is first in its own list."""
    round_trip = least + least.T
    np.fill_diagonal(round_trip, -1)
    return _best_columns(round_trip, depot_count, _NEAREST).astype(np.int32)


def _best_columns(values: Floats, skipped: int, count: int) -> Ints:
    """Return the `count` columns of least value in each row, ignoring the first `skipped`."""
    return skipped + np.argsort(values[:, skipped:], axis=1, kind="stable")[:, :count]
