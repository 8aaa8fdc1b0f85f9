import json
import shutil
import signal
import subprocess
import sys
import time

import geopandas as gpd
import pandas as pd
import pytest
from typer.testing import CliRunner

import netroute as nr
from netroute import samples
from netroute.cli import commands
from tests.oracles.towns import grid_town, random_stops


@pytest.fixture
def stops_file(tmp_path):
    random_stops(1, 12, 8).to_csv(tmp_path / "stops.csv", index=False)
    return tmp_path / "stops.csv"


def run(*arguments):
    return CliRunner().invoke(commands.app, list(map(str, arguments)), catch_exceptions=False)


@pytest.fixture
def plan(stops_file, town_file, tmp_path):
    return ["plan", stops_file, "--network", town_file, "--out", tmp_path / "out"]


def test_plan_prints_a_table_and_shows_progress_apart(plan):
    result = run(*plan, "--capacity", 30, "--iterations", 200)
    assert result.exit_code == 0
    assert all(word in result.stdout for word in ("van-2", "Total", "modelled traffic", "map.html"))
    assert all(word in result.stderr for word in ("Reading town.osm", "robust paths", "Searching"))


def test_json_is_the_summary_alone_and_repeats_with_the_seed(plan, tmp_path):
    plan += ["--iterations", 200, "--seed", 3, "--paths", "fastest", "--day", "sunday", "--json"]
    summary = json.loads(run(*plan).stdout)
    stored = (tmp_path / "out" / "plan.json").read_text()
    assert summary == json.loads(stored)["summary"]
    assert (summary["traffic"], summary["proven_legs"]) == ("modelled traffic (sunday)", None)
    run(*plan)
    assert (tmp_path / "out" / "plan.json").read_text() == stored


