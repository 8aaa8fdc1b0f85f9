"""The numbers of the traffic model, their defaults, and the checks of those that users set."""

import math
import numbers
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from netroute.common.errors import InputError, check_choice, closest
from netroute.common.geo import check_position
from netroute.inputs.cells import text_of
from netroute.traffic.demand import DAY_TYPES


class RoadClass(NamedTuple):
    free_share: float  # Of the limit, on an empty road: less where one must give way and turn.
    top_kph: float  # Whatever the sign allows.
    peak_load: float  # Flow over capacity in the city's busiest hour.
    usual_lanes: float
    arrival: float  # Squared coefficients of variation of the queue.
    service: float
    green_share: float
    lane_capacity: float  # Cars an hour. Only a counted flow needs it.


class Variation(NamedTuple):
    """How days differ."""

    demand_sd: float = 0.08  # Of the whole city's demand.
    local_sd: float = 0.06  # Of one edge's, on top of that.
    bad_weather_share: float = 0.15
    bad_weather_speed: float = 0.93
    bad_weather_capacity: float = 0.92


ROAD_CLASS_DEFAULTS = {
    "motorway": RoadClass(0.92, 115, 0.88, 2, 0.6, 0.6, 0.6, 2000),
    "trunk": RoadClass(0.92, 100, 0.86, 2, 0.8, 0.7, 0.6, 1700),
    "primary": RoadClass(0.95, 80, 0.86, 2, 1.0, 1.0, 0.55, 1000),
    "secondary": RoadClass(0.95, 70, 0.80, 1, 1.0, 1.0, 0.5, 900),
    "tertiary": RoadClass(0.92, 60, 0.74, 1, 1.0, 1.0, 0.45, 800),
    "unclassified": RoadClass(0.88, 45, 0.62, 1, 1.0, 1.2, 0.4, 700),
    "residential": RoadClass(0.90, 30, 0.55, 1, 1.0, 1.4, 0.35, 600),
    "living_street": RoadClass(0.90, 14, 0.30, 1, 1.0, 1.4, 0.35, 300),
    "service": RoadClass(0.75, 18, 0.25, 1, 1.0, 1.4, 0.35, 300),
}
_RANGES = {
    "free_share": (0.05, 1.5),
    "top_kph": (1, 200),
    "peak_load": (0, 2),
    "usual_lanes": (1, 8),
    "arrival": (0.01, 10),
    "service": (0, 10),
    "green_share": (0.05, 0.95),
    "lane_capacity": (10, 4000),
    "demand_sd": (0, 0.3),
    "local_sd": (0, 0.3),
    "bad_weather_share": (0, 1),
    "bad_weather_speed": (0.1, 1),
    "bad_weather_capacity": (0.1, 1),
    "demand": (0, 2),
    "speed_kph": (1, 200),
    "flow": (0, 30_000),
    "bearing": (-360, 360),
    "speed_factor": (0, 1),
    "commute": (0, 3),
    "decline": (0, 5),
}
_SITE_KEYS = ("name", "lat", "lon", "bearing", "speed_kph", "flow")
_STEPS_A_DAY = (24, 48, 96)


def check_keys(settings: object, known: Collection[str], where: str) -> Mapping[str, Any]:
    if not isinstance(settings, Mapping):
        raise InputError(f"{where} must be a table of settings, not {settings!r}.")
    for key in settings:
        if key not in known:
            guess = closest(str(key), known)
            hint = f"Did you mean {guess!r}?" if guess else f"Those are: {', '.join(known)}."
            raise InputError(f"{where}: {key!r} is not a setting. {hint}")
    return settings


def checked_number(name: str, value: object, where: str = "") -> float:
    low, high = _RANGES[name]
    if (
        isinstance(value, bool)
        or not isinstance(value, numbers.Real)
        or not low <= float(value) <= high
    ):
        raise InputError(f"{where}{name} must be a number from {low} to {high}, not {value!r}.")
    return float(value)


def checked_numbers(settings: object, known: Collection[str], where: str) -> dict[str, float]:
    given = check_keys(settings, known, where).items()
    return {name: checked_number(name, value, f"{where}: ") for name, value in given}


def checked_classes(classes: object) -> dict[str, dict[str, float]]:
    given = check_keys(classes, ("all", *ROAD_CLASS_DEFAULTS), "classes").items()
    return {name: checked_numbers(own, RoadClass._fields, f"classes.{name}") for name, own in given}


def checked_curves(curves: Any, name: str, where: str = "") -> dict[str, list[float]]:
    """Values over the day, by type of day. A bare list is the weekday's."""
    by_day = curves if isinstance(curves, Mapping) else {"weekday": curves}
    for day, values in by_day.items():
        check_choice(f"{where}The days of {name}", day, DAY_TYPES)
        if not hasattr(values, "__len__") or len(values) not in _STEPS_A_DAY:
            raise InputError(f"{where}{name}.{day} must hold 24, 48 or 96 numbers, from midnight.")
    return {day: [checked_number(name, v, where) for v in values] for day, values in by_day.items()}


def checked_site(site: object, number: int) -> dict[str, Any]:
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
