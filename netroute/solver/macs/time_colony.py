"""ACS-TIME, the colony that shortens the routes by annealing."""

import itertools
import math

import numpy as np

from netroute.solver.macs.colony import Colony, IterationMix
from netroute.solver.macs.ruin_recreate import StepSettings, ruin_and_recreate
from netroute.solver.macs.set_partitioning import RoutePool
from netroute.solver.model import Model
from netroute.solver.solution import Solution, copy_solution, driven_legs

_BY_ANNEALING = np.empty(0)  # As `times_unassigned`, makes `ruin_and_recreate` anneal.
_STEPS_BETWEEN_SAMPLES = 200  # How often routes are pooled and the unassigned cost adapts.
_SAMPLED_FROM = 0.3  # The share of a cooling cycle after which routes are good enough to pool.
# With no vehicle to spare, hardly any move is feasible. So annealing may leave stops
# unassigned, at a cost each that stays in this range, counted in mean legs. The cost is multiplied
# by the first factor below while any stop is unassigned, and otherwise by the second.
_UNASSIGNED_LEGS = (3.0, 100.0)
_UNASSIGNED_RISE = 1.05
_UNASSIGNED_FALL = 0.93


# Temperatures in mean legs, for 100 stops and for 1000.
_START_TEMPERATURES = (2.0, 1.5)
_END_TEMPERATURES = (0.045, 0.02)
# Where a kind has no idle vehicle, a hot start scatters stops over routes that they cannot leave.
_HEAT_LACKING_A_KIND = 0.5
_HEAT_WITH_SKILLS = 1.5  # Routes that few stops can pass between freeze early.
# The factors on the starting temperature of later cycles, in turn. Most cycles stay near the best
# routes, and every third is hot enough to escape from them.
_REHEATS = (0.5, 0.5, 4.0)
# The fewest steps of a cooling cycle for 100 stops. This grows with the cube of the stops.
_CYCLE_STEPS = 20_000
_FEWEST_CYCLE_STEPS = 300  # However few the stops are.
# If the search has steps for more than this many shortest cycles, cycles grow in both length and
# number.
_SHORT_CYCLES = 13


