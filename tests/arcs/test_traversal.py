import networkx as nx
import numpy as np
import pytest

from netroute.arcs.traversal import VertexCosts, sum_over_path, sum_over_tree
from netroute.paths.dijkstra import build_graph, shortest_tree, trace_path


@pytest.mark.parametrize("seed", range(3))
def test_sums_in_a_tree_are_those_of_its_paths_and_marks_tell_paths_apart(seed):
    random, links = (
        np.random.default_rng(seed),
        np.array(nx.gnm_random_graph(90, 400, seed, True).edges),
    )
    graph, sinks = build_graph(links, 90, random.uniform(0, 5, len(links))), np.arange(90)
    costs = VertexCosts(
        random.uniform(1, 9, 90),
        random.uniform(1, 9, 90),
        graph.backward,
        random.integers(0, 5, 90),
        np.ones((5, 96)),
        sinks,
        np.ones((0, 1)),
    )
    trees = [shortest_tree(graph, random.uniform(5, 9, 90), 0) for _ in range(2)]
    spread = random.random((5, 3))
    one, other = (sum_over_tree(costs, spread, tree, sinks) for tree in trees)
    for sink in sinks[trees[0].time < np.inf]:
        path = trace_path(trees[0], sink)
        assert one[sink].item()[:4] == pytest.approx(sum_over_path(costs, spread, path).item()[:4])
        assert (one.path_hash[sink] == other.path_hash[sink]) == np.array_equal(
            path, trace_path(trees[1], sink)
        )
