import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.arcs.build import Conditions, build_arcs
from netroute.arcs.filling import limits
from netroute.common.workers import Workers
from netroute.routing import router
from netroute.routing.path_facts import length_of
from netroute.routing.sweeps import sampler
from netroute.traffic.speeds import edge_speeds
from tests.oracles import naive
from tests.oracles.towns import grid_town, metres

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(scope="module", params=["robust", "fastest"])
def arcs(request, town, town_stops):
    return nr.virtual_arcs(town, town_stops, paths=request.param)


def test_arcs_are_fifo_through_period_switches_and_midnight(arcs):
    switches = np.add.outer(arcs.arc_tables[0].period_starts + 86400, [-1, -0.0005, 0, 1]).ravel()
    times = np.sort(np.append(np.random.default_rng(0).uniform(0, 2 * 86400, 500), switches))
    arrivals = np.array([time + arcs.matrix(time).to_numpy() for time in times])
    assert np.diff(arrivals, axis=0).min() > -1e-6


def test_an_arc_is_its_path_driven_edge_by_edge(arcs, town):
    random, speeds = np.random.default_rng(1), edge_speeds(town.roads, nr.Traffic())
    errors, router = [], arcs.arc_tables[0].router
    for _ in range(400):
        source, target = random.choice(len(arcs.ids), 2, replace=False).tolist()
        ready = random.uniform(0, 100_000)
        traversal = router.drive(source, target, ready)
        steps = router.path(source, target, traversal.choice).steps
        *_, (_, _, time) = naive.drive_steps(speeds, steps, traversal.departure)
        assert traversal.arrival == pytest.approx(time, abs=1e-6)
        stored = arcs.travel_time(arcs.ids[source], arcs.ids[target], ready)
        errors.append(abs(stored - (time - ready)) / max(2, 0.005 * stored))
    assert np.quantile(errors, 0.99) < 1


def test_the_peak_is_slower_than_the_night_and_distances_are_the_paths(arcs):
    assert arcs.matrix("17:30").sum().sum() > 1.15 * arcs.matrix("03:00").sum().sum()
    distances = arcs.matrix("08:15", measure="distance").stack()
    driven = [arcs.path(*ends, "08:15").distance_m for ends in distances.index]
    np.testing.assert_allclose(distances, driven, rtol=1e-5)


def test_fastest_is_never_slower_than_robust_by_much_and_sometimes_faster(
    town, town_stops, town_arcs
):
    fastest = nr.virtual_arcs(town, town_stops, paths="fastest")
    gaps = [(town_arcs.matrix(3600 * h) - fastest.matrix(3600 * h)).to_numpy() for h in range(24)]
    assert np.mean(gaps) > 0
    assert np.max(gaps) > 5


def test_branch_and_bound_brackets_the_regret(town_arcs):
    table = town_arcs.arc_tables[0]
    keys = [key for key in np.ndindex(table.attributes.shape) if key[0] != key[1]]
    regret, bound = np.array([table.router.path(*key)[1:3] for key in keys]).T
    assert np.all((bound >= 0) & (bound <= regret))
    assert np.any((bound == regret) & (regret > 0))
    assert town_arcs.summary["proven_paths"] == np.sum(bound == regret)


def test_a_large_job_stores_the_paths_that_it_drives(town, town_stops, town_arcs, monkeypatch):
    monkeypatch.setattr(router, "_SMALL_JOB", 0)
    monkeypatch.setattr(sampler, "_NEIGHBOURS", 4)
    large = nr.virtual_arcs(town, town_stops)
    table = large.arc_tables[0]
    for key in np.ndindex(table.attributes.shape):
        found = table.router.path(*key, examine=table.attributes.proof[key] > 0)
        assert table.attributes.distance[key] == pytest.approx(length_of(found.steps), rel=1e-5)
    assert 4 * 14 * 5 <= large.summary["examined_paths"] <= 6 * 14 * 5
    pairs = [[arcs.path(i, "a", "08:15") for arcs in (large, town_arcs)] for i in large.ids[1:]]
    proven = np.array([[a.regret, b.regret] for a, b in pairs if a.proven and b.proven])
    assert len(proven) > 5
    np.testing.assert_allclose(*proven.T, atol=1e-6)


