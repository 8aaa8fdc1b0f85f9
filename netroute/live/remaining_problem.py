"""What is left of the day: the pending orders, and each vehicle from where it is."""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace

import numpy as np

from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.live.situation import Situation
from netroute.live.vehicle_state import VehicleState
from netroute.planning.duty import Duty
from netroute.planning.records import Route, loads_by_visit
from netroute.problem.orders import Day, Order
from netroute.problem.problem import measure_way_back
from netroute.problem.vehicles import StartState, VehicleType

# Extra time for a vehicle that a closed depot makes late. It waits for the depot at its last stop,
# which may be this much further away than its present point.
_LAST_LEG_S = 1800.0


class RemainingProblem:
    """The orders and the vehicles for the rest of the day.

    `loaded` says whether deliveries stay with the vehicle that carries them.

    Attributes
    ----------
    orders
        The orders that are still to be planned, by id.
    vehicles
        Those of the plan's vehicles that can still drive, by name.
    spares
        The kinds of vehicle that the plan does not use up.
    """

    def __init__(self, situation: Situation, loaded: bool, arcs: VirtualArcs) -> None:
        self._situation, self._day, self.loaded, self._arcs = (
            situation,
            situation.day,
            loaded,
            arcs,
        )
        self.orders = {name: self._adapt_order(name) for name in situation.open_stops}
        self._last_release = max((order.release for order in self.orders.values()), default=0.0)
        self.vehicles = {
            name: replace(kind, name=name, count=1)
            for name, state in situation.vehicles.items()
            if name in situation.active and (kind := self._adapt_vehicle(state))
        }
        self.spares = list(filter(None, self._find_spares()))
        for name, vehicle in situation.moved.items():
            self.pin(name, vehicle)

    def keep_loaded_goods(self) -> None:
        """Leave goods on the vehicle that is being loaded with them. Any more take a reloading."""
        situation = self._situation
        holders = {
            name: vehicle
            for vehicle in self.vehicles
            for name in situation.vehicles[vehicle].being_loaded(situation.now)
            if name in self.orders
            and situation.is_delivery(name)
            and situation.moved.get(name, vehicle) == vehicle
        }
        for name, order in self.orders.items() if holders and self.loaded else ():
            if name in holders:
                self.pin(name, holders[name])
                kind = self.vehicles[holders[name]]  # As good as gone, it may come back for more.
                self.vehicles[kind.name] = replace(kind, max_trips=kind.max_trips or 2)
            elif order.needs_loading:
                self.orders[name] = order._replace(release=max(order.release, situation.now))

    def keep_what_was_told(self, routes: dict[str, Route]) -> None:
        """Give each stop its home in these routes, and each vehicle that has not left its time."""
        for vehicle, route in routes.items():
            kind, planned = self.vehicles[vehicle], self._situation.vehicles[vehicle].planned
            for position, visit in enumerate(route.stops):
                order = self.orders[visit.id]
                points = order.points + 1  # So that it does not give way to two new stops.
                self.orders[visit.id] = order._replace(
                    home=vehicle, home_position=position, points=points
                )
            if kind.state and not kind.has_worked and planned.stops:
                state = kind.state._replace(told_leave=planned.leave_s)
                self.vehicles[vehicle] = replace(kind, state=state)

    def take_out(self, vehicle: str, stops: Collection[str]) -> None:
        """Leave a vehicle and its stops out of the search."""
        self.vehicles.pop(vehicle, None)
        self.orders = {name: order for name, order in self.orders.items() if name not in stops}

    def pin(self, name: str, vehicle: str) -> None:
        if (kind := self.vehicles.get(vehicle)) and name in self.orders:
            self.vehicles[vehicle] = replace(kind, pin_names=kind.pin_names | {vehicle})
            self.orders[name] = self.orders[name]._replace(pin_vehicle=vehicle, skip_cost=math.inf)

    def day(self) -> Day:
        """Build the `Day` of these orders. The spare vehicles come last."""
        day = self._day.with_only(self.orders, [*self.vehicles.values(), *self.spares])
        day.addresses = day.addresses | {
            state.point_id: day.addresses[state.standing_at]
            for state in self._situation.vehicles.values()
            if state.standing_at
        }
        return day

    def _adapt_order(self, name: str) -> Order:
        """Say where a stop's goods are.

        A drop whose pickup has been made stands alone, and outranks all other orders.
        """
        situation, order = self._situation, self._day.orders[name]
        if collector := situation.served_by.get(order.partner):
            top = 1 + max(other.priority for other in self._day.orders.values())
            return order._replace(
                partner="", skip_cost=math.inf, release=-math.inf, carrier=collector, priority=top
            )
        if name in situation.carriers and order.release <= situation.now:
            if (taker := situation.moved.get(name, situation.carriers[name])) != situation.carriers[
                name
            ]:
                is_out = situation.vehicles[taker].is_out  # Its goods are handed over.
                return order._replace(release=-math.inf, carrier=taker * is_out * self.loaded)
            return order._replace(release=-math.inf, carrier=situation.carriers[name] * self.loaded)
        at_depot = self.loaded and situation.is_delivery(name)
        return order._replace(needs_loading=at_depot or order.release > situation.now)

    def _adapt_vehicle(self, state: VehicleState) -> VehicleType | None:
        if state.past is None:
            kind = self._not_yet_left(state.vehicle, state.planned.leave_s)
            return kind and replace(kind, state=StartState(leave_by=math.inf))
        if state.is_out:
            return self._on_the_road(state, state.past)
        return self._between_trips(state, state.past)

    def _not_yet_left(self, vehicle: VehicleType, planned: float = math.inf) -> VehicleType | None:
        """Return a vehicle that must load first, or None if it is too late for that.

        One that is being loaded can still leave at the planned time.
        """
        now = self._situation.now
        leave = max(min(now + vehicle.loading_s, planned), vehicle.earliest, now)
        can_leave = vehicle.count != 0 and leave < min(vehicle.latest, vehicle.last_leave + 1e-6)
        return replace(vehicle, earliest=leave) if can_leave else None

    def _on_the_road(self, state: VehicleState, past: Route) -> VehicleType:
        """Return a vehicle that goes on from its point. It must get back even if it is late."""
        vehicle, ready = state.vehicle, state.ready
        load, peak_load = self._loads(state, past)
        start = StartState(ready, is_out=True, load=load, peak_load=peak_load)
        kind = replace(
            _with_remaining_limits(state, past, ready, start),
            start=state.point_id,
            last_leave=math.inf,
            loading_s=0.0,
            max_trips=1 + _trips_left(state, past) * bool(vehicle.reload_depot),
        )
        back = ready + measure_way_back(kind, self._arcs)[0]
        arc_table = self._arcs.arc_tables[self._arcs.table_number_for(kind.profile, kind.id)]
        if vehicle.end in arc_table.closed and back > kind.latest:
            return replace(kind, latest=back + _LAST_LEG_S)
        return kind

    def _between_trips(self, state: VehicleState, past: Route) -> VehicleType | None:
        """Return a vehicle that is back at a depot, or None if it cannot make another trip."""
        vehicle, visit, now = state.vehicle, past.visits[-1], self._situation.now
        reload_s = self._day.reload_s(vehicle, visit.id)
        # Where goods are released, the whole reload comes after that, as in the morning's plan.
        loading_s = reload_s if self._last_release > 0 else reload_s / 2
        planned = [trip[0].departure_s for trip in state.planned.trips[len(past.trips) :]]
        leave = max(visit.start_s + reload_s, now, min([now + loading_s, *planned]))
        leave = max([leave, *(taken_break.end_s + loading_s for taken_break in past.breaks)])
        leave_by = max(leave, self._last_release + loading_s)
        kind = replace(
            _with_remaining_limits(state, past, leave, StartState(leave_by)),
            start=visit.id,
            last_leave=min(
                vehicle.reload_by if visit.id == vehicle.start else math.inf, vehicle.latest
            ),
            loading_s=loading_s,
            max_trips=_trips_left(state, past),
        )
        return kind if kind.max_trips and leave < min(kind.latest, kind.last_leave) else None

    def _loads(self, state: VehicleState, past: Route) -> tuple[tuple[float, ...], ...]:
        """Return `StartState.load` and `peak_load` of a vehicle that is out.

        Its pickups so far take up room, and so do the goods on board for cancelled stops. Shared
        goods count as if they had been loaded when the trip began.
        """
        day, situation = self._day, self._situation
        trip = replace(past, visits=past.trips[-1], legs=[])
        loads = loads_by_visit(trip, day.rows, day.units, served_only=True)
        load, peak = loads[-1], loads.max(axis=0)
        if self.loaded:
            own = (i for i in situation.cancelled if situation.carriers.get(i) == state.name)
            load = peak = load + sum(np.array(day.orders[name].delivery) for name in own)
        return tuple(
            tuple(np.minimum(part, state.vehicle.capacity).tolist()) for part in (load, peak)
        )

    def _find_spares(self) -> Iterator[VehicleType | None]:
        """Yield the fleet's unused vehicles. Identical ones are split evenly among the depots."""
        day, names = self._day, {*self._situation.vehicles, *self._situation.broken}
        for row in day.fleet.rows:
            kinds = [vehicle for vehicle in day.vehicles if vehicle.id == row.id]
            named = [kind for kind in kinds if kind.number and kind.label not in names]
            yield from map(self._not_yet_left, named)
            taken = len(named) + sum(row.id in (name, name.rpartition("-")[0]) for name in names)
            alike = [kind for kind in kinds if not kind.number]
            for k, kind in enumerate(alike):
                count = row.count and max(row.count - taken + len(alike) - 1 - k, 0) // len(alike)
                yield self._not_yet_left(replace(kind, count=count))


