"""The paths that vans take on made-up maps."""

from itertools import pairwise, permutations

import networkx as nx
import numpy as np
import pytest

import netroute as nr
from tests.oracles.towns import Town, grid_town, metres, path_between, random_stops, stops_at

WEST, EAST = (50, 0), (550, 0)
STRAIGHT = [WEST, (100, 0), (300, 0), (500, 0), EAST]
ROUND = [WEST, (100, 0), (100, 300), (500, 300), (500, 0), EAST]


def bypassed(**tags):
    """A street from WEST to EAST whose middle has these tags, and a longer way round."""
    town = Town()
    town.way((0, 0), (100, 0))
    town.way((100, 0), (300, 0), (500, 0), **tags)
    town.way((500, 0), (600, 0))
    town.way((100, 0), (100, 300), (500, 300), (500, 0))
    return town


@pytest.mark.parametrize(
    ("tags", "there", "back"),
    [
        ({}, STRAIGHT, STRAIGHT),
        ({"oneway": "yes"}, STRAIGHT, ROUND),
        ({"oneway": "-1"}, ROUND, STRAIGHT),
        ({"oneway__motor_vehicle": "yes"}, STRAIGHT, ROUND),
        ({"junction": "circular"}, STRAIGHT, ROUND),
        ({"highway": "motorway"}, STRAIGHT, ROUND),
        ({"motor_vehicle__backward": "no"}, STRAIGHT, ROUND),
        ({"access": "no"}, ROUND, ROUND),
        ({"access": "no", "motorcar": "yes"}, STRAIGHT, STRAIGHT),
        ({"access": "private"}, ROUND, ROUND),
        ({"motor_vehicle": "destination"}, ROUND, ROUND),
        ({"highway": "footway"}, ROUND, ROUND),
        ({"maxspeed__forward": "5"}, ROUND, STRAIGHT),
    ],
    ids=str,
)
def test_way_tags_decide_the_path(tags, there, back):
    assert path_between(bypassed(**tags), WEST, EAST) == there
    assert path_between(bypassed(**tags), EAST, WEST) == back[::-1]


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({"barrier": "bollard"}, ROUND),
        ({"barrier": "bollard", "access": "yes"}, ROUND),
        ({"barrier": "bollard", "motor_vehicle": "yes"}, STRAIGHT),
        ({"barrier": "gate"}, STRAIGHT),
        ({"barrier": "gate", "access": "private"}, ROUND),
    ],
    ids=str,
)
def test_barriers_stop_through_traffic(tags, expected):
    town = bypassed()
    town.node((300, 0), **tags)
    assert path_between(town, WEST, EAST) == expected


def test_a_private_road_serves_the_stops_on_it_and_no_others():
    town = bypassed(access="private")
    assert path_between(town, WEST, (400, 0)) == [WEST, (100, 0), (300, 0), (400, 0)]
    assert path_between(town, (200, 0), EAST) == [(200, 0), (300, 0), (500, 0), EAST]
    assert path_between(town, (400, 0), (200, 0)) == [(400, 0), (300, 0), (200, 0)]
    arcs = nr.virtual_arcs(town.network(), stops_at(WEST, EAST, (200, 0)))
    assert metres(arcs.path("a", "b", "12:00").geometry.coords) == ROUND


def test_a_private_gate_opens_for_a_stop_behind_it():
    town = bypassed()
    town.way((600, 0), (700, 0), (800, 0))
    town.node((700, 0), barrier="gate", access="private")
    assert path_between(town, EAST, (750, 0)) == [EAST, (600, 0), (700, 0), (750, 0)]


def test_a_site_whose_only_circuit_is_partly_private():
    town = Town()
    for k, side in enumerate(pairwise([(0, 0), (400, 0), (400, 400), (0, 400), (0, 0)])):
        town.way(*side, oneway="yes", access=("yes", "private")[k % 2])
    town.way((4000, 0), (4016, 0))
    assert path_between(town, (200, 0), (200, 400)) == [(200, 0), (400, 0), (400, 400), (200, 400)]


