"""Finds the routes for the rest of a day."""

from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace

from netroute.arcs.build import build_arcs
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.activities import Activity, stop_ids
from netroute.common.errors import InputError, warn
from netroute.common.workers import Workers
from netroute.inputs.events import Event
from netroute.live.first_trips import search_first_trips
from netroute.live.following import drive_as_told, follow_order
from netroute.live.relaxing import can_relax, relax_order, relax_vehicle
from netroute.live.remaining_problem import RemainingProblem
from netroute.live.situation import Situation
from netroute.live.stability import HEAT, keep_stable_routes, match_routes_to_drivers
from netroute.live.vehicle_state import with_points
from netroute.live.whole_day import Futures, build_whole_days
from netroute.planning.best_place import best_leave, with_stop
from netroute.planning.capabilities import check_objective_and_size
from netroute.planning.corrections import correct_scaled_arcs
from netroute.planning.driver import Driver
from netroute.planning.legs import Legs, legs_of
from netroute.planning.planner import Planner, Routes
from netroute.planning.records import Route, SearchReport, Violation
from netroute.planning.simulation import with_arrival_ranges
from netroute.planning.unserved import NO_VEHICLE_LEFT
from netroute.planning.violations import find_violations
from netroute.problem.problem import Problem
from netroute.problem.vehicles import VehicleType
from netroute.solver import Result, SearchSettings

_FEW = 3  # Up to so many stops are inserted without a search.
_RETRY_ITERATIONS = 2000  # The length of each search after the first.


