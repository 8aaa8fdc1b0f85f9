from itertools import pairwise

import networkx as nx
import numpy as np
import pytest

import netroute as nr
from netroute.paths.interval_graph import guided_by_dijkstra
from netroute.paths.networkx import find_least_regret
from tests.oracles import naive


def random_graph(seed):
    random = np.random.default_rng(seed)
    graph = nx.grid_2d_graph(3, 4) if seed % 2 else nx.gnp_random_graph(9, 0.4, seed, directed=True)
    graph = nx.convert_node_labels_to_integers(graph.to_directed() if seed % 4 == 1 else graph)
    nx.add_path(graph, [0, 4, len(graph) - 1] if seed % 2 == 0 else [])
    for _, _, edge in graph.edges(data=True):
        edge["low"] = float(random.integers(0, 10))
        edge["high"] = edge["low"] + float(random.integers(0, 15))
    return graph


@pytest.mark.parametrize("seed", range(120))
def test_the_path_equals_brute_force(seed):
    graph = random_graph(seed)
    least = naive.least_regret(graph, 0, len(graph) - 1)
    for budget in (None, 1, 3):
        path = nr.robust_path(graph, 0, len(graph) - 1, budget=budget)
        assert nx.is_simple_path(graph, path.nodes)
        assert path.regret == pytest.approx(naive.regret(graph, path.nodes))
        assert path.lower_bound - 1e-9 <= least <= path.regret + 1e-9 <= 2 * least + 2e-9
        assert path.proven or budget


@pytest.mark.parametrize("seed", range(40))
def test_delays_on_links_count_as_in_brute_force(seed):
    random = np.random.default_rng(seed)
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 4).to_directed())
    delays = dict(zip(grid.edges, random.uniform(0, 8, len(grid.edges)), strict=True))
    low = np.array([0, *random.uniform(0, 10, 10), 0])
    high = low * random.uniform(1, 4, 12)
    paths = list(nx.all_simple_paths(grid, 0, 11))

    def regret(path):
        times = np.where(np.isin(range(12), path), high, low)
        own, *rivals = (times[p].sum() + sum(map(delays.get, pairwise(p))) for p in [path, *paths])
        return own - min(rivals)

    graph = guided_by_dijkstra(np.array(list(delays)), np.array([*delays.values()]), low, high, 0)
    path, found, _ = find_least_regret(graph, 11, np.inf)
    assert found == pytest.approx(regret(path.tolist()), abs=1e-5)
    assert found == pytest.approx(min(map(regret, paths)), abs=1e-5)


def test_the_midpoint_path_is_not_always_the_robust_one():
    graphs = map(random_graph, range(120))
    pairs = [[nr.robust_path(g, 0, len(g) - 1, budget=b).regret for b in (1, None)] for g in graphs]
    assert any(midpoint > robust for midpoint, robust in pairs)


def test_parallel_edges_are_rivals_and_attributes_may_have_any_name():
    graph = nx.MultiDiGraph([("a", "b", {"min": 1, "max": 9}), ("a", "b", {"min": 4, "max": 5})])
    assert nr.robust_path(graph, "a", "b", low="min", high="max") == nr.RobustPath(["a", "b"], 4, 4)
    assert nr.robust_path(graph, "a", "a", low="min", high="max") == nr.RobustPath(["a"], 0, 0)


@pytest.mark.parametrize(
    ("edge", "ends", "message"),
    [
        ({"low": 1, "high": 2}, (1, 0), "No path leads from 1 to 0"),
        ({"low": 1, "high": 2}, (0, 7), "no node 7"),
        ({"low": 3, "high": 2}, (0, 1), "low = 3 and high = 2"),
        ({"low": 1}, (0, 1), "high = None"),
        ({"low": float("nan"), "high": 2}, (0, 1), "finite"),
    ],
)
def test_bad_graphs_are_refused(edge, ends, message):
    with pytest.raises(nr.InputError, match=message):
        nr.robust_path(nx.DiGraph([(0, 1, edge)]), *ends)
