"""Writes and reads plan.json."""

import json
import math
import os
from contextlib import suppress
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from netroute.common.errors import InputError
from netroute.common.files import check_format
from netroute.inputs.cells import text_of
from netroute.inputs.fleet import fleet_from_json, fleet_to_json
from netroute.inputs.stop_columns import columns_after
from netroute.inputs.stops import stop_frame
from netroute.inputs.table import header_key
from netroute.planning.records import (
    Break,
    Change,
    Leg,
    MapReference,
    PlanRecord,
    PlanSettings,
    Replanning,
    Route,
    SearchReport,
    Visit,
)
from netroute.planning.tables import summarise
from netroute.solver import SearchSettings
from netroute.traffic.settings import traffic_from_json, traffic_to_json

FORMAT = "netroute-plan"
VERSION = 2  # Version 1 lacks `on_time`, the RULE_COLUMNS, and the traffic's newer settings.
# The record fields that have another key in the file.
_STORED_NAMES = {"citywide_sd_s": "shared_sd_s"}


def plan_json(plan: PlanRecord, folder: Path | None = None) -> str:
    """Return the text of plan.json. With its `folder`, it also has the map's relative path."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "summary": summarise(plan),
        "routes": [_record_to_json(route) for route in plan.routes],
        "unserved": [{"id": name, "reason": reason} for name, reason in plan.unserved.items()],
        "stops": [
            {column: _json_value(cell) for column, cell in row.items()}
            for row in plan.stops.to_dict("records")
        ],
        **_settings_to_json(plan.settings),
    }
    if folder and "file" in (document["map"] or {}):
        with suppress(ValueError):  # On Windows, there is no way to another drive.
            relative = os.path.relpath(document["map"]["file"], folder.resolve())
            document["map"]["relative_file"] = Path(relative).as_posix()
    return json.dumps(document, allow_nan=False, default=_json_value) + "\n"


def _settings_to_json(settings: PlanSettings) -> dict[str, Any]:
    report, map_reference = settings.search, settings.map
    search = asdict(report.settings) if report.settings else {}
    search |= {"interrupted": report.interrupted} | (
        {"proof": report.proof} if report.proof else {}
    )
    return {
        "fleet": fleet_to_json(settings.fleet),
        "traffic": settings.traffic and traffic_to_json(settings.traffic),
        "paths": settings.paths,
        "map": map_reference and map_reference.source | {"fingerprint": map_reference.fingerprint},
        "search": search,
        "note": settings.note,
        "cancelled": settings.cancelled,
        "replanning": settings.replanning and asdict(settings.replanning),
        **({"vroom": settings.vroom} if settings.vroom else {}),
    }


def _record_to_json(record: Any) -> dict[str, Any]:
    """Make a record's JSON object. Fields that are None are left out, except `distance_m`."""
    document = {}
    for field in fields(record):
        value = getattr(record, field.name)
        if isinstance(value, list) and value and is_dataclass(value[0]):
            value = [_record_to_json(item) for item in value]
        if value is not None or field.name == "distance_m":
            document[_STORED_NAMES.get(field.name, field.name)] = value
    return document


def _json_value(value: Any) -> Any:
    """Convert a cell of the user's table to a value that JSON can hold."""
    if hasattr(value, "item") and pd.api.types.is_scalar(value):
        value = value.item()
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return text_of(value) or None


def read_plan(path: Path) -> PlanRecord:
    """Read a plan.json. Raise `InputError` if it is damaged or has another format."""
    try:
        document = json.loads(path.read_bytes())
        check_format(document, FORMAT, VERSION, path)
        if "file" in (document["map"] or {}):
            _find_moved_map(document["map"], path.resolve().parent)
        stops = pd.DataFrame(document["stops"])
        notes = columns_after(document["version"])  # Then, such columns were the user's own.
        stops = stops.rename(columns=lambda c: f"stop_{c}" if header_key(c) in notes else c)
        return PlanRecord(
            [_route_from_json(route) for route in document["routes"]],
            {entry["id"]: entry["reason"] for entry in document["unserved"]},
            stop_frame(stops, need_positions=False),
            _settings_from_json(document),
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a whole netroute plan ({error!r}).") from error


def _find_moved_map(source: dict[str, Any], folder: Path) -> None:
    """Point a stored map reference at the map's new place, if it moved with the plan's folder."""
    name, relative = PureWindowsPath(source["file"]).name, source.pop("relative_file", None)
    guesses = [folder / relative] if relative else [folder / name, folder.parent / name]
    found = next((file for file in guesses if file.is_file()), None)
    if found and not Path(source["file"]).is_file():
        source["file"] = str(found.resolve())


def _route_from_json(stored: dict[str, Any]) -> Route:
    kinds = {"visits": Visit, "legs": Leg, "breaks": Break}
    parts: dict[str, Any] = {
        key: [kind(**_with_field_names(entry)) for entry in stored[key]]
        for key, kind in kinds.items()
    }
    return Route(**stored | parts)


def _with_field_names(entry: dict[str, Any]) -> dict[str, Any]:
    """Rename the keys of a stored object to the record's field names."""
    fields = {stored: name for name, stored in _STORED_NAMES.items()}
    return {fields.get(key, key): value for key, value in entry.items()}


def _settings_from_json(document: dict[str, Any]) -> PlanSettings:
    search, map_reference, replanning = (document[key] for key in ("search", "map", "replanning"))
    interrupted, proof = search.pop("interrupted"), search.pop("proof", {})
    if map_reference:
        fingerprint = map_reference.pop("fingerprint")
        map_reference = MapReference(map_reference, fingerprint)
    if replanning:
        changes = [Change(**change) for change in replanning.pop("changes")]
        replanning = Replanning(**replanning, changes=changes)
    return PlanSettings(
        fleet=fleet_from_json(document["fleet"]),
        traffic=document["traffic"] and traffic_from_json(document["traffic"]),
        paths=document["paths"],
        map=map_reference,
        search=SearchReport(
            settings=SearchSettings(**search) if search else None,
            interrupted=interrupted,
            proof=proof,
        ),
        note=document["note"],
        cancelled=document["cancelled"],
        replanning=replanning,
        vroom=document.get("vroom"),
    )
