"""MACS-TDVRPTW: runs the colonies side by side and passes the best solution between them."""

import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event
from typing import NamedTuple

import numpy as np

from netroute.common.interrupts import polite_interrupt
from netroute.common.progress import Report, stage
from netroute.solvers.ants import build_routes, new_trails
from netroute.solvers.colonies import Colony, Mix, TimeColony, VehicleColony
from netroute.solvers.insertion import post_insert
from netroute.solvers.model import Model, fewest_routes
from netroute.solvers.pacing import ByClock, ByCount, Pacer
from netroute.solvers.pricing import price
from netroute.solvers.routes import Tour, solution_of, tours_of
from netroute.solvers.scratch import new_scratch
from netroute.solvers.settings import Search
from netroute.solvers.solution import Solution, cloned, empty_solution, score_of, stops_of
from netroute.solvers.warm_up import compile_kernels

MIXES = {
    "macs": Mix(daemon_steps=1, ants=0.002, whole_solutions=False),
    "macs-classic": Mix(daemon_steps=0, ants=1.0, whole_solutions=True),
}
# With a daemon, ACS-VEI hands its thread to a second ACS-TIME after this share of the search.
_VEHICLE_SHARE = 0.5
# Routes to start from are good already, and full heat would melt them.
_HEAT_FROM_A_START = 0.05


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
    compile_kernels(mix)
    if start is not None:
        mix = mix._replace(heat=_HEAT_FROM_A_START)
    with polite_interrupt() as interrupted, stage("Searching") as report:
        pacer: Pacer = ByClock(search.seconds, time.perf_counter())
        if search.iterations:
            pacer = ByCount(search.iterations, are_ants=not mix.daemon_steps)
        first = _first_solution(model, search.seed, start)
        macs = _Macs(_with_fewer_idle(model, first), first, mix, search)
        macs.run(pacer, report, interrupted)
    best = _with_all_that_fit(model, cloned(model, macs.leader), search.seed)
    return Result(stops_of(best), float(best.tally.cost), interrupted.is_set())


def _first_solution(model: Model, seed: int, start: list[list[int]] | None) -> Solution:
    if start is not None:
        costs = solution_of(model, start).routes.cost
        sound = [stops if costs[route] < np.inf else [] for route, stops in enumerate(start)]
        return _with_all_that_fit(model, solution_of(model, sound), seed)
    solution, scratch = empty_solution(model), new_scratch(model, seed)
    build_routes(model, solution, scratch, new_trails(model), len(model.vehicles), True)
    price(model, solution, scratch)
    return _with_all_that_fit(model, solution, seed)


def _with_all_that_fit(model: Model, solution: Solution, seed: int) -> Solution:
    """Try every absent stop in every vehicle, idle ones included."""
    fuller, scratch = cloned(model, solution), new_scratch(model, seed)
    post_insert(model, fuller, scratch, len(model.vehicles))
    return fuller if price(model, fuller, scratch) < np.inf else solution


def _with_fewer_idle(model: Model, first: Solution) -> Model:
    """An unlimited fleet has a vehicle for each stop. Looking at them all only costs time."""
    if model.vehicles.kind.any():
        return model
    in_use = np.flatnonzero(first.routes.stops).max(initial=0) + 1
    return model._replace(vehicles=model.vehicles[: 2 * in_use + 10])


class _Macs:
    def __init__(self, model: Model, first: Solution, mix: Mix, search: Search) -> None:
        self.model, self.mix, self.threads = model, mix, search.thread_count
        self.leader = cloned(model, first)
        self._fewest = fewest_routes(model)
        self._saver = VehicleColony(model, first, mix, search.seed, 0)
        self._shorteners = [
            TimeColony(model, first, mix, search.seed, 1 + k) for k in range(self.threads)
        ]

    def run(self, pacer: Pacer, report: Report, interrupted: Event) -> None:
        rounds = 0
        with ThreadPoolExecutor(self.threads) as pool:
            while (progress := pacer.progress) < 1 and not interrupted.is_set():
                active = self._line_up(progress, rounds)
                for colony in active:
                    colony.follow(self.leader, progress)
                pacer.next_round()
                list(pool.map(pacer.run, active))
                self._elect(active)
                report(pacer.progress, self._state())
                rounds += 1

    def _line_up(self, progress: float, rounds: int) -> list[Colony]:
        tally = self.leader.tally
        can_save = self.model.rules.fewest_vehicles and tally.used > self._fewest
        has_time = progress < _VEHICLE_SHARE or not self.mix.daemon_steps
        takes_turn = self.threads > 1 or rounds % 2 == 0
        if (tally.absent or can_save) and has_time and takes_turn:
            return [self._saver, *self._shorteners[:-1]]
        return list(self._shorteners)

    def _elect(self, colonies: list[Colony]) -> None:
        for colony in colonies:
            if score_of(self.model, colony.best) < score_of(self.model, self.leader):
                self.leader = cloned(self.model, colony.best)

    def _state(self) -> str:
        absent, used, cost = self.leader.tally.item()
        return f"{used} vehicles, cost {cost:.0f}" + (f", {absent} unserved" if absent else "")
