import networkx as nx
import numpy as np
import pytest

from netroute.paths.dijkstra import build_graph, shortest_tree
from netroute.paths.warm_dijkstra import pack_in_lanes, regrow_trees


@pytest.mark.parametrize("seed", range(5))
def test_the_tree_equals_dijkstra_in_networkx(seed):
    graph = nx.gnm_random_graph(200, 500, seed, directed=True)
    times = np.random.default_rng(seed).uniform(0, 50, 200)
    delays = dict(zip(graph.edges, np.random.default_rng(9).uniform(0, 20, 500), strict=True))
    links = build_graph(np.array(list(delays)), 200, np.array(list(delays.values())))
    tree = shortest_tree(links, times, 0)
    found = nx.single_source_dijkstra_path_length(
        graph, 0, weight=lambda u, v, _: delays[u, v] + times[v]
    )
    np.testing.assert_allclose(tree.time, [found.get(v, np.inf) + times[0] for v in range(200)])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("spread", [0.1, 3])
def test_regrown_trees_equal_fresh_ones(seed, spread):
    random, grid = np.random.default_rng(seed), nx.grid_2d_graph(30, 30).to_directed()
    links = np.array(nx.convert_node_labels_to_integers(grid).edges)
    graph = build_graph(random.permutation(links)[:2700], 900, random.uniform(0, 20, 2700))
    times = random.uniform(0, 50, 900)
    others = [times * random.lognormal(0, spread, 900) for _ in range(6)]
    model = shortest_tree(graph, times, 465)
    trees = [tree for pack in pack_in_lanes(others) for tree in regrow_trees(graph, pack, model)]
    for own, tree in zip(others, trees, strict=False):
        fresh = shortest_tree(graph, own, 465)
        np.testing.assert_allclose(tree.time, fresh.time)
        np.testing.assert_array_equal(tree.parent, fresh.parent)
