"""A day's orders and vehicles as numbers, checked against each other."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from netroute.common.clock import HOUR, Window, parse_clock
from netroute.common.errors import InputError, some_of, warn
from netroute.inputs.cells import spans_of
from netroute.inputs.fleet import Fleet, fleet_id
from netroute.inputs.table import raise_all
from netroute.inputs.units import capacity_columns
from netroute.problem.vehicles import (
    Depots,
    VehicleType,
    build_vehicle_type,
    depot_clocks,
    skills_of,
)
from netroute.problem.windows import clip_windows, merge_windows, stop_window

_SHORT_OF_A_DAY_S = 10.5 * HOUR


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
        _warn_of_half_day_slips(rows, fleet)
        if loaded := [name for name, depot in self.depots.items() if depot["demand"]]:
            warn(f"The depot {loaded[0]!r} has a demand, which is not delivered.")

    @property
    def has_costs(self) -> bool:
        return any(vehicle.cost(1, 1) for vehicle in self.vehicles)

    def capacity_of(self, vehicle: VehicleType) -> dict[str, float]:
        """By the stops' column that it limits."""
        limits = zip(self.units, vehicle.capacity, strict=True)
        return {f"demand{unit}": limit for unit, limit in limits if limit < math.inf}

    def kind_of(self, vehicle: str, depot: str | None) -> int:
        """A fleet table's vehicle is known by its name, and one of identical vans by its depot."""
        if self.fleet.table:
            ids = [kind.id for kind in self.vehicles]
            return ids.index(fleet_id(vehicle, ids))
        if depot is None and len(self.depots) > 1:
            raise InputError(
                f"{vehicle!r} could leave from {some_of(self.depots)}. Give it a row for its "
                "depot, or give a fleet table."
            )
        return next((k for k, kind in enumerate(self.vehicles) if kind.start == depot), 0)

    def _windows(self, row: dict[str, Any]) -> list[Window]:
        """05:00 is today for an early shift, and tomorrow for a night shift."""
        readings = {
            (v.earliest, v.latest): _windows_for(row, (v.earliest, v.latest)) for v in self.vehicles
        }
        if len(set(map(tuple, readings.values()))) == 1:
            return next(iter(readings.values()))
        reachable = merge_windows(
            w for hours, own in readings.items() for w in clip_windows(own, hours)
        )
        return reachable or _windows_for(row, self.hours)

    def _order(self, row: dict[str, Any]) -> Order:
        return Order(
            self._windows(row),
            60 * row["service"],
            tuple(row.get(f"demand{unit}", 0.0) for unit in self.units),
            tuple(row.get(f"pickup{unit}", 0.0) for unit in self.units),
            row["priority"],
            skills_of(row["skills"]),
        )


def _windows_for(row: dict[str, Any], hours: Window) -> list[Window]:
    bounds = stop_window(row["earliest"], row["latest"], hours)
    several = merge_windows(stop_window(*span, hours) for span in spans_of(row["windows"]))
    return clip_windows(several, bounds) if several else [bounds]


def _warn_of_half_day_slips(rows: list[dict[str, Any]], fleet: Fleet) -> None:
    """9:00-5:00 is read as running overnight, but seldom meant so."""
    spans = {
        row["id"]: [(row["earliest"], row["latest"]), *spans_of(row["windows"])] for row in rows
    }
    spans |= {row.id: [(row.earliest, row.latest)] for row in fleet.rows}
    odd = [
        f"{name} ({start}-{end})"
        for name, own in spans.items()
        for start, end in own
        if start
        and end
        and 0 < parse_clock(start) - parse_clock(end) < _SHORT_OF_A_DAY_S
        and end != "00:00"
    ]
    if odd:
        warn(f"These hours were read as running overnight: {some_of(odd)}. 5 PM is 17:00.")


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
            vehicles.append(build_vehicle_type(row, depots, columns))
        except InputError as error:
            faults.append(f"{row.origin}: {error}")
    raise_all(faults)
    return vehicles
