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
    """When a value holds, and for whom."""

    value: str
    minutes: Flags  # [day of the week, minute]
    heavier_than: float  # Tonnes, or -1.
    for_delivery: bool


@cache
def parse_conditional(text: str) -> tuple[tuple[Condition, ...], int]:
    """The clauses on daily hours, weight and delivery, and the number of others, such as dates."""
    clauses = re.findall(r"([^@;]+)@\s*(\([^)]*\)|[^@]*?(?=;[^@;]*@|$))", text.lower())
    parsed = [_condition(value.strip(), words.strip("() ;")) for value, words in clauses]
    known = tuple(condition for condition in parsed if condition is not None)
    return known, max(len(parsed), 1) - len(known)


def _condition(value: str, words: str) -> Condition | None:
    minutes, heavier_than, for_delivery = np.ones((len(WEEK), MINUTES), np.bool_), -1.0, False
    for term in (re.sub(r"\s", "", term) for term in re.split(r"\band\b", words)):
        if weight := _WEIGHT.fullmatch(term):
            heavier_than = float(weight[2]) - 1e-6 * bool(weight[1])
        elif term in ("destination", "delivery"):
            for_delivery = True
        elif (hours := _weekly_hours(term)) is not None:
            minutes &= hours
        else:
            return None
    return Condition(value, minutes, heavier_than, for_delivery)


def _weekly_hours(text: str) -> Flags | None:
    """A span past midnight counts for the early hours of its own day, as every day is alike."""
    week = np.zeros((len(WEEK), MINUTES), np.bool_)
    for rule in filter(None, re.split(rf";|(?<=\d),(?={_DAY})", text)):
        if not (match := _RULE.fullmatch(rule)):
            return None
        days = _days(match["days"])
        if match["off"]:
            week[days] &= ~_minutes(match["spans"])
        else:
            week[days] |= _minutes(match["spans"])
    return week if text else None


def _days(text: str | None) -> list[int]:
    """Holidays are no day type of ours, and so match none."""
    days: list[int] = []
    for part in (text or "mo-su").split(","):
        if set(ends := part.split("-")) <= set(WEEK):
            first, last = WEEK.index(ends[0]), WEEK.index(ends[-1])
            days += [(first + k) % 7 for k in range((last - first) % 7 + 1)]
    return days


def _minutes(text: str | None) -> Flags:
    spans = [map(int, span) for span in re.findall(_SPAN, text or "")]
    return minutes_of([(60 * h0 + m0, 60 * h1 + m1) for h0, m0, h1, m1 in spans] or [(0, MINUTES)])


def minutes_of(spans: list[tuple[int, int]]) -> Flags:
    """The minutes of the day that the spans cover. One that ends before its start wraps round."""
    day = np.zeros(MINUTES, np.bool_)
    for start, end in spans:
        day[np.arange(start, end if end > start else end + MINUTES) % MINUTES] = True
    return day
