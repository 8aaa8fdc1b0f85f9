"""A plan as data: its routes, visits, legs and settings. The fields are those of plan.json."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import compress, pairwise
from typing import Annotated, Any, Self

import numpy as np
import pandas as pd
from msgspec import Meta

from netroute import __version__
from netroute.arcs.provenance import ArcsProvenance
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.activities import BREAK, RELOAD, STOP, Activity, without_breaks
from netroute.common.arrays import Floats
from netroute.inputs.fleet import Fleet
from netroute.inputs.units import running_loads
from netroute.network.network import Network
from netroute.solver import Improvement, SearchSettings
from netroute.traffic.settings import GIVEN_TIMES, Traffic

VISIT_KINDS = ("stop", "depot", "diversion", "breakdown")  # A diversion is where re-planning began.

# The ranges that a stored plan's numbers are held to.
Time = Annotated[float, Meta(ge=-1e6, le=1e10)]
Amount = Annotated[float, Meta(ge=-0.1, le=1e15)]  # Rounding may leave a wait just below 0.
Chance = Annotated[float, Meta(ge=0, le=1)]
Degrees = Annotated[float, Meta(ge=-180, le=180)]
Line = Annotated[
    list[Annotated[list[Degrees], Meta(min_length=2, max_length=2)]], Meta(min_length=2)
]
Progress = Annotated[
    list[Annotated[list[Amount], Meta(min_length=2, max_length=2)]], Meta(min_length=1)
]


@dataclass(frozen=True)
class Visit:
    """A vehicle's stay at a stop, a depot or a point on the road. Times are from midnight."""

    id: str  # The id in the stop list. A diversion or a breakdown has its kind as its id.
    kind: str  # One of `VISIT_KINDS`.
    arrival_s: Time
    start_s: Time  # When the service starts.
    departure_s: Time  # After any break that is taken here.
    wait_s: Amount = 0.0  # Idle time before and after the service. A break does not count.
    snap_m: Amount | None = None  # The distance from the address to the road.
    arrival_p05_s: Time | None = None  # The 5th and 95th percentiles of the arrival over days.
    arrival_p95_s: Time | None = None
    on_time: Chance | None = None  # At a stop, the chance that service starts within a window.
    parking_s: Amount | None = None  # Spent right after arriving, if any.
    # Only for a diversion or a breakdown, which has no row in the stop list.
    lon: Degrees | None = None
    lat: Degrees | None = None
    undelivered: list[str] | None = None  # Stops whose goods were loaded here and stayed on board.
    setup_s: Amount | None = None  # The first part of the service, if any.
    late_s: Amount | None = (
        None  # How long after its window the service starts, if that is allowed.
    )
    order: str | None = None  # The id of the order that was split, if this is a part of one.


@dataclass(frozen=True)
class Leg:
    """An arc as driven, from one visit to the next."""

    distance_m: Amount | None  # None if the user's matrices had no distances.
    geometry: Line | None = None  # [lon, lat] points. None without a map.
    proven: bool | None = None  # Whether no path has less regret. None unless paths are robust.
    # The travel time's deviation that the whole city has in common.
    citywide_sd_s: Amount | None = None
    local_sd_s: Amount | None = None  # The deviation that is independent of other legs.
    measured_m: Amount | None = None  # The length on roads with a measured speed or flow, if any.
    progress: Progress | None = None  # [seconds since leaving, metres] along the way.


@dataclass(frozen=True)
class Break:
    """A driver's break. It has the number of its visit, or of its leg if it is on the road."""

    start_s: Time
    end_s: Time
    visit: Annotated[int, Meta(ge=0)] | None = None
    leg: Annotated[int, Meta(ge=0)] | None = None

    @property
    def seconds(self) -> float:
        return self.end_s - self.start_s

    def renumbered(self, shift: int) -> "Break":
        """Return the break for a route with so many more visits before it."""
        visit, leg = (None if k is None else max(k + shift, 0) for k in (self.visit, self.leg))
        return Break(self.start_s, self.end_s, visit, leg)


