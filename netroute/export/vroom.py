"""A plan in VROOM's solution format."""

import json
from itertools import count
from pathlib import Path
from typing import Any

import pandas as pd

from netroute.common.clock import DAY
from netroute.common.errors import InputError
from netroute.export.timestamps import timestamp
from netroute.inputs.fleet import fleet_id
from netroute.inputs.units import load_units
from netroute.inputs.vroom.document import Item
from netroute.planning.records import PlanRecord, Route, Visit, loads_by_visit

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
            "cost": round(route.travel_s if route.cost is None else route.cost),
            **{
                key: sum(step[key] for step in steps)
                for key in ("setup", "service", "waiting_time")
            },
            **{key: steps[-1][key] for key in ("duration", "distance") if key in steps[-1]},
            "priority": round(sum(row["priority"] for row in rows)),
            "steps": steps,
            "violations": [],
        }
        for key, column in (("delivery", "demand"), ("pickup", "pickup")) if self.units else ():
            described[key] = _whole(sum(row.get(column + u, 0) for row in rows) for u in self.units)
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
        work: list[Item] = []
        seconds, metres, place = 0.0, 0.0, None
        for k, visit in enumerate(route.visits):
            if k:
                seconds += visit.arrival_s - route.visits[k - 1].departure_s
                metres += route.legs[k - 1].distance_m or 0.0
            if visit.kind not in ("stop", "depot"):
                continue
            state: Item = {"duration": round(seconds), "load": _whole(loads[k])[: len(self.units)]}
            state |= {} if route.distance_m is None else {"distance": round(metres)}
            work.append(self._step(visit, place, is_first=not k) | state)
            place = self.places[visit.id]
        if work[0]["type"] != "start":
            load = _whole(_load_before(work[0], self._rows[route.visits[0].id], self.units))
            work.insert(0, _beside(work[0], "start") | {"load": load})
        if work[-1]["type"] != "end":
            work.append(_beside(work[-1], "end"))
        return self._with_break(work, route, vehicle)

    def _step(self, visit: Visit, before: Item | None, *, is_first: bool) -> Item:
        place = self.places[visit.id]
        if visit.kind == "depot":
            kind, begin = ("start", visit.departure_s) if is_first else ("end", visit.arrival_s)
            return _identity(place) | {
                "type": kind,
                "setup": 0,
                "service": 0,
                "begin": round(begin),
            }
        key = "location_index" if "location_index" in place else "location"
        is_new = before is None or before.get(key) != place.get(key)
        setup = round(place.get("setup", visit.parking_s or 0) * is_new)
        begin = round(visit.start_s - (setup if visit.parking_s else 0))
        return _identity(place) | {
            "setup": setup,
            "service": round(place.get("service", 0)),
            "begin": begin,
        }

    def _with_break(self, work: list[Item], route: Route, vehicle: Item) -> list[Item]:
        """Insert the break, which VROOM lists even in a route that is over before its hours."""
        rests = [{"id": 1, "service": taken.end_s - taken.start_s} for taken in route.breaks]
        for rest in vehicle.get("breaks", rests):
            begin = round(self._start_of_break(route, vehicle, rest))
            index = min(max(sum(step["begin"] <= begin for step in work), 1), len(work) - 1)
            # Before a service at the same visit, the drive there is over.
            has_arrived = begin >= self._free_at(work, index)
            step = _beside(work[index - 1], "break") | _identity(rest)
            step |= {
                k: work[index][k] for k in ("duration", "distance") if has_arrived and k in step
            }
            step = {k: v for k, v in step.items() if not k.startswith("location")}
            work.insert(index, step | {"begin": begin, "service": round(rest.get("service", 0))})
            work[0]["begin"] = min(work[0]["begin"], begin)
        return work

    def _start_of_break(self, route: Route, vehicle: Item, rest: Item) -> float:
        """Return when the break starts for VROOM, which puts nothing between setup and service."""
        for start in (taken.start_s for taken in route.breaks):
            parked = (v.parking_s or 0 for v in route.stops if v.arrival_s <= start < v.start_s)
            return start - sum(parked)
        shift = vehicle.get("time_window", [0, float("inf")])
        opens, closes = (rest.get("time_windows") or [shift])[0]
        first: float = max(opens, shift[0], self._midnight) - self._midnight
        is_before_route = route.leave_s > closes - self._midnight
        return first if is_before_route else max(first, route.visits[-1].departure_s)

    @staticmethod
    def _free_at(work: list[Item], index: int) -> float:
        """Return the earliest arrival at a step, less a second for rounding."""
        last = work[index - 1]
        drive = work[index]["duration"] - last["duration"]
        return float(last["begin"] + last["setup"] + last["service"] + drive - 1)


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
