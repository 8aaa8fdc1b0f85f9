"""Reads a VROOM problem and checks it. What netroute cannot honour is refused by name."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from netroute.common.documents import convert, parse_json
from netroute.common.errors import InputError, some_of, warn
from netroute.common.files import FilePath, existing_file
from netroute.inputs.formats.encoding import read_text
from netroute.inputs.table import raise_all
from netroute.inputs.vroom.shapes import INNER, Problem, Step

Item = dict[str, Any]  # A task or a vehicle, with VROOM's keys.

_MOST_BYTES = 500 * 10**6
_NOT_HONOURED = ("setup_per_type", "service_per_type", "max_load", "per_task_hour")
_GEOJSON_TYPE = re.compile(r'"type"\s*:\s*"FeatureCollection"')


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
    return bool(
        re.search(r'"(vehicles|jobs|shipments)"\s*:\s*\[', text)
    ) and not _GEOJSON_TYPE.search(text)


def read_document(file: FilePath) -> Item:
    """Return the checked problem. All its faults are reported together."""
    path = existing_file(file, "VROOM problem")
    document: Item = parse_json(read_text(path, _MOST_BYTES), path)
    unknown: set[str] = set()
    raise_all([f"{path}: {fault}" for fault in _faults_in(document, Problem, "", unknown)])
    if unknown:
        warn(f"{path}: these keys are not used: {some_of(sorted(unknown))}.")
    raise_all([f"{path}: {fault}" for fault in _contradictions(document)])
    return document


def _faults_in(item: Item, shape: Any, where: str, unknown: set[str]) -> Iterator[str]:
    """Yield the faults of an object and those within it. Keys without a meaning go to `unknown`."""
    for key, value in list(item.items()):
        if value is None or (key in _NOT_HONOURED and value in ({}, 0)):
            del item[key]
        elif key in _NOT_HONOURED:
            yield f"{where}{key} is a rule that netroute cannot honour."
        elif key not in shape.__annotations__:
            unknown.add(key)
    try:
        known = convert(item, shape, where.rstrip("."))
    except InputError as error:
        yield str(error)
        return
    for start, end in (*known.get("time_windows", []), known.get("time_window", (0, 0))):
        if end < start:
            yield f"{where}a time window must be [start, end], not [{start}, {end}]."
    for key in (key for key in INNER if key in known):
        is_list = isinstance(item[key], list)
        for index, inner in enumerate(item[key] if is_list else [item[key]]):
            if isinstance(inner, dict):
                place = f"{where}{key}{f'[{index}]' * is_list}."
                yield from _faults_in(inner, INNER[key], place, unknown)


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
            step = {
                key: value for key, value in shipment[kind].items() if key in Step.__annotations__
            }
            goods = {kind: shipment["amount"]} if shipment.get("amount") else {}
            tasks.append(step | shared | goods | {"type": kind, "shipment": number})
    return [
        {k: v for k, v in task.items() if v != [] and (k != "shipment" or task["type"] != "job")}
        for task in tasks
    ]
