"""Where on its roads a vehicle stands for each stop."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from netroute.common.arrays import Flags, Floats, Records
from netroute.common.errors import warn
from netroute.common.geo import great_circle
from netroute.common.vehicle_profile import Profile
from netroute.inputs.stops import parking_of, positions_of
from netroute.network.home import with_core_at
from netroute.network.roads import Roads
from netroute.network.rules.access import Access
from netroute.network.snapping import Snapper, points_of, snap_anywhere
from netroute.network.vehicle_roads import VehicleRoads, roads_for
from netroute.routing.road_model import RoadModel
from netroute.traffic.dated import road_day
from netroute.traffic.settings import Traffic

_CORNER_M = 100.0  # How far a driver walks into a street that closes for some hours.


def around_depot(model: RoadModel, positions: Floats, depots: Flags) -> RoadModel:
    """Move the roads' core to the part with the first depot, or without any, the first stop."""
    return model.with_core_of(with_core_at(model.roads, positions[depots.argmax()], positions))


def standing_positions(stops: pd.DataFrame) -> Floats:
    """Return each stop's parking position if it has one, and else its own."""
    parking = parking_of(stops)
    return np.where(np.isnan(parking), positions_of(stops), parking)


class Kerbs:
    """Where one kind of vehicle can stand."""

    def __init__(self, vehicle_roads: VehicleRoads) -> None:
        self.roads = roads = vehicle_roads.roads
        self.snapper = Snapper(roads)
        is_open = (vehicle_roads.timetables != Access.CLOSED).all(axis=1)[roads.edges.rules]
        self._is_open = is_open | (is_open[roads.edges.twin] & (roads.edges.twin >= 0))

    @cached_property
    def _corners(self) -> Snapper | None:
        has_any = self._is_open[self.snapper.streets].any()
        return Snapper(self.roads, self._is_open) if has_any else None

    def snap(self, positions: Floats) -> Records:
        """Snap to the best road. For one that closes for some hours, a nearby corner will do."""
        snaps = self.snapper.snap(positions)
        timed = np.flatnonzero((snaps["edge"] >= 0) & ~self._is_open[snaps["edge"]])
        if len(timed) and self._corners:
            corners = self._corners.snap(positions[timed])
            is_near = (corners.edge >= 0) & (corners.gap <= _CORNER_M)
            snaps[timed[is_near]] = corners[is_near]
        return snaps

    def snap_stops(self, stops: pd.DataFrame) -> Records:
        """Snap each stop to its parking position, or else to the best road near it."""
        snaps = self.snap(positions := standing_positions(stops))
        if (parked := np.isfinite(parking_of(stops)[:, 0])).any():
            snaps[parked] = snap_anywhere(self.roads, positions[parked])
        return snaps


def kerbs_of(model: RoadModel) -> Kerbs:
    return model.derived("kerbs", lambda: Kerbs(model.vehicle_roads))


def is_parked_elsewhere(stops: pd.DataFrame, snaps: Records) -> Flags:
    """Flag the stops with a parking position that their snap was not made from."""
    return np.asarray(np.abs(great_circle(parking_of(stops), points_of(snaps)) - snaps.gap) > 1)


def _sizes_of(profile: Profile) -> dict[str, Any]:
    """Return the attributes that may bar a vehicle from roads, as far as it has them."""
    others = ("max_kph", "fuel", "name")
    return {name: own for name, own in profile._asdict().items() if own and name not in others}


def name_limits(
    roads: Roads, traffic: Traffic, profile: Profile, positions: Floats
) -> dict[int, str]:
    """Say by index which attribute keeps a vehicle from a position, where one alone does."""
    reasons: dict[int, str] = {}
    for name, value in _sizes_of(profile).items() if len(positions) else ():
        without = profile._replace(**{name: Profile._field_defaults[name]})
        kerbs = Kerbs(roads_for(roads, without, road_day(roads, traffic)))
        shown = value if isinstance(value, str) else f"{value:g}"
        reason = f"unreachable: the roads to it are closed to a vehicle with {name} {shown}"
        reasons = (
            dict.fromkeys(np.flatnonzero(kerbs.snap(positions).edge >= 0).tolist(), reason)
            | reasons
        )
    return reasons


def warn_of_lacking_limits(roads: Roads, profiles: Iterable[Profile]) -> None:
    if roads.report.get("lacks_limits") and any(map(_sizes_of, profiles)):
        warn(
            "The road graph has no maxheight, maxweight, maxwidth, maxlength or hgv, so no "
            "vehicle's size is checked. osmnx drops those tags unless they are in "
            "settings.useful_tags_way. Add them there, or give the OSM file itself."
        )
