import json
from copy import deepcopy

import pytest

import netroute as nr
from tests.oracles import day_checker as checker
from tests.oracles.days import random_day, random_day_with_trips

pytestmark = pytest.mark.filterwarnings("ignore:.*(stops are unserved|capacity limits nothing)")

SMALLEST = 150


def planned(day, iterations, method="macs"):
    problem = nr.Problem(day.stop_table(), day.fleet_table(), day.arcs())
    return nr.solve(
        problem, method=method, objective=day.objective, iterations=iterations, threads=1
    )


def make_day(seed, count):
    return random_day_with_trips(seed, count) if seed % 3 else random_day(seed, count)


@pytest.mark.parametrize("seed", range(SMALLEST))
def test_the_smallest_days_match_brute_force(seed):
    day = make_day(seed, 3 + seed // 3 % (2 if seed % 3 else 3))
    plan = planned(day, 2000)
    assert list(checker.faults(day, json.loads(plan.to_json()))) == []
    total = plan.summary
    costs = {"cost": total.get("cost", 0), "duration": total["duration_s"] / 60}
    parking = sum(visit.parking_s or 0 for route in plan.routes for visit in route.stops)
    travel = (total["travel_s"] + parking) / 60
    costs["workday"] = costs["duration"] + travel
    cost = costs.get(day.objective, travel)
    *counts, cost = checker.score(day, plan.unserved, total["vehicles"], cost)
    *best_counts, best_cost = checker.best_score(day)
    if day.factors is None:
        assert (counts, cost) == (best_counts, pytest.approx(best_cost, abs=0.02))
    else:  # Whole minutes may miss the best leaving time, and plans trade 1% of travel for time.
        share = 1 if day.objective in costs else 1.01
        assert (counts, cost) <= (best_counts, share * best_cost + 0.02)


@pytest.mark.parametrize("seed", range(SMALLEST, 1000))
@pytest.mark.sweep
def test_no_plan_breaks_a_rule(seed):
    day = make_day(seed, 6 + seed % 29)
    plan = planned(day, 100)
    assert list(checker.faults(day, json.loads(plan.to_json()))) == []
    assert nr.evaluate(plan, arcs=day.arcs()).violations == []


@pytest.mark.parametrize("seed", range(SMALLEST, SMALLEST + 20))
def test_genetic_keeps_every_rule_too(seed):
    day = random_day(seed, 6 + seed % 10)
    assert list(checker.faults(day, json.loads(planned(day, 600, "genetic").to_json()))) == []


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda kind, stop: setattr(kind, "max_minutes", 1), "too long a day"),
        (lambda kind, stop: setattr(kind, "max_km", -1), "distance"),
        (lambda kind, stop: setattr(kind, "capacity", [-1, -1]), "load"),
        (lambda kind, stop: setattr(kind, "latest", 0), "shift"),
        (lambda kind, stop: setattr(kind, "rest", (0, 1, 3000)), "break"),
        (lambda kind, stop: setattr(kind, "count", 0), "too many"),
        (lambda kind, stop: setattr(stop, "windows", [(0, 1)]), "outside its windows"),
        (lambda kind, stop: setattr(stop, "skills", {"wings"}), "skills"),
        (lambda kind, stop: setattr(stop, "service", 999), "out of order"),
        (lambda kind, stop: setattr(stop, "parking", 999), "out of order"),
        (lambda kind, stop: setattr(stop, "release", 9999), "before the release"),
        (lambda kind, stop: setattr(stop, "partner", "nobody"), "a pair"),
        (lambda kind, stop: setattr(kind, "max_stops", 0), "a count"),
        (lambda kind, stop: setattr(kind, "max_trips", 0), "a count"),
    ],
)
def test_the_checker_sees_each_kind_of_fault(change, fault):
    day = random_day(200, 12)
    plan, stricter = json.loads(planned(day, 100).to_json()), deepcopy(day)
    route = plan["routes"][0]
    change(stricter.vehicles[route["vehicle"][:2]], stricter.stops[route["visits"][1]["id"]])
    assert fault in " ".join(checker.faults(stricter, plan))
