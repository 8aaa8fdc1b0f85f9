"""Time windows: from clock times, which recur daily, to seconds of the planning day."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from netroute.common.clock import DAY, HOUR, ROUNDING_S, Window, clip_windows, parse_clock

_USUAL_OPENING = 8 * HOUR
_USUAL_CLOSING = 18 * HOUR
_USUAL_SHIFT = _USUAL_CLOSING - _USUAL_OPENING
_ALWAYS = (-math.inf, math.inf)


class Span(NamedTuple):
    """When a service may start. After `due` it is late, as far as that is allowed."""

    opens: float
    due: float
    closes: float


def working_hours(earliest: str, latest: str) -> Window:
    """Return a shift's or a depot's hours in seconds, by default 08:00-18:00.

    A closing time at or before the opening is on the next day. Hours that open at 18:00 or later
    and have no closing time last ten hours.
    """
    opens = parse_clock(earliest) if earliest else _USUAL_OPENING
    if latest:
        closes = parse_clock(latest)
    else:
        closes = _USUAL_CLOSING if opens < _USUAL_CLOSING else opens + _USUAL_SHIFT
    return opens, closes + DAY if closes <= opens else closes


def stop_window(earliest: str, latest: str, hours: Window) -> Window:
    """Return when service may start, on the day on which the clock times best fit `hours`."""
    opens = parse_clock(earliest) if earliest else -math.inf
    closes = parse_clock(latest) if latest else math.inf
    if not earliest or not latest:
        return on_planning_day(opens, hours), on_planning_day(closes or DAY, hours)
    if closes < opens:  # An overnight window starts tonight, or started last night.
        options = [(opens, closes + DAY), (opens - DAY, closes)]
    else:
        options = [(opens, closes), (opens + DAY, closes + DAY)]
    return max(options, key=lambda window: _overlap(window, hours))


def depot_window(hours: Window, shift: Window, *, at_end: bool) -> Window:
    """Return a depot's hours on the day that best fits the shift's start, or else its end."""
    if hours[1] - hours[0] >= DAY - 60:  # 00:00-23:59 means always.
        return _ALWAYS
    days = [(hours[0] + offset, hours[1] + offset) for offset in (0, DAY, -DAY)]
    moment = shift[at_end]
    return max(days, key=lambda day: (day[0] < moment < day[1], _overlap(day, shift)))


def _overlap(window: Window, other: Window) -> float:
    """Return the seconds that two windows share, or minus the gap between them."""
    return min(window[1], other[1]) - max(window[0], other[0])


def on_planning_day(time: float, hours: Window) -> float:
    """Move a clock time to the next day if that is nearer to hours that run past midnight.

    For a shift from 22:00 to 06:00, both 03:00 and 07:00 are on the next day.
    """
    return time + DAY if hours[1] > DAY and time + DAY - hours[1] < hours[0] - time else time


def merge_windows(windows: Iterable[Window]) -> list[Window]:
    """Sort the windows, and join those that overlap or touch."""
    joined: list[Window] = []
    for opens, closes in sorted(windows):
        if joined and opens <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], closes))
        else:
            joined.append((opens, closes))
    return joined


def exclude_closed_hours(
    windows: list[Window], closed: Sequence[Window], service_s: float
) -> list[Window]:
    """Remove from the windows every start whose service would overlap the daily closed hours."""
    for day in range(-DAY, 4 * DAY, DAY) if closed else ():
        for start, end in closed:
            before = clip_windows(windows, (-math.inf, day + start - service_s))
            windows = before + clip_windows(windows, (day + end, math.inf))
    return clip_windows(windows, (0, 3 * DAY)) if closed else windows


def service_spans(
    windows: list[Window], late_s: float, closed: Sequence[Window], service_s: float
) -> list[Span]:
    """Extend each window by the allowed lateness, and take out the daily closed hours."""
    reopenings = [*(opens for opens, _ in windows[1:]), math.inf]
    return [
        Span(first, min(due, last), last)
        for (opens, due), reopens in zip(windows, reopenings, strict=False)
        for first, last in exclude_closed_hours(
            [(opens, min(due + late_s, reopens))], closed, service_s
        )
    ]


def span_for(spans: Sequence[Span], ready: float, *, is_late: bool = False) -> Span | None:
    """Return the span in which a vehicle that is ready then serves, or None if all have closed.

    It waits for a later span in which it is on time, unless it `is_late` by plan.
    """
    usable = [span for span in spans if ready <= span.closes + ROUNDING_S]
    on_time = (span for span in usable if max(ready, span.opens) <= span.due + ROUNDING_S)
    return next(iter(usable), None) if is_late else next(on_time, next(iter(usable), None))
