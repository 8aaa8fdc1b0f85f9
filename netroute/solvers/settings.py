"""How to search."""

import os
from dataclasses import dataclass

from netroute.common.errors import InputError, check_choice, check_count, check_positive

METHODS = ("macs", "macs-classic")
OBJECTIVES = ("vehicles", "travel", "duration", "cost")
DEFAULT_TIME_LIMIT_S = 10.0


@dataclass(frozen=True, kw_only=True)
class Search:
    """The search options of `netroute.solve`, checked."""

    method: str = "macs"
    objective: str = "vehicles"
    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    threads: int | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("objective", self.objective, OBJECTIVES)
        check_count("seed", self.seed, least=0)
        if self.time_limit is not None and self.iterations is not None:
            raise InputError("Give a time limit or a number of iterations, not both.")
        if self.time_limit is not None:
            check_positive("The time limit", self.time_limit)
        if self.iterations is not None:
            check_count("iterations", self.iterations)
        if self.threads is not None:
            check_count("threads", self.threads)

    @property
    def seconds(self) -> float:
        return self.time_limit or DEFAULT_TIME_LIMIT_S

    @property
    def thread_count(self) -> int:
        # A count of iterations promises the same plan on every machine, however many cores it has.
        return self.threads or (2 if self.iterations else min(2, os.cpu_count() or 1))
