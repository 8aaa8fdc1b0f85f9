"""Prices routes from the instance file with none of netroute's code. Infeasible ones cost inf."""

import json
import math
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import vrplib
from instance_sets import Case
from mamut_routing_lib import td
from mamut_routing_lib.models import BenchmarkSolution

Routes = list[list[int]]

_SLACK = 1e-6


class Static(NamedTuple):
    """A Solomon or VRPLIB instance, as the vrplib package reads it."""

    coordinates: np.ndarray
    distances: np.ndarray
    demand: np.ndarray
    service: np.ndarray
    windows: np.ndarray
    capacity: int
    vehicles: int


def read_static(case: Case) -> Static:
    file = vrplib.read_instance(case.path, "solomon" if case.path.suffix == ".txt" else "vrplib")
    points, count = file["node_coord"], len(file["demand"])
    distances = np.linalg.norm(points[:, None] - points, axis=2)
    rounded = {
        "none": distances,
        "nearest": distances.round(),
        "dimacs": (10 * distances // 1) / 10,
    }
    service = np.ones(count) * file.get("service_time", 0)
    service[0] = 0
    windows = file.get("time_window", np.tile([0, file.get("distance", 10**8)], (count, 1)))
    fleet = (file["capacity"], file.get("vehicles", count - 1))
    return Static(points, rounded[case.rounding], file["demand"], service, windows, *fleet)


def verified_cost(case: Case, routes: Routes) -> float:
    if case.path.name.endswith(".vrp.json"):
        return _mamut_cost(case.path, routes)
    if case.path.suffix == ".json":
        return _dabia_cost(json.loads(case.path.read_bytes()), routes)
    problem = read_static(case)
    if not _loads_fit(routes, problem.demand, problem.capacity, problem.vehicles):
        return math.inf
    return sum(_static_route_cost(problem, route) for route in routes)


def _loads_fit(routes: Routes, demand: Any, capacity: float, vehicles: int) -> bool:
    each_once = sorted(chain(*routes)) == list(range(1, len(demand)))
    loads = (sum(demand[stop] for stop in route) for route in routes)
    return each_once and len(routes) <= vehicles and max(loads) <= capacity


def _static_route_cost(problem: Static, route: list[int]) -> float:
    time, cost = problem.windows[0, 0], 0.0
    for origin, target in pairwise([0, *route, 0]):
        cost += problem.distances[origin, target]
        time = max(time + problem.distances[origin, target], problem.windows[target, 0])
        if time > problem.windows[target, 1] + _SLACK:
            return math.inf
        time += problem.service[target]
    return float(cost)


def _mamut_cost(path: Path, routes: Routes) -> float:
    result = td.check_td_solution(
        _mamut_instance(path, routes), BenchmarkSolution(instance_name=path.name, routes=routes)
    )
    return math.inf if result.routing_cost is None else result.routing_cost


def _mamut_instance(path: Path, routes: Routes) -> td.LoadedTDInstance:
    """With only the arcs that the routes use, where all million of them would take a minute."""
    instance = td.load_td_benchmark_instance(path)
    if instance.td.model != td.TD_IGP_MODEL:
        return td.load_td_instance(path, verify_sha256=False)
    classes = td.load_instance_categories(path.parent / instance.td.categories_path)
    arcs = {}
    for i, j in chain(*(pairwise([0, *route, 0]) for route in routes)):
        distance = td.euclidean_distance(instance.coordinates[i], instance.coordinates[j])
        speeds = instance.td.speeds[classes.category(i, j)]
        arcs[i, j] = td.build_arc_atf(instance.td.time_periods, speeds, distance, instance.horizon)
    functions = td.InstanceATFs(path.name, "", instance.horizon, instance.num_customers, arcs)
    return td.LoadedTDInstance(instance, functions, path, None)


def _dabia_cost(file: dict[str, Any], routes: Routes) -> float:
    """Composes mamut-routing-lib's functions, with the slack that optima on a deadline need."""
    if not _loads_fit(routes, file["demands"][:-1], file["capacity"], file["vehicle_count"]):
        return math.inf
    total = 0.0
    for route in routes:
        ready = td.NDCPWLF.identity(*file["horizon"])
        for i, j in pairwise([0, *route, file["end_depot"]]):
            speeds, (opens, closes) = (
                file["cluster_speeds"][file["clusters"][i][j]],
                file["time_windows"][j],
            )
            arc = td.build_arc_atf(
                file["speed_zones"], speeds, file["distances"][i][j], file["horizon"]
            )
            ready = td.make_theta(opens, closes + _SLACK, file["service_times"][j]).compose(
                arc.compose(ready)
            )
        if ready.is_empty():
            return math.inf
        total += min(back - leave for leave, back in zip(ready.xs, ready.ys, strict=True))
    return total
