"""Reads a VROOM problem and checks it. What netroute cannot honour is refused by name."""

import json
import math
import os
import re
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from netroute.common.errors import InputError, some_of, warn
from netroute.common.files import FilePath, existing_file
from netroute.inputs.formats.encoding import read_text
from netroute.inputs.table import raise_all

Item = dict[str, Any]  # A task or a vehicle, with VROOM's keys.
Check = tuple[Callable[[Any], bool], str]  # A test of a value, and what it asks for.

_MOST_BYTES = 500 * 10**6


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)


def _is_amount(value: Any) -> bool:
    return _is_number(value) and value >= 0


def _list_of(test: Callable[[Any], bool]) -> Callable[[Any], bool]:
    return lambda value: isinstance(value, list) and all(map(test, value))


def _is_window(value: Any) -> bool:
    return _list_of(_is_amount)(value) and len(value) == 2 and value[0] <= value[1]


def _is_position(value: Any) -> bool:
    is_pair = _list_of(_is_number)(value) and len(value) == 2
    return is_pair and abs(value[0]) <= 180 and abs(value[1]) <= 90


def _is_object_of_objects(value: Any) -> bool:
    return isinstance(value, dict) and all(isinstance(inner, dict) for inner in value.values())


_WHOLE: Check = (lambda value: type(value) is int and value >= 0, "a whole number, 0 or more")
_AMOUNT: Check = (_is_amount, "a number, 0 or more")
_AMOUNTS: Check = (_list_of(_is_amount), "a list of numbers, 0 or more")
_TEXT: Check = (lambda value: isinstance(value, str), "text")
_OBJECT: Check = (lambda value: isinstance(value, dict), "an object")
_OBJECTS: Check = (_list_of(_OBJECT[0]), "a list of objects")
_POSITION: Check = (_is_position, "[lon, lat]")
_NAMED = {"id": _WHOLE, "description": _TEXT}
_TIMED = {"service": _AMOUNT, "time_windows": (_list_of(_is_window), "a list of [start, end]")}
_STEP = _NAMED | _TIMED | {"location": _POSITION, "location_index": _WHOLE, "setup": _AMOUNT}
_ORDER = {"amount": _AMOUNTS, "skills": _AMOUNTS, "priority": _AMOUNT}
# The keys that each kind of object may have.
_KEYS: dict[str, dict[str, Check]] = {
    "problem": {
        **dict.fromkeys(("jobs", "shipments", "vehicles"), _OBJECTS),
        "matrices": (_is_object_of_objects, "an object for each profile"),
        "matrix": (lambda value: isinstance(value, list), "a list of rows"),
        "options": _OBJECT,  # vroom-express's. None of them changes the problem.
    },
    "job": _STEP | _ORDER | {"delivery": _AMOUNTS, "pickup": _AMOUNTS},
    "shipment": _ORDER | {"pickup": _OBJECT, "delivery": _OBJECT},
    "pickup": _STEP,
    "delivery": _STEP,
    "break": _NAMED | _TIMED,
    "costs": dict.fromkeys(("fixed", "per_hour", "per_km"), _AMOUNT),
    "vehicle": _NAMED | {
        "profile": _TEXT, "type": _TEXT, "start": _POSITION, "end": _POSITION,
        "start_index": _WHOLE, "end_index": _WHOLE, "capacity": _AMOUNTS, "skills": _AMOUNTS,
        "costs": _OBJECT, "time_window": (_is_window, "[start, end]"), "breaks": _OBJECTS,
        "speed_factor": (lambda value: _is_number(value) and 0 < value <= 5, "above 0, up to 5"),
        "max_tasks": _WHOLE, "max_distance": _AMOUNT,
    },
}  # fmt: skip
_NOT_HONOURED = (
    "setup_per_type",
    "service_per_type",
    "max_load",
    "per_task_hour",
    "max_travel_time",
)


