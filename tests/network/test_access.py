"""Who may drive a street of 1 km that has some tags, when there is a way of 3 km round it."""

import datetime

import pandas as pd
import pytest

import netroute as nr
from netroute.network.rules.measures import parse_metres, parse_tonnes
from tests.oracles.towns import Town, stops_at

SIZES = ["height_m", "width_m", "length_m", "weight_t", "avoid"]
VEHICLES = {
    "van": (2.6, 2.0, 6, 3.5, ""),
    "lorry": (3.9, 2.5, 10, 18, ""),
    "thrifty": (None, None, None, None, "tolls; unpaved; motorways"),
}


def tags_of(text):
    return dict(pair.split("=", 1) for pair in text.split(" | ") if pair)


def town_with(way="", node="", turn=""):
    town = Town()
    approach = town.way((-300, 0), (0, 0))
    street = town.way((0, 0), (500, 0), (1000, 0), **tags_of(way))
    town.way((1000, 0), (1300, 0))
    town.way((0, 0), (0, 1000), (1000, 1000), (1000, 0))
    town.node((500, 0), **tags_of(node))
    if turn:
        town.restrict("", approach, (0, 0), street)
        town.relations[0] = ({"type": "restriction"} | tags_of(turn), town.relations[0][1])
    return town


def arcs_on(town, vehicle="van", day="weekday", ends=((-200, 0), (1200, 0)), **traffic):
    fleet = pd.DataFrame([VEHICLES[vehicle]], columns=SIZES)
    return nr.virtual_arcs(
        town.network(), stops_at(*ends), nr.Traffic(day=day, **traffic), fleet=fleet, threads=1
    )


def goes_through(town, vehicle="van", at="08:30", day="weekday", back=False, **traffic):
    metres = arcs_on(town, vehicle, day, **traffic).matrix(at, "distance").to_numpy()
    return metres[int(back), 1 - back] < 2000


@pytest.mark.parametrize(
    ("tags", "van", "lorry"),
    [
        ("goods=no", False, True),
        ("motor_vehicle=no | goods=yes", True, False),
        ("access=no | hgv=designated", False, True),
        ("motor_vehicle=no | motorcar=yes", True, False),
        ("motorcar=no | hgv=yes", False, True),
        ("vehicle:forward=no | hgv=yes", False, True),
        ("access:conditional=no @ (07:00-10:00) | goods=yes", True, False),
        ("oneway=-1 | oneway:hgv=no", False, True),
        ("smoothness=impassable", False, False),
        ("4wd_only=yes", False, False),
        ("maxheight=below_default", True, False),
        ("maxheight=14.5'", True, True),
        ("maxwidth=2.3", True, False),
        ("maxlength=5", False, False),
        ("maxweight=7.5 | maxweight:hgv=none", True, True),
        ("maxweight=heavy", True, False),
        ("maxweight:conditional=7.5 @ (06:00-09:00)", True, False),
        ("maxweight=7.5 | maxweight:conditional=none @ destination", True, False),
        ("vehicle=no | vehicle:conditional=yes @ (06:00-11:00) AND (weight<7.5)", True, False),
        ("vehicle:conditional=no @ (length>8); yes @ (20:00-22:00)", True, False),
        ("vehicle:conditional=no @ (Sep-Jun Mo-Fr 08:00-09:00)", False, False),
        ("vehicle=no | vehicle:conditional=yes @ (Sep-Jun)", False, False),
        ("vehicle:conditional=no @ (2015 Jan 01-2015 Mar 01)", True, True),
        (f"vehicle:conditional=no @ (2020-{datetime.date.today().year + 1})", False, False),
        (f"vehicle:conditional=no @ ({datetime.date.today().year + 2})", True, True),
        ("vehicle:conditional=no @ (2018 May-2018 Oct)", True, True),
        ("vehicle:conditional=no @ (Jul 14)", True, True),
        ("vehicle:conditional=no @ (Dec 01-Dec 24)", True, True),
        ("vehicle:conditional=no @ (Mo-Fr 07:30-08:15; SH Mo-Fr off)", True, True),
        ("vehicle:conditional=no @ (Mo-Fr 07:30-09:00; SH Mo-Fr off)", False, False),
        ("vehicle:conditional=no @ ((sunset+01:00)-(sunrise-01:00))", True, True),
        ('vehicle:conditional=no @ (Mo-Fr 07:00-08:00 "school days")', True, True),
        ('vehicle:conditional=no @ (Mo-Fr 08:00-09:00 "school days")', False, False),
        ("vehicle:conditional=no @ (axleload>10)", True, False),
        ("vehicle:conditional=no @ (wheels>4)", True, False),
        ("vehicle:conditional=no @ (axles>2)", True, True),
        ("vehicle:conditional=no @ (occupants<2)", False, False),
        ("access:conditional=no @ flood", True, True),
        ("access:conditional=no @ events", True, True),
        ("access:conditional=no @ (when the king passes)", False, False),
        ("vehicle:conditional=no @ (Su,PH)", True, True),
        ("vehicle:conditional=no @ (mo - fr 7.00-10.00,Sa 07:00-14:00)", False, False),
        ("vehicle:conditional=no @ (Mo-Fr 10:00-12:00; Sa 08:00-09:00)", True, True),
        ("vehicle:conditional=no @ snow", True, True),
        ("vehicle=no | vehicle:conditional=yes @ dry", False, False),
        ("hgv:conditional=no @ hazmat", True, True),
        ("hov=designated | hov:minimum=2", False, False),
        ("hov=designated | hov:lanes=designated|yes", True, True),
        ("hov:conditional=designated @ (07:00-09:00)", False, False),
        ("hov:conditional=designated @ (16:00-19:00)", True, True),
        ("maxheight:lanes=3.2|3.2", True, False),
        ("maxheight:lanes=3.2|4.5", True, True),
        ("maxheight:lanes=3.2|", True, True),
        ("maxwidth:lanes:forward=2.2|2.3", True, False),
        ("hgv:lanes=no|no", True, False),
        ("hgv:lanes=no|yes", True, True),
        ("maxaxleload=8", True, False),
        ("opening_hours=10:00-18:00", False, False),
    ],
)
def test_the_most_specific_tag_of_a_way_wins(tags, van, lorry):
    town = town_with(way=tags)
    assert (goes_through(town, "van"), goes_through(town, "lorry")) == (van, lorry)


