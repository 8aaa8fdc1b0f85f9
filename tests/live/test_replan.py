import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.common.clock import HOUR
from netroute.routing.sweeps.sampler import Sampler
from tests.cli.test_commands import run
from tests.oracles import replan_checker as checker
from tests.oracles.stored import assert_holds_all
from tests.oracles.towns import BLOCK_M, Town, grid_town, lon_lat, metres, random_stops, stops_at

pytestmark = pytest.mark.filterwarnings("ignore::netroute.NetrouteWarning")

QUICK = {"iterations": 200, "threads": 1}
SIDE_M = 7 * BLOCK_M
SUNDAY = nr.Traffic(day="sunday")  # Traffic grows all morning, so vans leave at once.


def at(point):
    return dict(zip(("lon", "lat"), lon_lat(point), strict=True))


def stored(plan):
    return json.loads(plan.to_json())


def ids(route):
    return [visit.id for visit in route.visits]


def random_event(random, plan, now, number):
    kind = random.choice(["order", "order", "cancel", "closure", "slowdown", "breakdown"])
    place = at((float(random.uniform(0, SIDE_M)), BLOCK_M * int(random.integers(8))))
    if kind == "order" or not plan.routes:
        return {"type": "order", "id": f"n{number}", "demand": 5, "service": 6, **place}
    if kind == "cancel":
        return {"type": kind, "id": str(random.choice(plan.stops["id"][1:]))}
    if kind == "breakdown":
        return {"type": kind, "vehicle": plan.routes[random.integers(len(plan.routes))].vehicle}
    area = {"type": kind, "radius_m": 120, "until": 60 * (now // 60 + 90), **place}
    return area | ({"speed_factor": 0.3, "radius_m": 600} if kind == "slowdown" else {})


def random_time(random, plan, since):
    """Mostly while some vehicle is between two stops, which takes little of its day."""
    legs = plan.legs.query("departure_s > @since")
    if legs.empty or random.random() < 0.3:
        return since + int(random.integers(1, HOUR))
    leg = legs.sort_values("departure_s").iloc[random.integers(min(6, len(legs)))]
    return int(random.uniform(leg.departure_s, leg.arrival_s)) + 1


@pytest.mark.parametrize("seed", range(24))
@pytest.mark.sweep
def test_random_events_keep_the_day_whole(seed, town, tmp_path):
    random, goods = np.random.default_rng(seed), ("loaded", "shared")[seed % 2]
    fleet = {"id": "van", "count": 3 + seed % 3, "capacity": 30}
    if seed % 4 == 3:
        fleet |= {"break_minutes": 30, "break_earliest": "09:00", "break_latest": "10:30"}
    stops = random_stops(seed, 16, 8)
    plan = nr.plan_tours(stops, network=town, fleet=pd.DataFrame([fleet]), paths="fastest", **QUICK)
    now, closures = 8 * HOUR, []
    for step in range(4):
        now = random_time(random, plan, now)
        events = [random_event(random, plan, now, 3 * step + k) for k in range(random.integers(4))]
        closures += [
            (e["lon"], e["lat"], e["radius_m"], now, e["until"])
            for e in events
            if e["type"] == "closure"
        ]
        method = "genetic" if seed % 5 == 0 else "macs"
        new = nr.replan(plan, now, events, goods=goods, method=method, network=town, **QUICK)
        found = checker.faults(stored(plan), stored(new), now, closures, goods == "loaded")
        assert list(found) == []
        new.save(tmp_path)
        plan = nr.Plan.load(tmp_path / "plan.json") if step % 2 else new


@pytest.mark.parametrize("seed", range(24))
def test_trips_pairs_and_pins_hold_through_random_events(seed, town):
    random, stops = np.random.default_rng(seed), random_stops(seed, 16, 8)
    stops[["pair", "pin_vehicle", "pin_position", "release_time"]], stops["pickup"] = "", 0
    stops.loc[1:4, ["pair", "demand", "pickup"]] = [
        ["p", 0, 4],
        ["p", 4, 0],
        ["q", 0, 6],
        ["q", 6, 0],
    ]
    stops.loc[5:6, "pin_vehicle"], stops.loc[7:8, "pin_position"] = "van-2", ["first", "last"]
    stops.loc[9:10, "release_time"], stops["parking_minutes"] = "09:00", 2
    fleet = {"id": "van", "count": 3, "capacity": 18, "max_trips": 3, "reload_minutes": 10}
    fleet |= {"max_stops": 9, "start": "none" if seed % 4 == 3 else ""}
    plan, now = nr.plan_tours(stops, network=town, fleet=pd.DataFrame([fleet]), **QUICK), 8 * HOUR
    for step in range(3):
        now = random_time(random, plan, now)
        order = {"type": "order", "id": f"n{step}", "demand": 5, **at((300 * step, 600))}
        cancel = {"type": "cancel", "id": str(random.choice(stops["id"][1:]))}
        new = nr.replan(plan, now, [order, cancel], **QUICK)
        assert list(checker.rule_faults(stored(new))) == []
        assert set(new.unserved) <= {*plan.unserved, order["id"]}
        for old, route in product(plan.routes, new.routes):
            begun = [[(v.id, v.start_s) for v in r.stops if v.start_s <= now] for r in (old, route)]
            assert old.vehicle != route.vehicle or begun[0] == begun[1]
        plan = new


@pytest.mark.parametrize(
    ("spoil", "fault"),
    [
        (lambda route: route["visits"][1].update(start_s=0), "past has changed"),
        (lambda route: route["visits"][1].update(kind="diversion"), "each stop once"),
        (lambda route: route["legs"][1]["geometry"].reverse(), "jump"),
        (lambda route: route.update(capacity={"demand": 0}), "too heavy"),
        (lambda route: route.update(vehicle="other"), "never loaded"),
    ],
)
def test_the_checker_sees_faults(town_plan, spoil, fault):
    spoilt = stored(town_plan)
    spoil(spoilt["routes"][0])
    spoilt["routes"] += stored(town_plan)["routes"][:1] * (fault == "never loaded")
    assert fault in " ".join(checker.faults(stored(town_plan), spoilt, 20 * HOUR, []))


def test_the_checker_sees_a_closed_road(ring_plan):
    closure = (*lon_lat((1500, 0)), 50, 0, 24 * HOUR)
    assert "closed road" in " ".join(checker.faults(*[stored(ring_plan)] * 2, 0, [closure]))


@pytest.fixture(scope="module")
def ring(tmp_path_factory):
    """A street from the depot to the east, and a longer way round to the north."""
    town = Town()
    town.way((-500, 0), (0, 0), (1000, 0), (2000, 0), (3000, 0))
    town.way((1000, 0), (1000, 1000), (2000, 1000), (2000, 0))
    return town.write(tmp_path_factory.mktemp("ring") / "ring.osm")


@pytest.fixture(scope="module")
def ring_plan(ring):
    stops = stops_at(
        (0, 0),
        (2300, 0),
        (2700, 0),
        demand=[0, 4, 4],
        service=[0, 30, 30],
        latest=["", "08:20", ""],
    )
    return nr.plan_tours(stops, network=ring, vehicles=1, capacity=10, traffic=SUNDAY, **QUICK)


def under_way(plan, share=0.2):
    (route,) = plan.routes
    return route.leave_s + share * (route.visits[1].arrival_s - route.leave_s)


@pytest.mark.parametrize("seed", range(6))
def test_without_events_no_stop_is_lost(seed, town):
    plan = nr.plan_tours(random_stops(seed, 16, 8), network=town, capacity=30, **QUICK)
    for route in plan.routes:
        assert nr.replan(plan, route.leave_s + 30, **QUICK).unserved == plan.unserved


def test_without_events_the_routes_stay(town_plan):
    new = nr.replan(town_plan, "09:50", **QUICK)
    assert new.routes == town_plan.routes
    assert new.changes.empty


def test_a_closure_diverts_the_vehicle_from_where_it_is(ring_plan):
    now = under_way(ring_plan)
    new = nr.replan(ring_plan, now, [{"type": "closure", "radius_m": 50, **at((1500, 0))}], **QUICK)
    (route,) = new.routes
    assert ids(route) == ["a", "diversion", "b", "c", "a"]
    assert route.visits[1].departure_s == pytest.approx(now, abs=0.01)
    onward = metres(route.legs[1].geometry)
    assert 300 < onward[0][0] < 600
    assert onward[1:4] == [(1000, 0), (1000, 1000), (2000, 1000)]


def test_a_vehicle_waits_where_no_way_leads_round_a_closure(ring_plan):
    closure = {"type": "closure", "radius_m": "20", "until": "08:10", **at((2150, 0))}
    new = nr.replan(ring_plan, under_way(ring_plan), [closure], **QUICK)
    assert ids(new.routes[0]) == ["a", "diversion", "b", "c", "a"]
    assert new.routes[0].visits[2].arrival_s > 8 * HOUR + 600


def test_a_slowdown_moves_the_arrivals(ring_plan):
    slow = {"type": "slowdown", "radius_m": 3000, "speed_factor": 0.5, **at((1500, 0))}
    new = nr.replan(ring_plan, ring_plan.routes[0].leave_s + 1, [slow], **QUICK)
    # Speeds are halved, and the times for turning and stopping stay.
    assert 1.7 < new.summary["travel_s"] / ring_plan.summary["travel_s"] < 2
    assert set(new.changes["change"]) == {"retimed"}


def test_a_stop_that_is_out_of_reach_is_reported(ring_plan):
    slow = {"type": "slowdown", "radius_m": 3000, "speed_factor": 0.1, **at((1500, 0))}
    with pytest.warns(nr.NetrouteWarning, match="no longer be served: b"):
        new = nr.replan(ring_plan, under_way(ring_plan), [slow], **QUICK)
    assert list(new.unserved) == ["b"]


@pytest.mark.parametrize(
    ("goods", "order", "depots"),
    [("loaded", {"demand": 2}, 3), ("shared", {"demand": 2}, 2), ("loaded", {"pickup": 2}, 2)],
)
def test_only_a_new_delivery_needs_a_second_trip(ring_plan, goods, order, depots):
    events = [{"type": "order", "id": "x", **order, **at((2500, 0))}]
    (route,) = nr.replan(ring_plan, under_way(ring_plan), events, goods=goods, **QUICK).routes
    assert "x" in ids(route)
    assert ids(route).count("a") == depots


def test_a_service_under_way_is_finished(ring_plan):
    visit = ring_plan.routes[0].visits[1]
    events = [{"type": "cancel", "id": name} for name in "bc"]
    with pytest.warns(nr.NetrouteWarning, match="b cannot be cancelled"):
        new = nr.replan(ring_plan, visit.start_s + 60, events, **QUICK)
    assert (ids(new.routes[0]), new.cancelled) == (["a", "b", "a"], ["c"])
    assert new.routes[0].visits[1].departure_s == pytest.approx(visit.departure_s, abs=0.02)


@pytest.mark.parametrize(("goods", "stranded"), [("loaded", True), ("shared", False)])
def test_a_breakdown_strands_loaded_goods(ring, ring_plan, goods, stranded):
    plan = nr.plan_tours(ring_plan.stops, network=ring, vehicles=2, capacity=10, **QUICK)
    events = [{"type": "breakdown", "vehicle": "van-1"}]
    new = nr.replan(plan, plan.routes[0].visits[1].start_s + 60, events, goods=goods, **QUICK)
    assert new.routes[0].visits[-1].kind == "breakdown"
    assert ("broken down" in new.unserved.get("c", "")) == stranded
    assert len(new.routes) == 2 - stranded


@pytest.mark.parametrize("point", [(1200, 0), (1500, 1000)])
def test_a_reported_position_replaces_the_planned_one(ring_plan, point):
    report = {"type": "position", "vehicle": "van-1", "served": [], **at(point)}
    (route,) = nr.replan(ring_plan, under_way(ring_plan, 0.9), [report], **QUICK).routes
    assert metres(route.legs[0].geometry)[-1] == metres(route.legs[1].geometry)[0] == point


def test_stops_that_were_served_out_of_order_are_not_served_again(ring_plan):
    report = {"type": "position", "vehicle": "van-1", "served": ["c"], **at((2600, 0))}
    (route,) = nr.replan(ring_plan, "08:19", [report], **QUICK).routes
    assert ids(route)[:3] == ["a", "c", "diversion"]
    assert ids(route).count("c") == 1


def position(point, **more):
    return {"TYPE": "Position", "vehicle": "van-1", **at(point), **more}


@pytest.mark.parametrize(
    ("time", "point"), [("06:00", (0, 0)), ("08:15", (2300, 0)), ("17:00", (9, 9))]
)
def test_a_report_that_confirms_the_plan_changes_nothing(ring_plan, time, point):
    assert nr.replan(ring_plan, time, [position(point)], **QUICK).routes == ring_plan.routes


def test_a_vehicle_that_is_still_at_the_depot_leaves_late(ring_plan):
    (route,) = nr.replan(ring_plan, "08:03", [position((0, 0))], **QUICK).routes
    assert (ids(route), route.leave_s) == (["a", "b", "c", "a"], 8 * HOUR + 180)


def test_a_stop_that_another_vehicle_served_leaves_its_route(town_plan):
    first, last = town_plan.routes[0], town_plan.routes[-1]
    report = position((0, 0), served=[last.stops[-1].id])
    new = nr.replan(town_plan, first.leave_s + 60, [report], **QUICK)
    assert new.visits.query("kind == 'stop'")["id"].is_unique


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([position((2700, 0), served=[])], "fixed b as served"),
        ([position((-500, 0))], "can hardly have got there"),
        ([{"type": "closure", "radius_m": 50, **at((0, 0))}], "reach or leave a until 18:30"),
    ],
)
def test_doubtful_events_are_warned_of(ring_plan, events, message):
    now = ring_plan.routes[0].visits[1].departure_s + 10
    with pytest.warns(nr.NetrouteWarning, match=message):
        new = nr.replan(nr.replan(ring_plan, now, **QUICK), now + 1, events, **QUICK)
    assert new.summary["served"] == 2


