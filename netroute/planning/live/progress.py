"""How far a vehicle has come by now, which is fixed, and what it still has to do."""

from dataclasses import dataclass, replace

from netroute.planning.live.cutting import cut_at, end_of, metres_after
from netroute.planning.route import Route, Visit
from netroute.problem.orders import Day
from netroute.problem.vehicles import VehicleType


@dataclass(frozen=True)
class Progress:
    """One vehicle, which may not have left yet."""

    day: Day
    vehicle: VehicleType
    planned: Route
    past: Route | None  # Its last visit is where the vehicle is.
    ready: float  # When it can drive on from there.
    bearing: float | None  # If it is between two stops.
    on_board: list[str]  # The stops left on the trip that it is on.
    later: list[str]  # Those of trips that it has not set out on.
    is_reported: bool = False  # Whether a report showed that it is off its plan.

    @property
    def name(self) -> str:
        return self.planned.vehicle

    @property
    def is_out(self) -> bool:
        """Whether it is away from the depots, and can go on."""
        return self.past is not None and self.past.visits[-1].kind in ("stop", "diversion")

    @property
    def is_broken(self) -> bool:
        return self.past is not None and self.past.visits[-1].kind == "breakdown"

    @property
    def position(self) -> tuple[float, float]:
        """(lon, lat), of a vehicle that has left."""
        assert self.past is not None
        return end_of(self.past.legs[-1])

    def without(self, served: set[str]) -> "Progress":
        """Another vehicle has served these."""
        if not served & {*self.on_board, *self.later}:
            return self
        on_board, later = (
            [i for i in own if i not in served] for own in (self.on_board, self.later)
        )
        return replace(self, on_board=on_board, later=later, is_reported=True)

    def broken_down(self, now: float) -> "Progress":
        """A service under way is finished first. At a depot, the vehicle just stays there."""
        if self.past is None or not self.is_out:
            return self
        visits, legs, on_board = list(self.past.visits), list(self.past.legs), self.on_board
        if (last := visits[-1]).kind == "stop" and now < last.start_s:
            visits[-1], on_board = _waiting_at(self.position, last, now), [last.id, *on_board]
        elif last.kind == "stop":
            legs.append(cut_at(replace(legs[-1], geometry=[list(self.position)] * 2), 0, 0)[0])
            visits.append(point_visit(self.position, self.ready))
        visits[-1] = replace(visits[-1], id="breakdown", kind="breakdown")
        breaks = [pause for pause in self.past.breaks if pause.end_s <= visits[-1].departure_s]
        past = replace(self.past, visits=visits, legs=legs, breaks=breaks)
        return replace(self, past=past, on_board=on_board)


def _waiting_at(position: tuple[float, float], unserved: Visit, now: float) -> Visit:
    here = point_visit(position, unserved.arrival_s)
    return replace(here, departure_s=now, wait_s=round(now - unserved.arrival_s, 2))


def point_visit(position: tuple[float, float], time: float) -> Visit:
    return Visit(
        "diversion", "diversion", time, time, time, snap_m=0.0, lon=position[0], lat=position[1]
    )


def progress_at(
    day: Day, vehicle: VehicleType, route: Route, now: float, cancelled: set[str]
) -> Progress:
    """As the plan has it. A vehicle that waits for a stop's window stays for that stop."""
    if route.visits[-1].kind == "breakdown":
        return Progress(day, vehicle, route, route, now, None, [], [])
    if now <= route.leave_s:
        return Progress(
            day, vehicle, route, None, now, None, [], [visit.id for visit in route.stops]
        )
    reached = max(sum(visit.arrival_s <= now for visit in route.visits) - 1, 0)
    visit, visits, legs = route.visits[reached], route.visits[: reached + 1], route.legs[:reached]
    ready, bearing = now, None
    if now > visit.departure_s and reached < len(route.legs):
        leg, seconds = route.legs[reached], now - visit.departure_s
        part, bearing = cut_at(leg, metres_after(leg, seconds), seconds)
        legs.append(part)
        visits.append(point_visit(end_of(part), now))
    elif visit.kind == "stop" and visit.id in cancelled and now < visit.start_s:
        visits[-1] = _waiting_at(end_of(legs[-1]), visit, now)
    elif visit.kind == "stop":
        ready = round(max(now, visit.start_s + day.orders[visit.id].service_s), 2)
        visits[-1] = left_at(visit, ready)
    breaks = [pause for pause in route.breaks if pause.start_s < ready]
    if visits[-1].kind != "depot":  # A break that has begun is taken to its end.
        ready = max([ready, *(pause.end_s for pause in breaks)])
        visits[-1] = replace(visits[-1], departure_s=ready)
    past = replace(route, visits=visits, legs=legs, breaks=breaks)
    return Progress(day, vehicle, route, past, ready, bearing, *still_to_do(route, past))


def still_to_do(route: Route, past: Route) -> tuple[list[str], list[str]]:
    """The stops left on the trips that the vehicle has set out on, and those of the others."""
    done, begun = {visit.id for visit in past.stops}, len(past.trips)
    by_trip = [
        [v.id for v in trip if v.kind == "stop" and v.id not in done] for trip in route.trips
    ]
    if past.visits[-1].kind == "depot":
        return [], [name for trip in by_trip for name in trip]
    return [i for trip in by_trip[:begun] for i in trip], [
        i for trip in by_trip[begun:] for i in trip
    ]


def left_at(visit: Visit, time: float) -> Visit:
    wait = max(0.0, round(visit.wait_s + time - visit.departure_s, 2))
    return replace(visit, departure_s=time, wait_s=wait)
