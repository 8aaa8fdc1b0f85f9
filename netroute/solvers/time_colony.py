"""ACS-TIME, the colony that shortens the routes. Its daemon anneals."""

import numpy as np

from netroute.solvers.colony import Colony, Mix
from netroute.solvers.cooling import Cooling
from netroute.solvers.daemon import Terms, run_daemon
from netroute.solvers.model import Model
from netroute.solvers.partitioning import RoutePool
from netroute.solvers.solution import Solution, copy_solution

_BY_ANNEALING = np.empty(0)
_STEPS_BETWEEN_SAMPLES = 200
_SAMPLED_FROM = 0.3  # Of a cycle. Hotter routes are of no use to the pool.
# In as few vehicles as possible there is hardly room to move. So annealing may leave stops out, at
# a cost in mean legs that rises while any are out and falls otherwise.
_ABSENCE_LEGS = (2.0, 100.0)
_ABSENCE_RISE = 1.05
_ABSENCE_FALL = 0.93


class TimeColony(Colony):
    def __init__(self, model: Model, first: Solution, mix: Mix, seed: int, stream: int) -> None:
        super().__init__(model, first, mix, seed, stream)
        self.cooling = Cooling(len(first.absent))
        self.pool: RoutePool | None = None
        self.may_leave_out = True
        self._mean_leg, self._absence_legs = 0.0, _ABSENCE_LEGS[1]

    def follow(self, leader: Solution) -> None:
        if self._score(leader) < self._score(self.best):
            copy_solution(self.best, leader, False)
        sizes = leader.routes.stops[:, None]
        legs = leader.visits.leg[:, 1 : sizes.max() + 2]
        driven = legs[(np.arange(legs.shape[1]) <= sizes) & (sizes > 0)]
        self._mean_leg = float(driven.sum() / max(len(driven), 1))

    def _temperature(self, progress: float) -> float:
        return self._mean_leg * self.cooling.temperature(progress)

    def _run_daemon(self, steps: int, progress: float) -> None:
        self.cooling.count(steps, progress)
        if self.cooling.next_cycle(progress):
            self._seed_cycle()
        state = (self.model, self.current, self.trial, self.best, self.scratch)
        temperature = self._temperature(progress)
        pool = self.pool if self.cooling.cooled(progress) > _SAMPLED_FROM else None
        relaxed = self._keeps_fleet() and self.may_leave_out
        while steps > 0:
            batch = min(steps, _STEPS_BETWEEN_SAMPLES) if pool or relaxed else steps
            absence_cost = self._absence_legs * self._mean_leg if relaxed else np.inf
            terms = Terms(self._most_routes(), temperature, absence_cost)
            run_daemon(*state, batch, terms, _BY_ANNEALING)
            self._take_stock(pool)
            steps -= batch

    def _take_stock(self, pool: RoutePool | None) -> None:
        absent = self.current.tally.absent
        if pool and not absent:
            pool.add(self.current)
        adapted = self._absence_legs * (_ABSENCE_RISE if absent else _ABSENCE_FALL)
        self._absence_legs = min(max(adapted, _ABSENCE_LEGS[0]), _ABSENCE_LEGS[1])

    def _seed_cycle(self) -> None:
        """An ant redoes half of the best routes, drawn to the arcs on which cycles have ended."""
        for solution in (self.current, self.current, self.current, self.best):
            self._reinforce(solution)
        copy_solution(self.trial, self.best, False)
        busy = self.random.permutation(np.flatnonzero(self.trial.routes.stops)).tolist()
        built = not self.mix.ants or self._rebuild(busy[: max(2, len(busy) // 2)])
        if built and self.trial.tally.absent <= self.best.tally.absent:
            self._move_to_trial()
        else:
            copy_solution(self.trial, self.current, False)

    def _judge_ant(self, progress: float) -> bool:
        if self.trial.tally.absent > self.current.tally.absent:
            return False
        self._polish()
        if not self.mix.daemon:
            return self._score(self.trial) < self._score(self.best)
        absent, used, cost = self._score(self.current)
        margin = self._temperature(progress) * self.random.exponential()
        return self._score(self.trial) < (absent, used, cost + margin)

    def _end_generation(self) -> None:
        self._reinforce(self.best)
