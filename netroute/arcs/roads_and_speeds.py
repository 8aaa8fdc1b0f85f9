"""What one kind of vehicle drives on: its roads, their speeds and the zones."""

from typing import NamedTuple

from netroute.common.cache import digest
from netroute.inputs.fleet_table import Profile
from netroute.network.roads import Roads
from netroute.network.vehicle_roads import VehicleRoads, roads_for
from netroute.traffic.settings import Traffic
from netroute.traffic.speeds import Speeds, edge_speeds
from netroute.traffic.zones import Zone


class VehicleRoadsAndSpeeds(NamedTuple):
    """All that a router needs to know about the roads, for one kind of vehicle on one day."""

    vehicle_roads: VehicleRoads  # The roads that the vehicle may use, and when.
    speeds: Speeds
    zones: list[Zone]  # Those that apply on the day.
    fingerprint: str  # Equal for vehicles that have the same roads and speeds on this map.


def build_roads_and_speeds(
    roads: Roads, traffic: Traffic, profile: Profile
) -> VehicleRoadsAndSpeeds:
    """Apply a vehicle's height, weight and top speed, and the day's traffic, to the roads."""
    vehicle_roads = roads_for(roads, profile, traffic.day)
    speeds = edge_speeds(roads, traffic, vehicle_roads.top_kph)
    fingerprint = digest(
        vehicle_roads.roads.fingerprint, speeds.fingerprint, vehicle_roads.timetables.tobytes()
    )
    return VehicleRoadsAndSpeeds(vehicle_roads, speeds, traffic.zones_today, fingerprint)
