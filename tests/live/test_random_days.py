"""Days that mix all rules, planned on roads and re-planned twice. RANDOM_DAYS sets how many."""

import json
import os

import numpy as np
import pytest

import netroute as nr
from tests.oracles import road_days

pytestmark = pytest.mark.filterwarnings("ignore::netroute.NetrouteWarning")

QUICK = {"iterations": 100, "threads": 1}


@pytest.fixture(scope="module")
def network():
    return road_days.two_way_town().network()


def planned(day, network, balance=False):
    stops, fleet = road_days.stop_table(day), day.fleet_table()
    return nr.plan_tours(
        stops, network=network, fleet=fleet, objective=day.objective, balance=balance, **QUICK
    )


def random_moment(random, plan, since):
    """In a leg or in a visit, as they come."""
    times = [t for r in plan.routes for v in r.visits for t in (v.arrival_s, v.departure_s)]
    ahead = sorted(time for time in times if time > since)[:12]
    return round(random.choice(ahead or [since]) + random.uniform(1, 90))


@pytest.mark.parametrize("seed", range(int(os.environ.get("RANDOM_DAYS", 60))))
@pytest.mark.sweep
def test_no_replanning_breaks_a_rule(seed, network):
    day, random = road_days.random_road_day(seed, 6 + seed % 11), np.random.default_rng(seed)
    plan = planned(day, network, balance=seed % 7 == 0)
    before, now = json.loads(plan.to_json()), 60 * min(v.earliest for v in day.vehicles.values())
    assert list(road_days.faults(day, before)) == []
    for step in range(2):
        now = random_moment(random, plan, now)
        events = [{"type": "cancel", "id": str(random.choice(list(day.stops)))}]
        events += [road_days.add_order(day, random, f"n{step}{k}") for k in range(2)]
        plan = nr.replan(plan, now, events, **QUICK)
        after = json.loads(plan.to_json())
        assert list(road_days.faults(day, after, before, now)) == []
        before = after


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda day, kind, stop: setattr(kind, "max_minutes", 0), "too long a day"),
        (lambda day, kind, stop: setattr(kind, "max_km", 0), "too far"),
        (lambda day, kind, stop: setattr(kind, "max_trips", 0), "too many trips"),
        (lambda day, kind, stop: setattr(kind, "max_stops", 0), "a count"),
        (lambda day, kind, stop: setattr(kind, "capacity", [-1, -1]), "load"),
        (lambda day, kind, stop: setattr(kind, "latest", 0), "shift"),
        (lambda day, kind, stop: setattr(kind, "rest", (3000, 0, 0)), "without a break"),
        (lambda day, kind, stop: setattr(stop, "windows", [(0, 1)]), "outside its windows"),
        (lambda day, kind, stop: setattr(stop, "service", 999), "out of order"),
        (lambda day, kind, stop: setattr(stop, "release", 9999), "before the release"),
        (lambda day, kind, stop: day.kerb_side.update(day.stops), "across the road"),
    ],
)
def test_the_checker_sees_each_kind_of_fault(change, fault, network):
    day = road_days.random_road_day(2, 14)
    plan = json.loads(planned(day, network).to_json())
    route = next(route for route in plan["routes"] if route["visits"][0]["kind"] == "depot")
    change(day, day.vehicles[route["vehicle"][:2]], day.stops[route["visits"][1]["id"]])
    assert fault in " ".join(road_days.faults(day, plan))
