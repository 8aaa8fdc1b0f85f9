"""Cuts ways into chains: stretches of one kind of road from junction to junction."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from netroute.common.geo import great_circle
from netroute.network.building.crossings import ferry_speeds
from netroute.network.osm import OsmData, Relation, Tags
from netroute.network.rules.ferries import is_ferry
from netroute.network.rules.tags import Road, read_ferry, read_road

_GUARD_M = 1.0


class Chain(NamedTuple):
    """A stretch of one kind of road."""

    way: int  # The id of its first OSM way.
    road: Road
    nodes: list[int]  # OSM node ids, in the way's direction.
    merged_ways: tuple[int, ...] = ()  # If it runs along several ways, the id for each segment.

    @property
    def ways(self) -> list[int]:
        """The id of the OSM way of each segment."""
        return list(self.merged_ways) or [self.way] * (len(self.nodes) - 1)


def find_chains(
    data: OsmData,
    barriers: set[int],
    guarded: set[int],
    restrictions: list[Relation],
    report: Counter[str],
) -> list[Chain]:
    """Cut the drivable ways at junctions and barriers, and merge them where nothing changes.

    Ways are also cut just before and after each `guarded` node, so that its limits bar no more.
    """
    stretches = list(_mapped_stretches(data, report))
    uses = Counter(node for stretch in stretches for node in stretch.nodes)
    fixed = barriers | {node for rule in restrictions for node in rule.via_nodes}
    fixed |= _insert_guards(stretches, guarded, data)
    cuts = fixed | {node for node, times in uses.items() if times > 1}
    chains = [chain for stretch in stretches for chain in _cut_stretch(stretch, cuts)]
    # Turn restrictions refer to ways by id, so those ways must not be merged with others.
    named = {w for r in restrictions for w in (*r.from_ways, *r.via_ways, *r.to_ways)}
    fixed |= {chain.nodes[end] for chain in chains if chain.way in named for end in (0, -1)}
    return _merge_chains(chains, fixed)


def _mapped_stretches(data: OsmData, report: Counter[str]) -> Iterator[Chain]:
    """Yield the drivable ways, split where a clipped extract lacks their nodes."""
    ways = {(way.id, *way.nodes): way for way in data.ways}.values()
    # Most ways differ only in their names, and reading tags is slow.
    keys = [tuple(pair for pair in way.tags.items() if pair[0] != "name") for way in ways]
    roads = {key: _read_alike(dict(key), count, report) for key, count in Counter(keys).items()}
    ferry_kph = ferry_speeds(data)
    for way, key in zip(ways, keys, strict=True):
        is_sailed = is_ferry(way.tags) and way.id in ferry_kph
        if road := read_ferry(way.tags, ferry_kph[way.id], report) if is_sailed else roads[key]:
            road = road._replace(name=way.tags.get("name", ""))
            yield from (Chain(way.id, road, run) for run in data.mapped_runs(way.nodes))


def _read_alike(tags: Tags, ways: int, report: Counter[str]) -> Road | None:
    """Read the tags of so many roads, and count them in `report` as often."""
    counts: Counter[str] = Counter()
    road = None if is_ferry(tags) else read_road(tags, counts)
    report.update({name: ways * count for name, count in counts.items()})
    return road


def _insert_guards(stretches: list[Chain], guarded: set[int], data: OsmData) -> set[int]:
    """Add a node to the stretches on either side of each guarded one. Returns the new ids."""
    ids, guards = count(min([0, *data.positions]) - 1, -1), set()
    for stretch in (stretch for stretch in stretches if not guarded.isdisjoint(stretch.nodes)):
        nodes = stretch.nodes[:1]
        for first, second in pairwise(stretch.nodes):
            for node, other in ((first, second), (second, first)):
                if node in guarded:
                    here, there = (np.array(data.positions[end]) for end in (node, other))
                    share = _GUARD_M / max(float(great_circle(here, there)), 3 * _GUARD_M)
                    guards.add(guard := next(ids))
                    data.positions[guard] = tuple(here + share * (there - here))
                    nodes.append(guard)
            nodes.append(second)
        stretch.nodes[:] = nodes
    return guards


def _cut_stretch(stretch: Chain, cuts: set[int]) -> Iterator[Chain]:
    """Split a stretch at each of its nodes that is in `cuts`."""
    start, last = 0, len(stretch.nodes) - 1
    for index, node in enumerate(stretch.nodes):
        if index > start and (index == last or node in cuts):
            yield Chain(stretch.way, stretch.road, stretch.nodes[start : index + 1])
            start = index


def _merge_chains(chains: list[Chain], fixed: set[int]) -> list[Chain]:
    """Join chains of the same road that meet end to start, except at branches and `fixed` nodes."""
    starting, ending = defaultdict(list), defaultdict(list)
    for index, chain in enumerate(chains):
        starting[chain.nodes[0]].append(index)
        ending[chain.nodes[-1]].append(index)
    following = {
        before[0]: starting[node][0]
        for node, before in ending.items()
        if len(before) == len(starting[node]) == 1
        and node not in fixed
        and chains[before[0]].road == chains[starting[node][0]].road
    }
    followers = set(following.values())
    merged, taken = [], set()
    # Start from chains that follow no other. Any left after that form rings, which start anywhere.
    for first in sorted(range(len(chains)), key=followers.__contains__):
        nodes, ways, link = chains[first].nodes[:1], list[int](), first
        while link >= 0 and link not in taken:
            taken.add(link)
            nodes += chains[link].nodes[1:]
            ways += chains[link].ways
            link = following.get(link, -1)
        if len(nodes) > 1:
            merged.append(Chain(ways[0], chains[first].road, nodes, tuple(ways)))
    return merged
