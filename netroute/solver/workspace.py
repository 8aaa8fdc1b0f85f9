"""One thread's working memory and random numbers."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.common.jit import helper, inline
from netroute.solver.model import Model

# A point of a curve (see `route.curves`). For a vehicle that leaves its depot at `leave`: the time
# it has reached, and its travel time so far.
CURVE_FIELDS = [("leave", float), ("time", float), ("travel", float)]
# One step of a route under side constraints (see `route.activities`).
_ACTIVITY_FIELDS = [
    ("location", np.int64),  # The vehicle drives there first, unless it is there already.
    ("opens", float),  # The earliest start.
    ("closes", float),  # The latest start.
    ("service", float),
    ("gap", np.int64),  # The number of the function in `SideConstraints.gaps`, or -1 for no gaps.
    ("margin", float),  # To keep before the location's deadline, where that is cheap.
    ("soonest", float),  # A lower bound on the end.
    ("is_break", np.bool_),
]
RISK_SAMPLES = 100  # The leaving times sampled for a curve with risk, which has no exact form.


class Workspace(NamedTuple):
    """The buffers that one thread's kernels work in, as kernels allocate nothing."""

    random: Record  # The state of the random number generator.
    stops: Ints  # Four rows, each long enough for all stops.
    keys: Floats  # A weight, sort key or time for each entry of a row of `stops`.
    order: Ints  # An entry for each route: a list of route numbers, or a flag by route.
    curves: Records  # Two rows of curve points, for pricing.
    activities: Records  # Two rows: a tour's activities without its break, and with it.
    loads: Floats  # Three rows by position, which `route.load.fill_loads` writes.
    idle: Ints  # By kind: the vehicle that was last found idle.


def new_workspace(model: Model, seed: int, stream: int = 0) -> Workspace:
    """Allocate a workspace. Each `stream` of a seed has different random numbers."""
    random = records(1, [("state", np.uint64)])[0]
    random.state = np.random.SeedSequence([seed, stream]).generate_state(1, np.uint64)[0] | 1
    count = max(len(model.locations), model.flags.max_stops + 2)
    # Each leg adds to a curve at most its functions' breakpoints, one where waiting ends, and
    # two for the margin.
    gap_points = np.diff(model.constraints.gaps.offsets).max() if model.constraints else 0
    most_points = (model.flags.max_stops + 3) * (np.diff(model.offsets).max() + gap_points + 4)
    return Workspace(
        random,
        np.zeros((4, count + 2), np.int32),
        np.zeros(count + 2),
        np.zeros(len(model.vehicles), np.int32),
        records((2, max(most_points, RISK_SAMPLES)), CURVE_FIELDS),
        records((2, model.flags.max_stops + 5), _ACTIVITY_FIELDS),
        np.zeros((3, count + 2)),
        np.zeros(model.vehicles.kind.max() + 1, np.int32),
    )


@inline
def uniform(random: Record) -> float:
    """Draw a number in (0, 1), by Marsaglia's xorshift."""
    state = random.state
    state ^= state << np.uint64(13)
    state ^= state >> np.uint64(7)
    state ^= state << np.uint64(17)
    random.state = state
    return float((np.int64(state >> np.uint64(12)) + 0.5) * 2.0**-52)


@inline
def random_below(random: Record, limit: int) -> int:
    """Draw an integer from 0 to `limit` - 1."""
    return int(uniform(random) * limit)


@helper
def shuffle(random: Record, items: Ints) -> None:
    for last in range(len(items) - 1, 0, -1):
        other = random_below(random, last + 1)
        items[last], items[other] = items[other], items[last]


@helper
def sort_by(items: Ints, keys: Floats) -> None:
    """Sort `items` and their `keys` in place by key. Insertion sort, as the lists are short."""
    for last in range(1, len(items)):
        item, key, hole = items[last], keys[last], last
        while hole > 0 and keys[hole - 1] > key:
            items[hole], keys[hole] = items[hole - 1], keys[hole - 1]
            hole -= 1
        items[hole], keys[hole] = item, key
