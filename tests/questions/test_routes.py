"""Single routes."""

import datetime
import pickle
from itertools import pairwise, permutations

import numpy as np
import pandas as pd
import pytest
import shapely

import netroute as nr
from tests.oracles import naive
from tests.oracles.towns import NO_DELAYS, Town, grid_town, lat_lon, lon_lat, metres, random_stops
from tests.routing.test_paths import EAST, ROUND, STRAIGHT, WEST, bypassed
from tests.routing.test_restrictions import box

A, B = lat_lon((40, 5)), lat_lon((2000, 1790))
both_paths = pytest.mark.parametrize("paths", ["robust", "fastest"])


def across(town, **options):
    return nr.route(town.network(), lat_lon(WEST), lat_lon(EAST), **options)


@pytest.mark.parametrize("seed", range(3))
def test_the_fastest_route_equals_a_time_dependent_dijkstra(seed):
    network, random = grid_town(seed, 7).network(), np.random.default_rng(seed)
    for ends in permutations(random_stops(seed, 6, 7)[["lat", "lon"]].to_numpy(), 2):
        leave = random.choice([7.4, 8.9, 16.7, 23.95]) * 3600
        path = nr.route(network, *ends, at=leave, paths="fastest")
        expected = naive.earliest_arrival(path.driven.router, leave)
        assert path.arrival_s == pytest.approx(expected, abs=1e-3)
        assert path.arrival_s <= nr.route(network, *ends, at=leave).arrival_s + 1e-3


@both_paths
@pytest.mark.parametrize("at", ["03:00", "08:15", "17:40", "23:58"])
def test_leaving_and_arriving_invert_each_other(town, paths, at):
    there = nr.route(town, A, B, at=at, paths=paths)
    back = nr.route(town, A, B, arrive_by=there.arrival_s, paths=paths)
    assert back.departure_s == pytest.approx(there.departure_s, abs=0.2)
    assert back.arrival_s <= there.arrival_s


def test_a_higher_chance_leaves_earlier(town):
    paths = [nr.route(town, A, B, arrive_by="09:00", on_time=own) for own in (0.05, None, 0.95)]
    assert paths[0].departure_s > paths[1].departure_s > paths[2].departure_s
    assert paths[2].departure_s + paths[2].p95_s == pytest.approx(9 * 3600, abs=0.1)
    assert paths[2].on_time_s == paths[2].p95_s


def test_a_drive_may_start_on_the_day_before(town):
    path = nr.route(town, A, B, arrive_by="00:01")
    assert path.departure_s < 0
    assert path.arrival_s == pytest.approx(60, abs=0.1)


def test_the_roads_of_a_route_have_names_and_add_up():
    path = across(bypassed(name="High Street"), at="08:00")
    edges = path.edges
    assert list(zip(edges["osmid"], edges["name"], strict=True)) == [
        (1, ""),
        (2, "High Street"),
        (3, ""),
    ]
    assert edges["travel_s"].sum() == pytest.approx(path.travel_s)
    assert edges["length_m"].sum() == pytest.approx(path.distance_m) == pytest.approx(500, abs=1)
    assert all(a.coords[-1] == b.coords[0] for a, b in pairwise(edges.geometry))


@both_paths
def test_a_closed_road_is_driven_round_only_in_its_hours(paths):
    traffic = nr.Traffic(zones=[nr.Zone(box(280, -50, 320, 50), "08:00-11:00")])
    for at, expected in (("07:00", STRAIGHT), ("09:00", ROUND), ("11:00", STRAIGHT)):
        path = across(bypassed(), at=at, traffic=traffic, paths=paths)
        assert metres(path.geometry.coords) == expected


@both_paths
def test_a_vehicle_waits_for_the_only_road_and_arrives_before_it_shuts(paths):
    town = Town()
    town.way((0, 0), (600, 0))
    traffic = nr.Traffic(zones=[nr.Zone(box(280, -50, 320, 50), "08:00-11:00")])
    waited = across(town, at="09:00", traffic=traffic, paths=paths)
    assert waited.departure_s == pytest.approx(11 * 3600, abs=200)
    early = across(town, arrive_by="10:00", traffic=traffic, paths=paths)
    assert early.departure_s == pytest.approx(8 * 3600, abs=200)
    assert early.arrival_s < 8.1 * 3600


