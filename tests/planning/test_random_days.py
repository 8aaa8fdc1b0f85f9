import json
from copy import deepcopy

import pytest

import netroute as nr
from netroute.planning import planner
from netroute.solver import Leeway
from tests.oracles import day_checker as checker
from tests.oracles.days import on_a_grid, random_day, random_day_with_trips, with_rules_of_time
from tests.oracles.tick_search import TICK, best_timing

pytestmark = pytest.mark.filterwarnings("ignore:.*(stops are unserved|capacity limits nothing)")

SMALLEST = 150


def planned(day, iterations, method="macs"):
    problem = nr.Problem(day.stop_table(), day.fleet_table(), day.arcs())
    return nr.solve(
        problem, method=method, objective=day.objective, iterations=iterations, threads=1
    )


def make_day(seed, count):
    return random_day_with_trips(seed, count) if seed % 3 else random_day(seed, count)


def score_of(day, plan):
    total, stops = plan.summary, [visit for route in plan.routes for visit in route.stops]
    travel = (total["travel_s"] + sum(visit.parking_s or 0 for visit in stops)) / 60
    costs = {"cost": total.get("cost", 0), "duration": total["duration_s"] / 60}
    cost = (costs | {"workday": costs["duration"] + travel}).get(day.objective, travel)
    is_priced = day.objective == "cost"
    late = [v.late_s or 0 for v in stops if not is_priced or day.stops[v.id].late_cost is None]
    unpriced = (round(s / 60, 2) for s in (sum(late), total.get("overtime_s", 0) * (not is_priced)))
    return checker.score(day, plan.unserved, total["vehicles"], cost, *unpriced)


@pytest.mark.parametrize("seed", range(SMALLEST))
def test_the_smallest_days_with_all_rules_of_time_match_brute_force(seed):
    day = on_a_grid(with_rules_of_time(make_day(seed, 3 + (seed % 6 == 1)), seed), TICK)
    day.objective = day.objective.replace("workday", "duration")  # It also weighs comfort.
    plan = planned(day, 2000)
    assert list(checker.faults(day, json.loads(plan.to_json()))) == []
    assert score_of(day, plan) == pytest.approx(checker.best_score(day, best_timing), abs=0.02)


@pytest.mark.parametrize("seed", range(SMALLEST))
def test_the_smallest_days_without_breaks_match_brute_force(seed, monkeypatch):
    monkeypatch.setattr(planner, "_LEEWAY", Leeway(travel_share=0.01))
    day = make_day(seed, 3 + seed // 3 % (2 if seed % 3 else 3))
    for kind in day.vehicles.values():
        kind.breaks = []
    plan = planned(day, 2000)
    assert list(checker.faults(day, json.loads(plan.to_json()))) == []
    *counts, cost = score_of(day, plan)
    *best_counts, best_cost = checker.best_score(day)
    if day.factors is None:
        assert (counts, cost) == (best_counts, pytest.approx(best_cost, abs=0.02))
    else:  # Whole minutes may miss the best leaving time, and plans trade 1% of travel for time.
        share = 1.01 if day.objective in ("travel", "vehicles") else 1
        assert (counts, cost) <= (best_counts, share * best_cost + 0.02)


@pytest.mark.parametrize("seed", range(SMALLEST, 1000))
@pytest.mark.sweep
def test_no_plan_breaks_a_rule(seed):
    day = make_day(seed, 6 + seed % 29)
    day = with_rules_of_time(day, seed) if seed % 7 else day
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
        (lambda kind, stop: setattr(kind, "breaks", [(0, t, 9) for t in range(2000)]), "no break"),
        (lambda kind, stop: setattr(kind, "rest", (3000, 1, 3000)), "too much driving"),
        (lambda kind, stop: setattr(kind, "rest", (3000, 3000, 1)), "too much work"),
        (lambda kind, stop: setattr(kind, "leave_by", 0), "leaves too late"),
        (lambda kind, stop: setattr(kind, "max_driving", 1), "drives too long"),
        (lambda kind, stop: vars(kind).update(latest=0, overtime=9999), "overtime that is not"),
        (lambda kind, stop: vars(stop).update(windows=[(0, 1)], late=9999), "lateness that is not"),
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


def test_the_checker_refuses_a_plan_that_serves_nobody():
    day = random_day(200, 12)
    nobody = {"routes": [], "unserved": [{"id": name} for name in day.stops]}
    assert "beside an idle vehicle" in " ".join(checker.faults(day, nobody))
