"""The arc table: the travel-time functions and attributes of all arcs, for one kind of vehicle."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any, Self

import numpy as np

from netroute.arcs.compact import CompactFunctions, evaluate_compact, expand
from netroute.arcs.periods import period_of
from netroute.arcs.placement import Placement
from netroute.arcs.router import Router
from netroute.common.arrays import Floats, Ints, Records
from netroute.common.clock import DAY, Window
from netroute.common.errors import InputError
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

_SHORT_WAIT_S = 120.0  # In a mean, a time over twice the arc's least plus this counts as waiting.

MAX_STOPS = 5000  # An arc takes about 240 bytes, so a table of this many stops takes 6 GB.


@dataclass
class ArcTable:
    """The arcs between every two stops, for one kind of vehicle."""

    functions: TimeFunctions | CompactFunctions  # Travel by leaving time, by `arc_index`.
    period_starts: Floats  # Seconds from midnight. The attributes differ by period.
    attributes: Records  # [from, to, period], with the fields of `ATTRIBUTE_FIELDS`.
    shape: Floats  # [slot, citywide or local]: the slot's deviation over its period's mean one.
    quantiles: Floats  # The citywide delay at each of `PROBABILITIES`, in standard deviations.
    placement: Placement | None = None  # None if the arcs came from matrices.

    @property
    def size(self) -> int:
        """The number of stops, depots included."""
        return len(self.attributes)

    @property
    def for_search(self) -> TimeFunctions | ScaledFunctions:
        """The travel times as the solver takes them."""
        if isinstance(self.functions, TimeFunctions):
            return self.functions
        return self.select(np.arange(self.size**2))

    @property
    def is_constant(self) -> bool:
        """Whether no travel time depends on the leaving time."""
        return bool(self.functions.offsets[-1] == len(self.functions.offsets) - 1)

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
        """Whether the router would give other times, as the traffic model has changed since."""
        return self.placement is not None and self.placement.is_outdated

    @property
    def has_deviations(self) -> bool:
        """Whether the travel times have standard deviations. Matrices may come without."""
        return not np.isnan(self.attributes.citywide_sd[0, 0, 0])

    def periods_at(self, times: Floats) -> Ints:
        """Return the number of the period in which each time lies."""
        return np.searchsorted(self.period_starts, times % DAY, side="right") - 1

    def shape_at(self, times: Floats) -> Floats:
        """Return the factors on the citywide and the local deviation at each time."""
        return np.asarray(self.shape[(times % DAY // SLOT_S).astype(int)])

    def deviations(self, time: float, where: Any = ...) -> tuple[Floats, Floats]:
        """Return the citywide and the local standard deviations of the arcs at a leaving time.

        `where` is an index [from, to] that selects arcs. The default is all arcs.
        """
        period, shape = period_of(time, self.period_starts), self.shape_at(np.array(time))
        citywide_sd, local_sd = self.period_deviations(where)
        return citywide_sd[..., period] * shape[0], local_sd[..., period] * shape[1]

    def period_deviations(self, where: Any) -> tuple[Floats, Floats]:
        """Return the mean citywide and local deviations of some arcs, by period."""
        return self.attributes["citywide_sd"][where], self.attributes["local_sd"][where]

    def distances(self, where: Any) -> Floats:
        """Return the lengths of some arcs' paths, with an axis for the period."""
        return np.asarray(self.attributes["distance"][where])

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

    def travel_time(self, origin: int, target: int, time: float) -> float:
        """Return the seconds from one stop to another at a leaving time."""
        return float(self.travel_times(np.array([arc_index(self.size, origin, target)]), time)[0])

    def matrix_at(self, time: float) -> Floats:
        """Return the travel time from each stop to each at a leaving time."""
        arcs = all_arcs(self.size)
        return self.travel_times(arcs.ravel(), time).reshape(arcs.shape)

    def travel_times(self, arcs: Ints, time: float) -> Floats:
        """Return the travel times of the arcs with these `arc_index` numbers at a leaving time."""
        travel = np.empty(len(arcs))
        if isinstance(self.functions, TimeFunctions):
            evaluate_functions(self.functions, arcs, float(time % DAY), travel)
        else:
            evaluate_compact(self.functions, arcs, float(time % DAY), travel)
        return travel

    def least_time(self, origin: int, target: int) -> float:
        """Return an arc's shortest travel time over the whole day."""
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
