"""What ties a set of arcs to a map: where the stops are, and which roads and traffic were used."""

from dataclasses import dataclass

from netroute.arcs.router import Router
from netroute.common.arrays import Flags, Floats, Records
from netroute.common.errors import InputError
from netroute.network.network import Network
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import edge_speeds


@dataclass(frozen=True)
class Site:
    positions: Floats  # (lon, lat) of each stop, as given.
    depots: Flags
    snaps: Records
    traffic: Traffic
    paths: str
    roads_fingerprint: str
    speeds_fingerprint: str

    def check_made_for(self, traffic: Traffic, paths: str | None) -> None:
        if traffic != self.traffic:
            raise InputError(
                f"These arcs were made for other traffic: {self.traffic!r}, not {traffic!r}."
            )
        if paths not in (None, self.paths):
            raise InputError(f"These arcs were made for other paths: {self.paths}, not {paths}.")

    def router_on(self, network: Network) -> Router:
        """The router that made the arcs. Refuses a network on which it would find other paths."""
        if network.roads.fingerprint != self.roads_fingerprint:
            raise InputError(
                "These arcs were made for other roads. Compute them again on this map."
            )
        speeds = edge_speeds(network.roads, self.traffic)
        if speeds.fingerprint != self.speeds_fingerprint:
            raise InputError(
                "These arcs were made with another version of the traffic model. "
                "Compute them again, or load them without a network."
            )
        return Router(network.roads, speeds, self.snaps, self.depots, self.paths)
