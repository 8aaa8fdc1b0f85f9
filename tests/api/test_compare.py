import json
from functools import partial

import pandas as pd
import pytest
import shapely

import netroute as nr
from netroute.planning import planner
from tests.cli.test_commands import run
from tests.oracles.towns import lon_lat, stops_at


def test_average_speeds_miss_a_window_in_the_peak():
    stops = pd.DataFrame({"id": ["d", "s"], "type": ["depot", ""], "latest": ["12:00", "08:50"]})
    stops = pd.concat([stops, pd.DataFrame({"id": ["t"], "latest": ["08:50"]})])
    times = pd.DataFrame(600, index=list("dst"), columns=list("dst"))
    arcs = nr.VirtualArcs.from_matrices({"08:00": 3 * times, "09:00": times})
    summary = nr.compare(nr.Problem(stops, None, arcs), iterations=100).summary
    constant, timed = summary["constant"], summary["time_dependent"]
    assert (constant["vehicles"], constant["late_stops"]) == (1, 1)
    assert constant["late_s"] >= 600
    assert (timed["vehicles"], timed["late_stops"], timed["served"]) == (2, 0, 2)


def test_our_own_plan_is_driven_and_checked_like_the_other(monkeypatch):
    """A planner that is blind to broken rules hands in a late plan, which must show."""
    blind = partial(planner.find_best_drive, counts=lambda _: False)
    monkeypatch.setattr(planner, "find_best_drive", blind)
    stops = pd.DataFrame({"id": list("dst"), "type": ["depot", "", ""], "service": [0, 20, 20]})
    stops["latest"] = ["12:00", "08:45", "08:45"]
    times = pd.DataFrame(600, index=list("dst"), columns=list("dst"))
    arcs = nr.VirtualArcs.from_matrices({"08:00": times, "08:15": 3 * times})
    with pytest.warns(nr.NetrouteWarning, match="frozen"):
        summary = nr.compare(nr.Problem(stops, None, arcs), method="exact", iterations=10).summary
    assert summary["time_dependent"]["late_stops"] == 1
    assert summary["time_dependent"]["late_s"] == pytest.approx(15 * 60)


def test_without_traffic_there_is_no_gain():
    arcs = nr.VirtualArcs.from_matrices([[0, 50, 70], [60, 0, 30], [80, 40, 0]])
    stops = pd.DataFrame({"id": ["0", "1", "2"], "type": ["depot", "", ""]})
    summary = nr.compare(nr.Problem(stops, None, arcs), iterations=100).summary
    assert (summary["gain"], summary["promised_travel_s"]) == (0, pytest.approx(160))
    assert summary["constant"] == summary["time_dependent"]


def test_waiting_for_a_zone_is_not_averaged_in(town):
    zone = nr.Zone(shapely.Point(lon_lat((900, 900))).buffer(0.002), "08:00-13:00")
    stops = stops_at((0, 0), (900, 900))
    arcs = nr.virtual_arcs(town, stops, nr.Traffic(zones=[zone]))
    result = nr.compare(nr.Problem(stops, None, arcs), iterations=10)
    driven = result.time_dependent.summary["travel_s"]
    assert result.summary["promised_travel_s"] == pytest.approx(driven, rel=0.25)


def test_the_commands_compare_and_export(town_stops, town_file, tmp_path):
    town_stops.drop(columns="geometry").to_csv(tmp_path / "stops.csv", index=False)
    command = ["compare", tmp_path / "stops.csv", "--network", town_file, "--iterations", 100]
    assert "Late stops" in run(*command, "--out", tmp_path).stdout
    summary = json.loads(run(*command, "--out", tmp_path, "--json").stdout)
    assert summary == json.loads((tmp_path / "comparison.json").read_text())
    constant = tmp_path / "constant" / "plan.json"
    assert nr.Plan.load(constant).summary["travel_s"] == summary["constant"]["travel_s"]

    assert run("export", constant, "--out", tmp_path / "more").exit_code == 0
    written = {file.name for file in (tmp_path / "more").iterdir()}
    assert written == {"plan.gpkg", "drivers.html", "route-van-1.gpx"}
    assert run("export", constant, "--out", tmp_path, "--format", "kml").exit_code == 2


def test_a_comparison_without_positions_removes_an_earlier_map(tmp_path):
    (tmp_path / "map.html").write_text("another day's")
    stops = pd.DataFrame({"id": ["0", "1"], "type": ["depot", ""]})
    problem = nr.Problem(stops, None, nr.VirtualArcs.from_matrices([[0, 50], [60, 0]]))
    nr.compare(problem, iterations=10).save(tmp_path)
    assert not (tmp_path / "map.html").exists()
