"""Workbooks, GIS files and fleet tables."""

import datetime as dt
import io
import json
import shutil
import zipfile
from dataclasses import replace

import openpyxl
import pandas as pd
import pytest

import netroute as nr
from netroute.inputs import stops as stop_table

CLEAN = """id,type,name,lat,lon,demand,demand_kg,service,earliest,latest,windows,skills
007,depot,Bäckerei,45.1,11.2,0,0,0,07:00,19:00,,
12,stop,Via Roma,45.25,11.3,2.5,80,10,08:30,01:15 +1,,fridge; lift
x,stop,,45.3,11.4,1,0,90,,,08:00-12:00; 15:00-18:00,
"""
HEADER = CLEAN.splitlines()[0].split(",")


@pytest.fixture
def clean(tmp_path):
    (tmp_path / "clean.csv").write_text(CLEAN, "utf-8")
    return nr.read_stops(tmp_path / "clean.csv")


def workbook(path, *sheets, formats=()):
    book = openpyxl.Workbook()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
    for cell, number_format in dict(formats).items():
        sheet[cell].number_format = number_format
    book.save(path)
    return path


@pytest.mark.parametrize(
    "times",
    [
        (dt.time(7), dt.time(19), dt.time(8, 30), dt.timedelta(hours=25, minutes=15)),
        (7, "7 PM", 8.3, "25:15"),
        tuple(dt.datetime(2026, 5, *at) for at in ((4, 7), (4, 19), (4, 8, 30), (5, 1, 15))),
    ],
    ids=["time cells", "typed", "dates"],
)
def test_a_workbook_equals_the_clean_file(clean, tmp_path, times):
    rows = [
        ["Monday's orders"],
        [],
        [f" {name.upper()} " for name in HEADER],
        [7, "Depot", "Bäckerei", 45.1, 11.2, None, None, None, *times[:2]],
        [],
        [12, None, "Via Roma", "45,25", 11.3, 2.5, 80, 10, *times[2:], None, "fridge,lift"],
        ["x", "stop", None, 45.3, 11.4, 1, 0, dt.time(1, 30), None, None, "8-12 / 3 PM to 6 PM"],
    ]
    formats = {"A4": "000"} | ({"I6": "0.00"} if times[0] == 7 else {})
    path = workbook(tmp_path / "stops.xlsx", [["Read me"]], rows, formats=formats)
    pd.testing.assert_frame_equal(nr.read_stops(path), clean)


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ({"earliest": 8.5}, "row 3: earliest 8.5 may be hours or a clock time"),
        ({"demand": "=1+1"}, "row 3: demand is a formula with no result"),
        ({"demand": dt.datetime(2026, 5, 2)}, "row 3: demand .* is not a number"),
    ],
)
def test_an_ambiguous_cell_names_file_sheet_and_row(tmp_path, cells, message):
    first = {"lat": 45, "lon": 11, "demand": 1, "earliest": dt.datetime(2026, 5, 4, 8)}
    rows = [list(first), list(first.values()), list((first | cells).values())]
    with pytest.raises(nr.InputError, match=f"stops.xlsx, sheet 'Sheet', {message}"):
        nr.read_stops(workbook(tmp_path / "stops.xlsx", rows))


def test_one_workbook_may_hold_stops_and_fleet_but_two_days_are_warned_of(tmp_path):
    stops, fleet = [["id", "lat", "lon"], ["a", 45, 11]], [["id", "count"], ["van", 3]]
    path = workbook(tmp_path / "both.xlsx", stops, fleet)
    assert (len(nr.read_stops(path)), nr.Fleet.from_table(path).vehicles) == (1, 3)
    with pytest.warns(nr.NetrouteWarning, match="several sheets"):
        nr.read_stops(workbook(tmp_path / "week.xlsx", stops, stops))


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "EPSG:3857"])
@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.shp.zip"])
def test_gis_files_in_any_crs_equal_the_clean_file(clean, tmp_path, name, crs):
    frame = clean.drop(columns=["lat", "lon"]).replace({"07:00": "07:00:00", "08:30": "08:30:00"})
    if name.endswith(".zip"):
        (folder := tmp_path / "parts").mkdir()
        frame.to_crs(crs).to_file(folder / "a.shp")
        shutil.make_archive(tmp_path / "a.shp", "zip", folder)
    else:
        frame.to_crs(crs).to_file(tmp_path / name)
    read = nr.read_stops(tmp_path / name)
    pd.testing.assert_frame_equal(
        *(pd.DataFrame(t.drop(columns="geometry")) for t in (read, clean)), atol=1e-8, rtol=0
    )


