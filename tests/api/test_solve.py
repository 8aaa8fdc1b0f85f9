from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.common.clock import parse_clock
from netroute.timefunctions import constant_functions
from tests.oracles.stored import assert_holds_all
from tests.oracles.towns import Town, stops_at

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module")
def street():
    town = Town()
    town.way((0, 0), (9000, 0))
    return town.network()


def plan_on(network, stops, **options):
    return nr.plan_tours(stops, network=network, iterations=200, **options)


def test_a_plan_keeps_windows_and_capacity_and_adds_up(town_plan, town_stops):
    visits, legs, summary = town_plan.visits, town_plan.legs, town_plan.summary
    stops = visits[visits["kind"] == "stop"].merge(town_stops[["id", "service"]])
    assert sorted(stops["id"]) == sorted(town_stops["id"][1:])
    for stop in stops.itertuples():
        assert max(stop.arrival_s, parse_clock(stop.earliest or "0")) == pytest.approx(stop.start_s)
        assert stop.start_s <= parse_clock(stop.latest or "24")
        assert stop.departure_s >= stop.start_s + 60 * stop.service - 0.02
    assert visits["load"].max() <= 30
    assert summary["vehicles"] == np.ceil(town_stops["demand"].sum() / 30)
    assert summary["travel_s"] == pytest.approx(legs["travel_s"].sum(), abs=0.1)
    assert legs["distance_m"].tolist() == pytest.approx(
        legs.to_crs(32632).length.tolist(), rel=0.01
    )
    assert (summary["traffic"], summary["legs"]) == ("modelled traffic (weekday)", len(legs))
    assert 0 < summary["proven_legs"] <= len(legs)
    for route in town_plan.routes:
        assert all(a.geometry[-1] == b.geometry[0] for a, b in pairwise(route.legs))


def test_a_van_leaves_late_rather_than_wait():
    stops = pd.DataFrame({"id": ["0", "1"], "type": ["depot", "stop"], "earliest": ["", "14:00"]})
    arcs = nr.VirtualArcs.from_matrices([[0, 600], [600, 0]])
    plan = nr.solve(nr.Problem(stops, None, arcs), iterations=10)
    assert plan.visits["departure_s"][0] == parse_clock("13:50")
    assert (plan.summary["wait_s"], plan.summary["distance_m"]) == (0, None)


def test_each_unserved_stop_has_its_reason_and_the_rest_is_planned(street):
    stops = stops_at(
        (0, 0), (500, 0), (600, 0), (0, 5000), (700, 0), (8000, 0), (8000, 0),
        demand=[0, 6, 7, 1, 11, 1, 1],
        latest=["", "", "", "", "", "08:02", ""],
        earliest=["", "", "", "", "", "", "17:55"],
    )  # fmt: skip
    with pytest.warns(nr.NetrouteWarning, match="5 of 6 stops are unserved"):
        plan = plan_on(street, stops, vehicles=1, capacity=10)
    assert plan.visits["id"].tolist() == ["a", "b", "a"]
    assert {name: reason.split(":")[0] for name, reason in plan.unserved.items()} == {
        "c": "no room found",
        "d": "too far from a road",
        "e": "too heavy",
        "f": "window impossible even alone",
        "g": "window impossible even alone",
    }


@pytest.mark.parametrize("points", [[], [(0, 0)], [(500, 0)], [(500, 9), (500, 9)]], ids=str)
def test_no_stops_one_stop_and_shared_addresses(street, points, tmp_path):
    plan = plan_on(street, stops_at((0, 0), *points))
    assert (plan.summary["served"], plan.summary["vehicles"]) == (len(points), min(len(points), 1))
    plan.save(tmp_path)
    assert nr.Plan.load(tmp_path / "plan.json").summary == plan.summary


def test_a_night_shift_runs_past_midnight_and_loads_first(street, tmp_path):
    hours = {"earliest": ["22:00", "23:00", "00:50"], "latest": ["03:00", "01:00", "01:00"]}
    plan = plan_on(street, stops_at((0, 0), (500, 0), (900, 0), service=[20, 5, 5], **hours))
    visits = plan.visits.set_index("id")
    assert parse_clock("00:50 +1") <= visits.loc["c", "start_s"] <= parse_clock("01:00 +1")
    assert (visits["departure_s"] - visits["start_s"])["a"].tolist() == pytest.approx([1200, 1200])
    plan.save(tmp_path)
    assert " +1," in (tmp_path / "schedule.csv").read_text("utf-8")


def hopeful_arcs(network, stops):
    """Arcs that promise 40 s less than the roads take, as rounding might by a second."""
    arcs = nr.virtual_arcs(network, stops)
    arcs.arc_tables[0].functions = constant_functions(
        np.maximum(arcs.matrix("08:00").to_numpy() - 40, 0)
    )
    return arcs


