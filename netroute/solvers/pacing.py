"""Divides a search into rounds, by the clock or by count. Colonies exchange results in between."""

import time
from typing import Protocol

from netroute.solvers.colony import Colony

_ROUND_S = 0.1
_CALL_S = 0.01
_FEWEST_ROUNDS = 100
_MOST_STEPS_A_ROUND = 2000
_MOST_ANTS_A_ROUND = 10


class Pacer(Protocol):
    @property
    def progress(self) -> float:
        """The share of the search that is done."""

    def next_round(self) -> None: ...

    def run(self, colony: Colony) -> None:
        """Let the colony work through the present round."""


class ByClock:
    def __init__(self, seconds: float, started: float) -> None:
        self._seconds, self._started = seconds, started
        self._round_end = started
        self._rates: dict[Colony, float] = {}  # Iterations a second.

    @property
    def progress(self) -> float:
        return min(1.0, (time.perf_counter() - self._started) / self._seconds)

    def next_round(self) -> None:
        length = min(_ROUND_S, self._seconds / _FEWEST_ROUNDS)
        self._round_end = min(time.perf_counter() + length, self._started + self._seconds)

    def run(self, colony: Colony) -> None:
        while (left := self._round_end - (now := time.perf_counter())) > 0:
            # The last call shrinks to fit, so that no thread keeps the others waiting.
            rate = self._rates.get(colony, 0.0)
            iterations = max(1, int(rate * min(left, _CALL_S)))
            colony.work(iterations, self.progress)
            if colony.has_news:
                self._round_end = now  # For all threads, which would work on an outdated fleet.
                return
            self._rates[colony] = iterations / max(time.perf_counter() - now, 1e-6)


class ByCount:
    """Nothing here reads the clock, so the result does not depend on the machine's speed."""

    def __init__(self, iterations: int, are_ants: bool) -> None:
        most = _MOST_ANTS_A_ROUND if are_ants else _MOST_STEPS_A_ROUND
        self._total, self._size = iterations, max(1, min(most, iterations // _FEWEST_ROUNDS))
        self._round_start = self._round_end = 0

    @property
    def progress(self) -> float:
        return self._round_end / self._total

    def next_round(self) -> None:
        self._round_start = self._round_end
        self._round_end = min(self._total, self._round_start + self._size)

    def run(self, colony: Colony) -> None:
        colony.work(self._round_end - self._round_start, self._round_start / self._total)
