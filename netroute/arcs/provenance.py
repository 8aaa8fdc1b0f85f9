"""What ties a set of arcs to a map: where the stops are, and which roads and traffic were used."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd

from netroute.arcs.placement import Placement
from netroute.common.arrays import Flags, Floats, Records
from netroute.common.errors import InputError
from netroute.common.vehicle_profile import Profile
from netroute.inputs.stops import positions_of
from netroute.network.headings import face_the_kerb
from netroute.network.network import Network
from netroute.network.roads import Roads
from netroute.network.snapping import is_same_map, points_of, snap_anywhere
from netroute.routing.road_model import road_model
from netroute.routing.router import Router
from netroute.routing.standing import around_depot
from netroute.traffic.settings import Traffic


@dataclass(frozen=True)
class ArcsProvenance:
    """The stops, roads, traffic and choice of paths that a set of arcs was made for."""

    positions: Floats  # (lon, lat) of each stop, as given.
    depots: Flags  # By stop: whether it is a depot.
    traffic: Traffic
    paths: str  # "robust" or "fastest".
    roads_fingerprint: str

    @classmethod
    def of(cls, stops: pd.DataFrame, network: Network, traffic: Traffic, paths: str) -> Self:
        depots = (stops["type"] == "depot").to_numpy()
        return cls(positions_of(stops), depots, traffic, paths, network.roads.fingerprint)

    def check_made_for(self, traffic: Traffic, paths: str | None) -> None:
        """Refuse traffic or a choice of paths other than the arcs'. `paths=None` accepts any."""
        if traffic.date and traffic.date == self.traffic.date and self.traffic.day == "sunday":
            traffic = replace(traffic, day="sunday")  # Only the map knew that it is a holiday.
        traffic = replace(traffic, time_zone=self.traffic.time_zone)  # It changes no arc.
        if traffic != self.traffic:
            names = [
                key for key, value in vars(traffic).items() if vars(self.traffic)[key] != value
            ]
            raise InputError(
                f"These arcs were made for other traffic, {self.traffic}. "
                f"What differs: {', '.join(names)}."
            )
        if paths not in (None, self.paths):
            raise InputError(f"These arcs were made for other paths: {self.paths}, not {paths}.")

    def is_for(self, network: Network, placement: Placement) -> bool:
        """Tell whether the arcs, of which this is a placement, were made on the network's map."""
        points = points_of(placement.snaps[placement.snaps.edge >= 0])
        return is_same_map(network.roads, self.roads_fingerprint, points)

    def attach_router(self, network: Network, profile: Profile, placement: Placement) -> None:
        """Give a stored placement its router again. Refuses roads that have changed."""
        if not self.is_for(network, placement):
            raise InputError(
                "These arcs were made for other roads. Compute them again on this map."
            )
        snaps = placement.snaps
        model = around_depot(
            road_model(network.roads, self.traffic, profile), points_of(snaps), self.depots
        )
        if network.roads.fingerprint != self.roads_fingerprint:
            _renumber_edges(snaps, model.roads, self.positions, model.turn_counter.on_left)
        edges, on_roads = model.roads.edges, snaps[snaps.edge >= 0]
        if (on_roads.edge >= len(edges)).any() or (
            on_roads.offset > edges.length[on_roads.edge]
        ).any():
            raise InputError("These arcs are damaged: snap_edge or snap_offset is off the roads.")
        placement.router = Router(model, snaps, self.paths)


def _renumber_edges(snaps: Records, roads: Roads, positions: Floats, on_left: bool) -> None:
    """Find stored snap points again on roads whose edges an earlier release numbered otherwise."""
    found = snap_anywhere(roads, points_of(snaps))
    snaps.edge, snaps.offset = np.where(snaps.edge >= 0, found.edge, -1), found.offset
    face_the_kerb(roads, positions, snaps, on_left)
