"""Finds the vehicles that could serve each stop alone, and the reason why a stop is unserved."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from netroute.arcs.table import ArcTable
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.clock import Window, format_clock, format_duration
from netroute.problem.orders import Order
from netroute.problem.problem import Problem
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import first_start
from netroute.solver import TOLERANCE

# The reasons for stops that some vehicle could serve alone.
NO_ROOM = "no room found: no vehicle that could serve it had both the capacity and the time"
DROPPED = "dropped: the search found room for it, but {cause}"
NO_VEHICLE_LEFT = "no vehicle left: none that could serve it can still load at a depot or take more"
NOT_WORTH_IT = "skipped: no way to serve it was found for less than its skip_cost"
SKIPPED = "skipped: after the events, its vehicle cannot serve it in the planned order"
NOT_PLANNED = "not planned: the order came in later, and the day was not re-planned"

_BREAK_STAGE = 7  # The index of the break test, the last test in `_first_obstacle`.
_ALONE = "window impossible even alone"


class Obstacle(NamedTuple):
    """The first test that a stop fails on one kind of vehicle."""

    # The test's index. The user gets the reason of the vehicle that passed the most tests.
    stage: int
    reason: str

    @property
    def is_final(self) -> bool:
        """Whether the obstacle rules the vehicle out.

        A break that fits nowhere on a trip of one stop may still fit at another stop.
        """
        return self.stage < _BREAK_STAGE


class SoloTrip(NamedTuple):
    """One vehicle's trip to a single stop. `start`, `stop` and `end` index the arc table."""

    vehicle: VehicleType
    arc_table: ArcTable
    start: int
    stop: int
    end: int  # The stop itself, on an open route. Likewise `start`.
    leave: float  # The earliest departure with the stop's goods.
    parking_s: float


class Eligibility:
    """The kinds of vehicle that may serve each stop, found by trying the stop alone on each kind.

    Attributes
    ----------
    eligible_kinds
        For each stop that the search should try, whether each kind of vehicle may serve it.
    impossible
        The reason for each stop that no vehicle could serve even as its only stop.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.eligible_kinds: dict[str, list[bool]] = {}
        self.impossible: dict[str, str] = {}
        alone = {name: list(self._find_obstacles(name)) for name in problem.day.orders}
        for name, order in problem.day.orders.items():
            obstacles = alone[name]
            if order.partner:
                both = zip(obstacles, alone[order.partner], strict=True)
                obstacles = [
                    _joint_obstacle(own, partners, order.partner) for own, partners in both
                ]
            if all(obstacles):
                self.impossible[name] = max(filter(None, obstacles), key=lambda o: o.stage).reason
            if any(
                eligible_kinds := [not (obstacle and obstacle.is_final) for obstacle in obstacles]
            ):
                self.eligible_kinds[name] = eligible_kinds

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
        day, arcs = self.problem.day, self.problem.arcs
        for vehicle, table_number in zip(day.vehicles, self.problem.table_of_kind, strict=True):
            start, stop, end = map(
                arcs.number_of, (vehicle.start or name, name, vehicle.end or name)
            )
            leave = max(vehicle.earliest, day.orders[name].release + vehicle.loading_s)
            parking_s = day.parking_s(vehicle.start, name)
            trip = SoloTrip(
                vehicle, arcs.arc_tables[table_number], start, stop, end, leave, parking_s
            )
            yield _first_obstacle(self.problem, name, trip, table_number)


def _joint_obstacle(
    own: Obstacle | None, partners: Obstacle | None, partner: str
) -> Obstacle | None:
    """Return the earlier of a stop's obstacle and its partner's."""
    if partners and (own is None or partners.stage < own.stage):
        return Obstacle(
            partners.stage, f"paired with {partner}, which has this obstacle: {partners.reason}"
        )
    return own


def _first_obstacle(
    problem: Problem, name: str, trip: SoloTrip, table_number: int
) -> Obstacle | None:
    """Run the tests in order until one fails. Each returns a reason, or None if it passes."""
    day, order, windows = problem.day, problem.day.orders[name], problem.windows(name, table_number)
    tests: tuple[Callable[[], str | None], ...] = (
        lambda: _test_pin(order, trip.vehicle),
        lambda: _test_skills(order, trip.vehicle),
        lambda: _test_roads(name, trip),
        lambda: _test_load(order, trip.vehicle, day.units),
        lambda: _with_closures(_test_hours(order, trip, windows), trip.arc_table.closed.get(name)),
        lambda: _test_pair(problem, order, trip, windows),
        lambda: _test_limits(order, trip),
        lambda: _test_break(order, trip, windows),
    )
    return next((Obstacle(k, why) for k, test in enumerate(tests) if (why := test())), None)


def _test_pin(order: Order, vehicle: VehicleType) -> str | None:
    if order.pin_vehicle not in ("", *vehicle.pin_names):
        return f"pinned: its vehicle {order.pin_vehicle} is not available"
    if order.pin_position == "first" and vehicle.is_under_way:
        return f"pinned: it is to be first, and {vehicle.name} has served other stops"
    return None


def _test_pair(problem: Problem, order: Order, trip: SoloTrip, windows: list[Window]) -> str | None:
    """Test that the vehicle can get from the pickup of a pair to its drop in time."""
    if not order.partner or order.is_drop:
        return None
    start = first_start(windows, _arrival_time(trip, trip.leave), TOLERANCE) or 0.0
    done, drop = start + order.service_s, problem.day.orders[order.partner]
    arrival = done + trip.arc_table.travel_time(
        trip.stop, problem.arcs.number_of(order.partner), done
    )
    if arrival == math.inf or first_start(drop.windows, arrival, TOLERANCE) is None:
        return f"{_ALONE}: its goods cannot reach {order.partner} in time"
    return None


def _test_skills(order: Order, vehicle: VehicleType) -> str | None:
    if order.skills <= vehicle.skills:
        return None
    return f"no such skill: no vehicle offers {' and '.join(sorted(order.skills))}"


def _test_roads(name: str, trip: SoloTrip) -> str | None:
    """Test that paths lead from the depot to the stop and on to the route's end."""
    _, arc_table, start, stop, end, *_ = trip
    if name in arc_table.unreachable:
        return arc_table.unreachable[name]
    if arc_table.least_time(start, stop) + arc_table.least_time(stop, end) < math.inf:
        return None
    if name in arc_table.closed:
        return "unreachable: its zone or its road is never open long enough"
    if {trip.vehicle.start, trip.vehicle.end} & arc_table.closed.keys():
        return "unreachable: the zone or the road of its depot is never open long enough"
    return "unreachable: there is no direct way from the depot and back"