def test_unserved_stops_are_listed_and_are_no_failure(plan):
    result = run(*plan, "--capacity", 5, "--iterations", 50)
    assert result.exit_code == 0
    assert "too heavy" in result.stdout
    assert "Warning: " in result.stderr


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (("lat", "north"), [], "has no lat column"),
        (("depot", "stop"), [], "no depot"),
        (("depot", "stop"), ["--depot", "11.01,45.01"], "with lat and lon swapped"),
        (("", ""), ["--depot", "here"], "LAT,LON"),
        (("", ""), ["--network", "missing.pbf"], "missing.pbf does not exist"),
        (("", ""), ["--network", __file__], "not a readable map"),
        (("", ""), ["--out", __file__], "is a file, not a folder"),
        (("", ""), ["--method", "max"], "must be one of macs"),
        (("", ""), ["--time-limit", "nan"], "above 0"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(
    plan, stops_file, tmp_path, change, options, message
):
    stops_file.write_text(stops_file.read_text().replace(*change))
    result = run(*plan, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert not (tmp_path / "out").exists()


def test_network_exports_and_refuses_an_unknown_format(town, town_file, tmp_path):
    result = run("network", "--network", town_file, "--out", tmp_path / "a.gpkg", "--json")
    assert json.loads(result.stdout)["edges"] == town.summary["edges"]
    assert (tmp_path / "a.gpkg").exists()
    assert ".gpkg or .graphml" in run("network", "--network", town_file, "--out", "a.shp").stderr
    assert "Give a map" in run("network", "--out", tmp_path / "a.gpkg").stderr


def test_the_demo_serves_all_its_orders_offline(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(commands, "_DEMO_SEARCH_S", 0.2)
    result = run("demo", "--json")
    assert (json.loads(result.stdout)["served"], json.loads(result.stdout)["unserved"]) == (60, 0)
    page = (tmp_path / "netroute-demo" / "map.html").read_text("utf-8")
    assert all(credit in page for credit in ("OpenStreetMap", "AequilibraE", "made-up orders"))
    assert samples.CITY.stat().st_size < 1.5e6


@pytest.mark.skipif(sys.platform == "win32", reason="sends a POSIX signal")
@pytest.mark.parametrize(("method", "stage"), [("macs", "Searching"), ("exact", "Solving")])
def test_ctrl_c_during_the_search_writes_the_best_plan_so_far(
    plan, stops_file, tmp_path, method, stage
):
    random_stops(1, 26, 8).to_csv(stops_file, index=False)  # Too many to prove soon.
    options = ["--method", method, "--capacity", "30", "--time-limit", "600", "--json"]
    command = [sys.executable, "-m", "netroute", *plan, *options]
    with subprocess.Popen(
        command,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        # A shell starts background jobs with the signal ignored.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        assert any(line.startswith(stage) for line in process.stderr)
        time.sleep(1)
        process.send_signal(signal.SIGINT)
        output, errors = process.communicate(timeout=300)
    assert process.returncode == 0, errors
    assert (json.loads(output)["served"], json.loads(output)["interrupted"]) == (25, True)
    assert (tmp_path / "out" / "map.html").exists()


def test_a_plan_finds_its_map_after_both_have_moved(stops_file, town_file, tmp_path):
    (maps := tmp_path / "old" / "maps").mkdir(parents=True)
    options = ["--network", shutil.copy(town_file, maps), "--iterations", 20]
    run("plan", stops_file, *options, "--out", tmp_path / "old" / "plan")
    moved = (tmp_path / "old").rename(tmp_path / "new")
    assert nr.evaluate(moved / "plan" / "plan.json").violations == []


def test_a_geopackage_keeps_columns_that_differ_only_in_case(plan, stops_file, tmp_path):
    pd.read_csv(stops_file).assign(Note="a", note="b").to_csv(stops_file, index=False)
    run(*plan, "--iterations", 20)
    run("export", tmp_path / "out" / "plan.json", "--format", "gpkg", "--out", tmp_path)
    visits = gpd.read_file(tmp_path / "plan.gpkg", layer="visits")
    assert visits.loc[1, ["Note", "stop_note"]].tolist() == ["a", "b"]


def test_solve_writes_a_solution_file(tmp_path):
    (tmp_path / "tiny.txt").write_text("tiny\n1 9\n0 0 0 0 0 99 0\n1 1 1 1 0 2 0\n2 4 5 1 0 99 0\n")
    options = ["--rounding", "dimacs", "--iterations", 20, "--out", tmp_path / "tiny.sol", "--json"]
    assert json.loads(run("solve", tmp_path / "tiny.txt", *options).stdout)["cost"] == 12.8
    assert (tmp_path / "tiny.sol").read_text() == "Route #1: 1 2\nCost 12.8\n"


@pytest.fixture
def matrix(stops_file, town_file):
    return ["matrix", stops_file, "--network", town_file]


def test_matrix_at_a_time_is_a_labelled_table_of_the_saved_arcs(matrix, tmp_path):
    assert json.loads(run(*matrix, "--out", tmp_path / "a.npz", "--json").stdout)["places"] == 12
    arcs = nr.VirtualArcs.load(tmp_path / "a.npz")
    for measure in ("time", "distance"):
        run(*matrix, "--at", "8:15", "--measure", measure, "--out", tmp_path / "a.csv")
        table = pd.read_csv(tmp_path / "a.csv", index_col="id")
        pd.testing.assert_frame_equal(table, arcs.matrix("08:15", measure), atol=1.1)
    assert "with --at a .csv" in run(*matrix, "--out", tmp_path / "b.csv").stderr
    assert "not a time" in run(*matrix, "--at", "noon", "--out", tmp_path / "b.csv").stderr


def test_plan_reuses_arcs_and_says_why_it_will_not(plan, matrix, stops_file, tmp_path):
    run(*matrix, "--out", tmp_path / "a.npz")
    plan += ["--iterations", 100, "--json"]
    fresh, reused = run(*plan), run(*plan, "--arcs", tmp_path / "a.npz")
    assert (reused.stdout, "Finding" in reused.stderr) == (fresh.stdout, False)

    plan += ["--arcs", tmp_path / "a.npz"]
    assert "other traffic" in run(*plan, "--weather", "bad").stderr
    assert "other paths" in run(*plan, "--paths", "fastest").stderr
    assert (
        "other roads" in run(*plan, "--network", grid_town(2, 8).write(tmp_path / "b.osm")).stderr
    )
    random_stops(1, 13, 8).to_csv(stops_file, index=False)
    assert (run(*plan).exit_code, "other stops: they lack m" in run(*plan).stderr) == (2, True)
