"""A plan as data: its routes, visits, legs and settings. The fields are those of plan.json."""

from dataclasses import dataclass, field
from itertools import compress, pairwise
from typing import Any, Self

import numpy as np
import pandas as pd

from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.arrays import Floats
from netroute.inputs.fleet import Fleet
from netroute.inputs.units import running_loads
from netroute.network.network import Network
from netroute.solver import SearchSettings
from netroute.traffic.settings import GIVEN_TIMES, Traffic


@dataclass(frozen=True)
class Visit:
    id: str
    kind: str
    arrival_s: float
    start_s: float
    departure_s: float  # After any break that is taken here.
    wait_s: float = 0.0  # Before the service and after it. A break is no wait.
    snap_m: float | None = None
    arrival_p05_s: float | None = None  # It arrives between these two on nine days of ten.
    arrival_p95_s: float | None = None
    lon: float | None = None  # Of a diversion or a breakdown, which is no row of the stop list.
    lat: float | None = None
    undelivered: list[str] | None = None  # Stops whose goods were loaded here and stayed on board.


@dataclass(frozen=True)
class Leg:
    distance_m: float | None
    geometry: list[list[float]] | None = None  # [lon, lat]
    proven: bool | None = None  # Whether no path has less regret. None unless paths are robust.
    citywide_sd_s: float | None = None  # The deviations of its travel time.
    local_sd_s: float | None = None
    measured_m: float | None = None  # How much of it has a measured speed or flow, if any has.
    progress: list[list[float]] | None = None  # [seconds since leaving, metres] along the way.


@dataclass(frozen=True)
class Break:
    """A driver's break."""

    start_s: float
    end_s: float


@dataclass(frozen=True)
class Route:
    """Leg k joins visits k and k + 1."""

    vehicle: str
    capacity: dict[str, float]
    visits: list[Visit]
    legs: list[Leg]
    breaks: list[Break] = field(default_factory=list)
    cost: float | None = None  # If the fleet has costs.

    @property
    def stops(self) -> list[Visit]:
        return [visit for visit in self.visits if visit.kind == "stop"]

    @property
    def calls(self) -> list[str]:
        """The ids between its ends: stops, and depots at which it reloads."""
        inner = self.visits[1:] if self.visits[-1].kind == "stop" else self.visits[1:-1]
        return [visit.id for visit in inner if visit.kind in ("stop", "depot")]

    @property
    def trips(self) -> list[list[Visit]]:
        """The visits, split before each depot at which it reloads."""
        starts = [0, *(k for k in range(1, len(self.legs)) if self.visits[k].kind == "depot")]
        return [self.visits[first:end] for first, end in pairwise([*starts, len(self.visits)])]

    @property
    def leave_s(self) -> float:
        return self.visits[0].departure_s

    @property
    def finish_s(self) -> float:
        """When it is back, or done at the last stop of an open route."""
        last = self.visits[-1]
        return last.departure_s if last.kind == "stop" else last.arrival_s

    @property
    def travel_s(self) -> float:
        return sum(after.arrival_s - before.departure_s for before, after in pairwise(self.visits))

    @property
    def duration_s(self) -> float:
        return self.finish_s - self.leave_s

    @property
    def wait_s(self) -> float:
        return sum(
            visit.wait_s
            for visit in self.visits[: len(self.legs) + (self.visits[-1].kind == "stop")]
        )

    @property
    def distance_m(self) -> float | None:
        known = [leg.distance_m for leg in self.legs if leg.distance_m is not None]
        return sum(known) if len(known) == len(self.legs) else None

    def position_of(self, taken_break: Break) -> int:
        """The visit at which a break is taken."""
        return next(
            (k for k, visit in enumerate(self.visits) if visit.departure_s >= taken_break.end_s),
            len(self.legs),
        )

    def break_position_of(self, taken_break: Break) -> int:
        """2k - 1 for a break on arriving at visit k, and 2k for one after its service."""
        position = self.position_of(taken_break)
        on_arrival = position > 0 and taken_break.end_s <= self.visits[position].start_s
        position -= sum(visit.kind == "diversion" for visit in self.visits[:position])
        return min(2 * position - on_arrival, 2 * len(self.calls) + 1)


def loads_by_visit(
    route: Route, rows: dict[str, dict[str, Any]], units: list[str], *, served_only: bool = False
) -> Floats:
    """The load in each unit on leaving each visit. At the end, that on arriving."""
    loads = []
    for trip in route.trips:
        stops = [visit.kind == "stop" for visit in trip]
        own = running_loads([rows[visit.id] for visit in compress(trip, stops)], units)
        spare = [] if served_only else [rows[name] for name in trip[0].undelivered or ()]
        loads.append(own[np.cumsum(stops)] + running_loads(spare, units)[0])
    return np.vstack(loads)


@dataclass(frozen=True)
class MapReference:
    """Where a plan's map came from, and a fingerprint that tells whether it has changed since."""

    source: dict[str, Any]  # As `Network.from_source` takes it.
    fingerprint: str


@dataclass(frozen=True, kw_only=True)
class SearchReport:
    """How a plan's search went. A plan that was only evaluated has no settings."""

    settings: SearchSettings | None = None
    interrupted: bool = False
    proof: dict[str, float] = field(default_factory=dict)  # What `exact` adds to the summary.


@dataclass(frozen=True)
class Change:
    """What a re-planning did to one stop."""

    id: str
    change: str  # added, moved, reordered, retimed, unserved or cancelled.
    old_vehicle: str | None
    vehicle: str | None
    old_arrival_s: float | None
    arrival_s: float | None


@dataclass(frozen=True, kw_only=True)
class Replanning:
    """The last re-planning, and what the next one must know of it."""

    at_s: float
    broken: list[str] = field(default_factory=list)  # The vehicles that have broken down.
    carriers: dict[str, str] = field(default_factory=dict)  # By stop: who has its goods on board.
    goods: str = "loaded"
    changes: list[Change] = field(default_factory=list)


@dataclass(frozen=True, kw_only=True)
class PlanSettings:
    """What a plan was made from. Traffic, paths and map are None for a user's own times."""

    fleet: Fleet
    traffic: Traffic | None
    paths: str | None
    map: MapReference | None
    search: SearchReport = field(default_factory=SearchReport)
    note: str = ""  # Shown on the map and on the drivers' sheets.
    cancelled: list[str] = field(default_factory=list)
    replanning: Replanning | None = None

    @classmethod
    def made_from(
        cls, fleet: Fleet, provenance: ArcsProvenance | None, network: Network | None
    ) -> Self:
        return cls(
            fleet=fleet,
            traffic=provenance.traffic if provenance else None,
            paths=provenance.paths if provenance else None,
            map=MapReference(network.source, network.roads.fingerprint) if network else None,
        )

    @property
    def traffic_label(self) -> str:
        """What every output says about the origin of its times."""
        return str(self.traffic) if self.traffic else GIVEN_TIMES


@dataclass(eq=False, repr=False)
class PlanRecord:
    """All routes of a day, with the stops and the settings that they were planned from."""

    routes: list[Route]
    unserved: dict[str, str]
    stops: pd.DataFrame
    settings: PlanSettings
    network: Network | None = None  # These two are not stored. They speed up re-planning.
    arcs: VirtualArcs | None = None
