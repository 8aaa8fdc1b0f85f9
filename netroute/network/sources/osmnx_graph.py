"""Turns an osmnx graph back into ways and tags, so that the rules for OSM data apply to it."""

import ast
import itertools
import math
import re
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
from netroute.network.osm import OsmData, Way
from netroute.network.rules.access import ACCESS_KEYS, access_level
from netroute.network.rules.tags import CLASS_ALIASES, ROAD_CLASSES
from netroute.network.sources.own_exports import is_export, read_export

Points = tuple[tuple[float, float], ...]

_LIMIT_KEYS = ("maxheight", "maxweight", "maxwidth", "maxlength", "hgv")


class _Edge(NamedTuple):
    """An edge of the graph, between numbered nodes."""

    tail: int
    head: int
    bends: Points  # The points of its geometry between tail and head.
    attributes: dict[str, Any]


def read_graphml(path: Path) -> OsmData:
    try:
        return read_graph(nx.read_graphml(path, force_multigraph=True), str(path))
    except InputError:
        raise
    except (ParseError, nx.NetworkXError, KeyError, ValueError) as error:
        raise InputError(f"{path} is not a readable osmnx GraphML file: {error}") from error


def read_graph(graph: nx.MultiDiGraph, label: str = "The graph") -> OsmData:
    """Convert a graph to OSM data, with one way for each road and positions in degrees."""
    if not isinstance(graph, nx.DiGraph):
        raise InputError("The road graph must be a directed networkx graph, as osmnx makes them.")
    if is_export(attributes for *_, attributes in graph.edges(data=True)):
        rows = [own | {"u": u, "v": v} for u, v, own in graph.edges(data=True)]
        is_projected = str(graph.graph.get("crs", "epsg:4326")).lower() != "epsg:4326"
        return read_export(graph.graph, rows, label, is_projected=is_projected)
    data = OsmData()
    numbers = _node_numbers(graph)
    for node, attributes in graph.nodes(data=True):
        if "x" not in attributes or "y" not in attributes:
            raise InputError(f"Node {node} of the road graph has no x and y coordinates.")
        data.positions[numbers[node]] = (float(attributes["x"]), float(attributes["y"]))
        data.node_tags[numbers[node]] = _read_tags(attributes)
    edges = [
        _Edge(numbers[u], numbers[v], _bends(attributes, data.positions[numbers[u]]), attributes)
        for u, v, attributes in graph.edges(data=True)
    ]
    spare_ids = itertools.count(min([0, *numbers.values()]) - 1, -1)
    is_all_oneway = _was_saved_all_oneway(graph, edges)
    for edge, twin in _pair_opposite_edges(edges):
        bends = {next(spare_ids): point for point in edge.bends}
        data.positions.update(bends)
        nodes = [edge.tail, *bends, edge.head]
        tags = _read_tags(edge.attributes) if is_all_oneway else _way_tags(edge, twin)
        data.ways.append(Way(_way_id(edge), nodes, {"highway": "road", **tags}))
    keys = {str(key) for edge in edges for key in edge.attributes}
    data.lacks_limits = "osmid" in keys and not any(key.startswith(_LIMIT_KEYS) for key in keys)
    _project_to_degrees(data, graph.graph.get("crs", "EPSG:4326"))
    return data


def _was_saved_all_oneway(graph: nx.MultiDiGraph, edges: list[_Edge]) -> bool:
    """Tell a graph made under osmnx's `all_oneway`: one edge for each road, and OSM's own tag."""
    return "osmnx" in str(graph.graph.get("created_with")).lower() and all(
        str(edge.attributes.get("reversed")) == "False"
        and str(edge.attributes.get("oneway")) not in ("True", "False")
        for edge in edges
    )


def _node_numbers(graph: nx.MultiDiGraph) -> dict[Hashable, int]:
    """Number the nodes: by their ids if all are integers, as OSM ids are, and else from 0."""
    if all(str(node).removeprefix("-").isdecimal() for node in graph):
        return {node: int(node) for node in graph}
    return {node: number for number, node in enumerate(graph)}


