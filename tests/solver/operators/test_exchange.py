import math
from itertools import chain, combinations, combinations_with_replacement, product

import pytest

from netroute.solver.objective import LEAST_GAIN
from netroute.solver.operators import exchange, local_search
from netroute.solver.operators.exchange import REVERSE, Move
from netroute.solver.route.lists import build_solution
from netroute.solver.solution import stops_of
from netroute.solver.workspace import new_workspace
from tests.oracles.helpers import callable_from_python
from tests.oracles.instances import model_of, random_instance, random_routes

apply_if_better = callable_from_python(exchange.apply_if_better)
best_move = callable_from_python(local_search.best_move)
local_gain = callable_from_python(exchange.local_gain)


def all_moves(routes):
    """Every reversal, relocation and exchange, of stops and of branches."""
    spans = [list(combinations_with_replacement(range(1, len(r) + 2), 2)) for r in routes]
    for route, own in enumerate(spans):
        yield from (Move(route, a, b, REVERSE, 0, 0) for a, b in own if b - a > 1)
        yield from (Move(route, *x, route, *y) for x, y in product(own, own) if x[1] < y[0])
    for route, other in combinations(range(len(routes)), 2):
        yield from (Move(route, *x, other, *y) for x, y in product(spans[route], spans[other]))


def after(routes, move):
    routes = [list(route) for route in routes]
    first = slice(move.first - 1, move.end - 1)
    second = slice(move.other_first - 1, move.other_end - 1)
    if move.other == REVERSE:
        routes[move.route][first] = routes[move.route][first][::-1]
    else:
        ours, theirs = routes[move.route][first], routes[move.other][second]
        routes[move.other][second] = ours
        routes[move.route][first] = theirs
    return routes


def naive_local_gain(instance, routes, move):
    """Old less new travel over the changed legs, each at the time at which it is driven."""
    changed = [(move.route, move.first, move.end)]
    if move.other == move.route:
        changed = [(move.route, move.first, move.other_end)]
    elif move.other != REVERSE:
        changed.append((move.other, move.other_first, move.other_end))
    gain, moved = 0.0, after(routes, move)
    for route, first, end in changed:
        if (driven := instance.drive(moved[route], 0)) is None:
            return -math.inf
        growth = len(moved[route]) - len(routes[route])
        gain += sum(instance.drive(routes[route], 0)[0][first - 1 : end])
        gain -= sum(driven[0][first - 1 : end + growth])
    return gain


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("timed", [True, False])
def test_gain_and_feasibility_equal_a_naive_evaluation(seed, timed):
    instance = random_instance(seed, 12, timed=timed)
    model, routes = model_of(instance), random_routes(instance, seed)
    solution, workspace = build_solution(model, routes), new_workspace(model, 0)
    expected = {move: naive_local_gain(instance, routes, move) for move in all_moves(routes)}
    found = {move: local_gain(model, solution, workspace, move) for move in expected}
    assert found == pytest.approx(expected)
    assert min(expected.values()) == -math.inf
    assert max(expected.values()) > 0


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("objective", ["travel", "duration"])
def test_a_move_stays_only_if_the_whole_routes_gain(seed, objective):
    instance = random_instance(seed, 8)
    model, routes = model_of(instance, objective), random_routes(instance, seed)
    workspace, outcomes = new_workspace(model, 0), set()

    def cost(routes):
        return sum(instance.route_cost(tuple(route), objective) for route in routes)

    feasible = [m for m in all_moves(routes) if naive_local_gain(instance, routes, m) > -math.inf]
    for move in feasible[::3]:
        solution, moved = build_solution(model, routes), after(routes, move)
        kept = apply_if_better(model, solution, workspace, move)
        outcomes.add(kept)
        assert stops_of(solution)[: len(routes)] == (moved if kept else routes)
        assert solution.totals.cost == pytest.approx(min(cost(routes), cost(moved)), abs=0.02)
    assert outcomes == {True, False}


def lengths(move):
    return sorted((move.end - move.first, move.other_end - move.other_first))


IS_OF_PROCEDURE = {
    local_search.RELOCATION: lambda m: m.other != REVERSE and lengths(m) == [0, 1],
    local_search.EXCHANGE: lambda m: m.other not in (REVERSE, m.route) and lengths(m) == [1, 1],
    local_search.TWO_OPT: lambda m: m.other == REVERSE,
    local_search.BRANCH_RELOCATION: lambda m: (
        m.other not in (REVERSE, m.route) and lengths(m)[0] == 0 and lengths(m)[1] > 1
    ),
    local_search.BRANCH_EXCHANGE: lambda m: m.other not in (REVERSE, m.route) and lengths(m)[0] > 0,
}


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("procedure", local_search.PROCEDURES)
def test_each_procedure_finds_the_best_move_of_its_kind(seed, procedure):
    instance = random_instance(seed, 14, timed=False, windows=0.3, capacity=35)
    model, routes = model_of(instance), random_routes(instance, seed)
    solution, workspace = build_solution(model, routes), new_workspace(model, 0)
    moves = filter(IS_OF_PROCEDURE[procedure], all_moves(routes))
    expected = max(naive_local_gain(instance, routes, move) for move in moves)
    gain, move = max(
        best_move(model, solution, workspace, procedure, route, at)
        for route, stops in enumerate(routes)
        for at in range(1, len(stops) + 1)
    )
    assert gain == pytest.approx(max(expected, LEAST_GAIN))
    assert expected < 0 or IS_OF_PROCEDURE[procedure](move)


@pytest.mark.parametrize("seed", range(5))
def test_cycles_end_in_a_cheaper_feasible_solution_whatever_the_route_order(seed):
    instance = random_instance(1, 30)
    model, routes = model_of(instance), random_routes(instance, 1)
    solution, workspace = build_solution(model, routes), new_workspace(model, seed)
    before = solution.totals.cost
    local_search.run_local_search_cycle(model, solution, workspace)
    order = workspace.order[: len(routes)].tolist()
    assert order != sorted(order) == list(range(len(routes)))
    while local_search.run_local_search_cycle(model, solution, workspace):
        pass
    assert solution.totals.cost < 0.7 * before
    assert sorted(chain(*stops_of(solution))) == sorted(chain(*routes))
    assert all(instance.drive(route, 0) for route in stops_of(solution))
