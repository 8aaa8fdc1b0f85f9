"""The two colonies of MACS: ACS-TIME shortens the routes, and ACS-VEI saves a vehicle."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from netroute.solvers.ants import build_routes, new_trails, reinforce
from netroute.solvers.daemon import run_daemon
from netroute.solvers.insertion import post_insert
from netroute.solvers.local_search import search_cycle
from netroute.solvers.model import Model
from netroute.solvers.pricing import price
from netroute.solvers.ruin import dissolve
from netroute.solvers.scratch import new_scratch
from netroute.solvers.solution import (
    ABSENT,
    Score,
    Solution,
    cloned,
    copy_solution,
    empty_solution,
    score_of,
)

ANTS_PER_GENERATION = 10
_ANNEALING = np.empty(0)


class Mix(NamedTuple):
    """What one iteration consists of."""

    daemon_steps: int
    ants: float
    whole_solutions: bool  # Whether ants build from nothing, or redo a few of the current routes.
    heat: float = 1.0  # Scales the temperature at which annealing starts.


class Colony(ABC):
    """One thread's search. `best` is its best solution; `current` is where it stands."""

    def __init__(self, model: Model, first: Solution, mix: Mix, seed: int, stream: int) -> None:
        self.model, self.mix = model, mix
        self.scratch, self.trails = new_scratch(model, seed, stream), new_trails(model)
        self.random = np.random.default_rng([seed, stream])
        self.best, self.current, self.trial = (cloned(model, first) for _ in range(3))
        self.route_limit = len(model.vehicles)
        self._nothing = empty_solution(model)
        self._first_cost = first.tally.cost
        self._ants_due, self._ants_sent = 0.0, 0

    @abstractmethod
    def follow(self, leader: Solution, progress: float) -> None:
        """Learn of the best solution of all colonies."""

    @abstractmethod
    def _run_daemon(self, steps: int, progress: float) -> None: ...

    @abstractmethod
    def _judge_ant(self, progress: float) -> bool:
        """Finish the ant's solution in `trial`, and tell whether to move there."""

    @abstractmethod
    def _end_generation(self) -> None: ...

    def work(self, iterations: int, progress: float) -> None:
        """`progress` is the share of the whole search that is done."""
        self._run_daemon(iterations * self.mix.daemon_steps, progress)
        self._ants_due += iterations * self.mix.ants
        while self._ants_due >= 1:
            self._ants_due -= 1
            self.send_ant(progress)

    def send_ant(self, progress: float) -> None:
        model, trial, scratch = self.model, self.trial, self.scratch
        limit = self._clear_ground()
        build_routes(model, trial, scratch, self.trails, limit, False)
        post_insert(model, trial, scratch, self._ant_limit())
        if price(model, trial, scratch) < math.inf and self._judge_ant(progress):
            self._move_to(trial)
        else:
            copy_solution(trial, self.current, not self.mix.whole_solutions)
        self._ants_sent += 1
        if self._ants_sent % ANTS_PER_GENERATION == 0:
            self._end_generation()

    def _ant_limit(self) -> int:
        """The most routes that an ant's solution may have."""
        tally = self.best.tally
        return int(
            tally.used
            if self.model.rules.fewest_vehicles and not tally.absent
            else self.route_limit
        )

    def _clear_ground(self) -> int:
        """Empty the routes that the ant is to build, and return how many may then be in use."""
        if self.mix.whole_solutions:
            copy_solution(self.trial, self._nothing, False)
            return self._ant_limit()
        self.trial.routes.unpolished = False
        centre = self.random.integers(self.model.rules.depots, len(self.model.places))
        near = dict.fromkeys(self.trial.seats.route[self.model.nearest[centre]].tolist())
        near.pop(ABSENT, None)
        for route in list(near)[: self.random.integers(2, 4)]:
            dissolve(self.model, self.trial, self.scratch, route)
        return min(self._ant_limit(), max(int(self.current.tally.used), 1))

    def _polish(self) -> None:
        while search_cycle(self.model, self.trial, self.scratch):
            pass

    def _move_to(self, solution: Solution) -> None:
        copy_solution(self.current, solution, False)
        copy_solution(self.trial, self.current, False)
        if self.score(solution) < self.score(self.best):
            copy_solution(self.best, solution, False)

    def _reinforce(self, solution: Solution) -> None:
        # 1 / J, in units of tau_0 = 1 / (N J_first).
        amount = len(solution.absent) * (self._first_cost + 1e-9) / (solution.tally.cost + 1e-9)
        reinforce(self.model, solution, self.trails, amount)

    def score(self, solution: Solution) -> Score:
        return score_of(self.model, solution)


