"""How one kind of vehicle gets from stop to stop: on the roads, or by stored times."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

from netroute.arcs.periods import period_of
from netroute.arcs.placement import Placement
from netroute.arcs.router import Router, Trip
from netroute.arcs.table import Layer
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

    def travel(self, origin: str, target: str, ready: float) -> tuple[Trip, Leg] | None:
        """None if there is no way."""
        ends = self._numbers[origin], self._numbers[target]
        trip = self._trip(*ends, ready)
        if trip.arrival == math.inf:
            return None
        shared, local = (
            None if math.isnan(sd) else round(sd, 2) for sd in self._deviations(*ends, trip)
        )
        return trip, replace(self._leg(*ends, trip), shared_sd_s=shared, local_sd_s=local)

    @abstractmethod
    def _trip(self, origin: int, target: int, ready: float) -> Trip: ...

    @abstractmethod
    def _leg(self, origin: int, target: int, trip: Trip) -> Leg: ...

    @abstractmethod
    def _deviations(self, origin: int, target: int, trip: Trip) -> tuple[float, float]: ...


class RoadLegs(Legs):
    def __init__(self, ids: list[str], placement: Placement | None, router: Router) -> None:
        super().__init__(ids, placement, router.speeds.quantiles)
        self._router, self.speeds = router, router.speeds
        self._drawn: dict[tuple[int, int, int], Leg] = {}

    def pieces(self, origin: str, target: str, departure: float) -> Records:
        """The stretches of road of the leg that leaves then, to a hundredth of a second."""
        ends = self._numbers[origin], self._numbers[target]
        period = self._trip(*ends, departure - _ROUNDING_S).period
        return self._router.pieces_of(self._router.path(*ends, period).path)

    def _trip(self, origin: int, target: int, ready: float) -> Trip:
        return self._router.drive(origin, target, ready)

    def _deviations(self, origin: int, target: int, trip: Trip) -> tuple[float, float]:
        return self._router.deviations_of(self._router.path(origin, target, trip.period).path, trip)

    def _leg(self, origin: int, target: int, trip: Trip) -> Leg:
        key, router = (origin, target, trip.period), self._router
        if key not in self._drawn:
            path, regret, bound, _ = router.path(*key)
            proven = bool(bound >= regret) if router.is_robust else None
            measured = round(router.measured_length_of(path), 1) or None
            line = router.geometry_of(path).tolist()
            self._drawn[key] = Leg(
                round(router.length_of(path), 1), line, proven, measured_m=measured
            )
        progress = router.progress_of(router.path(*key).path, trip)
        return replace(self._drawn[key], progress=progress.round(1).tolist())


class StoredLegs(Legs):
    def __init__(self, ids: list[str], layer: Layer) -> None:
        super().__init__(ids, layer.placement, layer.quantiles)
        self._layer = layer

    def _trip(self, origin: int, target: int, ready: float) -> Trip:
        arrival = ready + self._layer.travel_time(origin, target, ready)
        return Trip(ready, arrival, period_of(ready, self._layer.period_starts))

    def _deviations(self, origin: int, target: int, trip: Trip) -> tuple[float, float]:
        shared, local = self._layer.deviations(trip.departure, (origin, target))
        return float(shared), float(local)

    def _leg(self, origin: int, target: int, trip: Trip) -> Leg:
        metres = float(self._layer.facts.distance[origin, target, trip.period])
        return Leg(round(metres, 1) if math.isfinite(metres) else None)


def legs_of(ids: list[str], layer: Layer) -> Legs:
    return RoadLegs(ids, layer.placement, layer.router) if layer.router else StoredLegs(ids, layer)
