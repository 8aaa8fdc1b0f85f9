"""From a stop list to a plan in one call."""

import warnings
from typing import Unpack

import pandas as pd

from netroute.arcs.build import check_room_for_arcs, virtual_arcs
from netroute.arcs.placement import ROUTERS
from netroute.arcs.virtual_arcs import VirtualArcs
from netroute.common.errors import InputError, check_choice, warn
from netroute.common.files import FilePath
from netroute.common.progress import announce
from netroute.inputs.fleet import Fleet, FleetSource, fleet_of
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import read_stops
from netroute.network.network import Network
from netroute.planning.capabilities import check_search
from netroute.planning.plan import Plan
from netroute.planning.solve import solve_with
from netroute.problem.orders import Day
from netroute.problem.problem import Problem
from netroute.solver import Search, SearchOptions, search_of
from netroute.traffic.settings import TrafficSource, traffic_of


def plan_tours(
    stops: TableSource,
    *,
    network: Network | FilePath | None = None,
    place: str | None = None,
    depot: tuple[float, float] | None = None,
    vehicles: int | None = None,
    capacity: float | None = None,
    fleet: FleetSource = None,
    traffic: TrafficSource = None,
    paths: str | None = None,
    arcs: FilePath | None = None,
    **options: Unpack[SearchOptions],
) -> Plan:
    """Read the stops, get the roads, compute the arcs and solve.

    Parameters
    ----------
    network, place
        A `Network` or a map file, or else the name of a town to download. With neither, the area
        around the stops is downloaded.
    fleet
        A `Fleet` or a fleet table, instead of `vehicles` and `capacity`.
    paths
        "robust" (the default) or "fastest".
    arcs
        A saved arcs file to reuse. It must have been made for these stops, roads, vehicles
        and traffic.
        Without a network or a place, the plan then has times and distances but no streets.

    See `read_stops`, `Fleet`, `virtual_arcs` and `solve` for the other parameters.
    """
    search = search_of(options)
    fleet, table = fleet_of(fleet, vehicles, capacity), read_stops(stops, depot=depot)
    problem = problem_for(table, fleet, search, network, place, traffic, paths, arcs)
    return solve_with(problem, search)


def problem_for(
    stops: pd.DataFrame,
    fleet: Fleet,
    search: Search,
    network: Network | FilePath | None,
    place: str | None,
    traffic: TrafficSource,
    paths: str | None,
    arcs: FilePath | None,
) -> Problem:
    """All that can be checked is checked before the slow stages."""
    check_choice("paths", paths or "robust", ROUTERS)
    traffic = traffic_of(traffic)
    with warnings.catch_warnings(action="ignore"):  # The problem will give them.
        check_search(Day(stops, fleet), search)
    if arcs is None:
        check_room_for_arcs(stops)
        roads = open_network(network, place, stops)
        made = virtual_arcs(
            roads, stops, traffic, paths=paths or "robust", fleet=fleet, threads=search.threads
        )
    else:
        made = reused_arcs(arcs, network, place)
        if made.site is not None:
            made.site.check_made_for(traffic, paths)
    return Problem(stops, fleet, made)


def reused_arcs(
    file: FilePath, network: Network | FilePath | None, place: str | None
) -> VirtualArcs:
    if network is not None or place is not None:
        return VirtualArcs.load(file, open_network(network, place))
    arcs = VirtualArcs.load(file)
    if arcs.site is not None:
        warn("No map was given with the arcs, so the routes are drawn as straight lines.")
    return arcs


def open_network(
    network: Network | FilePath | None, place: str | None, stops: "TableSource | None" = None
) -> Network:
    """The network that a map file, a place or the stops name, in this order."""
    if network is not None and place is not None:
        raise InputError("Give either a network or a place, not both.")
    if isinstance(network, Network):
        return network
    if network is not None:
        opened = Network.from_file(network)
    elif place is not None:
        opened = Network.from_place(place)
    elif stops is not None:
        opened = Network.from_stops(stops)
    else:
        raise InputError("Give a map: a file with --network, or a town with --place.")
    announce(str(opened))
    return opened