@dataclass(frozen=True)
class Route:
    """One vehicle's day. Leg k joins visits k and k + 1."""

    vehicle: str  # Its name, such as "van-2".
    capacity: dict[str, Amount]  # By the stop column that it limits, such as "demand_kg".
    visits: list[Visit]
    legs: list[Leg]
    breaks: list[Break] = field(default_factory=list)
    cost: float | None = None  # None unless the fleet has costs.
    overtime_s: Amount | None = None  # Beyond the shift or max_hours, if that is allowed.

    @property
    def stops(self) -> list[Visit]:
        """The visits to stops, without depots and points on the road."""
        return [visit for visit in self.visits if visit.kind == "stop"]

    @property
    def starts_at_stop(self) -> bool:
        return self.visits[0].kind == "stop"

    @property
    def activities(self) -> list[Activity]:
        """What the driver does between the route's start and end, at stops and depots."""
        return [activity for k in range(len(self.visits)) for activity in self._activities_at(k)]

    @property
    def calls(self) -> list[str]:
        """The ids between the route's start and end: stops, and depots at which it reloads."""
        return [activity.id for activity in without_breaks(self.activities)]

    @property
    def trips(self) -> list[list[Visit]]:
        """The visits of each trip. A new trip begins at each depot where the vehicle reloads."""
        starts = [0, *(k for k in range(1, len(self.legs)) if self.visits[k].kind == "depot")]
        return [self.visits[first:end] for first, end in pairwise([*starts, len(self.visits)])]

    @property
    def leave_s(self) -> float:
        """When the vehicle leaves its depot, or arrives at the stop that it starts at."""
        return self.visits[0].arrival_s if self.starts_at_stop else self.visits[0].departure_s

    @property
    def finish_s(self) -> float:
        """When the vehicle is back, or leaves the last stop of an open route."""
        last = self.visits[-1]
        return last.departure_s if last.kind == "stop" else last.arrival_s

    @property
    def travel_s(self) -> float:
        return sum(self.leg_seconds)

    @property
    def leg_seconds(self) -> list[float]:
        """Each leg's driving time, without any break on the road."""
        seconds = [after.arrival_s - before.departure_s for before, after in pairwise(self.visits)]
        for taken in self.breaks:
            if taken.leg is not None:
                seconds[taken.leg] -= taken.seconds
        return seconds

    @property
    def duration_s(self) -> float:
        return self.finish_s - self.leave_s

    @property
    def wait_s(self) -> float:
        """The total wait. A wait at the final depot does not count."""
        return sum(
            visit.wait_s
            for visit in self.visits[: len(self.legs) + (self.visits[-1].kind == "stop")]
        )

    @property
    def distance_m(self) -> float | None:
        """The total length, or None if the length of any leg is unknown."""
        known = [leg.distance_m for leg in self.legs if leg.distance_m is not None]
        return sum(known) if len(known) == len(self.legs) else None

    def visit_index_of(self, taken_break: Break) -> int:
        """Return the index of the visit at which a break is taken, or on the way to which."""
        if taken_break.leg is not None:
            return taken_break.leg + 1
        if taken_break.visit is not None:
            return taken_break.visit
        later = (k for k, own in enumerate(self.visits) if own.departure_s >= taken_break.end_s)
        return next(later, len(self.legs))

    def breaks_at(self, index: int) -> tuple[list[Break], list[Break]]:
        """Return the breaks between the visit before and this one's service, and those after it."""
        visit = self.visits[index]
        own = [taken for taken in self.breaks if self.visit_index_of(taken) == index]
        before = [taken for taken in own if taken.end_s <= visit.start_s]
        return before, [taken for taken in own[len(before) :] if taken.end_s <= visit.departure_s]

    def _activities_at(self, index: int) -> list[Activity]:
        visit, is_inner = self.visits[index], 0 < index < len(self.legs)
        before, after = (
            [Activity(BREAK, visit.id, taken.start_s, round(taken.seconds, 2)) for taken in side]
            for side in self.breaks_at(index)
        )
        if visit.kind == "stop":
            return [*before, Activity(STOP, visit.id, is_late=bool(visit.late_s)), *after]
        if visit.kind == "depot" and is_inner:
            return [*before, Activity(RELOAD, visit.id), *after]
        return [] if visit.kind != "depot" else before if index else [*before, *after]


def loads_by_visit(
    route: Route, rows: dict[str, dict[str, Any]], units: list[str], *, served_only: bool = False
) -> Floats:
    """Return the load on leaving each visit, as [visit, unit]. At the final depot, on arriving.

    `rows` is the stop list by id. With `served_only`, goods that stay undelivered are not counted.
    """
    loads = []
    for trip in route.trips:
        is_stop = [visit.kind == "stop" for visit in trip]
        trip_loads = running_loads([rows[visit.id] for visit in compress(trip, is_stop)], units)
        undelivered = [] if served_only else [rows[name] for name in trip[0].undelivered or ()]
        loads.append(trip_loads[np.cumsum(is_stop)] + running_loads(undelivered, units)[0])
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
    interrupted: bool = False  # Whether Ctrl-C ended the search early.
    proof: dict[str, float] = field(default_factory=dict)  # What `exact` adds to the summary.
    advice: str | None = None  # How the day could be done with fewer vehicles.


