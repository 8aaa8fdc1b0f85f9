"""Turns an osmnx graph back into ways and tags, so that the one set of rules applies."""

import ast
import itertools
import math
from collections.abc import Hashable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from xml.etree.ElementTree import ParseError

import networkx as nx
import numpy as np
import pyproj
import shapely

from netroute.common.errors import InputError
from netroute.network.access import ACCESS_KEYS, access_level
from netroute.network.osm import OsmData, Way
from netroute.network.tags import CLASS_ALIASES, ROAD_CLASSES

Points = tuple[tuple[float, float], ...]


class _Edge(NamedTuple):
    tail: int
    head: int
    bends: Points
    attributes: dict[str, Any]


def read_graphml(path: Path) -> OsmData:
    try:
        return read_graph(nx.read_graphml(path, force_multigraph=True))
    except (ParseError, nx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(f"{path} is not a readable osmnx GraphML file: {error}") from error


def read_graph(graph: nx.MultiDiGraph) -> OsmData:
    if not isinstance(graph, nx.DiGraph):
        raise InputError("The road graph must be a directed networkx graph, as osmnx makes them.")
    data = OsmData()
    numbers = _node_numbers(graph)
    for node, attributes in graph.nodes(data=True):
        if "x" not in attributes or "y" not in attributes:
            raise InputError(f"Node {node} of the road graph has no x and y coordinates.")
        data.positions[numbers[node]] = (float(attributes["x"]), float(attributes["y"]))
        data.node_tags[numbers[node]] = _tags(attributes)
    edges = [
        _Edge(numbers[u], numbers[v], _bends(attributes, data.positions[numbers[u]]), attributes)
        for u, v, attributes in graph.edges(data=True)
    ]
    spare_ids = itertools.count(min([0, *numbers.values()]) - 1, -1)
    for edge, twin in _paired(edges):
        bends = {next(spare_ids): point for point in edge.bends}
        data.positions.update(bends)
        nodes = [edge.tail, *bends, edge.head]
        data.ways.append(Way(_way_id(edge), nodes, _way_tags(edge, twin)))
    _to_degrees(data, graph.graph.get("crs", "EPSG:4326"))
    return data


def _node_numbers(graph: nx.MultiDiGraph) -> dict[Hashable, int]:
    """The OSM ids, if that is what the nodes are."""
    if all(str(node).removeprefix("-").isdecimal() for node in graph):
        return {node: int(node) for node in graph}
    return {node: number for number, node in enumerate(graph)}


def _bends(attributes: dict[str, Any], start: tuple[float, float]) -> Points:
    line = attributes.get("geometry")
    if isinstance(line, str):
        line = shapely.from_wkt(line, on_invalid="ignore")
    points = [(x, y) for x, y in shapely.get_coordinates(line).tolist()]
    if points and math.dist(points[0], start) > math.dist(points[-1], start):
        points.reverse()
    return tuple(points[1:-1])


def _paired(edges: list[_Edge]) -> Iterator[tuple[_Edge, _Edge | None]]:
    """Each road once: the edge along its OSM way, and the opposite edge if there is one."""
    waiting: dict[tuple[int, int, Points], list[_Edge]] = {}
    for edge in edges:
        if twins := waiting.get((edge.head, edge.tail, edge.bends[::-1])):
            twin = twins.pop()
            yield (edge, twin) if str(twin.attributes.get("reversed")) == "True" else (twin, edge)
        else:
            waiting.setdefault((edge.tail, edge.head, edge.bends), []).append(edge)
    yield from ((edge, None) for single in waiting.values() for edge in single)


def _way_id(edge: _Edge) -> int:
    ids = [int(text) for text in _values(edge.attributes.get("osmid")) if text.isdecimal()]
    return min(ids, default=0)


def _way_tags(edge: _Edge, twin: _Edge | None) -> dict[str, str]:
    tags = {"highway": "road", **_tags(edge.attributes), "oneway": "no" if twin else "yes"}
    if twin is None:
        return tags
    if str(twin.attributes.get("reversed")) == "True" and (
        tags["highway"] == "motorway" or tags.get("junction") == "circular"
    ):
        tags["oneway"] = "yes"  # osmnx does not know that these imply it.
    back = _tags(twin.attributes)
    for key in ("maxspeed", "access"):
        if back.get(key) != tags.get(key):
            for side, value in (("forward", tags.pop(key, None)), ("backward", back.get(key))):
                if value:
                    tags.setdefault(f"{key}:{side}", value)
    return tags


def _tags(attributes: dict[str, Any]) -> dict[str, str]:
    """One value a key. Where simplifying merged several, the most cautious."""
    tags = {}
    for key, value in attributes.items():
        if key != "geometry" and (values := sorted(_values(value))):
            if key == "highway":
                tags[key] = max(values, key=_minorness)
            elif str(key).partition(":")[0] in (*ACCESS_KEYS, "hgv") and "@" not in values[0]:
                tags[key] = min(values, key=access_level)
            else:  # The tag rules take the lowest of a list of limits or lanes.
                tags[str(key)] = ";".join(values)
    return tags


def _minorness(highway: str) -> int:
    classes = [*ROAD_CLASSES, *CLASS_ALIASES]
    plain = highway.removesuffix("_link")
    return classes.index(plain) if plain in classes else len(classes)


def _values(value: Any) -> list[str]:
    if isinstance(value, str) and value.startswith("["):  # GraphML stores a list as its repr.
        with suppress(ValueError, SyntaxError):
            value = ast.literal_eval(value)
    texts = map(str, value if isinstance(value, list | tuple | set) else [value])
    return [text for text in texts if text not in ("", "nan", "None")]


def _to_degrees(data: OsmData, crs: Any) -> None:
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"The road graph has an unknown crs, {crs!r}.") from error
    lon, lat = transformer.transform(*np.array(list(data.positions.values())).reshape(-1, 2).T)
    if not (np.all(np.abs(lon) <= 180) and np.all(np.abs(lat) <= 90)):
        raise InputError("The road graph's x and y are not degrees. Set graph.graph['crs'].")
    data.positions = dict(zip(data.positions, zip(lon, lat, strict=True), strict=True))
