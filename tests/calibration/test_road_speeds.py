import gzip
import json
import shutil
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import netroute as nr
from netroute.traffic import road_speeds
from tests.oracles.towns import Town, lat_lon, lon_lat, stops_at

POINTS = [(x, 0) for x in range(0, 2001, 200)]  # Nodes 1 to 11 of way 1.


@pytest.fixture(scope="module")
def avenue():
    """Two kilometres with lights and side streets, and a road far from them."""
    town = Town()
    town.way(*POINTS, highway="primary", maxspeed="50")
    for x, _ in POINTS[1:-1]:
        town.way((x, 0), (x, 200))
        if x % 400:
            town.node((x, 0), highway="traffic_signals")
    town.way((2000, 0), (6000, 0))
    town.way((6000, 0), (6500, 0), name="Far")
    return town.network()


def traffic_of(table, network):
    return nr.calibrate(
        pd.DataFrame(table) if isinstance(table, dict) else table, network=network
    ).traffic


def kph(network, traffic, at="12:30", start=(10, -3), end=(1990, -3), **more):
    traffic = replace(traffic, delays={"start_stop_s": 0})
    path = nr.route(network, lat_lon(start), lat_lon(end), at=at, traffic=traffic, **more)
    return 3.6 * path.distance_m / path.travel_s


def ends(start, end):
    names = ("from_lat", "from_lon", "to_lat", "to_lon")
    return dict(zip(names, (*lat_lon(start), *lat_lon(end)), strict=True))


@pytest.mark.parametrize(
    "road",
    [
        {"osmid": 1, "direction": "forward"},
        {"from_node": 1, "to_node": 11},
        ends((0, 8), (2000, -6)),
        {"geometry": shapely.LineString(map(lon_lat, [(0, 5), (900, -7), (2000, 4)]))},
        {"WKT": shapely.LineString(map(lon_lat, POINTS[::-1])).wkt, "direction": "backward"},
    ],
)
def test_a_measured_road_is_driven_at_its_speed_in_its_direction(avenue, road):
    frame = gpd.GeoDataFrame if "geometry" in road else pd.DataFrame
    traffic = traffic_of(frame([road | {"speed_kph": 12}]), avenue)
    assert kph(avenue, traffic) == pytest.approx(12, rel=1e-3)
    back, alone = {"start": (1990, 3), "end": (10, 3)}, replace(traffic, follow_measured=False)
    assert kph(avenue, alone, **back) == pytest.approx(kph(avenue, nr.Traffic(), **back))
    assert "measured speeds on 1 road" in str(traffic)


def test_hours_are_interpolated_and_gaps_filled(avenue):
    hours = [hour for hour in range(24) if hour != 14]
    table = {"osmid": 1, "hour": hours, "speed_kph": [20 if h < 8 else 40 for h in hours]}
    edge = avenue.edges(traffic := traffic_of(table, avenue)).iloc[0]
    assert (edge["speed_kph_03"], edge["speed_source"]) == (20, "measured speed")
    assert edge["speed_kph_14"] == pytest.approx(40, rel=0.03)
    assert 24 < kph(avenue, traffic, at="07:58") < 30


def test_neighbours_follow_and_far_roads_do_not(avenue):
    traffic = traffic_of({"osmid": [1], "speed_kph": 8}, avenue)
    ratio = avenue.edges(traffic)["speed_kph"] / (edges := avenue.edges())["speed_kph"]
    assert ratio[edges["osmid"] == 6].between(0.3, 0.9).all()
    assert (ratio[edges["name"] == "Far"] == 1).all()


def test_one_detector_need_not_change_the_city(avenue):
    site = dict(zip(("lat", "lon"), lat_lon((100, 0)), strict=True))
    traffic = nr.Traffic(sites=[site | {"speed_kph": {"weekday": [40] * 12 + [15] * 12}}])
    alone, far = replace(traffic, follow_measured=False), avenue.edges()["name"] == "Far"
    usual, *others = (avenue.edges(own)["speed_kph"][far].mean() for own in (None, traffic, alone))
    assert others[0] < 0.9 * usual == 0.9 * others[1]


def test_weather_a_top_speed_and_a_lowered_limit_still_count(avenue):
    traffic = traffic_of({"osmid": [1], "speed_kph": 45}, avenue)
    assert kph(avenue, replace(traffic, weather="bad")) < 44
    assert kph(avenue, traffic, vehicle={"max_kph": 25}) == pytest.approx(25, rel=1e-3)
    assert kph(avenue.edit({"osmid": 1, "maxspeed": 30}), traffic) == pytest.approx(30, rel=1e-3)


def test_dirty_rows_are_set_aside_and_counted(avenue):
    table = {"osmid": [1, 1, 1, 2, 77], "speed_kph": [20, 0, None, 150, 30]}
    result = nr.calibrate(pd.DataFrame(table), network=avenue)
    assert list(result.summary["set_aside"].values()) == [1, 1, 1, 1]
    assert any("use an edit" in reason for reason in result.summary["set_aside"])
    assert (result.summary["matched_roads"], result.summary["roads"]) == (1, 3)
    assert kph(avenue, result.traffic) == pytest.approx(20, rel=1e-3)
    assert result.plot().axes[0].lines[0].get_ydata() == pytest.approx([20] * 24)


def test_a_row_for_an_hour_counts_before_one_for_all_and_repeats_are_averaged(avenue):
    table = {"osmid": 1, "day": ["", "Sat", "saturday"], "speed_mph": [25, 10, 15]}
    traffic = traffic_of(table, avenue)
    assert kph(avenue, traffic) == pytest.approx(25 * 1.609344, rel=1e-3)
    assert kph(avenue, replace(traffic, day="saturday")) == pytest.approx(12 * 1.609344, rel=1e-3)


