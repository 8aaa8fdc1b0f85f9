"""The ranking of solutions: stops left out by priority, then vehicles if they count, then cost."""

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.jit import inline
from netroute.solver.model import Model, SideConstraints
from netroute.solver.solution import Solution
from netroute.solver.workspace import Workspace

LEAST_GAIN = 1e-7

# Absent stops by rank from the highest, vehicles if they count, and cost. Less is better.
Score = tuple[tuple[int, ...], int, float]


def score_of(model: Model, solution: Solution) -> Score:
    unassigned, used, cost = solution.totals.item()
    by_rank = (unassigned,)
    if model.constraints is not None:
        ranks = model.constraints.rank[solution.unassigned[:unassigned]]
        by_rank = tuple(
            np.bincount(ranks, minlength=model.constraints.rank.max() + 1)[::-1].tolist()
        )
    return by_rank, used if model.flags.fewest_vehicles else 0, cost


@inline
def priority_offset(constraints: SideConstraints | None, stop: int) -> float:
    """What to take off a stop's sort key, so that higher ranks come first."""
    if constraints is None:
        return 0.0
    return float(1e7 * constraints.rank[stop])


@inline
def _count_more_unassigned(
    constraints: SideConstraints | None, ours: Solution, other: Solution, balance: Floats
) -> float:
    """How many more stops we leave out, in the highest rank where the two differ."""
    if constraints is None:
        return float(ours.totals.unassigned - other.totals.unassigned)
    top = 0
    for stop in ours.unassigned[: ours.totals.unassigned]:
        top = max(top, constraints.rank[stop])
    for stop in other.unassigned[: other.totals.unassigned]:
        top = max(top, constraints.rank[stop])
    for rank in range(top + 1):
        balance[rank] = 0.0
    for stop in ours.unassigned[: ours.totals.unassigned]:
        balance[constraints.rank[stop]] += 1
    for stop in other.unassigned[: other.totals.unassigned]:
        balance[constraints.rank[stop]] -= 1
    while top > 0 and balance[top] == 0:
        top -= 1
    return float(balance[top])


@inline
def is_better(
    model: Model, ours: Solution, theirs: Solution, workspace: Workspace, margin: float
) -> bool:
    """Whether ours is better than theirs with `margin` added to its cost."""
    totals, other = ours.totals, theirs.totals
    if totals.cost == np.inf:
        return False
    more_unassigned = _count_more_unassigned(model.constraints, ours, theirs, workspace.keys)
    if more_unassigned:
        return more_unassigned < 0
    if model.flags.fewest_vehicles and totals.used != other.used:
        return bool(totals.used < other.used)
    return bool(totals.cost < other.cost + margin)


@inline
def passes_annealing(
    model: Model,
    trial: Solution,
    current: Solution,
    workspace: Workspace,
    unassigned_cost: float,
    margin: float,
) -> bool:
    new, old = trial.totals, current.totals
    if unassigned_cost == np.inf or new.unassigned == old.unassigned == 0:
        return is_better(model, trial, current, workspace, margin)
    return bool(new.cost + (new.unassigned - old.unassigned) * unassigned_cost < old.cost + margin)
