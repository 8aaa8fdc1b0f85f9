"""Where each vehicle is now, what it has done, and what it still has to do."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np
import pandas as pd
import shapely

from netroute.common.activities import BREAK, RELOAD, Activity
from netroute.common.arrays import Floats
from netroute.common.geo import plane_scale
from netroute.network.roads import distances_along
from netroute.planning.records import Leg, Route, Visit
from netroute.problem.orders import Day
from netroute.problem.vehicles import VehicleType

# A leg is cut at least this far from a vertex. A vehicle at a junction is thus still on the edge
# before it, where its direction is clear.
_CLEAR_OF_VERTEX_M = 0.6
_NEVER = 1e9
_ON_THE_LINE_M = 25.0  # A reported position this near to a leg counts as on the leg.

# Marks the ids of points on the road. No id that a user types starts with this invisible separator.
_POINT_PREFIX = "\u2063"


@dataclass(frozen=True)
class VehicleState:
    """One vehicle at the time of a re-planning. It may not have left yet."""

    day: Day
    vehicle: VehicleType
    planned: Route  # Its whole route in the plan that is being re-planned.
    past: Route | None  # Its route so far, ending where it is. None if it has not left.
    ready: float  # When it can drive on from where it is.
    bearing: float | None  # Its direction in degrees from north, if it is driving a planned leg.
    on_board: list[str]  # The stops left on its current trip.
    later: list[str]  # The stops of the trips that it has not begun.
    is_reported: bool = False  # Whether a report showed that it is off its plan.

    @property
    def name(self) -> str:
        return self.planned.vehicle

    @property
    def is_out(self) -> bool:
        """Whether the vehicle is away from the depots and has not broken down."""
        return self.past is not None and self.past.visits[-1].kind in ("stop", "diversion")

    def being_loaded(self, now: float) -> list[str]:
        """Return the stops of the trip for which the vehicle is being loaded, if any."""
        trips = self.planned.trips[len(self.past.trips) if self.past else 0 :]
        if self.is_out or not trips or not trips[0][0].start_s < now <= trips[0][0].departure_s:
            return []
        return [visit.id for visit in trips[0] if visit.id in self.later]

    @property
    def position(self) -> tuple[float, float]:
        """The (lon, lat) of a vehicle that has left."""
        assert self.past is not None
        return end_of(self.past.legs[-1])

    @property
    def point_id(self) -> str:
        """The id under which the position of a vehicle that is out stands among the stops."""
        return _POINT_PREFIX + self.name

    @property
    def standing_at(self) -> str | None:
        """The id of the stop at which the vehicle stands, if any."""
        return (
            self.past.visits[-1].id if self.past and self.past.visits[-1].kind == "stop" else None
        )

    @property
    def free_since(self) -> float:
        """When the driver of a vehicle that has left had, or will have, nothing to do."""
        assert self.past is not None
        visit = self.past.visits[-1]
        if visit.kind == "stop":
            done = visit.start_s + self.day.work_s(visit.id, visit.setup_s)
        else:
            done = visit.start_s if visit.kind == "depot" else self.ready
        return max([done, *(taken.end_s for taken in self.past.breaks)])

    @property
    def heading(self) -> float | None:
        """The direction in which the vehicle must drive on. It does not turn round at a kerb."""
        if not (
            self.past and self.standing_at and self.day.rows[self.standing_at].get("kerb_side")
        ):
            return self.bearing
        arrivals = (np.array(leg.geometry)[-2:] for leg in reversed(self.past.legs))
        # A route that starts at this stop has no arrival, so its planned departure tells.
        departures = (np.array(leg.geometry)[:2] for leg in self.planned.legs)
        lines = chain(arrivals, departures)
        return next((_bearing(line) for line in lines if (line[0] != line[1]).any()), None)

    def remaining_activities(self) -> list[Activity]:
        """Return the planned activities from the next trip, or from here if the vehicle is out."""
        activities = self.planned.activities
        pending = {*self.on_board, *self.later}
        begun = {taken.start_s for taken in self.past.breaks} if self.past else set()
        ahead = [a for a in activities if a.id in pending or a.id not in self.day.orders]
        # The reloads of the trips that have begun are behind the vehicle, as is one that it is at.
        reloads = [k for k, activity in enumerate(ahead) if activity.kind == RELOAD]
        behind = reloads[: len(self.past.trips) - self.is_out if self.past else 0]
        ahead = [activity for k, activity in enumerate(ahead) if k not in behind]
        return [own for own in ahead if own.kind != BREAK or own.start not in begun]

    def without(self, served: set[str]) -> "VehicleState":
        """Return the state without the pending stops that another vehicle has served."""
        if not served & {*self.on_board, *self.later}:
            return self
        on_board = [name for name in self.on_board if name not in served]
        later = [name for name in self.later if name not in served]
        return replace(self, on_board=on_board, later=later, is_reported=True)

    def broken_down(self, now: float) -> "VehicleState":
        """Return the state after a breakdown, which ends the route where the vehicle is.

        A service under way is finished first. A vehicle at a depot just stays there.
        """
        if self.past is None or not self.is_out:
            return self
        visits, legs, on_board = list(self.past.visits), list(self.past.legs), self.on_board
        if (last := visits[-1]).kind == "stop" and now < last.start_s:
            visits[-1], on_board = _waiting_visit(self.position, last, now), [last.id, *on_board]
        elif last.kind == "stop":
            legs.append(cut_leg(replace(legs[-1], geometry=[list(self.position)] * 2), 0, 0)[0])
            visits.append(point_visit(self.position, self.ready))
        visits[-1] = replace(visits[-1], id="breakdown", kind="breakdown")
        breaks = [
            taken_break
            for taken_break in self.past.breaks
            if taken_break.end_s <= visits[-1].departure_s
        ]
        past = replace(self.past, visits=visits, legs=legs, breaks=breaks)
        return replace(self, past=past, on_board=on_board)


def idle_state(day: Day, name: str, now: float) -> VehicleState:
    """Return the state of a vehicle of the fleet that has no route yet."""
    vehicle = day.vehicles[day.kind_of(name, next(iter(day.depots)))]
    never = Visit(vehicle.start, "depot", _NEVER, _NEVER, _NEVER)
    return VehicleState(day, vehicle, Route(name, {}, [never], []), None, now, None, [], [])


def with_open_start(route: Route, day: Day) -> Route:
    """Put a depot of no name before a route that starts at a stop, so that every stop has a leg."""
    if not route.starts_at_stop:
        return route
    row, leave = day.rows[route.visits[0].id], route.leave_s
    point = end_of(route.legs[0], 0) if route.legs else (row["lon"], row["lat"])
    leg = Leg(0.0, [list(point)] * 2, citywide_sd_s=0.0, local_sd_s=0.0, progress=[[0.0, 0.0]])
    return replace(
        route,
        visits=[Visit("", "depot", leave, leave, leave), *route.visits],
        legs=[leg, *route.legs],
        breaks=[taken.renumbered(1) for taken in route.breaks],
    )


def without_open_start(route: Route) -> Route:
    """Undo `with_open_start`."""
    if route.visits[0].id:
        return route
    breaks = [taken.renumbered(-1) for taken in route.breaks]
    return replace(route, visits=route.visits[1:], legs=route.legs[1:], breaks=breaks)


def _waiting_visit(position: tuple[float, float], unserved: Visit, now: float) -> Visit:
    """Replace the visit to a stop whose service never began by a wait on the road until now."""
    visit = point_visit(position, unserved.arrival_s)
    return replace(visit, departure_s=now, wait_s=round(now - unserved.arrival_s, 2))


def point_visit(position: tuple[float, float], time: float) -> Visit:
    """Make a diversion visit, of no duration, at a (lon, lat) on the road."""
    return Visit(
        "diversion", "diversion", time, time, time, snap_m=0.0, lon=position[0], lat=position[1]
    )


def find_vehicle_state(
    day: Day, vehicle: VehicleType, route: Route, now: float, cancelled: set[str]
) -> VehicleState:
    """Work out a vehicle's state at `now`, assuming that it has followed its route.

    A vehicle that is waiting for a stop's window stays to serve that stop, unless it is cancelled.
    """
    if route.visits[-1].kind == "breakdown":
        return VehicleState(day, vehicle, route, route, now, None, [], [])
    if now <= route.leave_s:
        return VehicleState(
            day, vehicle, route, None, now, None, [], [visit.id for visit in route.stops]
        )
    reached = max(sum(visit.arrival_s <= now for visit in route.visits) - 1, 0)
    visit, visits, legs = route.visits[reached], route.visits[: reached + 1], route.legs[:reached]
    ready, bearing = now, None
    if now > visit.departure_s and reached < len(route.legs):
        halted = next((b.start_s for b in route.breaks if b.start_s < now < b.end_s), now)
        leg, seconds = route.legs[reached], halted - visit.departure_s
        part, bearing = cut_leg(leg, metres_after(leg, seconds), seconds)
        legs.append(part)
        visits.append(point_visit(end_of(part), halted))
    elif visit.kind == "stop" and visit.id in cancelled and now < visit.start_s:
        visits[-1] = _waiting_visit(end_of(legs[-1]), visit, now)
    elif visit.kind == "stop":
        ready = round(max(now, visit.start_s + day.work_s(visit.id, visit.setup_s)), 2)
        visits[-1] = left_at(visit, ready)
    breaks = [
        replace(own, visit=len(legs), leg=None) if own.end_s > now else own
        for own in route.breaks
        if own.start_s < ready
    ]
    # A break that has begun is taken to its end.
    rested = max([ready, *(taken_break.end_s for taken_break in breaks)])
    if visits[-1].kind == "depot":
        # A reload that has not begun need not wait for its planned time.
        visits[-1] = replace(visit, start_s=min(visit.start_s, rested))
    else:
        ready, visits[-1] = rested, replace(visits[-1], departure_s=rested)
    past = replace(route, visits=visits, legs=legs, breaks=breaks)
    return VehicleState(day, vehicle, route, past, ready, bearing, *still_to_do(route, past))


def still_to_do(route: Route, past: Route) -> tuple[list[str], list[str]]:
    """Return the stops left on the trips that the vehicle has begun, and those of later trips."""
    done, begun = {visit.id for visit in past.stops}, len(past.trips)
    by_trip = [
        [v.id for v in trip if v.kind == "stop" and v.id not in done] for trip in route.trips
    ]
    if past.visits[-1].kind == "depot":
        return [], [name for trip in by_trip for name in trip]
    on_board = [name for trip in by_trip[:begun] for name in trip]
    later = [name for trip in by_trip[begun:] for name in trip]
    return on_board, later


def left_at(visit: Visit, time: float) -> Visit:
    """Return the visit with its departure moved to `time`, and its wait adjusted."""
    wait = max(0.0, round(visit.wait_s + time - visit.departure_s, 2))
    return replace(visit, departure_s=time, wait_s=wait)


def end_of(leg: Leg, end: int = -1) -> tuple[float, float]:
    """Return the (lon, lat) of a leg's last point, or with `end=0` of its first."""
    lon, lat = (leg.geometry or [])[end]
    return lon, lat


