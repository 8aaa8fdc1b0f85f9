"""The hierarchy's distances and paths against scipy's Dijkstra."""

from itertools import pairwise

import networkx as nx
import numba
import numpy as np
import pytest
from scipy.sparse import csgraph, csr_array

import netroute as nr
from netroute.common.vehicle_profile import Profile
from netroute.paths.customization import customize
from netroute.paths.dijkstra import new_heap
from netroute.paths.dissection import order_streets
from netroute.paths.hierarchy import contract, shortcuts_of
from netroute.paths.many_to_many import enter_lane, new_lanes, select_for, sweep
from netroute.paths.search import (
    SearchSpace,
    add_seed,
    begin_search,
    climb,
    distance_to,
    unpack_path,
)
from netroute.routing.graph.prices import Metric, price_turns, price_vertices
from netroute.routing.road_model import road_model


@numba.njit(_nrt=False)
def search_from(search, heap, source, distances, selection, lanes, lane):
    begin_search(search)
    reached = climb(search, heap, add_seed(search, heap, 0, source, 0.0, 0))
    enter_lane(search, reached, selection, lanes, lane)
    for vertex in range(len(distances)):
        distances[vertex] = distance_to(search, vertex)
    if lane == lanes.distance.shape[1] - 1:
        sweep(selection, lanes)


@numba.njit(_nrt=False)
def path_length(search, hierarchy, target, path):
    return unpack_path(search, hierarchy, target, path)[1]


def assert_equals_dijkstra(hierarchy, customization, links, weights, random):
    size = len(hierarchy.first_up) - 1
    graph = csr_array((weights.astype(float), tuple(links.T)), shape=(size, size))
    sources, targets = random.integers(size, size=5), random.integers(size, size=20)
    search = SearchSpace(size, len(hierarchy.upper)).on(customization)
    selection, expected = select_for(search, targets), csgraph.dijkstra(graph, indices=sources)
    lanes, found, path = new_lanes(selection, 5), np.empty(size), np.empty(size, np.int32)
    for lane, source in enumerate(sources):
        search_from(search, new_heap(size), source, found, selection, lanes, lane)
        np.testing.assert_allclose(found, expected[lane], rtol=1e-5)
        for target in targets[found[targets] < np.inf]:
            vertices = path[: path_length(search, hierarchy, target, path)]
            assert (vertices[0], vertices[-1]) == (source, target)
            weight = sum(graph[link] or np.inf for link in pairwise(vertices))
            assert weight == pytest.approx(found[target], rel=1e-5)
    swept = lanes.distance[selection.number_of[targets]].T
    np.testing.assert_allclose(swept, expected[:, targets], rtol=1e-5)
    assert np.isfinite(swept).mean() > 0.2


@pytest.mark.parametrize("seed", range(12))
def test_random_graphs_in_any_order_with_ties_and_closed_links(seed):
    random = np.random.default_rng(seed)
    links = np.array(nx.gnm_random_graph(120, 380, seed, directed=True).edges)
    hierarchy = contract(links, 120)
    for weights in (random.uniform(0.01, 100, len(links)), random.integers(1, 4, len(links))):
        is_open, weights = random.random(len(links)) < 0.85, weights.astype(np.float32)
        shortcuts = np.where(is_open, shortcuts_of(hierarchy, links), -1).astype(np.int32)
        customization = customize(hierarchy, shortcuts, weights)
        assert_equals_dijkstra(hierarchy, customization, links[is_open], weights[is_open], random)


@pytest.mark.parametrize("city", ["monaco", "bologna", "heidelberg", "helsinki"])
def test_real_maps(data, city):
    roads = nr.Network.from_file(data / "osm" / f"{city}.osm.pbf").roads
    model, peak = road_model(roads, nr.Traffic(), Profile()), (6 * 3600, 10 * 3600)
    metric, turns = Metric("mean", peak, peak), model.turns.turns
    prices, is_given = model.prices(metric), turns.shortcut >= 0
    weights = price_vertices(model.streets, model.turns, prices)[turns.tail]
    weights += price_turns(model.turns, prices)
    links, random = np.column_stack([turns.tail, turns.head]), np.random.default_rng(0)
    assert_equals_dijkstra(
        model.graph.hierarchy,
        model.customization(metric),
        links[is_given],
        weights[is_given],
        random,
    )


def test_the_bridges_between_two_towns_are_the_most_important_streets():
    town = nx.grid_2d_graph(8, 8)
    bridges = [((7, 2), (20, 2)), ((7, 5), (20, 5))]
    graph = nx.union(town, nx.relabel_nodes(town, lambda point: (point[0] + 20, point[1])))
    streets, points = [*graph.edges, *bridges], list(graph)
    ends = np.array([[points.index(end) for end in street] for street in streets])
    order = order_streets(ends, np.full(len(ends), 2), np.array(points, float))
    assert sorted(order) == list(range(len(streets)))
    assert {streets[k] for k in order[-2:]} == set(bridges)
