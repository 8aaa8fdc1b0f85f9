import numpy as np
import pytest
import shapely

import netroute as nr
from netroute.export.map_scenery import scenery_layer, street_names
from netroute.network.landscape.scenery import KINDS
from tests.oracles.towns import add_scenery, grid_town, lon_lat, ring


def roads_of(town, tmp_path, order=list):
    return nr.Network.from_file(town.write(tmp_path / "town.osm", order)).roads


def lines_of(roads, kind):
    scenery = roads.scenery
    lines = np.split(scenery.points, scenery.offsets[1:-1])
    return [lines[k] for k in np.flatnonzero(scenery.kinds == KINDS.index(kind))]


def covers(roads, kind, point):
    """By the rule with which the map fills areas: a clockwise ring cancels another."""
    rings = map(shapely.linearrings, lines_of(roads, kind))
    around = [r for r in rings if shapely.contains_xy(shapely.polygons(r), *lon_lat(point))]
    return sum(1 if r.is_ccw else -1 for r in around) > 0


def test_a_map_has_its_scenery_and_the_same_roads(tmp_path):
    plain = roads_of(grid_town(1, 4), tmp_path)
    assert len(plain.scenery.kinds) == 0
    for _ in ("built", "cached"):
        roads = roads_of(add_scenery(grid_town(1, 4)), tmp_path)
        assert roads.fingerprint == plain.fingerprint
        assert covers(roads, "park", (170, 170))
        assert [covers(roads, "water", at) for at in ((410, 410), (480, 480))] == [True, False]
        assert [covers(roads, "sea", at) for at in ((500, -400), (500, 0))] == [True, False]
        assert len(lines_of(roads, "railway")) == 1  # The other is in a tunnel.


def test_an_area_that_an_extract_cut_open_is_left_out(tmp_path):
    town = add_scenery(grid_town(1, 4))
    lost = {town.node(corner) for corner in ((250, 250), (580, 380))}

    def clipped(elements):
        return [e for e in elements if e["type"] != "node" or e["id"] not in lost]

    roads = roads_of(town, tmp_path, clipped)
    assert not covers(roads, "park", (120, 170))
    assert not any(covers(roads, "water", at) for at in ((410, 410), (480, 480)))


@pytest.mark.parametrize(
    ("coast", "wet", "dry"),
    [
        (ring(-100, -100, 1200), (-500, 400), (400, 400)),  # An island.
        ([(-9000, -100), (9000, -100)], (400, -500), (400, 400)),
        ([(1000, -300), (1000, 1200)], (1300, 400), (400, 400)),  # It ends near the roads.
    ],
)
def test_the_sea_lies_to_the_right_of_the_coast(tmp_path, coast, wet, dry):
    town = grid_town(1, 4)
    town.line(*coast, natural="coastline")
    roads = roads_of(town, tmp_path)
    assert [covers(roads, "sea", at) for at in (wet, dry)] == [True, False]


def test_a_coast_drawn_backwards_does_not_flood_the_town(tmp_path):
    town = grid_town(1, 4)
    town.line((9000, -100), (-9000, -100), natural="coastline")
    assert not covers(roads_of(town, tmp_path), "sea", (400, 400))


@pytest.mark.parametrize("seed", range(100))
def test_no_scribble_keeps_a_map_from_being_drawn(tmp_path, seed):
    """Ways that cross themselves, repeat points, or are a few metres long."""
    random, town = np.random.default_rng(seed), grid_town(1, 2)

    def scribble():
        points = random.choice([3, 400]) * random.integers(-2, 3, (random.integers(1, 7), 2))
        return [*map(tuple, points.tolist()), *[tuple(points[0].tolist())] * random.integers(2)]

    for _ in range(3):
        town.line(*scribble(), natural="coastline")
        town.line(*scribble(), leisure="park")
        town.line(*scribble(), railway="rail")
        town.area(town.line(*scribble()), town.line(*scribble()), 999, natural="water")
        town.way(*scribble(), highway="primary", name=f"Street {random.integers(3)}")
    roads = roads_of(town, tmp_path)
    drawn = [line for k in scenery_layer(roads.scenery, roads.shape_points) for line in k["lines"]]
    names = [street["stretches"] for street in street_names(roads, roads.shape_points)]
    assert all(len(line) >= 4 for line in drawn + names)
