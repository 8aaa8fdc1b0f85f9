import pandas as pd
import pytest

import netroute as nr
from netroute.inputs.positions import degrees_of, point_of

TIMES = ["earliest", "latest", "windows", "service"]


@pytest.fixture
def read(tmp_path):
    def read(*lines, **options):
        (file := tmp_path / "orders.csv").write_text("\n".join(lines), encoding="utf-8")
        stops = nr.read_stops(file, **options)
        pd.testing.assert_frame_equal(nr.read_stops(stops), stops)  # A second reading adds nothing.
        return stops

    return read


@pytest.mark.parametrize(
    "header",
    [
        "Latitude;Longitude;Time Window Start;Time Window End;Service Duration (min);Weight (kg)",
        "point.lat;point.lon;TimeWindowStart;TimeWindowEnd;ServiceTime;WeightKg",
        "GPS LAT;GPS LONG;start of time window;END-OF-TIME-WINDOW;Duration [min];kg",
        "delivery_lat;delivery_lng;Deliver after;Deliver by;Time at stop;Gross weight, kg",
        "Y coordinate;X coordinate;From;To;stopduration;Load (kg)",
        "Breitengrad;Längengrad;Zeitfensterbeginn;Lieferzeit bis;Aufenthaltsdauer;Gewicht in kg",
        "Latitude;Longitude;Début du créneau;Heure de fin;Durée d'arrêt (min);Poids (kg)",
        "Latitud;Longitud;Hora de inicio;Ventana horaria hasta;Tiempo de servicio;Peso kg",
        "Latitudine;Longitudine;Orario da;Orario a;Durata della sosta;Peso (kg)",
        "Latitude;Longitude;Início da janela;Fim da janela;Tempo de atendimento;Peso (kg)",
    ],
)
def test_headers_are_read_by_their_words(read, header):
    stops = read("Orders of Monday", header, "45,5;10,25;15:00;16:00;20;45")
    assert stops.loc[0, ["lat", "lon", *TIMES, "demand_kg"]].tolist() == [
        45.5, 10.25, "15:00", "16:00", "", 20, 45,
    ]  # fmt: skip
    assert stops.loc[0, header.split(";")[-1]] == "45"  # It is still carried through.


@pytest.mark.parametrize(
    ("header", "cell", "minutes"),
    [("service_duration_s", "150", 2.5), ("Dauer (Std)", "0.5", 30), ("Service (s)", "0:45", 45)],
)
def test_a_duration_has_the_unit_of_its_header(read, header, cell, minutes):
    assert read(f"lat,lon,{header}", f"45,10,{cell}")["service"].tolist() == [minutes]


def test_a_named_column_has_the_unit_of_its_header(read):
    stops = read("lat,lon,wait_sec", "45,10,90", columns={"service": "wait_sec"})
    assert stops["service"].tolist() == [1.5]


def test_windows_in_seconds_from_midnight(read):
    stops = read("lat,lon,window_start_s,window_end_s", "45,10,28800,30600")
    assert stops.loc[0, ["earliest", "latest"]].tolist() == ["08:00", "08:30"]


def test_numbered_windows_are_joined(read):
    header = "lat,lon,TimeWindowStart1,TimeWindowEnd1,TimeWindowStart2,TimeWindowEnd2"
    stops = read(header, "45,10,8:00,12:00,15:00,18:00", "45,10,9:00,10:00,,")
    assert stops["windows"].tolist() == ["08:00-12:00; 15:00-18:00", "09:00-10:00"]


def test_each_load_gets_its_unit(read):
    stops = read("lat,lon,Weight (t),Volume (m³),No. of pallets,Load number", "45,10,1,2,3,4711")
    assert stops.filter(like="demand_").loc[0].to_dict() == {
        "demand_t": 1, "demand_m3": 2, "demand_pallets": 3,
    }  # fmt: skip


