"""Searches for routes, drives them, and mends what driving shows to break a rule."""

from collections import Counter
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netroute.common.clock import format_clock
from netroute.common.errors import InputError, some_of, warn
from netroute.common.progress import stage
from netroute.planning.capabilities import check_search
from netroute.planning.drive import Driver, drive
from netroute.planning.encode import EncodedDay, Margins
from netroute.planning.legs import Legs, legs_of
from netroute.planning.records import PlanRecord, PlanSettings, Route, SearchReport
from netroute.planning.simulation import SimulatedDays, find_shortfalls
from netroute.planning.unserved import DROPPED, NO_ROOM, Eligibility
from netroute.planning.violations import Violation, find_violations
from netroute.problem.orders import Day
from netroute.problem.problem import Problem
from netroute.solver import Model, Result, SearchSettings, Tour, complete_routes, search

_TRAVEL_SLACK = 0.01
# The arcs are a second or so off the roads. Leaving a little earlier mostly makes up for that.
_HEAD_STARTS_S = (0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048)
# It does not where a day is as long as allowed, so that limit is kept with room from the start.
_MAX_HOURS_MARGIN_S = 10.0
_MARGINS_S = (2.0, 10.0, 60.0)
# Missing one window by a second can make later stops hours late, which is not their doing.
_MOST_BLAME_S = 120.0
_REPAIR_ITERATIONS = {
    "macs": 5000,
    "macs-classic": 20,
    "ant-system": 20,
    "tabu": 50,
    "genetic": 400,
    "exact": 2000,
}
_POLISHING_HEAT = 0.1

# A service level is tried on days of its own, which no `evaluate` draws.
_TRIAL_DAYS = 2000
_TRIAL_SEED = 2**40
_SHORTFALL_HEAD_STARTS = (1.2, 3.0)


Routes = list[list[int]]


class _Driven(NamedTuple):
    tour: Tour
    route: Route
    faults: list[Violation]
    unpunctual: dict[str, float]  # The stops that miss the service level, and by how much.


