"""Who may drive a road, and when: limits on height and weight, lorry bans, and hours."""

import math
import re
from collections import Counter
from enum import IntEnum
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.inputs.fleet_table import Profile
from netroute.network.conditions import MINUTES, WEEK, Condition, parse_conditional
from netroute.network.osm import Tags

# The most specific first.
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
HEIGHT_KEYS = ("maxheight", "maxheight:physical")
WEIGHT_KEYS = ("maxweight", "maxweightrating", "maxweight:hgv", "maxweightrating:hgv")
HEAVY_ABOVE_T = 3.5

_OPEN = {"yes", "designated", "permissive", "public", "unknown", "discouraged", "official"}
_LOCAL = {"destination", "delivery", "private", "customers", "permit", "residents", "limited"}
_DAYS_OF = {"weekday": slice(0, 5), "saturday": slice(5, 6), "sunday": slice(6, 7)}
_METRES = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048}
_TONNES = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.90718, "lbs": 0.00045359}

# An `Access` for each minute of the day.
Timetable = NDArray[np.int8]


class Access(IntEnum):
    """From the strictest up. A LOCAL road serves only to reach or leave a stop."""

    CLOSED = 0
    LOCAL = 1
    OPEN = 2


class Rules(NamedTuple):
    """What makes one direction of a road differ from vehicle to vehicle, or over the day."""

    usual: int = Access.OPEN  # Outside the hours that `hours` names.
    hours: str = ""  # Conditional clauses. Of those that hold, the last one counts.
    hgv: int = Access.OPEN
    hgv_hours: str = ""
    hgv_kph: float = math.inf
    height_m: float = math.inf
    weight_t: float = math.inf
    weight_hours: str = ""


NO_RULES = Rules()


def access_level(value: str) -> Access:
    """A list such as `agricultural;delivery` admits whoever one of its entries admits."""
    values = {part.strip() for part in value.split(";")}
    if values & _OPEN:
        return Access.OPEN
    return Access.LOCAL if values & _LOCAL else Access.CLOSED


def has_rules(tags: Tags) -> bool:
    """Most roads have none, and this is quick to tell."""
    keys = " ".join(tags)
    return any(word in keys for word in ("hgv", "maxheight", "maxweight", "conditional"))


def read_rules(tags: Tags, side: str, usual: Access, report: Counter[str]) -> Rules:
    def value(key: str, suffix: str = "") -> str:
        return tags.get(f"{key}:{side}{suffix}", tags.get(key + suffix, ""))

    def clauses(keys: tuple[str, ...]) -> str:
        texts = [text for key in reversed(keys) if (text := value(key, ":conditional"))]
        for known, unknown in map(parse_conditional, texts):
            report.update(conditions_read=len(known), conditions_unreadable=unknown)
        return ";".join(text for text in texts if parse_conditional(text)[0])

    # A ban for motor vehicles is not lifted by hours that speak of access in general.
    levels = [access_level(value(key) or "yes") for key in ACCESS_KEYS]
    banning = [k for k, level in enumerate(levels) if level != Access.OPEN]
    hours = clauses(ACCESS_KEYS[: min(banning, default=len(ACCESS_KEYS)) + 1])
    return Rules(
        usual if hours else Access.OPEN,
        hours,
        access_level(value("hgv") or "yes"),
        clauses(("hgv",)),
        math.inf,
        min(parse_height(value(key)) for key in HEIGHT_KEYS),
        min(parse_weight(value(key)) for key in WEIGHT_KEYS),
        clauses(WEIGHT_KEYS),
    )


def with_node_limits(rules: Rules, tags: Tags) -> Rules:
    """The rules of a road that passes a height bar, a weak bridge or a barrier for lorries."""
    return rules._replace(
        hgv=min(rules.hgv, access_level(tags.get("hgv", "yes"))),
        height_m=min(rules.height_m, *(parse_height(tags.get(key, "")) for key in HEIGHT_KEYS)),
        weight_t=min(rules.weight_t, *(parse_weight(tags.get(key, "")) for key in WEIGHT_KEYS)),
    )


def parse_height(text: str) -> float:
    """Metres for `3.5`, `3,5 m` or `12'6"`, and the lowest of a list. Infinite for `default`."""
    feet = re.findall(r"(\d+)\s*'\s*(\d*)", text)
    imperial = [0.3048 * int(whole) + 0.0254 * int(inches or 0) for whole, inches in feet]
    return min([_lowest(text, _METRES), *imperial])


def parse_weight(text: str) -> float:
    """Tonnes for `7.5`, `7.5 t`, `3500 kg`, `10 st` or `8000 lbs`."""
    return _lowest(text, _TONNES)


def _lowest(text: str, units: dict[str, float]) -> float:
    parts = (
        re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*([a-z]*)\s*", p) for p in text.lower().split(";")
    )
    sizes = [float(m[1].replace(",", ".")) * units[m[2]] for m in parts if m and m[2] in units]
    return min(filter(None, sizes), default=math.inf)


def best_access(rules: Rules) -> Access:
    """What a van is granted at the best hour of the week."""
    return Access(_week(rules.usual, rules.hours, 0.0).max())


def timetable(rules: Rules, vehicle: Profile, day: str) -> Timetable:
    """A weekday is as closed as the most closed of Monday to Friday."""
    weight = vehicle.weight_t or 0.0
    week = np.minimum(_week(rules.usual, rules.hours, weight), _by_weight(rules, weight))
    if weight > HEAVY_ABOVE_T:
        week = np.minimum(week, _week(rules.hgv, rules.hgv_hours, weight))
    if (vehicle.height_m or 0.0) > rules.height_m:
        week[:] = Access.CLOSED
    return np.asarray(week[_DAYS_OF[day]].min(axis=0), np.int8)


def _week(usual: int, clauses: str, weight: float) -> Timetable:
    week = np.full((len(WEEK), MINUTES), usual, np.int8)
    for condition in parse_conditional(clauses)[0]:
        _apply(week, condition, access_level(condition.value), weight)
    return week


def _by_weight(rules: Rules, weight: float) -> Timetable:
    def level(limit: float) -> Access:
        return Access.OPEN if weight <= limit else Access.CLOSED

    week = np.full((len(WEEK), MINUTES), level(rules.weight_t), np.int8)
    for condition in parse_conditional(rules.weight_hours)[0]:
        _apply(week, condition, level(parse_weight(condition.value)), weight)
    return week


def _apply(week: Timetable, condition: Condition, level: Access, weight: float) -> None:
    if weight <= condition.heavier_than:
        return
    if condition.for_delivery:
        week[condition.minutes] = np.maximum(week[condition.minutes], min(level, Access.LOCAL))
    else:
        week[condition.minutes] = level
