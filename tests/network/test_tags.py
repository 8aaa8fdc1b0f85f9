from collections import Counter

import pytest

from netroute.network.rules.speed_limits import parse_limit
from netroute.network.rules.tags import read_road


def road(**tags):
    tags = {key.replace("__", ":"): value for key, value in tags.items()}
    return read_road({"highway": "secondary"} | tags, Counter())


@pytest.mark.parametrize(
    ("text", "kph"),
    [
        ("50", 50), ("50 km/h", 50), ("30 mph", 48.28032), ("50;80", 50), ("IT:urban", 50),
        ("DE:zone:30", 30), ("DE:zone30", 30), ("walk", 7), ("signals", None), ("none", None),
        ("0", None), ("-5", None), ("500", None), ("fast", None),
        ("BE-BRU:urban", 30), ("BE-VLG:urban", 50), ("ZA:urban", 60), ("PH:urban", 40),
        ("RU:urban", 60), ("DE:rural", 100), ("GB:zone20", 32.18688), ("DE:30", 30),
    ],
)  # fmt: skip
def test_speed_limits(text, kph):
    assert parse_limit(text) == pytest.approx(kph)


def test_no_limit_on_a_living_street_is_no_licence_to_race():
    assert road(highway="living_street", maxspeed="none").forward.limit_kph == 10


def test_limits_differ_by_direction():
    found = road(maxspeed="50", maxspeed__backward="30")
    assert (found.forward.limit_kph, found.backward.limit_kph) == (50, 30)


@pytest.mark.parametrize(
    ("tags", "lanes"),
    [
        ({"lanes": "2"}, (1, 1)),
        ({"lanes": "1"}, (1, 1)),
        ({"lanes": "4"}, (2, 2)),
        ({"lanes": "3", "lanes__forward": "2"}, (2, 1)),
        ({"lanes": "4", "lanes__backward": "1"}, (3, 1)),
        ({"lanes": "5", "lanes__both_ways": "1"}, (2, 2)),
        ({"lanes": "2", "oneway": "yes"}, (2, None)),
        ({"lanes": "3", "oneway": "-1"}, (None, 3)),
        ({"lanes": "many"}, (1, 1)),
    ],
)
def test_lanes_are_split_by_direction(tags, lanes):
    found = road(**tags)
    assert tuple(side and side.lanes for side in (found.forward, found.backward)) == lanes


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "busway"}, {"highway": "track"}, {"highway": "pedestrian", "access": "yes"},
        {"area": "yes"}, {"access": "psv"}, {"vehicle": "agricultural"}, {"oneway": "reversible"},
        {"highway": "service", "service": "emergency_access"},
    ],
    ids=str,
)  # fmt: skip
def test_ways_closed_to_vans(tags):
    assert road(**tags) is None


@pytest.mark.parametrize(
    "tags",
    [
        {"highway": "pedestrian", "motor_vehicle": "delivery"},
        {"highway": "service", "service": "driveway"},
        {"access": "agricultural;destination"},
    ],
    ids=str,
)
def test_ways_only_for_those_with_business_there(tags):
    assert road(**tags).forward.local


def test_the_report_tells_read_from_imputed_and_unreadable():
    report = Counter()
    for tags in ({"maxspeed": "50", "lanes": "x"}, {"maxspeed": "fast"}, {"maxspeed": "signals"}):
        read_road({"highway": "primary", "oneway": "yes"} | tags, report)
    assert report == {
        "maxspeed_read": 1, "maxspeed_unreadable": 1, "maxspeed_imputed": 1,
        "lanes_unreadable": 1, "lanes_imputed": 2, "maxspeed=fast": 1, "lanes=x": 1,
    }  # fmt: skip
