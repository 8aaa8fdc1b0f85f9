"""The day as it stands now: the plan so far, with the events applied."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netroute.arcs.build import Conditions
from netroute.common.clock import DAY, format_clock
from netroute.common.errors import InputError, closest, some_of, warn
from netroute.common.geo import plane_scale
from netroute.inputs.events import Event
from netroute.inputs.fleet import Fleet
from netroute.inputs.reader import read_table
from netroute.inputs.stop_columns import STOP_LAYOUT
from netroute.inputs.stops import stop_frame, stops_of_table
from netroute.live.driver_reports import apply_report
from netroute.live.vehicle_state import VehicleState, find_vehicle_state, with_open_start
from netroute.network.network import Network
from netroute.planning.records import PlanRecord, Replanning
from netroute.problem.orders import Day
from netroute.problem.windows import on_planning_day
from netroute.traffic.zones import Zone

# An incident's circle becomes a polygon with this many sides a quarter. The polygon is widened to
# contain the true circle, and then by `_OUTLINE_M`.
_CIRCLE_SIDES = 8
_OUTLINE_M = 1.0


class Situation:
    """The stops, the vehicles and the roads from now on.

    Attributes
    ----------
    day
        The day's orders and fleet, with the new orders.
    now
        The time of the re-planning, in seconds of the planning day.
    incidents
        The closures and slowdowns that the plan does not know of, as zones.
    conditions
        The roads and the traffic for the rest of the day, with the incidents.
    vehicles
        The state of each of the plan's vehicles, by name.
    broken
        The names of the vehicles that have broken down.
    served_by
        By stop id, the vehicle that has begun or finished its service.
    cancelled, pending
        The ids of the stops that are cancelled, and of those still to be served.
    carriers
        By stop id, the vehicle that has an unserved delivery on board, even a cancelled one.
    """

    def __init__(self, plan: PlanRecord, at: float, events: list[Event], network: Network) -> None:
        previous = plan.settings.replanning or Replanning(at_s=-1.0)
        self.day = Day(_with_orders(plan.stops, events), plan.settings.fleet)
        self.now = on_planning_day(at, self.day.hours)
        if self.now < previous.at_s:
            raise InputError(f"The plan was already re-planned at {format_clock(previous.at_s)}.")
        self.incidents = [
            zone for e in events if e.radius_m and (zone := self._build_incident_zone(e))
        ]
        self.conditions = self._build_conditions(plan, network)
        to_cancel = {self._check_stop_id(event) for event in events if event.type == "cancel"}
        to_cancel |= {self.day.orders[name].partner or name for name in to_cancel}
        self.vehicles = self._find_vehicle_states(plan, to_cancel)
        self.broken: list[str] = list(previous.broken)
        self._apply_reports(events, previous.at_s)
        self.served_by = {
            v.id: name
            for name, state in self.vehicles.items()
            if state.past
            for v in state.past.stops
        }
        served = set(self.served_by)
        self.vehicles = {name: state.without(served) for name, state in self.vehicles.items()}
        begun = served | {self.day.orders[name].partner for name in served}
        if too_late := sorted(to_cancel & begun):
            warn(f"{some_of(too_late)} cannot be cancelled: the service has begun.")
        self.cancelled = [
            i for i in self.day.orders if i in {*plan.settings.cancelled, *to_cancel} - begun
        ]
        self.pending = [i for i in self.day.orders if i not in {*served, *self.cancelled}]
        kept = {
            n: v for n, v in previous.carriers.items() if self._still_has_load(v, previous.at_s)
        }
        carried = {name: state.name for state in self.vehicles.values() for name in state.on_board}
        self.carriers: dict[str, str] = {
            name: vehicle
            for name, vehicle in (kept | carried).items()
            if name not in served and self.is_delivery(name)
        }

    def is_delivery(self, name: str) -> bool:
        """Tell whether a stop needs goods from a depot. One with no amounts at all counts too."""
        order = self.day.orders[name]
        return any(order.delivery) or not any(order.pickup) or order.release > -np.inf

    def is_affected(self, vehicle: str) -> bool:
        """Tell whether the vehicle is off its plan, has broken down, or has an incident ahead."""
        state = self.vehicles[vehicle]
        arrivals = zip(state.planned.legs, state.planned.visits[1:], strict=True)
        ahead = [
            shapely.LineString(leg.geometry) for leg, to in arrivals if to.arrival_s > self.now
        ]
        in_the_way = any(zone.area.intersects(line) for zone in self.incidents for line in ahead)
        return in_the_way or state.is_reported or vehicle in self.broken

    def _still_has_load(self, vehicle: str, since: float) -> bool:
        """Tell whether the vehicle has left and has reached no depot after the time `since`.

        At a depot, a vehicle unloads what it could not deliver.
        """
        past = self.vehicles[vehicle].past if vehicle in self.vehicles else None
        return past is not None and not any(
            visit.kind == "depot" and visit.arrival_s > since for visit in past.visits[1:]
        )

    def _build_conditions(self, plan: PlanRecord, network: Network) -> Conditions:
        """Build the conditions for the rest of the day: the plan's traffic plus the incidents."""
        traffic, paths = plan.settings.traffic, plan.settings.paths
        assert traffic is not None  # Only a plan that was made on a map is re-planned.
        assert paths is not None
        zones = dict.fromkeys([*traffic.zones, *self.incidents])
        hours = self.now, max(self.now, self.day.hours[1])
        return Conditions(
            network,
            replace(traffic, zones=list(zones)),
            paths,
            self.day.fleet.profiles,
            hours,
            {},
        )

    def _build_incident_zone(self, event: Event) -> Zone | None:
        """Convert a closure or a slowdown to a zone, or to None if it is already over.

        An incident without an end lasts for as long as any vehicle works.
        """
        until = (
            max(self.day.hours[1], self.now) + 1800
            if event.until is None
            else on_planning_day(event.until, self.day.hours)
        )
        if until <= self.now:
            warn(f"{event.origin}: the {event.type} is over by {format_clock(self.now)}.")
            return None
        scale = plane_scale(np.array([event.position]))
        radius = event.radius_m / np.cos(np.pi / 4 / _CIRCLE_SIDES) + _OUTLINE_M
        circle = shapely.Point(event.position * scale).buffer(radius, _CIRCLE_SIDES)
        area = shapely.transform(circle, lambda points: (points / scale).round(7))
        for name, depot in self.day.depots.items():
            if not event.speed_factor and area.contains(shapely.Point(depot["lon"], depot["lat"])):
                opens = format_clock(until)
                warn(f"{event.origin}: no vehicle can reach or leave {name} until {opens}.")
        ends = (
            format_clock(time % DAY, exact=True)
            for time in (self.now, min(until, self.now + DAY - 3600))
        )
        return Zone(
            area, "-".join(ends), name=event.type.capitalize(), speed_factor=event.speed_factor
        )

    def _check_stop_id(self, event: Event) -> str:
        """Return the event's stop id, or raise `InputError` if the day has no such stop."""
        if event.id not in self.day.orders:
            # An id with another number is another customer's order, however alike the two look.
            alike = [name for name in self.day.orders if _numbers_in(name) == _numbers_in(event.id)]
            hint = f" Did you mean {guess!r}?" if (guess := closest(event.id, alike)) else ""
            raise InputError(f"{event.origin}: the plan has no stop {event.id!r}.{hint}")
        return event.id

    def _find_vehicle_states(
        self, plan: PlanRecord, cancelled: set[str]
    ) -> dict[str, VehicleState]:
        """Find each vehicle's state according to the plan, before any report is applied."""
        kinds = (self.day.kind_of(route.vehicle, route.visits[0].id) for route in plan.routes)
        return {
            route.vehicle: find_vehicle_state(
                self.day,
                self.day.vehicles[kind],
                with_open_start(route, self.day),
                self.now,
                cancelled,
            )
            for route, kind in zip(plan.routes, kinds, strict=True)
        }

    def _apply_reports(self, events: list[Event], since: float) -> None:
        """Apply the position reports, and then the breakdowns.

        In this order, a vehicle breaks down where it was reported.
        """
        for event in sorted((e for e in events if e.vehicle), key=lambda e: e.type == "breakdown"):
            if event.vehicle not in self.vehicles:
                self._check_idle_vehicle_event(event)
            elif event.type == "breakdown":
                self.vehicles[event.vehicle] = self.vehicles[event.vehicle].broken_down(self.now)
            elif event.vehicle in self.broken:
                warn(
                    f"{event.origin}: {event.vehicle} has broken down, so its position is not used."
                )
            else:
                self._apply_position(event, since)
            if event.type == "breakdown" and event.vehicle not in self.broken:
                self.broken.append(event.vehicle)

    def _check_idle_vehicle_event(self, event: Event) -> None:
        """Refuse an event for a vehicle without a route, unless a fleet's vehicle broke down."""
        if event.type != "breakdown" or not is_in_fleet(event.vehicle, self.day.fleet):
            raise InputError(
                f"{event.origin}: the plan has no vehicle {event.vehicle!r}. "
                f"It has {some_of(self.vehicles)}."
            )

    def _apply_position(self, event: Event, since: float) -> None:
        """Apply a position report, unless it claims a stop that another vehicle has served."""
        others = (
            state for state in self.vehicles.values() if state.past and state.name != event.vehicle
        )
        taken = {visit.id for state in others if state.past for visit in state.past.stops}
        if twice := sorted(taken.intersection(event.served or ())):
            raise InputError(
                f"{event.origin}: by the plan, another vehicle has served {some_of(twice)}. "
                "Report its position too, before this one."
            )
        self.vehicles[event.vehicle] = apply_report(
            self.vehicles[event.vehicle], event, self.now, since, self.conditions
        )


