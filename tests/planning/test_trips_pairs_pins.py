"""Trips, pairs, pins and fair days, each on a day small enough to see the answer."""

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.common.clock import parse_clock
from tests.cli.test_commands import run
from tests.oracles.towns import Town, metres, random_stops, stops_at
from tests.planning.test_rules import plan_for, routes_of

pytestmark = pytest.mark.filterwarnings("ignore:.*stops are unserved")

PAIR = [
    {"id": "from", "at": 9, "pair": "x", "pickup": 5},
    {"id": "to", "at": 3, "pair": "x", "demand": 5},
]
VAN = [{"id": "van"}]


def line(count, **columns):
    return [{"id": f"s{k}", "at": k, **columns} for k in range(1, count + 1)]


def test_a_van_reloads_and_waits_for_the_release():
    stops = [
        {"id": "a", "at": 5, "demand": 2, "latest": "08:10"},
        {"id": "b", "at": 7, "demand": 2, "release_time": "09:00"},
    ]
    plan = plan_for(stops, [{"id": "van", "capacity": 2, "max_trips": 2, "reload_minutes": 20}])
    assert routes_of(plan) == {"van": "D a D b D"}
    assert plan.routes[0].visits[2].departure_s == parse_clock("09:20")
    assert plan.visits["load"].tolist() == [2, 0, 2, 0, 0]


def test_a_pairs_goods_ride_from_stop_to_stop():
    plan = plan_for([*PAIR, {"id": "a", "at": 6, "demand": 4}], [{"id": "van", "capacity": 5}])
    assert routes_of(plan) == {"van": "D a from to D"}
    assert plan.visits["load"].tolist() == [4, 0, 5, 0, 0]


def test_pins_choose_the_vehicle_and_the_place():
    stops = line(4)
    stops[3] |= {"pin_position": "first"}
    stops[2] |= {"pin_position": "last", "pin_vehicle": "van-3"}
    assert routes_of(plan_for(stops, nr.Fleet(vehicles=3))) in (
        {"van-3": "D s4 s2 s1 s3 D"},
        {"van-3": "D s4 s1 s2 s3 D"},
    )


def test_a_route_may_start_at_its_first_stop(tmp_path):
    plan = plan_for(line(3), [{"id": "van", "start": "none"}])
    assert (routes_of(plan), plan.summary["travel_s"]) == ({"van": "s3 s2 s1 D"}, 180)


def test_max_stops_calls_for_more_vehicles():
    plan = plan_for(line(5), [{"id": "van", "count": 9, "max_stops": 2}])
    assert sorted(len(route.stops) for route in plan.routes) == [1, 2, 2]


def test_a_stop_is_skipped_where_that_is_cheaper():
    stops = [{"id": "near", "at": 2, "skip_cost": 5}, {"id": "far", "at": 30, "skip_cost": 50}]
    plan = plan_for(stops, [{"id": "van", "km_cost": 1}], objective="cost")
    assert (plan.summary["cost"], plan.summary["skip_cost"]) == (4, 50)
    assert plan.unserved["far"].startswith("skipped")
    with pytest.warns(nr.NetrouteWarning, match="only under the objective cost"):
        assert plan_for(stops, VAN).unserved == {}


@pytest.mark.parametrize(
    ("stops", "reasons"),
    [
        ([PAIR[0], PAIR[1] | {"skills": "lift"}], ["paired with to", "no such skill"]),
        ([PAIR[0], PAIR[1] | {"latest": "08:10"}], ["cannot reach to in time", "paired with from"]),
        (line(1, release_time="19:00"), ["released too late"]),
    ],
)
def test_each_rule_has_its_reason(stops, reasons):
    found = plan_for(stops, VAN).unserved.values()
    assert all(reason in text for reason, text in zip(reasons, found, strict=True))


@pytest.mark.parametrize(
    ("stops", "message"),
    [
        (PAIR[:1], "'x', in the row of 'from': a pair needs two rows"),
        ([PAIR[0], PAIR[1] | {"demand": 4}], "'from', 'to': its pickup and its demand differ"),
        ([PAIR[0], PAIR[1] | {"pin_position": "first"}], "delivery before the pickup"),
        ([PAIR[0] | {"pin_vehicle": "van-1"}, PAIR[1] | {"pin_vehicle": "van-2"}], "two vehicles"),
        (line(1, pin_vehicle="van-3"), "'s1', pin_vehicle 'van-3' is not in the fleet"),
        (line(1, pin_vehicle="van", skills="lift"), "lacks the skill lift"),
        (line(2, pin_vehicle="van-1", pin_position="first"), "'s1', 's2' can be first on van-1"),
        (line(1, pin_position="second"), "'second' is not first or last"),
    ],
)
def test_contradictions_name_their_rows(stops, message):
    with pytest.raises(nr.InputError, match=message):
        plan_for(stops, [{"id": "van", "count": 2}])


