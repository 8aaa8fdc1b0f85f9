"""The arcs of one kind of vehicle."""

from dataclasses import dataclass, replace
from functools import reduce
from typing import Any

import numpy as np

from netroute.arcs.periods import period_of
from netroute.arcs.placement import Placement
from netroute.arcs.router import Router
from netroute.common.arrays import Floats, Ints, Records
from netroute.common.clock import DAY, Window
from netroute.common.errors import InputError
from netroute.timefunctions import (
    SWITCH_S,
    TimeFunctions,
    all_arcs,
    arc_index,
    concatenate,
    evaluate_functions,
    fold,
)
from netroute.traffic.days import excess_at
from netroute.traffic.demand import SLOT_S

_SHORT_WAIT_S = 120.0


_SAMPLE_S = 300.0
_ARCS_AT_ONCE = 5000
_FOLD_TOLERANCES = (0.0025, 1.0)


MAX_STOPS = 5000


@dataclass
class ArcTable:
    functions: TimeFunctions  # Numbered by `arc_index`.
    period_starts: Floats
    attributes: Records  # [from, to, period]
    shape: Floats  # [slot, shared or local]: a deviation then, relative to its period's.
    quantiles: Floats  # Of the shared part, in deviations.
    placement: Placement | None = None  # Unless they came from matrices.

    @property
    def size(self) -> int:
        """The number of stops, depots included."""
        return len(self.attributes)

    @property
    def unreachable(self) -> dict[str, str]:
        return self.placement.unreachable if self.placement else {}

    @property
    def closed(self) -> dict[str, list[Window]]:
        return self.placement.closed if self.placement else {}

    @property
    def router(self) -> Router | None:
        return self.placement.router if self.placement else None

    @property
    def has_deviations(self) -> bool:
        return not np.isnan(self.attributes.citywide_sd[0, 0, 0])

    def periods_at(self, times: Floats) -> Ints:
        return np.searchsorted(self.period_starts, times % DAY, side="right") - 1

    def shape_at(self, times: Floats) -> Floats:
        return np.asarray(self.shape[(times % DAY // SLOT_S).astype(int)])

    def deviations(self, time: float, where: Any = ...) -> tuple[Floats, Floats]:
        """The shared and the local ones, of all arcs or of those at an index [from, to]."""
        attributes, shape = (
            self.attributes[:, :, period_of(time, self.period_starts)][where],
            self.shape_at(np.array(time)),
        )
        return attributes.citywide_sd * shape[0], attributes.local_sd * shape[1]

    def mean_times(self, times: Floats, ids: list[str]) -> Floats:
        """Waiting for a place to open is no travel, so times that are mostly that do not count."""
        closes = np.array([bool(self.closed.get(name)) for name in ids])
        least = reduce(np.minimum, map(self.matrix_at, times))
        most = np.where(closes[:, None] | closes, 2 * least + _SHORT_WAIT_S, np.inf)
        total, count = np.zeros((2, *least.shape))
        for travel in map(self.matrix_at, times):
            total += np.where(travel <= most, travel, 0)
            count += travel <= most
        return np.asarray(total / count)

    def travel_time(self, origin: int, target: int, time: float) -> float:
        return float(self.travel_times(np.array([arc_index(self.size, origin, target)]), time)[0])

    def matrix_at(self, time: float) -> Floats:
        """The travel time from each stop to each, leaving at this time."""
        arcs = all_arcs(self.size)
        return self.travel_times(arcs.ravel(), time).reshape(arcs.shape)

    def travel_times(self, arcs: Ints, time: float) -> Floats:
        travel = np.empty(len(arcs))
        evaluate_functions(self.functions, arcs, float(time % DAY), travel)
        return travel

    def least_time(self, origin: int, target: int) -> float:
        arc = arc_index(self.size, origin, target)
        return float(self.functions.points[slice(*self.functions.offsets[arc : arc + 2]), 1].min())


def slow_to_quantile(arc_table: ArcTable, probability: float) -> ArcTable:
    """Each arc as long as it is on that share of days at most.

    Most of the deviation is shared, so a route of such arcs is about as rare a day as each of them.
    """
    switches = np.append(arc_table.period_starts, (arc_table.period_starts - SWITCH_S) % DAY)
    times = np.union1d(np.arange(0, DAY, _SAMPLE_S), switches)
    periods, shape = arc_table.periods_at(times), arc_table.shape_at(times)
    stops, parts = np.arange(arc_table.size), []
    for origins in np.array_split(
        stops, min(arc_table.size, 1 + arc_table.size**2 // _ARCS_AT_ONCE)
    ):
        arcs = arc_index(arc_table.size, origins[:, None], stops).ravel()
        attributes = arc_table.attributes[origins].reshape(len(arcs), -1)
        travel = np.column_stack([arc_table.travel_times(arcs, time) for time in times])
        citywide_sd, local_sd = (
            attributes[name][:, periods] for name in ("citywide_sd", "local_sd")
        )
        excess = excess_at(
            probability, arc_table.quantiles, citywide_sd * shape[:, 0], local_sd * shape[:, 1]
        )
        parts.append(fold(times, travel + np.maximum(excess, 0), *_FOLD_TOLERANCES))
    return replace(arc_table, functions=concatenate(parts))


def check_stop_count(stops: int) -> None:
    if stops > MAX_STOPS:
        raise InputError(
            f"There are {stops:,} stops, and netroute takes at most {MAX_STOPS:,}. "
            "Split them by district or by day."
        )
