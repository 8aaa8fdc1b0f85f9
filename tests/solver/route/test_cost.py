import math

import numpy as np
import pytest

from netroute.solver.insertion.insert import post_insert
from netroute.solver.route.leaving_time import Leeway, choose_leaving_times
from netroute.solver.route.lists import build_solution
from netroute.solver.solution import stops_of
from netroute.solver.workspace import new_workspace
from tests.oracles.instances import model_of, random_instance, random_routes
from tests.oracles.naive import Instance


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("objective", ["travel", "duration"])
@pytest.mark.parametrize("kind", [{}, {"jumps": True}, {"timed": False}], ids=str)
def test_a_route_costs_what_its_best_leaving_time_gives(seed, objective, kind):
    instance = random_instance(seed, 14, **kind)
    model, routes = model_of(instance, objective), random_routes(instance, seed)
    solution = build_solution(model, routes)
    for tour in choose_leaving_times(model, solution, Leeway()):
        cost = solution.routes.cost[tour.vehicle]
        assert cost <= instance.route_cost(tuple(tour.stops), objective) + 1e-4
        near = (instance.cost_at(tour.stops, tour.leave + d, objective) for d in (-1e-7, 0, 1e-7))
        assert min(near) == pytest.approx(cost, abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("jumps", [False, True])
def test_the_latest_departure_is_the_last_that_keeps_all_windows(seed, jumps):
    instance = random_instance(seed, 14, jumps=jumps)
    routes = random_routes(instance, seed)
    solution = build_solution(model_of(instance), routes)
    for stops, latest in zip(routes, solution.visits.latest[:, 0], strict=False):
        assert instance.drive(stops, latest - 1e-6)
        assert instance.drive(stops, latest + 1e-3) is None


def test_a_late_route_costs_infinity():
    instance = random_instance(0, 8, windows=1, capacity=99)
    by_deadline = sorted(range(1, 9), key=lambda stop: -instance.places[stop][1])
    assert instance.drive(by_deadline, 0) is None
    assert build_solution(model_of(instance), [by_deadline]).totals.cost == math.inf


@pytest.mark.parametrize("seed", range(20))
def test_post_insertion_takes_the_cheapest_feasible_place(seed):
    instance = random_instance(seed, 12, timed=False, capacity=40)
    routes = random_routes(instance, seed)
    stop = max(routes, key=len).pop()
    model = model_of(instance, vehicles=len(routes))
    solution = build_solution(model, routes)
    post_insert(model, solution, new_workspace(model, seed), len(routes), True)

    def total(routes):
        return sum(instance.cost_at(route, 0, "travel") for route in routes)

    options = [
        total([*routes[:r], [*route[:k], stop, *route[k:]], *routes[r + 1 :]])
        for r, route in enumerate(routes)
        for k in range(len(route) + 1)
    ]
    assert total(stops_of(solution)) == pytest.approx(min(options))


def test_within_one_percent_of_the_least_travel_the_shortest_day_wins():
    # The way out takes 100 at time 0 and grows by 1 every 100. The stop opens at 1000.
    arcs = [[[(0, 0)], [(0, 100), (1000, 110)]], [[(0, 100)], [(0, 0)]]]
    model = model_of(Instance([(0, 2000, 0, 0), (1000, 1500, 0, 1)], arcs, 9))
    solution = build_solution(model, [[1]])
    leaves = [
        choose_leaving_times(model, solution, Leeway(slack))[0].leave for slack in (0, 0.01, 0.5)
    ]
    np.testing.assert_allclose(leaves, [0, 200, 900 / 1.01], atol=1e-3)
