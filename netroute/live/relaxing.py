"""Loosens the rules that a dispatcher has chosen to break, by just as much as they are broken."""

import math
from dataclasses import replace

from netroute.common.clock import clip_windows
from netroute.planning.records import Route, Violation, loads_by_visit
from netroute.problem.orders import Day, Order
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import merge_windows

_SLACK_S = 120.0  # So that the search, on its own travel times, still finds the route feasible.
_SLACK_M = 200.0
_OF_STOPS = ("late", "skills", "pin", "release", "max_ride")
_OF_VEHICLES = (
    "capacity",
    "shift",
    "leave_by",
    "max_hours",
    "max_km",
    "max_driving",
    "max_stops",
    "max_trips",
)


def can_relax(fault: Violation) -> bool:
    return fault.kind in _OF_STOPS or (fault.kind in _OF_VEHICLES and fault.amount is not None)


def relax_order(order: Order, fault: Violation, route: Route) -> Order:
    """Return the order of a fault's stop, such that the route keeps its rule."""
    start = next(visit.start_s for visit in route.stops if visit.id == fault.id)
    if fault.kind == "late":
        earlier = clip_windows(order.windows, (-math.inf, start))
        extended = (earlier[-1][0] if earlier else start, start + _SLACK_S)
        return order._replace(windows=merge_windows([*earlier, extended]), late_s=0.0)
    return {
        "skills": order._replace(skills=frozenset()),
        "pin": order._replace(pin_position=""),
        "release": order._replace(release=-math.inf),
        "max_ride": order._replace(max_ride_s=math.inf),
    }.get(fault.kind, order)


def relax_vehicle(day: Day, vehicle: VehicleType, fault: Violation, route: Route) -> VehicleType:
    """Return the vehicle, such that the route keeps the limit of a fault."""
    amount, latest = fault.amount or 0.0, max(vehicle.latest, route.finish_s + _SLACK_S)
    if fault.kind == "late" and fault.id and vehicle.state:
        late = vehicle.state.accepted_late | {fault.id}
        return replace(vehicle, state=vehicle.state._replace(accepted_late=late))
    if fault.kind == "capacity":
        loads, state = loads_by_visit(route, day.rows, day.units), vehicle.state
        peak = loads.max(axis=0) + (state.peak_load if state and state.peak_load else 0)
        return replace(vehicle, capacity=tuple(map(max, vehicle.capacity, peak.tolist())))
    if fault.kind in ("shift", "leave_by"):
        reload_by = vehicle.reload_by + amount + _SLACK_S
        last_leave = max(vehicle.last_leave, route.leave_s)
        return replace(vehicle, latest=latest, last_leave=last_leave, reload_by=reload_by)
    return {
        "max_hours": replace(vehicle, max_s=vehicle.max_s + amount + _SLACK_S),
        "max_driving": replace(vehicle, max_driving_s=vehicle.max_driving_s + amount + _SLACK_S),
        "max_km": replace(vehicle, max_m=vehicle.max_m + amount + _SLACK_M),
        "max_stops": replace(vehicle, max_stops=len(route.stops)),
        "max_trips": replace(vehicle, max_trips=len(route.trips)),
    }.get(fault.kind, vehicle)