def _trips_left(state: VehicleState, past: Route) -> int:
    """Count the trips that a vehicle may still begin. Without a stated limit, at least one."""
    if limit := state.vehicle.max_trips:
        return max(limit - len(past.trips), 0)
    return max(len(state.planned.trips) - len(past.trips), 1)


def _with_remaining_limits(
    state: VehicleState, past: Route, ready: float, start: StartState
) -> VehicleType:
    """Return the vehicle with the hours, kilometres, stops and breaks left after `past`."""
    vehicle, duty, free_since = state.vehicle, Duty.after(state.vehicle, past), state.free_since
    is_done = any(state.day.orders[visit.id].pin_position == "last" for visit in past.stops)
    return replace(
        vehicle,
        earliest=ready,
        latest=max(ready, min(vehicle.latest, past.leave_s + vehicle.max_s)),
        shift_end=min(vehicle.shift_end, past.leave_s + vehicle.max_s - vehicle.overtime_s),
        leave_by=math.inf,
        max_s=math.inf,
        max_driving_s=max(vehicle.max_driving_s - past.travel_s, 0.0),
        breaks=tuple(rule for rule in duty.due if rule.closes >= free_since),
        max_m=max(vehicle.max_m - (past.distance_m or 0.0), 0.0),
        max_stops=0 if is_done else max(vehicle.max_stops - len(past.stops), 0),
        state=start._replace(
            worked_s=ready - past.leave_s,
            has_served=bool(past.stops),
            free_since=free_since,
            rested_at=duty.rested_at,
            driven_s=duty.driven_s,
        ),
    )
