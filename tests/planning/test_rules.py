"""Each rule of a fleet on a day small enough to see the answer."""

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.common.clock import format_clock

pytestmark = pytest.mark.filterwarnings("ignore:.*stops are unserved", "ignore:.*is empty in row")


def plan_for(stops, fleet, *, depots=({"id": "D"},), **options):
    """Places lie on a line, `at` kilometres from its start. A kilometre takes a minute."""
    table = pd.DataFrame([*({"type": "depot", **depot} for depot in depots), *stops])
    at = table.pop("at").fillna(0).to_numpy()
    km = np.abs(at[:, None] - at)
    arcs = nr.VirtualArcs.from_matrices(60 * km, ids=table["id"], distances=1000 * km)
    fleet = fleet if isinstance(fleet, nr.Fleet) else pd.DataFrame(fleet)
    return nr.solve(nr.Problem(table, fleet, arcs), **{"iterations": 500} | options)


def routes_of(plan):
    return {route.vehicle: " ".join(visit.id for visit in route.visits) for route in plan.routes}


def test_skills_and_each_capacity_pick_the_vehicle():
    stops = [
        {"id": "cold", "at": 5, "skills": "Fridge"},
        {"id": "heavy", "at": 6, "Demand (kg)": 900},
        {"id": "bulky", "at": 7, "demand_m3": 12},
    ]
    fleet = [
        {"id": "reefer", "skills": "fridge; lift", "capacity_kg": 500, "capacity_m3": 4},
        {"id": "flatbed", "capacity_kg": 1000, "capacity_m3": 4},
        {"id": "box", "count": 2, "capacity_kg": 500},
    ]
    plan = plan_for(stops, fleet)
    assert routes_of(plan) == {"reefer": "D cold D", "flatbed": "D heavy D", "box-1": "D bulky D"}
    assert plan.routes[0].capacity == {"demand_kg": 500, "demand_m3": 4}
    assert plan.visits["load_m3"].tolist() == [0, 0, 0, 0, 0, 0, 12, 0, 0]


def test_a_pickup_waits_until_deliveries_have_made_room():
    stops = [{"id": "take", "at": 1, "pickup": 8}, {"id": "give", "at": 9, "demand": 7}]
    plan = plan_for(stops, [{"id": "van", "capacity": 10, "end": "none"}])
    assert routes_of(plan) == {"van": "D give take"}
    assert plan.visits["load"].tolist() == [7, 0, 8]


def test_an_open_route_ends_when_its_last_service_does():
    plan = plan_for([{"id": "a", "at": 10, "service": 20}], [{"id": "van", "end": "None"}])
    assert (len(plan.routes[0].legs), plan.summary["duration_s"]) == (1, 1800)


def test_identical_vans_take_the_nearest_depot_and_are_counted_together():
    stops = [{"id": "west", "at": 2}, {"id": "east", "at": 97}]
    depots = [{"id": "W"}, {"id": "E", "at": 100}]
    free, one = (
        plan_for(stops, nr.Fleet(vehicles=n), depots=depots, objective="travel") for n in (None, 1)
    )
    assert sorted(routes_of(free).values()) == ["E east E", "W west W"]
    assert (one.summary["vehicles"], one.summary["served"]) == (1, 2)


def test_one_stop_of_high_priority_outweighs_many_of_low():
    small = [{"id": f"s{k}", "at": k, "demand": 2} for k in range(5)]
    plan = plan_for(
        [*small, {"id": "vip", "at": 50, "demand": 9, "priority": 1}], [{"capacity": 10}]
    )
    assert routes_of(plan) == {"vehicle1": "D vip D"}


def test_a_missed_window_means_the_next_one():
    plan = plan_for([{"id": "a", "at": 90, "windows": "8:00-9:00; 3 PM - 4 PM"}], nr.Fleet())
    assert format_clock(plan.visits["start_s"][1]) == "15:00"


def test_cost_weighs_fixed_hourly_and_kilometre_costs():
    fleet = [{"id": "own", "km_cost": 1}, {"id": "hired", "fixed_cost": 30, "hourly_cost": 6}]
    near, far = (plan_for([{"id": "a", "at": at}], fleet, objective="cost") for at in (10, 40))
    assert (list(routes_of(near)), near.summary["cost"]) == (["own"], 20)
    assert (list(routes_of(far)), far.summary["cost"]) == (["hired"], 38)


