"""plan.json, both ways."""

import json
import math
from dataclasses import asdict
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from netroute.common.errors import InputError
from netroute.common.files import check_format
from netroute.inputs.cells import text_of
from netroute.inputs.stops import stop_frame
from netroute.planning.route import Leg, Pause, Route, Visit

FORMAT = "netroute-plan"
VERSION = 1
_SETTINGS = ("fleet", "traffic", "paths", "map", "search", "note", "cancelled", "replanning")


class Contents(NamedTuple):
    routes: list[Route]
    unserved: dict[str, str]
    stops: pd.DataFrame
    settings: dict[str, Any]


def plan_json(plan: Contents, summary: dict[str, Any]) -> str:
    document = {
        "format": FORMAT,
        "version": VERSION,
        "summary": summary,
        "routes": [asdict(route, dict_factory=_without_unknowns) for route in plan.routes],
        "unserved": [{"id": name, "reason": reason} for name, reason in plan.unserved.items()],
        "stops": [
            {column: _plain(cell) for column, cell in row.items()}
            for row in plan.stops.to_dict("records")
        ],
        **plan.settings,
    }
    return json.dumps(document, allow_nan=False, default=_plain) + "\n"


def _without_unknowns(fields: list[tuple[str, Any]]) -> dict[str, Any]:
    return {name: value for name, value in fields if value is not None or name == "distance_m"}


def _plain(value: Any) -> Any:
    """A cell of the user's as JSON can hold it."""
    if hasattr(value, "item") and pd.api.types.is_scalar(value):
        value = value.item()
    if isinstance(value, str | int) or (isinstance(value, float) and math.isfinite(value)):
        return value
    return text_of(value) or None


def read_plan(path: Path) -> Contents:
    try:
        document = json.loads(path.read_bytes())
        check_format(document, FORMAT, VERSION, path)
        stops = pd.DataFrame(document["stops"])
        return Contents(
            [_route(route) for route in document["routes"]],
            {entry["id"]: entry["reason"] for entry in document["unserved"]},
            stop_frame(stops, need_positions=False),
            {name: document[name] for name in _SETTINGS},
        )
    except InputError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(f"{path} is not a whole netroute plan ({error!r}).") from error


def _route(stored: dict[str, Any]) -> Route:
    kinds = {"visits": Visit, "legs": Leg, "breaks": Pause}
    parts: dict[str, Any] = {key: [kind(**e) for e in stored[key]] for key, kind in kinds.items()}
    return Route(**stored | parts)
