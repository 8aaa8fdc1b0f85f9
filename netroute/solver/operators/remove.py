"""Takes stops out of a solution: short strings of them, or whole routes."""

import numpy as np

from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model, SideConstraints
from netroute.solver.operators.exchange import Move, apply, local_gain, undo
from netroute.solver.route.bounds import splice
from netroute.solver.route.cost import is_feasible
from netroute.solver.solution import SKIPPED, UNASSIGNED, Solution, mark_unassigned
from netroute.solver.workspace import Workspace, random_below, uniform

_MEAN_REMOVED = 10.0  # About how many stops a step removes on average.
# Large problems do better with more, if a step can end as soon as it is sure to be rejected.
_MEAN_REMOVED_IF_LARGE, _LARGE = 15.0, 500
_SKILLS_FACTOR = 1.5  # On that number, where a stop can change places with few of its neighbours.
_LONGEST_STRING = 6.0  # The most stops removed from one route.
_SPLIT_STRING_CHANCE = 0.5  # That some stops in the middle of a string stay in the route.
_KEEP_ANOTHER_CHANCE = 0.9  # That one more stop stays, drawn again after each.
_TAIL_SWAP_CHANCE = 0.25  # That two routes try to swap tails where their strings were removed.
_NEW_ROUTE_CHANCE = 0.05  # That a route tries to hand its tail to an idle vehicle.
_MOST_OFFERED = 12  # The skipped stops that a step tries again.
_MERGE_TRIPS_CHANCE = 0.5  # That a route tries to do without one of its reloads.
_OTHER_VEHICLE_CHANCE = 0.1  # In a mixed fleet, that a route tries another vehicle.


@helper
def remove_strings(
    model: Model, solution: Solution, workspace: Workspace, centre: int, route_limit: int
) -> None:
    """Remove a string from each of a few routes near a stop (Christiaens and Vanden Berghe 2020).

    A string is a run of consecutive stops. Sometimes two routes also swap their tails or vehicles.
    Skipped stops nearby become unassigned, to be tried again.
    """
    assigned = len(solution.unassigned) - solution.totals.unassigned
    longest_string = min(_LONGEST_STRING, assigned / max(solution.totals.used, 1))
    removes_more = (
        assigned > _LARGE and model.flags.exact_insertion and not model.flags.changes_vehicles
    )
    mean_removed = _MEAN_REMOVED_IF_LARGE if removes_more else _MEAN_REMOVED
    mean_removed *= _SKILLS_FACTOR if model.flags.has_skills else 1.0
    strings = int(1 + uniform(workspace.random) * (4 * mean_removed / (1 + longest_string) - 1))
    swaps_tails = uniform(workspace.random) < _TAIL_SWAP_CHANCE
    last_route, last_gap, offered = -1, 1, 0
    if solution.totals.used < route_limit and uniform(workspace.random) < _NEW_ROUTE_CHANCE:
        # Swapping tails with an idle vehicle splits a route, which no single insertion pays for.
        first = (
            random_below(workspace.random, len(solution.routes)) if model.flags.mixed_fleet else 0
        )
        swaps_tails, last_route = True, _find_idle_route(solution, first)
    for stop in model.nearest[centre]:
        route, position = solution.position_of[stop].route, solution.position_of[stop].position
        if route == SKIPPED and offered < _MOST_OFFERED:
            offered += 1
            _offer_again(model.constraints, solution, stop)
        if route < 0 or solution.routes[route].changed or solution.routes[route].frozen:
            continue
        gap = _remove_string(model, solution, workspace, route, position, longest_string)
        gap = _mend_route(model.constraints, model, solution, workspace, route, gap)
        if swaps_tails and last_route >= 0:
            swaps_tails = not _swap_tails(
                model, solution, workspace, route, gap, last_route, last_gap
            )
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
    """Swap the route's stops with those of a random vehicle, if that is of another kind."""
    other_route = random_below(workspace.random, len(solution.routes))
    if (
        model.vehicles[other_route].kind != model.vehicles[route].kind
        and not solution.routes[other_route].frozen
    ):
        _swap_tails(model, solution, workspace, route, 1, other_route, 1)


@inline
def _find_idle_route(solution: Solution, first: int) -> int:
    """Return the first empty route from number `first` on that is not frozen, or -1."""
    for route in range(first, len(solution.routes)):
        if solution.routes[route].stops == 0 and not solution.routes[route].frozen:
            return route
    return -1


