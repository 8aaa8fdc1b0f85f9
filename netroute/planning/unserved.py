"""Finds the vehicles that could serve each stop alone, and the reason why a stop is unserved."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.activities import RELOAD, STOP, Activity
from netroute.common.arrays import Floats, Ints
from netroute.common.clock import ROUNDING_S, format_clock, format_duration, whole_minutes
from netroute.planning.best_drive import find_best_drive
from netroute.planning.drive import drive
from netroute.planning.driver import Driver, NoWayError
from netroute.planning.legs import StoredLegs, TimedLegs
from netroute.planning.locality import near_ones_together
from netroute.problem.breaks import RestRule
from netroute.problem.problem import Problem
from netroute.problem.windows import span_for
from netroute.solver import TOLERANCE
from netroute.timefunctions import arc_index

# The reasons for stops that some vehicle could serve alone.
NO_ROOM = "no room found: no vehicle that could serve it had both the capacity and the time"
DROPPED = "dropped: the search found room for it, but {cause}"
NO_VEHICLE_LEFT = "no vehicle left: none that could serve it can still load at a depot or take more"
NOT_WORTH_IT = "skipped: no way to serve it was found for less than its skip_cost"
SKIPPED = "skipped: after the events, its vehicle cannot serve it in the planned order"
NOT_PLANNED = "not planned: the order came in later, and the day was not re-planned"

_HOURS_STAGE, _BREAK_STAGE = 5, 8  # The indices of two tests in `SoloTrip.find_obstacle`.
_ALONE = "window impossible even alone"


class Obstacle(NamedTuple):
    """The first test that a stop fails on one kind of vehicle."""

    # The test's index. The user gets the reason of the vehicle that passed the most tests.
    stage: int
    reason: str
    excess: float = 0.0  # By how much it fails. Among equals, the user hears of the least.
    # Whether it rules the vehicle out. A break that fits nowhere on a trip of one stop may still
    # fit at another stop, and a setup may be shared.
    is_final: bool = True


class Eligibility:
    """The kinds of vehicle that may serve each stop, found by trying the stop alone on each kind.

    Unless `is_exhaustive`, a stop is driven to only until one kind passes, and not at all if a
    driver's route has it. The search rules out the other kinds that are too slow.

    Attributes
    ----------
    eligible_kinds
        For each stop that the search should try, whether each kind of vehicle may serve it.
    impossible
        The reason for each stop that no vehicle could serve even as its only stop.
    spare_s
        For each stop, how long before its last closing a vehicle could be there.
    """

    def __init__(self, problem: Problem, *, is_exhaustive: bool = True) -> None:
        self.problem, self._is_exhaustive = problem, is_exhaustive
        self.eligible_kinds: dict[str, list[bool]] = {}
        self.impossible: dict[str, str] = {}
        self.spare_s: dict[str, float] = {}
        legs = [
            TimedLegs(StoredLegs(problem.arcs.ids, arc_table))
            for arc_table in problem.arcs.arc_tables
        ]
        kinds = zip(problem.day.vehicles, problem.table_of_kind, strict=True)
        self._drivers = [Driver(problem.day, vehicle, legs[number]) for vehicle, number in kinds]
        alone = {name: list(self._find_obstacles(name)) for name in problem.day.orders}
        for name, order in problem.day.orders.items():
            obstacles = alone[name]
            if order.partner:
                both = zip(obstacles, alone[order.partner], strict=True)
                obstacles = [
                    _joint_obstacle(own, partners, order.partner) for own, partners in both
                ]
            if all(obstacles):
                self.impossible[name] = max(
                    filter(None, obstacles), key=lambda o: (o.stage, -o.excess)
                ).reason
            if any(
                eligible_kinds := [not (obstacle and obstacle.is_final) for obstacle in obstacles]
            ):
                self.eligible_kinds[name] = eligible_kinds

    @cached_property
    def in_order(self) -> list[str]:
        """The stops of `eligible_kinds`, as the search numbers them. Mending keeps that order."""
        arcs, start = self.problem.arcs, self.problem.day.hours[0]

        def times_from(origin: int, targets: Ints) -> Floats:
            return arcs.arc_tables[0].travel_times(arc_index(len(arcs.ids), origin, targets), start)

        rows = np.array(list(map(arcs.number_of, self.eligible_kinds)), np.int64)
        return [arcs.ids[row] for row in near_ones_together(rows, times_from)]

    def on_arcs(self, arcs: VirtualArcs, circumstance: str) -> "Eligibility":
        """Test the same day on other arcs.

        `circumstance` is appended to the reason of each stop that is impossible only on the new
        arcs.
        """
        eligibility = Eligibility(Problem.of_day(self.problem.day, arcs))
        for name, reason in eligibility.impossible.items():
            eligibility.impossible[name] = self.impossible.get(name) or f"{reason}, {circumstance}"
        return eligibility

    def _find_obstacles(self, name: str) -> Iterator[Obstacle | None]:
        """Yield the stop's first obstacle, or None, for each kind of vehicle."""
        order = self.problem.day.orders[name]
        has_partner, is_in_route = bool(order.partner), order.home_position is not None
        drives = has_partner or self._is_exhaustive or not is_in_route
        for driver, table_number in zip(self._drivers, self.problem.table_of_kind, strict=True):
            trip = SoloTrip(driver, self.problem.arcs, table_number, name)
            yield (obstacle := trip.find_obstacle(drives=drives))
            drives &= bool(obstacle) or has_partner or self._is_exhaustive
            self.spare_s[name] = max(self.spare_s.get(name, 0.0), trip.spare_s)