class TimeColony(Colony):
    """ACS-TIME. Its daemon anneals."""

    _heated_at = 0.0
    _mean_leg = 0.0

    def follow(self, leader: Solution, progress: float) -> None:
        if self.score(leader)[:2] < self.score(self.current)[:2]:
            self._heated_at = progress
            self._move_to(leader)
        elif self.score(leader) < self.score(self.best):
            copy_solution(self.best, leader, False)
        sizes = leader.routes.stops
        legs = leader.visits.leg[:, : sizes.max() + 2]
        driven = (np.arange(legs.shape[1]) <= sizes[:, None] + 1) & (sizes[:, None] > 0)
        self._mean_leg = float(legs[driven].sum() / max(sizes.sum() + leader.tally.used, 1))

    def temperature(self, progress: float) -> float:
        """Falls geometrically, from the last change in the number of vehicles to the end."""
        if not self.mix.daemon_steps:
            return 0.0
        size = math.log10(len(self.best.absent))
        hot, cold = np.interp(size, (2, 3), (2.0, 0.7)), np.interp(size, (2, 3), (0.03, 0.014))
        hot *= self.mix.heat
        cooled = (progress - self._heated_at) / max(1 - self._heated_at, 1e-9)
        return float(self._mean_leg * hot * (cold / hot) ** cooled)

    def _run_daemon(self, steps: int, progress: float) -> None:
        if steps:
            state = (self.model, self.current, self.trial, self.best, self.scratch)
            run_daemon(*state, steps, self.route_limit, self.temperature(progress), _ANNEALING)

    def _judge_ant(self, progress: float) -> bool:
        if self.trial.tally.absent > self.current.tally.absent:
            return False
        self._polish()
        absent, used, cost = self.score(self.current if self.mix.daemon_steps else self.best)
        margin = self.temperature(progress) * self.random.exponential()
        return self.score(self.trial) < (absent, used, cost + margin)

    def _end_generation(self) -> None:
        self._reinforce(self.best)


class VehicleColony(Colony):
    """ACS-VEI. It seats as many stops as it can in one vehicle fewer than the leader uses.

    While the leader itself leaves stops out, it tries to seat those with all vehicles instead.
    """

    _leader: Solution | None = None
    _target = (-1, -1)

    def follow(self, leader: Solution, progress: float) -> None:
        self._leader = leader
        absent, used, _ = leader.tally.item()
        if (absent, used) == self._target:
            return
        self._target = (absent, used)
        copy_solution(self.trial, leader, False)
        self.route_limit = len(self.model.vehicles) if absent else used - 1
        if not absent:
            sizes = self.trial.routes.stops
            smallest = int(np.where(sizes > 0, sizes, np.inf).argmin())
            dissolve(self.model, self.trial, self.scratch, smallest)
            price(self.model, self.trial, self.scratch)
        copy_solution(self.best, self.trial, False)
        self._move_to(self.trial)
        self.trails.pheromone.fill(1.0)
        self.trails.left_out.fill(0.0)

    def _run_daemon(self, steps: int, progress: float) -> None:
        if steps:
            state = (self.model, self.current, self.trial, self.best, self.scratch)
            run_daemon(*state, steps, self.route_limit, 0.0, self.trails.left_out)

    def _judge_ant(self, progress: float) -> bool:
        trial = self.trial
        if trial.tally.absent:
            self._polish()  # Shorter routes have room for more.
            post_insert(self.model, trial, self.scratch, self.route_limit)
        self.trails.left_out[trial.absent[: trial.tally.absent]] += 1
        feasible = price(self.model, trial, self.scratch) < math.inf
        if not feasible or trial.tally.absent >= self.current.tally.absent:
            return False
        if trial.tally.absent < self.best.tally.absent:
            self.trails.left_out.fill(0.0)
        return True

    def _end_generation(self) -> None:
        self._reinforce(self.best)
        if self._leader is not None:
            self._reinforce(self._leader)
