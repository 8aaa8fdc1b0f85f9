"""Divides a search into rounds, by the clock or by count. Workers exchange results in between."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event
from typing import NamedTuple, Protocol

from netroute.common.interrupts import polite_interrupt
from netroute.common.progress import Report, stage
from netroute.solver.settings import SearchSettings
from netroute.solver.solution import Solution

_ROUND_S = 0.1
_CALL_S = 0.01
_FEWEST_ROUNDS = 100


class Worker(Protocol):
    """One thread's search."""

    best: Solution

    @property
    def has_reached_goal(self) -> bool:
        """Whether it has reached its aim, and needs a new one."""

    def work(self, iterations: int, progress: float) -> None:
        """`progress` is the share of the whole search that is done."""


class Pacer(Protocol):
    @property
    def progress(self) -> float:
        """The share of the search that is done."""

    def next_round(self) -> None: ...

    def run(self, worker: Worker) -> None:
        """Let the worker work through the present round."""


class ByClock:
    def __init__(self, seconds: float, started: float) -> None:
        self._seconds, self._started = seconds, started
        self._round_end = started
        self._rates: dict[Worker, float] = {}  # Iterations a second.

    @property
    def progress(self) -> float:
        return min(1.0, (time.perf_counter() - self._started) / self._seconds)

    def next_round(self) -> None:
        length = min(_ROUND_S, self._seconds / _FEWEST_ROUNDS)
        self._round_end = min(time.perf_counter() + length, self._started + self._seconds)

    def run(self, worker: Worker) -> None:
        while (left := self._round_end - (now := time.perf_counter())) > 0:
            # The last call shrinks to fit, so that no thread keeps the others waiting.
            rate = self._rates.get(worker, 0.0)
            iterations = max(1, int(rate * min(left, _CALL_S)))
            worker.work(iterations, self.progress)
            if worker.has_reached_goal:
                self._round_end = now  # For all threads, which would work on an outdated fleet.
                return
            self._rates[worker] = iterations / max(time.perf_counter() - now, 1e-6)


class ByCount:
    """Nothing here reads the clock, so the result does not depend on the machine's speed."""

    def __init__(self, iterations: int, most: int) -> None:
        """`most` is how many iterations a round may have."""
        self._total, self._size = iterations, max(1, min(most, iterations // _FEWEST_ROUNDS))
        self._round_start = self._round_end = 0

    @property
    def progress(self) -> float:
        return self._round_end / self._total

    def next_round(self) -> None:
        self._round_start = self._round_end
        self._round_end = min(self._total, self._round_start + self._size)

    def run(self, worker: Worker) -> None:
        worker.work(self._round_end - self._round_start, self._round_start / self._total)


class Run(NamedTuple):
    pacer: Pacer
    threads: Executor
    report: Report
    interrupted: Event

    def goes_on(self, until: float = 1.0) -> bool:
        return self.pacer.progress < until and not self.interrupted.is_set()

    def play_round(self, workers: list[Worker], incumbent: Solution) -> None:
        self.pacer.next_round()
        list(self.threads.map(self.pacer.run, workers))
        unassigned, used, cost = incumbent.totals.item()
        unserved = f", {unassigned} unserved" if unassigned else ""
        self.report(self.pacer.progress, f"{used} vehicles, cost {cost:.0f}{unserved}")


@contextmanager
def start_run(settings: SearchSettings, most_a_round: int) -> Iterator[Run]:
    """Starts the clock. Ctrl-C in this block ends the search with the best so far."""
    with (
        polite_interrupt() as interrupted,
        stage("Searching") as report,
        ThreadPoolExecutor(settings.thread_count) as threads,
    ):
        pacer: Pacer = ByClock(settings.seconds, time.perf_counter())
        if settings.iterations:
            pacer = ByCount(settings.iterations, most_a_round)
        yield Run(pacer, threads, report, interrupted)
