"""What is left of the day, as a routing problem.

Each vehicle on the road becomes a separate kind of vehicle that starts at its point on the road.
Its next trip from the depot is another kind. Internal skills tie goods to the vehicle that carries
them.
"""

import math
from copy import copy
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.clock import DAY
from netroute.inputs.fleet import Fleet
from netroute.live.situation import Situation
from netroute.live.vehicle_state import INTERNAL_PREFIX, VehicleState
from netroute.planning.records import Route, loads_by_visit
from netroute.problem.orders import Day, Order
from netroute.problem.vehicles import BreakRule, VehicleType

AT_DEPOT = (
    f"{INTERNAL_PREFIX}depot"  # The skill that a delivery needs while its goods are at a depot.
)
# Where vehicles count, what calling in another vehicle counts for in seconds of travel.
_ANOTHER_VEHICLE_S = 1e5
# Extra time for a vehicle that a closed depot makes late. It waits for the depot at its last stop,
# which may be this much further away than its present point.
_LAST_LEG_S = 1800.0


class Role(NamedTuple):
    """What a kind of vehicle in the remaining problem stands for."""

    vehicle: str  # The vehicle's name, or for spare vehicles their id in the fleet.
    # "onward": the rest of the current trip. "next": another trip from the depot. "fresh": the
    # route of a planned vehicle that has not left. "spare": that of a vehicle that the plan does
    # not use.
    part: str
    number: int = 0  # Tells spare vehicles with the same id apart.

    @property
    def id(self) -> str:
        """The id of the role's kind of vehicle in the remaining problem."""
        return INTERNAL_PREFIX.join(map(str, self))


