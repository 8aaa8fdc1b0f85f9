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
    ("location", np.int64),
    ("arc", np.int64),  # The number of the leg's travel-time function, and the factor on it.
    ("scale", float),
    ("delay", float),  # Before the leg, in a delay scenario.
    ("parking", float),  # The part of the arc's time that is no driving.
    ("opens", float),  # The earliest start.
    ("hold", float),  # A later one, which shortens the ride of its goods.
    ("due", float),  # The latest start that is on time, in the last window.
    ("closes", float),  # The latest start.
    ("first_window", np.int64),  # Its rows of `SideConstraints.windows`, if it has any.
    ("end_window", np.int64),
    ("gap", np.int64),  # The number of the function in `SideConstraints.gaps`, or -1 for no gaps.
    ("service", float),
    ("margin", float),  # To keep before each window closes, where that is cheap.
    ("late_rate", float),
    ("pickup", np.int64),  # The index of the activity at which its limited ride starts.
    ("max_ride", float),
    ("ride_until", float),  # When that ride must end, for the state that is being advanced.
    ("starts_ride", np.bool_),
    ("is_end", np.bool_),
]
# A driver after an activity (see `route.advance`).
_STATE_FIELDS = [
    ("time", float),
    ("start", float),  # Of the activity.
    ("travel", float),  # With parking.
    ("driven", float),  # Since the last rest.
    ("driven_today", float),
    ("rested_at", float),  # When the last rest ended, or else when the work began.
    ("next_break", np.int64),  # A row of `SideConstraints.breaks`.
    ("pauses", np.int64),
    ("place", np.int64),  # Where a pause would be taken, during a step.
    ("charge", float),  # For lost margins and awkward pauses.
    ("penalty", float),  # For lateness.
    ("overrun", float),  # By how much rides have been too long.
    ("rides", float),  # The sum of the times at which limited rides began. Later is better.
    ("waited", float),
    ("slack", float),  # How much later the vehicle can leave until it meets a deadline.
    ("lack", float),  # How much earlier it must leave to keep the soft deadlines before any wait.
    ("parent", np.int64),  # The number of the state before, and the choices made since.
    ("choices", np.int64),
    ("is_faulty", np.bool_),
    ("is_late", np.bool_),  # At this activity.
    ("has_worked", np.bool_),
]
_PAUSE_FIELDS = [("start", float), ("seconds", float), ("place", np.int64)]
_MOST_STATES = 16  # At one activity.
_MOST_PAUSES = 500


class Workspace(NamedTuple):
    """The buffers that one thread's kernels work in, as kernels allocate nothing."""

    random: Record  # The state of the random number generator.
    stops: Ints  # Four rows, each long enough for all stops.
    keys: Floats  # A weight, sort key or time for each entry of a row of `stops`.
    order: Ints  # An entry for each route: a list of route numbers, or a flag by route.
    curves: Records  # Two rows of curve points, for pricing.
    activities: Records  # Those of one tour.
    states: Records  # [activity, number]
    pauses: Records  # Those of one tour.
    leaving_times: Floats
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
    length = model.flags.max_stops + 5 if model.constraints else 1
    return Workspace(
        random,
        np.zeros((4, count + 2), np.int32),
        np.zeros(count + 2),
        np.zeros(len(model.vehicles), np.int32),
        records((2, most_points), CURVE_FIELDS),
        records(length, _ACTIVITY_FIELDS),
        records((length, _MOST_STATES + 1), _STATE_FIELDS),
        records(_MOST_PAUSES, _PAUSE_FIELDS),
        np.zeros(_MOST_PAUSES),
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
