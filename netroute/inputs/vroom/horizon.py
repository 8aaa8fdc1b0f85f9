"""Fits a VROOM problem's times, which may be timestamps, into one planning day."""

from typing import NamedTuple

from netroute.common.clock import DAY, HOUR, Window, format_clock
from netroute.common.errors import InputError, warn
from netroute.inputs.vroom.document import Item

_LEAD_S = 6 * HOUR  # A vehicle without hours may set off this long before the first window.
_USUAL_DAY = (8 * HOUR, 18 * HOUR)


class Horizon(NamedTuple):
    """The span of the problem's times that is planned, which is shorter than 24 hours."""

    start: float
    end: float

    @property
    def midnight(self) -> int:
        """The problem's time at the start of the planning day."""
        return int(self.start // DAY * DAY)

    def clip(self, window: Window) -> Window:
        """Return the part of a window within the horizon. If none is, it ends before it starts."""
        return max(window[0], self.start), min(window[1], self.end)

    def clock(self, time: float) -> str:
        return format_clock(time - self.midnight, exact=True)


def horizon_of(tasks: list[Item], vehicles: list[Item], *, in_traffic: bool) -> Horizon:
    """Find the horizon. Refuses a problem whose shifts or windows need more than one day."""
    shifts = [vehicle["time_window"] for vehicle in vehicles if "time_window" in vehicle]
    timed = [*tasks, *(rest for vehicle in vehicles for rest in vehicle.get("breaks", []))]
    openings = [min(item["time_windows"])[0] for item in timed if item.get("time_windows")]
    if not (shifts or openings):  # In traffic, the cheapest time to drive would be the night.
        return Horizon(*_USUAL_DAY) if in_traffic else Horizon(0, DAY - 1)
    starts, ends = [shift[0] for shift in shifts], [shift[1] for shift in shifts]
    if len(shifts) < len(vehicles):
        starts += [max(min(openings) - _LEAD_S, 0)] if openings else []
        ends.append(float("inf"))
    horizon = Horizon(min(starts), min(max(ends), min(starts) + DAY - 1))
    if any(horizon.end < time <= max(ends) for time in (*starts, *openings)):
        raise InputError("its time_windows span over 24 hours, and a plan covers one day.")
    if in_traffic and horizon.midnight:
        warn(
            f"The timestamps are read as UTC, so the day starts at {horizon.clock(horizon.start)}. "
            "For the traffic of the local hours, give seconds from local midnight."
        )
    return horizon
