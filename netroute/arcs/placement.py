"""Puts the stops on the roads of each kind of vehicle."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from netroute.arcs.path_choice import FastestRouter, RobustRouter
from netroute.arcs.roads_and_speeds import VehicleRoadsAndSpeeds, build_roads_and_speeds
from netroute.arcs.router import Router
from netroute.common.arrays import Flags, Records
from netroute.common.clock import Window
from netroute.common.errors import InputError, some_of, warn
from netroute.inputs.fleet_table import Profile
from netroute.inputs.stops import positions_of
from netroute.network.roads import Roads
from netroute.network.snapping import snap, snap_vehicle, swapped_positions, why_unsnapped
from netroute.traffic.closures import check_zones, closed_hours
from netroute.traffic.settings import Traffic
from netroute.traffic.sites import MATCH_M

RouterMaker = Callable[[VehicleRoadsAndSpeeds, Records, Flags], Router]
ROUTERS: dict[str, RouterMaker] = {"robust": RobustRouter, "fastest": FastestRouter}
_NOTABLE_SNAP_M = 150.0


@dataclass
class Placement:
    """How the stops lie on one kind of vehicle's roads."""

    snaps: Records
    unreachable: dict[str, str]  # The reason for each id that it cannot get to.
    closed: dict[str, list[Window]]  # The daily hours in which it may not be at each id.
    fingerprint: str  # Of the ground.
    router: Router | None = None


def place_stops(
    roads: Roads,
    stops: pd.DataFrame,
    traffic: Traffic,
    profiles: Iterable[Profile],
    make_router: RouterMaker,
    vehicles: Mapping[int, float | None] | None = None,
) -> tuple[list[Placement], dict[Profile, int]]:
    """The placements, and which is each profile's. Those with the same roads and speeds share.

    `vehicles` has the rows that are vehicles on the road, each with its bearing if that is known.
    """
    _check_orientation(roads, stops)
    if idle := check_zones(roads, traffic.zones_today):
        warn(f"No road of this map lies in the zone {some_of(idle)}.")
    placements: dict[str, Placement] = {}
    numbers = {}
    for profile in dict.fromkeys(profiles):
        roads_and_speeds = build_roads_and_speeds(roads, traffic, profile)
        if roads_and_speeds.fingerprint not in placements:
            placements[roads_and_speeds.fingerprint] = _place(
                roads_and_speeds, stops, make_router, vehicles or {}
            )
        numbers[profile] = list(placements).index(roads_and_speeds.fingerprint)
    if vehicles is not None:  # The morning's plan has warned of the rest.
        return list(placements.values()), numbers
    if roads_and_speeds.speeds.unmatched:
        warn(
            f"The sites {some_of(roads_and_speeds.speeds.unmatched)} are not used: no road "
            f"runs their way within {MATCH_M:.0f} m."
        )
    _check_snaps(stops, list(placements.values()))
    return list(placements.values()), numbers


def _place(
    roads_and_speeds: VehicleRoadsAndSpeeds,
    stops: pd.DataFrame,
    make_router: RouterMaker,
    vehicles: Mapping[int, float | None],
) -> Placement:
    roads, positions, ids = roads_and_speeds.view.roads, positions_of(stops), list(stops["id"])
    snaps = snap(roads, positions)
    for row, bearing in vehicles.items():
        snaps[row] = snap_vehicle(roads, positions[row], bearing, snaps[row])
    lost = why_unsnapped(roads, positions, snaps)
    closed = closed_hours(roads_and_speeds.view, roads_and_speeds.zones, positions, snaps)
    return Placement(
        snaps,
        {ids[index]: reason for index, reason in lost.items()},
        {ids[index]: hours for index, hours in closed.items()},
        roads_and_speeds.fingerprint,
        make_router(roads_and_speeds, snaps, (stops["type"] == "depot").to_numpy()),
    )


def _check_orientation(roads: Roads, stops: pd.DataFrame) -> None:
    if len(swapped := swapped_positions(roads, positions_of(stops))):
        names = some_of([repr(name) for name in stops["id"].iloc[swapped]])
        raise InputError(
            f"Off the map: {names}. Each would fit the map with lat and lon swapped. "
            "Swap them in the stop list."
        )


def _check_snaps(stops: pd.DataFrame, placements: list[Placement]) -> None:
    for depot in stops[stops["type"] == "depot"].itertuples():
        if all(depot.id in placement.unreachable for placement in placements):
            raise InputError(
                f"The depot {depot.id!r} at lat {depot.lat}, lon {depot.lon} is "
                f"{placements[0].unreachable[depot.id]}. Check its position and the map."
            )
    gaps = np.max([placed.snaps.gap * (placed.snaps.edge >= 0) for placed in placements], axis=0)
    if len(far := np.flatnonzero(gaps > _NOTABLE_SNAP_M)):
        names = [f"{stops['id'].iloc[index]} ({gaps[index]:.0f} m)" for index in far]
        warn(f"Some stops lie well off the nearest road that a vehicle can use: {some_of(names)}.")
