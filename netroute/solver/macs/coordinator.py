"""Runs the two colonies side by side, and passes the best solution between them.

ACS-VEI (`VehicleColony`) looks for a solution with fewer vehicles, and ACS-TIME (`TimeColony`) for
a cheaper one.
"""

from itertools import cycle

import numpy as np

from netroute.common.arrays import Ints
from netroute.solver.build import with_neighbours
from netroute.solver.macs.colony import Colony, IterationMix
from netroute.solver.macs.set_partitioning import RoutePool, best_partition
from netroute.solver.macs.time_colony import TimeColony
from netroute.solver.macs.vehicle_colony import VehicleColony
from netroute.solver.macs.warm_up import compile_kernels
from netroute.solver.model import (
    Model,
    least_routes_needed,
    route_limit_of,
)
from netroute.solver.objective import score_of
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
# The longest round of a search by count, for `macs` and for `macs-classic`.
_MAX_STEPS_PER_ROUND = 2000
_MAX_ANTS_PER_ROUND = 10


# In `macs`, ACS-VEI hands its thread to ACS-TIME after this share of the search.
_VEHICLES_UNTIL = 0.4
_PARTITION_AT = 0.9  # The share of the search after which set partitioning runs.
# Up to this many stops, threads anneal separately and pool their routes for set partitioning. With
# more, they anneal one solution, each in a different region.
_MAX_STOPS_FOR_POOLS = 300
_POLISHING_HEAT = 0.1  # Scales the starting temperature of the annealing after set partitioning.
_MIN_ROUTES_PER_THREAD = 3  # With fewer, a solution is not split into regions.


def run_macs(
    model: Model,
    settings: SearchSettings,
    start: list[list[int]] | None = None,
    heat: float = 1.0,
) -> Result:
    """Search with `macs` or `macs-classic`. `start` and `heat` are as in `search`."""
    compile_kernels(MIXES[settings.method], model.constraints is not None)
    mix = MIXES[settings.method]._replace(parameters=settings.colony_parameters)
    model = with_neighbours(model, mix.parameters.neighbours)
    with start_run(
        model, settings, _MAX_STEPS_PER_ROUND if mix.ruin_and_recreate else _MAX_ANTS_PER_ROUND
    ) as run:
        first = build_first_solution(model, settings.seed, start)
        run.record(first, "construction")
        macs = Coordinator(drop_surplus_vehicles(model, first), first, mix, settings, run)
        macs.run(heat)
    return finish_result(model, macs.incumbent, settings, run)