def test_a_link_against_a_one_way_is_not_matched_round_the_block():
    town = Town()
    town.way((0, 0), (200, 0), oneway="yes")
    town.way((200, 0), (200, 200), (0, 200), (0, 0), oneway="yes")
    with pytest.raises(nr.InputError, match="No row"):
        traffic_of(pd.DataFrame([ends((200, 0), (0, 0)) | {"speed_kph": 9}]), town.network())


class TestVendors:
    def test_osrm(self, avenue, tmp_path):
        rows = [f"{k},{k + 1},18{',1.5,a note' * (k % 2 == 0)}" for k in range(1, 11)]
        (file := tmp_path / "osrm.csv").write_text("\n".join(rows))
        assert kph(avenue, traffic_of(file, avenue)) == pytest.approx(18, rel=1e-3)

    def test_mapbox_starts_on_sunday(self, avenue, tmp_path):
        week = np.repeat([40, 20, 20, 20, 20, 20, 30], 288)
        (file := tmp_path / "a.csv.gz").write_bytes(
            gzip.compress(",".join(map(str, [1, 11, *week])).encode())
        )
        traffic, days = traffic_of(file, avenue), ("weekday", "saturday", "sunday")
        found = [kph(avenue, replace(traffic, day=day)) for day in days]
        assert found == pytest.approx([20, 30, 40], rel=1e-3)

    def test_ubers_day_is_that_of_the_month(self, avenue, tmp_path):
        header = "year,month,day,hour,utc_timestamp,segment_id,start_junction_id,osm_way_id,"
        header += "osm_start_node_id,osm_end_node_id,speed_mph_mean,speed_mph_stddev\n"
        rows = (f"2019,6,1,{hour},2019-06-01T00:00:00.000Z,a,b,1,1,11,10,2\n" for hour in range(24))
        (file := tmp_path / "uber.csv").write_text(header + "".join(rows))
        assert (traffic := traffic_of(file, avenue)).day == "saturday"
        assert kph(avenue, traffic) == pytest.approx(16.09, rel=1e-3)

    @pytest.mark.parametrize(
        ("text", "message"),
        [
            ('{"network": {"segmentResults": []}}', "TomTom"),
            ("1/47701/130,50,40\n", "Valhalla"),
            ("openlr,speed_kph\nCwRbWyNG,30\n", "OpenLR"),
            ("osmid,speed\n1,30\n", "need a unit"),
            ("osmid,day,speed_kph\n1,3,30\n", "day '3'"),
            ("osmid,hour,speed_kph\n1,24,30\n", "0 to 23"),
            ("osmid,direction,speed_kph\n1,N,30\n", "forward"),
            ("1,2,30\n2,x,30\n", "row 2"),
            ("500,600,30\n", "another date"),
        ],
    )
    def test_others_are_refused(self, avenue, text, message, tmp_path):
        (file := tmp_path / "speeds.csv").write_text(text)
        with pytest.raises(nr.InputError, match=message):
            traffic_of(file, avenue)


class TestStoring:
    @pytest.fixture
    def calibration(self, avenue):
        return nr.calibrate(pd.DataFrame({"osmid": [1], "speed_kph": 12}), network=avenue)

    def plan(self, avenue, traffic):
        stops = stops_at((10, 0), (1990, 0))
        return nr.plan_tours(stops, network=avenue, traffic=traffic, iterations=10)

    def test_few_speeds_are_in_the_traffic_file_and_in_arcs(self, avenue, calibration, tmp_path):
        calibration.save(tmp_path / "traffic.toml")
        assert [file.name for file in tmp_path.iterdir()] == ["traffic.toml"]
        arcs = nr.virtual_arcs(avenue, stops_at((10, 0), (1990, 0)), tmp_path / "traffic.toml")
        arcs.save(tmp_path / "arcs.npz")
        loaded = nr.VirtualArcs.load(tmp_path / "arcs.npz", avenue)
        assert loaded.path("a", "b", "12:00").travel_s > 1980 / 12 * 3.6

    @pytest.mark.parametrize("is_saved", [True, False])
    def test_many_go_into_a_file(self, avenue, calibration, is_saved, tmp_path, monkeypatch):
        monkeypatch.setattr(road_speeds, "_MOST_INLINE_BYTES", 0)
        traffic, folder = calibration.traffic, tmp_path / "study"
        if is_saved:
            calibration.save(traffic := folder / "traffic.toml")
        (plan := self.plan(avenue, traffic)).save(folder / "out")
        file = shutil.move(folder, tmp_path / "moved") / "out" / "plan.json"
        assert json.loads(file.read_text())["traffic"]["speeds"].keys() == {
            "digest",
            "roads",
            "file",
        }
        again = nr.evaluate(file, network=avenue).summary
        assert again["travel_s"] == pytest.approx(plan.summary["travel_s"])
        next(tmp_path.rglob("*.npz")).unlink()
        assert nr.Plan.load(file).summary == plan.summary
        with pytest.raises(nr.InputError, match="missing"):
            nr.evaluate(file, network=avenue.edit({"osmid": 2, "maxspeed": 9}))

    def test_the_stored_format_opens(self, avenue, fixtures):
        traffic = nr.Traffic.from_file(fixtures / "traffic-v3.toml")
        assert kph(avenue, replace(traffic, zones=())) == pytest.approx(12, rel=1e-3)
        assert traffic.zones[0].exempt == ("electric",)
