"""Ferries: which take vehicles, and how long a crossing takes with its wait."""

import re

from netroute.network.osm import Tags

FERRY_ROUTES = ("ferry", "shuttle_train")

_USUAL_KPH = 15.0  # For a ferry without a `duration`.
_USUAL_WAIT_S = 600.0  # For a ferry without an `interval`.
_ISO = re.compile(r"PT(?:(\d+)H)?(?:(\d+)M)?(?:(\d+)S)?")


def is_ferry(tags: Tags) -> bool:
    return tags.get("route") in FERRY_ROUTES


def is_for_walkers(tags: Tags) -> bool:
    """Tell whether a ferry takes no vehicles unless a tag says so: it names other passengers."""
    return "foot" in tags or "bicycle" in tags or tags.get("ferry") == "footway"


def crossing_kph(tags: Tags, metres: float) -> float:
    """Return the speed at which the ferry's way takes as long as the mean wait and the crossing."""
    crossing = _parse_seconds(tags.get("duration", "")) or 3.6 * metres / _USUAL_KPH
    wait = _parse_seconds(tags.get("interval", "")) / 2 or _USUAL_WAIT_S
    return 3.6 * max(metres, 1.0) / (wait + crossing)


def _parse_seconds(text: str) -> float:
    """Parse `20` or `20 min`, `1:30`, `01:30:00` or `PT1H30M`. Anything else is 0."""
    if minutes := re.fullmatch(r"(\d+(?:\.\d+)?)\s*(?:min\w*)?", text.strip()):
        return 60 * float(minutes[1])
    match = re.fullmatch(r"(\d+):(\d\d)(?::(\d\d))?", text.strip()) or _ISO.fullmatch(text.strip())
    parts = match.groups("0") if match else "000"
    return sum(int(part) * unit for part, unit in zip(parts, (3600, 60, 1), strict=True))
