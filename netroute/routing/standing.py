"""Where on its roads a vehicle stands for each stop."""

import numpy as np
import pandas as pd

from netroute.common.arrays import Flags, Floats, Records
from netroute.common.geo import great_circle
from netroute.inputs.stops import parking_of, positions_of
from netroute.network.home import with_core_at
from netroute.network.rules.access import Access
from netroute.network.snapping import points_of, snap, snap_anywhere, usable_edges
from netroute.network.vehicle_roads import VehicleRoads
from netroute.routing.road_model import RoadModel

_CORNER_M = 100.0  # How far a driver walks into a street that closes for some hours.


def around_depot(model: RoadModel, positions: Floats, depots: Flags) -> RoadModel:
    """Move the roads' core to the part with the first depot, or without any, the first stop."""
    return model.with_core_of(with_core_at(model.roads, positions[depots.argmax()], positions))


def standing_positions(stops: pd.DataFrame) -> Floats:
    """Return each stop's parking position if it has one, and else its own."""
    parking = parking_of(stops)
    return np.where(np.isnan(parking), positions_of(stops), parking)


def snap_stops(vehicle_roads: VehicleRoads, stops: pd.DataFrame) -> Records:
    """Snap each stop to its parking position, or else to the best road near it."""
    roads, positions = vehicle_roads.roads, standing_positions(stops)
    snaps = snap(roads, positions)
    _move_to_corners(vehicle_roads, positions, snaps)
    if (parked := np.isfinite(parking_of(stops)[:, 0])).any():
        snaps[parked] = snap_anywhere(roads, positions[parked])
    return snaps


def _move_to_corners(vehicle_roads: VehicleRoads, positions: Floats, snaps: Records) -> None:
    """Move the snaps on streets that close for some hours to a nearby road that never does."""
    roads = vehicle_roads.roads
    is_open = (vehicle_roads.timetables != Access.CLOSED).all(axis=1)[roads.edges.rules]
    is_open |= is_open[roads.edges.twin] & (roads.edges.twin >= 0)
    timed = np.flatnonzero((snaps.edge >= 0) & ~is_open[snaps.edge])
    if len(timed) and (is_open & usable_edges(roads)).any():
        corners = snap(roads, positions[timed], is_open)
        is_near = (corners.edge >= 0) & (corners.gap <= _CORNER_M)
        snaps[timed[is_near]] = corners[is_near]


def is_parked_elsewhere(stops: pd.DataFrame, snaps: Records) -> Flags:
    """Flag the stops with a parking position that their snap was not made from."""
    return np.asarray(np.abs(great_circle(parking_of(stops), points_of(snaps)) - snaps.gap) > 1)
