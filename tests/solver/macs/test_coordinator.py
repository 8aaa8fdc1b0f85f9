from itertools import chain

import numpy as np
import pytest

from netroute.solver.macs.coordinator import run_macs, split_routes
from netroute.solver.macs.set_partitioning import RoutePool, best_partition
from netroute.solver.macs.time_colony import Cooling
from netroute.solver.route.lists import build_solution
from netroute.solver.settings import SearchSettings
from tests.oracles.instances import model_of, random_instance, random_routes


@pytest.mark.parametrize("objective", ["vehicles", "travel", "duration"])
def test_threads_that_share_a_large_solution_lose_no_stop_and_repeat(objective):
    instance = random_instance(1, 320, timed=False, capacity=60)
    model = model_of(instance, objective)
    first, again, short = (
        run_macs(model, SearchSettings(iterations=n, threads=2)) for n in (12000, 12000, 1)
    )
    assert (first.routes, first.cost) == (again.routes, again.cost)
    assert sorted(chain(*first.routes)) == list(range(1, 321))
    assert all(instance.drive(route, 0) for route in first.routes)
    assert first.cost == pytest.approx(build_solution(model, first.routes).totals.cost)
    assert first.cost < 0.9 * short.cost


def test_regions_hold_about_equally_many_stops():
    instance = random_instance(1, 90, timed=False)
    model = model_of(instance)
    solution = build_solution(model, random_routes(instance, 1))
    part = split_routes(model, solution, 3, np.random.default_rng(0))
    assert np.bincount(part, solution.routes.stops) == pytest.approx([30] * 3, abs=7)


@pytest.mark.parametrize("seed", range(4))
def test_set_partitioning_finds_the_best_mix_of_the_routes_seen(seed):
    instance = random_instance(seed, 8, timed=False, windows=0, capacity=14)
    model = model_of(instance, "travel")
    seen, pool = [random_routes(instance, k) for k in range(12)], RoutePool(model)
    for routes in seen:
        pool.add(build_solution(model, routes))

    def cheapest(left):
        fitting = (r for r in set(map(tuple, chain(*seen))) if left >= set(r) and min(left) in r)
        costs = (instance.cost_at(r, 0, "travel") + cheapest(left - set(r)) for r in fitting)
        return min(costs, default=np.inf) if left else 0.0

    routes = best_partition(model, [pool], build_solution(model, seen[0]), None)
    assert build_solution(model, routes).totals.cost == pytest.approx(cheapest(set(range(1, 9))))


@pytest.mark.parametrize(("stops", "has_cycles"), [(100, True), (1000, False)])
def test_a_million_steps_cool_a_small_problem_many_times_and_a_large_one_once(stops, has_cycles):
    cooling, cycles = Cooling(stops), 0
    for now in np.linspace(0, 1, 1000, endpoint=False):
        cooling.count(1000, now)
        cycles += cooling.next_cycle(now)
    assert (cycles > 10, cycles > 0) == (has_cycles, has_cycles)
    assert cooling.temperature(1.0) < 0.05
