"""What one kind of vehicle drives on: its roads, their speeds and the zones."""

from typing import NamedTuple

import numpy as np

from netroute.common.cache import digest
from netroute.inputs.fleet_table import Profile
from netroute.network.headings import drives_on_left
from netroute.network.roads import Roads
from netroute.network.vehicle_roads import VehicleRoads, roads_for
from netroute.traffic.parameters import Delays, Variation
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import Speeds, edge_speeds
from netroute.traffic.turn_delays import TurnCounter
from netroute.traffic.zones import Zone


class VehicleRoadsAndSpeeds(NamedTuple):
    """All that a router needs to know about the roads, for one kind of vehicle on one day."""

    vehicle_roads: VehicleRoads  # The roads that the vehicle may use, and when.
    speeds: Speeds
    turns: TurnCounter
    delays: Delays
    variation: Variation
    zones: list[Zone]  # Those that apply on the day.
    fingerprint: str  # Equal for vehicles that have the same roads and speeds on this map.


def build_roads_and_speeds(
    roads: Roads, traffic: Traffic, profile: Profile
) -> VehicleRoadsAndSpeeds:
    """Apply a vehicle's height, weight and top speed, and the day's traffic, to the roads."""
    vehicle_roads, delays = roads_for(roads, profile, traffic.day), traffic.all_delays
    speeds = edge_speeds(roads, traffic, vehicle_roads.top_kph)
    controls = (roads.controls[name].tobytes() for name in roads.controls.dtype.names)
    on_left = drives_on_left(roads, traffic.drive_on)
    fingerprint = digest(
        vehicle_roads.roads.fingerprint,
        vehicle_roads.timetables.tobytes(),
        speeds.fingerprint,
        np.array([*delays, on_left], float).tobytes(),
        *controls,
    )
    return VehicleRoadsAndSpeeds(
        vehicle_roads,
        speeds,
        TurnCounter(roads, on_left),
        delays,
        traffic.day_variation,
        traffic.zones_today,
        fingerprint,
    )