class RemainingProblem:
    """Builds the orders and the kinds of vehicle for the rest of the day.

    `loaded` says whether deliveries stay with the vehicle that carries them. `points` has the id of
    each vehicle's point on the road, by the vehicle's name.

    Attributes
    ----------
    pending
        The ids of the stops to plan.
    """

    def __init__(
        self, situation: Situation, loaded: bool, objective: str, points: dict[str, str]
    ) -> None:
        self._situation, self._day, self._points = situation, situation.day, points
        self._loaded, self._objective = loaded, objective
        self.pending = list(situation.pending)
        self._units = self._day.units * (1 if loaded else 2)
        pasts = {name: state.past for name, state in situation.vehicles.items() if state.past}
        self._served_by = {visit.id: name for name, past in pasts.items() for visit in past.stops}
        last_visits = {point: pasts[name].visits[-1] for name, point in points.items()}
        self._parked_at = {
            point: self._day.addresses[visit.id]
            for point, visit in last_visits.items()
            if visit.kind == "stop"
        }

    def day(self, kinds: dict[Role, VehicleType]) -> Day:
        """Build a `Day` of the pending stops and these kinds of vehicle."""
        day = copy(self._day)
        day.fleet, day.units, day.counts_vehicles = Fleet(), self._units, False
        day.addresses = day.addresses | self._parked_at
        day.orders = {name: self._adapt_order(name) for name in self.pending}
        day.vehicles = [
            replace(kind, id=role.id, name=role.vehicle, number=None)
            for role, kind in kinds.items()
        ]
        day.hours = min(v.earliest for v in day.vehicles), max(v.latest for v in day.vehicles)
        return day

    def _adapt_order(self, name: str) -> Order:
        """Adapt a stop's order to the rule for goods.

        A loaded delivery needs the skill of its carrier, or of a depot. Shared goods get a second
        set of units, which counts all that a vehicle delivers on its trip.
        """
        order = self._day.orders[name]
        if collector := self._served_by.get(order.partner):
            order = order._replace(
                partner="", skip_cost=math.inf, skills=order.skills | {INTERNAL_PREFIX + collector}
            )
        if order.release <= self._situation.now and (name in self._situation.carriers or collector):
            order = order._replace(release=-math.inf)
        if not self._loaded:
            return order._replace(
                delivery=order.delivery * 2, pickup=order.pickup + (0.0,) * len(order.pickup)
            )
        if not self._situation.is_delivery(name):
            return order
        carrier = self._situation.carriers.get(name)
        return order._replace(
            skills=order.skills | {INTERNAL_PREFIX + carrier if carrier else AT_DEPOT}
        )

    def onward(self, state: VehicleState, arcs: VirtualArcs) -> VehicleType:
        """Build the kind of vehicle that continues the current trip from the vehicle's point.

        The vehicle must get back even if it serves nothing, so the direct way back is not charged.
        """
        vehicle, past, ready = state.vehicle, state.past, state.ready
        assert past is not None
        point = self._points[state.name]
        arc_table = arcs.arc_tables[arcs.table_number_for(vehicle.profile, vehicle.id)]
        ends = arcs.number_of(point), arcs.number_of(vehicle.end or point)
        direct_s = min(arc_table.travel_time(*ends, ready), DAY)
        direct_m = float(np.nan_to_num(arc_table.attributes.distance[ends].max(), posinf=0))
        break_rule = _remaining_break(vehicle, past, ready, at_depot=False)
        kind = self._with_remaining_limits(vehicle, past, ready)
        if vehicle.end in arc_table.closed and ready + direct_s > kind.latest:
            # The closed depot makes the vehicle late in any case.
            kind = replace(kind, latest=ready + direct_s + _LAST_LEG_S)
        return replace(
            kind,
            start=point,
            last_leave=break_rule.break_done_from
            if break_rule and break_rule.break_done_from <= vehicle.latest
            else ready,
            loading_s=0.0,
            max_trips=1,
            capacity=self._remaining_capacity(state),
            break_rule=break_rule,
            skills=vehicle.skills | {INTERNAL_PREFIX + state.name},
            fixed_cost=vehicle.fixed_cost - vehicle.cost(direct_s, direct_m),
            surcharge_s=-direct_s * {"cost": 0, "workday": 2}.get(self._objective, 1),
        )

    def next_trip(self, state: VehicleState, first_trip: Route) -> VehicleType | None:
        """Build the kind of vehicle for another trip, or return None if none is possible.

        The trip starts from the depot at which `first_trip`, the vehicle's day until then, ends.
        """
        vehicle, last_visit = state.vehicle, first_trip.visits[-1]
        if last_visit.kind != "depot":
            return None
        trips_left = vehicle.max_trips - len(first_trip.trips) if vehicle.max_trips else 1
        reload_s = self._day.reload_s(vehicle, last_visit.id)
        # Where goods are released, the whole reload comes after that, as in the morning's plan.
        has_releases = any(order.release > -math.inf for order in self._day.orders.values())
        loading_s = reload_s if has_releases else reload_s / 2
        loaded = max(last_visit.start_s + reload_s, self._situation.now + loading_s)
        planned = [trip[0].departure_s for trip in state.planned.trips[len(first_trip.trips) :]]
        leave = max(last_visit.start_s + reload_s, self._situation.now, min([loaded, *planned]))
        leave = max([leave, *(taken_break.end_s + loading_s for taken_break in first_trip.breaks)])
        kind = replace(
            self._with_depot_goods(self._with_remaining_limits(vehicle, first_trip, leave)),
            start=last_visit.id,
            last_leave=vehicle.last_leave if last_visit.id == vehicle.start else vehicle.latest,
            loading_s=loading_s,
            max_trips=trips_left,
            break_rule=_remaining_break(vehicle, first_trip, leave - loading_s, at_depot=True),
            fixed_cost=0.0,
        )
        return kind if trips_left > 0 and leave < min(kind.latest, kind.last_leave) else None

    def fresh(self, vehicle: VehicleType, planned: Route | None, count: int) -> VehicleType | None:
        """Build the kind for `count` vehicles that have not left, or None if none can leave.

        `planned` is None for spare vehicles. A vehicle that is being loaded can still leave on
        time.
        """
        leave = min(
            self._situation.now + vehicle.loading_s, planned.leave_s if planned else math.inf
        )
        leave = max(leave, vehicle.earliest, self._situation.now)
        surcharge = _ANOTHER_VEHICLE_S * (
            self._objective in ("workday", "vehicles") and planned is None
        )
        kind = replace(
            self._with_depot_goods(vehicle), earliest=leave, count=count, surcharge_s=surcharge
        )
        return (
            kind if count > 0 and leave < min(vehicle.latest, vehicle.last_leave + 1e-6) else None
        )

    def _with_depot_goods(self, kind: VehicleType) -> VehicleType:
        """Let a kind of vehicle carry the deliveries whose goods are at a depot."""
        capacity = kind.capacity * (1 if self._loaded else 2)
        return replace(kind, capacity=capacity, skills=kind.skills | {AT_DEPOT})

    def _with_remaining_limits(
        self, vehicle: VehicleType, past: Route, ready: float
    ) -> VehicleType:
        """Return the vehicle with the hours, kilometres and stops that it has left after `past`."""
        latest = max(ready, min(vehicle.latest, past.leave_s + vehicle.max_s))
        left_m = max(vehicle.max_m - (past.distance_m or 0.0), 0.0)
        is_done = any(self._day.orders[visit.id].pin_position == "last" for visit in past.stops)
        return replace(
            vehicle,
            count=1,
            earliest=ready,
            latest=latest,
            max_s=math.inf,
            max_m=left_m,
            max_stops=0 if is_done else max(vehicle.max_stops - len(past.stops), 0),
            is_under_way=bool(past.stops),
        )

    def _remaining_capacity(self, state: VehicleState) -> tuple[float, ...]:
        """Return the capacity that a vehicle on the road has for the pending stops.

        Its pickups so far take up room, and so do the goods on board for cancelled stops. With
        shared goods, the second set of units holds what the vehicle may still deliver on this trip.
        """
        assert state.past is not None
        day, situation = self._day, self._situation
        trip = replace(state.past, visits=state.past.trips[-1], legs=[])
        loads = loads_by_visit(trip, day.rows, day.units, served_only=True)
        room = np.array(state.vehicle.capacity) - loads[-1]
        if not self._loaded:
            return tuple(np.maximum([*room, *(room + loads[-1] - loads.max(axis=0))], 0).tolist())
        for name in situation.cancelled:
            room -= np.array(day.orders[name].delivery) * (
                situation.carriers.get(name) == state.name
            )
        return tuple(np.maximum(room, 0).tolist())


def _remaining_break(
    vehicle: VehicleType, past: Route, ready: float, *, at_depot: bool
) -> BreakRule | None:
    """Return the rule for the break that is still due at `ready`, or None if no break is due.

    On the road, the break can be taken before driving on only if its window has opened.
    """
    break_rule = vehicle.break_rule
    if (
        break_rule is None
        or past.breaks
        or past.leave_s >= break_rule.break_done_from
        or ready > break_rule.closes
    ):
        return None
    loading = (
        break_rule.break_done_from - break_rule.opens - break_rule.seconds if at_depot else 0.0
    )
    break_done_from = max(ready, break_rule.opens) + break_rule.seconds + loading
    return break_rule._replace(
        break_done_from=break_done_from
        if at_depot or ready >= break_rule.opens
        else vehicle.latest + DAY
    )