@dataclass(frozen=True)
class Violation:
    """One broken rule.

    Attributes
    ----------
    kind
        "late", "zone", "capacity", "skills", "depot", "shift", "max_hours", "max_km", "break",
        "pair", "pin", "release", "max_stops", "max_trips", "max_ride", "max_driving", "leave_by",
        "unreachable", "duplicate", "missing" or "vehicle".
    vehicle, id
        The vehicle's name and the stop's id. Each is None if the rule does not concern one.
    amount
        By how much the rule is broken: in seconds, metres or the unit of the load, or as a count of
        surplus visits or vehicles. None if there is no such number.
    message
        A sentence that explains the violation.
    """

    kind: str
    vehicle: str | None
    id: str | None
    amount: float | None
    message: str


@dataclass(frozen=True)
class ToldRoute:
    """What a driver had been told before a re-planning."""

    leave_s: Time
    trips: int


@dataclass(frozen=True)
class Change:
    """What a re-planning did to one stop."""

    id: str  # The stop's id.
    change: str  # added, moved, relocated, reordered, retimed, unserved or cancelled.
    old_vehicle: str | None  # The old values are None for a stop that was in no route.
    vehicle: str | None  # The new values are None for a stop that is now in no route.
    old_arrival_s: Time | None
    arrival_s: Time | None


@dataclass(frozen=True, kw_only=True)
class Replanning:
    """The last re-planning, and the state that the next re-planning needs."""

    at_s: Time  # The time of day at which the plan was re-planned.
    broken: list[str] = field(default_factory=list)  # The vehicles that have broken down.
    # By stop id: the vehicle that has the stop's goods on board.
    carriers: dict[str, str] = field(default_factory=dict)
    goods: str = "loaded"  # "loaded" or "shared", as in `replan`.
    changes: list[Change] = field(default_factory=list)
    is_before_day: bool = False
    told: dict[str, ToldRoute] = field(default_factory=dict)  # By vehicle.
    locked: list[str] = field(default_factory=list)  # The vehicles whose routes are to stay.
    moved: dict[str, str] = field(default_factory=dict)  # By stop id: the vehicle it was given to.


@dataclass(frozen=True, kw_only=True)
class PlanSettings:
    """What a plan was made from. Traffic, paths and map are None for a user's own matrices."""

    fleet: Fleet
    traffic: Traffic | None
    paths: str | None  # "robust" or "fastest".
    map: MapReference | None
    search: SearchReport = field(default_factory=SearchReport)
    note: str = ""  # Shown on the map and on the drivers' sheets.
    cancelled: list[str] = field(default_factory=list)  # The ids of the cancelled stops.
    replanning: Replanning | None = None  # None for a plan that was never re-planned.
    violations: list[Violation] = field(default_factory=list)  # Of given or moved stops.
    vroom: dict[str, Any] | None = None  # The `VroomDay.names` of the problem that it solves.
    made_with: str | None = __version__  # netroute's version. None for a plan of 0.2 or earlier.

    @classmethod
    def made_from(
        cls, fleet: Fleet, provenance: ArcsProvenance | None, network: Network | None
    ) -> Self:
        """Collect the settings from the fleet, the arcs' provenance and the network."""
        return cls(
            fleet=fleet,
            traffic=provenance.traffic if provenance else None,
            paths=provenance.paths if provenance else None,
            map=MapReference(network.source, network.roads.fingerprint) if network else None,
        )

    @property
    def traffic_label(self) -> str:
        """The words with which every output says where its travel times came from."""
        return str(self.traffic) if self.traffic else GIVEN_TIMES


@dataclass(eq=False, repr=False)
class PlanRecord:
    """All routes of a day, with the stops and the settings that they were planned from."""

    routes: list[Route]
    unserved: dict[str, str]  # The reason, by stop id.
    stops: pd.DataFrame
    settings: PlanSettings
    network: Network | None = None  # `network` and `arcs` are not saved. They speed up re-planning.
    arcs: VirtualArcs | None = None
    improvements: Sequence[Improvement] = ()  # Not saved either, as its seconds differ by run.