@pytest.mark.parametrize(
    ("tags", "van", "lorry"),
    [
        ("access=no", False, False),
        ("highway=crossing | access=no", True, True),
        ("barrier=kerb | kerb=raised", False, False),
        ("barrier=gate | locked=yes | access=permissive", False, False),
        ("barrier=bollard | access=yes", False, False),
        ("barrier=gate | opening_hours=Mo-Su 18:00-20:00", False, False),
        ("barrier=gate | opening_hours=08:00-19:00", True, True),
        ("barrier=gate | opening_hours=ask the porter", True, True),
        ("amenity=fuel | opening_hours=18:00-20:00", True, True),
        ("barrier=bollard | goods=yes", True, False),
        ("barrier=height_restrictor", False, False),
        ("barrier=height_restrictor | maxheight=3", True, False),
        ("barrier=gate | hgv:conditional=no @ (08:00-09:00)", True, False),
    ],
)
def test_the_most_specific_tag_of_a_node_wins(tags, van, lorry):
    town = town_with(node=tags)
    assert (goes_through(town, "van"), goes_through(town, "lorry")) == (van, lorry)


@pytest.mark.parametrize(
    ("tags", "van", "lorry"),
    [
        ("restriction=no_straight_on | except=hgv", False, True),
        ("restriction=no_straight_on | except=psv;motorcar", True, False),
        ("restriction:vehicle=no_straight_on", False, False),
        ("restriction:goods=no_straight_on", False, True),
        ("restriction=no_straight_on | type=restriction:bicycle", True, True),
        ("restriction=no_straight_on | type=restriction:hgv", True, False),
        ("restriction:conditional=no_straight_on @ (weight>7.5)", True, False),
        ("restriction:conditional=no_straight_on @ (08:00-09:00)", False, False),
        ("restriction:conditional=no_straight_on @ (16:00-18:00)", True, True),
        ("restriction:conditional=no_straight_on @ wet", True, True),
    ],
)
def test_a_turn_restriction_binds_those_it_names(tags, van, lorry):
    town = town_with(turn=tags)
    assert (goes_through(town, "van"), goes_through(town, "lorry")) == (van, lorry)


