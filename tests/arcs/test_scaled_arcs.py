"""Large jobs, made small: with the threshold at 0, every plan searches on scaled arcs."""

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.arcs.build import Conditions, build_arcs
from netroute.arcs.filling import limits
from netroute.common.workers import Workers
from netroute.planning import planner
from netroute.solver.settings import SearchSettings
from tests.oracles.towns import random_stops
from tests.routing.test_restrictions import box

STOPS = nr.read_stops(random_stops(seed=5, count=60, size=8))
SEARCH = {"capacity": 60, "iterations": 3000}


@pytest.fixture(autouse=True)
def _all_jobs_are_large(monkeypatch):
    monkeypatch.setattr(limits, "MOST_STOPS_ON_WHOLE_ARCS", 0)


@pytest.fixture(scope="module")
def full(town):
    return nr.virtual_arcs(town, STOPS)


def scaled_arcs(town, traffic=None):
    conditions = Conditions(
        town, traffic or nr.Traffic(), "robust", nr.Fleet().profiles, (0, 86400)
    )
    return build_arcs(STOPS, conditions, Workers())


def with_windows(stops):
    opens = 8 + np.arange(len(stops)) % 6
    hours = {"earliest": [f"{h}:00" for h in opens], "latest": [f"{h}:20" for h in opens]}
    table = pd.DataFrame(stops.drop(columns="geometry")).assign(**hours)
    table.loc[0, ["earliest", "latest"]] = "07:00", "18:00"
    return table


@pytest.mark.parametrize("at", ["03:00", "08:15", "12:00", "17:30"])
def test_scaled_arcs_are_close_to_the_full_arcs(town, full, at):
    arcs = scaled_arcs(town)
    found, true = arcs.matrix(at).to_numpy(), full.matrix(at).to_numpy()
    errors = np.abs(found - true) / np.maximum(true, 1)
    nearest = np.take_along_axis(errors, true.argsort(axis=1)[:, 1:6], axis=1)
    assert nearest.mean() < 0.015
    assert errors[0].mean() < 0.015
    assert errors.mean() < 0.015


@pytest.mark.parametrize(
    "options", [{}, {"objective": "vehicles"}, {"service_level": 0.9}, {"risk": 1}]
)
def test_a_plan_on_scaled_arcs_is_driven_exactly_and_keeps_its_windows(town, full, options):
    stops = with_windows(STOPS)
    plan = nr.plan_tours(stops, network=town, **SEARCH, **options)
    assert plan.arcs.is_scaled
    checked = nr.evaluate(plan, arcs=full)
    assert (plan.unserved, checked.violations) == ({}, [])
    for leg in plan.legs.itertuples():
        path = full.path(leg.origin, leg.destination, leg.departure_s)
        assert leg.travel_s == pytest.approx(path.arrival_s - path.departure_s, abs=0.05)


def test_no_stop_is_dropped_when_the_searches_of_mending_leave_faults(town, monkeypatch):
    monkeypatch.setattr(planner, "_ROUNDS", ())
    arcs = scaled_arcs(town)
    arcs.arc_tables[0].correct([], -0.15)  # Too short, so that the first routes are late.
    problem = nr.Problem(with_windows(STOPS), nr.Fleet(capacity=60), arcs)
    assert nr.solve(problem, objective="vehicles", iterations=3000).unserved == {}


def test_a_plan_on_scaled_arcs_is_about_as_short(town, full):
    options = {"objective": "travel", "iterations": 20_000}
    plan = nr.plan_tours(STOPS, network=town, capacity=60, **options)
    reference = nr.solve(nr.Problem(STOPS, nr.Fleet(capacity=60), full), **options)
    assert plan.summary["travel_s"] < 1.03 * reference.summary["travel_s"]


