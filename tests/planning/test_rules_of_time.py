import json

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.inputs.break_list import breaks_text
from tests.oracles.towns import stops_at

pytestmark = pytest.mark.filterwarnings("ignore:.*stops are unserved")

EU = {"break_minutes": 45, "break_after_driving_hours": 4.5}


def problem_of(minutes, fleet=None, options=None, **columns):
    """Stops a, b, ... on a line, at these minutes from the depot."""
    ids, places = ["d", *"abc"[: len(minutes)]], np.array([0, *minutes])
    arcs = nr.VirtualArcs.from_matrices(60 * abs(places[:, None] - places), ids=ids)
    cells = {name: [None, *own] for name, own in columns.items()}
    stops = pd.DataFrame({"id": ids, "type": ["depot"] + ["stop"] * len(minutes), **cells})
    rows = fleet if isinstance(fleet, list) else [{"id": "van"} | (fleet or {})]
    return nr.Problem(stops, pd.DataFrame(rows), arcs, **options or {})


def solved(*problem, objective=None, **columns):
    return nr.solve(problem_of(*problem, **columns), objective=objective, iterations=200)


def hours(breaks):
    return [(own.start_s / 3600, own.end_s / 3600) for own in breaks]


class TestBreaks:
    def test_one_interrupts_a_long_drive_and_is_no_travel(self):
        plan = solved([300], EU | {"end": "none"})
        (route,) = json.loads(plan.to_json())["routes"]
        assert route["breaks"] == [{"start_s": 12.5 * 3600, "end_s": 13.25 * 3600, "leg": 0}]
        assert plan.summary["travel_s"] == plan.legs["travel_s"].sum() == 300 * 60
        assert plan.summary["duration_s"] == 345 * 60

    def test_a_stop_is_preferred_to_the_roadside(self):
        (taken,) = solved([150], EU).routes[0].breaks
        assert (taken.visit, taken.leg) == (1, None)

    def test_a_long_wait_is_the_break(self):
        (route,) = solved([150], EU | {"leave_by": "08:00"}, earliest=["11:30"]).routes
        assert (hours(route.breaks), route.finish_s) == ([(10.5, 11.25)], 14 * 3600)

    @pytest.mark.parametrize("fleet", [EU, {"break_minutes": 30}])
    def test_a_short_day_has_none(self, fleet):
        assert solved([60], fleet).routes[0].breaks == []

    def test_none_comes_before_the_work(self):
        fleet = {"earliest": "06:00", "latest": "21:00", "break_minutes": 45}
        (route,) = solved([10, 20], fleet, service_min=[240, 240], earliest=["11:00"] * 2).routes
        assert route.stops[0].start_s < route.breaks[0].start_s < route.stops[1].start_s

    def test_several_come_back_from_the_schedule(self, tmp_path):
        fleet = {"breaks": "15 min 09:30-10:30; 45 min 12:00-13:30", "leave_by": "08:00"}
        problem = problem_of([60], fleet, earliest=["15:00"])
        (plan := nr.solve(problem, iterations=50)).save(tmp_path)
        assert hours(plan.routes[0].breaks) == [(9.5, 9.75), (12, 12.75)]
        given = {"stops": problem.day.stops, "fleet": problem.day.fleet, "arcs": problem.arcs}
        again = nr.evaluate(tmp_path / "schedule.csv", **given)
        assert (again.violations, again.plan.routes[0].breaks) == ([], plan.routes[0].breaks)

    def test_a_schedules_second_break_is_taken_though_it_makes_a_stop_late(self):
        fleet = {"break_minutes": 30, "break_earliest": "08:00", "break_latest": "13:00"}
        problem = problem_of([10, 20, 30], fleet, latest=[None, None, "09:15"])
        schedule = pd.DataFrame(
            {
                "vehicle": "van",
                "id": list("dabcd"),
                "break_start": ["", "08:10", "08:50", "", ""],
                "break_end": ["", "08:40", "09:20", "", ""],
            }
        )
        given = {"stops": problem.day.stops, "fleet": problem.day.fleet, "arcs": problem.arcs}
        found = nr.evaluate(schedule, **given)
        assert len(found.plan.routes[0].breaks) == 2
        assert [(own.kind, own.id, own.amount) for own in found.violations] == [("late", "c", 900)]

    def test_replanning_in_a_break_on_the_road_lets_it_end(self, town):
        fleet = pd.DataFrame([{"break_minutes": 20, "break_after_driving_hours": 1 / 30}])
        stops = stops_at((0, 0), (2100, 1500), demand=[0, 0])
        plan = nr.plan_tours(stops, network=town, fleet=fleet, iterations=50)
        first = plan.routes[0].breaks[0]
        later = nr.replan(
            plan, first.start_s + 60, [{"type": "cancel", "id": stops["id"][1]}], iterations=50
        )
        (route,) = later.routes
        assert (first.leg, route.breaks[0].end_s) == (0, first.end_s)
        assert (route.visits[1].arrival_s, route.visits[1].departure_s) == (
            first.start_s,
            first.end_s,
        )

    @pytest.mark.parametrize(
        "cell",
        [
            "15min 9:30-10:30, 45 minutes 12:00\u201313:30",
            "15 9.30 to 10.30\n0,75 h at 12-1:30 PM",
            "15m (09:30-10:30) and 45 mins: 12:00 - 13:30;",
        ],
    )
    def test_a_cell_may_be_typed_in_many_ways(self, cell):
        assert breaks_text(cell) == "15 min 09:30-10:30; 45 min 12:00-13:30"

    def test_a_column_of_breaks_without_times_has_their_minutes(self):
        assert nr.Fleet.from_table(pd.DataFrame({"Breaks": [30]})).rows[0].break_minutes == 30

    @pytest.mark.parametrize(
        ("fleet", "message"),
        [
            ({"breaks": "lunch 12:00-13:00"}, "is not like 15 min"),
            ({"breaks": "30 min 19:00-20:00"}, "does not fit into the shift"),
            ({"break_after_work_hours": 6}, "needs its length"),
            ({"leave_by": "07:00"}, "cannot leave before 08:00"),
        ],
    )
    def test_a_bad_rule_is_refused(self, fleet, message):
        with pytest.raises(nr.InputError, match=message):
            problem_of([10], fleet)


