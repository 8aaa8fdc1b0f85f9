"""Tables of travel times, and what a network tells of its roads."""

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

import netroute as nr
from tests.oracles.towns import Town, lat_lon, lon_lat, random_stops, stops_at
from tests.routing.test_paths import EAST, WEST, bypassed
from tests.routing.test_restrictions import box

PLACES = random_stops(seed=2, count=12, size=8)[["id", "lat", "lon"]]
MEASURES = ["travel_s", "p05_s", "p95_s", "distance_m"]


def test_a_table_has_a_row_for_each_pair_and_time_in_order(town):
    table = nr.travel_times(town, PLACES[:2], PLACES[1:4], at=["17:00", "08:15"])
    assert list(table) == ["from_id", "to_id", "departure", *MEASURES]
    rows = [[a, b, at] for a in "ab" for b in "bcd" for at in ("17:00", "08:15")]
    assert table.iloc[:, :3].to_numpy().tolist() == rows
    assert (table.query("from_id == to_id")[MEASURES] == 0).all(axis=None)
    day = nr.travel_times(town, PLACES[:1], PLACES[1:2], every=360)
    assert list(day["departure"]) == ["00:00", "06:00", "12:00", "18:00"]


@pytest.mark.parametrize("at", ["03:00", "08:15", "17:40"])
def test_a_route_a_table_eta_and_an_arc_agree(town, town_stops, town_arcs, at):
    table = nr.travel_times(town, town_stops, at=at, geometry=True).query("from_id != to_id")
    places = town_stops.set_index("id")[["lat", "lon"]]
    ends = np.hstack([places.loc[table[end]] for end in ("from_id", "to_id")])
    routes = [nr.route(town, own[:2], own[2:], at=at) for own in ends]
    legs = [town_arcs.travel_time(*pair, at) for pair in table[["from_id", "to_id"]].to_numpy()]
    assert [route.travel_s for route in routes] == pytest.approx(legs, rel=0.01, abs=1)
    # A table has no branch and bound, which on a grid often finds another path.
    same = [route.geometry == line for route, line in zip(routes, table.geometry, strict=True)]
    assert np.mean(same) > 0.85
    for name in MEASURES:
        expected = np.array([getattr(route, name) for route in routes])[same]
        assert list(table[name][same]) == pytest.approx(expected, rel=0.02, abs=0.5)
    trips = pd.DataFrame(ends, columns=["from_lat", "from_lon", "to_lat", "to_lon"])
    predicted = nr.eta(trips.assign(start=f"2026-03-03 {at}"), town)["predicted_s"].to_numpy()
    assert predicted == pytest.approx([route.travel_s for route in routes], abs=0.1)


@pytest.mark.parametrize("paths", ["robust", "fastest"])
def test_further_places_and_times_change_no_other_cell(town, paths):
    few = nr.travel_times(town, PLACES[:2], PLACES[3:5], at="08:15", paths=paths)
    more = nr.travel_times(town, PLACES, at=["06:00", "08:15", "15:00"], paths=paths)
    assert few.equals(few.iloc[:, :3].merge(more))


def test_the_nearest_are_the_quickest_at_each_time(town):
    asked = town, PLACES[:3], PLACES[3:]
    full, near = (nr.travel_times(*asked, every=480, nearest=own) for own in (None, 2))
    ranked = full.sort_values(["from_id", "departure", "travel_s"])
    assert near.equals(ranked.groupby(["from_id", "departure"]).head(2).reset_index(drop=True))


def test_places_come_in_many_forms(town, tmp_path):
    points = gpd.GeoSeries.from_xy(PLACES["lon"], PLACES["lat"], crs=4326)
    cells = gpd.GeoDataFrame(geometry=points.to_crs(32632).buffer(0.01, cap_style="square"))
    PLACES.to_csv(tmp_path / "places.csv", sep=";", decimal=",", index=False)
    cells.to_file(tmp_path / "cells.gpkg")
    expected = nr.travel_times(town, PLACES[:1], PLACES, at="08:00")["travel_s"]
    for places, ids in (
        (tmp_path / "places.csv", PLACES["id"]),
        (tmp_path / "cells.gpkg", range(12)),
        (cells.set_index(cells.index + 100), range(100, 112)),
        (points, range(12)),
        (PLACES[["lat", "lon"]].to_numpy(), range(12)),
        (PLACES.set_index("id").rename(columns={"lat": "Latitude"}), PLACES["id"]),
    ):
        table = nr.travel_times(town, PLACES[:1], places, at="08:00")
        assert list(table["to_id"]) == list(ids)
        assert list(table["travel_s"]) == pytest.approx(list(expected), abs=0.11)


