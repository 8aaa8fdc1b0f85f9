import json

import pandas as pd
import pytest

import netroute as nr
from tests.cli.test_commands import run
from tests.oracles.towns import stops_at

pytestmark = pytest.mark.filterwarnings("ignore:Without --stops", "ignore:The break of")

IDS = ["depot", "007", "=1+1", "'quoted", "-x"]
FLEET = pd.DataFrame(
    [
        {"id": "van", "count": 2, "capacity": 10, "break_minutes": 30, "max_hours": 6},
        {"id": "reefer", "capacity": 5, "skills": "fridge", "max_km": 9, "latest": "12:00"},
    ]
)
STOPS = stops_at(
    (0, 0), (900, 10), (1500, 610), (2100, 1500), (600, 290),
    demand=[0, 4, 3, 3, 5],
    service=[0, 30, 200, 10, 10],
    earliest=["", "09:00", "10:00", "14:40", ""],
    latest=["", "09:20", "10:30", "", ""],
    skills=["", "", "", "", "fridge"],
).assign(id=IDS)  # fmt: skip


@pytest.fixture(scope="module")
def saved(town_file, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    nr.plan_tours(STOPS, network=town_file, fleet=FLEET, iterations=300).save(folder)
    return folder


@pytest.fixture
def check(saved, town, tmp_path):
    """Evaluates the schedule as a function has edited it."""

    def edited(edit, **options):
        rows = pd.read_csv(saved / "schedule.csv", dtype=str, keep_default_na=False)
        edit(rows).to_csv(tmp_path / "edited.csv", index=False, sep=";")
        return nr.evaluate(tmp_path / "edited.csv", network=town, **{"fleet": FLEET} | options)

    return edited


def found(result):
    return {(violation.kind, violation.id) for violation in result.violations}


def stops_by_vehicle(plan):
    return {route.vehicle: [visit.id for visit in route.stops] for route in plan.routes}


def test_a_saved_plan_needs_nothing_else_and_comes_out_as_it_was(saved):
    plan, result = nr.Plan.load(saved / "plan.json"), nr.evaluate(saved / "plan.json")
    assert stops_by_vehicle(plan) == {"van-1": IDS[1:4], "reefer": ["-x"]}
    assert (result.violations, len(plan.routes[0].breaks)) == ([], 1)
    pd.testing.assert_frame_equal(result.plan.visits, plan.visits, atol=0.05, rtol=0)


@pytest.mark.parametrize("stops", [None, STOPS], ids=["its own stops", "the stop list"])
def test_an_unedited_schedule_keeps_its_ids_and_breaks_no_rule(saved, check, stops):
    result = check(lambda rows: rows, stops=stops)
    assert stops_by_vehicle(result.plan) == stops_by_vehicle(nr.Plan.load(saved / "plan.json"))
    assert result.violations == []


def test_zeros_that_a_spreadsheet_dropped_are_put_back(check):
    result = check(lambda rows: rows.replace({"id": {"007": "7"}}), stops=STOPS)
    assert (result.plan.routes[0].stops[0].id, result.violations) == ("007", [])


def test_worse_traffic_takes_longer_and_a_new_zone_is_named(saved):
    usual, wet = (nr.evaluate(saved / "plan.json", weather=w).summary for w in (None, "bad"))
    assert wet["travel_s"] > 1.03 * usual["travel_s"]
    area = nr.read_stops(STOPS).geometry[1].buffer(0.001)
    closed = nr.evaluate(saved / "plan.json", traffic=nr.Traffic(zones=[nr.Zone(area, "8-9:45")]))
    assert ("late", "007") in found(closed)


def test_moved_rows_and_changed_numbers_both_change_the_order(check):
    with pytest.warns(nr.NetrouteWarning, match="order of the rows was taken"):
        moved = check(lambda rows: rows.iloc[[0, 2, 1, *range(3, len(rows))]])
    renumbered = check(lambda rows: rows.assign(sequence=[0, 2, 1, 3, 4, 0, 1, 2]))
    assert moved.violations == renumbered.violations
    late = moved.violations[0]
    assert (late.kind, late.vehicle, late.id) == ("late", "van-1", "007")
    assert late.amount == pytest.approx(moved.plan.routes[0].visits[2].start_s - 33600)


@pytest.mark.parametrize(
    ("routes", "expected"),
    [
        ({"van-1": IDS[1:]}, {("skills", "-x"), ("capacity", "depot"), ("max_hours", None)}),
        ({"van-1": IDS[1:3], "reefer": ["-x"]}, {("missing", "'quoted")}),
        (
            {"van-1": IDS[1:3], "reefer": ["-x", "007"]},
            {("duplicate", "007"), ("capacity", "depot"), ("missing", "'quoted")},
        ),
        (
            {"van-1": IDS[1:3], "van-2": ["-x"], "reefer": ["'quoted"]},
            {("skills", "-x"), ("shift", None)},
        ),
    ],
)
def test_a_bare_table_of_vehicles_and_ids_is_checked_too(town, routes, expected):
    rows = pd.DataFrame(
        [(v, name) for v in routes for name in routes[v]], columns=["Vehicle", "ID"]
    )
    assert found(nr.evaluate(rows, stops=STOPS, fleet=FLEET, network=town)) == expected


@pytest.mark.parametrize(
    ("change", "kind"),
    [
        ({"max_km": 1}, "max_km"),
        ({"earliest": "09:30"}, "shift"),
        ({"leave_by": "08:10"}, "leave_by"),
        ({"max_driving_hours": 0.01}, "max_driving"),
    ],
)
def test_a_plan_can_be_held_against_another_fleet(saved, change, kind):
    assert (kind, None) in found(nr.evaluate(saved / "plan.json", fleet=FLEET.assign(**change)))


def test_too_many_vehicles_and_a_stop_off_the_map_are_violations(saved):
    assert ("vehicle", None) in found(nr.evaluate(saved / "plan.json", vehicles=1))
    result = nr.evaluate(saved / "plan.json", stops=STOPS.assign(lat=[*STOPS["lat"][:4], 46]))
    assert (found(result), list(result.plan.unserved)) == ({("unreachable", "-x")}, ["-x"])


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda rows: rows.replace({"id": {"007": "0077"}}), "row 3: id '0077' .* mean '007'"),
        (lambda rows: rows.replace({"vehicle": {"reefer": "bus"}}), "no vehicle 'bus'"),
        (lambda rows: rows.drop(columns="vehicle"), "has no vehicle column"),
    ],
)
def test_a_schedule_that_cannot_be_read_is_refused(check, edit, message):
    with pytest.raises(nr.InputError, match=message):
        check(edit, stops=STOPS)


