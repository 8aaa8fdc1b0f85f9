import json

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.export.change_notes import describe_changes
from tests.cli.test_commands import run
from tests.oracles import road_days
from tests.oracles.towns import lat_lon, stops_at

QUICK = {"iterations": 200, "threads": 1}
STOPS = stops_at(
    (0, 0), (600, 10), (900, 10), (1200, 10), (10, 600), (10, 900), (10, 1200),
    name=["Depot", "Baker", "Butcher", "Grocer", "Hotel", "School", "Clinic"],
    demand=[0, 3, 3, 3, 3, 3, 3],
    service=[20, 10, 10, 10, 10, 10, 10],
).assign(id=["d", "e1", "e2", "e3", "n1", "n2", "n3"])  # fmt: skip
FLEET = pd.DataFrame({"id": ["east", "north", "spare"], "capacity": 12})


def at(point):
    return dict(zip(("lat", "lon"), lat_lon(point), strict=True))


def calls(plan):
    return {route.vehicle: route.calls for route in plan.routes}


def move(name, vehicle, **more):
    return {"type": "move", "id": name, "vehicle": vehicle, **more}


def by_hand(town, stops=STOPS, **routes):
    routes = routes or {"east": ["e2", "e1", "e3"], "north": ["n1", "n2", "n3"]}
    rows = [(name, own, "09:00") for name, ids in routes.items() for own in ("d", *ids, "d")]
    schedule = pd.DataFrame(rows, columns=["vehicle", "id", "departure"])
    return nr.evaluate(schedule, stops=stops, fleet=FLEET, network=town).plan


@pytest.fixture(scope="module")
def plan(town):
    """Its first route is in a poor order, which the dispatcher has chosen."""
    return by_hand(town)


def test_a_new_order_is_one_insertion_unless_asked_to_improve(plan):
    events = [{"type": "order", "id": "x", "name": "Kiosk", "demand": 1, **at((10, 1500))}]
    steady, free = (nr.replan(plan, None, events, improve=own, **QUICK) for own in (False, True))
    assert calls(steady)["east"] == ["e2", "e1", "e3"] != calls(free).get("east")
    assert [name for name in calls(steady)["north"] if name != "x"] == ["n1", "n2", "n3"]
    assert [route.leave_s for route in steady.routes] == [9 * 3600] * 2
    (line,) = describe_changes(steady)
    assert line.startswith("north: Add Kiosk at 09:")


def test_a_warning_about_an_order_is_given_once(plan):
    order = {"type": "order", "id": "x", "earliest": "14:00", "latest": "10:00", **at((10, 1500))}
    with pytest.warns(nr.NetrouteWarning, match="running overnight: x"):
        later = nr.replan(plan, None, [order], **QUICK)
    for event in ({"type": "order", **at((10, 300))}, {"type": "lock", "vehicle": "east"}):
        later = nr.replan(later, None, [event], **QUICK)  # A warning would be an error.
    assert not later.unserved


def test_a_new_order_that_cannot_be_served_has_its_reason(plan):
    order = {"type": "order", "id": "x", "name": "Mill", "demand": 99, **at((10, 1500))}
    with pytest.warns(nr.NetrouteWarning, match="new orders cannot be served: x"):
        later = nr.replan(plan, None, [order], **QUICK)
    assert describe_changes(later)[0].startswith("Cannot serve Mill: too heavy")


def test_room_is_made_by_as_few_moves_as_it_takes(plan):
    events = [{"type": "breakdown", "vehicle": "spare"}]
    events += [{"type": "order", "id": "x", "demand": 6, **at((10, 1500))}]
    later = nr.replan(plan, None, events, **QUICK)
    assert (later.unserved, list(later.changes["change"]).count("moved")) == ({}, 1)


