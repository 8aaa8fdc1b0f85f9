"""Lorries, restricted zones and conditional access, on a street with a way round."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import shapely

import netroute as nr
from netroute.common.clock import parse_clock
from netroute.traffic.speeds import edge_speeds
from tests.oracles import naive
from tests.oracles.towns import NO_DELAYS, Town, lon_lat, metres, random_stops, stops_at
from tests.routing.test_paths import (
    BY_THE_CORNER,
    DIRECT,
    EAST,
    ROUND,
    STRAIGHT,
    WEST,
    bypassed,
    crossroads,
)

FLEET = pd.DataFrame([{"id": "van"}, {"id": "lorry", "height_m": 3.8, "weight_t": 18}])


def box(west, south, east, north):
    return shapely.box(*lon_lat((west, south)), *lon_lat((east, north)))


MIDDLE = box(150, -50, 450, 50)


def points(arcs, at="12:00", vehicle=None):
    return metres(arcs.path("a", "b", at, vehicle=vehicle).geometry.coords)


def arcs_on(town, traffic=None, stops=(WEST, EAST), **options):
    return nr.virtual_arcs(town.network(), stops_at(*stops), traffic, **options)


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"maxheight": "3.5"}, ROUND),
        ({"maxheight": "3.8"}, STRAIGHT),
        ({"maxheight": "12'"}, ROUND),
        ({"maxheight": "12'9\""}, STRAIGHT),
        ({"maxheight": "default", "maxheight__physical": "3,2 m"}, ROUND),
        ({"maxweight": "7.5 t"}, ROUND),
        ({"maxweight": "20000 kg"}, STRAIGHT),
        ({"maxweight__backward": "7.5"}, STRAIGHT),
        ({"maxweight": "7.5", "maxweight__conditional": "none @ destination"}, ROUND),
        ({"maxweight__conditional": "7.5 @ (10:00-14:00)"}, ROUND),
        ({"maxweight__conditional": "7.5 @ (22:00-06:00)"}, STRAIGHT),
        ({"hgv": "no"}, ROUND),
        ({"hgv": "destination"}, ROUND),
        ({"hgv__forward": "no"}, ROUND),
        ({"hgv__conditional": "no @ (Mo-Fr 07:00-19:00)"}, ROUND),
        ({"access__conditional": "no @ (7:30-19:00 AND weight>7.5)"}, ROUND),
        ({"maxspeed__hgv": "5"}, ROUND),
    ],
    ids=str,
)
def test_tags_for_lorries_leave_the_van_alone(tags, expected):
    arcs = arcs_on(bypassed(**tags), fleet=FLEET)
    assert (points(arcs, vehicle="van"), points(arcs, vehicle="lorry")) == (STRAIGHT, expected)


def test_a_height_bar_and_a_turn_ban_stop_the_lorry():
    town = bypassed()
    town.node((300, 0), barrier="height_restrictor", maxheight="2.2")
    assert points(arcs_on(town, fleet=FLEET), vehicle="lorry") == ROUND
    town, ways = crossroads()
    town.restrict("", ways["west"], (0, 0), ways["north"], **{"restriction:hgv": "no_left_turn"})
    arcs = arcs_on(town, stops=[(-100, 0), (0, 100)], fleet=FLEET)
    assert (points(arcs), points(arcs, vehicle="lorry")) == (DIRECT, BY_THE_CORNER)


def test_a_lorry_may_deliver_to_a_street_that_it_may_not_drive_through():
    arcs = arcs_on(bypassed(hgv="delivery"), stops=[WEST, (400, 0)], fleet=FLEET)
    assert points(arcs, vehicle="lorry") == [WEST, (100, 0), (300, 0), (400, 0)]


def test_a_top_speed_slows_the_vehicle_and_takes_it_off_the_fast_way_round():
    town = Town()
    town.way((0, 0), (100, 0), (3000, 0), (3100, 0))
    town.way((100, 0), (100, 600), (3000, 600), (3000, 0), highway="trunk")
    fleet = pd.DataFrame([{"id": "car"}, {"id": "trike", "max_kph": 20}])
    arcs = arcs_on(town, NO_DELAYS, stops=[WEST, (3050, 0)], fleet=fleet)
    assert (100, 600) in points(arcs, "03:00")
    assert arcs.travel_time("a", "b", "03:00", vehicle="trike") == pytest.approx(540, abs=1)


def test_vehicles_that_the_map_does_not_tell_apart_share_their_arcs():
    assert len(arcs_on(bypassed(), fleet=FLEET).arc_tables) == 1


def test_a_stop_beyond_a_low_bridge_goes_to_the_van():
    town = Town()
    town.way((0, 0), (3000, 0))
    town.way((3000, 0), (3100, 0), maxheight="3")
    town.way((3100, 0), (4500, 0))
    stops = stops_at((0, 0), (4400, 0), (500, 0), demand=[0, 1, 50])
    fleet = FLEET.assign(capacity=[5, 99])
    plan = nr.plan_tours(stops, network=town.network(), fleet=fleet, iterations=50)
    assert plan.visits.query("kind == 'stop'")[["vehicle", "id"]].to_numpy().tolist() == [
        ["van", "b"],
        ["lorry", "c"],
    ]
    with pytest.warns(nr.NetrouteWarning, match="unserved: b"):
        plan = nr.plan_tours(stops, network=town.network(), fleet=fleet[1:], iterations=50)
    assert plan.unserved["b"].startswith("unreachable")


def test_saved_arcs_keep_their_vehicles_and_zones(tmp_path):
    network, traffic = (
        bypassed(hgv="no").network(),
        nr.Traffic(zones=[nr.Zone(MIDDLE, "7:00-9:00")]),
    )
    stops = stops_at(WEST, EAST, (200, 0))
    nr.virtual_arcs(network, stops, traffic, fleet=FLEET).save(tmp_path / "arcs.npz")
    arcs = nr.VirtualArcs.load(tmp_path / "arcs.npz", network=network)
    assert [points(arcs), points(arcs, "08:00"), points(arcs, vehicle="lorry")] == [
        STRAIGHT,
        ROUND,
        ROUND,
    ]
    assert (arcs.provenance.traffic, arcs.arc_tables[0].closed) == (
        traffic,
        {"c": [(25200, 32400)]},
    )
    with pytest.raises(nr.InputError, match=r"other vehicles: .* 'bus'"):
        nr.Problem(stops, pd.DataFrame([{"id": "bus", "height_m": 4}]), arcs)
    with pytest.raises(nr.InputError, match=r"no vehicle 'bus'\. Its ids are: van, lorry"):
        arcs.matrix("08:00", vehicle="bus")


@pytest.mark.parametrize("paths", ["robust", "fastest"])
@pytest.mark.parametrize(
    ("tags", "zones"),
    [
        ({}, [nr.Zone(MIDDLE, "07:20-11:10")]),
        ({"motor_vehicle__conditional": "no @ (Mo-Fr 07:20-11:10)"}, []),
        ({"access__conditional": "destination @ Mo-Sa 07:20-11:10; PH off"}, []),
        ({"vehicle": "no", "vehicle__conditional": "yes @ (11:10-07:20)"}, []),
    ],
    ids=str,
)
def test_paths_go_round_while_the_road_is_closed(tags, zones, paths):
    arcs = arcs_on(bypassed(**tags), replace(NO_DELAYS, zones=zones), paths=paths)
    found = [points(arcs, at) for at in ("07:10", "07:20", "11:00", "11:10", "08:00 +1")]
    assert found == [STRAIGHT, ROUND, ROUND, STRAIGHT, ROUND]
    assert arcs.travel_time("a", "b", "09:00") > 1.8 * arcs.travel_time("a", "b", "12:00")


@pytest.mark.parametrize(
    ("tags", "traffic"),
    [
        ({"motor_vehicle__conditional": "no @ (Mo-Fr 07:00-19:00)"}, nr.Traffic(day="sunday")),
        ({"motor_vehicle__conditional": "no @ (2016 Apr 25 - 2016 Sep 26)"}, None),
        ({}, nr.Traffic(zones=[nr.Zone(MIDDLE, "07:00-19:00", days=["sunday"])])),
        ({}, nr.Traffic(zones=[nr.Zone(box(150, 0, 450, 50), "07:00-19:00")])),
    ],
)
def test_other_days_old_dates_and_a_zone_beside_the_road_close_nothing(tags, traffic):
    assert points(arcs_on(bypassed(**tags), traffic)) == STRAIGHT


@pytest.mark.parametrize(
    ("tags", "zones"),
    [
        ({}, [nr.Zone(MIDDLE, "06:00-13:00; 14:00-20:00")]),
        ({"highway": "pedestrian", "motor_vehicle__conditional": "delivery @ (13:00-14:00)"}, []),
    ],
    ids=str,
)
def test_a_stop_inside_is_reached_served_and_left_while_it_is_open(tags, zones):
    stops = stops_at(
        WEST, (300, 0), (350, 0), (400, 0), service=[0, 50, 70, 1], latest=["", "", "", "12:00"]
    )
    with pytest.warns(nr.NetrouteWarning, match="unserved: c, d"):
        plan = nr.plan_tours(
            stops,
            network=bypassed(**tags).network(),
            traffic=nr.Traffic(zones=zones),
            iterations=50,
        )
    visit = plan.routes[0].visits[1]
    assert parse_clock("13:00") < visit.arrival_s < visit.departure_s < parse_clock("14:00")
    assert plan.summary["travel_s"] < 400
    assert all("its zone or its road is closed" in reason for reason in plan.unserved.values())


def test_a_stop_just_outside_on_a_street_that_enters_the_zone_is_always_open():
    arcs = arcs_on(
        bypassed(),
        replace(NO_DELAYS, zones=[nr.Zone(MIDDLE, "00:00-24:00")]),
        [WEST, (130, 0), (300, 0)],
    )
    assert (arcs.matrix("12:00").loc["a"] < 20).tolist() == [True, True, False]
    with pytest.warns(nr.NetrouteWarning):
        plan = nr.solve(nr.Problem(stops_at(WEST, (130, 0), (300, 0)), None, arcs), iterations=10)
    assert plan.unserved == {"c": "unreachable: its zone or its road is never open long enough"}


@pytest.mark.parametrize("paths", ["robust", "fastest"])
def test_no_leg_is_in_the_zone_while_it_is_closed_and_arcs_promise_no_less(town, paths):
    zone = nr.Zone(box(450, 450, 1650, 1350), "08:20-09:10; 10:00-14:40")
    stops, random = random_stops(4, 16, 8), np.random.default_rng(0)
    arcs = nr.virtual_arcs(town, stops, nr.Traffic(zones=[zone]), paths=paths)
    closures, entered = [(30000, 33000), (36000, 52800)], 0
    router, speeds = arcs.arc_tables[0].router, edge_speeds(town.roads, nr.Traffic())
    for _ in range(400):
        ends, ready = (
            random.choice(arcs.ids, 2, replace=False),
            random.choice([30000, 36000]) - random.uniform(-60, 500),
        )
        numbers = [arcs.ids.index(end) for end in ends]
        path = arcs.path(*ends, ready)
        assert path.arrival_s - ready <= arcs.travel_time(*ends, ready) + 5
        trip = router.drive(*numbers, ready)
        steps = router.path(*numbers, trip.choice).steps
        for piece, entry, time in naive.drive_steps(speeds, steps, trip.departure):
            line = shapely.LineString(town.roads.shape_between(piece.edge, piece.start, piece.end))
            if line.intersects(zone.area):
                entered += 1
                assert all(time <= start or entry >= end for start, end in closures)
    assert entered > 50


@pytest.fixture
def traffic_file(tmp_path):
    def write(text, area=MIDDLE, **properties):
        feature = {"type": "Feature", "properties": properties, "geometry": area.__geo_interface__}
        collection = {"type": "FeatureCollection", "features": [feature]}
        (tmp_path / "ztl.geojson").write_text(json.dumps(collection))
        (tmp_path / "traffic.toml").write_text(text, "utf-8-sig")
        return tmp_path / "traffic.toml"

    return write


def test_hours_come_from_the_traffic_file_or_from_the_polygon(traffic_file):
    expected = nr.Traffic(
        weather="bad", zones=[nr.Zone(MIDDLE, "07:00-10:00; 16:00-19:30", name="ztl")]
    )
    text = 'weather = "bad"\n[[zones]]\nfile = "ztl.geojson"\n'
    assert (
        nr.Traffic.from_file(traffic_file(text + 'closed = ["7:00-10:00", "16-19.30"]')) == expected
    )
    assert nr.Traffic.from_file(traffic_file(text, Closed="7-10; 16:00-19:30")) == expected


@pytest.mark.parametrize(
    ("text", "area", "message"),
    [
        ('wether = "bad"', MIDDLE, "'wether' is not a setting. Did you mean 'weather'"),
        ('day = "sundy"', MIDDLE, "Did you mean 'sunday'"),
        ("day = sunday", MIDDLE, "not valid TOML"),
        ("version = 99", MIDDLE, "Upgrade"),
        ('[[zones]]\nfile = "ztl.geojson"\nclose = "7-9"', MIDDLE, "zone 1: .* mean 'closed'"),
        ('[[zones]]\nfile = "ztl.geojson"', MIDDLE, "needs its closed hours"),
        ('[[zones]]\nfile = "gone.geojson"', MIDDLE, "does not exist"),
        ('[[zones]]\nfile = "ztl.geojson"\nclosed = "7"', MIDDLE, "is not like 08:00-12:00"),
        ('[[zones]]\nfile = "ztl.geojson"\nclosed = "7-9"', MIDDLE.exterior, "must be a polygon"),
        ('[[zones]]\nfile = "ztl.geojson"\nclosed = "7-9"', shapely.box(0, 0, 7e5, 5e6), "degrees"),
    ],
)
def test_a_bad_traffic_file_is_refused_with_its_cause(traffic_file, text, area, message):
    with pytest.raises(nr.InputError, match=f"traffic.toml.*{message}"):
        nr.Traffic.from_file(traffic_file(text, area))


def test_a_swapped_zone_is_refused_and_one_elsewhere_is_warned_of():
    swapped = shapely.transform(MIDDLE, lambda xy: xy[:, ::-1])
    with pytest.raises(nr.InputError, match="swapped"):
        arcs_on(bypassed(), nr.Traffic(zones=[nr.Zone(swapped, "7-9")]))
    with pytest.warns(nr.NetrouteWarning, match="No road of this map lies in the zone 'far'"):
        arcs_on(bypassed(), nr.Traffic(zones=[nr.Zone(shapely.box(0, 0, 1, 1), "7-9", name="far")]))


def test_a_version_1_traffic_file_opens(fixtures):
    traffic = nr.Traffic.from_file(fixtures / "traffic-v1.toml")
    assert (traffic.day, traffic.weather, traffic.centre) == ("saturday", "bad", (45.002, 11.004))
    assert [(z.name, z.closed, z.days) for z in traffic.zones] == [
        ("Centre", "10:00-12:00", ("saturday",))
    ]
    assert traffic.queue("primary", 2) == (1, 1, 2, "kingman", "linear", 0.2)
    assert (traffic.road_class("primary").peak_load, traffic.day_variation.demand_sd) == (0.7, 0.1)
    assert (traffic.demand["saturday"][8], traffic.sites[0]["speed_kph"]["saturday"][8]) == (
        0.8,
        30,
    )


def test_a_version_2_traffic_file_opens(fixtures):
    traffic = nr.Traffic.from_file(fixtures / "traffic-v2.toml")
    assert (traffic.all_delays.start_stop_s, traffic.day_variation.leg_sd) == (40, 0.15)
    roads = bypassed().network().roads
    learnt, usual = (edge_speeds(roads, t) for t in (traffic, replace(traffic, learnt={})))
    ratios = (learnt.mean[learnt.profile].T * learnt.factor) / usual.mean[usual.profile].T
    # At 08:30, the hour's 1.1 and the phase's exp(0.24), and in one cell exp(0.1) on top.
    assert np.unique(ratios[33:35].mean(axis=0).round(2)) == pytest.approx([1.39, 1.54], abs=0.011)
