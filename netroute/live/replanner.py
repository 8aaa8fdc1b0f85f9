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
from netroute.planning.capabilities import check_exact
from netroute.planning.drive import Driver
from netroute.planning.legs import legs_of
from netroute.planning.planner import Planner
from netroute.planning.records import Route, SearchReport
from netroute.planning.unserved import NO_VEHICLE_LEFT
from netroute.planning.violations import find_violations
from netroute.problem.problem import Problem
from netroute.problem.vehicles import VehicleType
from netroute.solver import SearchSettings

Assignment = dict[Role, list[str]]

_RETRY_ITERATIONS = 2000
_HEAT = 0.5  # Of the annealing. Full heat would melt the present routes.


class Replanner:
    """Sets up the remainder of a situation, and solves it or just drives it.

    Attributes
    ----------
    reasons
        After `improve`: why each pending stop is unserved, if it is.
    """

    def __init__(
        self, situation: Situation, old: VirtualArcs | None, goods: str, objective: str
    ) -> None:
        self._situation, self._vehicles = situation, situation.vehicles
        self._out = [one for one in self._vehicles.values() if one.is_out]
        places = [*situation.day.depots, *situation.pending]
        table, points = with_points(
            situation.day.stops, places, [one.position for one in self._out]
        )
        bearings = {len(places) + k: one.bearing for k, one in enumerate(self._out)}
        self.arcs = update_arcs(old, table, situation.conditions._replace(vehicles=bearings))
        self._legs = [legs_of(self.arcs.ids, arc_table) for arc_table in self.arcs.arc_tables]
        named = {one.name: point for one, point in zip(self._out, points, strict=True)}
        self._remaining = RemainingProblem(situation, goods == "loaded", objective, named)
        self._kinds = {
            Role(one.name, "onward"): self._remaining.onward(one, self.arcs) for one in self._out
        }
        self._as_planned: Assignment = {}
        self._followed: dict[Role, Route] = {}
        self._left_alone: set[str] = set()
        for state in self._vehicles.values():
            self._add_vehicle(state)
        for name in self._losers(self._followed):
            self._leave_alone(name)
        self._add_spares()
        self.reasons: dict[str, str] = {}
        self.report = SearchReport()

    def follow(self) -> list[Route]:
        """Every vehicle keeps its stops and their order, and skips those that it cannot make."""
        return build_whole_days(self._situation, self._followed, self._left_alone)

    def improve(self, search_settings: SearchSettings) -> list[Route]:
        search_settings = (
            replace(search_settings, objective="travel")
            if search_settings.objective == "vehicles"
            else search_settings
        )
        start = self._as_planned
        while self._kinds and self._remaining.pending:
            futures = self._solved(search_settings, start)
            clashes, losers = self._clashes(futures), self._losers(futures)
            if not (clashes or losers):
                return build_whole_days(self._situation, futures, self._left_alone)
            for name in clashes:
                self._make_way(self._vehicles[name], futures[Role(name, "onward")])
            for name in losers:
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
        name, so_far = state.name, state.past
        if name in self._situation.broken:
            return
        if so_far is not None and state.is_out:
            so_far = join_past_and_future(
                state, so_far, self._keep(Role(name, "onward"), state.on_board)
            )
        if so_far is None:
            role, kind = (
                Role(name, "fresh"),
                self._remaining.fresh(state.vehicle, state.planned, 1),
            )
        else:
            role, kind = Role(name, "next"), self._remaining.next_trip(state, so_far)
        if kind is not None:
            self._kinds[role] = kind
            trips = state.planned.trips[len(so_far.trips) if so_far else 0 :]
            self._keep(role, state.later, trips[0][0].departure_s if trips else kind.earliest)

    def _losers(self, futures: dict[Role, Route]) -> list[str]:
        """The vehicles that lose a stop to neither an event nor a more important order.

        New paths and arcs may be a second slower than the morning's, and plans keep no margin.
        """
        orders, cancelled = self._situation.day.orders, set(self._situation.cancelled)
        served = {visit.id for route in futures.values() for visit in route.stops}
        planned = {name: {*one.on_board, *one.later} for name, one in self._vehicles.items()}
        top = max((orders[i].priority for i in served.difference(*planned.values())), default=0)
        return [
            name
            for name, stops in planned.items()
            if name not in self._left_alone
            and any(orders[lost].priority >= top for lost in stops - served)
            and not (stops & cancelled or self._situation.touches(name))
        ]

    def _leave_alone(self, name: str) -> None:
        own = {*self._vehicles[name].on_board, *self._vehicles[name].later}
        self._left_alone.add(name)
        self._remaining.pending = [stop for stop in self._remaining.pending if stop not in own]
        for role in [role for role in self._kinds if role.vehicle == name]:
            del self._kinds[role]

    def _add_spares(self) -> None:
        """Identical vans are shared out evenly among the depots."""
        day, names = self._situation.day, {*self._vehicles, *self._situation.broken}
        for row in day.fleet.rows:
            taken = sum(row.id in (name, name.rpartition("-")[0]) for name in names)
            left = (
                len(self._situation.pending) * len(day.vehicles)
                if row.count is None
                else row.count - taken
            )
            own = [vehicle for vehicle in day.vehicles if vehicle.id == row.id]
            for k, vehicle in enumerate(own):
                if kind := self._remaining.fresh(
                    vehicle, None, (left + len(own) - 1 - k) // len(own)
                ):
                    self._kinds[Role(row.id, "spare", k)] = kind

    def _driver(self, role: Role) -> Driver:
        kind, day = self._kinds[role], self._remaining.day({role: self._kinds[role]})
        return Driver(
            day, day.vehicles[0], self._legs[self.arcs.table_number_for(kind.profile, kind.id)]
        )

    def _keep(self, role: Role, planned: list[str], leave: float = 0.0) -> Route:
        """Drive as much of the planned order as still works, and note it as the search's start."""
        stops, route = follow_order(self._driver(role), planned, leave)
        if stops or role.part == "onward":
            self._as_planned[role], self._followed[role] = stops, route
        return route

    def _solved(self, search_settings: SearchSettings, start: Assignment) -> dict[Role, Route]:
        kinds = self._kinds
        check_exact(search_settings, len(self._remaining.pending))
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
            route = self._without_idling(role, route)
            futures[role._replace(number=next(spares)) if role.part == "spare" else role] = route
        for role in (role for role in roles if role.part == "onward" and role not in futures):
            futures[role] = try_order(self._driver(role), [], 0.0)[0] or self._followed[role]
        self.reasons = {name: planner.explain_unserved(name) for name in self._remaining.pending}
        return self._with_own_drivers(futures)

    def _without_idling(self, role: Role, route: Route) -> Route:
        """The search does not see that waiting at the depot between trips lengthens the day."""
        if role.part != "next" or route.calls == self._as_planned.get(role):
            return route
        sooner, culprit = try_order(self._driver(role), route.calls, 0.0)
        return sooner if sooner and not culprit and sooner.finish_s < route.finish_s else route

    def _with_own_drivers(self, futures: dict[Role, Route]) -> dict[Role, Route]:
        """Equal vehicles that have not left each get the route that is most like their own."""
        pools = defaultdict(list)
        for role in dict.fromkeys([*(r for r in self._kinds if r.part == "fresh"), *futures]):
            if role.part in ("fresh", "spare"):
                kind = self._kinds[role] if role.part == "fresh" else self._spare_for(role, futures)
                pools[kind.id, kind.start, kind.earliest].append(role)
        for roles in pools.values():
            routes = [futures.pop(role) for role in roles if role in futures]
            own = [self._vehicles[r.vehicle].later if r.part == "fresh" else None for r in roles]
            futures |= {
                roles[k]: route for k, route in match_routes_to_drivers(own, routes).items()
            }
        return futures

    def _spare_for(self, role: Role, futures: dict[Role, Route]) -> VehicleType:
        spares = (kind for other, kind in self._kinds.items() if other[:2] == role[:2])
        return next(kind for kind in spares if kind.start == futures[role].visits[0].id)

    def _clashes(self, futures: dict[Role, Route]) -> list[str]:
        """The vehicles whose next trip does not fit behind the present one as it came out."""
        clashes = []
        for role, second in futures.items():
            if role.part == "next" and (first := futures.get(Role(role.vehicle, "onward"))):
                state = self._vehicles[role.vehicle]
                assert state.past is not None
                kind = self._remaining.next_trip(
                    state, join_past_and_future(state, state.past, first)
                )
                driver = self._driver(role)
                if kind is None or find_violations(driver._replace(vehicle=kind), second):
                    clashes.append(role.vehicle)
        return clashes

    def _make_way(self, state: VehicleState, found: Route) -> None:
        """Have the vehicle back when its next trip expects it. If it was, call that trip off.

        But goods on board come first: if `found` delivers more of them, the next trip waits for it.
        """
        onward, second = Role(state.name, "onward"), Role(state.name, "next")
        aboard, kind = set(state.on_board), self._kinds[onward]
        if len(aboard & {*found.calls}) > len(aboard & {*self._as_planned[onward]}):
            assert state.past is not None
            self._as_planned[onward], self._followed[onward] = found.calls, found
            self._followed.pop(second, None)
            later = self._remaining.next_trip(state, join_past_and_future(state, state.past, found))
        else:
            was_back = kind.latest <= self._followed[onward].finish_s + 1
            later = None if was_back else self._kinds[second]
        if later is None:
            del self._kinds[second]
        else:
            self._kinds[second] = later
            self._kinds[onward] = replace(
                kind, latest=min(kind.latest, self._followed[onward].finish_s + 1)
            )
