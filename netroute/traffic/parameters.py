"""The parameters of the traffic model, their defaults, and checks of the values users give.

scripts/fit_default_traffic.py fits `Bustle`, `Delays`, the legs' own scatter, and each class's
`free_share`, `peak_load` and `friction`. The other defaults are judgement.
"""

import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from netroute.common.errors import InputError, check_choice, closest
from netroute.common.geo import check_position
from netroute.inputs.cells import text_of
from netroute.traffic.demand import DAY_TYPES


class RoadClass(NamedTuple):
    """The traffic parameters of one class of road."""

    free_share: float  # Free speed as a share of the limit. Giving way and turning lower it.
    top_kph: float  # A cap on the free speed, whatever the limit.
    peak_load: float  # Flow over capacity in the city's busiest hour.
    usual_lanes: float  # The lanes in one direction for which `peak_load` holds.
    arrival: float  # The squared coefficient of variation of the time between arrivals.
    service: float  # The squared coefficient of variation of the service time.
    green_share: float  # The share of a light's cycle that is green.
    friction: float  # How much the bustle of a dense district slows the class. See `Bustle`.
    lane_capacity: float  # Cars an hour. Used only to turn a counted flow into a load.


class Bustle(NamedTuple):
    """Side friction: parking, loading, pedestrians and blocked junctions, where a city is dense.

    An edge's running time grows by the share `friction` x density x activity. Density comes from
    the junctions and signals around the edge, and activity from its flow.
    """

    per_junction: float = 0.21  # The density that 100 junctions a km² give.
    per_signal: float = 1.21  # The density that signals give where there are very many.
    half_signals: float = 22.52  # The signalled junctions a km² that give half of that.
    when_empty: float = 0.09  # The activity with no flow. At capacity it is 1.
    exponent: float = 1.4  # Activity grows with this power of the flow over the capacity.


class Variation(NamedTuple):
    """How travel times vary: from day to day, and from one leg to the next."""

    demand_sd: float = 0.1  # The relative standard deviation of the citywide demand.
    local_sd: float = 0.06  # The further relative standard deviation of one edge's demand.
    leg_sd: float = 0.2  # The relative standard deviation that a leg has of its own, however long.
    minute_sd_s: float = 40.0  # A one-minute leg's further deviation. It grows with the root.
    bad_weather_share: float = 0.15  # The share of days with bad weather.
    bad_weather_speed: float = 0.93  # The factor on the free speed in bad weather.
    bad_weather_capacity: float = 0.92  # The factor on the capacity in bad weather.


class Delays(NamedTuple):
    """The seconds that a vehicle loses apart from driving along the roads, at any hour."""

    junction_s: float = 2.2  # Passing a junction of streets that has no lights.
    turn_s: float = 2.4  # Turning by a right angle. Other angles take time in proportion.
    across_s: float = 3.1  # On top, for a turn across the oncoming traffic.
    greater_road_s: float = 9.9  # Joining or crossing a greater road where there are no lights.
    stop_sign_s: float = 4.9
    give_way_s: float = 2.0
    roundabout_s: float = 2.9  # Entering one.
    turn_round_s: float = 16.1  # At a dead end, or to or from the stop's side of the street.
    start_stop_s: float = 29.1  # Setting off and pulling up, together.


