"""The ranking of solutions: stops left out by priority, then vehicles if they count, then cost."""

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.jit import inline
from netroute.solver.model import Extras, Model
from netroute.solver.solution import Solution
from netroute.solver.workspace import Scratch

LEAST_GAIN = 1e-7

# Absent stops by rank from the highest, vehicles if they count, and cost. Less is better.
Score = tuple[tuple[int, ...], int, float]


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


@inline
def passes_annealing(
    model: Model,
    trial: Solution,
    current: Solution,
    scratch: Scratch,
    absence_cost: float,
    margin: float,
) -> bool:
    new, old = trial.tally, current.tally
    if absence_cost == np.inf or new.absent == old.absent == 0:
        return beats(model, trial, current, scratch, margin)
    return bool(new.cost + (new.absent - old.absent) * absence_cost < old.cost + margin)
