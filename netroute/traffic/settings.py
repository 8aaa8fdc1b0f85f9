"""The settings of the traffic model."""

import json
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, TypeAlias

from netroute.common.cache import digest
from netroute.common.dates import DateLike, LocalDay, type_of_day
from netroute.common.documents import convert, naming
from netroute.common.errors import InputError, check_choice, check_type
from netroute.common.files import FilePath, existing_file
from netroute.common.geo import check_position
from netroute.traffic.demand import DAY_TYPES
from netroute.traffic.learnt import checked_learnt
from netroute.traffic.parameters import (
    ROAD_CLASS_DEFAULTS,
    Delays,
    RoadClass,
    Variation,
    check_keys,
    checked_classes,
    checked_curves,
    checked_number,
    checked_numbers,
    checked_site,
)
from netroute.traffic.presets import PRESETS
from netroute.traffic.queueing import MODELS, SERVICE_RATES, Queue
from netroute.traffic.road_speeds import RoadSpeeds
from netroute.traffic.traffic_file import read_settings
from netroute.traffic.zones import StoredZone, Zone, zone_from_json

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TrafficSource: TypeAlias = "Traffic | FilePath | None"

# The traffic label in outputs when the user supplied the travel times.
GIVEN_TIMES = "given travel times"


@dataclass(frozen=True, kw_only=True)
class Traffic:
    """The settings of the traffic model, which gives every road a speed over the day.

    The defaults need no data. The parameters are also the keys of a traffic file, and each is
    kept as a read-only attribute of the same name.

    Parameters
    ----------
    day
        "weekday", "saturday" or "sunday".
    date
        The planned day, as "2026-03-21" or a date. A Saturday, a Sunday or a public holiday sets
        `day`. It also decides the roads' rules by date, and which rows of a sheet with dates are
        planned. If omitted, the day is an ordinary one.
    time_zone
        The city's zone, such as "Europe/Lisbon", for times that state an offset or are epoch
        seconds.
    weather
        "good" or "bad". If omitted, travel times are the mean over days of both kinds.
    centre
        The (lat, lon) that commuters drive towards. If omitted, where junctions are densest.
    drive_on
        "right" or "left". If omitted, the map's roundabouts tell, or else it is the right.
    zones
        Areas that are closed or slowed at some hours. See `Zone`.
    model
        The queueing model: "whitt" or "kingman" (GI/G/m), "klb" (GI/G/1), "mg1" or "mm1".
    service_rate
        How the queue's service rate depends on density: "constant", or falling in a "linear" or
        "exponential" way.
    decline
        How steeply a service rate that is not constant falls. Below 1 for "linear".
    classes
        Parameters by road class, or for "all": ``{"primary": {"peak_load": 0.9}}``.
    demand
        Demand curves by type of day: 24, 48 or 96 shares of the weekday's peak flow, from
        midnight.
    commute
        The strength of the weekday's extra flow towards the centre in the morning and away from
        it in the evening. 0 makes both directions alike.
    variation
        How times vary from day to day and from leg to leg: ``{"demand_sd": 0.1, "leg_sd": 0.15}``.
    delays
        Seconds for turns, junctions and signs, and for setting off and pulling up:
        ``{"start_stop_s": 40}``.
    sites
        Detector sites. Each has `lat`, `lon`, curves of `speed_kph` or `flow` or both, and
        optionally `name` and `bearing`.
    calibrated_on
        The name of the counts that the parameters were fitted to.
    learnt
        What `calibrate` has learnt from trips: factors by hour and place. Its layout is internal.
    speeds
        The speeds by road that `calibrate` has matched to a map. Its type is internal.
    follow_measured
        Whether roads without measurements follow those with: the day's shape of the `sites`, and
        the `speeds` of their neighbours. If False, they stay as modelled.

    Raises
    ------
    InputError
        If a setting has an unknown key or a value outside its range.

    Examples
    --------
    >>> import netroute as nr
    >>> traffic = nr.Traffic(day="saturday", classes={"primary": {"peak_load": 0.9}})
    >>> traffic.day
    'saturday'
    >>> nr.Traffic.preset("congested-bad").weather
    'bad'
    """

    day: str = "weekday"
    date: DateLike | None = None
    time_zone: str | None = None
    weather: str | None = None
    centre: tuple[float, float] | None = None
    drive_on: str | None = None
    zones: Sequence[Zone] = ()
    model: str = "whitt"
    service_rate: str = "constant"
    decline: float = 0.3
    classes: Mapping[str, Mapping[str, float]] = field(default_factory=dict, hash=False)
    demand: Mapping[str, Sequence[float]] = field(default_factory=dict, hash=False, repr=False)
    commute: float = 1.0
    variation: Mapping[str, float] = field(default_factory=dict, hash=False)
    delays: Mapping[str, float] = field(default_factory=dict, hash=False)
    sites: Sequence[Mapping[str, Any]] = field(default=(), hash=False, repr=False)
    calibrated_on: str = ""
    learnt: Mapping[str, Any] = field(default_factory=dict, hash=False, repr=False)
    speeds: RoadSpeeds | None = field(default=None, repr=False)
    follow_measured: bool = True

    def __post_init__(self) -> None:
        check_choice("day", self.day, DAY_TYPES)
        check_choice("model", self.model, MODELS)
        check_choice("service_rate", self.service_rate, SERVICE_RATES)
        if self.weather is not None:
            check_choice("weather", self.weather, ("good", "bad"))
        if self.drive_on is not None:
            check_choice("drive_on", self.drive_on, ("right", "left"))
        for zone in _as_tuple(self.zones):
            check_type("Each of the zones", zone, Zone)
        check_type("follow_measured", self.follow_measured, bool)
        if not isinstance(self.speeds, RoadSpeeds | None):
            raise InputError("speeds must come from calibrate. Give that the table of speeds.")
        date = self.local_day.date
        for name, value in {
            "day": type_of_day(date) if date and self.day == "weekday" else self.day,
            "date": date and date.isoformat(),
            "time_zone": self.local_day.time_zone,
            "centre": None if self.centre is None else check_position("centre", self.centre),
            "zones": _as_tuple(self.zones),
            "decline": checked_number("decline", self.decline),
            "classes": checked_classes(self.classes),
            "demand": checked_curves(self.demand, "demand"),
            "commute": checked_number("commute", self.commute),
            "variation": checked_numbers(self.variation, Variation._fields, "variation"),
            "delays": checked_numbers(self.delays, Delays._fields, "delays"),
            "sites": tuple(
                checked_site(s, k) for k, s in enumerate(_as_tuple(self.sites), start=1)
            ),
            "calibrated_on": str(self.calibrated_on),
            "learnt": checked_learnt(self.learnt),
        }.items():
            object.__setattr__(self, name, value)
        if self.service_rate == "linear" and self.decline >= 1:
            raise InputError("A linear service rate needs a decline below 1.")

    @classmethod
    def from_file(cls, path: FilePath) -> Self:
        """Read a traffic file.

        Parameters
        ----------
        path
            A TOML file. The zone files that it names are relative to its folder.

        Returns
        -------
        Traffic
            The file's settings, with defaults for those that it leaves out.

        Raises
        ------
        InputError
            If the file is missing, is not TOML, or has an unknown or invalid setting.
        """
        settings = read_settings(file := existing_file(path, "traffic file"), vars(cls()))
        with naming(file):
            return cls(**settings)

    @classmethod
    def preset(cls, name: str) -> Self:
        """Return one of the four cases of Lecluyse, Van Woensel and Peremans (2009).

        Parameters
        ----------
        name
            "rush-hours-good", "rush-hours-bad", "congested-good" or "congested-bad". The last
            word is the weather.

        Returns
        -------
        Traffic
            A weekday whose demand curve is made up to fit the paper's description.

        Raises
        ------
        InputError
            If the name is unknown.
        """
        check_choice("The preset", name, PRESETS)
        return cls(**PRESETS[name])

    def plot_diagram(self, road_class: str = "primary", lanes: int = 1) -> "Figure":
        """Plot the fundamental diagram: speed, flow and density against each other.

        Parameters
        ----------
        road_class
            The class of road, such as "motorway" or "residential".
        lanes
            The number of lanes in one direction.

        Returns
        -------
        matplotlib.figure.Figure
            Three panels, each with the free and the congested branch.

        Raises
        ------
        InputError
            If matplotlib is not installed, or an argument is invalid.
        """
        from netroute.export.traffic_plots import plot_diagram

        return plot_diagram(self, road_class, lanes)

    def plot_day(self, road_class: str = "primary", limit_kph: float = 50) -> "Figure":
        """Plot demand and speed over the day, for a city road without traffic lights.

        Parameters
        ----------
        road_class
            The class of road, such as "motorway" or "residential".
        limit_kph
            The road's speed limit.

        Returns
        -------
        matplotlib.figure.Figure
            Two panels, each with a curve towards the centre and one away from it.

        Raises
        ------
        InputError
            If matplotlib is not installed, or an argument is invalid.
        """
        from netroute.export.traffic_plots import plot_day

        return plot_day(self, road_class, limit_kph)

    @property
    def local_day(self) -> LocalDay:
        """The date and the time zone, parsed. Internal."""
        return LocalDay.of(self.date, self.time_zone)

    @property
    def zones_today(self) -> list[Zone]:
        """The zones that apply on this type of day."""
        return [zone for zone in self.zones if self.day in zone.days]

    @property
    def day_variation(self) -> Variation:
        """The parameters of day-to-day variation, with defaults filled in."""
        return Variation(**self.variation)

    @property
    def all_delays(self) -> Delays:
        """The delays, with defaults filled in."""
        return Delays(**self.delays)

    def road_class(self, name: str) -> RoadClass:
        """Return a road class's parameters: the defaults, overridden by "all", then by its name."""
        overrides = {**self.classes.get("all", {}), **self.classes.get(name, {})}
        return ROAD_CLASS_DEFAULTS[name]._replace(**overrides)

    def queue(self, road_class: str, lanes: int) -> Queue:
        """Return the queueing model of a road of this class with so many lanes."""
        parameters = self.road_class(road_class)
        arrival, service = parameters.arrival, parameters.service
        return Queue(arrival, service, lanes, self.model, self.service_rate, self.decline)

    def __str__(self) -> str:
        is_holiday = (date := self.local_day.date) and type_of_day(date) != self.day
        days = f"{self.date}, as a {self.day}" if is_holiday else f"{self.day} {self.date or ''}"
        return describe_traffic(self, days.strip())