class TestSoftLimits:
    def test_lateness_is_the_last_resort_and_saves_no_vehicle(self):
        columns = {"latest": ["08:20", "08:25"], "service": [10, 10]}
        one, two = (solved([10, 20], {"count": n}, {"late_minutes": 30}, **columns) for n in (1, 2))
        assert one.visits["late_s"].tolist() == [0, 0, 300, 0]
        assert (one.summary["tolerated_late"], two.summary["tolerated_late"]) == (1, 0)
        assert nr.evaluate(one, arcs=one.arcs).summary["late_stops"] == 0

    def test_under_cost_lateness_has_its_price(self):
        fleet, columns = (
            {"count": 2, "fixed_cost": 50},
            {"latest": ["08:20", "08:25"], "service": [10, 10]},
        )
        cheap, dear = (
            solved(
                [10, 20], fleet, objective="cost", late_minutes=[9, 9], late_cost=[n, n], **columns
            )
            for n in (120, 1200)
        )
        assert (cheap.summary["cost"], dear.summary["cost"]) == (60, 100)

    def test_overtime_saves_a_vehicle(self):
        plan = solved(
            [10, 20], {"count": 2, "max_hours": 2, "overtime_minutes": 30}, service=[45, 45]
        )
        assert [route.overtime_s for route in plan.routes] == [600]

    def test_both_are_shown(self, tmp_path):
        plan = solved(
            [30],
            {"max_hours": 0.75, "overtime_minutes": 30},
            {"late_minutes": 15},
            latest=["08:20"],
        )
        plan.save(tmp_path)
        plan.export(tmp_path, "sheets")
        assert pd.read_csv(tmp_path / "schedule.csv")["late_min"][1] == 10
        page = (tmp_path / "drivers.html").read_text()
        assert ("10 min late" in page, "15 min overtime" in page) == (True, True)

    def test_other_methods_refuse_them_by_name(self):
        problem = problem_of([10], {"overtime_minutes": 5}, {"late_minutes": 5})
        with pytest.raises(nr.InputError, match="plan with overtime_minutes, late_minutes"):
            nr.solve(problem, method="genetic")


