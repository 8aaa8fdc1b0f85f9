import datetime
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

import netroute as nr
from netroute import InputError
from netroute.inputs.reader import read_table
from netroute.inputs.timestamps import parse_datetime
from netroute.inputs.trips import POSITIONS, TRIP_LAYOUT, parse_trips


@pytest.mark.parametrize(
    "cell",
    [
        "21 Mar 2023 18:00",
        "21-MAR-23 18:00:00",
        "March 21, 2023 6:00 PM",
        "Tue, 21st March 2023, 18:00",
        "45006.75",
        "45006,75",
        45006.75,
    ],
)
def test_dates_with_month_names_and_serial_dates(cell):
    assert parse_datetime(cell, day_first=False, zone=None).replace(
        tzinfo=None
    ) == datetime.datetime(2023, 3, 21, 18)


@pytest.mark.parametrize("cell", ["21 Mai 2023 18:00", "31 Feb 2023", "16794216", "20230321"])
def test_other_dates_are_refused(cell):
    with pytest.raises(InputError, match="not a date"):
        parse_datetime(cell, day_first=True, zone=None)


def trips(start, end, zone=None):
    cells = {"start": [start], "end": [end]} | dict.fromkeys(POSITIONS, 45.0)
    table = read_table(pd.DataFrame(cells), TRIP_LAYOUT)
    return parse_trips(table, {}, zone and ZoneInfo(zone)).iloc[0]


@pytest.mark.parametrize("kind", [str, pd.Timestamp])
@pytest.mark.parametrize(
    ("start", "end"),
    [
        ("2024-03-31T01:55:00+01:00", "2024-03-31T03:05:00+02:00"),
        ("2024-10-27T02:55:00+02:00", "2024-10-27T02:05:00+01:00"),
    ],
)
def test_a_trip_across_a_change_of_clocks_keeps_its_duration(kind, start, end):
    trip = trips(kind(start), kind(end))
    assert (trip["duration_s"], trip["start"]) == (600, pd.Timestamp(start[:19]))


def test_local_times_across_a_change_of_clocks_need_the_zone():
    assert trips("2024-03-31 01:55", "2024-03-31 03:05", "Europe/Rome")["duration_s"] == 600


@pytest.mark.parametrize(
    "start",
    ["2024-07-01T07:00:00Z", "2024-07-01 07:00:00+00", "2024-07-01 09:00+02", "1719817200",
     "2024-07-01 07:00:00 UTC", "2024-07-01 03:00:00.000-0400", 1719817200, 1719817200000,
     "2024-07-01 08:00", pd.Timestamp("2024-07-01 07:00", tz="UTC")],
)  # fmt: skip
def test_a_loggers_times_come_to_local_time(start):
    trip = trips(start, "2024-07-01T07:10:00Z", "Europe/Lisbon")
    assert (trip["start"], trip["duration_s"]) == (pd.Timestamp("2024-07-01 08:00"), 600)


def test_utc_without_a_zone_gets_a_warning():
    with pytest.warns(nr.NetrouteWarning, match="--time-zone"):
        assert trips(1719817200, 1719817800)["start"].hour == 7
