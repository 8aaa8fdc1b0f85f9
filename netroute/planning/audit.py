"""Drives itineraries that the solver did not just make, and collects what is wrong with them."""

from collections import Counter
from dataclasses import replace

from netroute.common.clock import DAY, format_clock
from netroute.common.errors import some_of, warn
from netroute.common.progress import stage
from netroute.inputs.schedule import Itinerary
from netroute.planning.drive import Driver, NoWayError, drive
from netroute.planning.legs import Legs
from netroute.planning.records import Route
from netroute.planning.violations import Violation, find_violations
from netroute.problem.orders import Day
from netroute.problem.problem import check_depots

# Waiting for a better path takes less.
_HELD_S = 600.0


class Audit:
    """`slack_s` is how far the itineraries' leaving times may have been rounded."""

    def __init__(self, day: Day, legs: list[Legs], slack_s: float) -> None:
        self._day, self._slack_s = day, slack_s
        self._drivers = [Driver(day, *pair) for pair in zip(day.vehicles, legs, strict=True)]
        for driver in self._drivers:
            check_depots(driver.vehicle, driver.legs.unreachable)
        self.routes: list[tuple[Driver, Route]] = []
        self.violations: list[Violation] = []
        self.unserved: dict[str, str] = {}

    def run(self, itineraries: list[Itinerary], unserved: dict[str, str]) -> None:
        """`unserved` are the stops that were left out on purpose."""
        busy = [itinerary for itinerary in itineraries if self._day.orders.keys() & itinerary.stops]
        drivers = [self._driver_of(itinerary) for itinerary in busy]
        with stage("Driving the routes") as report:
            for done, (driver, itinerary) in enumerate(zip(drivers, busy, strict=True), start=1):
                self._drive(driver, itinerary)
                report(done / len(busy), "")
        self._count_vehicles(drivers)
        self._count_visits(busy, unserved)

    def _driver_of(self, itinerary: Itinerary) -> Driver:
        """It uses the depots that the itinerary names, which may not be its own."""
        driver = self._drivers[
            self._day.kind_of(itinerary.vehicle, itinerary.start or itinerary.end)
        ]
        own = driver.vehicle
        ends = itinerary.start or own.start, itinerary.end or own.end
        if ends != (own.start, own.end):
            message = (
                f"{itinerary.vehicle} goes from {ends[0]} to {ends[1]}, but belongs from "
                f"{own.start} to {own.end or 'its last stop'}."
            )
            self.violations.append(Violation("depot", itinerary.vehicle, None, None, message))
        return driver._replace(vehicle=replace(own, start=ends[0], end=ends[1]))

    def _drive(self, driver: Driver, itinerary: Itinerary) -> None:
        """A stop that the vehicle cannot get to, or away from, is left out."""
        stops = itinerary.stops
        while stops:
            try:
                route, faults = self._best_reading(driver, itinerary._replace(stops=stops))
            except NoWayError as error:
                origin, target = error.ends
                lost = target if target in stops else origin
                if lost not in stops:
                    raise
                why = driver.legs.unreachable.get(
                    lost, f"unreachable: no way from {origin} to {target}"
                )
                self.unserved[lost], stops = why, [name for name in stops if name != lost]
                message = f"For {itinerary.vehicle}, {lost} is {why}."
                self.violations.append(
                    Violation("unreachable", itinerary.vehicle, lost, None, message)
                )
            else:
                self.routes.append((driver, route))
                self.violations += faults + self._held_back(driver, itinerary, route)
                if (
                    itinerary.break_position
                    not in (None, *map(route.break_position_of, route.breaks))
                    and route.breaks
                ):
                    moved = format_clock(route.breaks[0].start_s)
                    warn(f"The break of {route.vehicle} did not fit, and was moved to {moved}.")
                return

    def _held_back(self, driver: Driver, itinerary: Itinerary, route: Route) -> list[Violation]:
        held = route.leave_s - self._leaving_times(driver, itinerary)[0]
        message = (
            f"Closed roads keep {route.vehicle} at its depot until {format_clock(route.leave_s)}."
        )
        return [Violation("zone", route.vehicle, None, held, message)] if held > _HELD_S else []

    def _best_reading(self, driver: Driver, itinerary: Itinerary) -> tuple[Route, list[Violation]]:
        """As written if that breaks no rule. Otherwise the break goes where it does least harm."""
        last, stated = 2 * len(itinerary.stops) + 1, itinerary.break_position
        break_positions = [last]
        if driver.vehicle.break_rule:
            break_positions = list(
                dict.fromkeys([last if stated is None else stated, 0, *range(last, 0, -1)])
            )
        readings = []
        for leave in self._leaving_times(driver, itinerary):
            for break_position in break_positions:
                route = replace(
                    drive(driver, itinerary.stops, leave, break_position), vehicle=itinerary.vehicle
                )
                readings.append((route, self._beyond_rounding(find_violations(driver, route))))
                if not readings[-1][1] and break_position == break_positions[0]:
                    return readings[-1]
        first = readings[0][0].leave_s
        return min(readings, key=lambda r: (len(r[1]), r[0].leave_s != first, r[0].duration_s))

    def _leaving_times(self, driver: Driver, itinerary: Itinerary) -> list[float]:
        earliest, leave = driver.vehicle.earliest, itinerary.leave
        if itinerary.loads_at is not None:  # If only one of the two was edited, it is the later.
            loaded = itinerary.loads_at + driver.vehicle.loading_s
            leave = loaded if leave is None or loaded > leave + 2 * self._slack_s else leave
        if leave is None:
            return [earliest]
        if driver.vehicle.latest > leave + DAY > earliest:  # 01:00 on a night shift.
            leave += DAY
        if leave < earliest - self._slack_s:
            return [leave]
        # A plan may reach a stop just in time, which the rounding must not turn into lateness.
        return list(dict.fromkeys(max(leave - slack, earliest) for slack in (0, self._slack_s)))

    def _beyond_rounding(self, faults: list[Violation]) -> list[Violation]:
        return [f for f in faults if f.kind != "max_hours" or (f.amount or 0) > 2 * self._slack_s]

    def _count_vehicles(self, drivers: list[Driver]) -> None:
        used = Counter(driver.vehicle.id for driver in drivers)
        for row in self._day.fleet.rows:
            if row.count is not None and used[row.id] > row.count:
                message = (
                    f"The routes need {used[row.id]} of {row.id}, and the fleet has {row.count}."
                )
                self.violations.append(
                    Violation("vehicle", row.id, None, used[row.id] - row.count, message)
                )

    def _count_visits(self, itineraries: list[Itinerary], left_out: dict[str, str]) -> None:
        visits = Counter(name for itinerary in itineraries for name in itinerary.stops)
        for name in self._day.orders:
            if visits[name] > 1:
                vehicles = [one.vehicle for one in itineraries if name in one.stops]
                message = f"{name} is visited {visits[name]} times, by {some_of(vehicles)}."
                self.violations.append(
                    Violation("duplicate", None, name, visits[name] - 1, message)
                )
            elif not visits[name]:
                self.unserved[name] = left_out.get(name, "missing: it is in no route")
                if name not in left_out:
                    message = f"{name} is in no route, and is not listed as unserved."
                    self.violations.append(Violation("missing", None, name, None, message))
