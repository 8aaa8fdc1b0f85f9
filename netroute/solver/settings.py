"""The options of a search, with their checks and defaults."""

import math
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self, TypedDict, cast

from netroute.common.errors import InputError, check_choice, check_count, check_positive, closest

METHODS = ("macs", "macs-classic", "ant-system", "tabu", "genetic", "exact")
OBJECTIVES = ("workday", "vehicles", "travel", "duration", "cost")
WORKDAY_METHODS = ("macs", "genetic")  # The others default to the objective vehicles.
_SECONDS_PER_STOP = 0.012
DEFAULT_TIME_LIMIT_S = 10.0
_DEFAULT_SCENARIOS = 30  # Delay scenarios, if `perturb` is given without `scenarios`.
_MOST_SCENARIOS = 10_000
_SERVICE_LEVELS = (0.5, 0.999)  # The lowest and the highest allowed.


class ColonyParameters(NamedTuple):
    """The parameters of MACS, by the names in Donati et al."""

    ants: int = 10  # In a generation, after which the global pheromone update comes.
    q0: float = 0.9  # The chance that an ant takes the most attractive stop.
    rho: float = 0.1  # The share of the pheromone that an update replaces.
    neighbours: int = 40  # The length of a stop's lists of successors and predecessors.


class SearchOptions(TypedDict, total=False):
    """The keywords of `netroute.solve`, for the functions that pass them on."""

    method: str
    objective: str | None
    balance: bool
    risk: float
    service_level: float | None
    perturb: float | tuple[float, float] | None
    scenarios: int | None
    time_limit: float | None
    iterations: int | None
    seed: int
    threads: int | None
    colony: Mapping[str, float] | None


@dataclass(frozen=True, kw_only=True)
class SearchSettings:
    """The search options of `netroute.solve`, checked. See there for what each means."""

    method: str = "macs"
    objective: str = "vehicles"
    balance: bool = False
    risk: float = 0.0
    service_level: float | None = None
    perturb: float | tuple[float, float] | None = None
    scenarios: int | None = None
    time_limit: float | None = None
    iterations: int | None = None
    seed: int = 0
    threads: int | None = None
    colony: dict[str, int | float] | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, METHODS)
        check_choice("objective", self.objective, OBJECTIVES)
        check_count("seed", self.seed, least=0)
        if self.balance not in (True, False):
            raise InputError(f"balance must be True or False, not {self.balance!r}.")
        if self.time_limit is not None and self.iterations is not None:
            raise InputError("Give a time limit or a number of iterations, not both.")
        if self.time_limit is not None:
            check_positive("The time limit", self.time_limit)
        if self.iterations is not None:
            check_count("iterations", self.iterations)
        if self.threads is not None:
            check_count("threads", self.threads)
        self._check_risks()
        if self.colony is not None:
            object.__setattr__(self, "colony", _checked_colony(self.colony, self.method))

    def _check_risks(self) -> None:
        """Raise InputError for a bad `risk`, `service_level`, `perturb` or `scenarios`."""
        if not _is_finite_non_negative(self.risk):
            raise InputError(f"risk must be a number of at least 0, not {self.risk!r}.")
        level, (lowest, highest) = self.service_level, _SERVICE_LEVELS
        if level is not None and not (
            _is_finite_non_negative(level) and lowest <= level <= highest
        ):
            raise InputError(
                f"The service level must be from {lowest} to {highest}, not {level!r}."
            )
        if self.delay is not None and not (
            len(self.delay) == 2 and all(map(_is_finite_non_negative, self.delay))
        ):
            raise InputError(
                f"perturb must be minutes, or their mean and deviation, not {self.perturb!r}."
            )
        if self.scenarios is not None:
            check_count("scenarios", self.scenarios)
            if self.perturb is None or self.scenarios > _MOST_SCENARIOS:
                raise InputError(f"scenarios needs perturb, and may be up to {_MOST_SCENARIOS:,}.")

    def for_stops(self, stops: int) -> Self:
        """Return a copy whose time limit, if none was given, suits a day with so many stops."""
        if self.time_limit or self.iterations:
            return self
        return replace(self, time_limit=max(DEFAULT_TIME_LIMIT_S, round(_SECONDS_PER_STOP * stops)))

    def shortened(self, share: float) -> Self:
        """Return a copy for a share of the search."""
        if self.iterations:
            return replace(self, iterations=max(round(share * self.iterations), 1))
        return replace(self, time_limit=share * self.seconds)

    def with_defaults(self) -> Self:
        """Return a copy with the thread count and time limit filled in, to record in a plan."""
        seconds = None if self.iterations else self.seconds
        return replace(self, threads=self.thread_count, time_limit=seconds)

    @property
    def delay(self) -> tuple[float, float] | None:
        """The mean and standard deviation of a scenario's delay in minutes, if there is one."""
        if isinstance(self.perturb, list | tuple) or self.perturb is None:
            return self.perturb
        return self.perturb, 0.0

    @property
    def colony_parameters(self) -> ColonyParameters:
        return ColonyParameters(**cast(dict[str, Any], self.colony or {}))

    @property
    def scenario_count(self) -> int:
        """The number of delay scenarios, or its default."""
        return self.scenarios or _DEFAULT_SCENARIOS

    @property
    def seconds(self) -> float:
        """The time limit, or its default."""
        return self.time_limit or DEFAULT_TIME_LIMIT_S

    @property
    def thread_count(self) -> int:
        """The number of threads, or its default."""
        # A count of iterations promises the same plan on every machine, however many cores it has.
        return self.threads or (2 if self.iterations else min(2, os.cpu_count() or 1))


def read_search_settings(
    options: Mapping[str, Any], default_objective: str = "workday"
) -> SearchSettings:
    """Make settings from keyword options. Raise InputError for an unknown or invalid one."""
    for name in options.keys() - SearchOptions.__annotations__.keys():
        guess = closest(name, SearchOptions.__annotations__)
        raise InputError(
            f"{name!r} is not an option.{f' Did you mean {guess!r}?' if guess else ''}"
        )
    if options.get("objective") is None:
        can_do_all = options.get("method", "macs") in WORKDAY_METHODS
        options = {**options, "objective": default_objective if can_do_all else "vehicles"}
    return SearchSettings(**options)


def _checked_colony(colony: Any, method: str) -> dict[str, int | float]:
    if not isinstance(colony, Mapping):
        raise InputError(f'colony must be a dict such as {{"q0": 0.8}}, not {colony!r}.')
    if colony and not method.startswith("macs"):
        raise InputError(f"colony is for the methods macs and macs-classic, not for {method}.")
    for name, value in colony.items():
        check_choice("Each key of colony", name, ColonyParameters._fields)
        if name in ("ants", "neighbours"):
            check_count(f"The colony's {name}", value)
        elif not (_is_finite_non_negative(value) and value <= 1):
            raise InputError(f"The colony's {name} must be from 0 to 1, not {value!r}.")
    return {name: type(getattr(ColonyParameters(), name))(own) for name, own in colony.items()}


def _is_finite_non_negative(value: object) -> bool:
    """Tell whether the value is a finite real number of at least 0."""
    return isinstance(value, numbers.Real) and 0 <= float(value) < math.inf
