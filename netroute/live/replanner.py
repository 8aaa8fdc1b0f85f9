"""Finds the routes for the rest of a day."""

from collections import defaultdict
from dataclasses import replace
from itertools import count

from netroute.arcs.update import update_arcs
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.live.following import follow_order, try_order
from netroute.live.remaining_problem import RemainingProblem, Role
from netroute.live.situation import Situation
from netroute.live.stability import keep_stable_routes, match_routes_to_drivers
from netroute.live.vehicle_state import VehicleState, with_points
from netroute.live.whole_day import build_whole_days, join_past_and_future
from netroute.planning.capabilities import check_objective_and_size
from netroute.planning.drive import Driver
from netroute.planning.legs import legs_of
from netroute.planning.planner import Planner
from netroute.planning.records import Route, SearchReport
from netroute.planning.unserved import NO_VEHICLE_LEFT
from netroute.planning.violations import find_violations
from netroute.problem.problem import Problem
from netroute.problem.vehicles import VehicleType
from netroute.solver import SearchSettings

Assignment = dict[Role, list[str]]  # The stop ids of each role, in order.

_RETRY_ITERATIONS = 2000  # The length of each search after the first.
# Scales the annealing's starting temperature. At 1, the search would lose the present routes.
_HEAT = 0.5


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
        self, situation: Situation, old: VirtualArcs | None, goods: str, objective: str
    ) -> None:
        self._situation, self._vehicles = situation, situation.vehicles
        self._on_the_road = [state for state in self._vehicles.values() if state.is_out]
        location_ids = [*situation.day.depots, *situation.pending]
        table, points = with_points(
            situation.day.stops, location_ids, [state.position for state in self._on_the_road]
        )
        bearings = {
            len(location_ids) + k: state.bearing for k, state in enumerate(self._on_the_road)
        }
        self.arcs = update_arcs(old, table, situation.conditions._replace(vehicles=bearings))
        self._legs = [legs_of(self.arcs.ids, arc_table) for arc_table in self.arcs.arc_tables]
        point_ids = {
            state.name: point for state, point in zip(self._on_the_road, points, strict=True)
        }
        self._remaining = RemainingProblem(situation, goods == "loaded", objective, point_ids)
        self._kinds = {
            Role(state.name, "onward"): self._remaining.onward(state, self.arcs)
            for state in self._on_the_road
        }
        self._as_planned: Assignment = {}  # The planned stops that can still be served in order.
        self._followed: dict[Role, Route] = {}  # The routes that serve those stops.
        self._left_alone: set[str] = set()  # The vehicles that keep their planned routes.
        for state in self._vehicles.values():
            self._add_vehicle(state)
        for name in self._find_vehicles_losing_stops(self._followed):
            self._leave_alone(name)
        self._add_spares()
        self.reasons: dict[str, str] = {}
        self.report = SearchReport()

    def follow(self) -> list[Route]:
        """Return routes in which each vehicle keeps its order, and skips stops it cannot make."""
        return build_whole_days(self._situation, self._followed, self._left_alone)

    def improve(self, search_settings: SearchSettings) -> list[Route]:
        """Search for better routes for the rest of the day, and return each vehicle's whole day.

        The search is repeated, under tighter conditions, while a vehicle's next trip clashes with
        its current trip, or a vehicle that no event touches loses a stop.
        """
        start = self._as_planned
        while self._kinds and self._remaining.pending:
            futures = self._solve(search_settings, start)
            clashes, losing_stops = (
                self._find_clashes(futures),
                self._find_vehicles_losing_stops(futures),
            )
            if not (clashes or losing_stops):
                return build_whole_days(self._situation, futures, self._left_alone)
            for name in clashes:
                self._resolve_clash(self._vehicles[name], futures[Role(name, "onward")])
            for name in losing_stops:
                self._leave_alone(name)
            start = {r: route.calls for r, route in futures.items() if r.vehicle not in clashes}
            taken = {name for stops in start.values() for name in stops}
            for role in (role for role in self._as_planned if role.vehicle in clashes):
                start[role] = [name for name in self._as_planned[role] if name not in taken]
            search_settings = replace(
                search_settings, time_limit=None, iterations=_RETRY_ITERATIONS
            )
        self.reasons = dict.fromkeys(self._remaining.pending, NO_VEHICLE_LEFT)
        return self.follow()

    def _add_vehicle(self, state: VehicleState) -> None:
        """Add a vehicle's fresh route or next trip, and follow its planned stops in each role."""
        name, so_far = state.name, state.past
        if name in self._situation.broken:
            return
        if so_far is not None and state.is_out:
            so_far = join_past_and_future(
                state, so_far, self._follow_planned_stops(Role(name, "onward"), state.on_board)
            )
        if so_far is None:
            role = Role(name, "fresh")
            kind = self._remaining.fresh(state.vehicle, state.planned, 1)
        else:
            role, kind = Role(name, "next"), self._remaining.next_trip(state, so_far)
        if kind is not None:
            self._kinds[role] = kind
            trips = state.planned.trips[len(so_far.trips) if so_far else 0 :]
            done = {*state.planned.calls} - {*state.later}
            calls = self._situation.day.calls_without(state.planned.calls, done)
            self._follow_planned_stops(
                role, calls, trips[0][0].departure_s if trips else kind.earliest
            )

    def _find_vehicles_losing_stops(self, futures: dict[Role, Route]) -> list[str]:
        """List the vehicles that lose a stop, though not to an event or a more important order.

        This happens because new paths and arcs may be a second slower than the morning's, and plans
        keep no margin.
        """
        orders, cancelled = self._situation.day.orders, set(self._situation.cancelled)
        served = {visit.id for route in futures.values() for visit in route.stops}
        planned = {name: {*state.on_board, *state.later} for name, state in self._vehicles.items()}
        top_added_priority = max(
            (orders[i].priority for i in served.difference(*planned.values())), default=0
        )
        return [
            name
            for name, stops in planned.items()
            if name not in self._left_alone
            and any(orders[lost].priority >= top_added_priority for lost in stops - served)
            and not (stops & cancelled or self._situation.is_affected(name))
        ]

    def _leave_alone(self, name: str) -> None:
        """Take a vehicle and its stops out of the remaining problem, to keep its planned route."""
        stops = {*self._vehicles[name].on_board, *self._vehicles[name].later}
        self._left_alone.add(name)
        self._remaining.pending = [stop for stop in self._remaining.pending if stop not in stops]
        for role in [role for role in self._kinds if role.vehicle == name]:
            del self._kinds[role]

    def _add_spares(self) -> None:
        """Add the fleet's unused vehicles. Identical vehicles are split evenly among the depots."""
        day, names = self._situation.day, {*self._vehicles, *self._situation.broken}
        for row in day.fleet.rows:
            taken = sum(row.id in (name, name.rpartition("-")[0]) for name in names)
            spare_count = (
                len(self._situation.pending) * len(day.vehicles)
                if row.count is None
                else row.count - taken
            )
            for named in (
                v for v in day.vehicles if v.id == row.id and v.number and v.label not in names
            ):
                spare_count -= 1
                if kind := self._remaining.fresh(named, None, 1):
                    self._kinds[Role(named.label, "spare")] = kind
            kinds = [
                vehicle for vehicle in day.vehicles if vehicle.id == row.id and not vehicle.number
            ]
            for k, vehicle in enumerate(kinds):
                if kind := self._remaining.fresh(
                    vehicle, None, (spare_count + len(kinds) - 1 - k) // len(kinds)
                ):
                    self._kinds[Role(row.id, "spare", k)] = kind

    def _driver(self, role: Role) -> Driver:
        kind, day = self._kinds[role], self._remaining.day({role: self._kinds[role]})
        return Driver(
            day, day.vehicles[0], self._legs[self.arcs.table_number_for(kind.profile, kind.id)]
        )

    def _follow_planned_stops(self, role: Role, planned: list[str], leave: float = 0.0) -> Route:
        """Drive as much of the planned order as still works, and note it as the search's start."""
        stops, route = follow_order(self._driver(role), planned, leave)
        if stops or role.part == "onward":
            self._as_planned[role], self._followed[role] = stops, route
        return route

    def _solve(self, search_settings: SearchSettings, start: Assignment) -> dict[Role, Route]:
        """Search the remaining problem once, from `start`, and return each role's driven route."""
        kinds = self._kinds
        check_objective_and_size(search_settings, len(self._remaining.pending))
        problem, roles = Problem.of_day(self._remaining.day(kinds), self.arcs), list(kinds)
        planner = Planner(problem, search_settings, self._legs)
        first = planner.encode_routes(
            {roles.index(r): stops for r, stops in start.items() if r in kinds}
        )
        result = planner.find_routes(first, _HEAT)
        result = result._replace(
            routes=keep_stable_routes(planner.model, planner.complete(first), result.routes)
        )
        self.report = planner.report(result)
        futures, spares = {}, count()
        for route in planner.drive_and_mend(result):
            role = next(role for role in roles if role.id == route.vehicle)
            route = self._start_next_trip_early(role, route)
            futures[role._replace(number=next(spares)) if role.part == "spare" else role] = route
        for role in (role for role in roles if role.part == "onward" and role not in futures):
            futures[role] = try_order(self._driver(role), [], 0.0)[0] or self._followed[role]
        self.reasons = {name: planner.explain_unserved(name) for name in self._remaining.pending}
        return self._match_drivers(futures)

    def _start_next_trip_early(self, role: Role, route: Route) -> Route:
        """Let a changed next trip leave as early as it can, if it then finishes sooner.

        The search does not see that waiting at the depot between trips lengthens the day.
        """
        if role.part != "next" or route.calls == self._as_planned.get(role):
            return route
        sooner, culprit = try_order(self._driver(role), route.calls, 0.0)
        return sooner if sooner and not culprit and sooner.finish_s < route.finish_s else route

    def _match_drivers(self, futures: dict[Role, Route]) -> dict[Role, Route]:
        """Swap routes among equal vehicles that have not left, to keep stops as planned."""
        pools = defaultdict(list)
        for role in dict.fromkeys([*(r for r in self._kinds if r.part == "fresh"), *futures]):
            if role.part in ("fresh", "spare"):
                kind = (
                    self._kinds[role]
                    if role.part == "fresh"
                    else self._spare_kind_of(role, futures)
                )
                pools[kind.label, kind.start, kind.earliest].append(role)
        for roles in pools.values():
            routes = [futures.pop(role) for role in roles if role in futures]
            planned = [
                self._vehicles[r.vehicle].later if r.part == "fresh" else None for r in roles
            ]
            futures |= {
                roles[k]: route for k, route in match_routes_to_drivers(planned, routes).items()
            }
        return futures

    def _spare_kind_of(self, role: Role, futures: dict[Role, Route]) -> VehicleType:
        """Return the kind of spare vehicle that drives this role's route, found by its depot."""
        spares = (kind for spare_role, kind in self._kinds.items() if spare_role[:2] == role[:2])
        return next(kind for kind in spares if kind.start in ("", futures[role].visits[0].id))

    def _find_clashes(self, futures: dict[Role, Route]) -> list[str]:
        """List the vehicles whose next trip does not fit after their re-planned current trip."""
        clashes = []
        for role, next_trip in futures.items():
            if role.part == "next" and (current_trip := futures.get(Role(role.vehicle, "onward"))):
                state = self._vehicles[role.vehicle]
                assert state.past is not None
                kind = self._remaining.next_trip(
                    state, join_past_and_future(state, state.past, current_trip)
                )
                driver = self._driver(role)
                if kind is None or find_violations(driver._replace(vehicle=kind), next_trip):
                    clashes.append(role.vehicle)
        return clashes

    def _resolve_clash(self, state: VehicleState, found: Route) -> None:
        """Change a vehicle's limits so that its current trip and its next trip no longer clash.

        The current trip must end when it would by following the plan. If that was already required,
        the next trip is called off. But goods on board come first: if `found`, the re-planned
        current trip, delivers more of them, the next trip waits for it.
        """
        onward, next_role = Role(state.name, "onward"), Role(state.name, "next")
        on_board, kind = set(state.on_board), self._kinds[onward]
        if len(on_board & {*found.calls}) > len(on_board & {*self._as_planned[onward]}):
            assert state.past is not None
            self._as_planned[onward], self._followed[onward] = found.calls, found
            self._followed.pop(next_role, None)
            next_kind = self._remaining.next_trip(
                state, join_past_and_future(state, state.past, found)
            )
        else:
            was_back = kind.latest <= self._followed[onward].finish_s + 1
            next_kind = None if was_back else self._kinds[next_role]
        if next_kind is None:
            del self._kinds[next_role]
        else:
            self._kinds[next_role] = next_kind
            self._kinds[onward] = replace(
                kind, latest=min(kind.latest, self._followed[onward].finish_s + 1)
            )