@pytest.mark.parametrize(
    ("stops", "options", "message"),
    [
        (PAIR, {"method": "genetic"}, "genetic cannot plan with pair"),
        (line(1), {"method": "tabu", "objective": "workday"}, "the objective workday"),
        (line(1), {"balance": True}, "limited fleet"),
    ],
)
def test_what_a_method_cannot_do_is_refused_by_name(stops, options, message):
    with pytest.raises(nr.InputError, match=message):
        plan_for(stops, nr.Fleet(), **options)


@pytest.mark.parametrize(
    ("rule", "limits", "calls", "kinds"),
    [
        ({}, {}, "to from a", ["pair", "pair"]),
        ({}, {}, "from D to a", ["pair", "pair"]),
        ({"pin_position": "first"}, {"max_stops": 2}, "from to a", ["pin", "max_stops"]),
        ({}, {"max_trips": 1}, "from to D a", ["max_trips"]),
        ({"release_time": "09:00"}, {}, "a from to", ["release"]),
    ],
)
def test_evaluate_finds_the_broken_rule(rule, limits, calls, kinds):
    stops = pd.DataFrame([{"id": "D", "type": "depot"}, *PAIR, {"id": "a", **rule}]).drop(
        columns="at"
    )
    arcs = nr.VirtualArcs.from_matrices(60 * (1 - np.eye(4)), ids=stops["id"])
    schedule = pd.DataFrame({"vehicle": "van", "id": f"D {calls} D".split(), "departure": "08:00"})
    fleet = pd.DataFrame([{"id": "van", **limits}])
    found = nr.evaluate(schedule, stops=stops, fleet=fleet, arcs=arcs).violations
    assert [violation.kind for violation in found] == kinds


def test_balance_uses_every_vehicle_and_evens_out_the_days(town):
    stops = random_stops(2, 31, 8).drop(columns=["earliest", "latest"])
    plan = nr.plan_tours(stops, network=town, vehicles=3, balance=True, iterations=2000)
    days = sorted(route.duration_s for route in plan.routes)
    assert (len(days), days[-1] < 1.2 * days[0]) == (3, True)


def test_an_address_is_visited_once_and_parked_at_once(town):
    points = [(0, 0), *[(450, 5), (750, 5), (1350, 5)] * 3]
    plan = nr.plan_tours(
        stops_at(*points, service=2, parking_minutes=4), network=town, iterations=300
    )
    stops = plan.routes[0].stops
    assert [visit.parking_s for visit in stops] == [240, None, None] * 3
    assert stops[2].departure_s - stops[0].arrival_s == pytest.approx(600, abs=0.1)


@pytest.mark.parametrize(("side", "end"), [("right", (600, 0)), ("left", (0, 0))])
def test_a_kerb_side_stop_is_reached_and_left_on_its_own_side(side, end, tmp_path):
    town = Town()
    town.way((0, 0), (600, 0), (600, 300), (0, 300), (0, 0))
    stops_at((300, 300), (300, -8)).to_csv(tmp_path / "stops.csv", index=False)
    files = [
        tmp_path / "stops.csv",
        "--network",
        town.write(tmp_path / "map.osm"),
        "--out",
        tmp_path,
    ]
    run("plan", *files, "--kerb-side", "--drive-on", side, "--iterations", 10)
    there, back = (
        metres(leg.geometry) for leg in nr.Plan.load(tmp_path / "plan.json").routes[0].legs
    )
    assert (there[-2], back[1]) == ((600 - end[0], 0), end)


def test_workday_leaves_shortly_before_the_window_and_keeps_a_margin(town):
    windows = {"earliest": ["", "", "14:00"], "latest": ["", "11:00", "15:00"]}
    stops = stops_at((0, 0), (2100, 2100), (2100, 1500), **windows)
    options = {"network": town, "vehicles": 1, "iterations": 50}
    plans = [nr.plan_tours(stops, objective=o, **options) for o in (None, "duration")]
    workday, duration = (plan.routes[0].stops[0] for plan in plans)
    assert duration.on_time < 0.7 < 0.9 <= workday.on_time
    assert workday.arrival_s > parse_clock("10:45")
    assert plans[0].settings.search.settings.objective == "workday"


def test_every_output_takes_all_the_rules(town, tmp_path):
    stops = random_stops(3, 12, 8).assign(pair="", pickup=0, parking_minutes=1)
    stops.loc[1:2, ["pair", "demand", "pickup"]] = [["p", 0, 4], ["p", 4, 0]]
    stops.loc[1:2, ["earliest", "latest"]] = ""
    fleet = pd.DataFrame(
        [
            {"id": "van", "capacity": 12, "max_trips": 5},
            {"id": "bike", "start": "none", "end": "none", "max_stops": 1},
        ]
    )
    stops["pin_vehicle"] = np.where(stops.index == 5, "bike", "")
    plan = nr.plan_tours(stops, network=town, fleet=fleet, iterations=300)
    plan.save(tmp_path)
    plan.export(tmp_path)
    assert "Reload at" in (tmp_path / "drivers.html").read_text("utf-8")
    for source in (tmp_path / "plan.json", tmp_path / "schedule.csv"):
        evaluation = nr.evaluate(source, stops=stops, fleet=fleet, network=town, days=50)
        assert (evaluation.violations, routes_of(evaluation.plan)) == ([], routes_of(plan))
