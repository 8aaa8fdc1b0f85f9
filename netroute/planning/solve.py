"""From a problem to a plan."""

from collections import Counter
from dataclasses import asdict, replace
from typing import Any

from netroute.common.errors import InputError, some_of, warn
from netroute.planning.capabilities import check_search
from netroute.planning.legs import legs_of
from netroute.planning.plan import Plan, settings_of
from netroute.planning.repair import Repair
from netroute.planning.route import Route
from netroute.problem.orders import Day
from netroute.problem.problem import Problem
from netroute.solver import Search

NO_ROOM = "no room found: no vehicle that could serve it had both the capacity and the time"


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
    search = Search(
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
    return solve_with(problem, search)


def solve_with(problem: Problem, search: Search) -> Plan:
    day, arcs = problem.day, problem.arcs
    check_search(day, search)
    if (search.risk or search.service_level) and not arcs.layers[0].has_deviations:
        raise InputError("risk and service level need deviations. Give from_matrices some.")
    repair = Repair(problem, search, [legs_of(arcs.ids, layer) for layer in arcs.layers])
    result = repair.search()
    routes = repair.mended(result)
    served = {visit.id for route in routes for visit in route.stops}
    unserved = {i: repair.reasons.get(i, NO_ROOM) for i in day.orders if i not in served}
    if result.interrupted:
        warn("The search was interrupted. This is the best plan found so far.")
    if unserved:
        warn(f"{len(unserved)} of {len(day.orders)} stops are unserved: {some_of(unserved)}.")
    settings = settings_of(day, arcs.site, arcs.network)
    settings["search"] = search_record(search, repair.facts(result))
    return Plan(_named(day, routes), unserved, day.stops, settings, arcs.network, arcs)


def search_record(search: Search, facts: dict[str, object]) -> dict[str, Any]:
    """The search as it was run, for plan.json."""
    ran = replace(search, threads=search.thread_count)
    return asdict(ran if search.iterations else replace(ran, time_limit=search.seconds)) | facts


def _named(day: Day, routes: list[Route]) -> list[Route]:
    """In the fleet's order. Vehicles that share an id are numbered as they leave."""
    order = [row.id for row in day.fleet.rows]
    alone = {row.id for row in day.fleet.table if row.count == 1}
    counts, named = Counter[str](), []
    for route in sorted(routes, key=lambda route: (order.index(route.vehicle), route.leave_s)):
        counts[route.vehicle] += 1
        number = "" if route.vehicle in alone else f"-{counts[route.vehicle]}"
        named.append(replace(route, vehicle=route.vehicle + number))
    return named
