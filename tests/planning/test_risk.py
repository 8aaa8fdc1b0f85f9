import json
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from scipy.stats import lognorm

import netroute as nr
from netroute.planning.encode import EncodedDay, Margins
from netroute.planning.simulation import SimulatedDays
from netroute.planning.total_spread import lognormal_quantile, lognormal_sigma
from netroute.planning.unserved import Eligibility
from netroute.solver.route.lists import build_solution
from netroute.solver.settings import SearchSettings
from netroute.traffic.days import level_of
from tests.cli.test_commands import run
from tests.oracles import naive
from tests.oracles.towns import random_stops, stops_at


def test_lecluyses_table_1():
    mean, deviation = 1308.87, 509.62
    sigma = lognormal_sigma(mean, deviation)
    assert sigma == pytest.approx(0.376, abs=5e-4)
    assert lognormal_quantile(mean, deviation, 0.95) == pytest.approx(2262.7, abs=0.1)
    law = lognorm(sigma, scale=lognormal_quantile(mean, deviation, 0.5))
    covered = 100 * law.cdf(mean + deviation * np.array([0.5, 1, 2, 3]))
    assert covered == pytest.approx([74.58, 85.61, 95.73, 98.77], abs=0.01)


def stop_table(count, opens="08:00", closes="18:00", **columns):
    rest = [""] * (count - 1)
    hours = {"earliest": [opens, *rest], "latest": [closes, *rest]}
    return pd.DataFrame({"id": range(count), "type": ["depot", *rest], **hours, **columns})


def legs_of(routes):
    return tuple(zip(*(leg for route in routes for leg in pairwise([0, *route, 0])), strict=True))


@pytest.mark.parametrize("method", ["macs", "tabu", "genetic"])
@pytest.mark.parametrize("correlation", [0, 0.6])
@pytest.mark.parametrize("seed", range(3))
def test_risk_finds_the_least_mean_plus_beta_deviations(method, correlation, seed):
    random = np.random.default_rng(seed)
    times, deviations = random.uniform(600, 900, (5, 5)), random.uniform(0, 400, (5, 5))
    arcs = nr.VirtualArcs.from_matrices(times, deviations=deviations, correlation=correlation)

    def value(routes, beta):
        own = deviations[legs_of(routes)]
        variance = correlation * own.sum() ** 2 + (1 - correlation) * own @ own
        return times[legs_of(routes)].sum() + beta * np.sqrt(variance)

    problem = nr.Problem(stop_table(5, demand=[0, 1, 1, 1, 1]), nr.Fleet(capacity=3), arcs)
    total = nr.solve(problem, method=method, objective="travel", risk=2, iterations=1000).summary
    options = [routes for routes in naive.all_plans([1, 2, 3, 4]) if max(map(len, routes)) <= 3]
    best = min(value(routes, 2) for routes in options)
    assert total["travel_s"] + 2 * total["travel_sd_s"] == pytest.approx(best, abs=0.3)


@pytest.mark.parametrize("method", ["macs", "tabu"])
def test_risk_moves_the_leaving_time_out_of_the_unreliable_hours(method):
    ones = 1 - np.eye(2)
    times, deviations = (
        {"00:00": 600 * ones, "12:00": 660 * ones},
        {"00:00": 300 * ones, "12:00": ones},
    )
    problem = nr.Problem(
        stop_table(2), None, nr.VirtualArcs.from_matrices(times, deviations=deviations)
    )
    plans = [
        nr.solve(problem, method=method, objective="vehicles", risk=beta, iterations=20)
        for beta in (0, 1)
    ]
    assert [plan.summary["travel_s"] for plan in plans] == [1200, 1320]
    assert plans[1].summary["travel_p95_s"] < plans[0].summary["travel_p95_s"]


@pytest.mark.parametrize("objective", ["travel", "duration"])
@pytest.mark.parametrize("perturb", [20, (20, 8)])
def test_the_perturbed_cost_is_the_mean_over_the_same_scenarios(objective, perturb):
    random = np.random.default_rng(0)
    arcs = nr.VirtualArcs.from_matrices(
        random.uniform(600, 1800, (6, 6)), factors=random.uniform(1, 2, 24)
    )
    stops = stop_table(6, service=[0, 9, 9, 9, 9, 9])
    stops.loc[3, ["earliest", "latest"]] = "11:00", "11:40"
    search_settings = SearchSettings(objective=objective, perturb=perturb, scenarios=12)
    model = EncodedDay(Eligibility(nr.Problem(stops, None, arcs)), search_settings, Margins()).model
    delays = model.constraints.risk.delays
    scenarios = list(
        zip(np.repeat(range(6), np.diff(model.constraints.risk.first_delay)), delays, strict=True)
    )
    assert (len(delays), delays.std() > 0) == (12, perturb != 20)

    def cost(route, leave, delayed, delay):
        time, travel = leave, 0.0
        for origin, target in pairwise([0, *route, 0]):
            lost = delay * (target == delayed)
            leg = lost + arcs.travel_time(origin, target, time + lost)
            time, travel = max(time + leg, 39600 * (target == 3)) + 540 * (target > 0), travel + leg
        return travel if objective == "travel" else time - leave

    for routes in ([[1, 2, 3, 4, 5]], [[5, 3], [4, 1, 2]]):
        solution = build_solution(model, routes)
        tours = list(zip(routes, solution.routes.leave, strict=False))
        expected = np.mean(
            [sum(cost(*tour, *scenario) for tour in tours) for scenario in scenarios]
        )
        assert solution.totals.cost == pytest.approx(expected)


