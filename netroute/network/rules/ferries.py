"""Ferries: which take vehicles, and how long a crossing takes with its wait."""

import re

from netroute.network.osm import FERRY_ROUTES, Tags

_DURATION = re.compile(
    r"p?(?:(\d+)d)?t?(?:(\d+(?:\.\d+)?)h[a-z]*)?(?:(\d+(?:\.\d+)?)(?:m|min[a-z]*|$))?(?:(\d+)s)?"
)
_CLOCK = re.compile(r"()(\d+):(\d\d)(?::(\d\d))?")


def is_ferry(tags: Tags) -> bool:
    return tags.get("route") in FERRY_ROUTES


def is_for_walkers(tags: Tags) -> bool:
    """Tell whether a ferry takes no vehicles unless a tag says so: it names other passengers."""
    if tags.get("ferry", "yes") != "yes":  # It names the class of road that the ferry joins.
        return tags["ferry"] in ("footway", "path", "cycleway", "pedestrian", "steps")
    takes_cars = tags.get("motorcar") in ("yes", "designated", "permissive")
    return not takes_cars and any(tags.get(key, "no") != "no" for key in ("foot", "bicycle"))


def seconds_of(tags: Tags, key: str) -> float:
    """Read a tag such as `20`, `1:30`, `01:30:00`, `1 h 30 min` or `P1DT2H`. Any other is 0."""
    text = tags.get(key, "").lower().replace(" ", "")
    match = _CLOCK.fullmatch(text) or _DURATION.fullmatch(text)
    parts = match.groups() if match else ()
    return sum(float(part or 0) * s for part, s in zip(parts, (86400, 3600, 60, 1), strict=False))