@pytest.mark.parametrize(
    "event", [{"type": "cancel", "id": "c"}, {"type": "breakdown", "vehicle": "van-1"}]
)
def test_goods_that_are_not_delivered_stay_on_board(ring_plan, event):
    new = nr.replan(nr.replan(ring_plan, "08:15", [event], **QUICK), "08:16", **QUICK)
    assert new.visits["load"].tolist() == [8, 4, 4]


def test_a_second_trip_costs_no_delivery_that_is_on_board(ring):
    """After the closure, the planned order misses c. The other order works, but takes longer."""
    stops = stops_at(
        (0, 0),
        (2300, 0),
        (2900, 0),
        service=[0, 30, 30],
        latest=["", "", "08:38"],
        demand=[0, 1, 1],
    )
    schedule = pd.DataFrame({"vehicle": "van-1", "id": list("abca")})
    plan = nr.evaluate(schedule, stops=stops, network=ring, vehicles=1, traffic=SUNDAY).plan
    events = [
        {"type": "closure", "radius_m": 50, **at((1500, 0))},
        {"type": "order", "id": "x", "demand": 1, **at((500, 0))},
    ]
    new = nr.replan(plan, under_way(plan), events, improve=True, **QUICK)
    assert (new.routes[0].calls, new.unserved) == (["c", "b", "a", "x"], {})


