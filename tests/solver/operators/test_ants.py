from itertools import chain

import numpy as np
import pytest

from netroute.solver.operators.ants import build_routes, new_trails, reinforce
from netroute.solver.route.lists import build_solution
from netroute.solver.settings import ColonyParameters
from netroute.solver.solution import empty_solution, stops_of
from netroute.solver.workspace import new_workspace
from tests.oracles.instances import (
    HORIZON,
    model_of,
    random_instance,
    random_routes,
    unassigned_stops,
)

PAPERS = ColonyParameters()


def ant_solution(model, trails, limit, seed=0, greedy=False):
    solution = empty_solution(model)
    build_routes(model, solution, new_workspace(model, seed), trails, limit, greedy)
    return solution


@pytest.mark.parametrize("seed", range(8))
def test_an_ant_builds_feasible_routes_within_its_limit(seed):
    instance = random_instance(seed, 60)
    model = model_of(instance)
    solution = ant_solution(model, new_trails(model, PAPERS), limit=5, seed=seed)
    routes = [route for route in stops_of(solution) if route]
    assert len(routes) == 5
    assert all(instance.drive(route, 0) for route in routes)
    assert sorted(unassigned_stops(solution) + list(chain(*routes))) == list(range(1, 61))


def test_pheromone_goes_to_the_period_in_which_the_arc_is_driven():
    instance = random_instance(3, 12, windows=1)
    model, routes = model_of(instance), random_routes(instance, 3)
    solution, trails = build_solution(model, routes), new_trails(model, PAPERS)
    reinforce(model, solution, trails, 11.0)
    expected = np.ones_like(trails.pheromone)
    for route, stops in enumerate(routes):
        expected[stops[0], -1, 0] += 10 * PAPERS.rho
        for k in range(len(stops) - 1):
            period = int(solution.visits.depart[route, k + 1] // (HORIZON / 4))
            column = model.successors[stops[k]].tolist().index(stops[k + 1])
            expected[stops[k], column, period] += 10 * PAPERS.rho
    np.testing.assert_allclose(trails.pheromone, expected)
    assert (expected[:, :, 1:] > 1).any()


def test_an_ant_follows_a_strong_trail_and_wears_it_down():
    instance = random_instance(2, 10, windows=0, capacity=99)
    model, [route, *_] = model_of(instance), random_routes(instance, 2)
    trails = new_trails(model, PAPERS)
    reinforce(model, build_solution(model, [route]), trails, 1e9)
    strongest = trails.pheromone.max()
    assert stops_of(ant_solution(model, trails, limit=1, greedy=True))[0] == route
    assert trails.pheromone.max() == pytest.approx((1 - PAPERS.rho) * strongest)


def test_a_stop_that_is_often_left_out_draws_the_ants():
    model = model_of(random_instance(4, 30, windows=0))
    trails = new_trails(model, PAPERS)
    shunned = unassigned_stops(ant_solution(model, trails, limit=1, greedy=True))[-1]
    trails.times_unassigned[shunned] = 1e9
    assert stops_of(ant_solution(model, trails, limit=1, greedy=True))[0][0] == shunned


def test_neighbour_sets_hold_only_stops_that_can_follow():
    model = model_of(random_instance(5, 60, windows=1))
    places = model.locations
    for stop in range(1, 61):
        in_time = places.opens[stop] + places.service[stop] + model.least[stop] <= places.closes
        possible = set(np.flatnonzero(in_time).tolist()) - {0, stop}
        listed = {other for other in model.successors[stop].tolist() if other >= 0}
        assert listed <= possible
        assert len(listed) == min(len(possible), model.successors.shape[1])