class Planner:
    """The search may work on other times than are driven: a bad day's, or frozen ones."""

    def __init__(self, problem: Problem, search_settings: SearchSettings, legs: list[Legs]) -> None:
        usual, self._search_settings, self._frozen_at = (
            problem.arcs,
            search_settings,
            problem.day.hours[0],
        )
        kinds = zip(problem.day.vehicles, problem.table_of_kind, strict=True)
        self._drivers = [
            Driver(problem.day, vehicle, legs[arc_table]) for vehicle, arc_table in kinds
        ]
        self._eligibility = _as_searched(problem, search_settings)
        self._dropped: dict[
            str, str
        ] = {}  # For each stop that had a route once: why it may lose it.
        self._margins = Margins(duration=_MAX_HOURS_MARGIN_S if usual.network else 0.0)
        self._day = EncodedDay(self._eligibility, search_settings, self._margins)
        self._trial_days = None
        if search_settings.service_level and usual.provenance and usual.network:
            self._trial_days = SimulatedDays(usual.provenance.traffic, _TRIAL_DAYS, _TRIAL_SEED)

    @property
    def model(self) -> Model:
        return self._day.model

    def explain_unserved(self, name: str) -> str:
        """The reason for a stop that is in none of the routes of `drive_and_mend`."""
        if name in self._dropped:
            return DROPPED.format(cause=self._dropped[name])
        return self._eligibility.impossible.get(name, NO_ROOM)

    def encode_routes(self, by_kind: dict[int, list[str]]) -> Routes:
        """Routes for the first vehicle of some kinds, without the stops that it cannot serve."""
        routes: Routes = [[] for _ in self.model.vehicles]
        locations, able = {name: k for k, name in enumerate(self._day.ids)}, self._eligibility.able
        for kind, stops in by_kind.items():
            routes[kind] = [locations[name] for name in stops if name in able and able[name][kind]]
        return [stops[: self.model.flags.max_stops] for stops in routes]

    def complete(self, start: Routes) -> Routes:
        """With the other stops put in where they fit."""
        return complete_routes(self.model, start, self._search_settings.seed).routes

    def find_routes(self, start: Routes | None = None, heat: float = 1.0) -> Result:
        result = search(self.model, self._search_settings, start, heat)
        return result._replace(
            routes=[*result.routes, *[[]] * len(self.model.vehicles)][: len(self.model.vehicles)]
        )

    def report(self, result: Result) -> SearchReport:
        """What a plan records of how its search went."""
        proof: dict[str, float] = {}
        if result.bound is not None:
            if not any(driver.vehicle.surcharge_s for driver in self._drivers):
                proof["bound_s"] = round(result.bound, 2)
            gap = round(result.cost - result.bound, 2)
            proof |= {"frozen_at_s": self._frozen_at, "gap_s": gap, "optimal": not gap}
        settings = self._search_settings.with_defaults()
        return SearchReport(settings=settings, interrupted=result.interrupted, proof=proof)

    def drive_and_mend(self, result: Result) -> list[Route]:
        """Routes that keep every rule when they are driven on a mean day."""
        search_settings, driven = self._search_settings, self._drive_all(result)
        brief = replace(
            search_settings, time_limit=None, iterations=_REPAIR_ITERATIONS[search_settings.method]
        )
        for margin in _MARGINS_S:
            if not (faulty := [one for one in driven if one.faults or one.unpunctual]):
                break
            start = [list(stops) for stops in result.routes]
            for one in faulty:
                self._tighten(one, margin)
                start[one.tour.vehicle] = self._remove_culprits(one)
            self._day = EncodedDay(self._eligibility, search_settings, self._margins)
            result = search(self._day.model, brief, start, _POLISHING_HEAT)
            driven = self._drive_all(result)
        if unpunctual := [name for one in driven for name in one.unpunctual]:
            warn(f"In simulated days, {some_of(unpunctual)} fell short of the service level.")
        return [route for one in driven if (route := self._trimmed(one))]

    def _drive_all(self, result: Result) -> list[_Driven]:
        tours, driven = result.tours(self._day.model, _TRAVEL_SLACK), []
        with stage("Driving the routes") as report:
            for tour in tours:
                driven.append(self._punctual(self._drive(tour)))
                report(len(driven) / len(tours), "")
        for name in (visit.id for one in driven for visit in one.route.stops):
            self._dropped.setdefault(name, "it gave way when other routes had to be mended")
        return driven

    def _driver(self, tour: Tour) -> Driver:
        return self._drivers[self._day.kind_of(tour.vehicle)]

    def _drive(self, tour: Tour) -> _Driven:
        driver, stops, attempts = self._driver(tour), [self._day.ids[k] for k in tour.stops], []
        for leave in dict.fromkeys(
            max(tour.leave - s, driver.vehicle.earliest) for s in _HEAD_STARTS_S
        ):
            route = drive(driver, stops, leave, tour.break_position)
            attempts.append(_Driven(tour, route, find_violations(driver, route), {}))
            if not attempts[-1].faults:
                break
        return min(reversed(attempts), key=lambda attempt: len(attempt.faults))

    def _punctual(self, driven: _Driven) -> _Driven:
        """The arcs know only the whole city's bad days. A route's own roads may have worse."""
        driver, days, level = (
            self._driver(driven.tour),
            self._trial_days,
            self._search_settings.service_level,
        )
        if days is None or level is None or driven.faults:
            return driven
        late = find_shortfalls(driver, driven.route, days, level)
        for factor in _SHORTFALL_HEAD_STARTS if late else ():
            leave = driven.route.leave_s - factor * max(late.values())
            earlier = self._drive(driven.tour._replace(leave=leave))
            if not (earlier.faults or find_shortfalls(driver, earlier.route, days, level)):
                return earlier
        return driven._replace(unpunctual=late)

    def _tighten(self, driven: _Driven, margin: float) -> None:
        for visit in driven.route.stops:
            self._margins.stops[visit.id] += margin + driven.unpunctual.get(visit.id, 0.0)
        for fault in driven.faults:
            blame = min(
                fault.amount or 0.0,
                np.inf if self._search_settings.method == "exact" else _MOST_BLAME_S,
            )
            if fault.id is not None:
                self._margins.stops[fault.id] += blame
            elif fault.kind == "max_hours":
                self._margins.duration += blame + margin
            else:
                self._margins.vehicles += blame + margin

    def _remove_culprits(self, driven: _Driven) -> list[int]:
        """Note the stops that are to blame for a route's faults, and return the others.

        A fault of the whole route is blamed on the last stop.
        """
        stops = [visit.id for visit in driven.route.stops]
        culprits = dict.fromkeys(driven.unpunctual, "in simulated days it missed the service level")
        for fault in driven.faults:
            culprit = fault.id if fault.id in stops else stops[-1]
            culprits[culprit] = f"driving its route broke a rule ({fault.kind})"
        self._dropped |= culprits
        return [
            location for location in driven.tour.stops if self._day.ids[location] not in culprits
        ]

    def _trimmed(self, driven: _Driven) -> Route | None:
        """The last resort: a stop that stays late is unserved, and never reported as on time."""
        while driven.faults:
            if not (stops := self._remove_culprits(driven)):
                return None
            break_positions = (
                range(2 * len(stops) + 2) if self._driver(driven.tour).vehicle.break_rule else [0]
            )
            options = [
                self._drive(driven.tour._replace(stops=stops, break_position=break_position))
                for break_position in break_positions
            ]
            driven = min(options, key=lambda option: len(option.faults))
        return driven.route


