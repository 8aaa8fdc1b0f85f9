"""Which turn restrictions bind which vehicles."""

from typing import NamedTuple

from netroute.inputs.fleet_table import Profile
from netroute.network.access import TagPairs
from netroute.network.modes import SAMPLE_VEHICLES, clauses_for, is_lorry, modes_of
from netroute.network.osm import Relation


class Restriction(NamedTuple):
    """A turn that is forbidden or, with `only`, the only one allowed."""

    relation: Relation
    only: bool
    tags: TagPairs  # Those that tell whom it binds. Empty if it binds every vehicle.


def restrictions_of(relations: list[Relation]) -> list[Restriction]:
    """List the restrictions that bind any vehicle."""
    found = []
    for relation in relations:
        keys = ("type", "restriction", "except")
        tags = tuple(sorted(pair for pair in relation.tags.items() if pair[0].startswith(keys)))
        for only in (False, True):
            bound = [binds(tags, only, vehicle) for vehicle in SAMPLE_VEHICLES]
            if any(bound):
                found.append(Restriction(relation, only, () if all(bound) else tags))
    return found


def binds(pairs: TagPairs, only: bool, vehicle: Profile) -> bool:
    """Tell whether the tags give a vehicle an `only_` rule, or else a `no_` rule.

    A rule for some hours is obeyed all day: a detour is better than a fine.
    """
    tags, modes = dict(pairs), modes_of(vehicle)
    excepted = {mode.strip() for mode in tags.get("except", "").split(";")}
    is_excepted = (excepted - {"motorcar"} if is_lorry(vehicle) else excepted) & {*modes}
    if is_excepted or tags.get("type", "").partition(":")[2] not in ("", *modes):
        return False
    rules: set[str] = set()
    for clause, only_tightens in clauses_for(tags, "restriction", vehicle):
        surely, maybe = clause.when_for(vehicle)
        if surely.all() and not (only_tightens or clause.for_delivery):
            rules.clear()
        if maybe.any():
            rules.add(clause.value)
    kind = "only_" if only else "no_"
    return any(rule.startswith(kind) and not rule.endswith("_on_red") for rule in rules)
