import math
from itertools import chain

import numba
import numpy as np
import pytest

from netroute.common.errors import InputError
from netroute.solver.methods import search
from netroute.solver.papers.ant_system import deposit_pheromone, new_pheromone
from netroute.solver.route.lists import build_solution
from netroute.solver.run import build_first_solution
from netroute.solver.settings import SearchSettings
from tests.oracles.instances import model_of, random_instance
from tests.oracles.naive import Instance

ITERATIONS = {"macs": 5000, "macs-classic": 300, "tabu": 1000, "ant-system": 500, "genetic": 10_000}
COLONIES = ["macs", "macs-classic"]


def solve(model, method="macs", **options):
    return search(model, SearchSettings(method=method, iterations=ITERATIONS[method], **options))


def used(result):
    return [route for route in result.routes if route]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["vehicles", "travel", "duration"])
def test_it_finds_the_optimum_of_small_time_dependent_problems(seed, objective):
    instance = random_instance(seed, 6, windows=0.7, capacity=16)
    result = solve(model_of(instance, objective))
    vehicles, cost = instance.optimum(objective)
    assert result.cost == pytest.approx(cost, abs=0.01)
    assert objective != "vehicles" or len(used(result)) == vehicles


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("objective", ["vehicles", "travel", "duration"])
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize("method", ["tabu", "genetic"])
def test_the_papers_methods_find_the_optimum_of_small_problems(seed, objective, timed, method):
    instance = random_instance(seed, 6, timed=timed, windows=0.5, capacity=16)
    result = solve(model_of(instance, objective), method)
    assert result.cost == pytest.approx(instance.optimum(objective)[1], abs=0.01)


@pytest.mark.parametrize("stops", range(1, 9))
@pytest.mark.parametrize("objective", ["vehicles", "travel"])
def test_exact_equals_brute_force(stops, objective):
    instance = random_instance(stops, stops, timed=False, windows=0.7, capacity=16)
    result = search(model_of(instance, objective), SearchSettings(method="exact", time_limit=300))
    vehicles, cost = instance.optimum(objective)
    assert (result.cost, result.bound) == pytest.approx((cost, cost), abs=0.01)
    assert objective != "vehicles" or len(used(result)) == vehicles


def test_exact_refuses_what_is_too_large():
    with pytest.raises(InputError, match="at most 25 stops, not 26"):
        search(model_of(random_instance(0, 26, timed=False)), SearchSettings(method="exact"))


@pytest.mark.parametrize("method", ["tabu", "ant-system", "genetic"])
def test_the_papers_methods_improve_on_their_start_and_keep_a_tight_fleet(method):
    instance = random_instance(3, 30, timed=False, windows=0, capacity=40)
    fleet = math.ceil(sum(place[3] for place in instance.places) / 40)
    model = model_of(instance, "travel", vehicles=fleet)
    result, best = solve(model, method), solve(model)
    assert (sorted(chain(*result.routes)), len(result.routes)) == (list(range(1, 31)), fleet)
    assert all(instance.drive(route, 0) for route in used(result))
    assert result.cost < 1.05 * best.cost < build_first_solution(model, 0, None).totals.cost


def test_pheromone_spreads_to_the_neighbouring_periods():
    arcs = [[[(0, 0)], [(0, 5000), (9000, 5001)], [(0, 9)]], *[[[(0, 9)]] * 3] * 2]
    model = model_of(Instance([(0, 9000, 0, 0), *[(0, 9000, 0, 1)] * 2], arcs, 9))
    solution = build_solution(model, [[1, 2]])
    pheromone = new_pheromone(model, solution)
    numba.njit(deposit_pheromone.py_func)(model, solution, pheromone, 1.0)
    laid = pheromone.laid[1, model.successors[1].tolist().index(2)] * solution.totals.cost
    assert laid == pytest.approx([0.09, 0.3, 1, 0.3, 0.09])


@pytest.mark.parametrize("seed", range(3))
def test_the_ants_alone_find_the_optimum_of_small_problems(seed):
    instance = random_instance(seed, 6, windows=0.7, capacity=16)
    result = solve(model_of(instance), "macs-classic")
    assert (len(used(result)), result.cost) == pytest.approx(instance.optimum("vehicles"), abs=0.01)


@pytest.mark.parametrize("method", ITERATIONS)
@pytest.mark.parametrize("threads", [1, 2, 3])
def test_the_same_seed_gives_the_same_feasible_routes(method, threads):
    instance = random_instance(7, 40)
    first, second = (solve(model_of(instance), method, seed=5, threads=threads) for _ in range(2))
    assert (first.routes, first.cost) == (second.routes, second.cost)
    assert sorted(chain(*first.routes)) == list(range(1, 41))
    assert all(instance.drive(route, 0) for route in used(first))


@pytest.mark.parametrize("method", COLONIES)
def test_acs_vei_saves_vehicles_that_the_travel_objective_keeps(method):
    instance = random_instance(11, 40, windows=1, capacity=200)
    fewest, shortest = (solve(model_of(instance, o), method) for o in ("vehicles", "travel"))
    assert len(used(fewest)) < len(used(shortest))
    assert fewest.cost > shortest.cost


@pytest.mark.parametrize("method", COLONIES)
def test_a_fleet_that_is_too_small_serves_as_many_stops_as_fit(method):
    instance = random_instance(2, 20, windows=0, capacity=20)
    lightest = np.cumsum(sorted(place[3] for place in instance.places[1:]))
    result = solve(model_of(instance, vehicles=1), method)
    assert len(result.routes[0]) == np.sum(lightest <= 20)


def three_petals(early_speed, late_speed):
    """Donati's Fig. 9: three loops, each with a dense side and a sparse one."""
    petal = [(10, 2), (14, 4), (18, 5), (22, 6), (26, 6), (30, 5), (33, 0), (24, -7), (12, -5)]
    turns = [np.exp(2j * math.pi * k / 3) for k in range(3)]
    points = [0, *(complex(*point) * turn for turn in turns for point in petal)]

    def arc(length):
        return [(100 - length / early_speed, length / early_speed), (100, length / late_speed)]

    arcs = [[arc(abs(a - b)) if a != b else [(0, 0)] for b in points] for a in points]
    # The day leaves little choice of leaving time, so each tour spans both speeds.
    return Instance([(0, 205, 0, 0)] + [(0, 205, 15, 1)] * 27, arcs, capacity=9)


@pytest.mark.parametrize("method", [*COLONIES, "tabu"])
def test_tours_reverse_when_the_speeds_do(method):
    dense_side_first = [list(range(first, first + 9)) for first in (1, 10, 19)]
    slow_then_fast = used(solve(model_of(three_petals(1, 2)), method))
    fast_then_slow = used(solve(model_of(three_petals(2, 1)), method))
    assert sorted(slow_then_fast) == dense_side_first
    assert sorted(route[::-1] for route in fast_then_slow) == dense_side_first
