"""Tables of measured trips, and GPS logs."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats
from netroute.common.errors import InputError
from netroute.inputs.cells import amount_of, decimal_mark, duration_of, is_gap, number_of, text_of
from netroute.inputs.counts import COUNT_LAYOUT
from netroute.inputs.table import Layout, Table
from netroute.inputs.timestamps import parse_timestamps

POSITIONS = ("from_lat", "from_lon", "to_lat", "to_lon")

_ENDS = {"from": ("start", "origin", "pickup"), "to": ("end", "destination", "dropoff")}
_AXES = {"lat": ("lat", "latitude"), "lon": ("lon", "lng", "longitude")}
_TIME_WORDS = ("time", "datetime", "timestamp")
_TRIP_SPELLINGS = {
    "start": ["departure", *(f"{end}_{word}" for end in _ENDS["from"] for word in _TIME_WORDS)],
    "end": ["arrival", *(f"{end}_{word}" for end in _ENDS["to"] for word in _TIME_WORDS)],
    "duration_s": ["duration_sec", "duration_seconds", "seconds", "trip_seconds"],
    "distance_m": [],
    **{
        f"{end}_{axis}": [f"{first}_{second}" for first in (end, *_ENDS[end]) for second in words]
        for end in _ENDS
        for axis, words in _AXES.items()
    },
}
_GPS_SPELLINGS = {"trip": ["trip_id"], "vehicle": ["vehicle_id"], "time": _TIME_WORDS, **_AXES}
TRIP_LAYOUT = Layout("trip table", _TRIP_SPELLINGS, most_rows=2_000_000, most_megabytes=400)
# For a table of unknown kind. A flow marks it as counts.
MEASUREMENT_LAYOUT = replace(
    TRIP_LAYOUT,
    what="table of measurements",
    spellings=_TRIP_SPELLINGS | _GPS_SPELLINGS | {"flow": COUNT_LAYOUT.spellings["flow"]},
    guesses=False,
)


def kind_of(table: Table) -> str:
    """Tell by its columns whether a table holds "trips", a "gps log" or "counts"."""
    names = table.columns.keys()
    if "flow" in names:
        return "counts"
    if names & {"start", "duration_s", *POSITIONS}:
        return "gps log" if {"time", "lat", "lon"} <= names and "from_lat" not in names else "trips"
    return "gps log" if "lat" in names and names & {"trip", "vehicle"} else "counts"


def parse_trips(table: Table, columns: Mapping[str, str], zone: ZoneInfo | None) -> pd.DataFrame:
    """Return each row's start, POSITIONS, duration_s and distance_m. An empty cell gives NaN."""
    table.require(["start", *POSITIONS], columns)
    mark = decimal_mark(table.columns["from_lat"][:1000], table.separator)
    trips = pd.DataFrame({name: parse_degrees(table, name) for name in POSITIONS})
    trips["start"] = (start := parse_timestamps(table, "start", zone)).local
    trips["duration_s"] = _parse_numbers(table, "duration_s", lambda c: _parse_seconds(c, mark))
    if "end" in table.columns:
        by_clock = parse_timestamps(table, "end", zone).seconds_since(start)
        trips["duration_s"] = trips["duration_s"].fillna(by_clock)
    trips["distance_m"] = _parse_numbers(table, "distance_m", lambda cell: amount_of(cell, mark))
    table.raise_faults()
    _check_clocks(table, trips["start"], "start")
    return trips


def parse_gps_log(table: Table, columns: Mapping[str, str], zone: ZoneInfo | None) -> pd.DataFrame:
    """Return each fix's lat, lon and local time, and a number for its trip or vehicle as `track`.

    `instant` is a time that runs on evenly when the clocks are changed.
    """
    keys = [name for name in ("vehicle", "trip") if name in table.columns]
    table.require(["time", "lat", "lon", *(keys or ["vehicle"])], columns)
    fixes = pd.DataFrame({name: parse_degrees(table, name) for name in ("lat", "lon")})
    fixes["time"], offset = parse_timestamps(table, "time", zone)
    fixes["instant"] = fixes["time"] - offset.ffill().bfill().fillna(pd.Timedelta(0))
    names = pd.DataFrame({name: table.parsed(name, text_of) for name in keys})
    fixes["track"] = names.groupby(keys, sort=False).ngroup()
    table.raise_faults()
    _check_clocks(table, fixes["time"], "time")
    return fixes


def ends_of(trips: pd.DataFrame) -> tuple[Floats, Floats]:
    """Return the trips' origins and destinations as rows of (lon, lat)."""
    return trips[["from_lon", "from_lat"]].to_numpy(), trips[["to_lon", "to_lat"]].to_numpy()


def _parse_numbers(table: Table, name: str, parse: Callable[[Any], float | None]) -> Floats:
    """Parse a column, with NaN for empty cells and for the words that exports write for them."""
    return np.array(table.parsed(name, lambda cell: None if is_gap(cell) else parse(cell)), float)


def parse_degrees(table: Table, name: str) -> Floats:
    degrees = _parse_numbers(table, name, number_of)
    limit = 90 if name.endswith("lat") else 180
    for index in np.flatnonzero(np.abs(degrees) > limit).tolist():
        table.fault(index, f"{name} {degrees[index]:g} is beyond {limit}. Give degrees.")
    return degrees


def _parse_seconds(cell: Any, mark: str) -> float | None:
    """Parse a duration. A negative one is a wrong clock, for the caller to set aside."""
    text = text_of(cell)
    return number_of(text) if text.startswith("-") else duration_of(cell, mark, 1)


def _check_clocks(table: Table, moments: "pd.Series[Any]", name: str) -> None:
    """Refuse dates without times of day, which would all be taken for midnight."""
    known = moments.dropna()
    has_clock = any(":" in text_of(cell) for cell in table.columns[name][:100])
    if len(known) and (known == known.dt.normalize()).all() and not has_clock:
        raise InputError(f"{table.label}: {name} has no time of day. Write 2024-03-21 08:00.")
