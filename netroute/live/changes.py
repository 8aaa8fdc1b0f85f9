"""What re-planning changed, for the dispatcher to pass on."""

from netroute.common.clock import format_clock
from netroute.planning.records import Change, Route

# An arrival that moves by less than this is not reported as a change.
_NOTABLE_S = 120.0


def changes_between(
    old: list[Route], new: list[Route], left_out: dict[str, str], known: set[str]
) -> list[Change]:
    """List the stops whose vehicle, order or arrival differs between the old and the new routes.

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


def lines_by_driver(changes: list[Change]) -> dict[str, list[str]]:
    """Word the changes as short instructions, grouped by the vehicle that they concern."""
    lines: dict[str, list[str]] = {}
    for change in changes:
        name, kind, vehicle, before = change.id, change.change, change.vehicle, change.old_vehicle
        if before and before != vehicle:
            lines.setdefault(before, []).append(
                f"drop {name}: {f'to {vehicle}' if vehicle else kind}"
            )
        if vehicle:
            at = format_clock(change.arrival_s or 0.0)
            was = f", was {format_clock(change.old_arrival_s or 0.0)}" if before else ""
            verb = {"added": "add", "moved": f"take over from {before}", "reordered": "new order:"}
            lines.setdefault(vehicle, []).append(
                f"{verb.get(kind, 'new time:')} {name} at {at}{was}"
            )
    return lines
