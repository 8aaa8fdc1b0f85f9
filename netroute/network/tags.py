"""What OpenStreetMap tags mean for a delivery vehicle. Every source goes through these rules."""

import math
import re
from collections import Counter
from typing import NamedTuple

from netroute.network.access import (
    ACCESS_KEYS,
    NO_RULES,
    Access,
    Rules,
    access_level,
    best_access,
    has_rules,
    read_rules,
)
from netroute.network.osm import Tags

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
_KPH_PER_MPH = 1.609344
# km/h for implicit limits such as `IT:urban`, whatever the country.
_ZONE_LIMITS = {"urban": 50, "rural": 90, "trunk": 100, "motorway": 120, "living_street": 10}
_ZONE_LIMITS |= {"walk": 7, "nsl_single": 96, "nsl_dual": 112, "bicycle_road": 30}
_NO_FIXED_LIMIT = {"none", "signals", "variable"}
_CLOSED_UNLESS_TAGGED = {"track", "pedestrian"}
_LOCAL_SERVICES = {"driveway", "parking_aisle", "drive-through"}
_PASSABLE_BARRIERS = {
    "no", "gate", "lift_gate", "swing_gate", "sliding_gate", "entrance", "toll_booth",
    "border_control", "cattle_grid", "height_restrictor", "sally_port", "arch", "bump_gate", "kerb",
}  # fmt: skip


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
    standable: bool  # A vehicle may stop here: no motorway, ramp or tunnel.
    name: str
    forward: Direction | None  # Along the way's nodes. None if that direction is closed.
    backward: Direction | None  # Against them.


def is_road(tags: Tags) -> bool:
    """Tell whether the way is a kind of road that vehicles drive, whatever its access tags."""
    highway = tags.get("highway", "").removesuffix("_link")
    return (highway in DEFAULT_LIMITS or highway in CLASS_ALIASES) and tags.get("area") != "yes"


def read_road(tags: Tags, report: Counter[str]) -> Road | None:
    """Read a way's tags as a road, or None if not drivable. `report` counts the tags read."""
    if not is_road(tags):
        return None
    along = _drivable_sides(tags)
    access = {side: _access_and_rules(tags, side, report) for side in along}
    sides = [side for side in along if access[side][0] != Access.CLOSED]
    if not sides:
        return None
    highway = tags["highway"].removesuffix("_link")
    kind, ramp = CLASS_ALIASES.get(highway, highway), highway != tags["highway"]
    directions = {
        side: Direction(
            _read_limit(tags, side, kind, ramp, report),
            _read_lanes(tags, side, len(along) == 1, report),
            access[side][0] == Access.LOCAL,
            access[side][1],
        )
        for side in sides
    }
    tunnel = tags.get("tunnel", "no") not in ("no", "building_passage")
    fast = kind == "motorway" or tags.get("motorroad") == "yes"
    return Road(
        ROAD_CLASSES.index(kind),
        ramp,
        not (fast or ramp or tunnel),
        tags.get("name", ""),
        directions.get("forward"),
        directions.get("backward"),
    )


def _drivable_sides(tags: Tags) -> tuple[str, ...]:
    """Return which of "forward" and "backward" the one-way tags allow."""
    implied = tags["highway"] == "motorway" or tags.get("junction") in ("roundabout", "circular")
    oneway = tags.get("oneway", "yes" if implied else "no")
    for key in ("oneway:vehicle", "oneway:motor_vehicle", "oneway:motorcar"):
        if tags.get(key) in ("yes", "-1"):
            oneway = tags[key]
    if oneway in ("yes", "true", "1"):
        return ("forward",)
    if oneway in ("-1", "reverse"):
        return ("backward",)
    # A reversible road changes direction at hours that the map does not give.
    return () if oneway == "reversible" else ("forward", "backward")


def _access_and_rules(tags: Tags, side: str, report: Counter[str]) -> tuple[Access, Rules]:
    """Return the access at the road's most open hour, and its limits by vehicle and by hour."""
    access = way_access(tags, side)
    if not has_rules(tags):
        return access, NO_RULES
    limit = parse_limit(tags.get(f"maxspeed:hgv:{side}", tags.get("maxspeed:hgv", "")))
    rules = read_rules(tags, side, access, report)._replace(hgv_kph=limit or math.inf)
    if rules.hours:
        access = min(best_access(rules), _access_ceiling(tags))
    return access, rules


def _access_ceiling(tags: Tags) -> Access:
    """Return the most access that this kind of road can have: LOCAL for tracks and the like."""
    minor = tags["highway"] in _CLOSED_UNLESS_TAGGED or tags.get("service") in _LOCAL_SERVICES
    return Access.LOCAL if minor else Access.OPEN


def way_access(tags: Tags, side: str) -> Access:
    """Read the access to one side of a way from its unconditional tags."""
    keys = [name for key in ACCESS_KEYS for name in (f"{key}:{side}", key) if name in tags]
    if tags["highway"] in _CLOSED_UNLESS_TAGGED:
        # `access=yes` on a pedestrian street is about walkers. Only a tag for vehicles opens it.
        for_vehicles = keys and (
            keys[0] != "access" or tags["access"] in ("destination", "delivery")
        )
        allowed = for_vehicles and tags[keys[0]] in ("yes", "permissive", "destination", "delivery")
        return Access.LOCAL if allowed else Access.CLOSED
    usual = _access_ceiling(tags)
    if keys:
        return min(usual, access_level(tags[keys[0]]))
    return Access.CLOSED if tags.get("service") == "emergency_access" else usual


def node_access(tags: Tags) -> Access:
    """Read whether a vehicle can pass a node, which may be a barrier."""
    if "barrier" not in tags:
        return Access.OPEN
    if key := next((key for key in ACCESS_KEYS if key in tags), None):
        fixed = tags["barrier"] not in _PASSABLE_BARRIERS and key == "access"
        level = access_level(tags[key])
        if not (fixed and level == Access.OPEN):  # `access=yes` does not move a bollard.
            return level
    if tags.get("locked") == "yes" or tags.get("bollard") == "rising":
        return Access.LOCAL
    return Access.OPEN if tags["barrier"] in _PASSABLE_BARRIERS else Access.CLOSED


def signal_faces(tags: Tags, side: str) -> bool:
    """Tell whether the node is a traffic light for traffic in the direction `side` of its way."""
    facing = tags.get("traffic_signals:direction", tags.get("direction"))
    opposite = "backward" if side == "forward" else "forward"
    return tags.get("highway") == "traffic_signals" and facing != opposite


def parse_limit(text: str) -> float | None:
    """Parse `50`, `30 mph`, `IT:urban`, `DE:zone:30` or the lowest of `50;80` to km/h, or None."""
    limits = []
    for part in re.split(r"[;|]", text.lower()):
        zone = part.strip().rpartition(":")[2]
        if number := re.fullmatch(r"(?:zone)?(\d+(?:\.\d+)?)\s*(mph|km/h|kmh|kph)?", zone):
            limits.append(float(number[1]) * (_KPH_PER_MPH if number[2] == "mph" else 1))
        elif zone in _ZONE_LIMITS:
            limits.append(_ZONE_LIMITS[zone])
    return min((limit for limit in limits if 1 <= limit <= 160), default=None)


def _read_limit(tags: Tags, side: str, kind: str, ramp: bool, report: Counter[str]) -> float:
    """Read one side's speed limit in km/h, or impute it from the road class `kind`."""
    text = tags.get(f"maxspeed:{side}", tags.get("maxspeed"))
    limit = parse_limit(text or tags.get("maxspeed:type", tags.get("source:maxspeed", "")))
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
