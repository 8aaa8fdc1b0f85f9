"""Published solutions must cost with us what they cost their authors. These need the data."""

import json

import pytest

import netroute as nr
from netroute.inputs.instances.reader import read_instance
from netroute.planning.encode_instance import EncodedInstance
from netroute.solver.route.lists import build_solution


def cost_of(path, routes, objective, rounding="none"):
    return build_solution(
        EncodedInstance(read_instance(path, rounding), objective).build(), routes
    ).totals.cost


@pytest.mark.parametrize(
    "name", ["lera2026/n=200/Lera-RC2_2_1-S2", "rifki2020/n=30/Rifki-1", "rifki2020/n=60/Rifki-3"]
)
def test_mamut_solutions(data, name):
    best = json.loads((data / "vrp" / f"{name}.bks.Duration.json").read_bytes())
    found = cost_of(data / "vrp" / f"{name}.vrp.json", best["routes"], "duration")
    assert found == pytest.approx(best["cost"], abs=1e-5)


def test_dabia_optima_though_many_touch_a_deadline(data):
    folder = data / "vrp" / "dabia2013"
    for best in json.loads((folder / "solutions.json").read_bytes()):
        if best["instance_name"].endswith("_25") and "OPT" in best["tags"]:
            routes = [route["path"][1:-1] for route in best["routes"]]
            found = cost_of(folder / f"{best['instance_name']}.json", routes, "duration")
            assert found == pytest.approx(best["value"], abs=0.01), best["instance_name"]


@pytest.mark.parametrize(
    ("name", "rounding", "cost"),
    [
        ("solomon/C101.txt", "none", 828.94),
        ("cvrp/A/A-n32-k5.vrp", "nearest", 784),
        ("cvrp/CMT/CMT6.vrp", "none", 555.43),
    ],
)
def test_easy_instances_are_solved_to_their_best_known(data, name, rounding, cost):
    found = nr.solve_instance(
        data / "vrp" / name, rounding=rounding, objective="travel", iterations=60_000
    )
    assert found.cost == pytest.approx(cost, abs=0.01)
