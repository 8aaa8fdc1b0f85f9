"""ACS-VEI, the colony that saves a vehicle."""

import math

import numpy as np

from netroute.solver.macs.colony import Colony
from netroute.solver.macs.ruin_recreate import Terms, run_daemon
from netroute.solver.model import most_routes
from netroute.solver.operators.insert import post_insert
from netroute.solver.operators.remove import dissolve
from netroute.solver.route.cost import price
from netroute.solver.solution import Solution, copy_solution


class VehicleColony(Colony):
    """Seats as many stops as it can in one vehicle fewer than the leader uses.

    While the leader itself leaves stops out, it tries to seat those with all vehicles instead.
    """

    _leader: Solution | None = None
    _to_beat = (-1, -1)

    @property
    def has_news(self) -> bool:
        return bool(self.best.tally.absent == 0)

    def follow(self, leader: Solution) -> None:
        self._leader = leader
        absent, used, _ = leader.tally.item()
        if (absent, used) == self._to_beat:
            return
        self._to_beat = (absent, used)
        self.route_limit = most_routes(self.model) if absent else used - 1
        copy_solution(self.trial, leader, False)
        if not absent:
            sizes = self.trial.routes.stops
            smallest = int(np.where(sizes > 0, sizes, np.inf).argmin())
            dissolve(self.model, self.trial, self.scratch, smallest)
            price(self.model, self.trial, self.scratch)
        self.start_from(self.trial)
        self.trails.pheromone.fill(1.0)
        self.trails.left_out.fill(0.0)

    def _run_daemon(self, steps: int, progress: float) -> None:
        state = (self.model, self.current, self.trial, self.best, self.scratch)
        run_daemon(*state, steps, Terms(self.route_limit), self.trails.left_out)

    def _judge_ant(self, progress: float) -> bool:
        trial = self.trial
        if trial.tally.absent:
            self._polish()  # Shorter routes have room for more.
            post_insert(self.model, trial, self.scratch, self.route_limit, True)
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
