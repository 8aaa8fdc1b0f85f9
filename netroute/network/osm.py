"""OpenStreetMap data, in the form in which every source passes it to the builder."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

Tags = Mapping[str, str]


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


class Restriction(NamedTuple):
    """A turn that is forbidden or, with `only`, the only one allowed. The lists hold OSM ids."""

    only: bool
    from_ways: list[int]
    via_nodes: list[int]
    via_ways: list[int]
    to_ways: list[int]


@dataclass
class OsmData:
    """The nodes, ways and turn restrictions of a map. Nodes are keyed by OSM id."""

    positions: dict[int, tuple[float, float]] = field(default_factory=dict)  # (lon, lat)
    node_tags: dict[int, Tags] = field(default_factory=dict)
    ways: list[Way] = field(default_factory=list)
    restrictions: list[Restriction] = field(default_factory=list)
    heavy_restrictions: list[Restriction] = field(default_factory=list)  # For lorries alone.

    def add_relation(self, tags: Tags, members: Iterable[Member]) -> None:
        """Keep the relation if it restricts the turns of a car or of a lorry."""
        members = list(members)
        roles = [("w", "from"), ("n", "via"), ("w", "via"), ("w", "to")]
        refs = [[m.ref for m in members if (m.kind, m.role) == role] for role in roles]
        if rule := _restriction_rule(tags, "motorcar"):
            self.restrictions.append(Restriction(rule.startswith("only_"), *refs))
        elif rule := _restriction_rule(tags, "hgv"):
            self.heavy_restrictions.append(Restriction(rule.startswith("only_"), *refs))


def _restriction_rule(tags: Tags, mode: str) -> str:
    """Return the restriction for a `mode` of transport, such as `no_left_turn`, or "" if none."""
    excepted = {vehicle.strip() for vehicle in tags.get("except", "").split(";")}
    if excepted & {mode, "motor_vehicle"}:
        return ""
    keys = [f"restriction:{mode}", "restriction:motor_vehicle", "restriction"]
    # A restriction for some hours is obeyed all day: a detour is better than a fine.
    keys += [f"{key}:conditional" for key in keys]
    rule = next((tags[key].split("@")[0].strip() for key in keys if key in tags), "")
    return rule if rule.startswith(("no_", "only_")) and not rule.endswith("_on_red") else ""
