"""OpenStreetMap's opening hours, as the minutes of a week in which they hold."""

import datetime
import re
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from opening_hours import OpeningHours, ParserError, State  # type: ignore[attr-defined]

from netroute.common.arrays import Flags
from netroute.network.rules.road_day import ANY_DAY, Place, RoadDay

WEEK_SHAPE = (7, 24 * 60)  # [day of the week from Monday, minute]
SUN_WITH_OFFSET = r"\(\s*(sunrise|sunset|dawn|dusk)\s*([+-])\s*(\d\d?):(\d\d)\s*\)"

_MINUTE, _WEEK = datetime.timedelta(minutes=1), datetime.timedelta(weeks=1)
_WEEKS = 53
_SEASON_WEEKS = 8  # What holds in fewer weeks of a year is an exception, and no season.
_DAY = "(?:Mo|Tu|We|Th|Fr|Sa|Su|PH|SH)"
_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)"
_MONTHS = re.findall(r"\w+", _MONTH)
# Slips that mappers often make, and what they mean.
_SLIPS: tuple[tuple[str, Any], ...] = (
    (r"\b(\d{4})-(0[1-9]|1[012])-(\d\d)\b", lambda d: f"{d[1]} {_MONTHS[int(d[2]) - 1]} {d[3]}"),
    (rf"(\d{{4}} {_MONTH})\s*-\s*(\d{{4}} {_MONTH})(?! \d\d?(?![\d:]))", r"\1 01-\2 31"),
    (r"\s*[-\u2013]\s*(?=[a-z]|\d+[:.]\d)", "-"),
    (rf"(?<=:\d\d),(?={_DAY})", ", "),
    (rf"(?<=[a-z])(?<=\b{_DAY})(?=\d)", " "),
    (r"\b(\d\d?)\.(\d\d)\b", r"\1:\2"),
    (r"\b24h\b", "00:00-24:00"),
)
_DEPENDS_ON_DATE = re.compile(r"[A-Za-z]{3}|PH|SH|\d{4}|\[")
# The hours of the sun in high summer and in winter, for a day without a date.
_SUN_HOURS = (
    {"sunrise": 4, "dawn": 4, "sunset": 22, "dusk": 22},
    {"sunrise": 9, "dawn": 9, "sunset": 16, "dusk": 16},
)
# The first and the last month of each season, north of the equator.
_SEASONS = {"spring": "Mar-May", "summer": "Jun-Aug", "autumn": "Sep-Nov", "winter": "Nov-Mar"}
_SOUTHERN = {"spring": "Sep-Nov", "summer": "Dec-Feb", "autumn": "Mar-May", "winter": "May-Sep"}


class When(NamedTuple):
    """The minutes of the week in which something surely holds, and those in which it may."""

    surely: Flags
    maybe: Flags

    def __and__(self, other: "When") -> "When":
        return When(self.surely & other.surely, self.maybe & other.maybe)


ALWAYS = When(np.ones(WEEK_SHAPE, np.bool_), np.ones(WEEK_SHAPE, np.bool_))
NEVER = When(~ALWAYS.surely, ~ALWAYS.maybe)
UNKNOWN = When(NEVER.surely, ALWAYS.maybe)


@lru_cache(maxsize=2048)
def parse_hours(text: str, day: RoadDay) -> When | None:
    """Evaluate opening hours for the week of a day. None if they are unreadable."""
    hours, comments = re.subn(r'\s*"[^"]*"', "", _without_slips(text, day.place))
    try:
        OpeningHours(hours)
        when = _evaluate(hours, day)
    except ParserError:
        return None
    # A comment, such as "on school days", may narrow the hours in any way.
    return When(NEVER.surely, when.maybe) if comments else when


def _without_slips(text: str, place: Place | None) -> str:
    for slip, meaning in _SLIPS:
        text = re.sub(slip, meaning, text, flags=re.IGNORECASE)
    seasons = _SOUTHERN if place and place[0] < 0 else _SEASONS
    return re.sub("|".join(seasons), lambda name: seasons[name[0].lower()], text, flags=re.I)


def _evaluate(text: str, day: RoadDay) -> When:
    if not _DEPENDS_ON_DATE.search(text):
        (week,) = _open_minutes(text, datetime.date.today(), 1)
        return When(week, week)
    if day == ANY_DAY:
        return UNKNOWN
    # School holidays are not known, nor the sun's hours without a date. So both extremes are tried.
    texts = [_in_term(text), _in_holidays(text)]
    if day.date:
        readings = [When(*[_open_minutes(own, day.date, 1, day.place)[0]] * 2) for own in texts]
    else:
        readings = list(map(_in_ordinary_week, {*map(_with_sun, texts, _SUN_HOURS)}))
    surely, maybe = zip(*readings, strict=True)
    return When(np.all(surely, axis=0), np.any(maybe, axis=0))


def _in_term(text: str) -> str:
    return re.sub(rf"SH\s+{_DAY}(?:[-,]{_DAY})*", "SH", text)


def _in_holidays(text: str) -> str:
    return re.sub(rf"SH\s+(?={_DAY})", "", text).replace("SH", "Mo-Su")


def _with_sun(text: str, hours: dict[str, int]) -> str:
    def shifted(found: re.Match[str]) -> str:
        offset = int(f"{found[2]}1") * (60 * int(found[3]) + int(found[4]))
        return "{:02}:{:02}".format(*divmod((60 * hours[found[1]] + offset) % WEEK_SHAPE[1], 60))

    text = re.sub(SUN_WITH_OFFSET, shifted, text)
    return re.sub("|".join(hours), lambda found: f"{hours[found[0]]:02}:00", text)


def _in_ordinary_week(text: str) -> When:
    """What names a year holds if it does now. Else a season may hold, and a feast does not."""
    if re.search(r"\b(19|20)\d\d\b", text):
        before, now, after = _open_minutes(text, datetime.date.today() - _WEEK, 3)
        return When(*[now & (before | after)] * 2)
    weeks = _open_minutes(text, datetime.date.today(), _WEEKS).sum(axis=0)
    return When(weeks > _WEEKS - _SEASON_WEEKS, weeks >= _SEASON_WEEKS)


def _open_minutes(text: str, date: datetime.date, weeks: int, place: Place | None = None) -> Flags:
    """Flag the open minutes of so many weeks, from that of the date on."""
    monday = datetime.datetime.fromordinal(date.toordinal() - date.weekday())
    is_open, last = np.zeros(weeks * np.prod(WEEK_SHAPE), np.bool_), monday + weeks * _WEEK
    for *ends, state, _ in OpeningHours(text, coords=place).intervals(monday, last):
        start, end = (((own or last).replace(tzinfo=None) - monday) // _MINUTE for own in ends)
        is_open[start:end] = state != State.CLOSED
    return is_open.reshape(weeks, *WEEK_SHAPE)
