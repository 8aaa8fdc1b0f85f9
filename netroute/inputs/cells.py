"""Parsers for single cells of a file or a DataFrame: text, numbers and times of day."""

import datetime
import math
import re
import unicodedata
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

import pandas as pd

from netroute.common.clock import DAY, HOUR, format_clock, parse_clock, to_seconds
from netroute.common.errors import InputError
from netroute.inputs.moments import DATE_BEFORE_TIME, has_time, moment_in

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
# Thousands that cannot be mistaken: parted by spaces, several times, or before a decimal mark.
_GROUPED = re.compile(
    r"[+-]?[1-9]\d{0,2}(?:([ '\u2019])\d{3}|([.,])\d{3}(?=[.,]))"
    r"(?:(?:\1|\2)\d{3})*(?:(?!\2)[.,]\d+)?"
)
# Where a spreadsheet would start a formula: in a cell, or in a part of one if it splits rows at
# semicolons or tabs. An apostrophe is guarded too, so that removing one gives the text back.
BEFORE_FORMULA = re.compile(r"""(^|[;\t\n][ "]*)(?=[=+\-@']|\A[\t\r])""")
SECONDS_IN = {"s": 1, "min": 60, "h": HOUR}
_WITH_TIME_UNIT = re.compile(  # The groups of the units have their names in `SECONDS_IN`.
    r"([\d.,]+)\s*(?:(?P<s>s|secs?|seconds?)|(?P<min>min(?:s|ut[a-z]+)?)|(?P<h>h|hrs?|hours?))\.?",
    re.IGNORECASE,
)
# Spreadsheets store a time beyond 24:00 as a date, counted from about this day.
_SPREADSHEET_EPOCH = datetime.datetime(1899, 12, 31)


def text_of(cell: Any) -> str:
    """Return a cell's text without surrounding spaces, or "" for a missing value."""
    if isinstance(cell, str):
        return cell.strip()
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    # pandas turns a column of whole numbers into floats as soon as one is missing.
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def number_of(cell: Any) -> float | None:
    """Parse a finite number with a decimal point or comma. Returns None for an empty cell."""
    if not (text := text_of(cell)):
        return None
    plain = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-")
    if grouped := _GROUPED.fullmatch(plain):
        plain = plain.replace(grouped[1] or grouped[2], "")
    if not _NUMBER.fullmatch(plain := plain.replace(",", ".")) or not math.isfinite(float(plain)):
        raise InputError(f"{text!r} is not a number.")
    return float(plain)


def is_number(cell: Any) -> bool:
    with suppress(InputError):
        return number_of(cell) is not None
    return False


def decimal_mark(cells: Iterable[Any], separator: str) -> str:
    """Tell whether a table's decimal mark is "," or ".".

    Unambiguous numbers decide, such as 45,41 but not 1,250. Without any, the column separator ";"
    implies a decimal comma.
    """
    unambiguous = re.compile(r"[+-]?(?:\d+([.,])(?:\d{1,2}|\d{4,})|0([.,])\d+)")
    found = (unambiguous.fullmatch(cell) for cell in cells if isinstance(cell, str))
    marks = {match[1] or match[2] for match in found if match}
    return "," if "," in marks or (not marks and separator == ";") else "."


def amount_of(cell: Any, mark: str) -> float | None:
    """Parse a number that is not negative, or None if empty. `mark` is the table's decimal mark."""
    grouping = "," if mark == "." else "."
    if isinstance(cell, str) and re.fullmatch(rf"[1-9]\d{{0,2}}[{grouping}]\d{{3}}", cell.strip()):
        raise InputError(f"{cell!r} may be thousands or a fraction. Write no thousands separator.")
    amount = number_of(cell)
    if amount is not None and amount < 0:
        raise InputError(f"{text_of(cell)} is negative.")
    return amount


def duration_of(cell: Any, mark: str, unit_s: int) -> float | None:
    """Parse a duration in units of `unit_s` seconds, from a number, from 0:45 or from 45 min."""
    if with_unit := _WITH_TIME_UNIT.fullmatch(text_of(cell)):
        seconds_each = next(seconds for unit, seconds in SECONDS_IN.items() if with_unit[unit])
        return (amount_of(with_unit[1], mark) or 0) * seconds_each / unit_s
    is_clock = isinstance(cell, str) and re.fullmatch(r"\d+:\d\d(:\d\d)?", cell.strip())
    if is_clock or isinstance(cell, datetime.time | datetime.timedelta):
        return to_seconds(cell) / unit_s
    return amount_of(cell, mark)


