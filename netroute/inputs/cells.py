"""Single cells: text, numbers and times of day, from a file or from a DataFrame."""

import datetime
import math
import re
import unicodedata
from typing import Any

import pandas as pd

from netroute.common.clock import format_clock, parse_clock, to_seconds
from netroute.common.errors import InputError

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def text_of(cell: Any) -> str:
    """The cell as typed; empty for a missing value."""
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return ""
    # pandas turns a column of whole numbers into floats as soon as one is missing.
    return str(int(cell) if isinstance(cell, float) and cell.is_integer() else cell).strip()


def number_of(cell: Any) -> float | None:
    """A finite number, with a decimal point or a decimal comma."""
    if not (text := text_of(cell)):
        return None
    plain = unicodedata.normalize("NFKC", text).replace(",", ".").replace("\N{MINUS SIGN}", "-")
    if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        raise InputError(f"{text!r} is not a number.")
    return float(plain)


def amount_of(cell: Any, decimal_mark: str) -> float:
    """A number that is not negative. An empty cell is 0."""
    grouping = "," if decimal_mark == "." else "."
    if isinstance(cell, str) and re.fullmatch(rf"[1-9]\d{{0,2}}[{grouping}]\d{{3}}", cell.strip()):
        raise InputError(f"{cell!r} may be thousands or a fraction. Write no thousands separator.")
    amount = number_of(cell) or 0.0
    if amount < 0:
        raise InputError(f"{text_of(cell)} is negative.")
    return amount


def clock_of(cell: Any) -> str:
    """A time of day in our own spelling, `08:30`; empty if there is none."""
    if not (text := text_of(cell)):
        return ""
    if isinstance(cell, datetime.time | datetime.timedelta):
        return format_clock(to_seconds(cell), exact=True)
    if isinstance(cell, float) and not cell.is_integer():
        raise InputError(f"{text} may be hours or a clock time. Give text, such as '08:30'.")
    return format_clock(parse_clock(text), exact=True)
