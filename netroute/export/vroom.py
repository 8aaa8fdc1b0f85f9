"""A plan in VROOM's solution format."""

import json
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats
from netroute.common.clock import DAY, HOUR
from netroute.common.errors import InputError
from netroute.export.timestamps import timestamp
from netroute.inputs.fleet import fleet_id
from netroute.inputs.units import load_units
from netroute.inputs.vroom.document import Item
from netroute.inputs.vroom.horizon import shift_of
from netroute.inputs.vroom.tables import breaks_in_order
from netroute.planning.records import Break, PlanRecord, Route, Visit, loads_by_visit

_IDENTITY = ("type", "id", "description", "location", "location_index")
_TOTALS = ("cost", "setup", "service", "duration", "waiting_time", "priority", "distance")


def write_vroom(plan: PlanRecord, folder: Path) -> None:
    """Write vroom.json. A plan that came from a VROOM problem gets that problem's ids and times."""
    if any(len(route.trips) > 1 for route in plan.routes):
        raise InputError("This plan has reloads, for which VROOM's format has no step.")
    solution = _Solution(plan)
    routes = [solution.route(route, number) for number, route in enumerate(plan.routes, 1)]
    unassigned = [_identity(solution.places[name]) for name in plan.unserved]
    summary = {"routes": len(routes), "unassigned": len(unassigned), "violations": []}
    for key in (key for key in _TOTALS if all(key in route for route in routes)):
        summary[key] = sum(route[key] for route in routes)
    for key in ("delivery", "pickup") if solution.units else ():
        summary[key] = [sum(route[key][k] for route in routes) for k in range(len(solution.units))]
    document = {"code": 0, "summary": summary, "unassigned": unassigned, "routes": routes}
    (folder / "vroom.json").write_text(json.dumps(document) + "\n", "utf-8")


def _identity(place: Item) -> Item:
    return {key: place[key] for key in _IDENTITY if key in place}


def _whole(amounts: Any) -> list[float]:
    return [int(amount) if float(amount).is_integer() else float(amount) for amount in amounts]


class _Solution:
    """Describes a plan's routes as VROOM does."""

    def __init__(self, plan: PlanRecord) -> None:
        names = plan.settings.vroom or {}
        noon = timestamp(plan, DAY / 2)  # The clocks are changed at night.
        self._midnight = names.get("midnight", int(noon.timestamp()) - DAY // 2 if noon else 0)
        self._vehicles = names.get("vehicles", {})
        self._rows = {row["id"]: row for row in plan.stops.to_dict("records")}
        self.places = _places_of(self._rows, names.get("places", {}))
        self.units = load_units(plan.stops)
        if self._vehicles:
            size = len(next(iter(self._vehicles.values()))[0].get("capacity", []))
            self.units = [""] if size == 1 else [f"_{k + 1}" for k in range(size)]

    def route(self, route: Route, number: int) -> Item:
        vehicle = self._vehicle(route, number)
        steps = self._steps(route, vehicle)
        rows = [self._rows[visit.id] for visit in route.stops]
        described: Item = {
            "vehicle": vehicle["id"],
            "cost": round(_cost_of(route, vehicle)),
            **{
                key: sum(step[key] for step in steps)
                for key in ("setup", "service", "waiting_time")
            },
            **{key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]},
            "priority": round(sum(row["priority"] + row.get("priority_points", 0) for row in rows)),
            "steps": steps,
            "violations": [],
        }
        for key, column in (("delivery", "demand"), ("pickup", "pickup")) if self.units else ():
            described[key] = _whole(sum(row.get(column + u, 0) for row in rows) for u in self.units)
        if route.legs and all(lines := [leg.geometry for leg in route.legs]):
            described["geometry"] = _polyline(np.vstack([line for line in lines if line]))
        return described | {key: vehicle[key] for key in ("description",) if key in vehicle}

    def _vehicle(self, route: Route, number: int) -> Item:
        if not self._vehicles:
            return {"id": number, "description": route.vehicle}
        row = fleet_id(route.vehicle, self._vehicles)
        alike: list[Item] = self._vehicles[row]
        return alike[0 if row == route.vehicle else int(route.vehicle.rpartition("-")[2]) - 1]

    def _steps(self, route: Route, vehicle: Item) -> list[Item]:
        """List the steps. VROOM drives on at once, so all idle time is a wait on arriving."""
        work = self._work(route, vehicle)
        steps, ready, driven = [], work[0]["begin"], 0
        for step in work:
            begin, arrival = step.pop("begin"), ready + step["duration"] - driven
            if step["type"] == "end":
                begin = arrival
            waiting = max(begin - arrival, 0)
            times = {"arrival": self._midnight + arrival, "waiting_time": waiting, "violations": []}
            steps.append(step | times)
            ready, driven = arrival + waiting + step["setup"] + step["service"], step["duration"]
        return steps

    def _work(self, route: Route, vehicle: Item) -> list[Item]:
        """List the steps with the time at which each begins, and the driving up to there."""
        loads = loads_by_visit(route, self._rows, self.units or [""])
        driven = np.cumsum([0, *route.leg_seconds])
        metres = np.cumsum([0, *(leg.distance_m or 0 for leg in route.legs)])
        work: list[Item] = []
        for k, visit in enumerate(route.visits):
            state: Item = {
                "duration": round(driven[k]),
                "load": _whole(loads[k])[: len(self.units)],
            }
            state |= {} if route.distance_m is None else {"distance": round(metres[k])}
            if k == 0 and route.starts_at_stop:
                load = _whole(_load_before(state, self._rows[visit.id], self.units))
                work.append(_beside(self._step(visit, k) | state, "start"))
                work[0] |= {"load": load, "begin": round(route.leave_s)}
            before, after = route.breaks_at(k) if work else ([], [])
            work += [
                _break_step(route, taken, state) | {"load": work[-1]["load"]} for taken in before
            ]
            work += [self._step(visit, k) | state] if visit.kind in ("stop", "depot") else []
            is_over = k == len(route.legs) and visit.kind == "depot"
            work += [_break_step(route, taken, state) for taken in after * (not is_over)]
        if work[-1]["type"] != "end":
            last = next(step for step in reversed(work) if step["type"] != "break")
            work.append(_beside(last, "end"))
        return self._with_break_ids(work, vehicle)

    def _step(self, visit: Visit, number: int) -> Item:
        """Describe a visit. Parking is shown as a setup, though it may precede the window."""
        place, parking = self.places[visit.id], visit.parking_s or 0
        if visit.kind == "depot":
            kind, begin = ("end", visit.arrival_s) if number else ("start", visit.departure_s)
            return _identity(place) | {
                "type": kind,
                "setup": 0,
                "service": 0,
                "begin": round(begin),
            }
        service = round(place.get("service", 0))
        setup = (
            round(60 * self._rows[visit.id]["service"] + parking + (visit.setup_s or 0)) - service
        )
        times = {"setup": setup, "service": service, "begin": round(visit.start_s - parking)}
        return _identity(place) | times

    def _with_break_ids(self, work: list[Item], vehicle: Item) -> list[Item]:
        """Name the breaks. One that a plan of 0.2 lacks lies before or after the route."""
        taken, stated = [step for step in work if step["type"] == "break"], breaks_in_order(vehicle)
        for number, step in enumerate(taken):
            step |= _identity(stated[number]) if number < len(stated) else {"id": number + 1}
        for rest in stated[len(taken) :]:
            shift = shift_of(vehicle)
            opens, closes = np.subtract((rest.get("time_windows") or [shift])[0], self._midnight)
            begin = int(max(opens, shift[0] - self._midnight, 0))
            is_first = work[0]["begin"] > closes
            step = _beside(work[0 if is_first else -1], "break") | _identity(rest)
            step = {key: own for key, own in step.items() if not key.startswith("location")}
            work.insert(
                1 if is_first else -1, step | {"begin": begin, "service": rest.get("service", 0)}
            )
            work[0]["begin"] = min(work[0]["begin"], begin)
        return work


