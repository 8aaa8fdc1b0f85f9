"""The annealing temperature over a search."""

import itertools
import math

import numpy as np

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
