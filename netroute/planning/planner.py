"""Searches for routes, drives them, and mends what driving shows to break a rule."""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from netroute.common.activities import Activity, activities_of, stop_ids, without_breaks
from netroute.common.clock import format_clock
from netroute.common.errors import some_of, warn
from netroute.common.progress import stage
from netroute.common.workers import Workers
from netroute.planning.best_drive import find_best_drive
from netroute.planning.corrections import correct_scaled_arcs
from netroute.planning.driver import Driver
from netroute.planning.encode import EncodedDay
from netroute.planning.encode_time import Margins
from netroute.planning.legs import Legs
from netroute.planning.records import Route, SearchReport, Violation
from netroute.planning.service_level import allow_for_bad_days, fit_margins
from netroute.planning.simulation import SimulatedDays, find_shortfalls, with_arrival_ranges
from netroute.planning.tables import is_at_risk
from netroute.planning.unserved import DROPPED, NO_ROOM, NOT_WORTH_IT, Eligibility
from netroute.problem.problem import Problem
from netroute.solver import Leeway, Model, Result, SearchSettings, complete_routes, search
from netroute.traffic.settings import Traffic

# A route may drive 1% more to shorten its day. Under workday, it may last 3% or five minutes longer
# to be back earlier.
_LEEWAY = Leeway(travel_share=0.01, working_share=0.03, working_time=300.0, step=300.0)
# How much earlier to try leaving when a driven route breaks a rule. The arcs' times differ from the
# roads' by a second or so, and an earlier start mostly makes up for that.
_HEAD_STARTS_S = (0, 1, 2, 4, 8, 16, 32, 64, 128, 256, 512, 1024, 2048)
# Leaving earlier does not shorten a day, so the search keeps this far below max_hours and its like.
_MAX_HOURS_MARGIN_S = 10.0
_TOLD_LEAVE_WORTH_S = 1800.0  # How much longer a day may last, to leave as the driver was told.
# The most that one violation adds to a margin. Missing one window by a second can make later stops
# hours late, and their deadlines are not the cause.
_MOST_MARGIN_STEP_S = 120.0
# The length of the search in a round of mending, by method.
_MENDING_ITERATIONS = {
    "macs": 5000,
    "macs-classic": 20,
    "ant-system": 20,
    "tabu": 50,
    "genetic": 400,
    "exact": 2000,
}
_MENDING_HEAT = 0.1  # Scales that search's starting temperature, to stay near the routes.

# A service level is tested on this many simulated days. Their seed is far from any usual seed of
# `evaluate`, so that an evaluation draws other days.
_TRIAL_DAYS = 2000
_TRIAL_SEED = 2**40
# How much earlier to try leaving, in multiples of a route's worst shortfall from the service level.
_SHORTFALL_HEAD_STARTS = (1.2, 3.0)


class _Round(NamedTuple):
    """A round of mending."""

    margin_s: float  # How far the deadlines of a faulty route are brought forward.
    caution: float  # By what share the scaled arcs that no route has driven are lengthened.
    searches: bool = True  # If not, the removed stops are only inserted again.


_ROUNDS = (_Round(2.0, 0.02), _Round(10.0, 0.06), _Round(60.0, 0.2))
# A search also moves the stops of sound routes onto arcs that nobody has driven, and so makes new
# faults. Insertion leaves those routes alone.
_ROUNDS_ON_SCALED_ARCS = (_Round(60.0, 0.05, searches=False),) * 4

Routes = list[list[int]]  # The location numbers of each of the model's vehicles, in order.


class _DrivenTour(NamedTuple):
    """The route that driving one of the solver's tours gave, and the route's faults."""

    vehicle: int  # An index into the model's vehicles.
    kind: int
    route: Route
    faults: list[Violation]
    unpunctual: dict[str, float]  # The stops that miss the service level, and by how many seconds.

    @property
    def is_sound(self) -> bool:
        return not (self.faults or self.unpunctual)


