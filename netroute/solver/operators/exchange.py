"""One kind of move that covers all of Donati's, and how to evaluate, apply and undo it.

A branch is a run of consecutive stops. A side is the change that a move makes to one route.
"""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Ints
from netroute.common.jit import helper, inline
from netroute.solver.model import TOLERANCE, Model
from netroute.solver.objective import LEAST_GAIN
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import price
from netroute.solver.route.load import within_capacity
from netroute.solver.solution import Solution
from netroute.solver.travel import leg_time
from netroute.solver.workspace import Workspace

REVERSE = -1  # As `Move.other`, marks a 2-opt move.

# The change to one route: the route, the positions first and end, and the number of new stops.
Side = tuple[int, int, int, int]


class Move(NamedTuple):
    """Swap positions first..end-1 of a route with other_first..other_end-1 of the other route.

    Either branch may be empty. Within one route, the first branch lies before the second. With
    `other` at REVERSE, the first branch is turned round instead.
    """

    route: int
    first: int
    end: int
    other: int
    other_first: int
    other_end: int


@helper
def local_gain(model: Model, solution: Solution, workspace: Workspace, move: Move) -> float:
    """Return the travel saved on the legs that the move touches, or -inf if it is infeasible.

    Side constraints are not checked. The time taken grows with the branches, not with the routes.
    """
    gain = 0.0
    for side in range(_side_count(move)):
        route, first, end, count = _write_new_stops(solution, move, side, workspace.stops[side])
        gain += _travel_saved(model, solution, route, first, end, workspace.stops[side][:count])
        if gain == -np.inf:
            break
    return gain


@helper
def apply(model: Model, solution: Solution, workspace: Workspace, move: Move) -> tuple[Side, Side]:
    """Make a feasible move, and return its sides for `undo`.

    The stops that it replaced are left in rows 2 and 3 of `workspace.stops`.
    """
    last = _side_count(move) - 1
    sides = (
        _prepare_side(solution, workspace, move, 0),
        _prepare_side(solution, workspace, move, last),
    )
    for side in range(last + 1):
        route, first, end, count = sides[side]
        splice(model, solution, route, first, end, workspace.stops[side][:count])
    return sides


@helper
def apply_if_better(model: Model, solution: Solution, workspace: Workspace, move: Move) -> bool:
    """Make a feasible move, and undo it unless the solution improves. Tell whether it was kept.

    A move shifts all later legs into other traffic, which the local gain does not see.
    """
    cost, used = solution.totals.cost, solution.totals.used
    other = move.route if move.other == REVERSE else move.other
    route_needed_search = solution.routes[move.route].needs_local_search
    other_needed_search = solution.routes[other].needs_local_search
    sides = apply(model, solution, workspace, move)
    new_cost = price(model, solution, workspace)
    saves_vehicle = model.flags.fewest_vehicles and solution.totals.used < used
    if new_cost < (np.inf if saves_vehicle else cost - LEAST_GAIN):
        return True
    undo(model, solution, workspace, move, sides)
    solution.routes[move.route].needs_local_search = route_needed_search
    solution.routes[other].needs_local_search = other_needed_search
    price(model, solution, workspace)
    return False


@helper
def undo(
    model: Model, solution: Solution, workspace: Workspace, move: Move, sides: tuple[Side, Side]
) -> None:
    """Take back the move that was applied last."""
    for side in range(_side_count(move)):
        route, first, end, count = sides[side]
        splice(
            model, solution, route, first, first + count, workspace.stops[2 + side][: end - first]
        )


@inline
def _side_count(move: Move) -> int:
    """Return how many routes the move changes."""
    return 1 if move.other in (REVERSE, move.route) else 2


@helper
def _prepare_side(solution: Solution, workspace: Workspace, move: Move, side: int) -> Side:
    """Write a side's new stops to row `side` of `workspace.stops`, its old ones to `side + 2`."""
    route, first, end, count = _write_new_stops(solution, move, side, workspace.stops[side])
    _copy_branch(solution, route, first, end, workspace.stops[2 + side], 0)
    return route, first, end, count


@helper
def _write_new_stops(solution: Solution, move: Move, side: int, out: Ints) -> Side:
    """Write the new stops of one side of a move to `out`, and return that side."""
    route, first, end, other, other_first, other_end = move
    if other == REVERSE:
        for k in range(end - first):
            out[k] = solution.visits[route, end - 1 - k].location
        return route, first, end, end - first
    if side == 1:
        return other, other_first, other_end, _copy_branch(solution, route, first, end, out, 0)
    count = _copy_branch(solution, other, other_first, other_end, out, 0)
    if other != route:
        return route, first, end, count
    count = _copy_branch(solution, route, end, other_first, out, count)
    return route, first, other_end, _copy_branch(solution, route, first, end, out, count)


@inline
def _copy_branch(
    solution: Solution, route: int, first: int, end: int, out: Ints, count: int
) -> int:
    """Append the stops at positions first..end-1 to `out[:count]`. Return the new count."""
    for position in range(first, end):
        out[count + position - first] = solution.visits[route, position].location
    return count + end - first


@helper
def _travel_saved(
    model: Model, solution: Solution, route: int, first: int, end: int, stops: Ints
) -> float:
    """Return the travel saved if `stops` replace positions first..end-1, or -inf if infeasible."""
    visits, summary = solution.visits[route], solution.routes[route]
    here, time = visits[first - 1].location, visits[first - 1].depart
    load, saving = summary.load, visits[end].leg
    for stop in stops:
        location, leg = model.locations[stop], leg_time(model, route, here, stop, time)
        if time + leg > location.closes + TOLERANCE:
            return -np.inf
        here, time = stop, max(time + leg, location.opens) + location.service
        load, saving = load + location.demand, saving - leg
    for position in range(first, end):
        load -= model.locations[visits[position].location].demand
        saving += visits[position].leg
    size = summary.stops + len(stops) - (end - first)
    leg = leg_time(model, route, here, visits[end].location, time) if size else 0.0
    fits = within_capacity(model, route, load) and size <= model.flags.max_stops
    return float(saving - leg) if fits and time + leg <= visits[end].latest + TOLERANCE else -np.inf
