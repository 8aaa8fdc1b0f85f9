"""Opens what the public calls are given: a map, or saved arcs."""

import os
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from netroute.addresses.lookup import Lookup
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.errors import InputError, warn
from netroute.common.files import FilePath
from netroute.common.progress import announce
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import positions_of, read_stops
from netroute.inputs.trips import ends_of
from netroute.network.network import Network
from netroute.network.sources.areas import area_around

_ENDS_FOR_AREA = 10_000  # So many ends outline the trips' area well enough.
_NOT_BOTH = "Give either a network or a place, not both."


@dataclass(frozen=True)
class MapOptions:
    """The values of --network, --within and --edits. They pass through public calls as a path."""

    file: FilePath | None = None
    within: str | None = None
    edits: FilePath | None = None

    def __fspath__(self) -> str:
        return os.fspath(self.file or "")

    @classmethod
    def of(cls, network: FilePath | None) -> "MapOptions":
        return network if isinstance(network, MapOptions) else cls(network)

    def open_unedited(self, place: str | None, stops: "TableSource | None") -> Network:
        """Open the file, or else download the place, or else the area around the stops."""
        if self.file is None:
            if place is None and stops is None:
                raise InputError("Give a map: a file with --network, or a town with --place.")
            return Network.from_stops(stops) if place is None else Network.from_place(place)
        if place is not None:
            raise InputError(_NOT_BOTH)
        if self.within != "stops":
            return Network.from_file(self.file, within=self.within)
        if stops is None:
            raise InputError(
                "This command has no stops. Give --within a box or a file of polygons."
            )
        return Network.from_file(self.file, within=area_around(positions_of(read_stops(stops))))


def open_network(
    network: Network | FilePath | None, place: str | None, stops: "TableSource | None" = None
) -> Network:
    """Open the given network, or else download the place, or else the area around the stops."""
    if isinstance(network, Network):
        if place is not None:
            raise InputError(_NOT_BOTH)
        return network
    options = MapOptions.of(network)
    opened = options.open_unedited(place, stops)
    opened = opened if options.edits is None else opened.edit(options.edits)
    announce(str(opened))
    return opened


def lookup_in(network: Network | FilePath | None, place: str | None) -> Lookup | None:
    """Return a lookup of addresses in the given map, or None if the map depends on positions."""
    options = None if isinstance(network, Network) else MapOptions.of(network)
    if options and (options.within == "stops" or (options.file is None and place is None)):
        return None
    return Lookup(lambda: open_network(network, place))


def open_network_for_trips(
    network: Network | FilePath | None, place: str | None, trips: pd.DataFrame
) -> Network:
    """Open the given network, or else download the place, or else the area of the trips' ends."""
    return open_network_around(network, place, np.vstack(ends_of(trips)))


def open_network_around(
    network: Network | FilePath | None, place: str | None, points: Any
) -> Network:
    """Open the given network, or else download the place, or else the area of (lon, lat) points."""
    ends = pd.DataFrame(points, columns=["lon", "lat"]).dropna()
    ends = ends[:: 1 + len(ends) // _ENDS_FOR_AREA]
    return open_network(network, place, ends.assign(id=range(len(ends))) if len(ends) else None)


def load_arcs(file: FilePath, network: Network | FilePath | None, place: str | None) -> VirtualArcs:
    """Load saved arcs, on their map if one is given. Warn if road arcs come without a map."""
    if network is not None or place is not None:
        # Under `--within stops`, the arcs' own stops give the part that they were made on.
        made_for = isinstance(network, MapOptions) and VirtualArcs.load(file).provenance
        stops = pd.DataFrame(made_for.positions, columns=["lon", "lat"]) if made_for else None
        return VirtualArcs.load(file, open_network(network, place, stops))
    arcs = VirtualArcs.load(file)
    if arcs.provenance is not None:
        warn("No map was given with the arcs, so the routes are drawn as straight lines.")
    return arcs
