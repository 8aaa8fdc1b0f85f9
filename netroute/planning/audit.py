"""Drives the itineraries of a saved plan or a schedule, and collects their violations."""

from collections import Counter
from dataclasses import replace

from netroute.common.activities import BREAK, places_of, stop_ids, without_breaks
from netroute.common.clock import DAY, format_clock
from netroute.common.errors import some_of, warn
from netroute.common.progress import stage
from netroute.inputs.schedule import Itinerary
from netroute.planning.best_drive import best_departure, find_best_drive
from netroute.planning.best_place import with_stop
from netroute.planning.driver import Driver, NoWayError
from netroute.planning.legs import Legs
from netroute.planning.records import Route, Violation
from netroute.planning.simulation import with_arrival_ranges
from netroute.problem.orders import Day
from netroute.problem.problem import check_depots

# A departure that is later than asked by more than this is blamed on closed roads. Waiting for a
# better path takes less.
_HELD_S = 600.0


class Audit:
    """A check of given itineraries against a day's rules. `run` fills the attributes.

    `slack_s` is how far the itineraries' leaving times may have been rounded. With
    `leaves_at_best`, those times are ignored, and each route leaves when that suits it best.

    Attributes
    ----------
    routes
        Each route as driven, with its driver.
    violations
        All broken rules.
    unserved
        The reason for each stop that no route serves.
    """

    def __init__(
        self, day: Day, legs: list[Legs], slack_s: float, *, leaves_at_best: bool = False
    ) -> None:
        self._day, self._slack_s, self._leaves_at_best = day, slack_s, leaves_at_best
        self._drivers = [Driver(day, *pair) for pair in zip(day.vehicles, legs, strict=True)]
        for driver in self._drivers:
            check_depots(driver.vehicle, driver.legs.unreachable)
        self.routes: list[tuple[Driver, Route]] = []
        self.violations: list[Violation] = []
        self.unserved: dict[str, str] = {}

    def run(self, itineraries: list[Itinerary], unserved: dict[str, str]) -> None:
        """Drive and check the itineraries. `unserved` has the stops left out on purpose."""
        busy = [own for own in itineraries if stop_ids(own.activities) or own.loose]
        drivers = [self._driver_of(itinerary) for itinerary in busy]
        busy = list(map(self._place_loose_stops, drivers, busy))
        with stage("Driving the routes") as report:
            for done, (driver, itinerary) in enumerate(zip(drivers, busy, strict=True), start=1):
                self._drive(driver, itinerary)
                report(done / len(busy), "")
        self._check_vehicle_counts(drivers)
        self._check_visit_counts(busy, unserved)

    def _place_loose_stops(self, driver: Driver, itinerary: Itinerary) -> Itinerary:
        activities, leave = itinerary.activities, self._leaving_times(driver, itinerary)[0]
        for name in itinerary.loose:
            activities = with_stop(driver, activities, name, leave)
        return itinerary._replace(activities=activities, loose=())

    def _driver_of(self, itinerary: Itinerary) -> Driver:
        """Return the itinerary's driver, set to start and end at the itinerary's depots.

        A violation is recorded if the vehicle belongs to other depots.
        """
        driver = self._drivers[
            self._day.kind_of(itinerary.vehicle, itinerary.start or itinerary.end)
        ]
        vehicle = driver.vehicle
        ends = itinerary.start or vehicle.start, itinerary.end or vehicle.end
        if ends != (vehicle.start, vehicle.end):
            message = (
                f"{itinerary.vehicle} goes from {ends[0]} to {ends[1]}, but belongs from "
                f"{vehicle.start or 'its first stop'} to {vehicle.end or 'its last stop'}."
            )
            self.violations.append(Violation("depot", itinerary.vehicle, None, None, message))
        return driver._replace(
            vehicle=replace(vehicle, start=ends[0], end=ends[1], label=itinerary.vehicle)
        )

    def _drive(self, driver: Driver, itinerary: Itinerary) -> None:
        """Drive one itinerary, and record its route and its violations.

        A stop that the vehicle cannot get to, or away from, is left out.
        """
        try:
            if self._leaves_at_best:
                leave = best_departure(driver, itinerary.activities)
                itinerary = itinerary._replace(leave=leave, loads_at=None)
            times = self._leaving_times(driver, itinerary)
            route, faults = find_best_drive(
                driver, itinerary.activities, times, counts=self._counts
            )
        except NoWayError as error:
            unreachable = self._note_unreachable(driver, itinerary, error)
            if stop_ids(rest := [a for a in itinerary.activities if a.id != unreachable]):
                self._drive(driver, itinerary._replace(activities=rest))
            return
        self.routes.append((driver, with_arrival_ranges(driver, route)))
        self.violations += faults + self._check_departure(driver, itinerary, route)
        _warn_of_moved_breaks(itinerary, route)

    def _note_unreachable(self, driver: Driver, itinerary: Itinerary, error: NoWayError) -> str:
        """Record the end of a missing leg that can be left out, and return its id."""
        (origin, target), ids = error.ends, {activity.id for activity in itinerary.activities}
        if (name := target if target in ids else origin) not in ids:
            raise error
        reason = driver.legs.unreachable.get(name, f"unreachable: no way from {origin} to {target}")
        self.unserved[name], message = reason, f"For {itinerary.vehicle}, {name} is {reason}."
        self.violations.append(Violation("unreachable", itinerary.vehicle, name, None, message))
        return name

    def _check_departure(
        self, driver: Driver, itinerary: Itinerary, route: Route
    ) -> list[Violation]:
        """Return a violation if closed roads keep the vehicle at its depot past its departure."""
        delay = route.leave_s - self._leaving_times(driver, itinerary)[0]
        message = (
            f"Closed roads keep {route.vehicle} at its depot until {format_clock(route.leave_s)}."
        )
        return [Violation("zone", route.vehicle, None, delay, message)] if delay > _HELD_S else []

    def _leaving_times(self, driver: Driver, itinerary: Itinerary) -> list[float]:
        """List the leaving times to try: as written, then earlier by the rounding slack."""
        earliest, leave = driver.vehicle.earliest, itinerary.leave
        # The user may have edited only the loading time or only the departure. The later one holds.
        if itinerary.loads_at is not None:
            loaded = itinerary.loads_at + driver.vehicle.loading_s
            leave = loaded if leave is None or loaded > leave + 2 * self._slack_s else leave
        if leave is None:
            return [driver.first_departure(itinerary.activities)]
        if driver.vehicle.latest > leave + DAY > earliest:  # 01:00 on a night shift.
            leave += DAY
        if leave < earliest - self._slack_s:
            return [leave]
        # A plan may reach a stop just in time, which the rounding must not turn into lateness.
        if leave >= (released := driver.first_departure(itinerary.activities)) - self._slack_s:
            earliest = released
        return list(dict.fromkeys(max(leave - slack, earliest) for slack in (0, self._slack_s)))

    def _counts(self, fault: Violation) -> bool:
        """Tell whether a violation is more than the rounding of the leaving time can explain."""
        return fault.kind != "max_hours" or (fault.amount or 0) > 2 * self._slack_s

    def _check_vehicle_counts(self, drivers: list[Driver]) -> None:
        """Record a violation for each fleet row of which the routes use too many vehicles."""
        used = Counter(driver.vehicle.id for driver in drivers)
        for row in self._day.fleet.rows:
            if row.count is not None and used[row.id] > row.count:
                message = (
                    f"The routes need {used[row.id]} of {row.id}, and the fleet has {row.count}."
                )
                self.violations.append(
                    Violation("vehicle", row.id, None, used[row.id] - row.count, message)
                )

    def _check_visit_counts(self, itineraries: list[Itinerary], left_out: dict[str, str]) -> None:
        """Record the stops that are visited more than once, or not at all."""
        visits = Counter(
            name for itinerary in itineraries for name in stop_ids(itinerary.activities)
        )
        for name in self._day.orders:
            if visits[name] > 1:
                vehicles = [
                    itinerary.vehicle
                    for itinerary in itineraries
                    if name in stop_ids(itinerary.activities)
                ]
                message = f"{name} is visited {visits[name]} times, by {some_of(vehicles)}."
                self.violations.append(
                    Violation("duplicate", None, name, visits[name] - 1, message)
                )
            elif not visits[name]:
                self.unserved[name] = left_out.get(name, "missing: it is in no route")
                if name not in left_out:
                    message = f"{name} is in no route, and is not listed as unserved."
                    self.violations.append(Violation("missing", None, name, None, message))


def _warn_of_moved_breaks(itinerary: Itinerary, route: Route) -> None:
    """Warn if the itinerary states breaks, and the route has others."""
    stated = [own for own in itinerary.activities if own[:2] != (BREAK, route.visits[0].id)]
    is_same = places_of(route.activities) in (places_of(stated), places_of(itinerary.activities))
    if stated != without_breaks(stated) and route.breaks and not is_same:
        times = ", ".join(format_clock(taken.start_s) for taken in route.breaks)
        warn(f"A break of {route.vehicle} did not fit, and was moved. It now pauses at {times}.")