@pytest.mark.parametrize(
    "tags",
    [
        "restriction:conditional=no_straight_on @ (Mo-Fr 07:00-09:00)",
        "restriction=no_straight_on"
        " | restriction:conditional=none @ (09:00-07:00; Sa,Su 00:00-24:00)",
        "restriction=no_straight_on | hour_on=07:00 | hour_off=09:00"
        " | day_on=Monday | day_off=Friday",
        "restriction=no_straight_on | hour_on=7;16 | hour_off=9;18:30 | day_on=mo | day_off=fr",
    ],
)
def test_a_turn_ban_with_hours_holds_only_in_them(tags):
    town = town_with(turn=tags)
    found = [goes_through(town, at=at) for at in ("06:50", "07:00", "08:50", "09:00", "11:47")]
    assert found == [True, False, False, True, True]
    assert goes_through(town, at="08:00", day="sunday")
    assert goes_through(town, at="08:00", back=True)


@pytest.mark.parametrize(
    ("when", "holds", "does_not"),
    [
        ("Jul 14", {"date": "2026-07-14"}, {"date": "2026-07-15"}),
        ("2018 May-2018 Oct", {"date": "2018-06-05"}, {"date": "2019-06-05"}),
        ("2018 Jan-2018 Feb", {"date": "2018-02-28"}, {"date": "2018-03-01"}),
        ("2018-05-01 - 2018-10-31", {"date": "2018-06-05"}, {"date": "2018-11-05"}),
        ("Nov-Apr", {"date": "2026-01-13"}, {"date": "2026-07-14"}),
        ("winter", {"date": "2026-01-13"}, {"date": "2026-07-14"}),
        ("We 08:00-12:00", {"date": "2026-07-15"}, {"date": "2026-07-14"}),
        ("PH", {"date": "2026-06-02"}, {"date": "2026-07-14"}),  # The town lies in Italy.
        ("Mo-Fr; PH off", {"date": "2026-06-03"}, {"date": "2026-06-02"}),
        ("(sunset)-(sunrise+01:00)", {"date": "2026-12-22"}, {"date": "2026-06-23"}),
        ("snow", {"weather": "bad"}, {"weather": "good"}),
    ],
)
def test_the_date_and_the_weather_decide(when, holds, does_not):
    banned = town_with(f"vehicle:conditional=no @ ({when})")
    turn = town_with(turn=f"restriction:conditional=no_straight_on @ ({when})")
    invited = town_with(f"vehicle=no | vehicle:conditional=yes @ ({when})")
    assert [goes_through(town, **holds) for town in (banned, turn, invited)] == [0, 0, 1]
    assert [goes_through(town, **does_not) for town in (banned, turn, invited)] == [1, 1, 0]


@pytest.mark.parametrize(
    ("date", "label"),
    [
        ("2026-06-03", "weekday 2026-06-03"),
        (datetime.date(2026, 6, 6), "saturday 2026-06-06"),
        ("2026-06-02", "2026-06-02, as a sunday"),
    ],
)
def test_the_date_sets_the_type_of_day(date, label):
    dated = arcs_on(town_with(), date=date)
    assert dated.summary["traffic"] == f"modelled traffic ({label})"
    plain = arcs_on(town_with(), day=dated.provenance.traffic.day)
    assert dated.matrix("08:15").equals(plain.matrix("08:15"))
    dated.provenance.check_made_for(nr.Traffic(date=date), None)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"date": "03/06/2026"}, "such as 2026-03-21"),
        ({"time_zone": "Lisbon"}, "'Europe/Lisbon'\\?"),
    ],
)
def test_a_bad_date_or_zone_is_refused(settings, message):
    with pytest.raises(nr.InputError, match=message):
        nr.Traffic(**settings)


def road_to_a_farm(tags):
    town = Town()
    town.way((0, 0), (400, 0), (400, 400), (0, 400), (0, 0))
    town.way((400, 0), (1600, 0), **tags_of(tags))
    return arcs_on(town, "lorry", ends=((200, 0), (1500, 0)))


@pytest.mark.parametrize(
    "exemption",
    [
        "hgv:conditional=destination @ (maxweight > 5)",
        "access:conditional=delivery @ (weight>5)",
        "maxweight:destination=none",
    ],
)
def test_deliveries_may_be_exempt_from_a_weight_limit(exemption):
    assert road_to_a_farm(f"maxweight=5 | {exemption}").unreachable == {}
    assert not goes_through(town_with(f"maxweight=5 | {exemption}"), "lorry")


@pytest.mark.parametrize(
    ("tags", "words"), [("maxweight=5", "weight_t 18"), ("maxheight=3", "height_m 3.9")]
)
def test_the_reason_names_the_size_that_bars_a_vehicle(tags, words):
    (reason,) = road_to_a_farm(tags).unreachable.values()
    assert reason.endswith(words)


