import json

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from netroute.calibration.speed_curves import fit_diagram
from netroute.traffic.queueing import Queue, slowdown, speed_share
from tests.cli.test_commands import run
from tests.oracles.towns import lon_lat, stops_at

HOURS = pd.date_range("2026-03-02", "2026-03-15 23:00", freq="h")
SHAPE = np.array([0.1] * 6 + [0.6, 1, 0.9] + [0.5] * 7 + [0.8, 0.8] + [0.3] * 6)
QUEUE = Queue(1, 1, 2, "whitt", "exponential", 0.5)


def made_up_counts():
    """Two weeks at three sites, whose speeds follow a known queue. A tenth are trucks."""
    random, rows = np.random.default_rng(0), []
    swing = np.repeat(random.normal(1, 0.05, 14), 24) * np.where(HOURS.day_of_week < 5, 1, 0.5)
    for site, capacity, free in (("007", 1500, 50), ("b", 900, 60), ("c", 3000, 90)):
        flow = (0.75 * capacity * SHAPE[HOURS.hour] * swing / 11).round() * 10
        speed = free / slowdown(1.1 * flow / capacity, QUEUE) + random.normal(0, 0.3, len(HOURS))
        own = {
            "site": site,
            "time": HOURS,
            "flow": flow,
            "trucks": flow / 10,
            "speed": speed.round(1),
        }
        rows.append(pd.DataFrame(own))
    return pd.concat(rows, ignore_index=True)


COUNTS = made_up_counts()


@pytest.fixture(scope="module")
def fit():
    return nr.calibrate(COUNTS)


def test_it_recovers_the_demand_and_predicts_the_held_out_speeds(fit):
    errors, traffic = fit.summary["held_out_mae_kph"], fit.traffic
    assert errors["queueing"] < 0.3 < 1 < errors["constant"]
    assert errors["queueing"] < 1.05 * errors["bpr"] < errors["constant"]
    assert (fit.summary["held_out_from"], fit.summary["fitted_days"]) == ("2026-03-12", 10)
    assert traffic.demand["weekday"] == pytest.approx(SHAPE, abs=0.02)
    assert traffic.demand["sunday"] == pytest.approx(SHAPE / 2, abs=0.05)
    assert traffic.day_variation.demand_sd == pytest.approx(0.05, abs=0.025)
    assert "calibrated on counts" in str(traffic)


def test_held_out_days_do_not_touch_the_fit(fit):
    later = COUNTS["time"] >= "2026-03-12"
    spoilt = nr.calibrate(COUNTS.assign(speed=COUNTS["speed"].mask(later, 5.0)))
    assert spoilt.traffic == fit.traffic
    assert spoilt.summary["held_out_mae_kph"]["queueing"] > 30


def test_a_truck_counts_as_two_cars(fit):
    as_cars = COUNTS.assign(flow=COUNTS["flow"] + COUNTS["trucks"]).drop(columns="trucks")
    assert nr.calibrate(as_cars).traffic == fit.traffic
    at_night = COUNTS.assign(trucks=COUNTS["flow"] * (COUNTS["time"].dt.hour < 6))
    assert nr.calibrate(at_night).traffic.demand["weekday"][0] == pytest.approx(0.2, abs=0.02)


def test_counts_without_speeds_give_the_demand_alone_and_gaps_keep_the_usual_shape():
    by_weather_and_level = COUNTS[COUNTS["time"].dt.hour.between(6, 19)].drop(columns="speed")
    result = nr.calibrate(by_weather_and_level)
    assert set(result.summary["held_out_mae_kph"].values()) == {None}
    assert (result.traffic.classes, result.summary["fitted_days"]) == ({}, 14)
    curve = result.traffic.demand["weekday"]
    assert (curve[7], curve[3] < curve[0] < 0.2) == (1, True)