def describe_traffic(traffic: Traffic, days: str) -> str:
    """Return the label that outputs give their travel times. `days` names the type of day."""
    details = [days]
    details += [f"{traffic.weather} weather"] if traffic.weather else []
    details += ["calibrated on counts"] if traffic.calibrated_on else []
    details += [f"learnt from {traffic.learnt['trips']:,} trips"] if traffic.learnt else []
    if count := traffic.speeds and traffic.speeds.roads.get(traffic.day):
        details.append(f"measured speeds on {count:,} road{'s' * (count > 1)}")
    for count, noun in (
        (len(traffic.sites), "measured site"),
        (sum(not zone.speed_factor for zone in traffic.zones_today), "restricted zone"),
        (sum(zone.speed_factor > 0 for zone in traffic.zones_today), "slowdown"),
    ):
        details += [f"{count} {noun}{'s' * (count > 1)}"] if count else []
    return f"modelled traffic ({', '.join(details)})"


def _as_tuple(items: Any) -> tuple[Any, ...]:
    """Convert a list to a tuple, and wrap a single item in one."""
    return tuple(items) if isinstance(items, list | tuple) else (items,)


def traffic_of(source: TrafficSource, **changes: DateLike | None) -> Traffic:
    """Make a `Traffic` from a file, a preset's name, a `Traffic` or None (the defaults).

    Each of the `changes` that is not None overrides that setting.
    """
    if isinstance(source, str | os.PathLike):
        is_preset = str(source) in PRESETS and not Path(source).exists()
        source = Traffic.preset(str(source)) if is_preset else Traffic.from_file(source)
    check_type("traffic", source, Traffic, optional=True)
    given: dict[str, Any] = {name: value for name, value in changes.items() if value is not None}
    # A type of day and a date that were set together are replaced together.
    both: dict[str, Any] = (
        {"day": "weekday", "date": None} if given.keys() & {"day", "date"} else {}
    )
    traffic = replace(source, **both | given) if source else Traffic(**given)
    if given.get("day", traffic.day) != traffic.day:
        raise InputError(f"{traffic.date} is a {traffic.day}, and no weekday. Give one of the two.")
    return traffic


def traffic_to_json(traffic: Traffic, speeds_path: str | None = None) -> dict[str, Any]:
    """Return the settings for JSON. Without the path of their file, the speeds are included."""
    speeds = traffic.speeds and traffic.speeds.to_json(speeds_path)
    return vars(traffic) | {"zones": [zone.to_json() for zone in traffic.zones], "speeds": speeds}


def traffic_from_json(
    stored: dict[str, Any], find: Callable[[str, str], Path] = lambda file, _: Path(file)
) -> Traffic:
    """Read what `traffic_to_json` gave. `find` is as for `RoadSpeeds.from_json`."""
    check_keys(stored, vars(Traffic()), "traffic")
    with naming("traffic"):
        zones = convert(stored.get("zones"), list[StoredZone], "zones")
        settings: dict[str, Any] = stored | {"zones": list(map(zone_from_json, zones))}
        if stored.get("speeds") is not None:
            settings["speeds"] = RoadSpeeds.from_json(stored["speeds"], find)
        return Traffic(**settings)


def digest_of(traffic: Traffic) -> str:
    """Return a hash that is equal for equal settings."""
    return digest(json.dumps(traffic_to_json(traffic, "by their digest")))
