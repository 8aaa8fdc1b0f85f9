"""Runs one solver on one instance. Reading the file and compiling are outside the seconds."""

import time
from typing import NamedTuple
from unittest import mock

import numpy as np
from instance_sets import Case
from verification import Routes, Static, read_static


class Setting(NamedTuple):
    solver: str
    seconds: float
    threads: int = 1
    seed: int = 1


def run(case: Case, setting: Setting) -> tuple[Routes, float]:
    """The routes, and the seconds that the search took."""
    peers = {"pyvrp": _pyvrp, "kayros": _kayros, "vroom": _vroom}
    return peers.get(setting.solver, _netroute)(case, setting)


def _netroute(case: Case, setting: Setting) -> tuple[Routes, float]:
    from netroute.inputs.instances.reader import read_instance
    from netroute.planning.encode_instance import EncodedInstance
    from netroute.solver.macs.coordinator import MIXES
    from netroute.solver.methods import search
    from netroute.solver.settings import SearchSettings

    parts = {"without-ants": MIXES["macs"]._replace(ants=0.0), "ants-alone": MIXES["macs-classic"]}
    encoded = EncodedInstance(read_instance(case.path, case.rounding), case.objective)
    model = encoded.build()

    def solve(**limit: float) -> Routes:
        options = {"threads": setting.threads, "seed": setting.seed, **limit}
        if setting.solver in parts:
            with mock.patch.dict(MIXES, macs=parts[setting.solver]):
                return search(model, SearchSettings(**options)).routes
        return search(model, SearchSettings(method=setting.solver, **options)).routes

    solve(iterations=1)  # Compiles.
    started = time.perf_counter()
    routes = solve(time_limit=setting.seconds)
    return [
        encoded.places[route].tolist() for route in routes if route
    ], time.perf_counter() - started


def _in_integers(case: Case) -> Static:
    """PyVRP and VROOM take whole numbers only."""
    problem, scale = read_static(case), {"nearest": 1, "dimacs": 10}[case.rounding]
    fields = ("distances", "service", "windows")
    return problem._replace(
        **{f: np.round(getattr(problem, f) * scale).astype(int) for f in fields}
    )


def _pyvrp(case: Case, setting: Setting) -> tuple[Routes, float]:
    import pyvrp

    data = (
        pyvrp.read(case.path, "round")
        if case.path.suffix == ".vrp"
        else pyvrp_data(_in_integers(case))
    )
    started = time.perf_counter()
    result = pyvrp.solve(data, pyvrp.stop.MaxRuntime(setting.seconds), setting.seed, False)
    return pyvrp_routes(result), time.perf_counter() - started


def pyvrp_data(problem: Static, fixed_cost: int = 0) -> object:
    import pyvrp

    windows = [{"tw_early": opens, "tw_late": closes} for opens, closes in problem.windows.tolist()]
    clients = [
        pyvrp.Client(k, [int(problem.demand[k])], service_duration=problem.service[k], **windows[k])
        for k in range(1, len(windows))
    ]
    fleet = pyvrp.VehicleType(
        problem.vehicles, [problem.capacity], fixed_cost=fixed_cost, **windows[0]
    )
    locations = [pyvrp.Location(x, y) for x, y in problem.coordinates]
    matrices = [problem.distances]
    return pyvrp.ProblemData(locations, clients, [pyvrp.Depot(0)], [fleet], matrices, matrices)


def pyvrp_routes(result: object) -> Routes:
    return [[step.idx + 1 for step in route if step.is_client()] for route in result.best.routes()]


def _vroom(case: Case, setting: Setting) -> tuple[Routes, float]:
    """At its highest exploration level, for as long as that takes."""
    import vroom

    problem, task = _in_integers(case), vroom.Input()
    task.set_durations_matrix("car", problem.distances.astype(np.uint32))
    windows = [vroom.TimeWindow(*window) for window in problem.windows.tolist()]
    # Without windows VROOM runs its quicker search, and wants no more vehicles than could serve.
    timed = case.path.suffix == ".txt"
    for k in range(problem.vehicles if timed else 2 * case.best_vehicles):
        hours = windows[0] if timed else None
        task.add_vehicle(vroom.Vehicle(k, 0, 0, capacity=[problem.capacity], time_window=hours))
    for k in range(1, len(windows)):
        load = vroom.Amount([int(problem.demand[k])])
        work = {"default_service": int(problem.service[k]), "time_windows": [windows[k]] * timed}
        task.add_job(vroom.Job(k, k, delivery=load, **work))
    started = time.perf_counter()
    steps = task.solve(exploration_level=5, nb_threads=setting.threads).routes
    seconds = time.perf_counter() - started
    jobs = steps[steps["type"] == "job"].groupby("vehicle_id")["location_index"]
    return [route.tolist() for _, route in jobs], seconds


def _kayros(case: Case, setting: Setting) -> tuple[Routes, float]:
    import kayros

    instance = kayros.io.load_instance(case.path)
    started = time.perf_counter()
    solution = kayros.solve(instance, time_limit=setting.seconds, seed=setting.seed)
    return solution.routes, time.perf_counter() - started
