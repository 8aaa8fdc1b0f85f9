import json

import numpy as np
import pandas as pd
import pytest

import netroute as nr
from tests.cli.test_commands import run
from tests.oracles.trips import measured_trips, random_trips

PREDICTIONS = ["predicted_s", "p05_s", "p95_s", "predicted_m"]


@pytest.fixture(scope="module")
def trips(town):
    return measured_trips(town, None, 0, 30)


@pytest.mark.parametrize("paths", ["robust", "fastest"])
def test_a_trip_gets_the_time_and_range_of_a_plans_leg(town, town_stops, paths):
    plan = nr.plan_tours(town_stops, network=town, capacity=15, paths=paths, iterations=50)
    positions = town_stops.set_index("id")[["lat", "lon"]]
    for route in plan.routes:
        origin, target = route.visits[:2]
        start = pd.Timestamp("2024-03-05") + pd.Timedelta(seconds=origin.departure_s)
        row = [start, *positions.loc[origin.id], *positions.loc[target.id]]
        trip = pd.DataFrame([row], columns=["start", "from_lat", "from_lon", "to_lat", "to_lon"])
        times = np.array([target.arrival_s, target.arrival_p05_s, target.arrival_p95_s])
        expected = [*(times - origin.departure_s), route.legs[0].distance_m]
        found = nr.eta(trip, town, paths=paths)[PREDICTIONS].iloc[0]
        assert found.tolist()[::3] == pytest.approx(expected[::3], abs=1)
        # A plan's range comes from 1,000 drawn days, and a trip's from the integral.
        assert found.tolist()[1:3] == pytest.approx(expected[1:3], rel=0.01)


def test_the_scores_are_as_defined(town, trips):
    result = nr.eta(trips, town)
    predicted, measured = result["predicted_s"], trips["duration_s"]
    expected = {
        "error": (predicted - measured).abs().sum() / measured.sum(),
        "total": predicted.sum() / measured.sum(),
        "within_range": ((result["p05_s"] <= measured) & (measured <= result["p95_s"])).mean(),
    }
    assert {key: result.attrs[key] for key in expected} == pytest.approx(expected, abs=1e-4)
    assert "error" not in nr.eta(trips.drop(columns="duration_s"), town).attrs


def test_each_date_has_its_type_of_day(town):
    trips = random_trips(0, 3).assign(start=[f"2024-03-{day:02} 09:00" for day in (8, 9, 10)])
    by_date = nr.eta(trips, town)["predicted_s"]
    for row, day in enumerate(["weekday", "saturday", "sunday"]):
        same = nr.eta(trips, town, day=day)["predicted_s"] == by_date
        assert same.tolist() == [k == row for k in range(3)]


def test_rows_without_a_prediction_keep_their_place(town, trips):
    given = trips.set_axis([f"trip {k}" for k in range(len(trips))])
    given.loc["trip 2", "to_lat"], given.loc["trip 5", "start"] = 46, pd.NaT
    with pytest.warns(nr.NetrouteWarning, match="2 of 30 trips have no prediction.* trip 2"):
        result = nr.eta(given, town)
    assert result.index[result[PREDICTIONS].isna().all(axis=1)].tolist() == ["trip 2", "trip 5"]
    pd.testing.assert_frame_equal(result.drop(columns=PREDICTIONS), given)


@pytest.mark.parametrize("word", ["NULL", "NaN", "n/a"])
def test_an_exports_word_for_a_gap_is_an_empty_cell(town, trips, word):
    given = trips[:3].assign(duration_s=["300", word, "400"])
    assert nr.eta(given, town).attrs["scored"] == 2


@pytest.mark.parametrize("count", [0, 2])
def test_a_table_with_no_trip_on_the_roads_gets_empty_cells(town, trips, count, recwarn):
    result = nr.eta(trips[:count].assign(from_lat=10.0), town)
    assert (len(result), result.attrs["predicted"], len(recwarn)) == (count, 0, count > 0)


def test_a_file_as_a_spreadsheet_saves_it_reads_like_a_clean_one(town, trips, tmp_path):
    ends = trips["start"] + pd.to_timedelta(trips["duration_s"], "s")
    saved = trips.drop(columns="duration_s").assign(Ankunft=ends).rename(columns=str.upper)
    options = {"sep": ";", "decimal": ",", "date_format": "%d.%m.%Y %H:%M:%S", "index": False}
    saved.to_csv(tmp_path / "trips.csv", encoding="utf-8-sig", **options)
    result = nr.eta(tmp_path / "trips.csv", town, columns={"end": "ANKUNFT"})
    assert result.attrs == nr.eta(trips, town).attrs
    assert list(result.columns) == [*saved.columns, *PREDICTIONS]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"start": "08:15"}, "row 0: start '08:15' is not a date and time"),
        ({"start": "2024-03-05"}, "no time of day"),
        ({"start": "03/04/2024 08:00"}, "the day or the month first"),
        ({"to_lat": 4500000}, "to_lat 4.5e.06 is beyond 90"),
        ({"duration_s": "long"}, "row 0: duration_s"),
    ],
)
def test_a_bad_cell_is_named(town, trips, change, message):
    with pytest.raises(nr.InputError, match=message):
        nr.eta(trips.assign(**change), town)


def test_the_command_writes_the_users_cells_as_text(town_file, trips, tmp_path):
    trips.assign(order="007", note="=1+1").to_csv(tmp_path / "trips.csv", index=False)
    files = ["--out", tmp_path / "eta.csv", "--plot", tmp_path / "eta.png"]
    result = run("eta", tmp_path / "trips.csv", "--network", town_file, *files, "--json")
    assert json.loads(result.stdout).keys() >= {"error", "total", "within_range"}
    written = pd.read_csv(tmp_path / "eta.csv", dtype={"order": str})
    assert written.loc[0, ["order", "note"]].tolist() == ["007", "'=1+1"]
    assert written["duration_s"].tolist() == trips["duration_s"].tolist()
    assert (tmp_path / "eta.png").stat().st_size > 10_000
