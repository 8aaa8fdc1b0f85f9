"""Writes and reads plan.json."""

import json
import math
from contextlib import suppress
from dataclasses import asdict, fields, is_dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Required, TypedDict, cast

import pandas as pd
from msgspec import Meta, Struct

from netroute.common.documents import convert, naming, parse_json
from netroute.common.errors import InputError
from netroute.common.files import check_format
from netroute.inputs.cells import text_of
from netroute.inputs.edits import Edit
from netroute.inputs.fleet import StoredFleet, fleet_from_json, fleet_to_json
from netroute.inputs.formats.encoding import read_text
from netroute.inputs.stop_columns import COLUMNS, columns_after
from netroute.inputs.stops import stop_frame, unit_columns
from netroute.inputs.table import header_key, raise_all
from netroute.inputs.vroom.tables import VroomNames
from netroute.planning.emissions import co2_by_leg
from netroute.planning.map_path import find_map, stored_path
from netroute.planning.plan_checks import contradictions
from netroute.planning.records import (
    MapReference,
    PlanRecord,
    PlanSettings,
    Replanning,
    Route,
    SearchReport,
    Violation,
)
from netroute.planning.tables import summarise
from netroute.solver import SearchSettings
from netroute.traffic.settings import traffic_from_json, traffic_to_json

FORMAT = "netroute-plan"
# Version 1 lacks `on_time`, the rules' columns, and the traffic's delays and what it has learnt.
# Versions 1 and 2 lack the date, the map's `within` and `edits`, speeds by road, fuels, exemptions
# and netroute's version, lateness, overtime and each break's place, and have the map's absolute
# path.
VERSION = 3
# The record fields that have another key in the file.
_STORED_NAMES = {"citywide_sd_s": "shared_sd_s"}


def plan_json(plan: PlanRecord, folder: Path | None = None) -> str:
    """Return the text of plan.json. The map's path starts from `folder`, or else from here."""
    document = {
        "format": FORMAT,
        "version": VERSION,
        "summary": summarise(plan),
        "routes": [_route_to_json(route, plan) for route in plan.routes],
        "unserved": [{"id": name, "reason": reason} for name, reason in plan.unserved.items()],
        "stops": [
            {column: _json_value(cell) for column, cell in row.items()}
            for row in plan.stops.to_dict("records")
        ],
        **_settings_to_json(plan.settings, folder),
    }
    if "file" in (source := document["map"] or {}):
        source["file"] = stored_path(source["file"], folder, source["fingerprint"])
    return json.dumps(document, allow_nan=False, default=_json_value) + "\n"


def _settings_to_json(settings: PlanSettings, folder: Path | None) -> dict[str, Any]:
    report, map_reference = settings.search, settings.map
    search = asdict(report.settings) if report.settings else {}
    search["interrupted"] = report.interrupted
    search |= {key: own for key in ("proof", "advice") if (own := getattr(report, key))}
    speeds = settings.traffic and settings.traffic.speeds
    speeds_path = (
        stored_path(str(speeds.file), folder, speeds.digest) if speeds and speeds.file else None
    )
    return {
        **({"netroute": settings.made_with} if settings.made_with else {}),
        "fleet": fleet_to_json(settings.fleet),
        "traffic": settings.traffic and traffic_to_json(settings.traffic, speeds_path),
        "paths": settings.paths,
        "map": map_reference and map_reference.source | {"fingerprint": map_reference.fingerprint},
        "search": search,
        "note": settings.note,
        "cancelled": settings.cancelled,
        "replanning": settings.replanning and asdict(settings.replanning),
        **({"violations": list(map(asdict, settings.violations))} if settings.violations else {}),
        **({"vroom": settings.vroom} if settings.vroom else {}),
    }


def _route_to_json(route: Route, plan: PlanRecord) -> dict[str, Any]:
    document = _record_to_json(route)
    for leg, kilograms in zip(
        document["legs"], co2_by_leg(route, plan.settings.fleet), strict=True
    ):
        leg["co2_kg"] = kilograms
    for visit in (visit for visit in document["visits"] if "order" in visit):
        amounts = plan.stops[["demand", "pickup", *unit_columns(plan.stops)]]
        visit |= amounts[plan.stops["id"] == visit["id"]].iloc[0].to_dict()
    return document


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


