"""What the map's scripts draw. Positions here are [lat, lon], as Leaflet takes them."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from netroute.common.arrays import Floats
from netroute.common.clock import format_clock, format_duration
from netroute.export.change_notes import DONE, describe_changes, marks_of, when_planned
from netroute.export.map_roads import SPEED_SHARES, differences, encode_points, road_layer
from netroute.export.map_scenery import scenery_layer, street_names
from netroute.export.wording import (
    Goods,
    Stop,
    arrival_range,
    break_text,
    chance,
    counted,
    describe_allowances,
    hours,
    lateness,
    span,
    totals,
    window,
)
from netroute.inputs.address_columns import address_columns, address_of, is_vague
from netroute.inputs.stops import other_columns, positions_of
from netroute.network.roads import distances_along
from netroute.planning.records import PlanRecord, Route, Violation, Visit
from netroute.planning.tables import is_at_risk, summarise
from netroute.traffic.zones import Zone

_ADDRESS = "\0address"  # A key of a stop's row that no user's column has.


class MapPlan(NamedTuple):
    """A plan to draw on the map."""

    plan: PlanRecord
    name: str = ""  # The title that tells it from another plan on the map.
    violations: Sequence[Violation] = ()  # Marked at their stops.


def map_data(plans: list[MapPlan]) -> dict[str, Any]:
    """Build the JSON data for plans of one day. The first plan gives the roads and the traffic."""
    plan = plans[0].plan
    traffic, roads = plan.settings.traffic, plan.network.roads if plan.network else None
    around = positions_of(
        plan.stops[~plan.stops["id"].isin([*plan.unserved, *plan.settings.cancelled])]
    )
    return {
        "traffic": f"Times in {plan.settings.traffic_label}",
        "note": plan.settings.note,
        "fromOsm": bool(plan.settings.map or plan.network),
        "depots": [_marker_data(s) for s in plan.stops.to_dict("records") if s["type"] == "depot"],
        "zones": [zone_data(zone) for zone in (traffic.zones_today if traffic else [])],
        "plans": [plan_data(*shown) for shown in plans],
        "roads": road_layer(roads, traffic, around) if roads else [],
        "scenery": scenery_layer(roads.scenery, around) if roads else [],
        "streets": street_names(roads, around) if roads else [],
        "speedShares": SPEED_SHARES,
    }


def plan_data(plan: PlanRecord, name: str, violations: Sequence[Violation]) -> dict[str, Any]:
    """Describe a plan: its title, totals, routes and unserved stops."""
    summary, goods, violations = (
        summarise(plan),
        Goods(plan),
        violations or plan.settings.violations,
    )
    lines = [totals(summary["served"], summary["travel_s"], summary["distance_m"])]
    if summary["travel_p95_s"]:
        lines.append(f"At most {format_duration(summary['travel_p95_s'])} on 19 days of 20")
    if summary["co2_kg"]:
        lines.append(f"{summary['co2_kg']:,.1f} kg of CO2, modelled")
    lines += describe_allowances(plan)
    lines += filter(None, [when_planned(plan.settings.replanning), plan.settings.search.advice])
    faults, marks = {found.id: found.message for found in violations if found.id}, marks_of(plan)
    columns = address_columns(other_columns(plan.stops))
    for stop in goods.stops.values():
        stop[_ADDRESS] = address_of(stop, columns)

    def left_out(name: str, reason: str) -> Stop:
        stop = goods.stops[name]
        return _marker_data(stop) | {"reason": reason, "facts": _address_fact(stop)}

    return {
        "name": name,
        "title": f"{name}{': ' * bool(name)}{counted(summary['vehicles'], 'vehicle')}",
        "totals": lines,
        "warning": f"{counted(len(violations), 'rule')} broken{' in traffic' * bool(name)}"
        if violations
        else "",
        "violations": [{"id": found.id, "message": found.message} for found in violations],
        "changes": describe_changes(plan),
        "routes": [_route_data(route, goods, faults, marks) for route in plan.routes],
        "unserved": [left_out(*entry) for entry in plan.unserved.items()],
        "cancelled": [left_out(own, "cancelled") for own in plan.settings.cancelled],
    }


def _marker_data(stop: Stop) -> Stop:
    """Describe a stop or a depot: its id, name and position."""
    at = None if np.isnan(stop["lat"]) else [stop["lat"], stop["lon"]]
    return {"id": stop["id"], "name": stop["name"], "at": at}


def _address_fact(stop: Stop) -> dict[str, str]:
    return {"Address": stop[_ADDRESS]} if stop[_ADDRESS] else {}


def zone_data(zone: Zone) -> dict[str, Any]:
    """Describe a zone: its label and its area."""
    effect = f"{zone.speed_factor:.0%} of the speed" if zone.speed_factor else "closed"
    label = f"{zone.name or 'Zone'}: {effect} {zone.closed}"
    label += f", except for {', '.join(zone.exempt)}" if zone.exempt else ""
    return {"label": label, "isClosed": not zone.speed_factor, "area": zone.to_json()["area"]}


def _route_data(
    route: Route, goods: Goods, faults: dict[str, str], marks: dict[str, str]
) -> dict[str, Any]:
    """Describe a route: its line, times and stops. `faults` holds violation messages by stop id."""
    points, times = _track(route, goods.stops)
    lines = [leg.geometry for leg in route.legs]
    snaps = [lines[0][0] if lines and lines[0] else None, *(line and line[-1] for line in lines)]
    loads, pairs = goods.on_board(route), _pair_data(route, goods.stops)
    return {
        "vehicle": route.vehicle,
        "hours": hours(route),
        "totals": totals(len(route.stops), route.travel_s, route.distance_m),
        "line": encode_points(points),
        "times": differences(times),
        "timeline": _timeline(route, goods.stops),
        "onRoads": all(leg.geometry for leg in route.legs),
        "stops": [
            _visit_data(visit, goods, load, pairs.get(visit.id, {}))
            | {
                "snap": snap and snap[::-1],
                "fault": faults.get(visit.id),
                "atRisk": (is_at_risk(visit) or bool(visit.late_s)) and marks.get(visit.id) != DONE,
                "mark": marks.get(visit.id, ""),
                "isVague": is_vague(goods.stops[visit.id]),
                "late": lateness(visit),
                "onTime": visit.on_time,
            }
            for visit, snap, load in zip(route.visits, snaps, loads, strict=True)
            if visit.kind == "stop"
        ],
        "reloads": _reload_data(route, goods.stops, loads),
        "breaks": [
            {
                "time": format_clock(own.start_s),
                "text": break_text(own),
                "after": sum(visit.start_s < own.end_s for visit in route.stops),
            }
            for own in route.breaks
        ],
        "breakdowns": [
            {"at": [visit.lat, visit.lon], "time": format_clock(visit.arrival_s)}
            for visit in route.visits
            if visit.kind == "breakdown"
        ],
    }


def _pair_data(route: Route, stops: dict[str, Stop]) -> dict[str, Stop]:
    """Give each stop of a pair on this route its `role` and its `partner`, by id."""
    pickups: dict[str, Stop] = {}
    pairs = {}
    for stop in (stops[visit.id] for visit in route.stops if stops[visit.id].get("pair")):
        if (pickup := pickups.setdefault(stop["pair"], stop)) is not stop:
            pairs[pickup["id"]] = {"role": "pickup", "partner": _marker_data(stop)}
            pairs[stop["id"]] = {"role": "drop", "partner": _marker_data(pickup)}
    return pairs


def _reload_data(route: Route, stops: dict[str, Stop], loads: list[str]) -> list[Stop]:
    """Describe a route's reloads. `after` counts the stops that are served before each."""
    reloads = []
    for k, visit in enumerate(route.visits[1:-1], start=1):
        if visit.kind == "depot":
            begins = _reload_start(visit)
            facts = {"Reloads": span(begins, visit.departure_s), "Load after": loads[k]}
            after = sum(earlier.kind == "stop" for earlier in route.visits[:k])
            own = {"time": format_clock(begins), "after": after, "facts": facts}
            reloads.append(_marker_data(stops[visit.id]) | own)
    return reloads


