"""Plans on real maps with made-up orders. These skip where the data is absent."""

import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

import netroute as nr


@pytest.mark.parametrize("name", ["monaco-30", "bologna-60", "heidelberg-200"])
def test_the_referee_finds_no_fault(data, name, tmp_path):
    referee = data.parent / "referee" / "check_plan.py"
    if not referee.exists():
        pytest.skip("no referee beside the data")
    stops, city = data / "stops" / f"{name}.csv", data / "osm" / f"{name.split('-')[0]}.osm.pbf"
    plan = nr.plan_tours(stops, network=city, capacity=100, iterations=5000)
    plan.save(tmp_path)
    command = [sys.executable, referee, tmp_path / "plan.json", stops, city]
    verdict = subprocess.run(command, capture_output=True, text=True, check=False)
    assert verdict.stdout == f"0 faults in {plan.summary['legs']} legs, 0 unserved\n"
    assert 15 < 3.6 * plan.summary["distance_m"] / plan.summary["travel_s"] < 35


@pytest.mark.parametrize("name", ["padua-centre.graphml", "helsinki.osm.pbf"])
def test_a_bare_graph_and_a_clipped_extract_give_plans(data, name):
    network = nr.Network.from_file(data / "osm" / name)
    roads = network.roads
    reached = roads.states.edge[roads.states.from_core & roads.states.to_core]
    points = roads.junction_positions[
        roads.edges.head[np.random.default_rng(0).choice(reached, 20)]
    ]
    stops = pd.DataFrame(points, columns=["lon", "lat"])
    plan = nr.plan_tours(stops[1:], depot=points[0, ::-1], network=network, iterations=500)
    assert plan.summary["served"] == 19


def test_crossing_bologna_takes_longer_at_the_peak(data):
    network = nr.Network.from_file(data / "osm" / "bologna.osm.pbf")
    arcs = nr.virtual_arcs(network, data / "stops" / "bologna-60.csv", paths="fastest")
    across = arcs.matrix("03:00", "distance").to_numpy() > 5000
    for peak in ("08:15", "17:00"):
        ratios = (arcs.matrix(peak) / arcs.matrix("03:00")).to_numpy()[across]
        assert 1.25 < ratios.mean() < 1.8


def test_fastest_is_no_slower_than_robust_and_each_arc_is_one_path(data):
    network = nr.Network.from_file(data / "osm" / "heidelberg.osm.pbf")
    stops = pd.read_csv(data / "stops" / "heidelberg-200.csv", index_col="id")[["lat", "lon"]]
    stops.loc["a"], stops.loc["b"] = (49.412308, 8.742020), (49.475676, 8.659091)
    fastest, robust = (nr.virtual_arcs(network, stops, paths=way) for way in ("fastest", "robust"))
    for at in ("08:15", "12:00", "17:15"):
        is_slower = fastest.matrix(at) > 1.005 * robust.matrix(at) + 2
        assert is_slower.to_numpy().mean() < 0.01
        assert not is_slower.loc["a", "b"]
    first, second = (arcs.path("a", "b", "12:00") for arcs in (fastest, robust))
    assert first.geometry == second.geometry
    assert first.regret == pytest.approx(second.regret)
    for target in ("s0172", *stops.index[:20]):
        metres = fastest.matrix("08:15", "distance").loc["s0008", target]
        assert fastest.path("s0008", target, "08:15").distance_m == pytest.approx(metres, abs=1)
