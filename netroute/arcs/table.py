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
from netroute.timefunctions import SWITCH_S, Functions, all_arcs, arc_index, evaluate, fold, joined
from netroute.traffic.days import excess_at
from netroute.traffic.demand import SLOT_S

_SHORT_WAIT_S = 120.0


_SAMPLE_S = 300.0
_ARCS_AT_ONCE = 5000
_FOLD_TOLERANCES = (0.0025, 1.0)


MAX_STOPS = 5000


@dataclass
class Layer:
    functions: Functions  # Numbered by `arc_index`.
    period_starts: Floats
    facts: Records  # [from, to, period]
    shape: Floats  # [slot, shared or local]: a deviation then, relative to its period's.
    quantiles: Floats  # Of the shared part, in deviations.
    placement: Placement | None = None  # Unless they came from matrices.

    @property
    def size(self) -> int:
        """The number of stops, depots included."""
        return len(self.facts)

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
        return not np.isnan(self.facts.shared[0, 0, 0])

    def periods_at(self, times: Floats) -> Ints:
        return np.searchsorted(self.period_starts, times % DAY, side="right") - 1

    def shape_at(self, times: Floats) -> Floats:
        return np.asarray(self.shape[(times % DAY // SLOT_S).astype(int)])

    def deviations(self, time: float, where: Any = ...) -> tuple[Floats, Floats]:
        """The shared and the local ones, of all arcs or of those at an index [from, to]."""
        facts, shape = (
            self.facts[:, :, period_of(time, self.period_starts)][where],
            self.shape_at(np.array(time)),
        )
        return facts.shared * shape[0], facts.local * shape[1]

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
        evaluate(self.functions, arcs, float(time % DAY), travel)
        return travel

    def least_time(self, origin: int, target: int) -> float:
        arc = arc_index(self.size, origin, target)
        return float(self.functions.points[slice(*self.functions.offsets[arc : arc + 2]), 1].min())


def slower_layer(layer: Layer, probability: float) -> Layer:
    """Each arc as long as it is on that share of days at most.

    Most of the deviation is shared, so a route of such arcs is about as rare a day as each of them.
    """
    switches = np.append(layer.period_starts, (layer.period_starts - SWITCH_S) % DAY)
    times = np.union1d(np.arange(0, DAY, _SAMPLE_S), switches)
    periods, shape = layer.periods_at(times), layer.shape_at(times)
    stops, parts = np.arange(layer.size), []
    for origins in np.array_split(stops, min(layer.size, 1 + layer.size**2 // _ARCS_AT_ONCE)):
        arcs = arc_index(layer.size, origins[:, None], stops).ravel()
        facts = layer.facts[origins].reshape(len(arcs), -1)
        travel = np.column_stack([layer.travel_times(arcs, time) for time in times])
        shared, local = (facts[name][:, periods] for name in ("shared", "local"))
        excess = excess_at(probability, layer.quantiles, shared * shape[:, 0], local * shape[:, 1])
        parts.append(fold(times, travel + np.maximum(excess, 0), *_FOLD_TOLERANCES))
    return replace(layer, functions=joined(parts))


def check_stop_count(stops: int) -> None:
    if stops > MAX_STOPS:
        raise InputError(
            f"There are {stops:,} stops, and netroute takes at most {MAX_STOPS:,}. "
            "Split them by district or by day."
        )
