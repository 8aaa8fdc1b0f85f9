"""Dates with times of day, as logs and exports write them."""

import datetime
import re
from contextlib import suppress
from typing import Any

import pandas as pd
from dateutil.parser import parserinfo

from netroute.common.clock import DAY, parse_clock
from netroute.common.errors import InputError, warn
from netroute.inputs.cells import text_of
from netroute.inputs.table import Table

_DATETIME = re.compile(r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})(?:[ T,]+(.*?))?(?:Z|[+-]\d\d:?\d\d)?")

_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[A-Za-z]{3,9})"
_WEEKDAY, _YEAR = r"(?:[A-Za-z]+,? )?", r"(?P<year>\d{4}|\d\d)(?P<rest>(?:[ T,].*)?)"
_DAY_AND_MONTH = re.compile(rf"{_WEEKDAY}{_DAY}[-. ]+{_MONTH}[-., ]+{_YEAR}")
_MONTH_AND_DAY = re.compile(rf"{_WEEKDAY}{_MONTH}[. ]+{_DAY},? {_YEAR}")
_ENGLISH = parserinfo()
# A spreadsheet's date without its format: the days since its zero, for the years 1982 to 2064.
_SERIAL_DATE = re.compile(r"[345]\d{4}(?:[.,]\d+)?")
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)
_ISO_DATETIME = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?")
_CELLS_SAMPLED = 100


def is_day_first(table: Table, column: str) -> bool:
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


def parse_datetime(cell: Any, day_first: bool) -> datetime.datetime:
    """Parse a date with an optional time of day. Any time zone is ignored."""
    if isinstance(cell, datetime.date) and text_of(cell):
        return datetime.datetime(*cell.timetuple()[:6])
    if _SERIAL_DATE.fullmatch(text := text_of(cell)):
        return _SERIAL_ZERO + datetime.timedelta(seconds=round(DAY * float(text.replace(",", "."))))
    try:
        first, _, second, third, clock = _DATETIME.fullmatch(_number_the_month(text)).groups()  # type: ignore[union-attr]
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


def _number_the_month(text: str) -> str:
    """Rewrite a date that has an English month's name, as in 21 Mar 2023, to 2023-3-21."""
    match = _DAY_AND_MONTH.fullmatch(text) or _MONTH_AND_DAY.fullmatch(text)
    if not match or not (month := _ENGLISH.month(match["month"])):
        return text
    year = int(match["year"]) + 2000 * (len(match["year"]) == 2)
    return f"{year}-{month}-{match['day']}{match['rest']}"


def parse_timestamps(table: Table, column: str) -> "pd.Series[Any]":
    """Parse a column of local dates and times, with NaT for empty cells. Faults go to the table."""
    day_first = is_day_first(table, column)

    def parse(cell: Any) -> datetime.datetime | None:
        if isinstance(cell, str) and _ISO_DATETIME.fullmatch(cell):  # Ten times as quick.
            with suppress(ValueError):
                return datetime.datetime.fromisoformat(cell)
        return parse_datetime(cell, day_first) if text_of(cell) else None

    if any(_is_utc(cell) for cell in table.columns[column][:_CELLS_SAMPLED]):
        warn(f"{table.label}: {column} is marked as UTC, and was read as local time all the same.")
    return pd.Series(table.parsed(column, parse), dtype="datetime64[us]")


def _is_utc(cell: Any) -> bool:
    return text_of(cell).endswith(("Z", "+00:00", "+0000"))
