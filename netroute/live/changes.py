"""What re-planning changed, for the dispatcher to pass on."""

from collections.abc import Collection

from netroute.planning.records import Change, Route

# An arrival that moves by less than this is not reported as a change.
_NOTABLE_S = 120.0


def changes_between(
    old: list[Route],
    new: list[Route],
    left_out: dict[str, str],
    known: set[str],
    relocated: Collection[str] = (),
) -> list[Change]:
    """List the stops whose vehicle, position, order or arrival differs in the new routes.

    `left_out` gives "unserved" or "cancelled" for each stop that is in no new route. The stops in
    `known` were already left out of the old plan, and are not listed again.
    """
    old_visits, new_visits = (
        {v.id: (r.vehicle, v.arrival_s) for r in routes for v in r.stops} for routes in (old, new)
    )
    reordered = {name for route in new for name in _find_reordered_stops(route, old)}
    changes = []
    for name in [*new_visits, *(name for name in left_out if name not in known)]:
        (old_vehicle, old_arrival), (vehicle, arrival) = (
            visits.get(name, (None, None)) for visits in (old_visits, new_visits)
        )
        if arrival is None or old_arrival is None:
            change = left_out.get(name, "added")
        elif vehicle != old_vehicle:
            change = "moved"
        elif name in relocated:
            change = "relocated"
        elif name in reordered or abs(arrival - old_arrival) >= _NOTABLE_S:
            change = "reordered" if name in reordered else "retimed"
        else:
            continue
        changes.append(Change(name, change, old_vehicle, vehicle, old_arrival, arrival))
    return changes


def _find_reordered_stops(route: Route, old: list[Route]) -> list[str]:
    """List the stops whose position has changed among the stops that the vehicle keeps."""
    before = [
        visit.id
        for old_route in old
        if old_route.vehicle == route.vehicle
        for visit in old_route.stops
    ]
    after = [visit.id for visit in route.stops if visit.id in before]
    return [
        a for a, b in zip(after, (name for name in before if name in after), strict=True) if a != b
    ]