def date_of(cell: Any) -> datetime.date | None:
    """Return the calendar day of a cell with a date and time, and None for any other cell."""
    moment = as_datetime(cell)
    return moment.date() if moment and moment.year > 1904 else None


def offset_of(cell: Any) -> str:
    """Return the offset from UTC that a date and time states, such as "+0100", or else ""."""
    moment = as_datetime(cell)
    return moment.strftime("%z") if moment else ""


def as_datetime(cell: Any) -> datetime.datetime | None:
    """Return a datetime or a text with a date and a time as a datetime, and else None."""
    if isinstance(cell, str) and has_time(cell.strip()):
        cell = moment_in(cell.strip())
    return cell if isinstance(cell, datetime.datetime) and text_of(cell) else None


def clock_of(cell: Any, today: datetime.date | None = None) -> str:
    """Normalise a time of day to the form `08:30`, or "" for an empty cell.

    A date and time on the day after `today` becomes a time of the next day.
    """
    if not (text := text_of(cell)):
        return ""
    if moment := as_datetime(cell):
        return format_clock(_seconds_since(moment, today), exact=True)
    if isinstance(cell, datetime.time | datetime.timedelta):
        return format_clock(to_seconds(cell), exact=True)
    if isinstance(cell, float) and not cell.is_integer():
        raise InputError(f"{text} may be hours or a clock time. Give text, such as '08:30'.")
    return format_clock(parse_clock(text), exact=True)


def _seconds_since(moment: datetime.datetime, today: datetime.date | None) -> float:
    """Count the seconds from the midnight that starts `today`, or else the moment's own day."""
    start = (today or moment.date()) if date_of(moment) else _SPREADSHEET_EPOCH.date()
    days = max(0, (moment.date() - start).days)
    if days > 1:
        raise InputError(f"{moment} is over a day after {start}. A plan covers one day.")
    return DAY * days + to_seconds(moment.time())


def spans_of(cell: Any) -> list[tuple[str, str]]:
    """Parse `08:00-12:00; 15:00-18:00` to (from, to) pairs of normalised times."""
    text = "; ".join(map(text_of, cell)) if isinstance(cell, list | tuple) else text_of(cell)
    spans = []
    for part in filter(str.strip, re.split(r"[;,|/&\n]| and ", DATE_BEFORE_TIME.sub("", text))):
        ends = [end.strip() for end in re.split("[-\u2010-\u2015\u2212]| to | bis | \u00e0 ", part)]
        if len(ends) != 2 or not all(ends):
            raise InputError(f"{text!r} is not like 08:00-12:00; 15:00-18:00.")
        spans.append((_parse_span_start(*ends), clock_of(ends[1])))
    return spans


def _parse_span_start(start: str, end: str) -> str:
    """Normalise a span's start, inferring AM or PM from its end: `2-4 PM`, but `11-1 PM`."""
    am_pm = re.compile(r"[ap]\.?\s*m", re.IGNORECASE)
    if am_pm.search(start) or not am_pm.search(end) or parse_clock(start) >= 13 * HOUR:
        return clock_of(start)
    length = (parse_clock(end) - parse_clock(start)) % (12 * HOUR) or 12 * HOUR
    return format_clock((parse_clock(end) - length) % DAY, exact=True)


def spans_text(cell: Any) -> str:
    """Normalise time spans to the form `08:00-12:00; 15:00-18:00`."""
    return "; ".join("-".join(span) for span in spans_of(cell))


def words_of(cell: Any) -> list[str]:
    """Split a list such as `fridge; tail lift` into its entries."""
    parts = cell if isinstance(cell, list | tuple | set) else re.split(r"[;,|\n]", text_of(cell))
    return [" ".join(words) for part in parts if (words := text_of(part).split())]


def is_gap(cell: Any) -> bool:
    """Tell whether a cell holds a word that logs and exports write for a missing measurement."""
    return isinstance(cell, str) and cell.lower() in ("na", "n/a", "nan", "null")