class Replanner:
    """Sets up a situation's remaining problem, and solves it or just follows the plan.

    `old` are the arcs of the plan so far, which are reused where they still hold.

    Attributes
    ----------
    arcs
        The arcs between the depots, the pending stops and the vehicles' points.
    reasons
        After `improve`: for each pending stop, the reason to give if it is unserved.
    report
        After `improve`: how the last search went.
    """

    def __init__(
        self, situation: Situation, old: VirtualArcs | None, goods: str, method: str
    ) -> None:
        self._situation, self.arcs = situation, _find_remaining_arcs(situation, old)
        self._legs = [legs_of(self.arcs.ids, arc_table) for arc_table in self.arcs.arc_tables]
        self._remaining = remaining = RemainingProblem(situation, goods == "loaded", self.arcs)
        if method == "macs":  # The others know no pins and no releases.
            remaining.keep_loaded_goods()
        self._told = {v: situation.vehicles[v].remaining_activities() for v in remaining.vehicles}
        for event in situation.moves:
            self._move(event)
        # The routes that are not searched, and for the others as much of their order as still
        # works.
        self._fixed = {v: route for v in list(self._told) if (route := self._accept_faults(v))}
        self._followed = {name: self._follow(name) for name in remaining.vehicles}
        self._left_alone = situation.vehicles.keys() - {*situation.active, *situation.broken}
        self._hopeless: Collection[str] | None = None  # Set where the plan is only to be mended.
        self._protect_untouched_routes(Futures(self._followed, []))
        self.reasons = dict.fromkeys(situation.pending, NO_VEHICLE_LEFT)
        self.report = SearchReport()

    def follow(self) -> list[Route]:
        """Return routes in which each vehicle keeps its order, and skips stops it cannot make."""
        return self._whole_days(Futures(self._followed, []))

    def mend(self, search_settings: SearchSettings, hopeless: Collection[str]) -> list[Route]:
        """Change as little as it takes. The `hopeless` stops are only tried where there is room."""
        remaining = self._remaining
        remaining.keep_what_was_told({name: self._followed[name] for name in remaining.vehicles})
        self._hopeless = hopeless
        return self.improve(replace(search_settings, balance=False))

    def find_violations(self, routes: list[Route]) -> list[Violation]:
        """Check whole days against the rules as the user gave them."""
        day, found = self._situation.day, []
        for route in routes:
            kind = day.vehicles[day.kind_of(route.vehicle, route.visits[0].id)]
            found += find_violations(Driver(day, kind, self._legs_for(kind)), route)
        return found

    def _whole_days(self, futures: Futures) -> list[Route]:
        futures = Futures(futures.by_vehicle | self._fixed, futures.of_spares)
        return build_whole_days(self._situation, futures, self._left_alone)

    def _legs_for(self, kind: VehicleType) -> Legs:
        return self._legs[self.arcs.table_number_for(kind.profile, kind.id)]

    def _driver(self, name: str) -> Driver:
        kind = self._remaining.vehicles[name]
        return Driver(self._remaining.day(), kind, self._legs_for(kind))

    def _planned_leave(self, name: str) -> float:
        """Return when a vehicle was to leave for its next trip, or 0."""
        state = self._situation.vehicles[name]
        trips = state.planned.trips[len(state.past.trips) if state.past else 0 :]
        return (
            trips[0][0].departure_s if trips and state.planned.stops and not state.is_out else 0.0
        )

    def _move(self, event: Event) -> None:
        """Take a stop, and any partner, out of its route, and put it into another."""
        if event.vehicle not in self._told:
            raise InputError(f"{event.origin}: {event.vehicle} cannot make another trip today.")
        driver, order = self._driver(event.vehicle), self._remaining.orders[event.id]
        names = [name for name in (event.id, order.partner) if name]
        if reason := next(filter(None, map(driver.legs.unreachable.get, names)), None):
            raise InputError(f"{event.origin}: for {event.vehicle}, {event.id} is {reason}.")
        for vehicle, told in self._told.items():
            gone = [
                name for name in stop_ids(told) if name not in driver.day.orders or name in names
            ]
            self._told[vehicle] = self._driver(vehicle).without(told, gone) if gone else told
        own = [*stop_ids(self._told[event.vehicle]), *self._situation.served_by, *driver.day.depots]
        if event.after not in (None, *own):
            raise InputError(f"{event.origin}: {event.vehicle} has no stop {event.after!r}.")
        for name in names:
            after, leave = (
                event.after if name == event.id else None,
                self._planned_leave(event.vehicle),
            )
            self._told[event.vehicle] = with_stop(
                driver, self._told[event.vehicle], name, leave, after
            )
        carrier = self._situation.carriers.get(event.id, event.vehicle)
        if carrier != event.vehicle and self._remaining.loaded:
            warn(
                f"The goods for {event.id} are on {carrier}, and must be handed to {event.vehicle}."
            )

    def _accept_faults(self, name: str) -> Route | None:
        """Loosen the rules that a vehicle's route breaks by the dispatcher's choice.

        Returns the route if it is not to be searched: it is locked, or a rule cannot be loosened.
        """
        situation, remaining = self._situation, self._remaining
        takes_stop = any(event.vehicle == name for event in situation.moves)
        is_decided = takes_stop or name in situation.locked
        if not (is_decided or situation.accepted[name]):
            return None
        driver, told, leave = self._driver(name), self._told[name], self._planned_leave(name)
        leave = best_leave(driver, told, leave) if takes_stop else leave
        route, faults = drive_as_told(driver, told, leave)
        kinds = {kind for kind, _ in situation.accepted[name]} - {"late"}
        faults = [
            f
            for f in faults
            if is_decided or f.kind in kinds or (f.kind, f.id) in situation.accepted[name]
        ]
        if name in situation.locked or not all(map(can_relax, faults)):
            remaining.take_out(name, stop_ids(route.activities))
            return with_arrival_ranges(driver, route)
        for fault in faults:
            remaining.vehicles[name] = relax_vehicle(
                driver.day, remaining.vehicles[name], fault, route
            )
            if fault.id in stop_ids(route.activities):
                remaining.orders[fault.id] = relax_order(remaining.orders[fault.id], fault, route)
                remaining.pin(fault.id, name)
        self._told[name] = route.activities
        return None

    def improve(self, search_settings: SearchSettings) -> list[Route]:
        """Search for better routes for the rest of the day, and return each vehicle's whole day."""
        remaining = self._remaining
        while remaining.orders and (remaining.vehicles or remaining.spares):
            futures = self._solve(search_settings)
            if not self._protect_untouched_routes(futures):
                return self._whole_days(futures)
            search_settings = replace(
                search_settings, time_limit=None, iterations=_RETRY_ITERATIONS
            )
        return self.follow()

    def _follow(self, name: str, activities: list[Activity] | None = None) -> Route:
        """Drive a vehicle through these activities, or else through those that it has planned."""
        planned = self._told[name] if activities is None else activities
        driver = self._driver(name)
        route = follow_order(driver, planned, self._planned_leave(name))
        stands = self._situation.keeps_plan(name, route)  # Then the planned route has the ranges.
        return route if stands else with_arrival_ranges(driver, route)

    def _protect_untouched_routes(self, futures: Futures) -> bool:
        """Take out of the problem each route that no event touches, but that would lose a stop.

        New paths may be a little slower than the morning's, which a tight route cannot bear. Only
        an order of higher priority may push a stop out. Tells whether any route was taken out.
        """
        situation, remaining = self._situation, self._remaining
        orders, served = situation.day.orders, futures.served | Futures(self._fixed, []).served
        planned = {
            name: {*state.on_board, *state.later} for name, state in situation.vehicles.items()
        }
        top_added = max(
            (orders[i].priority for i in served.difference(*planned.values())), default=0
        )
        touched = {*situation.cancelled, *(event.id for event in situation.moves)}
        losers = [
            name
            for name, stops in planned.items()
            if name not in self._left_alone
            and any(orders[lost].priority >= top_added for lost in stops - served)
            and not (stops & touched or situation.is_affected(name))
            and all(event.vehicle != name for event in situation.moves)
        ]
        for name in losers:
            self._left_alone.add(name)
            remaining.take_out(name, planned[name])
        return bool(losers)

    def _solve(self, search_settings: SearchSettings) -> Futures:
        """Search the remaining problem once, starting from the planned orders."""
        remaining, names = self._remaining, list(self._remaining.vehicles)
        check_objective_and_size(search_settings, len(remaining.orders))
        problem = Problem.of_day(remaining.day(), self.arcs)
        # On uncorrected scaled arcs, a tight route that works could seem late.
        correct_scaled_arcs(problem, enumerate(self._followed[name] for name in names))
        planner = Planner(problem, replace(search_settings, method="macs"), self._legs)
        followed = planner.encode_routes(
            (k, self._followed[name].activities) for k, name in enumerate(names)
        )
        start = planner.complete(followed)
        if self._hopeless is not None and self._is_enough(planner, followed, start):
            result = Result(start, 0.0, False)
        elif search_settings.method == "macs":
            result = planner.find_routes(start, HEAT)
            self.report = planner.report(result)
        else:
            result, self.report = search_first_trips(
                problem, planner, start, search_settings, self._legs
            )
        result = result._replace(routes=keep_stable_routes(planner.model, start, result.routes))
        standing = [
            (k, self._followed[name])
            for k, name in enumerate(names)
            if self._situation.keeps_plan(name, self._followed[name])
        ]
        driven = planner.drive_and_mend(result, standing)
        self.reasons |= {name: planner.explain_unserved(name) for name in remaining.orders}
        futures = self._match_drivers(problem, driven)
        for name, kind in remaining.vehicles.items():
            if kind.is_out and name not in futures.by_vehicle:
                futures.by_vehicle[name] = self._follow(name, [])
        return futures

    def _is_enough(self, planner: Planner, before: Routes, after: Routes) -> bool:
        """Tell whether a few insertions serve all that can be hoped for, with no spare vehicle."""
        old, new = (
            [(kind, name) for kind, route in planner.decode_routes(own) for name in stop_ids(route)]
            for own in (before, after)
        )
        served = {*(self._hopeless or ()), *(name for _, name in new)}
        is_whole = all(
            name in served or not planner.should_serve(name) for name in self._remaining.orders
        )
        calls_spare = any(kind >= len(self._remaining.vehicles) for kind, _ in new)
        return is_whole and not calls_spare and len(set(new) - set(old)) <= _FEW

    def _match_drivers(self, problem: Problem, driven: list[tuple[int, Route]]) -> Futures:
        """Swap routes among equal vehicles that have not left, to keep stops as planned."""
        states, names, kinds = (
            self._situation.vehicles,
            list(self._remaining.vehicles),
            problem.day.vehicles,
        )
        orders = problem.day.orders.values()
        keep_own = {*(o.home for o in orders), *(o.pin_vehicle for o in orders)}.intersection(names)
        pool_of = [
            (kind.name,)
            if kind.name in keep_own or kind.has_worked
            else (kind.label, kind.start, kind.earliest)
            for kind in kinds
        ]
        pools = defaultdict(list)
        for kind, route in driven:
            pools[pool_of[kind]].append(route)
        futures = Futures({}, [])
        for pool, routes in pools.items():
            drivers = [name for k, name in enumerate(names) if pool_of[k] == pool]
            matched = match_routes_to_drivers(
                {name: states[name].later for name in drivers}, routes
            )
            futures.by_vehicle.update(matched)
            futures.of_spares.extend(route for route in routes if route not in matched.values())
        return futures


def _find_remaining_arcs(situation: Situation, old: VirtualArcs | None) -> VirtualArcs:
    """Return the arcs between the depots, the pending stops and the vehicles that are out."""
    out = [
        state
        for state in situation.vehicles.values()
        if state.is_out and state.name in situation.active
    ]
    ids = [*situation.day.depots, *situation.open_stops]
    table = with_points(situation.day.stops, ids, {state.point_id: state.position for state in out})
    headings = {row: state.heading for row, state in enumerate(out, start=len(ids))}
    return build_arcs(table, situation.conditions._replace(vehicles=headings), Workers(), old=old)
