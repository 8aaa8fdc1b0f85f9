"""What OpenStreetMap tags mean for a delivery vehicle. Every source goes through these rules."""

import re
from collections import Counter
from typing import NamedTuple

from netroute.network.osm import Tags
from netroute.network.rules.access import (
    NO_RULES,
    Access,
    Rules,
    best_access,
    count_unreadable,
    rule_tags,
)
from netroute.network.rules.ferries import is_ferry, is_for_walkers
from netroute.network.rules.rewording import reworded
from netroute.network.rules.speed_limits import ZONE_KEYS, is_unpaved, parse_limit, surface_kph

# Road classes, most important first, with the limit in km/h to assume where none is tagged.
DEFAULT_LIMITS = {
    "motorway": 110,
    "trunk": 80,
    "primary": 50,
    "secondary": 50,
    "tertiary": 50,
    "unclassified": 40,
    "residential": 30,
    "living_street": 10,
    "service": 20,
}
ROAD_CLASSES = tuple(DEFAULT_LIMITS)
# Other `highway` values, and the class that each drives like.
CLASS_ALIASES = {"road": "unclassified", "track": "service", "pedestrian": "living_street"}

_RAMP_LIMIT_KPH = 60  # The highest limit to assume for an untagged ramp.
_CARRIAGEWAY_KPH = 80  # From this limit on, a carriageway of a trunk road is an expressway.
_TRUNK_KPH = 100  # And from this one on, any trunk road.
_NO_FIXED_LIMIT = {"none", "signals", "variable"}
_CLOSED_UNLESS_TAGGED = {"track", "pedestrian"}
_LOCAL_SERVICES = {"driveway", "parking_aisle", "drive-through"}
_SIDES = ("forward", "backward")


class Direction(NamedTuple):
    """One direction of a road."""

    limit_kph: float
    lanes: int
    local: bool  # Private or destination-only.
    rules: Rules = NO_RULES


class Road(NamedTuple):
    """The attributes of a drivable way."""

    road_class: int  # An index in ROAD_CLASSES.
    ramp: bool
    standable: bool  # A vehicle may stop here: no expressway, ramp, bridge, tunnel or ferry.
    name: str
    forward: Direction | None  # Along the way's nodes. None if that direction is closed.
    backward: Direction | None  # Against them.


def is_road(tags: Tags) -> bool:
    """Tell whether the way is a ferry or a kind of road for vehicles, whatever its access tags."""
    highway = tags.get("highway", "").removesuffix("_link")
    is_street = highway in DEFAULT_LIMITS or highway in CLASS_ALIASES
    return is_ferry(tags) or (is_street and tags.get("area") != "yes")


def read_road(tags: Tags, report: Counter[str]) -> Road | None:
    """Read a road's tags, or return None if no vehicle may drive it. `report` counts the tags."""
    if not is_road(tags) or "impassable" in (tags.get("smoothness"), tags.get("status")):
        return None
    rules = _open_sides(_rules_of(tags), report)
    if not rules or tags.get("impassable") == "yes":
        return None
    highway = tags["highway"].removesuffix("_link")
    kind, ramp = CLASS_ALIASES.get(highway, highway), highway != tags["highway"]
    oneway = _usual_oneway(tags) in ("yes", "true", "1", "-1", "reverse", "reversible")
    directions = {
        side: _direction(
            min(_read_limit(tags, side, kind, ramp, report), surface_kph(tags)),
            _read_lanes(tags, side, oneway, report),
            own,
        )
        for side, own in rules.items()
    }
    standable = not (ramp or _is_expressway(tags, kind, oneway) or is_off_the_ground(tags))
    name = tags.get("name", "")
    return Road(ROAD_CLASSES.index(kind), ramp, standable, name, *map(directions.get, _SIDES))


def read_ferry(tags: Tags, kph: float, report: Counter[str]) -> Road | None:
    """Read a ferry as a road whose limit is its speed, the wait included."""
    rules = Rules(rule_tags(tags), is_ferry=True)
    if is_for_walkers(tags):
        rules = _by_invitation(rules)
    if not (sides := _open_sides(rules, report)):
        return None
    directions = {side: _direction(kph, 1, sides[side]) for side in sides}
    kind = ROAD_CLASSES.index("unclassified")
    return Road(kind, False, False, tags.get("name", ""), *map(directions.get, _SIDES))


