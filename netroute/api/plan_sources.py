"""Finds the map and the arcs that a plan or a schedule is driven on."""

import os
from dataclasses import replace
from typing import cast

import numpy as np
import pandas as pd

from netroute.api.plan import Plan
from netroute.api.sources import MapPart, open_network
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.errors import InputError, warn
from netroute.common.files import FilePath
from netroute.inputs.schedule import Schedule
from netroute.network.network import Network, stored_area
from netroute.network.snapping import is_same_map
from netroute.traffic.settings import Traffic


def find_network(
    source: Plan | Schedule,
    network: Network | FilePath | None,
    place: str | None,
    stops: pd.DataFrame,
) -> Network:
    """Find the map to drive a plan or a schedule on.

    A given network or place comes first. Otherwise a plan uses the map that it was made on, and a
    schedule downloads the area around its stops.
    """
    made_on = source.settings.map.source if isinstance(source, Plan) and source.settings.map else {}
    is_whole_file = isinstance(network, str | os.PathLike) and not isinstance(network, MapPart)
    if is_whole_file and "within" in made_on and place is None:  # The same part of the map again.
        return Network.from_file(cast(FilePath, network), within=stored_area(made_on, "within"))
    if network is not None or place is not None or isinstance(source, Schedule):
        return open_network(network, place, stops)
    if source.network is not None:
        return source.network
    if not (map_reference := source.settings.map):
        raise InputError(
            "This plan was made without a map. Give one with --network, or its --arcs."
        )
    roads = Network.from_source(map_reference.source)
    points = [leg.geometry[0] for route in source.routes for leg in route.legs if leg.geometry]
    if not is_same_map(roads.roads, map_reference.fingerprint, np.array(points)):
        warn("The map has changed since the plan was made.")
    return roads


def load_with_network(
    plan: Plan | FilePath,
    network: Network | FilePath | None,
    place: str | None,
    arcs: VirtualArcs | FilePath | None,
) -> Plan:
    """Return the plan with its network attached, and its arcs if they are given or in memory."""
    plan = plan if isinstance(plan, Plan) else Plan.load(plan)
    if not plan.settings.map:
        raise InputError("This plan was made without a map, so its vehicles are on no road.")
    if lineless := [
        own.vehicle for own in plan.routes if not all(leg.geometry for leg in own.legs)
    ]:
        raise InputError(f"A leg of {lineless[0]} has no geometry, so the vehicle is on no road.")
    roads = find_network(plan, network, place, plan.stops)
    given_arcs = arcs if arcs is None or isinstance(arcs, VirtualArcs) else VirtualArcs.load(arcs)
    if given_arcs is not None:
        _check_arcs(given_arcs, plan, roads)
    usable = given_arcs or (plan.arcs if roads is plan.network else None)
    return Plan(plan.routes, plan.unserved, plan.stops, plan.settings, roads, usable)


def _check_arcs(arcs: VirtualArcs, plan: Plan, network: Network) -> None:
    """Raise `InputError` unless the arcs were made for the plan's roads, traffic and paths.

    The plan may have zones that the arcs lack, because re-planning adds its incidents as zones.
    """
    placement = arcs.arc_tables[0].placement
    if not (arcs.provenance and placement and arcs.provenance.is_for(network, placement)):
        raise InputError("These arcs were made for other roads.")
    traffic = plan.settings.traffic or Traffic()
    zones = [zone for zone in traffic.zones if zone in arcs.provenance.traffic.zones]
    arcs.provenance.check_made_for(replace(traffic, zones=zones), plan.settings.paths)