def test_a_second_trip_leaves_without_idling(ring_plan):
    new = nr.replan(ring_plan, "16:30", [{"type": "order", "demand": 1, **at((500, 0))}], **QUICK)
    assert new.routes[0].stops[-1].arrival_s < 16.6 * HOUR


def test_a_played_day_knows_of_idle_vehicles_and_of_typos(town_plan):
    spare = f"van-{len(town_plan.routes) + 1}"
    events = [
        {"type": "breakdown", "at": f"06:0{k}", "vehicle": v}
        for k, v in enumerate((spare, "van-1"))
    ]
    day = nr.play_day(town_plan, events, **QUICK)
    assert not {spare, "van-1"} & {route.vehicle for route in day.replanned.routes}
    with pytest.raises(nr.InputError, match="no vehicle 'vna-1'"):
        nr.play_day(town_plan, [events[0] | {"vehicle": "vna-1"}], **QUICK)


def test_only_the_arcs_of_a_new_order_are_computed(town_plan, monkeypatch):
    computed, sample = [], Sampler.sample

    def counting(sampler, sources, targets=None):
        computed.append((found := sample(sampler, sources, targets)).proof[0].size)
        return found

    monkeypatch.setattr(Sampler, "sample", counting)
    order = {"type": "order", "id": "new", "demand": 1, **at((SIDE_M, SIDE_M - 100))}
    arcs = nr.replan(town_plan, "07:00", [order], **QUICK).arcs
    assert sum(computed) == 2 * len(arcs.ids) - 1
    kept, fresh = arcs.matrix("09:00"), town_plan.arcs.matrix("09:00")
    assert kept.loc[fresh.index, fresh.columns].equals(fresh)
    assert kept.loc["a", "new"] == pytest.approx(
        arcs.path("a", "new", "09:00").arrival_s - 9 * HOUR, rel=0.01
    )