def _test_load(order: Order, vehicle: VehicleType, units: list[str]) -> str | None:
    for kind, amounts in (("demand", order.delivery), ("pickup", order.pickup)):
        for unit, amount, capacity in zip(units, amounts, vehicle.capacity, strict=True):
            if amount > capacity + TOLERANCE:
                return (
                    f"too heavy: its {kind}{unit} is {amount:g}, "
                    f"and {vehicle.name} takes {capacity:g}"
                )
    return None


def _test_hours(order: Order, trip: SoloTrip, windows: list[Window]) -> str | None:
    """Test that the vehicle can meet a window of the stop and finish within its shift."""
    vehicle = trip.vehicle
    arrival = _arrival_time(trip, trip.leave)
    if trip.leave > max(vehicle.earliest, vehicle.last_leave) + TOLERANCE:
        return f"released too late: {vehicle.name} cannot load at {format_clock(order.release)}"
    if not order.windows:
        return f"{_ALONE}: its windows lie outside its earliest and latest"
    if (start := first_start(windows, arrival, TOLERANCE)) is None:
        if first_start(order.windows, arrival, TOLERANCE) is not None:
            return f"{_ALONE}: it closes before {vehicle.name} may serve it"
        return (
            f"{_ALONE}: it closes at {format_clock(order.windows[-1][1])}, and {vehicle.name} "
            f"cannot be there before {format_clock(arrival)}"
        )
    if (back := _return_time(trip, start + order.service_s)) > vehicle.latest + TOLERANCE:
        return (
            f"{_ALONE}: {vehicle.name} would finish at {format_clock(back)}, and its day ends at "
            f"{format_clock(vehicle.latest)}"
        )
    return None


def _with_closures(reason: str | None, closed: list[Window] | None) -> str | None:
    """Append the stop's closed hours, if it has any, to a reason."""
    if not (reason and closed):
        return reason
    hours = ", ".join("-".join(map(format_clock, span)) for span in closed)
    return f"{reason}; its zone or its road is closed {hours}"


def _test_limits(order: Order, trip: SoloTrip) -> str | None:
    """Test the quickest and the shortest trip to the stop against max_hours and max_km."""
    vehicle, arc_table, start, stop, end, *_ = trip
    seconds = arc_table.least_time(start, stop) + order.service_s + arc_table.least_time(stop, end)
    if seconds > vehicle.max_s + TOLERANCE:
        return (
            f"too far even alone: it takes {format_duration(seconds)}, and max_hours allows "
            f"{vehicle.name} {format_duration(vehicle.max_s)}"
        )
    metres = float(np.sum(arc_table.attributes.distance[[start, stop], [stop, end]].min(axis=1)))
    if metres > vehicle.max_m + TOLERANCE:
        return (
            f"too far even alone: it takes {metres / 1000:.1f} km, "
            f"and max_km allows {vehicle.name} "
            f"{vehicle.max_m / 1000:g}"
        )
    return None


def _test_break(order: Order, trip: SoloTrip, windows: list[Window]) -> str | None:
    """Test that the break fits before the trip, on arrival, after the service or after the trip."""
    vehicle, break_rule = trip.vehicle, trip.vehicle.break_rule
    if break_rule is None:
        return None

    def break_end(time: float) -> float:
        """Return the end of a break begun as soon as allowed, or inf if it is too late for one."""
        return (
            max(time, break_rule.opens) + break_rule.seconds
            if time <= break_rule.closes
            else math.inf
        )

    def service_end(arrival: float) -> float:
        """Return the end of the service, or inf if all windows have closed."""
        start = first_start(windows, arrival, TOLERANCE)
        return math.inf if start is None else start + order.service_s

    arrival, after_break = (
        _arrival_time(trip, t) for t in (trip.leave, max(trip.leave, break_rule.break_done_from))
    )
    ready = min(
        service_end(after_break), service_end(break_end(arrival)), break_end(service_end(arrival))
    )
    fits_after_trip = _return_time(trip, service_end(arrival)) <= break_rule.back_by + TOLERANCE
    if fits_after_trip or _return_time(trip, ready) <= vehicle.latest + TOLERANCE:
        return None
    return f"{_ALONE}: it leaves no time for the break of {vehicle.name}"


def _arrival_time(trip: SoloTrip, leave: float) -> float:
    """Return when the vehicle has parked at the stop, if it leaves its start at `leave`."""
    return leave + trip.arc_table.travel_time(trip.start, trip.stop, leave) + trip.parking_s


def _return_time(trip: SoloTrip, done: float) -> float:
    """Return when the vehicle reaches its end, if it leaves the stop at `done`."""
    return done + trip.arc_table.travel_time(trip.stop, trip.end, done) if done < math.inf else done