class TestSplitting:
    def test_the_largest_vehicles_are_filled_first(self):
        fleet = [{"id": "lorry", "capacity": 100}, {"id": "van", "count": 3, "capacity": 30}]
        plan = solved([10, 20], fleet, {"split": True}, demand=[145, 5])
        visits = [
            v for r in json.loads(plan.to_json())["routes"] for v in r["visits"] if "order" in v
        ]
        parts = sorted((v["id"], v["order"], v["demand"]) for v in visits)
        assert (parts, plan.unserved) == (
            [("a/1", "a", 100), ("a/2", "a", 30), ("a/3", "a", 15)],
            {},
        )

    def test_a_pair_is_split_at_both_ends(self):
        columns = {"pair": ["p", "p"], "pickup": [15, 0], "demand": [0, 15]}
        plan = solved([10, 20], {"capacity": 10}, {"split": True}, **columns)
        assert plan.routes[0].calls in (["a/1", "b/1", "a/2", "b/2"], ["a/2", "b/2", "a/1", "b/1"])

    def test_saved_arcs_serve_for_the_parts(self, town):
        stops = stops_at((0, 0), (900, 10), demand=[0, 15])
        problem = nr.Problem(stops, nr.Fleet(capacity=10), nr.virtual_arcs(town, stops), split=True)
        own = nr.plan_tours(stops, network=town, capacity=10, split=True, iterations=50)
        assert nr.solve(problem, iterations=50).summary == own.summary
        assert own.summary["served"] == 2


def test_a_pickup_is_put_off_to_shorten_its_ride():
    columns = {"pair": ["p", "p"], "pickup": [1, 0], "demand": [0, 1], "earliest": [None, "11:00"]}
    plan = solved([10, 20], {"leave_by": "08:00"}, max_ride_minutes=[None, 30], **columns)
    assert [visit.start_s / 3600 for visit in plan.routes[0].stops] == [10.5, 11]


def test_service_may_have_to_finish_in_the_window():
    columns = {"windows": ["08:00-08:30; 10:00-11:00"], "service": [25]}
    starts = [
        solved([10], {"leave_by": "08:00"}, {"finish_in_window": own}, **columns).visits["start_s"][
            1
        ]
        for own in (False, True)
    ]
    assert starts == [8 * 3600 + 600, 10 * 3600]


@pytest.mark.parametrize(("morning", "leave"), [(1.02, 8), (1.5, 15)])
def test_a_van_leaves_early_unless_that_costs_much(morning, leave):
    arcs = nr.VirtualArcs.from_matrices([[0, 1800], [1800, 0]], factors=[morning] * 15 + [1] * 9)
    plan = nr.solve(
        nr.Problem(pd.DataFrame({"id": [0, 1], "type": ["depot", ""]}), None, arcs), iterations=20
    )
    assert plan.routes[0].leave_s / 3600 == pytest.approx(leave, abs=0.51)


def test_the_first_of_two_windows_gets_a_margin_too(town):
    windows = ["", "08:00-09:00; 16:00-17:00", "10:00-11:00"]
    stops = stops_at((0, 0), (1500, 610), (600, 290), service=[0, 10, 10], windows=windows)
    dairy, shop = nr.plan_tours(stops, network=town, iterations=50).routes[0].stops
    assert dairy.start_s < 9 * 3600 - 120
    assert 0.9 < dairy.on_time < 1 == shop.on_time


class TestAdvice:
    @pytest.mark.parametrize(
        ("fleet", "columns", "hint"),
        [
            ({}, {"latest": ["08:20", "08:25"], "service": [10, 10]}, "--late-minutes 5, on van,"),
            ({"capacity": 10}, {"demand": [6, 6]}, "2 more capacity on van"),
            ({"max_hours": 2}, {"service": [45, 45]}, "10 min more in the day of van"),
            ({"max_stops": 1}, {}, "one more vehicle"),
        ],
    )
    def test_a_stop_without_room_has_the_smallest_change(self, fleet, columns, hint):
        (reason,) = solved([10, 20], fleet, **columns).unserved.values()
        assert reason.endswith(f"; {hint} would serve it")

    def test_the_closest_vehicle_is_named(self):
        fleet = [
            {"id": "late", "earliest": "09:00"},
            {"id": "early"},
            {"id": "noon", "earliest": "12:00"},
        ]
        reason = solved([11], fleet, latest=["08:10"]).unserved["a"]
        assert "early cannot be there before 08:11; it could be served 1 min later" in reason

    def test_reloading_is_suggested_unless_the_fleet_rules_it_out(self):
        fleet = {"count": 2, "capacity": 10}
        free, fixed = (
            solved([10, 20], fleet | own, demand=[6, 6]) for own in ({}, {"max_trips": 1})
        )
        assert "could also do the work of van-" in free.summary["advice"]
        assert "advice" not in fixed.summary
