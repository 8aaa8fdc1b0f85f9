"""Routes single trips, each with its own origin and destination, as a plan would route a leg."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np
import pandas as pd

from netroute.common.arrays import Floats, Ints, Records, select_rows
from netroute.common.progress import stage
from netroute.common.vehicle_profile import Profile
from netroute.common.workers import Workers
from netroute.inputs.trips import POSITIONS, ends_of
from netroute.network.headings import drives_on_left, face_the_kerb
from netroute.network.roads import Roads
from netroute.network.rules.road_day import RoadDay
from netroute.network.snapping import Snapper, snap_moving
from netroute.network.vehicle_roads import roads_for
from netroute.routing.road_model import road_model
from netroute.routing.router import Router
from netroute.traffic.demand import DAY_TYPES, day_types_of
from netroute.traffic.settings import Traffic

Result = TypeVar("Result")

_BATCH = 5000  # So many trips share a router, which keeps their paths.
_TRIPS_PER_TASK = 50
_GPS_ERROR_M = 30.0


class SnappedTrips(NamedTuple):
    """The trips whose ends are both on the roads."""

    rows: Ints  # Each one's index in the table.
    origins: Records  # Snaps.
    destinations: Records
    start_s: Floats  # Seconds from midnight.
    day: Ints  # An index in DAY_TYPES.


def snap_trips(roads: Roads, trips: pd.DataFrame, drive_on: str | None = None) -> SnappedTrips:
    """Snap the ends of trips like stops. An end with a bearing is a vehicle that is under way."""
    rows = np.flatnonzero(trips[["start", *POSITIONS]].notna().all(axis=1))
    complete = trips.iloc[rows]
    positions = np.vstack(ends_of(complete))
    roads = roads_for(roads, Profile(), RoadDay()).roads
    snaps = Snapper(roads).snap(positions)
    face_the_kerb(roads, positions, snaps, drives_on_left(roads, drive_on))
    if "from_bearing" in trips:
        bearings = np.append(complete["from_bearing"], complete["to_bearing"])
        moving = np.isfinite(bearings)
        snaps[moving] = snap_moving(roads, positions[moving], bearings[moving], _GPS_ERROR_M)
    origins, destinations, start = snaps[: len(rows)], snaps[len(rows) :], complete["start"]
    start_s = (start - start.dt.normalize()).dt.total_seconds().to_numpy()
    snapped = SnappedTrips(rows, origins, destinations, start_s, day_types_of(start))
    return select_rows(snapped, np.flatnonzero((origins.edge >= 0) & (destinations.edge >= 0)))


def route_trips(
    roads: Roads,
    traffic: Traffic,
    trips: SnappedTrips,
    paths: str,
    describe: Callable[[Router, int, int, float], Result],
) -> Iterator[tuple[Ints, Router, list[Result]]]:
    """Call `describe(router, origin, destination, start_s)` for each trip, on all cores.

    Each trip meets the traffic of its own type of day. Yields batches: the trips' indices in
    `trips`, their router, and the results.
    """
    for day in np.unique(trips.day).tolist():
        model = road_model(roads, replace(traffic, day=DAY_TYPES[day], date=None), Profile())
        of_day, done = np.flatnonzero(trips.day == day), 0
        with stage(f"Routing {len(of_day):,} trips") as report:
            for batch in np.array_split(of_day, -(-len(of_day) // _BATCH)):
                snaps = np.concatenate([trips.origins[batch], trips.destinations[batch]])
                router, results = Router(model, snaps.view(np.recarray), paths), list[Result]()
                for some in _describe_all(router, trips.start_s[batch], describe):
                    results += some
                    report((done + len(results)) / len(of_day), "")
                done += len(batch)
                yield batch, router, results


def _describe_all(
    router: Router, start_s: Floats, describe: Callable[[Router, int, int, float], Result]
) -> Iterator[list[Result]]:
    """Yield the results in order, a few at a time. Trip k goes from stop k to stop count + k."""
    count, starts, workers = len(start_s), start_s.tolist(), Workers()
    router.prepare(start_s, workers, examine=True)

    def work(task: int) -> list[Result]:
        some = range(count)[task * _TRIPS_PER_TASK : (task + 1) * _TRIPS_PER_TASK]
        return [describe(router, k, count + k, starts[k]) for k in some]

    return workers.map(work, -(-count // _TRIPS_PER_TASK))