@both_paths
def test_a_target_just_behind_on_a_one_way_street_is_reached_round_the_block(paths):
    town = Town()
    town.way((0, 0), (400, 0), (400, 300), (0, 300), (0, 0), oneway="yes")
    path = nr.route(town.network(), lat_lon((210, 0)), lat_lon((200, 0)), at=0, paths=paths)
    assert path.distance_m == pytest.approx(1390, abs=2)
    same = nr.route(town.network(), lat_lon((210, 0)), lat_lon((210, 0)), at=0, paths=paths)
    assert (same.travel_s, same.distance_m, same.p95_s) == (0, 0, 0)
    assert same.edges["length_m"].sum() == 0
    same.to_map()


@both_paths
def test_private_roads_are_no_short_cut_but_lead_to_their_own_places(paths):
    town = bypassed(access="destination")
    assert metres(across(town, at=0, paths=paths).geometry.coords) == ROUND
    for ends in permutations([lat_lon((300, 0)), lat_lon(EAST)]):
        path = nr.route(town.network(), *ends, at=0, paths=paths)
        assert path.distance_m == pytest.approx(250, abs=1)


def test_a_vehicle_is_a_row_or_an_id_in_a_fleet():
    fleet = pd.DataFrame({"id": ["van", "lorry"], "height_m": [2, 3.8]})
    for options, expected in (
        ({"vehicle": {"height_m": 3.8}}, ROUND),
        ({"vehicle": "lorry", "fleet": fleet}, ROUND),
        ({"fleet": fleet}, STRAIGHT),
    ):
        path = across(bypassed(maxheight="3"), at=0, traffic=NO_DELAYS, **options)
        assert metres(path.geometry.coords) == expected


def test_positions_and_times_come_in_many_forms(town):
    expected = nr.route(town, A, B, at="08:15").arrival_s
    origins = [f"{A[0]},{A[1]}", shapely.Point(lon_lat((40, 5))), list(A)]
    times = [datetime.time(8, 15), pd.Timestamp("2026-03-03 08:15"), 29700]
    for origin, at in zip(origins, times, strict=True):
        assert nr.route(town, origin, B, at=at).arrival_s == expected


def test_a_small_number_is_seconds_with_a_warning(town, town_arcs):
    with pytest.warns(nr.NetrouteWarning, match='00:00:08.*"08:00"') as caught:
        assert nr.route(town, A, B, at=8).departure_s == 8
    assert caught[0].filename == __file__
    with pytest.warns(nr.NetrouteWarning, match="00:00:08"):
        assert town_arcs.travel_time("a", "b", 8) == town_arcs.travel_time("a", "b", "00:00:08")


def test_the_date_of_a_sunday_does_not_pass_for_a_weekday_in_silence(town):
    with pytest.warns(nr.NetrouteWarning, match="2026-03-01 is a sunday"):
        nr.route(town, A, B, at=pd.Timestamp("2026-03-01 08:15"))


def test_a_pickled_route_has_its_figures_but_not_the_city(town):
    path = nr.route(town, A, B, at="08:15")
    assert "regret" not in vars(path)
    copy = pickle.loads(pickle.dumps(path))
    assert (copy, copy.p95_s, len(copy.edges)) == (path, path.p95_s, len(path.edges))
    assert len(pickle.dumps(path)) < 20_000


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"origin": lat_lon((9000, 0))}, "The origin .* is too far from a road"),
        ({"destination": B[::-1]}, "The destination .* lat and lon swapped"),
        ({"origin": "the station"}, "address not found. A position is written LAT,LON"),
        ({"origin": (95, 0)}, "The origin"),
        ({"at": None}, "either at or arrive_by"),
        ({"arrive_by": "09:00"}, "either at or arrive_by"),
        ({"on_time": 90}, "chance from 0.01 to 0.99"),
        ({"at": pd.NaT}, "time"),
        ({"paths": "shortest"}, "paths"),
        ({"vehicle": "lorry"}, "needs its fleet"),
    ],
)
def test_bad_input_is_refused_with_its_cause(town, changes, message):
    with pytest.raises(nr.InputError, match=message):
        nr.route(town, **{"origin": A, "destination": B, "at": "08:00"} | changes)
