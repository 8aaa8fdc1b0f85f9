"""Real timestamps, the schedule as a workbook, and text that must stay text."""

import csv
import datetime
import json
from pathlib import Path

import geopandas as gpd
import openpyxl
import pandas as pd
import pytest

import netroute as nr
from tests.oracles.towns import stops_at

NAMES = ["Depot", "x;=1+2;", "=1+1"]


def night_plan(town, **traffic):
    columns = {"name": NAMES, "earliest": ["22:00", "23:00", "01:00"]}
    columns["latest"] = ["02:00", "23:30", "02:00"]
    stops = stops_at((0, 0), (600, 0), (600, 600), **columns, demand=[0, 1.5, 2])
    stops["Unload min"] = [0, 5, 5]
    return nr.plan_tours(stops, network=town, traffic=nr.Traffic(**traffic), iterations=50)


@pytest.mark.parametrize("date", [None, "2026-07-01"])
def test_the_workbook_has_times_and_numbers_and_is_read_back(town, tmp_path, date):
    (plan := night_plan(town, date=date)).export(tmp_path, ["xlsx"])
    header, *rows = openpyxl.load_workbook(tmp_path / "schedule.xlsx").active.rows
    cells = {own.value: [row[k] for row in rows] for k, own in enumerate(header)}
    assert {(cell.value, cell.data_type) for cell in cells["name"]} == {(n, "s") for n in NAMES}
    assert [cell.value for cell in cells["demand"]] == [0, 1.5, 2, 0]
    one_at_night = datetime.datetime(2026, 7, 2, 1) if date else datetime.timedelta(hours=25)
    assert abs(cells["start"][2].value - one_at_night) < datetime.timedelta(minutes=15)
    driven = nr.evaluate(tmp_path / "schedule.xlsx", stops=plan.stops, network=town, capacity=9)
    assert driven.violations == []
    assert driven.plan.routes[0].leave_s == pytest.approx(plan.routes[0].leave_s, abs=60)


@pytest.mark.parametrize(("zone", "offset"), [(None, "+02:00"), ("Europe/Lisbon", "+01:00")])
def test_a_dated_plans_exports_have_timestamps(town, tmp_path, zone, offset):
    (plan := night_plan(town, date="2026-07-01", time_zone=zone)).save(tmp_path)
    nr.Plan.load(tmp_path / "plan.json").export(tmp_path, ["gpkg", "gpx", "vroom"])
    visit = plan.routes[0].visits[2]
    start, arrival = (
        pd.Timestamp(f"2026-07-01T00:00{offset}") + pd.Timedelta(seconds=round(seconds))
        for seconds in (visit.start_s, visit.arrival_s)
    )
    visits = gpd.read_file(tmp_path / "plan.gpkg", layer="visits")
    assert visits["start_time"][2] == start.isoformat()
    assert arrival.isoformat() in (tmp_path / "routes.geojson").read_text()
    assert (
        f"{start.tz_convert('UTC'):%Y-%m-%dT%H:%M:%SZ}" in next(tmp_path.glob("*.gpx")).read_text()
    )
    steps = json.loads((tmp_path / "vroom.json").read_text())["routes"][0]["steps"]
    assert steps[2]["arrival"] == pytest.approx(arrival.timestamp(), abs=2)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_no_cell_is_a_formula_wherever_a_spreadsheet_splits(town, tmp_path, separator):
    night_plan(town).save(tmp_path)
    lines = (tmp_path / "schedule.csv").read_text("utf-8-sig").splitlines()
    assert not [c for row in csv.reader(lines, delimiter=separator) for c in row if c[:1] == "="]
    with pytest.warns(nr.NetrouteWarning, match="Without --stops"):
        driven = nr.evaluate(tmp_path / "schedule.csv", network=town, capacity=9)
    assert driven.plan.stops["name"].tolist() == NAMES


def test_a_failed_geopackage_is_one_line(town_plan, tmp_path, monkeypatch):
    write = gpd.GeoDataFrame.to_file
    monkeypatch.setattr(
        gpd.GeoDataFrame,
        "to_file",
        lambda own, path, **kw: write(own, Path(path) / "no" / "x.gpkg", **kw),
    )
    with pytest.raises(OSError, match=r"^Cannot write plan\.gpkg: .*$"):
        town_plan.export(tmp_path, ["gpkg"])