def _joint_obstacle(
    own: Obstacle | None, partners: Obstacle | None, partner: str
) -> Obstacle | None:
    """Return the earlier of a stop's obstacle and its partner's."""
    if partners and (
        own is None or (partners.is_final, own.stage) > (own.is_final, partners.stage)
    ):
        reason = f"paired with {partner}, which has this obstacle: {partners.reason}"
        return partners._replace(reason=reason)
    return own


class SoloTrip:
    """One vehicle's trip to a single stop. Each test returns a reason, or None if it passes."""

    def __init__(self, driver: Driver, arcs: VirtualArcs, table_number: int, name: str) -> None:
        self._driver, self._name, self._excess = driver, name, 0.0
        self._tireless = driver
        if driver.vehicle.pauses:
            self._tireless = driver._replace(
                vehicle=replace(driver.vehicle, breaks=(), rests=RestRule())
            )
        self._vehicle, self._order = driver.vehicle, driver.day.orders[name]
        self._arc_table = arcs.arc_tables[table_number]
        start, stop, end = map(
            arcs.number_of, (self._vehicle.start or name, name, self._vehicle.end or name)
        )
        self._arcs = (start, stop), (stop, end)
        self._pickup_number = arcs.number_of(self._order.partner or name)
        self._activities = [Activity(STOP, name)]
        if self._vehicle.is_out and self._order.needs_loading:
            self._activities.insert(0, Activity(RELOAD, self._vehicle.reload_depot))
        self._leave = driver.first_departure(self._activities)
        self.spare_s = 0.0  # Once `_test_hours` has passed: from the arrival to the last closing.

    def find_obstacle(self, *, drives: bool) -> Obstacle | None:
        """Run the tests in order until one fails. Those of time run only if it `drives`."""
        tests = (
            self._test_pin,
            self._test_skills,
            self._test_goods,
            self._test_roads,
            self._test_load,
            self._test_hours,
            self._test_pair,
            self._test_limits,
            self._test_break,
            self._test_ride,
        )
        for stage, test in enumerate(tests if drives else tests[:_HOURS_STAGE]):
            try:
                reason = test()
            except NoWayError as error:
                reason = "unreachable: there is no way from {} to {}".format(*error.ends)
            if reason:
                may_pass = stage >= _BREAK_STAGE or (stage >= _HOURS_STAGE and self._order.setup_s)
                return Obstacle(stage, reason, self._excess, not may_pass)
        return None

    def _test_pin(self) -> str | None:
        order, vehicle = self._order, self._vehicle
        if order.pin_vehicle not in ("", *vehicle.pin_names):
            return f"pinned: its vehicle {order.pin_vehicle} is not available"
        if order.pin_position == "first" and vehicle.has_served:
            return f"pinned: it is to be first, and {vehicle.name} has served other stops"
        return None

    def _test_skills(self) -> str | None:
        if self._order.skills <= self._vehicle.skills:
            return None
        return f"no such skill: no vehicle offers {' and '.join(sorted(self._order.skills))}"

    def _test_goods(self) -> str | None:
        """Test that the vehicle has the goods on board, or can still fetch them."""
        order, vehicle = self._order, self._vehicle
        if order.carrier and not (order.carrier == vehicle.name and vehicle.is_out):
            return f"stranded: its goods are on {order.carrier}, which cannot serve it"
        is_last_trip = vehicle.is_out and vehicle.max_trips == 1
        return NO_VEHICLE_LEFT if order.needs_loading and is_last_trip else None

    def _test_roads(self) -> str | None:
        """Test that paths lead from the depot to the stop and on to the route's end."""
        arc_table, name = self._arc_table, self._name
        if name in arc_table.unreachable:
            return arc_table.unreachable[name]
        if all(arc_table.travel_time(*arc, 0) < math.inf for arc in self._arcs):
            return None
        if name in arc_table.closed:
            return "unreachable: its zone or its road is never open long enough"
        if {self._vehicle.start, self._vehicle.end} & arc_table.closed.keys():
            return "unreachable: the zone or the road of its depot is never open long enough"
        return "unreachable: there is no direct way from the depot and back"

    def _least_travel_s(self) -> float:
        return sum(self._arc_table.least_time(*arc) for arc in self._arcs)

    def _test_load(self) -> str | None:
        vehicle, units = self._vehicle, self._driver.day.units
        for kind, amounts in (("demand", self._order.delivery), ("pickup", self._order.pickup)):
            for unit, amount, capacity in zip(units, amounts, vehicle.capacity, strict=True):
                if amount > capacity + TOLERANCE:
                    self._excess = 1 - capacity / amount
                    return (
                        f"too heavy: its {kind}{unit} is {amount:g}, and {vehicle.name} takes "
                        f"{capacity:g}{'; --split would serve it in parts' * (capacity > 0)}"
                    )
        return None

    def _test_hours(self) -> str | None:
        """Test the stop's windows and the vehicle's shift, and name any closed hours."""
        reason, closed = self._find_lateness(), self._arc_table.closed.get(self._name)
        if not (reason and closed):
            return reason
        hours = ", ".join("-".join(map(format_clock, span)) for span in closed)
        return f"{reason}; its zone or its road is closed {hours}"

    def _find_lateness(self) -> str | None:
        order, vehicle, spans = self._order, self._vehicle, self._driver.spans(self._name)
        if self._leave > max(vehicle.earliest, vehicle.last_leave) + TOLERANCE:
            return f"released too late: {vehicle.name} cannot load at {format_clock(order.release)}"
        if not order.windows:
            if self._driver.day.rows[self._name].get("finish_in_window"):
                return f"{_ALONE}: its service cannot finish within a window"
            return f"{_ALONE}: its windows lie outside its earliest and latest"
        *before, stop = self._activities
        route = drive(self._tireless, [*before, stop._replace(is_late=True)], self._leave)
        arrival = route.stops[0].arrival_s + (route.stops[0].parking_s or 0.0)
        if not span_for(order.spans(), arrival - ROUNDING_S):
            self._excess = arrival - order.windows[-1][1]
            return (
                f"{_ALONE}: it closes at {format_clock(order.windows[-1][1])}, and {vehicle.name} "
                f"cannot be there before {format_clock(arrival)}; {late_hint(self._excess)}"
            )
        if not span_for(spans, arrival - ROUNDING_S):
            self._excess = math.inf
            return f"{_ALONE}: it closes before {vehicle.name} may serve it"
        if route.finish_s > vehicle.latest + ROUNDING_S:
            self._excess = route.finish_s - vehicle.shift_end
            return (
                f"{_ALONE}: {vehicle.name} would finish at {format_clock(route.finish_s)}, and its "
                f"day ends at {format_clock(vehicle.latest)}; {overtime_hint(self._excess)}"
            )
        self.spare_s = spans[-1].due - arrival
        return None

    def _test_pair(self) -> str | None:
        """Test that the vehicle can get from the pickup of a pair to its drop in time."""
        if not (drop := self._order.partner) or self._order.is_drop:
            return None
        both = [own._replace(is_late=True) for own in (*self._activities, Activity(STOP, drop))]
        start = drive(self._tireless, both, self._leave).stops[1].start_s
        if span_for(self._driver.day.orders[drop].spans(), start - ROUNDING_S):
            return None
        return f"{_ALONE}: its goods cannot reach {drop} in time"

    def _test_limits(self) -> str | None:
        """Test the quickest and the shortest trip to the stop against max_hours and max_km."""
        vehicle = self._vehicle
        if vehicle.max_s == vehicle.max_m == vehicle.max_driving_s == math.inf:
            return None
        if (seconds := self._least_travel_s() + self._order.service_s) > vehicle.max_s + TOLERANCE:
            self._excess = seconds - vehicle.max_s + vehicle.overtime_s
            return (
                f"too far even alone: it takes {format_duration(seconds)}, and max_hours allows "
                f"{vehicle.name} {format_duration(vehicle.max_s)}; {overtime_hint(self._excess)}"
            )
        if (driving := self._least_travel_s()) > vehicle.max_driving_s + TOLERANCE:
            return (
                f"too far even alone: it takes {format_duration(driving)} of driving, and "
                f"{vehicle.name} may drive {format_duration(vehicle.max_driving_s)}"
            )
        metres = sum(float(self._arc_table.distances(arc).min()) for arc in self._arcs)
        if metres > vehicle.max_m + TOLERANCE:
            return (
                f"too far even alone: it takes {metres / 1000:.1f} km, and max_km allows "
                f"{vehicle.name} {vehicle.max_m / 1000:g}"
            )
        return None

    def _test_break(self) -> str | None:
        """Test that the breaks fit into the trip, or that it can leave after one has closed."""
        if not self._vehicle.pauses:
            return None
        later = (rule.closes for rule in self._vehicle.breaks if rule.closes > self._leave)
        _, faults = find_best_drive(
            self._driver,
            self._activities,
            (self._leave, *later),
            counts=lambda fault: fault.kind in ("break", "late", "zone", "shift", "leave_by"),
        )
        reason = f"{_ALONE}: it leaves no time for the break of {self._vehicle.name}"
        return reason if faults else None

    def _test_ride(self) -> str | None:
        if (limit := self._order.max_ride_s) == math.inf:
            return None
        least = self._arc_table.least_time(self._pickup_number, self._arcs[0][1])
        if least <= limit + TOLERANCE:
            return None
        return f"too long a ride even alone: max_ride_minutes {whole_minutes(least)} would allow it"


def late_hint(seconds: float) -> str:
    minutes = whole_minutes(seconds)
    return f"it could be served {minutes} min later, with --late-minutes {minutes}"


def overtime_hint(seconds: float) -> str:
    return f"that takes overtime_minutes {whole_minutes(seconds)}"
