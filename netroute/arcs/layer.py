"""The arcs of one kind of vehicle."""

from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from netroute.arcs.periods import period_of
from netroute.arcs.placement import Placement
from netroute.arcs.router import Router
from netroute.common.arrays import Floats, Ints, Records
from netroute.common.clock import DAY, Window
from netroute.timefunctions import Functions, evaluate
from netroute.traffic.demand import SLOT_S

_SHORT_WAIT_S = 120.0


@dataclass
class Layer:
    functions: Functions  # That from stop i to stop j is number i * stops + j.
    period_starts: Floats
    facts: Records  # [from, to, period]
    shape: Floats  # [slot, shared or local]: a deviation then, relative to its period's.
    quantiles: Floats  # Of the shared part, in deviations.
    placement: Placement | None = None  # Unless they came from matrices.
    recomputed: int = 0  # How many of the arcs an update had to compute.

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
        arcs = np.arange(len(ids) ** 2)
        least = reduce(np.minimum, (self.travel_times(arcs, time) for time in times))
        most = np.where((closes[:, None] | closes).ravel(), 2 * least + _SHORT_WAIT_S, np.inf)
        total, count = np.zeros((2, len(arcs)))
        for travel in (self.travel_times(arcs, time) for time in times):
            total += np.where(travel <= most, travel, 0)
            count += travel <= most
        return np.asarray(total / count)

    def travel_time(self, origin: int, target: int, time: float) -> float:
        return float(self.travel_times(np.array([origin * len(self.facts) + target]), time)[0])

    def travel_times(self, arcs: Ints, time: float) -> Floats:
        travel = np.empty(len(arcs))
        evaluate(self.functions, arcs, float(time % DAY), travel)
        return travel

    def least_time(self, origin: int, target: int) -> float:
        arc = origin * len(self.facts) + target
        return float(self.functions.points[slice(*self.functions.offsets[arc : arc + 2]), 1].min())