def _reload_start(visit: Visit) -> float:
    """Return when loading begins. A vehicle first waits for goods that are not yet released."""
    return visit.arrival_s + visit.wait_s


def _track(route: Route, stops: dict[str, Stop]) -> tuple[Floats, Floats]:
    """Return a route's (lon, lat) points, and the time at which the vehicle passes each."""
    if not route.legs:  # A single stop, with an open start and an open end.
        stop = stops[route.visits[0].id]
        return np.array([[stop["lon"], stop["lat"]]] * 2), np.array([route.leave_s, route.finish_s])
    points, times = [], []
    for leg, ends in zip(route.legs, pairwise(route.visits), strict=True):
        line = np.array(leg.geometry or [[stops[v.id]["lon"], stops[v.id]["lat"]] for v in ends])
        along, leave, arrive = distances_along(line), ends[0].departure_s, ends[1].arrival_s
        seconds, metres = np.transpose(
            leg.progress or [[0.0, 0.0], [arrive - leave, float(along[-1])]]
        )
        points.append(line)
        times.append([leave, *(leave + np.interp(along[1:-1], metres, seconds)), arrive])
    return np.vstack(points), np.concatenate(times)


def _timeline(route: Route, stops: dict[str, Stop]) -> list[tuple[str, int, int]]:
    """List a route's activities as (kind, start, end), in drawing order.

    Waiting spans the whole route and is drawn first, so it shows wherever nothing covers it.
    """
    parts = [("waiting", route.leave_s, route.finish_s)]
    parts += [("driving", a.departure_s, b.arrival_s) for a, b in pairwise(route.visits)]
    parts += [("service", v.start_s, _service_end(v, stops[v.id])) for v in route.stops]
    parts += [
        ("service", v.arrival_s, v.arrival_s + v.parking_s) for v in route.stops if v.parking_s
    ]
    parts += [("reload", _reload_start(v), v.departure_s) for v, *_ in route.trips[1:]]
    parts += [("break", break_.start_s, break_.end_s) for break_ in route.breaks]
    return [(kind, round(start), round(end)) for kind, start, end in parts]


