"""Times of day, as people type them and as seconds from the planning day's midnight."""

import datetime
import math
import numbers
import re
from collections.abc import Iterable

from netroute.common.errors import InputError, warn

HOUR = 3600
DAY = 24 * HOUR
ROUNDING_S = 0.0051  # A plan's times have hundredths of a second, so this much counts as on time.

_CLOCK = re.compile(
    r"(?P<hour>\d{1,2}) (?: [:.h](?P<minute>[0-5]\d) (?:[:.](?P<second>[0-5]\d(?:\.\d+)?))? )?"
    r"\s* (?: (?P<half>[ap])\.?\s*m\.? | h | uhr )? \s* (?: \+(?P<days>\d) )?",
    re.VERBOSE | re.IGNORECASE,
)

Window = tuple[float, float]  # From and to, in seconds.
TimeLike = str | float | datetime.time | datetime.datetime | datetime.timedelta


def parse_clock(text: str) -> float:
    """Return the seconds from midnight for `8:00`, `08:00:00`, `8.30`, `2:30 PM` or `01:00 +1`."""
    match = _CLOCK.fullmatch(text.strip())
    if match is None or int(match["hour"]) > _last_hour(match):
        raise InputError(f"{text!r} is not a time of day. Write it like 08:30.")
    hour = int(match["hour"])
    if match["half"]:
        hour = hour % 12 + 12 * (match["half"].lower() == "p")
    seconds = 60 * int(match["minute"] or 0) + float(match["second"] or 0)
    return DAY * int(match["days"] or 0) + HOUR * hour + seconds


def _last_hour(match: re.Match[str]) -> int:
    """Return the highest hour that a clock time of this form may have.

    Timetables write 01:30 tomorrow as 25:30, but a bare 30 more likely means minutes.
    """
    return 12 if match["half"] else 47 if match["minute"] else 24


def to_seconds(moment: TimeLike) -> float:
    """Convert a time to seconds from midnight. A number is taken to be that already."""
    if isinstance(moment, str):
        return parse_clock(moment)
    if isinstance(moment, datetime.time | datetime.datetime) and moment == moment:  # Not NaT.
        return parse_clock(moment.strftime("%H:%M:%S"))
    if isinstance(moment, datetime.timedelta):
        return to_seconds(moment.total_seconds())
    if isinstance(moment, numbers.Real) and 0 <= moment < math.inf:
        return float(moment)
    raise InputError(f"{moment!r} is not a time. Give '08:30', or seconds from midnight.")


def asked_time(moment: TimeLike) -> float:
    """Convert a public call's time. A small number gets a warning, as it may mean an hour."""
    seconds = to_seconds(moment)
    if isinstance(moment, numbers.Real) and 0 < seconds <= 24:
        warn(
            f"The time {moment} is read as seconds from midnight, which is "
            f"{format_clock(seconds, exact=True)}. "
            f'For the hour, write "{format_clock(HOUR * seconds)}".'
        )
    return seconds


def asked_times(moments: Iterable[TimeLike]) -> list[float]:
    """Convert a list of times. Only one of nothing but small numbers gets a warning."""
    seconds = list(map(to_seconds, given := list(moments)))
    if seconds:
        asked_time(given[seconds.index(max(seconds))])
    return seconds


def format_clock(seconds: float, *, exact: bool = False) -> str:
    """Format a time as `08:30`, or `01:00 +1` on the next day. `exact` adds any seconds."""
    days, of_day = divmod(round(seconds) if exact else 60 * round(seconds / 60), DAY)
    text = f"{of_day // HOUR:02d}:{of_day % HOUR // 60:02d}"
    if of_day % 60:
        text += f":{of_day % 60:02d}"
    return f"{text} +{days}" if days else text


def clip_windows(windows: Iterable[Window], bounds: Window) -> list[Window]:
    """Return the parts of the windows that lie within the bounds."""
    clipped = ((max(opens, bounds[0]), min(closes, bounds[1])) for opens, closes in windows)
    return [(opens, closes) for opens, closes in clipped if opens <= closes]


def format_spans(spans: Iterable[Window]) -> str:
    """Write hours of one day as "07:00-10:00; 22:00-24:00"."""
    return "; ".join("-".join(map(format_clock, span)) for span in spans).replace(
        "00:00 +1", "24:00"
    )


def format_duration(seconds: float) -> str:
    """Format a duration as `2 h 05 min` or `45 min`."""
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours} h {minutes:02d} min" if hours else f"{minutes} min"


def whole_minutes(seconds: float) -> int:
    """Round a delay up to minutes, so that an allowance of as many would cover it."""
    return math.ceil((seconds - ROUNDING_S) / 60)
