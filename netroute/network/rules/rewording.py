"""Restates tags on lanes, exemptions and car pools in the keys that the access rules read."""

import re

from netroute.network.osm import Tags
from netroute.network.rules.access import ACCESS_KEYS, Access, access_level, parse_size_limit
from netroute.network.rules.conditions import parse_conditional

_BY_LANE = re.compile(r"(.+):lanes(:forward|:backward)?")
_WEIGHT_KEY = re.compile(r"(maxweight|maxweightrating|maxgcweight)(:hgv|:goods)?")
_EXEMPTION = re.compile(r"(max.+):(destination|delivery)")
_TRIGGER = re.compile(r":lanes|^hov|:destination$|:delivery$|:conditional$")


def reworded(tags: Tags) -> Tags:
    """Return a way's or a node's tags, with the plain keys that its rarer ones imply."""
    if not any(map(_TRIGGER.search, tags)):
        return tags
    plain = dict(tags)
    for key, value in tags.items():
        if by_lane := _BY_LANE.fullmatch(key):
            _take_best_lane(plain, by_lane[1], by_lane[2] or "", value.split("|"))
        elif exemption := _EXEMPTION.fullmatch(key):
            _add_clause(plain, exemption[1], f"{value} @ {exemption[2]}")
        elif key.endswith(":conditional") and key.partition(":")[0] in ACCESS_KEYS:
            _lift_weight_limits(plain, value)
    _close_for_car_pools(plain)
    return plain


def _add_clause(tags: dict[str, str], key: str, clause: str) -> None:
    earlier = tags.get(f"{key}:conditional")
    tags[f"{key}:conditional"] = f"{earlier}; {clause}" if earlier else clause


def _take_best_lane(tags: dict[str, str], key: str, side: str, lanes: list[str]) -> None:
    """A vehicle takes the lane that suits it. An empty value leaves the way's own tag in force."""
    if not all(lanes):
        return
    if key in ACCESS_KEYS and access_level(best := max(lanes, key=access_level)) != Access.OPEN:
        tags[key + side] = best
    elif key == "hov":
        tags["hov"] = "designated" if set(lanes) == {"designated"} and not side else "lane"
    elif key.startswith("max") and key != "maxspeed":
        tags.setdefault(key + side, max(lanes, key=lambda own: parse_size_limit(key, own) or 0))


def _lift_weight_limits(tags: dict[str, str], conditional: str) -> None:
    """Read `hgv:conditional=delivery @ (weight>5)` as an exemption from the weight limit."""
    for clause in parse_conditional(conditional):
        is_of_heavy = [size[:2] for size in clause.sizes] in (
            [("weight_t", s)] for s in (">", ">=")
        )
        if is_of_heavy and clause.value in ("destination", "delivery"):
            for key in [key for key in tags if _WEIGHT_KEY.fullmatch(key)]:
                if (limit := parse_size_limit(key, tags[key])) and limit <= clause.sizes[0][2]:
                    terms = " AND ".join(["delivery", *clause.terms])
                    _add_clause(tags, key, f"none @ ({terms})")


def _close_for_car_pools(tags: dict[str, str]) -> None:
    """A driver is alone, so a road that is wholly for high-occupancy vehicles is closed."""
    if tags.get("hov") == "designated" and "motor_vehicle" not in tags:
        tags["motor_vehicle"] = "no"
    for clause in parse_conditional(tags["hov:conditional"]) if "hov:conditional" in tags else ():
        if clause.terms and not any(key.startswith("hov:lanes") for key in tags):
            value = "no" if clause.value == "designated" else tags.get("access", "yes")
            _add_clause(tags, "motor_vehicle", f"{value} @ ({' AND '.join(clause.terms)})")
