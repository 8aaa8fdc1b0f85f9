import json
import re
from xml.etree import ElementTree

import folium
import geopandas as gpd
import osmnx
import pandas as pd
import pytest

import netroute as nr
from tests.export.conftest import HOSTILE
from tests.oracles.towns import stops_at


def test_the_four_files_agree(town_plan, tmp_path):
    town_plan.save(tmp_path)
    names = ["map.html", "plan.json", "routes.geojson", "schedule.csv"]
    assert sorted(path.name for path in tmp_path.iterdir()) == names
    assert all("modelled traffic" in (tmp_path / name).read_text("utf-8") for name in names)
    stored = json.loads((tmp_path / "plan.json").read_text("utf-8"))
    visited = [visit["id"] for route in stored["routes"] for visit in route["visits"]]
    schedule, lines = (
        pd.read_csv(tmp_path / "schedule.csv"),
        gpd.read_file(tmp_path / "routes.geojson"),
    )
    assert schedule["id"].tolist() == visited
    assert schedule["distance_km"].sum() == pytest.approx(
        stored["summary"]["distance_m"] / 1000, abs=0.1
    )
    assert lines.geometry.tolist() == town_plan.legs.geometry.tolist()
    assert stored["routes"][0]["capacity"] == {"demand": 30}


def test_the_schedule_holds_no_formula_and_keeps_the_users_columns(hostile_plan, tmp_path):
    hostile_plan.save(tmp_path)
    schedule = pd.read_csv(tmp_path / "schedule.csv", dtype=str).query("kind != 'unserved'")
    schedule = schedule.drop_duplicates("id").sort_values("id")
    assert schedule["name"].tolist() == [*HOSTILE[:3], "'=1+1", "'@x", "Zoë's"]
    assert schedule["stop_vehicle"].tolist() == schedule["name"].tolist()
    assert (set(schedule["vehicle"]), set(schedule["'=note"])) == ({"van-1"}, {"-5"})


def test_the_map_loads_nothing_and_names_stay_text(hostile_plan):
    page = hostile_plan.to_map()
    assert isinstance(page, folium.Map)
    html = page.get_root().render()
    assert not re.search(r"<(script|link|img)[^>]*(src|href)=", html)
    assert "L.tileLayer(" not in html
    drawn = json.loads(re.search(r"drawPlan\(map_\w+, (.*)\);", html)[1])
    (route,) = drawn["plans"][0]["routes"]
    assert {place["name"] for place in [*drawn["depots"], *route["stops"]]} == set(HOSTILE)
    assert sum(len(group["lines"]) for group in drawn["roads"]) > 50
    assert page.get_root().render() == html


def test_a_plan_without_positions_has_tables_but_no_map(tmp_path):
    stops = pd.DataFrame({"id": ["0", "1"], "type": ["depot", "stop"]})
    plan = nr.solve(
        nr.Problem(stops, None, nr.VirtualArcs.from_matrices([[0, 5], [5, 0]])), iterations=5
    )
    (tmp_path / "map.html").write_text("the map of an earlier plan")
    plan.save(tmp_path)
    assert (
        json.loads((tmp_path / "plan.json").read_text())["routes"][0]["legs"]
        == [{"distance_m": None, "co2_kg": None}] * 2
    )
    assert not (tmp_path / "map.html").exists()
    with pytest.raises(nr.InputError, match="no lat and lon"):
        plan.to_map()


def test_the_network_opens_in_gis_and_in_osmnx(town, tmp_path):
    nr.save_network(town, tmp_path / "town.gpkg")
    edges = gpd.read_file(tmp_path / "town.gpkg", layer="edges")
    assert len(edges) == town.summary["edges"]
    assert (edges["speed_kph_16"] < edges["speed_kph_03"]).all()

    nr.save_network(town, tmp_path / "town.graphml")
    graph = osmnx.load_graphml(tmp_path / "town.graphml")
    assert osmnx.graph_to_gdfs(graph, nodes=False)["travel_time"].sum() == pytest.approx(
        edges["travel_time"].sum()
    )
    again = nr.Network.from_file(tmp_path / "town.graphml").summary
    assert (again["edges"], again["length_m"]) == (len(edges), town.summary["length_m"])


def test_tiles_are_there_when_asked_for(town_plan):
    assert "L.tileLayer(" in town_plan.to_map("OpenStreetMap").get_root().render()
    with pytest.raises(nr.InputError, match="no tiles 'Streets'"):
        town_plan.to_map("Streets")


def test_the_geopackage_holds_legs_visits_and_unserved_stops(hostile_plan, tmp_path):
    hostile_plan.export(tmp_path, ["gpkg"])
    legs, visits, unserved = (
        gpd.read_file(tmp_path / "plan.gpkg", layer=name) for name in ("legs", "visits", "unserved")
    )
    assert legs.geometry.tolist() == hostile_plan.legs.geometry.tolist()
    assert set(visits["name"]) == set(visits["stop_FID"]) == set(HOSTILE)
    assert (unserved["id"].tolist(), unserved["reason"][0]) == (["g"], hostile_plan.unserved["g"])


def test_each_vehicle_gets_a_gpx_file_whatever_its_name(town, tmp_path):
    stops = stops_at((0, 0), (300, 0), (600, 0), name=["", "<a>\x01&", "b"], demand=[0, 1, 1])
    fleet = pd.DataFrame({"id": ["../x", "..:X"], "capacity": 1})
    plan = nr.plan_tours(stops, network=town, fleet=fleet, iterations=20)
    plan.export(tmp_path, "gpx")
    files = sorted(tmp_path.iterdir(), reverse=True)
    assert [file.name for file in files] == ["route-___x.gpx", "route-___X_.gpx"]
    trees = [ElementTree.parse(file) for file in files]
    names = {name.text for tree in trees for name in tree.findall("{*}wpt/{*}name")}
    assert names == {"0. a", "2. a", "1. <a> &", "1. b"}
    track = [[float(p.get("lon")), float(p.get("lat"))] for p in trees[0].findall(".//{*}trkpt")]
    assert track == [point for leg in plan.routes[0].legs for point in leg.geometry]


def test_another_plans_gpx_is_pointed_out(town_plan, tmp_path):
    (tmp_path / "route-van-9.gpx").touch()
    with pytest.warns(nr.NetrouteWarning, match="route-van-9.gpx"):
        town_plan.export(tmp_path)


def test_a_sheet_does_not_repeat_the_columns_that_were_read_as_ours(town, tmp_path):
    own = {"Weight kg": [None, 7], "Deliver by": ["", "8:05"], "Floor": [None, 7]}
    stops = stops_at((0, 10), (1200, 10), **own)
    nr.plan_tours(stops, network=town, iterations=10).export(tmp_path, ["sheets"])
    page = (tmp_path / "drivers.html").read_text("utf-8")
    assert all(text in page for text in ("7 kg", "by 08:05", "Floor: <b>7", "Tight"))
    assert not any(text in page for text in ("Weight kg", "Deliver by"))
