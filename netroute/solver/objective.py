"""The ranking of solutions: unassigned stops by priority, vehicles if they count, then cost."""

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.jit import inline
from netroute.solver.model import Model, SideConstraints
from netroute.solver.solution import Solution
from netroute.solver.workspace import Workspace

LEAST_GAIN = 1e-7  # A smaller saving is rounding noise, and no improvement.

# The weight of the unassigned stops of each rank from the highest, the vehicles used (0
# unless they count), and the cost. Less is better.
Score = tuple[tuple[float, ...], int, float]


def score_of(model: Model, solution: Solution) -> Score:
    unassigned, used, cost = solution.totals.item()
    by_rank = (unassigned,)
    if model.constraints is not None:
        left, rank = solution.unassigned[:unassigned], model.constraints.rank
        weights = model.constraints.orders.weight[left]
        by_rank = tuple(np.bincount(rank[left], weights, rank.max() + 1)[::-1].tolist())
    return by_rank, used if model.flags.fewest_vehicles else 0, cost


@inline
def priority_offset(constraints: SideConstraints | None, stop: int) -> float:
    """Return what to subtract from a stop's sort key, so that higher priorities come first."""
    if constraints is None:
        return 0.0
    return float(1e7 * (constraints.rank[stop] + np.log(constraints.orders[stop].weight) / 100))


@inline
def _count_more_unassigned(
    constraints: SideConstraints | None, solution: Solution, rival: Solution, balance: Floats
) -> float:
    """Count how many more stops `solution` leaves unassigned than `rival`, by their weights.

    Only the highest priority rank in which the two differ counts. `balance` is a buffer.
    """
    if constraints is None:
        return float(solution.totals.unassigned - rival.totals.unassigned)
    top_rank = 0
    for stop in solution.unassigned[: solution.totals.unassigned]:
        top_rank = max(top_rank, constraints.rank[stop])
    for stop in rival.unassigned[: rival.totals.unassigned]:
        top_rank = max(top_rank, constraints.rank[stop])
    for rank in range(top_rank + 1):
        balance[rank] = 0.0
    for stop in solution.unassigned[: solution.totals.unassigned]:
        balance[constraints.rank[stop]] += constraints.orders[stop].weight
    for stop in rival.unassigned[: rival.totals.unassigned]:
        balance[constraints.rank[stop]] -= constraints.orders[stop].weight
    while top_rank > 0 and balance[top_rank] == 0:
        top_rank -= 1
    return float(balance[top_rank])


@inline
def is_better(
    model: Model, solution: Solution, rival: Solution, workspace: Workspace, margin: float
) -> bool:
    """Tell whether `solution` ranks before `rival` once `margin` is added to the rival's cost."""
    totals, rival_totals = solution.totals, rival.totals
    if totals.cost == np.inf:
        return False
    more_unassigned = _count_more_unassigned(model.constraints, solution, rival, workspace.keys)
    if more_unassigned:
        return more_unassigned < 0
    if model.flags.fewest_vehicles and totals.used != rival_totals.used:
        return bool(totals.used < rival_totals.used)
    return bool(totals.cost < rival_totals.cost + margin)


@inline
def passes_annealing(
    model: Model,
    trial: Solution,
    current: Solution,
    workspace: Workspace,
    unassigned_cost: float,
    margin: float,
) -> bool:
    """Tell whether annealing moves from `current` to `trial`, which may cost `margin` more.

    A finite `unassigned_cost` is charged for each unassigned stop, in place of ranking by their
    number first.
    """
    new, old = trial.totals, current.totals
    if unassigned_cost == np.inf or new.unassigned == old.unassigned == 0:
        return is_better(model, trial, current, workspace, margin)
    return bool(new.cost + (new.unassigned - old.unassigned) * unassigned_cost < old.cost + margin)