class Coordinator:
    """The phases of a MACS search, and its colonies. `incumbent` is the best solution so far."""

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
        if mix.ruin_and_recreate and len(first.unassigned) <= _MAX_STOPS_FOR_POOLS:
            for colony in self._time_colonies:
                colony.pool = RoutePool(model)
                self._pools.append(colony.pool)

    def run(self, heat: float) -> None:
        """Reduce the vehicles, then the cost. On small problems, end with set partitioning."""
        end = _PARTITION_AT if self._pools else 1.0
        self._restart(self._time_colonies, end, heat)
        self._minimise_vehicles(end, heat)
        self._minimise_cost(end, heat)
        if self._pools and self._run.goes_on(1.0):
            self._run_set_partitioning()
            self._restart(self._time_colonies, 1.0, _POLISHING_HEAT)
            self._minimise_cost(1.0, _POLISHING_HEAT)

    def _minimise_vehicles(self, end: float, heat: float) -> None:
        """Run ACS-VEI while a vehicle might be saved or a stop is unassigned.

        It works beside ACS-TIME, or in turns with it if there is one thread.
        """
        model, totals = self._model, self.incumbent.totals
        has_fixed_costs = (
            model.constraints is not None and (model.constraints.kinds.fixed_cost > 0).any()
        )
        vehicles_count = model.flags.fewest_vehicles or (
            has_fixed_costs and not model.flags.changes_vehicles
        )
        fewest = least_routes_needed(model) if vehicles_count and heat == 1 else len(model.vehicles)
        if not totals.unassigned and totals.used <= fewest:
            return
        vehicle_colony = VehicleColony(model, self.incumbent, self._mix, self._settings.seed, 0)
        *other_colonies, last_colony = self._time_colonies
        turns: list[list[Colony]] = (
            [[vehicle_colony, *other_colonies]]
            if other_colonies
            else [[vehicle_colony], [last_colony]]
        )
        for colonies in cycle(turns):
            can_save = self.incumbent.totals.unassigned or self.incumbent.totals.used > fewest
            if not (
                can_save
                and self._run.goes_on(_VEHICLES_UNTIL if self._mix.ruin_and_recreate else 1.0)
            ):
                break
            self._run_round(colonies, end, heat)
            if (
                vehicle_colony.has_reached_goal
                and vehicle_colony.best.totals.used < self.incumbent.totals.used
            ):
                break  # Saving a vehicle added more cost than the vehicle has.
        if other_colonies:
            self._restart([last_colony], end, heat)

    def _minimise_cost(self, end: float, heat: float) -> None:
        """Run ACS-TIME on all threads, until the share `end` of the search is done."""
        parts, totals = len(self._time_colonies), self.incumbent.totals
        is_large = (
            self._mix.ruin_and_recreate
            and len(self.incumbent.unassigned) > _MAX_STOPS_FOR_POOLS
            and not totals.unassigned
            and not self.incumbent.may_skip  # Two threads might take the same skipped stop.
        )
        if is_large and 1 < parts <= totals.used / _MIN_ROUTES_PER_THREAD:
            self._minimise_cost_by_region(end, heat)
        while self._run.goes_on(end):
            self._run_round(list(self._time_colonies), end, heat)

    def _minimise_cost_by_region(self, end: float, heat: float) -> None:
        """Anneal one solution on all threads, each in a region that is drawn anew every round."""
        colonies, merged = self._time_colonies, clone_solution(self._model, self.incumbent)
        for colony in colonies:
            colony.may_unassign = False  # Merging copies routes, and would lose unassigned stops.
            colony.cooling.restart(self._pacer.progress, end, heat, cycles=False)
        while self._run.goes_on(end):
            region_of_route = split_routes(self._model, merged, len(colonies), self._random)
            spare_routes = route_limit_of(self._model) - merged.totals.used
            # If `max_routes` binds, the threads divide the spare routes. Otherwise each may use
            # all the idle vehicles of its region.
            spare_routes *= (
                1 if self._model.flags.max_routes < len(region_of_route) else len(colonies)
            )
            for region, colony in enumerate(colonies):
                colony.follow(self.incumbent)
                merged.routes.frozen = region_of_route != region
                colony.route_limit = merged.totals.used + (spare_routes + region) // len(colonies)
                colony.start_from(merged)
            self._run.play_round(list(colonies), self.incumbent)
            self._update_incumbent(
                merge_regions(self._model, [colony.best for colony in colonies], region_of_route),
                "ruin and recreate",
            )
            merged = merge_regions(
                self._model, [colony.current for colony in colonies], region_of_route
            )

    def _run_set_partitioning(self) -> None:
        """Combine pooled routes into a new incumbent, if the incumbent serves all stops."""
        if self.incumbent.totals.unassigned:
            return
        seconds_left = (1 - self._pacer.progress) * self._settings.seconds
        seconds = None if self._settings.iterations else 0.8 * seconds_left
        if routes := best_partition(self._model, self._pools, self.incumbent, seconds):
            self._update_incumbent(build_solution(self._model, routes), "set partitioning")

    def _run_round(self, colonies: list[Colony], end: float, heat: float) -> None:
        """Run one round. If it assigns more stops or saves a vehicle, restart ACS-TIME there."""
        before = score_of(self._model, self.incumbent)[:2]
        for colony in colonies:
            colony.follow(self.incumbent)
        self._run.play_round(list(colonies), self.incumbent)
        for colony in colonies:
            self._update_incumbent(colony.best, colony.found_by)
        if score_of(self._model, self.incumbent)[:2] < before:
            self._restart(self._time_colonies, end, heat)

    def _restart(self, colonies: list[TimeColony], end: float, heat: float) -> None:
        """Restart the colonies from the incumbent, to cool down by the share `end`."""
        for colony in colonies:
            colony.start_from(self.incumbent)
            colony.cooling.restart(self._pacer.progress, end, heat, cycles=heat == 1)

    def _update_incumbent(self, solution: Solution, found_by: str) -> None:
        """Make a copy of the solution the incumbent, if it is better."""
        if score_of(self._model, solution) < score_of(self._model, self.incumbent):
            self.incumbent = clone_solution(self._model, solution)
            self._run.record(solution, found_by)


def split_routes(model: Model, solution: Solution, parts: int, random: np.random.Generator) -> Ints:
    """Split the routes into regions of about equally many stops, and return each route's region.

    Regions are bands across the direction between two random stops.
    """
    depot_count, sizes = model.flags.depot_count, solution.routes.stops
    stop, other_stop = random.choice(np.arange(depot_count, len(model.locations)), 2, replace=False)
    travel = np.nan_to_num(model.least[[stop, other_stop], depot_count:], posinf=0)
    projection = np.bincount(
        solution.position_of.route[depot_count:], travel[0] - travel[1], len(sizes)
    )
    used_routes = np.flatnonzero(sizes)
    order = used_routes[np.argsort(projection[used_routes] / sizes[used_routes])]
    region_of_route = random.permutation(len(sizes)) % parts  # Idle vehicles are dealt out evenly.
    region_of_route[order] = (np.cumsum(sizes[order]) - sizes[order] / 2) * parts // sizes.sum()
    return region_of_route


def merge_regions(model: Model, solutions: list[Solution], part_of_route: Ints) -> Solution:
    """Build one solution that takes each route from the solution of that route's region."""
    merged = clone_solution(model, solutions[0])
    for route in np.flatnonzero(part_of_route).tolist():
        copy_route(merged, solutions[part_of_route[route]], route)
    merged.routes.frozen = False
    merged.totals.used = np.count_nonzero(merged.routes.stops)
    total_cost(model.constraints, merged)
    return merged