def crossroads():
    """Four arms round (0, 0). The north and east arms are also joined by a corner."""
    town = Town()
    ends = {"west": (-200, 0), "north": (0, 200), "east": (200, 0), "south": (0, -900)}
    ways = {name: town.way((0, 0), end) for name, end in ends.items()}
    town.way((200, 0), (200, 200), (0, 200))
    return town, ways


DIRECT = [(-100, 0), (0, 0), (0, 100)]
BY_THE_CORNER = [(-100, 0), (0, 0), (200, 0), (200, 200), (0, 200), (0, 100)]


@pytest.mark.parametrize(
    ("rule", "target", "tags", "expected"),
    [
        ("no_left_turn", "north", {}, BY_THE_CORNER),
        ("only_straight_on", "east", {}, BY_THE_CORNER),
        ("no_left_turn", "north", {"except": "psv;motorcar"}, DIRECT),
        ("no_left_turn", "north", {"except": "motorcycle"}, BY_THE_CORNER),
        ("no_right_turn", "south", {}, DIRECT),
    ],
)
def test_restrictions_via_a_node_hold_without_a_u_turn(rule, target, tags, expected):
    town, ways = crossroads()
    town.restrict(rule, ways["west"], (0, 0), ways[target], **tags)
    assert path_between(town, (-100, 0), (0, 100)) == expected
    assert path_between(town, (0, 100), (-100, 0)) == DIRECT[::-1]


@pytest.mark.parametrize("rule", ["no_left_turn", "only_straight_on"])
def test_a_restriction_via_ways_binds_only_those_who_drive_all_of_it(rule):
    town = Town()
    source = town.way((-200, 0), (0, 0))
    town.way((0, -900), (0, 0))
    via = [town.way((0, 0), (50, 0)), town.way((100, 0), (50, 0))]
    left, straight = town.way((100, 0), (100, 200)), town.way((100, 0), (300, 0))
    town.way((300, 0), (300, 200), (100, 200))
    town.restrict(rule, source, via, left if rule == "no_left_turn" else straight)
    assert (300, 200) in path_between(town, (-100, 0), (100, 100))
    assert (300, 200) not in path_between(town, (0, -100), (100, 100))


def test_two_stops_on_one_edge_of_a_one_way_ring():
    town = Town()
    town.way((0, 0), (400, 0), (400, 100), (0, 100), (0, 0), oneway="yes")
    assert path_between(town, (100, 9), (300, -9)) == [(100, 0), (300, 0)]
    long_way = [(300, 0), (400, 0), (400, 100), (0, 100), (0, 0), (100, 0)]
    assert path_between(town, (300, 0), (100, 0)) == long_way
    assert path_between(town, (100, 5), (100, 5)) == [(100, 0), (100, 0)]


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("paths", ["robust", "fastest"])
def test_no_forbidden_turn_and_no_u_turn_but_at_a_dead_end(seed, paths):
    town = grid_town(seed, 5)
    streets = nx.DiGraph()
    for way in town.ways:
        nodes = way.nodes[::-1] if way.tags.get("oneway") == "-1" else way.nodes
        streets.add_edge(*nodes, way=way.id)
        if way.tags.get("oneway", "no") == "no":
            streets.add_edge(*nodes[::-1], way=way.id)
    banned = {tuple(member.ref for member in members) for _, members in town.relations}
    network = town.network()
    router = nr.virtual_arcs(network, random_stops(seed, 10, 5), paths=paths).arc_tables[0].router
    edges, osm_id = network.roads.edges, network.roads.junctions.osm_id
    for source, target in permutations(range(10), 2):
        driven = router.path(source, target, 1).steps.edge
        for before, after in pairwise(driven[np.append(True, np.diff(driven) != 0)]):
            node = osm_id[edges.head[before]]
            assert edges.tail[after] == edges.head[before]
            assert (edges.way[before], node, edges.way[after]) not in banned
            assert after != edges.twin[before] or streets.out_degree(node) == 1