def test_a_stop_that_driving_shows_to_be_late_is_moved_to_another_van(street):
    stops = stops_at((0, 0), (1000, 0), (2000, 0), service=[0, 10, 10])
    exact = nr.virtual_arcs(street, stops)
    second = exact.travel_time("a", "c", "08:00") + 600
    stops["latest"] = ["", "08:04", f"08:{int(second - 20) // 60}:{int(second - 20) % 60:02d}"]
    plan = nr.solve(nr.Problem(stops, None, hopeful_arcs(street, stops)), iterations=100)
    assert (plan.summary["vehicles"], plan.summary["served"]) == (2, 2)
    late = plan.visits.query("kind == 'stop'")
    assert all(late["start_s"] <= late["latest"].map(parse_clock))


def test_a_stop_that_stays_late_is_never_reported_as_served(street):
    stops = stops_at((0, 0), (1000, 0))
    arrival = int(nr.virtual_arcs(street, stops).travel_time("a", "b", "08:00")) - 10
    stops["earliest"] = stops["latest"] = ["", f"08:{arrival // 60:02d}:{arrival % 60:02d}"]
    with pytest.warns(nr.NetrouteWarning, match="unserved: b"):
        plan = nr.solve(nr.Problem(stops, None, hopeful_arcs(street, stops)), iterations=100)
    assert plan.routes == []
    assert plan.unserved["b"].startswith("dropped: ")
    assert plan.unserved["b"].endswith("broke a rule (late)")


def test_a_subset_of_the_stops_reuses_the_arcs(town_stops, town_arcs):
    plan = nr.solve(nr.Problem(town_stops.iloc[[5, 0, 9]], None, town_arcs), iterations=100)
    assert set(plan.visits["id"]) == {"a", "f", "j"}
    for leg in plan.legs.itertuples():
        expected = town_arcs.travel_time(leg.origin, leg.destination, leg.departure_s)
        assert leg.travel_s == pytest.approx(expected, abs=3)


@pytest.mark.parametrize(
    ("columns", "options", "message"),
    [
        ({"type": ["stop", "stop"]}, {}, "no depot"),
        ({"lat": [46, 45]}, {}, "The depot 'a' .* too far from a road"),
        ({"lat": [45, 11], "lon": [11, 45]}, {}, "Off the map: 'b'. .* lat and lon swapped"),
        ({}, {"traffic": 7}, "traffic must be a netroute.Traffic"),
        ({}, {"capacity": -1}, "capacity must be a number above 0"),
        ({}, {"vehicles": 1.5}, "vehicles must be a whole number"),
        ({}, {"time_limit": 1}, "not both"),
        ({}, {"objective": "travle"}, "Did you mean 'travel'"),
        ({}, {"place": "Padova"}, "either a network or a place"),
    ],
)
def test_what_cannot_be_planned_is_refused(street, columns, options, message):
    with pytest.raises(nr.InputError, match=message):
        plan_on(street, stops_at((0, 0), (500, 0), **columns), **options)


def test_a_capacity_without_demands_is_warned_of(street):
    stops = stops_at((0, 0), (500, 0), bulk=[0, 80], pickup_address=["", "Via Roma 1"])
    with pytest.warns(nr.NetrouteWarning) as said:
        plan_on(street, stops, capacity=10)
    assert "no stop has a demand. If 'bulk' holds it" in str(said[-1].message)


@pytest.mark.parametrize("name", ["plan-v1.json", "plan-v2.json", "plan-v3.json"])
def test_a_stored_plan_opens_whole(name):
    plan = nr.Plan.load(FIXTURES / name)
    assert_holds_all(plan, FIXTURES / name)
    assert (plan.summary["served"], list(plan.unserved)) == (2, ["d"])


def test_a_version_1_plans_note_does_not_become_a_rule(tmp_path):
    text = (FIXTURES / "plan-v1.json").read_text("utf-8").replace('"phone"', '"pin_position"')
    (tmp_path / "plan.json").write_text(text)
    assert nr.Plan.load(tmp_path / "plan.json").stops["stop_pin_position"][1] == "007"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "not a netroute-plan"),
        ('{"format": "netroute-plan", "version": 99}', "Upgrade"),
    ],
)
def test_other_files_are_not_taken_for_plans(tmp_path, text, message):
    (tmp_path / "plan.json").write_text(text)
    with pytest.raises(nr.InputError, match=message):
        nr.Plan.load(tmp_path / "plan.json")


def test_solve_names_a_wrong_first_argument(town_stops):
    with pytest.raises(nr.InputError, match=r"problem must be a netroute\.Problem"):
        nr.solve(town_stops)
