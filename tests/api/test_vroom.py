import json
import warnings

import numpy as np
import pytest

import netroute as nr
from netroute.export.vroom import _polyline
from tests.oracles import vroom
from tests.oracles.towns import lon_lat

LINE = [[abs(a - b) * 100 for b in range(4)] for a in range(4)]


def on_a_line(vehicle=None, job=None, **keys):
    jobs = [{"id": 10 + k, "location_index": k} | (job or {}) for k in (1, 2)]
    vehicles = [{"id": 7, "start_index": 0, "end_index": 3} | (vehicle or {})]
    return {"vehicles": vehicles, "jobs": jobs, "matrices": {"car": {"durations": LINE}}} | keys


@pytest.fixture
def solve(tmp_path):
    def solve(problem, **options):
        (tmp_path / "problem.json").write_text(json.dumps(problem))
        nr.plan_tours(tmp_path / "problem.json", iterations=300, **options).save(tmp_path)
        nr.Plan.load(tmp_path / "plan.json").export(tmp_path, ["vroom"])
        return json.loads((tmp_path / "vroom.json").read_text())

    return solve


@pytest.mark.parametrize("seed", range(25))
def test_random_problems_keep_every_rule(solve, seed):
    problem = vroom.random_problem(seed)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*unserved")
        solution = solve(problem)
    vroom.check(problem, solution)
    assert solution["routes"]


def test_the_solution_has_the_problems_ids_and_times(solve):
    solution = solve(on_a_line({"time_window": [1_600_416_000, 1_600_416_400]}, {"service": 50}))
    (route,) = solution["routes"]
    assert (route["vehicle"], solution["summary"]["cost"], route["service"]) == (7, 300, 100)
    assert [(s["type"], s.get("id"), s["arrival"] - 1_600_416_000) for s in route["steps"]] == [
        ("start", None, 0), ("job", 11, 100), ("job", 12, 250), ("end", None, 400),
    ]  # fmt: skip


def test_setup_is_spent_once_at_a_place(solve):
    solution = solve(on_a_line({"time_window": [0, 360]}, {"location_index": 1, "setup": 60}))
    assert [step["setup"] for step in solution["routes"][0]["steps"]] == [0, 60, 0, 0]


def test_a_break_never_comes_between_setup_and_service(solve):
    """Only a break at the jobs' place fits, and there VROOM must rest before the setup."""
    for opens, closes in [(100, 170), (130, 200)]:
        rest = {"id": 1, "service": 300, "time_windows": [[opens, closes]]}
        job = {"location_index": 1, "setup": 60, "service": 200, "time_windows": [[100, 900]]}
        problem = on_a_line({"time_window": [0, 1090], "breaks": [rest]}, job)
        steps = solve(problem)["routes"][0]["steps"]
        assert [step["type"] for step in steps] == ["start", "break", "job", "job", "end"]
        assert opens <= steps[1]["arrival"] + steps[1]["waiting_time"] <= closes
        assert steps[-1]["arrival"] <= 1090


def test_costs_are_for_driving_and_not_for_waiting(solve):
    problem = on_a_line({"costs": {"fixed": 10, "per_hour": 7200}})
    problem["vehicles"].append({"id": 8, "start_index": 0, "end_index": 3, "costs": {"fixed": 400}})
    problem["jobs"][0]["time_windows"], problem["jobs"][1]["time_windows"] = (
        [[0, 100]],
        [[9000, 9100]],
    )
    solution = solve(problem)
    assert (solution["routes"][0]["vehicle"], solution["summary"]["cost"]) == (7, 610)


def test_like_vehicles_keep_their_ids(solve):
    problem = on_a_line({"capacity": [1]}, {"delivery": [1]})
    problem["vehicles"].append(problem["vehicles"][0] | {"id": 3})
    assert [route["vehicle"] for route in solve(problem)["routes"]] == [7, 3]


def test_a_speed_factor_scales_the_matrix(solve):
    assert solve(on_a_line({"speed_factor": 0.5}))["summary"]["duration"] == 600


def test_a_window_before_the_shift_is_not_moved_to_the_next_day(solve):
    problem = on_a_line({"time_window": [72_000, 100_000]}, {"time_windows": [[3600, 7200]]})
    with pytest.warns(nr.NetrouteWarning, match="2 of 2 stops are unserved"):
        assert [job["id"] for job in solve(problem)["unassigned"]] == [11, 12]


def test_priorities_add_up(solve):
    problem = on_a_line({"capacity": [2]}, {"delivery": [1], "priority": 40})
    problem["jobs"].append({"id": 13, "location_index": 1, "delivery": [2], "priority": 70})
    with pytest.warns(nr.NetrouteWarning, match="unserved: 13|24 hours"):
        assert solve(problem)["summary"]["priority"] == 80


def test_breaks_are_taken_on_the_way_and_in_any_route(solve):
    rests = [
        {"id": 5, "time_windows": [[5000, 6000]]},
        {"id": 4, "service": 9, "time_windows": [[50, 50]]},
    ]
    steps = solve(on_a_line({"time_window": [0, 9000], "breaks": rests}))["routes"][0]["steps"]
    begins = {s["id"]: s["arrival"] + s["waiting_time"] for s in steps if s["type"] == "break"}
    assert begins == {4: 50, 5: 5000}


