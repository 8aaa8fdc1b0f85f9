"""A solution as kernels hold it."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Ints, Record, Records, records
from netroute.common.jit import inline, kernel
from netroute.solvers.extras import Extras
from netroute.solvers.model import Model
from netroute.solvers.scratch import Scratch

# The times are those of a van that leaves as early as it may, which decide feasibility.
_VISIT_FIELDS = [
    ("place", np.int64),
    ("leg", float),  # The travel time to here.
    ("depart", float),
    ("latest", float),  # The latest arrival that keeps this and all later windows.
    ("cut", float),  # By how much its own window brings `latest` forward.
    # The rest is for ranking insertions, and is not kept where travel at constant speed is all.
    ("planned", float),  # Roughly the departure if the van leaves the depot at its best time.
    ("give_after", float),  # How long a delay here leaves the return alone.
    ("give_before", float),  # How much sooner it can leave here with the same latest start.
]
_ROUTE_FIELDS = [
    ("stops", np.int64),
    ("load", float),
    ("cost", float),  # Infinite if the route is infeasible.
    ("work", float),  # Travel and service, for ranking insertions.
    ("leave", float),  # The best leaving time when it was last priced.
    ("shared", float),  # The deviations of its travel time, if they count.
    ("variance", float),
    ("frozen", np.bool_),  # Another thread is working on it.
    ("changed", np.bool_),  # Since it was last copied, so that undoing need copy only these.
    ("unpriced", np.bool_),
    ("unpolished", np.bool_),  # Changed since local search last looked at it.
]
_SEAT_FIELDS = [("route", np.int64), ("position", np.int64)]
_TALLY_FIELDS = [("absent", np.int64), ("used", np.int64), ("cost", float)]

ABSENT = -1
LEAST_GAIN = 1e-7

# Absent stops by rank from the highest, vehicles if they count, and cost. Less is better.
Score = tuple[tuple[int, ...], int, float]


class Solution(NamedTuple):
    visits: Records  # [route, position]: the start depot, the stops, then the end depot.
    routes: Records  # One for each vehicle.
    seats: Records  # Where each stop is. Its route is ABSENT if it is in none.
    absent: Ints  # The first `tally.absent` are the stops in no route.
    tally: Record


def empty_solution(model: Model) -> Solution:
    """No vehicle leaves, and all stops are absent."""
    vehicles, count, depots = model.vehicles, len(model.places), model.rules.depots
    visits = records((len(vehicles), model.rules.longest + 2), _VISIT_FIELDS)
    visits.place[:, 0], visits.place[:, 1] = vehicles.start, vehicles.end
    visits.depart[:, :2], visits.latest[:, :2] = (
        vehicles.earliest[:, None],
        vehicles.latest[:, None],
    )
    seats, tally = records(count, _SEAT_FIELDS), records(1, _TALLY_FIELDS)[0]
    seats.route, tally.absent = ABSENT, count - depots
    absent = np.arange(depots, count, dtype=np.int32)
    return Solution(visits, records(len(vehicles), _ROUTE_FIELDS), seats, absent, tally)


def cloned(model: Model, solution: Solution) -> Solution:
    clone = empty_solution(model)
    copy_solution(clone, solution, False)
    return clone


def stops_of(solution: Solution) -> list[list[int]]:
    """The stops of each vehicle, in order."""
    places = solution.visits.place
    return [places[r, 1 : size + 1].tolist() for r, size in enumerate(solution.routes.stops)]


def absent_stops(solution: Solution) -> list[int]:
    return sorted(solution.absent[: solution.tally.absent].tolist())


def score_of(model: Model, solution: Solution) -> Score:
    absent, used, cost = solution.tally.item()
    by_rank = (absent,)
    if model.extras is not None:
        ranks = model.extras.rank[solution.absent[:absent]]
        by_rank = tuple(np.bincount(ranks, minlength=model.extras.rank.max() + 1)[::-1].tolist())
    return by_rank, used if model.rules.fewest_vehicles else 0, cost


@inline
def head_start(extras: Extras | None, stop: int) -> float:
    """What to take off a stop's sort key, so that higher ranks come first."""
    if extras is None:
        return 0.0
    return float(1e7 * extras.rank[stop])


@inline
def _more_absent(extras: Extras | None, ours: Solution, other: Solution, balance: Floats) -> float:
    """How many more stops we leave out, in the highest rank where the two differ."""
    if extras is None:
        return float(ours.tally.absent - other.tally.absent)
    top = 0
    for stop in ours.absent[: ours.tally.absent]:
        top = max(top, extras.rank[stop])
    for stop in other.absent[: other.tally.absent]:
        top = max(top, extras.rank[stop])
    for rank in range(top + 1):
        balance[rank] = 0.0
    for stop in ours.absent[: ours.tally.absent]:
        balance[extras.rank[stop]] += 1
    for stop in other.absent[: other.tally.absent]:
        balance[extras.rank[stop]] -= 1
    while top > 0 and balance[top] == 0:
        top -= 1
    return float(balance[top])


@inline
def beats(model: Model, ours: Solution, theirs: Solution, scratch: Scratch, margin: float) -> bool:
    """Whether ours is better than theirs with `margin` added to its cost."""
    tally, other = ours.tally, theirs.tally
    if tally.cost == np.inf:
        return False
    more_absent = _more_absent(model.extras, ours, theirs, scratch.keys)
    if more_absent:
        return more_absent < 0
    if model.rules.fewest_vehicles and tally.used != other.used:
        return bool(tally.used < other.used)
    return bool(tally.cost < other.cost + margin)


@kernel
def copy_solution(target: Solution, source: Solution, only_changed: bool) -> None:
    """Make the target equal the source. `only_changed` serves two that were equal at last copy."""
    for route in range(min(len(target.routes), len(source.routes))):
        if not only_changed or source.routes[route].changed or target.routes[route].changed:
            copy_route(target, source, route)
            if only_changed:
                source.routes[route].changed = False
    for k in range(source.tally.absent):
        target.absent[k] = source.absent[k]
        target.seats[source.absent[k]].route = ABSENT
    tally = target.tally
    tally.absent, tally.used, tally.cost = source.tally.absent, source.tally.used, source.tally.cost


@kernel
def copy_route(target: Solution, source: Solution, route: int) -> None:
    size = source.routes[route].stops
    for position in range(size + 2):
        target.visits[route, position] = source.visits[route, position]
    seat_stops(target, route, 1, size + 1)
    target.routes[route] = source.routes[route]
    target.routes[route].changed = False


@inline
def seat_stops(solution: Solution, route: int, first: int, end: int) -> None:
    """Record where the stops at these positions are."""
    for position in range(first, end):
        seat = solution.seats[solution.visits[route, position].place]
        seat.route, seat.position = route, position
