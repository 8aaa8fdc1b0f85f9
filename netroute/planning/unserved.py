"""Which vehicles could serve each stop if they had no other, and why a stop is left out."""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from netroute.arcs.table import ArcTable
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.clock import Window, format_clock, format_duration
from netroute.problem.orders import Day, Order
from netroute.problem.problem import Problem
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import first_start
from netroute.solver import TOLERANCE

# The reasons for stops that some vehicle could serve alone.
NO_ROOM = "no room found: no vehicle that could serve it had both the capacity and the time"
DROPPED = "dropped: the search found room for it, but {cause}"
NO_VEHICLE_LEFT = "no vehicle left: none that could serve it can still load at a depot or take more"
SKIPPED = "skipped: after the events, its vehicle cannot serve it in the planned order"
NOT_PLANNED = "not planned: the order came in later, and the day was not re-planned"

_BREAK_STAGE = 5
_ALONE = "window impossible even alone"


class Obstacle(NamedTuple):
    stage: int  # Of several vehicles, the one that passes the most tests has the telling reason.
    reason: str

    @property
    def is_final(self) -> bool:
        """A break that fits nowhere on a trip of one stop may still fit at another stop."""
        return self.stage < _BREAK_STAGE


class Errand(NamedTuple):
    """One vehicle's way to one stop. The numbers are those of the places in the layer."""

    vehicle: VehicleType
    arc_table: ArcTable
    start: int
    stop: int
    end: int  # The stop itself, on an open route.


class Eligibility:
    """Tries each stop alone on each kind of vehicle.

    Attributes
    ----------
    able
        The stops worth searching for, each with a flag for every kind that may serve it.
    impossible
        The reason for each stop that no vehicle could serve even on its own.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.able: dict[str, list[bool]] = {}
        self.impossible: dict[str, str] = {}
        for name in problem.day.orders:
            obstacles = list(self._find_obstacles(name))
            if all(obstacles):
                self.impossible[name] = max(filter(None, obstacles), key=lambda o: o.stage).reason
            if any(able := [not (found and found.is_final) for found in obstacles]):
                self.able[name] = able

    def on_arcs(self, arcs: VirtualArcs, circumstance: str) -> "Eligibility":
        """The same day with other travel times. A reason that is their doing names them."""
        other = Eligibility(Problem.of_day(self.problem.day, arcs))
        for name, reason in other.impossible.items():
            other.impossible[name] = self.impossible.get(name) or f"{reason}, {circumstance}"
        return other

    def _find_obstacles(self, name: str) -> Iterator[Obstacle | None]:
        day, arcs = self.problem.day, self.problem.arcs
        for vehicle, arc_table in zip(day.vehicles, self.problem.table_of_kind, strict=True):
            ends = map(arcs.number_of, (vehicle.start, name, vehicle.end or name))
            errand = Errand(vehicle, arcs.arc_tables[arc_table], *ends)
            yield _first_obstacle(day, name, errand, self.problem.windows(name, arc_table))


def _first_obstacle(day: Day, name: str, errand: Errand, windows: list[Window]) -> Obstacle | None:
    order = day.orders[name]
    tests: tuple[Callable[[], str | None], ...] = (
        lambda: _skills(order, errand.vehicle),
        lambda: _roads(name, errand),
        lambda: _load(order, errand.vehicle, day.units),
        lambda: _with_closures(_hours(order, errand, windows), errand.arc_table.closed.get(name)),
        lambda: _limits(order, errand),
        lambda: _break(order, errand, windows),
    )
    return next((Obstacle(k, why) for k, test in enumerate(tests) if (why := test())), None)


def _skills(order: Order, vehicle: VehicleType) -> str | None:
    if order.skills <= vehicle.skills:
        return None
    return f"no such skill: no vehicle offers {' and '.join(sorted(order.skills))}"


def _roads(name: str, errand: Errand) -> str | None:
    _, arc_table, start, stop, end = errand
    if name in arc_table.unreachable:
        return arc_table.unreachable[name]
    if arc_table.least_time(start, stop) + arc_table.least_time(stop, end) < math.inf:
        return None
    if name in arc_table.closed:
        return "unreachable: its zone or its road is never open long enough"
    if {errand.vehicle.start, errand.vehicle.end} & arc_table.closed.keys():
        return "unreachable: the zone or the road of its depot is never open long enough"
    return "unreachable: there is no direct way from the depot and back"


def _load(order: Order, vehicle: VehicleType, units: list[str]) -> str | None:
    for kind, amounts in (("demand", order.delivery), ("pickup", order.pickup)):
        for unit, amount, room in zip(units, amounts, vehicle.capacity, strict=True):
            if amount > room + TOLERANCE:
                return (
                    f"too heavy: its {kind}{unit} is {amount:g}, and {vehicle.name} takes {room:g}"
                )
    return None


def _hours(order: Order, errand: Errand, windows: list[Window]) -> str | None:
    vehicle = errand.vehicle
    arrival = _arrival(errand, vehicle.earliest)
    if not order.windows:
        return f"{_ALONE}: its windows lie outside its earliest and latest"
    if (start := first_start(windows, arrival, TOLERANCE)) is None:
        if first_start(order.windows, arrival, TOLERANCE) is not None:
            return f"{_ALONE}: it closes before {vehicle.name} may serve it"
        return (
            f"{_ALONE}: it closes at {format_clock(order.windows[-1][1])}, and {vehicle.name} "
            f"cannot be there before {format_clock(arrival)}"
        )
    if (back := _return(errand, start + order.service_s)) > vehicle.latest + TOLERANCE:
        return (
            f"{_ALONE}: {vehicle.name} would finish at {format_clock(back)}, and its day ends at "
            f"{format_clock(vehicle.latest)}"
        )
    return None


def _with_closures(reason: str | None, closed: list[Window] | None) -> str | None:
    if not (reason and closed):
        return reason
    hours = ", ".join("-".join(map(format_clock, span)) for span in closed)
    return f"{reason}; its zone or its road is closed {hours}"


def _limits(order: Order, errand: Errand) -> str | None:
    vehicle, arc_table, start, stop, end = errand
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


def _break(order: Order, errand: Errand, windows: list[Window]) -> str | None:
    vehicle, break_rule = errand.vehicle, errand.vehicle.break_rule
    if break_rule is None:
        return None

    def rested(time: float) -> float:
        return (
            max(time, break_rule.opens) + break_rule.seconds
            if time <= break_rule.closes
            else math.inf
        )

    def done(arrival: float) -> float:
        start = first_start(windows, arrival, TOLERANCE)
        return math.inf if start is None else start + order.service_s

    arrival, after_break = (_arrival(errand, t) for t in (vehicle.earliest, break_rule.rested_from))
    ready = min(done(after_break), done(rested(arrival)), rested(done(arrival)))
    afterwards = _return(errand, done(arrival)) <= break_rule.back_by + TOLERANCE
    if afterwards or _return(errand, ready) <= vehicle.latest + TOLERANCE:
        return None
    return f"{_ALONE}: it leaves no time for the break of {vehicle.name}"


def _arrival(errand: Errand, leave: float) -> float:
    return leave + errand.arc_table.travel_time(errand.start, errand.stop, leave)


def _return(errand: Errand, done: float) -> float:
    return (
        done + errand.arc_table.travel_time(errand.stop, errand.end, done)
        if done < math.inf
        else done
    )