@pytest.mark.parametrize(
    ("spelling", "columns"),
    [
        ("%Y-%m-%dT%H:%M:%S+01:00", []),
        ("%d.%m.%Y %H:%M", []),
        ("%m/%d/%Y %I:%M %p", []),
        ("%d/%m/%y", ["time=Tag+Stunde"]),
    ],
)
def test_the_command_reads_files_as_agencies_write_them(fit, tmp_path, spelling, columns):
    table = COUNTS.assign(time=COUNTS["time"].dt.strftime(spelling), Stunde=COUNTS["time"].dt.hour)
    table = table.rename(columns={"flow": "q_kfz"} | ({"time": "Tag"} if columns else {}))
    table.loc[len(table)] = table.iloc[0].to_dict() | {"q_kfz": -1, "speed": -1}
    table.to_csv(tmp_path / "counts.csv.gz", sep=";", decimal=",", index=False)
    named = [word for pair in ("flow=q_kfz", *columns) for word in ("--column", pair)]
    result = run(
        "calibrate", tmp_path / "counts.csv.gz", *named, "--out", tmp_path / "t.toml", "--json"
    )
    assert json.loads(result.stdout) == fit.summary
    assert vars(nr.Traffic.from_file(tmp_path / "t.toml")) == vars(fit.traffic) | {
        "calibrated_on": "counts.csv.gz"
    }


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        ({"flow": -5}, {}, "row 0: flow -5 is negative"),
        ({"trucks": 9999}, {}, "trucks exceeds flow"),
        ({"time": "noon"}, {}, "row 0: time 'noon' is not a date"),
        ({"time": "03/04/2026 08:00"}, {}, "day or the month first"),
        ({"flow": 0, "trucks": 0}, {}, "no row with a flow"),
        ({}, {"columns": {"flow": "q"}}, "has no column 'q'"),
        ({}, {"columns": {"flwo": "q"}}, "Did you mean 'flow'"),
        ({}, {"hold_out_from": "2026-04-01"}, "none to test on"),
        ({}, {"hold_out_from": "March"}, "must be like 2023-03-22"),
    ],
)
def test_bad_counts_are_refused(change, options, message):
    with pytest.raises(nr.InputError, match=message):
        nr.calibrate(COUNTS.assign(**change), **options)


def test_located_counts_reach_the_plan_and_outputs_tell_them_from_the_model(town, tmp_path):
    lon, lat = lon_lat((450, 0))
    nr.calibrate(COUNTS.query("site == '007'").assign(lat=lat, lon=lon)).save(tmp_path / "t.toml")
    stops = stops_at((320, 0), (580, 0))
    plan = nr.plan_tours(stops, network=town, traffic=tmp_path / "t.toml", iterations=10)
    assert "1 measured site" in plan.summary["traffic"]
    assert 259 < plan.summary["measured_m"] <= plan.summary["distance_m"]
    assert nr.plan_tours(stops, network=town, iterations=10).summary["measured_m"] == 0
    nr.save_network(town, tmp_path / "roads.graphml", tmp_path / "t.toml")
    assert "measured speed" in (tmp_path / "roads.graphml").read_text("utf-8")


def test_densities_give_both_branches():
    random, queue = np.random.default_rng(0), Queue(2, 2, 3)
    rho = random.uniform(0.01, 0.9, 500)
    speed = 110 * speed_share(rho, queue)
    diagram = fit_diagram(130 * rho, speed + random.normal(0, 1, 500), "whitt", None)
    assert diagram.speed(130 * rho) == pytest.approx(speed, abs=1)
    with pytest.warns(nr.NetrouteWarning, match="no time column"):
        fitted = nr.calibrate(pd.DataFrame({"flow": 130 * rho * speed, "speed": speed}))
    assert (fitted.summary["free_kph"], len(fitted.plot().axes)) == (pytest.approx(110, abs=1), 3)


def test_berlin_beats_a_constant_and_keeps_up_with_bpr(data, tmp_path):
    theirs = ["site=mq_name", "date=tag", "hour=stunde", "flow=q_kfz_mq_hr", "speed=v_kfz_mq_hr"]
    named = [word for pair in (*theirs, "trucks=q_lkw_mq_hr") for word in ("--column", pair)]
    options = [
        "--hold-out-from",
        "2023-03-22",
        "--out",
        tmp_path / "t.toml",
        "--plot",
        tmp_path / "t.png",
    ]
    result = run(
        "calibrate", data / "traffic" / "berlin-2023-03.csv.gz", *named, *options, "--json"
    )
    errors = json.loads(result.stdout)["held_out_mae_kph"]
    assert errors["queueing"] < 1.05 * errors["bpr"] < errors["constant"]
    assert (tmp_path / "t.png").read_bytes().startswith(b"\x89PNG")