@pytest.mark.parametrize("paths", ["robust", "fastest"])
@pytest.mark.parametrize("hour", [8.25, 9.995, 10.9, 23.999])
def test_arcs_for_one_time_match_the_whole_day(town, town_stops, paths, hour):
    stop = town_stops.iloc[3]
    zone = nr.Zone(stop.geometry.buffer(0.001), "07:00-11:00")
    conditions = Conditions(town, nr.Traffic(zones=[zone]), paths, nr.Fleet().profiles)
    whole, one = (
        build_arcs(town_stops, conditions, Workers(), at=at) for at in (None, 3600 * hour)
    )
    for measure in ("time", "distance", "deviation"):
        found, expected = (arcs.matrix(3600 * hour, measure) for arcs in (one, whole))
        differs = ~np.isclose(found, expected, rtol=0.005, atol=2 * (measure == "time"))
        # Between two samples, the whole day may keep the other of two equally fast paths.
        assert differs.mean() <= (0.01 if paths == "fastest" and measure != "time" else 0)
    assert hour != 8.25 or one.matrix(3600 * hour).loc["a", stop.id] > 2 * 3600


def test_a_path_tells_its_streets_time_and_regret(arcs):
    paths = [arcs.path("a", name, "08:15") for name in arcs.ids]
    for name, path in zip(arcs.ids, paths, strict=True):
        assert path.arrival_s - 29700 == pytest.approx(arcs.travel_time("a", name, "08:15"), abs=3)
        length = np.hypot(*np.diff(metres(path.geometry.coords), axis=0).T).sum()
        assert path.distance_m == pytest.approx(length, abs=3)
        assert 0 <= path.lower_bound <= path.regret
    assert any(path.proven and path.regret > 0 for path in paths)


def test_regret_on_demand_equals_that_of_branch_and_bound(town, town_stops, town_arcs, monkeypatch):
    monkeypatch.setattr(router, "_SMALL_JOB", 0)
    monkeypatch.setattr(sampler, "_NEIGHBOURS", 0)
    sparing = nr.virtual_arcs(town, town_stops)
    assert sparing.summary["examined_paths"] == 2 * 13 * 5
    for name in sparing.ids[2:]:
        midpoint, robust = (
            sparing.path("b", name, "08:15").regret,
            town_arcs.path("b", name, "08:15").regret,
        )
        assert (
            robust - 1e-3 <= midpoint <= 2 * robust + 1e-3
            or not town_arcs.path("b", name, 29700).proven
        )


def test_too_many_stops_or_too_little_memory_are_refused_at_once(town, town_stops, monkeypatch):
    many = pd.DataFrame({"lat": [45.0] * 25_001, "lon": 11.0})
    with pytest.raises(nr.InputError, match="5,001 stops, and netroute takes at most 5,000"):
        nr.virtual_arcs(town, many[:5001])
    with pytest.raises(nr.InputError, match="25,001 stops, and netroute takes at most 25,000"):
        nr.plan_tours(many, depot=(45, 11), network="never opened.pbf")
    monkeypatch.setattr(limits, "free_memory", lambda: 10**9)
    with pytest.raises(
        nr.InputError, match=r"3,000 stops need about \d\.\d GB .* 1\.0 GB are free"
    ):
        nr.virtual_arcs(town, many[:3000])
    with pytest.raises(nr.InputError, match=r"20,000 stops need about \d+\.\d GB"):
        nr.plan_tours(many[:20_000], depot=(45, 11), network="never opened.pbf")


def test_threads_do_not_change_the_arcs(town, town_stops, town_arcs):
    alone = nr.virtual_arcs(town, town_stops, threads=1)
    np.testing.assert_equal(alone.arc_tables[0].functions, town_arcs.arc_tables[0].functions)


def test_saved_arcs_come_back_with_and_without_the_network(town, town_stops, town_arcs, tmp_path):
    town_arcs.save(tmp_path / "arcs.npz")
    plans = []
    for network in (town, None):
        loaded = nr.VirtualArcs.load(tmp_path / "arcs.npz", network=network)
        pd.testing.assert_frame_equal(loaded.matrix("08:15"), town_arcs.matrix("08:15"))
        plans.append(nr.solve(nr.Problem(town_stops, None, loaded), iterations=500))
    assert plans[0].legs.geometry.notna().all()
    assert plans[1].legs.geometry.isna().all()
    assert plans[1].summary["travel_s"] == pytest.approx(plans[0].summary["travel_s"], rel=0.01)


def test_arcs_for_other_roads_or_stops_are_refused(town_stops, town_arcs, tmp_path):
    town_arcs.save(tmp_path / "arcs.npz")
    with pytest.raises(nr.InputError, match="other roads"):
        nr.VirtualArcs.load(tmp_path / "arcs.npz", network=grid_town(2, 8).network())
    moved = pd.DataFrame(town_stops.drop(columns="geometry"))
    moved.loc[3, "lat"] += 0.001
    with pytest.raises(nr.InputError, match="other stops: d lay elsewhere"):
        nr.Problem(moved, None, town_arcs)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda a: a.update(offsets_0=a["offsets_0"] + 10**6), "damaged"),
        (lambda a: a.pop("low_0"), "not a whole netroute arcs file"),
        (lambda a: a.update(low_0=a["low_0"][1:]), "damaged"),
        (lambda a: a.update(high_0=np.array([print])), "not a whole netroute arcs file"),
        (
            lambda a: a.update(header=json.dumps({"format": "netroute-arcs", "version": 9})),
            "Upgrade",
        ),
    ],
)
def test_damaged_files_are_refused(town_arcs, tmp_path, change, message):
    town_arcs.save(tmp_path / "arcs.npz")
    with np.load(tmp_path / "arcs.npz") as file:
        arrays = dict(file)
    change(arrays)
    np.savez(tmp_path / "arcs.npz", **arrays)
    with pytest.raises(nr.InputError, match=message):
        nr.VirtualArcs.load(tmp_path / "arcs.npz")


