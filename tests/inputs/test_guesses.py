"""Columns that are told by their cells, in made-up sheets."""

import warnings

import pandas as pd
import pytest

import netroute as nr

CELLS = [["08:00", "09:30"], ["12:00", "11:00"], [5, 10], [3, 12]]


def sheet(headers, cells=CELLS, **more):
    return pd.DataFrame(
        {"lat": 45.0, "lon": 11.0, **dict(zip(headers, cells, strict=False)), **more}
    )


def read(table, **options):
    with warnings.catch_warnings(record=True, action="always") as seen:
        return nr.read_stops(table, **options), " ".join(str(own.message) for own in seen)


@pytest.mark.parametrize(
    "headers",
    [
        "Available_From,Available_To,Visit Length,Needed Amount",
        "Complete After,Complete Before,Drop Time (min),Cases",
        "Not Before,Not After,svc_time,Quantities",
        "readyTime,dueDate,serviceDuration,deliveryAmount",
        "Earliest Arrival,Latest Arival,Stop Duraton,PLTS",
        "Zustellung nicht vor,Zustellung nicht nach,Dauer vor Ort,Rollis",
        "HEURE_LIV_MIN,HEURE_LIV_MAX,TPS_ARRET,NB_COLIS",
        "VH_INI,VH_FIN,TPO_SERV,Tarimas",
        "ORAMIN,ORAMAX,Tempo operativo,Cartoni",
        "No antes de,No después de,Tiempo en sitio (min.),Piezas",
        "Prima consegna utile,Ultima consegna utile,Tempo c/o cliente,Colli",
        "Passage à partir de,Heure limite de passage,Job length,Litres",
        "Das,Até,Permanência no local,Kolli",
        "Das,Às,Tempo no local [min],Qtde.",
    ],
)
def test_rarer_headers_are_read(headers):
    stops, _ = read(sheet(headers.split(","), Created=["06:11", "06:47"], Floor=[2, 4]))
    assert stops.loc[1, ["earliest", "latest", "service"]].tolist() == ["09:30", "11:00", 10]
    assert stops.filter(regex="^demand").sum(axis=1).tolist() == [3, 12]


def test_two_columns_of_times_are_a_window_and_the_user_is_told():
    table = sheet(["Loppu", "Alku"], CELLS[1::-1])
    stops, said = read(table)
    assert stops.loc[0, ["earliest", "latest"]].tolist() == ["08:00", "12:00"]
    assert "'Alku' as earliest and 'Loppu' as latest" in said
    assert not read(table, columns={"earliest": "", "latest": ""})[0]["latest"].any()


@pytest.mark.parametrize(
    ("headers", "cells"),
    [
        (["Created at", "Updated at"], CELLS),
        (["Arrival", "Departure"], CELLS),
        (["Eka", "Toka"], [["08:13", "09:41"], ["10:07", "11:02"]]),
        (["Eka", "Toka"], [["08:00", "13:00"], ["12:00", "11:00"]]),
    ],
)
def test_other_times_are_no_window_and_get_a_warning(headers, cells):
    stops, said = read(sheet(headers, cells))
    assert not stops[["earliest", "latest"]].to_numpy().any()
    assert all(f"{header!r} holds times" in said for header in headers)


def test_numbers_that_may_be_a_service_time_or_a_load_are_named():
    _, said = read(sheet(["Purku", "Paino", "Postcode"], [*CELLS[2:], [69115, 69117]]))
    assert "no service and no demand, and the numbers under 'Purku', 'Paino' are" in said


def test_a_capacity_that_limits_nothing_names_the_numbers():
    stops, _ = read(sheet(["type", "Weight kg", "Lavat"], [["depot", ""], [0, 5], [0, 2]]))
    fleet = pd.DataFrame({"capacity_kg": [900], "capacity_pallets": [6]})
    arcs = nr.VirtualArcs.from_matrices([[0, 1], [1, 0]], ids=["1", "2"])
    with pytest.warns(
        nr.NetrouteWarning, match="capacity_pallets limits nothing.* If 'Lavat' holds"
    ):
        nr.Problem(stops, fleet, arcs)


def test_an_empty_service_time_among_others_is_named():
    table = sheet(["type", "Unload min"], [["depot", "", ""], [None, 10, None]])
    assert "'Unload min' is empty in row 2" in read(table)[1]


def test_requires_means_skills_unless_it_is_a_question():
    assert read(sheet(["Requires"], [["fridge", ""]]))[0]["skills"].tolist() == ["fridge", ""]
    assert not read(sheet(["Requires"], [["yes", "no"]]))[0]["skills"].any()


@pytest.mark.parametrize(
    "headers",
    [
        "Name,Qty,Payload,Start time,End time,Max Tasks,Max Working Hours,Equipment",
        "Plate,Number of vehicles,Max load,Start,End,Max jobs,Max duration,Tags",
        "Fahrzeug,Anzahl,Kapazität,Schichtbeginn,Schichtende,Max. Stopps,Arbeitszeit,Fähigkeiten",
        "Véhicule,Nombre,Capacité,Heure de départ,Heure de retour,Arrêts max,Durée max,Compétences",
    ],
)
def test_a_fleet_table_gets_the_same_reading(headers):
    cells = ["van", 2, 900, "06:00", "16:00", 30, 8, "fridge"]
    ours = "id,count,capacity,earliest,latest,max_stops,max_hours,skills"
    theirs, clean = (pd.DataFrame([cells], columns=own.split(",")) for own in (headers, ours))
    with warnings.catch_warnings(action="ignore"):
        assert nr.Fleet.from_table(theirs) == nr.Fleet.from_table(clean)


def test_a_fleets_durations_have_their_headers_unit():
    table = pd.DataFrame({"id": ["van"], "Max duration (min)": [450], "Break (s)": [1800]})
    (van,) = nr.Fleet.from_table(table).rows
    assert (van.max_hours, van.break_minutes) == (7.5, 30)


@pytest.mark.parametrize(
    "cell", ["1\u00a0250", "1\u202f250", "1 250", "1'250", "1,250.0", "1.250,0"]
)
def test_thousands_that_cannot_be_mistaken(cell):
    assert read(sheet(["demand"], [[cell]]))[0]["demand"].tolist() == [1250]
