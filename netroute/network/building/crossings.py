"""Times the ferries. One crossing may be drawn as several ways, and tagged on its route."""

from collections import defaultdict

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from netroute.network.osm import OsmData, Way
from netroute.network.roads import distances_along
from netroute.network.rules.ferries import is_ferry, is_for_walkers, seconds_of

_USUAL_KPH = 15.0  # For a ferry without a `duration`.
_USUAL_WAIT_S = 600.0  # For a ferry without an `interval`.


def with_route_tags(data: OsmData) -> list[Way]:
    """Return the ways, with the tags of its route on each piece of a ferry. Its own tags win."""
    inherited: dict[int, dict[str, str]] = {}
    # A way that a car ferry shares with a passenger boat takes cars.
    for route in sorted(data.ferry_routes, key=lambda own: not is_for_walkers(own.tags)):
        tags = {key: value for key, value in route.tags.items() if key not in ("type", "duration")}
        inherited |= dict.fromkeys(route.ways, tags)
    return [
        way._replace(tags={**inherited[way.id], **way.tags})
        if way.id in inherited and not way.tags.keys() & {"highway", "man_made", "public_transport"}
        else way
        for way in data.ways
    ]


def ferry_speeds(data: OsmData) -> dict[int, float]:
    """Return by way id the km/h at which a piece takes its share of the crossing and the wait."""
    ferries = {way.id: way for way in data.ways if is_ferry(way.tags) and way.nodes}
    metres = {number: _length(data, way) for number, way in ferries.items()}
    pace = dict.fromkeys(ferries, 3.6 / _USUAL_KPH)
    for route in data.ferry_routes:
        sailed = ferries.keys() & route.ways
        if sailed and (seconds := seconds_of(route.tags, "duration")):
            pace |= dict.fromkeys(sailed, seconds / sum(metres[number] for number in sailed))
    speeds = {}
    for crossing in _find_crossings(data, list(ferries.values())):
        pieces, length = [ferries[k] for k in crossing], sum(metres[k] for k in crossing)
        wait = max(seconds_of(way.tags, "interval") for way in pieces) / 2 or _USUAL_WAIT_S
        durations = {way.id: seconds_of(way.tags, "duration") for way in pieces}
        # Splitting a way copies its tags, so a single duration is that of the whole crossing.
        whole = max(durations.values()) if len({*durations.values()} - {0}) == 1 else 0
        for number, own in durations.items():
            sailing = whole / length or own / metres[number] or pace[number]
            speeds[number] = 3.6 / (sailing + wait / length)
    return speeds


def _length(data: OsmData, way: Way) -> float:
    points = np.reshape([data.positions[n] for n in way.nodes if n in data.positions], (-1, 2))
    return max(float(distances_along(points)[-1]), 1.0)


def _find_crossings(data: OsmData, ferries: list[Way]) -> list[set[int]]:
    """Group the ids of the ways that follow on each other where no road and no third way joins."""
    ending = defaultdict(list)
    for way in ferries:
        for end in (0, -1):
            ending[way.nodes[end]].append(way.id)
    joints = {node for node, ways in ending.items() if len(ways) == 2}
    for way in data.ways if joints else ():
        if "highway" in way.tags and not is_ferry(way.tags):
            joints.difference_update(way.nodes)
    crossings = DisjointSet(way.id for way in ferries)
    for node in joints:
        crossings.merge(*ending[node])
    return list(crossings.subsets())