def _service_end(visit: Visit, stop: Stop) -> float:
    return float(visit.start_s + (visit.setup_s or 0) + 60 * stop["service"])


def _visit_data(visit: Visit, goods: Goods, load: str, pair: Stop) -> Stop:
    """Describe a visit: its marker, its time and the lines of its popup."""
    stop, likely_range = goods.stops[visit.id], arrival_range(visit)
    has_deadline = stop["latest"] or stop["windows"] or is_at_risk(visit)
    details = {
        **_address_fact(stop),
        "Window": window(stop),
        "Arrives": format_clock(visit.arrival_s)
        + (likely_range and f" ({likely_range} on 9 days of 10)"),
        "On time": chance(visit) if has_deadline else "",
        "Service": span(visit.start_s, _service_end(visit, stop)),
        "Late": lateness(visit).replace("late", "after its window"),
        "Delivers": goods.at(stop, "demand"),
        "Collects": goods.at(stop, "pickup"),
        "Pair": stop.get("pair", ""),
        "Load after": load,
    }
    if pair:
        partner = pair["partner"]["name"] or pair["partner"]["id"]
        details["Pair"] += f", {'for' if pair['role'] == 'pickup' else 'from'} {partner}"
    details = {name: text for name, text in details.items() if text}
    return _marker_data(stop) | pair | {"time": format_clock(visit.start_s), "facts": details}
