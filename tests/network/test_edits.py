import json

import geopandas as gpd
import networkx as nx
import numpy as np
import osmnx as ox
import pandas as pd
import pytest
import shapely
from typer.testing import CliRunner

import netroute as nr
from netroute.cli import app
from tests.oracles.towns import Town, grid_town, lat_lon, lon_lat, metres, random_stops

PLACES = random_stops(seed=2, count=20, size=8)


def times(network):
    return nr.travel_times(network, PLACES, at=["08:15", "22:00"])["travel_s"].to_numpy()


def line(*points):
    return shapely.LineString(map(lon_lat, points))


def passed(network, start, end):
    return metres(nr.route(network, lat_lon(start), lat_lon(end), at="12:00").geometry.coords)


def horseshoe():
    town = Town()
    town.way((0, 0), (0, 400), (0, 1000), (300, 1000), (300, 400), (300, 0))
    return town


@pytest.mark.parametrize("nothing", [[], pd.DataFrame(), pd.DataFrame({"osmid": [1, 2]})])
def test_an_empty_edit_changes_nothing(town, nothing):
    assert town.edit(nothing).roads.fingerprint == town.roads.fingerprint


@pytest.mark.parametrize(
    "tags",
    [
        {"maxspeed": "15"},
        {"oneway": "-1"},
        {"access": "no"},
        {"motor_vehicle:conditional": "no @ (07:00-10:00)"},
    ],
)
def test_an_edit_gives_the_times_of_the_same_change_in_the_file(town, tags, tmp_path):
    changed, ids = grid_town(seed=1, size=8), range(20, 60, 4)
    for way in ids:
        changed.ways[way - 1].tags.update(tags)
    edited = town.edit(pd.DataFrame({"osmid": ids, **tags}))
    found = times(edited)  # First, so that it does not find the other's hierarchy in the cache.
    expected = nr.Network.from_file(changed.write(tmp_path / "changed.osm"))
    assert edited.summary == expected.summary
    assert edited.roads.fingerprint == expected.roads.fingerprint
    np.testing.assert_allclose(found, times(expected), rtol=1e-6)
    assert not np.allclose(found, times(town), equal_nan=True)


def test_the_order_of_the_unedited_map_gives_exact_paths(town, tmp_path, monkeypatch):
    edits = [
        {"geometry": line((0, 300), (900, 1500)), "maxspeed": 90},
        {"osmid": 9, "access": "no"},
    ]
    monkeypatch.setenv("NETROUTE_CACHE", str(tmp_path / "one"))
    found = times(edited := town.edit(edits))
    monkeypatch.setenv("NETROUTE_CACHE", str(tmp_path / "other"))
    nr.save_network(edited, tmp_path / "edited.gpkg")
    np.testing.assert_allclose(found, times(nr.Network.from_file(tmp_path / "edited.gpkg")), 1e-3)


def test_a_polygon_edits_the_ways_that_reach_into_it_in_any_crs():
    town = Town()
    town.way((0, 0), (200, 0))
    town.way((200, 0), (400, 0))
    area = gpd.GeoDataFrame({"maxspeed": [7.0]}, geometry=[line((50, 0), (99, 0))], crs=4326)
    area = area.to_crs(3857).assign(geometry=lambda own: own.buffer(20))
    limits = town.network().edit(area).edges().groupby("osmid")["maxspeed"].max()
    assert limits.to_dict() == {1: 7, 2: 30}


def test_closing_a_bridge_leaves_the_street_beneath_it_open():
    town = horseshoe()
    bridge = town.way((0, 400), (300, 400), bridge="yes")
    town.way((0, 0), (150, 0), (150, 800))
    edited = town.network().edit({"osmid": f"way/{bridge}", "access": "No"})
    assert (0, 1000) in passed(edited, (0, 100), (300, 100))
    assert passed(edited, (150, 100), (150, 700)) == [(150, 100), (150, 700)]


def test_a_new_road_joins_at_nodes_and_between_them():
    network = horseshoe().network()
    edited = network.edit({"geometry": line((2, 401), (290, 200)), "oneway": True})
    assert passed(edited, (0, 100), (300, 100)) == [(0, 100), (0, 400), (300, 200), (300, 100)]
    assert (0, 1000) in passed(edited, (300, 100), (0, 100))
    assert (0, 1000) in passed(network, (0, 100), (300, 100))


def test_new_roads_join_each_other_and_a_loose_end_is_named():
    network, halves = (
        horseshoe().network(),
        [line((0, 200), (150, 200)), line((151, 200), (300, 200))],
    )
    edited = network.edit([{"geometry": half} for half in halves])
    assert (0, 1000) not in passed(edited, (0, 100), (300, 100))
    with pytest.warns(nr.NetrouteWarning, match="dead end"):
        network.edit({"geometry": halves[0]})


