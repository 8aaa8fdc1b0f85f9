"""Fits a VROOM problem's times, which may be timestamps, into one planning day."""

import datetime
import math
from typing import NamedTuple
from zoneinfo import ZoneInfo

from netroute.common.clock import DAY, HOUR, Window, format_clock
from netroute.common.errors import InputError, warn
from netroute.inputs.vroom.document import Item

_LONGEST = DAY - 1
# In traffic, a vehicle without hours sets off at most so long before it must. The night is cheap.
_LEAD_S = 6 * HOUR
_USUAL_DAY = (8 * HOUR, 18 * HOUR)
_TIMESTAMPS = (1e8, 4e9)  # Times between these are seconds since 1970.
_DAWN = 4 * HOUR


class Horizon(NamedTuple):
    """The span of the problem's times that is planned, which is shorter than 24 hours."""

    start: float
    end: float
    midnight: int = 0  # The problem's time at the start of the planning day.
    date: datetime.date | None = None  # If the times are timestamps.
    cuts_shifts: bool = False

    def clip(self, window: Window) -> Window:
        """Return the part of a window within the horizon. If none is, it ends before it starts."""
        return max(window[0], self.start), min(window[1], self.end)

    def clock(self, time: float) -> str:
        return format_clock(time - self.midnight, exact=True)

    def span(self, window: Window) -> str:
        return "-".join(map(self.clock, window))


def shift_of(vehicle: Item) -> Window:
    start, end = vehicle.get("time_window", (0, math.inf))
    return start, end


def horizon_of(
    tasks: list[Item], vehicles: list[Item], *, in_traffic: bool, time_zone: str | None
) -> Horizon:
    """Find the horizon. Refuses a problem whose shifts or windows need more than one day."""
    shifts = list(map(shift_of, vehicles))
    timed = [*tasks, *(rest for vehicle in vehicles for rest in vehicle.get("breaks", []))]
    first, last = min(shift[0] for shift in shifts), max(shift[1] for shift in shifts)
    windows = [
        (a, b)
        for item in timed
        for a, b in item.get("time_windows", [])
        if a <= last and first <= b
    ]
    if in_traffic and not windows and not any("time_window" in vehicle for vehicle in vehicles):
        return Horizon(*_USUAL_DAY)
    start = max(first, _best_start(shifts, windows, in_traffic))
    end = min(last, start + _LONGEST)
    horizon = Horizon(start, end, int(start // DAY * DAY), None, (start, end) != (first, last))
    return _in_local_time(horizon, time_zone) if in_traffic else horizon


def _best_start(shifts: list[Window], windows: list[Window], in_traffic: bool) -> float:
    """Return a start from which 24 hours hold each short shift, and meet all other spans."""

    def starts(held: list[Window]) -> Window:
        every = [
            *shifts,
            *windows,
            *((end, start) for start, end in held if end - start <= _LONGEST),
        ]
        return max(span[0] for span in every) - _LONGEST, min(span[1] for span in every)

    for earliest, latest in (starts([*shifts, *windows]), starts(shifts)):
        if earliest <= latest:
            middle = min((earliest + latest) // 2, earliest + DAY // 2)
            return max(middle, min(latest, earliest + _LONGEST) - _LEAD_S) if in_traffic else middle
    raise InputError("its time_windows span over 24 hours, and a plan covers one day.")


def _in_local_time(horizon: Horizon, time_zone: str | None) -> Horizon:
    """Find the local date of timestamps, and say where the traffic may not be what was meant."""
    if not _TIMESTAMPS[0] < horizon.start < _TIMESTAMPS[1]:
        if horizon.start % DAY < _DAWN:
            warn(
                f"The times are read as seconds from local midnight, so the day starts at "
                f"{horizon.clock(horizon.start)}, in night traffic. For 08:00, add 28800."
            )
        return horizon
    local = datetime.datetime.fromtimestamp(horizon.start, ZoneInfo(time_zone or "UTC"))
    midnight = int(horizon.start) - (HOUR * local.hour + 60 * local.minute + local.second)
    if time_zone is None:
        warn(
            f"The timestamps are read as UTC, so the day starts on {local:%A %Y-%m-%d at %H:%M}. "
            "For the traffic of the local hours, give --time-zone."
        )
    return horizon._replace(midnight=midnight, date=local.date())
