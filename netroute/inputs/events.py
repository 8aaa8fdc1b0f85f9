"""Events: what happens to orders, vehicles and roads, and what a dispatcher decides."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from netroute.common.clock import DAY, to_seconds
from netroute.common.documents import parse_json
from netroute.common.errors import InputError, check_choice, check_positive, closest
from netroute.common.files import FilePath, existing_file
from netroute.common.geo import check_position
from netroute.inputs.cells import amount_of, text_of
from netroute.inputs.formats.encoding import read_text
from netroute.inputs.table import header_key, raise_all

EventSource: TypeAlias = "FilePath | Sequence[Mapping[str, Any] | Event] | None"

# The required and the optional keys of each type. An order takes the stop list's columns instead.
_KEYS = {
    "order": ((), ()),
    "cancel": (("id",), ()),
    "move": (("id", "vehicle"), ("after",)),
    "lock": (("vehicle",), ()),
    "unlock": (("vehicle",), ()),
    "relocate": (("id", "lat", "lon"), ()),
    "position": (("vehicle", "lat", "lon"), ("served",)),
    "breakdown": (("vehicle",), ()),
    "closure": (("lat", "lon", "radius_m"), ("until",)),
    "slowdown": (("lat", "lon", "radius_m", "speed_factor"), ("until",)),
}
_MOST_BYTES = 10_000_000
LEAST_SPEED_FACTOR = 0.001
_RANGES = {"radius_m": (0.001, 100_000), "speed_factor": (LEAST_SPEED_FACTOR, 1)}


@dataclass(frozen=True)
class Event:
    """One event. Fields that do not apply to its type keep their defaults."""

    type: str  # A key of _KEYS.
    origin: str  # File and number, for messages.
    at: float | None = None  # When it happens, in seconds from midnight.
    id: str = ""  # The stop to cancel, move or relocate.
    vehicle: str = ""
    after: str | None = None  # The stop or the depot that a moved stop is to follow.
    position: tuple[float, float] = (0.0, 0.0)  # (lon, lat)
    served: list[str] | None = None  # The ids of the stops that the vehicle has served.
    radius_m: float = 0.0  # Of a closure or a slowdown, around `position`.
    until: float | None = None  # When a closure or a slowdown ends.
    speed_factor: float = 0.0  # The factor on speeds in a slowdown.
    cells: dict[str, Any] = field(default_factory=dict)  # An order's row of the stop list.


def read_events(source: EventSource) -> list[Event]:
    """Read and check events from a JSON file or a list. All bad events are reported at once."""
    label, entries = "The events", source or []
    if isinstance(source, str | os.PathLike):
        label, entries = str(source), _read_json(source)
    if isinstance(entries, Mapping):
        entries = [entries]
    if not isinstance(entries, list | tuple):
        raise InputError(f"{label} must be a list of objects that each have a type.")
    events, faults = [], []
    for number, entry in enumerate(entries, start=1):
        try:
            events.append(_parse_event(entry, f"{label}, event {number}"))
        except InputError as error:
            faults.append(f"{label}, event {number}: {error}")
    raise_all(faults)
    return events


def flag_events(moves: list[str], locks: list[str], unlocks: list[str]) -> list[Event]:
    """Make the events of the flags --move, --lock and --unlock."""
    events = [Event("unlock", f"--unlock {name}", vehicle=name) for name in unlocks]
    for text in moves:
        name, _, vehicle = map(str.strip, text.rpartition("="))
        if not (name and vehicle):
            raise InputError(f"--move takes ID=VEHICLE, not {text!r}.")
        events.append(Event("move", f"--move {text}", id=name, vehicle=vehicle))
    return events + [Event("lock", f"--lock {name}", vehicle=name) for name in locks]


def _read_json(source: FilePath) -> Any:
    path = existing_file(source, "events file")
    if path.stat().st_size > _MOST_BYTES:
        raise InputError(f"{path} is too large for an events file.")
    return parse_json(read_text(path, _MOST_BYTES), path)


def _parse_event(entry: object, origin: str) -> Event:
    """Check one entry, and convert it to an `Event`."""
    if isinstance(entry, Event):
        return entry
    if not isinstance(entry, Mapping):
        raise InputError(f"{entry!r} is not an object with a type.")
    given = {_normalise_key(key): value for key, value in entry.items() if value is not None}
    kind = text_of(given.pop("type", "")).lower()
    check_choice("type", kind, _KEYS)
    at = _parse_time(given.pop("at")) if "at" in given else None
    if kind == "order":
        return Event(kind, origin, at, cells=given)
    _check_keys(kind, given)
    return Event(kind, origin, at, **_parse_fields(given))


def _normalise_key(key: object) -> str:
    """Normalise the spelling of an event's key. Other keys, an order's columns, stay as typed."""
    event_keys = {
        "type",
        "at",
        *(name for keys in _KEYS.values() for names in keys for name in names),
    }
    return header_key(key) if header_key(key) in event_keys else str(key)


def _parse_time(value: Any) -> float:
    """Convert a time of day to seconds. Refuses a small number, which may be meant as an hour."""
    if isinstance(value, int | float) and 0 < value < 48:
        raise InputError(f'{value} may be an hour or seconds from midnight. Write it like "15:00".')
    if (seconds := to_seconds(value)) > 10 * DAY:
        raise InputError(f'{value} is not a time of day. Write it like "15:00".')
    return seconds


def _check_keys(kind: str, given: Mapping[str, Any]) -> None:
    """Raise if the event has a key that its type does not take, or lacks a required one."""
    needed, optional = _KEYS[kind]
    for key in given.keys() - {*needed, *optional}:
        guess = closest(str(key), (*needed, *optional))
        raise InputError(f"a {kind} has no {key!r}.{f' Did you mean {guess!r}?' if guess else ''}")
    if missing := [key for key in needed if key not in given]:
        raise InputError(f"a {kind} needs {' and '.join(missing)}.")


def _parse_fields(given: Mapping[str, Any]) -> dict[str, Any]:
    """Check an event's values, and convert them to fields of `Event`."""
    fields: dict[str, Any] = {
        key: _parse_name(key, given[key]) for key in ("id", "vehicle", "after") if key in given
    }
    if "lat" in given:
        fields["position"] = check_position("Its place", (given["lat"], given["lon"]))[::-1]
    if "until" in given:
        fields["until"] = _parse_time(given["until"])
    if "served" in given:
        if not isinstance(given["served"], list | tuple):
            raise InputError("served must be a list of the ids that the vehicle has served.")
        fields["served"] = list(
            dict.fromkeys(_parse_name("served", own) for own in given["served"])
        )
    for key in _RANGES.keys() & given.keys():
        fields[key], (least, most) = amount_of(given[key], "."), _RANGES[key]
        check_positive(key, fields[key])
        if not least <= fields[key] <= most:
            raise InputError(f"{key} may be from {least} to at most {most:,}, not {given[key]}.")
    return fields


def _parse_name(key: str, value: Any) -> str:
    if isinstance(value, bool | list | tuple | Mapping) or not text_of(value):
        raise InputError(f"{key} must be a name, not {value!r}.")
    return text_of(value)
