"""What the user may say about the traffic."""

import os
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self, TypeAlias

from netroute.common.errors import InputError, check_choice, check_type
from netroute.common.files import FilePath, existing_file
from netroute.common.geo import check_position
from netroute.traffic.demand import DAY_TYPES
from netroute.traffic.traffic_file import read_settings
from netroute.traffic.zones import Zone, zone_from_json

TrafficSource: TypeAlias = "Traffic | FilePath | None"

# What outputs say in place of the traffic when the user brought the times.
GIVEN_TIMES = "given travel times"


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
    zones
        Areas that are closed at some hours.
    """

    day: str = "weekday"
    weather: str | None = None
    centre: tuple[float, float] | None = None
    zones: Sequence[Zone] = ()

    def __post_init__(self) -> None:
        check_choice("day", self.day, DAY_TYPES)
        if self.weather is not None:
            check_choice("weather", self.weather, ("good", "bad"))
        if self.centre is not None:
            object.__setattr__(self, "centre", check_position("centre", self.centre))
        zones = tuple(self.zones) if isinstance(self.zones, list | tuple) else (self.zones,)
        for zone in zones:
            check_type("Each of the zones", zone, Zone)
        object.__setattr__(self, "zones", zones)

    @classmethod
    def from_file(cls, path: FilePath) -> Self:
        """Read a traffic file, in TOML."""
        settings = read_settings(file := existing_file(path, "traffic file"))
        try:
            return cls(**settings)
        except InputError as error:
            raise InputError(f"{file}: {error}") from error

    @property
    def zones_today(self) -> list[Zone]:
        return [zone for zone in self.zones if self.day in zone.days]

    def __str__(self) -> str:
        weather = f", {self.weather} weather" if self.weather else ""
        count = len(self.zones_today)
        zones = f", {count} restricted zone{'s' * (count > 1)}" if count else ""
        return f"modelled traffic ({self.day}{weather}{zones})"


def traffic_of(source: TrafficSource, **changes: str | None) -> Traffic:
    """The traffic that an argument describes, with those of the changes that are not None."""
    if isinstance(source, str | os.PathLike):
        source = Traffic.from_file(source)
    check_type("traffic", source, Traffic, optional=True)
    given: dict[str, Any] = {name: value for name, value in changes.items() if value is not None}
    return replace(source or Traffic(), **given)


def traffic_to_json(traffic: Traffic) -> dict[str, Any]:
    return vars(traffic) | {"zones": [zone.to_json() for zone in traffic.zones]}


def traffic_from_json(stored: dict[str, Any]) -> Traffic:
    settings: dict[str, Any] = stored | {"zones": list(map(zone_from_json, stored["zones"]))}
    return Traffic(**settings)
