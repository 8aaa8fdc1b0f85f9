"""What ties a set of arcs to a map: where the stops are, and which roads and traffic were used."""

from dataclasses import dataclass
from typing import Self

import pandas as pd

from netroute.arcs.placement import ROUTERS, Placement
from netroute.arcs.roads_and_speeds import build_roads_and_speeds
from netroute.common.arrays import Flags, Floats
from netroute.common.errors import InputError
from netroute.inputs.fleet_table import Profile
from netroute.inputs.stops import positions_of
from netroute.network.network import Network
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

    def attach_router(self, network: Network, profile: Profile, placement: Placement) -> None:
        """Give a stored placement its router again. Refuses roads that have changed."""
        if network.roads.fingerprint != self.roads_fingerprint:
            raise InputError(
                "These arcs were made for other roads. Compute them again on this map."
            )
        roads_and_speeds = build_roads_and_speeds(network.roads, self.traffic, profile)
        placement.router = ROUTERS[self.paths](roads_and_speeds, placement.snaps, self.depots)
        placement.is_outdated = roads_and_speeds.fingerprint != placement.fingerprint
