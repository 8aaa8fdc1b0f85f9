"""From the clock times in a stop table to seconds of the planning day."""

import math

from netroute.common.clock import DAY, HOUR, parse_clock

Window = tuple[float, float]

_USUAL_OPENING = 8 * HOUR
_USUAL_CLOSING = 18 * HOUR


def depot_hours(earliest: str, latest: str) -> Window:
    """08:00-18:00 unless given. A closing time before the opening is on the next day."""
    opens = parse_clock(earliest) if earliest else _USUAL_OPENING
    if latest:
        closes = parse_clock(latest)
    else:
        closes = _USUAL_CLOSING if opens < _USUAL_CLOSING else opens + 10 * HOUR
    return opens, closes + DAY if closes <= opens else closes


def stop_window(earliest: str, latest: str, hours: Window) -> Window:
    """When service may start. Clock times recur daily, so take the day that fits the hours."""
    opens = parse_clock(earliest) if earliest else -math.inf
    closes = parse_clock(latest) if latest else math.inf
    if not earliest or not latest:
        return _nearest_day(opens, hours), _nearest_day(closes or DAY, hours)
    if closes < opens:  # Overnight: tonight's, or last night's that lasts into our morning.
        options = [(opens, closes + DAY), (opens - DAY, closes)]
    else:
        options = [(opens, closes), (opens + DAY, closes + DAY)]
    # The overlap is negative for a window outside the hours, so the nearer one wins there too.
    return max(options, key=lambda window: min(window[1], hours[1]) - max(window[0], hours[0]))


def _nearest_day(time: float, hours: Window) -> float:
    """For a night shift, 03:00 and 07:00 are tomorrow's."""
    return time + DAY if hours[1] > DAY and time + DAY - hours[1] < hours[0] - time else time
