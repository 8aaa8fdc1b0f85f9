import bz2
import gzip

import networkx as nx
import osmium
import osmnx
import pandas as pd
import pyogrio
import pytest

import netroute as nr
from netroute.network import network as network_module
from netroute.network.origins import unpack_source
from tests.oracles.towns import Town, grid_town, lon_lat, path_between, stops_at


def test_xml_compressed_xml_and_pbf_give_the_same_roads(town, town_file, tmp_path):
    (tmp_path / "town.osm.gz").write_bytes(gzip.compress(town_file.read_bytes()))
    with osmium.SimpleWriter(tmp_path / "town.osm.pbf") as writer:
        for item in osmium.FileProcessor(town_file):
            writer.add(item)
    (tmp_path / "export").write_bytes((tmp_path / "town.osm.pbf").read_bytes())
    grid_town(1, 8).write(
        tmp_path / "ways-first.xml", lambda items: sorted(items, key=lambda i: i["type"] != "way")
    )
    for name in ("town.osm.gz", "town.osm.pbf", "export", "ways-first.xml"):
        assert nr.Network.from_file(tmp_path / name).roads.fingerprint == town.roads.fingerprint
    assert town.summary["restrictions_applied"] > 5


def test_a_clipped_way_is_cut_at_its_missing_node(tmp_path):
    town = Town()
    town.way((0, 0), (100, 0), (200, 0), (300, 0), (500, 0))
    path = town.write(tmp_path / "clipped.osm", lambda items: [i for i in items if i["id"] != 3])
    assert nr.Network.from_file(path).summary["length_m"] == pytest.approx(300, abs=0.1)


@pytest.mark.parametrize("pack", [bytes, gzip.compress, bz2.compress])
def test_a_road_deleted_in_josm_is_gone(tmp_path, pack):
    town = Town()
    town.way((0, 0), (100, 0))
    town.way((100, 0), (300, 0))
    text = town.write(tmp_path / "a.osm").read_text().replace("<osm ", "<osm generator='JOSM' ")
    text = text.replace('<way id="2"', "<way id='2' action='delete'")
    (tmp_path / "a.osm").write_bytes(pack(text.encode()))
    assert nr.Network.from_file(tmp_path / "a.osm").summary["length_m"] == pytest.approx(100, 0.01)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_a_file_in_which_overpass_gave_up_is_refused(town_file, tmp_path, pack):
    ending = b"<remark> runtime error: Query timed out after 26 seconds. </remark></osm>"
    (tmp_path / "part").write_bytes(pack(town_file.read_bytes().replace(b"</osm>", ending)))
    with pytest.raises(nr.InputError, match=r"only a part of a map \(runtime error: Query timed"):
        nr.Network.from_file(tmp_path / "part")


def test_a_pbf_with_locations_on_its_ways_and_an_accent_in_its_name(town, town_file, tmp_path):
    file = tmp_path / "cité.osm.pbf"
    with osmium.SimpleWriter(osmium.io.File(str(file), "pbf,locations_on_ways=true")) as writer:
        for item in osmium.FileProcessor(town_file).with_locations():
            if not item.is_node() or item.tags:
                writer.add(item)
    assert nr.Network.from_file(file).roads.fingerprint == town.roads.fingerprint


def test_a_graph_made_under_all_oneway_keeps_its_two_way_streets(town_file, monkeypatch):
    def summary():
        graph = osmnx.graph_from_xml(town_file, simplify=False, retain_all=True)
        return [nr.Network.from_graph(graph).summary[key] for key in ("edges", "length_m")]

    usual = summary()
    monkeypatch.setattr(osmnx.settings, "all_oneway", True)
    assert summary() == usual


def test_the_crs_of_older_graphml_is_read(town_file, tmp_path):
    graph = osmnx.graph_from_xml(town_file)
    length = nr.Network.from_graph(graph).summary["length_m"]
    graph.graph["crs"] = {"init": "epsg:4326"}
    osmnx.save_graphml(graph, tmp_path / "old.graphml")
    assert nr.Network.from_file(tmp_path / "old.graphml").summary["length_m"] == length


