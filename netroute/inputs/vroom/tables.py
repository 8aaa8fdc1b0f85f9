"""Translates a VROOM problem to a stop list and a fleet."""

import json
import math
from collections import defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple, TypedDict

import pandas as pd

from netroute.common.clock import DAY, HOUR, Window, clip_windows
from netroute.common.errors import InputError
from netroute.inputs.fleet import Fleet
from netroute.inputs.stop_columns import COLUMNS
from netroute.inputs.stops import ADDRESS_KEY, stop_frame
from netroute.inputs.vroom.document import Item, tasks_of
from netroute.inputs.vroom.horizon import Horizon, horizon_of, shift_of

_ROAD_PROFILES = ("car", "driving-car", "auto")
_DEFAULT_COSTS = {"fixed": 0, "per_hour": HOUR, "per_km": 0}
_MOST_DAYS = 9  # After the planning day, that a clock time can name.
_FARTHEST_KM = 1e5


class VroomNames(TypedDict):
    """What writing a solution needs, as JSON."""

    midnight: int  # The problem's time at the day's start.
    places: dict[str, Item]  # VROOM's keys, by stop id.
    vehicles: dict[str, list[Item]]  # Those of each fleet row, by its id.


class VroomDay(NamedTuple):
    """A VROOM problem in netroute's terms."""

    stops: pd.DataFrame
    fleet: Fleet
    objective: str  # What VROOM would minimise.
    names: dict[str, Any]  # As `VroomNames`.
    horizon: Horizon


def translate(document: Item, *, on_roads: bool, time_zone: str | None) -> VroomDay:
    """Build the day. `on_roads` goes by the positions, and otherwise the matrix indices count."""
    return _Translation(document, on_roads, time_zone).day()


