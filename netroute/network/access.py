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

# The OSM keys that grant or deny access to a delivery vehicle, the most specific first.
ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
HEIGHT_KEYS = ("maxheight", "maxheight:physical")
WEIGHT_KEYS = ("maxweight", "maxweightrating", "maxweight:hgv", "maxweightrating:hgv")
HEAVY_ABOVE_T = 3.5  # A heavier vehicle is a lorry, and obeys the `hgv` tags.

# The values of access tags that mean OPEN and LOCAL. Any other means CLOSED.
_OPEN = {"yes", "designated", "permissive", "public", "unknown", "discouraged", "official"}
_LOCAL = {"destination", "delivery", "private", "customers", "permit", "residents", "limited"}
_DAYS_OF = {"weekday": slice(0, 5), "saturday": slice(5, 6), "sunday": slice(6, 7)}
_METRES_PER_UNIT = {"": 1.0, "m": 1.0, "cm": 0.01, "ft": 0.3048}
_TONNES_PER_UNIT = {"": 1.0, "t": 1.0, "kg": 0.001, "st": 0.90718, "lbs": 0.00045359}

# An `Access` for each minute of the day.
Timetable = NDArray[np.int8]


class Access(IntEnum):
    """A level of access, the strictest first. LOCAL is only for reaching or leaving a stop."""

    CLOSED = 0
    LOCAL = 1
    OPEN = 2


class Rules(NamedTuple):
    """The limits on one direction of a road that depend on the vehicle or on the time."""

    usual: int = Access.OPEN  # The access whenever no clause of `hours` holds.
    hours: str = ""  # Conditional access clauses. The last clause that holds counts.
    hgv: int = Access.OPEN  # The access for lorries.
    hgv_hours: str = ""  # Conditional access clauses for lorries.
    hgv_kph: float = math.inf  # The speed limit for lorries.
    height_m: float = math.inf  # The height limit.
    weight_t: float = math.inf  # The weight limit.
    weight_hours: str = ""  # Conditional clauses on the weight limit.


NO_RULES = Rules()


def access_level(value: str) -> Access:
    """Interpret an access value. Of a list (`agricultural;delivery`), the most open counts."""
    values = {part.strip() for part in value.split(";")}
    if values & _OPEN:
        return Access.OPEN
    return Access.LOCAL if values & _LOCAL else Access.CLOSED


def has_rules(tags: Tags) -> bool:
    """Tell quickly whether the tags may hold any `Rules`. Those of most roads do not."""
    keys = " ".join(tags)
    return any(word in keys for word in ("hgv", "maxheight", "maxweight", "conditional"))


def read_rules(tags: Tags, side: str, usual: Access, report: Counter[str]) -> Rules:
    """Read the rules for one `side` of a way, "forward" or "backward".

    `usual` is the access by the unconditional tags. `report` counts the conditions that were read
    and those that were unreadable. The caller fills in `hgv_kph`.
    """

    def value(key: str, suffix: str = "") -> str:
        return tags.get(f"{key}:{side}{suffix}", tags.get(key + suffix, ""))

    def clauses(keys: tuple[str, ...]) -> str:
        texts = [text for key in reversed(keys) if (text := value(key, ":conditional"))]
        for known, unknown in map(parse_conditional, texts):
            report.update(conditions_read=len(known), conditions_unreadable=unknown)
        return ";".join(text for text in texts if parse_conditional(text)[0])

    # A conditional tag cannot lift the ban of a more specific key: `access:conditional` does not
    # override `motor_vehicle=no`.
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
    """Tighten a road's rules by a node on it: a height bar, a weak bridge or a lorry barrier."""
    return rules._replace(
        hgv=min(rules.hgv, access_level(tags.get("hgv", "yes"))),
        height_m=min(rules.height_m, *(parse_height(tags.get(key, "")) for key in HEIGHT_KEYS)),
        weight_t=min(rules.weight_t, *(parse_weight(tags.get(key, "")) for key in WEIGHT_KEYS)),
    )


def parse_height(text: str) -> float:
    """Parse `3.5`, `3,5 m`, `12'6"` or the lowest of a list to metres. Infinite if unreadable."""
    feet = re.findall(r"(\d+)\s*'\s*(\d*)", text)
    imperial = [0.3048 * int(whole) + 0.0254 * int(inches or 0) for whole, inches in feet]
    return min([_parse_lowest(text, _METRES_PER_UNIT), *imperial])


def parse_weight(text: str) -> float:
    """Parse `7.5`, `7.5 t`, `3500 kg`, `10 st` or `8000 lbs` to tonnes. Infinite if unreadable."""
    return _parse_lowest(text, _TONNES_PER_UNIT)


def _parse_lowest(text: str, units: dict[str, float]) -> float:
    """Parse a list of numbers with units, and return the lowest above 0, or else infinity."""
    parts = (
        re.fullmatch(r"\s*(\d+(?:[.,]\d+)?)\s*([a-z]*)\s*", p) for p in text.lower().split(";")
    )
    sizes = [float(m[1].replace(",", ".")) * units[m[2]] for m in parts if m and m[2] in units]
    return min(filter(None, sizes), default=math.inf)


def best_access(rules: Rules) -> Access:
    """Return the access that a light vehicle has at the most open hour of the week."""
    return Access(_weekly_access(rules.usual, rules.hours, 0.0).max())


def timetable(rules: Rules, vehicle: Profile, day: str) -> Timetable:
    """Compute a vehicle's access in each minute of a type of day.

    A weekday takes, minute by minute, the strictest access of Monday to Friday.
    """
    weight = vehicle.weight_t or 0.0
    week = np.minimum(
        _weekly_access(rules.usual, rules.hours, weight), _weekly_weight_access(rules, weight)
    )
    if weight > HEAVY_ABOVE_T:
        week = np.minimum(week, _weekly_access(rules.hgv, rules.hgv_hours, weight))
    if (vehicle.height_m or 0.0) > rules.height_m:
        week[:] = Access.CLOSED
    return np.asarray(week[_DAYS_OF[day]].min(axis=0), np.int8)


def _weekly_access(usual: int, clauses: str, weight: float) -> Timetable:
    """Compute the access by day of the week and minute, from conditional access clauses."""
    week = np.full((len(WEEK), MINUTES), usual, np.int8)
    for condition in parse_conditional(clauses)[0]:
        _apply_condition(week, condition, access_level(condition.value), weight)
    return week


def _weekly_weight_access(rules: Rules, weight: float) -> Timetable:
    """Compute the access by day of the week and minute, from the weight limits."""

    def level(limit: float) -> Access:
        return Access.OPEN if weight <= limit else Access.CLOSED

    week = np.full((len(WEEK), MINUTES), level(rules.weight_t), np.int8)
    for condition in parse_conditional(rules.weight_hours)[0]:
        _apply_condition(week, condition, level(parse_weight(condition.value)), weight)
    return week


def _apply_condition(week: Timetable, condition: Condition, level: Access, weight: float) -> None:
    """Set `week` to `level` in the condition's minutes, if it applies at this weight.

    A condition for deliveries can only raise the access, and at most to LOCAL.
    """
    if weight <= condition.heavier_than:
        return
    if condition.for_delivery:
        week[condition.minutes] = np.maximum(week[condition.minutes], min(level, Access.LOCAL))
    else:
        week[condition.minutes] = level
