"""The road network with its speeds, for QGIS and osmnx."""

from pathlib import Path

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import shapely

from netroute.common.arrays import Ints
from netroute.common.clock import format_spans
from netroute.common.errors import InputError
from netroute.common.files import FilePath, atomic, check_writable
from netroute.common.vehicle_profile import Profile
from netroute.export.gis import LAYER_CREDIT, OSM_CREDIT, without_lists, write_layer
from netroute.network.network import Network
from netroute.network.roads import Roads
from netroute.network.rules.access import Access, timetable
from netroute.network.rules.tags import ROAD_CLASSES
from netroute.network.rules.weekly_hours import ALWAYS
from netroute.network.sources.own_exports import whole_map
from netroute.network.vehicle_roads import roads_for
from netroute.traffic.closures import closures_of, spans_in
from netroute.traffic.dated import road_day, with_holidays
from netroute.traffic.settings import Traffic, TrafficSource, traffic_of
from netroute.traffic.speeds import SOURCES, kept_speeds
from netroute.traffic.zones import binding_zones


def save_network(network: Network, path: FilePath, traffic: TrafficSource = None) -> None:
    """Write the roads with their speeds by the hour, for QGIS or osmnx.

    Each direction of each road gets osmnx's usual columns, and `speed_kph_00` to `speed_kph_23`.
    `Network.from_file` reads the file back whole, but refuses it once it has been changed: use
    `Network.edit` for that.

    Parameters
    ----------
    network
        The roads.
    path
        The file to write. Its name must end in .gpkg (GeoPackage) or .graphml.
    traffic
        A `Traffic`, a traffic file or a preset's name. If omitted, the default weekday.

    Raises
    ------
    InputError
        If the name has another ending, the folder is not writable, or the traffic is invalid.
    """
    file = check_network_file(path)
    edges = edge_table(network.roads, with_holidays(network.roads, traffic_of(traffic)))
    nodes = _node_table(network.roads)
    with atomic(file) as scratch:
        if file.suffix.lower() == ".gpkg":
            metadata = whole_map(network.roads, edges.to_dict("records"))
            edges = without_lists(edges)
            write_layer(edges, scratch, "edges", LAYER_CREDIT, dataset_metadata=metadata)
            write_layer(nodes, scratch, "nodes", LAYER_CREDIT)
        else:
            nx.write_graphml(_build_graph(network.roads, nodes, edges), scratch)


def check_network_file(path: FilePath, endings: tuple[str, ...] = (".gpkg", ".graphml")) -> Path:
    """Return the path if it has one of the endings, and lies in a writable folder."""
    file = Path(path).expanduser()
    if file.suffix.lower() not in endings:
        raise InputError(
            f"Cannot tell the format of {file}. End its name in {' or '.join(endings)}."
        )
    check_writable(file.parent)
    return file


def _node_ids(roads: Roads) -> Ints:
    """Return a unique id for each junction: its OSM id where possible.

    The sides of a barrier are separate junctions with one OSM id. All but one get negative ids.
    """
    ids = np.array(roads.junctions.osm_id)
    repeats = np.setdiff1d(np.arange(len(ids)), np.unique(ids, return_index=True)[1])
    ids[repeats] = min(ids.min(), 0) - 1 - np.arange(len(repeats))
    return ids


def _node_table(roads: Roads) -> gpd.GeoDataFrame:
    columns = {"osmid": _node_ids(roads), "x": roads.junctions.lon, "y": roads.junctions.lat}
    points = shapely.points(roads.junction_positions)
    return gpd.GeoDataFrame(columns, geometry=points, crs="EPSG:4326")


def edge_table(roads: Roads, traffic: Traffic) -> gpd.GeoDataFrame:
    """Build a row for each edge, using osmnx's column names where they exist."""
    edges, ids, speeds = roads.edges, _node_ids(roads), kept_speeds(roads, traffic)
    hourly = speeds.hourly[speeds.profile] * speeds.factor[:, None]
    two_way = edges.twin >= 0
    classes = np.array(ROAD_CLASSES, object)[edges.road_class]
    columns = {
        "u": ids[edges.tail],
        "v": ids[edges.head],
        "osmid": pd.Series(roads.way_ids(np.arange(len(edges))), dtype=object),
        "name": np.array(roads.names, object)[edges.name],
        "highway": np.where(edges.ramp, classes + "_link", classes),
        "access": np.where(edges.local, "destination", "yes"),
        "oneway": ~two_way,
        "reversed": edges.backward & two_way,
        "length": edges.length.round(2),
        "maxspeed": edges.limit_kph.round(1),
        "lanes": edges.lanes + two_way * edges.lanes[edges.twin],
        "direction_lanes": edges.lanes,
        "signals": edges.signals,
        "traffic": str(traffic),
        "speed_source": np.array(SOURCES, object)[speeds.source[speeds.profile]],
        "speed_kph": (3.6 / hourly.mean(axis=1)).round(2),
        "travel_time": (edges.length * hourly.mean(axis=1)).round(2),
        "free_kph": (3.6 / (speeds.mean.min(axis=1)[speeds.profile] * speeds.factor)).round(2),
        "travel_time_quiet": (edges.length * hourly.min(axis=1)).round(2),
        "travel_time_busy": (edges.length * hourly.max(axis=1)).round(2),
        "closed": _closed_hours(roads, traffic),
        "component": roads.components,
        **{f"speed_kph_{hour:02d}": (3.6 / hourly[:, hour]).round(2) for hour in range(24)},
    }
    table = gpd.GeoDataFrame(columns, geometry=roads.lines(np.arange(len(edges))), crs="EPSG:4326")
    table.insert(2, "key", table.groupby(["u", "v"]).cumcount())
    return table


def _closed_hours(roads: Roads, traffic: Traffic) -> list[str]:
    """Write for each edge the hours in which a van may not drive some part of it."""
    own = roads_for(roads, Profile(), road_day(roads, traffic))
    spans, _, timetables = closures_of(own, binding_zones(traffic.zones_today, Profile()))
    is_barred = [
        timetable(rules, Profile(), road_day(roads, traffic)).max() == Access.CLOSED
        for rules in roads.rules
    ]
    closed = dict.fromkeys(
        np.flatnonzero(np.array(is_barred)[roads.edges.rules]).tolist(), ALWAYS.maybe[0]
    )
    for edge, _, _, row in spans.tolist():
        closed[edge] = closed.get(edge, False) | (timetables[row] == Access.CLOSED)
    hours = [""] * len(roads.edges)
    for edge, minutes in closed.items():
        hours[edge] = format_spans(spans_in(minutes))
    return hours


def _build_graph(roads: Roads, nodes: gpd.GeoDataFrame, edges: gpd.GeoDataFrame) -> nx.MultiDiGraph:
    """Build a graph with every value as text, which is how osmnx writes and reads GraphML."""
    graph = nx.MultiDiGraph(crs="epsg:4326", simplified="True", attribution=OSM_CREDIT)
    rows = edges.to_wkt(rounding_precision=7).to_dict("records")
    graph.graph |= whole_map(roads, rows)
    for node in nodes.itertuples():
        graph.add_node(node.osmid, x=str(node.x), y=str(node.y))
    for edge in rows:
        ends = edge.pop("u"), edge.pop("v"), edge.pop("key")
        graph.add_edge(*ends, **{name: str(value) for name, value in edge.items()})
    return graph
