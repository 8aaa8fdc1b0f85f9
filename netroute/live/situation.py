"""The day as it stands now: the plan so far, with the events applied."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
import shapely

from netroute.addresses.lookup import Lookup
from netroute.arcs.build import Conditions
from netroute.common.activities import places_of, without_breaks
from netroute.common.clock import DAY, format_clock
from netroute.common.errors import InputError, closest, some_of, warn, without_warnings
from netroute.common.geo import plane_scale
from netroute.inputs.events import Event
from netroute.inputs.stops import unplaced_stops
from netroute.live.driver_reports import apply_report
from netroute.live.new_orders import read_order, with_orders, with_positions
from netroute.live.vehicle_state import (
    VehicleState,
    find_vehicle_state,
    idle_state,
    with_open_start,
)
from netroute.network.network import Network
from netroute.planning.records import PlanRecord, Replanning, Route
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
    unplaced
        The reason for each stop that is not pending as its address was not found.
    carriers
        By stop id, the vehicle that has an unserved delivery on board, even a cancelled one.
    locked, moved
        The vehicles whose routes are to stay, and by stop id the vehicle that it was given to.
    relocated
        The stops whose position is corrected now.
    moves
        The events that move a stop now.
    active, open_stops
        The vehicles and the pending stops whose routes may change.
    accepted
        The kind and the stop of each rule that the plan breaks already, by vehicle.
    """

    def __init__(
        self,
        plan: PlanRecord,
        at: float | None,
        events: list[Event],
        network: Network,
        sheets: Sequence[tuple[str, pd.DataFrame]] = (),
    ) -> None:
        previous = plan.settings.replanning or Replanning(at_s=-1.0)
        orders = [
            *sheets,
            *(
                (e.origin, read_order(e, Lookup(lambda: network)))
                for e in events
                if e.type == "order"
            ),
        ]
        self.day = _changed_day(plan, with_positions(with_orders(plan.stops, orders), events))
        starts = [route.visits[0].start_s for route in plan.routes]
        dawn = max(min(*starts, *(v.earliest - v.loading_s for v in self.day.vehicles), DAY), 0)
        self.now = max(dawn, previous.at_s) if at is None else on_planning_day(at, self.day.hours)
        self.is_before_day = at is None and (previous.is_before_day or self.now == dawn)
        if self.now < previous.at_s and not previous.is_before_day:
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
        self.unplaced = {
            i: why for i, why in unplaced_stops(self.day.stops).items() if i not in self.cancelled
        }
        behind = {*served, *self.cancelled, *self.unplaced}
        self.pending = [name for name in self.day.orders if name not in behind]
        kept = {
            n: v for n, v in previous.carriers.items() if self._still_has_load(v, previous.at_s)
        }
        carried = {name: state.name for state in self.vehicles.values() for name in state.on_board}
        self.carriers: dict[str, str] = {
            name: vehicle
            for name, vehicle in (kept | carried).items()
            if name not in served and self.is_delivery(name)
        }
        self.locked = [name for name in previous.locked if name not in self.broken]
        self.moved = {
            i: v for i, v in previous.moved.items() if i in self.pending and v not in self.broken
        }
        self.moves: list[Event] = []
        self.relocated = {self._check_pending(e) for e in events if e.type == "relocate"}
        self._apply_decisions(events)
        self.active = [name for name in self.vehicles if name not in self.broken]
        self.open_stops, self._has_new_orders = self.pending, bool(orders)
        self.accepted = defaultdict[str | None, set[tuple[str, str | None]]](set)
        for violation in plan.settings.violations:
            self.accepted[violation.vehicle].add((violation.kind, violation.id))

    @property
    def decided(self) -> set[str | None]:
        """The vehicles whose routes may break rules, as a dispatcher has had a hand in them."""
        accepting = (name for name, faults in self.accepted.items() if faults)
        return {*accepting, *self.locked, *(event.vehicle for event in self.moves)} - {*self.broken}

    def narrow_to_decisions(self, events: list[Event], has_unserved: bool) -> bool:
        """Leave all routes alone but those that the events name, if they need no search.

        Tells whether that is so. A cancellation might make room for an unserved stop.
        """
        kinds = {"move", "lock", "unlock", *["cancel"] * (not has_unserved)}
        if any(event.type not in kinds for event in events) or self._has_new_orders or not events:
            return False
        named = {
            own
            for event in events
            if event.id
            for own in (event.id, self.day.orders[event.id].partner)
        }
        takers = {event.vehicle for event in self.moves}
        ahead = {name: {*own.on_board, *own.later} for name, own in self.vehicles.items()}
        self.active = [name for name in self.active if name in takers or named & ahead[name]]
        stops = named.union(*(ahead[name] for name in self.active))
        self.open_stops = [name for name in self.pending if name in stops]
        return True

    def _apply_decisions(self, events: list[Event]) -> None:
        """Apply the locks, and check the moves. A lock that comes with a move holds after it."""
        self.locked = [
            v for v in self.locked if not any((e.type, e.vehicle) == ("unlock", v) for e in events)
        ]
        for event in (event for event in events if event.type in ("move", "lock", "unlock")):
            if event.vehicle not in self.vehicles and not self.day.fleet.has(event.vehicle):
                self._check_idle_vehicle_event(event)
            if event.type == "move":
                self._add_move(event)
        last = {e.vehicle: e.type for e in events if e.type in ("lock", "unlock")}
        self.locked += [v for v, kind in last.items() if kind == "lock" and v not in self.locked]
        for name in (*self.locked, *self.moved.values()):
            if name not in self.vehicles:
                self.vehicles[name] = idle_state(self.day, name, self.now)

    def _add_move(self, event: Event) -> None:
        name = self._check_pending(event)
        holders = [v for v, own in self.vehicles.items() if name in (*own.on_board, *own.later)]
        if closed := [own for own in (*holders, event.vehicle) if own in self.locked]:
            raise InputError(
                f"{event.origin}: the route of {closed[0]} is locked. Unlock it first."
            )
        if event.vehicle in self.broken:
            raise InputError(f"{event.origin}: {event.vehicle} is out of service.")
        partner = self.day.orders[name].partner
        if self.served_by.get(partner, event.vehicle) != event.vehicle:
            raise InputError(f"{event.origin}: {self.served_by[partner]} has collected its goods.")
        self.moves.append(event)
        self.moved |= {own: event.vehicle for own in (name, partner) if own in self.pending}

    def _check_pending(self, event: Event) -> str:
        if (name := self._check_stop_id(event)) not in self.pending:
            state = "is cancelled" if name in self.cancelled else "has been served"
            state = "has no position. Give it one first" if name in self.unplaced else state
            raise InputError(f"{event.origin}: {name} {state}.")
        return name

    def is_delivery(self, name: str) -> bool:
        """Tell whether a stop needs goods from a depot. One with no amounts at all counts too."""
        order = self.day.orders[name]
        return any(order.delivery) or not any(order.pickup) or order.release > -np.inf

    def is_affected(self, vehicle: str) -> bool:
        """Tell whether the vehicle is off its plan, has broken down, or has an incident ahead."""
        state = self.vehicles[vehicle]
        arrivals = zip(state.planned.legs, state.planned.visits[1:], strict=True)
        ahead = [leg for leg, to in arrivals if to.arrival_s > self.now]
        in_the_way = any(
            zone.area.intersects(shapely.LineString(leg.geometry))
            for zone in self.incidents
            for leg in ahead
        )
        in_the_way |= bool(self.relocated & {*state.on_board, *state.later})
        return in_the_way or state.is_reported or vehicle in self.broken

    def keeps_plan(self, vehicle: str, future: Route | None) -> bool:
        """Tell whether a vehicle's planned paths and times stand, given the rest of its day."""
        planned, found = (
            places_of(without_breaks(own))
            for own in (
                self.vehicles[vehicle].remaining_activities(),
                future.activities if future else [],
            )
        )
        return found == planned and not self.is_affected(vehicle)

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
        reports = (event for event in events if event.type in ("position", "breakdown"))
        for event in sorted(reports, key=lambda e: e.type == "breakdown"):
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
        if event.type != "breakdown" or not self.day.fleet.has(event.vehicle):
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


def _changed_day(plan: PlanRecord, stops: pd.DataFrame) -> Day:
    """Make the day of these stops, without repeating the warnings about the plan's own."""
    with without_warnings() as known:
        day = Day(plan.stops, plan.settings.fleet)
    if stops is plan.stops:
        return day
    with without_warnings() as messages:
        day = Day(stops, plan.settings.fleet)
    for message in (own for own in messages if own not in known):
        warn(message)
    return day


def _numbers_in(name: str) -> list[str]:
    """List the numbers in an id, without their leading zeros."""
    return [digits.lstrip("0") for digits in re.findall(r"\d+", name)]