def _rules_of(tags: Tags) -> Rules:
    """Collect what decides the access to a road, in either direction."""
    is_minor = tags["highway"] in _CLOSED_UNLESS_TAGGED
    is_last_resort = tags.get("4wd_only") == "yes" or "horrible" in tags.get("smoothness", "")
    is_local = is_minor or is_last_resort or tags.get("service") in _LOCAL_SERVICES
    rules = Rules(
        rule_tags({**reworded(tags), "oneway": _usual_oneway(tags)}),
        usual=Access.CLOSED if tags.get("service") == "emergency_access" else Access.OPEN,
        ceiling=Access.LOCAL if is_local else Access.OPEN,
        is_unpaved=is_unpaved(tags),
    )
    return _by_invitation(rules) if is_minor else rules


def _by_invitation(rules: Rules) -> Rules:
    """Close a way unless a tag invites vehicles. There, `access=yes` is about walkers."""
    pairs = tuple(
        (key, value)
        for key, value in rules.tags
        if key != "access" or "destination" in value or "delivery" in value
    )
    return rules._replace(tags=pairs, usual=Access.CLOSED, needs_invitation=True)


def _usual_oneway(tags: Tags) -> str:
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    return tags.get("oneway", "yes" if implied else "no")


def _open_sides(rules: Rules, report: Counter[str]) -> dict[str, Rules]:
    """Return the rules of each side that some vehicle may drive at some time."""
    count_unreadable(rules.tags, report)
    sides = {side: rules._replace(side=side) for side in _SIDES}
    return {side: own for side, own in sides.items() if best_access(own) != Access.CLOSED}


def _direction(limit_kph: float, lanes: int, rules: Rules) -> Direction:
    is_local = best_access(rules) == Access.LOCAL
    return Direction(limit_kph, lanes, is_local, NO_RULES if rules.is_plain else rules)


def _is_expressway(tags: Tags, kind: str, oneway: bool) -> bool:
    if kind == "motorway" or "yes" in (tags.get("motorroad"), tags.get("expressway")):
        return True
    limit = parse_limit(tags.get("maxspeed", "")) or 0
    return kind == "trunk" and limit >= (_CARRIAGEWAY_KPH if oneway else _TRUNK_KPH)


def is_off_the_ground(tags: Tags) -> bool:
    is_tunnel = tags.get("tunnel", "no") not in ("no", "building_passage")
    return is_tunnel or tags.get("bridge", "no") != "no"


def signal_faces(tags: Tags, side: str) -> bool:
    """Tell whether the node is a traffic light for traffic in the direction `side` of its way."""
    facing = tags.get("traffic_signals:direction", tags.get("direction"))
    opposite = "backward" if side == "forward" else "forward"
    return tags.get("highway") == "traffic_signals" and facing != opposite


def _read_limit(tags: Tags, side: str, kind: str, ramp: bool, report: Counter[str]) -> float:
    """Read one side's speed limit in km/h, or impute it from the road class `kind`."""
    text = tags.get(f"maxspeed:{side}", tags.get("maxspeed"))
    zones = (parse_limit(tags[key]) for key in ZONE_KEYS if key in tags)
    limit = parse_limit(text) if text else next(filter(None, zones), None)
    _count_tag(report, "maxspeed", limit, None if text in _NO_FIXED_LIMIT else text)
    return limit or (min(DEFAULT_LIMITS[kind], _RAMP_LIMIT_KPH) if ramp else DEFAULT_LIMITS[kind])


def parse_lanes(text: str | None) -> int | None:
    """Parse a number of lanes, or the lowest of a list. Returns None unless it is from 1 to 16."""
    numbers = [float(number) for number in re.findall(r"-?\d+(?:\.\d+)?", text or "")]
    return int(min(numbers)) if numbers and 1 <= min(numbers) <= 16 else None


def _read_lanes(tags: Tags, side: str, oneway: bool, report: Counter[str]) -> int:
    """Read or impute one side's lanes. The tag `lanes` counts both sides of a two-way road."""
    lanes, total = parse_lanes(tags.get(f"lanes:{side}")), parse_lanes(tags.get("lanes"))
    if lanes is None and total is not None:
        opposite = parse_lanes(tags.get("lanes:backward" if side == "forward" else "lanes:forward"))
        total -= parse_lanes(tags.get("lanes:both_ways")) or 0
        lanes = max(1, total - opposite if opposite else total if oneway else total // 2)
    _count_tag(report, "lanes", lanes, tags.get(f"lanes:{side}", tags.get("lanes")))
    return lanes or (2 if oneway and tags["highway"] in ("motorway", "trunk") else 1)


def _count_tag(report: Counter[str], key: str, value: float | None, text: str | None) -> None:
    """Count a tag in `report` as read, unreadable (text but no value) or imputed (no text)."""
    report[f"{key}_{'read' if value else 'unreadable' if text else 'imputed'}"] += 1
    if text and not value:
        report[f"{key}={text}"] += 1
