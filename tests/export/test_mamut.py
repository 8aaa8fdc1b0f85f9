"""A day as an instance of MAMUT-routing, held against that format's own checker."""

import json

import numpy as np
import pandas as pd
import pytest
from mamut_routing_lib import td
from mamut_routing_lib.models import BenchmarkSolution

import netroute as nr
from tests.cli.test_commands import run
from tests.oracles.towns import random_stops

STOPS = random_stops(seed=1, count=14, size=8)


def checked_duration(file, routes):
    solution = BenchmarkSolution(instance_name="day", routes=routes)
    return td.check_td_solution(td.load_td_instance(file), solution).routing_cost


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"demand": STOPS["demand"] * 0.95, "parking_minutes": [0] + [2] * 13},
        {"earliest": ["22:00"] + [""] * 13, "latest": ["04:00"] + ["01:00", ""] * 6 + [""]},
    ],
    ids=["plain", "fractions and parking", "overnight"],
)
def test_the_checker_prices_a_plan_as_we_do(town_arcs, tmp_path, changes):
    problem = nr.Problem(STOPS.assign(**changes), nr.Fleet(capacity=30), town_arcs)
    problem.save(file := tmp_path / "day.vrp.json")
    plan, metadata = nr.solve(problem, objective="duration", iterations=500), read(file)["metadata"]
    routes = [[metadata["stop_ids"].index(v.id) for v in route.stops] for route in plan.routes]
    assert plan.summary["served"] == 13
    assert checked_duration(file, routes) == pytest.approx(plan.summary["duration_s"], rel=0.001)
    assert "OpenStreetMap" in metadata["attribution"]
    solution = nr.solve_instance(file, objective="duration", iterations=500)
    assert checked_duration(file, solution.routes) == pytest.approx(solution.cost)


def read(file):
    return json.loads(file.read_text("utf-8"))


def test_given_times_with_a_forbidden_pair_and_no_capacity(tmp_path):
    seconds = [[0, 60, 60], [60, 0, np.inf], [60, 30, 0]]
    stops = pd.DataFrame(
        {"id": list("012"), "type": ["depot", "stop", "stop"], "demand": [0, 1, 2]}
    )
    nr.Problem(stops, None, nr.VirtualArcs.from_matrices(seconds)).save(tmp_path / "a.vrp.json")
    assert checked_duration(tmp_path / "a.vrp.json", [[2, 1]]) == 150
    assert checked_duration(tmp_path / "a.vrp.json", [[1, 2]]) is None


@pytest.mark.parametrize(
    ("changes", "fleet", "message"),
    [
        ({}, {"break_minutes": 30, "max_hours": 5}, "cannot say: max_hours, break_minutes"),
        ({}, {"end": "none"}, "cannot say: end none"),
        ({"pickup": [0] + [1] * 13}, {}, "cannot say: pickup"),
        ({"skills": ["", "fridge"] + [""] * 12}, {}, "leave out b. For b: no such skill"),
    ],
)
def test_what_the_format_cannot_say_is_refused(town_arcs, tmp_path, changes, fleet, message):
    table = pd.DataFrame([{"id": "van", "count": 5, "capacity": 30} | fleet])
    with pytest.raises(nr.InputError, match=message):
        nr.Problem(STOPS.assign(**changes), table, town_arcs).save(tmp_path / "day.vrp.json")
    assert not list(tmp_path.iterdir())


def test_matrix_writes_an_instance(town_file, tmp_path):
    STOPS.to_csv(stops := tmp_path / "stops.csv", index=False)
    run("matrix", stops, "--network", town_file, "--capacity", 30, "--out", tmp_path / "a.vrp.json")
    assert td.load_td_instance(tmp_path / "a.vrp.json").instance.vehicle_capacity == 30
