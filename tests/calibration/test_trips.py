"""Learning from made-up trips. The benchmarks test it on measured ones."""

import json
from collections import Counter
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.optimize import approx_fprime

import netroute as nr
from netroute.calibration.city_factors import CityFactors, Measurements
from netroute.calibration.gps_log import cut_into_trips
from netroute.calibration.trip_paths import find_trip_paths, seconds_by_edge
from netroute.routing.trips import snap_trips
from netroute.traffic.speeds import edge_speeds
from tests.cli.test_commands import run
from tests.oracles.towns import grid_town, lon_lat, stops_at
from tests.oracles.trips import measured_trips
from tests.routing.test_restrictions import box

# The west takes twice as long all day, and all of the town a quarter longer in the afternoon.
TRUTH = nr.Traffic(
    zones=[
        nr.Zone(box(-50, -50, 700, 2200), "00:00-24:00", speed_factor=0.5),
        nr.Zone(box(-50, -50, 2200, 2200), "13:00-17:00", speed_factor=0.8),
    ]
)


@pytest.fixture(scope="module")
def trips(town):
    return measured_trips(town, TRUTH, 1, 500)


@pytest.fixture(scope="module")
def truth(town):
    return measured_trips(town, TRUTH, 2, 200, scatter=0)


@pytest.fixture(scope="module")
def fit(town, trips):
    return nr.calibrate(trips, network=town)


def test_the_slow_district_and_hours_are_found(town, fit, truth):
    before, after = (nr.eta(truth, town, traffic).attrs for traffic in (None, fit.traffic))
    assert after["error"] < 0.07 < 0.15 < before["error"]
    assert after["total"] == pytest.approx(1, abs=0.03)
    assert fit.summary["held_out_from"] in ("2024-03-07", "2024-03-08")
    assert fit.summary["after"]["error"] < fit.summary["before"]["error"]
    assert (
        0.84
        < nr.eta(measured_trips(town, TRUTH, 3, 400), town, fit.traffic).attrs["within_range"]
        < 0.97
    )


def test_few_trips_that_agree_with_the_default_change_little(town):
    learnt = nr.calibrate(measured_trips(town, None, 4, 60, scatter=0.3), network=town).traffic
    assert nr.eta(measured_trips(town, None, 5, 200, scatter=0), town, learnt).attrs["error"] < 0.07


def test_spoilt_rows_are_counted_and_do_no_harm(town, trips, truth):
    spoilt = trips.assign(distance_m=np.nan)
    spoilt.loc[:19, "duration_s"] += 3600
    spoilt.loc[20:24, "duration_s"] *= -1
    spoilt.loc[25:27, "from_lat"] = np.nan
    spoilt.loc[28:31, "to_lat"] += 0.03
    spoilt.loc[28:31, "duration_s"] = 900
    spoilt.loc[32:37, "distance_m"] = 20_000
    fit = nr.calibrate(pd.concat([spoilt, spoilt[-2:]]), network=town)
    assert fit.summary["set_aside"] == {
        "far too slow, as with a long halt": 20,
        "a wrong clock": 5,
        "an empty cell": 3,
        "off the roads": 4,
        "a detour": 6,
        "a repeated row": 2,
    }
    assert (fit.summary["rows"], fit.summary["trips"]) == (502, 462)
    assert nr.eta(truth, town, fit.traffic).attrs["error"] < 0.07


def test_held_out_days_are_not_learnt_from(town, trips):
    is_late = trips["start"] >= "2024-03-07"
    doubled = trips.assign(duration_s=trips["duration_s"] * (1 + is_late))
    one, other = (
        nr.calibrate(t, network=town, hold_out_from="2024-03-07") for t in (trips, doubled)
    )
    assert one.traffic == other.traffic
    assert other.summary["after"]["total"] == pytest.approx(
        one.summary["after"]["total"] / 2, abs=1e-3
    )


def test_the_command_writes_a_file_that_plans_take(town_file, trips, fit, tmp_path):
    trips.to_csv(tmp_path / "trips.csv", index=False)
    city, network = tmp_path / "city.toml", ["--network", town_file]
    result = run(
        "calibrate", tmp_path / "trips.csv", *network, "--out", city, "--plot", tmp_path / "fit.png"
    )
    assert "learnt from 500 trips" in result.stdout
    assert nr.Traffic.from_file(city) == fit.traffic
    assert not any(f"{lat:.5f}" in city.read_text() for lat in trips["from_lat"])
    stops_at((0, 0), (900, 1200)).to_csv(tmp_path / "stops.csv", index=False)
    options = ["--traffic", city, "--iterations", 10, "--out", tmp_path, "--json"]
    summary = json.loads(run("plan", tmp_path / "stops.csv", *network, *options).stdout)
    assert summary["traffic"] == "modelled traffic (weekday, learnt from 500 trips)"
    assert nr.Plan.load(tmp_path / "plan.json").settings.traffic == fit.traffic


def test_what_was_learnt_holds_on_a_larger_map(town, fit):
    larger = grid_town(seed=1, size=8)
    larger.way((0, 0), (-5000, 0), (-9000, -3000))
    here, there = (
        edge_speeds(roads, fit.traffic).factor for roads in (town.roads, larger.network().roads)
    )
    assert np.isin(here.round(9), there.round(9)).all()