class _Unserved(TypedDict):
    id: str
    reason: str


class _Map(TypedDict, total=False):
    fingerprint: Required[str]
    file: str
    relative_file: str
    within: str
    place: str
    area: str
    graph: bool
    edits: list[list[Edit]]  # The rows of each table of edits, in order.


class _Search(TypedDict, total=False):
    """The other keys are those of `SearchSettings`."""

    interrupted: Required[bool]
    proof: dict[str, float | bool]
    advice: str


class _Document(Struct):
    """The shape of plan.json. The summary is computed again."""

    routes: list[Route]
    unserved: list[_Unserved]
    stops: Annotated[list[dict[str, str | int | float | bool | None]], Meta(min_length=1)]
    fleet: StoredFleet
    traffic: dict[str, Any] | None
    paths: Literal["robust", "fastest"] | None
    map: _Map | None
    search: dict[str, Any]
    note: str
    cancelled: list[str]
    replanning: Replanning | None
    vroom: VroomNames | None = None
    netroute: str | None = None
    violations: list[Violation] | None = None


def read_plan(path: Path) -> PlanRecord:
    """Read a plan.json. Raise `InputError` if it is damaged or has another format."""
    stored = parse_json(read_text(path), path)
    check_format(stored, FORMAT, VERSION, path)
    _restore_field_names(stored)
    with naming(f"{path} is not a whole netroute plan"):
        document = convert(stored, _Document)
        plan = PlanRecord(
            document.routes,
            {entry["id"]: entry["reason"] for entry in document.unserved},
            _stops_of(document, stored["version"]),
            _settings_of(document, path.resolve().parent),
        )
        raise_all(list(contradictions(plan)))
    return plan


def _restore_field_names(stored: dict[str, Any]) -> None:
    with suppress(LookupError, TypeError, AttributeError):  # The check of the shape says why.
        for leg in (leg for route in stored["routes"] for leg in route["legs"]):
            leg |= {name: leg.pop(key) for name, key in _STORED_NAMES.items() if key in leg}


def _stops_of(document: _Document, version: int) -> pd.DataFrame:
    stops, notes = pd.DataFrame(document.stops), columns_after(version)
    if missing := [name for name in COLUMNS if name not in stops]:
        raise InputError(f"stops: they have no {missing[0]!r}.")
    # In an earlier version, a column with the name of a later one was the user's own.
    stops = stops.rename(columns=lambda c: f"stop_{c}" if header_key(c) in notes else c)
    ordered = stops[[*COLUMNS, *stops.columns.drop(list(COLUMNS))]]
    return stop_frame(ordered, need_positions=False)


def _settings_of(document: _Document, folder: Path) -> PlanSettings:

    def find_speeds(file: str, digest: str) -> Path:
        return Path(find_map(file, None, folder, digest))

    with naming("fleet"):
        fleet = fleet_from_json(document.fleet)
    return PlanSettings(
        fleet=fleet,
        traffic=None
        if document.traffic is None
        else traffic_from_json(document.traffic, find_speeds),
        paths=document.paths,
        map=None if document.map is None else _map_of(document.map, folder),
        search=_search_of(document.search),
        note=document.note,
        cancelled=document.cancelled,
        replanning=document.replanning,
        violations=document.violations or [],
        vroom=cast(dict[str, Any] | None, document.vroom),
        made_with=document.netroute,
    )


def _map_of(stored: _Map, folder: Path) -> MapReference:
    source: dict[str, Any] = dict(stored)
    fingerprint, relative = source.pop("fingerprint"), source.pop("relative_file", None)
    if "file" in source:
        source["file"] = find_map(source["file"], relative, folder, fingerprint)
    return MapReference(source, fingerprint)


def _search_of(stored: dict[str, Any]) -> SearchReport:
    report = convert(stored, _Search, "search")
    options = {key: value for key, value in stored.items() if key not in report}
    return SearchReport(
        settings=convert(options, SearchSettings, "search") if options else None,
        interrupted=report["interrupted"],
        proof=report.get("proof", {}),
        advice=report.get("advice"),
    )
