"""The public calls that make a plan: from a stop list, or from a `Problem`."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

import pandas as pd

from netroute.api.plan import Plan
from netroute.api.sources import load_arcs, lookup_in, open_network
from netroute.api.vroom import read_vroom
from netroute.arcs.build import Conditions, build_arcs
from netroute.arcs.filling.limits import check_room_for_arcs, room_for_plan
from netroute.common.errors import (
    InputError,
    check_choice,
    check_type,
    some_of,
    warn,
    without_warnings,
)
from netroute.common.files import FilePath
from netroute.common.workers import Workers
from netroute.inputs.fleet import Fleet, FleetSource
from netroute.inputs.reader import TableSource
from netroute.inputs.stops import stop_frame, unplaced_stops, without_unplaced
from netroute.inputs.stops_and_fleet import read_stops_and_fleet
from netroute.inputs.vroom.document import is_vroom_file
from netroute.network.network import Network
from netroute.planning.capabilities import check_search, side_constraint_names
from netroute.planning.plan_day import plan_day
from netroute.problem.orders import Day
from netroute.problem.preferences import with_preferences
from netroute.problem.problem import Problem
from netroute.problem.stop_options import StopOptions
from netroute.routing.periods import PATHS
from netroute.solver import SearchOptions, SearchSettings, compiling_meanwhile, read_search_settings
from netroute.traffic.settings import Traffic, TrafficSource, traffic_of

if TYPE_CHECKING:
    import distributed


def plan_tours(
    stops: TableSource,
    *,
    network: Network | FilePath | None = None,
    place: str | None = None,
    depot: tuple[float, float] | str | None = None,
    vehicles: int | None = None,
    capacity: float | None = None,
    fleet: FleetSource = None,
    traffic: TrafficSource = None,
    paths: str | None = None,
    arcs: FilePath | None = None,
    kerb_side: bool = False,
    late_minutes: float | None = None,
    finish_in_window: bool = False,
    split: bool = False,
    like: Plan | FilePath | None = None,
    columns: Mapping[str, str] | None = None,
    client: "distributed.Client | str | None" = None,
    **options: Unpack[SearchOptions],
) -> Plan:
    """Plan a day in one call: read the stops, get the roads, compute the arcs and solve.

    Parameters
    ----------
    stops
        The stop list, as a file or a DataFrame. See `read_stops`. Or the JSON file of a VROOM
        problem, which has its own fleet and objective, and may have matrices. With a network or a
        place, a row may have an address in place of its position: see `geocode`.
    network, place
        A `Network` or a map file, or else the name of a town to download. With neither, the area
        around the stops is downloaded.
    depot
        The (lat, lon) or the address of a depot to add, for a stop list that has none.
    vehicles, capacity
        The number of identical vehicles, and what each carries. Unlimited if omitted.
    fleet
        A `Fleet` or a fleet table, instead of `vehicles` and `capacity`.
    traffic
        A `Traffic` or a traffic file. ``Traffic()`` if omitted.
    paths
        "robust" (the default) or "fastest". See `virtual_arcs`.
    arcs
        A saved arcs file to reuse. It must have been made for these stops, roads, vehicles and
        traffic. With arcs but no network or place, nothing is downloaded, and the plan has times
        and distances but no streets.
    kerb_side
        Serve every stop from its own side of the street, with no turning round there.
    late_minutes
        Let service start so long after a window, where a stop would else be unserved. A stop's own
        late_minutes holds for it.
    finish_in_window
        Service must also end within the window.
    split
        Serve an order that no vehicle can take in as few parts as will fit: `id/1`, `id/2`, ...
    like
        An earlier `Plan` or plan.json. Customers keep its vehicles where that costs little.
    columns
        The header for each column that the stop list or the fleet table names differently, such as
        ``{"latest": "Deliver by"}``.
    client
        A Dask client or the address of a scheduler, to compute the arcs.
    **options
        The search options of `solve`.

    Returns
    -------
    Plan
        A stop that cannot be served is listed in its `unserved`, with a warning.

    Raises
    ------
    InputError
        If an input or an option is invalid, or the saved arcs were made for other inputs.
    DownloadError
        If the roads cannot be downloaded.

    Examples
    --------
    >>> import netroute as nr
    >>> from netroute import samples
    >>> stops = nr.read_stops(samples.ORDERS).head(6)  # The depot and five stops.
    >>> plan = nr.plan_tours(stops, network=samples.CITY, capacity=100, iterations=100)
    >>> plan.summary["served"], plan.unserved
    (5, {})
    """
    traffic = traffic_of(traffic)
    if is_vroom_file(stops):
        if columns or any(value is not None for value in (depot, vehicles, capacity, fleet)):
            raise InputError(f"{stops} has its own vehicles. Give no depot, fleet or columns.")
        has_map = any(value is not None for value in (network, place, arcs))
        day, given_arcs = read_vroom(stops, has_map=has_map, time_zone=traffic.time_zone)
        if arcs is None and traffic.date is None and traffic.day == Traffic().day:
            traffic = traffic_of(traffic, date=day.horizon.date)
        search_settings = read_search_settings(options, day.objective)
        table, fleet, vroom = day.stops, day.fleet, day.names
    else:
        search_settings, given_arcs, vroom = read_search_settings(options), None, None
        table, fleet = read_stops_and_fleet(
            stops,
            fleet,
            depot=depot,
            vehicles=vehicles,
            capacity=capacity,
            columns=columns,
            day=traffic.local_day,
            lookup=(lookup := lookup_in(network, place)),
        )
        if lookup and lookup.opened:
            network, place = lookup.opened, None
    if like is not None:
        table = with_preferences(
            table, fleet, (like if isinstance(like, Plan) else Plan.load(like)).visits
        )
    table = StopOptions(kerb_side, late_minutes, finish_in_window, split).apply(table, fleet)
    if given_arcs is None:
        problem = prepare_problem(
            without_unplaced(table),
            fleet,
            search_settings,
            network,
            place,
            traffic,
            paths,
            arcs,
            client,
        )
    else:
        if replace(traffic, time_zone=None) != traffic_of(None):
            warn("The traffic does not change the problem's own matrices. Give a map to use it.")
        problem = Problem.of_checked(table, fleet, given_arcs)
    record = plan_day(problem, search_settings)
    if unplaced := unplaced_stops(table):
        warn(f"The addresses of these stops were not found: {some_of(unplaced)}.")
        placed = stop_frame(table, need_positions=False)
        record.stops, record.unserved = placed, record.unserved | unplaced
    if vroom and record.unserved and day.horizon.cuts_shifts:
        warn("A plan covers 24 hours, also for vehicles with a longer time_window, or none.")
    record.settings = replace(record.settings, vroom=vroom)
    return Plan.from_record(record)


def prepare_problem(
    stops: pd.DataFrame,
    fleet: Fleet,
    search_settings: SearchSettings,
    network: Network | FilePath | None,
    place: str | None,
    traffic: TrafficSource,
    paths: str | None,
    arcs: FilePath | None,
    client: "distributed.Client | str | None",
) -> Problem:
    """Compute or load the arcs, and return the problem.

    Inputs are checked first where possible, so that a mistake shows before the slow stages.
    """
    check_choice("paths", paths or "robust", PATHS)
    traffic = traffic_of(traffic)
    with without_warnings():  # `Problem` gives the same warnings below.
        check_search(day := Day(stops, fleet), search_settings)
    if arcs is None:
        check_room_for_arcs(stops, room_for_plan(stops))
    has_constraints = bool(side_constraint_names(day, search_settings))
    with compiling_meanwhile(search_settings.method, has_constraints):
        if arcs is None:
            roads = open_network(network, place, stops)
            conditions = Conditions(roads, traffic, paths or "robust", fleet.profiles, day.hours)
            problem_arcs = build_arcs(stops, conditions, Workers(search_settings.threads, client))
        else:
            problem_arcs = load_arcs(arcs, network, place)
            if problem_arcs.provenance is not None:
                problem_arcs.provenance.check_made_for(traffic, paths)
        return Problem.of_checked(stops, fleet, problem_arcs)


def solve(
    problem: Problem,
    *,
    method: str = "macs",
    objective: str | None = None,
    balance: bool = False,
    risk: float = 0.0,
    service_level: float | None = None,
    perturb: float | tuple[float, float] | None = None,
    scenarios: int | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
    colony: Mapping[str, float] | None = None,
) -> Plan:
    """Search for the best routes for a problem.

    Ctrl-C ends the search early and returns the best plan so far.

    Parameters
    ----------
    problem
        The stops, the fleet and the arcs.
    method
        "macs", or one of the papers' methods: "macs-classic", "ant-system", "tabu", "genetic" or
        "exact".
    objective
        What to minimise once as many stops as possible are served, higher priority first:
        "workday", which is the vehicles and then working plus driving time, with a margin before
        each deadline where that is cheap; "vehicles" and then travel time; "travel" time alone;
        "duration" from leaving to return; or the fleet table's "cost". If omitted, "workday" for
        the methods "macs" and "genetic", and "vehicles" for the others.
    balance
        Use the whole of a limited fleet, and even out the working times.
    risk
        Add this many standard deviations of the total travel time to what is minimised.
    service_level
        Plan so that each stop is on time with this probability, from 0.5 to 0.999.
    perturb, scenarios
        Minimise the mean over `scenarios` scenarios, 30 if omitted, that each delay one leg by
        `perturb` minutes. A pair gives the mean and the standard deviation of a normal delay.
    time_limit
        Seconds for the search alone. Unless `iterations` is given: 10, or 12 for each 1,000 stops
        if that is more.
    iterations
        Search steps for each thread, instead of a time limit. The same iterations, seed and threads
        give the same plan.
    seed
        The seed of the search's random numbers.
    threads
        The number of search threads. If omitted, 2, or 1 under a time limit on a single core.
    colony
        Parameters of MACS, such as ``{"q0": 0.8}``: the `ants` of a generation, by default 10;
        `q0`, 0.9; `rho`, 0.1; and a stop's `neighbours`, 40. In "macs", ants do little of the work.

    Returns
    -------
    Plan
        A stop that cannot be served is listed in its `unserved`, with a warning.

    Raises
    ------
    InputError
        If an option is invalid, the method cannot plan with the problem's side constraints, or the
        problem lacks the costs or the deviations that an option needs.

    Examples
    --------
    >>> import netroute as nr
    >>> import pandas as pd
    >>> ids = ["depot", "a", "b"]
    >>> stops = pd.DataFrame({"id": ids, "type": ["depot", "stop", "stop"], "demand": [0, 6, 6]})
    >>> arcs = nr.VirtualArcs.from_matrices([[0, 600, 900], [600, 0, 300], [900, 300, 0]], ids=ids)
    >>> plan = nr.solve(nr.Problem(stops, nr.Fleet(capacity=10), arcs), iterations=100)
    >>> plan.summary["vehicles"], plan.summary["served"]
    (2, 2)
    """
    check_type("problem", problem, Problem)
    options = SearchOptions(
        method=method,
        objective=objective,
        balance=balance,
        risk=risk,
        service_level=service_level,
        perturb=perturb,
        scenarios=scenarios,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
        colony=colony,
    )
    return Plan.from_record(plan_day(problem, read_search_settings(options)))
