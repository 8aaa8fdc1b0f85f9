"""Search, drive the result, and mend what driving shows to be late."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from netroute.common.errors import some_of, warn
from netroute.common.progress import stage
from netroute.planning.drive import Drive, drive, route_of
from netroute.planning.plan import Plan
from netroute.solvers.macs import Result, run_macs
from netroute.solvers.model import Model
from netroute.solvers.problem import Problem
from netroute.solvers.routes import Tour
from netroute.solvers.settings import Search

_TRAVEL_SLACK = 0.01
_REPAIR_MARGINS_S = (2.0, 10.0, 60.0)
_REPAIR_ITERATIONS = {"macs": 10_000, "macs-classic": 20}


def solve(
    problem: Problem,
    *,
    method: str = "macs",
    objective: str = "vehicles",
    time_limit: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    threads: int | None = None,
) -> Plan:
    """Plan the day. Ctrl-C ends the search early and returns the best plan so far.

    Parameters
    ----------
    method
        "macs", or "macs-classic" for the ant colonies as published, without the daemon step.
    objective
        What to minimise once as many stops as possible are served: "vehicles" and then travel
        time, "travel" time alone, or "duration" from leaving to return.
    time_limit
        Seconds for the search alone. 10 unless `iterations` is given.
    iterations
        Steps for each thread. The same iterations, seed and threads give the same plan.
    threads
        2 if omitted.
    """
    search = Search(
        method=method,
        objective=objective,
        time_limit=time_limit,
        iterations=iterations,
        seed=seed,
        threads=threads,
    )
    return solve_with(problem, search)


def solve_with(problem: Problem, search: Search) -> Plan:
    model = problem.model(search.objective)
    result = run_macs(model, search)
    drives = sorted(_on_time(problem, model, result, search), key=lambda d: d.trips[0].departure)
    routes = [route_of(problem, driven, f"van-{k}") for k, driven in enumerate(drives, start=1)]
    unserved = _unserved(problem, drives)
    if result.interrupted:
        warn("The search was interrupted. This is the best plan found so far.")
    if unserved:
        warn(
            f"{len(unserved)} of {len(problem.stops) - 1} stops are unserved: {some_of(unserved)}."
        )
    settings = _settings(problem, search, result)
    return Plan(routes, unserved, problem.stops, settings, problem.arcs.network)


def _on_time(problem: Problem, model: Model, result: Result, search: Search) -> list[Drive]:
    """Where rounding in the arcs made a place late, bring its deadline forward and reinsert it."""
    margins = np.zeros(len(problem.ids))
    repair = replace(search, time_limit=None, iterations=_REPAIR_ITERATIONS[search.method])
    drives = _drive_all(problem, result.tours(model, _TRAVEL_SLACK))
    for margin in _REPAIR_MARGINS_S:
        late = [(place, seconds) for d in drives for place, seconds in d.late_s.items()]
        if not late:
            break
        for place, seconds in late:
            margins[place] += seconds + margin
        model = problem.model(search.objective, margins)
        result = run_macs(model, repair, start=[_without_late(driven) for driven in drives])
        drives = _drive_all(problem, result.tours(model, _TRAVEL_SLACK))
    return [kept for driven in drives if (kept := _trimmed(problem, driven))]


def _drive_all(problem: Problem, tours: list[Tour]) -> list[Drive]:
    drives = []
    with stage("Driving the routes") as report:
        for tour in tours:
            drives.append(drive(problem, tour))
            report(len(drives) / len(tours), "")
    return drives


def _without_late(driven: Drive) -> list[int]:
    stops = driven.places[1:-1]
    late = {
        place or stops[-1] for place in driven.late_s
    }  # A late return is the last stop's doing.
    return [stop for stop in stops if stop not in late]


def _trimmed(problem: Problem, driven: Drive) -> Drive | None:
    """The last resort: a stop that stays late is unserved, and never reported as on time."""
    while driven.late_s:
        if not (stops := _without_late(driven)):
            return None
        driven = drive(problem, Tour(0, stops, driven.trips[0].departure))
    return driven


def _unserved(problem: Problem, drives: list[Drive]) -> dict[str, str]:
    served = {problem.ids[place] for driven in drives for place in driven.places}
    no_room = "no room found: no vehicle had both the capacity and the time for it"
    orders = problem.stops["id"][problem.stops["type"] == "stop"]
    return {name: problem.impossible.get(name, no_room) for name in orders if name not in served}


def _settings(problem: Problem, search: Search, result: Result) -> dict[str, Any]:
    site, network = problem.arcs.site, problem.arcs.network
    ran = replace(search, threads=search.thread_count)
    if not search.iterations:
        ran = replace(ran, time_limit=search.seconds)
    return {
        "fleet": asdict(problem.fleet),
        "traffic": asdict(site.traffic) if site else None,
        "paths": site.paths if site else None,
        "map": network.source | {"fingerprint": network.roads.fingerprint} if network else None,
        "search": asdict(ran) | {"interrupted": result.interrupted},
        "note": "",
    }
