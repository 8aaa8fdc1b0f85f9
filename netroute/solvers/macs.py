"""MACS-TDVRPTW: from a model to routes."""

import time
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from netroute.common.interrupts import polite_interrupt
from netroute.common.progress import stage
from netroute.solvers.ants import build_routes, new_trails
from netroute.solvers.colony import Mix
from netroute.solvers.coordinator import Coordinator
from netroute.solvers.insertion import post_insert
from netroute.solvers.model import Model, most_routes
from netroute.solvers.pacing import ByClock, ByCount, Pacer
from netroute.solvers.pricing import price
from netroute.solvers.routes import Tour, solution_of, tours_of
from netroute.solvers.scratch import new_scratch
from netroute.solvers.settings import Search
from netroute.solvers.solution import Solution, cloned, empty_solution, stops_of
from netroute.solvers.warm_up import compile_kernels

MIXES = {"macs": Mix(daemon=True, ants=0.0001), "macs-classic": Mix(daemon=False, ants=1.0)}


class Result(NamedTuple):
    routes: list[list[int]]  # The stops of each vehicle, for as many vehicles as may be in use.
    cost: float
    interrupted: bool

    def tours(self, model: Model, travel_slack: float = 0.0) -> list[Tour]:
        return tours_of(model, solution_of(model, self.routes), travel_slack)


def run_macs(
    model: Model, search: Search, start: list[list[int]] | None = None, mix: Mix | None = None
) -> Result:
    """Search from the routes in `start`, or from scratch. Ctrl-C ends it with the best so far."""
    if len(model.places) == model.rules.depots:
        return Result([], 0.0, False)
    mix = mix or MIXES[search.method]
    if model.extras is not None:  # Ants, and their local search, know only the plain rules.
        mix = mix._replace(ants=0.0)
    compile_kernels(mix, model.extras is not None)
    with (
        polite_interrupt() as interrupted,
        stage("Searching") as report,
        ThreadPoolExecutor(search.thread_count) as threads,
    ):
        pacer: Pacer = ByClock(search.seconds, time.perf_counter())
        if search.iterations:
            pacer = ByCount(search.iterations, are_ants=not mix.daemon)
        first = _first_solution(model, search.seed, start)
        fewer = _with_fewer_idle(model, first)
        macs = Coordinator(fewer, first, mix, search, pacer, threads, report, interrupted)
        macs.run(from_good_routes=start is not None)
    best = _with_all_that_fit(model, cloned(model, macs.leader), search.seed, thorough=True)
    return Result(stops_of(best), float(best.tally.cost), interrupted.is_set())


def _first_solution(model: Model, seed: int, start: list[list[int]] | None) -> Solution:
    if start is not None:
        costs = solution_of(model, start).routes.cost
        sound = [stops if costs[route] < np.inf else [] for route, stops in enumerate(start)]
        return _with_all_that_fit(model, solution_of(model, sound), seed)
    solution, scratch = empty_solution(model), new_scratch(model, seed)
    if model.extras is None:
        build_routes(model, solution, scratch, new_trails(model), most_routes(model), True)
    price(model, solution, scratch)
    return _with_all_that_fit(model, solution, seed)


def _with_all_that_fit(
    model: Model, solution: Solution, seed: int, *, thorough: bool = False
) -> Solution:
    """Try every absent stop in every vehicle, idle ones included."""
    fuller, scratch = cloned(model, solution), new_scratch(model, seed)
    post_insert(model, fuller, scratch, most_routes(model), thorough)
    return fuller if price(model, fuller, scratch) < np.inf else solution


def _with_fewer_idle(model: Model, first: Solution) -> Model:
    """An unlimited fleet has a vehicle for each stop. Looking at them all only costs time.

    Kinds take turns in the list of vehicles, so its end holds only those of which there are many.
    """
    in_use = np.flatnonzero(first.routes.stops).max(initial=0) + 1
    return model._replace(
        vehicles=model.vehicles[: 3 * in_use + 20 * (model.vehicles.kind.max() + 1)]
    )
