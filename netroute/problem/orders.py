"""A day's orders and vehicles as numbers, checked against each other."""

import math
from collections import defaultdict
from collections.abc import Hashable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, NamedTuple, Self

import pandas as pd

from netroute.common.clock import HOUR, Window, clip_windows, parse_clock
from netroute.common.errors import InputError, some_of, warn
from netroute.inputs.cells import spans_of, text_of
from netroute.inputs.fleet import Fleet, fleet_id
from netroute.inputs.stops import ADDRESS_KEY
from netroute.inputs.table import raise_all
from netroute.inputs.units import capacity_columns
from netroute.problem.contradictions import amounts_of, check_pins, match_pairs
from netroute.problem.vehicles import (
    Depots,
    VehicleType,
    build_vehicle_type,
    depot_clocks,
    set_apart_named,
    skills_of,
)
from netroute.problem.windows import Span, merge_windows, service_spans, stop_window

# Hours that end less than this before they start probably lack a PM, as 9:00-5:00 does.
_SUSPECT_GAP_S = 10.5 * HOUR


class Order(NamedTuple):
    """What one stop asks for."""

    windows: list[Window]  # When service may start, in order.
    service_s: float
    delivery: tuple[float, ...]  # From the depot: one amount for each of `Day.units`.
    pickup: tuple[float, ...]  # Likewise, what is collected. Negative at the drop of a pair.
    priority: float  # If not all fit, one stop outweighs any number of a lower priority.
    skills: frozenset[str]  # Those that the vehicle must have.
    partner: str  # The id of the other stop of its pair, or empty.
    release: float  # When its goods are at the depot, or minus infinity.
    skip_cost: float  # Infinite unless the stop is optional.
    pin_vehicle: str
    pin_position: str  # "first", "last" or empty.
    setup_s: float = 0.0  # Starts the service of a vehicle that comes from another address.
    late_s: float = 0.0  # How long after a window service may still start.
    late_cost_per_s: float | None = None
    max_ride_s: float = math.inf  # At the drop of a pair: from leaving its pickup.
    points: float = 0.0  # Within a priority, the plan serves as many points as it can.
    home: str = ""  # The name of the vehicle that it should stay with.
    home_position: int | None = None  # Its number in that vehicle's route, if a driver was told.
    # The last two matter only to vehicles that are out.
    carrier: str = ""  # The name of the vehicle that has its goods on board.
    needs_loading: bool = False  # Whether its goods must be fetched from a depot.

    @property
    def is_drop(self) -> bool:
        """Whether the stop gets goods that its partner has collected."""
        return min(self.pickup) < 0

    @property
    def is_optional(self) -> bool:
        return self.skip_cost < math.inf

    def spans(self, closed: Sequence[Window] = ()) -> list[Span]:
        """Return when service may start, outside the daily hours in which the stop is closed."""
        return service_spans(self.windows, self.late_s, closed, self.setup_s + self.service_s)


