"""How fast a vehicle may drive: posted limits, those of a country's zones, and rough surfaces."""

import math
import re

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.vehicle_profile import Profile
from netroute.network.osm import Tags
from netroute.network.rules.access import Rules
from netroute.network.rules.modes import clauses_for
from netroute.network.rules.road_day import RoadDay
from netroute.network.rules.weekly_hours import WEEK_SHAPE

_MPH = 1.609344  # In km/h.
_MPH_COUNTRIES = ("gb", "uk", "us", "im", "je", "gg")
# By zone: the usual limit, and the countries or regions that have another.
_ZONES: dict[str, tuple[float, dict[float, str]]] = {
    "urban": (
        50,
        {30: "be-bru", 40: "ar ph", 60: "ru by kz kg uz az am ge za", 30 * _MPH: "gb uk"},
    ),
    "rural": (
        90,
        {
            70: "se be-vlg be-bru",
            80: "ch dk fi fr ie nl no ph",
            100: "at de za",
            110: "ar",
            60 * _MPH: "gb uk",
        },
    ),
    "trunk": (100, {110: "fr it hu"}),
    "motorway": (
        120,
        {
            100: "ph",
            110: "ru by se no",
            130: "ar at cz de dk fr hr hu it ro si sk ua",
            140: "bg pl",
            70 * _MPH: "gb uk",
        },
    ),
    "living_street": (10, {15: "nl", 20: "be by ch cz es fi fr hu pl pt ru ua"}),
    "walk": (7, {}),
    "bicycle_road": (30, {}),
    "nsl_restricted": (30 * _MPH, {20 * _MPH: "gb-wls"}),
    "nsl_single": (60 * _MPH, {}),
    "nsl_dual": (70 * _MPH, {}),
}
ZONE_KEYS = ("maxspeed:type", "zone:maxspeed", "source:maxspeed", "zone:traffic")

_UNPAVED_KPH = {
    "compacted": 60, "fine_gravel": 50, "unpaved": 40, "gravel": 40, "pebblestone": 40, "dirt": 25,
    "earth": 25, "ground": 25, "grass": 20, "rock": 15, "sand": 15, "mud": 10,
}  # fmt: skip
# The most that can be driven, by key and value.
_ROUGH_KPH = {
    "surface": _UNPAVED_KPH | {"cobblestone": 30, "unhewn_cobblestone": 20},
    "smoothness": {"bad": 40, "very_bad": 20, "horrible": 10, "very_horrible": 5},
    "tracktype": {"grade2": 40, "grade3": 25, "grade4": 20, "grade5": 15},
}


def parse_limit(text: str) -> float | None:
    """Parse `50`, `30 mph`, `IT:urban`, `DE:zone:30` or the lowest of `50;80` to km/h, or None."""
    limits = [_parse_one(part.strip()) for part in re.split(r"[;|]", text.lower())]
    return min((limit for limit in limits if 1 <= limit <= 160), default=None)


def _parse_one(text: str) -> float:
    region, zone = text.partition(":")[0], text.rpartition(":")[2]
    country = region.partition("-")[0]
    if number := re.fullmatch(r"(?:zone_?)?(\d+(?:\.\d+)?)\s*(mph|km/h|kmh|kph)?", zone):
        in_mph = number[2] == "mph" or (not number[2] and country in _MPH_COUNTRIES)
        return float(number[1]) * (_MPH if in_mph else 1)
    usual, others = _ZONES.get(zone, (0, {}))
    by_region = {name: kph for kph, names in others.items() for name in names.split()}
    return by_region.get(region, by_region.get(country, usual))


def surface_kph(tags: Tags) -> float:
    """Return the speed that a way's surface allows, which is infinite for a smooth one."""
    return min(caps.get(tags.get(key, ""), math.inf) for key, caps in _ROUGH_KPH.items())


def is_unpaved(tags: Tags) -> bool:
    if "surface" in tags:
        return tags["surface"] in _UNPAVED_KPH
    return tags.get("highway") == "track" and tags.get("tracktype") != "grade1"


def limits_by_minute(rules: Rules, vehicle: Profile, day: RoadDay) -> Floats:
    """Return the limit that holds in place of a road's usual one in each minute, or else NaN.

    A limit for `wet` roads is left to the traffic model, which slows all roads in bad weather.
    """
    if not any(key.startswith("maxspeed") for key, _ in rules.tags):
        return np.full(WEEK_SHAPE[1], np.nan)
    week, dry = np.full(WEEK_SHAPE, np.nan), day._replace(is_bad_weather=False)
    for clause, only_tightens in clauses_for(dict(rules.tags), "maxspeed", vehicle, rules.side):
        if clause.is_readable and not only_tightens and (limit := parse_limit(clause.value)):
            week[clause.when_for(vehicle, dry).maybe] = limit
    return np.asarray(np.fmin.reduce(week[day.weekdays]))


def own_limit(rules: Rules, vehicle: Profile, day: RoadDay) -> float:
    """Return the lowest limit of the day that holds for this vehicle but not for a light van."""
    own, of_vans = (limits_by_minute(rules, kind, day) for kind in (vehicle, Profile()))
    return float(np.fmin.reduce(own[own != of_vans], initial=math.inf))
