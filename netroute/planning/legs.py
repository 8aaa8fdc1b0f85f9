"""How one kind of vehicle gets from stop to stop: on the roads, or by stored times."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace

from netroute.arcs.placement import Placement
from netroute.arcs.tables.table import ArcTable
from netroute.common.arrays import Floats, Records
from netroute.common.clock import ROUNDING_S
from netroute.network.snapping import points_of
from netroute.planning.records import Leg
from netroute.routing.path_facts import (
    deviations_of,
    geometry_of,
    length_of,
    measured_length_of,
    progress_of,
)
from netroute.routing.periods import period_of
from netroute.routing.router import Router, Traversal


class Legs(ABC):
    """The legs that one kind of vehicle can drive between stops and depots.

    Attributes
    ----------
    quantiles
        The citywide delay at each of `days.PROBABILITIES`, in standard deviations.
    unreachable
        The reason for each id that the vehicle cannot reach.
    closed
        By id, the daily hours in which the stop's zone or road is closed.
    """

    def __init__(self, ids: list[str], placement: Placement | None, quantiles: Floats) -> None:
        self.quantiles = quantiles
        self._numbers = {name: k for k, name in enumerate(ids)}
        self._snap_m = (
            dict(zip(ids, placement.snaps.gap.tolist(), strict=True)) if placement else {}
        )
        self.unreachable = placement.unreachable if placement else {}
        self.closed = placement.closed if placement else {}

    def snap_m(self, name: str) -> float | None:
        """Return the distance from a stop's address to the road, or None if that is unknown."""
        return round(self._snap_m[name], 1) if self._snap_m else None

    def travel(self, origin: str, target: str, ready: float) -> tuple[Traversal, Leg] | None:
        """Drive one leg, leaving no earlier than `ready`. Return None if there is no path."""
        ends = self._numbers[origin], self._numbers[target]
        traversal = self._traverse(*ends, ready)
        if traversal.arrival == math.inf:
            return None
        citywide_sd, local_sd = (
            None if math.isnan(sd) else round(sd, 2) for sd in self._deviations(*ends, traversal)
        )
        return traversal, replace(
            self._build_leg(*ends, traversal), citywide_sd_s=citywide_sd, local_sd_s=local_sd
        )

    @abstractmethod
    def _traverse(self, origin: int, target: int, ready: float) -> Traversal:
        """Return the departure, the arrival, and which path is driven."""

    @abstractmethod
    def _build_leg(self, origin: int, target: int, traversal: Traversal) -> Leg:
        """Build the leg's record, without its deviations."""

    @abstractmethod
    def _deviations(self, origin: int, target: int, traversal: Traversal) -> tuple[float, float]:
        """Return the citywide and local deviations of the travel time, NaN if unknown."""


class RoadLegs(Legs):
    """Legs that are driven edge by edge on the roads."""

    def __init__(self, ids: list[str], placement: Placement | None, router: Router) -> None:
        super().__init__(ids, placement, router.model.speeds.quantiles)
        self._router, self.speeds = router, router.model.speeds
        self._leg_cache: dict[tuple[int, int, int], Leg] = {}
        self._ends = points_of(router.snaps)

    def steps(self, origin: str, target: str, departure: float) -> Records:
        """Return the steps of the leg that leaves at a rounded time."""
        ends = self._numbers[origin], self._numbers[target]
        return self._router.path(*ends, self._traverse(*ends, departure - ROUNDING_S).choice).steps

    def _traverse(self, origin: int, target: int, ready: float) -> Traversal:
        return self._router.drive(origin, target, ready)

    def _deviations(self, origin: int, target: int, traversal: Traversal) -> tuple[float, float]:
        steps = self._router.path(origin, target, traversal.choice).steps
        return deviations_of(self._router.model, steps, traversal)

    def _build_leg(self, origin: int, target: int, traversal: Traversal) -> Leg:
        key, router = (origin, target, traversal.choice), self._router
        steps, regret, bound = router.path(*key)
        if steps is None:  # Only on stored times, where today's roads have no path.
            return Leg(None)
        if key not in self._leg_cache:
            line = geometry_of(router.model.roads, steps, self._ends[[origin, target]])
            self._leg_cache[key] = Leg(
                round(length_of(steps), 1),
                line.tolist(),
                proven=bool(bound >= regret) if router.is_robust else None,
                measured_m=round(measured_length_of(self.speeds, steps), 1) or None,
            )
        progress = progress_of(self.speeds, steps, traversal)
        return replace(self._leg_cache[key], progress=progress.round(1).tolist())


class StoredLegs(Legs):
    """Legs whose times are read from an arc table. They have no geometry."""

    def __init__(self, ids: list[str], arc_table: ArcTable) -> None:
        super().__init__(ids, arc_table.placement, arc_table.quantiles)
        self._arc_table = arc_table

    def _traverse(self, origin: int, target: int, ready: float) -> Traversal:
        arrival = ready + self._arc_table.travel_time(origin, target, ready)
        return Traversal(ready, arrival, period_of(ready, self._arc_table.period_starts))

    def _deviations(self, origin: int, target: int, traversal: Traversal) -> tuple[float, float]:
        citywide_sd, local_sd = self._arc_table.deviations(traversal.departure, (origin, target))
        return float(citywide_sd), float(local_sd)

    def _build_leg(self, origin: int, target: int, traversal: Traversal) -> Leg:
        metres = float(self._arc_table.distances_at(traversal.departure, (origin, target)))
        return Leg(round(metres, 1) if math.isfinite(metres) else None)


class TimedLegs(Legs):
    """Other legs with their times and nothing else, for trying many of them."""

    def __init__(self, legs: Legs) -> None:
        self._legs, self._numbers, self._snap_m = legs, legs._numbers, {}
        self.quantiles, self.unreachable, self.closed = (
            legs.quantiles,
            legs.unreachable,
            legs.closed,
        )

    def _traverse(self, origin: int, target: int, ready: float) -> Traversal:
        return self._legs._traverse(origin, target, ready)

    def _deviations(self, origin: int, target: int, traversal: Traversal) -> tuple[float, float]:
        return math.nan, math.nan

    def _build_leg(self, origin: int, target: int, traversal: Traversal) -> Leg:
        return Leg(None)


class RedrawnLegs(StoredLegs):
    """Legs that keep the stored times of an earlier release, drawn along today's paths."""

    def __init__(self, ids: list[str], arc_table: ArcTable, router: Router) -> None:
        super().__init__(ids, arc_table)
        self._on_roads, self._router = RoadLegs(ids, arc_table.placement, router), router

    def _build_leg(self, origin: int, target: int, traversal: Traversal) -> Leg:
        period = period_of(traversal.departure, self._router.period_starts)
        return self._on_roads._build_leg(origin, target, traversal._replace(choice=period))


def legs_of(ids: list[str], arc_table: ArcTable) -> Legs:
    """Return legs on the roads if the arc table has a router, and else on its stored times."""
    if arc_table.router is None:
        return StoredLegs(ids, arc_table)
    if arc_table.is_outdated:
        return RedrawnLegs(ids, arc_table, arc_table.router)
    return RoadLegs(ids, arc_table.placement, arc_table.router)