class Day:
    """All that a plan must respect, apart from the roads.

    Attributes
    ----------
    rows, depots
        The rows of the stop table by id: all of them, and those of the depots.
    units
        The suffix of each capacity dimension's columns, such as "" and "_kg".
    vehicles
        The vehicle types: one for each row of a fleet table, or else one for each depot.
    hours
        From the earliest time that any vehicle may leave to the latest that any may return.
    orders
        The order of each stop that is not a depot, by id.
    addresses
        By id, a key that is equal for the stops at one position.
    """

    def __init__(self, stops: pd.DataFrame, fleet: Fleet) -> None:
        self.stops, self.fleet = stops, fleet
        rows = stops.to_dict("records")
        self.rows = {row["id"]: row for row in rows}
        self.depots = _find_depots(rows)
        limits = capacity_columns(stops, fleet)
        self.units = list(limits)
        stop_rows = [row for row in rows if row["type"] == "stop"]
        # Without a table, a vehicle's name does not tell its depot.
        naming = ("pin_vehicle", "prefer_vehicle")[
            : 1 + (bool(fleet.table) or len(self.depots) < 2)
        ]
        self.vehicles = set_apart_named(
            _build_vehicle_types(fleet, self.depots, list(limits.values())),
            {row.get(column, "") for row in stop_rows for column in naming},
        )
        self.hours = min(v.earliest for v in self.vehicles), max(v.latest for v in self.vehicles)
        partners = match_pairs(stop_rows, self.units)
        self.orders = {row["id"]: self._read_order(row, partners) for row in stop_rows}
        check_pins(stop_rows, partners, self.vehicles)
        self.addresses = {row["id"]: _address_of(row) for row in rows}
        self._parking_s: dict[Hashable, float] = defaultdict(float)
        for row in stop_rows:
            address = self.addresses[row["id"]]
            self._parking_s[address] = max(
                self._parking_s[address], 60 * row.get("parking_minutes", 0)
            )
        _warn_of_am_pm_mistakes(rows, fleet)
        names = {"", *(vehicle.name for vehicle in self.vehicles)}
        if unknown := sorted({order.home for order in self.orders.values()} - names):
            warn(f"prefer_vehicle names {some_of(unknown)}, which is no vehicle of the fleet.")
        if loaded := [name for name, depot in self.depots.items() if depot["demand"]]:
            warn(f"The depot {loaded[0]!r} has a demand, which is not delivered.")

    @property
    def has_costs(self) -> bool:
        """Whether any vehicle has a fixed, hourly or per-kilometre cost."""
        return any(vehicle.cost(1, 1, 1) for vehicle in self.vehicles)

    @property
    def has_begun(self) -> bool:
        """Whether some vehicles are in a plan already."""
        return any(vehicle.state for vehicle in self.vehicles)

    def with_only(self, orders: dict[str, Order], vehicles: list[VehicleType]) -> Self:
        """Return the day with these orders and kinds of vehicle in place of its own."""
        day = copy(self)
        day.orders, day.vehicles, day.fleet = orders, vehicles, Fleet()
        day.hours = min(v.earliest for v in vehicles), max(v.latest for v in vehicles)
        return day

    def with_orders(self, orders: dict[str, Order]) -> Self:
        day = copy(self)
        day.orders = orders
        return day

    def capacity_of(self, vehicle: VehicleType) -> dict[str, float]:
        """Return a vehicle's finite capacities, by the demand column that each limits."""
        limits = zip(self.units, vehicle.capacity, strict=True)
        return {f"demand{unit}": limit for unit, limit in limits if limit < math.inf}

    def parking_s(self, origin: str | None, stop: str) -> float:
        """Return the time to park on coming to a stop: the longest that its address has."""
        return self._parking_s[self.addresses[stop]] if self._has_moved(origin, stop) else 0.0

    def setup_s(self, origin: str | None, stop: str) -> float:
        return self.orders[stop].setup_s if self._has_moved(origin, stop) else 0.0

    def work_s(self, stop: str, setup_s: float | None) -> float:
        """Return the length of a service that starts with this setup."""
        return (setup_s or 0.0) + self.orders[stop].service_s

    def _has_moved(self, origin: str | None, stop: str) -> bool:
        return stop in self.orders and self.addresses.get(origin or "") != self.addresses[stop]

    def reload_s(self, vehicle: VehicleType, depot: str) -> float:
        """Return a vehicle's time at a depot between two trips."""
        return (
            2 * 60.0 * self.rows[depot]["service"] if vehicle.reload_s is None else vehicle.reload_s
        )

    def kind_of(self, vehicle: str, depot: str | None) -> int:
        """Return the index in `vehicles` of a named vehicle's type.

        With a fleet table the name decides. With identical vehicles the start depot does.
        """
        if vehicle in (named := {v.label: k for k, v in enumerate(self.vehicles) if v.number}):
            return named[vehicle]
        if self.fleet.table:
            ids = [kind.id for kind in self.vehicles]
            return ids.index(fleet_id(vehicle, ids))
        if depot is None and len(self.depots) > 1:
            raise InputError(
                f"{vehicle!r} could leave from {some_of(self.depots)}. Give it a row for its "
                "depot, or give a fleet table."
            )
        return next((k for k, kind in enumerate(self.vehicles) if kind.start == depot), 0)

    def _read_windows(self, row: dict[str, Any]) -> list[Window]:
        """Return a stop's time windows in seconds of the planning day.

        05:00 is today for an early shift, and tomorrow for a night shift. If the shifts disagree,
        each contributes the part of its reading that lies within its hours.
        """
        readings = {
            (v.earliest, v.latest): _windows_for(row, (v.earliest, v.latest)) for v in self.vehicles
        }
        if len(set(map(tuple, readings.values()))) == 1:
            return next(iter(readings.values()))
        reachable = merge_windows(
            w for hours, windows in readings.items() for w in clip_windows(windows, hours)
        )
        return reachable or _windows_for(row, self.hours)

    def _read_order(self, row: dict[str, Any], partners: dict[str, str]) -> Order:
        delivery, pickup = (amounts_of(row, kind, self.units) for kind in ("demand", "pickup"))
        if row["id"] in partners and any(delivery):
            delivery, pickup = pickup, tuple(-amount for amount in delivery)
        release, other = row.get("release_time", ""), self.rows[partners.get(row["id"], row["id"])]
        service_s, setup_s = 60 * row["service"], 60 * _number(row, "setup_minutes")
        late_s, windows = 60 * _number(row, "late_minutes"), self._read_windows(row)
        if row.get("finish_in_window"):
            shortened = ((opens, closes - setup_s - service_s) for opens, closes in windows)
            windows = [(opens, closes) for opens, closes in shortened if opens <= closes + late_s]
        max_ride_s = 60 * min(_number(own, "max_ride_minutes", math.inf) for own in (row, other))
        late_cost = _number(row, "late_cost", math.inf)
        return Order(
            windows,
            service_s,
            delivery,
            pickup,
            row["priority"],
            skills_of(row["skills"]),
            partner=partners.get(row["id"], ""),
            release=stop_window(release, "", self.hours)[0] if release else -math.inf,
            skip_cost=_number(row, "skip_cost", math.inf),
            pin_vehicle=row.get("pin_vehicle", ""),
            pin_position=row.get("pin_position", ""),
            setup_s=setup_s,
            late_s=late_s,
            late_cost_per_s=late_cost / HOUR if late_cost < math.inf else None,
            max_ride_s=max_ride_s if min(pickup) < 0 else math.inf,
            points=_number(row, "priority_points"),
            home=row.get("prefer_vehicle", ""),
        )


