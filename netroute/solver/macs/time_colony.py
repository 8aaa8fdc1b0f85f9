"""ACS-TIME, the colony that shortens the routes by annealing."""

import itertools
import math

import numpy as np

from netroute.solver.macs.colony import Colony, IterationMix
from netroute.solver.macs.ruin_recreate import StepSettings, ruin_and_recreate
from netroute.solver.macs.set_partitioning import RoutePool
from netroute.solver.model import Model
from netroute.solver.solution import Solution, copy_solution

_BY_ANNEALING = np.empty(0)
_STEPS_BETWEEN_SAMPLES = 200
_SAMPLED_FROM = 0.3  # Of a cycle. Hotter routes are of no use to the pool.
# In as few vehicles as possible there is hardly room to move. So annealing may leave stops out, at
# a cost in mean legs that rises while any are out and falls otherwise.
_UNASSIGNED_LEGS = (2.0, 100.0)
_UNASSIGNED_RISE = 1.05
_UNASSIGNED_FALL = 0.93


# In mean legs, for 100 stops and for 1000.
_HOT = (2.0, 1.5)
_COLD = (0.045, 0.02)
# Most cycles stay near the best routes. Every third is hot enough to leave them for good.
_REHEATS = (0.5, 0.5, 4.0)
# For 100 stops, the fewest steps of a cycle. The need grows with the cube of the stops.
_CYCLE_STEPS = 20_000
_FEWEST_CYCLE_STEPS = 300
# Given more steps than for this many such cycles, cycles grow both longer and more.
_SHORT_CYCLES = 13


class TimeColony(Colony):
    def __init__(
        self, model: Model, first: Solution, mix: IterationMix, seed: int, stream: int
    ) -> None:
        super().__init__(model, first, mix, seed, stream)
        self.cooling = Cooling(len(first.unassigned))
        self.pool: RoutePool | None = None
        self.may_unassign = True
        self._mean_leg, self._unassigned_legs = 0.0, _UNASSIGNED_LEGS[1]

    def follow(self, incumbent: Solution) -> None:
        if self._score(incumbent) < self._score(self.best):
            copy_solution(self.best, incumbent, False)
        sizes = incumbent.routes.stops[:, None]
        legs = incumbent.visits.leg[:, 1 : sizes.max() + 2]
        driven = legs[(np.arange(legs.shape[1]) <= sizes) & (sizes > 0)]
        self._mean_leg = float(driven.sum() / max(len(driven), 1))

    def _temperature(self, progress: float) -> float:
        return self._mean_leg * self.cooling.temperature(progress)

    def _ruin_and_recreate(self, steps: int, progress: float) -> None:
        self.cooling.count(steps, progress)
        if self.cooling.next_cycle(progress):
            self._seed_cycle()
        state = (self.model, self.current, self.trial, self.best, self.workspace)
        temperature = self._temperature(progress)
        pool = self.pool if self.cooling.cooled(progress) > _SAMPLED_FROM else None
        relaxed = self._keeps_fleet() and self.may_unassign
        while steps > 0:
            batch = min(steps, _STEPS_BETWEEN_SAMPLES) if pool or relaxed else steps
            unassigned_cost = self._unassigned_legs * self._mean_leg if relaxed else np.inf
            terms = StepSettings(self._most_routes(), temperature, unassigned_cost)
            ruin_and_recreate(*state, batch, terms, _BY_ANNEALING)
            self._take_stock(pool)
            steps -= batch

    def _take_stock(self, pool: RoutePool | None) -> None:
        unassigned = self.current.totals.unassigned
        if pool and not unassigned:
            pool.add(self.current)
        adapted = self._unassigned_legs * (_UNASSIGNED_RISE if unassigned else _UNASSIGNED_FALL)
        self._unassigned_legs = min(max(adapted, _UNASSIGNED_LEGS[0]), _UNASSIGNED_LEGS[1])

    def _seed_cycle(self) -> None:
        """An ant redoes half of the best routes, drawn to the arcs on which cycles have ended."""
        for solution in (self.current, self.current, self.current, self.best):
            self._reinforce(solution)
        copy_solution(self.trial, self.best, False)
        busy = self.random.permutation(np.flatnonzero(self.trial.routes.stops)).tolist()
        built = not self.mix.ants or self._rebuild(busy[: max(2, len(busy) // 2)])
        if built and self.trial.totals.unassigned <= self.best.totals.unassigned:
            self._move_to_trial()
        else:
            copy_solution(self.trial, self.current, False)

    def _judge_ant(self, progress: float) -> bool:
        if self.trial.totals.unassigned > self.current.totals.unassigned:
            return False
        self._polish()
        if not self.mix.ruin_and_recreate:
            return self._score(self.trial) < self._score(self.best)
        unassigned, used, cost = self._score(self.current)
        margin = self._temperature(progress) * self.random.exponential()
        return self._score(self.trial) < (unassigned, used, cost + margin)

    def _end_generation(self) -> None:
        self._reinforce(self.best)


class Cooling:
    """Cools geometrically, in as many equal cycles as the search has steps for.

    Times are shares of the whole search.
    """

    def __init__(self, stops: int) -> None:
        size = math.log10(max(stops, 1))
        self._hot, self._cold = (float(np.interp(size, (2, 3), ends)) for ends in (_HOT, _COLD))
        self._least_steps = max(_CYCLE_STEPS * (stops / 100) ** 3, _FEWEST_CYCLE_STEPS)
        self._reheats = itertools.cycle(_REHEATS)
        self._steps, self._first_step_at = 0, 0.0
        self.restart(0.0, 1.0)

    def restart(self, now: float, end: float, heat: float = 1.0, *, cycles: bool = True) -> None:
        """Begin anew, to be cold at `end`. `heat` scales the starting temperature."""
        self._start, self._end, self._heat, self._may_cycle = now, end, heat, cycles

    def count(self, steps: int, now: float) -> None:
        if not self._steps:
            self._first_step_at = now
        self._steps += steps

    def cooled(self, now: float) -> float:
        """How far the present cycle has come. At 1 or more, it is over."""
        left, worked = max(self._end - self._start, 1e-9), now - self._first_step_at
        cycles = 1
        if self._may_cycle and worked > 0.02:
            room = self._steps / worked / self._least_steps
            cycles = max(1, int(left * min(room, math.sqrt(room * _SHORT_CYCLES))))
        return (now - self._start) / left * cycles

    def temperature(self, now: float) -> float:
        hot = max(self._hot * self._heat, self._cold)
        return float(hot * (self._cold / hot) ** min(self.cooled(now), 1))

    def next_cycle(self, now: float) -> bool:
        """Reheat, if a cycle has ended and another is due."""
        due = self.cooled(now) >= 1 and now < self._end
        if due:
            self._start, self._heat = now, next(self._reheats)
        return due