def test_closed_zones_limits_and_stops_off_the_map_hold(town):
    stops = pd.DataFrame(STOPS.drop(columns="geometry"))
    stops.loc[9, "lat"] += 0.2
    zone = nr.Zone(STOPS.geometry[3].buffer(0.001), "07:00-11:00")
    fleet = pd.DataFrame({"id": ["van"], "count": [20], "max_km": [9], "max_hours": [2]})
    traffic = nr.Traffic(zones=[zone])
    problem = nr.Problem(stops, fleet, nr.virtual_arcs(town, stops, traffic, fleet=fleet))
    with pytest.warns(nr.NetrouteWarning, match="of 59 stops are unserved"):
        plan, on_full_arcs = (
            nr.plan_tours(stops, network=town, fleet=fleet, traffic=traffic, iterations=3000),
            nr.solve(problem, iterations=3000),
        )
    assert stops["id"][9] in plan.unserved
    assert plan.unserved.keys() == on_full_arcs.unserved.keys()
    assert {violation.kind for violation in nr.evaluate(plan).violations} <= {"unserved"}


def test_scaled_arcs_go_round_a_closed_zone_only_while_it_is_closed(town, full):
    traffic = nr.Traffic(zones=[nr.Zone(box(500, 500, 1600, 1600), "07:00-11:00")])
    scaled, whole = scaled_arcs(town, traffic), nr.virtual_arcs(town, STOPS, traffic)
    outside = [name for name in scaled.ids if name not in whole.arc_tables[0].closed]
    for at, least_detour in (("09:00", 0.03), ("13:00", -0.001)):
        found, true, usual = (
            arcs.matrix(at).loc[outside, outside].to_numpy() + 1 for arcs in (scaled, whole, full)
        )
        drives = true < 3600  # Full arcs wait for the zone if it is the only way to a stop.
        assert drives.mean() > 0.9
        assert np.mean(true[drives] / usual[drives] - 1) > least_detour
        assert np.mean(np.abs(found / true - 1)[drives]) < 0.01


@pytest.mark.filterwarnings("ignore:.*are unserved", "ignore:The depot .* lies in a zone")
def test_a_depot_in_a_closed_zone_costs_no_stops(town):
    stops = STOPS
    zone = nr.Zone(stops.geometry[0].buffer(0.004), "08:00-10:00; 11:30-19:00")
    traffic, fleet = nr.Traffic(zones=[zone]), nr.Fleet(capacity=100)
    arcs = nr.virtual_arcs(town, stops, traffic)
    on_whole = nr.solve(nr.Problem(stops, fleet, arcs), iterations=3000).summary
    own = nr.plan_tours(stops, network=town, traffic=traffic, fleet=fleet, iterations=3000).summary
    assert own["served"] == on_whole["served"] > 20
    assert own["vehicles"] <= on_whole["vehicles"] + 1


def test_compare_and_replan_work_on_scaled_arcs(town):
    plan = nr.plan_tours(with_windows(STOPS), network=town, **SEARCH)
    order = {"type": "order", "id": "new", "lat": 45.004, "lon": 11.004}
    later = nr.replan(plan, "09:10", [order], iterations=1000)
    assert (later.summary["served"], later.unserved) == (60, {})
    problem = nr.Problem(with_windows(STOPS), nr.Fleet(capacity=60), plan.arcs)
    summary = nr.compare(problem, iterations=1000).summary
    assert (summary["time_dependent"]["served"], summary["time_dependent"]["late_stops"]) == (59, 0)


def test_a_replanning_without_events_moves_no_stop_of_a_plan_made_on_scaled_arcs(town):
    plan = nr.plan_tours(with_windows(STOPS), network=town, objective="vehicles", **SEARCH)
    later = nr.replan(plan, "09:10", [], iterations=1)
    assert [{v.id for v in route.stops} for route in later.routes] == [
        {v.id for v in route.stops} for route in plan.routes
    ]


def test_scaled_arcs_are_not_saved_as_if_they_were_arcs(town, tmp_path):
    with pytest.raises(nr.InputError, match="only for its hours"):
        nr.plan_tours(STOPS, network=town, **SEARCH).arcs.save(tmp_path / "arcs.npz")


def test_the_default_search_grows_with_the_stops():
    seconds = [SearchSettings().for_stops(count).seconds for count in (100, 1000, 10_000)]
    assert seconds == [10, 12, 120]
    assert SearchSettings(time_limit=3).for_stops(10_000).seconds == 3
