"""Dates with times of day, as people and programs write them."""

import datetime
import re
from collections.abc import Iterable
from contextlib import suppress

from dateutil.parser import parserinfo

from netroute.common.clock import parse_clock
from netroute.common.errors import InputError

_NUMERIC = r"(\d{1,4})([-./])(\d{1,2})\2(\d{1,4})"
_OFFSET = r"(?:Z|UTC|GMT)|(?:UTC|GMT)?([+-])(\d\d):?(\d\d)?(?: UTC)?"
_MOMENT = re.compile(rf"{_NUMERIC}(?:[ T,]+(.*?)\s*({_OFFSET})?)?")
DATE_BEFORE_TIME = re.compile(rf"(?<![\d:.]){_NUMERIC}[ T,]+(?=\d)")

_DAY, _MONTH = r"(?P<day>\d\d?)(?:st|nd|rd|th)?", r"(?P<month>[A-Za-z]{3,9})"
_YEAR = r"(?P<year>\d{4}|\d\d)(?P<rest>(?:[ T,].*)?)"
_WEEKDAY = re.compile(r"[^\W\d]{2,12}\.?,? (?=\d\d?[-./]\d|\d{4}-|\d\d?\w*[-. ]+[A-Za-z]|[A-Za-z])")
_DAY_AND_MONTH = re.compile(rf"{_DAY}[-. ]+{_MONTH}[-., ]+{_YEAR}")
_MONTH_AND_DAY = re.compile(rf"{_MONTH}[. ]+{_DAY},? {_YEAR}")
_ENGLISH = parserinfo()


def _match(text: str) -> re.Match[str] | None:
    """Match a date, after dropping any weekday and numbering an English month's name."""
    if weekday := _WEEKDAY.match(text):
        text = text[weekday.end() :]
    named = _DAY_AND_MONTH.fullmatch(text) or _MONTH_AND_DAY.fullmatch(text)
    if named and (month := _ENGLISH.month(named["month"])):
        year = int(named["year"]) + 2000 * (len(named["year"]) == 2)
        text = f"{year}-{month}-{named['day']}{named['rest']}"
    return _MOMENT.fullmatch(text)


def has_time(text: str) -> bool:
    """Tell whether a text has the form of a date with a time of day."""
    return bool((match := _match(text)) and match[5])


def parse_moment(text: str, day_first: bool) -> datetime.datetime:
    """Parse a date with an optional time of day. The result has a zone if the text states one."""
    with suppress(ValueError, OverflowError):
        if match := _match(text):
            first, _, second, third, clock, zone, sign, hours, minutes = match.groups("")
            order = (third, second, first) if day_first else (third, first, second)
            year, month, day = map(int, (first, second, third) if len(first) == 4 else order)
            offset = datetime.timedelta(hours=int(hours or 0), minutes=int(minutes or 0))
            tzinfo = datetime.timezone(-offset if sign == "-" else offset) if zone else None
            midnight = datetime.datetime(year + 2000 * (year < 100), month, day, tzinfo=tzinfo)
            return midnight + datetime.timedelta(seconds=parse_clock(clock or "0"))
    raise InputError(f"{text!r} is not a date and time like 2023-03-21 08:00.")


def moment_in(text: str) -> datetime.datetime | None:
    """Parse a date whose day and month need not be told apart. None for any other text."""
    for day_first in (True, False):
        with suppress(InputError):
            return parse_moment(text, day_first)
    return None


def possible_orders(texts: Iterable[str]) -> tuple[list[bool], str]:
    """List the values of `day_first` that suit some dates, and give a date on which it matters.

    There are two unless a number is over 12. Dates with points have the day first.
    """
    slashed = [m for m in map(_match, texts) if m and m[2] != "." and len(m[1]) <= 2]
    day_first, month_first = (any(int(m[group]) > 12 for m in slashed) for group in (1, 3))
    if not slashed or day_first != month_first:
        return [not month_first], ""
    return [] if day_first else [True, False], min(match[0] for match in slashed)
