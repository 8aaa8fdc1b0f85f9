import json
import re

import folium
import geopandas as gpd
import osmnx
import pandas as pd
import pytest

import netroute as nr
from tests.towns import stops_at

HOSTILE = [
    "{{6*7}} {# {%",
    "</script><img src=x onerror=alert(1)>",
    "`${a}`\\",
    "=1+1",
    "@x",
    "Zoë's",
]


@pytest.fixture(scope="module")
def hostile_plan(town):
    points = [(300 * k, 10) for k in range(len(HOSTILE))]
    stops = stops_at(*points, name=HOSTILE, vehicle=HOSTILE, **{"=note": ["-5"] * len(HOSTILE)})
    return nr.plan_tours(stops, network=town, iterations=50)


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
    schedule = (
        pd.read_csv(tmp_path / "schedule.csv", dtype=str).drop_duplicates("id").sort_values("id")
    )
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
    assert {p["name"] for p in [*drawn["depots"], *drawn["routes"][0]["stops"]]} == set(HOSTILE)
    assert sum(map(len, drawn["roads"])) > 50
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
        == [{"distance_m": None}] * 2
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