def test_a_night_shift_serves_the_small_hours_and_rests_after_midnight():
    stops = [
        {"id": "a", "at": 30, "earliest": "22:30", "latest": "23:00", "service_min": 150},
        {"id": "b", "at": 40, "earliest": "02:00", "latest": "02:30"},
    ]
    rest = {"break_minutes": 45, "break_earliest": "00:30", "break_latest": "01:00"}
    (route,) = plan_for(stops, [{"earliest": "22:00", "latest": "06:00", **rest}]).routes
    assert format_clock(route.visits[2].start_s) == "02:00 +1"
    assert [(format_clock(b.start_s), b.end_s - b.start_s) for b in route.breaks] == [
        ("01:00 +1", 2700)
    ]
    assert route.wait_s == 300


def test_a_break_can_be_taken_while_waiting_for_a_window():
    stops = [{"id": "a", "at": 30, "earliest": "12:30", "latest": "12:35", "service_min": 120}]
    rest = {"break_minutes": 30, "break_earliest": "12:00", "break_latest": "12:10"}
    (route,) = plan_for(stops, [rest]).routes
    assert route.visits[1].arrival_s <= route.breaks[0].start_s < route.visits[1].start_s


def test_a_route_that_is_over_before_the_break_has_none():
    (route,) = plan_for([{"id": "a", "at": 5}], [{"break_minutes": 30}]).routes
    assert (route.breaks, route.duration_s) == ([], 600)


def test_given_depot_hours_bind_a_shift():
    depots = [{"id": "D", "earliest": "07:00", "latest": "09:00"}]
    stops = [{"id": "a", "at": 10, "earliest": "12:00"}, {"id": "b", "at": 10, "latest": "06:30"}]
    plan = plan_for(stops, [{"earliest": "06:00", "latest": "14:00", "end": "none"}], depots=depots)
    assert (format_clock(plan.routes[0].leave_s), list(plan.unserved)) == ("09:00", ["b"])


@pytest.mark.parametrize(
    ("stop", "vehicle", "reason"),
    [
        ({"skills": "crane"}, {}, "no such skill: no vehicle offers crane"),
        ({"pickup": 11}, {"capacity": 10}, "too heavy: its pickup is 11, and van takes 10"),
        ({"demand_kg": 11}, {"capacity_kg": 10}, "too heavy: its demand_kg is 11"),
        ({"windows": "06:00-07:00; 08:00-08:10"}, {}, "impossible even alone: it closes at 08:10"),
        ({"earliest": "15:00"}, {"latest": "14:00"}, "impossible even alone: .* ends at 14:00"),
        ({}, {"max_km": 59}, "too far even alone: it takes 60.0 km"),
        ({"service": 5}, {"max_hours": 1}, "too far even alone: it takes 1 h 05 min"),
        ({"service_min": 520}, {"break_minutes": 45}, "impossible even alone: .* break"),
    ],
)
def test_an_unserved_stop_has_its_reason_and_the_rest_is_planned(stop, vehicle, reason):
    plan = plan_for(
        [{"id": "a", "at": 30, **stop}, {"id": "b", "at": 1}], [{"id": "van", **vehicle}]
    )
    assert routes_of(plan) == {"van": "D b D"}
    assert pd.Series(plan.unserved).str.contains(reason).to_dict() == {"a": True}


def test_the_reason_is_that_of_the_vehicle_that_came_closest():
    fleet = [{"id": "big", "capacity": 99}, {"id": "reefer", "capacity": 5, "skills": "fridge"}]
    plan = plan_for([{"id": "a", "at": 1, "demand": 9, "skills": "fridge"}], fleet)
    assert plan.unserved["a"].startswith("too heavy: its demand is 9, and reefer takes 5;")


def test_no_stop_is_dropped_while_a_vehicle_that_could_take_it_stands_idle():
    stops = [{"id": f"s{k}", "at": k, "demand": 1 + k} for k in range(30)]
    plan = plan_for(
        stops, [{"id": f"v{k}", "capacity": 30, "max_km": 60 + k} for k in range(30)], iterations=1
    )
    assert plan.unserved == {}


