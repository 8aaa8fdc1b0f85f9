"""OpenStreetMap's conditional tags, such as `no @ (Mo-Fr 07:00-10:00 AND weight>7.5)`."""

import re
from functools import cache
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags

MINUTES = 24 * 60
WEEK = ("mo", "tu", "we", "th", "fr", "sa", "su")

_DAY = f"(?:{'|'.join(WEEK)}|ph|sh)"
_SPAN = r"(\d{1,2}):(\d\d)-(\d{1,2}):(\d\d)"
_RULE = re.compile(
    rf"(?P<days>{_DAY}(?:[-,]{_DAY})*)?(?P<spans>{_SPAN}(?:,{_SPAN})*|24h|24/7)?(?P<off>off)?"
)
_WEIGHT = re.compile(r"(?:max)?weight(?:rating)?>(=?)(\d+(?:\.\d+)?)t?")


class Condition(NamedTuple):
    """One clause of a conditional tag: a value, and when and for whom it holds."""

    value: str  # The text before the `@`, such as `no` or `7.5`.
    minutes: Flags  # [day of the week, minute]
    heavier_than: float  # The clause holds above so many tonnes; -1 for every vehicle.
    for_delivery: bool  # Whether it holds only for delivery or destination traffic.


@cache
def parse_conditional(text: str) -> tuple[tuple[Condition, ...], int]:
    """Parse a conditional tag into its readable clauses and the number of unreadable ones.

    Clauses on weekly hours, weight and delivery are readable. Others, such as dates, are not.
    """
    clauses = re.findall(r"([^@;]+)@\s*(\([^)]*\)|[^@]*?(?=;[^@;]*@|$))", text.lower())
    parsed = [_parse_condition(value.strip(), words.strip("() ;")) for value, words in clauses]
    known = tuple(condition for condition in parsed if condition is not None)
    return known, max(len(parsed), 1) - len(known)


def _parse_condition(value: str, words: str) -> Condition | None:
    """Parse the terms after a clause's `@`. Returns None if any term is unreadable."""
    minutes, heavier_than, for_delivery = np.ones((len(WEEK), MINUTES), np.bool_), -1.0, False
    for term in (re.sub(r"\s", "", term) for term in re.split(r"\band\b", words)):
        if weight := _WEIGHT.fullmatch(term):
            heavier_than = float(weight[2]) - 1e-6 * bool(weight[1])
        elif term in ("destination", "delivery"):
            for_delivery = True
        elif (hours := _parse_weekly_hours(term)) is not None:
            minutes &= hours
        else:
            return None
    return Condition(value, minutes, heavier_than, for_delivery)


def _parse_weekly_hours(text: str) -> Flags | None:
    """Parse opening hours to flags by day of the week and minute, or None if unreadable.

    A span past midnight wraps round to the early hours of the same day, because the model repeats
    one day.
    """
    week = np.zeros((len(WEEK), MINUTES), np.bool_)
    for rule in filter(None, re.split(rf";|(?<=\d),(?={_DAY})", text)):
        if not (match := _RULE.fullmatch(rule)):
            return None
        days = _parse_days(match["days"])
        if match["off"]:
            week[days] &= ~_parse_minutes(match["spans"])
        else:
            week[days] |= _parse_minutes(match["spans"])
    return week if text else None


def _parse_days(text: str | None) -> list[int]:
    """Parse `mo-fr,su` to day numbers, Monday being 0. Holidays (`ph`, `sh`) match no day."""
    days: list[int] = []
    for part in (text or "mo-su").split(","):
        if set(ends := part.split("-")) <= set(WEEK):
            first, last = WEEK.index(ends[0]), WEEK.index(ends[-1])
            days += [(first + k) % 7 for k in range((last - first) % 7 + 1)]
    return days


def _parse_minutes(text: str | None) -> Flags:
    """Parse `07:00-10:00,16:00-19:00` to flags by minute. No span means the whole day."""
    spans = [map(int, span) for span in re.findall(_SPAN, text or "")]
    return minutes_of([(60 * h0 + m0, 60 * h1 + m1) for h0, m0, h1, m1 in spans] or [(0, MINUTES)])


def minutes_of(spans: list[tuple[int, int]]) -> Flags:
    """Flag the minutes of the day that the spans cover. A span may wrap round midnight."""
    day = np.zeros(MINUTES, np.bool_)
    for start, end in spans:
        day[np.arange(start, end if end > start else end + MINUTES) % MINUTES] = True
    return day