class TimeColony(Colony):
    """A colony that lowers the cost. If it has a `pool`, it adds the routes that it sees to it."""

    def __init__(
        self, model: Model, first: Solution, mix: IterationMix, seed: int, stream: int
    ) -> None:
        super().__init__(model, first, mix, seed, stream)
        self.cooling = Cooling(len(first.unassigned))
        self.pool: RoutePool | None = None
        self.may_unassign = True
        self._mean_leg, self._unassigned_legs = 0.0, _UNASSIGNED_LEGS[1]

    def follow(self, incumbent: Solution) -> None:
        """Adopt the incumbent as `best` if it is better, and measure its mean leg time."""
        if self._score(incumbent) < self._score(self.best):
            copy_solution(self.best, incumbent, False)
        driven = driven_legs(incumbent)
        self._mean_leg = float(driven.sum() / max(len(driven), 1))

    def _temperature(self, progress: float) -> float:
        heat = _HEAT_LACKING_A_KIND if self._lacks_a_kind() else 1.0
        heat = _HEAT_WITH_SKILLS if self.model.flags.has_skills else heat
        return self._mean_leg * self.cooling.temperature(progress, heat)

    def _ruin_and_recreate(self, steps: int, progress: float) -> None:
        self.cooling.count(steps, progress)
        if self.cooling.next_cycle(progress):
            self._start_cycle()
        state = (self.model, self.current, self.trial, self.best, self.workspace)
        temperature = self._temperature(progress)
        pool = self.pool if self.cooling.cooled(progress) > _SAMPLED_FROM else None
        allows_unassigned = self._is_tight() and self.may_unassign
        while steps > 0:
            batch = min(steps, _STEPS_BETWEEN_SAMPLES) if pool or allows_unassigned else steps
            unassigned_cost = (
                self._unassigned_legs * self._mean_leg if allows_unassigned else np.inf
            )
            step_settings = StepSettings(self._most_routes(), temperature, unassigned_cost)
            ruin_and_recreate(*state, batch, step_settings, _BY_ANNEALING)
            self._pool_and_adapt(pool)
            steps -= batch

    def _is_tight(self) -> bool:
        """Tell whether all stops are served, and some may have no idle vehicle to turn to."""
        is_served = not self.best.totals.unassigned
        return bool(is_served and (self._keeps_fleet() or self._lacks_a_kind()))

    def _lacks_a_kind(self) -> bool:
        """Tell whether every vehicle of some kind is in use, and no other kind can stand in."""
        if self.model.flags.changes_vehicles:
            return False
        kinds = self.model.vehicles.kind
        return not np.bincount(kinds, self.best.routes.stops[: len(kinds)] == 0).all()

    def _pool_and_adapt(self, pool: RoutePool | None) -> None:
        """Add the current routes to the pool if they serve all stops. Adapt the unassigned cost."""
        unassigned = self.current.totals.unassigned
        if pool and not unassigned:
            pool.add(self.current)
        adapted = self._unassigned_legs * (_UNASSIGNED_RISE if unassigned else _UNASSIGNED_FALL)
        self._unassigned_legs = min(max(adapted, _UNASSIGNED_LEGS[0]), _UNASSIGNED_LEGS[1])

    def _start_cycle(self) -> None:
        """Start a cooling cycle from the best solution, with half of its routes rebuilt by an ant.

        Pheromone draws the ant to the arcs on which earlier cycles ended. A mix without ants starts
        from the best solution as it is.
        """
        for solution in (self.current, self.current, self.current, self.best):
            self._reinforce(solution)
        copy_solution(self.trial, self.best, False)
        used_routes = self.random.permutation(np.flatnonzero(self.trial.routes.stops)).tolist()
        built = not self.mix.ants or self._rebuild(used_routes[: max(2, len(used_routes) // 2)])
        if built and self.trial.totals.unassigned <= self.best.totals.unassigned:
            self._move_to_trial()
        else:
            copy_solution(self.trial, self.current, False)

    def _judge_ant(self, progress: float) -> bool:
        if self.trial.totals.unassigned > self.current.totals.unassigned:
            return False
        self._run_local_search()
        if not self.mix.ruin_and_recreate:
            return self._score(self.trial) < self._score(self.best)
        unassigned, used, cost = self._score(self.current)
        margin = self._temperature(progress) * self.random.exponential()
        return self._score(self.trial) < (unassigned, used, cost + margin)

    def _end_generation(self) -> None:
        self._reinforce(self.best)


class Cooling:
    """A geometric cooling schedule, in as many equal cycles as the search has steps for.

    Times are shares of the whole search.
    """

    def __init__(self, stops: int) -> None:
        size = math.log10(max(stops, 1))
        self._hot, self._cold = (
            float(np.interp(size, (2, 3), ends))
            for ends in (_START_TEMPERATURES, _END_TEMPERATURES)
        )
        self._least_steps = max(_CYCLE_STEPS * (stops / 100) ** 3, _FEWEST_CYCLE_STEPS)
        self._reheats = itertools.cycle(_REHEATS)
        self._steps, self._first_step_at = 0, 0.0
        self.restart(0.0, 1.0)

    def restart(self, now: float, end: float, heat: float = 1.0, *, cycles: bool = True) -> None:
        """Begin anew, to be cold at `end`. `heat` scales the starting temperature."""
        self._start, self._end, self._heat, self._may_cycle = now, end, heat, cycles

    def count(self, steps: int, now: float) -> None:
        """Record steps taken, from which the speed of the search is estimated."""
        if not self._steps:
            self._first_step_at = now
        self._steps += steps

    def cooled(self, now: float) -> float:
        """Return the share of the present cycle that is done. At 1 or more, the cycle is over."""
        remaining, elapsed = max(self._end - self._start, 1e-9), now - self._first_step_at
        cycles = 1
        if self._may_cycle and elapsed > 0.02:
            affordable_cycles = self._steps / elapsed / self._least_steps
            cycles = max(
                1,
                int(
                    remaining * min(affordable_cycles, math.sqrt(affordable_cycles * _SHORT_CYCLES))
                ),
            )
        return (now - self._start) / remaining * cycles

    def temperature(self, now: float, heat: float = 1.0) -> float:
        """Return the temperature at this time, in mean legs. `heat` scales the starting one."""
        hot = max(self._hot * self._heat * heat, self._cold)
        return float(hot * (self._cold / hot) ** min(self.cooled(now), 1))

    def next_cycle(self, now: float) -> bool:
        """Reheat if a cycle has ended and time remains. Tell whether a new cycle began."""
        due = self.cooled(now) >= 1 and now < self._end
        if due:
            self._start, self._heat = now, next(self._reheats)
        return due