def is_vroom_file(source: object) -> bool:
    """Tell whether the source is a JSON file with a list of vehicles, as no GeoJSON has."""
    if (
        not isinstance(source, str | os.PathLike)
        or not (path := Path(source).expanduser()).is_file()
    ):
        return False
    with existing_file(path, "stop list").open("rb") as stream:
        if not stream.read(200).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n").startswith(b"{"):
            return False
    text = read_text(path, _MOST_BYTES)
    return bool(re.search(r'"(vehicles|jobs|shipments)"\s*:\s*\[', text)) and '"Feature' not in text


def read_document(file: FilePath) -> Item:
    """Return the checked problem. All its faults are reported together."""
    path = existing_file(file, "VROOM problem")
    try:
        document: Item = json.loads(read_text(path, _MOST_BYTES))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid JSON: {error}.") from error
    unknown: set[str] = set()
    raise_all([f"{path}: {fault}" for fault in _faults_in(document, "problem", "", unknown)])
    if unknown:
        warn(f"{path}: these keys are not used: {some_of(sorted(unknown))}.")
    raise_all([f"{path}: {fault}" for fault in _contradictions(document)])
    return document


def _faults_in(item: Item, kind: str, where: str, unknown: set[str]) -> Iterator[str]:
    """Yield the faults of an object and those within it. Keys without a meaning go to `unknown`."""
    keys = _KEYS[kind]
    needed = {"problem": ["vehicles"], "shipment": ["pickup", "delivery"], "costs": []}
    for key in needed.get(kind, ["id"]):
        if item.get(key) in (None, []):
            yield f"{where}{key} is missing."
    for key, value in list(item.items()):
        if value is None or (
            key in _NOT_HONOURED and value in ({}, 0) and key != "max_travel_time"
        ):
            del item[key]
        elif key in _NOT_HONOURED:
            yield f"{where}{key} is a rule that netroute cannot honour."
        elif key not in keys:
            unknown.add(key)
        elif not keys[key][0](value):
            yield f"{where}{key} must be {keys[key][1]}."
        elif keys[key] is _OBJECTS:
            for index, inner in enumerate(value):
                yield from _faults_in(inner, key[:-1], f"{where}{key}[{index}].", unknown)
        elif keys[key] is _OBJECT and key in _KEYS:
            yield from _faults_in(value, key, f"{where}{key}.", unknown)


def _contradictions(document: Item) -> Iterator[str]:
    tasks, vehicles = tasks_of(document), document["vehicles"]
    names = [f"{item.get('type', '')} {item['id']}" for item in tasks]
    seen: set[str] = set()
    for name in names + [f"vehicle {vehicle['id']}" for vehicle in vehicles]:
        if name in seen:
            yield f"{name} is there twice."
        seen.add(name)
    amounts = [task[key] for task in tasks for key in ("delivery", "pickup") if key in task]
    if len({len(amount) for amount in (*amounts, *(v.get("capacity", []) for v in vehicles))}) > 1:
        yield "every capacity, amount, delivery and pickup must have the same length."
    for vehicle in vehicles:
        breaks = vehicle.get("breaks", [])
        if len(breaks) > 1 or any(len(rest.get("time_windows", [])) > 1 for rest in breaks):
            yield f"vehicle {vehicle['id']}: only one of breaks can be kept, with one window."
        if not vehicle.keys() & {"start", "end", "start_index", "end_index"}:
            yield f"vehicle {vehicle['id']} needs a start or an end."


def tasks_of(document: Item) -> list[Item]:
    """List the jobs and the shipments' steps alike, each with its `type` and its amounts.

    A step also has its shipment's skills and priority, and the shipment's number as `shipment`.
    """
    tasks = []
    for job in document.get("jobs", []):
        is_old = "amount" in job and not job.keys() & {"delivery", "pickup"}
        tasks.append(job | {"type": "job"} | ({"delivery": job["amount"]} if is_old else {}))
    for number, shipment in enumerate(document.get("shipments", []), 1):
        shared = {key: shipment[key] for key in ("skills", "priority") if key in shipment}
        for kind in ("pickup", "delivery"):
            step = {key: value for key, value in shipment[kind].items() if key in _STEP}
            goods = {kind: shipment["amount"]} if shipment.get("amount") else {}
            tasks.append(step | shared | goods | {"type": kind, "shipment": number})
    return [
        {k: v for k, v in task.items() if v != [] and (k != "shipment" or task["type"] != "job")}
        for task in tasks
    ]
