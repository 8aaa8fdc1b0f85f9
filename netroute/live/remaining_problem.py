"""What is left of the day, as a problem of its own.

Each vehicle on the road becomes a kind of its own that starts at its point, and so does each one's
next trip from the depot. Goods are tied to vehicles by skills that only we use.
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
from netroute.live.vehicle_state import OURS, VehicleState
from netroute.planning.records import Route, loads_by_visit
from netroute.problem.orders import Day, Order
from netroute.problem.vehicles import BreakRule, VehicleType

AT_DEPOT = f"{OURS}depot"
# Under the objective `vehicles`, what calling in another vehicle counts for in seconds of travel.
_ANOTHER_VEHICLE_S = 1e5
# A vehicle waits for a closed depot at its last stop, which may be this much further away.
_LAST_LEG_S = 1800.0


class Role(NamedTuple):
    """What a kind of vehicle in the remainder stands for."""

    vehicle: str  # Its name, or the fleet's id for the spare ones.
    part: str  # "onward" from its point, its "next" trip, a "fresh" route, or "spare".
    number: int = 0  # Tells spare ones apart.

    @property
    def id(self) -> str:
        return OURS.join(map(str, self))


class RemainingProblem:
    def __init__(
        self, situation: Situation, loaded: bool, objective: str, points: dict[str, str]
    ) -> None:
        """`points` has the id of each vehicle's point."""
        self._situation, self._day, self._points = situation, situation.day, points
        self._loaded, self._objective = loaded, objective
        self.pending = list(situation.pending)
        self._units = self._day.units * (1 if loaded else 2)

    def day(self, kinds: dict[Role, VehicleType]) -> Day:
        day = copy(self._day)
        day.fleet, day.units = Fleet(), self._units
        day.orders = {name: self._order(name) for name in self.pending}
        day.vehicles = [
            replace(kind, id=role.id, name=role.vehicle) for role, kind in kinds.items()
        ]
        day.hours = min(v.earliest for v in day.vehicles), max(v.latest for v in day.vehicles)
        return day

    def _order(self, name: str) -> Order:
        """Shared goods get a second set of units, for all that a vehicle delivers on its trip."""
        order = self._day.orders[name]
        if not self._loaded:
            return order._replace(
                delivery=order.delivery * 2, pickup=order.pickup + (0.0,) * len(order.pickup)
            )
        if not self._situation.is_delivery(name):
            return order
        carrier = self._situation.carriers.get(name)
        return order._replace(skills=order.skills | {OURS + carrier if carrier else AT_DEPOT})

    def onward(self, state: VehicleState, arcs: VirtualArcs) -> VehicleType:
        """It has to get back whether or not it serves anything, so only the rest is charged."""
        own, past, ready = state.vehicle, state.past, state.ready
        assert past is not None
        point = self._points[state.name]
        arc_table = arcs.arc_tables[arcs.table_number_for(own.profile, own.id)]
        ends = arcs.number_of(point), arcs.number_of(own.end or point)
        direct_s = min(arc_table.travel_time(*ends, ready), DAY)
        direct_m = float(np.nan_to_num(arc_table.attributes.distance[ends].max(), posinf=0))
        break_rule = _break_from(own, past, ready, at_depot=False)
        kind = self._after(own, past, ready)
        if (
            own.end in arc_table.closed and ready + direct_s > kind.latest
        ):  # It is late in any case.
            kind = replace(kind, latest=ready + direct_s + _LAST_LEG_S)
        return replace(
            kind,
            start=point,
            last_leave=break_rule.rested_from
            if break_rule and break_rule.rested_from <= own.latest
            else ready,
            loading_s=0.0,
            capacity=self._room(state),
            break_rule=break_rule,
            skills=own.skills | {OURS + state.name},
            fixed_cost=own.fixed_cost - own.cost(direct_s, direct_m),
            surcharge_s=0.0 if self._objective == "cost" else -direct_s,
        )

    def next_trip(self, state: VehicleState, first_trip: Route) -> VehicleType | None:
        """From the depot at which `first_trip`, the vehicle's day so far, ends."""
        own, back = state.vehicle, first_trip.visits[-1]
        if back.kind != "depot":
            return None
        seconds = 60 * self._day.rows[back.id]["service"]
        loaded = max(back.start_s + seconds, self._situation.now) + seconds
        planned = [trip[0].departure_s for trip in state.planned.trips[len(first_trip.trips) :]]
        leave = max(back.start_s + 2 * seconds, self._situation.now, min([loaded, *planned]))
        leave = max([leave, *(taken_break.end_s + seconds for taken_break in first_trip.breaks)])
        kind = replace(
            self._from_depot(self._after(own, first_trip, leave)),
            start=back.id,
            last_leave=own.last_leave if back.id == own.start else own.latest,
            loading_s=seconds,
            break_rule=_break_from(own, first_trip, leave - seconds, at_depot=True),
            fixed_cost=0.0,
        )
        return kind if leave < min(kind.latest, kind.last_leave) else None

    def fresh(self, own: VehicleType, planned: Route | None, count: int) -> VehicleType | None:
        """One that has not left. If it is being loaded, it can still leave on time."""
        leave = min(self._situation.now + own.loading_s, planned.leave_s if planned else math.inf)
        leave = max(leave, own.earliest, self._situation.now)
        surcharge = _ANOTHER_VEHICLE_S * (self._objective == "vehicles" and planned is None)
        kind = replace(self._from_depot(own), earliest=leave, count=count, surcharge_s=surcharge)
        return kind if count > 0 and leave < min(own.latest, own.last_leave + 1e-6) else None

    def _from_depot(self, kind: VehicleType) -> VehicleType:
        capacity = kind.capacity * (1 if self._loaded else 2)
        return replace(kind, capacity=capacity, skills=kind.skills | {AT_DEPOT})

    def _after(self, own: VehicleType, past: Route, ready: float) -> VehicleType:
        """With what is left of its hours and kilometres."""
        latest = max(ready, min(own.latest, past.leave_s + own.max_s))
        left_m = max(own.max_m - (past.distance_m or 0.0), 0.0)
        return replace(own, count=1, earliest=ready, latest=latest, max_s=math.inf, max_m=left_m)

    def _room(self, state: VehicleState) -> tuple[float, ...]:
        """Less what it has collected, and the goods on board that nobody wants any more."""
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


def _break_from(own: VehicleType, past: Route, ready: float, *, at_depot: bool) -> BreakRule | None:
    """The break that is still due. On the road, it can come first only if its time has come."""
    break_rule = own.break_rule
    if (
        break_rule is None
        or past.breaks
        or past.leave_s >= break_rule.rested_from
        or ready > break_rule.closes
    ):
        return None
    loading = break_rule.rested_from - break_rule.opens - break_rule.seconds if at_depot else 0.0
    rested_from = max(ready, break_rule.opens) + break_rule.seconds + loading
    return break_rule._replace(
        rested_from=rested_from if at_depot or ready >= break_rule.opens else own.latest + DAY
    )