@helper
def _swap_tails(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    route: int,
    cut: int,
    other_route: int,
    other_cut: int,
) -> bool:
    """Swap two routes' tails from these positions on (2-opt*), and tell whether that was feasible.

    Reinsertion alone would never move so many stops at once.
    """
    ends = solution.routes[route].stops + 1, solution.routes[other_route].stops + 1
    move = Move(route, cut, ends[0], other_route, other_cut, ends[1])
    if local_gain(model, solution, workspace, move) == -np.inf:
        return False
    sides = apply(model, solution, workspace, move)
    if _both_feasible(model.constraints, model, solution, workspace, route, other_route):
        return True
    undo(model, solution, workspace, move, sides)
    return False


@inline
def _both_feasible(
    constraints: SideConstraints | None,
    model: Model,
    solution: Solution,
    workspace: Workspace,
    route: int,
    other: int,
) -> bool:
    if constraints is None:
        return True
    return is_feasible(model, constraints, solution, workspace, route, route) and is_feasible(
        model, constraints, solution, workspace, other, other
    )


@inline
def _offer_again(constraints: SideConstraints | None, solution: Solution, stop: int) -> None:
    """Make a skipped stop unassigned, with its partner."""
    if constraints is not None:
        mark_unassigned(solution, stop)
        if constraints.orders[stop].partner >= 0:
            mark_unassigned(solution, constraints.orders[stop].partner)


@inline
def _mend_route(
    constraints: SideConstraints | None,
    model: Model,
    solution: Solution,
    workspace: Workspace,
    route: int,
    gap: int,
) -> int:
    """Remove the partners of removed stops, and needless reloads. Return where the gap now is."""
    if constraints is None:
        return gap
    if not (model.flags.has_pairs or model.flags.has_reloads):
        return gap
    kept, count, new_gap = workspace.stops[0], 0, 1
    depot_count, is_out = (
        model.flags.depot_count,
        constraints.kinds[model.vehicles[route].kind].is_out,
    )
    for position in range(1, solution.routes[route].stops + 1):
        stop = solution.visits[route, position].location
        partner = constraints.orders[stop].partner
        if partner >= 0 and solution.position_of[partner].route == UNASSIGNED:
            mark_unassigned(solution, stop)
        elif stop >= depot_count or (kept[count - 1] >= depot_count if count else is_out):
            kept[count], count, new_gap = stop, count + 1, new_gap + (position < gap)
    count -= count > 0 and kept[count - 1] < depot_count
    if count < solution.routes[route].stops:
        splice(model, solution, route, 1, solution.routes[route].stops + 1, kept[:count])
    if model.flags.has_reloads and count and uniform(workspace.random) < _MERGE_TRIPS_CHANCE:
        _merge_trips(model, constraints, solution, workspace, route)
    return min(new_gap, int(solution.routes[route].stops) + 1)


@helper
def _merge_trips(
    model: Model, constraints: SideConstraints, solution: Solution, workspace: Workspace, route: int
) -> None:
    """Remove the first reload from a random position on, if the route can do without."""
    size, reload = solution.routes[route].stops, workspace.stops[0][:1]
    for position in range(1 + random_below(workspace.random, size), size + 1):
        reload[0] = solution.visits[route, position].location
        if reload[0] < model.flags.depot_count:
            splice(model, solution, route, position, position + 1, reload[:0])
            if not is_feasible(model, constraints, solution, workspace, route, route):
                splice(model, solution, route, position, position, reload)
            return


@inline
def _remove_string(
    model: Model,
    solution: Solution,
    workspace: Workspace,
    route: int,
    position: int,
    longest_string: float,
) -> int:
    """Remove a string that spans the position, maybe keeping its middle. Return where it began."""
    size, random = solution.routes[route].stops, workspace.random
    removed, kept = int(1 + uniform(random) * min(size, longest_string)), 0
    if 1 < removed < size and uniform(random) < _SPLIT_STRING_CHANCE:
        kept = 1
        while removed + kept < size and uniform(random) < _KEEP_ANOTHER_CHANCE:
            kept += 1
    span = removed + kept
    lowest, highest = max(1, position - span + 1), min(position, size - span + 1)
    first = lowest + random_below(random, highest - lowest + 1)
    kept_from = 1 + random_below(random, removed - 1)
    count = 0
    for k in range(span):
        stop = solution.visits[route, first + k].location
        if kept_from <= k < kept_from + kept or stop < model.flags.depot_count:
            workspace.stops[0, count], count = stop, count + 1
        else:
            mark_unassigned(solution, stop)
    splice(model, solution, route, first, first + span, workspace.stops[0][:count])
    return first


@kernel
def remove_route(model: Model, solution: Solution, workspace: Workspace, route: int) -> None:
    """Make all of a route's stops unassigned."""
    end = solution.routes[route].stops + 1
    for position in range(1, end):
        if solution.visits[route, position].location >= model.flags.depot_count:
            mark_unassigned(solution, solution.visits[route, position].location)
    splice(model, solution, route, 1, end, workspace.stops[0][:0])
