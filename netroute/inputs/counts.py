"""The table of detector counts."""

import datetime
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from netroute.common.clock import parse_clock
from netroute.common.errors import InputError, check_choice
from netroute.inputs.cells import amount_of, clock_of, decimal_mark, number_of, text_of
from netroute.inputs.reader import TableSource, read_table
from netroute.inputs.table import Layout, Table, header_key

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
_LAYOUT = Layout("count table", _SPELLINGS, most_rows=2_000_000, most_megabytes=200)
_NO_VALUE = {"-1", "-1.0", "-1,0", "na", "n/a", "nan", "null"}  # What detectors write for a gap.
_COMPASS = ("n", "ne", "e", "se", "s", "sw", "w", "nw")
_DATETIME = re.compile(r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})(?:[ T,]+(.*?))?(?:Z|[+-]\d\d:?\d\d)?")


def read_counts(source: TableSource, columns: Mapping[str, str]) -> tuple[pd.DataFrame, str]:
    """Read the rows that have a flow, with NaN for missing values, and the table's label.

    `columns` maps our column names to the file's headers, where they differ.
    """
    table = read_table(source, _layout(columns))
    asked = [*_split_time_column(columns), "flow"]
    if missing := [name for name in asked if name not in table.columns]:
        header = _split_time_column(columns).get(missing[0], missing[0])
        raise InputError(
            f"{table.label} has no column {header!r}. Its columns are: {', '.join(table.columns)}. "
            f"Name the right one with --column {missing[0]}=HEADER."
        )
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
    frame["time"] = _parse_times(table)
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


def _layout(columns: Mapping[str, str]) -> Layout:
    """Return the count table's layout with the headers that the user has named."""
    named = _split_time_column(columns)
    for name in named:
        check_choice("The name of a column", name, _SPELLINGS)
    return replace(
        _LAYOUT, renamed={header_key(header): column for column, header in named.items()}
    )


def _parse_amount(cell: Any, mark: str) -> float | None:
    return None if text_of(cell).lower() in _NO_VALUE else amount_of(cell, mark)


def _parse_bearing(cell: Any) -> float | None:
    """Parse degrees or a compass point such as `NE`."""
    word = text_of(cell).lower()
    return 45.0 * _COMPASS.index(word) if word in _COMPASS else number_of(cell)


def _parse_times(table: Table) -> "pd.Series[Any]":
    """Parse each row's local date and time, from one column or two. All NaT if there is none."""
    day_column = "date" if "date" in table.columns else "time"
    if day_column not in table.columns:
        return pd.Series(pd.NaT, index=range(len(table.rows)), dtype="datetime64[s]")
    clock_column = "hour" if "hour" in table.columns or day_column == "time" else "time"
    day_first = _is_day_first(table, day_column)
    days = table.parsed(day_column, cache(lambda cell: _parse_datetime(cell, day_first)))
    clocks = table.parsed(clock_column, cache(lambda cell: parse_clock(clock_of(cell) or "0")))
    return pd.Series(days, dtype="datetime64[s]") + pd.to_timedelta(
        pd.Series(clocks, dtype=float), "s"
    )


def _is_day_first(table: Table, column: str) -> bool:
    """Tell from a column's dates whether 03/04/2023 has the day first. Raises if unclear."""
    texts = (cell for cell in set(table.columns[column]) if isinstance(cell, str))
    slashed = [m for m in map(_DATETIME.fullmatch, texts) if m and m[2] != "." and len(m[1]) <= 2]
    day_first, month_first = (any(int(m[group]) > 12 for m in slashed) for group in (1, 3))
    if slashed and day_first == month_first:
        raise InputError(
            f"{table.label}: {slashed[0][0]!r} may have the day or the month first. "
            "Write dates as 2023-03-21."
        )
    return not month_first


def _parse_datetime(cell: Any, day_first: bool) -> datetime.datetime:
    """Parse a date with an optional time of day. Any time zone is ignored."""
    if isinstance(cell, datetime.date) and text_of(cell):
        return datetime.datetime(*cell.timetuple()[:6])
    try:
        first, _, second, third, clock = _DATETIME.fullmatch(text_of(cell)).groups()  # type: ignore[union-attr]
        parts = (first, second, third) if len(first) == 4 else (third, second, first)
        year, month, day = map(
            int, parts if day_first or len(first) == 4 else (third, first, second)
        )
        midnight = datetime.datetime(year + 2000 * (year < 100), month, day)
        return midnight + datetime.timedelta(seconds=parse_clock(clock or "0"))
    except (AttributeError, ValueError):
        raise InputError(
            f"{text_of(cell)!r} is not a date and time like 2023-03-21 08:00."
        ) from None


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