def test_an_exported_network_credits_openstreetmap(town, tmp_path):
    nr.save_network(town, tmp_path / "roads.graphml")
    nr.save_network(town, tmp_path / "roads.gpkg")
    assert "OpenStreetMap" in nx.read_graphml(tmp_path / "roads.graphml").graph["attribution"]
    layer = pyogrio.read_info(tmp_path / "roads.gpkg", layer="edges")
    assert "OpenStreetMap" in layer["layer_metadata"]["DESCRIPTION"]


def test_like_ways_merge_and_unlike_ones_do_not():
    town = Town()
    town.way((0, 0), (100, 0))
    town.way((100, 0), (200, 0))
    town.way((200, 0), (300, 0), maxspeed="10")
    assert sorted(town.network().roads.edges.length.round()) == [100, 100, 200, 200]


def test_a_light_counts_for_those_who_approach_it():
    town = Town()
    town.way((0, 0), (100, 0), (190, 0), (200, 0), (400, 0))
    town.way((200, 0), (200, 100))
    town.node((190, 0), highway="traffic_signals")
    town.node((100, 0), highway="traffic_signals", traffic_signals__direction="forward")
    edges = town.network().roads.edges
    assert edges.signals.tolist() == [2, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("form", ["plain", "simplified", "projected", "graphml"])
def test_an_osmnx_graph_gives_the_same_path(form, tmp_path):
    town = Town()
    town.way((0, 0), (100, 0), maxspeed="50")
    town.way((100, 0), (150, 0), (200, 0), maxspeed="30")
    town.way((200, 0), (300, 50), (400, 0), junction="circular")
    town.way((200, 0), (200, -300), (400, -300), (400, 0))
    town.way((400, 0), (500, 0))
    graph = osmnx.graph_from_xml(town.write(tmp_path / "town.osm"), simplify=form != "plain")
    if form == "graphml":
        osmnx.save_graphml(graph, tmp_path / "town.graphml")
        network = nr.Network.from_file(tmp_path / "town.graphml")
    else:
        network = nr.Network.from_graph(
            osmnx.project_graph(graph) if form == "projected" else graph
        )
    for ends in (((50, 0), (450, 0)), ((450, 0), (50, 0))):
        assert path_between(network, *ends) == path_between(town, *ends)
    assert network.roads.edges.limit_kph.max() == (50 if form == "plain" else 30)


def test_a_graph_keeps_limits_that_differ_by_direction():
    graph = nx.MultiDiGraph(
        [("x", "y", {"maxspeed": "50"}), ("y", "x", {"maxspeed": ["20", "40"]})]
    )
    for node, point in (("x", (0, 0)), ("y", (100, 0))):
        graph.nodes[node].update(zip("xy", lon_lat(point), strict=True))
    assert nr.Network.from_graph(graph).roads.edges.limit_kph.tolist() == [50, 20]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.osm.pbf", b"\0\0\0\x0d\x0a\x09OSMHeader", "not a readable map"),
        ("a.osm", b"<osm version='0.6'><way", "not a readable map"),
        ("a.osm", b"", "not a readable map"),
        ("a.csv", b"id,lat,lon", "not a readable map"),
        ("a.osm", b"<osm version='0.6'></osm>", "no road that a van may drive"),
        ("a.graphml", b"<graphml><graph", "not a readable osmnx GraphML"),
    ],
)
def test_a_broken_map_is_refused_by_name(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(nr.InputError, match=f"{name}.*{message}"):
        nr.Network.from_file(tmp_path / name)


def test_the_cache_follows_the_content_and_survives_damage(tmp_path, monkeypatch):
    monkeypatch.setenv("NETROUTE_CACHE", str(tmp_path / "cache"))
    builds, build = [], network_module.build_roads
    monkeypatch.setattr(network_module, "build_roads", lambda *a: builds.append(1) or build(*a))
    path = grid_town(1, 3).write(tmp_path / "town.osm")
    first, second = nr.Network.from_file(path), nr.Network.from_file(path)
    assert (len(builds), second.summary) == (1, first.summary)
    assert second.roads.fingerprint == first.roads.fingerprint
    next((tmp_path / "cache" / "networks").iterdir()).write_bytes(b"PK\3\4 half")
    assert nr.Network.from_file(path).summary == first.summary
    assert nr.Network.from_file(grid_town(1, 4).write(path)).summary != first.summary
    assert len(builds) == 3


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "motorway", "oneway": "no"},
        {"highway": "primary_link"},
        {"tunnel": "yes"},
        {"oneway": "yes"},
    ],
    ids=str,
)
def test_no_stop_snaps_to_a_motorway_ramp_tunnel_or_one_way_dead_end(tags):
    town = Town()
    town.way((0, 0), (400, 0), (900, 0))
    town.way((400, 0), (400, 200), **tags)
    assert path_between(town, (0, 0), (395, 100)) == [(0, 0), (395, 0)]


