"""What the user may say about the traffic."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from netroute.common.errors import InputError, check_choice, check_type
from netroute.common.files import FilePath, existing_file
from netroute.common.geo import check_position
from netroute.traffic.demand import DAY_TYPES
from netroute.traffic.parameters import (
    ROAD_CLASS_DEFAULTS,
    RoadClass,
    Variation,
    checked_classes,
    checked_curves,
    checked_number,
    checked_numbers,
    checked_site,
)
from netroute.traffic.presets import PRESETS
from netroute.traffic.queueing import MODELS, SERVICE_RATES, Queue
from netroute.traffic.traffic_file import read_settings
from netroute.traffic.zones import Zone, zone_from_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TrafficSource: TypeAlias = "Traffic | FilePath | None"

# What outputs say in place of the traffic when the user brought the times.
GIVEN_TIMES = "given travel times"


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """The traffic model. It needs no data. The parameters are those of the traffic file.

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
    model
        The queue: "whitt", "kingman", "klb", "mg1" or "mm1".
    service_rate, decline
        "constant", or one that falls with density: "linear" or "exponential", and how steeply.
    classes
        Parameters by road class, or for "all": ``{"primary": {"peak_load": 0.9}}``.
    demand
        By type of day, 24, 48 or 96 shares of the weekday's peak flow.
    commute
        How much the peaks lean towards the centre and back. 0 is not at all.
    variation
        How days differ: ``{"demand_sd": 0.1}``.
    sites
        Places with measured speeds or flows.
    calibrated_on
        The name of the counts that the parameters were fitted to.
    """

    day: str = "weekday"
    weather: str | None = None
    centre: tuple[float, float] | None = None
    zones: Sequence[Zone] = ()
    model: str = "whitt"
    service_rate: str = "constant"
    decline: float = 0.3
    classes: Mapping[str, Mapping[str, float]] = field(default_factory=dict, hash=False)
    demand: Mapping[str, Sequence[float]] = field(default_factory=dict, hash=False, repr=False)
    commute: float = 1.0
    variation: Mapping[str, float] = field(default_factory=dict, hash=False)
    sites: Sequence[Mapping[str, Any]] = field(default=(), hash=False, repr=False)
    calibrated_on: str = ""

    def __post_init__(self) -> None:
        check_choice("day", self.day, DAY_TYPES)
        check_choice("model", self.model, MODELS)
        check_choice("service_rate", self.service_rate, SERVICE_RATES)
        if self.weather is not None:
            check_choice("weather", self.weather, ("good", "bad"))
        for zone in _listed(self.zones):
            check_type("Each of the zones", zone, Zone)
        for name, value in {
            "centre": None if self.centre is None else check_position("centre", self.centre),
            "zones": _listed(self.zones),
            "decline": checked_number("decline", self.decline),
            "classes": checked_classes(self.classes),
            "demand": checked_curves(self.demand, "demand"),
            "commute": checked_number("commute", self.commute),
            "variation": checked_numbers(self.variation, Variation._fields, "variation"),
            "sites": tuple(checked_site(s, k) for k, s in enumerate(_listed(self.sites), start=1)),
            "calibrated_on": str(self.calibrated_on),
        }.items():
            object.__setattr__(self, name, value)
        if self.service_rate == "linear" and self.decline >= 1:
            raise InputError("A linear service rate needs a decline below 1.")

    @classmethod
    def from_file(cls, path: FilePath) -> Self:
        """Read a traffic file, in TOML."""
        settings = read_settings(file := existing_file(path, "traffic file"), vars(cls()))
        try:
            return cls(**settings)
        except InputError as error:
            raise InputError(f"{file}: {error}") from error

    @classmethod
    def preset(cls, name: str) -> Self:
        """One of "rush-hours-good", "rush-hours-bad", "congested-good" and "congested-bad"."""
        check_choice("The preset", name, PRESETS)
        return cls(**PRESETS[name])

    def plot_diagram(self, road_class: str = "primary", lanes: int = 1) -> "Figure":
        """Speed, flow and density against each other, on both branches. Needs matplotlib."""
        from netroute.traffic.plots import plot_diagram

        return plot_diagram(self, road_class, lanes)

    def plot_day(self, road_class: str = "primary", limit_kph: float = 50) -> "Figure":
        """Demand and speed over the day on such a road in the city. Needs matplotlib."""
        from netroute.traffic.plots import plot_day

        return plot_day(self, road_class, limit_kph)

    @property
    def zones_today(self) -> list[Zone]:
        return [zone for zone in self.zones if self.day in zone.days]

    @property
    def days(self) -> Variation:
        return Variation(**self.variation)

    def road_class(self, name: str) -> RoadClass:
        own = {**self.classes.get("all", {}), **self.classes.get(name, {})}
        return ROAD_CLASS_DEFAULTS[name]._replace(**own)

    def queue(self, road_class: str, lanes: int) -> Queue:
        own = self.road_class(road_class)
        return Queue(own.arrival, own.service, lanes, self.model, self.service_rate, self.decline)

    def __str__(self) -> str:
        details = [self.day]
        details += [f"{self.weather} weather"] if self.weather else []
        details += ["calibrated on counts"] if self.calibrated_on else []
        for count, noun in (
            (len(self.sites), "measured site"),
            (sum(not zone.speed_factor for zone in self.zones_today), "restricted zone"),
            (sum(zone.speed_factor > 0 for zone in self.zones_today), "slowdown"),
        ):
            details += [f"{count} {noun}{'s' * (count > 1)}"] if count else []
        return f"modelled traffic ({', '.join(details)})"


def _listed(items: Any) -> tuple[Any, ...]:
    return tuple(items) if isinstance(items, list | tuple) else (items,)


def traffic_of(source: TrafficSource, **changes: str | None) -> Traffic:
    """The traffic that an argument describes, with those of the changes that are not None."""
    if isinstance(source, str | os.PathLike):
        is_preset = str(source) in PRESETS and not Path(source).exists()
        source = Traffic.preset(str(source)) if is_preset else Traffic.from_file(source)
    check_type("traffic", source, Traffic, optional=True)
    given: dict[str, Any] = {name: value for name, value in changes.items() if value is not None}
    return replace(source or Traffic(), **given)


def traffic_to_json(traffic: Traffic) -> dict[str, Any]:
    return vars(traffic) | {"zones": [zone.to_json() for zone in traffic.zones]}


def traffic_from_json(stored: dict[str, Any]) -> Traffic:
    settings: dict[str, Any] = stored | {"zones": list(map(zone_from_json, stored["zones"]))}
    return Traffic(**settings)
