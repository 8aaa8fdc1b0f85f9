"""The local search of Donati et al., section 6.2. Procedure 6, post insertion, is in `insertion`.

Each procedure proposes the moves that link a stop to one of its neighbours, and screens them with
the least travel times before any function is read. The best by local gain is then tried in full.
"""

from netroute.common.jit import helper, inline, kernel
from netroute.solver.model import Model
from netroute.solver.objective import LEAST_GAIN
from netroute.solver.operators.exchange import REVERSE, Move, apply_if_better, local_gain
from netroute.solver.solution import UNASSIGNED, Solution
from netroute.solver.workspace import Workspace, shuffle

RELOCATION, EXCHANGE, TWO_OPT, BRANCH_RELOCATION, BRANCH_EXCHANGE = PROCEDURES = range(5)

# The local gain of a move, and the move.
Best = tuple[float, Move]


@kernel
def search_cycle(model: Model, solution: Solution, workspace: Workspace) -> bool:
    """Run procedures 1 to 5 over the routes changed since the last cycle. Tells if any gained."""
    count = 0
    for route in range(len(solution.routes)):
        if solution.routes[route].needs_local_search:
            workspace.order[count], solution.routes[route].needs_local_search = route, False
            count += 1
    shuffle(workspace.random, workspace.order[:count])  # Procedure 7.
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


@kernel
def best_move(
    model: Model, solution: Solution, workspace: Workspace, procedure: int, route: int, at: int
) -> Best:
    """The procedure's best move for the stop at a position. LEAST_GAIN means there is none."""
    best = (LEAST_GAIN, Move(0, 0, 0, 0, 0, 0))
    if procedure == TWO_OPT:
        return _two_opt(model, solution, workspace, route, at, best)
    for neighbour in model.successors[solution.visits[route, at].location]:
        if neighbour < 0:
            break
        other, to = solution.position_of[neighbour].route, solution.position_of[neighbour].position
        if other == UNASSIGNED or solution.routes[other].frozen:
            continue
        if other == route and (procedure != RELOCATION or to == at + 1):
            continue
        # Every proposal makes the neighbour follow the stop.
        link = Move(route, at, at + 1, other, to, to + 1)
        if procedure == BRANCH_EXCHANGE:
            best = _branch_exchange(model, solution, workspace, link, best)
        elif procedure == BRANCH_RELOCATION:
            best = _branch_relocation(model, solution, workspace, link, best)
        else:
            best = _single_stops(model, solution, workspace, link, int(procedure == EXCHANGE), best)
    return best


@helper
def optimise_route(
    model: Model, solution: Solution, workspace: Workspace, route: int, relocates: bool
) -> None:
    """Make one route 2-optimal. With `relocates`, no stop of it has a better place in it either."""
    improved, size = True, solution.routes[route].stops
    while improved:
        improved = False
        for at in range(1, size + 1):
            best = _two_opt(
                model, solution, workspace, route, at, (LEAST_GAIN, Move(0, 0, 0, 0, 0, 0))
            )
            for to in range(1, size + 2 if relocates else 0):
                if to not in (at, at + 1):
                    best = _consider(
                        model, solution, workspace, Move(route, at, at + 1, route, to, to), best
                    )
            if best[0] > LEAST_GAIN:
                improved |= apply_if_better(model, solution, workspace, best[1])
    solution.routes[route].needs_local_search = False


@inline
def _single_stops(
    model: Model, solution: Solution, workspace: Workspace, link: Move, taken: int, best: Best
) -> Best:
    """Procedures 1 and 2: move either stop beside the other, in place of `taken` stops there."""
    route, at, _, other, to, _ = link
    if to - taken >= 1:
        move = Move(route, at, at + 1, other, to - taken, to)
        best = _consider(model, solution, workspace, move, best)
    if at + taken <= solution.routes[route].stops:
        move = Move(route, at + 1, at + 1 + taken, other, to, to + 1)
        best = _consider(model, solution, workspace, move, best)
    return best


@inline
def _two_opt(
    model: Model, solution: Solution, workspace: Workspace, route: int, at: int, best: Best
) -> Best:
    """Procedure 3: turn round a branch that starts at the stop."""
    visits, least = solution.visits[route], model.least
    inner = 0.0
    for end in range(at + 2, solution.routes[route].stops + 2):
        last = visits[end - 1]
        if model.locations[last.location].opens > model.locations[visits[at].location].closes:
            break
        inner += last.leg - least[last.location, visits[end - 2].location]
        outer = visits[at].leg - least[visits[at - 1].location, last.location]
        outer += visits[end].leg - least[visits[at].location, visits[end].location]
        if inner + outer > best[0]:
            best = _better(model, solution, workspace, Move(route, at, end, REVERSE, 0, 0), best)
    return best


