"""One vehicle's day. The fields are those of plan.json."""

from dataclasses import dataclass
from itertools import pairwise


@dataclass(frozen=True)
class Visit:
    id: str
    kind: str
    arrival_s: float
    start_s: float
    departure_s: float
    snap_m: float | None = None


@dataclass(frozen=True)
class Leg:
    distance_m: float | None
    geometry: list[list[float]] | None = None  # [lon, lat]
    proven: bool | None = None  # Whether no path has less regret. None unless paths are robust.


@dataclass(frozen=True)
class Route:
    """Leg k joins visits k and k + 1."""

    vehicle: str
    capacity: dict[str, float]
    visits: list[Visit]
    legs: list[Leg]

    @property
    def stops(self) -> list[Visit]:
        return [visit for visit in self.visits if visit.kind == "stop"]

    @property
    def travel_s(self) -> float:
        return sum(after.arrival_s - before.departure_s for before, after in pairwise(self.visits))

    @property
    def duration_s(self) -> float:
        return self.visits[-1].arrival_s - self.visits[0].departure_s

    @property
    def wait_s(self) -> float:
        return sum(visit.start_s - visit.arrival_s for visit in self.stops)

    @property
    def distance_m(self) -> float | None:
        known = [leg.distance_m for leg in self.legs if leg.distance_m is not None]
        return sum(known) if len(known) == len(self.legs) else None
