import json

import geopandas as gpd
import pandas as pd
import pytest

import netroute as nr
from netroute import samples
from tests.cli.test_commands import run
from tests.oracles.towns import lat_lon, random_stops

A, B = ("{},{}".format(*lat_lon(point)) for point in ((40, 5), (2000, 1790)))


@pytest.fixture
def places(tmp_path):
    table = random_stops(2, 5, 8)[["id", "lat", "lon"]].assign(id=["=1+1", "007", "c", "d", "e"])
    table.to_csv(tmp_path / "places.csv", index=False)
    return tmp_path / "places.csv"


def test_route_prints_its_times_and_writes_its_roads(town, town_file, tmp_path):
    asked = "route", A, B, "--arrive-by", "09:00", "--on-time", 0.9, "--network", town_file
    assert "On 90% of days: at most" in run(*asked, "--out", tmp_path).stdout
    summary, expected = json.loads(run(*asked, "--json").stdout), nr.route(town, A, B, at="08:50")
    assert summary["departure_s"] + summary["on_time_s"] == pytest.approx(9 * 3600, abs=0.2)
    roads = gpd.read_file(tmp_path / "route.geojson")
    assert roads["length_m"].sum() == pytest.approx(expected.distance_m)
    assert "modelled traffic" in (tmp_path / "map.html").read_text("utf-8")


def test_a_southern_latitude_is_no_option():
    ends = "-29.9632,-71.2662", "-29.9045,-71.2489"
    result = run("route", *ends, "--at", "08:15", "--network", samples.CITY)
    assert "Leave at 08:15" in result.stdout


@pytest.mark.parametrize("name", ["times.csv", "times.parquet"])
def test_times_streams_the_table_of_travel_times(town, town_file, places, tmp_path, name):
    out = tmp_path / name
    result = run("times", places, "--at", "08:15", "17:00", "--network", town_file, "--out", out)
    assert "Wrote 50 rows" in result.stdout
    expected = nr.travel_times(town, places, at=["08:15", "17:00"])
    if out.suffix == ".csv":
        expected = expected.replace("=1+1", "'=1+1")
    written = pd.read_csv(out) if out.suffix == ".csv" else pd.read_parquet(out)
    pd.testing.assert_frame_equal(written, expected, check_dtype=False)


def test_isochrones_writes_areas_and_a_map(town_file, places, tmp_path):
    options = "--minutes", "1,2.5", "--at", "08:15", "--network", town_file, "--out", tmp_path
    assert run("isochrones", places, *options).exit_code == 0
    areas = gpd.read_file(tmp_path / "isochrones.geojson")
    assert list(areas["minutes"]) == [1, 2.5] * 5
    assert areas.is_valid.all()
    assert (tmp_path / "map.html").exists()


def test_network_writes_a_map(town_file, tmp_path):
    assert run("network", "--network", town_file, "--out", tmp_path / "city.html").exit_code == 0
    assert "Congestion by the hour" in (tmp_path / "city.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["route", A, B], "either --at or --arrive-by"),
        (["route", A, "46,11", "--at", "8:00"], "too far from a road"),
        (["times", A, "--at", "8:00", "--out", "x.txt"], ".csv or .parquet"),
        (
            ["times", A, "--at", "8:00", "--nearst", "2", "--out", "x.csv"],
            "'--nearst' is no option",
        ),
        (["isochrones", A, "--minutes", "ten", "--at", "8:00", "--out", "x"], "such as 10,20,30"),
    ],
)
def test_bad_input_ends_with_its_cause(town_file, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    result = run(*arguments, "--network", town_file)
    assert result.exit_code == 2
    assert message in " ".join(result.stderr.split())
    assert not list(tmp_path.iterdir())
