"""What the map's script draws. Positions here are [lat, lon], as Leaflet takes them."""

from typing import Any

import numpy as np
import shapely

from netroute.common.arrays import Floats
from netroute.common.clock import format_clock, format_duration
from netroute.inputs.stops import positions_of, unit_columns
from netroute.network.roads import Roads
from netroute.network.tags import ROAD_CLASSES
from netroute.planning.plan import Plan
from netroute.planning.route import Route, Visit
from netroute.traffic.settings import traffic_from_json

_STEPS_PER_DEGREE = 100_000  # About a metre.
_ROAD_MARGIN_DEGREES = 0.05
# Roads are drawn in four weights. These classes are the last of the first three.
_WEIGHT_ENDS = [ROAD_CLASSES.index(name) for name in ("trunk", "tertiary", "living_street")]

Stop = dict[str, Any]


def map_data(plan: Plan) -> dict[str, Any]:
    stops = {row["id"]: row for row in plan.stops.to_dict("records")}
    summary, amounts = plan.summary, ["demand", "pickup", *unit_columns(plan.stops)]
    in_use = plan.stops[~plan.stops["id"].isin(plan.unserved)]
    totals = _totals(summary["served"], summary["travel_s"], summary["distance_m"])
    if summary["travel_p95_s"]:
        totals += f", {format_duration(summary['travel_p95_s'])} at the 95th percentile"
    return {
        "title": _counted(summary["vehicles"], "vehicle"),
        "totals": totals,
        "traffic": summary["traffic"],
        "note": plan.settings["note"],
        "fromOsm": bool(plan.settings["map"] or plan.network),
        "depots": [_place(stop) for stop in stops.values() if stop["type"] == "depot"],
        "zones": _zones(plan.settings["traffic"]),
        "routes": [_route(route, stops, amounts) for route in plan.routes],
        "unserved": [_place(stops[name]) | {"reason": why} for name, why in plan.unserved.items()],
        "roads": _roads(plan.network.roads, positions_of(in_use)) if plan.network else [],
    }


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"


def _totals(stops: int, travel_s: float, distance_m: float | None) -> str:
    distance = [] if distance_m is None else [f"{distance_m / 1000:.1f} km"]
    return " · ".join([_counted(stops, "stop"), *distance, f"{format_duration(travel_s)} driving"])


def _place(stop: Stop) -> Stop:
    return {"id": stop["id"], "name": stop["name"], "at": [stop["lat"], stop["lon"]]}


def _zones(traffic: dict[str, Any] | None) -> list[dict[str, Any]]:
    return [
        {"label": f"{zone.name or 'Zone'}: closed {zone.closed}", "area": zone.to_json()["area"]}
        for zone in (traffic_from_json(traffic).zones_today if traffic else [])
    ]


def _route(route: Route, stops: dict[str, Stop], amounts: list[str]) -> dict[str, Any]:
    lines = [leg.geometry for leg in route.legs if leg.geometry]
    straight = [[stops[visit.id]["lon"], stops[visit.id]["lat"]] for visit in route.visits]
    rests = (f", break {_span(pause.start_s, pause.end_s)}" for pause in route.breaks)
    return {
        "vehicle": route.vehicle,
        "hours": _span(route.leave_s, route.finish_s) + "".join(rests),
        "totals": _totals(len(route.stops), route.travel_s, route.distance_m),
        "line": _encoded(np.vstack(lines or [straight])),
        "onRoads": bool(lines),
        "stops": [
            _visit(visit, stops[visit.id], amounts)
            | {"snap": leg.geometry and leg.geometry[-1][::-1]}
            for visit, leg in zip(route.visits[1:], route.legs, strict=True)
            if visit.kind == "stop"
        ],
    }


def _span(start: float, end: float) -> str:
    return f"{format_clock(start)}\N{EN DASH}{format_clock(end)}"


def _arrival_range(visit: Visit) -> str:
    if visit.arrival_p05_s is None or visit.arrival_p95_s is None:
        return ""
    return f" ({_span(visit.arrival_p05_s, visit.arrival_p95_s)} on 9 days of 10)"


def _visit(visit: Visit, stop: Stop, amounts: list[str]) -> Stop:
    window = f"{stop['earliest'] or 'any time'} to {stop['latest'] or 'any time'}"
    facts = {
        "Arrives": format_clock(visit.arrival_s) + _arrival_range(visit),
        "Service": _span(visit.start_s, visit.start_s + 60 * stop["service"]),
        "Window": stop["windows"] or (window if stop["earliest"] or stop["latest"] else "any time"),
        **{
            name.capitalize().replace("_", " "): f"{stop[name]:g}" for name in amounts if stop[name]
        },
    }
    return _place(stop) | {"time": format_clock(visit.start_s), "facts": facts}


def _roads(roads: Roads, around: Floats) -> list[list[list[int]]]:
    """The lines of each weight, from the heaviest, in and around the area of the stops."""
    lines = shapely.simplify(roads.lines(roads.streets), 2 / _STEPS_PER_DEGREE)
    area = shapely.multipoints(around).envelope
    near = shapely.dwithin(shapely.envelope(lines), area, _ROAD_MARGIN_DEGREES)
    weights = np.searchsorted(_WEIGHT_ENDS, roads.edges.road_class[roads.streets])
    return [
        [_encoded(shapely.get_coordinates(line)) for line in lines[near & (weights == weight)]]
        for weight in range(len(_WEIGHT_ENDS) + 1)
    ]


def _encoded(points: Floats) -> list[int]:
    """(lon, lat) rows as whole steps, lat first, each from the point before: a quarter the size."""
    steps = np.round(points[:, ::-1] * _STEPS_PER_DEGREE).astype(np.int64)
    return list(np.diff(steps, axis=0, prepend=0).ravel().tolist())
