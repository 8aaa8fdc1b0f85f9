"""Checks the tags of an edit. A map's odd tags are read cautiously, but an edit's are mistakes."""

import re
from collections import Counter

from netroute.common.errors import InputError, closest, warn
from netroute.inputs.edits import REMOVED
from netroute.network.osm import Tags
from netroute.network.rules.access import ACCESS_KEYS, ACCESS_WORDS, is_rule_key
from netroute.network.rules.speed_limits import ZONE_KEYS, parse_limit
from netroute.network.rules.tags import is_road, parse_lanes, read_road

_PLAIN_KEYS = (
    "highway", "name", "ref", "maxspeed", "lanes", "junction", "service", "surface", "smoothness",
    "tracktype", "bridge", "tunnel", "layer", "motorroad", "expressway", "route", "duration",
)  # fmt: skip
_NOT_FOR_VEHICLES = ("footway", "cycleway", "path", "busway", "construction", "proposed", "no")
_ONEWAYS = ("yes", "no", "-1", "1", "0", "reverse", "reversible", "alternating")
_SIDES = (":forward", ":backward")
# The keys that a road may have, and that count for more than the one that an edit sets.
_OVERRIDING = {
    "maxspeed": [f"maxspeed{side}" for side in _SIDES],
    **{key: list(ACCESS_KEYS[k + 1 :]) for k, key in enumerate(ACCESS_KEYS[:3])},
}


def check_tags(tags: Tags) -> None:
    """Refuse a value that cannot be read, and warn of a key that changes nothing."""
    for key, value in tags.items():
        plain = re.sub(":(forward|backward|both_ways)$", "", key)
        if not (plain in (*_PLAIN_KEYS, *ZONE_KEYS) or is_rule_key(key)):
            guess = closest(key, [*_PLAIN_KEYS, *ACCESS_KEYS, "oneway", "maxheight", "maxweight"])
            hint = f" Did you mean {guess!r}?" if guess else ""
            warn(f"The edits set the tag {key!r}, which changes no route.{hint}")
        elif value != REMOVED and not _is_readable(plain, key, value):
            raise InputError(f"{key} {value!r} cannot be read as an OSM value.")


def _is_readable(plain: str, key: str, value: str) -> bool:
    if plain in ACCESS_KEYS:
        return {word.strip() for word in value.split(";")} <= ACCESS_WORDS
    if plain == "highway":
        return is_road({key: value}) or value in _NOT_FOR_VEHICLES
    if plain == "oneway":
        return value in _ONEWAYS
    if plain in ("maxspeed", "lanes"):
        return bool((parse_lanes if plain == "lanes" else parse_limit)(value)) or value == "none"
    report, is_timed = Counter[str](), key.endswith(":conditional")
    read_road({"highway": "residential", key: value}, report)
    return f"{key}={value}" not in report and ("@" in value or not is_timed)


def overridden(tags: Tags, edited: Tags) -> list[str]:
    """Name the tags of an edited road that count for more than those that were set."""
    return [
        f"{other}={edited[other]} overrides {key}"
        for key, value in tags.items()
        for other in _OVERRIDING.get(key, ())
        if value != REMOVED and other not in tags and edited.get(other, value) != value
    ]