class Planner:
    """Searches for a problem's routes, and mends them until they keep every rule when driven.

    The search may work on other travel times than are driven: a bad day's for a service level, or
    frozen times for the method exact. `legs` has an entry for each arc table.
    """

    def __init__(self, problem: Problem, search_settings: SearchSettings, legs: list[Legs]) -> None:
        arcs = problem.arcs
        self._problem = problem
        self._search_settings = search_settings.for_stops(len(problem.day.orders))
        self._is_scaled = arcs.is_scaled
        self._frozen_at = problem.day.hours[0]
        kinds = zip(problem.day.vehicles, problem.table_of_kind, strict=True)
        self._drivers = [
            Driver(problem.day, vehicle, legs[table_number]) for vehicle, table_number in kinds
        ]
        # For each stop that has been in a route: the cause to report if it ends up unserved.
        self._drop_causes: dict[str, str] = {}
        self._margins = Margins(duration=_MAX_HOURS_MARGIN_S if arcs.network else 0.0)
        with stage("Preparing the search"):
            self._eligibility = self._find_eligibility()
            self._encoded = self._encode()
        traffic = arcs.provenance.traffic if arcs.provenance else Traffic()
        self._trial_days = SimulatedDays(traffic, _TRIAL_DAYS, _TRIAL_SEED)

    def _encode(self) -> EncodedDay:
        return EncodedDay(self._eligibility, self._search_settings, self._margins)

    def _find_eligibility(self) -> Eligibility:
        """Find who can serve each stop in the times that the search works on. Sets any margins."""
        # Once the day has begun, each vehicle is a kind of its own.
        eligibility = Eligibility(self._problem, is_exhaustive=not self._problem.day.has_begun)
        if level := self._search_settings.service_level:
            slow, margin_s = allow_for_bad_days(self._problem, level)
            eligibility = eligibility.on_arcs(
                slow, "on a day as slow as the service level asks for"
            )
            self._margins.stops |= fit_margins(eligibility, margin_s)
        return (
            _freeze_times(eligibility) if self._search_settings.method == "exact" else eligibility
        )

    @property
    def model(self) -> Model:
        return self._encoded.model

    def explain_unserved(self, name: str) -> str:
        """Return the reason why a stop is in none of the routes of `drive_and_mend`."""
        if name in self._drop_causes:
            return DROPPED.format(cause=self._drop_causes[name])
        return self._eligibility.impossible.get(
            name, NOT_WORTH_IT if self.may_skip(name) else NO_ROOM
        )

    def should_serve(self, name: str) -> bool:
        """Tell whether a stop is required, and some vehicle could serve it."""
        return name not in self._eligibility.impossible and not self.may_skip(name)

    def may_skip(self, name: str) -> bool:
        """Tell whether the search was free to leave the stop out."""
        orders = self._eligibility.problem.day.orders
        is_optional = orders[name].is_optional or orders[orders[name].partner or name].is_optional
        return is_optional and self._search_settings.objective == "cost"

    def encode_routes(self, by_kind: Iterable[tuple[int, list[Activity]]]) -> Routes:
        """Convert activities to routes, each for the next idle vehicle of the given kind.

        Stops that the kind cannot serve are left out.
        """
        routes: Routes = [[] for _ in self.model.vehicles]
        eligible = self._eligibility.eligible_kinds
        for kind, activities in by_kind:
            barred = [i for i in stop_ids(activities) if not (i in eligible and eligible[i][kind])]
            vehicle = next(
                k for k in np.flatnonzero(self.model.vehicles.kind == kind) if not routes[k]
            )
            routes[vehicle] = self._encoded.encode(
                kind, self._drivers[kind].without(activities, barred)
            )
        return [stops[: self.model.flags.max_stops] for stops in routes]

    def decode_routes(self, routes: Routes) -> list[tuple[int, list[Activity]]]:
        """Return the kind of vehicle and the stops and reloads of each route that has any."""
        ids, depots = self._encoded.ids, self._eligibility.problem.day.depots
        return [
            (self._encoded.kind_of(vehicle), activities_of((ids[k] for k in stops), depots))
            for vehicle, stops in enumerate(routes)
            if stops
        ]

    def complete(self, start: Routes) -> Routes:
        """Keep the feasible routes of `start`, and insert the other stops where they fit."""
        return complete_routes(self.model, start, self._search_settings.seed).routes

    def find_routes(
        self, start: Routes | None = None, heat: float = 1.0, share: float = 1.0
    ) -> Result:
        """Run the search, and return one route, possibly empty, for each of the model's vehicles.

        A `heat` below 1 keeps the search near the routes in `start`. It takes this `share` of
        the time limit or the iterations.
        """
        result = search(self.model, self._search_settings.shortened(share), start, heat)
        return result._replace(
            routes=[*result.routes, *[[]] * len(self.model.vehicles)][: len(self.model.vehicles)],
            history=result.history_in(self._encoded.cost_unit),
        )

    def report(self, result: Result) -> SearchReport:
        """Build the plan's record of the search, with the bound and gap of the method exact."""
        proof: dict[str, float] = {}
        if result.bound is not None:
            if not self._eligibility.problem.day.has_begun:
                proof["bound_s"] = round(result.bound, 2)
            gap = round(result.cost - result.bound, 2)
            proof |= {"frozen_at_s": self._frozen_at, "gap_s": gap, "optimal": not gap}
        settings = self._search_settings.with_defaults()
        return SearchReport(settings=settings, interrupted=result.interrupted, proof=proof)

    def drive_and_mend(
        self, result: Result, standing: Iterable[tuple[int, Route]] = ()
    ) -> list[tuple[int, Route]]:
        """Drive the routes, and mend them until they keep every rule on a mean day.

        Each round brings the deadlines of the faulty routes forward, removes the stops to blame,
        and finds room for them again. Stops that still break a rule after the last round are
        dropped. Returns each route with the index of its kind of vehicle. `standing` routes,
        given in the same way, are returned as they are if the result has them.
        """
        kept = [_DrivenTour(-1, kind, route, [], {}) for kind, route in standing]
        driven = self._drive_all(result, kept)
        for mending in _ROUNDS + _ROUNDS_ON_SCALED_ARCS * self._is_scaled:
            if not (faulty := [attempt for attempt in driven if not attempt.is_sound]):
                break
            start = [list(stops) for stops in result.routes]
            for attempt in faulty:
                self._widen_margins(attempt, mending.margin_s)
                start[attempt.vehicle] = self._encoded.encode(
                    attempt.kind, self._remove_culprits(attempt)
                )
            with stage(f"Mending {len(faulty)} of {len(driven)} routes"):
                del self._encoded  # Two large models might not fit into the memory.
                self._correct_scaled_arcs(driven, mending.caution)
                self._encoded = self._encode()
            result = self._refill(start, mending)
            driven = self._drive_all(result, driven if self._is_scaled else kept)
        if unpunctual := [name for attempt in driven for name in attempt.unpunctual]:
            warn(f"In simulated days, {some_of(unpunctual)} fell short of the service level.")
        routes = (
            own.route
            if any(own.route is old.route for old in kept)
            else self._drop_faulty_stops(own)
            for own in driven
        )
        return [(own.kind, route) for own, route in zip(driven, routes, strict=True) if route]

    def _refill(self, start: Routes, mending: _Round) -> Result:
        """Find room for the stops that mending has removed from `start`."""
        settings = self._search_settings
        if not mending.searches:
            return complete_routes(self.model, start, settings.seed)
        short = replace(settings, time_limit=None, iterations=_MENDING_ITERATIONS[settings.method])
        return search(self.model, short, start, _MENDING_HEAT)

    def _drive_all(self, result: Result, earlier: Iterable[_DrivenTour] = ()) -> list[_DrivenTour]:
        """Choose each tour's leaving time, drive the tour, and test any service level.

        A tour that was sound when driven `earlier` stays as it was.
        """
        sound = {
            (attempt.kind, *attempt.route.calls): attempt for attempt in earlier if attempt.is_sound
        }
        tours, driven = result.tours(self._encoded.model, _LEEWAY), []

        def drive_tour(number: int) -> _DrivenTour:
            vehicle, _, leave, *_ = tour = tours[number]
            activities = self._encoded.decode(tour)
            calls = (activity.id for activity in without_breaks(activities))
            if known := sound.get((self._encoded.kind_of(vehicle), *calls)):
                return known._replace(vehicle=vehicle)
            best = self._drive(vehicle, activities, leave)
            return self._meet_service_level(self._keep_told_leave(best, activities))

        with stage("Driving the routes") as report:
            for attempt in Workers(self._search_settings.threads).map(drive_tour, len(tours)):
                driven.append(attempt)
                report(len(driven) / len(tours), "")
        for name in (visit.id for attempt in driven for visit in attempt.route.stops):
            self._drop_causes.setdefault(name, "it gave way when other routes had to be mended")
        return driven

    def _driver(self, vehicle: int) -> Driver:
        return self._drivers[self._encoded.kind_of(vehicle)]

    def _drive(
        self, vehicle: int, activities: list[Activity], leave: float, *, moves_breaks: bool = False
    ) -> _DrivenTour:
        """Drive the activities, leaving ever earlier until they break no rule."""
        driver = self._driver(vehicle)
        times = (max(leave - s, driver.first_departure(activities)) for s in _HEAD_STARTS_S)
        return _DrivenTour(
            vehicle,
            self._encoded.kind_of(vehicle),
            *find_best_drive(driver, activities, times, moves_breaks=moves_breaks),
            {},
        )

    def _keep_told_leave(self, best: _DrivenTour, activities: list[Activity]) -> _DrivenTour:
        """Leave as the driver was told, or nearer to then, if that is cheap and risks nothing."""
        driver, leave = self._driver(best.vehicle), best.route.leave_s
        state = driver.vehicle.state
        if state is None or (told := state.told_leave) is None or best.faults:
            return best

        def harm(route: Route) -> tuple[float, ...]:
            visits = with_arrival_ranges(driver, route).stops
            stops = [visit for visit in visits if visit.id not in state.accepted_late]
            late = sum(visit.late_s or 0 for visit in stops)
            return sum(map(is_at_risk, stops)), late, route.overtime_s or 0, len(route.breaks)

        told, least = max(told, driver.first_departure(activities)), harm(best.route)
        for share in (1, 0.5) if abs(told - leave) > 1 else ():
            route, faults = find_best_drive(driver, activities, [leave + share * (told - leave)])
            is_short = route.duration_s <= best.route.duration_s + _TOLD_LEAVE_WORTH_S
            if is_short and not faults and all(np.less_equal(harm(route), least)):
                return best._replace(route=route)
        return best

    def _meet_service_level(self, driven: _DrivenTour) -> _DrivenTour:
        """Test the service level on simulated days, and leave earlier if needed.

        The search's allowance for bad days is that of a typical route, and this route may need
        more. If leaving earlier does not help, the stops that fall short are noted in `unpunctual`.
        """
        driver = self._driver(driven.vehicle)
        days, level = self._trial_days, self._search_settings.service_level
        if level is None or driven.faults:
            return driven
        shortfalls = find_shortfalls(driver, driven.route, days, level)
        for factor in _SHORTFALL_HEAD_STARTS if shortfalls else ():
            leave = driven.route.leave_s - factor * max(shortfalls.values())
            earlier = self._drive(driven.vehicle, driven.route.activities, leave)
            if not (earlier.faults or find_shortfalls(driver, earlier.route, days, level)):
                return earlier
        return driven._replace(unpunctual=shortfalls)

    def _correct_scaled_arcs(self, driven: list[_DrivenTour], caution: float) -> None:
        """Correct any scaled arcs, and the bad day's times that were made from them."""
        problem = self._problem
        correct_scaled_arcs(problem, ((tour.kind, tour.route) for tour in driven), caution)
        if self._is_scaled and (level := self._search_settings.service_level):
            self._eligibility.problem = Problem.of_day(
                problem.day, allow_for_bad_days(problem, level)[0]
            )

    def _widen_margins(self, driven: _DrivenTour, margin: float) -> None:
        """Widen the margins of a faulty route's stops and of the limits that the route broke."""
        for visit in driven.route.stops:
            self._margins.stops[visit.id] += margin + driven.unpunctual.get(visit.id, 0.0)
        if self._is_scaled:  # The arcs are to blame, and are corrected instead.
            return
        for fault in driven.faults:
            excess = min(
                fault.amount or 0.0,
                np.inf if self._search_settings.method == "exact" else _MOST_MARGIN_STEP_S,
            )
            if fault.id is not None:
                self._margins.stops[fault.id] += excess
            elif fault.kind in ("max_hours", "max_driving"):
                self._margins.duration += excess + margin
            else:
                self._margins.vehicles += excess + margin

    def _remove_culprits(self, driven: _DrivenTour) -> list[Activity]:
        """Note the stops that are to blame for a route's faults, and return the other activities.

        A fault of the whole route is blamed on the last stop.
        """
        stops = [visit.id for visit in driven.route.stops]
        culprits = dict.fromkeys(driven.unpunctual, "in simulated days it missed the service level")
        for fault in driven.faults:
            culprit = fault.id if fault.id in stops else stops[-1]
            culprits[culprit] = f"driving its route broke a rule ({fault.kind})"
        driver = self._driver(driven.vehicle)
        partners = {driver.day.orders[name].partner: cause for name, cause in culprits.items()}
        self._drop_causes |= partners | culprits
        return driver.without(driven.route.activities, culprits)

    def _drop_faulty_stops(self, driven: _DrivenTour) -> Route | None:
        """Drop stops until the route keeps every rule. Return None if no stop is left.

        This is the last resort: a stop that stays late is unserved, and never reported as on time.
        """
        while driven.faults:
            if not (activities := self._remove_culprits(driven)):
                return None
            driven = self._drive(
                driven.vehicle, without_breaks(activities), driven.route.leave_s, moves_breaks=True
            )
        return with_arrival_ranges(self._driver(driven.vehicle), driven.route)


def _freeze_times(eligibility: Eligibility) -> Eligibility:
    """Return the eligibility on the travel times at the start of the day, which `exact` needs."""
    arcs, moment = eligibility.problem.arcs, eligibility.problem.day.hours[0]
    if all(table.is_constant for table in arcs.arc_tables):
        return eligibility
    frozen = f"travel times frozen at {format_clock(moment)}"
    warn(f"exact plans with {frozen}. Its bound holds for those; the plan's times are as driven.")
    return eligibility.on_arcs(arcs.frozen_at(moment), f"with {frozen}")
