"""Each delay, as the seconds that it adds to a leg on a made-up junction."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import netroute as nr
from netroute.network.headings import drives_on_left
from tests.oracles.towns import NO_DELAYS, Town, metres, stops_at

WEST, NORTH, EAST, SOUTH = (-200, -5), (5, 200), (200, -5), (-5, -200)  # On the kerb's side.


def crossing(main="residential", **node_tags):
    town = Town()
    town.way((-300, 0), (-20, 0), (0, 0), (300, 0))
    town.way((0, -300), (0, 0), (0, 300), highway=main)
    town.node((0, 0), **node_tags)
    return town


def times_met(delay, town, start=WEST, end=EAST):
    """How often a leg at night meets the delay."""
    network, stops = town.network(), stops_at(start, end)
    without, with_it = (
        nr.virtual_arcs(network, stops, traffic).travel_time("a", "b", "03:05")
        for traffic in (NO_DELAYS, replace(NO_DELAYS, delays={**NO_DELAYS.delays, delay: 10}))
    )
    return round((with_it - without) / 10, 1)


@pytest.mark.parametrize(
    ("delay", "straight", "left", "right"),
    [
        ("junction_s", 1, 1, 1),
        ("turn_s", 0, 1, 1),
        ("across_s", 0, 1, 0),
        ("start_stop_s", 1, 1, 1),
    ],
)
def test_a_plain_crossing(delay, straight, left, right):
    met = [times_met(delay, crossing(), end=end) for end in (EAST, NORTH, SOUTH)]
    assert met == [straight, left, right]


def test_only_the_minor_road_waits_for_a_greater_one_and_not_at_lights():
    assert times_met("greater_road_s", crossing("primary")) == 1
    assert times_met("greater_road_s", crossing("primary"), (5, -200), NORTH) == 0
    assert times_met("greater_road_s", crossing("primary", highway="traffic_signals")) == 0


@pytest.mark.parametrize(("sign", "delay"), [("stop", "stop_sign_s"), ("give_way", "give_way_s")])
@pytest.mark.parametrize(
    ("tags", "towards", "away"),
    [({}, 1, 0), ({"direction": "forward"}, 1, 0), ({"direction": "backward"}, 0, 1)],
)
def test_a_sign_holds_those_whom_it_faces(sign, delay, tags, towards, away):
    town = crossing()
    town.way((-300, -300), (-300, 0), (-300, 300))
    town.node((-20, 0), highway=sign, **tags)
    assert times_met(delay, town) == towards
    assert times_met(delay, town, EAST, (-300, 100)) == away


def test_a_stop_across_the_street_takes_turning_round():
    assert times_met("turn_round_s", crossing()) == 0
    assert times_met("turn_round_s", crossing(), end=(200, 5)) == 1
    assert times_met("turn_round_s", crossing(), (-200, 5), (200, 5)) == 2


def test_no_time_passes_within_one_address():
    arcs = nr.virtual_arcs(crossing().network(), stops_at(WEST, EAST, EAST))
    assert arcs.travel_time("b", "c", "09:00") == 0


def roundabout(clockwise):
    ring = [(round(30 * np.cos(a)), round(30 * np.sin(a))) for a in np.arange(8) * np.pi / 4]
    town = Town()
    town.way(*[*ring, ring[0]][:: -1 if clockwise else 1], junction="roundabout")
    town.way((-300, 0), (-30, 0))
    town.way((30, 0), (300, 0))
    return town


@pytest.mark.parametrize("clockwise", [False, True])
def test_a_roundabout_is_entered_once_and_tells_the_side_of_driving(clockwise):
    town = roundabout(clockwise)
    assert drives_on_left(town.network().roads) == clockwise
    assert [times_met(delay, town) for delay in ("roundabout_s", "turn_s")] == [1, 0]
    assert times_met("turn_round_s", town) == 2 * clockwise


@pytest.mark.parametrize("paths", ["robust", "fastest"])
def test_paths_take_a_longer_way_to_avoid_a_zigzag(paths):
    town, stairs = Town(), [(50 * (k + k % 2), 50 * (k - k % 2)) for k in range(9)]
    for ends in pairwise(stairs):
        town.way(*ends)
    for x, y in stairs[1:-1]:
        town.way((x, y), (x + 20, y - 20))
    town.way((-100, 0), (0, 0), (0, 410), (400, 410), (400, 400), (500, 400))
    stops = stops_at((-50, -5), (450, 395))
    for traffic, corner in ((NO_DELAYS, (200, 200)), (None, (0, 410))):
        arcs = nr.virtual_arcs(town.network(), stops, traffic, paths=paths)
        assert corner in metres(arcs.path("a", "b", "12:00").geometry.coords)
