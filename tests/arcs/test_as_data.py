"""Arcs as breakpoints, tables and plots, and for another list of stops."""

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure

import netroute as nr
from netroute.arcs.filling.rows import DayRows
from tests.cli.test_commands import run
from tests.oracles.towns import grid_town, random_stops, stops_at
from tests.routing.test_paths import EAST, WEST, bypassed
from tests.routing.test_restrictions import box

TIMES = np.random.default_rng(0).uniform(0, 86400, 200)
GIVEN = nr.VirtualArcs.from_matrices([[0, 600], [np.inf, 0]], ids=["a", "b"])


def test_the_breakpoints_span_the_day_and_give_the_travel_times(town_arcs):
    for arcs, pair in ((town_arcs, "ab"), (town_arcs, "cc"), (GIVEN, "ab")):
        points = arcs.function(*pair)
        assert list(points["departure_s"].iloc[[0, -1]]) == [0, 86400]
        expected = np.interp(TIMES, points["departure_s"], points["travel_s"])
        assert arcs.travel_time(*pair, TIMES) == pytest.approx(expected)
    assert GIVEN.function("b", "a").to_numpy().tolist() == [[0, np.inf], [86400, np.inf]]


def test_times_may_be_a_list_of_texts_or_a_range_from_midnight(town_arcs):
    expected = [town_arcs.travel_time("a", "b", at) for at in ("08:15", "17:00")]
    assert town_arcs.travel_time("a", "b", ["08:15", "17:00"]).tolist() == expected
    assert town_arcs.travel_time("a", "b", np.arange(0, 60, 10).reshape(2, 3)).shape == (2, 3)
    with pytest.warns(nr.NetrouteWarning, match="read as seconds"):
        town_arcs.travel_time("a", "b", range(24))


def test_a_frame_has_all_breakpoints_or_the_table_of_travel_times(town, town_stops, town_arcs):
    points = town_arcs.to_frame().query("from_id == 'b' and to_id == 'e'")
    assert points.iloc[:, 2:].reset_index(drop=True).equals(town_arcs.function("b", "e"))
    stored, asked = town_arcs.to_frame(every=500), nr.travel_times(town, town_stops, every=500)
    assert stored.iloc[:, :3].equals(asked.iloc[:, :3])
    # Branch and bound has changed some of the arcs' paths.
    assert np.isclose(stored.iloc[:, 3:], asked.iloc[:, 3:], rtol=0.02).all(axis=1).mean() > 0.9


def test_a_frame_of_given_times_leaves_empty_what_they_lack():
    table = GIVEN.to_frame("08:00")
    assert table["travel_s"].fillna(-1).tolist() == [0, 600, -1, 0]
    assert table.iloc[:, 4:].isna().all(axis=None)


def test_the_plot_marks_where_the_path_changes():
    traffic = nr.Traffic(zones=[nr.Zone(box(280, -50, 320, 50), "08:00-11:00")])
    arcs = nr.virtual_arcs(bypassed().network(), stops_at(WEST, EAST), traffic)
    mean, *changes = arcs.plot("a", "b", Figure().subplots()).lines
    assert mean.get_ydata() * 60 == pytest.approx(arcs.function("a", "b")["travel_s"])
    assert [line.get_xdata()[0] for line in changes] == pytest.approx([8, 11], abs=0.06)


def assert_same_pairs(old, new, ids):
    frames = (
        own[own.iloc[:, :2].isin(ids).all(axis=1)] for own in (old.to_frame(), new.to_frame())
    )
    before, after = (own.sort_values(list(own)).to_numpy().tolist() for own in frames)
    assert before == after
    for measure in ("distance", "deviation"):
        before, after = (own.matrix("09:55", measure).loc[ids, ids] for own in (old, new))
        assert before.equals(after)


@pytest.mark.parametrize("paths", ["robust", "fastest"])
def test_an_update_computes_only_new_and_moved_stops(town, paths, monkeypatch, tmp_path):
    stops = random_stops(4, 12, 8)
    nr.virtual_arcs(town, stops[:10], paths=paths).save(tmp_path / "old.npz")
    old, changed = nr.VirtualArcs.load(tmp_path / "old.npz", town), stops.drop(3)[::-1].copy()
    changed.loc[1, "lat"] += 0.0027
    fresh, pairs, compute = nr.virtual_arcs(town, changed, paths=paths), [], DayRows.__call__

    def counting(rows, *ends):
        pairs.extend(len(row.attributes) for row in compute(rows, *ends))
        return compute(rows, *ends)

    monkeypatch.setattr(DayRows, "__call__", counting)
    new = old.update(changed)
    assert sum(pairs) == 11**2 - 8**2
    assert_same_pairs(old, new, list("acefghij"))
    assert new.matrix("08:15").to_numpy() == pytest.approx(
        fresh.matrix("08:15").to_numpy(), rel=0.01
    )


def test_old_pairs_stay_when_a_longer_list_would_have_other_periods(tmp_path):
    town = grid_town(1, 8)
    town.way((0, 0), (-100, 0), motor_vehicle__conditional="no @ (07:20-08:40)")
    network, stops = town.network(), random_stops(4, 90, 8)
    old = nr.virtual_arcs(network, stops[:8])
    old.update(stops).save(tmp_path / "new.npz")
    new, fresh = nr.VirtualArcs.load(tmp_path / "new.npz", network), nr.virtual_arcs(network, stops)
    assert len(fresh.arc_tables[0].period_starts) < len(old.arc_tables[0].period_starts)
    assert_same_pairs(old, new, old.ids)
    driven = new.path("b", "s80", "17:00").travel_s
    assert driven == pytest.approx(new.travel_time("b", "s80", "17:00"), rel=0.01)


def test_arcs_without_roads_cannot_be_updated():
    with pytest.raises(nr.InputError, match="no roads"):
        GIVEN.update(stops_at(WEST, EAST))


def test_the_command_updates_in_the_old_traffic_and_writes_breakpoints(town_file, tmp_path):
    stops, old, new = tmp_path / "stops.csv", tmp_path / "old.npz", tmp_path / "new.parquet"
    matrix = "matrix", stops, "--network", town_file
    random_stops(4, 8, 8)[:5].to_csv(stops, index=False)
    run(*matrix, "--day", "sunday", "--out", old)
    random_stops(4, 8, 8).to_csv(stops, index=False)
    assert (
        "8 places in modelled traffic (sunday)" in run(*matrix, "--arcs", old, "--out", new).stdout
    )
    kept = nr.VirtualArcs.load(old).to_frame()
    assert len(kept.merge(pd.read_parquet(new))) == len(kept)
    assert "other traffic" in run(*matrix, "--arcs", old, "--day", "saturday", "--out", new).stderr