@pytest.mark.parametrize("method", ["macs", "tabu"])
def test_perturbing_keeps_a_route_clear_of_the_jam_that_a_delay_would_meet(method):
    factors = [1.05] * 9 + [1] + [5] * 14
    arcs = nr.VirtualArcs.from_matrices(1500 * (1 - np.eye(2)), factors=factors)
    problem = nr.Problem(stop_table(2), None, arcs)
    bold, careful = (
        nr.solve(problem, method=method, objective="vehicles", perturb=p, iterations=20)
        for p in (None, 45)
    )
    assert bold.summary["travel_s"] < careful.summary["travel_s"] < 3200
    assert (
        careful.routes[0].visits[1].arrival_s + 2700
        <= 36000
        < bold.routes[0].visits[1].arrival_s + 2700
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"risk": 1, "method": "ant-system"}, "ant-system cannot plan with risk"),
        ({"perturb": 5, "method": "macs-classic"}, "macs-classic cannot plan with perturb"),
        ({"risk": 1}, "need deviations"),
        ({"service_level": 0.9}, "need deviations"),
        ({"risk": -1}, "at least 0"),
        ({"service_level": 95}, "from 0.5 to 0.999"),
        ({"perturb": (1, 2, 3)}, "perturb must be minutes"),
        ({"scenarios": 5}, "scenarios needs perturb"),
    ],
)
def test_what_cannot_be_done_is_refused(options, message):
    problem = nr.Problem(stop_table(2), None, nr.VirtualArcs.from_matrices(1 - np.eye(2)))
    with pytest.raises(nr.InputError, match=message):
        nr.solve(problem, **options)


def test_arcs_are_least_reliable_at_the_peak_and_agree_with_the_driven_legs(town_arcs, town_plan):
    night, peak = (town_arcs.matrix(at, "deviation").to_numpy().sum() for at in ("03:00", "17:30"))
    assert peak > 1.1 * night > 0
    rows = town_plan.legs.itertuples()
    stored = [
        town_arcs.matrix(r.departure_s, "deviation").loc[r.origin, r.destination] for r in rows
    ]
    legs = [leg for route in town_plan.routes for leg in route.legs]
    driven = [np.hypot(leg.citywide_sd_s, leg.local_sd_s) for leg in legs]
    assert sum(stored) == pytest.approx(sum(driven), rel=0.03)


def test_a_simulated_path_is_that_day_driven_edge_by_edge(town_arcs):
    router, days = town_arcs.arc_tables[0].router, SimulatedDays(nr.Traffic(), 20, seed=3)
    steps, leaves = router.path(0, 5, 1).steps, np.linspace(29_000, 33_000, 20)
    random = np.random.default_rng(3)
    city, wet = random.standard_normal(20), random.random(20) < 0.15
    expected = leaves.copy()
    for piece in steps:
        levels = level_of(
            nr.Traffic().day_variation,
            city,
            np.random.default_rng([3, piece.edge]).standard_normal(20),
        )
        for day, level in enumerate(levels):
            table = router.model.speeds.paces_by_day(piece.edge)[int(wet[day])]
            paces = [np.interp(level, range(10), column) for column in table.T]
            expected[day] = naive.drive_edge(piece.end - piece.start, paces, expected[day])
        expected += piece.delay
    arrivals = days.arrivals(router.model.speeds, steps, leaves)
    assert arrivals == pytest.approx(expected, abs=1e-3)


def test_predictions_hold_in_simulated_days(town_plan, tmp_path):
    town_plan.save(tmp_path)
    result = run("evaluate", tmp_path / "plan.json", "--days", 3000, "--json")
    summary = json.loads(result.stdout)
    for key, share in (("mean_s", 0.02), ("sd_s", 0.2), ("p95_s", 0.05)):
        assert summary["predicted"][key] == pytest.approx(summary["simulated"][key], rel=share)
    assert len(summary["on_time"]) == 13
    assert "simulated: mean" in run("evaluate", tmp_path / "plan.json", "--days", 10).stdout


def test_a_stop_is_late_on_one_day_in_twenty_if_it_closes_at_the_end_of_its_range(town):
    stops = stops_at(
        (0, 0), (2100, 2100), (0, 2100), earliest=["16:00", "", ""], latest=["19:00", "", ""]
    )
    plan = nr.plan_tours(stops, network=town, iterations=50)
    last = plan.routes[0].stops[-1]
    for close, share in ((last.arrival_p95_s, 0.95), (last.arrival_p05_s, 0.05)):
        stops.loc[stops["id"] == last.id, "latest"] = str(pd.Timedelta(seconds=round(close)))[-8:]
        assert nr.evaluate(plan, stops=stops, days=2000).on_time[last.id] == pytest.approx(
            share, abs=0.04
        )


@pytest.mark.parametrize("method", ["macs", "tabu"])
def test_a_service_level_makes_every_stop_punctual(town, method):
    stops = random_stops(5, 25, 8)
    problem = nr.Problem(stops, None, nr.virtual_arcs(town, stops))
    options = {"method": method, "objective": "duration", "iterations": 500}
    plans = [nr.solve(problem, service_level=level, **options) for level in (None, 0.95)]
    usual, safe = (min(nr.evaluate(plan, days=2000).on_time.values()) for plan in plans)
    assert usual < 0.85 < 0.93 < safe


def test_a_stop_that_only_a_mean_day_allows_is_unserved_at_a_service_level():
    arcs = nr.VirtualArcs.from_matrices(3000 * (1 - np.eye(2)), deviations=600 * (1 - np.eye(2)))
    problem = nr.Problem(stop_table(2).assign(latest=["18:00", "09:00"]), None, arcs)
    assert nr.solve(problem, service_level=0.8, iterations=10).unserved == {}
    with pytest.warns(nr.NetrouteWarning):
        plan = nr.solve(problem, service_level=0.95, iterations=10)
    assert plan.unserved["1"].endswith("as slow as the service level asks for")
