"""What the two colonies of MACS have in common: one thread's search, by ants and by the daemon."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from netroute.solver.model import Model, route_limit_of
from netroute.solver.objective import Score, score_of
from netroute.solver.operators.ants import build_routes, new_trails, reinforce
from netroute.solver.operators.insert import post_insert
from netroute.solver.operators.local_search import search_cycle
from netroute.solver.operators.remove import remove_route
from netroute.solver.route.cost import price
from netroute.solver.solution import (
    UNASSIGNED,
    Solution,
    clone_solution,
    copy_solution,
    empty_solution,
)
from netroute.solver.workspace import new_workspace

ANTS_PER_GENERATION = 10


class IterationMix(NamedTuple):
    """What one iteration consists of."""

    ruin_and_recreate: bool  # A daemon step. Without one, ants build whole solutions, as published.
    ants: float  # Beside the daemon, each redoes two or three neighbouring routes.


class Colony(ABC):
    """`best` is its best solution, `current` is where it stands, and `trial` is a working copy."""

    def __init__(
        self, model: Model, first: Solution, mix: IterationMix, seed: int, stream: int
    ) -> None:
        self.model, self.mix = model, mix
        self.workspace, self.trails = new_workspace(model, seed, stream), new_trails(model)
        self.random = np.random.default_rng([seed, stream])
        self.best, self.current, self.trial = (clone_solution(model, first) for _ in range(3))
        self.route_limit = route_limit_of(model)
        self._nothing = empty_solution(model)
        self._first_cost = first.totals.cost
        # On tiny problems ants are cheap, and their exact local search finds what ranking misses.
        smallness = max(1.0, 100 / max(len(first.unassigned), 20)) ** 2
        self._ants_a_step = mix.ants * (smallness if mix.ruin_and_recreate else 1)
        self._ants_due, self._ants_sent = 0.0, 0

    @property
    def has_reached_goal(self) -> bool:
        """Whether it has reached its aim, and needs a new one."""
        return False

    @abstractmethod
    def follow(self, incumbent: Solution) -> None:
        """Learn of the best solution of all colonies."""

    @abstractmethod
    def _ruin_and_recreate(self, steps: int, progress: float) -> None: ...

    @abstractmethod
    def _judge_ant(self, progress: float) -> bool:
        """Finish the ant's solution in `trial`, and tell whether to move there."""

    @abstractmethod
    def _end_generation(self) -> None: ...

    def start_from(self, solution: Solution) -> None:
        for own in (self.best, self.current, self.trial):
            copy_solution(own, solution, False)

    def work(self, iterations: int, progress: float) -> None:
        """`progress` is the share of the whole search that is done."""
        if self.mix.ruin_and_recreate:
            self._ruin_and_recreate(iterations, progress)
        self._ants_due += iterations * self._ants_a_step
        while self._ants_due >= 1 and not self.has_reached_goal:
            self._ants_due -= 1
            self.send_ant(progress)
        self._ants_due %= 1

    def send_ant(self, progress: float) -> None:
        if self.mix.ruin_and_recreate:
            self.trial.routes.needs_local_search = False
            built = self._rebuild(self._neighbouring_routes())
        else:
            copy_solution(self.trial, self._nothing, False)
            built = self._rebuild([])
        if built and self._judge_ant(progress):
            self._move_to_trial()
        else:
            copy_solution(self.trial, self.current, self.mix.ruin_and_recreate)
        self._ants_sent += 1
        if self._ants_sent % ANTS_PER_GENERATION == 0:
            self._end_generation()

    def _neighbouring_routes(self) -> list[int]:
        centre = self.random.integers(self.model.flags.depot_count, len(self.model.locations))
        near = dict.fromkeys(self.trial.position_of.route[self.model.nearest[centre]].tolist())
        frozen = self.trial.routes.frozen
        free = [route for route in near if route != UNASSIGNED and not frozen[route]]
        return free[: self.random.integers(2, 4)]

    def _rebuild(self, routes: list[int]) -> bool:
        """Empty these routes of `trial`, and let an ant seat the absent. False if infeasible."""
        model, trial, workspace = self.model, self.trial, self.workspace
        for route in routes:
            remove_route(model, trial, workspace, route)
        limit = self._most_routes()
        build_routes(model, trial, workspace, self.trails, limit, False)
        post_insert(model, trial, workspace, limit, True)
        return price(model, trial, workspace) < math.inf

    def _keeps_fleet(self) -> bool:
        """Whether more vehicles than the best solution's would be worse, whatever they save."""
        return bool(self.model.flags.fewest_vehicles and not self.best.totals.unassigned)

    def _most_routes(self) -> int:
        return int(self.best.totals.used) if self._keeps_fleet() else self.route_limit

    def _polish(self) -> None:
        while search_cycle(self.model, self.trial, self.workspace):
            pass

    def _move_to_trial(self) -> None:
        copy_solution(self.current, self.trial, False)
        self.trial.routes.changed = False
        if self._score(self.trial) < self._score(self.best):
            copy_solution(self.best, self.trial, False)

    def _reinforce(self, solution: Solution) -> None:
        # 1 / J, in units of tau_0 = 1 / (N J_first).
        amount = (
            len(solution.unassigned) * (self._first_cost + 1e-9) / (solution.totals.cost + 1e-9)
        )
        reinforce(self.model, solution, self.trails, amount)

    def _score(self, solution: Solution) -> Score:
        return score_of(self.model, solution)
