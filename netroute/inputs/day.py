"""A day's orders and vehicles as numbers, checked against each other."""

from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from netroute.common.errors import InputError, warn
from netroute.inputs.cells import spans_of
from netroute.inputs.fleet import Fleet
from netroute.inputs.table import raise_all
from netroute.inputs.units import capacity_columns
from netroute.inputs.vehicles import Depots, VehicleType, depot_clocks, skills_of, vehicle_type
from netroute.inputs.windows import Window, stop_window, united, within


class Order(NamedTuple):
    windows: list[Window]  # When service may start, in order.
    service_s: float
    delivery: tuple[float, ...]  # In the day's units.
    pickup: tuple[float, ...]
    priority: float
    skills: frozenset[str]


class Day:
    """All that a plan must respect, apart from the roads.

    Attributes
    ----------
    units
        The suffix of each capacity dimension's columns, such as "" and "_kg".
    hours
        From the first vehicle's leaving to the last one's return.
    """

    def __init__(self, stops: pd.DataFrame, fleet: Fleet) -> None:
        self.stops, self.fleet = stops, fleet
        rows = stops.to_dict("records")
        self.rows = {row["id"]: row for row in rows}
        self.depots = _depots(rows)
        limits = capacity_columns(stops, fleet)
        self.units = list(limits)
        self.vehicles = _vehicle_types(fleet, self.depots, list(limits.values()))
        self.hours = min(v.earliest for v in self.vehicles), max(v.latest for v in self.vehicles)
        self.orders = {row["id"]: self._order(row) for row in rows if row["type"] == "stop"}
        if loaded := [name for name, depot in self.depots.items() if depot["demand"]]:
            warn(f"The depot {loaded[0]!r} has a demand, which is not delivered.")

    @property
    def has_costs(self) -> bool:
        return any(vehicle.cost(1, 1) for vehicle in self.vehicles)

    def _order(self, row: dict[str, Any]) -> Order:
        bounds = stop_window(row["earliest"], row["latest"], self.hours)
        several = united(stop_window(*span, self.hours) for span in spans_of(row["windows"]))
        return Order(
            within(several, bounds) if several else [bounds],
            60 * row["service"],
            tuple(row.get(f"demand{unit}", 0.0) for unit in self.units),
            tuple(row.get(f"pickup{unit}", 0.0) for unit in self.units),
            row["priority"],
            skills_of(row["skills"]),
        )


def _depots(rows: list[dict[str, Any]]) -> Depots:
    depots = {row["id"]: row for row in rows if row["type"] == "depot"}
    if not depots:
        raise InputError(
            "The stop list has no depot. Write 'depot' in the type column of one row, or give "
            "its position with --depot LAT,LON (in Python, depot=(lat, lon))."
        )
    for depot in depots.values():
        depot_clocks(depot)
    return depots


def _vehicle_types(fleet: Fleet, depots: Depots, columns: list[str | None]) -> list[VehicleType]:
    rows = fleet.rows if fleet.table else [replace(fleet.rows[0], start=name) for name in depots]
    vehicles, faults = [], []
    for row in rows:
        try:
            vehicles.append(vehicle_type(row, depots, columns))
        except InputError as error:
            faults.append(f"{row.origin}: {error}")
    raise_all(faults)
    return vehicles