def _break_step(route: Route, taken: Break, state: Item) -> Item:
    """Describe a break. `state` is that of its visit, or of the one that it is on the way to."""
    visit = route.visits[route.visit_index_of(taken)]
    parked = (visit.parking_s or 0) * (taken.leg is None and taken.end_s <= visit.start_s)
    step: Item = state | {"type": "break", "setup": 0, "service": round(taken.seconds)}
    if taken.leg is not None:
        later = sum(
            b.seconds for b in route.breaks if b.leg == taken.leg and b.start_s >= taken.start_s
        )
        left = visit.arrival_s - taken.start_s - later
        step["duration"] -= round(left)
        if "distance" in step and left:
            step["distance"] -= round(
                (route.legs[taken.leg].distance_m or 0) * left / route.leg_seconds[taken.leg]
            )
    return step | {"begin": round(taken.start_s - parked)}


def _cost_of(route: Route, vehicle: Item) -> float:
    if route.cost is not None:
        return route.cost
    return float(route.travel_s * vehicle.get("costs", {}).get("per_hour", HOUR) / HOUR)


def _polyline(points: Floats) -> str:
    """Write (lon, lat) points as an encoded polyline with five decimals."""
    codes = []
    for step in (
        np.diff((1e5 * points[:, ::-1]).round().astype(int), axis=0, prepend=0).ravel().tolist()
    ):
        value = ~(step << 1) if step < 0 else step << 1
        while value >= 32:
            value, low = divmod(value, 32)
            codes.append(low + 95)
        codes.append(value + 63)
    return bytes(codes).decode()


def _beside(step: Item, kind: str) -> Item:
    """Make a step without work at another's place and time."""
    kept = {key: value for key, value in step.items() if key not in ("id", "description")}
    return kept | {"type": kind, "setup": 0, "service": 0}


def _load_before(step: Item, row: dict[str, Any], units: list[str]) -> list[float]:
    changes = (row.get(f"pickup{unit}", 0) - row.get(f"demand{unit}", 0) for unit in units)
    return [load - change for load, change in zip(step["load"], changes, strict=True)]


def _places_of(rows: dict[str, dict[str, Any]], known: dict[str, Item]) -> dict[str, Item]:
    """Give every stop VROOM's keys. Those not `known` keep a whole id, or are numbered."""
    own = {int(name) for name in rows if name.isdecimal()} | {p.get("id") for p in known.values()}
    spare_ids = (number for number in count(1) if number not in own)
    places = dict(known)
    for name, row in ((name, row) for name, row in rows.items() if name not in known):
        places[name] = {} if pd.isna(row["lat"]) else {"location": [row["lon"], row["lat"]]}
        if row["type"] == "stop":
            is_pickup = any(
                row[key]
                for key in row
                if key.partition("_")[0] == "pickup" and isinstance(row[key], float)
            )
            places[name] |= {
                "type": ("pickup" if is_pickup else "delivery") if row.get("pair") else "job",
                "id": int(name) if name.isdecimal() and name == str(int(name)) else next(spare_ids),
                "description": name,
                "service": 60 * row["service"],
            }
    return places