BUSTLE = Bustle()
ROAD_CLASS_DEFAULTS = {
    "motorway": RoadClass(0.98, 115, 0.81, 2, 0.6, 0.6, 0.6, 0.42, 2000),
    "trunk": RoadClass(0.92, 100, 0.83, 2, 0.8, 0.7, 0.6, 0.47, 1700),
    "primary": RoadClass(0.94, 80, 0.66, 2, 1.0, 1.0, 0.55, 1.13, 1000),
    "secondary": RoadClass(0.97, 70, 0.70, 1, 1.0, 1.0, 0.5, 1.16, 900),
    "tertiary": RoadClass(0.91, 60, 0.73, 1, 1.0, 1.0, 0.45, 0.98, 800),
    "unclassified": RoadClass(0.91, 45, 0.62, 1, 1.0, 1.2, 0.4, 0.97, 700),
    "residential": RoadClass(0.96, 30, 0.52, 1, 1.0, 1.4, 0.35, 0.72, 600),
    "living_street": RoadClass(0.90, 14, 0.30, 1, 1.0, 1.4, 0.35, 0.70, 300),
    "service": RoadClass(0.84, 18, 0.25, 1, 1.0, 1.4, 0.35, 0.67, 300),
}
# The lowest and the highest value allowed for each numeric setting.
_RANGES = {
    "free_share": (0.05, 1.5),
    "top_kph": (1, 200),
    "peak_load": (0, 2),
    "usual_lanes": (1, 8),
    "arrival": (0.01, 10),
    "service": (0, 10),
    "green_share": (0.05, 0.95),
    "friction": (0, 5),
    "lane_capacity": (10, 4000),
    "demand_sd": (0, 0.3),
    "local_sd": (0, 0.3),
    "leg_sd": (0, 1),
    "minute_sd_s": (0, 120),
    **dict.fromkeys(Delays._fields, (0, 900)),
    "bad_weather_share": (0, 1),
    "bad_weather_speed": (0.1, 1),
    "bad_weather_capacity": (0.1, 1),
    "demand": (0, 2),
    "hours": (0.01, 100),
    "cell_m": (0, 100_000),
    "speed_kph": (1, 200),
    "flow": (0, 30_000),
    "bearing": (-360, 360),
    "speed_factor": (0, 1),
    "commute": (0, 3),
    "decline": (0, 5),
}
_SITE_KEYS = ("name", "lat", "lon", "bearing", "speed_kph", "flow")
_STEPS_A_DAY = (24, 48, 96)  # The allowed lengths of a curve over the day.


def check_keys(settings: object, known: Collection[str], where: str) -> Mapping[str, Any]:
    """Return `settings` if it is a mapping with only known keys. `where` starts any message."""
    if not isinstance(settings, Mapping):
        raise InputError(f"{where} must be a table of settings, not {settings!r}.")
    for key in settings:
        if key not in known:
            guess = closest(str(key), known)
            hint = f"Did you mean {guess!r}?" if guess else f"Those are: {', '.join(known)}."
            raise InputError(f"{where}: {key!r} is not a setting. {hint}")
    return settings


def checked_number(name: str, value: object, where: str = "") -> float:
    """Return the setting `name` as a float, or raise if it is outside its range."""
    low, high = _RANGES[name]
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not low <= float(value) <= high
    ):
        raise InputError(f"{where}{name} must be a number from {low} to {high}, not {value!r}.")
    return float(value)


def checked_numbers(settings: object, known: Collection[str], where: str) -> dict[str, float]:
    """Check a mapping of numeric settings, and return it with floats."""
    given = check_keys(settings, known, where).items()
    return {name: checked_number(name, value, f"{where}: ") for name, value in given}


def checked_classes(classes: object) -> dict[str, dict[str, float]]:
    """Check the parameters given for each road class, or for "all"."""
    given = check_keys(classes, ("all", *ROAD_CLASS_DEFAULTS), "classes").items()
    return {
        name: checked_numbers(values, RoadClass._fields, f"classes.{name}")
        for name, values in given
    }


def checked_curves(curves: Any, name: str, where: str = "") -> dict[str, list[float]]:
    """Check curves over the day, and return them by type of day. A bare list is the weekday's."""
    by_day = curves if isinstance(curves, Mapping) else {"weekday": curves}
    for day, values in by_day.items():
        check_choice(f"{where}The days of {name}", day, DAY_TYPES)
        if not hasattr(values, "__len__") or len(values) not in _STEPS_A_DAY:
            raise InputError(f"{where}{name}.{day} must hold 24, 48 or 96 numbers, from midnight.")
    return {day: [checked_number(name, v, where) for v in values] for day, values in by_day.items()}


def checked_site(site: object, number: int) -> dict[str, Any]:
    """Check a detector site's position, bearing and curves. `number` is its default name."""
    where = f"site {number}"
    given = check_keys(site, _SITE_KEYS, where)
    lat, lon = check_position(where, (given.get("lat", math.nan), given.get("lon", math.nan)))
    checked: dict[str, Any] = {"name": text_of(given.get("name", number)), "lat": lat, "lon": lon}
    if given.get("bearing") is not None:
        checked["bearing"] = checked_number("bearing", given["bearing"], f"{where}: ")
    measures = [name for name in ("speed_kph", "flow") if name in given]
    if not measures:
        raise InputError(f"{where} has neither speed_kph nor flow.")
    return checked | {name: checked_curves(given[name], name, f"{where}: ") for name in measures}
