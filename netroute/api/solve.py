"""From a stop list or a problem to a plan."""

import warnings
from typing import Unpack

import pandas as pd

from netroute.api.plan import Plan
from netroute.api.sources import load_arcs, open_network
from netroute.arcs.build import check_room_for_arcs, virtual_arcs
from netroute.arcs.placement import ROUTERS
from netroute.common.errors import check_choice
from netroute.common.files import FilePath
from netroute.inputs.fleet import Fleet, FleetSource, fleet_of
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import read_stops
from netroute.network.network import Network
from netroute.planning.capabilities import check_search
from netroute.planning.planner import plan_day
from netroute.problem.orders import Day
from netroute.problem.problem import Problem
from netroute.solver import SearchOptions, SearchSettings, read_search_settings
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
    search_settings = read_search_settings(options)
    fleet, table = fleet_of(fleet, vehicles, capacity), read_stops(stops, depot=depot)
    problem = prepare_problem(table, fleet, search_settings, network, place, traffic, paths, arcs)
    return Plan.from_record(plan_day(problem, search_settings))


def prepare_problem(
    stops: pd.DataFrame,
    fleet: Fleet,
    search_settings: SearchSettings,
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
        check_search(Day(stops, fleet), search_settings)
    if arcs is None:
        check_room_for_arcs(stops)
        roads = open_network(network, place, stops)
        made = virtual_arcs(
            roads,
            stops,
            traffic,
            paths=paths or "robust",
            fleet=fleet,
            threads=search_settings.threads,
        )
    else:
        made = load_arcs(arcs, network, place)
        if made.provenance is not None:
            made.provenance.check_made_for(traffic, paths)
    return Problem(stops, fleet, made)


def solve(
    problem: Problem,
    *,
    method: str = "macs",
    objective: str = "vehicles",
    risk: float = 0.0,
    service_level: float | None = None,
    perturb: float | tuple[float, float] | None = None,
    scenarios: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Plan:
    """Plan the day. Ctrl-C ends the search early and returns the best plan so far.

    Parameters
    ----------
    method
        "macs", or one of the papers' methods: "macs-classic", "ant-system", "tabu", "genetic"
        or "exact".
    objective
        What to minimise once as many stops as possible are served, higher priority first:
        "vehicles" and then travel time, "travel" time alone, "duration" from leaving to return, or
        the fleet table's "cost".
    risk
        Add this many deviations of the total travel time to what is minimised.
    service_level
        Plan so that each stop is on time with this probability, such as 0.95.
    perturb, scenarios
        Minimise the mean over scenarios, 30 if omitted, that each delay one leg by `perturb`
        minutes. A pair gives the mean and the deviation of a normal delay.
    time_limit
        Seconds for the search alone. 10 unless `iterations` is given.
    iterations
        Steps for each thread. The same iterations, seed and threads give the same plan.
    threads
        2 if omitted.
    """
    search_settings = SearchSettings(
        method=method,
        objective=objective,
        risk=risk,
        service_level=service_level,
        perturb=perturb,
        scenarios=scenarios,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
    )
    return Plan.from_record(plan_day(problem, search_settings))