@pytest.mark.parametrize(
    "problem",
    [
        on_a_line({"costs": {"per_hour": 0}, "max_travel_time": 300}),
        on_a_line({"time_window": [0, 2**32 - 1]}, {"time_windows": [[1.7e9, 1.7e9 + 900]]}),
        on_a_line(job={"time_windows": [[0, 1.7e9]], "description": "Feature Films"}),
        on_a_line(
            {"speed_factor": 0.004, "end_index": 0},
            {"location_index": 1, "time_windows": [[3e4, 31e3]]},
        ),
        on_a_line(job={"location": [20, 149, 12]}),
        on_a_line({"time_window": [0, 300]}, {"location_index": 0, "setup": 900}),
    ],
    ids=[
        "no costs",
        "wide shift",
        "open window",
        "far depot",
        "off the Earth",
        "setup at the start",
    ],
)
def test_odd_but_valid_problems_are_served(solve, problem):
    assert solve(problem)["summary"]["unassigned"] == 0


def test_timestamps_give_the_date_and_the_solution_has_a_line(tmp_path, town):
    start = {"start": lon_lat((0, 0)), "time_window": [1_711_267_200, 1_711_281_600]}
    problem = {"vehicles": [{"id": 1} | start], "jobs": [{"id": 1, "location": lon_lat((600, 0))}]}
    (tmp_path / "problem.json").write_text(json.dumps(problem))
    traffic = nr.Traffic(time_zone="Europe/Rome")
    plan = nr.plan_tours(tmp_path / "problem.json", network=town, traffic=traffic, iterations=9)
    plan.export(tmp_path, "vroom")
    (route,) = json.loads((tmp_path / "vroom.json").read_text())["routes"]
    assert (plan.settings.traffic.day, plan.routes[0].leave_s >= 9 * 3600) == ("sunday", True)
    assert route["steps"][0]["arrival"] == 1_711_267_200 + round(plan.routes[0].leave_s) - 9 * 3600
    assert route["geometry"] == _polyline(np.array(plan.routes[0].legs[0].geometry))


def test_a_line_is_encoded_as_in_the_formats_own_example():
    points = np.array([[-120.2, 38.5], [-120.95, 40.7], [-126.453, 43.252]])
    assert _polyline(points) == "_p~iF~ps|U_ulLnnqC_mqNvxq`@"


def test_with_a_map_the_roads_replace_the_matrices(solve, town):
    problem = on_a_line({"start": lon_lat((0, 0)), "end": lon_lat((0, 0))})
    for job, point in zip(problem["jobs"], [(600, 0), (600, 900)], strict=True):
        job["location"] = lon_lat(point)
    (route,) = solve(problem, network=town)["routes"]
    assert route["distance"] > 2500
    assert 8 * 3600 <= route["steps"][0]["arrival"] < 18 * 3600


def test_any_plan_can_be_written_as_a_solution(town_plan, tmp_path):
    town_plan.export(tmp_path, "vroom")
    solution = json.loads((tmp_path / "vroom.json").read_text())
    jobs = [s for route in solution["routes"] for s in route["steps"] if s["type"] == "job"]
    assert [job["description"] for job in jobs] == [v.id for r in town_plan.routes for v in r.stops]
    assert len({job["id"] for job in jobs}) == len(jobs)
    assert solution["summary"]["duration"] == pytest.approx(town_plan.summary["travel_s"], abs=3)


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (on_a_line({"costs": {"per_task_hour": 9}}), "costs.per_task_hour is a rule"),
        (on_a_line(job={"service_per_type": {"a": 1}}), r"jobs\[1\].service_per_type"),
        (on_a_line({"breaks": [{"id": 1, "max_load": [0]}]}), "max_load"),
        (on_a_line(matrices={"car": {"durations": LINE, "costs": LINE}}), "matrix of costs"),
        (on_a_line({"profile": "bike"}), "'bike' needs a square matrix of durations"),
        (on_a_line({"max_distance": 5}), "need a matrix of distances"),
        (on_a_line({"end_index": 4}), "reach the index 4"),
        (on_a_line(job={"id": 1}), "job 1 is there twice"),
        (on_a_line(job={"delivery": [1]}), "the same length"),
        (on_a_line(job={"service": "5"}), "service: expected a number"),
        (on_a_line(job={"location_index": None}), "job 11 has no location_index"),
        (
            on_a_line({"time_window": [0, 9e5]}, {"time_windows": [[0, 9], [2e5, 3e5]]}),
            "over 24 hours",
        ),
        (on_a_line(vehicles=[]), "vehicles: expected a list of length"),
    ],
)
def test_what_cannot_be_honoured_is_refused_by_name(solve, problem, message):
    with pytest.raises(nr.InputError, match=message):
        solve(problem)


def test_an_unknown_key_gets_a_warning(solve):
    with pytest.warns(nr.NetrouteWarning, match="keys are not used: time_window"):
        solve(on_a_line(job={"time_window": [0, 9]}))


def test_a_fleet_beside_the_problem_is_refused(solve):
    with pytest.raises(nr.InputError, match="has its own vehicles"):
        solve(on_a_line(), capacity=5)
