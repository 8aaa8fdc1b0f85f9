"""One thread's working memory and random numbers."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.common.jit import helper, inline
from netroute.solver.model import Model

# For a van that leaves its depot at `leave`: the time now, and the travel time so far.
CURVE_FIELDS = [("leave", float), ("time", float), ("travel", float)]
RISK_SAMPLES = 100  # The points of a curve that cannot be traced exactly.


class Workspace(NamedTuple):
    random: Record
    stops: Ints  # Four rows, each long enough for all stops.
    keys: Floats  # A weight or sort key for each of those.
    order: Ints  # Route numbers.
    curves: Records  # Two rows, for pricing.


def new_workspace(model: Model, seed: int, stream: int = 0) -> Workspace:
    random = records(1, [("state", np.uint64)])[0]
    random.state = np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64)[0] | 1
    count = len(model.locations)
    # Each leg adds at most its own points, and one where waiting ends.
    gap_points = np.diff(model.constraints.gaps.offsets).max() if model.constraints else 0
    most_points = (model.flags.max_stops + 3) * (np.diff(model.offsets).max() + gap_points + 2)
    return Workspace(
        random,
        np.zeros((4, count + 2), np.int32),
        np.zeros(count + 2),
        np.zeros(len(model.vehicles), np.int32),
        records((2, max(most_points, RISK_SAMPLES)), CURVE_FIELDS),
    )


@inline
def uniform(random: Record) -> float:
    """A number in (0, 1), by Marsaglia's xorshift."""
    state = random.state
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    random.state = state
    return float((np.int64(state >> np.uint64(12)) + 0.5) * 2.0**-52)


@inline
def random_below(random: Record, limit: int) -> int:
    return int(uniform(random) * limit)


@helper
def shuffle(random: Record, items: Ints) -> None:
    for last in range(len(items) - 1, 0, -1):
        other = random_below(random, last + 1)
        items[last], items[other] = items[other], items[last]


@helper
def sort_by(items: Ints, keys: Floats) -> None:
    """Insertion sort, as the lists are short. `keys[k]` belongs to `items[k]`."""
    for last in range(1, len(items)):
        item, key, hole = items[last], keys[last], last
        while hole > 0 and keys[hole - 1] > key:
            items[hole], keys[hole] = items[hole - 1], keys[hole - 1]
            hole -= 1
        items[hole], keys[hole] = item, key
