"""OpenStreetMap's opening hours, as the minutes of a week in which they hold."""

import datetime
import re
from functools import cache
from typing import NamedTuple

import numpy as np
from opening_hours import OpeningHours, ParserError, State  # type: ignore[attr-defined]

from netroute.common.arrays import Flags

WEEK_SHAPE = (7, 24 * 60)  # [day of the week from Monday, minute]
DAYS_OF = {"weekday": slice(0, 5), "saturday": slice(5, 6), "sunday": slice(6, 7)}

_WEEKS = 53
_DAY = "(?:Mo|Tu|We|Th|Fr|Sa|Su|PH|SH)"
# Slips that mappers often make, and what they mean.
_SLIPS = (
    (r"\s*[-\u2013]\s*(?=[a-z]|\d+[:.]\d)", "-"),
    (rf"(?<=:\d\d),(?={_DAY})", ", "),
    (rf"(?<=[a-z])(?<=\b{_DAY})(?=\d)", " "),
    (r"\b(\d\d?)\.(\d\d)\b", r"\1:\2"),
    (r"\b24h\b", "00:00-24:00"),
)
# Neither a plan's date nor its school holidays are known, so both extremes are tried.
_EXTREMES = (
    {"sunrise": "04:00", "dawn": "04:00", "sunset": "22:00", "dusk": "22:00"},
    {"sunrise": "09:00", "dawn": "09:00", "sunset": "16:00", "dusk": "16:00", "SH": "Mo-Su"},
)


class When(NamedTuple):
    """The minutes of the week in which something holds in every week, and in at least one."""

    surely: Flags
    maybe: Flags

    def __and__(self, other: "When") -> "When":
        return When(self.surely & other.surely, self.maybe & other.maybe)


ALWAYS = When(np.ones(WEEK_SHAPE, np.bool_), np.ones(WEEK_SHAPE, np.bool_))
NEVER = When(~ALWAYS.surely, ~ALWAYS.maybe)
UNKNOWN = When(NEVER.surely, ALWAYS.maybe)


@cache
def parse_hours(text: str) -> When | None:
    """Evaluate opening hours over the coming year, without public holidays. None if unreadable."""
    for slip, meaning in _SLIPS:
        text = re.sub(slip, meaning, text, flags=re.IGNORECASE)
    if '"' in text:  # A comment, such as "on market days", may say anything.
        return None
    try:
        weeks = np.concatenate([_coming_weeks(_reworded(text, words)) for words in _EXTREMES])
    except ParserError:
        return None
    return When(np.asarray(weeks.all(axis=0)), np.asarray(weeks.any(axis=0)))


def _reworded(text: str, words: dict[str, str]) -> str:
    return re.sub("|".join(words), lambda found: words[found[0]], text)


def _coming_weeks(text: str) -> Flags:
    """Flag the open minutes of each week from this one on."""
    today = datetime.date.today()
    monday = datetime.datetime.fromordinal(today.toordinal() - today.weekday())
    is_open = np.zeros(_WEEKS * np.prod(WEEK_SHAPE), np.bool_)
    last = monday + datetime.timedelta(weeks=_WEEKS)
    for *ends, state, _ in OpeningHours(text).intervals(monday, last):
        start, end = (
            ((moment or last) - monday) // datetime.timedelta(minutes=1) for moment in ends
        )
        is_open[start:end] = state != State.CLOSED
    return is_open.reshape(_WEEKS, *WEEK_SHAPE)
