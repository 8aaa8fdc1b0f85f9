"""The local search of Donati et al., section 6.2. Procedure 6, post insertion, is in `insert`.

Each procedure proposes the moves that link a stop to one of its neighbours, and screens them with
the least travel times before any function is read. The move with the best local gain is then
kept if the whole routes cost less. A branch is the paper's word for a run of consecutive stops.
"""

from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model
from netroute.solver.objective import LEAST_GAIN
from netroute.solver.operators.exchange import REVERSE, Move, apply_if_better, local_gain
from netroute.solver.solution import Solution
from netroute.solver.workspace import Workspace, shuffle

RELOCATION, EXCHANGE, TWO_OPT, BRANCH_RELOCATION, BRANCH_EXCHANGE = PROCEDURES = range(5)

# The local gain of a move, and the move.
Best = tuple[float, Move]


@kernel
def run_local_search_cycle(model: Model, solution: Solution, workspace: Workspace) -> bool:
    """Run procedures 1 to 5 over the routes changed since the last cycle. Tell if any gained."""
    count = 0
    for route in range(len(solution.routes)):
        if solution.routes[route].needs_local_search:
            workspace.order[count], solution.routes[route].needs_local_search = route, False
            count += 1
    shuffle(workspace.random, workspace.order[:count])  # Procedure 7: routes in random order.
    improved = False
    for procedure in range(BRANCH_EXCHANGE + 1):
        for route in workspace.order[:count]:
            position = 1
            while position <= solution.routes[route].stops:
                gain, move = best_move(model, solution, workspace, procedure, route, position)
                if gain > LEAST_GAIN:
                    improved |= apply_if_better(model, solution, workspace, move)
                position += 1
    return improved


@helper
def best_move(
    model: Model, solution: Solution, workspace: Workspace, procedure: int, route: int, at: int
) -> Best:
    """Find the procedure's best move for the stop at position `at`, and its local gain.

    A gain of LEAST_GAIN means that no move improves.
    """
    best = (LEAST_GAIN, Move(0, 0, 0, 0, 0, 0))
    if procedure == TWO_OPT:
        return _try_two_opt(model, solution, workspace, route, at, best)
    for neighbour in model.successors[solution.visits[route, at].location]:
        if neighbour < 0:
            break
        other_route, other_position = (
            solution.position_of[neighbour].route,
            solution.position_of[neighbour].position,
        )
        if other_route < 0 or solution.routes[other_route].frozen:
            continue
        if other_route == route and (procedure != RELOCATION or other_position == at + 1):
            continue
        # Every proposal makes the neighbour follow the stop.
        link = Move(route, at, at + 1, other_route, other_position, other_position + 1)
        if procedure == BRANCH_EXCHANGE:
            best = _try_branch_exchange(model, solution, workspace, link, best)
        elif procedure == BRANCH_RELOCATION:
            best = _try_branch_relocation(model, solution, workspace, link, best)
        else:
            best = _try_single_stops(
                model, solution, workspace, link, int(procedure == EXCHANGE), best
            )
    return best


@helper
def optimise_route(
    model: Model, solution: Solution, workspace: Workspace, route: int, relocates: bool
) -> None:
    """Apply 2-opt moves to one route until none gains. With `relocates`, move single stops too."""
    improved, size = True, solution.routes[route].stops
    while improved:
        improved = False
        for position in range(1, size + 1):
            best = _try_two_opt(
                model, solution, workspace, route, position, (LEAST_GAIN, Move(0, 0, 0, 0, 0, 0))
            )
            for new_position in range(1, size + 2 if relocates else 0):
                if new_position not in (position, position + 1):
                    best = _screen_move(
                        model,
                        solution,
                        workspace,
                        Move(route, position, position + 1, route, new_position, new_position),
                        best,
                    )
            if best[0] > LEAST_GAIN:
                improved |= apply_if_better(model, solution, workspace, best[1])
    solution.routes[route].needs_local_search = False


@inline
def _try_single_stops(
    model: Model, solution: Solution, workspace: Workspace, link: Move, taken: int, best: Best
) -> Best:
    """Try moving either linked stop beside the other, in exchange for `taken` stops there.

    With `taken` at 0 this is procedure 1, relocation. At 1 it is procedure 2, exchange.
    """
    route, position, _, other_route, other_position, _ = link
    if other_position - taken >= 1:
        move = Move(
            route, position, position + 1, other_route, other_position - taken, other_position
        )
        best = _screen_move(model, solution, workspace, move, best)
    if position + taken <= solution.routes[route].stops:
        move = Move(
            route,
            position + 1,
            position + 1 + taken,
            other_route,
            other_position,
            other_position + 1,
        )
        best = _screen_move(model, solution, workspace, move, best)
    return best


@inline
def _try_two_opt(
    model: Model, solution: Solution, workspace: Workspace, route: int, position: int, best: Best
) -> Best:
    """Try reversing each branch that starts at the position (procedure 3)."""
    visits, least = solution.visits[route], model.least
    inner_gain = 0.0
    for end in range(position + 2, solution.routes[route].stops + 2):
        last = visits[end - 1]
        if model.locations[last.location].opens > model.locations[visits[position].location].closes:
            break
        inner_gain += last.leg - least[last.location, visits[end - 2].location]
        outer_gain = visits[position].leg - least[visits[position - 1].location, last.location]
        outer_gain += visits[end].leg - least[visits[position].location, visits[end].location]
        if inner_gain + outer_gain > best[0]:
            best = _evaluate_move(
                model, solution, workspace, Move(route, position, end, REVERSE, 0, 0), best
            )
    return best


