"""Isochrones, against tables and where other tools went wrong."""

import numpy as np
import pytest
import shapely

import netroute as nr
from tests.oracles.towns import NO_DELAYS, Town, lat_lon, lon_lat, random_stops, ring
from tests.routing.test_restrictions import box

CENTRE = lat_lon((950, 905))
both_ways = pytest.mark.parametrize("when", [{"at": "08:15"}, {"arrive_by": "08:15"}])


def holds(area, *points):
    return [area.contains(shapely.Point(lon_lat(point))) for point in points]


def area_of(town, origin, minutes, **options):
    (area,) = nr.isochrones(town.network(), lat_lon(origin), minutes, **options).geometry
    assert area.is_valid
    return area


@pytest.mark.parametrize("minutes", [2, 3.5])
def test_points_on_the_roads_are_inside_as_a_table_says(town, minutes):
    points = town.snap(random_stops(seed=5, count=400, size=8)).geometry
    out = nr.travel_times(town, CENTRE, points, at="08:15", paths="fastest")["travel_s"]
    back = nr.travel_times(town, points, CENTRE, at="08:13", paths="fastest")["travel_s"]
    for when, seconds in (("at", out), ("arrive_by", back)):
        (area,) = nr.isochrones(town, CENTRE, minutes, **{when: "08:15"}).geometry
        assert 0.1 < (seconds <= 60 * minutes).mean() < 0.9
        assert (points.within(area) == (seconds <= 60 * minutes)).mean() >= 0.97


@both_ways
def test_areas_are_valid_nested_and_the_same_alone_as_with_others(town, when):
    areas = nr.isochrones(town, [CENTRE, lat_lon((40, 5))], [3, 0.01, 1.5], **when)
    assert areas.crs == "EPSG:4326"
    assert areas.iloc[:, :2].to_numpy().tolist() == [[k, m] for k in (0, 1) for m in (0.01, 1.5, 3)]
    assert areas.is_valid.all()
    tiny, small, large = areas.geometry[:3]
    assert holds(tiny, (950, 905)) == [True]
    assert large.covers(small)
    assert small.covers(tiny)
    assert nr.isochrones(town, CENTRE, 1.5, **when).geometry[0] == small


def test_a_surer_area_is_smaller(town):
    areas = [nr.isochrones(town, CENTRE, 2, at="08:15", on_time=own) for own in (0.1, None, 0.9)]
    large, mean, small = (own.geometry[0].area for own in areas)
    assert large > mean > small


@both_ways
def test_an_area_ends_in_mid_edge(when):
    town = Town()
    town.way((0, 0), (5000, 0))
    area = area_of(town, (2500, 0), 2, traffic=NO_DELAYS, **when)
    for side in (-1, 1):
        ends = [lat_lon((2500, 0)), lat_lon((2500 + 1000 * side, 0))][:: 1 if "at" in when else -1]
        reach = 120_000 / nr.route(town.network(), *ends, traffic=NO_DELAYS, **when).travel_s
        inner, outer = ((2500 + side * (reach + own), 0) for own in (-20, 20))
        assert holds(area, inner, outer) == [True, False]


def test_a_ferry_is_cut_by_the_limit_too():
    town = Town()
    town.way((0, 0), (500, 0))
    town.line((500, 0), (6000, 0), route="ferry", motor_vehicle="yes", duration="00:40")
    town.way((6000, 0), (6500, 0))
    shores = (100, 0), (6200, 0)
    assert holds(area_of(town, (400, 0), 20, at="12:00"), *shores) == [True, False]
    assert holds(area_of(town, (400, 0), 90, at="12:00"), *shores, (3000, 0)) == [True, True, False]


def test_a_slow_pocket_is_a_hole():
    town = Town()
    town.way(*ring(0, 0, 600), highway="primary")
    town.way((0, 0), (300, 300), (400, 300), highway="living_street", maxspeed="2")
    area = area_of(town, (300, 0), 4, at="03:00")
    assert holds(area, (600, 600), (350, 300)) == [True, False]
    assert len(area.interiors) == 1


def test_a_lake_and_the_far_bank_of_a_river_are_left_out(tmp_path):
    town = Town()
    town.way((0, 0), (1500, 0))
    town.line(*ring(100, 50, 300), natural="water")
    town.line((-500, -70), (2000, -70), waterway="river")
    (area,) = nr.isochrones(town.write(tmp_path / "a.osm"), lat_lon((700, 0)), 10, at=0).geometry
    assert holds(area, (900, 140), (250, 140), (900, -140)) == [True, False, False]


@both_ways
def test_an_area_stops_at_a_closure(when):
    town = Town()
    town.way((0, 0), (3000, 0))
    traffic = nr.Traffic(zones=[nr.Zone(box(1480, -50, 1520, 50), "07:00-11:00")])
    for origin, expected in (((300, 0), [True, False]), ((2700, 0), [False, True])):
        area = area_of(town, origin, 15, traffic=traffic, **when)
        assert holds(area, (1400, 0), (1600, 0)) == expected


def test_a_lorry_too_big_for_the_origins_streets_is_told_so():
    town = Town()
    town.way((0, 0), (3000, 0))
    town.way((0, 0), (0, 2000), maxheight="3")
    with pytest.raises(nr.InputError, match=r"closed to a vehicle with height_m 3\.8"):
        area_of(town, (0, 1900), 5, at="12:00", vehicle={"height_m": 3.8})


def test_a_place_off_the_roads_among_others_has_an_empty_area(town):
    with pytest.warns(nr.NetrouteWarning, match="1 of 2 origins are off the roads"):
        areas = nr.isochrones(town, [CENTRE, lat_lon((9000, 0))], 2, at="12:00")
    assert list(areas.is_empty) == [False, True]


@pytest.mark.parametrize("minutes", [0, -5, [], 361, np.nan, "ten"])
def test_bad_ranges_are_refused(town, minutes):
    with pytest.raises(nr.InputError, match="range"):
        nr.isochrones(town, CENTRE, minutes, at="12:00")