@pytest.mark.parametrize(
    ("stop", "fleet", "name"),
    [
        ({"pickup": 1}, [{"capacity": 5}], "pickup"),
        ({"priority": 2}, [{"id": "v"}], "priority"),
        ({"windows": "9-10; 11-12"}, [{"id": "v"}], "several windows"),
        ({"demand": 1, "demand_kg": 1}, [{"capacity": 5, "capacity_kg": 5}], "several capacities"),
        ({}, [{"id": "v"}, {"id": "w"}], "mixed vehicles"),
        ({}, [{"max_hours": 5, "max_km": 50, "break_minutes": 5}], "max_hours, max_km, break_min"),
    ],
)
def test_a_method_that_lacks_a_rule_refuses_it_by_name(stop, fleet, name):
    with pytest.raises(nr.InputError, match=f"macs-classic cannot plan with {name}"):
        plan_for([{"id": "a", "at": 1, **stop}, {"id": "b", "at": 2}], fleet, method="macs-classic")


def test_the_classic_method_keeps_the_rules_that_it_accepts():
    stops = [{"id": "a", "at": 1}, {"id": "b", "at": 2}, {"id": "c", "at": 3, "skills": "crane"}]
    fleet = [{"id": "van", "end": "none", "earliest": "10:00"}]
    plan = plan_for(stops, fleet, method="macs-classic", iterations=10)
    assert (routes_of(plan), plan.routes[0].leave_s) == ({"van": "D a b"}, 36000)


@pytest.mark.parametrize(
    ("fleet", "options", "message"),
    [
        ([{"start": "d"}], {}, "fleet table, row 0: start 'd' is not a depot"),
        (
            [{"id": "v"}],
            {"depots": [{"id": "D"}, {"id": "E"}]},
            "start is empty, and there are sev",
        ),
        (
            [{"earliest": "19:00"}],
            {"depots": [{"id": "D", "windows": "8-18"}]},
            "outside the hours",
        ),
        ([{"break_minutes": 30, "break_earliest": "19:00"}], {}, "break does not fit"),
        ([{"capacity_l": 5}], {}, "stops have demand_kg, but the fleet has capacity_l"),
        ([{"id": "v"}], {"objective": "cost"}, "cost needs a fleet table with fixed_cost"),
    ],
)
def test_a_fleet_that_does_not_fit_the_stops_is_refused(fleet, options, message):
    with pytest.raises(nr.InputError, match=message):
        plan_for([{"id": "a", "at": 1, "demand_kg": 1}], fleet, **options)


def test_a_lone_capacity_serves_a_lone_unit():
    stops = [{"id": name, "at": 1, "demand_kg": 6} for name in "ab"]
    assert plan_for(stops, nr.Fleet(capacity=10)).summary["vehicles"] == 2


def test_threads_that_share_a_large_day_keep_the_number_of_vehicles():
    stops = [{"id": f"s{k}", "at": k % 100, "demand": 1} for k in range(320)]
    depots = [{"id": f"D{k}", "at": 25 * k} for k in range(5)]
    fleet = nr.Fleet(vehicles=8, capacity=50)
    plan = plan_for(stops, fleet, depots=depots, objective="travel", iterations=3000)
    assert (plan.summary["served"], plan.summary["vehicles"] <= 8) == (320, True)


@pytest.mark.parametrize("small", ["early", "night"])
def test_a_window_is_on_the_day_on_which_a_shift_can_reach_it(small):
    shifts = {"early": ("04:00", "12:00"), "night": ("22:00", "06:00")}
    fleet = [
        {"id": n, "earliest": a, "latest": b, "capacity": 1 + (n != small)}
        for n, (a, b) in shifts.items()
    ]
    stops = [{"id": "a", "at": 5, "demand": 2, "earliest": "05:00", "latest": "05:30"}]
    start = format_clock(plan_for(stops, fleet).visits["start_s"][1])
    assert start == ("05:00 +1" if small == "early" else "05:00")


def test_a_shift_from_nine_to_five_in_the_morning_is_warned_of():
    with pytest.warns(nr.NetrouteWarning, match=r"overnight: van \(09:00-05:00\)"):
        plan_for([{"id": "a", "at": 5}], [{"id": "van", "earliest": "9:00", "latest": "5:00"}])
