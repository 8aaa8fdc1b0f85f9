"""Reading a part of a map."""

import json

import osmium
import pytest
import shapely
from typer.testing import CliRunner

import netroute as nr
from netroute.cli import app
from netroute.network.sources import osm_file
from tests.oracles.towns import Town, lon_lat, stops_at

WEST = (*lon_lat((-100, -100)), *lon_lat((500, 500)))


@pytest.fixture(params=["osm", "osm.pbf"])
def region(request, tmp_path):
    """Two villages, 20 km apart. A lane leaves the western one."""
    town = Town()
    for west in (0, 20_000):
        ring = town.way((west, 0), (west + 400, 0), (west + 400, 400), (west, 400), (west, 0))
        lane = town.way((west + 400, 0), (west + 1400, 0))
        town.node((west + 1400, 0), highway="traffic_signals")
        town.restrict("no_left_turn", lane, (west + 400, 0), ring)
    with osmium.SimpleWriter(file := tmp_path / f"region.{request.param}") as writer:
        osmium.apply(str(town.write(tmp_path / "town.osm")), writer)
    return file


def test_each_form_of_area_gives_the_whole_ways_that_reach_into_it(region, tmp_path):
    whole, outline = nr.Network.from_file(region).summary, tmp_path / "area.geojson"
    outline.write_text(shapely.to_geojson(shapely.box(*WEST)))
    for within in (WEST, ",".join(map(str, WEST)), shapely.box(*WEST), outline, str(outline)):
        part = nr.Network.from_file(region, within=within).summary
        assert part["length_m"] == pytest.approx(2600, abs=2)
        for count in ("edges", "signals", "restrictions_applied"):
            assert 2 * part[count] == whole[count] > 0


@pytest.mark.parametrize(
    ("within", "message"),
    [
        ("11,45,10,46", "WEST,SOUTH,EAST,NORTH"),
        ("11,45,12", "WEST,SOUTH,EAST,NORTH"),
        ("none.geojson", "does not exist"),
        (shapely.Point(11, 45), "must be a polygon"),
        ("45,11,46,12", "Within that area, .* holds no road"),
    ],
)
def test_a_bad_area_is_refused(region, within, message):
    with pytest.raises(nr.InputError, match=message):
        nr.Network.from_file(region, within=within)


def test_a_plan_within_its_stops_opens_the_same_part_again(region, tmp_path):
    stops_at((200, 0), (200, 400)).to_csv(stops := tmp_path / "stops.csv", index=False)
    given = f"{stops} --network {region} --within stops --out {tmp_path} --iterations 10 --json"
    assert json.loads(CliRunner().invoke(app, f"plan {given}").stdout)["served"] == 1
    for network in (None, region):
        driven = nr.evaluate(tmp_path / "plan.json", network=network).plan
        assert driven.network.summary["length_m"] == pytest.approx(2600, abs=2)


def test_a_map_over_the_limit_is_refused_with_the_remedy(region, monkeypatch, tmp_path):
    monkeypatch.setenv("NETROUTE_CACHE", str(tmp_path))
    monkeypatch.setattr(osm_file, "MOST_WAYS", 2)
    monkeypatch.setattr(osm_file, "_ITEMS_PER_REPORT", 1)
    with pytest.raises(nr.InputError, match=r"over 2 roads.* --within stops"):
        nr.Network.from_file(region)