def test_geojson_ids_may_stand_beside_the_properties(tmp_path):
    point = {"type": "Point", "coordinates": [11, 45, 230]}
    features = [{"type": "Feature", "id": name, "geometry": point} for name in ("007", 8)]
    (tmp_path / "a.json").write_text(json.dumps({"features": features}), "utf-16")
    assert nr.read_stops(tmp_path / "a.json")["id"].tolist() == ["007", "8"]


def test_gis_files_that_lack_a_part_or_hold_several_lists_are_refused(clean, tmp_path):
    clean.drop(columns=["lat", "lon"]).to_crs(32632).to_file(tmp_path / "a.shp")
    for suffix, message in ((".prj", "degrees, not metres"), (".dbf", "lacks its .dbf")):
        (tmp_path / "a.shp").with_suffix(suffix).unlink()
        with pytest.raises(nr.InputError, match=message):
            nr.read_stops(tmp_path / "a.shp")
    for layer in ("monday", "tuesday"):
        clean.to_file(tmp_path / "a.gpkg", layer=layer)
    with pytest.raises(nr.InputError, match="has the layers monday, tuesday"):
        nr.read_stops(tmp_path / "a.gpkg")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        ("cp1251", "Булочная на Невском проспекте"),
        ("cp1253", "Αρτοποιείο στην πλατεία Συντάγματος"),
    ],
)
def test_other_windows_code_pages_are_told_by_their_words(tmp_path, encoding, name):
    (tmp_path / "a.csv").write_bytes(CLEAN.replace("Bäckerei", name).encode(encoding))
    with pytest.warns(nr.NetrouteWarning, match=encoding):
        assert nr.read_stops(tmp_path / "a.csv")["name"][0] == name


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"\xd0\xcf\x11\xe0\0", "old .xls file"),
        (b'{"features": [', "not a readable GIS file"),
        (b'{"format": "netroute-plan"}', "not a readable GIS file"),
        (b"SQLite format 3\0 and no more", "not a readable GIS file"),
    ],
)
def test_other_files_are_refused_with_their_cause(tmp_path, content, message):
    (tmp_path / "stops").write_bytes(content)
    with pytest.raises(nr.InputError, match=message):
        nr.read_stops(tmp_path / "stops")


def test_files_beyond_the_limits_are_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(51_000_000)
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", bytes(11_000_000))
    (tmp_path / "bomb.xlsx").write_bytes(packed.getvalue())
    (tmp_path / "long.csv").write_text("lat,lon\n" + "45,11\n" * 100_001)
    for name, message in (
        ("huge.csv", "limit for a stop list is 50 MB"),
        ("long.csv", "100,000 r"),
    ):
        with pytest.raises(nr.InputError, match=message):
            nr.read_stops(tmp_path / name)
    monkeypatch.setattr(
        stop_table, "STOP_LAYOUT", replace(stop_table.STOP_LAYOUT, most_megabytes=1)
    )
    with pytest.raises(nr.InputError, match="is 1 MB"):
        nr.read_stops(tmp_path / "bomb.xlsx")


FLEET = """id,count,capacity_kg,earliest,max_hours,break_minutes,km_cost,height_m
van,3,1200,08:00,8.5,30,0.35,
007,,,,,,,3.8
"""


@pytest.fixture
def fleet(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "fleet.csv").write_text(text, encoding)
        return nr.Fleet.from_table(tmp_path / "fleet.csv")

    return read


def test_a_fleet_table_shares_the_reader(fleet, tmp_path):
    expected = fleet(FLEET)
    assert [(row.id, row.count, row.max_hours) for row in expected.rows] == [
        ("van", 3, 8.5),
        ("007", 1, None),
    ]
    german = FLEET.replace(",", ";").replace(".", ",").replace("capacity_kg", "Capacity (kg)")
    assert fleet("Fuhrpark\n\n" + german, "utf-16") == expected
    assert fleet(FLEET.replace("8.5", "8:30").replace("08:00", "8 AM")) == expected
    rows = [line.split(",") for line in FLEET.splitlines()]
    rows[1][3:6] = dt.time(8), dt.time(8, 30), dt.time(0, 30)
    assert nr.Fleet.from_table(workbook(tmp_path / "fleet.xlsx", rows)) == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("007", "van", "row 3: the id 'van' is also in row 2"),
        ("007", "van-2", "row 3: the id 'van-2' also names a vehicle of 'van'"),
        (",3,", ",2.5,", "row 2: count 2.5 is not a whole number"),
        ("1200", "-1", "row 2: capacity_kg -1 is negative"),
        ("1200", '"1,200"', "row 2: capacity_kg .* thousands"),
        ("0.35", "inf", "row 2: km_cost 'inf' is not a number"),
        ("3.8", "380", "row 3: height_m 380 cannot be right. Give metres"),
        ("break_minutes", "break_latest", "row 2: break_latest '30' is not a time"),
        (
            "earliest,max_hours,break_minutes",
            "break_earliest,max_hours,fixed_cost",
            "no break_minutes",
        ),
        (FLEET, "id,count\n", "lists no vehicles"),
        (FLEET, "id,count\nvan,2\nTotal,2\n", "row 3.*'Total' looks like no vehicle"),
    ],
)
def test_a_bad_fleet_names_file_row_and_cause(fleet, old, new, message):
    with pytest.raises(nr.InputError, match=f"fleet.csv.*{message}"):
        fleet(FLEET.replace(old, new))


