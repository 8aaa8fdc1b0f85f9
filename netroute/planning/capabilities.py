"""Names a day's side constraints, and checks that the chosen method can plan with them."""

import math

from netroute.common.errors import InputError
from netroute.problem.orders import Day
from netroute.solver import WORKDAY_METHODS, SearchSettings, check_exact_size

_MIXED, _DEPOTS, _UNITS = "mixed vehicles", "several depots", "several capacities"
_DEPOT_HOURS = "a shift that outlasts its depot's hours"
SPLIT_WINDOW = "a stop whose window is split by the closed hours of its zone or road"
_BEGUN = "vehicles that have begun their day"
_RISKS = ("risk", "perturb")
# The side constraints that each method supports. macs supports them all.
_SUPPORTED_CONSTRAINTS = {
    "macs-classic": (),
    "ant-system": (),
    "tabu": _RISKS,
    "genetic": (
        *_RISKS,
        _BEGUN,
        _MIXED,
        _DEPOTS,
        _DEPOT_HOURS,
        _UNITS,
        "max_hours",
        "max_km",
        "leave_by",
        "break_minutes",
        "several breaks",
        "break_after_driving_hours",
        "break_after_work_hours",
        "pickup",
        "several windows",
        SPLIT_WINDOW,
        "priority",
        "the objective cost",
    ),
    "exact": (_BEGUN, _MIXED, _DEPOTS, _DEPOT_HOURS, _UNITS),
}


def side_constraint_names(day: Day, search_settings: SearchSettings) -> list[str]:
    """List the side constraints of the day and the search options, as messages name them."""
    vehicles, orders = day.vehicles, day.orders.values()
    limited = [any(v.capacity[unit] < math.inf for v in vehicles) for unit in range(len(day.units))]
    present = {
        _BEGUN: day.has_begun,
        _MIXED: len({v.id for v in vehicles}) > 1,
        _DEPOTS: len({end for v in vehicles for end in (v.start, v.end) if end}) > 1,
        _DEPOT_HOURS: any(v.leave_by > v.last_leave < v.latest for v in vehicles),
        "max_hours": any(v.max_s < math.inf for v in vehicles),
        "max_km": any(v.max_m < math.inf for v in vehicles),
        "max_driving_hours": any(v.max_driving_s < math.inf for v in vehicles),
        "leave_by": any(v.leave_by < v.latest for v in vehicles),
        "overtime_minutes": any(v.overtime_s for v in vehicles),
        "break_minutes": any(len(v.breaks) == 1 for v in vehicles),
        "several breaks": any(len(v.breaks) > 1 for v in vehicles),
        "break_after_driving_hours": any(v.rests.max_driving_s < math.inf for v in vehicles),
        "break_after_work_hours": any(v.rests.max_work_s < math.inf for v in vehicles),
        "late_minutes": any(order.late_s for order in orders),
        "max_ride_minutes": any(order.max_ride_s < math.inf for order in orders),
        "setup_minutes": any(order.setup_s for order in orders),
        "priority_points": len({order.points for order in orders}) > 1,
        _UNITS: any(limited[1:]),
        "pickup": any(limited) and any(any(order.pickup) for order in orders),
        "pair": any(order.partner for order in orders),
        "max_trips": any((v.max_trips or 1) > 1 for v in vehicles),
        "release_time": any(order.release > -math.inf for order in orders),
        "max_stops": any(v.max_stops < math.inf for v in vehicles),
        "pin_vehicle": any(order.pin_vehicle for order in orders),
        "prefer_vehicle": any(order.home for order in orders),
        "pin_position": any(order.pin_position for order in orders),
        "start none": not all(v.start for v in vehicles),
        "skip_cost": search_settings.objective == "cost" and any(o.is_optional for o in orders),
        "several windows": any(len(order.windows) > 1 for order in orders),
        "priority": len({order.priority for order in orders}) > 1,
        "the objective cost": search_settings.objective == "cost",
    }
    names = [name for name, is_present in present.items() if is_present]
    return names + option_names(search_settings)


def option_names(search_settings: SearchSettings) -> list[str]:
    """List the search options in use that make side constraints."""
    return [name for name in (*_RISKS, "balance") if getattr(search_settings, name)]


def check_search(day: Day, search_settings: SearchSettings) -> None:
    """Raise `InputError` if the objective or the method does not suit the day."""
    if search_settings.objective == "cost" and not day.has_costs:
        raise InputError(
            "The objective cost needs a fleet table with fixed_cost, hourly_cost or km_cost."
        )
    if search_settings.balance and day.fleet.vehicles is None:
        raise InputError("balance needs a limited fleet. Give --vehicles, or a fleet table.")
    check_objective_and_size(search_settings, len(day.orders))
    check_method(search_settings.method, side_constraint_names(day, search_settings))


def check_objective_and_size(search_settings: SearchSettings, stops: int) -> None:
    """Raise `InputError` if the method cannot take the objective, or exact so many stops."""
    if search_settings.objective == "workday" and search_settings.method not in WORKDAY_METHODS:
        check_method(search_settings.method, ["the objective workday"])
    if search_settings.method == "exact":
        check_exact_size(stops)
        check_method(
            "exact", ["the objective duration"] if search_settings.objective == "duration" else []
        )


def check_method(method: str, features: list[str]) -> None:
    """Raise `InputError` if the method does not support all these side constraints."""
    if lacking := [
        name for name in features if name not in _SUPPORTED_CONSTRAINTS.get(method, features)
    ]:
        raise InputError(f"{method} cannot plan with {', '.join(lacking)}. Use the method macs.")