def test_exact_replans_too(ring_plan):
    events = [{"type": "order", "id": "x", "demand": 1, **at((2500, 0))}]
    new = nr.replan(ring_plan, under_way(ring_plan), events, method="exact", threads=1)
    assert new.summary["served"] == 3


@pytest.mark.parametrize(
    ("events", "message"),
    [
        ([{"type": "cancle"}], "event 1.*cancel"),
        ([{"type": "cancel", "id": "c", "at": 8}], "may be an hour"),
        ([{"type": "cancel", "id": "bb"}], "no stop 'bb'"),
        ([{"type": "breakdown", "vehicle": "bus"}], "no vehicle 'bus'"),
        ([{"type": "closure", "lat": 45, "lon": 11}, 3], "(?s)needs radius_m.*event 2"),
        ([{"type": "order", "id": "b", "lat": 45, "lon": 11}], "already has a stop 'b'"),
        ([{"type": "order", "lat": 45, "lon": 11, "demand": -1}], "event 1.*demand"),
        ([{"type": "cancel", "id": "c", "at": "12:00"}], "happens after 09:00"),
    ],
)
def test_bad_events_are_named(ring_plan, events, message):
    with pytest.raises(nr.InputError, match=message):
        nr.replan(ring_plan, "09:00", events)


def test_time_does_not_run_backwards(ring_plan):
    with pytest.raises(nr.InputError, match="already re-planned at 09:00"):
        nr.replan(nr.replan(ring_plan, "09:00", **QUICK), "08:30")