def is_in_fleet(vehicle: str, fleet: Fleet) -> bool:
    """Tell whether a name such as "truck" or "van-2" is one of the fleet's vehicles."""
    counts = {row.id: row.count or np.inf for row in fleet.rows}
    stem, _, number = vehicle.rpartition("-")
    return counts.get(vehicle) == 1 or (
        number.isdecimal() and 0 < int(number) <= counts.get(stem, 0)
    )


def _with_orders(stops: pd.DataFrame, events: list[Event]) -> pd.DataFrame:
    """Append the new orders to the stop list. Orders without an id become new-1, new-2, ..."""
    known, rows = set(stops["id"]), []
    for event in (event for event in events if event.type == "order"):
        try:
            cells = read_table(
                pd.DataFrame([event.cells], index=[1]), replace(STOP_LAYOUT, guesses=True)
            )
            row = stops_of_table(cells, need_positions=True)
        except InputError as error:
            raise InputError(
                f"{event.origin}: {error}".replace("The stop list, row 1: ", "")
            ) from error
        if not {"id", "stop_id", "order_id"} & {str(key).lower() for key in event.cells}:
            row["id"] = next(
                name for k in range(1, len(known) + 2) if (name := f"new-{k}") not in known
            )
        if row["id"][0] in known:
            raise InputError(f"{event.origin}: the plan already has a stop {row['id'][0]!r}.")
        known.add(row["id"][0])
        rows.append(row)
    return (
        stop_frame(pd.concat([stops, *rows], ignore_index=True), need_positions=True)
        if rows
        else stops
    )


def _numbers_in(name: str) -> list[str]:
    """List the numbers in an id, without their leading zeros."""
    return [digits.lstrip("0") for digits in re.findall(r"\d+", name)]
