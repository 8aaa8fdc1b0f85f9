"""Runs the two colonies side by side, and passes the best solution between them."""

from functools import cache
from itertools import cycle

import numpy as np

from netroute.common.arrays import Ints
from netroute.solver.build import toy_model
from netroute.solver.macs.colony import ANTS_PER_GENERATION, Colony, IterationMix
from netroute.solver.macs.set_partitioning import RoutePool, best_partition
from netroute.solver.macs.time_colony import TimeColony
from netroute.solver.macs.vehicle_colony import VehicleColony
from netroute.solver.model import (
    Model,
    least_routes_needed,
    route_limit_of,
)
from netroute.solver.objective import score_of
from netroute.solver.operators.ants import reinforce
from netroute.solver.operators.insert import post_insert
from netroute.solver.operators.remove import remove_route
from netroute.solver.rounds import Run, start_run
from netroute.solver.route.cost import total_cost
from netroute.solver.route.lists import build_solution
from netroute.solver.run import Result, build_first_solution, drop_surplus_vehicles, finish_result
from netroute.solver.settings import SearchSettings
from netroute.solver.solution import Solution, clone_solution, copy_route

MIXES = {
    "macs": IterationMix(ruin_and_recreate=True, ants=0.0001),
    "macs-classic": IterationMix(ruin_and_recreate=False, ants=1.0),
}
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
    settings: SearchSettings,
    start: list[list[int]] | None = None,
    heat: float = 1.0,
) -> Result:
    mix = MIXES[settings.method]
    if model.constraints is not None:  # Ants, and their local search, know only the plain rules.
        mix = mix._replace(ants=0.0)
    compile_kernels(mix, model.constraints is not None)
    with start_run(
        settings, _MOST_STEPS_A_ROUND if mix.ruin_and_recreate else _MOST_ANTS_A_ROUND
    ) as run:
        first = build_first_solution(model, settings.seed, start)
        macs = Coordinator(drop_surplus_vehicles(model, first), first, mix, settings, run)
        macs.run(heat)
    return finish_result(model, macs.incumbent, settings, run)


class Coordinator:
    """`incumbent` is the best solution so far."""

    def __init__(
        self, model: Model, first: Solution, mix: IterationMix, settings: SearchSettings, run: Run
    ) -> None:
        self.incumbent = clone_solution(model, first)
        self._model, self._mix, self._settings = model, mix, settings
        self._run, self._pacer = run, run.pacer
        self._random = np.random.default_rng(settings.seed)
        self._time_colonies = [
            TimeColony(model, first, mix, settings.seed, 1 + k)
            for k in range(settings.thread_count)
        ]
        self._pools: list[RoutePool] = []
        if mix.ruin_and_recreate and len(first.unassigned) <= _SMALL:
            for colony in self._time_colonies:
                colony.pool = RoutePool(model)
                self._pools.append(colony.pool)

    def run(self, heat: float) -> None:
        end = _PARTITION_AT if self._pools else 1.0
        self._restart(self._time_colonies, end, heat)
        self._save_vehicles(end, heat)
        self._shorten(end, heat)
        if self._pools and self._run.goes_on(1.0):
            self._partition()
            self._restart(self._time_colonies, 1.0, _POLISHING_HEAT)
            self._shorten(1.0, _POLISHING_HEAT)

    def _save_vehicles(self, end: float, heat: float) -> None:
        """ACS-VEI works beside ACS-TIME, or in turns with it on one thread."""
        model, totals = self._model, self.incumbent.totals
        has_fixed_costs = model.constraints is not None and model.constraints.kinds.fixed_cost.any()
        counts = model.flags.fewest_vehicles or has_fixed_costs
        fewest = least_routes_needed(model) if counts and heat == 1 else len(model.vehicles)
        if not totals.unassigned and totals.used <= fewest:
            return
        vehicle_colony = VehicleColony(model, self.incumbent, self._mix, self._settings.seed, 0)
        *others, last = self._time_colonies
        turns: list[list[Colony]] = (
            [[vehicle_colony, *others]] if others else [[vehicle_colony], [last]]
        )
        for colonies in cycle(turns):
            can_save = self.incumbent.totals.unassigned or self.incumbent.totals.used > fewest
            if not (
                can_save
                and self._run.goes_on(_VEHICLES_UNTIL if self._mix.ruin_and_recreate else 1.0)
            ):
                break
            self._play(colonies, end, heat)
            if (
                vehicle_colony.has_reached_goal
                and vehicle_colony.best.totals.used < self.incumbent.totals.used
            ):
                break  # It saved a vehicle, and that cost more than the vehicle does.
        if others:
            self._restart([last], end, heat)

    def _shorten(self, end: float, heat: float) -> None:
        parts, totals = len(self._time_colonies), self.incumbent.totals
        large = (
            self._mix.ruin_and_recreate
            and len(self.incumbent.unassigned) > _SMALL
            and not totals.unassigned
        )
        if large and 1 < parts <= totals.used / _FEWEST_ROUTES_A_THREAD:
            self._shorten_together(end, heat)
        while self._run.goes_on(end):
            self._play(list(self._time_colonies), end, heat)

    def _shorten_together(self, end: float, heat: float) -> None:
        colonies, whole = self._time_colonies, clone_solution(self._model, self.incumbent)
        for colony in colonies:
            colony.may_unassign = False  # Merging goes by routes, and a stop left out is in none.
            colony.cooling.restart(self._pacer.progress, end, heat, cycles=False)
        while self._run.goes_on(end):
            part = split_routes(self._model, whole, len(colonies), self._random)
            spare = route_limit_of(self._model) - whole.totals.used
            # Where vehicles outnumber the routes allowed, each thread gets its share of the rest.
            spare *= 1 if self._model.flags.max_routes < len(part) else len(colonies)
            for own, colony in enumerate(colonies):
                colony.follow(self.incumbent)
                whole.routes.frozen = part != own
                colony.route_limit = whole.totals.used + (spare + own) // len(colonies)
                colony.start_from(whole)
            self._run.play_round(list(colonies), self.incumbent)
            self._elect(merge_regions(self._model, [colony.best for colony in colonies], part))
            whole = merge_regions(self._model, [colony.current for colony in colonies], part)

    def _partition(self) -> None:
        if self.incumbent.totals.unassigned:
            return
        left = (1 - self._pacer.progress) * self._settings.seconds
        seconds = None if self._settings.iterations else 0.8 * left
        if routes := best_partition(self._model, self._pools, self.incumbent, seconds):
            self._elect(build_solution(self._model, routes))

    def _play(self, colonies: list[Colony], end: float, heat: float) -> None:
        """One round. If it seats more stops or saves a vehicle, all start again from there."""
        before = score_of(self._model, self.incumbent)[:2]
        for colony in colonies:
            colony.follow(self.incumbent)
        self._run.play_round(list(colonies), self.incumbent)
        for colony in colonies:
            self._elect(colony.best)
        if score_of(self._model, self.incumbent)[:2] < before:
            self._restart(self._time_colonies, end, heat)

    def _restart(self, colonies: list[TimeColony], end: float, heat: float) -> None:
        for colony in colonies:
            colony.start_from(self.incumbent)
            colony.cooling.restart(self._pacer.progress, end, heat, cycles=heat == 1)

    def _elect(self, solution: Solution) -> None:
        if score_of(self._model, solution) < score_of(self._model, self.incumbent):
            self.incumbent = clone_solution(self._model, solution)