class _Translation:
    def __init__(self, document: Item, on_roads: bool, time_zone: str | None) -> None:
        self._on_roads, self._tasks = on_roads, tasks_of(document)
        self._vehicles = [v for v in document["vehicles"] if _can_work(v)]
        if not self._vehicles:
            raise InputError("every vehicle has max_tasks 0, or a time_window of no length.")
        self._horizon = horizon_of(
            self._tasks, self._vehicles, in_traffic=on_roads, time_zone=time_zone
        )
        count = len(self._vehicles[0].get("capacity", []))
        self._units = [""] if count == 1 else [f"_{k + 1}" for k in range(count)]
        # A pair needs goods, so a shipment without any gets some that take no room.
        self._has_empty_shipments = any(_is_empty_step(task) for task in self._tasks)
        self._depots: dict[Hashable, tuple[str, Item]] = {}
        self._has_setups = any(task.get("setup") for task in self._tasks)
        for task in self._tasks:
            self._place_of(task, f"{task['type']} {task['id']}")

    def day(self) -> VroomDay:
        groups = defaultdict(list)
        for vehicle in self._vehicles:
            alike = (
                self._fleet_cells(vehicle),
                vehicle.get("profile"),
                vehicle.get("speed_factor"),
            )
            groups[json.dumps(alike)].append(vehicle)
        vehicles = {f"{'like' * (len(own) > 1)}{own[0]['id']}": own for own in groups.values()}
        fleet = [
            {"id": name, "count": len(own)} | self._fleet_cells(own[0])
            for name, own in vehicles.items()
        ]
        places = dict(self._depots.values()) | {_name_of(task): task for task in self._tasks}
        rows = pd.DataFrame(self._row(name, place) for name, place in places.items())
        rows[["lat", "lon"]] = rows[["lat", "lon"]].astype(float)
        rows = rows.reindex(columns=list(dict.fromkeys([*COLUMNS, *rows]))).set_axis(list(places))
        if not self._on_roads and ((rows["lat"].abs() > 90) | (rows["lon"].abs() > 180)).any():
            rows[["lat", "lon"]] = None
        costs = list(map(_costs_of, self._vehicles))
        has_costs = any(own != _DEFAULT_COSTS for own in costs) and any(
            any(own.values()) for own in costs
        )
        return VroomDay(
            stop_frame(rows, need_positions=self._on_roads),
            Fleet.from_table(pd.DataFrame(fleet, index=list(vehicles))),
            "cost" if has_costs else "travel",
            {"midnight": self._horizon.midnight, "places": places, "vehicles": vehicles},
            self._horizon,
        )

    def _place_of(self, item: Item, name: str) -> Hashable:
        """Return a key that is equal for the tasks and depots at one place."""
        key = "location" if self._on_roads else "location_index"
        if key not in item:
            raise InputError(
                f"{name} has no {key}, which {'roads' if self._on_roads else 'matrices'} need."
            )
        return str(item[key])

    def _depot(self, vehicle: Item, end: str) -> str:
        """Return the id of a vehicle's "start" or "end" as a depot, or "none"."""
        keys = {"location": end, "location_index": f"{end}_index"}
        if not (place := {ours: vehicle[key] for ours, key in keys.items() if key in vehicle}):
            return "none"
        key = self._place_of(place, f"the {end} of vehicle {vehicle['id']}")
        return self._depots.setdefault(key, (f"depot-{len(self._depots) + 1}", place))[0]

    def _fleet_cells(self, vehicle: Item) -> dict[str, Any]:
        if self._on_roads:
            _check_for_roads(vehicle)
        horizon, costs = self._horizon, _costs_of(vehicle)
        shift, max_driving_s = horizon.clip(shift_of(vehicle)), vehicle.get("max_travel_time", DAY)
        max_km = vehicle.get("max_distance", float("inf")) / 1000
        return {
            "start": self._depot(vehicle, "start"),
            "end": self._depot(vehicle, "end"),
            "earliest": horizon.clock(shift[0]),
            "latest": horizon.clock(shift[1]),
            "skills": _skills_of(vehicle),
            "max_stops": vehicle.get("max_tasks"),
            "max_km": max(max_km, 1e-6) if max_km <= _FARTHEST_KM else None,
            "max_driving_hours": max(max_driving_s, 1e-6) / HOUR if max_driving_s < DAY else None,
            "breaks": "; ".join(
                self._break_cell(vehicle, rest) for rest in breaks_in_order(vehicle)
            ),
            "fixed_cost": costs["fixed"],
            "driving_cost": costs["per_hour"],
            "km_cost": costs["per_km"],
            **self._amounts("capacity", vehicle.get("capacity")),
            **({"capacity_shipments": None} if self._has_empty_shipments else {}),
        }

    def _break_cell(self, vehicle: Item, rest: Item) -> str:
        start, end = self._horizon.clip(shift_of(vehicle))
        seconds = rest.get("service", 0)
        windows = clip_windows(rest.get("time_windows") or [(start, end)], (start, end - seconds))
        if not windows:
            raise InputError(f"a break of vehicle {vehicle['id']} does not fit its time_window.")
        return f"always {seconds / 60:.12f} min {' or '.join(map(self._horizon.span, windows))}"

    def _amounts(self, column: str, amounts: list[float] | None) -> dict[str, float]:
        return dict(
            zip(
                (column + unit for unit in self._units),
                amounts or [0] * len(self._units),
                strict=True,
            )
        )

    def _row(self, name: str, place: Item) -> dict[str, Any]:
        lon, lat, *_ = place.get("location", (None, None))
        row = {"id": name, "lat": lat, "lon": lon}
        if self._has_setups and not self._on_roads:
            row[ADDRESS_KEY] = self._place_of(place, name)
        if "type" not in place:
            return row | {"type": "depot"}
        row |= {
            "name": place.get("description"),
            "service": place.get("service", 0) / 60,
            "windows": "; ".join(map(self._horizon.span, self._windows_of(place))),
            "skills": _skills_of(place),
            **self._amounts("demand", place.get("delivery")),
            **self._amounts("pickup", place.get("pickup")),
        }
        row |= {"priority_points": place["priority"]} if place.get("priority") else {}
        row |= {"setup_minutes": place["setup"] / 60} if place.get("setup") else {}
        if "shipment" in place:
            row["pair"] = f"shipment-{place['shipment']}"
        if self._has_empty_shipments:
            for kind, column in (("delivery", "demand"), ("pickup", "pickup")):
                row[f"{column}_shipments"] = int(place["type"] == kind and _is_empty_step(place))
        return row

    def _windows_of(self, task: Item) -> list[Window]:
        """Return a task's windows within the horizon, or else one that no shift reaches.

        That is its own, unless its clock times would recur in a shift.
        """
        given, horizon = task.get("time_windows", []), self._horizon
        if (windows := clip_windows(given, horizon[:2])) or not given:
            return windows
        opens, closes = given[-1]
        is_clear = opens > horizon.end or horizon.midnight <= opens > horizon.end - DAY
        can_be_named = closes < horizon.midnight + _MOST_DAYS * DAY
        return [(opens, closes) if is_clear and can_be_named else (horizon.end + 60,) * 2]


def breaks_in_order(vehicle: Item) -> list[Item]:
    """Return a vehicle's breaks as VROOM takes them, by their first windows."""
    always = [(0, math.inf)]
    return sorted(
        vehicle.get("breaks", []), key=lambda own: tuple(min(own.get("time_windows") or always))
    )


def _can_work(vehicle: Item) -> bool:
    start, end = shift_of(vehicle)
    return start < end and vehicle.get("max_tasks") != 0


def _name_of(task: Item) -> str:
    """Return a task's stop id. VROOM numbers jobs, pickups and deliveries apart."""
    return str(task["id"]) if task["type"] == "job" else f"{task['type']}-{task['id']}"


def _is_empty_step(task: Item) -> bool:
    return "shipment" in task and not any(task.get(task["type"], []))


def _skills_of(item: Item) -> str:
    return "; ".join(map(str, sorted(item.get("skills", []))))


def _costs_of(vehicle: Item) -> dict[str, float]:
    return {key: vehicle.get("costs", {}).get(key, usual) for key, usual in _DEFAULT_COSTS.items()}


def _check_for_roads(vehicle: Item) -> None:
    if vehicle.get("profile", "car") not in _ROAD_PROFILES:
        raise InputError(
            f"vehicle {vehicle['id']} has the profile {vehicle['profile']!r}. On roads, netroute "
            "can honour only 'car'. For lorries, use a fleet table with height_m and weight_t."
        )
    if vehicle.get("speed_factor", 1) != 1:
        raise InputError(f"vehicle {vehicle['id']}: netroute cannot honour speed_factor on roads.")
