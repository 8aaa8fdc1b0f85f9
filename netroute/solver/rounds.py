"""Divides a search into rounds, by the clock or by count. Workers exchange results in between."""

import time
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from contextlib import contextmanager
from threading import Event
from typing import NamedTuple, Protocol

from netroute.common.clock import HOUR
from netroute.common.interrupts import catch_first_interrupt
from netroute.common.progress import Report, stage
from netroute.solver.model import Model
from netroute.solver.settings import SearchSettings
from netroute.solver.solution import Solution, driven_legs

# A round of a search by the clock takes this share of it, within these limits. Long searches are
# mostly those of large problems, whose workers need long to exchange their results.
_ROUND_SHARE, _ROUND_RANGE_S = 1 / 300, (0.1, 0.5)
_CALL_S = 0.01  # How long a worker should run between two readings of the clock.
_FEWEST_ROUNDS = 100  # Short searches get shorter rounds, so as to have this many.


class Worker(Protocol):
    """One thread's search. `best` is the best solution that it has found."""

    best: Solution

    @property
    def has_reached_goal(self) -> bool:
        """Whether the worker has nothing left to do until it gets a new incumbent."""

    def work(self, iterations: int, progress: float) -> None:
        """Run some iterations. `progress` is the share of the whole search that is done."""


class Pacer(Protocol):
    """A measure of the search's length, which decides how much work a round has."""

    @property
    def progress(self) -> float:
        """The share of the search that is done."""

    @property
    def iterations(self) -> int:
        """How many iterations a thread has run."""

    def next_round(self) -> None:
        """Start the next round."""

    def run(self, worker: Worker) -> None:
        """Let the worker work through the present round."""


class ByClock:
    """A pacer for a search with a time limit."""

    def __init__(self, seconds: float, started: float) -> None:
        self._seconds, self._started = seconds, started
        self._in_round: dict[Worker, int] = {}
        self._before_round = 0
        self._round_end = started
        self._rates: dict[Worker, float] = {}  # Iterations a second.

    @property
    def progress(self) -> float:
        return min(1.0, (time.perf_counter() - self._started) / self._seconds)

    @property
    def iterations(self) -> int:
        return self._before_round + max(self._in_round.values(), default=0)

    def next_round(self) -> None:
        self._before_round, self._in_round = self.iterations, {}
        usual = min(max(_ROUND_SHARE * self._seconds, _ROUND_RANGE_S[0]), _ROUND_RANGE_S[1])
        length = min(usual, self._seconds / _FEWEST_ROUNDS)
        self._round_end = min(time.perf_counter() + length, self._started + self._seconds)

    def run(self, worker: Worker) -> None:
        while (seconds_left := self._round_end - (now := time.perf_counter())) > 0:
            # The last call shrinks to fit, so that no thread keeps the others waiting.
            rate = self._rates.get(worker, 0.0)
            iterations = max(1, int(rate * min(seconds_left, _CALL_S)))
            worker.work(iterations, self.progress)
            self._in_round[worker] = self._in_round.get(worker, 0) + iterations
            if worker.has_reached_goal:
                self._round_end = now  # Stop all threads: the incumbent is about to change.
                return
            self._rates[worker] = iterations / max(time.perf_counter() - now, 1e-6)


class ByCount:
    """A pacer for a number of iterations. The result does not depend on the machine's speed."""

    def __init__(self, iterations: int, max_per_round: int) -> None:
        self._total = iterations
        self._size = max(1, min(max_per_round, iterations // _FEWEST_ROUNDS))
        self._round_start = self._round_end = 0

    @property
    def progress(self) -> float:
        return self._round_end / self._total

    @property
    def iterations(self) -> int:
        return self._round_end

    def next_round(self) -> None:
        self._round_start = self._round_end
        self._round_end = min(self._total, self._round_start + self._size)

    def run(self, worker: Worker) -> None:
        worker.work(self._round_end - self._round_start, self._round_start / self._total)


class Improvement(NamedTuple):
    """A new best solution of a search."""

    seconds: float
    iteration: int
    vehicles: int
    cost: float
    found_by: str


class Run(NamedTuple):
    """A search in progress: its pacer, its threads, its progress display and its Ctrl-C flag."""

    pacer: Pacer
    threads: Executor
    report: Report
    interrupted: Event
    in_seconds: bool  # Whether times are seconds, which those of benchmark instances are not.
    started: float
    history: list[Improvement]

    def record(self, best: Solution, found_by: str) -> None:
        """Add a new best solution to the history."""
        _, vehicles, cost = best.totals.item()
        seconds = time.perf_counter() - self.started
        self.history.append(Improvement(seconds, self.pacer.iterations, vehicles, cost, found_by))

    def goes_on(self, until: float = 1.0) -> bool:
        """Tell whether progress is below the share `until`, and the user has not interrupted."""
        return self.pacer.progress < until and not self.interrupted.is_set()

    def play_round(self, workers: list[Worker], incumbent: Solution) -> None:
        """Run one round of all workers in parallel, and report progress with the incumbent."""
        self.pacer.next_round()
        list(self.threads.map(self.pacer.run, workers))
        unassigned, used, cost = incumbent.totals.item()
        unserved = f", {unassigned} unserved" if unassigned else ""
        amount = (
            f"{driven_legs(incumbent).sum() / HOUR:.1f} h of driving"
            if self.in_seconds
            else f"cost {cost:.0f}"
        )
        self.report(self.pacer.progress, f"{used} vehicles, {amount}{unserved}")


@contextmanager
def start_run(model: Model, settings: SearchSettings, max_per_round: int) -> Iterator[Run]:
    """Start the clock and the threads. Ctrl-C in this block sets `Run.interrupted`."""
    with (
        catch_first_interrupt() as interrupted,
        stage("Searching") as report,
        ThreadPoolExecutor(settings.thread_count) as threads,
    ):
        pacer: Pacer = ByClock(settings.seconds, started := time.perf_counter())
        if settings.iterations:
            pacer = ByCount(settings.iterations, max_per_round)
        yield Run(pacer, threads, report, interrupted, bool(model.flags.repeats_daily), started, [])
