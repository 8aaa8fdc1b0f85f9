"""The table of detector counts."""

import re
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from netroute.common.clock import parse_clock
from netroute.inputs.cells import amount_of, clock_of, decimal_mark, is_gap, number_of, text_of
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.table import Layout, Table
from netroute.inputs.timestamps import parse_timestamps

_SPELLINGS = {
    "site": ["site_id", "detector", "station"],
    "time": ["datetime", "timestamp"],
    "date": [],
    "hour": [],
    "flow": ["flow_veh_h", "volume"],
    "speed": ["speed_kph", "speed_km_h"],
    "trucks": [],
    "lanes": [],
    "lat": ["latitude"],
    "lon": ["longitude", "lng"],
    "bearing": ["heading"],
}
COUNT_LAYOUT = Layout("count table", _SPELLINGS, most_rows=2_000_000, most_megabytes=200)
_NO_VALUE = {"-1", "-1.0", "-1,0"}  # What detectors write for a gap.
_COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")


def read_counts(
    source: TableSource, columns: Mapping[str, str], zone: ZoneInfo | None
) -> tuple[pd.DataFrame, str]:
    """Read the rows that have a flow, with NaN for missing values, and the table's label.

    `columns` maps our column names to the file's headers, where they differ.
    """
    named = _split_time_column(columns)
    table = read_table(source, COUNT_LAYOUT.with_headers(named))
    table.require(["flow"], named)
    sample = (cell for cells in table.columns.values() for cell in cells[:1000])
    mark = decimal_mark(sample, table.separator)
    parsers: dict[str, Callable[[Any], Any]] = {
        "site": text_of,
        **dict.fromkeys(
            ("flow", "speed", "trucks", "lanes"), lambda cell: _parse_amount(cell, mark)
        ),
        "lat": number_of,
        "lon": number_of,
        "bearing": _parse_bearing,
    }
    frame = pd.DataFrame(
        {name: table.parsed(name, cache(parse)) for name, parse in parsers.items()}
    )
    frame = frame.astype({name: float for name in parsers if name != "site"})
    frame["time"] = _parse_times(table, zone)
    _check_rows(table, frame)
    frame["speed"] = frame["speed"].where(frame["speed"] > 0)  # An empty road has no speed.
    return frame[frame["flow"].notna()], table.label


def _split_time_column(columns: Mapping[str, str]) -> dict[str, str]:
    """Replace the entry `time=DAY+HOUR`, which names two columns, by `date` and `hour`."""
    named = dict(columns)
    if len(parts := re.split("[+,]", named.get("time", ""))) == 2:
        del named["time"]
        named["date"], named["hour"] = parts
    return named


def _parse_amount(cell: Any, mark: str) -> float | None:
    return None if is_gap(cell) or text_of(cell) in _NO_VALUE else amount_of(cell, mark)


def _parse_bearing(cell: Any) -> float | None:
    """Parse degrees or a compass point such as `NE`."""
    word = text_of(cell).lower()
    return 45.0 * _COMPASS.index(word) if word in _COMPASS else number_of(cell)


def _parse_times(table: Table, zone: ZoneInfo | None) -> "pd.Series[Any]":
    """Parse each row's local date and time, from one column or two. All NaT if there is none."""
    day_column = "date" if "date" in table.columns else "time"
    if day_column not in table.columns:
        return pd.Series(pd.NaT, index=range(len(table.rows)), dtype="datetime64[s]")
    clock_column = "hour" if "hour" in table.columns or day_column == "time" else "time"
    days = parse_timestamps(table, day_column, zone).local.astype("datetime64[s]")
    for index in (k for k, cell in enumerate(table.columns[day_column]) if not text_of(cell)):
        table.fault(index, f"{day_column} is empty.")
    clocks = table.parsed(clock_column, cache(lambda cell: parse_clock(clock_of(cell) or "0")))
    return days + pd.to_timedelta(pd.Series(clocks, dtype=float), "s")


def _check_rows(table: Table, frame: pd.DataFrame) -> None:
    """Raise for all rows with implausible values."""
    for is_bad, message in (
        (frame["trucks"] > frame["flow"], "trucks exceeds flow, which counts all vehicles."),
        (frame["speed"] > 200, "speed is over 200. Give km/h."),
        ((frame["lat"].abs() > 90) | (frame["lon"].abs() > 180), "lat and lon must be degrees."),
        ((frame["lanes"] < 1) | (frame["lanes"] > 16), "lanes must be from 1 to 16."),
    ):
        for index in np.flatnonzero(is_bad).tolist():
            table.fault(index, message)
    table.raise_faults()