@inline
def _try_branch_relocation(
    model: Model, solution: Solution, workspace: Workspace, link: Move, best: Best
) -> Best:
    """Try moving each branch that ends at the stop or starts at the neighbour (procedure 4)."""
    route, position, _, other_route, other_position, _ = link
    if not _can_follow(model, solution, link):
        return best
    for first in range(1, position):
        best = _screen_move(
            model,
            solution,
            workspace,
            Move(route, first, position + 1, other_route, other_position, other_position),
            best,
        )
    for end in range(other_position + 2, solution.routes[other_route].stops + 2):
        best = _screen_move(
            model,
            solution,
            workspace,
            Move(route, position + 1, position + 1, other_route, other_position, end),
            best,
        )
    return best


@inline
def _try_branch_exchange(
    model: Model, solution: Solution, workspace: Workspace, link: Move, best: Best
) -> Best:
    """Try swapping branches between the two routes, with one cut at the link (procedure 5)."""
    route, _, cut, other_route, other_cut, _ = link
    # An exchange crosses the routes twice. If it gains, so does one of the crossings, so it is
    # enough to start from links that gain.
    gain = _crossing_gain(model, solution, route, cut, other_route, other_cut)
    if gain <= 0 or not _can_follow(model, solution, link):
        return best
    for second_cut in range(1, solution.routes[route].stops + 2):
        if second_cut == cut:
            continue
        ends = (
            (other_cut + 1, solution.routes[other_route].stops + 2)
            if second_cut > cut
            else (1, other_cut)
        )
        for other_second_cut in range(ends[0], ends[1]):
            if (
                gain
                + _crossing_gain(model, solution, route, second_cut, other_route, other_second_cut)
                > best[0]
            ):
                first, other_first = min(cut, second_cut), min(other_cut, other_second_cut)
                move = Move(
                    route,
                    first,
                    max(cut, second_cut),
                    other_route,
                    other_first,
                    max(other_cut, other_second_cut),
                )
                best = _evaluate_move(model, solution, workspace, move, best)
    return best


@inline
def _can_follow(model: Model, solution: Solution, link: Move) -> bool:
    """Tell whether the neighbour might follow the stop in time.

    Either the stop keeps the visits before it, or the neighbour keeps the visits after it.
    """
    visit = solution.visits[link.route, link.first]
    after = solution.visits[link.other, link.other_first]
    stop, neighbour = model.locations[visit.location], model.locations[after.location]
    leg = model.least[visit.location, after.location]
    fits_after_stop = visit.depart + leg <= neighbour.closes + 1e-6
    return bool(fits_after_stop or stop.opens + stop.service + leg <= after.latest + 1e-6)


@inline
def _crossing_gain(
    model: Model, solution: Solution, route: int, cut: int, other_route: int, other_cut: int
) -> float:
    """Return an upper bound on the travel saved at the cuts if two routes swap their tails."""
    visits, other_visits = solution.visits[route], solution.visits[other_route]
    new_legs = model.least[visits[cut - 1].location, other_visits[other_cut].location]
    new_legs += model.least[other_visits[other_cut - 1].location, visits[cut].location]
    return float(visits[cut].leg + other_visits[other_cut].leg - new_legs)


@inline
def _joint_gain(
    model: Model,
    solution: Solution,
    route: int,
    first: int,
    end: int,
    other_route: int,
    span: tuple[int, int],
) -> float:
    """Return an upper bound on the travel saved at both ends of a replaced branch.

    The positions `span` of the other route replace positions first..end-1 of the route.
    """
    visits, other_visits = solution.visits[route], solution.visits[other_route]
    before, after = visits[first - 1].location, visits[end].location
    old_legs = visits[end].leg + (visits[first].leg if end > first else 0.0)
    if span[0] == span[1]:
        return float(old_legs - model.least[before, after])
    new_legs = (
        model.least[before, other_visits[span[0]].location]
        + model.least[other_visits[span[1] - 1].location, after]
    )
    return float(old_legs - new_legs)


@inline
def gain_bound(model: Model, solution: Solution, move: Move) -> float:
    """Return a quick upper bound on the travel that a move saves at the ends of its branches."""
    route, first, end, other, other_first, other_end = move
    gain = _joint_gain(model, solution, route, first, end, other, (other_first, other_end))
    return gain + _joint_gain(model, solution, other, other_first, other_end, route, (first, end))


@inline
def _screen_move(
    model: Model, solution: Solution, workspace: Workspace, move: Move, best: Best
) -> Best:
    """Return the better of the move and `best`, evaluating the move only if its bound can win."""
    route, first, end, other, other_first, other_end = move
    if gain_bound(model, solution, move) <= best[0]:
        return best
    if route == other and other_end <= first:
        move = Move(route, other_first, other_end, route, first, end)
    return _evaluate_move(model, solution, workspace, move, best)


@helper
def _evaluate_move(
    model: Model, solution: Solution, workspace: Workspace, move: Move, best: Best
) -> Best:
    """Return the move and its local gain if that beats `best`, and otherwise `best`."""
    gain = local_gain(model, solution, workspace, move)
    return (gain, move) if gain > best[0] else best
