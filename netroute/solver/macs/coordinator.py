"""Runs the two colonies side by side, and passes the best solution between them."""

from functools import cache
from itertools import cycle

import numpy as np

from netroute.common.arrays import Ints
from netroute.solver.build import toy_model
from netroute.solver.macs.colony import ANTS_PER_GENERATION, Colony, Mix
from netroute.solver.macs.set_partitioning import RoutePool, best_partition
from netroute.solver.macs.time_colony import TimeColony
from netroute.solver.macs.vehicle_colony import VehicleColony
from netroute.solver.model import (
    Model,
    fewest_routes,
    most_routes,
)
from netroute.solver.objective import score_of
from netroute.solver.operators.ants import reinforce
from netroute.solver.operators.insert import post_insert
from netroute.solver.operators.remove import dissolve
from netroute.solver.rounds import Run, running
from netroute.solver.route.cost import total_cost
from netroute.solver.route.lists import solution_of
from netroute.solver.run import Result, first_solution, result_of, with_fewer_idle
from netroute.solver.settings import Search
from netroute.solver.solution import Solution, cloned, copy_route

MIXES = {"macs": Mix(daemon=True, ants=0.0001), "macs-classic": Mix(daemon=False, ants=1.0)}
_MOST_STEPS_A_ROUND = 2000
_MOST_ANTS_A_ROUND = 10


# Shares of the search. With a daemon, ACS-VEI hands its thread to ACS-TIME after the first, and set
# partitioning starts at the second.
_VEHICLES_UNTIL = 0.4
_PARTITION_AT = 0.9
# Up to this many stops, threads anneal apart and pool their routes. Beyond, they share a solution.
_SMALL = 300
_POLISHING_HEAT = 0.1
_FEWEST_ROUTES_A_THREAD = 3


def run_macs(
    model: Model,
    search: Search,
    start: list[list[int]] | None = None,
    heat: float = 1.0,
) -> Result:
    mix = MIXES[search.method]
    if model.extras is not None:  # Ants, and their local search, know only the plain rules.
        mix = mix._replace(ants=0.0)
    compile_kernels(mix, model.extras is not None)
    with running(search, _MOST_STEPS_A_ROUND if mix.daemon else _MOST_ANTS_A_ROUND) as run:
        first = first_solution(model, search.seed, start)
        macs = Coordinator(with_fewer_idle(model, first), first, mix, search, run)
        macs.run(heat)
    return result_of(model, macs.leader, search, run)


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


def split_routes(model: Model, solution: Solution, parts: int, random: np.random.Generator) -> Ints:
    """Each route's part. Parts are bands of about equally many stops, across a random direction."""
    depots, sizes = model.rules.depots, solution.routes.stops
    one, other = random.choice(np.arange(depots, len(model.places)), 2, replace=False)
    finite = np.nan_to_num(model.least[[one, other], depots:], posinf=0)
    along = np.bincount(solution.seats.route[depots:], finite[0] - finite[1], len(sizes))
    busy = np.flatnonzero(sizes)
    order = busy[np.argsort(along[busy] / sizes[busy])]
    part = random.permutation(len(sizes)) % parts  # Idle vehicles are dealt out evenly.
    part[order] = (np.cumsum(sizes[order]) - sizes[order] / 2) * parts // sizes.sum()
    return part


def merged(model: Model, solutions: list[Solution], part_of_route: Ints) -> Solution:
    """Each route as the solution of its part has it."""
    whole = cloned(model, solutions[0])
    for route in np.flatnonzero(part_of_route).tolist():
        copy_route(whole, solutions[part_of_route[route]], route)
    whole.routes.frozen = False
    whole.tally.used = np.count_nonzero(whole.routes.stops)
    total_cost(model.extras, whole)
    return whole


@cache
def compile_kernels(mix: Mix, with_extras: bool) -> None:
    """Let a colony work briefly on a toy problem, which calls just the kernels of its mix."""
    model = toy_model(with_extras)
    colony = TimeColony(model, solution_of(model, [[1]]), mix, seed=0, stream=0)
    colony.work(1, 0.0)
    copy_route(colony.best, colony.current, 0)
    post_insert(model, colony.trial, colony.scratch, 1, True)
    total_cost(model.extras, colony.trial)
    dissolve(model, colony.best, colony.scratch, 0)
    reinforce(model, colony.current, colony.trails, 1.0)
    colony.start_from(colony.current)
    for _ in range(ANTS_PER_GENERATION if mix.ants else 0):
        colony.send_ant(0.0)