def test_a_pickups_load_is_collected_and_priorities_may_be_letters(read):
    stops = read(
        "Order type,Priority,lat,lon,Load #1", "D,M,45,10,4", "P,L,45,10,5", "Delivery,high,45,10,6"
    )
    assert stops[["demand", "pickup", "priority"]].to_numpy().tolist() == [
        [4, 0, 1], [0, 5, 0], [6, 0, 2],
    ]  # fmt: skip


def test_a_row_with_a_pickup_position_is_a_pair(read):
    stops = read(
        "id,Pickup Latitude,Pickup Longitude,Pickup by,lat,lon,latest,demand,service",
        "a,45.1,10.1,9:00,45.2,10.2,12:00,2,5",
        "b,,,,45.3,10.3,13:00,3,6",
    )
    columns = ["id", "pair", "lat", "latest", "demand", "pickup", "service"]
    assert stops[columns].to_numpy().tolist() == [
        ["a pickup", "a", 45.1, "09:00", 0, 2, 5],
        ["a", "a", 45.2, "12:00", 2, 0, 5],
        ["b", "", 45.3, "13:00", 3, 0, 6],
    ]
    assert stops.filter(regex="^(demand|pickup)_").empty


def test_our_own_headers_win_and_the_rest_stays_notes(read):
    stops = read("Customer,Order No,lat,lon,demand,Weight kg,From", "Ada,77,45,10,2,45,Rome")
    assert stops.loc[0, ["id", "name", "demand", "Weight kg"]].tolist() == ["1", "", 2, "45"]
    assert "demand_kg" not in stops


def test_a_foreign_list_gets_its_ids_and_names(read):
    stops = read("Auftragsnummer;Kunde;Breite;Länge", "A7;Bäckerei;49,41;8,69")
    assert stops.loc[0, ["id", "name"]].tolist() == ["A7", "Bäckerei"]


def test_two_candidates_need_a_choice(read):
    lines = ("lat,lon,Deliver by,Closing time", "45,10,12:00,18:00")
    with pytest.raises(nr.InputError, match=r"'Deliver by' or 'Closing time'.*--column latest="):
        read(*lines)
    with pytest.warns(nr.NetrouteWarning, match="'Closing time' holds times"):
        assert read(*lines, columns={"latest": "Deliver by"})["latest"].tolist() == ["12:00"]


@pytest.mark.parametrize(
    ("header", "cell", "kind"),
    [
        ("Promised", "14:30", "times"),
        ("Driver shift", "08:00-12:00", "times"),
        ("Queue (min)", "12", "durations"),
        ("Purku", "15 min", "durations"),
        ("Gate", '"45.1234, 10.1234"', "positions"),
        ("Leveysaste", "45.123456", "positions"),
    ],
)
def test_an_unused_column_of_times_or_positions_gets_a_warning(read, header, cell, kind):
    with pytest.warns(nr.NetrouteWarning, match=f"holds {kind}, and is not used"):
        read(f"lat,lon,{header}", f"45,10,{cell}")


@pytest.mark.parametrize("header", ["service", "Duration (min)", "service_s"])
@pytest.mark.parametrize(("cell", "minutes"), [("10 min", 10), ("90s", 1.5), ("0.5 hours", 30)])
def test_a_duration_may_name_its_own_unit(read, header, cell, minutes):
    assert read(f"lat,lon,{header}", f"45,10,{cell}")["service"].tolist() == [minutes]


def test_ordinary_notes_get_no_warning(read):
    stops = read("lat,lon,Date,Phone,Price,Time zone", "45,10,2026-03-02,0621 1234,12.50,CET")
    assert stops["Price"].tolist() == ["12.50"]


def test_service_times_that_look_like_seconds(read):
    with pytest.warns(nr.NetrouteWarning, match="300 looks like seconds"):
        assert read("lat,lon,service", "45,10,300")["service"].tolist() == [300]
    assert read("lat,lon,service_min", "45,10,300")["service"].tolist() == [300]


