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
    if closes < opens:
        # Overnight. If it opens too late for us, last night's window may last into our morning.
        return (opens, closes + DAY) if opens <= hours[1] else (opens - DAY, closes)
    if not earliest or not latest:
        return _on_shift(opens, hours), _on_shift(closes, hours)
    if closes < hours[0] and opens + DAY <= hours[1]:
        return opens + DAY, closes + DAY
    return opens, closes


def _on_shift(time: float, hours: Window) -> float:
    return time + DAY if time < hours[0] and time + DAY <= hours[1] else time
