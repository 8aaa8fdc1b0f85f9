"""Columns of dates and times, as logs and exports write them."""

import datetime
import re
from contextlib import suppress
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import pandas as pd

from netroute.common.clock import DAY
from netroute.common.errors import InputError, warn
from netroute.inputs.cells import text_of
from netroute.inputs.moments import parse_moment, possible_orders
from netroute.inputs.table import Table

# A spreadsheet's date without its format: the days since its zero, for the years 1982 to 2064.
_SERIAL_DATE = re.compile(r"[345]\d{4}(?:[.,]\d+)?")
_SERIAL_ZERO = datetime.datetime(1899, 12, 30)
_EPOCH = re.compile(r"([1-3]\d{9})(?:[.,]?\d{3}|[.,]\d+|\d{6})?")  # Seconds, or thousandths.
_ISO = re.compile(r"\d{4}-\d\d-\d\d[ T]\d\d:\d\d:\d\d(\.\d+)?(Z|[+-]\d\d:\d\d)?")


class Timestamps(NamedTuple):
    """A column of moments. Empty cells are NaT."""

    local: "pd.Series[Any]"  # As the city's clocks showed them.
    offset: "pd.Series[Any]"  # Of those clocks from UTC, or NaT where it is not known.

    def seconds_since(self, earlier: "Timestamps") -> "pd.Series[float]":
        """Return the time that has passed, also if the clocks were changed in between."""
        change = (self.offset - earlier.offset).dt.total_seconds().fillna(0)
        return (self.local - earlier.local).dt.total_seconds() - change


def is_day_first(table: Table, column: str) -> bool:
    """Tell from a column's dates whether 03/04/2023 has the day first. Raises if unclear."""
    texts = {cell for cell in table.columns[column] if isinstance(cell, str)}
    orders, example = possible_orders(text for text in texts if text[4:5] != "-" or text[1] == "-")
    if len(orders) != 1:
        raise unclear_order(table, example)
    return orders[0]


def unclear_order(table: Table, example: str) -> InputError:
    return InputError(
        f"{table.label}: {example!r} may have the day or the month first. "
        "Write dates as 2023-03-21."
    )


def parse_datetime(cell: Any, day_first: bool, zone: ZoneInfo | None) -> datetime.datetime:
    """Parse a date with an optional time of day. With the city's `zone`, it is moved to that."""
    moment = _parse_as_stated(cell, day_first)
    if zone is None:
        return moment
    try:
        return moment.astimezone(zone) if moment.tzinfo else moment.replace(tzinfo=zone)
    except OverflowError:
        raise InputError(f"{text_of(cell)!r} is not a date of our times.") from None


def _parse_as_stated(cell: Any, day_first: bool) -> datetime.datetime:
    if isinstance(cell, str) and _ISO.fullmatch(cell):  # Ten times as quick.
        with suppress(ValueError):
            return datetime.datetime.fromisoformat(cell)
    if isinstance(cell, datetime.date) and text_of(cell):
        offset = cell.utcoffset() if isinstance(cell, datetime.datetime) else None
        tzinfo = None if offset is None else datetime.timezone(offset)
        return datetime.datetime(*cell.timetuple()[:6], tzinfo=tzinfo)
    if _SERIAL_DATE.fullmatch(text := text_of(cell)):
        return _SERIAL_ZERO + datetime.timedelta(seconds=round(DAY * float(text.replace(",", "."))))
    if epoch := _EPOCH.fullmatch(text):
        return datetime.datetime.fromtimestamp(int(epoch[1]), datetime.UTC)
    return parse_moment(text, day_first)


def parse_timestamps(table: Table, column: str, zone: ZoneInfo | None) -> Timestamps:
    """Parse a column of dates and times. Faults go to the table."""
    day_first = is_day_first(table, column)
    moments = table.parsed(
        column, lambda cell: parse_datetime(cell, day_first, zone) if text_of(cell) else None
    )
    offsets = [moment and moment.utcoffset() for moment in moments]
    if zone is None and datetime.timedelta(0) in offsets:
        warn_of_utc(table, column)
    local = [own.replace(tzinfo=None) if own and own.tzinfo else own for own in moments]
    return Timestamps(
        pd.Series(local, dtype="datetime64[us]"), pd.Series(offsets, dtype="timedelta64[us]")
    )


def warn_of_utc(table: Table, column: str) -> None:
    warn(
        f"{table.label}: {table.header_of(column)} is marked as UTC, and was read as local time "
        "all the same. Name the city's zone with --time-zone."
    )
