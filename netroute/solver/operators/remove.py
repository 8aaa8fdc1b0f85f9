"""Takes stops out of a solution: short strings of them, or whole routes."""

import numpy as np

from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model
from netroute.solver.operators.exchange import Move, apply, local_gain
from netroute.solver.route.bounds import splice
from netroute.solver.solution import UNASSIGNED, Solution, mark_unassigned
from netroute.solver.workspace import Workspace, random_below, uniform

_MEAN_REMOVED = 10.0
_LONGEST_STRING = 10.0
_SPARING_CHANCE = 0.5
_SPARE_MORE_CHANCE = 0.9
_CROSSING_CHANCE = 0.25
_NEW_ROUTE_CHANCE = 0.05
_OTHER_VEHICLE_CHANCE = 0.1


@helper
def remove_strings(
    model: Model, solution: Solution, workspace: Workspace, centre: int, route_limit: int
) -> None:
    """Cut one string from each of a few routes near a stop (Christiaens and Vanden Berghe 2020)."""
    assigned = len(solution.unassigned) - solution.totals.unassigned
    longest_string = min(_LONGEST_STRING, assigned / max(solution.totals.used, 1))
    strings = int(1 + uniform(workspace.random) * (4 * _MEAN_REMOVED / (1 + longest_string) - 1))
    cross = uniform(workspace.random) < _CROSSING_CHANCE
    last_route, last_gap = -1, 1
    if solution.totals.used < route_limit and uniform(workspace.random) < _NEW_ROUTE_CHANCE:
        # Crossing with an idle vehicle splits a route, which no single insertion would pay for.
        first = (
            random_below(workspace.random, len(solution.routes)) if model.flags.mixed_fleet else 0
        )
        cross, last_route = True, _idle_route(solution, first)
    for stop in model.nearest[centre]:
        route, at = solution.position_of[stop].route, solution.position_of[stop].position
        if route == UNASSIGNED or solution.routes[route].changed or solution.routes[route].frozen:
            continue
        gap = _remove_string(model, solution, workspace, route, at, longest_string)
        if cross and last_route >= 0:
            cross = not _swap_tails(model, solution, workspace, route, gap, last_route, last_gap)
        last_route, last_gap, strings = route, gap, strings - 1
        if strings <= 0:
            break
    if (
        model.flags.mixed_fleet
        and last_route >= 0
        and uniform(workspace.random) < _OTHER_VEHICLE_CHANCE
    ):
        _change_vehicle(model, solution, workspace, last_route)


@inline
def _change_vehicle(model: Model, solution: Solution, workspace: Workspace, route: int) -> None:
    """Let two vehicles of different kinds, one maybe idle, drive each other's stops."""
    other = random_below(workspace.random, len(solution.routes))
    if (
        model.vehicles[other].kind != model.vehicles[route].kind
        and not solution.routes[other].frozen
    ):
        _swap_tails(model, solution, workspace, route, 1, other, 1)


@inline
def _idle_route(solution: Solution, first: int) -> int:
    for route in range(first, len(solution.routes)):
        if solution.routes[route].stops == 0 and not solution.routes[route].frozen:
            return route
    return -1


@helper
def _swap_tails(
    model: Model, solution: Solution, workspace: Workspace, route: int, at: int, other: int, to: int
) -> bool:
    """Reinsertion alone never moves a long branch. Where two routes lie open, they can cross."""
    ends = solution.routes[route].stops + 1, solution.routes[other].stops + 1
    move = Move(route, at, ends[0], other, to, ends[1])
    if local_gain(model, solution, workspace, move) == -np.inf:
        return False
    apply(model, solution, workspace, move)
    return True


@inline
def _remove_string(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    route: int,
    at: int,
    longest_string: float,
) -> int:
    """Remove a string through the position, maybe sparing its middle. Returns where it began."""
    size, random = solution.routes[route].stops, workspace.random
    removed, spared = int(1 + uniform(random) * min(size, longest_string)), 0
    if 1 < removed < size and uniform(random) < _SPARING_CHANCE:
        spared = 1
        while removed + spared < size and uniform(random) < _SPARE_MORE_CHANCE:
            spared += 1
    span = removed + spared
    lowest, highest = max(1, at - span + 1), min(at, size - span + 1)
    first = lowest + random_below(random, highest - lowest + 1)
    spared_from = 1 + random_below(random, removed - 1)
    for k in range(span):
        stop = solution.visits[route, first + k].location
        if spared_from <= k < spared_from + spared:
            workspace.stops[0, k - spared_from] = stop
        else:
            mark_unassigned(solution, stop)
    splice(model, solution, route, first, first + span, workspace.stops[0][:spared])
    return first


@kernel
def remove_route(model: Model, solution: Solution, workspace: Workspace, route: int) -> None:
    """Make all of a route's stops absent."""
    end = solution.routes[route].stops + 1
    for position in range(1, end):
        mark_unassigned(solution, solution.visits[route, position].location)
    splice(model, solution, route, 1, end, workspace.stops[0][:0])