def split_routes(model: Model, solution: Solution, parts: int, random: np.random.Generator) -> Ints:
    """Each route's part. Parts are bands of about equally many stops, across a random direction."""
    depot_count, sizes = model.flags.depot_count, solution.routes.stops
    one, other = random.choice(np.arange(depot_count, len(model.locations)), 2, replace=False)
    finite = np.nan_to_num(model.least[[one, other], depot_count:], posinf=0)
    along = np.bincount(solution.position_of.route[depot_count:], finite[0] - finite[1], len(sizes))
    busy = np.flatnonzero(sizes)
    order = busy[np.argsort(along[busy] / sizes[busy])]
    part = random.permutation(len(sizes)) % parts  # Idle vehicles are dealt out evenly.
    part[order] = (np.cumsum(sizes[order]) - sizes[order] / 2) * parts // sizes.sum()
    return part


def merge_regions(model: Model, solutions: list[Solution], part_of_route: Ints) -> Solution:
    """Each route as the solution of its part has it."""
    whole = clone_solution(model, solutions[0])
    for route in np.flatnonzero(part_of_route).tolist():
        copy_route(whole, solutions[part_of_route[route]], route)
    whole.routes.frozen = False
    whole.totals.used = np.count_nonzero(whole.routes.stops)
    total_cost(model.constraints, whole)
    return whole


@cache
def compile_kernels(mix: IterationMix, with_constraints: bool) -> None:
    """Let a colony work briefly on a toy problem, which calls just the kernels of its mix."""
    model = toy_model(with_constraints)
    colony = TimeColony(model, build_solution(model, [[1]]), mix, seed=0, stream=0)
    colony.work(1, 0.0)
    copy_route(colony.best, colony.current, 0)
    post_insert(model, colony.trial, colony.workspace, 1, True)
    total_cost(model.constraints, colony.trial)
    remove_route(model, colony.best, colony.workspace, 0)
    reinforce(model, colony.current, colony.trails, 1.0)
    colony.start_from(colony.current)
    for _ in range(ANTS_PER_GENERATION if mix.ants else 0):
        colony.send_ant(0.0)
