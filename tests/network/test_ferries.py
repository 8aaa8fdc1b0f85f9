"""Two shores that lie 2 km apart, and 40 km by road."""

import pandas as pd
import pytest

import netroute as nr
from netroute.network.osm import Member
from netroute.network.rules.ferries import seconds_of
from tests.oracles.towns import Town, stops_at

BERTHS = (400, 0), (2400, 0)
PIECES = [(400, 0), (600, 0)], [(600, 0), (2100, 0)], [(2100, 0), (2400, 0)]


def shores():
    town = Town()
    for west in (0, 2400):
        town.way((west, 0), (west + 400, 0), (west + 400, 400), (west, 400), (west, 0))
    town.way((400, 400), (400, 20000), (2400, 20000), (2400, 400))
    return town


def crossing(network, at="10:00", **vehicle):
    """Return the minutes and the kilometres there and back."""
    fleet = pd.DataFrame([{"id": "van", **vehicle}])
    arcs = nr.virtual_arcs(network, stops_at((200, 0), (2600, 0)), fleet=fleet, threads=1)
    return arcs.matrix(at).to_numpy().sum() / 60, arcs.matrix(at, "distance").to_numpy().sum() / 1e3


def by_one_way(**tags):
    town = shores()
    town.line(*BERTHS, route="ferry", **tags)
    return town.network()


@pytest.mark.parametrize("own", [{}, {"route": "ferry"}])
@pytest.mark.parametrize("pieces", [[BERTHS], PIECES])
def test_a_routes_tags_hold_on_its_ways(own, pieces, tmp_path):
    town, tags = shores(), {"duration": "00:20", "interval": "10"}
    members = [Member("w", town.line(*piece, **own), "") for piece in pieces]
    town.relations.append(({"type": "route", "route": "ferry", **tags}, members))
    network = nr.Network.from_file(town.write(tmp_path / "map.osm"))
    assert crossing(network) == pytest.approx(crossing(by_one_way(**tags)), rel=0.01)
    assert 50 < crossing(network)[0] < 56


@pytest.mark.parametrize("durations", [("20", "20", "20"), ("", "20", ""), ("2", "15", "3")])
def test_a_crossing_in_pieces_has_one_wait(durations):
    town = shores()
    for piece, duration in zip(PIECES, durations, strict=True):
        town.line(*piece, route="ferry", interval="10", duration=duration)
    whole = crossing(by_one_way(interval="10", duration="20"))
    assert crossing(town.network()) == pytest.approx(whole, rel=0.01)


@pytest.mark.parametrize(
    ("lane", "gate", "sails"),
    [
        ({"access": "customers"}, {}, True),
        ({"service": "parking_aisle"}, {}, True),
        ({}, {"access": "customers"}, True),
        ({"access": "no"}, {}, False),
    ],
)
def test_a_terminals_lanes_are_open_to_those_who_sail(lane, gate, sails):
    town = shores()
    town.way((400, 0), (500, 20), (600, 0), highway="service", oneway="yes", **lane)
    town.way((600, 0), (500, -20), (400, 0), highway="service", oneway="yes", **lane)
    town.node((500, 20), barrier="lift_gate", **gate)
    town.line((600, 0), (2200, 0), route="ferry", duration="8")
    town.way((2200, 0), (2400, 0), highway="service", **lane)
    assert crossing(town.network())[1] == pytest.approx(4.8 if sails else 85, rel=0.05)


@pytest.mark.parametrize(
    ("tags", "van", "lorry"),
    [
        ({"foot": "yes"}, False, False),
        ({"foot": "yes", "motorcar": "yes"}, True, True),
        ({"foot": "yes", "motorcar": "yes", "hgv": "no"}, True, False),
        ({"foot": "no"}, True, True),
        ({"ferry": "primary", "foot": "yes"}, True, True),
        ({"ferry": "footway"}, False, False),
        ({"opening_hours": "06:00-12:00"}, True, True),
        ({"opening_hours": "14:00-20:00"}, False, False),
    ],
)
def test_whom_a_ferry_takes(tags, van, lorry):
    network = by_one_way(duration="8", **tags)
    assert (crossing(network)[1] < 10, crossing(network, weight_t=18)[1] < 10) == (van, lorry)


@pytest.mark.parametrize(
    ("text", "minutes"),
    [("20", 20), ("20 min", 20), ("1:30", 90), ("01:30:30", 90.5), ("PT1H30M", 90),
     ("P1DT2H", 1560), ("1 h 30 min", 90), ("2 hours", 120), ("soon", 0)],
)  # fmt: skip
def test_durations(text, minutes):
    assert seconds_of({"duration": text}, "duration") == 60 * minutes
