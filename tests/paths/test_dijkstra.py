import networkx as nx
import numpy as np
import pytest

from netroute.paths.dijkstra import build_links, shortest_tree


@pytest.mark.parametrize("seed", range(5))
def test_the_tree_equals_dijkstra_in_networkx(seed):
    graph = nx.gnm_random_graph(200, 500, seed, directed=True)
    times = np.random.default_rng(seed).uniform(0, 50, 200)
    delays = dict(zip(graph.edges, np.random.default_rng(9).uniform(0, 20, 500), strict=True))
    links = build_links(np.array(list(delays)), 200, np.array(list(delays.values())))
    tree = shortest_tree(links, times, 0)
    found = nx.single_source_dijkstra_path_length(
        graph, 0, weight=lambda u, v, _: delays[u, v] + times[v]
    )
    np.testing.assert_allclose(tree.time, [found.get(v, np.inf) + times[0] for v in range(200)])
