"""Opens the lanes of ferry terminals. They are for customers, which a vehicle that sails is."""

from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from netroute.common.geo import great_circle, plane_scale
from netroute.network.osm import OsmData, Tags, Way
from netroute.network.rules.access import ACCESS_KEYS, Access, access_level
from netroute.network.rules.ferries import is_ferry
from netroute.network.rules.tags import ROAD_CLASSES, Road, read_ferry, read_road

_TERMINAL_M = 1500.0  # How far from a berth its lanes may lie.
_LOCAL_WEIGHT = 100.0  # A public road this much longer is preferred to opening a local one.
_STREETS = "streets"  # The vertex that stands for all public streets.


def with_open_terminals(data: OsmData) -> OsmData:
    """Return the map with public ways between each berth of a public ferry and the streets."""
    ferries = [way for way in data.ways if is_ferry(way.tags) and _is_public(way.tags)]
    berths = {way.nodes[end] for way in ferries if way.nodes for end in (0, -1)}
    if not (berths := berths & data.positions.keys()):
        return data
    ways, nodes = _find_lanes(data, berths)
    opened = [way._replace(tags=_opened(way.tags)) if way.id in ways else way for way in data.ways]
    gates = {node: _opened(data.node_tags[node]) for node in nodes & data.node_tags.keys()}
    return replace(data, ways=opened, node_tags=data.node_tags | gates)


def _is_public(tags: Tags) -> bool:
    ferry = read_ferry(tags, 1.0, Counter())
    return bool(ferry and any(side and not side.local for side in (ferry.forward, ferry.backward)))


def _opened(tags: Tags) -> Tags:
    """Lift what makes a way or a gate local. What closes it stays."""
    return {
        key: "yes" if key in ACCESS_KEYS and access_level(value) == Access.LOCAL else value
        for key, value in tags.items()
        if key != "service" or value == "emergency_access"
    }


def _find_lanes(data: OsmData, berths: set[int]) -> tuple[set[int], set[int]]:
    """Return the ids of the ways and nodes on the best way from each berth, and on that to it."""
    import networkx as nx  # Slow to load, and most maps have no ferry.

    graph: nx.DiGraph = nx.DiGraph()
    for way, road in _roads_near(data, berths):
        is_street = road.road_class < ROAD_CLASSES.index("service")
        for side, step in ((road.forward, 1), (road.backward, -1)):
            for run in data.mapped_runs(way.nodes[::step]) if side else ():
                points = np.array([data.positions[node] for node in run])
                is_local = bool(side and side.local)
                weights = great_circle(points[:-1], points[1:]) * _LOCAL_WEIGHT**is_local
                for ends, weight in zip(pairwise(run), weights, strict=True):
                    graph.add_edge(*ends, weight=weight, way=way.id)
                for node in run if is_street and not is_local else ():
                    graph.add_edges_from([(node, _STREETS), (_STREETS, node)], weight=0, way=None)
    ways, nodes = set[int](), set[int]()
    for direction in (graph, graph.reverse(copy=False)) if _STREETS in graph else ():
        paths = nx.single_source_dijkstra_path(direction, _STREETS)
        for path in (paths[berth][1:] for berth in berths & paths.keys()):
            ways.update(direction.edges[ends]["way"] for ends in pairwise(path))
            nodes.update(path)
    return ways, nodes


def _roads_near(data: OsmData, berths: set[int]) -> list[tuple[Way, Road]]:
    """Read the roads that have an end near a berth."""
    places = np.array([data.positions[node] for node in berths])
    ways = [way for way in data.ways if way.nodes and not is_ferry(way.tags)]
    ends = [data.positions.get(way.nodes[end], (999, 999)) for way in ways for end in (0, -1)]
    scale = plane_scale(places)
    gaps = KDTree(places * scale).query(np.reshape(ends, (-1, 2)) * scale)[0].reshape(-1, 2)
    near = (way for way, gap in zip(ways, gaps.min(axis=1), strict=True) if gap < _TERMINAL_M)
    return [(way, road) for way in near if (road := read_road(way.tags, Counter()))]
