"""The vehicle, the traffic and the roads on which a question is answered."""

from typing import NamedTuple

import numpy as np

from netroute.common.arrays import Floats, Records, records
from netroute.common.errors import InputError, some_of, warn
from netroute.common.vehicle_profile import Profile
from netroute.inputs.cells import text_of
from netroute.inputs.places import Places
from netroute.network.headings import face_the_kerb
from netroute.network.home import with_core_at
from netroute.network.roads import Roads
from netroute.network.snapping import SNAP_FIELDS, swapped_positions, why_unsnapped
from netroute.routing.periods import periods_for_any_stops
from netroute.routing.road_model import RoadModel, road_model
from netroute.routing.router import Router
from netroute.routing.standing import kerbs_of, name_limits, warn_of_lacking_limits
from netroute.traffic.closures import check_zones
from netroute.traffic.settings import Traffic


class Setting(NamedTuple):
    """`roads` are the network's own, and `model` has the vehicle's version of them."""

    roads: Roads
    profile: Profile
    model: RoadModel

    @classmethod
    def of(cls, roads: Roads, traffic: Traffic, profile: Profile) -> "Setting":
        model = road_model(roads, traffic, profile)
        if off_map := model.derived("zones", lambda: check_zones(roads, model.traffic.zones_today)):
            warn(f"No road of this map lies in the zone {some_of(off_map)}.")
        warn_of_lacking_limits(roads, [profile])
        return cls(roads, profile, model)

    def snap(self, positions: Floats) -> Records:
        """Find where the vehicle stands for each (lon, lat). Without a road, the edge is -1."""
        is_known, snaps = np.isfinite(positions).all(axis=1), records(len(positions), SNAP_FIELDS)
        snaps["edge"] = -1
        if is_known.any():
            snaps[is_known] = kerbs_of(self.model).snap(positions[is_known])
        face_the_kerb(self.model.roads, positions, snaps, self.model.turn_counter.on_left)
        return snaps

    def snap_from(self, positions: Floats, origins: int) -> tuple["Setting", Records]:
        """Snap positions, of which so many at the start are origins.

        If no origin lies on the main network, the question is about the first one's own part of the
        map, such as an island. Returns the setting for that.
        """
        snaps = self.snap(positions)
        known = positions[:origins][np.isfinite(positions[:origins]).all(axis=1)]
        if (snaps["edge"][:origins] >= 0).any() or not len(known):
            return self, snaps
        if self.profile.physical != Profile() and name_limits(*self._barring(known[:1])):
            return self, snaps
        moved = self._replace(
            model=self.model.with_core_of(with_core_at(self.model.roads, known[0], known[[0, 0]]))
        )
        return moved, moved.snap(positions)

    def _barring(self, positions: Floats) -> tuple[Roads, Traffic, Profile, Floats]:
        return self.roads, self.model.traffic, self.profile, positions

    def router(self, snaps: Records, paths: str) -> Router:
        """Return a router whose paths between two stops do not depend on the others."""
        return Router(self.model, snaps, paths, periods_for_any_stops(self.model, paths))

    def why_off_road(self, position: Floats) -> str:
        """Explain why a position could not be snapped."""
        if not np.isfinite(position).all():
            return "without a position"
        if len(swapped_positions(self.roads, position[None])):
            return "off the map, and would be on it with lat and lon swapped"
        snaps = records(1, SNAP_FIELDS)
        snaps["edge"] = -1
        limits = name_limits(*self._barring(position[None]))
        return limits.get(0) or why_unsnapped(self.model.roads, position[None], snaps)[0]

    def require_road(self, what: str, position: Floats, snap: Records) -> None:
        if snap["edge"] < 0:
            raise InputError(
                f"{what} {position[1]:g},{position[0]:g} is {self.why_off_road(position)}."
            )

    def warn_of_off_road(self, effect: str, **groups: tuple[Places, Records]) -> None:
        """Give one warning that counts the places without a road, and explains the first."""
        off = {what: np.flatnonzero(snaps["edge"] < 0) for what, (_, snaps) in groups.items()}
        if lacking := [what for what in off if len(off[what])]:
            counts = (f"{len(off[own]):,} of {len(groups[own][1]):,} {own}" for own in lacking)
            places, first = groups[lacking[0]][0], off[lacking[0]][0]
            warn(
                f"{' and '.join(counts)} are off the roads, and {effect}. The first, "
                f"{text_of(places.ids[first])!r}, is {self.why_off_road(places.positions[first])}."
            )
