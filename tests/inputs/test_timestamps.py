import datetime

import pytest

from netroute import InputError
from netroute.inputs.timestamps import parse_datetime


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
    assert parse_datetime(cell, day_first=False) == datetime.datetime(2023, 3, 21, 18)


@pytest.mark.parametrize("cell", ["21 Mai 2023 18:00", "31 Feb 2023", "1679421600", "20230321"])
def test_other_dates_are_refused(cell):
    with pytest.raises(InputError, match="not a date"):
        parse_datetime(cell, day_first=True)
