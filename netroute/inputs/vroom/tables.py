"""Translates a VROOM problem to a stop list and a fleet."""

import json
from collections import defaultdict
from collections.abc import Hashable
from typing import Any, NamedTuple, TypedDict

import pandas as pd

from netroute.common.clock import HOUR
from netroute.common.errors import InputError
from netroute.inputs.fleet import Fleet
from netroute.inputs.stop_columns import COLUMNS
from netroute.inputs.stops import ADDRESS_KEY, stop_frame
from netroute.inputs.vroom.document import Item, tasks_of
from netroute.inputs.vroom.horizon import horizon_of

_ROAD_PROFILES = ("car", "driving-car", "auto")
_DEFAULT_COSTS = {"fixed": 0, "per_hour": HOUR, "per_km": 0}
_NEVER = "a shift within its time windows"  # A skill that no vehicle has.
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


def translate(document: Item, *, on_roads: bool) -> VroomDay:
    """Build the day. `on_roads` goes by the positions, and otherwise the matrix indices count."""
    return _Translation(document, on_roads).day()


class _Translation:
    def __init__(self, document: Item, on_roads: bool) -> None:
        self._on_roads, self._tasks = on_roads, tasks_of(document)
        self._vehicles = [v for v in document["vehicles"] if v.get("max_tasks") != 0]
        if not self._vehicles:
            raise InputError("every vehicle has max_tasks 0.")
        self._horizon = horizon_of(self._tasks, self._vehicles, in_traffic=on_roads)
        count = len(self._vehicles[0].get("capacity", []))
        self._units = [""] if count == 1 else [f"_{k + 1}" for k in range(count)]
        # A pair needs goods, so a shipment without any gets some that take no room.
        self._has_empty_shipments = any(_is_empty_step(task) for task in self._tasks)
        self._depots: dict[Hashable, tuple[str, Item]] = {}
        at_place = defaultdict(list)
        for task in self._tasks:
            at_place[self._place_of(task, f"{task['type']} {task['id']}")].append(task)
        room = min(map(self._room_for_break, self._vehicles))
        self._parking_s = {
            place: setup
            for place, tasks in at_place.items()
            if 0 < (setup := tasks[0].get("setup", 0)) <= room and _can_share_setup(tasks)
        }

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
        rows = rows.reindex(columns=list(dict.fromkeys([*COLUMNS, *rows]))).set_axis(list(places))
        has_costs = any(_costs_of(vehicle) != _DEFAULT_COSTS for vehicle in self._vehicles)
        return VroomDay(
            stop_frame(rows, need_positions=self._on_roads),
            Fleet.from_table(pd.DataFrame(fleet, index=list(vehicles))),
            "cost" if has_costs else "travel",
            {"midnight": self._horizon.midnight, "places": places, "vehicles": vehicles},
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
        shift = horizon.clip(vehicle.get("time_window", horizon))
        if shift[0] >= shift[1]:
            raise InputError(f"vehicle {vehicle['id']} has a time_window of no length.")
        max_km = vehicle.get("max_distance", float("inf")) / 1000
        cells = {
            "start": self._depot(vehicle, "start"),
            "end": self._depot(vehicle, "end"),
            "earliest": horizon.clock(shift[0]),
            "latest": horizon.clock(shift[1]),
            "skills": _skills_of(vehicle),
            "max_stops": vehicle.get("max_tasks"),
            "max_km": max(max_km, 1e-6) if max_km <= _FARTHEST_KM else None,
            "fixed_cost": costs["fixed"],
            "driving_cost": costs["per_hour"],
            "km_cost": costs["per_km"],
            **self._amounts("capacity", vehicle.get("capacity")),
            **({"capacity_shipments": None} if self._has_empty_shipments else {}),
        }
        for rest in vehicle.get("breaks", []):
            if self._room_for_break(vehicle) < 0:
                raise InputError(
                    f"the break of vehicle {vehicle['id']} does not fit its time_window."
                )
            # We may park and then rest, where VROOM rests first and so starts that much earlier.
            opens, closes = self._break_window(vehicle)
            cells |= {
                "break_minutes": rest.get("service", 0) / 60,
                "break_earliest": horizon.clock(opens + max(self._parking_s.values(), default=0)),
                "break_latest": horizon.clock(closes),
            }
        return cells

    def _break_window(self, vehicle: Item) -> tuple[float, float]:
        """Return the first and last moment at which a vehicle's break can start in its shift."""
        (rest,) = vehicle["breaks"]
        shift = self._horizon.clip(vehicle.get("time_window", self._horizon))
        opens, closes = self._horizon.clip((rest.get("time_windows") or [shift])[0])
        return max(opens, shift[0]), min(closes, shift[1] - rest.get("service", 0))

    def _room_for_break(self, vehicle: Item) -> float:
        """Return by how many seconds the start of a vehicle's break can move."""
        if not vehicle.get("breaks"):
            return float("inf")
        opens, closes = self._break_window(vehicle)
        return closes - opens

    def _amounts(self, column: str, amounts: list[float] | None) -> dict[str, float]:
        return dict(
            zip(
                (column + unit for unit in self._units),
                amounts or [0] * len(self._units),
                strict=True,
            )
        )

    def _row(self, name: str, place: Item) -> dict[str, Any]:
        lon, lat = place.get("location", (None, None))
        row = {"id": name, "lat": lat, "lon": lon}
        if "type" not in place:
            return row | {"type": "depot"}
        row |= {
            "name": place.get("description"),
            "priority": place.get("priority"),
            "skills": _skills_of(place),
            **self._amounts("demand", place.get("delivery")),
            **self._amounts("pickup", place.get("pickup")),
            **self._times_of(place),
        }
        if "shipment" in place:
            row["pair"] = f"shipment-{place['shipment']}"
        if self._has_empty_shipments:
            for kind, column in (("delivery", "demand"), ("pickup", "pickup")):
                row[f"{column}_shipments"] = int(place["type"] == kind and _is_empty_step(place))
        return row

    def _times_of(self, task: Item) -> dict[str, Any]:
        """Return a task's cells for service, parking and windows.

        VROOM's setup starts within the window and is spent once at a place. Parking is spent once
        too, but before the window, which therefore opens later by as much. Where that cannot stand
        in, the setup is part of every service.
        """
        place, setup = self._place_of(task, ""), task.get("setup", 0)
        parks = place in self._parking_s
        cells = {"service": (task.get("service", 0) + setup * (not parks)) / 60}
        if parks:
            cells["parking_minutes"] = setup / 60
        if not self._on_roads and any(other.get("setup") for other in self._tasks):
            cells[ADDRESS_KEY] = place
        windows = [
            self._horizon.clip((opens + setup * parks, closes))
            for opens, closes in task.get("time_windows", [])
        ]
        spans = ["-".join(map(self._horizon.clock, ends)) for ends in windows if ends[0] <= ends[1]]
        return cells | (
            {"skills": _NEVER} if windows and not spans else {"windows": "; ".join(spans)}
        )


def _name_of(task: Item) -> str:
    """Return a task's stop id. VROOM numbers jobs, pickups and deliveries apart."""
    return str(task["id"]) if task["type"] == "job" else f"{task['type']}-{task['id']}"


def _is_empty_step(task: Item) -> bool:
    return "shipment" in task and not any(task.get(task["type"], []))


def _can_share_setup(tasks: list[Item]) -> bool:
    """Tell whether the tasks at one place are several, with one setup that fits in each window."""
    setups = {task.get("setup", 0) for task in tasks}
    widths = [closes - opens for task in tasks for opens, closes in task.get("time_windows", [])]
    return len(tasks) > 1 and len(setups) == 1 and all(width >= max(setups) for width in widths)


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
