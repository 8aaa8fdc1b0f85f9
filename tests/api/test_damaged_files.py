"""Our own files, damaged. The only outcomes are a result and an `InputError`."""

import copy
import json
import shutil
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
import shapely

import netroute as nr
from tests.oracles.mutations import KINDS, TRAFFIC, Samples


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    return Samples(tmp_path_factory.mktemp("samples"))


@pytest.mark.sweep
@pytest.mark.parametrize("kind", KINDS)
def test_random_damage(samples, kind):
    outcomes = Counter(samples.outcome(kind, seed) for seed in range(60))
    assert min(outcomes["used"], outcomes["refused"]) >= 5


@pytest.mark.parametrize(
    ("name", "value"),
    [("snap_offset_0", np.nan), ("snap_offset_0", 2e9), ("snap_offset_0", 9e4),
     ("snap_edge_0", 10**6), ("distance_0", np.nan), ("distance_0", -1), ("high_0", 2**32 - 1)],
)  # fmt: skip
def test_no_bad_number_of_an_arcs_file_reaches_a_kernel(samples, tmp_path, name, value):
    arrays = samples.arrays | {name: samples.arrays[name].copy()}
    arrays[name].flat[1] = value
    np.savez(file := tmp_path / "arcs.npz", **arrays)
    with pytest.raises(nr.InputError, match=name[:-2]):
        nr.VirtualArcs.load(file, samples.network)


@pytest.mark.parametrize(
    ("damage", "key"),
    [
        (lambda route: route["legs"].pop(), r"routes\[0\].legs"),
        (lambda route: route["visits"][1].update(id="?"), r"routes\[0\].visits\[1\].id"),
        (lambda route: route["visits"][1].update(start_s=np.nan), r"visits\[1\].start_s"),
        (lambda route: route["visits"][1].update(start_s="noon"), r"visits\[1\].start_s"),
        (lambda route: route["visits"][1].update(start_s=10**400), r"visits\[1\].start_s"),
    ],
)
def test_a_damaged_plan_names_its_key(samples, tmp_path, damage, key):
    document = json.loads(samples.morning.to_json())
    damage(document["routes"][0])
    (file := tmp_path / "plan.json").write_text(json.dumps(document))
    with pytest.raises(nr.InputError, match=key):
        nr.Plan.load(file)


def test_a_leg_without_its_line_is_refused_where_it_is_needed(samples, tmp_path):
    for document in copy.deepcopy(samples.plans):
        for leg in document["routes"][0]["legs"]:
            del leg["geometry"]
        (file := tmp_path / "plan.json").write_text(json.dumps(document))
        with pytest.raises(nr.InputError, match="geometry"):
            nr.replan(file, "08:20", network=samples.network)


def test_a_learnt_grid_of_no_size_is_refused():
    learnt = TRAFFIC["learnt"] | {"grids": [{"cell_m": 1e-300}]}
    with pytest.raises(nr.InputError, match="cell_m"):
        nr.Traffic(learnt=learnt)


def test_a_zones_heights_are_dropped():
    area = shapely.Polygon([(11, 45, np.nan), (11.1, 45, 0), (11, 45.1, 0)])
    assert not nr.Zone(area, "07:00-09:00").area.has_z


@pytest.mark.parametrize("text", ["[" * 50_000, "commute = " + "9" * 400, "model = []"])
def test_hostile_text_is_refused_by_every_reader(samples, tmp_path, text):
    (file := tmp_path / "file").write_text("x = " * text.startswith("[") + text)
    (as_json := tmp_path / "json").write_text(text)
    np.savez(arcs := tmp_path / "arcs.npz", header=np.array(text))
    for read in (
        lambda: nr.Traffic.from_file(file),
        lambda: nr.Plan.load(as_json),
        lambda: nr.replan(samples.morning, "09:00", as_json),
        lambda: nr.VirtualArcs.load(arcs),
    ):
        with pytest.raises(nr.InputError):
            read()


@pytest.mark.parametrize(
    ("event", "message"),
    [
        ({"type": "breakdown", "vehicle": ""}, "vehicle must be a name"),
        (
            {"type": "slowdown", "lat": 45, "lon": 11, "radius_m": 9, "speed_factor": 1e-300},
            "0.001",
        ),
    ],
)
def test_a_senseless_event_is_refused(samples, event, message):
    with pytest.raises(nr.InputError, match=message):
        nr.replan(samples.morning, "09:00", [event])


def test_a_plan_names_no_absolute_path_and_finds_its_map_when_moved(samples, tmp_path):
    samples.morning.save(folder := samples.folder / "day")
    assert str(samples.folder) not in (text := (folder / "plan.json").read_text())
    assert json.loads(text)["map"]["file"] == "../town.osm"
    assert nr.evaluate(shutil.copy(folder / "plan.json", tmp_path)).violations == []


def test_the_next_save_clears_what_a_kill_left(samples, tmp_path):
    code = (
        "import os, pathlib, sys; from netroute.common.files import staging\n"
        "with staging(pathlib.Path(sys.argv[1])): os._exit(9)"
    )
    subprocess.run([sys.executable, "-c", code, tmp_path], check=False)
    assert len(list(tmp_path.glob(".*"))) == 1
    samples.morning.save(tmp_path)
    assert not list(tmp_path.glob(".*"))
