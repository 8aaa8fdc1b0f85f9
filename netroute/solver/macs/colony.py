"""What the two colonies of MACS share: one thread's search by ants and ruin-and-recreate steps."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from netroute.solver.insertion.insert import post_insert
from netroute.solver.model import Model, route_limit_of
from netroute.solver.objective import Score, score_of
from netroute.solver.operators.ants import build_routes, new_trails, reinforce
from netroute.solver.operators.local_search import run_local_search_cycle
from netroute.solver.operators.remove import remove_route
from netroute.solver.route.cost import price
from netroute.solver.settings import ColonyParameters
from netroute.solver.solution import (
    Solution,
    clone_solution,
    copy_solution,
    empty_solution,
)
from netroute.solver.workspace import new_workspace

# While annealing is hot, every route can be improved. An ant's local search would then spread over
# the whole solution, and quench it.
_MOST_CHANGED_ROUTES = 12


class IterationMix(NamedTuple):
    """What one iteration consists of."""

    # Whether it has such a step. If not, ants build whole solutions, as published.
    ruin_and_recreate: bool
    # Ants per iteration. Beside ruin-and-recreate steps, each rebuilds two or three nearby routes.
    ants: float
    parameters: ColonyParameters = ColonyParameters()


class Colony(ABC):
    """One thread's search.

    `best` is its best solution, `current` is the solution it moves from, and `trial` is a working
    copy. `found_by` says what found `best`.
    """

    found_by = "ants"

    def __init__(
        self, model: Model, first: Solution, mix: IterationMix, seed: int, stream: int
    ) -> None:
        self.model, self.mix = model, mix
        self.workspace, self.trails = (
            new_workspace(model, seed, stream),
            new_trails(model, mix.parameters),
        )
        self.random = np.random.default_rng([seed, stream])
        self.best, self.current, self.trial = (clone_solution(model, first) for _ in range(3))
        self.route_limit = route_limit_of(model)
        self._empty = empty_solution(model)
        self._first_cost = first.totals.cost
        # Small problems get more ants. Ants are cheap there, and their local search, which prices
        # moves exactly, finds what the estimated insertion costs miss.
        ant_factor = max(1.0, 100 / max(len(first.unassigned), 20)) ** 2
        self._ants_per_iteration = mix.ants * (ant_factor if mix.ruin_and_recreate else 1)
        self._ants_due, self._ants_sent = 0.0, 0

    @property
    def has_reached_goal(self) -> bool:
        """Whether the colony has nothing left to do until it gets a new incumbent."""
        return False

    @abstractmethod
    def follow(self, incumbent: Solution) -> None:
        """Take note of the incumbent, the best solution of all colonies, before a round."""

    @abstractmethod
    def _ruin_and_recreate(self, steps: int, progress: float) -> None:
        """Take this many ruin-and-recreate steps from `current`."""

    @abstractmethod
    def _judge_ant(self, progress: float) -> bool:
        """Improve the ant's solution in `trial`, and tell whether to accept it."""

    @abstractmethod
    def _end_generation(self) -> None:
        """Make the global pheromone update."""

    def start_from(self, solution: Solution) -> None:
        """Set `best`, `current` and `trial` to the solution."""
        for target in (self.best, self.current, self.trial):
            copy_solution(target, solution, False)

    def work(self, iterations: int, progress: float) -> None:
        """Run some iterations. `progress` is the share of the whole search that is done."""
        if self.mix.ruin_and_recreate:
            before = self.best.totals.item()
            self._ruin_and_recreate(iterations, progress)
            if self.best.totals.item() != before:
                self.found_by = "ruin and recreate"
        self._ants_due += iterations * self._ants_per_iteration
        while self._ants_due >= 1 and not self.has_reached_goal:
            self._ants_due -= 1
            self.send_ant(progress)
        self._ants_due %= 1

    def send_ant(self, progress: float) -> None:
        """Let one ant rebuild a few routes or a whole solution, and accept or undo the result."""
        if self.mix.ruin_and_recreate:
            self.trial.routes.needs_local_search = False
            built = self._rebuild(self._draw_neighbouring_routes())
        else:
            copy_solution(self.trial, self._empty, False)
            built = self._rebuild([])
        if built and self._judge_ant(progress):
            self._move_to_trial()
        else:
            copy_solution(self.trial, self.current, self.mix.ruin_and_recreate)
        self._ants_sent += 1
        if self._ants_sent % self.mix.parameters.ants == 0:
            self._end_generation()

    def _draw_neighbouring_routes(self) -> list[int]:
        """Return up to two or three routes near a random stop, leaving out frozen ones."""
        centre = self.random.integers(self.model.flags.depot_count, len(self.model.locations))
        near_routes = dict.fromkeys(
            self.trial.position_of.route[self.model.nearest[centre]].tolist()
        )
        frozen = self.trial.routes.frozen
        free_routes = [route for route in near_routes if route >= 0 and not frozen[route]]
        return free_routes[: self.random.integers(2, 4)]

    def _rebuild(self, routes: list[int]) -> bool:
        """Empty these routes of `trial`, and let an ant assign the stops. False if infeasible."""
        model, trial, workspace = self.model, self.trial, self.workspace
        for route in routes:
            remove_route(model, trial, workspace, route)
        limit = self._most_routes()
        build_routes(model, trial, workspace, self.trails, limit, False)
        post_insert(model, trial, workspace, limit, True)
        return price(model, trial, workspace) < math.inf

    def _keeps_fleet(self) -> bool:
        """Tell whether using more vehicles than `best` would be worse, whatever that saves."""
        return bool(self.model.flags.fewest_vehicles and not self.best.totals.unassigned)

    def _most_routes(self) -> int:
        """Return the most vehicles that a new solution may use."""
        return int(self.best.totals.used) if self._keeps_fleet() else self.route_limit

    def _run_local_search(self) -> None:
        """Run local search on `trial` until it gains nothing, or spreads too far."""
        while run_local_search_cycle(self.model, self.trial, self.workspace):
            changed = np.count_nonzero(self.trial.routes.changed)
            if self.mix.ruin_and_recreate and changed > _MOST_CHANGED_ROUTES:
                break

    def _move_to_trial(self) -> None:
        """Make `trial` the current solution, and also the best if it is better."""
        copy_solution(self.current, self.trial, False)
        self.trial.routes.changed = False
        if self._score(self.trial) < self._score(self.best):
            copy_solution(self.best, self.trial, False)
            self.found_by = "ants"

    def _reinforce(self, solution: Solution) -> None:
        """Make the global pheromone update on the solution's arcs."""
        # The deposit is 1 / J for a cost J, in units of tau_0 = 1 / (N J_first) for N stops.
        amount = (
            len(solution.unassigned) * (self._first_cost + 1e-9) / (solution.totals.cost + 1e-9)
        )
        reinforce(self.model, solution, self.trails, amount)

    def _score(self, solution: Solution) -> Score:
        return score_of(self.model, solution)