@pytest.mark.parametrize(("rhythm", "replans"), [({}, 3), ({"after": 2}, 2), ({"every": 600}, 1)])
def test_a_played_day_serves_new_orders_only_with_replanning(ring_plan, rhythm, replans):
    events = [
        {"type": "order", "at": f"08:{minute}", "demand": 1, **at((500, 0))}
        for minute in (10, 20, 30)
    ]
    summary = nr.play_day(ring_plan, events, **rhythm, **QUICK).summary
    assert summary["replans"] == replans
    assert (summary["replanned"]["served"], summary["followed"]["served"]) == (5, 2)


def test_stops_that_no_search_looked_for_do_not_claim_a_lack_of_room(ring_plan):
    now = under_way(ring_plan)
    slow = {"type": "slowdown", "radius_m": 3000, "speed_factor": 0.1, **at((1500, 0))}
    order = {"type": "order", "id": "new", "pickup": 1, **at((500, 0))}
    events = [slow | {"at": now}, order | {"at": now}]
    reasons = nr.play_day(ring_plan, events, **QUICK).followed.unserved
    assert {name: why.split(":")[0] for name, why in reasons.items()} == {
        "b": "skipped",
        "new": "not planned",
    }
    with pytest.warns(nr.NetrouteWarning, match="be served"):
        alone = nr.replan(
            ring_plan, now, [order, {"type": "breakdown", "vehicle": "van-1"}], **QUICK
        )
    assert alone.unserved["new"].startswith("no vehicle left")