def test_stops_off_the_roads_get_their_reasons():
    town = Town()
    town.way((0, 0), (900, 0))
    town.way((0, 2000), (100, 2000))
    stops = stops_at((0, 0), (50, 2000), (0, -3000), (500, 0))
    reasons = nr.virtual_arcs(town.network(), stops).unreachable
    assert reasons["b"].startswith("unreachable")
    assert reasons["c"].startswith("too far from a road: 3 km")
    stops.loc[3, ["lat", "lon"]] = stops.loc[3, ["lon", "lat"]].tolist()
    with pytest.raises(
        nr.InputError, match=r"'d'\. Each would fit the map with lat and lon swapped"
    ):
        nr.virtual_arcs(town.network(), stops)


def test_a_long_snap_is_warned_of():
    town = Town()
    town.way((0, 0), (900, 0))
    with pytest.warns(nr.NetrouteWarning, match=r"b \(300 m\)"):
        nr.virtual_arcs(town.network(), stops_at((0, 0), (500, 300)))


def test_a_merged_edge_keeps_every_way_node_and_tag(tmp_path):
    town = Town()
    first = town.way((0, 0), (100, 0), (200, 0), lit="yes")
    second = town.way((200, 0), (300, 0), lit="no")
    crossing = town.node((100, 0), crossing="zebra")
    for _ in ("built", "cached"):
        roads = nr.Network.from_file(town.write(tmp_path / "a.osm")).roads
        assert roads.shape_offsets.tolist() == [0, 4, 8]
        assert roads.origins.nodes.tolist() == [1, 2, 3, 4, 4, 3, 2, 1]
        assert roads.origins.ways.tolist() == [first, first, *[second] * 3, *[first] * 3]
        source = unpack_source(roads.origins.packed_source.tobytes())
        assert source.node_tags == {crossing: {"crossing": "zebra"}}
        assert [way.tags["lit"] for way in source.ways] == ["yes", "no"]


def test_a_graph_without_limits_gets_a_warning_for_a_lorry(town_file, town_stops):
    network = nr.Network.from_graph(osmnx.graph_from_xml(town_file))
    nr.virtual_arcs(network, town_stops.head(3))
    with pytest.warns(nr.NetrouteWarning, match="no maxheight, maxweight"):
        nr.virtual_arcs(network, town_stops.head(3), fleet=pd.DataFrame({"height_m": [3.8]}))


def test_roads_across_the_date_line_are_refused():
    graph = nx.MultiDiGraph([(1, 2), (2, 1)])
    for node, lon in ((1, 179.995), (2, -179.995)):
        graph.nodes[node].update(x=lon, y=-16.8)
    with pytest.raises(nr.InputError, match="180th meridian"):
        nr.Network.from_graph(graph)