def metres_after(leg: Leg, seconds: float) -> float:
    """Return how far along the leg the vehicle is, so many seconds after leaving."""
    return float(np.interp(seconds, *np.transpose(leg.progress or [[0, 0]])))


def metres_to(leg: Leg, position: tuple[float, float]) -> float | None:
    """Return how far along the leg a (lon, lat) lies, or None if it is off the leg."""
    points = np.array(leg.geometry)
    scale = plane_scale(points)
    line, point = shapely.LineString(points * scale), shapely.Point(position * scale)
    if line.distance(point) > _ON_THE_LINE_M or not line.length:
        return None
    return float(line.project(point, normalized=True) * distances_along(points)[-1])


def cut_leg(leg: Leg, metres: float, seconds: float) -> tuple[Leg, float | None]:
    """Cut a leg after `metres`, driven in `seconds`. Return the first part and the bearing there.

    The bearing is None if the vehicle has barely moved.
    """
    points = np.array(leg.geometry)
    along = distances_along(points)
    ahead = int(np.clip(np.searchsorted(along, metres), 1, len(along) - 1))
    clear = min(_CLEAR_OF_VERTEX_M, (along[ahead] - along[ahead - 1]) / 2)
    under_way = metres > _CLEAR_OF_VERTEX_M and along[-1] > 2 * _CLEAR_OF_VERTEX_M
    metres = np.clip(metres, along[ahead - 1] + clear, along[ahead] - clear) if under_way else 0.0
    point = [round(float(np.interp(metres, along, axis)), 7) for axis in points.T]
    share = float(metres / along[-1]) if under_way else 0.0
    passed = [mark for mark in leg.progress or [] if mark[1] < metres]
    part = replace(
        leg,
        distance_m=round(float(metres), 1),
        geometry=[*points[: ahead if under_way else 1].tolist(), point],
        citywide_sd_s=round(share * (leg.citywide_sd_s or 0), 2),
        local_sd_s=round(share**0.5 * (leg.local_sd_s or 0), 2),
        measured_m=round(share * (leg.measured_m or 0), 1) or None,
        progress=[*(passed or [[0.0, 0.0]]), [round(seconds, 1), round(float(metres), 1)]],
    )
    return part, _bearing(points[ahead - 1 : ahead + 1]) if under_way else None


def rescale_leg(leg: Leg, seconds: float) -> Leg:
    """Scale the times of a leg's progress so that the whole leg takes `seconds`."""
    marks = np.array(leg.progress or [[0.0, 0.0]])
    marks[:, 0] *= seconds / (marks[-1, 0] or 1)
    return replace(leg, progress=marks.round(1).tolist())


def _bearing(segment: Floats) -> float:
    """Return the direction between two (lon, lat) points, in degrees clockwise from north."""
    east, north = (segment[1] - segment[0]) * plane_scale(segment)
    return float(np.degrees(np.arctan2(east, north)))


def with_points(
    stops: pd.DataFrame, ids: Iterable[str], positions: Mapping[str, Sequence[float]]
) -> pd.DataFrame:
    """Build a table of the stops and depots in `ids`, and then of (lon, lat) points by id."""
    points = pd.DataFrame(list(positions.values()), columns=["lon", "lat"], dtype=float).assign(
        id=list(positions), type="point"
    )
    locations = stops.set_index("id", drop=False).loc[list(ids)]
    locations = locations.filter(
        ["id", "type", "lat", "lon", "kerb_side", "parking_lat", "parking_lon"]
    )
    return pd.concat([locations, points], ignore_index=True)
