"""Which stops are near which. Good routes seldom link any others (Donati et al., section 6.1)."""

import numpy as np

from netroute.common.arrays import Floats, Ints, Records

SUCCESSORS = 40
_NEAREST = 100
_WAIT_WEIGHT = 0.2


def neighbour_sets(locations: Records, least: Floats, depot_count: int) -> tuple[Ints, Ints]:
    """For each place, the stops that can follow and precede it, by travel and the wait between.

    The paper admits a stop only if it is in time even after the latest start, and the wait is under
    a quarter of the day. Both drop arcs of known optima, so here a wait only lowers the rank.
    """
    soonest = (locations.opens + locations.service)[:, None] + least
    wait = np.maximum(0, locations.opens - (locations.closes + locations.service)[:, None] - least)
    closeness = np.where(soonest <= locations.closes + 1e-6, least + _WAIT_WEIGHT * wait, np.inf)
    np.fill_diagonal(closeness, np.inf)
    return _finite_best(closeness, depot_count), _finite_best(closeness.T, depot_count)


def _finite_best(closeness: Floats, depot_count: int) -> Ints:
    order = _best_columns(closeness, depot_count, SUCCESSORS)
    return np.where(np.take_along_axis(closeness, order, 1) < np.inf, order, -1).astype(np.int32)


def nearest_stops(least: Floats, depot_count: int) -> Ints:
    """For each place, the stops by the time there and back. A stop is its own nearest."""
    round_trip = least + least.T
    np.fill_diagonal(round_trip, -1)
    return _best_columns(round_trip, depot_count, _NEAREST).astype(np.int32)


def _best_columns(values: Floats, skipped: int, count: int) -> Ints:
    return skipped + np.argsort(values[:, skipped:], axis=1, kind="stable")[:, :count]
