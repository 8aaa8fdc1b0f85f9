"""How one kind of vehicle gets from stop to stop: on the roads, or by stored times."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

from netroute.arcs.periods import period_of
from netroute.arcs.placement import Placement
from netroute.arcs.router import Router, Traversal
from netroute.arcs.table import ArcTable
from netroute.common.arrays import Floats, Records
from netroute.planning.records import Leg

_ROUNDING_S = 0.005


class Legs(ABC):
    def __init__(self, ids: list[str], placement: Placement | None, quantiles: Floats) -> None:
        self.quantiles = quantiles
        self._numbers, self._placement = {name: k for k, name in enumerate(ids)}, placement
        self.unreachable = placement.unreachable if placement else {}
        self.closed = placement.closed if placement else {}

    def snap_m(self, name: str) -> float | None:
        if self._placement is None:
            return None
        return round(float(self._placement.snaps.gap[self._numbers[name]]), 1)

    def travel(self, origin: str, target: str, ready: float) -> tuple[Traversal, Leg] | None:
        """None if there is no way."""
        ends = self._numbers[origin], self._numbers[target]
        traversal = self._traverse(*ends, ready)
        if traversal.arrival == math.inf:
            return None
        citywide_sd, local_sd = (
            None if math.isnan(sd) else round(sd, 2) for sd in self._deviations(*ends, traversal)
        )
        return traversal, replace(
            self._leg(*ends, traversal), citywide_sd_s=citywide_sd, local_sd_s=local_sd
        )

    @abstractmethod
    def _traverse(self, origin: int, target: int, ready: float) -> Traversal: ...

    @abstractmethod
    def _leg(self, origin: int, target: int, traversal: Traversal) -> Leg: ...

    @abstractmethod
    def _deviations(
        self, origin: int, target: int, traversal: Traversal
    ) -> tuple[float, float]: ...


class RoadLegs(Legs):
    def __init__(self, ids: list[str], placement: Placement | None, router: Router) -> None:
        super().__init__(ids, placement, router.speeds.quantiles)
        self._router, self.speeds = router, router.speeds
        self._drawn: dict[tuple[int, int, int], Leg] = {}

    def pieces(self, origin: str, target: str, departure: float) -> Records:
        """The stretches of road of the leg that leaves then, to a hundredth of a second."""
        ends = self._numbers[origin], self._numbers[target]
        period = self._traverse(*ends, departure - _ROUNDING_S).period
        return self._router.pieces_of(self._router.path(*ends, period).path)

    def _traverse(self, origin: int, target: int, ready: float) -> Traversal:
        return self._router.drive(origin, target, ready)

    def _deviations(self, origin: int, target: int, traversal: Traversal) -> tuple[float, float]:
        return self._router.deviations_of(
            self._router.path(origin, target, traversal.period).path, traversal
        )

    def _leg(self, origin: int, target: int, traversal: Traversal) -> Leg:
        key, router = (origin, target, traversal.period), self._router
        if key not in self._drawn:
            path, regret, bound, _ = router.path(*key)
            proven = bool(bound >= regret) if router.is_robust else None
            measured = round(router.measured_length_of(path), 1) or None
            line = router.geometry_of(path).tolist()
            self._drawn[key] = Leg(
                round(router.length_of(path), 1), line, proven, measured_m=measured
            )
        progress = router.progress_of(router.path(*key).path, traversal)
        return replace(self._drawn[key], progress=progress.round(1).tolist())


class StoredLegs(Legs):
    def __init__(self, ids: list[str], arc_table: ArcTable) -> None:
        super().__init__(ids, arc_table.placement, arc_table.quantiles)
        self._arc_table = arc_table

    def _traverse(self, origin: int, target: int, ready: float) -> Traversal:
        arrival = ready + self._arc_table.travel_time(origin, target, ready)
        return Traversal(ready, arrival, period_of(ready, self._arc_table.period_starts))

    def _deviations(self, origin: int, target: int, traversal: Traversal) -> tuple[float, float]:
        citywide_sd, local_sd = self._arc_table.deviations(traversal.departure, (origin, target))
        return float(citywide_sd), float(local_sd)

    def _leg(self, origin: int, target: int, traversal: Traversal) -> Leg:
        metres = float(self._arc_table.attributes.distance[origin, target, traversal.period])
        return Leg(round(metres, 1) if math.isfinite(metres) else None)


def legs_of(ids: list[str], arc_table: ArcTable) -> Legs:
    return (
        RoadLegs(ids, arc_table.placement, arc_table.router)
        if arc_table.router
        else StoredLegs(ids, arc_table)
    )
