"""Which turn restrictions bind which vehicles, and when."""

import re
from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Flags
from netroute.common.vehicle_profile import Profile
from netroute.network.osm import Relation, Tags
from netroute.network.rules.access import TagPairs
from netroute.network.rules.modes import SAMPLE_VEHICLES, clauses_for, is_lorry, modes_of
from netroute.network.rules.road_day import ANY_DAY, RoadDay
from netroute.network.rules.weekly_hours import ALWAYS, NEVER, parse_hours

_KEYS = ("type", "restriction", "except", "hour_on", "hour_off", "day_on", "day_off")


class Restriction(NamedTuple):
    """A turn that is forbidden or, with `only`, the only one allowed."""

    relation: Relation
    only: bool
    tags: TagPairs  # Those that tell whom it binds when. Empty if it always binds every vehicle.


def restrictions_of(relations: list[Relation]) -> list[Restriction]:
    """List the restrictions that ever bind any vehicle."""
    found = []
    for relation in relations:
        tags = tuple(sorted(pair for pair in relation.tags.items() if pair[0].startswith(_KEYS)))
        for only in (False, True):
            bound = np.array([binding_minutes(tags, only, own, ANY_DAY) for own in SAMPLE_VEHICLES])
            is_fixed = bound.all() and not any(key.endswith(":conditional") for key, _ in tags)
            if bound.any():
                found.append(Restriction(relation, only, () if is_fixed else tags))
    return found


def binding_minutes(pairs: TagPairs, only: bool, vehicle: Profile, day: RoadDay) -> Flags:
    """Flag the minutes of the week in which the tags give a vehicle an `only_`, or a `no_` rule.

    A rule that only may hold is obeyed: a detour is better than a fine.
    """
    tags, modes, week = dict(pairs), modes_of(vehicle), NEVER.maybe
    excepted = {mode.strip() for mode in tags.get("except", "").split(";")}
    is_excepted = (excepted - {"motorcar"} if is_lorry(vehicle) else excepted) & {*modes}
    if is_excepted or tags.get("type", "").partition(":")[2] not in ("", *modes):
        return week
    for clause, only_tightens in clauses_for(tags, "restriction", vehicle):
        surely, maybe = clause.when_for(vehicle, day)
        if not (only_tightens or clause.for_delivery):
            week = week & ~surely
        rule = clause.value
        if rule.startswith("only_" if only else "no_") and not rule.endswith("_on_red"):
            week = week | maybe
    return week & _minutes_switched_on(tags)


def _minutes_switched_on(tags: Tags) -> Flags:
    """Read the older tags `day_on`, `day_off`, `hour_on` and `hour_off`. Unreadable is always."""
    days = "-".join(tags[key].strip()[:2].title() for key in ("day_on", "day_off") if key in tags)
    starts, ends = (
        re.findall(r"\d+(?:[:.]\d+)*", tags.get(f"hour_{key}", "")) for key in ("on", "off")
    )
    if len(starts) != len(ends) or ("day_on" in tags) != ("day_off" in tags):
        return ALWAYS.maybe
    hours = ",".join(
        f"{_as_clock(on)}-{_as_clock(off)}" for on, off in zip(starts, ends, strict=True)
    )
    when = parse_hours(f"{days} {hours}".strip(), ANY_DAY) if days or hours else None
    return (when or ALWAYS).maybe


def _as_clock(text: str) -> str:
    hour, minute, *_ = *re.split("[:.]", text), "00"
    return f"{hour:0>2}:{minute}"