@pytest.mark.parametrize(
    ("typed", "meant"), [("mx_hours", "max_hours"), ("kapacity_kg", "capacity_kg")]
)
def test_a_misspelt_fleet_column_is_warned_of(fleet, typed, meant):
    with pytest.warns(nr.NetrouteWarning, match=f"'{typed}' is not used. Did you mean '{meant}'"):
        fleet(FLEET.replace(meant, typed))


def test_a_fleet_column_that_is_not_used_and_thousands_between_semicolons_do_not_pass(fleet):
    with pytest.warns(nr.NetrouteWarning, match="'doors' is not used. Known are: id, count"):
        fleet("id,doors\nvan,10")
    with pytest.raises(nr.InputError, match="thousands"):
        fleet("id;capacity\nvan;1.200")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("2-4 PM", "14:00-16:00"),
        ("11-1 pm", "11:00-13:00"),
        ("11:30-1 AM", "23:30-01:00"),
        ("8-8 PM", "08:00-20:00"),
    ],
)
def test_one_pm_serves_both_ends_of_a_window(typed, meant):
    assert (
        nr.read_stops(pd.DataFrame({"lat": [45], "lon": 11, "windows": typed}))["windows"][0]
        == meant
    )


def test_a_pickup_number_is_a_note_and_an_unknown_type_is_refused():
    stops = pd.DataFrame({"lat": [45], "lon": 11, "pickup_number": "004711", "service": "0:15"})
    assert nr.read_stops(stops).loc[0, ["pickup_number", "service"]].tolist() == ["004711", 15]
    with pytest.raises(nr.InputError, match="'repair' is not 'depot', 'stop' or 'pickup'"):
        nr.read_stops(stops.assign(type="repair"))


def test_a_merged_cell_holds_for_all_its_rows(tmp_path):
    book = openpyxl.Workbook()
    for row in (["lat", "lon", "latest"], [45, 11, "09:00"], [46, 11], [47, 11]):
        book.active.append(row)
    book.active.merge_cells("C2:C3")
    book.save(tmp_path / "a.xlsx")
    assert nr.read_stops(tmp_path / "a.xlsx")["latest"].tolist() == ["09:00", "09:00", ""]


def test_a_zipped_folder_is_read_and_a_local_crs_is_refused(clean, tmp_path):
    (tmp_path / "stops").mkdir()
    clean.to_file(tmp_path / "stops" / "a.shp")
    assert len(nr.read_stops(shutil.make_archive(tmp_path / "a", "zip", tmp_path, "stops"))) == 3
    with pytest.raises(nr.InputError, match="tied to no place on earth"):
        nr.read_stops(clean.set_crs('LOCAL_CS["x",UNIT["metre",1]]', allow_override=True))


def workbook_with(file, part, old, new):
    """Write a workbook of one stop, and replace a text in one of its XML parts."""
    buffer = io.BytesIO()
    pd.DataFrame({"name": ["Rear gate"], "lat": 45.1, "lon": 11.2}).to_excel(buffer, index=False)
    with zipfile.ZipFile(buffer) as source, zipfile.ZipFile(file, "w") as target:
        assert any(old in source.read(name) for name in source.namelist() if part in name)
        for name in source.namelist():
            content = source.read(name)
            target.writestr(name, content.replace(old, new) if part in name else content)
    return file


def test_excels_escaped_line_end_is_a_line_end(tmp_path):
    file = workbook_with(tmp_path / "a.xlsx", "xl/", b"Rear gate", b"Rear_x000D_\ngate")
    assert nr.read_stops(file)["name"].tolist() == ["Rear\ngate"]


def test_a_workbook_whose_active_sheet_is_gone(tmp_path):
    file = workbook_with(tmp_path / "a.xlsx", "workbook.xml", b'activeTab="0"', b'activeTab="7"')
    assert nr.read_stops(file)["name"].tolist() == ["Rear gate"]


def test_strict_open_xml_is_refused_by_name(tmp_path):
    usual = b"schemas.openxmlformats.org/spreadsheetml/2006/main"
    file = workbook_with(
        tmp_path / "a.xlsx", "xl/", usual, b"purl.oclc.org/ooxml/spreadsheetml/main"
    )
    with pytest.raises(nr.InputError, match="Strict Open XML"):
        nr.read_stops(file)
