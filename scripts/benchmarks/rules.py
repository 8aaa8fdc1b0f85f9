"""netroute beside PyVRP and VROOM on instances with fleets, depots, trips, prizes and pairs.

    python scripts/benchmarks/rules.py mixed-fleet multi-depot multi-trip optional-stops skills
    python scripts/benchmarks/rules.py li-lim-100 li-lim-400

Runs of one thread go two at a time, ours beside the peer's. PyVRP reads and prices our .sol files,
and `pair_distance` checks the solutions of Li and Lim's instances.
"""

import argparse
import math
import multiprocessing
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from itertools import chain, pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd
import pyvrp
from instance_sets import li_lim, with_rules

import netroute as nr
from netroute.solver.macs.coordinator import MIXES

SETS = ("mixed-fleet", "multi-depot", "multi-trip", "optional-stops", "skills")
SCALE = 1000  # PyVRP and VROOM take whole numbers.


def read_pairs(case):
    """The vehicles, their capacity, a row for each place, and the distances."""
    vehicles, capacity, _ = np.loadtxt(case.path, max_rows=1).astype(int).tolist()
    names = ["id", "x", "y", "load", "opens", "closes", "service", "pickup", "drop"]
    places = pd.DataFrame(np.loadtxt(case.path, int, skiprows=1), columns=names)
    points = places[["x", "y"]].to_numpy()
    return (
        vehicles,
        capacity,
        list(places.itertuples()),
        np.linalg.norm(points[:, None] - points, axis=2),
    )


def pair_distance(case, routes):
    """The routes' length, or infinity if they break a rule."""
    vehicles, capacity, places, distances = read_pairs(case)
    if sorted(chain(*routes)) != list(range(1, len(places))) or len(routes) > vehicles:
        return math.inf
    for route in routes:
        clock, load, seen = 0.0, 0, {0}
        for origin, target in pairwise([0, *route, 0]):
            place = places[target]
            clock, load = max(clock + distances[origin, target], place.opens), load + place.load
            if clock > place.closes + 1e-6 or load > capacity or place.pickup not in seen:
                return math.inf
            clock += place.service
            seen.add(target)
    return sum(distances[leg] for route in routes for leg in pairwise([0, *route, 0]))


def price(solution):
    return pyvrp.CostEvaluator([0], 0, 0).cost(solution) if solution.is_feasible() else math.inf


def run_netroute(case, seconds, threads, seed):
    options = {"rounding": case.rounding, "objective": case.objective, "threads": threads}
    solution = nr.solve_instance(case.path, time_limit=seconds, seed=seed, **options)
    if case.path.suffix == ".txt":
        return len(solution.routes), pair_distance(case, solution.routes)
    with tempfile.TemporaryDirectory() as folder:
        solution.save(file := Path(folder) / "ours.sol")
        return len(solution.routes), price(
            pyvrp.read_solution(file, pyvrp.read(case.path, case.rounding))
        )


def run_no_ants(*arguments):
    usual = MIXES["macs"]
    with patch.dict(MIXES, macs=usual._replace(ants=0.0)):
        return run_netroute(*arguments)


def run_pyvrp(case, seconds, _, seed):
    has_pairs = case.path.suffix == ".txt"
    data = pyvrp_pairs(case) if has_pairs else pyvrp.read(case.path, case.rounding)
    best = pyvrp.solve(data, pyvrp.stop.MaxRuntime(seconds), seed, False).best
    return best.num_routes(), price(best) / (SCALE if has_pairs else 1)


def pyvrp_pairs(case):
    vehicles, capacity, places, distances = read_pairs(case)

    def times(place, end):
        own = {"tw_early": place.opens, "tw_late": place.closes, "service_duration": place.service}
        return {f"{end}_{name}": SCALE * value for name, value in own.items()}

    shipments = [
        pyvrp.Shipment(
            p.id, p.drop, amount=[p.load], **times(p, "pickup"), **times(places[p.drop], "delivery")
        )
        for p in places
        if p.drop
    ]
    fleet = [pyvrp.VehicleType(vehicles, [capacity], tw_late=SCALE * places[0].closes)]
    locations, matrices = (
        [pyvrp.Location(p.x, p.y) for p in places],
        [(SCALE * distances).round().astype(int)],
    )
    return pyvrp.ProblemData(
        locations, [], [pyvrp.Depot(0)], fleet, matrices, matrices, shipments=shipments
    )


def run_vroom(case, *_):
    """At its highest exploration level on one thread, for as long as that takes."""
    import vroom

    (vehicles, capacity, places, distances), task = read_pairs(case), vroom.Input()
    task.set_durations_matrix("car", np.ceil(SCALE * distances).astype(np.uint32))
    windows = [vroom.TimeWindow(SCALE * p.opens, SCALE * p.closes) for p in places]
    steps = [
        vroom.ShipmentStep(
            p.id, p.id, default_service=SCALE * p.service, time_windows=[windows[p.id]]
        )
        for p in places
    ]
    for k in range(vehicles):
        task.add_vehicle(vroom.Vehicle(k, 0, 0, capacity=[capacity], time_window=windows[0]))
    for place in (place for place in places if place.drop):
        task.add_shipment(steps[place.id], steps[place.drop], amount=vroom.Amount([place.load]))
    started = time.perf_counter()
    visits = task.solve(exploration_level=5, nb_threads=1).routes
    print(f"VROOM took {time.perf_counter() - started:.0f} s on {case.name}", flush=True)
    by_vehicle = visits[visits["location_index"] > 0].groupby("vehicle_id")["location_index"]
    routes = [route.tolist() for _, route in by_vehicle]
    return len(routes), pair_distance(case, routes)


def contest(name):
    """The cases, the solvers and the threads."""
    if name == "li-lim-100":
        return li_lim("vehicles", large=False), [run_netroute], 2
    if name == "li-lim-400":
        return li_lim("travel", large=True), [run_netroute, run_pyvrp, run_vroom], 1
    # PyVRP 0.14.1 hangs on the set with skills.
    return with_rules(name), [run_netroute, run_pyvrp][: 1 if name == "skills" else 2], 1


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="+", choices=[*SETS, "li-lim-100", "li-lim-400"])
    parser.add_argument("--seconds", type=float, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--every", type=int, default=1, help="take only every n-th instance")
    parser.add_argument("--alone", action="store_true", help="run no peer")
    parser.add_argument("--ants", action="store_true", help="the peer is macs without its ants")
    options = parser.parse_args()
    for name in options.sets:
        cases, solvers, threads = contest(name)
        solvers = [run_netroute, run_no_ants] if options.ants else solvers
        runs = [
            (case, run)
            for case in cases[:: options.every]
            for run in solvers[: 1 if options.alone else None]
        ]
        with ProcessPoolExecutor(2 // threads, multiprocessing.get_context("spawn")) as pool:
            jobs = [
                pool.submit(run, case, options.seconds, threads, options.seed) for case, run in runs
            ]
            rows = [
                (
                    case.name,
                    run.__name__[4:],
                    vehicles - case.best_vehicles,
                    100 * (cost / case.best_cost - 1),
                )
                for (case, run), (vehicles, cost) in zip(
                    runs, (job.result() for job in jobs), strict=True
                )
            ]
        table = pd.DataFrame(rows, columns=[name, "solver", "more vehicles", "gap, %"])
        table = table.pivot(index=name, columns="solver").astype(float)
        table.loc["mean"] = table.mean()
        print(table.round(2), flush=True)


if __name__ == "__main__":
    main()
