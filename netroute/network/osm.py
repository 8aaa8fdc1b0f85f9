"""OpenStreetMap data, in the form in which every source passes it to the builder."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

Tags = Mapping[str, str]

FERRY_ROUTES = ("ferry", "shuttle_train")
_SAILED_ROLES = ("", "forward", "backward", "route")


class Way(NamedTuple):
    """An OSM way: its id, its node ids in order, and its tags."""

    id: int
    nodes: list[int]
    tags: Tags


class Member(NamedTuple):
    """A member of an OSM relation."""

    kind: str  # `n`, `w` or `r`: node, way or relation.
    ref: int  # The member's OSM id.
    role: str  # Such as `from`, `via` or `to`.


class Relation(NamedTuple):
    """A turn restriction's tags, and the OSM ids of its members."""

    tags: Tags
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


class FerryRoute(NamedTuple):
    """The tags of a ferry's relation, and the ids of the ways that it sails along."""

    tags: Tags
    ways: list[int]


class Feature(NamedTuple):
    """A piece of scenery: a line, or an area with its holes."""

    kind: str  # As `scenery.scenery_kind` gives it.
    ways: list[list[int]]  # The node ids of each of its ways.


@dataclass
class OsmData:
    """The nodes, ways, turn restrictions and scenery of a map. Nodes are keyed by OSM id."""

    positions: dict[int, tuple[float, float]] = field(default_factory=dict)  # (lon, lat)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    ways: list[Way] = field(default_factory=list)
    relations: list[Relation] = field(default_factory=list)
    scenery: list[Feature] = field(default_factory=list)
    ferry_routes: list[FerryRoute] = field(default_factory=list)
    lacks_limits: bool = False  # Whether the source has dropped tags such as maxheight.

    def mapped_runs(self, nodes: list[int]) -> Iterator[list[int]]:
        """Cut a way where a clipped extract lacks its nodes. A node twice in a row counts once."""
        if len(set(nodes)) == len(nodes) > 1 and all(map(self.positions.__contains__, nodes)):
            yield list(nodes)  # As nearly all ways are.
            return
        for is_mapped, run in groupby(nodes, self.positions.__contains__):
            if is_mapped and len(mapped := [node for node, _ in groupby(run)]) > 1:
                yield mapped

    def mapped_lines(self, nodes: list[int]) -> list[list[tuple[float, float]]]:
        """Return the positions along each of a way's `mapped_runs`."""
        return [[self.positions[node] for node in run] for run in self.mapped_runs(nodes)]

    def add_relation(self, tags: Tags, members: Iterable[Member]) -> None:
        """Keep the relation if it restricts turns, or is a ferry's route."""
        if tags.get("route") in FERRY_ROUTES:
            ways = [m.ref for m in members if m.kind == "w" and m.role in _SAILED_ROLES]
            self.ferry_routes.append(FerryRoute(tags, ways))
        elif any(key.startswith("restriction") for key in tags):
            members = list(members)
            roles = [("w", "from"), ("n", "via"), ("w", "via"), ("w", "to")]
            refs = [[m.ref for m in members if (m.kind, m.role) == role] for role in roles]
            self.relations.append(Relation(tags, *refs))
