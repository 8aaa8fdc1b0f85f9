"""What is prepared once, and where hierarchies went wrong in other tools."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from itertools import permutations

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.common.cache import cache_folder
from netroute.common.vehicle_profile import Profile
from netroute.routing import road_model as models
from netroute.routing.graph import turn_graph
from netroute.routing.sweeps.sampler import Sampler
from netroute.traffic.demand import SLOTS
from tests.oracles import naive
from tests.oracles.towns import NO_DELAYS, Town, grid_town, metres, random_stops, stops_at
from tests.routing.test_paths import EAST, WEST, bypassed
from tests.routing.test_restrictions import box

STOPS = random_stops(seed=3, count=12, size=6)
PACES = ("mean", "low", "high", "citywide_sd", "local_sd")


def count_calls(monkeypatch, module, name):
    calls, function = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *given: calls.append(given) or function(*given))
    return calls


def noon_matrix(network, stops=STOPS, **options):
    return nr.virtual_arcs(network, stops, **options).matrix("12:00")


@pytest.fixture
def own_cache(monkeypatch, tmp_path):
    """An empty cache, but for the kernels."""
    cache_folder("kernels").mkdir(parents=True, exist_ok=True)
    (tmp_path / "kernels").symlink_to(cache_folder("kernels"))
    monkeypatch.setenv("NETROUTE_CACHE", str(tmp_path))
    return tmp_path / "hierarchies"


def test_other_traffic_vehicles_and_closures_reuse_the_hierarchy(own_cache, monkeypatch):
    prepared, network = (
        count_calls(monkeypatch, turn_graph, "prepare_graph"),
        grid_town(3, 6).network(),
    )
    first = noon_matrix(network)
    customized = count_calls(monkeypatch, models, "customize_for")
    noon_matrix(network, STOPS[:5])
    assert not customized
    closed = nr.Traffic(zones=[nr.Zone(box(500, 500, 1000, 1000), "11:00-13:00")])
    slow = pd.DataFrame({"id": ["bike"], "max_kph": [15]})
    for options in ({"traffic": closed}, {"traffic": nr.Traffic(day="sunday")}, {"fleet": slow}):
        assert not noon_matrix(network, **options).equals(first)
    assert noon_matrix(grid_town(3, 6).network()).equals(first)
    assert len(prepared) == 1
    assert customized


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty"])
def test_a_damaged_hierarchy_is_rebuilt(own_cache, damage):
    first = noon_matrix(grid_town(3, 6).network())
    (file,) = own_cache.iterdir()
    whole = file.read_bytes()
    flipped = whole[:5000] + bytes([whole[5000] ^ 64]) + whole[5001:]
    file.write_bytes({"cut": whole[:-900], "flipped": flipped, "empty": b""}[damage])
    assert noon_matrix(grid_town(3, 6).network()).equals(first)
    assert len(file.read_bytes()) == len(whole)


def test_two_processes_share_a_cache(own_cache, tmp_path):
    city, stops = grid_town(3, 6).write(tmp_path / "town.osm"), tmp_path / "stops.csv"
    STOPS.to_csv(stops, index=False)
    command = [sys.executable, "-m", "netroute", "matrix", stops, "--network", city, "--at", "8:00"]
    runs = [subprocess.Popen([*command, "--out", tmp_path / name]) for name in ("1.csv", "2.csv")]
    assert [run.wait() for run in runs] == [0, 0]
    assert (tmp_path / "1.csv").read_text() == (tmp_path / "2.csv").read_text()
    assert len(list(own_cache.iterdir())) == 1


def test_threads_share_a_network_that_is_not_prepared_yet():
    network, expected = grid_town(3, 6).network(), noon_matrix(grid_town(3, 6).network())
    with ThreadPoolExecutor(4) as threads:
        assert all(map(expected.equals, threads.map(noon_matrix, [network] * 4)))


@pytest.mark.parametrize("seed", range(4))
def test_static_times_between_stops_equal_dijkstra_on_the_turns(seed):
    network = grid_town(seed, 6).network()
    traffic = replace(NO_DELAYS, demand={"weekday": [0.5] * 24}, commute=0)
    arcs = nr.virtual_arcs(network, random_stops(seed, 12, 6), traffic, paths="fastest")
    router, edges = arcs.arc_tables[0].router, network.roads.edges
    speeds = router.model.speeds
    pace, graph = speeds.factor * speeds.mean[speeds.profile, 48], nx.DiGraph()
    graph.add_weighted_edges_from((a, b, pace[a] * edges.length[a]) for a, b in network.roads.turns)
    between = dict(nx.all_pairs_dijkstra_path_length(graph))

    def sides(snap):
        twin = edges.twin[snap.edge]
        return [(snap.edge, snap.offset), (twin, edges.length[twin] - snap.offset)][
            : 1 + (twin >= 0)
        ]

    def seconds(first, start, last, end):
        if first == last and start <= end:
            return pace[first] * (end - start)
        onward = min(between[edge].get(last, np.inf) for edge in graph[first])
        return pace[first] * (edges.length[first] - start) + onward + pace[last] * end

    for (a, origin), (b, target) in permutations(enumerate(router.snaps), 2):
        least = min(seconds(*out, *into) for out in sides(origin) for into in sides(target))
        assert router.drive(a, b, 43200).arrival - 43200 == pytest.approx(least, abs=0.01)
        assert arcs.travel_time(arcs.ids[a], arcs.ids[b], 43200) == pytest.approx(least, abs=0.1)


def test_points_metres_apart_at_a_junction_take_a_short_time_and_the_same_point_none():
    stops = stops_at((98, 0), (100, 3), (103, 0), (98, 0))
    seconds = noon_matrix(bypassed().network(), stops, traffic=NO_DELAYS).to_numpy()
    assert (seconds[0, 3], seconds[3, 0]) == (0, 0)
    assert (seconds[:3, :3] + np.eye(3) > 0).all()
    assert seconds.max() < 3


def test_a_stop_on_the_far_kerb_is_not_reached_by_a_hidden_u_turn():
    town = Town()
    for x in range(0, 1000, 100):
        town.way((x, 0), (x + 100, 0))
        town.way((x, 0), (x, -40))
    stops = stops_at((50, -5), (850, 5), kerb_side=["yes", "yes"])
    arcs = nr.virtual_arcs(town.network(), stops, NO_DELAYS)
    path = arcs.path("a", "b", "12:00")
    assert metres(path.geometry.coords)[-4:] == [(900, 0), (900, -40), (900, 0), (850, 0)]
    assert arcs.matrix("12:00", "distance").loc["a", "b"] == pytest.approx(980, abs=1)


def test_a_query_after_a_sweep_in_the_same_workspace_is_as_a_fresh_one():
    used, fresh = (
        nr.virtual_arcs(grid_town(3, 6).network(), STOPS, threads=1).arc_tables[0].router
        for _ in range(2)
    )
    for source, target in permutations(range(5), 2):
        Sampler(used, np.array([30000.0]), np.ones(12, bool)).sample(np.array([target, 7]))
        fresh.model.workspaces._idle.clear()
        after, alone = used.path(source, target, 1), fresh.path(source, target, 1)
        assert (after.steps.tolist(), after.regret) == (alone.steps.tolist(), alone.regret)


@pytest.mark.parametrize("paths", ["robust", "fastest"])
def test_a_further_stop_changes_no_other_cell(paths):
    network = grid_town(3, 6).network()
    few, more = (nr.virtual_arcs(network, stops, paths=paths) for stops in (STOPS[:4], STOPS))
    for at in ("03:00", "08:15", "09:58", "17:40"):
        for measure in ("time", "distance", "deviation"):
            assert few.matrix(at, measure).equals(more.matrix(at, measure).iloc[:4, :4])


def test_the_open_part_of_a_partly_closed_edge_can_be_used():
    traffic = nr.Traffic(zones=[nr.Zone(box(280, -50, 320, 50), "00:00-24:00")])
    arcs = nr.virtual_arcs(bypassed().network(), stops_at(WEST, (200, 0), (400, 0), EAST), traffic)
    metres_between = arcs.matrix("12:00", "distance").round()
    assert [metres_between.loc[pair] for pair in map(tuple, ["ab", "ba", "bc"])] == [150, 150, 1200]
    assert arcs.matrix("12:00").to_numpy().max() < 600


def test_legs_of_hours_on_edges_with_profiles_of_their_own(monkeypatch):
    town, random = Town(), np.random.default_rng(0)
    for x in range(0, 100_000, 500):
        town.way((x, 0), (x + 500, 0))
        town.way((x, 0), (x, 50))
    network, usual = town.network(), models.kept_speeds

    def own_speeds(*given):
        speeds, hours = usual(*given), np.arange(SLOTS) / 4
        rows, by_hour = speeds.profile, random.uniform(1, 1.6, (len(speeds.profile), 24))
        factors = np.array([np.interp(hours, range(24), own, period=24) for own in by_hour])
        paces = {name: factors * getattr(speeds, name)[rows] for name in PACES}
        others = {"source": speeds.source[rows], "use": np.full(len(rows), 1 / len(rows))}
        return replace(speeds, profile=np.arange(len(rows)), **paces, **others)

    monkeypatch.setattr(models, "kept_speeds", own_speeds)
    arcs = nr.virtual_arcs(network, stops_at((100, 0), (3100, 0), (99_900, 0)))
    router = arcs.arc_tables[0].router
    assert router.model is models.road_model(network.roads, nr.Traffic(), Profile())
    assert arcs.travel_time("a", "c", "08:00") > 3 * 3600
    for leave in random.uniform(0, 86400, 12):
        for target in (1, 2):
            steps = router.path(0, target, 0).steps.view(np.recarray)
            *_, (_, _, arrival) = naive.drive_steps(router.model.speeds, steps, leave)
            stored = arcs.travel_time("a", arcs.ids[target], leave)
            assert stored == pytest.approx(arrival - leave, rel=0.01, abs=3)
