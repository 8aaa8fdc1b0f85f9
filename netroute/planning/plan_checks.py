"""Checks that the parts of a stored plan agree with each other."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from netroute.planning.records import VISIT_KINDS, PlanRecord, Route, Visit

_SLACK_S = 1.0  # Stored times are rounded.


def contradictions(plan: PlanRecord) -> Iterator[str]:
    """Yield each fault, starting with its key in plan.json."""
    kinds = dict(zip(plan.stops["id"], plan.stops["type"], strict=True))
    for number, route in enumerate(plan.routes):
        yield from (f"routes[{number}].{fault}" for fault in _faults_in(route, kinds))
    for name, count in Counter(route.vehicle for route in plan.routes).items():
        if count > 1 or not name:
            yield f"routes: each needs a vehicle of its own, unlike those of {name!r}."
    listed = {"unserved": list(plan.unserved), "cancelled": plan.settings.cancelled}
    if replanning := plan.settings.replanning:
        listed["replanning.carriers"] = list(replanning.carriers)
        listed["replanning.moved"] = list(replanning.moved)
        listed["replanning.changes"] = [change.id for change in replanning.changes]
    for key, names in listed.items():
        yield from (
            f"{key}: {name!r} is not a stop." for name in names if kinds.get(name) != "stop"
        )
    is_driven = ~plan.stops["id"].isin([*plan.unserved, *plan.settings.cancelled])
    if plan.settings.map and plan.stops.loc[is_driven, ["lat", "lon"]].isna().to_numpy().any():
        yield "stops: a plan on a map needs the lat and lon of each."


def _faults_in(route: Route, kinds: dict[str, str]) -> Iterator[str]:
    if not route.visits or len(route.legs) != len(route.visits) - 1:
        yield f"legs: there are {len(route.legs)}, between {len(route.visits)} visits."
    for number, visit in enumerate(route.visits):
        yield from (f"visits[{number}]{fault}" for fault in _faults_of_visit(visit, kinds))
    for number, (leg, ends) in enumerate(zip(route.legs, pairwise(route.visits), strict=False)):
        if not leg.geometry and any(visit.lat is not None for visit in ends):
            yield f"legs[{number}].geometry: a leg from or to a point on the road needs one."
    times = [t for own in route.visits for t in (own.arrival_s, own.start_s, own.departure_s)]
    for number, (before, after) in enumerate(pairwise(times), start=1):
        if after < before - _SLACK_S:
            key = ("arrival_s", "start_s", "departure_s")[number % 3]
            yield f"visits[{number // 3}].{key}: it is earlier than the time before it."
    if any(rest.end_s < rest.start_s for rest in route.breaks):
        yield "breaks: one ends before it starts."
    if any(not 0 <= route.visit_index_of(rest) <= len(route.legs) for rest in route.breaks):
        yield "breaks: one is at a visit or on a leg that the route lacks."


def _faults_of_visit(visit: Visit, kinds: dict[str, str]) -> Iterator[str]:
    is_listed = visit.kind in ("stop", "depot")
    if visit.kind not in VISIT_KINDS:
        yield f".kind: {visit.kind!r} is none of {', '.join(VISIT_KINDS)}."
    elif is_listed and kinds.get(visit.id) != visit.kind:
        yield f".id: the stops have no {visit.kind} {visit.id!r}."
    elif (visit.lat is None, visit.lon is None) != (is_listed, is_listed):
        yield ": only a point on the road has lat and lon, and it needs both."
    if any(kinds.get(name) != "stop" for name in visit.undelivered or ()):
        yield ".undelivered: not all of them are stops."
    if (visit.arrival_p05_s is None) != (visit.arrival_p95_s is None):
        yield ": arrival_p05_s and arrival_p95_s come together."
