"""Who may drive a road or pass a node, and when: access, one-ways, limits on size, and tolls."""

import math
import re
from collections import Counter
from collections.abc import Callable, Iterable
from enum import IntEnum
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from netroute.common.vehicle_profile import Profile
from netroute.network.osm import Tags
from netroute.network.rules.conditions import Clause, parse_conditional
from netroute.network.rules.measures import parse_metres, parse_tonnes
from netroute.network.rules.modes import MODES, SAMPLE_VEHICLES, clauses_for
from netroute.network.rules.road_day import ANY_DAY, RoadDay
from netroute.network.rules.weekly_hours import WEEK_SHAPE, parse_hours

ACCESS_KEYS = ("access", *MODES)
# The size of the vehicle that each key limits.
_LIMITS = {
    "maxheight": "height_m", "maxheight:physical": "height_m",
    "maxwidth": "width_m", "maxwidth:physical": "width_m", "maxlength": "length_m",
    "maxweight": "weight_t", "maxweightrating": "weight_t", "maxgcweight": "weight_t",
    "maxaxleload": "axle_load_t",
}  # fmt: skip
# A limit that cannot be read is taken to let a large van through, and nothing larger.
_VAN = Profile(3.0, 3.5, width_m=2.2, length_m=7.0)
_NO_LIMIT = {"none", "default", "no", "unsigned", "no_sign", "no_indications"}
_MODE, _SIDE = f"(:({'|'.join(MODES)}))?", "(:forward|:backward)?"
_RULE_KEY = re.compile(
    "opening_hours|"
    f"({'|'.join(ACCESS_KEYS)}|(oneway|toll|maxspeed|{'|'.join(_LIMITS)}){_MODE}){_SIDE}(:conditional)?"
)
# These keys say the same to every vehicle at every hour.
_PLAIN_KEY = re.compile(f"(access|vehicle|motor_vehicle|oneway(:vehicle|:motor_vehicle)?){_SIDE}")

# The values of access tags that mean OPEN and LOCAL. Any other means CLOSED.
_OPEN = {"yes", "designated", "permissive", "public", "unknown", "discouraged", "official", "none"}
_LOCAL = {"destination", "delivery", "private", "customers", "permit", "residents", "limited"}
ACCESS_WORDS = _OPEN | _LOCAL | {"no", "agricultural", "forestry", "emergency", "psv", "bus"}
_INVITING = {"yes", "designated", "permissive", "destination", "delivery"}

# An `Access` for each minute of the day, or of the week.
Timetable = NDArray[np.int8]
TagPairs = tuple[tuple[str, str], ...]


class Access(IntEnum):
    """A level of access, the strictest first. LOCAL is only for reaching or leaving a stop."""

    CLOSED = 0
    LOCAL = 1
    OPEN = 2


class Rules(NamedTuple):
    """What decides the access to one direction of a road, or to a node."""

    tags: TagPairs = ()  # As `rule_tags` selects them.
    side: str = ""  # "forward" or "backward" along the way.
    usual: int = Access.OPEN  # The access if no tag speaks of the vehicle.
    ceiling: int = Access.OPEN  # The most that any tag can grant.
    needs_invitation: bool = False  # On a track, `private` does not let us in, but `delivery` does.
    is_unpaved: bool = False
    is_ferry: bool = False
    nodes: tuple["Rules", ...] = ()  # Those of the nodes on the road.

    @property
    def is_plain(self) -> bool:
        """Whether the access is the same for every vehicle at every hour."""
        has_plain_keys = all(_PLAIN_KEY.fullmatch(key) for key, _ in self.tags)
        return has_plain_keys and not (self.is_unpaved or self.is_ferry or self.nodes)


NO_RULES = Rules()


def rules_from_json(values: list[Any]) -> Rules:
    stored = Rules(*values)
    tags = tuple((key, value) for key, value in stored.tags)
    return stored._replace(tags=tags, nodes=tuple(map(rules_from_json, values[-1])))


def rule_tags(tags: Tags) -> TagPairs:
    """Select the tags that may decide who drives here when, or how fast a kind of vehicle may."""
    return tuple(
        sorted(
            (key, value)
            for key, value in tags.items()
            if is_rule_key(key) and not (key in (*_LIMITS, "toll") and value in _NO_LIMIT)
        )
    )


@cache
def is_rule_key(key: str) -> bool:
    return bool(_RULE_KEY.fullmatch(key)) and not re.fullmatch(f"maxspeed{_SIDE}", key)


def count_unreadable(tags: TagPairs, report: Counter[str]) -> None:
    """Count the conditions and the limits in `report`, and each unreadable tag by its text."""
    for key, text in tags:
        clauses = parse_conditional(text) if key.endswith(":conditional") else ()
        outcomes = [("conditions", clause.is_readable) for clause in clauses]
        if key.partition(":")[0] in _LIMITS:
            values = [clause.value for clause in clauses] or [text]
            outcomes += [("limits", parse_size_limit(key, value) is not None) for value in values]
        for what, is_read in outcomes:
            report[f"{what}_{'read' if is_read else 'unreadable'}"] += 1
        if not all(is_read for _, is_read in outcomes):
            report[f"{key}={text}"] += 1