class TestMoves:
    def test_a_stop_goes_where_it_fits_best_or_is_told_and_stays(self, plan):
        assert calls(nr.replan(plan, None, [move("e3", "north", after="n1")]))["north"][1] == "e3"
        moved = nr.replan(plan, None, [move("e3", "north")])
        assert calls(moved)["north"].index("e3") in (0, 3)
        assert "e3" in calls(nr.replan(moved, improve=True, **QUICK))["north"]

    def test_an_idle_vehicle_is_called_in(self, plan):
        later = nr.replan(plan, None, [move("e3", "spare")])
        assert calls(later)["spare"] == ["e3"]
        assert any(line.startswith("spare: Called in") for line in describe_changes(later))

    def test_a_broken_rule_is_named_and_stays_accepted(self, plan, tmp_path):
        nr.replan(plan, None, [move("e1", "north"), move("e2", "north")]).save(tmp_path)
        events = [{"type": "order", "id": "x", "demand": 1, **at((1500, 10))}]
        later = nr.replan(tmp_path / "plan.json", None, events, **QUICK)
        assert len(calls(later)["north"]) == 5
        assert [(own["kind"], own["amount"]) for own in later.summary["violations"]] == [
            ("capacity", 3)
        ]

    def test_accepted_lateness_does_not_keep_a_vehicle_from_a_new_order(self, town):
        late = by_hand(town, STOPS.assign(latest=["", "09:01", "", "", "", "", ""]))
        events = [{"type": "order", "id": "x", "demand": 1, **at((1500, 10))}]
        later = nr.replan(late, None, events, **QUICK)
        assert {"e1", "x"} <= set(calls(later)["east"])
        assert (later.summary["late_stops"], later.routes[0].leave_s) == (1, 9 * 3600)

    @pytest.mark.parametrize(
        ("time", "events", "message"),
        [
            (None, [move("zz", "north")], "has no stop 'zz'"),
            (None, [move("e1", "lorry")], "has no vehicle 'lorry'"),
            (None, [move("e1", "north", after="e2")], "north has no stop 'e2'"),
            ("09:10", [move("e2", "north")], "e2 has been served"),
        ],
    )
    def test_an_impossible_one_is_refused(self, plan, time, events, message):
        with pytest.raises(nr.InputError, match=message):
            nr.replan(plan, time, events)


def test_a_locked_route_stays_until_it_is_unlocked(plan):
    locked = nr.replan(plan, None, [{"type": "lock", "vehicle": "east"}])
    events = [{"type": "order", "id": "x", "demand": 1, **at((1500, 10))}]
    later = nr.replan(locked, None, events, improve=True, **QUICK)
    assert (calls(later)["east"], later.unserved) == (["e2", "e1", "e3"], {})
    with pytest.raises(nr.InputError, match="east is locked"):
        nr.replan(later, None, [move("e1", "north")])
    freed = nr.replan(later, None, [{"type": "unlock", "vehicle": "east"}], improve=True, **QUICK)
    assert calls(freed).get("east") != ["e2", "e1", "e3"]


def test_goods_stay_on_a_van_that_is_being_loaded_and_more_take_their_time(plan):
    events = [{"type": "order", "id": "x", "demand": 1, "pin_vehicle": "east", **at((1500, 10))}]
    east, north = nr.replan(plan, "08:59", events, improve=True, **QUICK).routes
    assert (set(east.calls), set(north.calls)) >= ({"e1", "e2", "e3", "x"}, {"n1", "n2", "n3"})
    (trip,) = (own for own in east.trips if any(visit.id == "x" for visit in own))
    assert trip[0].departure_s >= 9 * 3600 + 19 * 60


class TestNewOrders:
    CELLS = {"Order No": "x", "Weight kg": 2, "Delivery from": "13:00", "Delivery to": "14:00"}  # noqa: RUF012

    @pytest.mark.filterwarnings("ignore:.*capacity")
    def test_a_sheet_and_an_event_are_read_like_the_first_sheet(self, plan):
        cells = self.CELLS | at((1500, 10))
        for given in ({"orders": pd.DataFrame([cells])}, {"events": [{"type": "order"} | cells]}):
            new = nr.replan(plan, **given, **QUICK).stops.iloc[-1]
            assert new[["id", "demand_kg", "earliest", "latest"]].tolist() == [
                "x",
                2,
                "13:00",
                "14:00",
            ]

    def test_the_whole_sheet_may_come_again(self, plan):
        sheet = pd.concat([STOPS, STOPS[1:2].assign(id="x")])
        with pytest.warns(nr.NetrouteWarning, match="keeps them as they are"):
            assert nr.replan(plan, orders=sheet, **QUICK).summary["served"] == 7

    def test_every_column_of_a_stop_survives(self, town):
        lat, lon = lat_lon((1200, 300))
        parked = STOPS.assign(
            parking_lat=[None] * 3 + [lat] + [None] * 3, parking_lon=[None] * 3 + [lon] + [None] * 3
        )
        later = nr.replan(by_hand(town, parked), "09:02", [{"type": "cancel", "id": "e1"}])
        assert later.routes[0].legs[-2].geometry[-1] == pytest.approx([lon, lat], abs=1e-5)


