"""ACS-VEI, the colony that saves a vehicle."""

import math

import numpy as np

from netroute.solver.insertion.insert import post_insert
from netroute.solver.macs.colony import Colony
from netroute.solver.macs.ruin_recreate import StepSettings, ruin_and_recreate
from netroute.solver.model import route_limit_of
from netroute.solver.operators.remove import remove_route
from netroute.solver.route.cost import price
from netroute.solver.solution import Solution, copy_solution


class VehicleColony(Colony):
    """A colony that assigns as many stops as it can to one vehicle fewer than the incumbent uses.

    While the incumbent itself has unassigned stops, the colony may use all vehicles instead.
    """

    _incumbent: Solution | None = None
    _to_beat = (-1, -1)  # The incumbent's unassigned stops and vehicles at the last restart.

    @property
    def has_reached_goal(self) -> bool:
        return bool(self.best.totals.unassigned == 0)

    def follow(self, incumbent: Solution) -> None:
        """Restart from the incumbent if its number of unassigned stops or of vehicles changed.

        If the incumbent serves all stops, its smallest route is emptied first.
        """
        self._incumbent = incumbent
        unassigned, used, _ = incumbent.totals.item()
        if (unassigned, used) == self._to_beat:
            return
        self._to_beat = (unassigned, used)
        self.route_limit = route_limit_of(self.model) if unassigned else used - 1
        copy_solution(self.trial, incumbent, False)
        if not unassigned:
            sizes = self.trial.routes.stops
            smallest = int(np.where(sizes > 0, sizes, np.inf).argmin())
            remove_route(self.model, self.trial, self.workspace, smallest)
            price(self.model, self.trial, self.workspace)
        self.start_from(self.trial)
        self.trails.pheromone.fill(1.0)
        self.trails.times_unassigned.fill(0.0)

    def _ruin_and_recreate(self, steps: int, progress: float) -> None:
        state = (self.model, self.current, self.trial, self.best, self.workspace)
        ruin_and_recreate(
            *state, steps, StepSettings(self.route_limit), self.trails.times_unassigned
        )

    def _judge_ant(self, progress: float) -> bool:
        trial = self.trial
        if trial.totals.unassigned:
            self._run_local_search()  # Shorter routes have room for more.
            post_insert(self.model, trial, self.workspace, self.route_limit, True)
        self.trails.times_unassigned[trial.unassigned[: trial.totals.unassigned]] += 1
        feasible = price(self.model, trial, self.workspace) < math.inf
        if not feasible or trial.totals.unassigned >= self.current.totals.unassigned:
            return False
        if trial.totals.unassigned < self.best.totals.unassigned:
            self.trails.times_unassigned.fill(0.0)
        return True

    def _end_generation(self) -> None:
        self._reinforce(self.best)
        if self._incumbent is not None:
            self._reinforce(self._incumbent)
