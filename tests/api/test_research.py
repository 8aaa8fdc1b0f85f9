"""The trace of a search, the colony's parameters, and the best leaving times."""

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.planning.locality import near_ones_together
from tests.cli.test_commands import run
from tests.oracles.towns import random_stops


@pytest.fixture(scope="module")
def problem(town):
    stops = random_stops(2, 40, 8)
    return nr.Problem(stops, nr.Fleet(capacity=60), nr.virtual_arcs(town, stops))


@pytest.mark.parametrize(
    ("method", "finders"),
    [("macs", "ruin and recreate"), ("macs-classic", "ants"), ("tabu", "tabu")],
)
def test_the_history_leads_from_the_first_solution_to_the_plan(problem, method, finders):
    plan = nr.solve(problem, method=method, objective="travel", iterations=200)
    history = plan.history
    assert list(history) == ["seconds", "iteration", "vehicles", "cost", "found_by"]
    assert history.loc[0, ["iteration", "found_by"]].tolist() == [0, "construction"]
    assert finders in set(history["found_by"])
    assert (history["cost"].diff()[1:] < 0).all()
    assert history["seconds"].is_monotonic_increasing
    assert history["iteration"].is_monotonic_increasing
    assert history["vehicles"].iloc[-1] == plan.summary["vehicles"]
    assert history["cost"].iloc[-1] == pytest.approx(plan.summary["travel_s"], rel=0.015)


def test_an_instance_has_a_history_under_a_time_limit(problem, tmp_path):
    problem.save(tmp_path / "day.vrp.json")
    solution = nr.solve_instance(tmp_path / "day.vrp.json", time_limit=0.3)
    assert solution.history["cost"].iloc[-1] == pytest.approx(solution.cost)
    assert solution.history["iteration"].iloc[-1] > 0


def test_each_parameter_of_the_colony_changes_the_search_and_is_saved(problem, tmp_path):
    def trace(**colony):
        plan = nr.solve(problem, method="macs-classic", iterations=60, threads=1, colony=colony)
        plan.save(tmp_path)
        assert nr.Plan.load(tmp_path / "plan.json").settings.search.settings.colony == colony
        return plan.history["cost"].tolist()

    usual = trace()
    assert trace(ants=10, q0=0.9, rho=0.1, neighbours=40) == usual
    for changed in ({"ants": 2}, {"q0": 0.3}, {"rho": 0.8}, {"neighbours": 3}):
        assert trace(**changed) != usual


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--colony", "q0=8"], "q0 must be from 0 to 1"),
        (["--colony", "ants=2.5"], "ants"),
        (["--colony", "beta=2"], "neighbours"),
        (["--colony", "q0"], "NAME=VALUE"),
        (["--colony", "q0=0.8", "--method", "tabu"], "not for tabu"),
    ],
)
def test_bad_parameters_are_refused(tmp_path, options, message):
    result = run("solve", "none.txt", "--out", tmp_path / "a.sol", *options)
    assert (result.exit_code, message in result.stderr) == (2, True)


def test_the_best_departure_gives_bare_routes_the_duration_that_the_search_found(problem):
    plan = nr.solve(problem, objective="duration", iterations=500)
    bare = plan.visits[["vehicle", "id"]]
    options = {"stops": plan.stops, "capacity": 60, "arcs": problem.arcs}
    early, best = (nr.evaluate(bare, best_departure=own, **options) for own in (False, True))
    assert not best.violations
    assert best.summary["duration_s"] == pytest.approx(plan.summary["duration_s"], rel=0.001)
    assert early.summary["duration_s"] > 1.2 * best.summary["duration_s"]


def test_the_best_departure_is_in_time_for_a_narrow_window():
    stops = pd.DataFrame({"id": list("012"), "type": ["depot", "stop", "stop"]})
    stops = stops.assign(earliest=["", "", "15:00"], latest=["", "09:01", ""])
    arcs = nr.VirtualArcs.from_matrices(600 * (1 - np.eye(3)))
    schedule = pd.DataFrame({"vehicle": "van", "id": list("0120")})
    result = nr.evaluate(schedule, stops=stops, vehicles=1, arcs=arcs, best_departure=True)
    assert result.plan.routes[0].leave_s == pytest.approx(8 * 3600 + 51 * 60, abs=0.1)


def test_near_stops_get_near_numbers():
    points = np.random.default_rng(0).random((1000, 2))
    times = np.linalg.norm(points[:, None] - points, axis=2)
    order = near_ones_together(np.arange(1000), lambda origin, some: times[origin, some])
    assert sorted(order) == list(range(1000))
    assert times[order[:-1], order[1:]].mean() < 0.2 * times.mean()