class TestSchedules:
    def edited(self, plan, town, tmp_path, **cells):
        plan.save(tmp_path)
        rows = pd.read_csv(tmp_path / "schedule.csv", dtype=str, keep_default_na=False)
        rows.loc[rows["id"] == "e3", list(cells)] = list(cells.values())
        return calls(nr.evaluate(rows, stops=STOPS, fleet=FLEET, network=town).plan)["north"]

    def test_a_row_that_was_given_away_goes_where_it_fits_best(self, town, tmp_path):
        first = by_hand(town, east=["e1", "e2", "e3"], north=["n1", "n2", "n3"])
        stops = self.edited(first, town, tmp_path, vehicle="north")
        assert stops == calls(nr.replan(first, None, [move("e3", "north")]))["north"]
        assert self.edited(first, town, tmp_path, vehicle="north", sequence="2")[1] == "e3"

    @pytest.mark.filterwarnings("ignore:Without --stops")
    def test_an_open_routes_reload_is_no_return(self, town, tmp_path):
        fleet = pd.DataFrame([{"id": "van", "capacity": 9, "max_trips": 2, "end": "none"}])
        (first := nr.plan_tours(STOPS, network=town, fleet=fleet, **QUICK)).save(tmp_path)
        again = nr.evaluate(tmp_path / "schedule.csv", fleet=fleet, network=town)
        assert (calls(again.plan), again.violations) == (calls(first), [])

    def test_evaluating_keeps_what_was_cancelled_and_locked(self, plan):
        later = nr.replan(
            plan, None, [{"type": "cancel", "id": "e1"}, {"type": "lock", "vehicle": "east"}]
        )
        again = nr.evaluate(later).plan
        assert (again.cancelled, again.unserved) == (["e1"], {})
        assert again.settings.replanning.locked == ["east"]


def test_customers_keep_their_vehicles_and_vehicles_their_names(town):
    monday = by_hand(town, spare=["e1", "e2", "e3"], east=["n1", "n2", "n3"])
    stops = STOPS.assign(id=list("dABCEFG"))
    tuesday = nr.plan_tours(stops, network=town, fleet=FLEET, like=monday, **QUICK)
    assert {name: set(own) for name, own in calls(tuesday).items()} == {
        "spare": {*"ABC"},
        "east": {*"EFG"},
    }


def test_the_flags(plan, town_file, tmp_path):
    plan.save(tmp_path)
    STOPS[1:2].assign(id="x", demand=1).to_csv(tmp_path / "new.csv", index=False)
    flags = "--move", "e3=north", "--lock", "north", "--orders", tmp_path / "new.csv"
    result = run(
        "replan", tmp_path / "plan.json", *flags, "--network", town_file, "--out", tmp_path / "new"
    )
    assert "north: Take over Grocer at" in result.stdout
    assert "x" not in calls(nr.Plan.load(tmp_path / "new" / "plan.json"))["north"]


@pytest.fixture(scope="module")
def two_way_town():
    return road_days.two_way_town().network()


@pytest.mark.sweep
@pytest.mark.filterwarnings("ignore::netroute.NetrouteWarning")
@pytest.mark.parametrize("seed", range(30))
def test_random_decisions_lose_nothing_and_read_back(seed, two_way_town, tmp_path):
    day, random = road_days.random_road_day(seed, 12), np.random.default_rng(seed)
    stops, fleet = road_days.stop_table(day), day.fleet_table()
    plan = nr.plan_tours(stops, network=two_way_town, fleet=fleet, objective=day.objective, **QUICK)
    assert plan.routes
    locked = {}
    for step in range(5):
        routes = calls(plan)
        vehicle, name = str(random.choice(list(routes))), str(random.choice(list(day.stops)))
        event = [move(name, vehicle), {"type": "lock", "vehicle": vehicle}, None][
            random.integers(3)
        ]
        event = event or road_days.add_order(day, random, f"n{step}")
        if event["type"] == "move" and {*locked} & {
            vehicle,
            *(v for v in routes if name in routes[v]),
        }:
            continue
        plan = nr.replan(plan, None, [event], improve=step == 3, **QUICK)
        locked |= {vehicle: routes[vehicle]} if event["type"] == "lock" else {}
        assert {own: calls(plan)[own] for own in locked} == locked
        assert event["type"] != "move" or name in calls(plan)[vehicle]
        served = [visit.id for route in plan.routes for visit in route.stops]
        assert sorted([*served, *plan.unserved]) == sorted(day.stops)
    plan.save(tmp_path)
    assert json.loads(nr.Plan.load(tmp_path / "plan.json").to_json()) == json.loads(plan.to_json())
    given = {"stops": plan.stops, "fleet": fleet, "network": two_way_town}
    stored, printed = (
        nr.evaluate(tmp_path / own, **given) for own in ("plan.json", "schedule.csv")
    )
    assert calls(stored.plan) == calls(printed.plan) == calls(plan)
    broken = [(own.kind, own.vehicle, own.id) for own in plan.settings.violations]
    assert [(own.kind, own.vehicle, own.id) for own in stored.violations] == broken