def _number(row: dict[str, Any], column: str, default: float = 0.0) -> float:
    """Return an optional column's cell, or the default if the cell is empty."""
    return default if math.isnan(cell := row.get(column, math.nan)) else float(cell)


def _address_of(row: dict[str, Any]) -> Hashable:
    """Return a row's position. Without one or an index, each row is an address of its own."""
    name: str = row["id"]
    if index := text_of(row.get(ADDRESS_KEY)):
        return (index,)
    return name if math.isnan(row["lat"]) else (round(row["lat"], 6), round(row["lon"], 6))


def _windows_for(row: dict[str, Any], hours: Window) -> list[Window]:
    """Return a stop's windows for one shift, clipped to the stop's `earliest` and `latest`."""
    bounds = stop_window(row["earliest"], row["latest"], hours)
    several = merge_windows(stop_window(*span, hours) for span in spans_of(row["windows"]))
    return clip_windows(several, bounds) if several else [bounds]


def _warn_of_am_pm_mistakes(rows: list[dict[str, Any]], fleet: Fleet) -> None:
    """Warn of hours such as 9:00-5:00, which are read as running overnight but seldom meant so."""
    spans = {
        row["id"]: [(row["earliest"], row["latest"]), *spans_of(row["windows"])] for row in rows
    }
    spans |= {row.id: [(row.earliest, row.latest)] for row in fleet.rows}
    suspects = [
        f"{name} ({start}-{end})"
        for name, row_spans in spans.items()
        for start, end in row_spans
        if start
        and end
        and 0 < parse_clock(start) - parse_clock(end) < _SUSPECT_GAP_S
        and end != "00:00"
    ]
    if suspects:
        warn(f"These hours were read as running overnight: {some_of(suspects)}. 5 PM is 17:00.")


def _find_depots(rows: list[dict[str, Any]]) -> Depots:
    """Return the depots' rows by id. Refuses a list with no depot, or one with several windows."""
    depots = {row["id"]: row for row in rows if row["type"] == "depot"}
    if not depots:
        raise InputError(
            "The stop list has no depot. Write 'depot' in the type column of one row, or give "
            "its position with --depot LAT,LON (in Python, depot=(lat, lon))."
        )
    for depot in depots.values():
        depot_clocks(depot)
    return depots


def _build_vehicle_types(
    fleet: Fleet, depots: Depots, columns: list[str | None]
) -> list[VehicleType]:
    """Build a type for each fleet row, or else for each depot. Reports all faulty rows at once."""
    rows = fleet.rows if fleet.table else [replace(fleet.rows[0], start=name) for name in depots]
    vehicles, faults = [], []
    for row in rows:
        try:
            vehicles.append(build_vehicle_type(row, depots, columns))
        except InputError as error:
            faults.append(f"{row.origin}: {error}")
    raise_all(faults)
    return vehicles
