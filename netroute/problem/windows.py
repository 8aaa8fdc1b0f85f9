"""From clock times, which recur daily, to seconds of the planning day."""

import math
from collections.abc import Iterable, Sequence

from netroute.common.clock import DAY, HOUR, Window, parse_clock

_USUAL_OPENING = 8 * HOUR
_USUAL_CLOSING = 18 * HOUR
_USUAL_SHIFT = _USUAL_CLOSING - _USUAL_OPENING
_ALWAYS = (-math.inf, math.inf)


def working_hours(earliest: str, latest: str) -> Window:
    """08:00-18:00 unless given. A closing time before the opening is on the next day."""
    opens = parse_clock(earliest) if earliest else _USUAL_OPENING
    if latest:
        closes = parse_clock(latest)
    else:
        closes = _USUAL_CLOSING if opens < _USUAL_CLOSING else opens + _USUAL_SHIFT
    return opens, closes + DAY if closes <= opens else closes


def stop_window(earliest: str, latest: str, hours: Window) -> Window:
    """When service may start. Clock times recur daily, so take the day that fits the hours."""
    opens = parse_clock(earliest) if earliest else -math.inf
    closes = parse_clock(latest) if latest else math.inf
    if not earliest or not latest:
        return on_planning_day(opens, hours), on_planning_day(closes or DAY, hours)
    if closes < opens:  # Overnight: tonight's, or last night's that lasts into our morning.
        options = [(opens, closes + DAY), (opens - DAY, closes)]
    else:
        options = [(opens, closes), (opens + DAY, closes + DAY)]
    return max(options, key=lambda window: _overlap(window, hours))


def depot_window(hours: Window, shift: Window, *, at_end: bool) -> Window:
    """The day's opening of a depot that serves the start of a shift, or else its end."""
    if hours[1] - hours[0] >= DAY - 60:  # 00:00-23:59 means always.
        return _ALWAYS
    days = [(hours[0] + shifted, hours[1] + shifted) for shifted in (0, DAY, -DAY)]
    moment = shift[at_end]
    return max(days, key=lambda day: (day[0] < moment < day[1], _overlap(day, shift)))


def _overlap(window: Window, other: Window) -> float:
    """Negative for windows that lie apart, so that the nearest has the most there too."""
    return min(window[1], other[1]) - max(window[0], other[0])


def on_planning_day(time: float, hours: Window) -> float:
    """For a night shift, 03:00 and 07:00 are tomorrow's."""
    return time + DAY if hours[1] > DAY and time + DAY - hours[1] < hours[0] - time else time


def merge_windows(windows: Iterable[Window]) -> list[Window]:
    """In order, and with those that overlap joined."""
    joined: list[Window] = []
    for opens, closes in sorted(windows):
        if joined and opens <= joined[-1][1]:
            joined[-1] = (joined[-1][0], max(joined[-1][1], closes))
        else:
            joined.append((opens, closes))
    return joined


def clip_windows(windows: Iterable[Window], bounds: Window) -> list[Window]:
    clipped = ((max(opens, bounds[0]), min(closes, bounds[1])) for opens, closes in windows)
    return [(opens, closes) for opens, closes in clipped if opens <= closes]


def exclude_closed_hours(
    windows: list[Window], closed: Sequence[Window], service_s: float
) -> list[Window]:
    """The starts at which a service keeps clear of the daily closed hours."""
    for day in range(-DAY, 4 * DAY, DAY) if closed else ():
        for start, end in closed:
            before = clip_windows(windows, (-math.inf, day + start - service_s))
            windows = before + clip_windows(windows, (day + end, math.inf))
    return clip_windows(windows, (0, 3 * DAY)) if closed else windows


def first_start(windows: Sequence[Window], arrival: float, grace: float = 0.0) -> float | None:
    """When service starts, or None if all windows have closed."""
    return next(
        (max(arrival, opens) for opens, closes in windows if arrival <= closes + grace), None
    )