def test_places_off_the_roads_have_empty_cells_and_one_warning(town):
    places = [lat_lon((40, 5)), lat_lon((9000, 0)), lat_lon((900, 5)), lat_lon((0, -9000))]
    with pytest.warns(nr.NetrouteWarning, match="2 of 4 origins are off the roads") as caught:
        table = nr.travel_times(town, places, at="08:00")
    assert len(caught) == 1
    is_off = (table["from_id"] % 2 + table["to_id"] % 2) > 0
    assert table[MEASURES].isna().eq(is_off, axis=0).all(axis=None)


def test_a_pair_that_is_closed_waits_or_has_no_figures():
    town = Town()
    town.way((0, 0), (600, 0))
    stops = stops_at(WEST, EAST)

    def closed(hours):
        return nr.Traffic(zones=[nr.Zone(box(280, -50, 320, 50), hours)])

    asked = town.network(), stops[:1], stops[1:]
    waited = nr.travel_times(*asked, at=["07:00", "09:00"], traffic=closed("08:00-11:00"))
    assert list(waited["travel_s"] - [0, 7200]) == pytest.approx([80, 80], abs=80)
    shut = nr.travel_times(*asked, at="09:00", traffic=closed("00:00-24:00"))
    assert shut[MEASURES].isna().all(axis=None)
    with pytest.raises(nr.InputError, match="No road that is ever open"):
        nr.route(asked[0], lat_lon(WEST), lat_lon(EAST), at=0, traffic=closed("00:00-24:00"))


@pytest.mark.filterwarnings("ignore::netroute.NetrouteWarning")
def test_a_closed_pair_of_a_matrix_has_no_distance():
    traffic = nr.Traffic(zones=[nr.Zone(box(280, -50, 320, 50), "00:00-24:00")])
    arcs = nr.virtual_arcs(bypassed().network(), stops_at(WEST, (300, 0), EAST), traffic)
    for measure in ("distance", "deviation"):
        assert np.isinf(arcs.matrix("12:00", measure)).equals(np.isinf(arcs.matrix("12:00")))
    assert np.isinf(arcs.matrix("12:00")).any(axis=None)


def test_a_table_over_a_limit_is_refused_before_the_map_is_read():
    many = pd.DataFrame({"lat": np.full(100_000, 45.0), "lon": 11.0})
    with pytest.raises(nr.InputError, match="10,000,000,000 origins x destinations x times"):
        nr.travel_times("no such map.osm", many, at="08:00")
    with pytest.raises(nr.InputError, match=r"needs about .* GB .* netroute times"):
        nr.travel_times("no such map.osm", many[:19_000], many, at="08:00")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"origins": []}, "no origins"),
        ({"origins": PLACES.assign(id="x")}, "the id 'x' twice"),
        ({"origins": PLACES.drop(columns="lon")}, "no lon column"),
        ({"every": 60}, "either at"),
        ({"at": []}, "no times"),
        ({"nearest": 0}, "nearest"),
    ],
)
def test_bad_input_is_refused_with_its_cause(town, changes, message):
    with pytest.raises(nr.InputError, match=message):
        nr.travel_times(town, **{"origins": PLACES, "at": "08:00"} | changes)


def test_snap_names_the_road_and_the_gap():
    network = bypassed(name="High Street").network()
    with pytest.warns(nr.NetrouteWarning, match="1 of 2 positions"):
        snaps = network.snap([lat_lon((250, 12)), lat_lon((250, -900))])
    assert snaps.iloc[0, :4].tolist() == [0, 2, "High Street", 12]
    assert snaps.geometry[0].distance(shapely.Point(lon_lat((250, 0)))) < 1e-6
    assert snaps.iloc[1, 1:].isna().all()


def test_edges_have_their_ways_times_closed_hours_and_pieces():
    town = bypassed()
    town.way((5000, 0), (5100, 0))
    town.way((5100, 0), (5200, 0))
    traffic = nr.Traffic(zones=[nr.Zone(box(280, -50, 320, 50), "08:00-11:00")])
    edges = town.network().edges(traffic)
    assert set(edges.query("closed != ''")[["osmid", "closed"]].itertuples(False)) == {
        (2, "08:00-11:00")
    }
    assert sorted(edges.query("component == 1")["osmid"]) == [[5, 6], [6, 5]]
    assert (edges["travel_time_quiet"] < edges["travel_time_busy"]).all()
    assert (edges["free_kph"] >= edges.filter(like="speed_kph_").max(axis=1)).all()