def test_differing_time_zones_are_refused(read):
    with pytest.raises(nr.InputError, match=r"several time zones: \+0100, \+0200"):
        read("lat,lon,latest", "45,10,2026-03-02T11:00:00+02:00", "45,10,2026-03-02T10:00:00+01:00")


@pytest.mark.parametrize("total", ["Total,,,5", "Summe:,91.5,20,5", ",91.5,20,5"])
def test_a_row_of_totals_is_skipped_but_not_a_shop_of_that_name(read, total):
    with pytest.warns(nr.NetrouteWarning, match="row 4: skipped, as it holds totals"):
        stops = read("name,lat,lon,demand", "Total,45.5,10,2", "Bakery,46,10,3", total)
    assert stops["name"].tolist() == ["Total", "Bakery"]


def test_addresses_without_a_map_are_refused_with_a_remedy(read):
    with pytest.raises(nr.InputError, match="To look up addresses, give a map"):
        read("Name,Address", "Shop,1 Test Road")


def test_a_line_says_how_each_column_was_read(read, capsys):
    with nr.show_progress():
        read("lat,Longitude,Service (s),Note", "45,10,90,ring")
    assert capsys.readouterr().err == (
        "Columns: lat, 'Longitude' as lon, 'Service (s)' as service in seconds. "
        "Only carried through: 'Note'. No column is the id, so the stops are numbered by row.\n"
    )


@pytest.mark.parametrize(
    ("text", "axis", "degrees"),
    [
        ("45°30'36\"N", "lat", 45.51),
        ("S 45° 30.6'", "lat", -45.51),
        ("45º30\u203236,0\u2033 S", "lat", -45.51),
        ("10.25 W", "lon", -10.25),
        ("-0°30'", "lon", -0.5),
        ("10 15 0 E", "lon", 10.25),
        ("1e1", "lon", 10),
    ],
)
def test_notations_of_degrees(text, axis, degrees):
    assert degrees_of(text, axis) == pytest.approx(degrees)


@pytest.mark.parametrize(
    ("text", "cause"), [("10°N", "swapped"), ("10°O", "east in German"), ("10°61'E", "not like")]
)
def test_doubtful_degrees_are_refused(text, cause):
    with pytest.raises(nr.InputError, match=cause):
        degrees_of(text, "lon")


@pytest.mark.parametrize(
    ("text", "first_axis"),
    [
        ("45.5, 10.25", ""),
        ("45.5,10.25", ""),
        ("(45,5; 10,25)", ""),
        ("45,5 10,25", ""),
        ("45°30'N 10°15'E", ""),
        ("E 10° 15', N 45° 30'", ""),
        ("POINT (10.25 45.5)", "lat"),
        ("[10.25, 45.5]", "lon"),
    ],
)
def test_notations_of_points(text, first_axis):
    lat, lon = point_of(text, first_axis)
    assert (degrees_of(lat, "lat"), degrees_of(lon, "lon")) == (45.5, 10.25)


def test_a_point_in_brackets_needs_its_order(read):
    with pytest.raises(nr.InputError, match="either order"):
        read("coordinates", '"[10.2512, 45.5123]"')
    assert read("lon/lat", '"[10.2512, 45.5123]"')["lat"].tolist() == [45.5123]


@pytest.mark.parametrize(
    ("header", "ids"),
    [("Order;Note", ["07", "09"]), ("Order;Order No", ["a", "b"]), ("Floor;Note", ["1", "2"])],
)
def test_a_bare_order_column_is_the_id_if_no_other_is(read, capsys, header, ids):
    with nr.show_progress():
        stops = read(f"{header};Lat;Long;Kilos", "07;a;45;10;2", "09;b;45;10;3")
    assert stops["id"].tolist() == ids
    assert ("numbered by row" in capsys.readouterr().err) == (ids == ["1", "2"])
