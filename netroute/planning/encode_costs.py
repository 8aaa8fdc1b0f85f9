"""Encodes what the search pays: for time, distance and vehicles, and for overtime and lateness."""

import numpy as np

from netroute.common.arrays import Record, Records
from netroute.problem.orders import Day, Order
from netroute.problem.vehicles import VehicleType
from netroute.solver import SearchSettings

# Metres a second. Costs are scaled so that a second of driving at this speed costs about 1, as
# under the other objectives.
_USUAL_SPEED = 8.0
# The weight of travel time under the objective cost, to break ties between plans of equal cost.
_TIE_BREAK = 1e-4
# What the highest fixed cost is scaled to when the fleet has no hourly or km costs.
_SCALED_FIXED_COST = 1e8
_WORTH_OF_USING = 1e6  # Under balance, what the search gains for each vehicle that it uses.
# Where vehicles count but do not rank first, the least that one counts for, in seconds of travel.
_ANOTHER_VEHICLE_S = 1e5
_OVERTIME_RATE = 100.0  # So high that overtime never pays for a shorter drive.
# In seconds of travel: a customer's other driver, and each change to what drivers were told.
_PREFERENCE_S, _MOVE_S, _REORDER_S = 1e3, 1e4, 2e3
_LEAST_RATE = 1e-3  # Keeps lateness and overtime that have no price as short as they can be.


def is_last_resort(order: Order, objective: str) -> bool:
    """Tell whether a stop may be late only if it, or another, would else be unserved."""
    return order.late_s > 0 and (objective != "cost" or order.late_cost_per_s is None)


def ranks_by_vehicles(day: Day, objective: str) -> bool:
    """Tell whether fewer vehicles may outweigh any cost. Otherwise each has a high price."""
    return not (day.has_begun or any(is_last_resort(o, objective) for o in day.orders.values()))


def set_costs(kinds: Records, day: Day, search_settings: SearchSettings) -> float:
    """Write each kind's cost rates into `kinds`. Return their unit, in money."""
    objective, vehicles = search_settings.objective, day.vehicles
    unit = _set_rates(kinds, vehicles, objective)
    kinds.overtime_rate = _OVERTIME_RATE
    if objective == "cost":
        kinds.overtime_rate = [(v.overtime_cost_per_s or 0) / unit + _LEAST_RATE for v in vehicles]
    if search_settings.balance:
        kinds.balanced_day = np.diff(day.hours) / 2  # The search refines it.
        kinds.fixed_cost = -_WORTH_OF_USING
    elif objective in ("workday", "vehicles") and not ranks_by_vehicles(day, objective):
        price = _ANOTHER_VEHICLE_S + 2 * _OVERTIME_RATE * max(v.overtime_s for v in vehicles)
        kinds.fixed_cost = [price * (vehicle.state is None) for vehicle in vehicles]
    return unit


def late_rate(order: Order, kinds: Records, objective: str, unit: float) -> float:
    """Return the cost of a second of lateness. As a last resort, it outweighs a whole vehicle."""
    if is_last_resort(order, objective):
        return float(_ANOTHER_VEHICLE_S + np.abs(kinds.fixed_cost).max())
    return (order.late_cost_per_s or 0) / unit + _LEAST_RATE


def set_home(own: Record, order: Order, kinds: dict[str, int]) -> None:
    """Write what it costs to serve a stop with another vehicle, or in another order."""
    own.home = kinds.get(order.home, -1)
    if own.home >= 0 and order.home_position is None:
        own.move_cost = _PREFERENCE_S
    elif own.home >= 0:
        own.move_cost, own.reorder_cost, own.home_position = (
            _MOVE_S,
            _REORDER_S,
            order.home_position,
        )


def _set_rates(kinds: Records, vehicles: list[VehicleType], objective: str) -> float:
    unit = 1.0
    if objective in ("workday", "duration"):
        kinds.per_duration, kinds.per_travel = 1.0, float(objective == "workday")
    elif objective == "cost":
        costs = np.array(
            [(v.fixed_cost, v.cost_per_s, v.cost_per_driven_s, v.cost_per_m) for v in vehicles]
        )
        unit = np.mean(costs[:, 1:] @ [1, 1, _USUAL_SPEED])
        tie_break = _TIE_BREAK if unit else 1.0
        unit = unit or costs[:, 0].max() / _SCALED_FIXED_COST or 1.0
        kinds.fixed_cost, kinds.per_duration, per_travel, kinds.per_distance = costs.T / unit
        kinds.per_travel = np.maximum(per_travel, tie_break)
    return unit
