"""Runs the colonies side by side, and passes the best solution between them."""

from itertools import cycle

import numpy as np

from netroute.solvers.colony import Colony, Mix
from netroute.solvers.model import Model, fewest_routes, most_routes
from netroute.solvers.partitioning import RoutePool, best_partition
from netroute.solvers.routes import solution_of
from netroute.solvers.run import Run
from netroute.solvers.settings import Search
from netroute.solvers.sharing import merged, split_routes
from netroute.solvers.solution import Solution, cloned, score_of
from netroute.solvers.time_colony import TimeColony
from netroute.solvers.vehicle_colony import VehicleColony

# Shares of the search. With a daemon, ACS-VEI hands its thread to ACS-TIME after the first, and set
# partitioning starts at the second.
_VEHICLES_UNTIL = 0.4
_PARTITION_AT = 0.9
# Up to this many stops, threads anneal apart and pool their routes. Beyond, they share a solution.
_SMALL = 300
_POLISHING_HEAT = 0.1
_FEWEST_ROUTES_A_THREAD = 3


class Coordinator:
    """`leader` is the best solution so far."""

    def __init__(self, model: Model, first: Solution, mix: Mix, search: Search, run: Run) -> None:
        self.leader = cloned(model, first)
        self._model, self._mix, self._search = model, mix, search
        self._run, self._pacer = run, run.pacer
        self._random = np.random.default_rng(search.seed)
        self._shorteners = [
            TimeColony(model, first, mix, search.seed, 1 + k) for k in range(search.thread_count)
        ]
        self._pools: list[RoutePool] = []
        if mix.daemon and len(first.absent) <= _SMALL:
            for colony in self._shorteners:
                colony.pool = RoutePool(model)
                self._pools.append(colony.pool)

    def run(self, heat: float) -> None:
        end = _PARTITION_AT if self._pools else 1.0
        self._restart(self._shorteners, end, heat)
        self._save_vehicles(end, heat)
        self._shorten(end, heat)
        if self._pools and self._run.goes_on(1.0):
            self._partition()
            self._restart(self._shorteners, 1.0, _POLISHING_HEAT)
            self._shorten(1.0, _POLISHING_HEAT)

    def _save_vehicles(self, end: float, heat: float) -> None:
        """ACS-VEI works beside ACS-TIME, or in turns with it on one thread."""
        model, tally = self._model, self.leader.tally
        has_fixed_costs = model.extras is not None and model.extras.kinds.fixed_cost.any()
        counts = model.rules.fewest_vehicles or has_fixed_costs
        fewest = fewest_routes(model) if counts and heat == 1 else len(model.vehicles)
        if not tally.absent and tally.used <= fewest:
            return
        saver = VehicleColony(model, self.leader, self._mix, self._search.seed, 0)
        *others, last = self._shorteners
        turns: list[list[Colony]] = [[saver, *others]] if others else [[saver], [last]]
        for colonies in cycle(turns):
            can_save = self.leader.tally.absent or self.leader.tally.used > fewest
            if not (can_save and self._run.goes_on(_VEHICLES_UNTIL if self._mix.daemon else 1.0)):
                break
            self._play(colonies, end, heat)
            if saver.has_news and saver.best.tally.used < self.leader.tally.used:
                break  # It saved a vehicle, and that cost more than the vehicle does.
        if others:
            self._restart([last], end, heat)

    def _shorten(self, end: float, heat: float) -> None:
        parts, tally = len(self._shorteners), self.leader.tally
        large = self._mix.daemon and len(self.leader.absent) > _SMALL and not tally.absent
        if large and 1 < parts <= tally.used / _FEWEST_ROUTES_A_THREAD:
            self._shorten_together(end, heat)
        while self._run.goes_on(end):
            self._play(list(self._shorteners), end, heat)

    def _shorten_together(self, end: float, heat: float) -> None:
        colonies, whole = self._shorteners, cloned(self._model, self.leader)
        for colony in colonies:
            colony.may_leave_out = False  # Merging goes by routes, and a stop left out is in none.
            colony.cooling.restart(self._pacer.progress, end, heat, cycles=False)
        while self._run.goes_on(end):
            part = split_routes(self._model, whole, len(colonies), self._random)
            spare = most_routes(self._model) - whole.tally.used
            # Where vehicles outnumber the routes allowed, each thread gets its share of the rest.
            spare *= 1 if self._model.rules.most_routes < len(part) else len(colonies)
            for own, colony in enumerate(colonies):
                colony.follow(self.leader)
                whole.routes.frozen = part != own
                colony.route_limit = whole.tally.used + (spare + own) // len(colonies)
                colony.start_from(whole)
            self._run.play_round(list(colonies), self.leader)
            self._elect(merged(self._model, [colony.best for colony in colonies], part))
            whole = merged(self._model, [colony.current for colony in colonies], part)

    def _partition(self) -> None:
        if self.leader.tally.absent:
            return
        left = (1 - self._pacer.progress) * self._search.seconds
        seconds = None if self._search.iterations else 0.8 * left
        if routes := best_partition(self._model, self._pools, self.leader, seconds):
            self._elect(solution_of(self._model, routes))

    def _play(self, colonies: list[Colony], end: float, heat: float) -> None:
        """One round. If it seats more stops or saves a vehicle, all start again from there."""
        before = score_of(self._model, self.leader)[:2]
        for colony in colonies:
            colony.follow(self.leader)
        self._run.play_round(list(colonies), self.leader)
        for colony in colonies:
            self._elect(colony.best)
        if score_of(self._model, self.leader)[:2] < before:
            self._restart(self._shorteners, end, heat)

    def _restart(self, colonies: list[TimeColony], end: float, heat: float) -> None:
        for colony in colonies:
            colony.start_from(self.leader)
            colony.cooling.restart(self._pacer.progress, end, heat, cycles=heat == 1)

    def _elect(self, solution: Solution) -> None:
        if score_of(self._model, solution) < score_of(self._model, self.leader):
            self.leader = cloned(self._model, solution)
