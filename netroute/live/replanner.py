"""Finds the routes for the rest of a day."""

from collections import defaultdict
from dataclasses import replace

from netroute.arcs.build import build_arcs
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.activities import Activity
from netroute.common.workers import Workers
from netroute.live.first_trips import search_first_trips
from netroute.live.following import follow_order
from netroute.live.remaining_problem import RemainingProblem
from netroute.live.situation import Situation
from netroute.live.stability import HEAT, keep_stable_routes, match_routes_to_drivers
from netroute.live.vehicle_state import with_points
from netroute.live.whole_day import Futures, build_whole_days
from netroute.planning.capabilities import check_objective_and_size
from netroute.planning.corrections import correct_scaled_arcs
from netroute.planning.driver import Driver
from netroute.planning.legs import legs_of
from netroute.planning.planner import Planner
from netroute.planning.records import Route, SearchReport
from netroute.planning.unserved import NO_VEHICLE_LEFT
from netroute.problem.problem import Problem
from netroute.solver import SearchSettings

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

    def __init__(self, situation: Situation, old: VirtualArcs | None, goods: str) -> None:
        self._situation, self.arcs = situation, _find_remaining_arcs(situation, old)
        self._legs = [legs_of(self.arcs.ids, arc_table) for arc_table in self.arcs.arc_tables]
        self._remaining = RemainingProblem(situation, goods == "loaded", self.arcs)
        # For each vehicle, as much of its planned order as still works.
        self._followed = {name: self._follow(name) for name in self._remaining.vehicles}
        self._left_alone: set[str] = set()
        self._protect_untouched_routes(Futures(self._followed, []))
        self.reasons = dict.fromkeys(situation.pending, NO_VEHICLE_LEFT)
        self.report = SearchReport()

    def follow(self) -> list[Route]:
        """Return routes in which each vehicle keeps its order, and skips stops it cannot make."""
        return build_whole_days(self._situation, Futures(self._followed, []), self._left_alone)

    def improve(self, search_settings: SearchSettings) -> list[Route]:
        """Search for better routes for the rest of the day, and return each vehicle's whole day."""
        remaining = self._remaining
        while remaining.orders and (remaining.vehicles or remaining.spares):
            futures = self._solve(search_settings)
            if not self._protect_untouched_routes(futures):
                return build_whole_days(self._situation, futures, self._left_alone)
            search_settings = replace(
                search_settings, time_limit=None, iterations=_RETRY_ITERATIONS
            )
        return self.follow()

    def _follow(self, name: str, activities: list[Activity] | None = None) -> Route:
        """Drive a vehicle through these activities, or else through those that it has planned."""
        state, kind = self._situation.vehicles[name], self._remaining.vehicles[name]
        legs = self._legs[self.arcs.table_number_for(kind.profile, kind.id)]
        planned = state.remaining_activities() if activities is None else activities
        next_trips = state.planned.trips[len(state.past.trips) if state.past else 0 :]
        leave = next_trips[0][0].departure_s if next_trips and not state.is_out else 0.0
        return follow_order(Driver(self._remaining.day(), kind, legs), planned, leave)

    def _protect_untouched_routes(self, futures: Futures) -> bool:
        """Take out of the problem each route that no event touches, but that would lose a stop.

        New paths may be a little slower than the morning's, which a tight route cannot bear. Only
        an order of higher priority may push a stop out. Tells whether any route was taken out.
        """
        situation, remaining = self._situation, self._remaining
        orders, served = situation.day.orders, futures.served
        planned = {
            name: {*state.on_board, *state.later} for name, state in situation.vehicles.items()
        }
        top_added = max(
            (orders[i].priority for i in served.difference(*planned.values())), default=0
        )
        losers = [
            name
            for name, stops in planned.items()
            if name not in self._left_alone
            and any(orders[lost].priority >= top_added for lost in stops - served)
            and not (stops.intersection(situation.cancelled) or situation.is_affected(name))
        ]
        for name in losers:
            self._left_alone.add(name)
            remaining.vehicles.pop(name, None)
            remaining.orders = {i: o for i, o in remaining.orders.items() if i not in planned[name]}
        return bool(losers)

    def _solve(self, search_settings: SearchSettings) -> Futures:
        """Search the remaining problem once, starting from the planned orders."""
        remaining, names = self._remaining, list(self._remaining.vehicles)
        check_objective_and_size(search_settings, len(remaining.orders))
        problem = Problem.of_day(remaining.day(), self.arcs)
        # On uncorrected scaled arcs, a tight route that works could seem late.
        correct_scaled_arcs(problem, enumerate(self._followed[name] for name in names))
        planner = Planner(problem, replace(search_settings, method="macs"), self._legs)
        start = planner.complete(
            planner.encode_routes(
                (k, self._followed[name].activities) for k, name in enumerate(names)
            )
        )
        if search_settings.method == "macs":
            result = planner.find_routes(start, HEAT)
            self.report = planner.report(result)
        else:
            result, self.report = search_first_trips(
                problem, planner, start, search_settings, self._legs
            )
        result = result._replace(routes=keep_stable_routes(planner.model, start, result.routes))
        driven = planner.drive_and_mend(result)
        self.reasons |= {name: planner.explain_unserved(name) for name in remaining.orders}
        futures = self._match_drivers(problem, driven)
        for name, kind in remaining.vehicles.items():
            if kind.is_out and name not in futures.by_vehicle:
                futures.by_vehicle[name] = self._follow(name, [])
        return futures

    def _match_drivers(self, problem: Problem, driven: list[tuple[int, Route]]) -> Futures:
        """Swap routes among equal vehicles that have not left, to keep stops as planned."""
        states, names, kinds = (
            self._situation.vehicles,
            list(self._remaining.vehicles),
            problem.day.vehicles,
        )
        pool_of = [
            (kind.name,) if kind.has_worked else (kind.label, kind.start, kind.earliest)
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
    out = [state for state in situation.vehicles.values() if state.is_out]
    ids = [*situation.day.depots, *situation.pending]
    table = with_points(situation.day.stops, ids, {state.point_id: state.position for state in out})
    headings = {row: state.heading for row, state in enumerate(out, start=len(ids))}
    return build_arcs(table, situation.conditions._replace(vehicles=headings), Workers(), old=old)