@pytest.mark.parametrize(
    ("closed", "opening"),
    [({"access": "no"}, {"access": "-"}), ({"highway": "cycleway"}, {"highway": "tertiary"})],
)
def test_a_closed_highway_can_be_opened(closed, opening, tmp_path):
    town = horseshoe()
    way = town.way((0, 400), (150, 410), (300, 400), **closed)
    network = nr.Network.from_file(town.write(tmp_path / "town.osm"))
    assert (150, 410) in passed(network.edit({"osmid": way, **opening}), (0, 100), (300, 100))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"osmid": 999, "access": "no"}, "row 0: the map has no road with the osmid 999"),
        ({"osmid": "1.2E+11", "access": "no"}, "not an OpenStreetMap id"),
        ({"maxspeed": 30}, "names no road"),
        ({"osmid": 1, "maxspeed": "slow"}, "maxspeed 'slow' cannot be read"),
        ({"osmid": 1, "access": "destinaton"}, "cannot be read"),
        ({"osmid": 1, "highway": "residental"}, "cannot be read"),
        ({"osmid": 1, "access:conditional": "07:00-10:00"}, "cannot be read"),
        ({"osmid": 1, "speed_kph": 20}, "calibrate"),
        ({"geometry": shapely.box(1, 1, 2, 2), "access": "no"}, "no road of the map lies"),
        ({"geometry": line((100, 100), (200, 100))}, "at both ends"),
    ],
)
def test_a_mistake_is_refused(row, message):
    with pytest.raises(nr.InputError, match=message):
        horseshoe().network().edit(row)


def test_an_edit_without_effect_gets_a_warning():
    town = Town()
    town.way((0, 0), (200, 0), motor_vehicle="yes")
    with pytest.warns(nr.NetrouteWarning, match="motor_vehicle=yes overrides access on 1"):
        town.network().edit({"osmid": 1, "access": "no"})
    with pytest.warns(nr.NetrouteWarning, match="Did you mean 'maxspeed'"):
        town.network().edit({"osmid": 1, "max_speed": 10})


def test_a_plan_remembers_its_edits(town_file, tmp_path):
    PLACES.to_csv(stops := tmp_path / "stops.csv")
    ids = ", ".join(map(str, range(1, 100)))
    (edits := tmp_path / "edits.csv").write_text(f'OSM ID;MaxSpeed;note\n"[{ids}]";10;calm\n')
    (none := tmp_path / "none.csv").write_text("osmid,maxspeed\n")

    def driving(*arguments):
        result = CliRunner().invoke(app, [*map(str, arguments), "--json"])
        return json.loads(result.stdout)["travel_s"]

    given = ["--network", town_file, "--edits", edits, "--iterations", 200, "--out", tmp_path]
    planned, plan = driving("plan", stops, *given), tmp_path / "plan.json"
    edits.unlink()
    assert driving("evaluate", plan) == pytest.approx(planned, abs=1)
    assert driving("evaluate", plan, "--network", town_file) == pytest.approx(planned, abs=1)
    assert driving("evaluate", plan, "--edits", none) < 0.7 * planned


class TestOwnExports:
    @pytest.mark.parametrize("name", ["roads.gpkg", "roads.graphml"])
    def test_they_come_back_whole(self, town, name, tmp_path):
        nr.save_network(town, tmp_path / name)
        again = nr.Network.from_file(tmp_path / name)
        assert (again.summary, again.roads.fingerprint) == (town.summary, town.roads.fingerprint)
        assert min(again.summary["signals"], again.summary["restrictions_applied"]) > 0

    @pytest.fixture
    def graph(self, town, tmp_path):
        nr.save_network(town, tmp_path / "roads.graphml")
        return ox.load_graphml(tmp_path / "roads.graphml")

    def test_also_by_way_of_osmnx(self, town, graph):
        for own in (graph, ox.project_graph(graph), ox.add_edge_bearings(graph)):
            assert nr.Network.from_graph(own).roads.fingerprint == town.roads.fingerprint

    @pytest.mark.parametrize(
        "change",
        [
            lambda graph: nx.set_edge_attributes(graph, "30", "maxspeed"),
            lambda graph: nx.set_edge_attributes(graph, 20.0, "speed_kph_08"),
            lambda graph: nx.set_edge_attributes(graph, "no", "motor_vehicle"),
            lambda graph: nx.set_edge_attributes(graph, line((0, 0), (1, 1)), "geometry"),
            lambda graph: graph.remove_edge(*next(iter(graph.edges))),
            lambda graph: graph.graph.pop("netroute_map"),  # As in an earlier release's.
        ],
    )
    def test_a_changed_one_is_refused(self, graph, change):
        change(graph)
        with pytest.raises(nr.InputError, match=r"Network\.edit"):
            nr.Network.from_graph(graph)

    def test_another_geopackage_is_refused(self, town, tmp_path):
        town.snap(lat_lon((0, 0))).to_file(tmp_path / "other.gpkg")
        with pytest.raises(nr.InputError, match="not a GeoPackage that netroute exported"):
            nr.Network.from_file(tmp_path / "other.gpkg")
