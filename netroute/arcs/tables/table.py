"""The arc table: the travel times, lengths and deviations of all arcs, for one kind of vehicle."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from functools import reduce
from typing import Any, Self

import numpy as np

from netroute.arcs.placement import Placement
from netroute.arcs.tables.compact import CompactFunctions, evaluate_compact, expand
from netroute.arcs.tables.switches import NO_SWITCHES, paths_at
from netroute.common.arrays import Floats, Ints, Records
from netroute.common.clock import DAY, Window
from netroute.common.errors import InputError
from netroute.routing.periods import period_of, periods_of
from netroute.routing.router import Router
from netroute.timefunctions import (
    ScaledFunctions,
    TimeFunctions,
    all_arcs,
    arc_index,
    constant_functions,
    evaluate_functions,
    select_functions,
)
from netroute.traffic.demand import SLOT_S

# What is kept about each of an arc's paths. It is not padded, as no kernel reads it.
ATTRIBUTES = np.dtype(
    [
        ("distance", np.float32),  # Metres.
        ("citywide_sd", np.float32),  # The travel time's standard deviation that the city shares.
        ("local_sd", np.float32),  # The same for the rest, which is independent between legs.
        ("proof", np.uint8),  # `UNEXAMINED`, `EXAMINED` or `PROVEN`.
    ]
)
MAX_STOPS = 5000  # An arc takes about 240 bytes, so a table of this many stops takes 6 GB.
_SHORT_WAIT_S = 120.0  # In a mean, a time over twice the arc's least plus this counts as waiting.


@dataclass(kw_only=True)
class ArcTable(ABC):
    """The arcs between every two stops, for one kind of vehicle: a `WholeTable` or a `ScaledTable`.

    An arc has a path for each period, and perhaps further ones. `where` is an index [from, to] that
    selects arcs.
    """

    period_starts: Floats  # Seconds from midnight.
    shape: Floats  # [slot, citywide or local]: the factor on a path's deviations.
    quantiles: Floats  # The citywide delay at each of `PROBABILITIES`, in standard deviations.
    placement: Placement | None = None  # None if the arcs came from matrices.

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of stops, depots included."""

    @property
    @abstractmethod
    def for_search(self) -> TimeFunctions | ScaledFunctions:
        """The travel times as the solver takes them."""

    @property
    @abstractmethod
    def is_constant(self) -> bool:
        """Whether no travel time depends on the leaving time."""

    @abstractmethod
    def travel_times(self, arcs: Ints, time: float) -> Floats:
        """Return the travel times of the arcs with these `arc_index` numbers at a leaving time."""

    @abstractmethod
    def least_time(self, origin: int, target: int) -> float:
        """Return an arc's shortest travel time over the whole day."""

    @abstractmethod
    def distances(self, where: Any) -> Floats:
        """Return the lengths of some arcs, with a last axis for their paths."""

    @abstractmethod
    def path_deviations(self, where: Any) -> tuple[Floats, Floats]:
        """Return some arcs' citywide and local deviations, with a last axis for their paths."""

    @abstractmethod
    def with_mean_times(self, times: Floats, ids: list[str]) -> Self:
        """Return a table in which each arc always takes its mean time over the leaving times."""

    @abstractmethod
    def frozen_at(self, time: float) -> Self:
        """Return a table that keeps the travel times of one leaving time all day."""

    def on_path_at(self, by_path: Any, time: float, where: Any) -> Any:
        """Select from values with a last axis for the paths those that are driven at a time."""
        return by_path[..., period_of(time, self.period_starts)]

    @property
    def unreachable(self) -> dict[str, str]:
        """The reason why the vehicle cannot get to a stop, by stop id."""
        return self.placement.unreachable if self.placement else {}

    @property
    def closed(self) -> dict[str, list[Window]]:
        """The daily hours in which the vehicle may not be at a stop, by stop id."""
        return self.placement.closed if self.placement else {}

    @property
    def router(self) -> Router | None:
        """The router that finds the arcs' paths, or None if there is no road network."""
        return self.placement.router if self.placement else None

    @property
    def is_outdated(self) -> bool:
        """Whether the router would give other times, as the model or the router has changed."""
        return bool(
            self.placement and self.router and not self.placement.is_made_by(self.router.model)
        )

    @property
    def has_deviations(self) -> bool:
        """Whether the travel times have standard deviations. Matrices may come without."""
        return not np.isnan(self.path_deviations((0, 0))[0][0])

    def periods_at(self, times: Floats) -> Ints:
        """Return the number of the period in which each time lies."""
        return periods_of(times, self.period_starts)

    def shape_at(self, times: Floats) -> Floats:
        """Return the factors on the citywide and the local deviation at each time."""
        return np.asarray(self.shape[(times % DAY // SLOT_S).astype(int)])

    def deviations(self, time: float, where: Any = ...) -> tuple[Floats, Floats]:
        """Return the citywide and the local standard deviations of arcs at a leaving time."""
        citywide, local = self.shape[int(time % DAY // SLOT_S)]
        citywide_sd, local_sd = (
            self.on_path_at(sd, time, where) for sd in self.path_deviations(where)
        )
        return citywide_sd * citywide, local_sd * local

    def distances_at(self, time: float, where: Any = ...) -> Floats:
        """Return the lengths of arcs at a leaving time."""
        return np.asarray(self.on_path_at(self.distances(where), time, where), float)

    def travel_time(self, origin: int, target: int, time: float) -> float:
        """Return the seconds from one stop to another at a leaving time."""
        return float(self.travel_times(np.array([arc_index(self.size, origin, target)]), time)[0])

    def matrix_at(self, time: float) -> Floats:
        """Return the travel time from each stop to each at a leaving time."""
        arcs = all_arcs(self.size)
        return self.travel_times(arcs.ravel(), time).reshape(arcs.shape)


@dataclass(kw_only=True)
class WholeTable(ArcTable):
    """A table with a function of its own for each arc."""

    functions: TimeFunctions | CompactFunctions  # Travel by leaving time, by `arc_index`.
    attributes: Records  # [from, to, path], of `ATTRIBUTES`.
    switches: Ints = field(default_factory=lambda: NO_SWITCHES)
    hours: Window = (0, DAY)  # The arcs hold in the periods that overlap these.

    @property
    def size(self) -> int:
        return len(self.attributes)

    @property
    def for_search(self) -> TimeFunctions:
        if isinstance(self.functions, TimeFunctions):
            return self.functions
        return self.select(np.arange(self.size**2))

    @property
    def is_constant(self) -> bool:
        return bool(self.functions.offsets[-1] == len(self.functions.offsets) - 1)

    def path_deviations(self, where: Any) -> tuple[Floats, Floats]:
        attributes = np.asarray(self.attributes)[where]
        return attributes["citywide_sd"], attributes["local_sd"]

    def distances(self, where: Any) -> Floats:
        return np.asarray(np.asarray(self.attributes)["distance"][where])

    def paths_at(self, time: float, where: Any) -> Ints:
        """Return the number of the path that some arcs take at a leaving time."""
        if not (isinstance(where, tuple) and not any(isinstance(own, slice) for own in where)):
            axes = np.indices((self.size, self.size), sparse=True)
            where = [np.broadcast_to(axis, (self.size, self.size))[where] for axis in axes]
        arcs = np.asarray(arc_index(self.size, *where))
        return paths_at(self.switches, arcs, time, period_of(time, self.period_starts))

    def on_path_at(self, by_path: Any, time: float, where: Any) -> Any:
        if not len(self.switches):
            return super().on_path_at(by_path, time, where)
        return np.take_along_axis(by_path, self.paths_at(time, where)[..., None], -1)[..., 0]

    def with_mean_times(self, times: Floats, ids: list[str]) -> Self:
        """Return a table in which each arc always takes its mean time over the leaving times.

        Waiting for a stop's road or zone to open is not travel. So for a stop with closed hours,
        the mean leaves out travel times that are mostly waiting.
        """
        has_closed_hours = np.array([bool(self.closed.get(name)) for name in ids])
        least = reduce(np.minimum, map(self.matrix_at, times))
        longest_counted = np.where(
            has_closed_hours[:, None] | has_closed_hours, 2 * least + _SHORT_WAIT_S, np.inf
        )
        total, count = np.zeros((2, *least.shape))
        for travel in map(self.matrix_at, times):
            total += np.where(travel <= longest_counted, travel, 0)
            count += travel <= longest_counted
        return replace(self, functions=constant_functions(total / count))

    def frozen_at(self, time: float) -> Self:
        return replace(self, functions=constant_functions(self.matrix_at(time)))

    def travel_times(self, arcs: Ints, time: float) -> Floats:
        travel = np.empty(len(arcs))
        if isinstance(self.functions, TimeFunctions):
            evaluate_functions(self.functions, arcs, float(time % DAY), travel)
        else:
            evaluate_compact(self.functions, arcs, float(time % DAY), travel)
        return travel

    def least_time(self, origin: int, target: int) -> float:
        return float(
            self.select(np.array([arc_index(self.size, origin, target)])).points[:, 1].min()
        )

    def select(self, arcs: Ints) -> TimeFunctions:
        """Return the functions of the arcs with these `arc_index` numbers."""
        if isinstance(self.functions, TimeFunctions):
            return select_functions(self.functions, arcs)
        return expand(self.functions, arcs)


def check_stop_count(stops: int, limit: int = MAX_STOPS) -> None:
    """Refuse more stops than the limit."""
    if stops > limit:
        raise InputError(
            f"There are {stops:,} stops, and netroute takes at most {limit:,}. "
            "Split them by district or by day."
        )
