"""What re-planning changed, for the dispatcher to pass on."""

from netroute.common.clock import format_clock
from netroute.planning.records import Change, Route

# An arrival that moves by less is not worth a call.
_NOTABLE_S = 120.0


def changes_between(
    old: list[Route], new: list[Route], left_out: dict[str, str], known: set[str]
) -> list[Change]:
    """`left_out` says of each stop that is in no new route whether it is unserved or cancelled.

    `known` are those that were left out in the same way before.
    """
    was, now = (
        {v.id: (r.vehicle, v.arrival_s) for r in routes for v in r.stops} for routes in (old, new)
    )
    resequenced = {name for route in new for name in _resequenced(route, old)}
    changes = []
    for name in [*now, *(name for name in left_out if name not in known)]:
        (old_vehicle, old_arrival), (vehicle, arrival) = (
            own.get(name, (None, None)) for own in (was, now)
        )
        if arrival is None or old_arrival is None:
            change = left_out.get(name, "added")
        elif vehicle != old_vehicle:
            change = "moved"
        elif name in resequenced or abs(arrival - old_arrival) >= _NOTABLE_S:
            change = "reordered" if name in resequenced else "retimed"
        else:
            continue
        changes.append(Change(name, change, old_vehicle, vehicle, old_arrival, arrival))
    return changes


def _resequenced(route: Route, old: list[Route]) -> list[str]:
    """Its stops that have another place among those that it keeps."""
    before = [visit.id for one in old if one.vehicle == route.vehicle for visit in one.stops]
    after = [visit.id for visit in route.stops if visit.id in before]
    return [
        a for a, b in zip(after, (name for name in before if name in after), strict=True) if a != b
    ]


def lines_by_driver(changes: list[Change]) -> dict[str, list[str]]:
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