def test_a_one_way_by_the_hour():
    town = town_with("oneway:conditional=yes @ (Mo-Fr 07:00-10:00)")
    assert goes_through(town)
    assert (goes_through(town, back=True), goes_through(town, at="20:00", back=True)) == (
        False,
        True,
    )


@pytest.mark.parametrize(
    ("hours", "day", "at", "is_closed"),
    [
        ("Mo-Sa 06:00-11:00; Sa 06:00-08:00", "saturday", "09:30", False),
        ("Fr,Sa 22:00-06:00", "sunday", "03:00", True),
        ("Fr,Sa 22:00-06:00", "sunday", "23:00", False),
        ("sunset-sunrise", "weekday", "12:00", False),
        ("sunset-sunrise", "weekday", "17:00", True),
    ],
)
def test_hours_follow_the_specification(hours, day, at, is_closed):
    assert (
        goes_through(town_with(f"vehicle:conditional=no @ ({hours})"), at=at, day=day) != is_closed
    )


@pytest.mark.parametrize(
    "tags",
    [
        {"way": "toll=yes"},
        {"node": "barrier=toll_booth"},
        {"way": "surface=compacted"},
        {"way": "highway=motorway"},
    ],
)
def test_what_a_vehicle_avoids(tags):
    assert (goes_through(town_with(**tags)), goes_through(town_with(**tags), "thrifty")) == (
        True,
        False,
    )


def test_an_unknown_thing_to_avoid_is_refused():
    with pytest.raises(nr.InputError, match="avoid entries must be one of tolls, ferries"):
        nr.Fleet.from_table(pd.DataFrame({"avoid": ["tolls, hills"]}))


def test_a_limit_holds_at_its_node():
    arcs = arcs_on(town_with(node="maxheight=2"), "lorry", ends=((-200, 0), (450, 0)))
    assert arcs.matrix("08:30", "distance").iloc[0, 1] == pytest.approx(650, abs=1)


def test_what_cannot_be_read_is_counted():
    network = town_with("maxheight=low | hgv:conditional=no @ whim; no @ (06:00-08:00)").network()
    counts = ("limits_unreadable", "conditions_unreadable", "conditions_read")
    assert [network.summary[name] for name in counts] == [1, 1, 1]
    assert "taken cautiously: 2." in str(network)


def test_rules_survive_the_cache(tmp_path):
    town = town_with("hgv=destination", "maxheight=3", "restriction:goods=no_straight_on")
    built, cached = (nr.Network.from_file(town.write(tmp_path / "a.osm")).roads for _ in range(2))
    assert (cached.rules, cached.turn_rules) == (built.rules, built.turn_rules)


def test_a_limit_by_the_hour_gives_the_times_of_that_limit():
    def seconds(tags, at):
        return arcs_on(town_with(f"highway=secondary | {tags}")).travel_time("a", "b", at)

    timed = "maxspeed=50 | maxspeed:conditional=30 @ (06:00-19:00); 10 @ wet"
    assert seconds(timed, "12:00") == pytest.approx(seconds("maxspeed=30", "12:00"), rel=0.01)
    assert seconds(timed, "22:00") == pytest.approx(seconds("maxspeed=50", "22:00"), rel=0.01)


def test_mud_is_slow():
    ends = (100, 0), (900, 0)
    paved, mud = (arcs_on(town_with(tags), ends=ends) for tags in ("", "surface=mud"))
    assert (
        mud.travel_time("a", "b", "12:00") > 800 / (10 / 3.6) > paved.travel_time("a", "b", "12:00")
    )


@pytest.mark.parametrize(
    ("text", "metres"),
    [
        ("3.5", 3.5), ("3,5 m", 3.5), ("3.5 meters", 3.5), ("350 cm", 3.5), ("4;3.5", 3.5),
        ("11 ft 6 in", 3.5052), ("11'6\"", 3.5052), ("11.5'", 3.5052), ("11 feet", 3.3528),
        ("low", None), ("0", None),
    ],
)  # fmt: skip
def test_spellings_of_heights(text, metres):
    assert parse_metres(text) == pytest.approx(metres)


@pytest.mark.parametrize(
    ("text", "tonnes"),
    [
        ("7.5", 7.5), ("7,5t", 7.5), ("7.5 tonnes", 7.5), ("7500 kg", 7.5), ("7.500 kg", 7.5),
        ("60,000 lbs", 27.2154), ("10 st", 9.0718), ("10 tons", 9.0718), ("heavy", None),
    ],
)  # fmt: skip
def test_spellings_of_weights(text, tonnes):
    assert parse_tonnes(text) == pytest.approx(tonnes)
