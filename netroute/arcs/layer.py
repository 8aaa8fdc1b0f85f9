"""The arcs of one kind of vehicle."""

from dataclasses import dataclass

import numpy as np

from netroute.arcs.functions import Functions, evaluate
from netroute.arcs.placement import Placement
from netroute.arcs.router import Router
from netroute.common.arrays import Floats, Ints, Records
from netroute.common.clock import DAY
from netroute.inputs.windows import Window


@dataclass
class Layer:
    functions: Functions  # That from stop i to stop j is number i * stops + j.
    period_starts: Floats
    facts: Records  # [from, to, period]
    placement: Placement | None = None  # Unless they came from matrices.

    @property
    def unreachable(self) -> dict[str, str]:
        return self.placement.unreachable if self.placement else {}

    @property
    def closed(self) -> dict[str, list[Window]]:
        return self.placement.closed if self.placement else {}

    @property
    def router(self) -> Router | None:
        return self.placement.router if self.placement else None

    def travel_time(self, origin: int, target: int, time: float) -> float:
        return float(self.travel_times(np.array([origin * len(self.facts) + target]), time)[0])

    def travel_times(self, arcs: Ints, time: float) -> Floats:
        travel = np.empty(len(arcs))
        evaluate(self.functions, arcs, float(time % DAY), travel)
        return travel

    def least_time(self, origin: int, target: int) -> float:
        arc = origin * len(self.facts) + target
        return float(self.functions.points[slice(*self.functions.offsets[arc : arc + 2]), 1].min())
