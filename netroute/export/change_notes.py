"""What a re-planning changed, in plain words for each driver."""

from collections import Counter
from collections.abc import Iterator

from netroute.common.clock import format_clock, whole_minutes
from netroute.common.errors import some_of
from netroute.export.wording import counted
from netroute.inputs.address_columns import MATCHED
from netroute.inputs.cells import text_of
from netroute.planning.records import Change, PlanRecord, Replanning, Route

DONE = "Done"
_NAMED = 3  # So many stops are named in one sentence.
_MOST_DRIVERS = 12
_ORDINALS = ("first", "second", "third", "fourth")
_WEIGHTS = {"reordered": 10, "retimed": 1}  # Any other change weighs 100.


def when_planned(replanning: Replanning | None) -> str:
    if replanning is None:
        return ""
    return (
        "Changed before the day"
        if replanning.is_before_day
        else f"Re-planned at {format_clock(replanning.at_s)}"
    )


def describe_changes(plan: PlanRecord) -> list[str]:
    """Return lines on lost stops, on each driver, the weightiest first, and on new addresses."""
    if not (replanning := plan.settings.replanning):
        return []
    weights = Counter[str]()
    for change in replanning.changes:
        weights.update(
            dict.fromkeys(
                filter(None, {change.vehicle, change.old_vehicle}), _WEIGHTS.get(change.change, 100)
            )
        )
    drivers = sorted(
        dict.fromkeys([*replanning.told, *(r.vehicle for r in plan.routes)]),
        key=lambda v: -weights[v],
    )
    lines = [f"{name}: {notes}" for name in drivers if (notes := notes_for(plan, name))]
    if len(lines) > _MOST_DRIVERS:
        lines[_MOST_DRIVERS:] = [
            f"{len(lines) - _MOST_DRIVERS} more drivers have smaller changes, which their sheets "
            "show."
        ]
    lines = [*_of_lost_stops(plan, replanning.changes), *lines]
    return [*lines, *_of_addresses(plan, replanning.changes)] or [
        "Nothing changes for the drivers."
    ]


def _of_lost_stops(plan: PlanRecord, changes: list[Change]) -> list[str]:
    """Give a few lost stops a line each, with the reason, and many one line in all."""
    names, lost = _names_of(plan), [own.id for own in changes if own.change == "unserved"]
    if len(lost) > _NAMED:
        return [f"Cannot be served: {some_of([names[own] for own in lost], 2 * _NAMED)}."]
    return [f"Cannot serve {names[own]}: {plan.unserved[own].removesuffix('.')}." for own in lost]


def _of_addresses(plan: PlanRecord, changes: list[Change]) -> list[str]:
    """Say where new orders' addresses were found, so that a wrong guess shows."""
    if MATCHED not in plan.stops:
        return []
    names, added = _names_of(plan), {own.id for own in changes if own.change == "added"}
    found = [
        f"{names[row['id']]} at {address}"
        for row in plan.stops[plan.stops["id"].isin(added)].to_dict("records")
        if (address := text_of(row[MATCHED]))
    ]
    more = f", and {len(found) - _NAMED} more" if len(found) > _NAMED else ""
    return [f"Found in the map: {'; '.join(found[:_NAMED])}{more}."] if found else []


def notes_for(plan: PlanRecord, vehicle: str) -> str:
    """Return the sentences for one driver, or "" if nothing changes."""
    if not (replanning := plan.settings.replanning):
        return ""
    route = next((route for route in plan.routes if route.vehicle == vehicle), None)
    names = _names_of(plan)
    own = [
        change for change in replanning.changes if vehicle in (change.vehicle, change.old_vehicle)
    ]
    if vehicle in replanning.broken and own:
        takers = Counter(change.vehicle for change in own if change.vehicle not in (None, vehicle))
        handed = ", ".join(f"{name} takes {count}" for name, count in takers.most_common())
        return "Out of service." + f" Of its stops, {handed}." * bool(handed)
    return " ".join([*_of_the_day(replanning, vehicle, route), *_of_stops(vehicle, own, names)])


def _names_of(plan: PlanRecord) -> dict[str, str]:
    return {
        id_: name or id_ for id_, name in zip(plan.stops["id"], plan.stops["name"], strict=True)
    }


def _of_the_day(replanning: Replanning, vehicle: str, route: Route | None) -> Iterator[str]:
    told = replanning.told.get(vehicle)
    if route is None:
        yield from ["No longer needed."] * (told is not None)
    elif told is None and replanning.told:
        yield f"Called in, to leave at {format_clock(route.leave_s)}."
    elif told:
        if abs(route.leave_s - told.leave_s) >= 60:
            yield f"Leave at {format_clock(route.leave_s)}, not {format_clock(told.leave_s)}."
        for number, (depot, *_) in list(enumerate(route.trips))[told.trips :]:
            ordinal = _ORDINALS[number] if number < len(_ORDINALS) else "further"
            yield f"Make a {ordinal} trip, loading at {format_clock(depot.start_s)}."


def _of_stops(vehicle: str, changes: list[Change], names: dict[str, str]) -> Iterator[str]:
    groups: dict[str, list[Change]] = {}
    for change in changes:
        groups.setdefault(_phrase(vehicle, change), []).append(change)
    retimed, reordered = groups.pop("retimed", []), groups.pop("reordered", [])
    for phrase, own in groups.items():
        at = (f" at {format_clock(c.arrival_s or 0)}" * (c.vehicle == vehicle) for c in own)
        listed = dict.fromkeys(
            names[change.id] + time for change, time in zip(own, at, strict=True)
        )
        yield phrase.format(some_of(list(listed), _NAMED))
    if reordered:
        yield f"The stops come in another sequence, from {names[reordered[0].id]} on."
    if shifts := [(own.arrival_s or 0) - (own.old_arrival_s or 0) for own in retimed]:
        most = max(shifts, key=abs)
        way = "later" if most > 0 else "earlier"
        yield f"{counted(len(shifts), 'stop')} up to {whole_minutes(abs(most))} min {way}."


def _phrase(vehicle: str, change: Change) -> str:
    """Return a sentence with a place for names, or the kind of a change that has none."""
    if change.change == "moved":
        is_gain = change.vehicle == vehicle
        other = (
            str(change.old_vehicle if is_gain else change.vehicle)
            .replace("{", "{{")
            .replace("}", "}}")
        )
        return f"Take over {{}} from {other}." if is_gain else f"{other} takes {{}}."
    phrases = {
        "added": "Add {}.",
        "cancelled": "Cancelled: {}.",
        "unserved": "Drop {}.",
        "relocated": "At another place: {}.",
    }
    return phrases.get(change.change, change.change)


def marks_of(plan: PlanRecord) -> dict[str, str]:
    """Return by stop id a word for what is done, new or handed over."""
    if not (replanning := plan.settings.replanning):
        return {}
    marks = {own.id: "New" for own in replanning.changes if own.change == "added"}
    marks |= {
        own.id: f"From {own.old_vehicle}" for own in replanning.changes if own.change == "moved"
    }
    visits = (visit for route in plan.routes for visit in route.stops)
    return marks | {visit.id: DONE for visit in visits if visit.start_s < replanning.at_s}
