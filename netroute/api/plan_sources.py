"""Finds the map and the arcs that a plan or a schedule is driven on."""

from dataclasses import replace

import numpy as np
import pandas as pd

from netroute.api.plan import Plan
from netroute.api.sources import MapOptions, open_network
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.errors import InputError, warn
from netroute.common.files import FilePath
from netroute.inputs.schedule import Schedule
from netroute.inputs.stops import without_unplaced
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
    schedule downloads the area around its stops. A plan's edits are applied again, unless others
    or a whole `Network` are given.
    """
    stops = without_unplaced(stops)
    if isinstance(source, Schedule) or isinstance(network, Network):
        return open_network(network, place, stops)
    given, reference = MapOptions.of(network), source.settings.map
    made_on = reference.source if reference else {}
    if network is None and place is None and source.network is not None:
        return source.network
    if given.file is None and place is None:
        if not reference:
            raise InputError(
                "This plan was made without a map. Give one with --network, or its --arcs."
            )
        roads = Network.from_source(made_on)
    elif given.file and "within" in made_on and given.within is None and place is None:
        roads = Network.from_file(given.file, within=stored_area(made_on, "within"))
    else:
        roads = open_network(replace(given, edits=None), place, stops)
    roads = roads.with_edits_of(made_on) if given.edits is None else roads.edit(given.edits)
    if reference and network is None and place is None:
        points = [leg.geometry[0] for route in source.routes for leg in route.legs if leg.geometry]
        if not is_same_map(roads.roads, reference.fingerprint, np.array(points)):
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