def test_the_command_names_violations_and_can_write_the_new_times(saved, tmp_path):
    result = run("evaluate", saved / "plan.json", "--capacity", 9, "--out", tmp_path)
    assert result.exit_code == 0
    assert "Violation, capacity: van-1 leaves depot with a load of 10" in result.stdout
    assert nr.Plan.load(tmp_path / "plan.json").summary["served"] == 4
    assert json.loads(run("evaluate", saved / "plan.json", "--json").stdout)["violations"] == []


def by_hand(town, *rows, **options):
    stops = pd.concat([STOPS, STOPS[:1].assign(id="east", lon=STOPS["lon"][1])]).assign(skills="")
    table = pd.DataFrame([row.split(",") for row in rows], columns=["vehicle", "id", "start"])
    result = nr.evaluate(table, stops=stops, network=town, **{"capacity": 5} | options)
    return result.plan.routes[0], {v.kind for v in result.violations} - {"missing"}


def test_a_schedule_is_driven_as_written(town):
    route, kinds = by_hand(town, "v,depot,14:00", "v,007,", "v,east,")
    assert (route.leave_s, route.visits[-1].id, kinds) == (50400, "east", {"late", "depot"})
    route, kinds = by_hand(town, "v,depot,", "v,007,", "v,depot,", "v,-x,", "v,depot,")
    assert (route.calls, kinds) == (["007", "depot", "-x"], set())
    assert by_hand(town, "v,depot,", "v,007,", "v,-x,", "v,depot,")[1] == {"capacity"}


def test_a_zone_that_holds_a_vehicle_at_its_depot_is_named(town):
    zone = nr.Zone(nr.read_stops(STOPS).geometry[0].buffer(0.001), "07:00-12:00")
    with pytest.warns(nr.NetrouteWarning, match="The depot 'depot' lies in a zone"):
        assert by_hand(town, "v,depot,", "v,-x,", traffic=nr.Traffic(zones=[zone]))[1] == {"zone"}


def test_what_was_not_checked_is_said_and_users_columns_do_not_get_in_the_way(town, tmp_path):
    notes = dict.fromkeys(["Vehicle", "Load", "break_start", "=A1"], "x")
    nr.plan_tours(STOPS.assign(skills="", **notes), network=town, iterations=9).save(tmp_path)
    with pytest.warns(nr.NetrouteWarning, match="No fleet was given"):
        result = nr.evaluate(tmp_path / "schedule.csv", network=town)
    assert (result.violations, set(result.plan.stops["=A1"])) == ([], {"x"})


def test_a_service_that_outlasts_the_limit_on_work_is_named(saved):
    fleet = FLEET.assign(break_minutes=30, break_after_work_hours=2)
    with pytest.warns(nr.NetrouteWarning, match="was moved"):
        assert ("break", IDS[2]) in found(nr.evaluate(saved / "plan.json", fleet=fleet))
