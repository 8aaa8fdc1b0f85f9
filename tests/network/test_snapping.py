"""Where vehicles stand, and how they get over water."""

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from tests.oracles.towns import Town, lon_lat, path_between, stops_at


def block(town, west, south, side=400):
    east, north = west + side, south + side
    town.way((west, south), (east, south), (east, north), (west, north), (west, south))


def metres_to(town, stop, depot=(0, 0), **columns):
    arcs = nr.virtual_arcs(town.network(), stops_at(depot, stop, **columns), threads=1)
    return arcs.matrix("12:00", "distance").iloc[0, 1]


def two_banks(**between):
    """Streets at 0 and 130 m north, joined 2 km east, with a line between them at 100 m."""
    town = Town()
    town.way((0, 0), (2000, 0))
    town.way((2000, 0), (2000, 130), (0, 130), name="Far bank")
    town.way((-500, 100), (1900, 100), **{"highway": "", **between})
    return town


@pytest.mark.parametrize(
    ("between", "metres"),
    [
        ({"waterway": "river"}, 300),
        ({"railway": "rail"}, 300),
        ({"highway": "motorway"}, 300),
        ({"railway": "rail", "tunnel": "yes"}, 3830),
        ({"natural": "water"}, 3830),  # One shore alone: the stop was put into the water.
    ],
)
def test_a_stop_is_served_from_its_own_side(between, metres):
    assert metres_to(two_banks(**between), (300, 90)) == pytest.approx(metres, abs=2)


def test_a_stop_between_two_carriageways_keeps_its_nearest_road():
    town = two_banks(highway="motorway")
    town.way((1900, 80), (-500, 80), highway="motorway")
    assert metres_to(town, (300, 90)) == pytest.approx(3830, abs=2)


def test_a_parking_position_overrules_the_snap():
    lon, lat = lon_lat((300, 128))
    parking = {"parking_lat": [None, lat], "parking_lon": [None, lon]}
    town = two_banks(waterway="river")
    assert metres_to(town, (300, 90), **parking) == pytest.approx(3830, abs=2)
    arcs = nr.virtual_arcs(town.network(), stops_at((0, 0), (300, 90)))
    with pytest.raises(nr.InputError, match="without the parking_lat and parking_lon of b"):
        nr.Problem(stops_at((0, 0), (300, 90), **parking), nr.Fleet(), arcs)
    with pytest.raises(nr.InputError, match="both parking_lat and parking_lon"):
        nr.read_stops(stops_at((0, 0), parking_lat=lat))


@pytest.mark.parametrize(
    "tags",
    [{"expressway": "yes"}, {"bridge": "viaduct"}, {"highway": "trunk", "maxspeed": "100"}],
)
def test_no_vehicle_stands_on_an_expressway_or_a_viaduct(tags):
    town = Town()
    town.way((0, 0), (2000, 0), (2000, 130))
    town.way((2000, 130), (0, 130), **tags)
    assert metres_to(town, (300, 90)) == pytest.approx(300, abs=2)


def test_a_garage_beside_a_fast_primary_road_is_served_from_it():
    town = Town()
    town.way((0, 0), (2000, 0), highway="primary", oneway="yes", maxspeed="100")
    town.way((2000, 0), (2000, 300), (0, 300), (0, 0))
    assert metres_to(town, (1000, -20), depot=(0, 100)) == pytest.approx(1100, abs=2)


@pytest.mark.parametrize(("into_the_street", "metres"), [(30, 400), (200, 600)])
def test_a_shop_in_a_street_that_closes_is_served_from_a_near_corner(into_the_street, metres):
    town = Town()
    block(town, 0, 0)
    hours = "delivery @ (06:00-13:00)"
    town.way((400, 0), (900, 0), highway="pedestrian", motor_vehicle__conditional=hours)
    assert metres_to(town, (400 + into_the_street, 0)) == pytest.approx(metres, abs=2)


def island(**ferry):
    town = Town()
    block(town, -2000, 0, 2000)
    block(town, 300, 0)
    for shore in (20, 280):
        town.way((shore, -900), (shore, 3000), highway="", natural="coastline")
    if ferry:
        town.way((0, 0), (300, 0), highway="", route="ferry", **ferry)
    return town


@pytest.mark.parametrize(
    ("tags", "minutes"),
    [
        ({"duration": "00:20"}, 30),
        ({"duration": "PT5M", "interval": "30"}, 20),
        ({"hgv": "no"}, 11.2),
    ],
)
def test_a_ferry_takes_its_wait_and_its_duration_at_any_hour(tags, minutes):
    arcs = nr.virtual_arcs(island(**tags).network(), stops_at((-1, 0), (301, 0)), threads=1)
    night, rush_hour = (arcs.travel_time("a", "b", at) / 60 for at in ("03:00", "08:15"))
    assert rush_hour == pytest.approx(night, abs=0.05)
    assert minutes < night < minutes + 1.5  # Setting off and pulling up take their time too.


@pytest.mark.parametrize(
    ("ferry", "avoid"), [({}, ""), ({"foot": "yes"}, ""), ({"duration": "5"}, "ferries")]
)
def test_without_a_ferry_an_island_is_not_served_from_the_opposite_quay(ferry, avoid):
    fleet = pd.DataFrame({"id": ["van"], "avoid": avoid})
    arcs = nr.virtual_arcs(island(**ferry).network(), stops_at((-500, 0), (310, 50)), fleet=fleet)
    assert (avoid or "water") in arcs.unreachable["b"]


def test_a_day_on_an_island_is_driven_there(tmp_path):
    network = island().network()
    nr.virtual_arcs(network, stops_at((300, 100), (700, 100))).save(tmp_path / "arcs.npz")
    path = nr.VirtualArcs.load(tmp_path / "arcs.npz", network).path("a", "b", "12:00")
    assert path.distance_m == pytest.approx(600, abs=2)


def test_a_depot_in_a_yard_that_joins_nothing_uses_the_street():
    town = Town()
    block(town, 0, 0, 1000)
    block(town, -80, 0, 40)
    assert metres_to(town, (900, 0), depot=(-45, 0)) == pytest.approx(900, abs=2)


def test_no_hairpin_between_carriageways():
    town = Town()
    town.way((0, 10), (400, 10), (500, 0), oneway="yes")
    town.way((500, 0), (400, -10), (0, -10), oneway="yes")
    town.way((0, -10), (0, 10), oneway="yes")
    town.way((500, 0), (800, 0))
    assert np.max(np.array(path_between(town, (300, 10), (300, -10)))[:, 0]) == pytest.approx(
        800, abs=1
    )
