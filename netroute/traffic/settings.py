"""What the user may say about the traffic."""

from dataclasses import dataclass

from netroute.common.errors import check_choice
from netroute.common.geo import check_position
from netroute.traffic.demand import DAY_TYPES


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """Modelled traffic. It needs no data.

    Parameters
    ----------
    day
        "weekday", "saturday" or "sunday".
    weather
        "good" or "bad". If omitted, times are the mean over both.
    centre
        The (lat, lon) that commuters drive towards. If omitted, where junctions are densest.
    """

    day: str = "weekday"
    weather: str | None = None
    centre: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        check_choice("day", self.day, DAY_TYPES)
        if self.weather is not None:
            check_choice("weather", self.weather, ("good", "bad"))
        if self.centre is not None:
            object.__setattr__(self, "centre", check_position("centre", self.centre))

    def __str__(self) -> str:
        weather = f", {self.weather} weather" if self.weather else ""
        return f"modelled traffic ({self.day}{weather})"