def _bends(attributes: dict[str, Any], start: tuple[float, float]) -> Points:
    """Return the inner points of an edge's geometry, in order from `start`."""
    line = attributes.get("geometry")
    if isinstance(line, str):
        line = shapely.from_wkt(line, on_invalid="ignore")
    points = [(x, y) for x, y in shapely.get_coordinates(line).tolist()]
    if points and math.dist(points[0], start) > math.dist(points[-1], start):
        points.reverse()
    return tuple(points[1:-1])


def _pair_opposite_edges(edges: list[_Edge]) -> Iterator[tuple[_Edge, _Edge | None]]:
    """Yield each road once: the edge along its OSM way, and the opposite edge or None."""
    waiting: dict[tuple[int, int, Points], list[_Edge]] = {}
    for edge in edges:
        if twins := waiting.get((edge.head, edge.tail, edge.bends[::-1])):
            twin = twins.pop()
            yield (edge, twin) if str(twin.attributes.get("reversed")) == "True" else (twin, edge)
        else:
            waiting.setdefault((edge.tail, edge.head, edge.bends), []).append(edge)
    yield from ((edge, None) for single in waiting.values() for edge in single)


def _way_id(edge: _Edge) -> int:
    """Return the lowest of the edge's OSM way ids, or 0 if it has none."""
    ids = [int(text) for text in _split_values(edge.attributes.get("osmid")) if text.isdecimal()]
    return min(ids, default=0)


def _way_tags(edge: _Edge, twin: _Edge | None) -> dict[str, str]:
    """Make the tags of one way from an edge and its opposite edge, if any."""
    tags = {**_read_tags(edge.attributes), "oneway": "no" if twin else "yes"}
    if twin is None:
        return tags
    if str(twin.attributes.get("reversed")) == "True" and (
        tags.get("highway") == "motorway" or tags.get("junction") == "circular"
    ):
        tags["oneway"] = "yes"  # osmnx does not know that these tags imply one-way.
    back = _read_tags(twin.attributes)
    for key in ("maxspeed", "access"):
        if back.get(key) != tags.get(key):
            for side, value in (("forward", tags.pop(key, None)), ("backward", back.get(key))):
                if value:
                    tags.setdefault(f"{key}:{side}", value)
    return tags


def _read_tags(attributes: dict[str, Any]) -> dict[str, str]:
    """Convert attributes to OSM tags. Of values that osmnx merged, the most cautious counts."""
    tags = {}
    for key, value in attributes.items():
        if key != "geometry" and (values := sorted(_split_values(value))):
            if key == "highway":
                tags[key] = max(values, key=_class_rank)
            elif str(key).partition(":")[0] in ACCESS_KEYS and "@" not in values[0]:
                tags[key] = min(values, key=access_level)
            else:  # The tag rules take the lowest of a list of limits or lanes.
                tags[str(key)] = ";".join(values)
    return tags


def _class_rank(highway: str) -> int:
    """Rank a `highway` value: main roads first, then minor roads, aliases and unknown values."""
    classes = [*ROAD_CLASSES, *CLASS_ALIASES]
    plain = highway.removesuffix("_link")
    return classes.index(plain) if plain in classes else len(classes)


def _split_values(value: Any) -> list[str]:
    """Return an attribute's values as a list of texts, without missing values."""
    if isinstance(value, str) and value.startswith("["):  # GraphML stores a list as its repr.
        with suppress(ValueError, SyntaxError):
            value = ast.literal_eval(value)
    texts = map(str, value if isinstance(value, list | tuple | set) else [value])
    return [text for text in texts if text not in ("", "nan", "None")]


def _project_to_degrees(data: OsmData, crs: Any) -> None:
    """Convert `data.positions` from `crs` to WGS84, in place."""
    if old_form := re.fullmatch(r"\{'init': '(.+)'\}", str(crs)):  # As older osmnx wrote it.
        crs = old_form[1]
    try:
        transformer = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.CRSError as error:
        raise InputError(f"The road graph has an unknown crs, {crs!r}.") from error
    lon, lat = transformer.transform(*np.array(list(data.positions.values())).reshape(-1, 2).T)
    if not (np.all(np.abs(lon) <= 180) and np.all(np.abs(lat) <= 90)):
        raise InputError("The road graph's x and y are not degrees. Set graph.graph['crs'].")
    data.positions = dict(zip(data.positions, zip(lon, lat, strict=True), strict=True))
