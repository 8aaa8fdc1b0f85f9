"""A kind of vehicle, with all that is needed to drive it."""

import math
from collections.abc import Collection, Iterable
from itertools import takewhile
from typing import NamedTuple

from netroute.common.activities import BREAK, STOP, Activity, without_breaks
from netroute.common.errors import InputError
from netroute.planning.legs import Legs
from netroute.problem.orders import Day
from netroute.problem.vehicles import VehicleType
from netroute.problem.windows import Span


class Driver(NamedTuple):
    """One kind of vehicle, with the day's orders and the legs that it can drive."""

    day: Day
    vehicle: VehicleType
    legs: Legs

    def spans(self, name: str) -> list[Span]:
        """Return when a stop's service may start, outside the closed hours of its zone or road."""
        return self.day.orders[name].spans(self.legs.closed.get(name, []))

    def release_of(self, activities: Iterable[Activity]) -> float:
        """Return when the goods are at the depot for the first trip of these activities."""
        trip = takewhile(lambda activity: activity.kind == STOP, without_breaks(activities))
        return max((self.day.orders[stop.id].release for stop in trip), default=-math.inf)

    def first_departure(self, activities: list[Activity]) -> float:
        """Return the earliest time at which the vehicle can leave with its first trip's goods."""
        return max(self.vehicle.earliest, self.release_of(activities) + self.vehicle.loading_s)

    def without(self, activities: list[Activity], stops: Collection[str]) -> list[Activity]:
        """Take out stops with their partners, any needless reload, and the breaks at either."""
        gone = {*stops, *(self.day.orders[i].partner for i in stops if i in self.day.orders)}
        kept, trip_is_empty = list[int](), not self.vehicle.is_out
        for k, (kind, name, *_) in enumerate(activities):
            if name not in gone if kind == STOP else kind != BREAK and not trip_is_empty:
                kept, trip_is_empty = [*kept, k], kind != STOP
        while kept and activities[kept[-1]].kind != STOP:
            kept.pop()
        return [
            activity
            for k, activity in enumerate(activities)
            if k in kept or (activity.kind == BREAK and self._has_place(activities, k, kept))
        ]

    def _has_place(self, activities: list[Activity], index: int, kept: list[int]) -> bool:
        """Tell whether a break is at the kept activity, or the route's end, before or after it."""
        before = [activities[k].id for k in kept if k < index][-1:] or [self.vehicle.start]
        after = [activities[k].id for k in kept if k > index][:1] or [self.vehicle.end or ""]
        return bool(kept) and activities[index].id in (*before, *after)


class NoWayError(InputError):
    """No path joins two consecutive locations of a route. `ends` holds their ids."""

    def __init__(self, origin: str, target: str) -> None:
        super().__init__(f"There is no way from {origin!r} to {target!r}.")
        self.ends = origin, target