def test_learnt_arcs_are_fifo_and_keep_to_the_top_speed(town, town_stops, fit):
    arcs = nr.virtual_arcs(town, town_stops, fit.traffic)
    arrivals = np.array([time + arcs.matrix(time).to_numpy() for time in range(0, 90_000, 100)])
    assert np.diff(arrivals, axis=0).min() > -1e-6
    speeds = edge_speeds(town.roads, fit.traffic, 20.0)
    assert (3.6 / (speeds.mean[speeds.profile].T * speeds.factor)).max() <= 20 + 1e-9


@pytest.fixture(scope="module")
def model(town, trips):
    traffic = nr.Traffic(centre=(45.01, 11.01))
    weekend = trips[:80].assign(start=trips["start"] + pd.Timedelta(days=2))
    paths = find_trip_paths(town.roads, traffic, snap_trips(town.roads, weekend))
    measured = Measurements(weekend["duration_s"].to_numpy(), paths.day, np.zeros(80, bool))
    return CityFactors(town.roads, traffic, paths, measured), paths


def test_the_stored_traffic_gives_the_fitted_times(town, model):
    factors, paths = model
    scores = factors.fit(np.arange(80))
    traffic = factors.to_traffic(scores, 80)
    seconds = seconds_by_edge(town.roads, traffic, paths).sum(axis=1)
    seconds += paths.delay_counts @ traffic.all_delays
    np.testing.assert_allclose(seconds, factors.predict(scores), rtol=0.025)


def test_the_gradient_is_that_of_the_loss(model):
    factors, random = model[0], np.random.default_rng(0)
    scores = random.normal(size=len(factors.fit(np.arange(80))))
    arguments = factors._terms, np.log(factors.modelled_s), np.full(80, 0.2)
    numeric = approx_fprime(scores, lambda x: factors.loss(x, *arguments)[0], 1e-6)
    np.testing.assert_allclose(factors.loss(scores, *arguments)[1], numeric, atol=1e-3)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda t: t[:5], "needs 20 trips, and there are 5"),
        (lambda t: t.drop(columns="duration_s"), "no column 'duration_s'"),
        (lambda t: t.assign(duration_s=t["duration_s"] / 60), "there are .*a wrong clock"),
        (lambda t: t.assign(from_lat=t["from_lat"] + 0.1, duration_s=900), "off the roads: 500"),
    ],
)
def test_a_table_without_enough_to_learn_from_is_refused(town, trips, change, message):
    with pytest.raises(nr.InputError, match=message):
        nr.calibrate(change(trips), network=town)


def test_a_log_is_cut_at_halts_and_silences_and_loses_its_jumps():
    east = np.concatenate([np.arange(30), np.full(20, 30), np.arange(31, 91)]) * 100.0
    seconds = 15 * np.arange(110) + 3600 * (np.arange(110) >= 80)
    fixes = pd.DataFrame(
        [lon_lat((x, 9000 * (k == 10))) for k, x in enumerate(east)], columns=["lon", "lat"]
    )
    fixes = fixes.assign(time=pd.Timestamp("2024-03-05") + pd.to_timedelta(seconds, "s"), track=0)
    fixes["instant"] = fixes["time"]
    cut = cut_into_trips(fixes.sample(frac=1, random_state=0), set_aside := Counter())
    drives, stretches = cut[~cut["is_stretch"]], cut[cut["is_stretch"]]
    assert drives["duration_s"].tolist() == [450, 450, 435]
    assert drives["distance_m"].round().tolist() == [3000, 3000, 2900]
    assert +set_aside == {"fixes that jump": 1, "fixes at a halt": 18}
    assert stretches["duration_s"].max() == 90
    assert (stretches["from_bearing"] == 90).all()


def test_a_vehicles_log_teaches_the_same(town, truth):
    stops = stops_at(*np.random.default_rng(0).integers(0, 8, (40, 2)) * 300 + (100, 5))
    arcs, rows = nr.virtual_arcs(town, stops, TRUTH), []
    for van in range(4):
        ids, clock = np.random.default_rng(van).permutation(arcs.ids), 7 * 3600
        for ends in pairwise(ids):
            path = arcs.path(*ends, clock)
            times = np.arange(clock, path.arrival_s + 600, 15)
            shares = np.interp(times, [clock, path.arrival_s], [0, 1])
            points = shapely.line_interpolate_point(path.geometry, shares, normalized=True)
            rows += [(van, t, p.y, p.x) for t, p in zip(times, points, strict=True)]
            clock = times[-1] + 15
    log = pd.DataFrame(rows, columns=["vehicle", "time", "lat", "lon"])
    log["time"] = pd.Timestamp("2024-03-05") + pd.to_timedelta(log["time"], "s")
    fit = nr.calibrate(log, network=town)
    assert fit.summary["held_out_from"] is None
    assert nr.eta(truth, town, fit.traffic).attrs["error"] < 0.12


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("cells = '''", "cells = '''1 2 x\n", "grid 1: its cells are damaged"),
        ("trips = ", "trip = ", "Did you mean 'trips'"),
    ],
)
def test_a_damaged_file_is_refused(fit, tmp_path, old, new, message):
    fit.save(file := tmp_path / "city.toml")
    file.write_text(file.read_text().replace(old, new, 1))
    with pytest.raises(nr.InputError, match=message):
        nr.Traffic.from_file(file)