@inline
def _branch_relocation(
    model: Model, solution: Solution, workspace: Workspace, link: Move, best: Best
) -> Best:
    """Procedure 4: move a branch that ends at the stop, or one that starts at the neighbour."""
    route, at, _, other, to, _ = link
    if not _can_follow(model, solution, link):
        return best
    for first in range(1, at):
        best = _consider(
            model, solution, workspace, Move(route, first, at + 1, other, to, to), best
        )
    for end in range(to + 2, solution.routes[other].stops + 2):
        best = _consider(
            model, solution, workspace, Move(route, at + 1, at + 1, other, to, end), best
        )
    return best


@inline
def _branch_exchange(
    model: Model, solution: Solution, workspace: Workspace, link: Move, best: Best
) -> Best:
    """Procedure 5: cross the two routes at the link, and cross them back before or after it."""
    route, _, cut, other, other_cut, _ = link
    # Of an exchange that gains, one crossing must gain. Its link is where we find the exchange.
    gain = _crossing_gain(model, solution, route, cut, other, other_cut)
    if gain <= 0 or not _can_follow(model, solution, link):
        return best
    for back in range(1, solution.routes[route].stops + 2):
        if back == cut:
            continue
        ends = (other_cut + 1, solution.routes[other].stops + 2) if back > cut else (1, other_cut)
        for other_back in range(ends[0], ends[1]):
            if gain + _crossing_gain(model, solution, route, back, other, other_back) > best[0]:
                first, other_first = min(cut, back), min(other_cut, other_back)
                move = Move(
                    route, first, max(cut, back), other, other_first, max(other_cut, other_back)
                )
                best = _better(model, solution, workspace, move, best)
    return best


@inline
def _can_follow(model: Model, solution: Solution, link: Move) -> bool:
    """Whether the link might keep the windows, with the stop's past or the neighbour's future."""
    visit, after = (
        solution.visits[link.route, link.first],
        solution.visits[link.other, link.other_first],
    )
    stop, neighbour = model.locations[visit.location], model.locations[after.location]
    leg = model.least[visit.location, after.location]
    keeps_past = visit.depart + leg <= neighbour.closes + 1e-6
    return bool(keeps_past or stop.opens + stop.service + leg <= after.latest + 1e-6)


@inline
def _crossing_gain(
    model: Model, solution: Solution, route: int, cut: int, other: int, other_cut: int
) -> float:
    """At most what it saves if each route, cut before these positions, goes on as the other."""
    ours, theirs = solution.visits[route], solution.visits[other]
    new = model.least[ours[cut - 1].location, theirs[other_cut].location]
    new += model.least[theirs[other_cut - 1].location, ours[cut].location]
    return float(ours[cut].leg + theirs[other_cut].leg - new)


@inline
def _joint_gain(
    model: Model,
    solution: Solution,
    route: int,
    first: int,
    end: int,
    other: int,
    span: tuple[int, int],
) -> float:
    """At most what it saves at the joints, if the other's `span` replaces first..end-1."""
    ours, theirs = solution.visits[route], solution.visits[other]
    before, after = ours[first - 1].location, ours[end].location
    old = ours[end].leg + (ours[first].leg if end > first else 0.0)
    if span[0] == span[1]:
        return float(old - model.least[before, after])
    new = (
        model.least[before, theirs[span[0]].location]
        + model.least[theirs[span[1] - 1].location, after]
    )
    return float(old - new)


@inline
def gain_bound(model: Model, solution: Solution, move: Move) -> float:
    """A quick bound on what a move saves at its joints."""
    route, first, end, other, other_first, other_end = move
    gain = _joint_gain(model, solution, route, first, end, other, (other_first, other_end))
    return gain + _joint_gain(model, solution, other, other_first, other_end, route, (first, end))


@inline
def _consider(
    model: Model, solution: Solution, workspace: Workspace, move: Move, best: Best
) -> Best:
    route, first, end, other, other_first, other_end = move
    if gain_bound(model, solution, move) <= best[0]:
        return best
    if route == other and other_end <= first:
        move = Move(route, other_first, other_end, route, first, end)
    return _better(model, solution, workspace, move, best)


@helper
def _better(model: Model, solution: Solution, workspace: Workspace, move: Move, best: Best) -> Best:
    gain = local_gain(model, solution, workspace, move)
    return (gain, move) if gain > best[0] else best