def test_version_1_files_open():
    arcs = nr.VirtualArcs.load(FIXTURES / "arcs-v1.npz")
    assert (arcs.ids, list(arcs.unreachable)) == (["a", "b", "c", "d"], ["d"])
    assert arcs.travel_time("a", "b", "08:15") == pytest.approx(138.21, abs=0.01)
    assert arcs.matrix("08:15", "distance").loc["a", "b"] == pytest.approx(1060.6, abs=0.1)
    with np.load(FIXTURES / "arcs-v1.npz") as file:
        assert arcs.summary["examined_paths"] == np.isfinite(file["regret_0"]).sum()
        assert arcs.summary["proven_paths"] == (file["bound_0"] >= file["regret_0"]).sum()


def test_a_version_2_file_opens():
    arcs = nr.VirtualArcs.load(FIXTURES / "arcs-v2.npz")
    assert arcs.provenance.traffic == nr.Traffic.from_file(FIXTURES / "traffic-v2.toml")
    assert arcs.travel_time("a", "b", "08:15") == pytest.approx(255.17, abs=0.01)


def test_a_version_3_file_opens():
    arcs = nr.VirtualArcs.load(FIXTURES / "arcs-v3.npz")
    assert arcs.travel_time("a", "b", "08:15") == pytest.approx(193.81, abs=0.01)


def test_a_version_4_file_opens():
    arcs = nr.VirtualArcs.load(FIXTURES / "arcs-v4.npz")
    assert arcs.travel_time("a", "b", "08:15") == pytest.approx(193.56, abs=0.01)
    assert arcs.matrix("08:15", "distance").loc["a", "b"] == pytest.approx(1060.6, abs=0.1)


def test_stops_at_one_address_are_routed_once(town, town_stops, town_arcs, monkeypatch):
    rows, sources = [0, *[3] * 200, 5], []
    stops = pd.DataFrame(town_stops[["lat", "lon"]].to_numpy()[rows], columns=["lat", "lon"])
    sample = sampler.Sampler.sample
    monkeypatch.setattr(
        sampler.Sampler, "sample", lambda *given: sources.extend(given[1]) or sample(*given)
    )
    matrix = nr.virtual_arcs(town, stops).matrix("08:15").to_numpy()
    assert sorted(sources) == [0, 1, 2]
    np.testing.assert_array_equal(matrix, town_arcs.matrix("08:15").iloc[rows, rows])


def test_arcs_of_an_earlier_traffic_model_plan_with_their_own_times():
    network, stops = grid_town(1, 3).network(), nr.Plan.load(FIXTURES / "plan-v1.json").stops[:3]
    with pytest.warns(nr.NetrouteWarning, match="earlier traffic model"):
        arcs = nr.VirtualArcs.load(FIXTURES / "arcs-v1.npz", network=network)
    plan = nr.solve(nr.Problem(stops, None, arcs), iterations=50)
    for leg in plan.legs.itertuples():
        stored = arcs.travel_time(leg.origin, leg.destination, leg.departure_s)
        assert leg.travel_s == pytest.approx(stored, abs=0.05)
        assert len(leg.geometry.coords) > 2
    assert nr.evaluate(plan, arcs=arcs, days=50).summary["travel_s"] == plan.summary["travel_s"]
    morning, options = plan.routes[0].leave_s - 60, {"iterations": 50, "network": network}
    options["events"] = [{"type": "order", "id": "new", "lat": 45.0027, "lon": 11.002}]
    with_arcs = nr.replan(plan, morning, arcs=FIXTURES / "arcs-v1.npz", **options)
    assert with_arcs.routes == nr.replan(plan, morning, **options).routes
    assert with_arcs.summary["travel_s"] > 1.2 * plan.summary["travel_s"]


def test_an_unknown_stop_is_named_with_a_guess():
    arcs = nr.VirtualArcs.from_matrices(np.ones((2, 2)), ids=["depot", "s0001"])
    with pytest.raises(nr.InputError, match=r"no stop 'Depot'\. Did you mean 'depot'"):
        arcs.travel_time("Depot", "s0001", "08:00")