def _as_searched(problem: Problem, search_settings: SearchSettings) -> Eligibility:
    """The problem on the travel times that the search works with, and who may serve each stop."""
    eligibility, moment = Eligibility(problem), problem.day.hours[0]
    if search_settings.service_level:
        slow = problem.arcs.on_a_bad_day(search_settings.service_level)
        eligibility = eligibility.on_arcs(slow, "on a day as slow as the service level asks for")
    arcs = eligibility.problem.arcs
    varies = any(len(own.functions.points) > len(arcs.ids) ** 2 for own in arcs.arc_tables)
    if search_settings.method == "exact" and varies:
        frozen = f"travel times frozen at {format_clock(moment)}"
        warn(
            f"exact plans with {frozen}. Its bound holds for those; the plan's times are as driven."
        )
        eligibility = eligibility.on_arcs(arcs.frozen_at(moment), f"with {frozen}")
    return eligibility


def plan_day(problem: Problem, search_settings: SearchSettings) -> PlanRecord:
    day, arcs = problem.day, problem.arcs
    check_search(day, search_settings)
    if (search_settings.risk or search_settings.service_level) and not arcs.arc_tables[
        0
    ].has_deviations:
        raise InputError("risk and service level need deviations. Give from_matrices some.")
    planner = Planner(
        problem, search_settings, [legs_of(arcs.ids, arc_table) for arc_table in arcs.arc_tables]
    )
    result = planner.find_routes()
    routes = planner.drive_and_mend(result)
    served = {visit.id for route in routes for visit in route.stops}
    unserved = {i: planner.explain_unserved(i) for i in day.orders if i not in served}
    if result.interrupted:
        warn("The search was interrupted. This is the best plan found so far.")
    if unserved:
        warn(f"{len(unserved)} of {len(day.orders)} stops are unserved: {some_of(unserved)}.")
    made_from = PlanSettings.made_from(day.fleet, arcs.provenance, arcs.network)
    settings = replace(made_from, search=planner.report(result))
    return PlanRecord(_named(day, routes), unserved, day.stops, settings, arcs.network, arcs)


def _named(day: Day, routes: list[Route]) -> list[Route]:
    """In the fleet's order. Vehicles that share an id are numbered as they leave."""
    order = [row.id for row in day.fleet.rows]
    alone = {row.id for row in day.fleet.table if row.count == 1}
    counts, named = Counter[str](), []
    for route in sorted(routes, key=lambda route: (order.index(route.vehicle), route.leave_s)):
        counts[route.vehicle] += 1
        number = "" if route.vehicle in alone else f"-{counts[route.vehicle]}"
        named.append(replace(route, vehicle=route.vehicle + number))
    return named