def access_level(value: str) -> Access:
    """Interpret an access value. Of a list (`agricultural;delivery`), the most open counts."""
    values = _values_of(value)
    if values & _OPEN:
        return Access.OPEN
    return Access.LOCAL if values & _LOCAL else Access.CLOSED


def _values_of(text: str) -> set[str]:
    return {part.strip() for part in re.split("[;,]", text)}


@cache
def best_access(rules: Rules) -> Access:
    """Return the access of the most welcome vehicle at the most open hour of any day."""
    vehicles = SAMPLE_VEHICLES[: 1 if rules.is_plain else None]
    return Access(max(_weekly_access(rules, vehicle, ANY_DAY).max() for vehicle in vehicles))


def timetable(rules: Rules, vehicle: Profile, day: RoadDay) -> Timetable:
    """Compute a vehicle's access in each minute of a day.

    A weekday without a date takes the strictest access of Monday to Friday.
    """
    return np.asarray(_weekly_access(rules, vehicle, day)[day.weekdays].min(axis=0), np.int8)


def _weekly_access(rules: Rules, vehicle: Profile, day: RoadDay) -> Timetable:
    """Compute the access by day of the week and minute: the strictest that any rule gives."""
    tags = dict(rules.tags)

    def by(key: str, level_of: Callable[[str], int], usual: int = Access.OPEN) -> Timetable:
        return _overlay(clauses_for(tags, key, vehicle, rules.side), vehicle, day, level_of, usual)

    weeks = [
        by("access", _invited_level if rules.needs_invitation else access_level, rules.usual),
        by("oneway", lambda value: _oneway_level(value, rules.side)),
        *(_weekly_access(node, vehicle, day) for node in rules.nodes),
    ]
    for key, size in _LIMITS.items():
        if getattr(vehicle, size) and any(name.startswith(key) for name in tags):
            weeks.append(by(key, partial(_size_level, vehicle, key)))
    if "opening_hours" in tags and (hours := parse_hours(tags["opening_hours"], day)):
        weeks.append(np.int8(Access.OPEN) * (hours.maybe if day == ANY_DAY else hours.surely))
    if "tolls" in vehicle.avoid:
        weeks.append(by("toll", lambda value: Access.OPEN if value == "no" else Access.CLOSED))
    return np.asarray(np.minimum(np.min(weeks, axis=0), _ceiling_for(rules, vehicle)), np.int8)


def _ceiling_for(rules: Rules, vehicle: Profile) -> int:
    if rules.is_ferry and "ferries" in vehicle.avoid:
        return Access.CLOSED
    avoids = rules.is_unpaved and "unpaved" in vehicle.avoid  # A stop on such a road is served.
    return min(rules.ceiling, Access.LOCAL if avoids else Access.OPEN)


def _overlay(
    clauses: Iterable[tuple[Clause, bool]],
    vehicle: Profile,
    day: RoadDay,
    level_of: Callable[[str], int],
    usual: int,
) -> Timetable:
    """Lay each clause over the earlier ones. Where a clause only may hold, it can only tighten."""
    week = np.full(WEEK_SHAPE, usual, np.int8)
    for clause, only_tightens in clauses:
        surely, maybe = clause.when_for(vehicle, day)
        level: int | Timetable = level_of(clause.value)
        if clause.for_delivery and level != Access.CLOSED:
            level = np.maximum(week, Access.LOCAL)
        if day == ANY_DAY and clause.is_readable:  # On the best of days.
            surely, maybe = np.where(level > week, maybe, surely), surely
        week = np.where(maybe, np.minimum(week, level), week)
        if not only_tightens:
            week = np.where(surely, level, week)
    return week


def _invited_level(value: str) -> Access:
    return Access.OPEN if _values_of(value) & _INVITING else Access.CLOSED


def _oneway_level(value: str, side: str) -> Access:
    # A reversible road changes direction at hours that only a conditional tag can give.
    against = {"backward": {"yes", "true", "1"}, "forward": {"-1", "reverse"}}.get(side, set())
    return Access.CLOSED if _values_of(value) & {*against, "reversible"} else Access.OPEN


def _size_level(vehicle: Profile, key: str, value: str) -> Access:
    if value in ("destination", "delivery"):  # As in `maxweight:conditional=destination @ ...`.
        return Access.LOCAL
    limit = parse_size_limit(key, value) or getattr(_VAN, _LIMITS[key])
    return Access.OPEN if getattr(vehicle, _LIMITS[key]) <= limit else Access.CLOSED


def parse_size_limit(key: str, text: str) -> float | None:
    """Parse the value of a key such as `maxheight`. Infinite for none, and None if unreadable."""
    if text in _NO_LIMIT:
        return math.inf
    return parse_tonnes(text) if "weight" in key or "load" in key else parse_metres(text)