def test_the_commands(town_plan, town_file, tmp_path):
    town_plan.save(tmp_path)
    events, common = tmp_path / "events.json", ["--network", town_file, "--iterations", 100]
    events.write_text(json.dumps([{"type": "order", "id": "=x", **at((300, 100))}]))
    plan, out = tmp_path / "plan.json", tmp_path / "new"
    result = run("replan", plan, "--at", "09:50", "--events", events, "--out", out, *common)
    assert "Add =x at" in result.stdout
    assert nr.evaluate(out / "plan.json", network=town_file).summary["served"] == 14
    played = run("play", plan, "--disturbances", 4, "--out", out, *common)
    assert all(word in played.stdout for word in ("Replanned", "Followed", "4 events"))
    assert (out / "followed" / "map.html").exists()


def test_exact_says_that_it_froze_the_times(town):
    with pytest.warns(nr.NetrouteWarning, match="frozen at 08:00"):
        plan = nr.plan_tours(random_stops(2, 7, 8), network=town, method="exact")
    assert plan.summary["optimal"]
    assert nr.evaluate(plan).violations == []


@pytest.mark.parametrize("objective", ["vehicles", "travel"])
def test_no_driver_is_swapped_for_a_spare_one(town_plan, objective):
    events = [{"type": "order", "demand": 1, **at((300 * k, 600))} for k in range(3)]
    new = nr.replan(town_plan, "07:00", events, objective=objective, iterations=2000)
    names = [route.vehicle for route in new.routes]
    assert names[: len(town_plan.routes)] == [route.vehicle for route in town_plan.routes]


def test_a_stored_replanned_day_opens_whole(fixtures):
    file = fixtures / "plan-v1-replanned.json"
    plan = nr.Plan.load(file)
    assert_holds_all(plan, file)
    assert set(plan.visits["kind"]) == {"depot", "stop", "diversion"}
    later = nr.replan(plan, "12:00", network=grid_town(1, 3).network(), **QUICK)
    assert (later.routes, later.cancelled) == (plan.routes, ["c"])


@pytest.mark.parametrize(("typed", "ending"), [("A0712", "'A0712'."), ("A716", "'A0716'?")])
def test_an_order_with_another_number_is_never_suggested(town_plan, typed, ending):
    lat, lon = town_plan.stops.loc[1, ["lat", "lon"]]
    order = {"type": "order", "id": "A0716", "lat": lat, "lon": lon}
    with pytest.raises(nr.InputError) as refusal:
        nr.replan(town_plan, "08:10", [order, {"type": "cancel", "id": typed}], iterations=1)
    assert str(refusal.value).endswith(ending)
