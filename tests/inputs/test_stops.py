import datetime
import math

import geopandas as gpd
import pandas as pd
import pytest

import netroute as nr
from netroute.problem.windows import stop_window, working_hours

CLEAN = """id,type,name,lat,lon,demand,service,earliest,latest,phone
007,depot,Bäckerei,45.1,11.2,0,0,07:00,19:00,0123
NA,stop,Via Roma,45.25,11.3,2.5,10,08:30,14:30,
"""


@pytest.fixture
def read(tmp_path):
    def read_text(text, encoding="utf-8", **options):
        (tmp_path / "stops.csv").write_bytes(text.encode(encoding))
        return nr.read_stops(tmp_path / "stops.csv", **options)

    return read_text


def test_text_stays_as_typed(read):
    stops = read(CLEAN)
    assert stops["id"].tolist() == ["007", "NA"]
    assert stops["phone"].tolist() == ["0123", ""]
    assert stops.loc[1, ["demand", "service", "latest"]].tolist() == [2.5, 10, "14:30"]
    assert (stops.crs, stops.geometry[1].x) == ("EPSG:4326", 11.3)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (CLEAN, "utf-8-sig"),
        (CLEAN, "utf-16"),
        (CLEAN, "utf-16-le"),
        (CLEAN.replace("\n", "\r\n"), "utf-8"),
        (CLEAN.replace(",", "\t"), "utf-8"),
        (CLEAN.replace(",", ";").replace(".", ","), "utf-8"),
        (CLEAN.replace(",", " , "), "utf-8"),
        (CLEAN.replace("\n", ",,\n"), "utf-8"),
        ("Orders, Monday\n\n" + CLEAN.replace("\n", "\n,,,\n"), "utf-8"),
        (CLEAN.replace("lat,lon,demand,service", "Latitude,LNG,Qty,Service (min)"), "utf-8"),
        (
            CLEAN.replace("08:30", "8.30").replace("14:30", "2:30 PM").replace("07:00", "7:00:00"),
            "utf-8",
        ),
        (CLEAN.replace("depot", "Depot").replace("stop", ""), "utf-8"),
    ],
)
def test_files_as_people_save_them_equal_the_clean_one(read, text, encoding):
    pd.testing.assert_frame_equal(read(text, encoding), read(CLEAN))


def test_a_windows_code_page_is_read_with_a_warning(read):
    with pytest.warns(nr.NetrouteWarning, match="Windows-1252"):
        assert read(CLEAN, "cp1252")["name"][0] == "Bäckerei"


def test_one_windows_letter_does_not_garble_the_rest(tmp_path):
    (tmp_path / "stops.csv").write_bytes(CLEAN.encode().replace(b"Via", b"Caf\xe9"))
    with pytest.warns(nr.NetrouteWarning):
        assert nr.read_stops(tmp_path / "stops.csv")["name"].tolist() == ["Bäckerei", "Café Roma"]


def test_frames_in_any_crs_equal_the_file(read):
    stops = read(CLEAN)
    pd.testing.assert_frame_equal(nr.read_stops(stops), stops)
    projected = stops.drop(columns=["lat", "lon"]).to_crs("EPSG:32632")
    assert nr.read_stops(projected)["lat"].tolist() == pytest.approx([45.1, 45.25])
    frame = pd.DataFrame({"lat": [45], "lon": [11], "latest": [datetime.time(9, 5)]})
    assert nr.read_stops(frame).loc[0, ["id", "type", "latest"]].tolist() == ["1", "stop", "09:05"]


def test_an_index_gives_ids_and_an_appended_row_needs_no_geometry(read):
    extra = pd.DataFrame({"id": ["new"], "lat": [45.3], "lon": [11.4]})
    stops = pd.concat([read(CLEAN), extra]).rename(columns={"id": "Stop ID"}).set_index("Stop ID")
    assert nr.read_stops(stops).loc[2, ["id", "lat"]].tolist() == ["new", 45.3]


def test_a_position_edited_beside_its_geometry_is_refused(read):
    stops = read(CLEAN)
    stops.loc[1, "lat"] = 45.5
    assert isinstance(stops, gpd.GeoDataFrame)
    with pytest.raises(nr.InputError, match="lat and the geometry disagree"):
        nr.read_stops(stops)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lon,", "east,", "has no lon column"),
        ("NA", "007", "row 3: the id '007' is also in row 2"),
        ("2.5", "-2", "row 3: demand -2 is negative"),
        ("2.5", "nan", "row 3: demand 'nan' is not a number"),
        ("2.5", "1e999", "not a number"),
        ("2.5", '"1,250"', "thousands or a fraction"),
        ("2.5", "2,5,x", "row 3: more cells than the header"),
        ("45.25", "", "row 3: lat is empty"),
        ("45.25", "5012345", "degrees, not metres"),
        ("45.25", "120.5", "swapped"),
        ("08:30", "8.5", "earliest '8.5' is not a time"),
        ("08:30", "30", "earliest '30' is not a time"),
        (",stop,", ",dpot,", "is not 'depot', 'stop' or 'pickup'"),
        ("phone", "LAT", "both give lat"),
        ("Via Roma", '"Via Roma', "quote"),
        (CLEAN, "", "is empty"),
        (CLEAN, "PK\3\4\0\0", "damaged workbook"),
    ],
)
def test_faults_name_file_row_and_cause(read, old, new, message):
    with pytest.raises(nr.InputError, match=f"stops.csv.*{message}"):
        read(CLEAN.replace(old, new))


def test_all_bad_rows_are_reported_at_once(read):
    with pytest.raises(nr.InputError, match=r"row 2: lat .*\n.*row 3: service"):
        read(CLEAN.replace("45.1", "north").replace(",10,", ",ten,"))


def test_a_near_miss_column_is_warned_of(read):
    with pytest.warns(nr.NetrouteWarning, match="'demnad' is not used. Did you mean 'demand'"):
        read(CLEAN.replace("demand", "demnad"))


def test_a_depot_can_be_added_but_not_twice(read):
    stops = read("lat,lon\n45,11\n", depot=(45.5, 11.5))
    assert stops[["id", "type", "lat"]].to_numpy().tolist() == [
        ["depot", "depot", 45.5],
        ["1", "stop", 45],
    ]
    with pytest.raises(nr.InputError, match="has one already, '007'"):
        read(CLEAN, depot=(45.5, 11.5))


@pytest.mark.parametrize(
    ("depot", "stop", "hours"),
    [
        (("", ""), ("09:00", "10:00"), (9, 10)),
        (("", ""), ("", "10:00"), (-math.inf, 10)),
        (("", ""), ("05:00", "06:00"), (5, 6)),
        (("", ""), ("22:00", "09:00"), (-2, 9)),
        (("20:00", "06:00"), ("23:00", "01:00"), (23, 25)),
        (("20:00", "06:00"), ("01:00", "03:00"), (25, 27)),
        (("20:00", "06:00"), ("02:00", ""), (26, math.inf)),
        (("22:00", "06:00"), ("", "07:00"), (-math.inf, 31)),
        (("22:00", "06:00"), ("21:00", ""), (21, math.inf)),
        (("22:00", "06:00"), ("01:00", "22:00"), (25, 46)),
        (("", ""), ("18:00", "10:00"), (-6, 10)),
        (("", ""), ("", "00:00"), (-math.inf, 24)),
    ],
)
def test_windows_fall_on_the_day_that_fits_the_depot(depot, stop, hours):
    assert stop_window(*stop, working_hours(*depot)) == tuple(3600 * hour for hour in hours)
